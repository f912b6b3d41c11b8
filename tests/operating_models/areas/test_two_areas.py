"""The two components, against the single stock, hand calculations and their own fit."""

from dataclasses import replace
from math import exp, inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse import Candidate, MseError, NoFishing, Procedure, Trial
from mse.engine import Simulator
from mse.fitting import fit
from mse.fitting.tape import Tape
from mse.inputs import resolve_trial
from operating_models.areas.fit import results
from operating_models.areas.fit.likelihood import AreaProblem
from operating_models.areas.fleet import AreaFleet, divide, known_preference
from operating_models.areas.sardine import SouthSardine, WestSardine, WholeCoast
from operating_models.fish.anchovy import Anchovy
from operating_models.fish.fit.observations import Observations, shipped
from operating_models.fish.fit.renewal import Renewal, Request
from operating_models.fish.fit.results import STAND_INS
from operating_models.fish.fleet import Fleet
from operating_models.fish.sardine import Sardine
from procedures import AreaSplit, InterimOMP13
from trials.fishery import CALENDAR

WHOLE = Sardine(known_recruits_year=0, **dict.fromkeys(STAND_INS, 0.0))
NOISES = ("recruitment_noise", "first_recruitment_noise", "survey_noise", "recruit_survey_noise")


class Steady(Procedure):
    """A TAC for each area, from the last surveys."""

    west: float = 0.1
    south: float = 0.1

    def initial(self, data, advice):
        advice.sardine_west_tac = self.west * data.sardine_west_survey[-1]
        advice.sardine_south_tac = self.south * data.sardine_south_survey[-1]
        advice.sardine_tac = advice.sardine_west_tac + advice.sardine_south_tac
        advice.anchovy_tac = 100e3


def project(models, procedure, years=range(2013, 2033), replicates=1, deviates=None):
    candidates = (Candidate("rule", procedure),)
    trial = Trial(
        "areas",
        "",
        (*models, Anchovy()),
        years[0],
        years[-1],
        None,
        CALENDAR,
        candidates=candidates,
    )
    return Simulator(trial).block(range(replicates), deviates=deviates).run("rule").copy()


def part(share, **more):
    scaled = ("median_recruitment", "hinge", "largest_recruitment")
    values = {name: share * getattr(WHOLE, name) for name in scaled}
    values["numbers_at_start"] = [share * fish for fish in WHOLE.numbers_at_start]
    return values | {"recruit_survey_bias": WHOLE.recruit_survey_bias} | more


@pytest.mark.parametrize("moving", [False, True])
def test_two_areas_that_do_not_differ_are_the_single_stock(moving):
    """Movement changes nothing either, so long as recruitment does not depend on spawners."""
    random, flat = np.random.default_rng(1), {"hinge": 1.0} if moving else {}
    noise = {name: random.standard_normal((1 if "first" in name else 20, 30)) for name in NOISES}
    one = project(
        (Fleet(), WHOLE.replace(flat)),
        InterimOMP13(),
        replicates=30,
        deviates={f"sardine.{name}": each for name, each in noise.items()},
    )
    west = WestSardine(**part(0.3, **flat), movement=0.3 * moving, movement_sd=1.0)
    two = project(
        (AreaFleet(west_preference=1.0), west, SouthSardine(**part(0.7, **flat)), WholeCoast()),
        InterimOMP13(),
        replicates=30,
        deviates={f"sardine_{a}.{n}": noise[n] for a in ("west", "south") for n in noise},
    )
    assert np.median(one["sardine_bycatch"]) > 0
    assert (two["sardine_west_moved"] > 0).all() == moving
    for series in "biomass", "survey", "recruits", "tac", "catch", "bycatch":
        np.testing.assert_allclose(two[f"sardine_{series}"], one[f"sardine_{series}"], rtol=1e-9)
    np.testing.assert_allclose(two["anchovy_catch"], one["anchovy_catch"], rtol=1e-9)


def test_fish_move_south_after_their_birthday_and_before_the_survey():
    barren = {"median_recruitment": 0.0}
    west = WestSardine(numbers_at_start=[1e9, 0, 0, 0, 2e9], movement=0.25, **barren)
    south = SouthSardine(numbers_at_start=[0, 4e9, 0, 0, 0], **barren)
    paths = project((AreaFleet(), west, south, WholeCoast()), NoFishing())
    in_west, in_south = (1e9 * 68e-6 + 2e9 * 95e-6) * exp(-0.8), 4e9 * 82e-6 * exp(-0.8)
    assert paths["sardine_west_biomass"][0, 0] == pytest.approx(0.75 * in_west)
    assert paths["sardine_south_biomass"][0, 0] == pytest.approx(in_south + 0.25 * in_west)


@given(st.floats(0, 100), st.floats(0, 1), st.floats(0, 100), st.floats(0, 100))
def test_a_divided_catch_is_all_taken_unless_both_areas_are_full(wanted, share, west, south):
    taken = divide(wanted, share, west, south)
    assert 0 <= taken[0] <= west
    assert 0 <= taken[1] <= south
    assert sum(taken) == pytest.approx(min(wanted, west + south), abs=1e-9)
    if share * wanted <= west and (1 - share) * wanted <= south:
        assert taken[0] == pytest.approx(share * wanted, abs=1e-9)


