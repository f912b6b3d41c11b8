"""What a fit of the Robben Island model estimates, within what limits, and what it holds fixed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mse import MseError, published, suggest
from mse.components import Component, Parameter
from mse.fitting import Unknown
from mse.notices import spans
from operating_models.robben.colony import ANCHOVY, FIXED, RobbenColony
from operating_models.robben.fit.observations import SHIPPED, Observations
from operating_models.robben.past import IMMIGRATION

# The uniform priors of Robinson 2013, Table 4.2. It has none for the last two curves.
GENERAL = (
    Unknown("log_initial_numbers", 7.0, 1, 10),
    Unknown("initial_decay", 0.2, 0, 3),
    Unknown("sigma_add", 0.05, 0, 1),
    Unknown("sigma_tilde", 0.05, 0.001, 0.5, spread=True),
    Unknown("eta", 0.5, 0, 1),
)
CURVES = {
    "logistic": (
        Unknown("alpha", 0.1, 0, 1),
        Unknown("beta", 0.5, 0, 1),
        Unknown("gamma", 0.2, 0, 1),
        Unknown("delta", 0.05, 0, 1),
    ),
    "broken-line": (
        Unknown("line_level", 0.1, 0, 1),
        Unknown("line_rise", 0.5, 0, 1),
        Unknown("line_break", 0.3, 0, 1),
    ),
    "inverse-power": (Unknown("power_u", 0.1, 0, 1), Unknown("power_v", 0.3, 0, 1)),
}
PAIRS = (Unknown("pairs_per_female", 1.0, 0.2, 5), Unknown("pairs_sd", 0.15, 0.05, 1))  # assumed
OWN_TRANSIENTS = ((1990,), (1991,), (1992,), (1994,), (2000,), (2001, 2002, 2003))
COLONY_CONSTANTS = (
    "curve",
    "power_n",
    "power_floor",
    "prey_scale",
    "minimum_mortality",
    "maximum_success",
    "breeding_age",
    "counted_share",
)


class Constants(Component):
    """Fixed values that matter only in the fit."""

    juvenile_detectability: float = published(1.0, "ratio", FIXED, low=0.01)
    sigma_j: float = published(0.1, "", FIXED, low=0.001)
    sigma_h: float = published(0.1, "proportion", FIXED, low=0.001, high=0.28)
    delta_prior_middle: float = published(0.02, "proportion", FIXED)
    delta_prior_width: float = published(0.005, "proportion", FIXED, low=1e-4)
    overdispersion: float = published(5.57, "", FIXED, low=0.01)
    oil_deaths_factor: float = published(1.0, "ratio", "Robinson 2013, Table 5.2", low=0)


def transient_group(year: int) -> str:
    """The transient mortality, numbered as in Table 4.2, of birds banded in a year."""
    own = [number for number, years in enumerate(OWN_TRANSIENTS, 2) if year in years]
    return f"transience_{own[0] if own else 1}"


class Assumptions:
    """The user's settings, sorted out. Setting an estimated parameter holds it at that value.

    Counts alone hardly determine `sigma_tilde`, so without tag records it is held at the thesis's
    estimate, unless it is set to "estimate". So is `eta` if no juveniles were counted either.
    Breeding follows anchovy only if `success_slope` is given a value, or "estimate".
    """

    def __init__(self, data: Observations, settings: Mapping[str, Any]) -> None:
        settings = {path.removeprefix("robben."): value for path, value in settings.items()}
        self.notes = list(data.notes)
        if np.isnan(data.juvenile_share).all() and data.tags is None and "eta" not in settings:
            settings["eta"] = eta = RobbenColony().eta
            self.notes.append(f"With no counts of juveniles, eta is held at {eta} (Robinson 2013).")
        if data.tags is None and "sigma_tilde" not in settings:
            settings["sigma_tilde"] = RobbenColony().sigma_tilde
            self.notes.append(
                f"With no tag records, sigma_tilde is held at {settings['sigma_tilde']} "
                "(Robinson 2013); setting robben.sigma_tilde=estimate frees it."
            )
        follows_anchovy = "success_slope" in settings
        if follows_anchovy and (unknown := spans(set(data.years) - ANCHOVY.keys())):
            self.notes.append(f"The anchovy recruits of {unknown} are taken to be the usual.")
        for name in "sigma_tilde", "eta", "success_slope":
            if settings.get(name) == "estimate":
                del settings[name]
        self.constants = Constants()
        self.constants = self.constants.replace(_among(settings, self.constants.parameters()), "")
        colony = RobbenColony().replace(_among(settings, COLONY_CONSTANTS), "")
        estimable = {unknown.name: unknown for unknown in _estimable(data, colony.curve)}
        if follows_anchovy:
            estimable["success_slope"] = Unknown("success_slope", 0.0, -1, 1)
        known = [
            SHIPPED,
            "success_slope",
            *estimable,
            *COLONY_CONSTANTS,
            *self.constants.parameters(),
        ]
        for name in settings.keys() - known:
            raise MseError(f"{name} is not a parameter of this fit; {suggest(name, known)}")
        self.held = {
            name: Parameter(0.0, low=unknown.low, high=unknown.high).checked(settings[name], name)
            for name, unknown in estimable.items()
            if name in settings
        }
        self.unknowns = [unknown for name, unknown in estimable.items() if name not in settings]
        self.colony = colony.replace(_among(settings, colony.parameters()), "")


def _estimable(data: Observations, curve: str) -> list[Unknown]:
    unknowns = [*GENERAL, *CURVES[curve]]
    for name, period in IMMIGRATION.items():
        if set(period) & set(data.years[:-1]):
            unknowns.append(Unknown(name, 5.0, -4, 10))
    if data.pairs is not None:
        unknowns += PAIRS
    if data.tags is not None:
        banded = zip(data.tags.years, data.tags.banded, strict=True)
        groups = sorted({transient_group(year) for year, birds in banded if birds})
        unknowns += [Unknown(group, 0.3, 0, 5) for group in groups]
        unknowns += [Unknown(f"resighting_{year + 1}", 0.3, 0, 1) for year in data.tags.years]
    return unknowns


def _among(settings: Mapping[str, Any], names: Any) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if name in names}
