import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse import MseError
from operating_models.pressures.colony import PressureColony
from operating_models.pressures.prey import PreyFromStocks, ResampledPrey
from operating_models.pressures.record import ZONE_1
from trials.pressures import SWITCHES, alone

STEADY = {
    "maturity_sd": (0, 0, 0),
    "relaying_sd": (0, 0, 0),
    "breeding_proportion_sd": 0,
    "two_egg_share": (0.865, 0.865),
    "last_relaying_month": 0,
}


def test_without_noise_or_relaying_it_grows_at_its_leslie_matrix_rate(simulate):
    before_laying = 0.88 ** (np.arange(7) / 12) @ [0.23, 0.23, 0.23, 0.09, 0.09, 0.09, 0.04]
    yearlings_per_mature_bird = before_laying / 2 * 0.834 * 1.865 * 0.648 * 0.59 * 0.51
    leslie = np.diag([0.88] * 4, -1)
    leslie[4, 4] = 0.88
    leslie[0] = yearlings_per_mature_bird * np.array([0, 0.05, 0.33, 0.74, 1])
    adults = simulate("none", years=60, **STEADY)["colony_adults"]
    assert adults[-1] / adults[-2] == pytest.approx(max(abs(np.linalg.eigvals(leslie))), rel=1e-8)


def test_the_starting_ages_replace_the_first_year_of_deaths(simulate):
    assert simulate("none", years=1)["colony_adults"] == pytest.approx(3500)


def test_one_catastrophic_spill_by_hand(simulate):
    chances = np.full((12, 1), 0.5)
    chances[5] = 0.9999
    spill = {"colony.catastrophic_spill_chance": chances}
    paths = simulate("catastrophic-oiling", years=1, replicates=1, deviates=spill)
    # Log odds 0.24 lower make survival 0.85226 for 0.88, and so 0.99733 times the usual in a month.
    cleaned = 3500 * (0.99733 - 0.76) * 0.9
    assert paths["colony_rehabilitated_adults"] == pytest.approx(cleaned, rel=1e-4)
    assert paths["colony_adults"] == pytest.approx(3500 * 0.76 + cleaned, rel=1e-4)


def test_rehabilitated_pairs_do_not_count_against_extinction(simulate):
    paths = simulate("chronic-oiling", adults_in_chronic_spill=0.5, years=6)
    assert (paths["colony_never_oiled_pairs"][-1] < 0.8 * paths["colony_breeding_pairs"][-1]).all()
    (extinction,) = (each for each in alone().statistics if each.name == "colony_extinction_risk")
    few = {"colony_never_oiled_pairs": np.array([[9, 11]]), "colony_breeding_pairs": np.full(2, 50)}
    assert extinction.values(few).tolist() == [True, False]


def test_each_switch_changes_the_colony(simulate):
    small = {"replicates": 40, "initial_adults": 1400}
    on = simulate("all", **small)["colony_adults"]
    for switch in SWITCHES:
        assert (simulate("all", **small, **{switch: False})["colony_adults"] != on).any(), switch


def test_a_full_cut_is_the_same_as_no_chronic_oiling(simulate):
    cut, never = simulate("all", levers=(1, 0)), simulate("all", chronic_oiling=False)
    assert np.array_equal(cut["colony_adults"], never["colony_adults"])


def test_more_effort_helps_in_every_replicate(simulate):
    for lever in np.eye(2):
        finals = [
            simulate("all", density=False, levers=effort * lever)["colony_adults"][-1]
            for effort in (0, 0.5, 1)
        ]
        assert (np.diff(finals, axis=0) > 0).all()


def test_predator_control_does_nothing_without_predators(simulate):
    controlled = simulate("none", levers=(0, 1))
    assert np.array_equal(controlled["colony_adults"], simulate("none")["colony_adults"])


@settings(max_examples=8)
@given(
    survival=st.tuples(*[st.floats(0.001, 0.999)] * 4),
    interval=st.floats(0.01, 1000),
    loss=st.floats(0, 1),
    abundance=st.sampled_from([0, 1, 50]),
    last_month=st.integers(0, 12),
)
def test_numbers_stay_finite_and_never_negative(
    simulate, survival, interval, loss, abundance, last_month
):
    stages = ("adult", "immature", "chick", "egg")
    paths = simulate(
        "all",
        years=150,
        zones={"abundance": abundance},
        **{f"{stage}_survival": rate for stage, rate in zip(stages, survival, strict=True)},
        months_between_catastrophic_spills=interval,
        months_between_floods=interval,
        adults_in_catastrophic_spill=loss,
        chicks_lost_in_flood=loss,
        last_relaying_month=last_month,
    )
    for series in ("adults", "rehabilitated_adults", "breeding_pairs", "fledglings"):
        assert np.isfinite(paths[f"colony_{series}"]).all()
        assert (paths[f"colony_{series}"] >= 0).all()
    assert (paths["colony_rehabilitated_adults"] <= paths["colony_adults"]).all()


def test_a_drawn_year_brings_its_own_food_and_catch(simulate):
    """2003: Robinson 2013, Tables 2.13 and 2.15."""
    picks = {"zones.pick": np.full((1, 1), (2003 - 1987 + 0.5) / 23)}
    paths = simulate("all", years=1, replicates=1, deviates=picks)
    assert paths["colony_local_catch"] == 55_092
    energy = 1_343_118 * 8.59 + 1_181_111 * 6.74
    assert paths["zone_2_energy"] == pytest.approx(energy * 1_086_683.5 / 1_289_132)


def test_the_stand_in_for_zone_1_has_the_published_range():
    assert (ZONE_1.min(), ZONE_1.max()) == pytest.approx((406, 110_232))
    assert np.median(ZONE_1) == pytest.approx(18_006, rel=0.01)


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        (PressureColony, {"adult_survival": 1.0}, "colony.adult_survival must be at most"),
        (PressureColony, {"months_between_chronic_spills": 0}, "must be at least"),
        (PressureColony, {"heat_season": [1, 1]}, "heat_season has 2 values; give 12"),
        (PressureColony, {"maturity": [0.5]}, "maturity has 1 values; give 3"),
        (PressureColony, {"catch_season": [0.5] * 12}, "catch_season adds up to 6"),
        (PressureColony, {"carrying_capacity": 100}, "must rise in that order"),
        (PressureColony, {"zone_2_median": 5}, "zone_2_least must be below"),
        (PreyFromStocks, {"coast_recruits": [3, 2, 1]}, "3 rising values"),
        (ResampledPrey, {"catches": [1.0]}, "the same number of years"),
    ],
)
def test_impossible_values_are_refused(model, values, message):
    with pytest.raises(MseError, match=message):
        model(**values)
