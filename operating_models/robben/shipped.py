"""The thesis's estimates, and the draws that `conditioning` made from them and the moult counts."""

from types import SimpleNamespace

import numpy as np

from mse import MseError
from operating_models.data import by_year, table
from operating_models.robben import dynamics
from operating_models.robben.colony import RobbenColony
from operating_models.robben.past import Array, replay

PROJECTED = ("eta", "alpha", "beta", "gamma", "delta")
UNCERTAIN = (*PROJECTED, "log_initial_numbers", "initial_decay")
YEARS = range(1988, 2013)
START_YEARS = range(2001, 2014)  # the projection knows nothing of the immigration and oil before


def thesis_estimates(column: str) -> dict[str, float]:
    """Robinson 2013: the `mode` of Table 4.2, or `p05`, `median` or `p95` of Table 4.3."""
    estimates = table("robben_estimates")
    return dict(zip(estimates["parameter"].tolist(), estimates[column].tolist(), strict=True))


def shipped_draws(start_year: int) -> dict[str, Array]:
    """Parameters, and the state on 1 January of a year, as (points,) or (ages, points)."""
    if start_year not in START_YEARS:
        raise MseError(
            f"the Robben Island colony starts from {START_YEARS[0]} to {START_YEARS[-1]}, not in "
            f"{start_year}; for a later start, fit it to later counts with mse fit robben"
        )
    colony, draws = RobbenColony(), table("robben_draws")
    sardine = by_year("sardine_november_survey", "west")
    prey = np.array([[sardine[year] / colony.prey_scale] for year in YEARS])
    curve = dynamics.mortality_curve(SimpleNamespace(curve=colony.curve, **draws), prey)
    effects = np.array([draws[f"effect_{year}"] for year in YEARS])
    past = replay(
        YEARS,
        thesis_estimates("mode") | draws,
        dynamics.natural_mortality(colony.minimum_mortality, curve, effects),
        np.array([draws[f"success_{year}"] for year in YEARS]),
        colony.breeding_age,
    )
    deviates = effects / dynamics.mortality_spread(curve, colony.sigma_tilde)
    return {name: draws[name] for name in PROJECTED} | past.state(start_year, deviates)
