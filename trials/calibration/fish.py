"""Set the fish models' unpublished values: `python -m trials.calibration.fish`, about a minute.

Eight values are fitted to twelve of OMP-08's published results. Then two values of the 2012
sardine are fitted to the four shares of Robinson 2013, Table 5.3. The seed is not the one that
trials and checks use, and no penguin rule is run.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from operating_models.data import FOLDER
from operating_models.fish.anchovy import hinge_for
from trials.fishery import sardine_2012
from trials.published import omp08, omp13

SEED = 2007
FIRST_GUESS = {
    "sardine.plateau_spread": 0.4,
    "sardine.hinge_spread": 0.25,
    "sardine.variability_spread": 0.4,
    "anchovy.median_recruitment": 200e9,
    "anchovy.plateau_spread": 0.45,
    "anchovy.hinge_spread": 0.4,
    "anchovy.recruitment_correlation": 0.2,
    "fleet.shoaling": 0.2,
}
FIRST_GUESS_2012 = {"sardine_2012.biomass": 1e6, "sardine_2012.median_recruitment": 50e9}

# OMP-08 was tuned to risks just under its limits. A limit must be met, not merely neared, so a risk
# is aimed this far under it, about one Monte Carlo standard error, and may miss by no more.
RISK_MARGIN = 0.003

Values = Mapping[str, float]


def main() -> None:
    values = solve(misses_2006, FIRST_GUESS)
    values |= solve(lambda guess: misses_2012(guess, values), FIRST_GUESS_2012)
    lines = [
        "# source: written by python -m trials.calibration.fish",
        "# units: those of each parameter",
        "parameter,value",
        *(f"{parameter},{value:g}" for parameter, value in values.items()),
    ]
    (FOLDER / "fish_calibration.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    print(*lines[2:], sep="\n")


def solve(misses: Callable[[Values], list[float]], first_guess: Values) -> dict[str, float]:
    """The positive values, to three figures, that make the misses smallest.

    Percentiles of a sample are rough at small scales, so slopes are taken over wide steps.
    """
    start = np.array(list(first_guess.values()))

    def named(logs: NDArray[np.float64]) -> dict[str, float]:
        return dict(zip(first_guess, (start * np.exp(logs)).tolist(), strict=True))

    def residuals(logs: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.array(misses(named(logs)))

    def slopes(logs: NDArray[np.float64], step: float = 0.1) -> NDArray[np.float64]:
        here = residuals(logs)
        return np.transpose([residuals(logs + d) - here for d in step * np.eye(len(logs))]) / step

    fit = least_squares(residuals, np.zeros(len(start)), slopes, x_scale=0.3, ftol=0.1, xtol=0.01)
    if np.abs(fit.fun).max() > 1:
        raise SystemExit(f"nothing written: {named(fit.x)} still misses by {fit.fun} tolerances")
    return {parameter: float(f"{value:.3g}") for parameter, value in named(fit.x).items()}


def settings_for(values: Values) -> dict[str, float]:
    return {**values, "anchovy.hinge": hinge_for(values["anchovy.median_recruitment"])}


def misses_2006(values: Values) -> list[float]:
    """How far each calibration figure is from its target, in tolerances."""
    trial = replace(omp08.comparison(), seed=SEED, settings=settings_for(values))
    return [
        (ours - figure.published + RISK_MARGIN) / RISK_MARGIN
        if figure.statistic.endswith("risk")
        else (ours - figure.published) / figure.tolerance
        for figure, ours in omp08.measure(trial).items()
        if figure.is_target
    ]


def misses_2012(values: Values, earlier: Values) -> list[float]:
    sardine = sardine_2012(
        values["sardine_2012.biomass"], values["sardine_2012.median_recruitment"]
    )
    trial = omp13.comparison()
    models = tuple(sardine if model.name == "sardine" else model for model in trial.models)
    ours = omp13.measure(replace(trial, models=models, seed=SEED, settings=settings_for(earlier)))
    return [
        (ours[scenario, candidate, "scarce"] - share) / omp13.TOLERANCE
        for (scenario, candidate), share in omp13.SCARCE_YEARS.items()
    ]


if __name__ == "__main__":
    main()
