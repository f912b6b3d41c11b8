"""Fleets, discards, seasons, years and regimes, against sums that share no code with the stock."""

from math import inf
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import fsolve

from mse import Calendar, MseError, Procedure, assumed
from mse.inputs.resolving import resolve_trial
from operating_models.general.stock import AgeStructuredStock
from procedures import ConstantCatch, ConstantF

M, WEIGHT = np.array([0.5, 0.4, 0.3]), np.array([1.0, 2.0, 3.0])
NUMBERS = np.array([1000.0, 500.0, 400.0])
SMALL = {
    "age": (1, 2, 3),
    "natural_mortality": M,
    "weight": WEIGHT,
    "maturity": (0, 0.5, 1),
    "selectivity": (0.2, 0.6, 1),
    "unfished_recruitment": 1000,
    "steepness": 1.0,
}
# By season, fleet and age.
SELECTIVITY = np.array([[[0.8, 1, 0.3], [0, 0.4, 1]], [[1, 0.7, 0.2], [0.1, 0.5, 1]]])
DISCARDED = np.array([[0.6, 0.2, 0], [0.1, 0, 0]])
TWO_BY_TWO = SMALL | {
    "season_starts": (1, 4),
    "fleets": "trawl, line",
    "tac_share": (1, 3),
    "selectivity": SELECTIVITY.ravel(),
    "catch_weight": 1.2 * WEIGHT,
    "discard_share": DISCARDED.ravel(),
    "discard_weight": 0.7 * WEIGHT,
    "discard_survival": 0.25,
    "tac_covers": "landings",
    "season_tac_share": (0.4, 0.6),
    "spawning_time": 0.5,
    "numbers_at_start": NUMBERS,
}


class ByFleet(Procedure):
    tac: float = assumed(400.0, high=inf)
    trawl: float = assumed(inf, high=inf)

    def initial(self, data, advice):
        advice.stock_tac, advice.stock_trawl_tac = self.tac, self.trawl


class Listed(Procedure):
    tacs: tuple[float, ...] = (100.0, 200.0, 50.0, 0.0, 100.0)

    def initial(self, data, advice):
        advice.stock_tac = self.tacs[data.year - 2001]


def season_by_hand(efforts, numbers, season):
    """Each fleet's landings and dead discards, and each age's mortality."""
    caught = efforts[:, None] * SELECTIVITY[season]
    landed, dead = caught * (1 - DISCARDED), caught * DISCARDED * 0.75
    z = M * (0.25, 0.75)[season] + (landed + dead).sum(axis=0)
    mean_tonnes = numbers * WEIGHT * (1 - np.exp(-z)) / z
    return 1.2 * landed @ mean_tonnes, 0.7 * dead @ mean_tonnes, z


@pytest.mark.parametrize(("trawl", "quotas"), [(inf, (100, 300)), (250, (250, 300))])
def test_two_fleets_in_two_seasons_take_their_quotas_as_baranov_says(simulate, trawl, quotas):
    paths = simulate([AgeStructuredStock(**TWO_BY_TWO)], ByFleet(trawl=trawl))
    numbers = NUMBERS
    for year in range(3):
        expected, catch, discards = {"biomass": numbers @ WEIGHT}, 0, 0
        for season, share in enumerate((0.4, 0.6)):

            def missed(efforts, numbers=numbers, season=season, share=share):
                return season_by_hand(efforts, numbers, season)[0] - share * np.array(quotas)

            efforts = fsolve(missed, [0.1, 0.1], xtol=1e-12)
            landed, dead, z = season_by_hand(efforts, numbers, season)
            expected["spawning_biomass"] = numbers * np.exp(-z / 3) @ [0, 1, 3]
            numbers, catch, discards = numbers * np.exp(-z), catch + landed + dead, discards + dead
        expected |= {"trawl_catch": catch[0], "line_catch": catch[1], "catch": sum(catch)}
        expected |= {"landings": sum(quotas), "discards": sum(discards)}
        found = {name: paths[f"stock_{name}"][year, 0] for name in expected}
        assert found == pytest.approx(expected, rel=1e-9)
        numbers = np.array([1000, numbers[0], numbers[1] + numbers[2]])