def test_the_fleets_preference_gives_the_western_share_of_2000_to_2004():
    odds = known_preference() * np.array([433, 317, 290, 282, 377]) / [567, 683, 710, 718, 623]
    share = np.average(odds / (1 + odds), weights=[135, 192, 261, 290, 374])
    assert share == pytest.approx(0.8, abs=1e-3)


class SameCatch(Procedure):
    anchovy: float = 0.0

    def initial(self, data, advice):
        advice.sardine_tac = 40e3
        advice.anchovy_tac = self.anchovy


def test_moving_catch_south_helps_the_penguins_at_equal_total_catch():
    rules = {f"west-{n}": AreaSplit(inner=SameCatch(), west_share=n / 100) for n in (80, 20)}
    steady = {"robben.sigma_tilde": 0}  # or a year's chance mortality would depend on its food
    block = Simulator(resolve_trial("west-south", rules, settings=steady)).block(range(200))
    more, less = (block.run(label).copy() for label in rules)
    equal = np.isclose([more["sardine_catch"], less["sardine_catch"]], 40e3).all(axis=(0, 1))
    assert equal.mean() > 0.5
    np.testing.assert_allclose(less["sardine_west_catch"][:, equal], 8e3)
    assert (less["sardine_west_biomass"] > more["sardine_west_biomass"])[:, equal].all()
    gain = less["robben_adults"][9, equal] / more["robben_adults"][9, equal]
    assert gain.min() >= 1
    assert np.median(gain) > 1.02


YEARS = range(1984, 2020)
WEST = {
    "median_recruitment": 90e9,
    "hinge": 150e3,
    "recruitment_sd": 0.8,
    "recruitment_correlation": 0.2,
    "recruit_survey_bias": 0.7,
    "movement": 0.45,
    "movement_sd": 0.6,
    "survey_error": 0.2,
    "recruit_survey_error": 0.3,
}
SOUTH = {"median_recruitment": 25e9, "hinge": 100e3, "survey_error": 0.25}
TRUTH = {"sardine_west": WEST, "sardine_south": SOUTH}


def simulated(replicate=0, deviates=None, rule=None, **changes):
    """The engine's projection from November 1984, as data for the fit."""
    shared = {name: WEST[name] for name in ("recruitment_sd", "recruitment_correlation")}
    common = {"deviation_at_start": 0.0, "largest_recruitment": inf} | changes
    west, south = WestSardine(**WEST | common), SouthSardine(**SOUTH | shared | common)
    models = AreaFleet(managed_from=1985), west, south, WholeCoast()
    rule = rule or Steady(west=0.15, south=0.05)
    paths = project(models, rule, YEARS[1:], replicate + 1, deviates)
    names = "survey", "catch", "recruits", "bycatch", "west_survey", "west_catch"
    series = {
        name: dict(zip(YEARS[1:], paths[f"sardine_{name}"][:, replicate].tolist(), strict=True))
        for name in names
    }
    return paths, Observations(**series)


def problem_for(data, years=YEARS, **settings):
    return AreaProblem(WestSardine(), {"boom_years": 0} | settings, AreaFleet(), data, years)


def at_start(problem):
    return np.array([[unknown.start] for unknown in problem.unknowns])


def test_a_projection_from_a_draw_starts_where_the_fit_ends_and_the_tape_follows_it():
    problem = problem_for(shipped("sardine"), range(1984, 1996), west_risk_years=[1990, 1990])
    values = at_start(problem) + np.random.default_rng(1).normal(0, 0.1, (len(problem.unknowns), 1))
    cost, _ = Tape(problem.sampled_cost, len(values))(values)
    assert cost == pytest.approx(problem.sampled_cost(values))

    draw = {path: column.T[0] for path, column in problem.columns(values).items()}
    trial = resolve_trial("west-south-fish", settings=draw | results.trial_settings(problem))
    paths = Simulator(trial).block(range(1)).run("no-fishing")
    past = problem.realise(values).past
    for area in "west", "south":
        assert paths.before(f"sardine_{area}_biomass") == pytest.approx(
            getattr(past, area).biomass[-1]
        )


