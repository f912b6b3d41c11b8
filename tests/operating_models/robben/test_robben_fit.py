"""The Robben likelihood, against a plain simulation that shares no code with it."""

from dataclasses import replace
from math import exp, log, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import approx_fprime, minimize

from mse.errors import MseError
from mse.fitting.posterior import find_mode, fit
from mse.fitting.tape import Tape
from operating_models.data import by_year
from operating_models.robben.colony import RobbenColony
from operating_models.robben.fit.likelihood import RobbenProblem
from operating_models.robben.fit.observations import (
    read_observations,
    read_tags,
    thesis_observations,
)
from operating_models.robben.fit.prey import Prey
from operating_models.robben.fit.tags import TagRecords

THESIS = thesis_observations()
SPILLS = {1994: (600, 0.29, 5.7), 2000: (500, 0.40, 5.8)}
TRUTH = {
    "log_initial_numbers": 7.2,
    "initial_decay": 0.25,
    "eta": 0.58,
    "alpha": 0.12,
    "beta": 0.5,
    "gamma": 0.2,
    "delta": 0.05,
    "log_immigrants_1989_1990": 6.5,
    "log_immigrants_1991_1993": 6.0,
    "log_immigrants_1994_1996": 6.8,
    "log_immigrants_1997_1999": 6.3,
}


def median_excess(named):
    steps = 1 + np.exp((THESIS.sardine / 1_343_118 - named["gamma"]) / named["delta"])
    return named["alpha"] + (named["beta"] - named["alpha"]) / steps


def plain_colony(named, mortality, success):
    """Counts, juvenile shares and survival by year, and the numbers at the end."""
    n = [exp(named["log_initial_numbers"] - age * named["initial_decay"]) for age in range(1, 6)]
    n[4] /= 1 - exp(-named["initial_decay"])
    rows = []
    for year, m, h in zip(THESIS.years, mortality, success, strict=True):
        killed, chicks_lost, month = SPILLS.get(year, (0, 0, 0))
        s = exp(-m) * (1 - killed / (exp(-m * month / 12) * sum(n)))
        rows.append((2 * 0.9 * sum(n[1:]) * s ** (11 / 12), n[0] / sum(n), s))
        periods = [name for name in named if name.startswith("log_immigrants")]
        arrivals = sum(exp(named[p]) for p in periods if int(p[-9:-5]) <= year <= int(p[-4:]))
        chicks = h / 2 * exp(-m / 3) * (1 - chicks_lost) * (n[3] + n[4])
        n = [chicks, n[0] * s, n[1] * s + arrivals, n[2] * s, (n[3] + n[4]) * s]
    return *np.array(rows).T, n


def simulated(seed, sigma_tilde, banded):
    """Data from TRUTH, with residuals that balance as the thesis's prior demands."""
    random = np.random.default_rng(seed)
    curve = median_excess(TRUTH)
    sigma = np.sqrt(np.exp((sigma_tilde / curve) ** 2) - 1)
    excess = curve * np.exp(sigma * random.standard_normal((5000, 25)))
    excess = excess[np.abs((excess - curve).sum(axis=1)).argmin()]
    kappa = 0.58 * 0.42 / 0.01 - 1
    shares = random.beta(0.58 * kappa, 0.42 * kappa, 25)
    shares += 0.58 - shares.mean()
    counts, juveniles, survival, _ = plain_colony(TRUTH, 0.04 + excess, 1.8 * shares)
    histories = []
    for first in np.repeat(np.arange(1, 22), banded):
        seen, stay = [1988 + first], exp(-0.7 if 1988 + first in (2001, 2002, 2003) else -0.2)
        for index in range(first, 24):
            if random.random() > stay * survival[index]:
                break
            seen, stay = seen + [1989 + index] * int(random.random() < 0.4), 1
        histories.append(seen)
    return replace(
        THESIS,
        adults=counts * random.lognormal(0, 0.05, 25),
        adults_cv=np.zeros(25),
        juvenile_share=juveniles * random.lognormal(0, 0.1, 25),
        tags=TagRecords(histories),
    )


