"""The sampler, optimiser and tape, against posteriors and slopes that are known exactly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import digamma, expit, gammaln

import mse
from mse.errors import MseError
from mse.fitting.folder import FittedTrial, new_folder, write_trial
from mse.fitting.posterior import Fit, find_mode, fit
from mse.fitting.problem import Problem, Relationship, Unknown, wall
from mse.fitting.surface import Bounds, Surface
from mse.fitting.tape import Tape


class Density(Problem):
    title = "A known density"

    def __init__(self, cost, *unknowns):
        self.cost, self.unknowns = cost, unknowns

    def terms(self, values):
        return {"cost": self.cost(*values)}

    def columns(self, values):
        return {}

    def fitted(self, values):
        return []


def known_cost(share, rate, debt, x, y, half):
    beta = -2 * np.log(share) - 6 * np.log1p(-share)
    gamma = 2 * rate - 3 * np.log(rate)
    ridge = (x - 100) ** 2 / 200 + (y - x) ** 2 / 0.02
    return beta + gamma - debt + ridge + half**2 / 2 + wall(half)


KNOWN = {
    Unknown("share", 0.5, 0, 1): stats.beta(3, 7),
    Unknown("rate", 1.0, low=0): stats.gamma(4, scale=0.5),
    Unknown("debt", -1.0, high=0): stats.weibull_max(1),
    Unknown("x", 0.0): stats.norm(100, 10),
    Unknown("y", 0.0): stats.norm(100, 10),
    Unknown("half", 1.0): stats.halfnorm(),
}


def test_chains_recover_known_distributions_of_every_kind_of_range():
    result = fit(Density(known_cost, *KNOWN))
    assert result.converged
    for (unknown, truth), chains in zip(KNOWN.items(), result.chains, strict=True):
        size = result.diagnostics.loc[unknown.name, "effective_size"]
        assert stats.kstest(chains.ravel(), truth.cdf).statistic < 1.95 / np.sqrt(size), unknown


def test_the_mode_is_that_of_the_density_itself_and_not_of_its_transform():
    unknowns = list(KNOWN)[:2]
    mode = find_mode(Density(lambda s, r: known_cost(s, r, 0, 100, 100, 1), *unknowns))
    assert mode.converged
    assert mode.values[:, 0] == pytest.approx([2 / 8, 3 / 2], abs=1e-3)


def test_a_cost_that_no_tape_can_follow_is_fitted_by_finite_differences():
    problem = Density(lambda x: np.where(x < 50, (x - 3) ** 2, np.inf), Unknown("x", 0.0))
    assert Surface(problem.sampled_cost, 1).tape is None
    assert find_mode(problem).values[0, 0] == pytest.approx(3, abs=1e-3)


def test_short_chains_are_not_converged_and_a_seed_repeats_them():
    problem = Density(lambda x: x**2, Unknown("x", 0.0))
    first, again = (fit(problem, seed=5, iterations=20) for _ in range(2))
    assert not first.converged
    assert first.verdict.startswith("NOT CONVERGED")
    assert np.array_equal(first.chains, again.chains)


@pytest.mark.parametrize(
    ("centre", "negligible", "warning"),
    [(3, 0, None), (3, 2, "NO SUPPORT"), (0.5, 0, "NO SUPPORT"), (-1, 0, "WRONG SIGN")],
)
def test_a_reversed_or_unsupported_link_is_flagged(centre, negligible, warning):
    problem = Density(None)
    problem.relationships = lambda values: [Relationship("x helps", values[0], negligible)]
    chains = stats.norm.ppf(np.linspace(0.001, 0.999, 400), centre).reshape(1, 4, 100)
    doubts = Fit(problem, 1, None, chains, None).doubts
    assert [doubt.partition(":")[0] for doubt in doubts] == [warning] * bool(warning)


def test_a_fits_warnings_follow_its_trial_to_the_table(tmp_path, capsys):
    notes = ["All is well: it converged.", "WRONG SIGN: it is reversed."]
    write_trial(tmp_path, FittedTrial("sardine-anchovy", 2013, notes=notes), "", draws=[])
    results = mse.run(tmp_path / "trial.toml", "no-fishing", replicates=2, out=tmp_path / "run")
    said = capsys.readouterr().err
    assert notes[1] in said
    assert notes[1] in str(results)
    assert notes[0] not in str(results)


def test_a_cost_with_no_minimum_has_no_mode():
    assert not find_mode(Density(lambda x: x + wall(x), Unknown("x", 1.0))).converged


def test_an_impossible_start_names_the_term():
    with pytest.raises(MseError, match="no probability to cost"):
        fit(Density(np.log, Unknown("x", -1.0)))


@given(st.floats(0.1, 5), st.floats(0.1, 5))
def test_the_tape_gives_the_slopes_of_calculus(x, y):
    def cost(values):
        a, b = values
        parts = np.empty_like(values)
        parts[0], parts[1] = gammaln(a) + np.sqrt(b) / a, expit(b) - a**1.5
        parts *= 2
        return np.array([1.0, 3.0]) @ parts + np.logaddexp(a, 2 * b) + np.maximum(a, 7)

    points = np.array([[x], [y]])
    value, slopes = Tape(cost, 2)(np.repeat(points, 5, axis=1))
    by_x = 2 * (digamma(x) - np.sqrt(y) / x**2) - 9 * np.sqrt(x) + expit(x - 2 * y)
    by_y = 1 / np.sqrt(y) / x + 6 * expit(y) * expit(-y) + 2 * expit(2 * y - x)
    assert value == pytest.approx(cost(points)[0])
    assert slopes[:, -1] == pytest.approx([by_x, by_y], abs=1e-6)


def test_a_branch_is_never_frozen_into_a_tape():
    with pytest.raises(TypeError):
        Tape(lambda values: values[0] if values[0] else -values[0], 1)


@given(st.floats(-10, 10))
def test_bounds_are_kept_and_undone(point):
    bounds = Bounds(list(KNOWN))
    points = np.full((len(KNOWN), 1), point)
    values = bounds.values(points)
    assert all(
        each.low < value < each.high for each, value in zip(KNOWN, values[:, 0], strict=True)
    )
    assert bounds.points(values) == pytest.approx(points, abs=1e-9)


def test_an_earlier_fit_is_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (new_folder(None, "fit") / "draws.csv").write_text("kept")
    assert new_folder(None, "fit").name == "fit-2"
    with pytest.raises(MseError, match="not an empty folder"):
        new_folder(tmp_path / "results" / "fit", "fit")
    with pytest.raises(MseError, match="cannot write"):
        new_folder(tmp_path / "results" / "fit" / "draws.csv" / "inside", "fit")
