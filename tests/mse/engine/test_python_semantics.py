"""Where machine code and Python might part, a class still gives Python's number, or stops."""

import math
import random
from dataclasses import dataclass
from functools import lru_cache, wraps

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mse import CandidateFailure, MseError, Procedure, memory, published
from mse.engine.simulator import Simulator

WEIGHTS = np.array([1.0, 2.0, 3.0])
BY_YEAR = {2001: 0.5, 2003: 2}
TIERS = {0.01: 400.0, 0.02: 600.0}
TABLE = pd.DataFrame({"share": np.linspace(0.05, 0.1, 6)}, index=range(2000, 2006))


@dataclass(frozen=True)
class HockeyStick:
    limit: float
    target: float

    def share(self, biomass):
        return min(1.0, max(0.0, (biomass - self.limit) / (self.target - self.limit)))


STICK = HockeyStick(200.0, 900.0)


@numba.njit
def halved(tonnes):
    return tonnes / 2


class Numbers(Procedure):
    power: float = 0.7

    def initial(self, data, advice):
        from math import log10

        survey = float(data.survey[-1])
        lost = np.max([survey, math.nan])
        tac = (survey / 10) ** self.power + math.pow(survey, -0.5) + log10(survey)
        tac += round(1.115 * (survey > 0), 2) + round(survey) % 7 + math.floor(survey / 100)
        tac += (9 if np.isnan(lost) else 0) + math.log(survey, 3) + halved(STICK.share(survey))
        tac += np.dot(WEIGHTS, data.survey[-3:]) / 600 + np.mean([survey, 3]) / 100
        for share, level in TIERS.items():
            tac += share * survey if survey > level else 0
        advice.tac = tac * BY_YEAR.get(data.year, 1) * {"low": 0.5, "high": 2}["low"]
        return advice


class Lists(Procedure):
    def initial(self, data, advice):
        limit, years = 0, [data.year] * 2  # noqa: F841
        years[0] = 0.5
        shares = [0] * 2
        shares[0] = data.survey[-1] / 7000
        weights = WEIGHTS * 2
        weights[0] = shares[0]
        weights /= 2
        lags = [1, 2] if data.year == 0 else [2, 3]
        scale = np.where(data.survey[-1] > 600, 1.0, 0.5)
        advice.tac = scale * (shares[0] + weights[0]) * years[0] * data.survey[-lags[0]]


class Memories(Procedure):
    turn = memory()
    recent = memory(1.0, size=3)

    def next_turn(self):
        self.turn += 1
        return int(self.turn) % 3

    def initial(self, data, advice):
        self.recent = [*self.recent[1:], data.survey[-1] / 100]
        self.recent[self.next_turn()] += 0.5
        self.recent[self.next_turn()] = self.turn
        advice.tac = sum([(1 + age) * self.recent[age] for age in range(3)])


class Swaps(Procedure):
    one = memory(1.0, size=2)
    other = memory(2.0, size=2)

    def initial(self, data, advice):
        self.one, self.other = self.other, self.one
        advice.tac = self.one[0] + 10 * self.other[1]


class KeepsTheOld(Procedure):
    recent = memory(1.0, size=2)

    def grow(self):
        self.recent = self.recent * 2

    def initial(self, data, advice):
        old = self.recent
        self.grow()
        advice.tac = old[0]


class KeepsAView(KeepsTheOld):
    def initial(self, data, advice):
        old = self.recent[::-1]
        self.grow()
        advice.tac = old[0]


class Nested(Procedure):
    def initial(self, data, advice):
        table = [[0.0, 0.0], [0.0, 0.0]]
        table[data.year % 2][0] = 5.0
        advice.tac = table[0][0]


class ReplacesMidway(KeepsTheOld):
    def grown(self):
        self.grow()
        return 1.0

    def initial(self, data, advice):
        advice.tac = np.sum(self.recent + self.grown())


class UsesUp(Procedure):
    def initial(self, data, advice):
        pairs = zip(WEIGHTS, data.survey[-3:], strict=True)
        advice.tac = sum(w * s for w, s in pairs) / 100 + sum(w for w, _ in pairs)


class Lazy(Procedure):
    def initial(self, data, advice):
        tac = 1
        for more in (tac * times for times in (1, 2, 3)):
            tac += more
        advice.tac = tac


class Keywords(Procedure):
    count = memory()

    def counted(self):
        self.count += 1
        return self.count

    def mixed(self, tens, units):
        return 10 * tens + units

    def initial(self, data, advice):
        advice.tac = self.mixed(units=self.counted(), tens=self.counted())


def capped(step):
    @wraps(step)
    def wrapper(*arguments):
        step(*arguments)
        arguments[2].tac = min(arguments[2].tac, 80.0)

    return wrapper


@lru_cache
def share_in(year):
    return TABLE.loc[year, "share"]


class Libraries(Procedure):
    @capped
    def initial(self, data, advice):
        slope = stats.linregress(range(4), np.log(data.survey[-4:])).slope
        advice.tac = share_in(data.year) * data.survey[-1] * math.exp(slope)


@dataclass
class Sourced(Procedure):
    share: float = published(0.1, "proportion", "a paper")

    def initial(self, data, advice):
        advice.tac = self.share * data.survey[-1]


