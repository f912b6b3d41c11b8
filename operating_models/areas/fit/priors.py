"""The priors that two components need beyond those of one."""

from mse import assumed
from operating_models.areas.fleet import AreaFleet
from operating_models.areas.sardine import WestSardine
from operating_models.fish.fit.priors import SardineConstants, lognormal
from operating_models.fish.sardine import Sardine

WHOLE = Sardine()


class AreaConstants(SardineConstants):
    """A name without `south` is the west's, or is shared by both."""

    median_recruitment_prior = lognormal(WHOLE.median_recruitment / 2, 1.0, "half the whole's")
    hinge_prior = lognormal(WHOLE.hinge / 2, 1.0, "half the whole stock's")
    south_recruitment_prior = lognormal(
        WHOLE.median_recruitment / 8, 1.5, "vague, and less than the west's"
    )
    south_hinge_prior = lognormal(WHOLE.hinge / 4, 1.0, "half the west's")
    south_added_sd_prior = lognormal(0.15, 0.7, "error beyond the sampling CV")
    movement_odds_prior = lognormal(0.25, 1.5, "moving over staying, in a median year; vague")
    movement_sd_prior = lognormal(1.0, 0.5, "of the log odds, from year to year")
    movement_correlation = WestSardine().parameters()["movement_correlation"]
    west_preference = AreaFleet().parameters()["west_preference"]
    west_risk_years: tuple[int, ...] = assumed(
        (2007, 2007), "first year, last year", "the lowest western survey since 1985"
    )
