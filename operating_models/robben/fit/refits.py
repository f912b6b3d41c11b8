"""Best fits of the thesis's variations to its moult counts."""

from collections.abc import Mapping
from typing import Any

from mse import MseError
from mse.fitting import Mode, find_mode
from operating_models.robben.fit.likelihood import RobbenProblem
from operating_models.robben.fit.observations import thesis_observations
from operating_models.robben.shipped import thesis_estimates

# The unpublished tag records are what determine survival, so these keep the values of Table 4.2.
FROM_TAGS = ("alpha", "beta", "gamma", "delta", "sigma_tilde", "sigma_add")


def refit(change: Mapping[str, Any]) -> tuple[RobbenProblem, Mode]:
    """Breeding success, the first numbers, immigration and the yearly effects, under `change`."""
    held = {name: thesis_estimates("mode")[name] for name in FROM_TAGS}
    problem = RobbenProblem(thesis_observations(), 2013, held | dict(change))
    mode = find_mode(problem)
    if not mode.converged:
        raise MseError(f"no best fit of the Robben Island model was found with {dict(change)}")
    return problem, mode
