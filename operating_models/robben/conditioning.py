"""Make the colony's shipped draws: `python -m operating_models.robben.conditioning`.

The thesis's tag records and posterior draws are unpublished. Its estimates stand in for the tag
records, as priors centred on Table 4.2 and as wide as Table 4.3, and the moult counts then give
each draw a past that agrees with its parameters.
"""

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from mse.fitting import Array, find_mode, fit
from operating_models.data import FOLDER
from operating_models.robben import dynamics
from operating_models.robben.colony import RobbenColony
from operating_models.robben.fit.likelihood import Realisation, RobbenProblem
from operating_models.robben.fit.observations import thesis_observations
from operating_models.robben.shipped import UNCERTAIN, thesis_estimates

DRAWS = 200
INTERVAL_IN_SDS = 3.29  # from the 5th to the 95th percentile


class InformedProblem(RobbenProblem):
    """The thesis's fit, with lognormal priors from its results in place of its tag records."""

    def __init__(self) -> None:
        held = {
            name: mode for name, mode in thesis_estimates("mode").items() if name not in UNCERTAIN
        }
        super().__init__(thesis_observations(), 2013, held)

    def terms_of(self, state: Realisation) -> dict[str, Array]:
        mode, low, high = map(thesis_estimates, ("mode", "p05", "p95"))
        deviates = [
            INTERVAL_IN_SDS
            * np.log(state.named[name] / mode[name])
            / np.log(high[name] / low[name])
            for name in UNCERTAIN
        ]
        return super().terms_of(state) | {"thesis": (np.stack(deviates) ** 2).sum(axis=0) / 2}


def state_at_thesis_estimates() -> dict[str, Array]:
    """The start of 2013, with Table 4.2 held and only the yearly effects fitted."""
    problem = RobbenProblem(thesis_observations(), 2013, thesis_estimates("mode"))
    return problem.columns(find_mode(problem).values)


def matched_curves() -> dict[str, float]:
    """The other curves, by least squares to the logistic's logarithm at the real prey levels."""
    colony = RobbenColony()
    prey = thesis_observations().sardine / colony.prey_scale
    target = dynamics.mortality_curve(colony, prey)
    line = least_squares(
        lambda x: np.log(dynamics.broken_line_curve(prey, *x) / target), [0.1, 0.5, 0.3]
    )
    fixed = colony.power_n, colony.power_floor
    power = least_squares(
        lambda x: np.log(dynamics.inverse_power_curve(prey, x[0], x[1], *fixed) / target),
        [0.1, 0.3],
    )
    names = "line_level", "line_rise", "line_break", "power_u", "power_v"
    return dict(zip(names, [*line.x, *power.x], strict=True))


def main() -> None:
    problem = InformedProblem()
    result = fit(problem, progress=print)
    print(result.summary().to_string(), result.verdict, sep="\n")
    if not result.converged:
        raise SystemExit("The shipped draws are unchanged.")
    state = problem.realise(result.draws(DRAWS))
    columns = {name: state.named[name] for name in UNCERTAIN}
    success = problem.colony.maximum_success * state.success_shares
    for name, yearly in ("effect", state.effects), ("success", success):
        columns |= {
            f"{name}_{year}": row for year, row in zip(problem.data.years, yearly, strict=True)
        }
    header = (
        "# source: python -m operating_models.robben.conditioning\n"
        "# units: as in docs/robben.md; effect_Y is X of eq. 4.8; success_Y is chicks per female\n"
    )
    text = pd.DataFrame(columns).round(3).to_csv(index=False, lineterminator="\n")
    (FOLDER / "robben_draws.csv").write_text(header + text, encoding="utf-8")
    print("Defaults of RobbenColony:", state_at_thesis_estimates(), matched_curves(), sep="\n")


if __name__ == "__main__":
    main()
