"""Catch, depletion and the Kobe plot: where a stock stands against SSB and F at MSY."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mse import Statistic
from mse.statistics import variation_over_years

LIMIT_DEPLETION = 0.2
_KOBE = ("spawning_biomass", "spawning_biomass_msy", "fishing_mortality", "f_msy")

# Whether the stock is overfished, whether it is being overfished, and which way is better.
_QUADRANTS: dict[str, tuple[bool, bool, Any]] = {
    "green": (False, False, "higher"),
    "orange": (False, True, None),
    "yellow": (True, False, None),
    "red": (True, True, "lower"),
}


def stock_statistics(stock: Any) -> tuple[Statistic, ...]:
    """The statistics of an age-structured stock."""
    name = stock.name

    def catch(paths: Any) -> Any:
        return paths[f"{name}_catch"]

    def final(series: str) -> Callable[[Any], Any]:
        return lambda paths: paths[f"{name}_{series}"][-1]

    def final_ratio(series: str, point: str) -> Callable[[Any], Any]:
        return lambda paths: final(series)(paths) / final(point)(paths)

    def statistic(ending: str, label: str, values: Any, unit: str, **details: Any) -> Statistic:
        title = name.replace("_", " ").title()
        return Statistic(f"{name}_{ending}", values, label=f"{title} {label}", unit=unit, **details)

    def quadrant(colour: str) -> list[Statistic]:
        overfished, overfishing, better = _QUADRANTS[colour]
        meaning = (
            f"SSB {'below' if overfished else 'at or above'} SSB at MSY, "
            f"and F {'above' if overfishing else 'at or below'} F at MSY."
        )

        def inside(paths: Any, years: Any = slice(None)) -> Any:
            spawners, spawners_msy, f, f_msy = (paths[f"{name}_{each}"][years] for each in _KOBE)
            return ((spawners < spawners_msy) == overfished) & ((f > f_msy) == overfishing)

        return [
            statistic(
                f"kobe_{colour}",
                f"years in Kobe {colour}",
                inside,
                "proportion",
                better=better,
                headline=colour == "green",
                description=f"The share of years with {meaning}",
            ),
            statistic(
                f"kobe_{colour}_final",
                f"ends in Kobe {colour}",
                lambda paths: inside(paths, -1),
                "probability",
                better=better,
                description=f"The chance of a last year with {meaning}",
            ),
        ]

    def below_limit(paths: Any) -> Any:
        blim = paths.parameter(f"{name}.blim")
        spawners, depletion = paths[f"{name}_spawning_biomass"], paths[f"{name}_depletion"]
        return (spawners < blim) | (depletion < np.where(blim > 0, 0.0, LIMIT_DEPLETION))

    def ices_risk(number: int, values: Any, meaning: str, **details: Any) -> Statistic:
        line = (f"{name}_spawning_biomass", f"{name}.blim")
        return statistic(
            f"risk{number}",
            f"risk {number} of ICES",
            values,
            "probability",
            better="lower",
            description=f"{meaning} is below blim or, if that is not set, 20% of SSB0.",
            headline=stock.blim > 0,
            threshold=line if stock.blim else None,
            **details,
        )

    def reference_point(ending: str, label: str, unit: str) -> Statistic:
        basis = f"{stock.years_used('reference_years')}, and regime {stock.reference_regime}"
        if stock.reference_points == "yearly":
            basis = "each year, and its regime; this is the last year's"
        elif stock.regimes == 1:
            basis = stock.years_used("reference_years")
        if stock.varies_by_year or stock.regimes > 1:
            basis += ", unless a scenario or --set changes that"
        meaning = f"At equilibrium without noise, with the biology and selectivity of {basis}."
        return statistic(ending, label, final(ending), unit, description=meaning, **middle)

    more: dict[str, Any] = {"better": "higher"}
    middle: dict[str, Any] = {"summary": "median"}
    return (
        statistic(
            "risk",
            "risk of SSB under 20% of unfished",
            lambda paths: paths[f"{name}_depletion"].min(axis=0) < LIMIT_DEPLETION,
            "probability",
            better="lower",
            headline=True,
            threshold=(f"{name}_depletion", LIMIT_DEPLETION),
            description="The chance that SSB ever falls below 20% of its unfished level.",
        ),
        ices_risk(1, below_limit, "The mean over the years of the chance that SSB"),
        ices_risk(2, lambda paths: below_limit(paths).any(axis=0), "The chance that SSB ever"),
        ices_risk(3, below_limit, "The highest yearly chance that SSB", summary="highest"),
        statistic("catch_mean", "catch, mean", catch, "tonnes", headline=True, **more),
        statistic("catch_median", "catch, median", catch, "tonnes", **middle, **more),
        statistic("catch_p05", "catch, 5th percentile", catch, "tonnes", summary=0.05, **more),
        statistic(
            "catch_variation",
            "catch, yearly change",
            lambda paths: variation_over_years(catch(paths)),
            "proportion",
            better="lower",
            headline=True,
            years_needed=2,
            description="The mean change in catch from one year to the next, over the mean catch.",
        ),
        statistic(
            "depletion_final_median",
            "SSB at the end, relative to unfished, median",
            final("depletion"),
            "proportion",
            **middle,
            **more,
        ),
        statistic(
            "spawning_ratio_final_median",
            "SSB at the end, relative to MSY, median",
            final_ratio(*_KOBE[:2]),
            "ratio",
            headline=True,
            **middle,
            **more,
        ),
        statistic(
            "f_ratio_final_median",
            "F at the end, relative to MSY, median",
            final_ratio(*_KOBE[2:]),
            "ratio",
            headline=True,
            **middle,
        ),
        *(each for colour in _QUADRANTS for each in quadrant(colour)),
        statistic(
            "fit_failures",
            "years with a failed fit",
            lambda paths: paths[f"{name}_fit_failed"],
            "proportion",
            alarm=True,
            description="In those years the rule's assessment did not converge, and it fell back.",
        ),
        reference_point("msy", "MSY", "tonnes"),
        reference_point("f_msy", "F at MSY", "per year"),
        reference_point("biomass_msy", "biomass at MSY", "tonnes"),
        reference_point("spawning_biomass_msy", "SSB at MSY", "tonnes"),
    )
