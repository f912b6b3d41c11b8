"""Which statistics, scenarios, limits and baseline a table is about."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from numbers import Real
from typing import TYPE_CHECKING

from mse.errors import MseError, suggest
from mse.statistics.statistic import Statistic
from mse.trial import TWIN

if TYPE_CHECKING:
    import pandas as pd

    from mse.results.stored import Results

REFERENCE_SET = "reference set (weighted)"

# More reference scenarios than this are printed only as their weighted set, unless asked for.
_FEW_SCENARIOS = 3


@dataclass(frozen=True)
class Selection:
    """A checked request for a table.

    Attributes:
        known: Every statistic that has values, by name, with the limit that applies.
        listed: Those that a frame of the table lists.
        judged: Those that a printed table shows, and on which dominance is judged.
        costed: Those whose cost per unit gained is wanted.
        views: Each scenario, and the reference set, as weights by scenario that add up to 1.
        printed: The views that a printed table shows.
        robustness: The scenarios among which the worst is sought.
        baseline: The candidate that costs are measured from.
        differences: Whether every statistic is compared with the baseline.
    """

    known: dict[str, Statistic]
    listed: list[str]
    judged: list[str]
    costed: list[str]
    views: dict[str, dict[str, float]]
    printed: list[str]
    robustness: list[str]
    baseline: str | None
    differences: bool


def select(
    results: Results,
    available: Sequence[Statistic],
    statistics: str | Sequence[str] | None,
    scenarios: str | Sequence[str] | None,
    weights: Mapping[str, float],
    limits: Mapping[str, float],
    baseline: str | None,
) -> Selection:
    known = _with_limits({statistic.name: statistic for statistic in available}, limits)
    listed = matching(statistics, known, "statistic")
    limited = [name for name in known if known[name].limit is not None]
    tuned = [name for name in results.tuned["statistic"] if name in known]
    if statistics:
        judged = listed = list(dict.fromkeys([*listed, *limits, *tuned]))
    elif any(statistic.headline for statistic in available):
        judged = [name for name in known if known[name].headline or name in (*limited, *tuned)]
    else:
        judged = [name for name in listed if not known[name].alarm]

    table = results.scenarios.loc[matching(scenarios, results.scenarios.index, "scenario")]
    shares = reference_shares(table, weights)
    views = {name: {name: 1.0} for name in table.index}
    reference = list(table.index[table["role"] == "reference"])
    robustness = [name for name in table.index if name not in reference]
    few = reference if len(reference) <= _FEW_SCENARIOS else []
    printed = list(views) if scenarios else few
    if len(reference) > 1:
        views[REFERENCE_SET] = shares
        printed = [*printed, REFERENCE_SET]

    if baseline is not None and baseline not in results.procedures:
        raise MseError(
            f"baseline {baseline} has no results; {suggest(baseline, results.procedures)}"
        )
    fishing = [label for label in results.procedures if label != TWIN]
    reference_candidate = baseline or (fishing[0] if len(fishing) > 1 else None)
    costed = [name for name in listed if known[name].cost in known] if reference_candidate else []
    return Selection(
        known,
        listed,
        judged,
        costed,
        views,
        printed,
        robustness,
        reference_candidate,
        bool(baseline),
    )


def matching(patterns: str | Sequence[str] | None, names: Iterable[str], kind: str) -> list[str]:
    """The names asked for, in the order asked. `*` stands for any text."""
    names = list(names)
    if not patterns:
        return names
    chosen: list[str] = []
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        found = [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]
        if not found:
            raise MseError(f"there is no {kind} {pattern}; {suggest(pattern, names)}")
        chosen += found
    return list(dict.fromkeys(chosen))


def _with_limits(known: dict[str, Statistic], limits: Mapping[str, float]) -> dict[str, Statistic]:
    for name, limit in limits.items():
        if name not in known:
            raise MseError(
                f"a limit is set on {name}, which is no statistic; {suggest(name, known)}"
            )
        if known[name].better is None:
            raise MseError(
                f"{name} cannot have a limit: it does not say if higher or lower is better"
            )
        known[name] = replace(known[name], limit=limit)
        if known[name].unit == "probability" and not 0 <= limit <= 1:
            raise MseError(f"the limit on {name} is {limit:g}; give a probability, as 0.18 for 18%")
    return known


def reference_shares(scenarios: pd.DataFrame, weights: Mapping[str, float]) -> dict[str, float]:
    """The reference scenarios that have any weight, and each one's share of it."""
    reference = scenarios.loc[scenarios["role"] == "reference", "weight"].to_dict()
    for name, weight in weights.items():
        if name not in reference:
            raise MseError(
                f"a weight is set on {name}, which is not a reference scenario of this table; "
                + suggest(name, reference)
            )
        if not (isinstance(weight, Real) and math.isfinite(weight) and weight >= 0):
            raise MseError(f"the weight of {name} is {weight!r}; give a number, 0 or more")
    reference |= weights
    total = math.fsum(reference.values())
    if len(reference) > 1 and not total:
        raise MseError("every reference scenario has a weight of 0; give at least one some weight")
    return {name: weight / total for name, weight in reference.items() if weight}
