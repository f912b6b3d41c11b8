"""`mse import`."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli import FormatOption
from mse.results import Format, print_table


def command(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="FILE_OR_FOLDER",
            help="Stock Synthesis's Report.sso, an R file that holds an FLStock, or a folder of "
            "Lowestoft files with the fitted numbers and F.",
        ),
    ],
    out: Annotated[Path, typer.Option(help="A new folder, for trial.toml and its tables.")],
    recent_years: Annotated[
        int, typer.Option(help="How many of the last years the future is a mean of.")
    ] = 3,
    recruitment: Annotated[
        str | None,
        typer.Option(
            help="The curve to fit: hockey-stick, beverton-holt or ricker. By default the "
            "assessment's own, or else a hockey stick."
        ),
    ] = None,
    mean_f_ages: Annotated[
        tuple[int, int] | None,
        typer.Option(metavar="FIRST LAST", help="The ages that F is a mean over."),
    ] = None,
    name: Annotated[str | None, typer.Option(help="Which FLStock, if there are several.")] = None,
    indices: Annotated[
        list[Path] | None, typer.Option(help="An R file of FLIndex objects. May be repeated.")
    ] = None,
    pool_sexes: Annotated[
        bool,
        typer.Option(
            "--pool-sexes", help="Average sexes that die at different rates: an approximation."
        ),
    ] = False,
    format: FormatOption = Format.text,
) -> None:
    """Turn a stock assessment into a trial, and print our replay of its past beside its own."""
    from operating_models.importing import import_assessment

    answer = import_assessment(
        source,
        out,
        recent_years=recent_years,
        recruitment=recruitment,
        mean_f_ages=mean_f_ages,
        name=name,
        indices=indices or (),
        pool_sexes=pool_sexes,
    )
    print_table(answer.table, format, title=answer.title, notes=answer.notes)
