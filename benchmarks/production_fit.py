"""The cost of the Schaefer fit inside a closed loop, beside the same fits by scipy."""

import time
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

import mse
from benchmarks.measuring import report
from mse.engine import Simulator
from operating_models.general.stock import AgeStructuredStock
from procedures import IndexRule, SurplusProduction, fit_schaefer

PAST, MANAGED, REPLICATES, COMPARED = 30, 20, 500, 40

STOCK = AgeStructuredStock(
    age=(1, 2, 3, 4, 5, 6),
    natural_mortality=(0.3,) * 6,
    weight=(1e-4, 4e-4, 8e-4, 1.1e-3, 1.3e-3, 1.5e-3),
    maturity=(0, 0.5, 1, 1, 1, 1),
    selectivity=(0.1, 0.6, 1, 1, 1, 1),
    unfished_recruitment=1e8,
    recruitment_sd=0.3,
    survey_sd=0.2,
    past_f=tuple(np.interp(range(PAST), [0, 18, PAST], [0.02, 0.6, 0.15])),
    managed_from=2000 + PAST,
)
TRIAL = mse.Trial("fit", "", (STOCK,), 2000 + PAST, 1999 + PAST + MANAGED, 2000)


def cpu_seconds(rule):
    """For the whole closed loop, with the share of its fits that failed."""
    simulator, times = Simulator(replace(TRIAL, candidates=(mse.Candidate("rule", rule),))), []
    for _ in range(4):  # the first compiles
        started = time.process_time()
        paths = simulator.block(range(REPLICATES)).run("rule")
        times.append(time.process_time() - started)
    return min(times), paths["stock_fit_failed"].mean()


def msy_by_scipy(catches, index):
    def squares(logs):
        r, k = np.exp(logs)
        biomass = [k]
        for catch in catches[:-1]:
            now = biomass[-1]
            biomass.append(max(now + r * now * (1 - now / k) - catch, 1e-3 * k))
        errors = np.log(index / biomass)
        return np.sum((errors - errors.mean()) ** 2)

    start = np.log([0.3, 4 * catches.max() / 0.3])
    return np.exp(minimize(squares, start, method="Nelder-Mead").x).prod() / 4


def main():
    (fitting, failed), (plain, _) = (
        cpu_seconds(SurplusProduction()),
        cpu_seconds(IndexRule(tac=1e4)),
    )
    ours = (fitting - plain) / (REPLICATES * MANAGED) * 1e3

    # Managing from the start lets the past be seen; past_f still decides it.
    stepper = mse.Stepper(replace(TRIAL, first_year=2000), SurplusProduction(), replicates=COMPARED)
    for _ in range(PAST + MANAGED // 2):
        stepper.advance()
    paths = stepper.paths()
    series = list(zip(paths["stock_catch"].T, paths["stock_survey"].T, strict=True))
    started = time.process_time()
    theirs = [msy_by_scipy(*each) for each in series]
    scipy = (time.process_time() - started) / COMPARED * 1e3
    fits = [fit_schaefer(*each) for each in series]
    gaps = [abs(f * k / 2 / msy - 1) for (ok, f, k, _), msy in zip(fits, theirs, strict=True) if ok]

    detail = f"{PAST + 1} to {PAST + MANAGED} years of data; {failed:.1%} of fits failed"
    report("Milliseconds for a fit in the loop", ours, at_most=0.2, detail=detail)
    print(f"ours {ours:.4f} ms, scipy's Nelder-Mead {scipy:.1f} ms: ratio {scipy / ours:.0f}")
    print(f"MSY differs by a median of {np.median(gaps):.1e} and at most {max(gaps):.1e}")


if __name__ == "__main__":
    main()
