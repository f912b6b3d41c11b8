"""Classes that change what Python's own operations do, or that lean on a value's exact type."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

import mse
from mse import Model, MseError, Procedure, memory, output, step
from mse.engine.simulator import Simulator
from tests.mse.compiler.test_against_python import compare

RULE = """
import enum, typing, numba
import numpy as np
from mse import Procedure, memory

class Pair(typing.NamedTuple):
    a: float
    b: float
    def __add__(self, other):
        return Pair(self.a + other.a, self.b + other.b)

class Tenths(enum.IntEnum):
    TWO = 2
    def __mul__(self, other):
        return other / 5

class Coded(float, enum.Enum):
    def __new__(cls, share, code):
        made = float.__new__(cls, share)
        made._value_ = code
        return made
    LOW = 0.1, 7

def cut(x):
    return 10 * x

class Written(Procedure):
    kept = memory()
    {}
    def initial(self, data, advice):
        v, d = data.survey[-1], dict()
        {}
"""


@pytest.mark.parametrize(
    ("member", "body"),
    [
        ("", "advice.tac = (Pair(v, 1) + Pair(2, 3))[-1]"),
        ("", "advice.tac = Tenths.TWO * v"),
        ("", "advice.tac = Coded.LOW * v"),
        ("", "d['a' if v > 1 else 'b'] = 1; d['a'] = 5; advice.tac = sum(d.values())"),
        ("", "advice.tac = v + [each for each in {8, 0, 16}][1]"),
        ("", "advice.tac = np.max(np.linalg.lstsq([[v], [1]], [1, 2], rcond=None)[-1])"),
        ("cut = staticmethod(numba.njit('int64(float64)')(cut))", "advice.tac = self.cut(v)"),
        ("def __setattr__(self, name, x): vars(self)[name] = x / 2", "self.kept = advice.tac = v"),
    ],
)
def test_it_gives_what_python_gives(member, body):
    tally = Counter()
    compare(RULE.format(member, body), tally)
    assert tally["compiled"] + tally["plain"] == 18


class Flagged(Procedure):
    shut = memory(False)

    def initial(self, data, advice):
        advice.tac = 1 if self.shut is True else 2 + (self.shut | False)
        self.shut = data.year % 2 == 0


class Counting(Procedure):
    turn, years = memory(0), memory(2)

    def initial(self, data, advice):
        advice.tac = [2, 1][self.turn] * len(range(self.years - 1))
        self.turn = (self.turn + 1) % 2


@pytest.mark.parametrize("rule", [Flagged, Counting])
def test_memory_serves_as_the_flag_or_the_count_that_it_began_as(rule, simulate, lake, tmp_path):
    assert list(simulate(rule(), range(2), rule is Flagged)["tac"][:, 0]) == [2, 1] * 3
    pd.DataFrame({"year": range(1999, 2002), "survey": 900}).to_csv(tmp_path / "seen.csv")
    answer = mse.advise(rule, tmp_path / "seen.csv", 2001, trial=lake(rule()), since=2000)
    assert answer.table["value"].iloc[0] == 1


def test_a_tilde_on_a_remembered_flag_is_refused(lake):
    class Tilde(Flagged):
        def initial(self, data, advice):
            advice.tac = 1 if ~self.shut else 0

    with pytest.raises(MseError, match=r"line \d+: ~ does not negate .* write not"):
        Simulator(lake(Tilde()))


def test_memory_that_began_whole_keeps_a_fraction(simulate):
    class Halves(Procedure):
        total = memory(1)

        def initial(self, data, advice):
            both = np.array([self.total, self.total])
            both[0] += 0.5
            self.total = advice.tac = float(str(both[0]))

    assert list(simulate(Halves(), range(1), False)["tac"][:3, 0]) == [1.5, 2, 2.5]


def test_a_small_difference_of_large_numbers_does_not_alarm_the_witness(simulate):
    class Curved(Procedure):
        def initial(self, data, advice):
            curve = np.polyfit(np.arange(data.year - 5, data.year), data.survey[-5:], 2)
            advice.tac = abs(np.polyval(curve, data.year) - 600) / 10

    simulate(Curved())


class Seals(Model):
    mortality, ages, closed, hidden = 0.2, 2, False, 1.0
    seals = output("animals", "seals")

    def __init__(self):
        self.survival = np.exp(-self.mortality * np.array([1, self.ages])) * (not self.closed)
        self._unseen, self._unused = 2 * self.hidden, {self.ages}

    @step("may")
    def survive(self):
        self.seals = self.survival[1] * self._unseen


def test_what_a_constructor_works_out_follows_the_draws_or_is_refused(lake):
    trial = lake(Flagged(), models=(*lake(Flagged()).models, Seals()))
    drawn = {"seals.mortality": [0.1, 0.3, 0.1], "seals.ages": [1, 3, 1], "seals.closed": [0, 0, 1]}
    paths = Simulator(trial, varying=drawn).block(range(3), parameters=drawn).run("Flagged")
    assert paths["seals"][0] == pytest.approx([2 * np.exp(-0.1), 2 * np.exp(-0.9), 0])
    with pytest.raises(MseError, match=r"seals.hidden differs .* make _unseen a @property"):
        Simulator(trial, varying=["seals.hidden"])