def somewhere(problem, seed=0):
    start = np.array([[unknown.start] for unknown in problem.unknowns], dtype=float)
    return start * np.random.default_rng(seed).uniform(0.9, 1.1, start.shape) + 0.01


def test_the_terms_and_the_draws_match_a_plain_calculation():
    problem = RobbenProblem(THESIS, 2013)
    values = somewhere(problem)
    state = problem.realise(values)
    named = {name: value[0] for name, value in state.named.items()}
    mortality, shares = state.past.mortality[:, 0], state.success_shares[:, 0]
    counts, juveniles, _, final = plain_colony(named, mortality, 1.8 * shares)
    curve, kappa = median_excess(named), named["eta"] * (1 - named["eta"]) / 0.01 - 1

    def normal(residuals, sd):
        return -np.nansum(stats.norm.logpdf(residuals, scale=sd) + log(sqrt(2 * np.pi)))

    count_sd = np.sqrt(THESIS.adults_cv**2 + 0.05**2 + named["sigma_add"] ** 2)
    sigma = np.sqrt(np.exp((0.088 / curve) ** 2) - 1)
    beta = stats.beta(named["eta"] * kappa, (1 - named["eta"]) * kappa)
    sums = np.array([(mortality - 0.04 - curve).sum(), 1.8 * (shares - named["eta"]).sum()])
    assert {name: term[0] for name, term in problem.terms(values).items()} == pytest.approx(
        {
            "adult moult counts": normal(np.log(THESIS.adults / counts), count_sd),
            "juvenile proportions": normal(np.log(THESIS.juvenile_share / juveniles), 0.1),
            "mortality effects": normal(np.log((mortality - 0.04) / curve), sigma),
            "breeding success": -beta.logpdf(shares).sum(),
            "balance of residuals": 1e5 * (sums**2).sum(),
            "prior on delta": log(1 + exp(-(named["delta"] - 0.02) / 0.005)),
        }
    )
    assert problem.columns(values)["robben.numbers_at_start"][:, 0] == pytest.approx(final)


@pytest.mark.parametrize("curve", ["logistic", "broken-line", "inverse-power"])
def test_the_stand_in_unknowns_carry_their_true_jacobian_and_exact_slopes(curve):
    problem = RobbenProblem(THESIS, 2013, {"curve": curve, "sigma_tilde": "estimate"})

    def thesis_variables(values):
        state = problem.realise(values[:, None])
        return np.vstack([*state.named.values(), state.effects, state.success_shares])[:, 0]

    offsets = []
    for values in somewhere(problem, 1), somewhere(problem, 2):
        _, numeric = np.linalg.slogdet(approx_fprime(values[:, 0], thesis_variables, 1e-7))
        offsets.append(numeric - problem.realise(values).log_jacobian[0])
    assert offsets[0] == pytest.approx(offsets[1], abs=1e-3)
    slopes = approx_fprime(values[:, 0], lambda x: problem.sampled_cost(x[:, None])[0], 1e-8)
    taped = Tape(problem.sampled_cost, len(values))(values)[1][:, 0]
    assert taped == pytest.approx(slopes, rel=1e-3, abs=1e-3)


def test_the_mode_recovers_known_parameters_from_counts_and_tags():
    problem = RobbenProblem(
        simulated(1, 0.02, 600), 2013, {"sigma_tilde": 0.02, "overdispersion": 1}
    )
    mode = find_mode(problem)
    found = {name: value[0] for name, value in problem.estimates(mode.values).items()}
    assert mode.converged
    assert median_excess(found) == pytest.approx(median_excess(TRUTH), abs=0.04)
    assert found["eta"] == pytest.approx(0.58, abs=0.04)
    assert found["log_immigrants_1994_1996"] == pytest.approx(6.8, abs=0.3)
    assert [found["transience_1"], found["transience_7"]] == pytest.approx([0.2, 0.7], abs=0.08)
    assert np.mean([found[f"resighting_{y}"] for y in range(1990, 2010)]) == pytest.approx(
        0.4, abs=0.02
    )


