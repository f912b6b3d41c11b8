"""Users' tables of penguin counts, in which a season belongs to the year that it begins in."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mse import MseError
from mse.inputs import YEAR, Column, read_table, season_end


def read_by_season(path: Path, columns: Sequence[Column]) -> pd.DataFrame:
    """As `read_table` with a year, except that 1988/89 is 1988, whose December has the moult."""
    table = read_table(path, [YEAR, *columns])
    written = read_table(path, [replace(YEAR, kind="raw"), *columns], key=[])["year"]
    seasons = written.map(lambda cell: season_end(cell) is not None)
    if seasons.nunique() > 1:
        raise MseError(f"{path} has both years and seasons such as 1988/89; write all one way")
    table["year"] -= int(seasons.any())
    return table
