"""What a projection needs and an assessment may not say: the future, recruitment and surveys."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from mse import MseError
from operating_models.general.recruitment import CURVES
from operating_models.importing.assessment import Assessment, AtAge, Recruitment, Survey, ratio

FEWEST_PAIRS = 5
FEWEST_SURVEYS = 3
NOISIEST = 3  # the log sd that an index can be given
DISCONTINUED = 5  # years without a value


def recent_biology(assessment: Assessment, years: range) -> AtAge:
    tables = assessment.biology
    return {name: table.loc[years].mean() for name, table in tables.items() if name != "numbers"}


def recent_fleets(assessment: Assessment, years: range) -> dict[str, AtAge]:
    """Selectivity is mean F over its highest total. A weight of 0 is left out of its mean."""
    highest = assessment.total_f().loc[years].mean().max()
    if highest == 0:
        raise MseError(
            f"there was no fishing in {years[0]}-{years[-1]} to give a selectivity; "
            "average more recent years"
        )
    future = {}
    for name, fleet in assessment.fleets.items():
        means = {column: table.loc[years].mean() for column, table in fleet.items()}
        for column in means.keys() & {"catch_weight", "discard_weight"}:
            weights = fleet[column].loc[years]
            means[column] = weights.where(weights > 0).mean().fillna(0.0)
        future[name] = {"selectivity": means.pop("f") / highest} | means
    return future


def fit_recruitment(assessment: Assessment, curve: str) -> Recruitment:
    """Least squares on the logs. The hockey stick's hinge stays within the biomasses seen."""
    if curve not in CURVES:
        raise MseError(f"the recruitment curve must be one of {', '.join(CURVES)}, not {curve!r}")
    spawners = assessment.spawners()
    recruits = assessment.biology["numbers"].iloc[:, 0].loc[assessment.years]
    pairs = pd.DataFrame({"s": spawners.shift(assessment.ages[0]), "r": recruits})
    pairs = pairs[(pairs > 0).all(axis=1)]
    if len(pairs) < FEWEST_PAIRS:
        raise MseError(
            f"a recruitment curve needs {FEWEST_PAIRS} years of spawners and their recruits, "
            f"but the assessment has {len(pairs)}"
        )
    s, r = pairs["s"].to_numpy(), pairs["r"].to_numpy()

    def residuals(log_b: float) -> np.ndarray:
        """With a = 1. Their mean is the best ln a."""
        b = np.exp(log_b)
        if curve == "hockey-stick":
            return np.log(r / np.minimum(s, b))
        return np.log(r / s) + (s * b if curve == "ricker" else np.log(b + s))

    low, high = {
        "hockey-stick": (s.min(), s.max()),
        "beverton-holt": (s.min() / 1e4, s.max() * 1e2),
        "ricker": (1e-3 / s.max(), 1e2 / s.max()),
    }[curve]
    grid = np.linspace(np.log(low), np.log(high), 400)
    best = int(np.argmin([residuals(each).var() for each in grid]))
    around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    log_b = minimize_scalar(
        lambda each: residuals(each).var(), bounds=around, options={"xatol": 1e-10}
    ).x
    errors = pd.Series(residuals(log_b), pairs.index)
    sd = float(errors.std())
    if best in (0, len(grid) - 1):
        assessment.notes.append(
            f"The past does not show where the {curve} curve bends: its fit is at the edge of "
            "what is allowed. MSY and risks depend on that, so try other curves as scenarios."
        )
    # The stock's errors have a mean of 1, so its curve is that of the mean and not the median.
    a = float(np.exp(errors.mean() + sd**2 / 2))
    source = f"fitted to the recruits of {pairs.index[0]}-{pairs.index[-1]}"
    return Recruitment(curve, a, float(np.exp(log_b)), sd, _correlation(errors), source)


def _correlation(errors: pd.Series) -> float:
    """Between one year and the next, as R's acf gives it."""
    centred = errors - errors.mean()
    following = centred.reindex(centred.index + 1).to_numpy()
    squares = (centred**2).sum()
    return float(np.nansum(centred.to_numpy() * following) / squares) if squares > 1e-20 else 0.0


@dataclass(frozen=True)
class Index:
    """A survey as one number a year, with what is needed to go on simulating it."""

    name: str
    observed: pd.Series
    selectivity: pd.Series
    settings: dict[str, float | int | str]


def fit_index(assessment: Assessment, survey: Survey) -> Index | str:
    """The index, or why there can be none. A survey at age is summed into one of biomass."""
    if survey.measure == "other":
        return "it measures neither numbers, biomass nor spawners"
    alive, ages = assessment.alive(survey.time, survey.time), assessment.ages
    weight = assessment.biology["weight"].loc[assessment.years]
    observed, selectivity = survey.observed.reindex(assessment.years), survey.selectivity
    if isinstance(observed, pd.DataFrame):
        if not set(observed.columns) & set(ages):
            return "it has none of the stock's ages"
        observed = observed[observed.columns.intersection(ages)].dropna(how="all", axis=1)
        each = ratio(observed, alive[observed.columns])
        selectivity = np.exp(np.log(each.where(each > 0)).mean()).reindex(ages).fillna(0.0)
        observed = (observed * weight[observed.columns]).sum(axis=1, skipna=False)
    elif selectivity is None:
        selectivity = pd.Series(1.0, ages)
    selectivity = selectivity / selectivity.max()
    per_fish = {"biomass": weight, "numbers": 1, "spawners": assessment.spawning_per_fish()}
    true = (alive * selectivity * per_fish[survey.measure]).loc[assessment.years].sum(axis=1)
    observed = observed[(observed > 0) & (true > 0)]
    if len(observed) < FEWEST_SURVEYS:
        return f"it has fewer than {FEWEST_SURVEYS} complete years"
    if observed.index[-1] <= assessment.years[-1] - DISCONTINUED:
        return f"its last complete year is {observed.index[-1]}"
    errors = np.log(observed / true[observed.index])
    if errors.std() > NOISIEST:
        return f"its log sd about the assessment is {errors.std():.1f}"
    gaps = set(np.diff(observed.index[-4:]))
    every = int(gaps.pop()) if len(gaps) == 1 else 1
    settings: dict[str, float | int | str] = {
        "measure": survey.measure,
        "time": survey.time,
        "catchability": float(np.exp(errors.mean() + errors.var() / 2)),
        "sd": float(errors.std()),
        "correlation": _correlation(errors),
        "first_year": int(
            observed.index[-1] - (observed.index[-1] - observed.index[0]) // every * every
        ),
        "every": every,
    }
    return Index(survey.name, observed, selectivity, settings)


def identifiers(names: list[str], lead: str, taken: set[str]) -> list[str]:
    """Other programs' names as ours: distinct, in lower case, and fit to lead a series' name."""
    made: list[str] = []
    for name in names:
        plain = "_".join(re.findall(r"[a-z0-9]+", name.lower()))
        base = plain if plain[:1].isalpha() and plain not in taken else f"{lead}_{plain}".strip("_")
        numbered = (base if n == 1 else f"{base}_{n}" for n in range(1, len(names) + 2))
        made.append(next(each for each in numbered if each not in made))
    return made