def test_fleets_in_seasons_settle_at_their_msy(simulate):
    stock = AgeStructuredStock(**TWO_BY_TWO | {"steepness": 0.6})
    best = simulate([stock], ConstantF(f=0))["stock_f_msy"][0, 0]
    paths = simulate([stock], ConstantF(f=best), years=200)
    assert paths["stock_fishing_mortality"][-1] == pytest.approx(best)
    assert paths["stock_landings"][-1] == pytest.approx(paths["stock_msy"][-1])
    for other in (0.97 * best, 1.03 * best):
        landed = simulate([stock], ConstantF(f=other), years=200)["stock_landings"]
        assert landed[-1, 0] < paths["stock_msy"][-1, 0]


@given(
    st.sampled_from(["baranov", "pulse"]),
    st.lists(st.floats(0, 1e9), min_size=3, max_size=3),
    st.lists(st.sampled_from([0, 1e-6, 0.01, 0.5, 1]), min_size=2, max_size=2),
    st.sampled_from([0, 1e-7, 0.2, 5]),
    st.floats(1e-9, 20),
    st.sampled_from([0.001, 3, 20]),
)
def test_the_effort_behind_any_catch_is_found_again(fishing, numbers, young, m, effort, most):
    values = {"selectivity": (*young, 1), "natural_mortality": (m, m, 0.2), "fishing": fishing}
    stock = AgeStructuredStock(**SMALL | values)
    stock.load(-1, 0, -1)
    stock.numbers[:] = numbers

    def catch_at(effort):
        mortality, selectivity = np.array([m, m, 0.2]), np.array([*young, 1])
        if fishing == "pulse":
            return numbers * np.exp(-mortality / 2) * selectivity * -np.expm1(-effort) @ WEIGHT
        z = np.maximum(mortality + effort * selectivity, 1e-300)
        return numbers * selectivity * effort * -np.expm1(-z) / z @ WEIGHT

    found = stock.answer(0, 0, np.zeros(1), catch_at(effort), most)
    assert found <= most
    assert catch_at(found) == pytest.approx(catch_at(min(effort, most)), rel=1e-9, abs=1e-25)


@pytest.mark.parametrize(
    ("flexibility", "catches"),
    [("steady", [100, 180, 75, 0, 95]), ("alternate", [90, 230, 25, 0, 95])],
)
def test_banking_and_borrowing_move_catch_between_years(simulate, flexibility, catches):
    stock = AgeStructuredStock(**SMALL, banking=0.1, borrowing=0.1, flexibility=flexibility)
    assert simulate([stock], Listed(), 5)["stock_catch"][:, 0] == pytest.approx(catches)


@pytest.mark.parametrize(("tac_season", "catches"), [(1, [200, 200]), (2, [150, 200])])
def test_advice_in_july_revises_the_year_or_opens_its_own(simulate, tac_season, catches):
    class InJuly(Procedure):
        def initial(self, data, advice):
            advice.stock_tac = 100 if data.year == 2001 else 200

        def revised(self, data, advice):
            advice.stock_tac = 200

    stock = AgeStructuredStock(**SMALL, season_starts=(1, 7), tac_season=tac_season)
    calendar = Calendar(decisions={"initial": "january", "revised": "july"})
    paths = simulate([stock], InJuly(), 2, calendar=calendar)
    assert paths["stock_catch"][:, 0] == pytest.approx(catches)


BY_YEAR = SMALL | {
    "table_year": 1999,
    "weight_by_year": np.outer([1, 2, 6, 5], WEIGHT).ravel(),
    "future_years": (1999, 2001),
    "reference_years": (2002, 2002),
}


