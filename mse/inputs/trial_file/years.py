"""A trial's years, which may move only together with the starting numbers."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from mse.components.model import Model
from mse.errors import MseError
from mse.notices import notice
from mse.trial import FIRST_YEAR, Trial

if TYPE_CHECKING:
    from mse.inputs.trial_file.schema import TrialFile

STARTING_NUMBERS = ("_at_start", "_before_start")
"""The endings of the parameters that describe a model in the year it starts."""


def with_years(trial: Trial, file: TrialFile, dated: dict[str, int], renewed: set[str]) -> Trial:
    """The trial in the file's years.

    Args:
        trial: With the years that it inherits.
        file: What the user wrote.
        dated: The start year that each table of draws states.
        renewed: The parameters that the file gives new values in every scenario.
    """
    stated = ({"the trial file": file.start_year} if file.start_year is not None else {}) | dated
    if len(set(stated.values())) > 1:
        years = ", but ".join(f"{year} in {place}" for place, year in stated.items())
        raise MseError(f"start_year is {years}; all starting numbers must be for one year")
    old = trial.simulated_years.start
    start = next(iter(stated.values()), old)
    first = file.first_year
    if first is None:
        first = trial.first_year if start == old else start
    if first != trial.first_year and not stated:
        raise MseError(
            f"first_year is {first}, but the inherited starting numbers are for {old}. "
            f"Give numbers for {first} in [[draws]] or [set], with start_year = {first}"
            + (
                f"; or write start_year = {old} to simulate the years between on past advice"
                if first >= old
                else ""
            )
        )
    if start != old:
        _check_renewed(trial, renewed, old, start)
    last = file.last_year
    if last is None:
        last = first + trial.last_year - trial.first_year
    models = told_first_year(trial, first)
    return replace(trial, models=models, start_year=start, first_year=first, last_year=last)


def told_first_year(trial: Trial, first: int) -> tuple[Model, ...]:
    """The trial's models, each knowing that management starts in `first` if it asks to."""
    outdated = {0, trial.first_year} - {first}
    return tuple(
        model.replace({FIRST_YEAR: first}) if vars(model).get(FIRST_YEAR) in outdated else model
        for model in trial.models
    )


def _check_renewed(trial: Trial, renewed: set[str], old: int, start: int) -> None:
    starting = [
        f"{model.name}.{path}"
        for model in trial.models
        for path, parameter in model.parameters().items()
        if path.endswith(STARTING_NUMBERS) and parameter.value != ()
    ]
    if stale := [path for path in starting if path not in renewed]:
        raise MseError(
            f"start_year is {start}, but {', '.join(stale)} would still be for {old}. Give values "
            f"for {start} in [[draws]] or [set], or extend a trial without those models"
        )


def mention_default_numbers(trial: Trial, added: set[str]) -> None:
    """A model's own starting numbers may come from an assessment of some other year."""
    drawn = {path for table in trial.draws for path in table.columns}
    for model in (model for model in trial.models if model.name in added):
        for name, parameter in model.parameters().items():
            path = f"{model.name}.{name}"
            is_estimate = parameter.provenance != "assumed" and path not in drawn
            if name.endswith(STARTING_NUMBERS) and is_estimate:
                notice(
                    f"{path} is the model's own ({parameter.source}). Check that it suits a "
                    f"start in {trial.simulated_years.start}."
                )
