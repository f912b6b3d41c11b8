"""The power simulation against refitting every replicate and horizon with statsmodels."""

import sys
import time

import numpy as np
from numpy.typing import NDArray
from statsmodels.regression.linear_model import OLS

from trials.closures.estimates import fishing_effect
from trials.closures.power import BLOCK, LEVEL, REPLICATES, Experiment, experiment
from trials.closures.refits import significant
from trials.closures.regression import Fit

TARGET = 100


def refit_each(fit: Fit, planned: Experiment, replicates: range) -> NDArray[np.float64]:
    """t and p by (island, horizon, replicate), with a dummy variable for every year and series."""
    past, count = fit.design.rows, len(planned.islands)
    names = list(past["series"].unique())
    years = np.r_[past["year"], np.repeat(planned.years, count)]
    series = np.r_[past["series"].map(names.index), np.tile(planned.series, len(planned.years))]
    islands = np.r_[
        past["island"].map(planned.islands.index), np.tile(range(count), len(planned.years))
    ]
    past_fishing = past["fishing"] / planned.unit[islands[: len(past)]]
    fishing, response = planned.future(replicates)
    results = np.empty((2, *fishing.shape))
    for horizon in range(len(planned.years)):
        used = len(past) + count * (horizon + 1)
        year_dummies = np.equal.outer(years[:used], np.unique(years[:used])[1:])
        dummies = np.c_[year_dummies, np.equal.outer(series[:used], range(len(names)))]
        at_island = np.equal.outer(islands[:used], range(count))
        for column in range(len(replicates)):
            catch = np.r_[past_fishing, fishing[..., column].T.ravel()][:used]
            outcome = np.r_[past["response"], response[..., column].T.ravel()][:used]
            result = OLS(outcome, np.c_[dummies, at_island * catch[:, None]]).fit()
            results[:, :, horizon, column] = result.tvalues[-count:], result.pvalues[-count:]
    return results


def main(replicates: int = REPLICATES) -> None:
    # The eastern pair has the shortest past, which gives statsmodels its smallest matrices.
    fit = fishing_effect("path", "sardine", 20, "random", "east")
    planned, numbers = experiment(fit), range(replicates)
    planned.test(range(1))
    times = []
    for _ in range(5):
        started = time.perf_counter()
        blocks = [planned.test(numbers[start:][:BLOCK]) for start in numbers[::BLOCK]]
        verdicts = np.concatenate([significant(*block, LEVEL) for block in blocks], axis=-1)
        times.append(time.perf_counter() - started)
    started = time.perf_counter()
    statistics, p = refit_each(fit, planned, numbers)
    slow, fast = time.perf_counter() - started, float(np.median(times))
    gap = np.abs(np.concatenate([block[0] for block in blocks], axis=-1) - statistics).max()
    differing = int((verdicts != (p < LEVEL)).sum())
    print(f"{replicates} replicates by {len(planned.years)} horizons")
    print(f"statsmodels {slow:.2f} s, ours {fast:.4f} s: ratio {slow / fast:.0f}, target {TARGET}")
    print(f"largest difference in t {gap:.1e}; verdicts that differ {differing}, target 0")
    if differing or slow / fast < TARGET:
        sys.exit(1)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
