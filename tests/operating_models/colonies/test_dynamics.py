"""Both colony models against Leslie matrices and hand calculations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse import MseError
from operating_models.colonies.four import ISLANDS, LinkedColony, Movement, fledging_factor
from operating_models.colonies.prey import PreyIndex
from operating_models.colonies.two import LogisticColony

NO_CROWDING = 1e30
shares = st.floats(0, 1)


def logistic(x):
    return 1 / (1 + np.exp(-x))


def leslie(fertility, survivals):
    """The last survival is the plus group's own."""
    matrix = np.diag(survivals[:-1], -1)
    matrix[0] = fertility
    matrix[-1, -1] = survivals[-1]
    return matrix


def dominant(matrix):
    values, vectors = np.linalg.eig(matrix)
    largest = values.real.argmax()
    return values[largest].real, 1000 * np.abs(vectors[:, largest].real)


def quiet(**values):
    settings = {"survival_sd": 0, "success_sd": 0, "capacity": NO_CROWDING} | values
    return LogisticColony("robben", **settings)


def linked(movement=None, **values):
    settings = {"numbers_at_start": (500, 400, 300, 200, 900), "capacity": NO_CROWDING} | values
    return [*(LinkedColony(name, **settings) for name in ISLANDS), movement or Movement()]


@pytest.mark.parametrize("breeding_age", [3, 4])
def test_the_two_colony_model_grows_at_its_leslie_rate(project, breeding_age):
    survival = 0.96 * logistic(0.8 + 47.19 * 0.05)
    fertility = [0] * (breeding_age - 1) + [1.3717 * logistic(-0.71 + 1.36 * 0.05)]
    rate, ages = dominant(leslie(fertility, [survival] * breeding_age))
    colony = quiet(
        numbers_at_start=ages,
        survival_intercept=0.8,
        survival_slope=47.19,
        success_intercept=-0.71,
        success_slope=1.36,
    )
    adults = project([colony], biomass=0.05)["robben_adults"][:, 0]
    np.testing.assert_allclose(adults[1:] / adults[:-1], rate, rtol=1e-10)
    assert adults[0] == pytest.approx(2 * ages[1:].sum() * survival ** (2 / 3))


def test_the_four_colony_model_grows_at_its_leslie_rate(project):
    """Prey is a fifth of its peak, and half of what is ample; Dyer loses 71% of its young."""
    young = 0.5 * 0.97 * 0.85 * 0.8**0.75 * 0.75 * (1 - 0.71)
    survival = 0.82 ** np.exp(0.3 - 1.5 * 0.4)
    fertility = [0, 0, young * 0.9 * 0.6, young * 0.6, young]
    rate, ages = dominant(leslie(fertility, [0.8**0.25 * survival**0.75] + [survival] * 4))
    models = linked(
        numbers_at_start=ages,
        most_chicks=0.97,
        steepness=0.85,
        ample_prey=0.4,
        breeding_without_prey=0.5,
        maturity_without_prey=0.2,
        maturity=(0, 0, 0.9, 1, 1),
        mortality_intercept=0.3,
        mortality_slope=-1.5,
    )
    adults = project(models, biomass=0.2, recruits=0.4)["dyer_adults"][:, 0]
    np.testing.assert_allclose(adults[1:] / adults[:-1], rate, rtol=1e-10)


@given(emigration=shares, boulders_share=shares, robben_share=shares)
def test_birds_are_conserved_in_movement(project, emigration, boulders_share, robben_share):
    """Where all colonies have the same rates, moving birds cannot change their total."""
    movement = Movement(
        emigration=emigration, boulders_share=boulders_share, robben_share=robben_share
    )
    moving, staying = project(linked(movement)), project(linked(Movement(emigration=0)))
    total = sum(moving[f"{name}_adults"] for name in ISLANDS)
    np.testing.assert_allclose(total, 4 * staying["dyer_adults"], rtol=1e-10)


def test_emigrants_are_shared_out_as_table_1_says(project):
    paths = project(linked())
    emigrants = 0.71 * 1400 * 0.5 * 0.8**0.75
    arrivals = [paths[f"{name}_arrivals"][0, 0] / emigrants for name in ISLANDS]
    assert arrivals == pytest.approx([0.91 * 0.85, 0.91 * 0.15, -1, 0.09])


