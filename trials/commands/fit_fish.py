"""`mse fit sardine` and `mse fit anchovy`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mse.cli import FormatOption
from mse.notices import notice
from mse.results import Format, print_table
from trials.commands.fitting import ITERATIONS, IterationsOption, OutOption, SeedOption

if TYPE_CHECKING:
    from operating_models.fish.fit.renewal import Renewal

DataOption = Annotated[
    Path | None,
    typer.Option(
        "--data",
        metavar="FILE",
        help="Your years, laid over the shipped 1984-2015: year, sardine_survey, sardine_catch "
        "and, if known, sardine_survey_cv, sardine_recruits, sardine_tac. Anchovy likewise.",
    ),
]
PenguinsOption = Annotated[
    Path | None,
    typer.Option(
        "--penguins",
        metavar="FILE",
        help="Fit the Robben Island colony too, to a table as for mse fit robben --data.",
    ),
]
FirstYearOption = Annotated[
    int | None,
    typer.Option("--first-year", metavar="YEAR", min=1, max=9999, help="Leave out earlier data."),
]
LastYearOption = Annotated[
    int | None,
    typer.Option("--last-year", metavar="YEAR", min=1, max=9999, help="Leave out later data."),
]
SettingsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Hold a parameter (survey_bias=1), or change a prior (survey_bias_prior=[0.7,0.2]) "
        "or the biology (anchovy.adult_mortality=1.2).",
    ),
]
TrialOption = Annotated[
    str | None,
    typer.Option(
        "--trial",
        metavar="TRIAL",
        help="The trial to bring up to date. By default omp13, or sardine-anchovy if the "
        "penguins would be left behind.",
    ),
]


def command_for(species: str) -> Callable[..., None]:
    def command(
        data: DataOption = None,
        penguins: PenguinsOption = None,
        first_year: FirstYearOption = None,
        last_year: LastYearOption = None,
        settings: SettingsOption = None,
        trial: TrialOption = None,
        out: OutOption = None,
        seed: SeedOption = 1,
        iterations: IterationsOption = ITERATIONS,
        format: FormatOption = Format.text,
    ) -> None:
        from mse.fitting import new_folder
        from mse.inputs import parse_settings
        from operating_models.fish.fit.renewal import Renewal, Request

        given = parse_settings(settings)
        renewal = Renewal(Request(species, given, data, penguins, trial, first_year, last_year))
        _fit_all(renewal, new_folder(out, f"fit-{species}"), seed, iterations, format)

    command.__doc__ = (
        f"Fit {species} to surveys and catches, and write a trial that starts where they end.\n\n"
        "The other species is fitted too if the table has it, or if the trial's first year moves."
    )
    return command


def _fit_all(renewal: "Renewal", folder: Path, seed: int, iterations: int, format: Format) -> None:
    """Stops, and exits with 1, at the first fit that does not converge."""
    import pandas as pd

    from mse.fitting import fit

    tables, verdicts = {}, []
    for name, problem in renewal.problems.items():
        notice(f"Fitting {problem.title}")
        result = fit(problem, seed, iterations, notice)
        renewal.record(name, result, folder)
        # A stock's mode often lies on the hockey stick's corner, where no optimiser can confirm it.
        tables[name] = result.summary().drop(columns="mode").assign(converged=result.converged)
        verdicts.append(f"{problem.title}: {result.verdict}")
        if not result.converged:
            break
    else:
        renewal.write(folder, seed)
    table = pd.concat(tables, names=["model", None]).reset_index("model")
    if format == Format.text:
        table = table.drop(columns="converged").rename(columns={"effective_size": "ess"})
        table = table.round(3)
    title = "Posterior medians and 90% intervals" + ("" if result.converged else " (NOT CONVERGED)")
    print_table(table, format, title=title, notes=[*renewal.notes, *verdicts])
    if not result.converged:
        notice(
            f"No trial file was written. See {folder / name / 'chains.png'}; raise --iterations, "
            "or hold a parameter that the data do not determine."
        )
        raise typer.Exit(1)
    notice(f"Draws, tables and plots are in {folder}. Next: mse run {folder / 'trial.toml'}")


sardine, anchovy = command_for("sardine"), command_for("anchovy")
