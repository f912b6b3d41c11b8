"""Sardine as two components from November 2012, so that where the fleet fishes can matter."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mse import Candidate, Draws, Statistic, Trial, derived
from operating_models.areas.fleet import AreaFleet
from operating_models.areas.sardine import SouthSardine, WestSardine, WholeCoast
from operating_models.areas.shipped import SOURCE, shipped_draws
from operating_models.robben.west_coast import WestCoast
from procedures.areas import AreaSplit
from trials.fishery import fishery_2012
from trials.islands import with_islands
from trials.robben import with_robben


def fish() -> Trial:
    """West and south sardine with anchovy, managed over 2013-2032."""
    single, columns = fishery_2012(), shipped_draws()
    fleet, _, anchovy = single.models

    def medians(model: str) -> dict[str, Any]:
        return {
            path.partition(".")[2]: derived(
                np.median(column, axis=0).tolist(), source=f"the median of {SOURCE}"
            )
            for path, column in columns.items()
            if path.partition(".")[0] == model
        }

    return replace(
        single,
        name="west-south-fish",
        description="West and south sardine with anchovy, managed over 2013-2032.",
        models=(
            AreaFleet(managed_from=fleet.parameters()["managed_from"]),
            WestSardine(**medians("sardine_west")),
            SouthSardine(**medians("sardine_south")),
            WholeCoast(**medians("sardine")),
            anchovy,
        ),
        draws=(Draws("sardine", columns, f"derived: {SOURCE}"),),
        candidates=(
            *single.candidates,
            Candidate("omp13-west-50", AreaSplit(west_share=0.5)),
            Candidate("omp13-west-20", AreaSplit(west_share=0.2)),
        ),
        statistics=(*single.statistics, *_area_statistics()),
    )


def trial() -> Trial:
    """Interim OMP-13 split between west and south, with Robben's penguins fed by the west."""
    base = with_robben(fish())
    base = replace(
        base,
        name="west-south",
        description="Interim OMP-13 split between west and south sardine, with Robben's penguins.",
        models=tuple(model for model in base.models if not isinstance(model, WestCoast)),
    )
    return with_islands(base, {"robben": "robben"}, sardine_catch="sardine_catch_like_west")


def _area_statistics() -> Iterator[Statistic]:
    biomass, threshold = "sardine_west_biomass", "sardine_west.risk_threshold"
    yield Statistic(
        "sardine_west_risk",
        lambda paths: paths[biomass].min(axis=0) < paths.parameter(threshold),
        label="West sardine risk",
        unit="probability",
        better="lower",
        headline=True,
        description="The chance that November biomass in the west ever falls below its threshold.",
        threshold=(biomass, threshold),
    )
    for area in "west", "south":
        yield from _catch_and_biomass(area)


def _catch_and_biomass(area: str) -> Iterator[Statistic]:
    yield Statistic(
        f"sardine_{area}_catch_mean",
        lambda paths: paths[f"sardine_{area}_catch"],
        label=f"{area.title()} sardine catch, mean",
        unit="tonnes",
        better="higher",
        headline=area == "west",
        description=f"Yearly directed catch in the {area}, over all years and replicates.",
    )
    yield Statistic(
        f"sardine_{area}_biomass_final_median",
        lambda paths: paths[f"sardine_{area}_biomass"][-1],
        "median",
        label=f"{area.title()} sardine biomass at the end, median",
        unit="tonnes",
        better="higher",
        description="November biomass in the last year.",
    )
