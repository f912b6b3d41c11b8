"""`mse advise`."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli import options
from mse.cli.options import FormatOption
from mse.results.printing import Format, print_table


def command(
    spec: options.SpecArgument,
    data: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="A table with a year column and observed series. To map headers or pick rows: "
            '\'{ file = "a.csv", columns.sardine_survey = "Biomass", rows.area = "West" }\'.',
        ),
    ],
    year: Annotated[int, typer.Option(metavar="Y", help="The year to be managed.")],
    run: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Flag observations outside what this run simulated."),
    ] = None,
    since: Annotated[
        int | None,
        typer.Option(metavar="Y", help="Rerun from this year, to rebuild the procedure's memory."),
    ] = None,
    trial: options.TrialOption = options.DEFAULT_TRIAL,
    format: FormatOption = Format.text,
) -> None:
    """Apply a procedure to real observations, for the steps that they allow."""
    from mse.advising.real_data import advise

    answer = advise(spec, data, year, trial=trial, since=since, run=run)
    frame = answer.table if format == Format.text else answer.table.drop(columns="unit")
    print_table(frame, format, title=answer.title, notes=answer.notes)
