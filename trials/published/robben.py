"""The Robben Island results of Robinson 2013 beside ours."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from mse import TWIN, Statistic
from mse.engine import Simulator
from mse.fitting import find_mode, fit
from mse.running import Pool, evaluate
from operating_models.data import by_year, table
from operating_models.robben.fit.likelihood import RobbenProblem
from operating_models.robben.fit.moult import moulters
from operating_models.robben.fit.observations import thesis_observations
from operating_models.robben.shipped import thesis_estimates
from operating_models.robben.variations import ON_ANCHOVY, TABLE_5_2, colony_values
from trials import omp13
from trials.published.check import UNEXPLAINED, Check

REPLICATES = 10_000
CASES = [
    (scenario, candidate)
    for scenario in ("west-1984-1998", "west-1999-2012")
    for candidate in ("interim-omp13", "no-fishing")
]
TABLE_5_1 = {0.088: (1.00, 1.15, 0.30, 0.42), 0.114: (0.59, 0.63, 0.23, 0.32)}
FISHING_RATIOS = {0.088: (0.87, 0.71), 0.114: (0.94, 0.74)}
CALIBRATED_ROW = 0.114
TABLE_4_4 = {
    "adult moult counts": -51.21,
    "juvenile proportions": -50.78,
    "mortality effects": -7.26,
    "breeding success": -23.43,
}
TERM_TOLERANCE = 2.0  # log-likelihood units
FEMALES_IN_2012 = 1024
VARIATION_TOLERANCE = 0.05  # half the effect of the minimum mortality
GENTLE_SLOPE = 0.1  # the sd of breeding success from year to year


def checks(pool: Pool | None = None) -> list[Check]:
    fitted = [*moult_checks(), *term_checks(), start_check(), *estimate_checks(), *past_checks()]
    return [*fitted, *projection_checks(pool), *variation_checks(pool)]


def moult_checks() -> Iterator[Check]:
    """The curves of Tables 2.4 and 2.5 must give the totals of Table 2.2."""
    curves = table("robben_moult_curves")
    for plumage in "adults", "juveniles":
        totals, pairs = by_year("robben_moult_counts", plumage), []
        for row in np.flatnonzero(curves["plumage"] == plumage):
            year = int(curves["year"][row])
            opening, curve = date(year, 7, 1), []
            for n in 1, 2:
                peak = (date.fromisoformat(curves[f"peak_{n}"][row]) - opening).days
                curve += [curves[f"size_{n}"][row], peak, curves[f"width_{n}"][row]]
            ours = moulters(np.array(curve), (date(year + 1, 7, 1) - opening).days)
            pairs.append((abs(ours / totals[year] - 1), year, ours))
        _, year, ours = max(pairs)
        figure = f"Moulting {plumage} in {year}, the worst of {len(pairs)} seasons"
        yield Check("Robinson 2013, Table 2.2", figure, totals[year], ours, 0.02 * totals[year])


def term_checks() -> Iterator[Check]:
    """With Table 4.2 held, and only the yearly effects fitted."""
    problem = RobbenProblem(thesis_observations(), 2013, thesis_estimates("mode"))
    mode = find_mode(problem)
    for name, published in TABLE_4_4.items():
        ours = mode.terms[name] if mode.converged else np.nan
        figure = f"Negative log posterior of {name}"
        yield Check(
            "Robinson 2013, Table 4.4", figure, published, ours, TERM_TOLERANCE, reason=UNEXPLAINED
        )
    females = problem.estimates(mode.values)["moult_count_2012"][0] / 2
    yield _females_check("Observable adult females in 2012", females, UNEXPLAINED)


def start_check() -> Check:
    """The same figure in the draws that the omp13 trial starts from."""
    trial = omp13.trial().with_twin()
    paths = Simulator(trial, trial.scenario()).block(range(2_000)).run(TWIN)
    females = float(np.median(paths.before("robben_moult_count"))) / 2
    reason = "ours is a median of draws; the thesis gives its best fit, as in the row above"
    return _females_check("Observable adult females in 2012, as omp13 starts", females, reason)


def _females_check(figure: str, ours: float, reason: str) -> Check:
    tolerance = 0.1 * FEMALES_IN_2012
    return Check(
        "Robinson 2013, Table 5.2", figure, FEMALES_IN_2012, ours, tolerance, reason=reason
    )


def estimate_checks() -> Iterator[Check]:
    """Our medians from the counts alone, which must lie within the thesis's 90% intervals."""
    result = fit(RobbenProblem(thesis_observations(), 2013))
    ours = result.summary().set_index("parameter")["median"]
    low, high = thesis_estimates("p05"), thesis_estimates("p95")
    for name, median in thesis_estimates("median").items():
        if not np.isnan(median):
            value = ours[name] if result.converged else np.nan
            reach = high[name] - median if value > median else median - low[name]
            figure = f"Median {name}"
            yield Check(
                "Robinson 2013, Table 4.3", figure, median, value, reach, reason=UNEXPLAINED
            )


