"""`mse explain`."""

from typing import Annotated

import typer

from mse.cli import options
from mse.cli.options import FormatOption
from mse.notices import notice
from mse.results.printing import Format, print_table


def command(
    folder: options.FolderArgument,
    procedure: Annotated[
        str | None, typer.Option(help="A candidate's label. By default, the first that fishes.")
    ] = None,
    replicate: Annotated[int, typer.Option(metavar="N", help="Counted from 0.")] = 0,
    scenario: Annotated[str | None, typer.Option(help="By default, the first.")] = None,
    year: Annotated[
        list[int] | None, typer.Option(metavar="Y", help="Show only this year. Repeat for more.")
    ] = None,
    format: FormatOption = Format.text,
) -> None:
    """Replay one replicate: the truth, what the procedure saw and advised, and the catch.

    This runs code stored in the folder, so use it only on one that you trust.
    """
    from mse.advising.replay import explain

    replayed = explain(folder, procedure, replicate=replicate, scenario=scenario, years=year)
    frame = replayed.table
    if format == Format.text:
        repeated = frame.duplicated(["year", "month", "step"])
        frame = frame.astype({"year": str}).assign(month=frame["month"].str[:3].str.title())
        frame.loc[repeated, ["year", "month", "step"]] = ""
    print_table(frame, format, title=replayed.title, notes=replayed.notes)
    for problem in replayed.problems:
        notice(f"Error: {problem}")
        raise typer.Exit(1)
