"""The closure analyses beside Robinson 2013, chapter 3, and Robinson et al. 2014."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from math import inf, isfinite
from statistics import stdev

import pandas as pd

from mse.running import Pool, open_pool
from operating_models.data import table
from trials.closures.design import design
from trials.closures.estimates import chosen_analyses
from trials.closures.growth import growth_change
from trials.closures.power import experiment, power, years_to_reach
from trials.closures.records import CATCHES
from trials.closures.regression import Fit, fit
from trials.published.check import UNEXPLAINED, Check

THESIS, PAPER = "Robinson 2013", "Robinson et al. 2014"

LAST_DIGIT = "the rest differ by 1 in the last digit"
SHRUNKEN = "the paper's sd is that of the fitted residuals: see the row that uses it"
REASONS = {
    "3.8 eastern foraging": (
        f"4 differ by 1 in the last digit; 3, all for Bird Island with November biomass and 20 "
        f"nmi, are {UNEXPLAINED} (0.050 for our 0.059, -0.045 for 0.045, 0.501 for 0.591)"
    ),
    "3.1 fledging": LAST_DIGIT,
    "3.1 breeders": LAST_DIGIT,
    "3.1 nests": UNEXPLAINED,
    "3.5 nests": f"{UNEXPLAINED}; we lack the counts of 2012",
    "3.6 path": f"at 30 nmi the rest differ by 1 in the last digit; at 20 nmi, {UNEXPLAINED}",
    "3.11 residual sd, 2010": LAST_DIGIT,
    "3.3 growth change, breeding, Dassen": (
        "the thesis's November rows for breeders repeat its fixed-year rows; one more differs by "
        "1 in the last digit"
    ),
    "3.3 growth change, breeding, Robben": (
        "the thesis's figures are 0.8 of ours, as if Dassen's survival were in eq. 3.11's "
        "numerator; its November rows for breeders repeat its fixed-year rows"
    ),
    "3.3 growth change, survival, Dassen": f"{UNEXPLAINED}; the rest are within 0.2",
    "3.3 growth change, survival, Robben": LAST_DIGIT,
}


@cache
def _fit(response: str, catch: str, radius: float, year_effect: str, pair: str = "west") -> Fit:
    (analysis,) = chosen_analyses(response, catch, int(radius), year_effect, pair)
    if (response, radius) == ("fledging", 15):
        # Dassen's value for 2008 was not yet known in 2010 (section 3.2).
        rows = analysis.records.rows.query("not (island == 'dassen' and year == 2008)")
        analysis = replace(analysis, records=replace(analysis.records, rows=rows))
    return fit(design(analysis))


def _printed(source: str, figure: str, published: float, ours: float, decimals: int) -> Check:
    return Check(source, figure, published, ours, 0.5 * 10.0**-decimals)


def figures() -> Iterator[tuple[str, Check]]:
    """Every regression figure, compared to its printed digit, with the name of its group."""
    for row in pd.DataFrame(table("closure_estimates")).itertuples():
        term = _fit(row.response, row.catch, row.radius, row.year_effect, row.pair).terms[row.term]
        source = f"{PAPER if row.table == 2 else THESIS}, Table {row.table:g}"
        name = f"{row.response} {row.catch} {row.radius:g} nmi {row.year_effect} {row.term}"
        group = "eastern foraging" if row.pair == "east" else row.response
        for part in ("estimate", "se", "p"):
            if isfinite(published := getattr(row, part)):
                ours, decimals = getattr(term, part), 2 if row.table == 2 else 3
                yield group, _printed(source, f"{name} {part}", published, ours, decimals)
    for row in pd.DataFrame(table("closure_residual_sd")).itertuples():
        interval = _fit("fledging", row.catch, row.radius, row.year_effect).residual_sd
        for part, ours in vars(interval).items():
            name = f"{row.catch} {row.radius:g} nmi {row.year_effect} {part}"
            check = _printed(f"{THESIS}, Table 3.11", name, getattr(row, part), ours, 3)
            yield f"residual sd, {2010 if row.radius == 15 else 2013}", check
    for row in pd.DataFrame(table("closure_growth_changes")).itertuples():
        for catch in CATCHES:
            fitted = _fit(row.response, catch, 15, row.year_effect)
            rate = fitted.design.analysis.records.response.rate
            change = growth_change(row.island, rate, fitted.effects[row.island].estimate, True)
            assert change is not None
            name = f"{row.response} {catch} {row.year_effect} {row.island}"
            check = _printed(f"{THESIS}, Table 3.3", name, getattr(row, catch), 100 * change, 1)
            yield f"growth change, {rate}, {row.island.title()}", check


def checks(pool: Pool | None = None) -> list[Check]:
    """A count of matching figures for each table, then the residual sd and power of 2014."""
    groups: dict[tuple[str, str], list[Check]] = {}
    for group, check in figures():
        groups.setdefault((check.source, group), []).append(check)
    counts = [
        _count(source, f"{group}: figures that match to the printed digit", members)
        for (source, group), members in groups.items()
    ]
    with open_pool(pool) as workers:
        return [*counts, *_residual_sd_checks(), *_power_checks(workers)]


def _count(source: str, figure: str, members: list[Check]) -> Check:
    agreeing = sum(check.agrees for check in members)
    key = f"{source.split()[-1]} {figure.partition(':')[0]}"
    reason = REASONS.get(key, "") if agreeing < len(members) else ""
    return Check(source, figure, len(members), agreeing, 0, reason=reason)


def _residual_sd_checks() -> Iterator[Check]:
    source = f"{PAPER}, Table 1"
    for response, published in (("path", 0.086), ("duration", 0.099)):
        fitted = _fit(response, "sardine", 30, "random", "east")
        check = _printed(
            source, f"eastern {response}: REML sd", published, fitted.residual_sd.estimate, 3
        )
        yield replace(check, reason=SHRUNKEN)
        figure = f"eastern {response}: sd of the fitted residuals"
        # We chose this reading of the table because it matches, so the match is no test.
        check = _printed(source, figure, published, stdev(fitted.residuals), 3)
        yield replace(check, calibrated=True)


def _power_checks(pool: Pool) -> Iterator[Check]:
    """With the islands always open: the paper's closures need its unpublished 10 nmi catches.

    The paper's 950 replicates place a horizon to within about 2 years.
    """
    reached = {("path", 20, "st_croix", 0.8): 19, ("duration", 30, "st_croix", 0.8): 17}
    never: dict[int, list[Check]] = {5: [], 7: []}
    for response, radius in product(("path", "duration"), (20, 30)):
        fitted = _fit(response, "sardine", radius, "random", "east")
        for label, sd in (("the paper's sd", stdev(fitted.residuals)), ("REML sd", None)):
            planned = experiment(fitted, horizon=60, residual_sd=sd)
            curve = power(planned, pool, 2_000)
            for island, (number, target) in product(planned.islands, ((5, 0.95), (7, 0.8))):
                years = years_to_reach(curve, island, target) or inf
                source = f"{PAPER}, Table {number}"
                figure = f"{island} {response}, {radius} nmi: years to 80% power, with {label}"
                if published := reached.get((response, radius, island, target)):
                    yield Check(source, figure, published, years, 2, reason="" if sd else SHRUNKEN)
                elif sd:
                    never[number].append(Check(source, figure, 1, years > 20, 0))
    for members in never.values():
        yield _count(members[0].source, "cases needing over 20 years, with the paper's sd", members)
