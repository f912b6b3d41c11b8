"""A run taken one year, or one step, at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mse.components.model import Model
from mse.components.parameters import Parameter
from mse.components.procedure import NoFishing
from mse.engine import faults
from mse.engine.layout import Moment
from mse.engine.paths import Paths
from mse.engine.simulator import Simulator
from mse.errors import CandidateFailure, MseError, suggest
from mse.inputs.resolving import resolve_trial
from mse.inputs.specs import candidate
from mse.trial import Candidate, Scenario, Trial


@dataclass(frozen=True)
class Event:
    """What one step read and set, in the first replicate. `model` is None for the procedure."""

    year: int
    month: int
    model: str | None
    step: str
    seen: dict[str, float]
    results: dict[str, float]


class Stepper:
    """The same engine and random numbers as a run, for one candidate in one scenario.

    `trial` and `procedure` are given as to `run`. `replicates` is a count or their numbers.
    """

    def __init__(
        self,
        trial: Trial | str,
        procedure: Any = None,
        scenario: Scenario | str | None = None,
        replicates: int | Sequence[int] = 200,
    ) -> None:
        if not isinstance(trial, Trial):
            trial = resolve_trial(trial)
        if not isinstance(procedure, Candidate):
            procedure = candidate(NoFishing if procedure is None else procedure)
        numbers = range(replicates) if isinstance(replicates, int) else replicates
        if len(numbers) == 0 or min(numbers) < 0:
            raise MseError(f"replicates must be a count or numbers from 0, not {replicates!r}")
        self._label = procedure.label
        self._trial = replace(trial, candidates=(procedure,))
        self._simulator = Simulator(self._trial, scenario)
        self._simulator.compile()
        self.series = self._simulator.series
        self._block = self._simulator.block(numbers)
        self.restart()

    def restart(self) -> None:
        """Go back to the first year. `year` is always the one that `advance` will simulate."""
        self._block.begin(self._label)
        self._stopped: str | None = None
        self.year = self._trial.first_year

    @property
    def finished(self) -> bool:
        return self.year > self._trial.last_year

    def advance(self, **advice: float) -> None:
        """Simulate one year. Any `advice` replaces the procedure's, after each of its steps."""
        for moment in self._year(advice):
            self._perform(moment, advice)

    def events(self) -> Iterator[Event]:
        """Simulate one year, and tell of each step."""
        block, layout = self._block, self._block.plan.layout
        for moment in self._year({}):
            step, seen = moment.step, block.seen(moment, self.year, 0)
            self._perform(moment, {})
            of_model = isinstance(step.component, Model)
            names = step.writes("output") if of_model else step.surroundings.advice
            results = {
                name: float(block.rows[layout.row(name, self.year), 0])
                for name in map(step.series_of, names)
                if layout.series[name].size is None
            }
            model = step.owner if of_model else None
            yield Event(self.year, moment.month, model, step.name, seen, results)

    def _year(self, advice: dict[str, float]) -> Iterator[Moment]:
        if self._stopped:
            raise CandidateFailure(self._stopped)
        if self.finished:
            raise MseError(f"the trial ended in {self._trial.last_year}")
        plan = self._block.plan
        for name, value in advice.items():
            if name not in plan.advice:
                raise MseError(f"{name} is not advice in this trial; {suggest(name, plan.advice)}")
            limits = Parameter(0.0, low=0, high=plan.series[name].largest)
            limits.checked(float(value) if isinstance(value, bool) else value, name)
        moments = self._block.open_year(self._label, self.year)
        if moments is plan.lead_in:
            self._replace(advice)
        yield from moments
        self.year += 1

    def _perform(self, moment: Moment, advice: dict[str, float]) -> None:
        block = self._block
        try:
            block.perform(moment, self.year)
        except faults.Fault as fault:
            self._stopped = faults.describe(block, fault, self._label)
            raise CandidateFailure(self._stopped) from None
        if not isinstance(moment.step.component, Model):
            self._replace(advice)

    def _replace(self, advice: dict[str, float]) -> None:
        for name, value in advice.items():
            self._block.rows[self._block.plan.layout.row(name, self.year)] = value

    def paths(self) -> Paths:
        """The years simulated so far. Before the first, only `before` has anything to give."""
        paths, done = self._block.paths(), self.year - self._trial.first_year
        series = paths.each_series(lambda values: values[: done + 1])
        return replace(paths, years=paths.years[:done], series=series).copy()
