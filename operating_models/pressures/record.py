"""A stand-in for the thesis's unpublished stratum series, 1987-2009.

Zone 1, within 15 nautical miles of the island, holds May recruits. Zone 2, the wider coast, holds
November spawners. Only the least, median and greatest biomass of each are published (Cecchini 2012,
Table 7.14), so the west-coast surveys (Robinson 2013, Table 2.15) are scaled to match those.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from operating_models.data import by_year, table

YEARS = range(1987, 2010)
SARDINE_ENERGY, ANCHOVY_ENERGY = 8.59, 6.74


def survey(column: str) -> NDArray[np.float64]:
    """A column of the west-coast surveys, in tonnes."""
    values = by_year("west_coast_surveys", column)
    return np.array([values[year] for year in YEARS])


def landmarks(values: NDArray[Any]) -> tuple[float, ...]:
    """The least, the median and the greatest."""
    return float(values.min()), float(np.median(values)), float(values.max())


def published_landmarks(zone: str) -> tuple[float, ...]:
    """The same for a zone, over the thesis's ten resamplings of its series."""
    samples = table("pressure_food_samples")
    return (
        float(samples[f"{zone}_min"].min()),
        float(np.median(samples[f"{zone}_median"])),
        float(samples[f"{zone}_max"].max()),
    )


def zone_1_biomass(recruits: float, coast: tuple[float, ...], zone: tuple[float, ...]) -> float:
    """Tonnes in Zone 1: straight lines through the landmarks, and in proportion beyond them."""
    if recruits < coast[0]:
        return recruits * zone[0] / coast[0]
    if recruits < coast[1]:
        return zone[0] + (recruits - coast[0]) * (zone[1] - zone[0]) / (coast[1] - coast[0])
    if recruits < coast[2]:
        return zone[1] + (recruits - coast[1]) * (zone[2] - zone[1]) / (coast[2] - coast[1])
    return recruits * zone[2] / coast[2]


def energy(sardine: Any, anchovy: Any, per_sardine: float, per_anchovy: float) -> Any:
    """Gigajoules, from tonnes and kilojoules per gram (Cecchini 2012, Table B.20)."""
    return sardine * per_sardine + anchovy * per_anchovy


COAST_RECRUITS = landmarks(survey("may_total"))
ZONE_1_RECRUITS = published_landmarks("zone_1")
ZONE_2_SHARE = published_landmarks("zone_2")[1] / landmarks(survey("november_total"))[1]

ZONE_1 = np.array(
    [zone_1_biomass(recruits, COAST_RECRUITS, ZONE_1_RECRUITS) for recruits in survey("may_total")]
)
ZONE_2 = ZONE_2_SHARE * energy(
    survey("november_sardine"), survey("november_anchovy"), SARDINE_ENERGY, ANCHOVY_ENERGY
)