def test_breeding_follows_last_years_prey_and_fledging_this_years(project):
    biomass = np.ones(24)
    biomass[1] = 0.2
    models = linked(steepness=0.85, ample_prey=0.4, breeding_without_prey=0)
    lean, ample = project(models, biomass), project(models, 1.0)
    assert lean["robben_fledged"][:2, 0] == pytest.approx([0.85, 1])
    assert (lean["robben_pairs"] / ample["robben_pairs"])[:3, 0] == pytest.approx([1, 0.5, 1])


@given(prey=st.floats(0, 50), steepness=st.floats(0.2, 1))
def test_fledging_never_exceeds_the_most_observed(prey, steepness):
    assert 0 <= fledging_factor(prey, steepness) <= 1 + 1e-12


def test_a_spill_kills_its_stated_adults_and_share_of_young(project):
    """Survival is 0.48, so 2,000 adults and 400 yearlings become 960 + 192, less 100 oiled."""
    start = {"numbers_at_start": (400, 500, 500, 1000)}
    oiled = project([quiet(**start, spill_years=(2007, 1994), spill_deaths=(100, 0))])
    assert oiled["robben_adults"][1, 0] == pytest.approx(2 * 1052 * 0.48 ** (2 / 3))
    young = 0.8 * 1.3717 * 0.5 * 1000
    assert oiled["robben_juvenile_proportion"][1, 0] == pytest.approx(young / (young + 1052))


def test_a_spill_larger_than_the_colony_leaves_no_negative_birds(project):
    colony = quiet(numbers_at_start=(0, 5, 5, 5), spill_years=(2007, 1), spill_deaths=(1e4, 0))
    adults = project([colony])["robben_adults"]
    assert adults[1, 0] == 0
    assert adults.min() == 0


def test_spills_come_by_chance_as_often_as_stated(project):
    colony = quiet(numbers_at_start=(0, 0, 0, 1000), spill_chance=0.25, spill_adult_loss=0.1)
    pairs = project([colony], replicates=4000)["robben_pairs"][1]
    assert np.unique(pairs) == pytest.approx([380, 480])
    assert np.mean(pairs < 400) == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize(("capacity", "room"), [(4000, 0.75), (500, 0)])
def test_crowding_cuts_the_young_but_never_below_nothing(project, capacity, room):
    paths = project([quiet(numbers_at_start=(0, 0, 0, 1000), capacity=capacity)])
    young = 1.3717 * 0.5 * room * 1000
    assert paths["robben_juvenile_proportion"][1, 0] == pytest.approx(young / (young + 480))


def test_the_fitted_survival_holds_in_the_first_year_alone(project):
    paths = project([quiet(numbers_at_start=(1, 1, 1, 1), first_survival=0.7)])
    assert paths["robben_adult_survival"][:2, 0] == pytest.approx([0.7, 0.48])


def test_moult_counts_have_the_stated_coverage_and_error(project):
    colony = quiet(numbers_at_start=(0, 0, 0, 1000), moult_coverage=0.35, moult_sd=0.2)
    paths = project([colony], replicates=500)
    errors = np.log(paths["robben_moult_count"] / paths["robben_adults"])
    assert errors.mean() == pytest.approx(np.log(0.35), abs=0.01)
    assert errors.std() == pytest.approx(0.2, abs=0.01)


def test_numbers_for_another_year_are_refused(project):
    with pytest.raises(MseError, match="numbers_year"):
        project([quiet(numbers_at_start=(1, 1, 1, 1), numbers_year=2013)])


def test_a_colony_that_was_given_no_birds_is_refused(project):
    with pytest.raises(MseError, match="no adults"):
        project([quiet()])


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        (LogisticColony, {"numbers_at_start": (1, 1)}, "ages 1, 2 and 3"),
        (LogisticColony, {"spill_years": (2010,)}, "1 spill_years but 2 spill_deaths"),
        (LinkedColony, {"maturity": (0, 1)}, "same ages"),
        (PreyIndex, {"sardine_shares": (0.1, 0.2)}, "one length"),
    ],
)
def test_lists_that_do_not_fit_together_are_refused(model, values, message):
    with pytest.raises(MseError, match=message):
        model(**values)
