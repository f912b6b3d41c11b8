"""Takes a few replicates through each compiled step both ways, from the same inputs.

Steps are compared one at a time, because a difference in the last digit at a threshold would make
whole paths part. A step that disagrees is distrusted, and runs as plain Python from then on.
"""

import sys
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mse.compiler.source import Place
from mse.components.fingerprint import is_library
from mse.components.model import Model
from mse.engine import faults, plain
from mse.engine.block import Block
from mse.engine.layout import Moment
from mse.engine.plan import Plan
from mse.engine.steps import Step, distrust
from mse.errors import MseError

_REPLICATES = 64
# A procedure's step is compared this many times at most, and a model's this many.
_MOST_CALLS = (100, 8)
# Plain Python gets this long for all its turns at one step, and a kernel for one of its own.
_SECONDS = 1.0
# Sums and `exp` differ in the last digit. A result may differ by a share of itself. Since it may be
# a small difference, it may also by a share of its usual size, and of the step's largest result.
_RELATIVE, _OF_THE_USUAL, _OF_THE_LARGEST = 1e-7, 1e-8, 1e-13


class Disagreement(Exception):
    """A step has just been distrusted, so any plan that holds it must be made again."""


@dataclass
class Witness:
    """`compared` counts, for each kernel, the replicates taken both ways."""

    compared: Counter[str] = field(default_factory=Counter)
    disagreements: list[str] = field(default_factory=list)
    _spent: dict[str, float] = field(default_factory=dict)
    _examined: set[str] = field(default_factory=set)

    def record(self) -> dict[str, Any]:
        return {
            "steps": len(self.compared),
            "comparisons": self.compared.total(),
            "disagreements": self.disagreements,
        }

    def examine(self, plan: Plan) -> None:
        """Witness the kernels that are new to this witness. A fault is left for the run to tell."""
        new = _keys(plan.steps) - self._examined
        if new:
            block = _WitnessedBlock(plan, self, set(new))
            with suppress(MseError):
                block.prepare(np.arange(_REPLICATES), {}, {})
                block.run_what_is_wanted()
            self._examined |= new

    def perform(self, block: Block, moment: Moment, year: int) -> None:
        """Run a step on a block. Compare it where a result is least and greatest, and elsewhere."""
        program, count = moment.step.program, len(block.replicates)
        if not program or self._spent.get(program.key, 0) > _SECONDS:
            return Block.perform(block, moment, year)
        runner = block.plan.runner(moment)
        targets, turn = runner.targets(year), self.compared[program.key]
        before = block.rows[targets]
        Block.perform(block, moment, year)
        compiled = block.rows[targets]
        varied = compiled[compiled[:, 0] != compiled[:, count // 2], :count]
        row = varied[turn % len(varied)] if len(varied) else np.zeros(1)
        lanes = sorted({int(row.argmin()), int(row.argmax()), (turn + year) % count})
        block.rows[targets], started = before, time.perf_counter()
        try:
            runner.run(block, year, lanes)
            differences = np.argwhere(_differ(compiled[:, :count], lanes, block.rows[targets]))
        except plain.Raised as raised:
            problem = faults.raised_by_python(moment, year, raised).problem
            self._disagree(block, moment, year, raised.lane, f"only Python stops: {problem}")
        self._spent[program.key] = self._spent.get(program.key, 0) + time.perf_counter() - started
        self.compared[program.key] += len(lanes)
        for result, lane in ((result, lanes[column]) for result, column in differences[:1]):
            name, right = runner.names[result], block.rows[targets[result], lane]
            block.rows[targets] = before
            problem = f"{name} is {right:.9g} in Python, but {compiled[result, lane]:.9g} compiled"
            place = _last_to_set(name, runner, block, year, lane)
            self._disagree(
                block, moment, year, lane, faults.at(place, problem) if place else problem
            )
        block.rows[targets] = compiled
        return None

    def _disagree(self, block: Block, moment: Moment, year: int, lane: int, problem: str) -> None:
        assert moment.step.program
        obstacle = (
            f"Compiled, {moment.step.program.label} does not do what Python does, which is a fault "
            f"in mse. In replicate {block.replicates[lane]}, year {year}, {problem}"
        )
        distrust({moment.step.program.key: obstacle})
        self.disagreements.append(obstacle)
        raise Disagreement


def _keys(steps: Any) -> set[str]:
    return {step.program.key for step in steps if step.program}


def _differ(compiled: Any, lanes: list[int], right: Any) -> Any:
    usual = np.sort(np.abs(compiled))[:, [compiled.shape[1] // 2]]
    compiled, right = compiled[:, lanes], right[:, lanes]
    sizes = np.where(np.isfinite(right), np.abs(right), 0)
    allowed = _RELATIVE * sizes + _OF_THE_LARGEST * sizes.max(axis=0, initial=0)
    allowed += _OF_THE_USUAL * np.where(np.isfinite(usual), usual, 0)
    with np.errstate(invalid="ignore"):
        near = (compiled == right) | (np.abs(compiled - right) <= allowed)
    return ~(near | (np.isnan(compiled) & np.isnan(right)))


class _WitnessedBlock(Block):
    """It runs no procedure's step that is plain Python, which might hang or end this process."""

    def __init__(self, plan: Plan, witness: Witness, wanted: set[str]) -> None:
        super().__init__(plan, _REPLICATES)
        self.witness, self.wanted = witness, wanted
        self.seconds = min(self.seconds, _SECONDS)
        self._calls = Counter[Step]()
        yearly = Counter(moment.step for moment in plan.lead_in)
        self._yearly_calls = {
            step: n * len(plan.trial.simulated_years) for step, n in yearly.items()
        }

    def run_what_is_wanted(self) -> None:
        """Models are witnessed under the last candidate that gets through, which is no twin."""
        for label, steps in reversed(self.plan.decisions.items()):
            own, models = _keys(steps.values()), _keys(each.step for each in self.plan.lead_in)
            if (own | models) & self.wanted:
                with suppress(MseError):
                    self.run(label)
                    self.wanted -= models
                self.wanted -= own

    def _perform_all(self, moments: list[Moment], years: range) -> None:
        if self.wanted.isdisjoint(_keys(each.step for each in moments)) and all(
            each.step.program for each in moments
        ):
            return super()._perform_all(moments, years)
        for year in years:
            for moment in moments:
                self.perform(moment, year)
        return None

    def perform(self, moment: Moment, year: int) -> None:
        step, layout = moment.step, self.plan.layout
        is_model = isinstance(step.component, Model)
        if step.program and step.program.key in self.wanted:
            calls = self._yearly_calls.get(step, 1) if is_model else len(layout.years)
            self._calls[step] += 1
            # The golden ratio spreads the chosen calls over the years and over the months.
            if (self._calls[step] - 1) * 0.618034 % 1 * calls <= _MOST_CALLS[is_model]:
                return self.witness.perform(self, moment, year)
        if step.program or is_model:
            return super().perform(moment, year)
        for name in step.surroundings.catch_limits if step.opens_year else ():
            self.rows[layout.row(name, year)] = 0.0
        return None


def _last_to_set(name: str, runner: plain.Runner, block: Block, year: int, lane: int) -> Any:
    """The last line of the user's code that Python ran and that names a result, or else any."""
    word, lines = name.rpartition(".")[2], []

    def trace(frame: Any, event: str, _: Any) -> Any:
        if event == "line" and not is_library(frame.f_globals.get("__name__")):
            lines.append(Place(frame.f_code.co_filename, frame.f_lineno))
        return trace

    tracer = sys.gettrace()
    sys.settrace(trace)
    try:
        runner.run(block, year, [lane])
    finally:
        sys.settrace(tracer)
    setting = [each for each in lines if f".{word}" in each.text().partition("=")[0]]
    return (setting or lines)[-1] if lines else None
