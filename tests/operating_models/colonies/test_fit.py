"""The likelihoods against a plain reference, and recovery of the values that it was run with."""

from dataclasses import replace
from math import exp, log, sqrt

import numpy as np
import pytest

from mse import MseError
from mse.fitting import find_mode
from operating_models.colonies.fit.conditioning import converged_mode, mortality_line, problem_for
from operating_models.colonies.fit.observations import published_observations, read_observations
from operating_models.colonies.prey import STRATUM_B, WEST_OF_AGULHAS
from operating_models.colonies.variants import FOUR_COLONY_VARIANTS, TWO_COLONY_VARIANTS

TWO_TRUTH = {
    "robben.survival_intercept": 1.5,
    "robben.survival_slope": 12.0,
    "robben.success_intercept": 0.4,
    "robben.success_slope": 1.5,
    "robben.initial_adults": 3000,
    "dassen.survival_intercept": 2.0,
    "dassen.survival_slope": 2.0,
    "dassen.success_intercept": -0.5,
    "dassen.success_slope": 3.0,
    "dassen.initial_adults": 15_000,
}
FOUR_TRUTH = {
    "survival": 0.88,
    "movement.emigration": 0.5,
    "movement.boulders_share": 0.15,
    "movement.robben_share": 0.6,
    "robben.steepness": 0.6,
    "dassen.steepness": 0.45,
    "breeding_without_prey": 0.4,
    "robben.initial_adults": 2000,
    "dassen.initial_adults": 9000,
    "dyer.initial_adults": 7000,
}
OILED = {1994: 2500, 2000: 1000}


def logistic(x):
    return 1 / (1 + exp(-x))


def two_colony_counts(random=None, sd=0.5):
    """Exact counts or, given `random`, counts with random effects of `sd` behind them."""
    counts = {}
    for island, capacity, oil, seen in (("robben", 24436, 0.4, 0.9), ("dassen", 186400, 0.6, 0.35)):
        true = {path.partition(".")[2]: v for path, v in TWO_TRUTH.items() if island in path}
        for year in range(1986, 2009):
            prey = STRATUM_B.biomass()[min(year, 2007)] / 933_350
            e, z = random.normal(0, sd, 2) if random else (0, 0)
            s = 0.96 * logistic(true["survival_intercept"] + true["survival_slope"] * prey + e)
            success = logistic(true["success_intercept"] + true["success_slope"] * prey + z)
            if year == 1986:
                n = true["initial_adults"] * np.array([(1 - s) / s, 1 - s, (1 - s) * s, s * s])
            adults = n[1:].sum()
            record(counts, island, year, seen * adults * s ** (2 / 3), 0.95 * n[3], n[0] / n.sum())
            spared = s - oil * OILED.get(year, 0) / adults
            young = 1.3717 * success * (1 - adults / capacity) * n[3]
            young *= 0.8 if year in OILED else 1
            n = np.array([young, n[0] * s, n[1] * spared, (n[2] + n[3]) * spared])
    return counts


def four_colony_counts():
    true, counts, n = FOUR_TRUTH, {}, {}
    s, west = true["survival"], WEST_OF_AGULHAS.biomass()
    ample = np.median([west[year] for year in range(1985, 2007)])
    capacity = {"robben": 77_980, "dassen": 249_010, "dyer": 83_490, "boulders": 6135}
    for year in range(1987, 2009):
        prey = west[year] / 3_203_283
        breeding = np.interp(west[year - 1], [0, ample], [true["breeding_without_prey"], 1])
        for island, most in (("robben", 0.97), ("dassen", 1.3717), ("dyer", 1), ("boulders", 1)):
            adults = n[island][1:].sum() if island in n else true.get(f"{island}.initial_adults", 8)
            sj = 0.8 * (1 - adults / capacity[island])
            if year == 1987:
                ages = [1 / (sj**0.25 * s**0.75), 1, s, s * s, s**3 / (1 - s)]
                n[island] = adults * (1 - s) * np.array(ages)
            now, h = n[island], true.get(f"{island}.steepness")
            alpha = 4 * h / (5 * h - 1) if h else 1
            fledged = most * alpha * prey / (alpha - 1 + prey)
            pairs = breeding * now[2:].sum()
            juveniles, moulters = now[0] * sj**0.25 * s ** (5 / 12), adults * s ** (2 / 3)
            share = juveniles / (juveniles + moulters)
            record(counts, island, year, 0.7 * moulters, 0.9 * pairs, share, fledged)
            oiled = year in OILED and h is not None
            spared = s - oiled * 0.5 * OILED.get(year, 0) / adults
            young = pairs * 0.5 * fledged * sj**0.75 * (0.5 if oiled else 1)
            older = spared * np.array([now[1], now[2], now[3] + now[4]])
            n[island] = np.array([young, now[0] * sj**0.25 * s**0.75, *older])
        leaving = true["movement.emigration"] * n["dyer"][0]
        for island, part in (("dyer", -1), ("boulders", 0.15), ("robben", 0.51), ("dassen", 0.34)):
            n[island][0] += part * leaving
    counts["boulders_pairs"][1987] = 0.9 * 8  # The fit takes Boulders' start from this count.
    return counts


