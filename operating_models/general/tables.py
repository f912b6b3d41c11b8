"""A stock's lists from long tables, with a row for each age and any of year, season and fleet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import isnan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse import MseError, suggest
from mse.components import Parameter
from mse.inputs import Column, read_table
from mse.notices import notice, spans
from operating_models.general.schedules import BY_YEAR, OF_A_FLEET, OF_THE_FISH, Schedules

KEYS: dict[str, Any] = {"year": "year", "season": "integer", "fleet": "text", "age": "age"}
ONLY_BY_YEAR = ("numbers", "f")
RECENT_YEARS = 3


@dataclass(frozen=True)
class Table:
    path: Path
    frame: pd.DataFrame

    @property
    def keys(self) -> list[str]:
        return [key for key in KEYS if key in self.frame]


def values_in_tables(
    stock: Schedules, files: Sequence[Any], given: Mapping[str, Any]
) -> dict[str, Any]:
    """The parameters in these tables, as `read_table` takes them. `given` are about to be set."""
    parameters = stock.parameters()
    lists = {name: each for name, each in parameters.items() if type(each.value) is tuple}
    columns = {name.removesuffix("_by_year"): each for name, each in lists.items() if name != "age"}
    tables = [_read(file, columns) for file in files]
    current = {name: each.value for name, each in parameters.items()} | dict(given)
    levels = _levels(tables, current)
    values: dict[str, Any] = {}
    if any("age" in table.keys for table in tables):
        values["age"] = Parameter(tuple(levels["age"]), source=tables[0].path.name)
    if any("fleet" in table.keys for table in tables):
        values["fleets"] = ", ".join(levels["fleet"])
    if levels["year"]:
        values["table_year"] = levels["year"][0]
    for table in tables:
        for column in table.frame.columns.drop(table.keys):
            name = f"{column}_by_year" if "year" in table.keys else column
            if name not in lists:
                needs = "needs a" if column in ONLY_BY_YEAR else "cannot be in a table with a"
                raise MseError(f"{table.path}: {column} {needs} year column")
            if name in values:
                raise MseError(f"{table.path}: {values[name].source} gives {column} too; keep one")
            values[name] = Parameter(_flattened(table, column, levels), source=table.path.name)
    kept = [n for n in lists if n.endswith("_by_year") and lists[n].value and n not in values]
    if kept and values.get("table_year", stock.table_year) != stock.table_year:
        raise MseError(f"{kept[0]} starts in {stock.table_year}, so every table by year must")
    for name in (name for name in BY_YEAR if f"{name}_by_year" in values):
        if name not in values and not current[name]:
            values[name] = _recent(name, values[f"{name}_by_year"], levels)
    return values


def _recent(name: str, by_year: Parameter, levels: Mapping[str, list[Any]]) -> Parameter:
    """The values at age of a column that is given only by year."""
    fleets = len(levels["fleet"]) if name in OF_A_FLEET else 1
    seasons = len(levels["season"]) if name in (*OF_A_FLEET, *OF_THE_FISH) else 1
    rows = np.reshape(by_year.value, (-1, seasons * fleets * len(levels["age"])))
    years = spans(levels["year"][: len(rows)][-RECENT_YEARS:])
    notice(
        f"{name} is given only by year, so its mean of {years} stands for its column at age: in "
        "any earlier year, and in later ones unless you set future_years."
    )
    mean = rows[-RECENT_YEARS:].mean(axis=0)
    return Parameter(tuple(mean.tolist()), source=by_year.source)


def _read(file: Any, lists: Mapping[str, Parameter]) -> Table:
    keys = [Column(key, kind=kind, required=False, blanks=False) for key, kind in KEYS.items()]
    columns = [
        Column(name, each.unit, required=False, low=each.low, high=each.high, steady=False)
        for name, each in sorted(lists.items(), key=lambda item: item[0] not in BY_YEAR)
    ]
    frame = read_table(file, [*keys, *columns], key=list(KEYS))
    path = Path(frame.attrs["place"])
    table = Table(path, frame)
    if len(frame.columns) == len(table.keys) and table.keys != ["age"]:
        if frame.attrs["ignored"] == ["value"]:
            raise MseError(
                f"{path} does not say what its values are. If they are weights in kg, give it as "
                f'{{ file = "{path.name}", columns.weight = {{ column = "value", unit = "kg" }} }}'
            )
        raise MseError(f"{path} has no column for a list parameter; {suggest('', lists)}")
    for row, fleet in frame["fleet"].items() if "fleet" in frame else ():
        if not fleet.isidentifier():
            raise MseError(
                f"{path}, row {row}: {fleet!r} cannot name a fleet, since it becomes part of a "
                "series' name; use letters, digits and _, with a letter first"
            )
    if table.keys and "age" not in table.keys:
        raise MseError(f"{path} has a {table.keys[0]} column, so it needs an age column too")
    return table


def _levels(tables: Sequence[Table], current: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values that each key takes. Fleets come in the order that they are first met."""
    found = {
        key: list(
            dict.fromkeys(v for t in tables if key in t.keys for v in t.frame[key].sort_index())
        )
        for key in KEYS
    }
    for key in ("year", "age"):
        if found[key]:
            found[key] = list(range(int(min(found[key])), int(max(found[key])) + 1))
    starts, fleets = current["season_starts"], str(current["fleets"]).replace(",", " ").split()
    seasons = list(range(1, max(1, len(starts) if isinstance(starts, Sequence) else 1) + 1))
    for season in set(found["season"]) - set(seasons):
        raise MseError(
            f"a table has season {season}, but the stock has {len(seasons)}; number them from 1, "
            "and set season_starts to the month in which each starts"
        )
    for fleet in set(found["fleet"]) - set(fleets) if fleets else ():
        raise MseError(
            f"a table has the fleet {fleet}, which fleets lacks; {suggest(fleet, fleets)}"
        )
    return found | {"season": seasons, "fleet": fleets or found["fleet"] or [""]}


