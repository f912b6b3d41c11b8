"""What a fit of two components found, and what a trial needs from it besides the draws."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from mse.fitting import Array
from mse.notices import spans
from operating_models.areas.fit.likelihood import AreaProblem
from operating_models.fish.fit import results
from operating_models.fish.fit.observations import AREAS
from operating_models.fish.records import Record


def yearly(problem: AreaProblem, draws: Array) -> pd.DataFrame:
    """Medians and 90% intervals, in tonnes and fish. Recruits are born in that November."""
    state, years = problem.realise(draws), problem.years
    past: Any = state.past
    return results.intervals(
        {
            "biomass": (years, past.biomass),
            "west_biomass": (years, past.west.biomass),
            "south_biomass": (years, past.south.biomass),
            "west_recruitment": (years[:-1], state.recruitments),
            "south_recruitment": (years[:-1], past.south_recruitments),
            "may_recruits": (years[1:], past.may_recruits + past.south.may_recruits),
            "percent_moved": (years[1:], 100 * past.moved),
        }
    )


def caveats(problem: AreaProblem, draws: Array) -> list[str]:
    notes = results.caveats(problem, draws)
    if unknown := spans(y for y in problem.years[1:] if y not in problem.data.west_catch):
        notes.append(
            f"ASSUMED: in {unknown} the sardine catch was divided between the areas by the fleet's "
            f"west_preference ({problem.constants.west_preference:g}). Give sardine_west_catch "
            "for those years if you can."
        )
    both = problem.data.survey.keys() & problem.data.west_survey.keys()
    if impossible := spans(both - problem.south_survey.keys()):
        notes.append(
            f"CHECK: the western survey is no less than the whole coast's in {impossible}; each is "
            "fitted as it stands."
        )
    return notes


def trial_settings(problem: AreaProblem) -> dict[str, Any]:
    """The values that go with the draws, by parameter path."""
    shared = {
        path.partition(".")[2]: value for path, value in results.trial_settings(problem).items()
    }
    values = {f"sardine_{area}.{name}": value for area in AREAS for name, value in shared.items()}
    if not problem.known_shares:
        values["fleet.west_preference"] = problem.constants.west_preference
    return values | {
        "sardine_south.known_recruits_year": 0,
        "sardine_west.movement_correlation": problem.constants.movement_correlation,
    }


def trial_history(
    problem: AreaProblem, estimated: pd.DataFrame, known_tacs: Mapping[int, float]
) -> dict[str, Record]:
    """The data and the `estimated` truth, by series."""
    data, years = problem.data, problem.years
    south_catch = {
        y: max(data.catch[y] - t, 0.0) for y, t in data.west_catch.items() if y in data.catch
    }
    history = (
        results.survey_history("west_survey", data.west_survey, years)
        | results.survey_history("south_survey", problem.south_survey, years)
        | results.survey_history("west_recruits", data.may_survey, years)
        | results.survey_history("south_recruits", dict.fromkeys(data.may_survey, 0.0), years)
        | {f"{area}_biomass": estimated[f"{area}_biomass"].to_dict() for area in AREAS}
        | {"west_catch": data.west_catch, "south_catch": south_catch}
    )
    by_area = {f"sardine_{name}": values for name, values in history.items()}
    return results.trial_history(problem, estimated, known_tacs) | by_area
