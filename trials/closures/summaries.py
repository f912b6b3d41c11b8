"""Fits as tables, and what a reader should know about them."""

from collections.abc import Sequence
from math import isfinite, nan
from typing import Any

import numpy as np
import pandas as pd

from trials.closures.estimates import trial_settings
from trials.closures.growth import growth_change
from trials.closures.power import LEVEL, Experiment, years_to_reach
from trials.closures.regression import Fit

ANALYSIS = ["response", "pair", "catch", "radius", "year_effect"]
ESTIMATE = ["term", "estimate", "se", "p"]
SIGN = "Lambda above 0: penguins did better with more fishing. Below 0: they did worse."


def estimates(fits: Sequence[Fit]) -> pd.DataFrame:
    """A row for each term of each fit. Changes in growth rate are per year."""
    rows = []
    for fit in fits:
        analysis, spread = fit.design.analysis, fit.residual_sd
        records = analysis.records
        catch = "closure" if records.closure_only else analysis.catch
        labels = (records.response.name, records.pair, catch, analysis.radius, analysis.year_effect)
        problem = fit.problem or "parallel series" * fit.design.analysis.parallel
        for name, term in fit.terms.items():
            island = "" if name == "mu" else name.removeprefix("lambda_")
            growth = _growth(fit, island) or (nan, nan, nan)
            rows.append(
                dict(zip(ANALYSIS, labels, strict=True))
                | {"island": island, "term": name, **vars(term)}
                | {"observations": len(fit.design.rows), "df": fit.degrees_of_freedom}
                | {"residual_sd": spread.estimate, "residual_sd_low": spread.low}
                | {"residual_sd_high": spread.high, "year_sd": fit.year_sd}
                | {"r": fit.correlation.get(island, nan), "vif": fit.inflation.get(island, nan)}
                | {"collinear": fit.collinear(island)}
                | dict(zip(("growth_change", "growth_low", "growth_high"), growth, strict=True))
                | {"problem": problem or ("" if isfinite(term.se) else "not determined")}
            )
    return pd.DataFrame(rows).astype({"radius": "Int64"})


