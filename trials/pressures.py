"""Trials of the monthly pressure model of the Robben Island colony (Cecchini 2012)."""

from dataclasses import replace
from typing import Any

from mse import Calendar, Candidate, Procedure, Scenario, Statistic, Trial, assumed, published
from operating_models.data import table
from operating_models.pressures.colony import PressureColony
from operating_models.pressures.prey import PreyFromStocks, ResampledPrey
from operating_models.pressures.thesis import HINDCAST, PastColony, PastPrey, SharedSharks
from operating_models.robben.west_coast import WestCoast
from procedures.closures import PermanentClosure
from procedures.omp08 import OMP08
from procedures.protection import Protection, UsualFishing
from trials.fishery import fishery_2006
from trials.islands import with_islands
from trials.statistics import colony_statistics

SWITCHES = (
    "catastrophic_oiling",
    "chronic_oiling",
    "sharks",
    "land_predators",
    "floods",
    "heat",
    "cold",
    "food",
    "local_fishing",
    "density",
)
PRESSURES = {
    "none": (),
    **{switch.replace("_", "-"): (switch,) for switch in SWITCHES},
    "local-fishing": ("food", "local_fishing"),
    "heat-and-cold": ("heat", "cold"),
}
"""The switches that are on in each scenario. Fishing acts through food, so it needs both."""

THRESHOLDS = (5, 25, 50, 75, 100)
LEVELS = ("base", "large-decrease", "small-decrease", "small-increase", "large-increase")


def trial() -> Trial:
    """The monthly Robben colony under oiling, predators, weather and food, fed by the stocks."""
    fishery = fishery_2006()
    colony = PressureColony(first_year=assumed(fishery.first_year, "year", "the first managed"))
    fed = replace(
        fishery,
        name="pressures",
        description="The monthly pressure model of Robben Island, fed by the fish stocks",
        models=(*fishery.models, WestCoast(), PreyFromStocks(), colony),
        scenarios=_scenarios(),
        candidates=_candidates("omp08", OMP08()),
        statistics=(*fishery.statistics, *_statistics()),
    )
    return with_islands(fed, {"colony": "robben"}, radius=15)


def alone() -> Trial:
    """The pressure model as in its thesis: food and local catch are those of random past years."""
    return Trial(
        "pressures-alone",
        "The monthly pressure model of Robben Island, with food resampled from 1987-2009",
        models=(ResampledPrey(), PressureColony()),
        first_year=2008,
        last_year=2027,
        calendar=Calendar("december", {"initial": "december"}),
        scenarios=_scenarios(),
        candidates=_candidates("usual-fishing", UsualFishing()),
        statistics=_statistics(),
    )


def five_centuries() -> Trial:
    """Section 6.2's ideal conditions, and every pressure, for 500 years."""
    base = alone()
    ideal = {
        "zones.abundance": published(2.0, source="Cecchini 2012, section 6.2"),
        "colony.catastrophic_oiling": _off("section 6.2"),
        "colony.chronic_oiling": _off("section 6.2"),
    }
    return replace(
        base,
        name="pressures-500-years",
        description="The pressure model alone for 500 years, as it is and in ideal conditions",
        last_year=base.first_year + 499,
        scenarios=(
            base.scenario("all"),
            Scenario("ideal", ideal, role="robustness", description="Twice the food and no oil"),
        ),
        replicates=200,
        trajectories=200,
    )


def sensitivity() -> Trial:
    """Chapter 7's analysis: each pressure alone, at five levels of its frequency or its effect."""
    base = alone()
    tests = table("pressure_sensitivities")
    rows = range(len(tests["test"]))

    def values(test: str, level: str) -> dict[str, Any]:
        return {
            f"colony.{tests['parameter'][row]}": published(
                float(tests[level][row]), source="Cecchini 2012, Table E.1"
            )
            for row in rows
            if tests["test"][row] == test
        }

    pressure_of = dict(zip(tests["test"].tolist(), tests["pressure"].tolist(), strict=True))
    scenarios = tuple(
        Scenario(
            f"{test}-{level}",
            _only(pressure) | values("survival", "base") | values(test, level),
            role="reference" if (test, level) == ("survival", "base") else "robustness",
            description=f"{test.capitalize()}: {level}".replace("-", " "),
        )
        for test, pressure in pressure_of.items()
        for level in LEVELS
    )
    return replace(
        base,
        name="pressures-sensitivity",
        description="The pressure model's one-at-a-time sensitivity analysis",
        models=(ResampledPrey(), SharedSharks()),
        scenarios=scenarios,
        candidates=base.candidates[:1],
        replicates=200,
        trajectories=200,
    )


