"""The statistics by which sardine, anchovy and penguin outcomes are judged."""

from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse import Statistic
from mse.statistics import total_over_years, variation_over_years

Values = Callable[[Any], NDArray[Any]]

SPECIES = ("sardine", "anchovy")
OMP08_RISK_LIMITS = {"sardine": 0.18, "anchovy": 0.10}
"""The risks that OMP-08 was tuned to stay under."""

LOW_PREY = 0.25
"""Penguin mortality rises below this share of the peak prey biomass (Robinson 2013, fig. 5.5)."""

_SUMMARIES: dict[str, tuple[Any, str]] = {
    "mean": ("mean", "mean"),
    "median": ("median", "median"),
    "p05": (0.05, "5th percentile"),
}


def fishery_statistics(
    risk_limits: Mapping[str, float] = OMP08_RISK_LIMITS,
) -> tuple[Statistic, ...]:
    """Risk, catch and final biomass of sardine, anchovy and the two together."""
    statistics = [_risk(species, risk_limits.get(species)) for species in SPECIES]
    for species in SPECIES:
        statistics += _catch(species)
    statistics.append(
        Statistic(
            "total_catch_cumulative_mean",
            lambda paths: sum(total_over_years(paths[f"{name}_catch"]) for name in SPECIES),
            label="Total catch over all years",
            unit="tonnes",
            better="higher",
            description="Directed sardine and anchovy catch added up over the projection.",
        )
    )
    for species in SPECIES:
        statistics += _biomass(species, [species])
    return (*statistics, *_biomass("total", SPECIES))


def colony_statistics(
    name: str,
    label: str | None = None,
    *,
    prey: bool = True,
    headline: bool = True,
    from_first_year: bool = False,
) -> tuple[Statistic, ...]:
    """How one penguin colony fares, from the series `{name}_adults` and `{name}_prey`.

    Ratios are taken within each replicate, as in MCM/2010/SWG-PEL/35, figure 13.

    Args:
        name: The colony's model.
        label: What tables call the birds; "Robben penguins" for `robben` unless given.
        prey: Whether the colony has a prey index.
        headline: Whether the default table shows this colony.
        from_first_year: Measure change from the first managed year, not from the year before it.
    """
    birds = label or f"{name.replace('_', ' ').title()} penguins"
    adults = f"{name}_adults"

    ten_years = 11 if from_first_year else 10

    def at_start(paths: Any) -> NDArray[np.float64]:
        return paths[adults][0] if from_first_year else paths.before(adults)

    def after_ten_years(paths: Any) -> NDArray[np.float64]:
        return paths[adults][ten_years - 1]

    def final(paths: Any) -> NDArray[np.float64]:
        return paths[adults][-1]

    statistics = [
        *_summaries(
            f"{name}_ratio_10y",
            lambda paths: _ratio(after_ten_years(paths), at_start(paths)),
            f"{birds} after 10 years, relative to the start",
            ["median", "p05"],
            headline="median" if headline else None,
            unit="ratio",
            description="Adults after ten years over adults at the start; 1 is no change.",
            years_needed=ten_years,
        ),
        *_summaries(
            f"{name}_ratio_10y_no_fishing",
            lambda paths: _ratio(after_ten_years(paths), after_ten_years(paths.twin)),
            f"{birds} after 10 years, relative to no fishing",
            ["median", "p05"],
            headline="median" if headline else None,
            unit="ratio",
            description="Adults after ten years over those in the same replicate without fishing.",
            years_needed=ten_years,
        ),
        Statistic(
            f"{name}_decline_risk",
            lambda paths: final(paths) < at_start(paths),
            label=f"Risk that {birds} end fewer than they start",
            unit="probability",
            better="lower",
            headline=headline,
            description="The chance of fewer adults in the last year than at the start.",
        ),
        Statistic(
            f"{name}_adults_final_mean",
            final,
            label=f"{birds} at the end, mean",
            unit="birds",
            better="higher",
            cost="total_catch_cumulative_mean",
            cost_label=f"{birds}: tonnes given up per penguin gained",
            description="Adults in the last year.",
        ),
        *_summaries(
            f"{name}_adults_final",
            final,
            f"{birds} at the end",
            ["median", "p05"],
            unit="birds",
            description="Adults in the last year.",
        ),
        *_summaries(
            f"{name}_ratio_final",
            lambda paths: _ratio(final(paths), at_start(paths)),
            f"{birds} at the end, relative to the start",
            ["median"],
            unit="ratio",
            description="Adults in the last year over adults at the start; 1 is no change.",
        ),
        *_summaries(
            f"{name}_ratio_final_no_fishing",
            lambda paths: _ratio(final(paths), final(paths.twin)),
            f"{birds} at the end, relative to no fishing",
            ["median"],
            unit="ratio",
            description="Adults in the last year over those in the same replicate without fishing.",
        ),
    ]
    if prey:
        statistics.append(
            Statistic(
                f"{name}_low_prey_share",
                lambda paths: paths[f"{name}_prey"] < LOW_PREY,
                label=f"Years of scarce food for {birds}",
                unit="proportion",
                better="lower",
                description="The share of years with prey under a quarter of its past maximum.",
            )
        )
    return tuple(statistics)


