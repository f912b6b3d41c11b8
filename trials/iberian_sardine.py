"""The Iberian sardine recovery plan (AZTI and IPMA, 2019), with no assessment in the loop."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse import Candidate, Draws, Scenario, Statistic, Trial, assumed, derived, published
from mse.statistics import total_over_years
from mse.streams import normal
from operating_models.data import by_year, table
from operating_models.general.assessment import ShortcutAssessment
from operating_models.general.mortality import killed_per_pressure
from operating_models.general.stock import AgeStructuredStock
from procedures.iberian_sardine import SOURCE, RecoveryRule

BLIM, BLOW = 337_448.0, 196_334.0
START, FIRST, LAST = 2017, 2019, 2048
F_2017, TAC_2018 = 0.179748, 14_060.0
LARGEST_SHARE = 0.9
STARTS = 20_000
NEVER = 1e12  # tonnes
PERIODS = ((2019, 2023), (2019, 2028), (2039, 2048))

RULES = {
    "rule-1": ("step", BLIM, 0.10, 0.12),
    "rule-2": ("slope", BLIM, 0.085, 0.12),
    "rule-3": ("step", BLOW, 0.027, 0.032),
    "rule-4": ("slope", BLOW, 0.023, 0.032),
    "rule-5": ("step", BLIM, 0.083, 0.10),
    "rule-6": ("slope", BLIM, 0.071, 0.10),
}

# The biomass that starts the medium regime, whether it can end, and the regime that MSY is for.
HYPOTHESES = {
    "low": (NEVER, True, 1, "Recruitment stays as low as in 2006-2017."),
    "med": (0.0, True, 2, "Recruitment is as in 1993-2017."),
    "mix": (BLIM, True, 2, "Medium recruitment in years above Blim, and otherwise low."),
    "lowmed": (BLIM, False, 2, "Low recruitment until the stock first reaches Blim, then medium."),
}


def trial() -> Trial:
    """Six catch rules for the Iberian sardine under four hypotheses of recruitment."""
    stock = _stock()
    fields = ("shape", "reference_biomass", "low_f", "high_f")
    return Trial(
        "iberian-sardine",
        "The Iberian sardine recovery plan: six catch rules under four hypotheses of recruitment.",
        (stock, ShortcutAssessment()),
        FIRST,
        LAST,
        START,
        scenarios=tuple(_scenario(name, *each) for name, each in HYPOTHESES.items()),
        candidates=tuple(
            Candidate(label, RecoveryRule(**_published(dict(zip(fields, rule, strict=True)))))
            for label, rule in RULES.items()
        ),
        statistics=(*_statistics(), *(replace(s, headline=False) for s in stock.statistics())),
        draws=(_starts(stock),),
        history={
            "stock_tac": {2018: TAC_2018},
            "stock_estimated_recruits": by_year(
                "iberian_sardine_recruits", "recruits_thousands", 1e3
            ),
        },
    )


def _published(values: dict[str, Any]) -> dict[str, Any]:
    return {name: published(value, "", SOURCE) for name, value in values.items()}


def _stock() -> AgeStructuredStock:
    at_age = table("iberian_sardine_at_age")
    values = {
        **{name: at_age[name] for name in ("age", "natural_mortality", "maturity", "selectivity")},
        "weight": at_age["stock_kg"] / 1e3,
        "catch_weight": at_age["catch_kg"] / 1e3,
        "numbers_at_start": at_age["thousands_2017"] * 1e3,
        "f_by_year": F_2017 * at_age["selectivity"],
        "table_year": START,
        "fishing": "pulse",
        "largest_share": LARGEST_SHARE,
        "mean_f_ages": (2, 5),
        "stock_recruit": "hockey-stick",
        "curve_b": (BLOW, BLIM),
        "unbiased": "median",
        "blim": BLIM,
    }
    fitted = "recruits over min(spawners, breakpoint) in 2006-2017 and in 1993-2017"
    return AgeStructuredStock(
        **_published(values),
        curve_a=derived((30_371.0, 33_982.0), "", f"the geometric mean of {fitted}"),
        regime_sd=derived((0.3859, 0.5339), "", f"the log sd of {fitted}"),
        regime_biomass=(NEVER,),
        maximum_f=assumed(20.0, "", "so that only largest_share limits the catch"),
        managed_from=FIRST,
    )


def _scenario(name: str, biomass: float, returns: bool, regime: int, description: str) -> Scenario:
    settings = {"regime_biomass": (biomass,), "regime_returns": returns, "reference_regime": regime}
    paths = {f"stock.{parameter}": value for parameter, value in settings.items()}
    return Scenario(name, paths, description=description)


def _starts(stock: AgeStructuredStock) -> Draws:
    """Numbers in 2017 with their error, and the F that takes the assessed catch from them."""
    m, f = np.array(stock.natural_mortality), np.array(stock.f_by_year)
    catch = stock.numbers_at_start * f * killed_per_pressure("baranov", m, f, 0.0)
    sd = np.sqrt(np.log1p(table("iberian_sardine_at_age")["cv_start"] ** 2))
    deviates = normal(0, "iberian-sardine.start", np.arange(STARTS), 0, len(m))
    numbers = stock.numbers_at_start * np.exp(sd * deviates.T)
    share = np.minimum(catch / (numbers * np.exp(-m / 2)), LARGEST_SHARE)
    columns = {"stock.numbers_at_start": numbers, "stock.f_by_year": -np.log1p(-share)}
    return Draws("start", columns, f"{SOURCE}: lognormal errors on the numbers of 2017")


def _statistics() -> list[Statistic]:
    """The authors' own. The second half of a name is its period."""
    found = [each for period in PERIODS for each in _of_period(*period)]
    for point, level in (("Blim", BLIM), ("Blow", BLOW)):
        found += _against(point, level)
    return found


