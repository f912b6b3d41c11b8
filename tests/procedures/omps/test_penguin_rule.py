"""Expected values are worked by hand, in thousand tonnes."""

from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013

from mse import Procedure
from procedures.areas import AreaSplit
from procedures.omp08 import OMP08
from procedures.penguin_rule import OMP08Penguin20, OMP08Penguin70, PenguinRule

HALF = {"sardine": 2000, "anchovy": 119.5}  # of the threshold


class Constant(Procedure):
    def initial(self, data, advice):
        advice.sardine_tac = 100e3
        advice.anchovy_tac = 200e3


class Revising(Constant):
    def revised(self, data, advice):
        advice.anchovy_tac += 100e3
        advice.sardine_tab = 0.1 * advice.anchovy_tac


@pytest.mark.parametrize(
    ("floor", "total", "share"),
    [
        (0.7, 0, 0.7),
        (0.7, 2119.5, 0.85),
        (0.7, 4196.61, 0.997),
        (0.7, 4239, 1),
        (0.7, 4240, 1),
        (0.2, 0, 0.2),
        (0.2, 2119.5, 0.6),
        (0, 0, 0),
    ],
)
def test_a_procedure_with_one_step_is_cut_once(decide, floor, total, share):
    steps = decide(PenguinRule(inner=Constant(), floor=floor), 0.25 * total, 0.75 * total)
    for advice in vars(steps).values():
        tacs = advice.sardine_tac, advice.anchovy_tac
        assert tacs == approx((100 * share, 200 * share), abs=1e-6)
        assert advice.sardine_tab == inf


def test_a_revision_starts_from_the_award_and_is_cut(decide):
    advice = decide(PenguinRule(inner=Revising(), floor=0.2), **HALF).final
    # 0.6 * (120 + 100), with a tenth of that as the TAB.
    assert (advice.sardine_tac, advice.anchovy_tac, advice.sardine_tab) == approx((60, 132, 13.2))


class Afresh(Procedure):
    """Sets everything at every stage, whatever was awarded."""

    tacs: tuple[float, ...] = (200.0, 200.0, 200.0)

    def initial(self, data, advice, stage=0):
        advice.sardine_tac = advice.anchovy_tac = 1e3 * self.tacs[stage]
        advice.sardine_tab = 0.1 * advice.anchovy_tac

    def revised(self, data, advice):
        self.initial(data, advice, 1)

    def final(self, data, advice):
        self.initial(data, advice, 2)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.floats(0, 600), min_size=3, max_size=3).map(sorted))
def test_no_later_stage_undoes_the_cut(decide, tacs):
    steps = decide(PenguinRule(inner=Afresh(tacs=tacs), floor=0.2), **HALF)
    for tac, advice in zip(tacs, vars(steps).values(), strict=True):
        got = advice.sardine_tac, advice.anchovy_tac, advice.sardine_tab
        assert got == approx((0.6 * tac, 0.6 * tac, 0.06 * tac), abs=1e-9)


def test_the_limits_by_area_are_cut_too_or_the_fleet_would_take_the_cut_in_the_south(decide):
    rule = PenguinRule(inner=AreaSplit(inner=Constant(), west_share=0.3), floor=0.2)
    for advice in vars(decide(rule, **HALF)).values():
        limits = advice.sardine_tac, advice.sardine_west_tac, advice.sardine_south_tac
        assert limits == approx((60, 18, 42))


def test_only_the_inner_procedure_takes_back_an_award(decide):
    steps = decide(PenguinRule(inner=Afresh(tacs=(200, 150, 0)), floor=0.2), **HALF)
    assert [advice.anchovy_tac for advice in vars(steps).values()] == approx([120, 120, 0])
    assert steps.final.sardine_tac == 0


def test_the_omps_limits_on_a_rise_refer_to_the_award(decide):
    steps = decide(PenguinRule(floor=0, threshold=3_380_280 / 0.8), 2000, recruitment=5)
    # 0.8 * 198.9, then 0.8 * (that + 150), then 0.8 * (that + 120).
    assert [each.anchovy_tac for each in vars(steps).values()] == approx(
        [159.12, 247.296, 293.8368]
    )
    assert steps.final.anchovy_normal_tac == approx(247.296)


@pytest.mark.parametrize(
    ("recruitment", "tacs", "tabs"),
    [
        # Half of OMP-08's 198.9 and 234, then of 117 + 120. gamma is 0.15 and r is 0.2.
        (1, (99.45, 117, 118.5), (18.4175, 26.9, 27.125)),
        # June's half of 120 is under the award. September gives half of 213.408.
        (0.44, (99.45, 99.45, 106.704), (18.4175, 23.39, 24.4781)),
    ],
)
def test_the_omps_bycatch_limits_are_worked_out_after_the_cut(decide, recruitment, tacs, tabs):
    rule = PenguinRule(floor=0, threshold=2 * 3_380_280)
    steps = vars(decide(rule, 2000, recruitment=recruitment, may_bycatch_ratio=0.4)).values()
    assert [advice.anchovy_tac for advice in steps] == approx(tacs)
    assert [advice.sardine_tab for advice in steps] == approx(tabs)
    assert [advice.sardine_tac for advice in steps] == approx([97] * 3)


def test_the_cut_goes_below_the_minimum_tac_and_covers_the_june_top_up(decide):
    assert decide(OMP08Penguin70(), 500, 1619.5).final.sardine_tac == approx(76.5)
    topped_up = decide(OMP08Penguin20(), 187.5, 1932, sardine_recruits=17e9)
    assert topped_up.final.sardine_tac == approx(0.6 * 24.75)


def test_above_the_threshold_nothing_changes(decide):
    assert decide(OMP08Penguin20(), 3000, 2000) == decide(OMP08(), 3000, 2000)


def test_two_rules_each_cut_once(decide):
    nested = PenguinRule(inner=PenguinRule(inner=Revising(), floor=0.2))
    assert decide(nested, **HALF).final.anchovy_tac == approx(0.85 * 0.6 * (0.85 * 0.6 * 200 + 100))


def test_a_subclasses_own_limit_survives_the_later_steps(decide):
    class Capped(OMP08Penguin20):
        def initial(self, data, advice):
            super().initial(data, advice)
            advice.sardine_tac = min(advice.sardine_tac, 50e3)

    assert decide(Capped(), **HALF).final.sardine_tac == approx(50)