@pytest.mark.slow
def test_the_posterior_covers_known_parameters_and_sigma_tilde():
    result = fit(
        RobbenProblem(simulated(2, 0.07, 300), 2013, {"overdispersion": 1}), iterations=60_000
    )
    assert result.converged
    draws = result.problem.estimates(result.draws(4000))
    truth = TRUTH | {"sigma_tilde": 0.07}
    tail = 0.005 / len(truth)  # a sound fit puts any of them this far out once in a hundred times
    ranks = {name: np.mean(draws[name] < value) for name, value in truth.items()}
    assert all(tail < rank < 1 - tail for rank in ranks.values()), ranks
    # Covering the truth must not come from mere width: the prior's sd is 0.12.
    assert np.std(draws["sigma_tilde"]) < 0.12 / 3


def test_without_immigration_the_colony_has_the_same_rates_and_no_arrivals():
    problem = RobbenProblem(THESIS, 2013, TRUTH | {"oil_deaths_factor": 0})
    state = problem.realise(np.array([[unknown.start] for unknown in problem.unknowns], float))
    rates = state.past.mortality[:6, 0], 1.8 * state.success_shares[:6, 0]
    residents = {name: value for name, value in TRUTH.items() if "immigrants" not in name}
    before_any_spill = plain_colony(residents, *(np.resize(each, 25) for each in rates))[0][:6]
    alone = state.past.without_immigration(4).adults[:, 0]
    assert 0.9 * alone[:6] == pytest.approx(before_any_spill)
    assert alone[-1] < state.past.adults[-1, 0] / 2


def test_the_mode_recovers_a_slope_of_breeding_on_anchovy():
    recruits = np.array([by_year("west_coast_surveys", "may_anchovy")[y] for y in THESIS.years])
    shares = 0.58 + 0.3 * (recruits - recruits.mean()) / recruits.max()
    counts, juveniles, _, _ = plain_colony(TRUTH, 0.04 + median_excess(TRUTH), 1.8 * shares)
    data = replace(THESIS, adults=counts, adults_cv=np.zeros(25), juvenile_share=juveniles)
    settings = TRUTH | {"success_slope": "estimate", "sigma_tilde": 0.01, "sigma_j": 0.01}
    problem = RobbenProblem(data, 2013, settings)
    found = problem.columns(find_mode(problem).values)["robben.success_slope"]
    assert found == pytest.approx(0.3, abs=0.03)


def test_the_dippers_of_lebreton_1992_give_the_published_rates():
    released = [22, 60, 78, 80, 88, 98]
    recaptured = [[11, 2], [24, 1], [34, 2], [45, 1, 2], [51], [52]]
    histories = []
    for year, (birds, later) in enumerate(zip(released, recaptured, strict=True)):
        caught = [history for history in histories if history[-1] == year]
        banded = [[year] for _ in range(birds - len(caught))]
        histories += banded
        next_seen = [year + gap for gap, n in enumerate(later, 1) for _ in range(n)]
        for history, again in zip(caught + banded, next_seen, strict=False):
            history.append(again)
    records, each = TagRecords(histories), np.ones((6, 1))
    found = minimize(
        lambda x: -records.log_likelihood(log(x[0]) * each, x[1] * each, 0 * each)[0],
        [0.5, 0.5],
        bounds=[(0.01, 0.99)] * 2,
    )
    assert found.x == pytest.approx([0.5602, 0.9026], abs=5e-5)


@given(st.lists(st.sets(st.integers(0, 5), min_size=1), max_size=8), st.integers(0, 99))
def test_tag_histories_have_the_probability_of_all_their_possible_deaths(histories, seed):
    histories = [*histories, {0, 5}]
    survival, sighting, transience = np.random.default_rng(seed).uniform(0.1, 0.9, (3, 5))
    total = 0
    for seen in histories:
        first, reached, probability = min(seen), 1.0, 0.0
        for year in range(first, 5):
            lives = survival[year] * exp(-transience[year] * (year == first))
            probability += reached * (1 - lives) * (year >= max(seen))
            reached *= lives * (sighting[year] if year + 1 in seen else 1 - sighting[year])
        total += log(probability + reached)
    rates = np.log(survival)[:, None], sighting[:, None], transience[:, None]
    assert TagRecords(histories).log_likelihood(*rates)[0] == pytest.approx(total)


