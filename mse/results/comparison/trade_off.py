"""The trade-off table: as a frame, printed, or as HTML. Options are those of `Comparison`."""

from __future__ import annotations

import html
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.notices import notice
from mse.results.comparison.markup import sheet_html
from mse.results.comparison.numbers import Comparison
from mse.results.comparison.terminal import laid_out
from mse.results.comparison.wording import Sheet, sheets
from mse.results.printing import Format, formatted, print_table, terminal_width

if TYPE_CHECKING:
    from mse.results.stored import Results


def table(results: Results, **options: Any) -> pd.DataFrame:
    """One row for each scenario, candidate and statistic, unrounded and in tonnes."""
    comparison = Comparison(results, **options)
    frame = comparison.frame()
    frame.attrs["notes"] = comparison.notes
    return frame


def print_trade_off(results: Results, format: Format = Format.text, **options: Any) -> None:
    """CSV and JSON hold the whole frame. The other formats are rounded for reading."""
    if format in (Format.csv, Format.json):
        frame = table(results, **options)
        print_table(frame, format, notes=frame.attrs["notes"])
        return

    text, notes = as_text(results, format, **options)
    if text:
        print(text)
    for note in notes:
        notice(note)


def as_text(results: Results, format: Format, **options: Any) -> tuple[str, list[str]]:
    """The rounded tables, and the notes for which they have no room."""
    made, notes = sheets(Comparison(results, **options))
    if made and format == Format.text:
        return laid_out(made, results.procedures, notes, terminal_width()), []
    grids = (_grid(sheet, sheet.candidates(results.procedures)) for sheet in made)
    return "\n\n".join(formatted(grid, format) for grid in grids), notes


def as_html(results: Results, **options: Any) -> str:
    """The printed tables and their notes, for a notebook or a page."""
    made, notes = sheets(Comparison(results, **options))
    parts = [sheet_html(sheet, results.procedures) for sheet in made]
    return "\n".join([*parts, *(f"<p>{html.escape(note)}</p>" for note in notes)])


def _grid(sheet: Sheet, candidates: list[str]) -> pd.DataFrame:
    rows = sheet.grid(candidates, corner=sheet.title)
    header, *body = ([cell.replace("\n", " ") for cell in row] for row in rows)
    return pd.DataFrame(body, columns=header)