def _of_period(first: int, last: int) -> list[Statistic]:
    def series(paths: Any, name: str) -> Any:
        return paths.period(first, last)[f"stock_{name}"]

    def change(paths: Any) -> Any:
        return total_over_years(abs(np.diff(series(paths, "catch"), axis=0))) / (last - first)

    kinds: dict[str, tuple[Any, ...]] = {
        "b": ("Biomass, median", lambda p: series(p, "biomass"), "median", "tonnes", "higher"),
        "catch": ("Catch, median", lambda p: series(p, "catch"), "median", "tonnes", "higher"),
        "iav": ("Yearly change in catch", change, "mean", "tonnes", "lower"),
        "closed": (
            "Years closed",
            lambda p: series(p, "catch") == 0,
            "mean",
            "proportion",
            "lower",
        ),
    }
    return [
        Statistic(
            f"{name}_{first}_{last % 100}",
            values,
            summary,
            label=f"{label}, {first}-{last % 100}",
            unit=unit,
            better=better,
            headline=last == LAST,
            years_needed=last - FIRST + 1,
        )
        for name, (label, values, summary, unit, better) in kinds.items()
    ]


def _against(point: str, level: float) -> list[Statistic]:
    recovered = Statistic(
        f"p2023_80{point.lower()}",
        lambda paths: paths.period(2023, 2023)["stock_biomass"][0] >= 0.8 * level,
        label=f"At 80% of {point} in 2023",
        unit="probability",
        better="higher",
        headline=level == BLIM,
        years_needed=2023 - FIRST + 1,
    )
    risk = Statistic(
        f"risk3_{point.lower()}",
        lambda paths: paths.period(*PERIODS[-1])["stock_biomass"] < level,
        "highest",
        label=f"Risk 3, {point}, 2039-48",
        unit="probability",
        better="lower",
        headline=True,
        description=f"The highest yearly chance that biomass is below {point}, {level:,.0f} t.",
        threshold=("stock_biomass", level),
        years_needed=LAST - FIRST + 1,
    )
    return [recovered, risk]