@pytest.mark.parametrize(
    "setting",
    [
        {"juvenile_detectability": 0.8},
        {"breeding_age": 3},
        {"sigma_j": 0.2},
        {"maximum_success": 1.5},
        {"counted_share": 0.8},
        {"overdispersion": 4},
        {"oil_deaths_factor": 1.5},
        {"robben.minimum_mortality": 0.03},
    ],
)
def test_each_variation_of_table_5_2_changes_the_posterior(setting):
    data = replace(THESIS, tags=TagRecords([[1990, 1992], [1991]]))
    base, varied = RobbenProblem(data, 2013), RobbenProblem(data, 2013, setting)
    values = somewhere(base)
    assert 0.01 < abs(varied.sampled_cost(values) - base.sampled_cost(values))[0] < np.inf


def test_what_the_fit_held_reaches_the_trial():
    problem = RobbenProblem(THESIS, 2007, {"eta": 0.512, "breeding_age": 3, "sigma_j": 0.2})
    held = {"robben.eta": 0.512, "robben.breeding_age": 3, "robben.sigma_tilde": 0.088}
    assert problem.held_parameters() == held
    assert problem.held_parameters(RobbenColony(counted_share=0.5))["robben.counted_share"] == 0.9
    assert not held.keys() & problem.columns(somewhere(problem)).keys()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sigma_tlde": 0.1}, "did you mean sigma_tilde"),
        ({"eta": 1.5}, "at most 1"),
        ({"eta": "high"}, "must be a number"),
        ({"autocorrelation": 0.5}, "not a parameter of this fit"),
        ({"curve": "broken-line", "alpha": 0.1}, "not a parameter of this fit"),
    ],
)
def test_a_setting_that_cannot_act_is_refused(settings, words):
    with pytest.raises(MseError, match=words):
        RobbenProblem(THESIS, 2013, settings)


def counts_file(tmp_path, labels, more=""):
    path = tmp_path / "counts.csv"
    path.write_text(
        "Season,Adults\n"
        + "".join(f"{label},{1000 + n}\n" for n, label in enumerate(labels))
        + more
    )
    return path


def test_a_season_belongs_to_the_year_it_begins_in(tmp_path):
    years = range(2000, 2010)
    for labels in years, [f"{year}/{year + 1}" for year in years]:
        data = read_observations(counts_file(tmp_path, labels), 2012, shipped=False)
        assert data.years == range(2000, 2013)
        assert (data.adults[3], data.sardine[3]) == (1003, 1_343_118)


@pytest.mark.parametrize(
    ("years", "more", "words"),
    [
        (range(2000, 2004), "", "needs 8"),
        (range(2000, 2010), "2010/11,900", "both years and seasons"),
        (range(2000, 2010), "2010,0", "row 12"),
    ],
)
def test_unusable_counts_are_refused(tmp_path, years, more, words):
    with pytest.raises(MseError, match=words):
        read_observations(counts_file(tmp_path, years, more), 2012)


def test_recent_counts_are_laid_over_the_shipped_ones(tmp_path):
    path = tmp_path / "counts.csv"
    path.write_text("year,adults,sardine_west\n2011,2600,\n2012,,\n2013,2200,\n2015,1900,90000\n")
    data = read_observations(path, 2016)
    nothing = np.nan
    assert data.years == range(1988, 2017)
    np.testing.assert_equal(data.adults[22:], [3000, 2600, nothing, 2200, nothing, 1900, nothing])
    np.testing.assert_equal(data.sardine[24:], [186_109, nothing, nothing, 90_000, nothing])
    np.testing.assert_equal(data.juvenile_share[:25], THESIS.juvenile_share)
    assert data.adults_cv[25] == np.median(THESIS.adults_cv[:24])
    said = " ".join(data.notes)
    assert "counts of 2011, 2013, 2015 in" in said
    assert "shipped counts of 1988-2010" in said
    assert "unknown for 2013-2014, 2016" in said
    assert "CHECK" not in said


