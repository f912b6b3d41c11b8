"""`mse fit two-colonies` and `mse fit four-colonies`."""

from collections.abc import Mapping
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mse.cli import FormatOption, SetOption
from mse.results import Format
from trials.commands.fitting import (
    ITERATIONS,
    IterationsOption,
    OutOption,
    SeedOption,
    fit_and_report,
)

if TYPE_CHECKING:
    from mse import Trial
    from mse.fitting import Fit, FittedTrial
    from operating_models.colonies.fit.likelihood import ColonyProblem
    from operating_models.colonies.variants import Variant

DataOption = Annotated[
    Path | None,
    typer.Option(
        "--data",
        metavar="FILE",
        help="Your counts by year, in columns such as robben_pairs, robben_moult_count and "
        "robben_juvenile_proportion, and any prey_biomass. By default, the paper's.",
    ),
]
VariantOption = Annotated[
    str, typer.Option("--variant", metavar="NAME", help="The scenario of the trial to fit.")
]
TrialOption = Annotated[
    str, typer.Option("--trial", metavar="TRIAL", help="The trial that the draws are for.")
]


def two_colonies(
    data: DataOption = None,
    variant: VariantOption = "refitted",
    trial: TrialOption = "two-colonies",
    settings: SetOption = None,
    out: OutOption = None,
    seed: SeedOption = 1,
    iterations: IterationsOption = ITERATIONS,
    format: FormatOption = Format.text,
) -> None:
    """Fit the Robben and Dassen Island model of MCM/2010/SWG-PEL/35 to penguin counts."""
    from operating_models.colonies.records import estimates
    from operating_models.colonies.variants import TWO_COLONY_VARIANTS, choose

    column = "no_relationship" if "no-relationship" in variant else "base"
    paper = estimates("two_colony_estimates", column)
    _fit(
        choose(TWO_COLONY_VARIANTS, variant),
        data,
        trial,
        settings,
        paper,
        out,
        seed,
        iterations,
        format,
    )


def four_colonies(
    data: DataOption = None,
    variant: VariantOption = "stage-3",
    trial: TrialOption = "four-colonies",
    settings: SetOption = None,
    out: OutOption = None,
    seed: SeedOption = 1,
    iterations: IterationsOption = ITERATIONS,
    format: FormatOption = Format.text,
) -> None:
    """Fit the four linked colonies of Robinson and Plaganyi 2008, who call their own fit poor."""
    from operating_models.colonies.four import PUBLISHED
    from operating_models.colonies.variants import FOUR_COLONY_VARIANTS, choose

    paper = PUBLISHED | {f"movement.{name}": value for name, value in PUBLISHED.items()}
    _fit(
        choose(FOUR_COLONY_VARIANTS, variant),
        data,
        trial,
        settings,
        paper,
        out,
        seed,
        iterations,
        format,
    )


def _fit(
    variant: "Variant",
    data: Path | None,
    trial: str,
    settings: list[str] | None,
    paper: Mapping[str, float],
    out: Path | None,
    seed: int,
    iterations: int,
    format: Format,
) -> None:
    import pandas as pd

    from mse import MseError
    from mse.components import SET_BY_USER
    from mse.inputs import resolve_trial
    from operating_models.colonies.fit.conditioning import problem_for, start_at_mode
    from operating_models.colonies.fit.observations import read_observations
    from operating_models.colonies.variants import parameters_of

    family, base = variant.family, resolve_trial(trial, settings=settings)
    colonies = {model.name for model in base.models if isinstance(model, family.colony)}
    if not colonies >= set(family.islands):
        raise MseError(f"{trial} does not have this model; give a trial that extends {family.name}")
    parameters = parameters_of(base.models_in(base.scenario()))
    held = {path: each for path, each in parameters.items() if each.source == SET_BY_USER}
    observed = read_observations(data, family.islands, variant.area) if data else None
    problem = problem_for(variant.holding(held), observed, base.simulated_years.start)
    start_at_mode(problem)
    fit_and_report(
        problem,
        out,
        _fitted_trial(
            problem, base, str(Path(trial).resolve()) if Path(trial).is_file() else trial
        ),
        seed=seed,
        iterations=iterations,
        format=format,
        notes=lambda fit: _criteria(problem, fit),
        beside=None if data else pd.DataFrame({"table_1": paper}),
    )


def _criteria(problem: "ColonyProblem", fit: "Fit") -> list[str]:
    if not fit.mode.converged:
        return []
    found = problem.information(fit.mode.terms)
    aicc = "undefined" if isnan(found["aicc"]) else f"{found['aicc']:.1f}"
    return [
        f"AIC {found['aic']:.1f} and AICc {aicc}, from {found['parameters']} parameters (random "
        f"effects included) and {found['observations']} observations."
    ]


def _fitted_trial(problem: "ColonyProblem", trial: "Trial", extends: str) -> "FittedTrial":
    """The trial's reference scenario alone, changed to hold what this fit held."""
    import numpy as np

    from mse.fitting import FittedTrial
    from operating_models.colonies.variants import parameters_of

    family, year = problem.variant.family, problem.start_year
    held = parameters_of(family.models(problem.held)) | problem.variant.prey() | problem.held
    values = {path: getattr(each, "value", each) for path, each in held.items()}
    values |= {f"{island}.numbers_year": year for island in family.islands}
    values["prey.biomass_before"] = problem.data.biomass[year - 1]
    drawn = problem.columns(np.array([[unknown.start] for unknown in problem.unknowns]))
    models: dict[str, dict[str, Any]] = {}
    for path, parameter in parameters_of(trial.models).items():
        # A drawn value needs no setting, unless to give its list another length.
        if path in drawn and drawn[path].size == np.size(parameter.value):
            continue
        if values.get(path, parameter.value) != parameter.value:
            model, _, name = path.partition(".")
            models.setdefault(model, {})[name] = values[path]
    history = {
        f"{island}_{kind}": series
        for (island, kind), series in problem.counts.items()
        if kind == "moult_count"
    }
    return FittedTrial(extends, year, {}, history, scenario=trial.scenario().name, models=models)
