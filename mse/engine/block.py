"""A block of replicates: one array, its random numbers made once, run for each candidate."""

import math
from collections.abc import Mapping
from itertools import groupby, product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse import streams
from mse.compiler.cache import kernel
from mse.compiler.lowering import FINISHED, HANDED_BACK_ROW, OVERDUE
from mse.compiler.machine import LANES, drive
from mse.components.declarations import Input
from mse.components.model import Model
from mse.engine import faults, plain
from mse.engine.draws import chosen_rows, work_out_again
from mse.engine.layout import Moment
from mse.engine.limits import Leash
from mse.engine.paths import Array, Paths
from mse.engine.plan import Plan, owner_of
from mse.errors import CandidateFailure, MseError, Overdue, suggest

# Rows a power of two apart compete for the same lines of the processor's cache.
_SPARE_COLUMNS = 8


def lanes_for(replicates: int) -> int:
    """The replicates rounded up to whole tiles."""
    return -(-replicates // LANES) * LANES


class Block:
    """Spare lanes repeat the last replicate, so they can meet no fault of their own."""

    def __init__(self, plan: Plan, width: int) -> None:
        """Allocate, and fill in what is the same for all replicates."""
        self.plan, layout = plan, plan.layout
        shape = (layout.rows + 1, width + _SPARE_COLUMNS)
        memory = np.zeros(shape[0] * shape[1] + 8)
        aligned = (-memory.ctypes.data // 8) % 8
        self.rows: Array = memory[aligned : aligned + shape[0] * shape[1]].reshape(shape)
        self.width, self.seconds = width, plan.trial.step_limit
        for value, row in layout.constants.items():
            self.rows[row] = float(value)
        for name, years in layout.stored.items():
            end = plan.trial.first_year if name in plan.advice else layout.years.start
            history = plan.history.get(name, {})
            past = [history.get(year, math.nan) for year in range(years.start, end)]
            column = np.repeat(past, layout.series[name].size or 1)[:, None]
            self.rows[layout.rows_of(name, range(years.start, end))] = column
        self._fixed = {path: each.value for path, each in plan.parameters.items()}
        self._afresh = self._starting_values()
        self._really_observed = {each: self._real_observations(each) for each in plan.starting}
        self._changing = np.array(layout.changing, np.intp)
        self.replicates = np.empty(0, np.int64)
        self._recorded = [name for name, each in plan.series.items() if each.record]
        self.kept = [name for name in self._recorded if plan.keep is None or name in plan.keep]
        years = range(plan.trial.first_year - 1, plan.trial.last_year + 1)
        starts = np.array([layout.row(name, years.start) for name in self.kept], np.intp)
        self._kept_rows = np.add.outer(starts, np.arange(len(years)))

    def prepare(
        self,
        replicates: NDArray[np.int64],
        deviates: Mapping[str, ArrayLike],
        parameters: Mapping[str, ArrayLike],
    ) -> None:
        """Do all that no candidate affects: deviates, draws, the start and the lead-in."""
        plan, layout = self.plan, self.plan.layout
        count_before, self.replicates = len(self.replicates), replicates
        if len(replicates) != count_before:
            self._paths = self._views()
        self.lanes = self._padded(replicates)
        self._draw_deviates(deviates)
        self.rows[self._afresh[0]] = self._afresh[1]
        before = layout.years.start - 1
        try:
            for moment in plan.drawing:
                self.perform(moment, before)
            self._supply(parameters)
            for moment in plan.starting:
                self.perform(moment, before)
                for row, value in self._really_observed[moment].items():
                    self.rows[row] = value
            plan.past.take_catches(self.rows, layout)
            past = range(layout.years.start, plan.trial.first_year)
            self._work_ahead(past)
            self._perform_all(plan.lead_in, past)
            plan.past.show(self.rows[:, : self.width], layout)
        except faults.Fault as fault:
            raise MseError(faults.describe(self, fault, "the trial")) from None
        self._work_ahead(range(plan.trial.first_year, layout.years.stop))
        self._at_first_year = self.rows[self._changing]

    def _work_ahead(self, years: range) -> None:
        """Do the parts of the models' steps that come of parameters and deviates alone."""
        moments = [each for each in self.plan.lead_in if each.step.kernel(ahead=True)]
        calls = self.plan.calls(moments, years, ahead=True)
        assert calls is not None
        drive(self.rows, self.width, calls, self.seconds)

    def prepare_without_models(self) -> None:
        """Be one replicate whose observations the caller writes."""
        self.replicates = np.zeros(1, dtype=np.int64)
        self._at_first_year = self.rows[self._changing]

    def _starting_values(self) -> tuple[NDArray[np.intp], Array]:
        """The rows that each new set of replicates resets, and a column of their values."""
        plan, layout = self.plan, self.plan.layout
        values: dict[int, float] = {}
        for path, rows in layout.parameters.items():
            values.update(zip(rows, np.ravel(self._fixed[path]), strict=True))
        for model in plan.models:
            for rows, initial in layout.memory[model.name].values():
                values.update(dict.fromkeys(rows, initial))
        for name in plan.series.keys() - layout.stored.keys():
            history = plan.history.get(name, {})
            values[layout.row(name, 0)] = history.get(layout.years.start - 1, math.nan)
        return np.array(list(values), np.intp), np.array(list(values.values()), float)[:, None]

    def _real_observations(self, moment: Moment) -> dict[int, float]:
        """By row, what was really observed, which beats what a model's `start` would simulate."""
        plan, year = self.plan, self.plan.layout.years.start - 1
        return {
            plan.layout.row(name, year): plan.history[name][year]
            for name in map(moment.step.series_of, moment.step.writes("output"))
            if plan.series[name].kind == "observed" and year in plan.history.get(name, ())
            if name not in plan.trial.catchability
        }

    def _padded(self, values: ArrayLike) -> NDArray:
        spare = self.rows.shape[1] - len(self.replicates)
        values = np.asarray(values)
        return np.concatenate([values, np.repeat(values[..., -1:], spare, axis=-1)], axis=-1)

    def _draw_deviates(self, given: Mapping[str, ArrayLike]) -> None:
        layout, seed = self.plan.layout, self.plan.trial.seed
        for process in given:
            if process not in layout.streams:
                raise MseError(f"{process} is not a stream; {suggest(process, layout.streams)}")
        for process, stream in layout.streams.items():
            years = (streams.ONCE,) if stream.once else layout.years
            rows = self.rows[stream.row : stream.row + len(years) * stream.size]
            if process in given:
                rows[:] = self._padded(np.reshape(given[process], (-1, len(self.replicates))))
            elif stream.distribution == "normal":
                streams.fill_normal(rows, seed, process, self.lanes, years, stream.size)
            else:
                streams.fill_uniform(rows, seed, process, self.lanes, years, stream.size)

    def _supply(self, given: Mapping[str, ArrayLike]) -> None:
        """Overwrite parameters from tables of draws, then from arrays with a row per replicate."""
        rows = self.plan.layout.parameters
        for name, columns in self.plan.draws:
            count = next(iter(columns.values())).shape[1]
            chosen = chosen_rows(name, count, self.plan.trial.seed, self.lanes)
            for path, column in columns.items():
                column.take(chosen, 1, self.rows[rows[path].start : rows[path].stop], "clip")
        for path, values in given.items():
            if path not in rows:
                raise MseError(f"{path} was not declared as varying; {suggest(path, rows)}")
            self.rows[rows[path].start : rows[path].stop] = self._padded(np.transpose(values))
        for model, drawn, results in self.plan.worked_out:
            places = {name: rows[f"{model.name}.{name}"] for name in (*drawn, *results)}
            held = {name: self.rows[each.start : each.stop] for name, each in places.items()}
            work_out_again(model, drawn, results, held)

    def _views(self) -> tuple[dict[str, Array | None], dict[str, Array]]:
        trial, layout = self.plan.trial, self.plan.layout
        visible = self.rows[:, : len(self.replicates)]
        visible.flags.writeable = False
        years = range(trial.first_year - 1, trial.last_year + 1)
        kept = {name: visible[layout.rows_of(name, years)] for name in self.kept}
        return dict.fromkeys(self._recorded) | kept, {
            path: visible[rows.start : rows.stop]
            if isinstance(self._fixed[path], tuple)
            else visible[rows.start]
            for path, rows in layout.parameters.items()
        }

    def begin(self, label: str) -> list[Moment]:
        """Go back to the first managed year for a candidate, and give the moments of its year."""
        plan, layout = self.plan, self.plan.layout
        if label not in plan.year:
            raise MseError(f"{label} is not a candidate; {suggest(label, plan.year)}")
        self.rows[self._changing] = self._at_first_year
        for rows, initial in layout.memory[owner_of(label)].values():
            self.rows[rows.start : rows.stop] = initial
        opening = next(iter(plan.decisions[label].values()))
        managed = range(plan.trial.first_year, plan.trial.last_year + 1)
        for name in plan.advice - set(opening.writes("advice") if opening.program else ()):
            self.rows[layout.rows_of(name, managed)] = plan.series[name].unset or 0.0
        return plan.year[label]

    def open_year(self, label: str, year: int) -> list[Moment]:
        """The moments of one year. Between decisions the advice stands, and only models act."""
        plan = self.plan
        if (year - plan.trial.first_year) % plan.trial.calendar.interval == 0:
            return plan.year[label]
        for name in plan.advice:
            self.rows[plan.layout.row(name, year)] = self.rows[plan.layout.row(name, year - 1)]
        return plan.lead_in

    def perform(self, moment: Moment, year: int) -> None:
        """Run one step on the whole block, or raise `Fault`."""
        if moment.step.program:
            self._drive([moment], range(year, year + 1))
        else:
            self._perform_in_python(moment, year, list(range(len(self.replicates))))

    def _perform_all(self, moments: list[Moment], years: range) -> None:
        if self.plan.calls(moments, years) is not None:
            self._drive(moments, years)
            return
        runs = [list(run) for _, run in groupby(moments, lambda each: bool(each.step.program))]
        for year, run in product(years, runs):
            if run[0].step.program:
                self._drive(run, range(year, year + 1))
            for moment in () if run[0].step.program else run:
                self.perform(moment, year)

    def _drive(self, moments: list[Moment], years: range) -> None:
        """Call the kernels, and let Python do each replicate that one hands back."""
        calls, done, count = self.plan.calls(moments, years), 0, len(self.replicates)
        assert calls is not None
        while done < len(calls):
            last, outcome = drive(self.rows, self.width, calls[done:], self.seconds)
            year, position = divmod(done + last, len(moments))
            if outcome >= OVERDUE:
                lane = min(outcome - OVERDUE, count - 1)
                raise faults.overdue(self, moments[position], years[year], lane)
            if outcome != FINISHED:
                lanes = np.flatnonzero(self.rows[HANDED_BACK_ROW, :count].view(np.int64))
                self._perform_in_python(moments[position], years[year], lanes.tolist())
            done += last + 1

    def _perform_in_python(self, moment: Moment, year: int, lanes: list[int]) -> None:
        runner, count, raised = self.plan.runner(moment), len(self.replicates), None
        try:
            if moment.step.program:
                with Leash(self.seconds) as leash:
                    runner.run(self, year, lanes, after_each=leash.next_replicate)
            else:
                runner.run(self, year, lanes)
        except plain.Raised as error:
            raised = faults.raised_by_python(moment, year, error)
            lanes = lanes[: lanes.index(error.lane)]
        if fault := faults.invalid_result(self, moment, year, lanes) or raised:
            raise fault
        targets = runner.targets(year)
        self.rows[targets, count:] = self.rows[targets, count - 1 : count]

    def run(self, label: str) -> Paths:
        """Simulate one candidate. The paths are views, valid until the next run."""
        moments, trial = self.begin(label), self.plan.trial
        years = range(trial.first_year, trial.last_year + 1)
        try:
            if trial.calendar.interval == 1:
                self._perform_all(moments, years)
            else:
                for year in years:
                    self._perform_all(self.open_year(label, year), range(year, year + 1))
        except faults.Fault as fault:
            failure = Overdue if fault.is_overdue else CandidateFailure
            raise failure(faults.describe(self, fault, label)) from None
        return self.paths()

    def paths(self) -> Paths:
        years = np.arange(self.plan.trial.first_year, self.plan.trial.last_year + 1)
        return Paths(years, self.replicates, *self._paths, self._fixed)

    def room_for(self, replicates: int) -> Array:
        """An empty array for `copy_series`, by series, year and replicate."""
        return np.empty((*self._kept_rows.shape, replicates))

    def copy_series(self, room: Array, first: int) -> None:
        """Put the latest run's series in `room`, from the replicate in place `first` on."""
        whole = room.reshape(-1, room.shape[-1])
        _copy_rows(self.rows, self._kept_rows.ravel(), len(self.replicates), whole, first)

    def past(self, moment: Moment, attribute: str, year: int) -> Array:
        """A copy of a series as a step may see it: its known years, by any size, by the lanes."""
        layout, name = self.plan.layout, moment.step.series_of(attribute)
        first, length = (layout.find(moment, (w, "series", attribute), year) for w in _EXTENT)
        length = max(length, 0)
        if size := getattr(layout.series.get(name), "size", None):
            held = min(length, len(layout.stored[name]) if name in layout.stored else 1)
            vectors = np.full((length, size, self.rows.shape[1]), math.nan)
            rows = self.rows[first + size * (length - held) : first + size * length]
            vectors[length - held :] = rows.reshape(held, size, self.rows.shape[1])
            return vectors
        if name not in layout.stored:
            values = np.full((length, self.rows.shape[1]), math.nan)
            values[-1:] = self.rows[first + length - 1]
            return values
        unstored = range(layout.first_known[name], layout.stored[name].start)
        if not unstored:
            return self.rows[first : first + length].copy()
        history = np.array([self.plan.history[name].get(each, math.nan) for each in unstored])
        simulated = self.rows[first + len(unstored) : first + length]
        repeated = np.broadcast_to(history[:, None], (len(history), self.rows.shape[1]))
        return np.concatenate([repeated, simulated])[:length]

    def seen(self, moment: Moment, year: int, lane: int) -> dict[str, float]:
        """The latest value of each series that a step reads."""
        step = moment.step
        if step.program and step.program.series:
            attributes = list(step.program.series)
        elif isinstance(step.component, Model):
            ports = step.component.ports()
            attributes = [name for name in ports if isinstance(ports[name], Input)]
        else:
            attributes = self.plan.visible
        latest = {name: self.past(moment, name, year)[-1:, ..., lane] for name in attributes}
        return {step.series_of(n): float(v[0]) for n, v in latest.items() if v.shape == (1,)}


_EXTENT = ("from", "length")


@kernel
def _copy_rows(rows: Array, chosen: NDArray[np.intp], count: int, out: Array, first: int) -> None:
    for place in range(len(chosen)):
        source, target = rows[chosen[place]], out[place, first:]
        for lane in range(count):
            target[lane] = source[lane]
