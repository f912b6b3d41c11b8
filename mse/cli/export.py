"""`mse export`: a stored run in a form that other programs read."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from mse.cli.options import FolderArgument, ForceOption
from mse.errors import MseError
from mse.notices import notice


class Export(StrEnum):
    csv = "csv"
    excel = "excel"
    mseviz = "mseviz"
    slick = "slick"


_DEFAULT_NAMES = {
    Export.csv: "csv",
    Export.excel: "results.xlsx",
    Export.mseviz: "mseviz.csv",
    Export.slick: "slick",
}


def command(
    folder: FolderArgument,
    format: Annotated[
        Export | None, typer.Option(help="By default csv, or excel if --out ends with .xlsx.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="A folder for csv and slick, or else a file. By default in DIR."
        ),
    ] = None,
    table: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Only this table, such as summary or replicates. May be repeated."
        ),
    ] = None,
    force: ForceOption = False,
) -> None:
    """Export a stored run as CSV files or an Excel workbook, or for R's mseviz or Slick."""
    from mse.results.export.text import write_csv, write_mseviz
    from mse.results.stored import load

    workbook = out is not None and out.suffix.lower() == ".xlsx"
    format = format or (Export.excel if workbook else Export.csv)
    if workbook and format != Export.excel:
        raise MseError(f"--out {out} names a workbook, but --format is {format}; change one")
    if table and format in (Export.mseviz, Export.slick):
        raise MseError(f"the {format} format has its own tables; leave out --table")
    results = load(folder)
    notes = results.notes
    if not results.procedures:
        raise MseError(f"{folder} has no results yet. {' '.join(notes)}")

    out = (out or folder / _DEFAULT_NAMES[format]).expanduser()
    if format == Export.csv:
        write_csv(results, out, table or [], force)
    elif format == Export.mseviz:
        write_mseviz(results, out, force)
    elif format == Export.slick:
        from mse.results.export.slick import SCRIPT, write_slick

        notes += write_slick(results, out, force)
        notes.append(f'In R: source("{(out / SCRIPT).as_posix()}", chdir = TRUE)')
    else:
        from mse.results.export.workbook import write_workbook

        notes += write_workbook(results, out, table or [], force)
    for note in notes:
        notice(note)
    notice(f"Exported to {out}")