def record(counts, island, year, moulting_females, pairs, juveniles, fledged=None):
    values = {"pairs": pairs} if year > 1986 else {}
    if 1987 < year < 2008:
        values |= {"moult_count": 2 * moulting_females, "juvenile_proportion": juveniles}
        values |= {"fledged": fledged} if fledged else {}
    for kind, value in values.items():
        counts.setdefault(f"{island}_{kind}", {})[year] = value


def with_errors(counts, random):
    def observed(name, value):
        if name.endswith("proportion"):
            return value + random.normal(0, 0.02)
        return value * exp(random.normal(0, 0.2 if name.endswith("pairs") else 0.1))

    return {name: {y: observed(name, v) for y, v in each.items()} for name, each in counts.items()}


def problem_with(variant, counts):
    return problem_for(variant, replace(published_observations(variant.area), counts=counts))


def best_estimates(problem):
    found = problem.estimates(converged_mode(problem).values)
    return {name: row[0] for name, row in found.items()}


def test_the_two_colony_fit_recovers_the_values_behind_exact_counts():
    found = best_estimates(problem_with(TWO_COLONY_VARIANTS["refitted"], two_colony_counts()))
    assert {name: found[name] for name in TWO_TRUTH} == pytest.approx(TWO_TRUTH, rel=0.01)


@pytest.mark.slow
def test_robben_has_a_second_optimum_at_which_prey_hardly_matters():
    problem = problem_for(TWO_COLONY_VARIANTS["refitted"])
    best, start = converged_mode(problem), {"robben.survival_slope": 0.9}
    held = problem_for(problem.variant.holding(start))
    start |= zip(
        [each.name for each in held.unknowns], converged_mode(held).values[:, 0], strict=True
    )
    other = find_mode(problem, np.array([[start[each.name]] for each in problem.unknowns]))
    slopes = [problem.estimates(mode.values)["robben.survival_slope"][0] for mode in (best, other)]
    assert slopes == pytest.approx([35, 0.88], rel=0.05)
    assert sum(other.terms.values()) - sum(best.terms.values()) == pytest.approx(2.9, abs=0.1)


def test_the_baseline_is_the_mean_of_the_aprils_of_1991_to_1998():
    problem = problem_for(TWO_COLONY_VARIANTS["base"])
    values = np.array([[unknown.start] for unknown in problem.unknowns], float)
    baseline, paths = problem.columns(values)["robben.baseline_adults"], problem.run(values)
    females = sum(paths.period(1991, 1998)[f"robben_age_{age}"] for age in (2, 3, 4))
    assert baseline == pytest.approx(2 * females.mean())


def test_the_four_colony_paper_has_42_residuals_and_its_moults_a_year_late():
    problem = problem_for(FOUR_COLONY_VARIANTS["stage-2"])
    assert problem.effect_years == range(1988, 2009)
    assert problem.counts["dassen", "moult_count"][2008] == 2 * 1150
    assert max(problem_for(FOUR_COLONY_VARIANTS["stage-1"]).counts["dassen", "moult_count"]) == 2006


def test_the_four_colony_fit_recovers_the_values_behind_exact_counts():
    found = best_estimates(problem_with(FOUR_COLONY_VARIANTS["stage-1"], four_colony_counts()))
    assert {name: found[name] for name in FOUR_TRUTH} == pytest.approx(FOUR_TRUTH, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variant", "truth", "counts"),
    [
        (TWO_COLONY_VARIANTS["narrow-effects"], TWO_TRUTH, two_colony_counts),
        (FOUR_COLONY_VARIANTS["stage-1"], FOUR_TRUTH, lambda random: four_colony_counts()),
    ],
)
def test_fits_to_noisy_counts_centre_on_the_truth(variant, truth, counts):
    random = np.random.default_rng(1)
    fits = [
        best_estimates(problem_with(variant, with_errors(counts(random), random)))
        for _ in range(15)
    ]
    for name, value in truth.items():
        low, high = np.quantile([found[name] for found in fits], [0.15, 0.85])
        assert low < value < high, name


