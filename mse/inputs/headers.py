"""Find the table in a sheet: its header under any titles, and its rows above any footnotes."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mse.errors import MseError
from mse.inputs.cells import is_missing, is_numeric, loose_name
from mse.inputs.sheets import Row, Sheet
from mse.inputs.stated_units import split_header
from mse.inputs.units import parse_unit

MOST_TITLES = 50


@dataclass(frozen=True, eq=False)
class Field:
    """The cells under one header, and the number in the file of each one's row.

    From a long table, each cell may have one of the `units`, and `over` is the header of them all.
    """

    header: str
    cells: tuple[Any, ...]
    rows: list[int]
    units: tuple[str, ...] = ()
    over: str = ""

    def at(self, indices: Sequence[int]) -> "Field":
        return replace(
            self,
            cells=tuple(self.cells[index] for index in indices),
            rows=[self.rows[index] for index in indices],
            units=tuple(self.units[index] for index in indices) if self.units else (),
        )


@dataclass(frozen=True)
class Layout:
    """A table's fields. `remarks` are its titles, comments and footnotes, `notes` say what had to
    be interpreted, and `unread` are the quantities of a long table that nothing asked for."""

    place: str
    rows: list[int]
    fields: list[Field]
    separator: str | None
    remarks: list[str]
    notes: list[str]
    unread: list[str] = field(default_factory=list)

    def only(self, kept: Iterable[bool]) -> "Layout":
        indices = [index for index, is_kept in enumerate(kept) if is_kept]
        if len(indices) == len(self.rows):
            return self
        fields = [each.at(indices) for each in self.fields]
        return replace(self, rows=[self.rows[index] for index in indices], fields=fields)


def remarks_in(sheet: Sheet, rows: Iterable[Row]) -> list[str]:
    lines = [" ".join(str(cell) for cell in cells if cell != "") for _, cells in rows]
    return [*(text.strip('"#,; ') for _, text in sheet.comments[:MOST_TITLES]), *lines]


def find_layout(sheet: Sheet, place: str, wanted: Collection[str]) -> Layout:
    """`wanted` holds loose names that help to tell the header from a title."""
    top = _header_index(sheet.rows, wanted)
    (number, names), *rows = sheet.rows[top:]
    if all(is_numeric(name) or is_missing(name) for name in names):
        raise MseError(f"{place}, row {number}: there are no column names; add a row of them")
    header = [str(name) for name in names]
    is_dated = not header[0] and all(
        re.fullmatch(r"(19|20)\d\d", str(cells[0])) for _, cells in rows
    )
    if is_dated and "year" in wanted and "year" not in map(loose_name, header):
        header[0] = "year"  # R's row names
    rows = [row for row in rows if row[1] != names]
    if rows and _holds_units(rows[0][1]):
        units = ["" if _is_blank_unit(unit) else unit.strip("()[]") for unit in rows.pop(0)[1]]
        units += [""] * len(header)
        header = [
            f"{name} ({unit})" if unit and unit != split_header(name)[1] else name
            for name, unit in zip(header, units, strict=False)
        ]
    asides = sheet.rows[:top]
    while len(rows) > 1 and _is_footnote(rows, header):
        asides.append(rows.pop())
    if not rows:
        raise MseError(f"{place} has column names in row {number} but no values under them")
    for row in rows:
        _check_width(row, header, place, sheet.separator, len(rows[0][1]))
    padded = ((cells + [""] * len(header))[: len(header)] for _, cells in rows)
    numbers = [number for number, _ in rows]
    columns = zip(header, zip(*padded, strict=True), strict=True)
    fields = [Field(name, cells, numbers) for name, cells in columns if name]
    remarks = remarks_in(sheet, asides)
    return Layout(place, numbers, fields, sheet.separator, remarks, list(sheet.notes))


def count_wanted(cells: list[Any], wanted: Collection[str]) -> int:
    names = {loose_name(split_header(cell)[0]) for cell in cells if isinstance(cell, str)}
    return len(names.intersection(wanted))


def _width(cells: list[Any]) -> int:
    return len(cells) - cells.count("")


def _header_index(rows: list[Row], wanted: Collection[str]) -> int:
    """Of the rows above the numbers, the one with most wanted names, and then the widest."""
    top = [cells for _, cells in rows[:MOST_TITLES]]
    widest = max(map(_width, top))
    scores: list[tuple[int, int, int]] = []
    for index, cells in enumerate(top):
        numbers = sum(map(is_numeric, cells))
        headed = any(2 * width > widest and (count or not wanted) for count, width, _ in scores)
        if numbers and 2 * _width(cells) > widest and headed:
            break
        # A header such as `year, pairs` could be all units, but units come under names.
        is_units = _holds_units(cells) and any(2 * width > widest for _, width, _ in scores)
        width = 0 if 2 * numbers >= _width(cells) or is_units else _width(cells)
        # The rows of a long table hold wanted names too, beside their numbers.
        is_values = numbers and any(width == widest for _, width, _ in scores)
        is_below = is_values or (is_units and any(count for count, _, _ in scores))
        named = 0 if is_below else count_wanted(cells, wanted)
        scores.append((named, width, index if widest == 1 else -index))
    if widest == 1 and not any(any(map(is_numeric, cells)) for cells in top):
        return 0
    return abs(max(scores)[2]) if max(scores)[:2] != (0, 0) else 0


def _is_blank_unit(cell: str) -> bool:
    """The row of units may have its own label, under the years."""
    return is_missing(cell) or cell.lower().rstrip(":") in ("unit", "units")


def _holds_units(cells: list[Any]) -> bool:
    if not all(isinstance(cell, str) for cell in cells):
        return False
    if any(is_numeric(cell) and not cell.startswith(("'000", "000")) for cell in cells):
        return False
    units = [cell for cell in cells if not _is_blank_unit(cell)]
    if not units:
        return "-" in cells
    known = [bool(re.fullmatch(r"[(\[].*[)\]]", unit) or parse_unit(unit)) for unit in units]
    return all(known) and not {"count", "n", "number"} & set(map(str.lower, units))


def _is_footnote(rows: list[Row], header: list[str]) -> bool:
    """A note or a total, under a first column that otherwise holds numbers."""
    first = next(index for index, name in enumerate(header) if name)
    opening, last = (rows[0][1] + [""] * first)[first], rows[-1][1]
    words = next(cell for cell in last if cell != "")
    if not isinstance(words, str) or not is_numeric(opening) or is_missing(words):
        return False
    if re.fullmatch(r"(grand )?totals?:?|sum|mean|average", words.lower()):
        return True
    return bool(re.search(r"[^\W\d]{3}.*[ :]", words)) and not any(map(is_numeric, last))


def _check_width(
    row: Row, header: list[str], place: str, separator: str | None, usual: int
) -> None:
    """Refuse a row whose cells may have slipped into their neighbours' columns."""
    number, cells = row
    first = next(index for index, name in enumerate(header) if name)
    unnamed = [
        index
        for index in range(first, len(cells))
        if (index >= len(header) or not header[index]) and is_numeric(cells[index])
    ]
    too_long = separator is not None and len(cells) > len(header)
    slipped = too_long and (len(cells) != usual or any(cells[len(header) :]))
    if slipped or (separator == " " and len(cells) != len(header)):
        remedy = {
            ",": "put quotes round any cell with a comma in it",
            " ": "write NA for a missing value, and no spaces inside a cell",
        }.get(separator or "", "give every column a name")
        if separator == " " and len(cells) == usual == len(header) + 1:
            remedy = "name every column, or write the file from R with row.names = FALSE"
        raise MseError(
            f"{place}, row {number}: {len(cells)} cells under {len(header)} column names; {remedy}"
        )
    if unnamed:
        raise MseError(
            f"{place}, row {number}, column {unnamed[0] + 1}: "
            f"{cells[unnamed[0]]} is in a column with no name; name the column or clear it"
        )