COMPILED = [Numbers, Lists, Memories, Swaps, KeepsTheOld, KeepsAView, ReplacesMidway, Nested]
COMPILED += [Lazy, Keywords]
PLAIN = [UsesUp, Libraries]


@pytest.mark.parametrize("kind", COMPILED + PLAIN)
def test_the_engine_agrees_with_calling_the_class(simulate, by_hand, kind):
    paths = simulate(kind(), range(5), compiled=kind in COMPILED)
    procedure = kind()
    procedure.reset_memory()
    expected = by_hand(procedure, paths["survey"][:, 4])
    np.testing.assert_allclose(paths["tac"][:, 4], expected, rtol=1e-12)


def test_a_dataclass_may_give_its_fields_a_provenance(simulate):
    assert simulate(Sourced())["tac"][0, 0] == 100.0
    assert Sourced().parameters()["share"].source == "a paper"


class Hidden(Procedure):
    """In each case min and max would turn NaN or infinity into plausible advice."""

    how: int = 0
    pair = memory(size=2)

    def initial(self, data, advice):
        nothing, tac = 0.0 * data.survey[-1], 0.0
        if self.how == 0:
            tac = int(advice.limit)
        if self.how == 1:
            tac = (nothing - 1.0) ** 0.5
        if self.how == 2:
            tac = nothing**-1
        if self.how == 3:
            tac = math.log10(nothing)
        if self.how == 4:
            tac = BY_YEAR[data.year]
        if self.how == 5:
            self.pair = data.survey[4:]
        advice.tac = min(50.0, max(0.0, tac))


@pytest.mark.parametrize(
    ("how", "words"),
    list(
        enumerate(
            [
                "infinity to integer",
                "complex",
                "negative power",
                "(domain|positive input)",
                "KeyError: 2000",
                "2 numbers, not 1",
            ]
        )
    ),
)
def test_what_python_refuses_is_not_hidden_by_a_later_limit(simulate, how, words):
    with pytest.raises(CandidateFailure, match=f"year 2000, step initial: .*{words}"):
        simulate(Hidden(how=how))


SEEN = []
STATE = {"years": 0}


def refused(step, **attributes):
    return type("Slip", (Procedure,), {"initial": step, **attributes})()


def appends_to_a_global(self, data, advice):
    SEEN.append(data.survey[-1])


def appends_to_its_own(self, data, advice):
    self.kept.append(data.survey[-1])


def joins_with_plus(self, data, advice):
    self.kept = self.kept[1:] + [data.survey[-1]]  # noqa: RUF005


def returns_the_tac(self, data, advice):
    return min(advice.tac, 0.1 * data.survey[-1])


def forgets_self(data, advice):
    advice.tac = 1.0


def swaps_the_arguments(self, advice, data):
    advice.tac = 1.0


def forgets_advice(self, data, advice):
    advice.tac = 1.0
    limit = 2.0  # noqa: F841


def advises_itself(self, data, advice):
    self.tac = 1.0


def draws_after_an_obstacle(self, data, advice):
    print(data.year)
    advice.tac = random.random()


def draws_afresh(self, data, advice):
    advice.tac = np.random.default_rng().uniform()


def draws_with_scipy(self, data, advice):
    advice.tac = stats.uniform.rvs()


@pytest.mark.parametrize(
    ("procedure", "words"),
    [
        (refused(appends_to_a_global), "would leak between replicates"),
        (refused(appends_to_its_own, kept=[]), r"self.kept with .append\(\) would leak"),
        (refused(appends_to_its_own, kept=memory(size=2)), r"\[\*self.kept\[1:\], new\]"),
        (refused(joins_with_plus, kept=memory(size=2)), "would add rather than join"),
        (refused(returns_the_tac), "what initial returns is not used"),
        (refused(forgets_self), r"def initial\(self, data, advice\)"),
        (refused(swaps_the_arguments), r"def initial\(self, data, advice\)"),
        (refused(forgets_advice), r"did you mean advice.limit\?"),
        (refused(advises_itself), r"did you mean advice.tac\?"),
        (refused(draws_after_an_obstacle), "other numbers for each block size"),
        (refused(draws_afresh), "other numbers for each block size"),
        (refused(draws_with_scipy), "other numbers for each block size"),
    ],
)
def test_a_slip_is_refused_with_its_line_and_remedy(lake, procedure, words):
    with pytest.raises(MseError, match=rf"Slip: .*line \d+: .*{words}"):
        Simulator(lake(procedure))


def counts_in_a_global(self, data, advice):
    advice.tac = float(str(data.year))
    STATE["years"] += 1


def counts_in_its_own(self, data, advice):
    advice.tac = float(str(data.year))
    self.state["years"] += 1


def counts_in_the_class(self, data, advice):
    advice.tac = 1.0
    type(self).count += 1


def counts_in_a_default(self, data, advice, seen=[]):  # noqa: B006
    advice.tac = float(str(data.year))
    seen.append(1)


@pytest.mark.parametrize(
    ("step", "name"),
    [
        (counts_in_a_global, "STATE"),
        (counts_in_its_own, "state"),
        (counts_in_the_class, "count"),
        (counts_in_a_default, "seen"),
    ],
)
def test_plain_python_cannot_carry_anything_from_one_replicate_to_the_next(simulate, step, name):
    with pytest.raises(CandidateFailure, match=f"changing {name}, .* would leak"):
        simulate(refused(step, state={"years": 0}, count=0), compiled=False)
