"""What a column of a user's table should hold, and its cells turned into checked values."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, NoReturn

from mse.errors import MseError
from mse.inputs import cells
from mse.inputs.headers import Layout

SUSPECT_RATIO = 100


@dataclass(frozen=True)
class Column:
    """One column that a command reads.

    Args:
        name: Its name in the result. Letter case, spaces and a unit in the header do not matter.
        unit: The unit of the result. Tonnes and counts of animals cannot be negative.
        kind: A `year` may be a season, such as 1988/89, which counts as the year it ends in.
            An `age` may be a plus group, such as 5+. `raw` leaves the cells as they are, for dates.
        aliases: Other names that the header may have.
        required: Whether the table must have it. If not, it is absent from the result too.
        blanks: Whether a number or text may be missing, which gives NaN or "".
        typical: A value of the usual size. A column a hundred times off that is refused.
        steady: Whether to refuse a hundredfold jump between years. Amounts are steady by default.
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

    @property
    def is_amount(self) -> bool:
        unit = cells.parse_unit(self.unit)
        return unit is not None and unit.base != "ratio"


class Source:
    """The cells under one header, and the unit that the header states."""

    def __init__(self, layout: Layout, header: str, values: Sequence[Any]) -> None:
        self.layout = layout
        self.header = header
        self.cells = values
        self.name, self.unit = cells.split_header(header)

    def refuse(self, index: int, problem: str) -> NoReturn:
        place = f"{self.layout.place}, row {self.layout.rows[index]}, column {self.header}"
        raise MseError(f"{place}: {problem}")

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

    def values(self, column: Column, marks: set[str]) -> list[Any]:
        """`marks` are the decimal marks that the whole table proves."""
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
            other = f"{self.cells[earlier]} in row {self.layout.rows[earlier]}"
            self.refuse(later, f"{self.cells[later]} and {other} differ in decimal mark; use one")
        mark = self._mark(set(self.marks) or marks)
        power = self._power(self.unit, column, None)
        return [
            self._checked(index, self._number(index, column, mark, power), column)
            for index in range(len(self.cells))
        ]

    def _mark(self, proven: set[str]) -> str | None:
        """The decimal mark, or None where `1.234` and `1,234` could each mean two things."""
        if len(proven) == 1:
            return next(iter(proven))
        texts = [self.cells[index] for index in self.parsed]
        if proven or self.layout.separator == ";" or any("," in text for text in texts):
            return None
        hundreds = any(len(text) == 3 and text.isdigit() for text in texts)
        return None if hundreds and self.layout.separator != "," else "."

    def _number(self, index: int, column: Column, mark: str | None, power: int) -> float:
        cell = self.cells[index]
        if self.is_plain:
            return cells.scaled(cell, power)
        if index not in self.parsed:
            if cells.is_missing(cell):
                return math.nan
            if not cells.is_numeric(cell):
                self.refuse(index, f"{cell} is not a number; format the cell as a number or text")
            return cells.scaled(cell, power)
        if column.kind == "year" and (year := cells.season_end(cell)):
            return year
        if column.kind == "age" and cell.removesuffix("+").isdecimal():
            return int(cell.removesuffix("+"))
        ways, unit = self.parsed[index]
        if not ways:
            expected = "a year or a season such as 1988/89" if column.kind == "year" else "a number"
            remedy = "correct it, or leave the cell blank if there is no value"
            if cell.startswith("="):
                remedy = "open and save the workbook so that its formulas are calculated"
            self.refuse(index, f"{cell[:60]!r} is not {expected}; {remedy}")
        options = sorted(set(ways.values()), key=float)
        if column.kind == "year" or len(options) == 1:
            number = options[-1]
        elif mark is None:
            self.refuse(
                index,
                f"{cell} could be {' or '.join(options)}; save the file without thousands "
                f"separators, or write {cell.replace(unit, '').strip()}0 if it is a decimal",
            )
        else:
            number = ways[mark]
        return cells.scaled(number, self._power(unit, column, index) if unit else power)

    def _power(self, stated: str, column: Column, index: int | None) -> int:
        """The power of ten that takes the stated unit to the column's."""
        if column.kind != "number" or not stated or stated.lower() == column.unit.lower():
            return 0
        given, wanted = cells.parse_unit(stated), cells.parse_unit(column.unit)
        if wanted is None and (given is None or given.base == "ratio" or not column.unit):
            return given.power if given else 0
        if given is not None and wanted is not None:
            # A bare "thousands" over a weight could be thousands of kilograms or of fish.
            base = "count" if given.base == "any" else given.base
            if base == wanted.base:
                return given.power - wanted.power
        problem = f"{stated!r} cannot be converted to {column.unit}; give the values in that unit"
        if wanted is not None and wanted.base == "tonnes":
            problem += ", or write (t), (kt) or (kg)"
        if index is None:
            raise MseError(f"{self.layout.place}, column {self.header}: {problem}")
        self.refuse(index, problem)

    def _checked(self, index: int, value: float, column: Column) -> float:
        cell = self.cells[index]
        low = 0 if column.low is None and column.is_amount else column.low
        if math.isinf(value):
            self.refuse(index, f"{cell} is not a finite number")
        if low is not None and value < low:
            problem = "is negative" if low == 0 else f"is below the least possible, {low:g}"
            self.refuse(index, f"{cell} {problem}; correct it, or leave a missing value blank")
        if column.high is not None and value > column.high:
            self.refuse(index, f"{cell} is above the most possible, {column.high:g}")
        if column.kind == "number":
            return value
        if value != int(value) or abs(value) > 2**53:
            self.refuse(index, f"{cell} is not a whole number")
        if column.kind == "year" and not 1 <= value <= 9999:
            self.refuse(index, f"{cell} is not a year")
        return int(value)

    def check_scale(self, column: Column, values: list[float], series: list[list[int]]) -> None:
        """Refuse what looks like a slip of units. `series` lists rows in order of year.

        A cell that carries its own unit, such as `40 t`, is taken on trust.
        """
        if not (column.typical or series):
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
                f"(kt) or (millions); if it is right, write {example} after each value",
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
                        f"in row {self.layout.rows[sound]}; correct it or, if it is right, write "
                        f"it with its unit: {values[odd]:.10g} {example}",
                    )


def _ratio(one: float, other: float) -> float:
    return max(one / other, other / one)
