"""The results of Sánchez-Maroño and others (2021) for short-lived stocks, beside ours."""

from dataclasses import replace
from math import ceil, inf
from typing import Any

import pandas as pd

from mse import Candidate, Trial
from mse.running import Pool, evaluate
from operating_models.data import table
from procedures.survey_trend import SOURCE, SurveyTrend
from trials import short_lived
from trials.published.check import Check

FEWEST_REPLICATES = 4000
PRECISION = 0.1  # the standard error of our means, as a share of their tolerance
# For one row. Their risks, from 1,000 replicates, have standard errors of up to 0.016.
RISKS = {
    "risk1_blim": ("risk 1 of Blim", 0.04),
    "risk2_blim": ("risk 2 of Blim", 0.06),
    "risk3_blim": ("risk 3 of Blim", 0.05),
    "risk3_collapse": ("risk 3 of collapse", 0.05),
}
MEANS = {"mean_catch": ("mean catch", 0.15), "mean_ssb": ("mean SSB", 0.07)}
MOST_CATCHES = 0.06
EXAMPLES = ("sc000016", "sc000086", "sc000106", "sc000601")


def checks(pool: Pool | None = None) -> list[Check]:
    """There are 1,422 figures, so each statistic is checked by its worst, beside four examples."""
    theirs = pd.DataFrame(table("short_lived_published"))
    ours = measure(theirs, pool)
    found, rows = [], f"over {len(theirs)} rows"
    gaps = {name: (ours[name] - theirs[name]).abs() for name in (*RISKS, *MEANS)}
    for name, (label, tolerance) in RISKS.items():
        figure = f"Largest difference in {label} {rows}"
        found.append(Check(SOURCE, figure, 0, gaps[name].max(skipna=False), tolerance))
    for name, (label, tolerance) in MEANS.items():
        gaps[name] = gaps[name] / theirs[name].clip(lower=1)
        figure = f"Largest relative difference in {label} {rows}"
        found.append(Check(SOURCE, figure, 0, gaps[name].max(skipna=False), tolerance))
    figure = f"95th percentile of the relative difference in mean catch {rows}"
    found.append(Check(SOURCE, figure, 0, gaps["mean_catch"].quantile(0.95), MOST_CATCHES))
    for row in theirs[theirs["scenario"].isin(EXAMPLES) & (theirs["term"] == "long")].itertuples():
        what = f"{row.stock} {row.calendar} {row.rule}, caps {row.cap_down:g} and {row.cap_up:g}"
        catch, risk = ours.loc[row.Index, ["mean_catch", "risk3_blim"]]
        tolerances = MEANS["mean_catch"][1] * row.mean_catch, RISKS["risk3_blim"][1]
        found += [
            Check(SOURCE, f"Long-term mean catch, {what}", row.mean_catch, catch, tolerances[0]),
            Check(SOURCE, f"Long-term risk 3, {what}", row.risk3_blim, risk, tolerances[1]),
        ]
    return found


def rule(row: Any) -> SurveyTrend:
    """From a row of their table, in which a cap of 0 is no cap."""
    if row.calendar == "fix":
        return SurveyTrend(calendar="fix")
    n, m = map(int, row.rule.split("o"))
    caps = {"largest_cut": row.cap_down or 1.0, "largest_rise": row.cap_up or inf}
    return SurveyTrend(calendar=row.calendar, n=n, m=m, safeguard=row.safeguard, **caps)


def measure(rows: pd.DataFrame, pool: Pool | None = None) -> pd.DataFrame:
    """Our statistics for each row of settings in their table."""
    trial, values = short_lived.trial(), {}
    for row in rows.drop_duplicates("scenario").itertuples():
        scenario = trial.scenario(f"{row.stock}-{row.history}")
        part = replace(trial, scenarios=(scenario,), candidates=(Candidate("rule", rule(row)),))
        values[row.scenario] = _precise(part, pool)
    return pd.DataFrame(
        {
            name: [values[row.scenario][f"{name}_{row.term}"] for row in rows.itertuples()]
            for name in (*RISKS, *MEANS)
        },
        rows.index,
    )


def _precise(trial: Trial, pool: Pool | None) -> pd.Series:
    """Where most stocks collapse, a mean rests on the few that do not, so it needs more of them."""

    def summary(replicates: int) -> pd.DataFrame:
        found = evaluate(replace(trial, replicates=replicates), pool)
        return found[found["procedure"] == "rule"].set_index("statistic")

    first = summary(FEWEST_REPLICATES)
    errors = first["se"] / first["value"].clip(lower=1)
    worst = max(errors.filter(like=name).max() / MEANS[name][1] for name in MEANS)
    needed = ceil(FEWEST_REPLICATES * (worst / PRECISION) ** 2)
    return (summary(needed) if needed > FEWEST_REPLICATES else first)["value"]