def sound_effects(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of `estimates` that hold a lambda with no problem."""
    return table[(table["term"] != "mu") & (table["problem"] == "")]


def tallies(effects: pd.DataFrame) -> pd.DataFrame:
    """Positive against negative estimates of lambda, as in Robinson 2013, Table 3.10."""
    groups = list(effects.groupby(["response", "island"], sort=False))
    if effects["response"].nunique() > 1:
        groups += effects.assign(response="all").groupby(["response", "island"], sort=False)

    def signs(rows: pd.DataFrame) -> str:
        return f"{(rows['estimate'] > 0).sum()}:{(rows['estimate'] < 0).sum()}"

    return pd.DataFrame(
        [
            (
                *names,
                signs(rows),
                signs(rows[rows["p"] < 0.15]),
                signs(rows[rows["p"] < 0.05]),
                signs(rows[~rows["collinear"]]),
            )
            for names, rows in groups
        ],
        columns=["response", "island", "all", "p < 0.15", "p < 0.05", "not collinear"],
    )


def data_notes(fits: Sequence[Fit]) -> list[str]:
    """What was made of the data, each thing said once."""
    notes = []
    for fit in fits:
        analysis = fit.design.analysis
        records = analysis.records
        notes += [*records.notes, *fit.design.notes]
        if records.closure_only:
            notes.append("With no catches given, lambda is the effect of open against closed.")
        elif records.file and not records.own_catches:
            notes.append("Catches are those of Robinson 2013, Tables 2.13-2.14.")
        if analysis.year_effect == "random":
            notes.append(
                "With random years p is a normal approximation, too small if data are few."
            )
        if fit.design.analysis.parallel:
            notes.append(
                "Warning: the two published survival series are parallel on the logit scale, so "
                "fixed or random year effects leave only rounding error. Those fits say nothing "
                "about fishing, and are not tallied or plotted."
            )
    return list(dict.fromkeys(notes))


def fit_notes(fit: Fit) -> list[str]:
    """The rest of one fit's results, and warnings about it."""
    if fit.problem:
        return [f"Not fitted: {fit.problem}. Use more years, or another --year-effect."]
    spread, random = fit.residual_sd, fit.design.analysis.year_effect == "random"
    method = f"REML; year sd {fit.year_sd:.3f}" if random else "maximum likelihood"
    method += "" if random else f"; {fit.unbiased_sd:.3f} allowing for degrees of freedom"
    notes = [
        SIGN,
        f"Observations: {len(fit.design.rows)}. Degrees of freedom: {fit.degrees_of_freedom}.",
        f"Residual sd {spread.estimate:.3f}, 95% profile interval {spread.low:.3f} to "
        f"{spread.high:.3f} ({method}).",
    ]
    if fit.mu is not None and not isfinite(fit.mu.se):
        notes.append("Warning: mu is not determined, as biomass does not vary on its own.")
    for island, term in fit.effects.items():
        if not isfinite(term.se):
            notes.append(
                f"Warning: lambda at {island} is not determined, as fishing there does not vary "
                "apart from the other terms."
            )
        elif fit.collinear(island):
            r = fit.correlation.get(island)
            cause = "the other terms" if r is None else f"biomass (r = {r:.2f})"
            notes.append(
                f"Warning: fishing at {island} is collinear with {cause}; "
                f"VIF {fit.inflation[island]:.1f}."
            )
    return [*notes, *_growth_notes(fit)]


def many_fits_notes(fits: Sequence[Fit]) -> list[str]:
    """Why tallies are not a test, and the fits that they leave out."""
    terms = [(fit, island, term) for fit in fits for island, term in fit.effects.items()]
    terms = [each for each in terms if not each[0].design.analysis.parallel]
    count = sum(isfinite(term.se) for _, _, term in terms)
    notes = [
        f"Warning: these are {count} tests on shared data. Some will be significant by chance, "
        "and the tallies are not independent votes."
    ] * (count > 1)
    if collinear := sum(fit.collinear(island) for fit, island, _ in terms):
        notes.append(f"Collinear (|r| above 0.7 or VIF above 10): {collinear} of the estimates.")
    for fit in fits:
        unknown = [island for island, term in fit.effects.items() if not isfinite(term.se)]
        if unknown:
            problem = fit.problem or f"lambda is not determined at {', '.join(unknown)}"
            notes.append(f"{fit.design.analysis.title}: {problem}.")
    return [*notes, "For one fit's diagnostics make every choice, or add --details --format csv."]


def power_notes(fit: Fit, planned: Experiment, power: pd.DataFrame) -> list[str]:
    """The years needed at each island, and what the simulation took as true."""
    notes = []
    for island, effect, unit in zip(planned.islands, planned.effects, planned.unit, strict=True):
        years = [years_to_reach(power, island, target) for target in (0.8, 0.95)]
        needed = [str(each or f"over {len(planned.years)}") for each in years]
        term = fit.effects[island]
        notes.append(
            f"Years to 80% and 95% power at {island}: {needed[0]} and {needed[1]}, if lambda is "
            f"{effect:.3f} (estimate {unit * term.estimate:.3f}, p = {term.p:.3f}"
            + (", already significant with random years)." if term.p < LEVEL else ").")
        )
    notes.append(
        f"Residual sd {planned.residual_sd:.3f}. Each test has {planned.year_effect} year effects."
    )
    if not np.allclose(planned.unit, 1):
        notes.append("Lambda here is for the mean catch of the open years, not of all years.")
    if planned.year_effect == "random":
        notes.append(
            f"Year sd {planned.year_sd:.3f}. The z test is too ready with few years, so read "
            "power beside the false positives."
        )
    if planned.past_contrasts:
        notes.append(
            "Every replicate shares the real past data, so false positives (lambda = 0 from now "
            "on) need not be 5%; --future-only leaves the past out."
        )
    if (undetermined := planned.undetermined()).any():
        islands = ", ".join(np.array(planned.islands)[undetermined])
        notes.append(
            f"Warning: by {planned.years[-1]} this schedule gives no test of lambda at {islands}. "
            "Try more --years. If only open or closed is known, each island needs years of both, "
            "and a pair needs some years with both open or both closed."
        )
    if fit.design.analysis.radius and not planned.is_open.all():
        notes.append(
            f"Closure here removes all catch within {fit.design.analysis.radius} nmi; "
            "the real closures reached about 10 nmi."
        )
    return notes


def _growth(fit: Fit, island: str) -> tuple[float, ...] | None:
    """The change at the estimate of lambda, and at the ends of its interval."""
    term = fit.effects.get(island)
    if term is None or not isfinite(term.se) or fit.design.analysis.parallel:
        return None
    rate = fit.design.analysis.records.response.rate
    changes = [growth_change(island, rate, each) for each in (term.estimate, term.high, term.low)]
    return tuple(change for change in changes if change is not None) or None


def _growth_notes(fit: Fit) -> list[str]:
    notes = []
    for island, term in fit.effects.items():
        if (growth := _growth(fit, island)) is not None:
            rate = fit.design.analysis.records.response.rate
            thesis = growth_change(island, rate, term.estimate, as_thesis=True)
            notes.append(
                "Stopping fishing at {} changes its yearly growth rate by {:+.1%} "
                "(95%: {:+.1%} to {:+.1%})".format(island, *growth)
                + ("." if thesis == growth[0] else f"; {thesis:+.1%} with the thesis's dH.")
            )
    return notes


def trial_notes(fit: Fit) -> list[str]:
    """The options of `mse run` that hand each lambda to a trial."""
    records = fit.design.analysis.records
    if records.response.rate != "breeding" or not records.pair:
        return []
    return [
        f"To use {island}'s lambda in a trial, scaled to its usual catch:\n  "
        + " ".join(f"--set {_setting(*each)}" for each in trial_settings(fit, island).items())
        for island, term in fit.effects.items()
        if isfinite(term.se)
    ]


def _setting(path: str, value: Any) -> str:
    if isinstance(value, tuple):
        return f"'{path}=[{','.join(f'{each:.4g}' for each in value)}]'"
    return f"{path}={value}" if isinstance(value, str) else f"{path}={value:.4g}"
