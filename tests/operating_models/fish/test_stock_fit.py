from math import log
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from mse import Candidate, MseError, Procedure, Trial
from mse.engine.simulator import Simulator
from mse.fitting.posterior import fit
from mse.fitting.tape import Tape
from operating_models.fish.fit import results
from operating_models.fish.fit.comparison import agreement, beside
from operating_models.fish.fit.likelihood import StockProblem
from operating_models.fish.fit.observations import SPECIES, Observations, shipped
from operating_models.fish.fit.priors import Assumptions
from operating_models.fish.fit.replay import pulses, replay
from operating_models.fish.fleet import Fleet
from trials.fishery import CALENDAR

YEARS = range(1984, 2020)
EXACT = dict.fromkeys(results.STAND_INS, 0.0)
# Far from the priors' medians, except for the November bias, which data cannot determine.
TRUTH = {
    "sardine": {
        "median_recruitment": 30e9,
        "hinge": 300e3,
        "recruitment_sd": 0.9,
        "recruitment_correlation": 0.5,
        "recruit_survey_bias": 0.7,
        "survey_error": 0.2,
        "recruit_survey_error": 0.3,
    },
    "anchovy": {
        "median_recruitment": 500e9,
        "hinge": 900e3,
        "recruitment_sd": 0.4,
        "recruitment_correlation": 0.0,
        "recruit_survey_bias": 0.5,
        "survey_error": 0.2,
        "recruit_survey_error": 0.3,
    },
}


class ShareOfSurvey(Procedure):
    def initial(self, data, advice):
        advice.sardine_tac = 0.15 * data.sardine_survey[-1]
        advice.anchovy_tac = min(0.1 * data.anchovy_survey[-1], 300e3)


def simulate(replicates=1, deviates=None, **changes):
    """The engine's own projection from November 1984, with every value known."""
    stocks = [kind(**(EXACT | TRUTH[name] | changes)) for name, kind in SPECIES.items()]
    trial = Trial(
        "simulated",
        "",
        (Fleet(managed_from=1985), *stocks),
        YEARS[1],
        YEARS[-1],
        calendar=CALENDAR,
        candidates=(Candidate("share", ShareOfSurvey()),),
    )
    block = Simulator(trial).block(range(replicates), deviates=deviates)
    return block.run("share").copy(), dict(zip(SPECIES, stocks, strict=True))


def observed(paths, species, replicate=0):
    def series(name):
        return dict(zip(YEARS[1:], paths[f"{species}_{name}"][:, replicate].tolist(), strict=True))

    return Observations(
        series("survey"),
        series("catch"),
        recruits=series("recruits"),
        bycatch=series("bycatch") if species == "sardine" else {},
    )


def problem_for(species, data, years=YEARS, **settings):
    return StockProblem(Assumptions(SPECIES[species](), settings), Fleet(), data, years)


def at_start(problem):
    return np.array([[unknown.start] for unknown in problem.unknowns])


@pytest.mark.parametrize("species", SPECIES)
def test_the_replay_of_a_projection_gives_its_biomass_and_recruits(species):
    noise = np.random.default_rng(1).standard_normal((len(YEARS) - 1, 1)) / 3
    paths, stocks = simulate(
        deviates={
            f"{species}.recruitment_noise": noise,
            f"{species}.first_recruitment_noise": np.zeros((1, 1)),
        },
        hinge=1.0,
        recruitment_correlation=0.0,
    )
    stock, data = stocks[species], observed(paths, species)
    deviations = np.vstack([[0.0], noise[:-1]])
    past = replay(
        stock,
        np.array(stock.numbers_at_start)[:, None],
        stock.median_recruitment * np.exp(stock.recruitment_sd * deviations),
        [pulses(Fleet(), species, data, year) for year in YEARS[1:]],
    )
    assert min(paths["sardine_bycatch"]) > 0
    np.testing.assert_allclose(past.biomass[1:], paths[f"{species}_biomass"], rtol=1e-10)
    np.testing.assert_allclose(past.may_recruits, paths[f"{species}_may_recruits"], rtol=1e-10)


def test_the_terms_are_the_densities_that_scipy_gives():
    years, data = range(1984, 2013), shipped("sardine")
    problem = problem_for("sardine", data, years)
    values = at_start(problem)
    terms, past = problem.terms(values), problem.realise(values).past
    constant = log(2 * np.pi) / 2

    sd = np.sqrt([log(1 + data.survey_cv[year] ** 2) + 0.15**2 for year in years])
    logs = np.log([data.survey[year] for year in years])
    density = stats.norm.logpdf(logs, np.log(0.744 * past.biomass[:, 0]), sd)
    assert terms["November surveys"][0] == pytest.approx(-(density + constant).sum())

    born = np.array(years[:-1])
    boom = (born >= 2000) & (born <= 2004)
    curve = 78e9 * np.minimum(1, past.spawning_biomass[:-1, 0] / 801_800)
    sd = np.where(boom, 1.0, 0.6)
    covariance = np.outer(sd, sd) * 0.2 ** np.abs(born[:, None] - born)
    density = stats.multivariate_normal.logpdf(
        values[-len(born) :, 0], np.log(np.where(boom, 78e9, curve)), covariance
    )
    assert terms["recruitments"][0] == pytest.approx(-density - len(born) * constant)


