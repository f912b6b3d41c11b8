"""What a column of a user's table should hold, and its cells turned into checked values."""

import math
import re
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, NoReturn

import numpy as np

from mse.components.declarations import Season
from mse.errors import MseError
from mse.inputs import cells, units
from mse.inputs.headers import Field, Layout
from mse.inputs.trial_file.schema import Mapped
from mse.inputs.units import SUSPECT_RATIO

_TRANSFORMS: dict[str | None, Any] = {
    None: lambda x: x,
    "exp": np.exp,
    "logistic": lambda x: 1 / (1 + np.exp(-x)),
}
_UNDONE_BY = {"exp": ("log", "ln", "log scale"), "logistic": ("logit", "logit scale")}


@dataclass(frozen=True)
class Column:
    """One column that a command reads.

    Args:
        name: Its name in the result. Letter case, spaces and a unit in the header do not matter.
        unit: The unit of the result. Tonnes and counts of animals cannot be negative.
        kind: A `year` may be a season, such as 1988/89. An `age` may be a plus group, such as 5+.
            `raw` leaves the cells as they are, for dates.
        aliases: Other names that the header may have.
        required: Whether the table must have it. If not, it is absent from the result too.
        blanks: Whether a number or text may be missing, which gives NaN or "".
        typical: A value of the usual size. A column a hundred times off that is refused.
        steady: Whether to refuse a hundredfold jump between years. Amounts are steady by default.
        season: Whether a value for 1988/89 belongs to the season's `start` or its `end`. On the
            year column, `start` applies to the whole table.
    """

    name: str
    unit: str = ""
    _: KW_ONLY
    kind: Literal["number", "integer", "year", "age", "text", "raw"] = "number"
    aliases: tuple[str, ...] = ()
    required: bool = True
    blanks: bool = True
    low: float | None = None
    high: float | None = None
    typical: float | None = None
    steady: bool = True
    season: Season = "end"

    @property
    def is_amount(self) -> bool:
        unit = units.declared_unit(self.unit)
        return unit is not None and unit.is_amount


