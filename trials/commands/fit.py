"""`mse fit`: condition a model on data. Each model's `fit/workflow.py` does the work."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from mse.cli import FormatOption, SetOption
from mse.notices import notice
from mse.results import Answer, Format, print_table

command = typer.Typer(
    help="Condition a model on data, and write draws that a trial can use.", no_args_is_help=True
)

ITERATIONS = 20_000

OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="A new folder. By default, one under results/."),
]
SeedOption = Annotated[
    int, typer.Option("--seed", metavar="N", min=0, help="Seed of the Markov chains.")
]
IterationsOption = Annotated[
    int,
    typer.Option(
        "--iterations",
        metavar="N",
        min=10,
        help="The most iterations of each chain. Chains stop as soon as they converge.",
    ),
]
FishOption = Annotated[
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
AreasOption = Annotated[
    bool,
    typer.Option(
        "--areas",
        help="Fit west and south sardine apart. Give sardine_west_survey and, if known, "
        "sardine_west_catch, which implies this option.",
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
FishSetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Hold a parameter (survey_bias=1), or change a prior (survey_bias_prior=[0.7,0.2]) "
        "or the biology (anchovy.adult_mortality=1.2).",
    ),
]
RenewedOption = Annotated[
    str | None,
    typer.Option(
        "--trial",
        metavar="TRIAL",
        help="The trial to bring up to date. By default omp13, or sardine-anchovy if the "
        "penguins would be left behind.",
    ),
]
CountsOption = Annotated[
    Path | None,
    typer.Option(
        "--data",
        metavar="FILE",
        help="Your counts by year, in columns such as robben_pairs, robben_moult_count and "
        "robben_juvenile_proportion, and any prey_biomass. They are laid over the paper's, unless "
        "you --set shipped_counts=false.",
    ),
]
VariantOption = Annotated[
    str, typer.Option("--variant", metavar="NAME", help="The scenario of the trial to fit.")
]
TrialOption = Annotated[
    str, typer.Option("--trial", metavar="TRIAL", help="The trial that the draws are for.")
]


def _show(answer: Answer, format: Format) -> None:
    """Exits with 1 if the answer has problems."""
    table = answer.table
    if format == Format.text and "r_hat" in table:
        table = table.drop(columns="converged", errors="ignore").round(4).round({"r_hat": 3})
        table = table.rename(columns={"effective_size": "ess"})
    print_table(table, format, title=answer.title, notes=answer.notes)
    for problem in answer.problems:
        notice(problem)
    if answer.problems:
        raise typer.Exit(1)


def _fish(species: str) -> Callable[..., None]:
    def fish(
        data: FishOption = None,
        penguins: PenguinsOption = None,
        areas: AreasOption = False,
        first_year: FirstYearOption = None,
        last_year: LastYearOption = None,
        settings: FishSetOption = None,
        trial: RenewedOption = None,
        out: OutOption = None,
        seed: SeedOption = 1,
        iterations: IterationsOption = ITERATIONS,
        format: FormatOption = Format.text,
    ) -> None:
        from operating_models.fish.fit.workflow import fit_fish

        answer = fit_fish(
            species,
            data,
            penguins=penguins,
            areas=areas,
            first_year=first_year,
            last_year=last_year,
            trial=trial,
            settings=settings,
            out=out,
            seed=seed,
            iterations=iterations,
        )
        _show(answer, format)

    fish.__doc__ = (
        f"Fit {species} to surveys and catches, and write a trial that starts where they end.\n\n"
        "The other species is fitted too if the table has it, or if the trial's first year moves."
    )
    return fish


def _colonies(model: str, usual_variant: str) -> Callable[..., None]:
    def colonies(
        data: CountsOption = None,
        variant: VariantOption = usual_variant,
        trial: TrialOption = model,
        settings: SetOption = None,
        out: OutOption = None,
        seed: SeedOption = 1,
        iterations: IterationsOption = ITERATIONS,
        format: FormatOption = Format.text,
    ) -> None:
        from operating_models.colonies.fit.workflow import fit_colonies

        answer = fit_colonies(
            model,
            variant,
            data,
            trial=trial,
            settings=settings,
            out=out,
            seed=seed,
            iterations=iterations,
        )
        _show(answer, format)

    return colonies


command.command("sardine")(_fish("sardine"))
command.command("anchovy")(_fish("anchovy"))
command.command(
    "two-colonies",
    help="Fit the Robben and Dassen Island model of MCM/2010/SWG-PEL/35 to penguin counts.",
)(_colonies("two-colonies", "refitted"))
command.command(
    "four-colonies",
    help="Fit the four linked colonies of Robinson and Plaganyi 2008, who call their own fit poor.",
)(_colonies("four-colonies", "stage-3"))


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
            "They are laid over those of Robinson 2013, unless you --set shipped_counts=false.",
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
    trial: TrialOption = "omp13",
    out: OutOption = None,
    seed: SeedOption = 1,
    iterations: IterationsOption = ITERATIONS,
    format: FormatOption = Format.text,
) -> None:
    """Fit the Robben Island penguin model to moult counts and any tag records."""
    from operating_models.robben.fit.workflow import fit_robben

    answer = fit_robben(
        data, tags=tags, trial=trial, settings=settings, out=out, seed=seed, iterations=iterations
    )
    _show(answer, format)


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
    from operating_models.robben.fit.workflow import fit_moult

    _show(fit_moult(data, linear=method == Method.linear, out=out), format)
