"""What `mse fit robben` and `mse fit moult` do, from counts to a folder."""

from collections.abc import Mapping
from dataclasses import replace
from math import isnan
from pathlib import Path
from typing import Any

import pandas as pd

from mse import MseError
from mse.fitting import MOST_ITERATIONS, FittedTrial, fit_to_folder, new_folder
from mse.inputs import parse_settings, resolve_trial
from mse.notices import either, option
from mse.results import Answer
from operating_models.robben.colony import RobbenColony
from operating_models.robben.fit.likelihood import RobbenProblem
from operating_models.robben.fit.moult import FEWEST_VISITS
from operating_models.robben.fit.moult_charts import save_plots
from operating_models.robben.fit.observations import (
    read_observations,
    read_tags,
    thesis_observations,
)
from operating_models.robben.fit.seasons import read_seasons, season_totals
from operating_models.robben.shipped import thesis_estimates
from operating_models.seasons import SHIPPED, pop_shipped


def fit_robben(
    data: Path | str | None = None,
    *,
    tags: Path | str | None = None,
    trial: str = "omp13",
    settings: Mapping[str, Any] | list[str] | None = None,
    out: Path | str | None = None,
    seed: int = 1,
    iterations: int = MOST_ITERATIONS,
) -> Answer:
    """Fit the colony to the seasons' totals in `data`, or to those of Robinson 2013."""
    base = resolve_trial(trial)
    colony = next((model for model in base.models if model.name == "robben"), None)
    if not isinstance(colony, RobbenColony):
        raise MseError(
            f"{trial} does not have the 2013 Robben Island model; try {option('trial', 'omp13')} "
            "or, to start after 2013, fit the fish and the colony together: "
            "mse fit sardine --penguins FILE"
        )
    start = base.simulated_years.start
    problem = robben_problem(data, start, parse_settings(settings), tags)
    return fit_to_folder(
        problem,
        FittedTrial(trial, start, problem.held_parameters(colony), problem.history()),
        out,
        seed,
        iterations,
        notes=lambda fit: problem.assumptions.notes,
        beside=None if data else pd.DataFrame({"thesis_mode": thesis_estimates("mode")}),
    )


def robben_problem(
    data: Path | str | None,
    start_year: int,
    settings: Mapping[str, Any],
    tags: Path | str | None = None,
    sardine: Mapping[int, float] | None = None,
) -> RobbenProblem:
    """The posterior for a user's files. `sardine` holds western surveys from some other file."""
    settings = {path.removeprefix("robben."): value for path, value in settings.items()}
    shipped = pop_shipped(settings)
    if data is not None:
        observed = read_observations(Path(data), start_year - 1, shipped, sardine)
    elif shipped:
        observed = thesis_observations()
    else:
        raise MseError(f"{SHIPPED} is false, so the fit needs your counts in {option('data')}")
    if tags is not None:
        observed = replace(observed, tags=read_tags(Path(tags), observed.years))
    return RobbenProblem(observed, start_year, settings)


def fit_moult(data: Path | str, *, linear: bool = False, out: Path | str | None = None) -> Answer:
    """Each season's total from dated counts, under two Gaussian curves or `linear` ones."""
    seasons = read_seasons(Path(data))
    folder = new_folder(out, "fit-moult")
    totals, notes = season_totals(seasons, linear)
    totals.to_csv(folder / "totals.csv", index=False)
    save_plots(seasons, folder)
    lines, problems = either("--method linear", "linear=True"), []
    for season in seasons:
        if isnan(season.total(linear).birds):
            cause = f"the curve did not converge; try {lines}"
            if len(season.days) < FEWEST_VISITS:
                cause = f"too few counts; a curve needs {FEWEST_VISITS}, and {lines} needs 2"
            problems.append(f"No total for the {season.label}: {cause}.")
    title = "Birds that moulted, by the year a season begins"
    return Answer(title, totals, [*notes, f"The table and plots are in {folder}."], problems)
