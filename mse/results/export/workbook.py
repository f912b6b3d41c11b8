"""An Excel workbook with a sheet for each table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zipfile import BadZipFile, ZipFile

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from mse.errors import MseError
from mse.results.destination import SIGNATURE, check_free, replacing
from mse.results.export.datasets import TABLES, Table, chosen_tables
from mse.results.stored import KEY_COLUMNS

if TYPE_CHECKING:
    from mse.results.stored import Results

MOST_ROWS = 1_048_576 - 1
"""What a sheet holds below its headings."""

# A long table with more cells than this is slow to write and to open, so it must be asked for.
_UNASKED_CELLS = 500_000


def write_workbook(results: Results, path: Path, names: Sequence[str], force: bool) -> list[str]:
    """Returns a note for each table left out. No table is ever cut short."""
    if path.suffix.lower() != ".xlsx":
        raise MseError(f"--out {path}: end the name of a workbook with .xlsx")
    tables, notes = [], []
    for table in (Table(results, name) for name in chosen_tables(names or TABLES)):
        size = f"{table.name} has {table.rows:,} rows"
        if table.rows > MOST_ROWS:
            problem = f"{size}, and an Excel sheet holds {MOST_ROWS:,}; use --format csv"
            if names:
                raise MseError(problem)
            notes.append(f"Left out: {problem}.")
        elif (
            not names
            and table.name in KEY_COLUMNS
            and table.rows * len(table.columns) > _UNASKED_CELLS
        ):
            notes.append(f"Left out: {size}; use --format csv, or ask with --table {table.name}.")
        else:
            tables.append(table)
    check_free(path, force, _is_untouched)

    with replacing(path) as partial, partial.open("wb") as file:
        book = Workbook(write_only=True)
        book.properties.lastModifiedBy = SIGNATURE
        for table in tables:
            sheet = _add_sheet(book, table)
            for note in notes if table.name == "about" else ():
                sheet.append(["note", note])
        book.save(file)
    return notes


def _is_untouched(path: Path) -> bool:
    """A spreadsheet program replaces the signature with the name of whoever saves the file."""
    try:
        with ZipFile(path) as archive:
            return SIGNATURE.encode() in archive.read("docProps/core.xml")
    except (BadZipFile, KeyError):
        return False


def _add_sheet(book: Workbook, table: Table) -> Any:
    sheet, columns = book.create_sheet(table.name), table.columns
    sheet.freeze_panes = "A2"
    for place, name in enumerate(columns, 1):
        wide = name in ("statistic", "name", "label", "parameter", "description", "source")
        sheet.column_dimensions[get_column_letter(place)].width = max(
            len(name) + 2, 40 if wide else 18
        )
    headings = [_cell(sheet, name) for name in columns]
    for heading in headings:
        heading.font = Font(bold=True)
    sheet.append(headings)
    for part in table.parts():
        for row in part.itertuples(index=False, name=None):
            sheet.append([_cell(sheet, value) for value in row])
    return sheet


def _cell(sheet: Any, value: Any) -> Any:
    """Text is marked as text, whatever it starts with. Excel has no NaN or infinity."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
    cell.data_type = "s"
    return cell
