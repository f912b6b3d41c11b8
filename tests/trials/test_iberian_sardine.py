"""The trial against a plain reading of the study, which shares only inputs and deviates with it."""

import numpy as np
import pytest
from scipy.optimize import brentq

from mse.engine.simulator import Simulator
from trials import iberian_sardine

M = np.array([0.98, 0.61, 0.47, 0.40, 0.36, 0.35, 0.32])
WEIGHT = np.array([0, 0.0305, 0.048833, 0.064167, 0.0665, 0.074833, 0.079]) / 1e3
CATCH_WEIGHT = np.array([0.025, 0.048, 0.065, 0.076, 0.084, 0.089, 0.094]) / 1e3
SELECTIVITY = np.array([0.171332, 0.549744, 0.897403, 1, 1, 1, 0.802675])
ASSESSED = 1e3 * np.array([2281720, 2361140, 1002960, 293572, 208522, 91980.2, 98629.5])
BLIM, BLOW, BLOSS = 337_448, 196_334, 112_943
RULES = {
    "rule-1": ("step", BLIM, 0.10, 0.12),
    "rule-2": ("slope", BLIM, 0.085, 0.12),
    "rule-3": ("step", BLOW, 0.027, 0.032),
    "rule-4": ("slope", BLOW, 0.023, 0.032),
    "rule-5": ("step", BLIM, 0.083, 0.10),
    "rule-6": ("slope", BLIM, 0.071, 0.10),
}


def aged(alive, recruits):
    return np.array([recruits, *alive[:5], alive[5] + alive[6]])


def baranov(numbers, f):
    """Fish caught, and survivors, at a mean F over ages 2-5."""
    fishing = f * SELECTIVITY / SELECTIVITY[2:6].mean()
    survivors = numbers * np.exp(-M - fishing)
    return (numbers - survivors) * fishing / (M + fishing), survivors


def advice(rule, numbers, tac, recruits):
    shape, reference, low, high = rule
    numbers = np.array([recruits, *numbers[1:]])
    f = brentq(lambda f: baranov(numbers, f)[0] @ CATCH_WEIGHT - tac, 0, 20)
    numbers = aged(baranov(numbers, f)[1], recruits)
    biomass = numbers @ WEIGHT

    def spare(f):
        return aged(baranov(numbers, f)[1], recruits) @ WEIGHT - 1.051 * biomass

    if biomass < BLOSS:
        f = 0
    elif shape == "slope":
        f = np.interp(biomass, [BLOSS, reference], [low, high])
    elif biomass >= 0.8 * reference:
        f = high
    else:
        f = low if spare(low) >= 0 else 0 if spare(0) <= 0 else brentq(spare, 0, low)
    return baranov(numbers, f)[0] @ CATCH_WEIGHT


def future(rule, hypothesis, start, past_recruits, deviates):
    """Biomass and catch in 2019-2048."""
    caught = baranov(ASSESSED, 0.179748 * SELECTIVITY[2:6].mean())[0]
    numbers = aged((start * np.exp(-M / 2) - caught) * np.exp(-M / 2), 0)
    recruits, tac, reached, years = [*past_recruits, start[0]], 14_060, False, []
    for z in deviates:
        biomass = numbers @ WEIGHT
        reached |= biomass >= BLIM
        if {"low": False, "med": True, "mix": biomass > BLIM, "lowmed": reached}[hypothesis]:
            numbers[0] = 33_982 * min(biomass, BLIM) * np.exp(0.5339 * z)
        else:
            numbers[0] = 30_371 * min(biomass, BLOW) * np.exp(0.3859 * z)
        midyear = numbers * np.exp(-M / 2)
        caught = midyear * SELECTIVITY * tac / (midyear * SELECTIVITY @ CATCH_WEIGHT)
        years.append((biomass, tac))
        tac = advice(rule, numbers, tac, np.exp(np.log(recruits[-5:]).mean()))
        recruits.append(numbers[0])
        numbers = aged((midyear - caught) * np.exp(-M / 2), 0)
    return np.array(years[1:])


@pytest.mark.parametrize("hypothesis", iberian_sardine.HYPOTHESES)
def test_every_rule_follows_the_study_year_by_year(hypothesis):
    trial, replicates = iberian_sardine.trial(), 3
    simulator = Simulator(trial, hypothesis)
    assert simulator.compile() == []
    deviates = np.random.default_rng(1).normal(size=(32, replicates))
    block = simulator.block(range(replicates), {"stock.recruitment_noise": deviates})
    past = [trial.history["stock_estimated_recruits"][year] for year in range(2013, 2017)]
    for label, rule in RULES.items():
        paths = block.run(label)
        for each, start in enumerate(paths.parameter("stock.numbers_at_start").T):
            found = np.column_stack([paths[f"stock_{s}"][:, each] for s in ("biomass", "catch")])
            expected = future(rule, hypothesis, start, past, deviates[1:, each])
            np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-3)