def hindcast() -> Trial:
    """Section 6.3: 1988-2008 with the real food, catches and spills, and then with immigrants."""
    base = alone()
    closest_fit = {
        **{
            f"colony.{s}": _off("section 6.3") for s in ("chronic_oiling", "floods", "heat", "cold")
        },
        "colony.shark_mean": published(-0.5, source=HINDCAST),
        "colony.land_predator_mean": published(-0.5, source=HINDCAST),
        "colony.later_predator_rise": published(1.0, source=HINDCAST),
    }
    with_immigrants = (
        Scenario(
            f"immature-survival-{percent}",
            closest_fit | {"colony.immature_survival": published(percent / 100, source=HINDCAST)},
            role="robustness",
            description="No weather or chronic oil, and few predators until 2003 but many after. "
            "Immature survival above 0.51 stands for immigration",
        )
        for percent in (51, 75, 99)
    )
    return replace(
        base,
        name="pressures-hindcast",
        description="The pressure model through 1988-2008, with the real food, catches and spills",
        models=(PastPrey(), PastColony(shark_series_start=assumed(1988, source="the first year"))),
        first_year=1988,
        last_year=2008,
        scenarios=(base.scenario("all"), *with_immigrants),
        candidates=base.candidates[:2],
        replicates=200,
        trajectories=200,
    )


def _off(source: str) -> bool:
    return published(False, source=f"Cecchini 2012, {source}")


def _only(scenario: str) -> dict[str, Any]:
    off = [switch for switch in SWITCHES if switch not in PRESSURES[scenario]]
    return {f"colony.{switch}": _off("section 7.1") for switch in off}


def _scenarios() -> tuple[Scenario, ...]:
    """Only `all` is a view of the truth. The others take it apart, so they carry no weight."""

    def description(switches: tuple[str, ...]) -> str:
        return f"Only {' and '.join(switches)}".replace("_", " ") if switches else "No pressures"

    return (
        Scenario("all", description="Every pressure"),
        *(
            Scenario(name, _only(name), role="robustness", description=description(switches))
            for name, switches in PRESSURES.items()
        ),
    )


def _candidates(label: str, fishing: Procedure) -> tuple[Candidate, ...]:
    """Fishing as usual, then with each of the three levers, then with all of them."""
    closure = PermanentClosure(inner=fishing)
    return (
        Candidate(label, fishing),
        Candidate("closure", closure),
        Candidate("no-chronic-oiling", Protection(inner=fishing, predator_control=0.0)),
        Candidate("predator-control", Protection(inner=fishing, oiling_cut=0.0)),
        Candidate("all-three", Protection(inner=closure)),
    )


def _below(percent: int) -> Statistic:
    def ends_below(paths: Any) -> Any:
        return paths["colony_adults"][-1] < percent / 100 * paths.parameter("colony.initial_adults")

    return Statistic(
        f"colony_below_{percent}",
        ends_below,
        label=f"Risk that penguins end below {percent}% of the start",
        unit="probability",
        better="lower",
        headline=percent == 50,
        description="Adults in the last year against a threshold of Cecchini 2012, Table B.6.",
    )


def _statistics() -> tuple[Statistic, ...]:
    shared = tuple(
        replace(each, headline=True) if each.name == "colony_adults_final_median" else each
        for each in colony_statistics("colony", "Robben penguins")
    )
    extinction = Statistic(
        "colony_extinction_risk",
        lambda paths: paths["colony_never_oiled_pairs"].min(axis=0) < 10,
        label="Risk of fewer than 10 never-oiled breeding pairs",
        unit="probability",
        better="lower",
        description="The chance that this happens in any year; Cecchini 2012, Table B.17.",
    )
    return (*shared, *map(_below, THRESHOLDS), extinction)
