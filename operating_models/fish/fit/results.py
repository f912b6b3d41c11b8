"""What a stock's fit found, and what a trial needs from it besides the draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mse.fitting import Array
from mse.notices import spans
from operating_models.fish.fit.likelihood import CORRELATION, StockProblem
from operating_models.fish.fit.priors import LARGEST_CORRELATION, PRIOR
from operating_models.fish.records import Record

STAND_INS = ("scale_spread", "plateau_spread", "hinge_spread", "variability_spread", "start_spread")
"""The model's substitutes for a posterior, which would widen a real one a second time."""

LITTLE_LEARNT = 0.75  # a posterior's sd over its prior's
OFTEN = 0.25


def yearly(problem: StockProblem, draws: Array) -> pd.DataFrame:
    """Medians and 90% intervals, in tonnes and fish. `recruitment` is born in that November."""
    state, years = problem.realise(draws), problem.years
    series = {
        "biomass": (years, state.past.biomass),
        "spawning_biomass": (years, state.past.spawning_biomass),
        "recruitment": (years[:-1], state.recruitments),
        "may_recruits": (years[1:], state.past.may_recruits),
    }
    return intervals(series)


def intervals(series: Mapping[str, tuple[range, Array]]) -> pd.DataFrame:
    """From the years and the (years, points) of each series."""
    columns = {
        name + ending: pd.Series(np.quantile(values, share, axis=1), index)
        for name, (index, values) in series.items()
        for ending, share in (("", 0.5), ("_p05", 0.05), ("_p95", 0.95))
    }
    return pd.DataFrame(columns).rename_axis("year")


def assumptions_table(problem: StockProblem) -> pd.DataFrame:
    """Each prior in use and each constant, with its provenance."""
    rows = [
        (name, each.value, each.unit, each.provenance, each.source)
        for name, each in problem.assumptions.constants.parameters().items()
        if not name.endswith(PRIOR) or name.removesuffix(PRIOR) in problem.priors
    ]
    held = problem.assumptions.held
    if CORRELATION not in held:
        limits = (-LARGEST_CORRELATION, LARGEST_CORRELATION)
        rows.append((CORRELATION + PRIOR, limits, "lowest, highest", "assumed", "uniform"))
    rows += [(name, value, "", "assumed", "held by the user") for name, value in held.items()]
    return pd.DataFrame(rows, columns=["name", "value", "unit", "provenance", "source"])


def caveats(problem: StockProblem, draws: Array) -> list[str]:
    """What rests on a prior, and what the projection inherits from the end of the data."""
    name, years, data = problem.model.name, problem.years, problem.data
    notes = []
    if "survey_bias" in problem.priors:
        centre, log_sd = problem.priors["survey_bias"]
        notes.append(
            f"The absolute size of the {name} stock rests on the prior for survey_bias "
            f"(median {centre:.3g}, log sd {log_sd:g}), not on the data."
        )
    if vague := [
        parameter
        for row, (parameter, (_, log_sd)) in enumerate(problem.priors.items())
        if parameter != "survey_bias" and draws[row].std() > LITTLE_LEARNT * log_sd
    ]:
        notes.append(f"The data hardly narrow the {name} priors on {', '.join(vague)}.")
    if boom := spans(set(problem.assumptions.boom) & set(years[1:])):
        notes.append(
            f"The {name} year classes of May {boom} are a regime apart, which is not projected; "
            f"--set {name}.boom_years=0 fits all years as one."
        )
    threshold = problem.columns(draws)[f"{name}.risk_threshold"]
    if (below := (problem.realise(draws).past.biomass[-1] < threshold).mean()) > OFTEN:
        notes.append(
            f"In {below:.0%} of draws {name} starts below its risk threshold, so expect a high "
            "risk even without fishing."
        )
    if years[-1] not in data.survey:
        notes.append(
            f"There is no {name} survey for November {years[-1]}, so procedures start from that "
            f"of {max(data.survey)}, flagged as missed."
        )
    if problem.next_may_survey is not None:
        notes.append(f"The first {name} year class is drawn given the survey of May {years.stop}.")
    return notes


def trial_settings(problem: StockProblem) -> dict[str, Any]:
    """The values that go with the draws, by parameter path."""
    known_year = 0 if problem.next_may_survey is None else problem.years.stop
    values = dict.fromkeys(STAND_INS, 0.0) | {"known_recruits_year": known_year}
    return {
        f"{problem.model.name}.{name}": value
        for name, value in (values | problem.assumptions.biology).items()
    }


def trial_history(
    problem: StockProblem, estimated: pd.DataFrame, known_tacs: Mapping[int, float]
) -> dict[str, Record]:
    """The data and the `estimated` truth, by series. Catch stands in for an unknown TAC."""
    data, years = problem.data, problem.years
    history = {
        "biomass": estimated["biomass"].to_dict(),
        "may_recruits": estimated["may_recruits"].dropna().to_dict(),
        "catch": data.catch,
        "catch_to_date": data.catch,
        "tac": data.catch | dict(known_tacs) | data.tac,
    }
    if problem.model.name == "sardine":
        bycatch = dict.fromkeys(data.catch, 0.0) | data.bycatch
        history |= {"bycatch": bycatch, "bycatch_to_date": bycatch}
    for survey, made in (("survey", data.survey), ("recruits", data.may_survey)):
        history |= survey_history(survey, made, years)
    return {f"{problem.model.name}_{series}": values for series, values in history.items()}


def survey_history(name: str, made: Record, years: range) -> dict[str, Record]:
    """As in a projection, a missed survey repeats the last estimate and raises a flag."""
    estimates = pd.Series(made, dtype=float).reindex(years)
    return {
        name: estimates.ffill().dropna().to_dict(),
        f"{name}_missed": estimates.isna().astype(float).to_dict(),
    }