def test_biology_follows_its_years_and_then_their_mean(simulate):
    usual = simulate([AgeStructuredStock(**SMALL)], ConstantF(f=0))
    stock = AgeStructuredStock(**BY_YEAR)
    paths = simulate([stock], ConstantF(f=0))
    assert (paths["stock_biomass"] / usual["stock_biomass"])[:, 0] == pytest.approx([6, 5, 3])
    assert paths["stock_msy"] == pytest.approx(5 * usual["stock_msy"])
    assert "the year 2002" in {s.name: s for s in stock.statistics()}["stock_msy"].description


def test_a_table_by_year_that_no_managed_year_uses_is_mentioned():
    stock = AgeStructuredStock(**BY_YEAR, managed_from=2003)
    assert stock.caution(()) == ""
    assert "ends in 2002" in stock.replace({"future_years": ()}).caution(())
    assert stock.replace({"future_years": (), "managed_from": 2002}).caution(()) == ""


def test_resampling_takes_whole_years_evenly(simulate):
    stock = AgeStructuredStock(**BY_YEAR, future="resampled")
    biomass = simulate([stock], ConstantF(f=0), 12, 150)["stock_biomass"]
    scales, counts = np.unique((6 * biomass[2:] / biomass[0]).round(9), return_counts=True)
    assert scales.tolist() == [1, 2, 6]
    assert counts == pytest.approx(500, abs=60)


def test_regimes_switch_by_year_by_chance_and_by_biomass(simulate):
    def recruits(rule, replicates=1, **values):
        stock = AgeStructuredStock(**SMALL, regime_scale=(1, 0.5), **values)
        return simulate([stock], rule, 40, replicates)["stock_recruits"].round(9)

    unfished = ConstantF(f=0)
    assert recruits(unfished, regime_years=(2002, 2004))[:5, 0].tolist() == [
        1e3,
        500,
        500,
        1e3,
        1e3,
    ]
    low = recruits(unfished, 200, regime_duration=(10, 4)) == 500
    assert low[1:][~low[:-1]].mean() == pytest.approx(1 / 10, abs=0.015)
    assert (~low)[1:][low[:-1]].mean() == pytest.approx(1 / 4, abs=0.03)
    for returns, later in ((True, {500, 1000}), (False, {500})):
        found = recruits(unfished, regime_biomass=(4000,), regime_returns=returns)
        assert (found[0, 0], set(found[20:, 0])) == (500, later)


def test_long_tables_are_read_in_any_order_of_rows(tmp_path):
    rows = [
        f"{age},{fleet},{season + 1},{SELECTIVITY[season, number, age - 1]},0.3,{age},1"
        for age in (3, 1, 2)
        for number, fleet in enumerate(("trawl", "line"))
        for season in (1, 0)
    ]
    header = "age,fleet,season,selectivity,natural_mortality,weight (kg),maturity"
    (tmp_path / "at_age.csv").write_text("\n".join([header, *rows]))
    (tmp_path / "trial.toml").write_text(
        """
        first_year = 2001
        last_year = 2002
        [[models]]
        model = "age-structured"
        table = "at_age.csv"
        set = { unfished_recruitment = 1e6, season_starts = [1, 4], tac_share = [1, 1] }
        """
    )
    stock = resolve_trial(tmp_path / "trial.toml").models[0]
    assert (stock.fleet_names, stock.selectivity) == (("trawl", "line"), tuple(SELECTIVITY.ravel()))
    assert stock.weight == pytest.approx([0.001, 0.002, 0.003] * 2)
    (tmp_path / "at_age.csv").write_text("\n".join([header, *rows[:-1]]))
    with pytest.raises(MseError, match="selectivity is missing for season 1, fleet line, age 2"):
        resolve_trial(tmp_path / "trial.toml")
    (tmp_path / "at_age.csv").write_text("\n".join([header, *rows]).replace("line", "long line"))
    with pytest.raises(MseError, match="'long line' cannot name a fleet"):
        resolve_trial(tmp_path / "trial.toml")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"fleets": "a, b"}, "give tac_share"),
        ({"fleets": "a, a", "tac_share": (1, 1)}, "cannot name a fleet"),
        ({"season_starts": (3, 7)}, "rise from 1"),
        ({"weight_by_year": (1, 2, 3)}, "needs table_year"),
        (BY_YEAR | {"future_years": (2001, 2005)}, "within 1999-2002"),
        ({"regime_scale": (1, 2)}, "0 way"),
        ({"discard_weight": WEIGHT}, "needs discard_share"),
        ({"discard_survival": 0.5}, "needs discard_share"),
    ],
)
def test_settings_that_do_not_fit_together_are_refused(values, message):
    with pytest.raises(MseError, match=message):
        AgeStructuredStock(**SMALL | values)


