"""Whatever class Hypothesis writes, each step gives what CPython gives, or stops where it stops.

The reference simply calls the step on one replicate. The kernels run with no witness, so that it
cannot hide a fault of theirs.
"""

import copy
import linecache
import math
import operator
import os
import sys
import warnings
from collections import Counter
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from mse import (
    Calendar,
    Candidate,
    Model,
    MseError,
    Procedure,
    Trial,
    advised,
    normal,
    observation,
    step,
)
from mse.compiler import arithmetic
from mse.engine import steps
from mse.engine.faults import Fault
from mse.engine.simulator import Simulator
from tests.mse.compiler.grammar import Writer

LANES = 6
DRAWN = np.array([0.8, 0.9, 1.25, 2.5, 0.1, 1.75])
PAST = {1995: 0.9, 1996: 1.7, 1997: 0.4, 1998: 1.2, 1999: 2.1}


class Pond(Model):
    survey = observation("tonnes", "survey")
    tac = advised("tonnes", "tac")
    noise = normal()
    noise_at_first = normal(once=True)

    def start(self):
        self.survey = math.exp(0.6 * self.noise_at_first)

    @step("february")
    def count(self):
        self.survey = math.exp(0.6 * self.noise) + 0 * self.tac

    def history(self):
        return {"survey": {year - 1: value for year, value in PAST.items()}, "tac": {1999: 1.0}}


class Nothing(Procedure):
    def initial(self, data, advice):
        advice.tac = 0


class Series(np.ndarray):
    """As the manual has it, one year of a series is a float, and anything else a plain array."""

    def __getitem__(self, where):
        found = np.asarray(self)[where]
        return found if isinstance(found, np.ndarray) else float(found)

    def __iter__(self):
        return iter(self.tolist())

    def __array_wrap__(self, array, context=None, return_scalar=False):
        return np.asarray(array)[()]


def loaded(source):
    module = ModuleType(f"written_{abs(hash(source))}")
    name = module.__file__ = f"<{module.__name__}>"
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    sys.modules[module.__name__] = module
    with warnings.catch_warnings(action="ignore"):
        exec(compile(source, name, "exec"), vars(module))
    return module.Written()


def in_python(written, name, year, before):
    """The memory and the TAC after one step of one replicate, or None if it raises an error."""
    this = copy.deepcopy(written)
    for _, part in this.walk():
        vars(part).update(copy.deepcopy(part.parts()))
        if hasattr(part, "weights"):
            vars(part)["weights"] = np.array(part.weights)
    parts = dict(this.walk())
    for path, value in before.attributes.items():
        prefix, dot, attribute = path.rpartition(".")
        vars(parts[prefix + dot])[attribute] = value.copy() if len(value) > 1 else value.item()
    survey, advice = before.survey.view(Series), SimpleNamespace(tac=before.tac)
    advice.stop_fishing = lambda: setattr(advice, "tac", 0)
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            if isinstance(this, Model):
                vars(this).update(survey=survey, year=year)
                this.act()
            else:
                data = SimpleNamespace(year=year, survey=survey, tac=[before.tac])
                getattr(this, name)(data, advice)
            found = [operator.attrgetter(path)(this) for path in before.attributes]
            found = np.hstack([*found, advice.tac]).astype(float, casting="same_kind")
    except Exception:
        return None
    return found if isinstance(this, Model) or 0 <= found[-1] < math.inf else None


def compare(source, tally):
    written = loaded(source)
    is_model = isinstance(written, Model)
    trial = Trial(
        name="pond",
        description="",
        models=(Pond(), written) if is_model else (Pond(),),
        first_year=2000,
        last_year=2002,
        calendar=Calendar("january", {"initial": "january", "revised": "june", "final": "july"}),
        candidates=(Candidate("rule", Nothing() if is_model else written),),
    )
    tally["programs"] += 1
    drawn = {"written.q": DRAWN} if is_model else {}
    try:
        simulator = Simulator(trial, varying=list(drawn))
    except MseError as error:
        tally[f"refused: {str(error)[-40:]}"] += 1
        return
    block, layout = simulator.block(range(LANES), parameters=drawn), simulator.plan.layout
    memory = layout.memory["written" if is_model else "candidate rule"]
    places = {path: rows for path, (rows, _) in memory.items()}
    places |= {path.partition(".")[2]: rows for path, rows in layout.parameters.items()}
    moments = block.begin("rule")
    for year, moment in ((year, moment) for year in (2000, 2001, 2002) for moment in moments):
        if type(moment.step.component) is not type(written):
            block.perform(moment, year)
            continue
        tac, start = layout.row("tac", year), block.rows.copy()
        expected = [
            in_python(
                written,
                moment.step.name,
                year,
                SimpleNamespace(
                    attributes={path: start[rows, lane] for path, rows in places.items()},
                    survey=block.past(moment, "survey", year)[:, lane].copy(),
                    tac=float(start[tac, lane]),
                ),
            )
            for lane in range(LANES)
        ]
        stops = next((lane for lane in range(LANES) if expected[lane] is None), LANES)
        try:
            block.perform(moment, year)
            stopped, problem = LANES, ""
        except Fault as fault:
            stopped, problem = fault.lane, fault.problem
        where = f"{moment.step.name} in {year}, {moment.step.obstacle or 'compiled'}"
        assert stopped == stops, f"{where}: {problem or 'only Python stops'}\n{source}"
        got = block.rows[[*(row for rows in places.values() for row in rows), tac]]
        for lane in range(stops):
            finite = np.abs(expected[lane][np.isfinite(expected[lane])])
            np.testing.assert_allclose(
                got[:, lane], expected[lane], 1e-8, 1e-11 * finite.max(), err_msg=where + source
            )
        tally["compiled" if moment.step.program else "plain"] += stops
        if stops < LANES:
            tally["stopped"] += 1
            block.rows[:] = start
            block.rows[tac] = 1


def search(count):
    tally = Counter()

    @settings(max_examples=count, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(st.randoms(use_true_random=True))
    def each_program(random):
        writer = Writer(random)
        compare(writer.model() if random.random() < 0.4 else writer.procedure(), tally)

    each_program()
    return tally


def test_written_classes_mean_what_python_means():
    tally = search(20)
    assert tally["compiled"] > tally["plain"] > 0


def test_a_fault_planted_in_the_compiler_is_found(monkeypatch):
    monkeypatch.setattr(steps, "_TRANSLATIONS", {})
    monkeypatch.setitem(arithmetic._ORDER, operator.gt, ("<", 1))
    with pytest.raises(AssertionError, match="compiled"):
        search(20)


@pytest.mark.slow
def test_thousands_of_written_classes_mean_what_python_means():
    print(search(int(os.environ.get("MSE_PROGRAMS", "2000"))))
