"""What `mse fit two-colonies` and `mse fit four-colonies` do, from counts to a trial file."""

from collections.abc import Mapping
from math import isnan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse import MseError, Trial
from mse.components import SET_BY_USER
from mse.fitting import MOST_ITERATIONS, Fit, FittedTrial, fit_to_folder
from mse.inputs import parse_settings, resolve_trial
from mse.notices import option
from mse.results import Answer
from operating_models.colonies.fit.conditioning import problem_for, start_at_mode
from operating_models.colonies.fit.likelihood import ColonyProblem
from operating_models.colonies.fit.observations import read_observations
from operating_models.colonies.four import PUBLISHED
from operating_models.colonies.records import estimates
from operating_models.colonies.variants import (
    FOUR_COLONY_VARIANTS,
    TWO_COLONY_VARIANTS,
    choose,
    parameters_of,
)
from operating_models.seasons import SHIPPED, pop_shipped

VARIANTS = {"two-colonies": TWO_COLONY_VARIANTS, "four-colonies": FOUR_COLONY_VARIANTS}


def fit_colonies(
    model: str,
    variant: str,
    data: Path | str | None = None,
    *,
    trial: str | None = None,
    settings: Mapping[str, Any] | list[str] | None = None,
    out: Path | str | None = None,
    seed: int = 1,
    iterations: int = MOST_ITERATIONS,
) -> Answer:
    """Fit a variant of "two-colonies" or "four-colonies" to the paper's counts and `data`."""
    settings = dict(parse_settings(settings))
    shipped = pop_shipped(settings)
    if not (shipped or data):
        raise MseError(f"{SHIPPED} is false, so the fit needs your counts in {option('data')}")
    chosen, trial = choose(VARIANTS[model], variant), trial or model
    family, base = chosen.family, resolve_trial(trial, settings=settings)
    colonies = {each.name for each in base.models if isinstance(each, family.colony)}
    if not colonies >= set(family.islands):
        raise MseError(f"{trial} does not have this model; give a trial that extends {family.name}")
    parameters = parameters_of(base.models_in(base.scenario()))
    held = {path: each for path, each in parameters.items() if each.source == SET_BY_USER}
    observed = read_observations(Path(data), family.islands, chosen.area, shipped) if data else None
    problem = problem_for(chosen.holding(held), observed, base.simulated_years.start)
    start_at_mode(problem)
    return fit_to_folder(
        problem,
        _fitted_trial(problem, base, trial),
        out,
        seed,
        iterations,
        notes=lambda fit: [*problem.data.notes, *_criteria(problem, fit)],
        beside=None if data else pd.DataFrame({"table_1": _published(model, variant)}),
    )


def _published(model: str, variant: str) -> Mapping[str, float]:
    if model == "four-colonies":
        return PUBLISHED | {f"movement.{name}": value for name, value in PUBLISHED.items()}
    column = "no_relationship" if "no-relationship" in variant else "base"
    return estimates("two_colony_estimates", column)


def _criteria(problem: ColonyProblem, fit: Fit) -> list[str]:
    if not fit.mode.converged:
        return []
    found = problem.information(fit.mode.terms)
    aicc = "undefined" if isnan(found["aicc"]) else f"{found['aicc']:.1f}"
    return [
        f"AIC {found['aic']:.1f} and AICc {aicc}, from {found['parameters']} parameters (random "
        f"effects included) and {found['observations']} observations."
    ]


def _fitted_trial(problem: ColonyProblem, trial: Trial, extends: str) -> FittedTrial:
    """The trial's reference scenario alone, changed to hold what this fit held."""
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
        if path.endswith(".female_share") or values.get(path, parameter.value) != parameter.value:
            model, _, name = path.partition(".")
            models.setdefault(model, {})[name] = values[path]
    history = {
        f"{island}_{kind}": series
        for (island, kind), series in problem.counts.items()
        if kind == "moult_count"
    }
    return FittedTrial(extends, year, {}, history, scenario=trial.scenario().name, models=models)