def _flattened(table: Table, column: str, levels: Mapping[str, list[Any]]) -> tuple[float, ...]:
    """A column in the stock's order. It repeats over keys that the table lacks."""
    frame, path = table.frame, table.path
    if not table.keys:
        for row in frame.index[frame[column].isna()]:
            raise MseError(f"{path}, row {row}, column {column}: it is blank; give a number")
        return tuple(frame[column])
    by_fleet, by_year = column in (*OF_A_FLEET, "f"), "year" in table.keys
    varies = {
        "year": by_year,
        "season": (by_fleet or column in OF_THE_FISH) and (by_year or "season" in table.keys),
        "fleet": by_fleet and (by_year or bool({"season", "fleet"} & set(table.keys))),
        "age": True,
    }
    keys = [key for key in KEYS if varies[key]]
    if column == "f" and "fleet" not in table.keys and len(levels["fleet"]) > 1:
        raise MseError(f"{path}: there are several fleets, so f needs a fleet column")
    own = [key for key in keys if key in table.keys]
    cells: dict[tuple[Any, ...], float] = {}
    for row, *place, value in frame[[*own, column]].itertuples():
        if not isnan(value) and cells.setdefault(tuple(place), value) != value:
            others = " or ".join(key for key in table.keys if key not in own)
            raise MseError(f"{path}, row {row}: {column} cannot differ by {others}")
    spans = dict(levels)
    if by_year:
        last = max((place[0] for place in cells), default=levels["year"][0])
        spans["year"] = [year for year in levels["year"] if year <= last]
    flat = []
    for labels in product(*(spans[key] for key in keys)):
        place = [label for key, label in zip(keys, labels, strict=True) if key in own]
        if tuple(place) not in cells:
            where = ", ".join(f"{key} {label}" for key, label in zip(own, place, strict=True))
            raise MseError(f"{path}: {column} is missing for {where}; add its row or its value")
        flat.append(cells[tuple(place)])
    return tuple(flat)