def past_checks() -> Iterator[Check]:
    """Two findings that the thesis gives in words."""
    slope = colony_values(ON_ANCHOVY)["success_slope"].value
    figure = "Slope of breeding success on anchovy recruits, which is very close to 0"
    yield Check("Robinson 2013, section 4.2.3", figure, 0, slope, GENTLE_SLOPE, reason=UNEXPLAINED)

    problem = RobbenProblem(thesis_observations(), 2013, thesis_estimates("mode"))
    past = problem.realise(find_mode(problem).values).past
    first, last = past.years.index(1990), past.years.index(1999)
    alone = past.without_immigration(problem.colony.breeding_age)
    rise, own_rise = (each.adults[last, 0] - each.adults[first, 0] for each in (past, alone))
    figure = "Share of the rise in 1990-99 that is due to immigrants, which is virtually all"
    share = float(1 - own_rise / rise)
    yield Check("Robinson 2013, Figure 4.14", figure, 1, share, 0.2, reason=UNEXPLAINED)


def variation_checks(pool: Pool | None = None) -> Iterator[Check]:
    """Table 5.2, with each variation over the base case, ours and the thesis's alike."""
    trial = omp13.robustness()
    statistics = (
        *(each for each in trial.statistics if each.name == "robben_ratio_10y_median"),
        Statistic("start", lambda paths: paths.before("robben_moult_count")),
    )
    trial = replace(trial, statistics=statistics, replicates=REPLICATES)
    ours = evaluate(trial, pool).query("procedure == 'interim-omp13'")
    ours = ours.pivot(index="scenario", columns="statistic", values="value")
    theirs = pd.DataFrame(table("robben_variations")).set_index("variation")
    ours, published = ours / ours.loc["base"], theirs[["females_2012", "ratio"]]
    for name, (females, ratio) in (published / published.loc["base"]).drop("base").iterrows():
        for what, figure, value in (
            ("Females in 2012", females, ours["start"][name]),
            ("Penguins in 2022 over 2012", ratio, ours["robben_ratio_10y_median"][name]),
        ):
            label = f"{what}, {name} over base"
            yield Check(TABLE_5_2, label, figure, value, VARIATION_TOLERANCE, reason=UNEXPLAINED)


def projection_checks(pool: Pool | None = None) -> Iterator[Check]:
    for sigma_tilde, row in TABLE_5_1.items():
        ours = ten_year_ratios({"robben.sigma_tilde": sigma_tilde}, pool)
        figures = [f"Penguins in 2022 over 2012, {', '.join(case)}" for case in CASES]
        figures += [f"Penguins with over without fishing, {case[0]}" for case in CASES[::2]]
        values = [*ours, ours[0] / ours[1], ours[2] / ours[3]]
        targets = (*row, *FISHING_RATIOS[sigma_tilde])
        for figure, published, value in zip(figures, targets, values, strict=True):
            yield Check(
                "Robinson 2013, Table 5.1",
                f"{figure}, sigma_tilde {sigma_tilde}",
                published,
                value,
                max(0.2 * published, 0.1),
                calibrated=sigma_tilde == CALIBRATED_ROW,
                reason=UNEXPLAINED,
            )


def ten_year_ratios(settings: Mapping[str, float], pool: Pool | None = None) -> list[float]:
    """Median penguins in 2022 over 2012 in the omp13 trial, for each of `CASES`."""
    trial = omp13.trial()
    ratio = tuple(each for each in trial.statistics if each.name == "robben_ratio_10y_median")
    trial = replace(trial, statistics=ratio, settings=settings, replicates=REPLICATES)
    values = evaluate(trial, pool).set_index(["scenario", "procedure"])["value"]
    return [float(values[case]) for case in CASES]
