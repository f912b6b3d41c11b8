"""What a scientist would write compiles, and a run and real advice agree on it."""

import math
import re
import statistics
from enum import Enum, IntEnum
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import mse
from mse import CandidateFailure, Procedure, memory
from mse.compiler import allowed
from mse.engine.simulator import Simulator

WEIGHTS = np.array([0.2, 0.3, 0.5])
SHARES = [0.05, 0.08, 0.10, 0.12]
BY_YEAR = {2001: 30.0, 2004: 50}


class Status(IntEnum):
    LOW = 0
    HIGH = 1


class Zone(Enum):
    RED = "red"
    GREEN = "green"


class Stick(NamedTuple):
    limit: float
    share: float

    def tac(self, biomass):
        return self.share * max(0.0, biomass - self.limit)


class Lines(Procedure):
    def initial(self, data, advice):
        recent = np.log(data.survey[-5:])
        slope, _ = np.polyfit(np.arange(5), recent, 1)
        overall = np.polyfit(range(len(data.survey)), data.survey, 1)[0]
        design = np.column_stack([np.ones(5), np.arange(5)])
        level = np.linalg.lstsq(design, recent, rcond=None)[0][0]
        spread = data.survey.std(ddof=1) + statistics.mean(data.survey[-3:].tolist())
        advice.tac = 60 * math.exp(slope) + level + (abs(overall) + spread) / 100 * WEIGHTS.max()


class Choices(Procedure):
    def initial(self, data, advice):
        best, limits = None, {"least": 10, "most": 90.0}
        for age, survey in enumerate(data.survey[::-1], start=1):
            if best is None or survey / age > best:
                best = survey / age
            if survey < 480:
                break
        else:
            limits["most"] = 70
        zone = Zone.RED if (latest := data.survey[-1]) < 520 else Zone.GREEN
        match Status.LOW if zone is Zone.RED else Status.HIGH:
            case Status.LOW:
                tac = Stick(300, 0.1).tac(latest)
            case _:
                tac = np.mean([best / 10, 40])
        tac = BY_YEAR[data.year] if data.year in BY_YEAR else tac  # noqa: SIM401
        advice.tac = min(max(tac, limits["least"]), limits["most"])


class Kalman(Procedure):
    state = memory(size=2)
    spread = memory(1.0, size=4)

    def initial(self, data, advice):
        move, see = np.array([[1.0, 1.0], [0.0, 0.9]]), np.array([[1.0, 0.0]])
        spread = move @ self.spread.reshape(2, 2) @ move.T + 0.1 * np.eye(2)
        gain = spread @ see.T @ np.linalg.inv(see @ spread @ see.T + 0.5)
        state = move @ self.state
        self.state = state + gain @ (np.array([data.survey[-1] / 100]) - see @ state)
        self.spread = ((np.eye(2) - gain @ see) @ spread).flatten()
        advice.tac = 10 * abs(np.linalg.solve(move, self.state)[0])


class WholeNumbers(Procedure):
    weights = [1, 1, 1]  # noqa: RUF012

    def initial(self, data, advice):
        rising, given = list(range(1, 4)), list(self.weights)
        for at in range(3):
            rising[at] = rising[at] / 6
        given[-1] *= 1.5
        advice.tac = sum(a * b * s for a, b, s in zip(rising, given, data.survey[-3:])) / 20  # noqa: B905


class JoinedLists(Procedure):
    def initial(self, data, advice):
        turn = data.year % 4
        repeated = SHARES[: 2 if data.survey[-1] > 520 else 3] * 2
        advice.tac = (SHARES[turn:] + SHARES[:turn])[0] * data.survey[-1] + len(repeated)


class Aliases(Procedure):
    numbers = memory(100.0, size=3)

    def initial(self, data, advice):
        aged = np.zeros(3)
        aged[1:] = 0.6 * self.numbers[:-1]
        self.numbers = aged
        aged[0] = data.survey[-1]
        surveys = data.survey[-5:].copy()
        later = surveys[1:]
        later -= surveys[:-1]
        advice.tac = 0.05 * self.numbers.sum() + 0.1 * np.abs(later).mean()


class MedianOfGaps(Procedure):
    def initial(self, data, advice):
        middle = np.median(np.where(data.survey[-3:] > 510, data.survey[-3:], np.nan))
        advice.tac = 5 if np.isnan(middle) else 0.1 * middle


RULES = [Lines, Choices, Kalman, WholeNumbers, JoinedLists, Aliases, MedianOfGaps]


@pytest.mark.parametrize("rule", RULES)
def test_it_compiles_and_a_run_agrees_with_python_and_with_real_advice(
    rule, lake, simulate, by_hand, tmp_path
):
    paths = simulate(rule())
    for replicate in (69, 0):
        expected = by_hand(rule(), paths["survey"][:, replicate])
        np.testing.assert_allclose(paths["tac"][:, replicate], expected, rtol=1e-10)
    surveys = [900, 1100, 800, 1200, 1000, *paths["survey"][:, 0]]
    pd.DataFrame({"year": range(1995, 2006), "survey": surveys}).to_csv(tmp_path / "seen.csv")
    answer = mse.advise(rule, tmp_path / "seen.csv", 2005, trial=lake(rule()), since=2000)
    assert answer.table["value"].iloc[0] == pytest.approx(expected[-1], rel=1e-10)


def test_weights_of_the_wrong_length_are_an_error_as_in_numpy(simulate):
    class Short(Procedure):
        weights = [1.0]  # noqa: RUF012

        def initial(self, data, advice):
            advice.tac = np.average(data.survey[-3:], weights=self.weights)

    with pytest.raises(CandidateFailure, match="shapes of a and weights differ"):
        simulate(Short(), compiled=False)


def test_a_parameter_with_a_whole_default_keeps_its_drawn_fraction(lake):
    class Counted(mse.Model):
        q = 1
        count = mse.output("tonnes", "count")

        @mse.step("december")
        def observe(self):
            self.count = 1000 * self.q

    trial = lake(Lines())
    simulator = Simulator(lake(Lines(), models=(*trial.models, Counted())), varying=["counted.q"])
    block = simulator.block(range(2), parameters={"counted.q": [0.8, 0.95]})
    assert list(block.run("Lines")["count"][0]) == [800, 950]


def test_a_notice_names_the_construct_and_what_to_write_instead(lake):
    class Line(Procedure):
        def initial(self, data, advice):
            advice.tac = np.poly1d([0.1, 0])(data.survey[-1])

    (notice,) = Simulator(lake(Line())).compile()
    assert "`np.poly1d` cannot be compiled; np.polyval compiles" in notice


def test_the_manual_lists_just_the_functions_and_methods_that_compile():
    page = (Path(__file__).parents[3] / "docs" / "compiling.md").read_text()
    rows = dict(re.findall(r"^\| (.+?) \| (`.*`) \|$", page, re.MULTILINE))
    listed = {heading: set(re.findall(r"`(\w+)`", names)) for heading, names in rows.items()}
    expected = {}
    for name in allowed.NAMES:
        module, _, function = name.rpartition(".")
        expected.setdefault(f"`{module}`" if module else "Python itself", set()).add(function)
    for kind, methods in allowed.METHODS.items():
        more = allowed.ARRAY_ATTRIBUTES if kind is np.ndarray else ()
        expected["an array" if more else f"a {kind.__name__}"] = {*methods, *more}
    assert listed == expected