def test_nest_counts_carry_the_colony_on_from_its_last_moult_counts(tmp_path):
    """Pairs that halve from 2012 to 2018 leave half as many birds as pairs that hold steady."""
    birds = []
    for yearly in 1.0, 0.5 ** (1 / 6):
        rows = (f"{2012 + n},{1600 * yearly**n:.0f},{2e5 + n}\n" for n in range(7))
        (tmp_path / "nests.csv").write_text("year,pairs,sardine_west\n1995,2000,\n" + "".join(rows))
        data = read_observations(tmp_path / "nests.csv", 2018)
        assert np.isfinite(data.pairs).sum() == 7
        held = {"pairs_sd": 0.05, "gamma": 0.173, "delta": 0.041}
        problem = RobbenProblem(data, 2019, held)
        breeders = problem.realise(find_mode(problem).values).past.numbers[3:, :, 0].sum(axis=0)
        birds.append(breeders[-2] / breeders[-8])
    assert birds == pytest.approx([1, 0.5], rel=0.15)


def test_counts_on_another_scale_are_not_joined_to_the_shipped_ones_in_silence(tmp_path):
    alone = read_observations(counts_file(tmp_path, range(2000, 2010)), 2012)
    assert alone.years.start == 2000
    assert np.isnan(alone.juvenile_share).all()
    assert "another colony or scale" in alone.notes[0]
    joined = read_observations(counts_file(tmp_path, range(2012, 2015)), 2012)
    assert any(note.startswith("CHECK: your count for 2012 (1,000)") for note in joined.notes)


def test_a_gap_in_the_sardine_has_the_prior_of_an_autoregression_given_its_neighbours():
    surveys = THESIS.sardine.copy()
    surveys[10] = np.nan
    logs = np.log(surveys)
    mean, variance = np.nanmean(logs), np.nanvar(logs)
    rho = np.nansum((logs[1:] - mean) * (logs[:-1] - mean)) / 24 / variance
    filled = Prey(surveys).filled(np.array([[0.0, 1.0]]))
    centre, above = np.log(filled[10])
    assert centre == pytest.approx(mean + rho / (1 + rho**2) * (logs[9] + logs[11] - 2 * mean))
    assert above - centre == pytest.approx(sqrt(variance * (1 - rho**2) / (1 + rho**2)))
    assert np.delete(filled[:, 1], 10) == pytest.approx(np.delete(surveys, 10))

    problem = RobbenProblem(replace(THESIS, sardine=surveys), 2013)
    values = somewhere(problem)
    assert Tape(problem.sampled_cost, len(values))(values)[0] == pytest.approx(
        problem.sampled_cost(values)
    )


@pytest.mark.parametrize(("flip", "sign"), [(False, 1), (True, -1)])
def test_the_link_to_sardine_changes_sign_when_the_surveys_are_turned_over(flip, sign):
    sardine = THESIS.sardine.max() + THESIS.sardine.min() - THESIS.sardine
    problem = RobbenProblem(replace(THESIS, sardine=sardine) if flip else THESIS, 2013)
    (link,) = problem.relationships(find_mode(problem).values)
    assert sign * link.effect[0] > 0.1


def test_sightings_become_histories(tmp_path):
    path = tmp_path / "tags.csv"
    path.write_text("Band,Year\nA1,1992\nA1,1990\nA1,1992\n007,1991\n7,1992\n")
    records = read_tags(path, THESIS.years)
    assert (records.banded.tolist(), records.resighted.tolist()) == ([1, 1], [0, 1])
    with pytest.raises(MseError, match="row 3: 1990 is outside"):
        read_tags(path, range(1991, 2000))
