"""Users' tables of penguin counts, in which a season belongs to the year that it begins in."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import pandas as pd

from mse.components import Parameter
from mse.inputs import YEAR, Column, read_table

SHIPPED = "shipped_counts"
SHARED_SEASONS, SAME_SCALE = 3, 1.5  # enough to compare two series of counts, and their ratio
SUDDEN_CHANGE = 2.0  # more than any from one season to the next in Robinson 2013, Table 2.2


def read_by_season(path: Path, columns: Sequence[Column]) -> pd.DataFrame:
    """As `read_table` with a year, except that 1988/89 is 1988, whose December has the moult."""
    return read_table(path, [replace(YEAR, season="start"), *columns])


def pop_shipped(settings: dict[str, Any]) -> bool:
    """Whether a user's counts are to be laid over the shipped ones."""
    return bool(Parameter(True).checked(settings.pop(SHIPPED, True), SHIPPED))


def other_scale(own: Mapping[int, float], shipped: Mapping[int, float]) -> float | None:
    """The usual ratio of two series in the same seasons, if they cannot count the same thing."""
    ratios = [own[year] / shipped[year] for year in own.keys() & shipped.keys()]
    if len(ratios) < SHARED_SEASONS or 1 / SAME_SCALE < median(ratios) < SAME_SCALE:
        return None
    return median(ratios)


def jumps(
    own: Mapping[int, float], shipped: Mapping[int, float], counted: str, setting: str = SHIPPED
) -> list[str]:
    """Where the two series meet, a sudden change suggests that they count different things."""
    ends = ((min(own), min(own) - 1), (max(own), max(own) + 1)) if own else ()
    return [
        f"CHECK: your count for {year} ({own[year]:,.0f}) is far from the shipped one for {beside} "
        f"({shipped[beside]:,.0f}). If yours are not {counted}, fit them alone by setting "
        f"{setting}=false."
        for year, beside in ends
        if beside in shipped and not 1 / SUDDEN_CHANGE < own[year] / shipped[beside] < SUDDEN_CHANGE
    ]
