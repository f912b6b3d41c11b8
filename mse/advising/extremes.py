"""Tries a procedure on observations that a simulation would seldom produce."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mse.components.model import Model
from mse.engine import faults
from mse.engine.block import Block, lanes_for
from mse.engine.plan import Plan
from mse.engine.simulator import Simulator
from mse.engine.steps import plain_python_notices
from mse.engine.witness import Disagreement, Witness
from mse.inputs.plugins import DEFAULT_TRIAL
from mse.inputs.resolving import TrialLike, resolve_trial
from mse.inputs.specs import Spec, candidate
from mse.notices import notice
from mse.results.printing import Answer, shown
from mse.trial import TWIN, Candidate, Trial

_YEARS, _REPLICATES = 12, 8
_HUGE, _TINY = 1e3, 1e-9

# Gives a series' multiple of its usual size, in a year counted from 0.
Pattern = Callable[[str, int], float]


@dataclass(frozen=True)
class Outcome:
    """The range of each piece of advice over the years of one case, or why it stopped."""

    case: str
    advice: dict[str, tuple[float, float]]
    problem: str = ""


def check(procedure: Spec, trial: TrialLike = DEFAULT_TRIAL) -> Answer:
    """Try a procedure on extreme data: zeros, huge values, collapse, boom and bust.

    The table has a row for each case, and `problems` says why the first of each kind failed.
    """
    chosen = candidate(procedure)
    resolved, witness, outcomes = resolve_trial(trial), Witness(), list[Outcome]()
    while not outcomes:
        with suppress(Disagreement):
            extremes = Extremes(resolved, chosen, witness)
            outcomes = list(extremes.outcomes())
    for line in plain_python_notices(extremes.plan.steps):
        notice(line)
    rows = [
        {"case": each.case, "result": "FAILS" if each.problem else "ok"}
        | {name: " to ".join(dict.fromkeys(map(shown, ends))) for name, ends in each.advice.items()}
        for each in outcomes
    ]
    failed = [each for each in outcomes if each.problem]
    first_of_kind = {
        each.problem.partition(": ")[2].split("\n  inputs")[0]: each for each in failed[::-1]
    }
    problems = [
        f"{chosen.label} stopped on the case '{each.case}' in {each.problem}"
        for each in reversed(first_of_kind.values())
    ]
    verdict = f"All {len(outcomes)} cases gave valid advice."
    if failed:
        verdict = f"{len(failed)} of {len(outcomes)} cases fail."
    title = f"{chosen.label} on extreme observations"
    return Answer(title, pd.DataFrame(rows), [verdict], problems)


class Extremes:
    """The procedure's own steps, compiled and witnessed, with invented observations."""

    def __init__(self, trial: Trial, candidate: Candidate, witness: Witness) -> None:
        last_year = min(trial.last_year, trial.first_year + _YEARS - 1)
        trial = replace(trial, candidates=(candidate,), last_year=last_year)
        self.plan, self.label = Plan(trial, trial.scenarios[0]), candidate.label
        self.witness = witness
        self.steps = list(self.plan.decisions[self.label].values())
        self.observed = [name for name in self.plan.visible if name not in self.plan.advice]
        read = {name for step in self.steps for name in step.reads()}
        unknown = any(step.program is None for step in self.steps)
        self.read = [name for name in self.observed if unknown or name in read]
        self.usual = self._usual_sizes()

    def _usual_sizes(self) -> dict[str, float]:
        """The median of each series' history, or else of a few futures without fishing."""
        values = {name: list(self.plan.history.get(name, {}).values()) for name in self.observed}
        if lacking := [name for name in self.read if not values[name] and not self._is_flag(name)]:
            unfished = Simulator(replace(self.plan.trial, candidates=()).with_twin())
            block = unfished.block(range(_REPLICATES))
            block.run(TWIN)
            layout = unfished.plan.layout
            for name in lacking:
                rows = [layout.rows_in(name, year) for year in unfished.trial.simulated_years]
                values[name] = [x for each in rows for x in block.rows[each, :_REPLICATES].flat]
        sizes = {name: [x for x in each if 0 < x < np.inf] for name, each in values.items()}
        return {name: float(np.median(each)) if each else 1.0 for name, each in sizes.items()}

    def outcomes(self) -> Iterator[Outcome]:
        self.witness.examine(self.plan)
        block = Block(self.plan, lanes_for(1))
        for case, pattern in self._cases():
            yield self._try(block, case, pattern)

    def _cases(self) -> Iterator[tuple[str, Pattern]]:
        yield "usual values", lambda name, year: 1.0
        yield "all zero", lambda name, year: 0.0
        yield "all tiny", lambda name, year: _TINY
        yield "all huge", lambda name, year: _HUGE
        yield "boom and bust", lambda name, year: 0.0 if year % 2 else _HUGE
        yield "steady collapse", lambda name, year: 0.4**year
        for one in self.read:
            if self.plan.series[one].unit != "flag":
                yield f"{one} zero", _alone(one, 0.0)
            yield f"{one} {'set' if self._is_flag(one) else 'huge'}", _alone(one, _HUGE)

    def _is_flag(self, name: str) -> bool:
        return self.plan.series[name].unit == "flag"

    def _value(self, name: str, multiple: float) -> float:
        if self._is_flag(name):
            return float(multiple > 1)
        value = multiple * self.usual[name]
        return min(value, 1.0) if self.plan.series[name].unit == "proportion" else value

    def _try(self, block: Block, case: str, pattern: Pattern) -> Outcome:
        trial, layout = self.plan.trial, self.plan.layout
        block.prepare_without_models()
        for name in self.observed:
            for year in range(layout.years.start - 1, layout.years.stop):
                if year not in self.plan.history.get(name, ()):
                    multiple = pattern(name, max(0, year - trial.first_year + 1))
                    block.rows[layout.rows_in(name, year)] = self._value(name, multiple)
        moments = [m for m in block.begin(self.label) if not isinstance(m.step.component, Model)]
        years = range(trial.first_year, trial.last_year + 1)
        try:
            for year in years:
                for moment in moments:
                    self.witness.perform(block, moment, year)
        except faults.Fault as fault:
            return Outcome(case, {}, faults.circumstances(block, fault))
        given = {name: block.rows[layout.rows_of(name, years), 0] for name in self._advice()}
        return Outcome(case, {name: (each.min(), each.max()) for name, each in given.items()})

    def _advice(self) -> list[str]:
        return list(self.steps[0].surroundings.catch_limits)


def _alone(one: str, multiple: float) -> Pattern:
    return lambda name, year: multiple if name == one else 1.0