def test_one_fleets_tac_alone_is_not_enough(simulate):
    with pytest.raises(MseError, match="for every fleet"):
        simulate([AgeStructuredStock(**TWO_BY_TWO)], ByFleet(tac=inf, trawl=10))


def test_a_tac_beyond_the_stock_stops_every_fleet_at_its_most(simulate):
    paths = simulate([AgeStructuredStock(**TWO_BY_TWO)], ConstantCatch(tac=1e9))
    efforts = 3 * 0.25 / (SELECTIVITY[0] * (1 - 0.25 * DISCARDED)).max(axis=1)
    first, _, z = season_by_hand(efforts, NUMBERS, 0)
    efforts = 3 * 0.75 / (SELECTIVITY[1] * (1 - 0.25 * DISCARDED)).max(axis=1)
    second = season_by_hand(efforts, NUMBERS * np.exp(-z), 1)[0]
    assert paths["stock_landings"][0, 0] == pytest.approx(sum(first + second))


def test_any_rule_can_set_a_tac_from_july_to_june(simulate):
    stock = AgeStructuredStock(**SMALL, season_starts=(1, 7), tac_season=2)
    july = {"calendar": Calendar(decisions={"initial": "july"})}
    paths = simulate([stock], Listed(), 4, history={"stock_tac": {2000: 60.0}}, **july)
    assert paths["stock_catch"][:, 0] == pytest.approx([80, 150, 125, 25])
    with pytest.raises(MseError, match="before its first decision"):
        simulate([stock], Listed(), **july)


def test_a_file_that_changes_the_stock_changes_what_its_statistics_say(tmp_path):
    (tmp_path / "by_year.csv").write_text(
        "year,age,natural_mortality\n" + "".join(f"2016,{age},0.3\n" for age in range(1, 9))
    )
    (tmp_path / "trial.toml").write_text(
        f"""
        extends = '{Path(__file__).parents[3] / "examples/general_stock/trial.toml"}'
        set.stock.blim = 5e4
        [[models]]
        name = "stock"
        table = "by_year.csv"
        set.reference_years = [2016, 2016]
        """
    )
    found = {each.name: each for each in resolve_trial(tmp_path / "trial.toml").statistics}
    assert "the year 2016" in found["stock_f_msy"].description
    assert found["stock_risk3"].headline
    assert found["stock_risk3"].threshold == ("stock_spawning_biomass", "stock.blim")


def test_a_blim_in_thousands_of_tonnes_is_refused(simulate):
    with pytest.raises(MseError, match="give it in tonnes"):
        simulate([AgeStructuredStock(**SMALL, blim=1.0)], ConstantF(f=0.1))


def test_advice_that_lapses_within_a_year_is_not_taken_for_a_closure(simulate):
    stock = AgeStructuredStock(**SMALL, season_starts=(1, 7), tac_season=2, interim_f=0.2)
    july = Calendar(decisions={"initial": "july"})
    with pytest.raises(MseError, match="neither a TAC nor an F"):
        simulate(
            [stock], Listed(), start_year=2000, history={"stock_tac": {1999: 60.0}}, calendar=july
        )
