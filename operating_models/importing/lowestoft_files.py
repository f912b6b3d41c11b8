"""The two layouts of the Lowestoft files that ICES assessments are kept in.

A table has a title; a sex and a type code; its first and last years; its first and last ages; a
code for its shape; and then its values. The survey file has a title, a count, and for each survey
its name, years, timing and ages, and then rows that start with the year's effort.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mse import MseError
from mse.inputs import read_text
from operating_models.importing.assessment import Survey

Line = tuple[int, list[str]]

# Whether each shape has a row for each year, and a column for each age.
SHAPES = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}


@dataclass(frozen=True)
class LowestoftFile:
    path: Path
    title: str
    lines: list[Line]

    @classmethod
    def read(cls, path: Path) -> "LowestoftFile":
        title, *rest = read_text(path).split("\n")
        cut = (re.split(r"#|<<", line)[0].replace('"', "").strip(" \t,;") for line in rest)
        lines = [(row, _cells(line)) for row, line in enumerate(cut, 2) if line]
        return cls(path, title, lines)

    @property
    def code(self) -> int | None:
        """The type code, if the file starts as a table does."""
        head = [cells[:count] for (_, cells), count in zip(self.lines, (2, 2, 2, 1), strict=False)]
        if list(map(len, head)) != [2, 2, 2, 1] or not all(c.isdigit() for r in head for c in r):
            return None
        return int(head[0][1])

    @property
    def has_surveys(self) -> bool:
        sizes = [len(cells) for _, cells in self.lines[:4]]
        return len(sizes) == 4 and sizes[0] == 1 and sizes[2] == 2 and sizes[3] >= 4

    def numbers(self, position: int, count: int, what: str) -> list[float]:
        if position >= len(self.lines):
            raise MseError(f"{self.path} ends where {what} should be")
        row, cells = self.lines[position]
        if len(cells) < count:
            raise MseError(f"{self.path}, line {row}: {len(cells)} values, but {what} need {count}")
        values = []
        for cell in cells[:count]:
            if not re.fullmatch(
                r"[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|na|nan", cell, re.IGNORECASE
            ):
                hint = "; the decimal mark must be a point" if "," in cell else ""
                raise MseError(f"{self.path}, line {row}: {cell!r} is not a number{hint}")
            values.append(float("nan" if cell[0] in "nN" else cell.lower().replace("d", "e")))
        return values

    def span(self, position: int, what: str) -> range:
        first, last = self.numbers(position, 2, f"the first and last {what}")
        if not (first.is_integer() and last.is_integer() and 0 <= last - first < 1000):
            row = self.lines[position][0]
            raise MseError(f"{self.path}, line {row}: these are not a first and last {what}")
        return range(int(first), int(last) + 1)

    def table(self) -> pd.DataFrame:
        """Years by ages. Columns beyond the last age are ignored, as SAM and FLR ignore them."""
        years, ages = self.span(1, "year"), self.span(2, "age")
        shape = self.numbers(3, 1, "the shape's code")[0]
        if shape not in SHAPES:
            row = self.lines[3][0]
            raise MseError(f"{self.path}, line {row}: the shape is {shape:g}, not 1, 2, 3 or 5")
        by_year, by_age = SHAPES[int(shape)]
        rows, columns = len(years) if by_year else 1, len(ages) if by_age else 1
        if len(self.lines) - 4 != rows:
            raise MseError(
                f"{self.path} has {len(self.lines) - 4} rows of values, but its years "
                f"({years[0]}-{years[-1]}) and shape ({shape:g}) call for {rows}"
            )
        values = [self.numbers(4 + row, columns, "its ages") for row in range(rows)]
        return pd.DataFrame(np.broadcast_to(values, (len(years), len(ages))).copy(), years, ages)

    def surveys(self) -> list[Survey]:
        """A negative value is missing. SAM gives an index of spawning biomass the age -1."""
        found, position = [], 1
        while position < len(self.lines):
            name = " ".join(self.lines[position][1])
            years, ages = self.span(position + 1, "year"), self.span(position + 3, "age")
            time = sum(self.numbers(position + 2, 4, f"the codes and times of {name}")[2:]) / 2
            if not 0 <= time <= 1:
                raise MseError(f"{self.path}: the times of {name} are not shares of the year")
            what = f"the effort and ages of {name}"
            rows = range(position + 4, position + 4 + len(years))
            values = pd.DataFrame([self.numbers(row, 1 + len(ages), what) for row in rows], years)
            values = values.where(values >= 0)
            observed = values.iloc[:, 1:].div(values[0].where(values[0] > 0), axis=0)
            if ages[0] < 0:
                measure = "spawners" if ages[0] == -1 else "other"
                found.append(Survey(name, time, observed.iloc[:, 0], measure))
            else:
                found.append(Survey(name, time, observed.set_axis(ages, axis=1)))
            position = rows.stop
        return found


def _cells(line: str) -> list[str]:
    """Commas part the values only where no space does, so that 0,5 is not read as two."""
    return re.split(r",?[\s;]+" if re.search(r"[\s;]", line) else ",", line)
