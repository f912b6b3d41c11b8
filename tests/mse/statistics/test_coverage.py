"""Over repeated seeds, 95% intervals must hold a truth that is known in closed form."""

import numpy as np
import pytest
from scipy import optimize, stats

from mse.statistics.differences import difference, ratio, replicates_to_resolve
from mse.statistics.estimates import Mixture, critical_value

SEEDS = 300
# Three binomial standard errors either side of 95%, for that many seeds.
NOMINAL = pytest.approx(0.95, abs=3 * (0.95 * 0.05 / SEEDS) ** 0.5)
AT_LEAST = 0.95 - 3 * (0.95 * 0.05 / SEEDS) ** 0.5


def generators():
    return map(np.random.default_rng, range(SEEDS))


def correlated_years(random, replicates=400, years=10):
    """Standard normal, with half the variance shared by all the years of a replicate."""
    return (random.normal(size=replicates) + random.normal(size=(years, replicates))) / 2**0.5


def coverage(estimates, truth):
    values, errors = np.transpose(list(estimates))
    return np.mean(np.abs(values - truth) <= 1.96 * errors + 1e-12)


def held(intervals, truth):
    return np.mean([low - 1e-12 <= truth <= high + 1e-12 for low, high in intervals])


@pytest.fixture(scope="module")
def mixture_of(tally_of):
    def make(*arrays, weights=(1.0,), first=0):
        return Mixture([tally_of(a, ["median"], first).sample("s0") for a in arrays], weights)

    return make


@pytest.mark.parametrize("years", [1, 10])
@pytest.mark.parametrize(
    ("probability", "truth"), [(None, np.exp(0.125)), (0.5, 1.0), (0.05, np.exp(-0.5 * 1.644854))]
)
def test_means_and_quantiles_of_correlated_years(years, probability, truth, mixture_of):
    runs = (mixture_of(np.exp(0.5 * correlated_years(r, years=years))) for r in generators())
    assert coverage((run.estimate(probability) for run in runs), truth) == NOMINAL


def test_quantiles_when_most_replicates_are_only_in_the_sketch(mixture_of):
    runs = (mixture_of(np.exp(correlated_years(r, 2000)), first=9700) for r in generators())
    assert coverage((run.estimate(0.5) for run in runs), 1.0) == NOMINAL


@pytest.mark.parametrize("floor", [-0.1, -0.05, -0.02, 0.0, 0.05])
def test_a_median_at_the_edge_of_a_point_mass(floor, mixture_of):
    runs = (mixture_of(np.maximum(correlated_years(r), floor)) for r in generators())
    assert coverage((run.estimate(0.5) for run in runs), max(floor, 0)) >= AT_LEAST


@pytest.mark.parametrize("risk", [0.001, 0.005, 0.18])
def test_risks_however_rare(risk, tally_of):
    rows = (tally_of(r.random(500) < risk, ["mean"]).summary()[0] for r in generators())
    assert coverage(((row.value, row.se) for row in rows), risk) >= AT_LEAST


@pytest.mark.parametrize("probability", [None, 0.25])
def test_weighted_scenarios_that_share_random_numbers(probability, mixture_of):
    def below(x):
        return 0.3 * stats.norm.cdf(x) + 0.7 * stats.norm.cdf(x, 0.5, 2) - probability

    truth = 0.35 if probability is None else optimize.brentq(below, -5, 5)
    noises = map(correlated_years, generators())
    runs = (mixture_of(z, 0.5 + 2 * z, weights=(0.3, 0.7)) for z in noises)
    assert coverage((run.estimate(probability) for run in runs), truth) == NOMINAL


@pytest.mark.parametrize(
    ("probability", "years", "first"), [(None, 10, 0), (0.5, 1, 0), (0.05, 5, 0), (0.5, 5, 9850)]
)
def test_paired_differences(probability, years, first, mixture_of):
    def paired(random):
        shared, own = (correlated_years(random, 300, years) for _ in range(2))
        other = 0.1 + 0.96 * shared + 0.28 * own
        pair = (mixture_of(10 + values, first=first) for values in (other, shared))
        return difference(*pair, probability)

    differences = [paired(random) for random in generators()]
    assert held((d.interval for d in differences), 0.1) >= AT_LEAST
    # Coverage alone would pass an interval that ignored the pairing.
    spread = np.std([d.value for d in differences])
    assert np.mean([d.se for d in differences]) == pytest.approx(spread, rel=0.2)


def test_a_difference_in_risk_that_few_replicates_show(tally_of):
    def paired(random):
        chance = random.random(400)
        pair = (Mixture([tally_of(chance < p, ["mean"]).sample("s0")]) for p in (0.105, 0.1))
        return difference(*pair, None).interval

    assert held(map(paired, generators()), 0.005) >= AT_LEAST


def test_a_ratio_of_correlated_differences(mixture_of):
    def interval(random):
        shared, own = random.normal(size=(2, 200))
        nothing = mixture_of(np.zeros(200))
        top, bottom = 30 + 40 * shared + 20 * own, 1 + 2 * shared
        return ratio(*(difference(mixture_of(x), nothing, None) for x in (top, bottom)))[1:]

    assert held(map(interval, generators()), 30) == NOMINAL


def test_the_advised_number_of_replicates_separates_four_times_in_five():
    needed = replicates_to_resolve(0.1, se=1 / 100**0.5, replicates=100)
    assert stats.norm.cdf(0.1 * needed**0.5 - 1.96) == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("replicates", [2, 3, 4, 5, 10, 100, 10**6])
def test_critical_values_are_students(replicates):
    assert critical_value(replicates) == pytest.approx(stats.t.ppf(0.975, replicates - 1), rel=1e-3)


def test_a_ratio_of_a_mean_to_a_median_allows_for_their_correlation(mixture_of):
    gains = np.random.default_rng(1).normal(1, 2, 400)
    nothing = mixture_of(np.zeros(400))
    bottom = difference(mixture_of(gains), nothing, 0.5)
    (_, low, high), (_, lower, higher) = (
        ratio(difference(mixture_of(30 * each), nothing, None), bottom)
        for each in (gains, gains[::-1])
    )
    # A normal sample's mean and median have a correlation of 0.8, which halves the interval.
    assert (high - low) / (higher - lower) == pytest.approx(0.5, abs=0.12)