def test_the_tape_records_the_models_own_steps():
    problem = problem_for("anchovy", shipped("anchovy"), range(1984, 2000))
    values = at_start(problem)
    cost, _ = Tape(problem.sampled_cost, len(values))(values)
    assert cost == pytest.approx(problem.sampled_cost(values))


def test_a_stock_too_small_for_its_catches_is_ruled_out():
    problem = problem_for("anchovy", shipped("anchovy"), range(1984, 2000))
    values = at_start(problem)
    values[[unknown.name for unknown in problem.unknowns].index("log_recruits_1987")] = log(50e9)
    with np.errstate(all="ignore"):
        assert not np.isfinite(problem.sampled_cost(values))


def test_the_risk_thresholds_follow_their_definitions_on_the_fits_scale():
    for species, share, rows in ("sardine", 1, slice(7, 11)), ("anchovy", 0.1, slice(0, 16)):
        problem = problem_for(species, shipped(species), range(1984, 2007))
        values = at_start(problem)
        mean = problem.realise(values).past.biomass[rows].mean()
        assert problem.columns(values)[f"{species}.risk_threshold"] == pytest.approx(share * mean)


def test_a_projection_from_a_draw_starts_where_the_fit_ends():
    problem = problem_for("sardine", shipped("sardine"), range(1984, 2013))
    values = at_start(problem)
    state = problem.realise(values)
    draw = {path: column.T[0] for path, column in problem.columns(values).items()}
    models = Fleet(), *(kind() for kind in SPECIES.values())
    trial = Trial(
        "onward",
        "",
        models,
        2013,
        2013,
        calendar=CALENDAR,
        candidates=(Candidate("share", ShareOfSurvey()),),
        settings=draw | results.trial_settings(problem) | {"fleet.shoaling": 0},
    )
    deviates = {"sardine.first_recruitment_noise": np.zeros((1, 3))}
    paths = Simulator(trial).block(range(3), deviates=deviates).run("share")
    np.testing.assert_allclose(paths.before("sardine_biomass"), state.past.biomass[-1, 0])
    curve = 78e9 * min(1, state.past.spawning_biomass[-1, 0] / 801_800)
    expected = curve * np.exp(0.6 * 0.2 * state.deviations[-1, 0] - 6.5 / 12)
    np.testing.assert_allclose(paths["sardine_may_recruits"][0], expected)


def recovery(paths, stock, replicate):
    """Where each true value lies in its posterior, as a share of the draws below it."""
    name = stock.name
    settings = {"boom_years": 0} if name == "sardine" else {}
    problem = problem_for(name, observed(paths, name, replicate), **settings)
    result = fit(problem)
    assert result.converged, result.verdict
    draws = result.draws(1000)
    columns = problem.columns(draws)
    ranks = {key: (columns[f"{name}.{key}"] < getattr(stock, key)).mean() for key in TRUTH[name]}
    biomass = problem.realise(draws).past.biomass[1:]
    return ranks, biomass / paths[f"{name}_biomass"][:, replicate, None], columns


@pytest.mark.parametrize("species", ["sardine", pytest.param("anchovy", marks=pytest.mark.slow)])
def test_the_fit_recovers_known_parameters(species):
    paths, stocks = simulate()
    ranks, ratios, columns = recovery(paths, stocks[species], 0)
    assert all(0.005 < rank < 0.995 for rank in ranks.values()), ranks
    assert np.abs(np.log(np.median(ratios, axis=1))).mean() < 0.15
    assert np.log(columns[f"{species}.recruit_survey_bias"]).std() < 0.2  # the prior's is 0.5


@pytest.mark.slow
@pytest.mark.parametrize("species", SPECIES)
def test_intervals_cover_the_truth_in_many_simulated_fisheries(species):
    paths, stocks = simulate(8)
    ranks = [recovery(paths, stocks[species], replicate)[0] for replicate in range(8)]
    covered = [0.05 < rank < 0.95 for each in ranks for rank in each.values()]
    print(f"{species}: {sum(covered)} of {len(covered)} true values within their 90% intervals")
    assert np.mean(covered) > 0.75


@pytest.mark.slow
def test_the_sardine_fit_follows_the_published_assessment(shared_data):
    both = beside(Path(shared_data, "ram_assessment_1984_2006_omp08.csv"), "sardine")
    found = agreement(both).set_index("series")
    assert found.loc["biomass", "correlation"] > 0.95
    assert found.loc["recruitment", "correlation"] > 0.8


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"survey_bais": 1}, "did you mean survey_bias"),
        ({"survey_bias": 0}, "sardine.survey_bias must be at least"),
        ({"recruitment_sd": 9}, "sardine.recruitment_sd must be at most 5"),
        ({"hinge_prior": [1e5]}, "hinge_prior needs two numbers"),
        ({"risk_years": [1970, 1975]}, "comes from its biomass in 1970-1975"),
        ({"selectivity": [0, 0, 0, 0, 0]}, "could bear these catches"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(MseError, match=message):
        problem_for("sardine", shipped("sardine"), range(1984, 2007), **settings)
