import base64
import math
import statistics
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse.errors import CandidateFailure, MseError
from mse.statistics.record import KEPT
from mse.statistics.statistic import Statistic
from mse.statistics.sums import Sums
from mse.statistics.tally import Tally

any_size = st.floats(-1e150, 1e150)


@given(st.lists(any_size, min_size=1, max_size=30), st.integers(1, 100))
def test_sums_are_exact(values, copies):
    sums, negated = Sums.of_rows(np.outer([1.0, -1.0], values * copies))
    exact = [sum(Fraction(x) for x in terms) for terms in (values, [x * x for x in values])]
    assert sums == tuple(total * copies * 2**1074 for total in exact)
    assert negated == (-sums.total, sums.squares)


def test_sums_are_exact_at_every_exponent():
    sizes = np.ldexp(np.nextafter(2, 0), np.arange(-1075, 497))
    for size in sizes:
        (sums,) = Sums.of_rows(np.array([[size, size, -size / 2]]))
        assert sums.total == (2 * Fraction(size) - Fraction(size / 2)) * 2**1074


def test_a_mean_survives_cancellation(tally_of):
    assert tally_of(np.array([1e100, 3.0, -1e100])).summary()[0].value == 1


def test_a_small_run_agrees_with_numpy(tally_of):
    values = np.random.default_rng(1).normal(5, 30, (7, 200))
    mean, median, low = tally_of(values).summary()
    assert mean.value == pytest.approx(values.mean(), rel=1e-14)
    assert mean.se == pytest.approx(statistics.stdev(values.mean(axis=0)) / 200**0.5, rel=1e-12)
    assert [median.value, low.value] == pytest.approx(np.quantile(values, [0.5, 0.05]), rel=1e-14)
    assert mean.replicates == 200


@pytest.mark.parametrize("years", [1, 2, 3, 8, 20, 33, 500])
def test_a_replicates_column_is_the_same_summary_of_its_own_years(years, paths_of):
    values = np.random.default_rng(years).normal(size=(years, 131))

    def read(paths):
        return paths.values

    summaries = {"low": 0.05, "average": "mean", "middle": "median", "high": 0.9}
    tally = Tally(Statistic(name, read, summary) for name, summary in summaries.items())
    columns = tally.add(paths_of(values))
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.9], axis=0)
    assert list(columns) == list(summaries)
    np.testing.assert_allclose([*columns.values()], [low, values.mean(0), middle, high], atol=1e-13)


@given(st.sets(st.integers(1, 599), max_size=6), st.randoms())
def test_no_bit_depends_on_chunking_or_merge_order(tally_of, cuts, random):
    first = KEPT - 300
    values = np.random.default_rng(2).standard_cauchy((20, 600)) ** 3
    whole = tally_of(values, first=first)
    edges = pairwise([0, *sorted({*cuts, 599}), 600])
    parts = [tally_of(values[:, a:b], first=first + a).to_bytes() for a, b in edges]
    random.shuffle(parts)
    merged = Tally(whole.statistics)
    for part in parts:
        merged.merge(Tally.from_bytes(part))
    assert merged.summary() == whole.summary()
    assert merged.to_bytes() == whole.to_bytes()


@pytest.mark.parametrize(
    "draw",
    [
        lambda random, size: random.lognormal(12, 1, size),
        lambda random, size: -random.lognormal(-300, 40, size),
        lambda random, size: random.standard_cauchy(size) * 1e100,
        lambda random, size: random.normal(1, 1e-5, size),
        lambda random, size: np.maximum(random.normal(0, 1, size), 0),
    ],
)
def test_quantiles_of_a_large_run_are_within_a_thousandth(draw, tally_of):
    values = draw(np.random.default_rng(3), 40_001)
    probabilities = [0.001, 0.05, 0.3, 0.5, 0.95, 0.999]
    found = [row.value for row in tally_of(values, probabilities).summary()]
    np.testing.assert_allclose(found, np.quantile(values, probabilities), rtol=0.001)


def test_a_point_mass_comes_out_exactly_in_a_large_run(tally_of):
    values = np.maximum(np.random.default_rng(4).normal(100_000, 30_000, (3, 30_000)), 90_000)
    low = tally_of(values).summary()[2]
    assert (low.value, low.se) == (90_000, 0)


def test_stored_size_stops_growing(tally_of):
    random = np.random.default_rng(5)
    small, large = (tally_of(random.lognormal(size=(2, n))).to_bytes() for n in (50_000, 500_000))
    assert len(large) < 1.2 * len(small)


def test_a_constant_has_no_error_and_one_replicate_an_unknown_one(tally_of):
    assert [row[1:3] for row in tally_of(np.full(77, 0.1)).summary()] == [(0.1, 0)] * 3
    assert all(math.isnan(row.se) for row in tally_of(np.ones(1)).summary())


def test_a_risk_of_zero_is_not_certain(tally_of):
    for events in (np.zeros(1000, bool), np.ones((5, 1000), bool)):
        (risk,) = tally_of(events, ["mean"]).summary()
        assert (1 - 1.96 * risk.se) ** 1000 == pytest.approx(0.025, rel=1e-3)