def test_a_series_costs_n_log_sd_and_half_n_unless_its_sd_is_at_the_bound():
    counts = four_colony_counts()
    for year in counts["dyer_pairs"]:
        counts["dyer_pairs"][year] *= exp(0.3 * (-1) ** year)
    problem = problem_with(FOUR_COLONY_VARIANTS["stage-1"], counts)
    terms = problem.terms(np.array([[FOUR_TRUTH[each.name]] for each in problem.unknowns], float))
    assert terms["dyer_pairs"][0] == pytest.approx(22 * log(0.3) + 11)
    assert terms["dyer_moult_count"][0] == pytest.approx(20 * log(0.1))
    assert terms["robben_juvenile_proportion"][0] == pytest.approx(20 * log(0.02))


def test_stage_3_takes_the_line_through_stage_2s_residuals():
    problem = problem_for(FOUR_COLONY_VARIANTS["stage-2"])
    recruits = problem.data.recruits_in(problem.effect_years) / 716.94e9
    deviates = (0.3 - 1.2 * recruits) / 0.6
    values = np.concatenate([[0.5], deviates, 0 * deviates])[:, None]
    line = mortality_line(problem, values, "robben")
    assert (line.intercept, line.slope, line.correlation) == pytest.approx((0.3, -1.2, -1))


def test_projections_get_the_spread_of_the_fitted_effects():
    problem = problem_for(TWO_COLONY_VARIANTS["base"])
    values = np.array([[unknown.start] for unknown in problem.unknowns], float)
    problem.deviates(values)["dassen.success"][:, 0] = [0.2, -0.2] * 11
    spread = problem.columns(values)["dassen.success_sd"][0]
    assert spread == pytest.approx(1.5 * 0.2 * sqrt(22 / 21))


def users_table(tmp_path, last=2007, seasons=False, **changes):
    rows = ["Year;Robben pairs;Dassen pairs;Robben moult count"]
    for year in range(2000, last + 1):
        label = f"{year}/{year + 1}" if seasons else year
        rows.append(f"{label};{changes.get(f'y{year}', '2000;9000;5000')}")
    path = tmp_path / "counts.csv"
    path.write_text("\n".join(rows))
    return read_observations(path, ("robben", "dassen"), STRATUM_B, shipped=False)


def test_recent_counts_are_laid_over_the_papers(tmp_path):
    path, papers = tmp_path / "counts.csv", published_observations(STRATUM_B).counts
    path.write_text("year,robben_pairs\n2006,3500\n2007,\n2008,2300\n2009,2400\n")
    data = read_observations(path, ("robben", "dassen"), STRATUM_B)
    earlier = {year: pairs for year, pairs in papers["robben_pairs"].items() if year < 2006}
    assert data.counts["robben_pairs"] == earlier | {2006: 3500, 2008: 2300, 2009: 2400}
    assert data.counts["dassen_moult_count"] == papers["dassen_moult_count"]
    assert "dyer_pairs" not in data.counts
    assert "robben_pairs 2006, 2008-2009. Any other counts are the papers'" in data.notes[0]
    assert data.notes[1].startswith("CHECK: your count for 2006")


def test_counts_of_other_colonies_are_not_joined_to_the_papers(tmp_path):
    path = tmp_path / "counts.csv"
    path.write_text("year,robben_pairs\n2002,300\n2003,320\n2004,310\n")
    data = read_observations(path, ("robben", "dassen"), STRATUM_B)
    assert data.counts == {"robben_pairs": {2002: 300, 2003: 320, 2004: 310}}
    assert "fitted alone" in data.notes[0]


@pytest.mark.parametrize("seasons", [False, True])
def test_a_users_moult_season_is_put_in_the_year_of_its_december(tmp_path, seasons):
    counts = users_table(tmp_path, seasons=seasons, y2002="2000;9000;7777").counts
    assert counts["robben_moult_count"][2002] == 7777
    assert set(counts) == {"robben_pairs", "dassen_pairs", "robben_moult_count"}


def test_a_count_of_nothing_is_refused_with_its_row(tmp_path):
    with pytest.raises(MseError, match=r"row 5, column robben_pairs: .* leave the cell blank"):
        users_table(tmp_path, y2003="0;9000;5000")


def test_too_short_a_series_is_refused(tmp_path):
    with pytest.raises(MseError, match="fewer than 3 values"):
        users_table(tmp_path, last=2001)


@pytest.mark.parametrize(
    ("variant", "last", "message"),
    [
        (TWO_COLONY_VARIANTS["refitted"], 2009, "none for 2008, 2009; give .* prey_biomass"),
        (TWO_COLONY_VARIANTS["refitted"], 2004, "starts from 2000 to 2005"),
        (FOUR_COLONY_VARIANTS["stage-1"], 2008, "add dyer_pairs"),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(tmp_path, variant, last, message):
    with pytest.raises(MseError, match=message):
        problem_for(variant, users_table(tmp_path, last))