class Source:
    """The cells that give one column.

    `unit` is what their header states. `named` says that the user gave the whole header, so that
    words in its brackets need not be a unit. `used` gathers the factor of each unit that is met.
    """

    def __init__(
        self, layout: Layout, field: Field, column: Column, unit: str, mapped: Mapped, named: bool
    ) -> None:
        self.layout, self.column, self.mapped, self.named = layout, column, mapped, named
        self.header, self.cells, self.rows = field.header, field.cells, field.rows
        self.unit, self.units, self.over = unit, field.units, field.over
        self.used: dict[str, Fraction] = {}

    def refuse(self, index: int | None, problem: str) -> NoReturn:
        row = "" if index is None else f", row {self.rows[index]}"
        raise MseError(f"{self.layout.place}{row}, column {self.header}: {problem}")

    @cached_property
    def is_plain(self) -> bool:
        """A posterior of a million cells is such, and needs no parsing cell by cell."""
        return cells.are_plain(self.cells)

    @cached_property
    def parsed(self) -> dict[int, tuple[dict[str, str], str]]:
        """The readings and the unit of each cell that is text and is not missing."""
        found = {}
        for index, cell in enumerate(() if self.is_plain else self.cells):
            if isinstance(cell, str) and not cells.is_missing(cell):
                digits, unit = cells.split_number(cell)
                found[index] = (cells.readings(digits), unit)
        return found

    @cached_property
    def marks(self) -> dict[str, int]:
        """Each decimal mark that some cell proves, with the first such cell."""
        if self.is_plain:
            return {".": 0}
        proofs = reversed(self.parsed.items())
        return {next(iter(ways)): index for index, (ways, _) in proofs if len(ways) == 1}

    def values(self, marks: set[str]) -> list[Any]:
        """`marks` are the decimal marks that the whole table proves."""
        column, mapped = self.column, self.mapped
        may_be_blank = column.blanks and column.kind in ("number", "text", "raw")
        for index, cell in enumerate(self.cells):
            if not may_be_blank and cells.is_missing(cell):
                self.refuse(index, "the value is missing; fill it in or delete the row")
        if column.kind == "raw":
            return list(self.cells)
        if column.kind == "text":
            return ["" if cells.is_missing(cell) else str(cell) for cell in self.cells]
        if len(self.marks) > 1:
            earlier, later = sorted(self.marks.values())
            other = f"{self.cells[earlier]} in row {self.rows[earlier]}"
            self.refuse(later, f"{self.cells[later]} and {other} differ in decimal mark; use one")
        self._question_logarithm()
        mark = self._mark(set(self.marks) or marks)
        numbers = [self._number(index, mark) for index in range(len(self.cells))]
        if self.is_plain and not self.units:
            sizes = [self._size_at(0)] * len(numbers)
        else:
            sizes = [self._size_at(index) for index in range(len(numbers))]
        if mapped.transform is None and mapped.scale == 1:
            is_converted = any(size != 1 for size in self.used.values())
            values = list(
                map(units.scaled, numbers, sizes) if is_converted else map(float, numbers)
            )
        else:
            with np.errstate(over="ignore"):
                undone = _TRANSFORMS[mapped.transform](np.array(numbers, float))
                values = (mapped.scale * undone * np.array(sizes, float)).tolist()
        low = 0 if column.low is None and column.is_amount else column.low
        return [self._checked(index, value, low) for index, value in enumerate(values)]

    def _question_logarithm(self) -> None:
        logged = re.search(r"(?<![a-z])(?:[Ll]og|LOG|[Ll]n|LN)(?:it)?(?![a-z])", self.header)
        unit = units.declared_unit(self.column.unit)
        is_mapped = self.mapped.column and not (self.mapped.transform or self.mapped.unit)
        if logged and unit and is_mapped and "log" not in self.column.name:
            self.layout.notes.append(
                f"Warning: {self.header} is read as it stands, in {self.column.unit}. If it is a "
                'logarithm or a logit, map it with transform = "exp" or "logistic".'
            )

    def _mark(self, proven: set[str]) -> str | None:
        """The decimal mark, or None where `1.234` and `1,234` could each mean two things."""
        if len(proven) == 1:
            return next(iter(proven))
        texts = [self.cells[index] for index in self.parsed]
        if proven or self.layout.separator == ";" or any("," in text for text in texts):
            return None
        hundreds = any(len(text) == 3 and text.isdigit() for text in texts)
        return None if hundreds and self.layout.separator != "," else "."

    def _number(self, index: int, mark: str | None) -> str | float:
        cell, kind = self.cells[index], self.column.kind
        if self.is_plain:
            return str(cell)
        if index not in self.parsed:
            if cells.is_missing(cell):
                return math.nan
            if not cells.is_numeric(cell):
                self.refuse(index, f"{cell} is not a number; format the cell as a number or text")
            return str(cell)
        if kind == "year" and (year := cells.season_end(cell)):
            return year
        if kind == "age" and cell.removesuffix("+").isdecimal():
            return int(cell.removesuffix("+"))
        ways, unit = self.parsed[index]
        if not ways:
            expected = "a year or a season such as 1988/89" if kind == "year" else "a number"
            remedy = "correct it, or leave the cell blank if there is no value"
            if cell.startswith("="):
                remedy = "open and save the workbook so that its formulas are calculated"
            self.refuse(index, f"{cell[:60]!r} is not {expected}; {remedy}")
        options = sorted(set(ways.values()), key=float)
        if kind == "year" or len(options) == 1:
            return options[-1]
        if mark is None:
            self.refuse(
                index,
                f"{cell} could be {' or '.join(options)}; save the file without thousands "
                f"separators, or write {cell.replace(unit, '').strip()}0 if it is a decimal",
            )
        return ways[mark]

    def _size_at(self, index: int) -> Fraction:
        """A cell's own unit beats its row's, which beats the header's."""
        own = self.parsed[index][1] if index in self.parsed else ""
        stated = own or (self.units[index] if self.units else "") or self.unit
        if stated not in self.used:
            if not stated and cells.is_missing(self.cells[index]):
                return units.ONE
            self.used[stated] = self._size(stated, None if stated == self.unit else index)
        return self.used[stated]

    def _size(self, stated: str, index: int | None) -> Fraction:
        """The factor from the stated unit to the column's, beside any `scale` in the map."""
        mapped, wanted = self.mapped, "years" if self.column.kind == "age" else self.column.unit
        if self.column.kind not in ("number", "age"):
            return units.ONE
        for word in _UNDONE_BY.get(mapped.transform or "", ())[::-1]:
            if stated.lower() == word or stated.lower().startswith(f"{word} "):
                stated = stated[len(word) :].strip()
        size = self._converted(stated, wanted, strict=index is not None) if stated else units.ONE
        if mapped.unit is not None and (index is None or units.parse_unit(stated) is None):
            asked = self._converted(mapped.unit, wanted, strict=True)
            is_subscript = size is None and len(stated) == 1  # as in R(t)
            if units.parse_unit(stated) and size != asked and not is_subscript:
                self.refuse(index, f"the file says {stated}, but the map says {mapped.unit}")
            stated, size = mapped.unit, asked
        if size is None and mapped.scale != 1 and mapped.unit is None:
            self.layout.notes.append(f"{self.header} is converted from {stated} by its scale.")
            return units.ONE
        if size is None:
            self.refuse(index, _cannot_convert(stated, wanted))
        return self._beside_scale(stated, size, index)

    def _converted(self, stated: str, wanted: str, strict: bool = False) -> Fraction | None:
        if stated.lower() == wanted.lower():
            return units.ONE
        given, unit = units.parse_unit(stated), units.declared_unit(wanted)
        if unit is not None and unit.is_amount and self.named and not strict:
            if units.only_dates(stated):
                return units.ONE
            is_bare_map = self.mapped.column and self.mapped.unit is None and self.mapped.scale == 1
            if wanted == "tonnes" and stated in ("mt", "MT") and is_bare_map:
                self.layout.notes.append(
                    f"Warning: {self.header} is read in metric tonnes. Give it a unit in the "
                    'map: "t" if that is right, or "million t".'
                )
                return units.ONE
        if given is not None and unit is not None:
            return units.factor(given, unit)
        if given is not None:
            if given.base == "ratio" or (given.is_amount and not wanted):
                return given.size
            return units.ONE if not wanted or given.size == 1 else None
        if unit is not None:
            may_be_words = self.named or not (unit.is_amount or unit.base == "ratio")
            is_prefix = unit.is_amount and stated.lower() in ("k", "m", "b" * unit.is_count)
            if strict or is_prefix or units.looks_like_unit(stated) or not may_be_words:
                return None
        if wanted and self.mapped.unit is None and f" ({stated}" in self.header:
            self.layout.notes.append(f"{stated!r} is not a unit, so {self.header} is in {wanted}.")
        return units.ONE

    def _beside_scale(self, stated: str, size: Fraction, index: int | None) -> Fraction:
        """A scale may be the user's own conversion, which must not be made twice."""
        scale = abs(self.mapped.scale)
        if size == 1 or scale in (0, 1):
            return size
        if math.isclose(scale, size):
            return units.ONE
        if _ratio(scale, float(size)) < _ratio(scale, 1):
            self.refuse(
                index,
                f"{stated} is converted already, so scale = {scale:g} may convert it twice; "
                f"write scale = {scale / size:g}",
            )
        return size

    def _checked(self, index: int, value: float, low: float | None) -> float:
        column = self.column
        if math.isinf(value):
            self.refuse(index, f"{self._shown(index, value)} is not a finite number")
        if low is not None and value < low:
            problem = "is negative" if low == 0 else f"is below the least possible, {low:g}"
            remedy = "correct it, or leave a missing value blank"
            self.refuse(index, f"{self._shown(index, value)} {problem}; {remedy}")
        if column.high is not None and value > column.high:
            problem = f"is above the most possible, {column.high:g}"
            self.refuse(index, f"{self._shown(index, value)} {problem}")
        if column.kind == "number":
            return value
        if value != int(value) or abs(value) > 2**53:
            whole = "number of years" if column.kind == "age" else "number"
            self.refuse(index, f"{self._shown(index, value)} is not a whole {whole}")
        if column.kind == "year" and not 1 <= value <= 9999:
            self.refuse(index, f"{self.cells[index]} is not a year")
        return int(value)

    def _shown(self, index: int, value: float) -> str:
        changed = self.mapped.transform or self.mapped.scale != 1 or self._size_at(index) != 1
        return f"{self.cells[index]}, which gives {value:g}," if changed else str(self.cells[index])

    def check_scale(self, values: list[float], series: list[list[int]]) -> None:
        """Refuse what looks like a slip of units. `series` lists rows in order of year.

        A cell that carries its own unit, such as `40 t`, is taken on trust, and so is a column
        whose unit is given in the map.
        """
        column = self.column
        if not (column.typical or series) or self.mapped.unit is not None:
            return
        trusted = {index for index, (_, unit) in self.parsed.items() if unit}
        doubted = {i for i, value in enumerate(values) if value > 0 and i not in trusted}
        if not doubted:
            return
        middle = sorted(doubted, key=values.__getitem__)[len(doubted) // 2]
        example = "t" if column.unit == "tonnes" else column.unit
        if column.typical and _ratio(values[middle], column.typical) > SUSPECT_RATIO:
            self.refuse(
                middle,
                f"{values[middle]:,.10g} {column.unit} looks a thousand times off, or more: "
                f"about {column.typical:,.0f} is usual. Put the right unit in the header, such as "
                f"(kt) or (millions); if it is right, write {example} after each value, or give "
                "the column a unit in the map",
            )
        for rows in series if column.is_amount and column.steady else ():
            kept = [index for index in rows if index in doubted]
            for pair in pairwise(kept):
                if _ratio(values[pair[0]], values[pair[1]]) > SUSPECT_RATIO:
                    usual = column.typical or values[middle]
                    sound, odd = sorted(pair, key=lambda index: _ratio(values[index], usual))
                    self.refuse(
                        odd,
                        f"{self.cells[odd]} looks a thousand times off beside {self.cells[sound]} "
                        f"in row {self.rows[sound]}; correct it or, if it is right, write "
                        f"it with its unit: {values[odd]:.10g} {example}. To leave the file as it "
                        f"is, map the table with missing = [{self.cells[odd]}] or with a unit",
                    )


def _cannot_convert(stated: str, wanted: str) -> str:
    problem = f"{stated!r} cannot be converted to {wanted}; give the values in that unit"
    given, unit = units.parse_unit(stated), units.declared_unit(wanted)
    if given and unit and given.is_count and unit.is_count and "pairs" in (given.base, unit.base):
        return f"{problem}, or map the column with a scale: not every bird is in a pair"
    if unit is not None and unit.base == "tonnes":
        problem += ", or write (t), (kt) or (kg)"
    return problem if given else f"{problem}. Or give the column a unit in the map"


def _ratio(one: float, other: float) -> float:
    return max(one / other, other / one)
