"""A compiled class gives what Python gives when its methods are simply called."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

from mse import Procedure, memory
from mse.engine.simulator import Simulator

WEIGHTS = np.array([0.2, 0.3, 0.5])
SHARES = {"low": 0.05, "high": 0.2}
STEPS = [0.01, 0.02, 0.04]


def trend(series, years=3):
    recent = series[-years:]
    return recent[-1] / recent.mean()


def award(advice, tonnes, most=150.0):
    advice.tac = min(tonnes, most)


class Simple(Procedure):
    share: float = 0.1

    def initial(self, data, advice):
        advice.tac = self.share * data.survey[-1]


class Arrays(Procedure):
    years: int = 4

    def initial(self, data, advice):
        survey = data.survey
        smooth = np.sum(WEIGHTS * survey[-3:]) + np.median(survey[-self.years :]) + survey.max()
        spread = np.std(np.log(survey)) + np.mean([survey[0], survey[-2]]) + len(survey)
        advice.tac = np.clip(0.03 * smooth, 20, 140) + np.exp(-spread / 900) * trend(survey)


class Statements(Procedure):
    level: str = "high"
    cuts: tuple[float, ...] = (400.0, 600.0)

    def initial(self, data, advice):
        best = 0
        for back in range(1, 4):
            if back == 1 or data.survey[-back] > data.survey[-best]:
                best = back
        share, halvings = SHARES[self.level], 0
        for number, cut in enumerate(self.cuts):
            if data.survey[-1] < cut:
                share -= STEPS[number]
                break
        while share * data.survey[-1] * 2**-halvings > 60:
            halvings += 1
        total = sum(data.survey[-back] for back in (1, 2)) // 100 % 7
        award(advice, self.scaled(share) * 2**-halvings + best + total, most=math.sqrt(1e4))

    def scaled(self, share):
        return share * self.base

    @property
    def base(self):
        return 500.0


class Remembering(Simple):
    count = memory()
    recent = memory(50.0, size=3)

    def initial(self, data, advice):
        super().initial(data, advice)
        self.count += 1
        self.recent[1:] = self.recent[:-1]
        self.recent[0] = advice.tac
        advice.tac = self.recent.mean() + self.recent[int(self.count) % 3] / 10

    def revised(self, data, advice):
        advice.tac += data.tac[-1] / data.spring[-1] + data.tac[-2] / 100


class Wrapper(Procedure):
    inner: Procedure = Remembering(share=0.05)

    def initial(self, data, advice):
        self.inner.initial(data, advice)
        if hasattr(data, "no_such_series") or data.year % 2:
            advice.tac *= 0.5

    def revised(self, data, advice):
        self.inner.revised(data, advice)


@dataclass
class Decorated(Simple):
    share: float = 0.07


class OwnInit(Simple):
    def __init__(self, percent):
        self.share = percent / 100


class Fitted(Procedure):
    slope = memory()

    def initial(self, data, advice):
        self.slope += np.polyfit(np.arange(4), data.survey[-4:], 1)[0]
        advice.tac = 0.1 * data.survey[-1] + abs(self.slope) / 10


class Formatting(Procedure):
    def initial(self, data, advice):
        advice.tac = float(f"{0.1 * data.survey[-1]:.1f}")


COMPILED = [Simple(), Arrays(), Statements(), Remembering(), Wrapper(), Decorated(), OwnInit(3)]
COMPILED += [Fitted()]


@pytest.mark.parametrize("procedure", [*COMPILED, Formatting()], ids=repr)
def test_the_engine_agrees_with_calling_the_class(simulate, by_hand, procedure):
    paths = simulate(procedure, compiled=any(procedure is each for each in COMPILED))
    for replicate in (0, 33, 69):
        expected = by_hand(procedure, paths["survey"][:, replicate])
        np.testing.assert_allclose(paths["tac"][:, replicate], expected, rtol=1e-12)


def test_a_class_that_cannot_be_compiled_gets_one_notice_naming_the_line(lake):
    procedure = Formatting()
    line = type(procedure).initial.__code__.co_firstlineno + 1
    for _ in ("compiling", "from the cache"):
        (notice,) = Simulator(lake(procedure)).compile()
        assert "plain Python" in notice
        assert f"{__file__}, line {line}:" in notice


def test_a_class_with_no_source_runs_as_plain_python(lake, simulate):
    namespace = {"Procedure": Procedure}
    exec("class Typed(Procedure):\n def initial(self, d, a): a.tac = d.survey[-1] / 10", namespace)
    (notice,) = Simulator(lake(namespace["Typed"]())).compile()
    assert "source is not available" in notice
    paths = simulate(namespace["Typed"](), compiled=False)
    np.testing.assert_allclose(paths["tac"], simulate(Simple())["tac"], rtol=1e-14)


def test_a_step_left_out_leaves_the_advice_standing(simulate):
    class OnlyRevises(Procedure):
        def revised(self, data, advice):
            advice.tac += 1.0

    assert list(simulate(OnlyRevises())["tac"][:, 0]) == [71, 72, 73, 74, 75, 76]


def test_optional_advice_goes_back_to_its_default_each_year(simulate):
    class LimitsOnce(Simple):
        def revised(self, data, advice):
            if data.year == 2001:
                advice.limit = 5.0

    assert list(simulate(LimitsOnce())["limit"][:3, 0]) == [math.inf, 5.0, math.inf]


class Halves(Procedure):
    inner: Procedure

    def initial(self, data, advice):
        self.inner.initial(data, advice)
        advice.tac /= 2

    def revised(self, data, advice):
        advice.tac *= 2
        self.inner.revised(data, advice)
        advice.tac /= 2


class TopsUp(Procedure):
    def initial(self, data, advice):
        advice.tac = 100.0

    def revised(self, data, advice):
        advice.tac = 0.0
        advice.tac = data.tac[-1] + 20.0


class TopsUpFromASlice(TopsUp):
    def revised(self, data, advice):
        advice.tac = np.cumsum(data.tac[::-1])[0] + 20.0


class TopsUpThroughAHelper(TopsUp):
    def revised(self, data, advice):
        advice.tac = self.awarded(data, -1) + 20.0

    def awarded(self, data, year):
        tac = data.tac[year]
        return max(tac, 0.0)


@pytest.mark.parametrize("inner", [TopsUp, TopsUpFromASlice, TopsUpThroughAHelper])
def test_a_wrapped_procedure_revises_the_advice_that_it_is_handed(simulate, inner):
    paths = simulate(Halves(inner=inner()), compiled=inner is not TopsUpFromASlice)
    assert set(paths["tac"].ravel()) == {60.0}


class Reopening(Procedure):
    def initial(self, data, advice):
        advice.tac = 50

    def revised(self, data, advice):
        advice.tac = 80


class Stopped(Reopening):
    def initial(self, data, advice):
        advice.stop_fishing()


class Closed(Reopening):
    def initial(self, data, advice):
        advice.tac = 50
        if data.year % 2:
            advice.close_season()


class PlainlyClosed(Closed):
    def revised(self, data, advice):
        advice.tac = float(f"{80 + 0 * data.survey[-1]:.0f}")


@pytest.mark.parametrize("procedure", [Closed(), PlainlyClosed()], ids=repr)
def test_a_closed_season_stays_closed_for_its_year_alone(simulate, lake, procedure):
    assert list(simulate(procedure, compiled=False)["tac"][:, 3]) == [80, 0] * 3
    assert Simulator(lake(procedure)).plan.cautions() == []


def test_an_inherited_step_that_undoes_a_stop_is_pointed_out(simulate, lake):
    (caution,) = Simulator(lake(Stopped())).plan.cautions()
    assert "inherited step" in caution
    assert "advice.close_season()" in caution
    assert (simulate(Stopped())["tac"] == 80).all()
