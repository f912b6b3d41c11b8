"""Which islands are open to fishing in each future year."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mse import MseError, suggest
from trials.closures.records import PAIRS

# A year in which each island's three closed years began (Robinson et al. 2014, Appendix B).
CLOSED_FROM = {"robben": 2011, "dassen": 2014, "st_croix": 2009, "bird": 2012}
TURN = 3


def open_years(schedule: str, islands: Sequence[str], years: Sequence[int]) -> NDArray[np.float64]:
    """1 where open and 0 where closed, with shape (islands, years).

    `schedule` is "open", "alternate", or patterns of O and C that repeat, such as
    "dassen=CCO,robben=OOC". An island without a pattern stays open. The published pairs alternate
    in step with the real experiment; of other islands, the first is closed first.
    """
    is_open = np.ones((len(islands), len(years)))
    if schedule == "alternate":
        real = any(set(islands) == set(pair) for pair in PAIRS.values())
        for row, island in enumerate(islands):
            start = CLOSED_FROM[island] if real else years[0] + TURN * row
            is_open[row] = (np.array(years) - start) % (2 * TURN) >= TURN
    elif schedule != "open":
        named = set()
        for part in schedule.split(","):
            found = re.fullmatch(r"\s*([^=]+?)\s*=\s*([oc]+)\s*", part.lower())
            if found is None:
                raise MseError(
                    f"--schedule cannot use {part!r}; give open, alternate, or a letter for each "
                    f"year, O for open and C for closed, as in {islands[0]}=CCO,{islands[-1]}=OOC"
                )
            island, pattern = found.groups()
            if island not in islands:
                raise MseError(
                    f"--schedule: {island} is not in the data; {suggest(island, islands)}"
                )
            if island in named:
                raise MseError(f"--schedule gives {island} two patterns; keep one")
            named.add(island)
            is_open[islands.index(island)] = np.resize(
                [letter == "o" for letter in pattern], len(years)
            )
    return is_open
