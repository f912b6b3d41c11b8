"""`mse fit`: condition a model on data."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from mse.cli import FormatOption
from mse.notices import notice
from mse.results import Format, print_table
from trials.commands.fit_colonies import four_colonies, two_colonies
from trials.commands.fit_fish import anchovy, sardine
from trials.commands.fitting import (
    ITERATIONS,
    IterationsOption,
    OutOption,
    SeedOption,
    fit_and_report,
)

command = typer.Typer(
    help="Condition a model on data, and write draws that a trial can use.", no_args_is_help=True
)
command.command("sardine")(sardine)
command.command("anchovy")(anchovy)
command.command("two-colonies")(two_colonies)
command.command("four-colonies")(four_colonies)


class Method(StrEnum):
    gaussian = "gaussian"
    linear = "linear"


@command.command()
def robben(
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Season totals: year, adults and, if known, adults_cv, juveniles, sardine_west. "
            "By default, those of Robinson 2013.",
        ),
    ] = None,
    tags: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Sightings of banded adults: bird, year.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Change a constant, or hold a parameter. sigma_tilde=estimate frees that one.",
        ),
    ] = None,
    trial: Annotated[
        str, typer.Option("--trial", metavar="TRIAL", help="The trial that the draws are for.")
    ] = "omp13",
    out: OutOption = None,
    seed: SeedOption = 1,
    iterations: IterationsOption = ITERATIONS,
    format: FormatOption = Format.text,
) -> None:
    """Fit the Robben Island penguin model to moult counts and any tag records."""
    from dataclasses import replace

    import pandas as pd

    from mse import MseError
    from mse.fitting import FittedTrial
    from mse.inputs import parse_settings, resolve_trial
    from operating_models.robben.colony import RobbenColony
    from operating_models.robben.fit.likelihood import RobbenProblem
    from operating_models.robben.fit.observations import (
        read_observations,
        read_tags,
        thesis_observations,
    )
    from operating_models.robben.shipped import thesis_estimates

    base = resolve_trial(trial)
    colony = next((model for model in base.models if model.name == "robben"), None)
    if not isinstance(colony, RobbenColony):
        raise MseError(
            f"{trial} does not have the 2013 Robben Island model; try --trial omp13 or, to start "
            "after 2013, fit the fish and the colony together: mse fit sardine --penguins FILE"
        )
    start_year = base.simulated_years.start
    observed = thesis_observations() if data is None else read_observations(data, start_year - 1)
    if tags is not None:
        observed = replace(observed, tags=read_tags(tags, observed.years))
    problem = RobbenProblem(observed, start_year, parse_settings(settings))
    history = {"robben_moult_count": observed.adults, "sardine_west_survey": observed.sardine}
    thesis = pd.DataFrame({"thesis_mode": thesis_estimates("mode")})
    fit_and_report(
        problem,
        out,
        FittedTrial(
            str(Path(trial).resolve()) if Path(trial).is_file() else trial,
            start_year,
            problem.held_parameters(colony),
            {name: dict(zip(observed.years, row, strict=True)) for name, row in history.items()},
        ),
        seed=seed,
        iterations=iterations,
        format=format,
        notes=lambda fit: problem.assumptions.notes,
        beside=thesis if data is None else None,
    )


@command.command()
def moult(
    data: Annotated[
        Path, typer.Argument(metavar="FILE", help="Counts by day: date, and adults or juveniles.")
    ],
    method: Annotated[
        Method, typer.Option(help="Fit two Gaussian curves, or join the counts with lines.")
    ] = Method.gaussian,
    out: OutOption = None,
    format: FormatOption = Format.text,
) -> None:
    """Turn counts of moulting birds into each season's total, with its CV."""
    from math import isnan

    from mse.fitting import new_folder
    from operating_models.robben.fit.moult import FEWEST_VISITS
    from operating_models.robben.fit.moult_charts import save_plots
    from operating_models.robben.fit.seasons import read_seasons, season_totals

    seasons, linear = read_seasons(data), method == Method.linear
    folder = new_folder(out, "fit-moult")
    totals, notes = season_totals(seasons, linear)
    totals.to_csv(folder / "totals.csv", index=False)
    save_plots(seasons, folder)
    print_table(
        totals, format, title="Birds that moulted, by the year a season begins", notes=notes
    )
    notice(f"The table and plots are in {folder}.")
    failed = [season for season in seasons if isnan(season.total(linear).birds)]
    for season in failed:
        cause = "the curve did not converge; try --method linear"
        if len(season.days) < FEWEST_VISITS:
            cause = f"too few counts; a curve needs {FEWEST_VISITS}, and --method linear needs 2"
        notice(f"No total for the {season.label}: {cause}.")
    if failed:
        raise typer.Exit(1)
