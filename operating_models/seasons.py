"""Users' tables of penguin counts, in which a season belongs to the year that it begins in."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mse.inputs import YEAR, Column, read_table


def read_by_season(path: Path, columns: Sequence[Column]) -> pd.DataFrame:
    """As `read_table` with a year, except that 1988/89 is 1988, whose December has the moult."""
    return read_table(path, [replace(YEAR, season="start"), *columns])
