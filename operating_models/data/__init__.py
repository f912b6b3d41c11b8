"""The data tables that ship with the models."""

import csv
from collections.abc import Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

FOLDER = Path(__file__).parent


@cache
def table(name: str) -> dict[str, NDArray[Any]]:
    """The read-only columns of `NAME.csv`, whose `#` lines give its source and units.

    A blank cell in a column of numbers is NaN.
    """
    lines = (FOLDER / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    header, *rows = csv.reader(line for line in lines if line and not line.startswith("#"))
    return dict(zip(header, map(_column, zip(*rows, strict=True)), strict=True))


def by_year(name: str, column: str, scale: float = 1.0) -> dict[int, float]:
    """One column times `scale`, for the years that have a value."""
    pairs = zip(table(name)["year"], table(name)[column], strict=True)
    return {int(year): float(value) * scale for year, value in pairs if not np.isnan(value)}


def outside(shipped: Mapping[int, float], given: Collection[int]) -> dict[int, float]:
    """What a user's series leaves of a shipped one, which it replaces from first year to last."""
    covered = range(min(given), max(given) + 1) if given else ()
    return {year: value for year, value in shipped.items() if year not in covered}


def _column(cells: tuple[str, ...]) -> NDArray[Any]:
    try:
        column = np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        column = np.array(cells)
    column.flags.writeable = False
    return column
