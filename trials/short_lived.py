"""Survey-trend rules for an anchovy-like and a sardine-like stock, in two half-years.

This is the evaluation of Sánchez-Maroño, Uriarte, Ibaibarriaga and Citores (2021), built from the
inputs in their repository. Years 1 to 30 are the past. Managed years start at 30 and not 31,
because one of their calendars sets its first TAC in July of year 30.
"""

from typing import Any

from mse import Calendar, Candidate, Scenario, Statistic, Trial, assumed, published
from operating_models.data import table
from operating_models.general.index import AbundanceIndex
from operating_models.general.stock import AgeStructuredStock
from procedures.survey_trend import LAST_PAST_YEAR, SOURCE, SurveyTrend

BLIM, COLLAPSE = 20_000, 10_000
TERMS = {"short": (31, 35), "mid": (36, 40), "long": (51, 60)}
# Beverton-Holt's a in fish, the proxy for F at MSY, and the share of F in January-June.
STOCKS = {"STK1": (29_988_835e3, 1.18, 0.3), "STK2": (2_376_695e3, 0.36667, 0.4)}
# Past F as a multiple of F at MSY, which it rises to over the first ten years.
HISTORIES = {"flow": 0.5, "fopt": 1.0, "fhigh": 2.0}


def trial() -> Trial:
    """Survey-trend rules for short-lived stocks, after Sánchez-Maroño and others (2021)."""
    return Trial(
        "short-lived",
        "Survey-trend rules for short-lived stocks, after Sánchez-Maroño and others (2021).",
        (_stock(), _survey("january", 0.0, "january"), _survey("july", 0.5, "june")),
        first_year=LAST_PAST_YEAR,
        last_year=60,
        start_year=1,
        calendar=Calendar(decisions={"initial": "february", "revised": "july"}),
        scenarios=tuple(
            Scenario(f"{stock}-{history}", {f"stock.{k}": v for k, v in _values(stock, history)})
            for stock in STOCKS
            for history in HISTORIES
        ),
        candidates=(
            Candidate("fix", SurveyTrend(calendar="fix")),
            Candidate("int-2o3", SurveyTrend(n=2, m=3, largest_cut=0.2, largest_rise=0.2)),
            *(
                Candidate(
                    f"{when}-1o2", SurveyTrend(calendar=when, largest_cut=0.8, largest_rise=0.8)
                )
                for when in ("int", "fpa", "iny")
            ),
        ),
        statistics=tuple(each for term in TERMS for each in _statistics(term)),
    )


def _values(stock: str, history: str) -> list[tuple[str, Any]]:
    columns = table("short_lived_at_age")
    at_age = {name: column[columns["stock"] == stock] for name, column in columns.items()}

    def by_season(name: str, scale: float) -> tuple[float, ...]:
        return tuple(scale * value for half in "12" for value in at_age[name + half])

    recruits, f_msy, early = STOCKS[stock]
    f = HISTORIES[history] * f_msy
    values = {
        "natural_mortality": by_season("m", 2),
        "weight": by_season("stock_kg", 1e-3),
        "catch_weight": by_season("catch_kg", 1e-3),
        "maturity": tuple(at_age["maturity"]),
        "selectivity": tuple(at_age["selectivity"]),
        "numbers_at_start": tuple(1e3 * at_age["n_year1_jan"]),
        "curve_a": (recruits,),
        "season_f_share": (early, 1 - early),
        "past_f": tuple(f * min(1, year / 9) for year in range(LAST_PAST_YEAR - 1)),
        "interim_f": f,
    }
    return [(name, published(value, source=SOURCE)) for name, value in values.items()]


def _stock() -> AgeStructuredStock:
    shared: dict[str, Any] = {
        "age": tuple(range(7)),
        "season_starts": (1, 7),
        "spawning_time": 0.5,
        "recruit_season": 2,
        "curve_b": (9090.909,),
        "recruitment_sd": 0.75,
        "unbiased": "median",
        "mean_f_ages": (1, 3),
        "past_f_sd": 0.09975,
        "season_tac_share": (0.5, 0.5),
        "shortfall": "lost",
        "largest_share": 0.9,
        "blim": BLIM,
    }
    values = {name: published(value, source=SOURCE) for name, value in shared.items()}
    values["maximum_f"] = assumed(20.0, source="as high as it can be: theirs has no limit")
    return AgeStructuredStock(
        **values, **dict(_values("STK1", "fopt")), managed_from=LAST_PAST_YEAR
    )


def _survey(name: str, time: float, month: str) -> AbundanceIndex:
    """Of the biomass of ages 1 and over. Rules have it from the end of `month`."""
    values = {"selectivity": (0.0,) + (1.0,) * 6, "time": time, "sd": 0.24622, "first_year": 21}
    given: dict[str, Any] = {key: published(value, source=SOURCE) for key, value in values.items()}
    return AbundanceIndex(name=name, given_out=month, unbiased="median", **given)


def _statistics(term: str) -> list[Statistic]:
    first, last = TERMS[term]

    def series(paths: Any, name: str) -> Any:
        return paths.period(first, last)[f"stock_{name}"]

    def below(point: float) -> Any:
        return lambda paths: series(paths, "spawning_biomass") < point

    def statistic(name: str, label: str, values: Any, unit: str, **details: Any) -> Statistic:
        return Statistic(
            f"{name}_{term}",
            values,
            label=f"{label}, years {first}-{last}",
            unit=unit,
            better="higher" if unit == "tonnes" else "lower",
            headline=term != "mid" and name in ("mean_catch", "risk3_blim"),
            **details,
        )

    return [
        statistic("mean_catch", "Mean catch", lambda paths: series(paths, "catch"), "tonnes"),
        statistic(
            "mean_ssb", "Mean SSB", lambda paths: series(paths, "spawning_biomass"), "tonnes"
        ),
        statistic("risk1_blim", "Risk 1 of Blim", below(BLIM), "probability"),
        statistic(
            "risk2_blim",
            "Risk 2 of Blim",
            lambda paths: below(BLIM)(paths).any(axis=0),
            "probability",
        ),
        statistic("risk3_blim", "Risk 3 of Blim", below(BLIM), "probability", summary="highest"),
        statistic(
            "risk3_collapse",
            "Risk 3 of collapse",
            below(COLLAPSE),
            "probability",
            summary="highest",
        ),
    ]