def test_a_risk_has_the_binomial_error(tally_of):
    (risk,) = tally_of(np.arange(1000) < 180, ["mean"]).summary()
    assert (risk.value, risk.se) == (0.18, pytest.approx((0.18 * 0.82 / 999) ** 0.5))


def test_later_changes_to_the_paths_do_not_reach_the_tally(paths_of):
    paths = paths_of(np.arange(5.0))
    tally = Tally([Statistic("middle", lambda paths: paths.values, "median")])
    columns = tally.add(paths)
    paths.values[:] = 0
    assert (columns["middle"][4], tally.summary()[0].value) == (4, 2)


def test_a_short_projection_leaves_out_what_needs_more_years(paths_of):
    tally = Tally(
        Statistic(f"y{n}", lambda p, n=n: p.values[n - 1], years_needed=n) for n in (3, 4)
    )
    assert list(tally.add(paths_of(np.ones((3, 2))))) == ["y3"]
    assert [row.statistic for row in tally.summary()] == ["y3"]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda paths: 1 / (paths.values - 5), "is inf in replicate 11, year 2009"),
        (lambda paths: np.log(1 - paths.values[0]) * 0, "is nan in replicate 11"),
        (lambda paths: paths.values[0] * 1e200, r"is 1e\+200 in replicate 11"),
        (lambda paths: paths.values.mean(), r"shape \(\) for 4 replicates"),
        (lambda paths: paths.values.T, r"shape \(4, 3\) for 4 replicates"),
        (lambda paths: paths.values[:0], r"shape \(0, 4\)"),
        (lambda paths: None, "returned NoneType"),
        (lambda paths: np.ma.masked_less(paths.values, 3), "returned MaskedArray"),
        (lambda paths: paths.values + 1j, "an array of complex128"),
        (lambda paths: paths.values[9], r"IndexError: .*test_tally.py, line \d+"),
    ],
)
def test_a_faulty_statistic_is_named_and_changes_nothing(function, message, paths_of):
    tally = Tally([Statistic("sound", lambda paths: paths.values), Statistic("mine", function)])
    with pytest.raises(CandidateFailure, match=f"statistic mine.*{message}"):
        tally.add(paths_of(np.arange(12.0).reshape(3, 4), first=10))
    assert (tally.replicates, tally.summary()) == (0, [])


def test_a_statistic_may_not_change_shape_between_blocks(tally_of, paths_of):
    with pytest.raises(MseError, match="s0 changed its number of years"):
        tally_of(np.ones((3, 4))).add(paths_of(np.ones((2, 4)), first=4))


def test_no_replicate_is_counted_twice(tally_of):
    with pytest.raises(MseError, match="replicate 20003 would be counted twice"):
        tally_of(np.ones(5), first=20_000).merge(tally_of(np.ones(5), first=20_003))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "my catch"}, "cannot name a statistic"),
        ({"name": "replicate"}, "cannot name a statistic"),
        ({"values": "catch"}, "must be a function"),
        ({"summary": 5}, "0.05 for the 5th percentile"),
        ({"summary": "average"}, "'mean', 'median'"),
        ({"better": "more"}, "'higher' or 'lower'"),
        ({"limit": 0.1}, "needs better="),
        ({"limit": math.nan, "better": "lower"}, "finite number"),
    ],
)
def test_a_faulty_definition_is_refused(arguments, message):
    with pytest.raises(MseError, match=message):
        Statistic(**{"name": "mine", "values": len} | arguments)


def test_any_damaged_byte_is_noticed(tally_of):
    stored = tally_of(np.arange(6.0).reshape(2, 3)).to_bytes()
    for place in range(len(stored)):
        flipped = stored[:place] + bytes([stored[place] ^ 1]) + stored[place + 1 :]
        for damaged in (flipped, stored[:place]):
            with pytest.raises(MseError, match=r"damaged|later release"):
                Tally.from_bytes(damaged)


def test_a_tally_stored_by_the_first_release_still_opens():
    """It holds [[1, 2, 3, 4], [5, 6, 7, 100]] for replicates 9,998 to 10,001."""
    stored = """
    TVNFVEFMTFkBAAAAcwQAAAAAAAC94qjOKLUv/WBzA8UIAMLPMSmQJ80B//////+/bFtcu7ex3mDRoKQmbJs/gicIg2iD
    aBL1fZ3q0+TRDgAGisCBIOAoB0cpUM5JaDgN1UBw7MvqCIEYwoC+fHQwoMPaVVJGltUZrUyz3hlNMkvLLyuFIISOZUSS
    JIm4FvPLirnGlhvHprdu3VEx5ermy1fQySyTWSLj6MLJZXb7cs+3FDa9o3tt9QJ078vv1bjpsilt9uV/06mL9TVb78uP
    q+E3vZELwjq//PVNb7jiGYlNn4uj09FF5xnnMBAfAMBCTHHBQDDYShYuU8DFYIbKjQlyI4aEYBCA6hVwSlcVLMUlSUsM
    cw1Y6vif1vCowAOgWM50DaZ4M9jqoPVVM0QCcZkJBqq5I0phC4Y=
    """
    mean, median = Tally.from_bytes(base64.b64decode(stored)).summary()
    assert (mean.value, mean.replicates) == (16, 4)
    assert median.value == pytest.approx(4.5, rel=0.001)