@pytest.mark.parametrize("by_area", [True, False])
def test_the_fit_replays_a_projection_exactly(by_area):
    """The fit is given the engine's own deviates. Without limits by area, the fleet divides."""
    random, classes = np.random.default_rng(2), len(YEARS) - 1
    west, south, moves = random.normal(0, 0.5, (3, classes, 1))
    west[0] = south[0] = moves[0] = 0
    deviates = {"sardine_west.movement_noise": moves}
    for area, noise in ("west", west), ("south", south):
        deviates[f"sardine_{area}.first_recruitment_noise"] = noise[:1]
        deviates[f"sardine_{area}.recruitment_noise"] = np.roll(noise, -1, axis=0)
    numbers = 2e10 * np.exp(-0.8 * np.arange(5)) / [1, 1, 1, 1, 1 - exp(-0.8)]
    rule = None if by_area else SameCatch(anchovy=100e3)
    plain = {"hinge": 1.0, "recruitment_correlation": 0.0}
    paths, data = simulated(0, deviates, rule, numbers_at_start=numbers, **plain)
    held = {name: WEST[name] for name in ("recruitment_sd", "movement_sd")} | plain
    held |= {"south_recruitment": 25e9, "south_hinge": 1.0, "movement_odds": 0.45 / 0.55}
    problem = problem_for(data if by_area else replace(data, west_catch={}), **held)
    values = at_start(problem)
    recruits = np.log(90e9) + 0.8 * west
    values[-3 * classes - 6 :] = np.vstack([[0], south, moves, np.log(numbers)[:, None], recruits])
    past = problem.realise(values).past
    values[-3 * classes - 6] = np.log(past.west.biomass[0] / past.south.biomass[0])
    past = problem.realise(values).past
    assert paths["sardine_bycatch"].min() > 0
    for area in "west", "south":
        biomass = getattr(past, area).biomass[1:]
        np.testing.assert_allclose(biomass, paths[f"sardine_{area}_biomass"], rtol=1e-9)
    if not by_area:
        preference = problem_for(data, **held).columns(values)["fleet.west_preference"]
        assert preference == pytest.approx(known_preference(), rel=0.02)


def recovery(replicate):
    """Where each true value lies in its posterior, as a share of the draws below it."""
    paths, data = simulated(replicate)
    problem = problem_for(data)
    result = fit(problem)
    assert result.converged, result.verdict
    draws = result.draws(1000)
    columns, past = problem.columns(draws), problem.realise(draws).past
    ranks = {
        f"{area}.{name}": (columns[f"{area}.{name}"] < value).mean()
        for area, values in TRUTH.items()
        for name, value in values.items()
    }
    errors = [
        np.log(np.median(getattr(past, area).biomass[1:], axis=1))
        - np.log(paths[f"sardine_{area}_biomass"][:, replicate])
        for area in ("west", "south")
    ]
    return ranks, np.abs(errors).mean(), columns


@pytest.mark.slow
def test_the_fit_recovers_known_values():
    fits = [recovery(replicate) for replicate in range(3)]
    covered = [0.05 < rank < 0.95 for ranks, _, _ in fits for rank in ranks.values()]
    print(f"{sum(covered)} of {len(covered)} true values within their 90% intervals")
    for ranks, error, columns in fits:
        movement = np.quantile(columns["sardine_west.movement"], [0.05, 0.5, 0.95])
        print(f"movement {movement.round(2)}, biomass error {error:.2f}", ranks)
        assert error < 0.2
        assert movement[2] - movement[0] < 0.36  # half the width of the prior's interval
    assert np.mean(covered) > 0.75


def table(tmp_path, text):
    (tmp_path / "fish.csv").write_text(text)
    return tmp_path / "fish.csv"


def test_catch_by_area_chooses_the_two_area_fit_and_any_two_parts_give_the_third(tmp_path):
    text = (
        "year,survey,west_survey,south_survey,catch,west_catch,south_catch\n"
        "2014,,,,,60000,40000\n2016,3e5,,2e5,8e4,,2e4\n2017,,15e4,25e4,5e4,,\n2018,,9e4,,4e4,4e4,\n"
    )
    renewal = Renewal(Request("sardine", {}, table(tmp_path, text)))
    problem = renewal.problems["sardine"]
    assert (renewal.extends, renewal.start_year) == ("west-south-fish", 2019)
    assert problem.known_shares == {2014: 0.6, 2016: 0.75, 2018: 1.0}
    assert [problem.data.west_survey[year] for year in (2016, 2017, 2018)] == [1e5, 15e4, 9e4]
    assert [problem.south_survey.get(year) for year in (2016, 2017, 2018)] == [2e5, 25e4, None]
    assert problem.data.survey[2017] == 4e5


def test_east_is_south_and_a_west_above_the_whole_coast_is_questioned(tmp_path):
    text = "year,west_survey,catch_west,catch_east\n2013,7e5,3e4,6e4\n"
    renewal = Renewal(Request("sardine", {}, table(tmp_path, text)))
    assert renewal.problems["sardine"].known_shares == {2013: 1 / 3}
    assert any(note.startswith("CHECK: sardine_west is above") for note in renewal.notes)


@pytest.mark.parametrize(
    ("text", "trial", "message"),
    [
        ("year,catch,west_catch,south_catch\n2015,9e4,5e4,2e4\n", None, "do not add up"),
        ("year,south_catch\n2015,2e4\n", None, "needs sardine_west_catch or sardine_catch"),
        ("year,west_catch\n2015,2e5\n", None, "is more than the whole coast's"),
        ("year,west_catch\n2012,5e4\n", "omp13", "model for two areas"),
    ],
)
def test_areas_that_cannot_be_right_are_refused(tmp_path, text, trial, message):
    with pytest.raises(MseError, match=message):
        Renewal(Request("sardine", {}, table(tmp_path, text), trial=trial))