def _risk(species: str, limit: float | None) -> Statistic:
    def falls_below(paths: Any) -> NDArray[np.bool_]:
        lowest = paths[f"{species}_biomass"].min(axis=0)
        return lowest < paths.parameter(f"{species}.risk_threshold")

    return Statistic(
        f"{species}_risk",
        falls_below,
        label=f"{species.title()} risk",
        unit="probability",
        better="lower",
        limit=limit,
        headline=True,
        description="The chance that November biomass ever falls below its risk threshold.",
        threshold=(f"{species}_biomass", f"{species}.risk_threshold"),
    )


def _catch(species: str) -> list[Statistic]:
    def catch(paths: Any) -> NDArray[np.float64]:
        return paths[f"{species}_catch"]

    def exceptional(paths: Any) -> NDArray[np.bool_]:
        return paths[f"{species}_exceptional"] > 0

    return [
        *_summaries(
            f"{species}_catch",
            catch,
            f"{species.title()} catch",
            ["mean", "median", "p05"],
            headline="mean",
            unit="tonnes",
            description="Yearly directed catch, over all years and replicates.",
        ),
        Statistic(
            f"{species}_catch_variation",
            lambda paths: variation_over_years(catch(paths)),
            label=f"{species.title()} catch, yearly change",
            unit="proportion",
            better="lower",
            headline=True,
            description="The mean change in catch from one year to the next, over the mean catch.",
            years_needed=2,
        ),
        Statistic(
            f"{species}_shut_share",
            lambda paths: paths[f"{species}_tac"] <= 0,
            label=f"Years with the {species} fishery shut",
            unit="proportion",
            better="lower",
            description="The share of years whose final TAC is 0.",
        ),
        Statistic(
            f"{species}_exceptional_share",
            exceptional,
            label=f"Years of exceptional circumstances, {species}",
            unit="proportion",
            better="lower",
            description="The share of years in which the procedure declares them.",
        ),
    ]


def _biomass(name: str, stocks: Iterable[str]) -> list[Statistic]:
    series = [f"{species}_biomass" for species in stocks]

    def final(paths: Any) -> Any:
        return reduce(np.add, [paths[biomass][-1] for biomass in series])

    return [
        *_summaries(
            f"{name}_biomass_final",
            final,
            f"{name.title()} biomass at the end",
            ["median", "p05"],
            unit="tonnes",
            description="November biomass in the last year.",
        ),
        *_summaries(
            f"{name}_biomass_ratio_no_fishing",
            lambda paths: _ratio(final(paths), final(paths.twin)),
            f"{name.title()} biomass at the end, relative to no fishing",
            ["median", "p05"],
            unit="ratio",
            description="Biomass in the last year over that in the same replicate without fishing.",
        ),
    ]


def _ratio(top: NDArray[np.float64], bottom: NDArray[np.float64]) -> NDArray[np.float64]:
    """Less than one bird or tonne counts as one, so that an extinction has a finite ratio."""
    return np.maximum(top, 1.0) / np.maximum(bottom, 1.0)


def _summaries(
    name: str,
    values: Values,
    label: str,
    endings: list[str],
    headline: str | None = None,
    **details: Any,
) -> list[Statistic]:
    """Several summaries of one quantity of which more is better."""
    return [
        Statistic(
            f"{name}_{ending}",
            values,
            _SUMMARIES[ending][0],
            label=f"{label}, {_SUMMARIES[ending][1]}",
            better="higher",
            headline=ending == headline,
            **details,
        )
        for ending in endings
    ]
