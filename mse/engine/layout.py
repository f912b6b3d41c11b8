"""Which row of a block holds what, and which of those rows a step may see at each moment."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mse.compiler.frame import Slot
from mse.components.component import Component
from mse.components.declarations import Deviate, Memory
from mse.components.model import Model
from mse.engine.steps import Step
from mse.engine.wiring import Series
from mse.errors import MseError

# The first row marks the replicates that a kernel hands back, and the next a closed season.
_SEASON_ROW, _RESERVED_ROWS = 1, 2

# A row or a length that moves with the year: (at year 0, change per year).
Moving = tuple[int, int]


@dataclass(frozen=True)
class Stream:
    distribution: str
    size: int
    once: bool
    row: int


@dataclass(frozen=True, eq=False)
class Moment:
    """A step's place in the year. `known` are the series already set this year."""

    step: Step
    month: int
    known: frozenset[str]


class Layout:
    """Hands out rows. A `yearly` or `deep` series has one for each year, and any other just one.

    `first_known` gives the first year of each series' past, and `deep` the series whose
    past is read, which alone need it copied into every block. A vector has its rows together,
    year by year. `lags` are the years by which series reach a procedure late.
    """

    def __init__(
        self,
        years: range,
        series: Mapping[str, Series],
        first_known: Mapping[str, int],
        yearly: Collection[str],
        deep: Collection[str],
        lags: Mapping[str, int],
    ) -> None:
        self.years, self.series, self.first_known, self.lags = years, series, first_known, lags
        self.rows = _RESERVED_ROWS
        self.constants: dict[str, int] = {}
        self.streams: dict[str, Stream] = {}
        self.parameters: dict[str, range] = {}
        self.memory: dict[str, dict[str, tuple[range, float]]] = {}
        self.stored: dict[str, range] = {}
        self._series_rows: dict[str, Moving] = {}
        self._shared: dict[Moment, Moving] = {}
        self.changing: list[int] = []  # the rows that a candidate's run overwrites
        self._zeros = self._take(max((each.size or 1 for each in series.values()), default=1))
        for name in series:
            size = series[name].size or 1
            if name in deep or (name in yearly and series[name].size is None):
                first = min(first_known[name] if name in deep else years.start, years.start - 1)
                self.stored[name] = range(first, years.stop)
                self._series_rows[name] = (
                    self._take(size * (years.stop - first)).start - size * first,
                    size,
                )
            else:
                rows = self._take(size)
                self._series_rows[name] = (rows.start, 0)
                self.changing += rows

    def _take(self, count: int) -> range:
        self.rows += count
        return range(self.rows - count, self.rows)

    def add_model(self, model: Model, varying: Iterable[str]) -> None:
        parameters = model.parameters()
        for path in varying:
            self.parameters[f"{model.name}.{path}"] = self._take(np.size(parameters[path].value))
        for attribute, declared in model.declarations().items():
            if isinstance(declared, Deviate):
                self._add_stream(model, attribute, declared)
        self.changing += self._add_memory(model.name, model)

    def _add_memory(self, owner: str, component: Component) -> range:
        start = self.rows
        self.memory[owner] = {
            prefix + name: (self._take(1 if size is None else size), each.initial)
            for prefix, part in component.walk()
            for name, each in part.declarations().items()
            if isinstance(each, Memory)
            for size in [part.size_of(each)]
        }
        return range(start, self.rows)

    def _add_stream(self, model: Model, attribute: str, deviate: Deviate) -> None:
        process, size = model.process_of(attribute), model.size_of(deviate)
        size = 1 if size is None else size
        row = self.streams[process].row if process in self.streams else self.rows
        stream = Stream(deviate.distribution, size, deviate.once, row)
        if process not in self.streams:
            self._take(size if deviate.once else size * len(self.years))
        if self.streams.setdefault(process, stream) != stream:
            raise MseError(f"{model.name}.{attribute} shares the stream {process} but differs")

    def add_procedures(self, procedures: Mapping[str, Component]) -> None:
        """Candidates run one at a time, so their memories share rows."""
        start = end = self.rows
        for owner, procedure in procedures.items():
            self.rows = start
            end = max(end, self._add_memory(owner, procedure).stop)
        self.rows = end

    def constant(self, value: float) -> int:
        """A row that holds `value` in every replicate."""
        if repr(float(value)) not in self.constants:
            self.constants[repr(float(value))] = self._take(1).start
        return self.constants[repr(float(value))]

    def row(self, name: str, year: int) -> int:
        base, per_year = self._series_rows[name]
        return base + per_year * year

    def rows_of(self, name: str, years: range) -> slice:
        return slice(self.row(name, years.start), self.row(name, years.stop))

    def rows_in(self, name: str, year: int) -> slice:
        """One row, or all those of a vector."""
        return slice(self.row(name, year), self.row(name, year) + (self.series[name].size or 1))

    def slots(self, moment: Moment, years: range) -> NDArray[np.int64]:
        """For each year, the numbers that the step's kernel asked for."""
        wanted = moment.step.program.slots if moment.step.program else ()
        moving = np.array([self.locate(moment, each) for each in wanted], dtype=np.int64)
        base, per_year = moving.reshape(-1, 2).T
        return np.ascontiguousarray(base + per_year * np.array(years)[:, None])

    def find(self, moment: Moment, slot: Slot, year: int) -> int:
        base, per_year = self.locate(moment, slot)
        return base + per_year * year

    def locate(self, moment: Moment, slot: Slot) -> Moving:
        (what, kind, attribute), step = slot, moment.step
        if not kind:
            return (0, 1) if what == "year" else (moment.month, 0)
        if kind == "season":
            return (self._zeros.start if what == "from" and step.opens_year else _SEASON_ROW), 0
        if kind == "memory":
            return self.memory[step.owner][attribute][0].start, 0
        if kind == "parameter":
            return self.parameters[f"{step.owner}.{attribute}"].start, 0
        if kind == "shared":
            return self._shared_rows(moment)
        if kind == "deviate":
            return self._deviate(step, attribute)
        name = step.series_of(attribute)
        if kind == "series":
            return self._past(moment, what, name, attribute)
        if what == "to" or name in moment.known:
            return self._series_rows[name]
        if kind == "output":
            return self._zeros.start if self.series[name].size else self.constant(math.nan), 0
        return self._standing_advice(step, name)

    def _shared_rows(self, moment: Moment) -> Moving:
        if moment not in self._shared:
            ahead = moment.step.program and moment.step.program.ahead
            assert ahead
            size = sum(each[0] == "result" for each in ahead.code)
            first = self._take(size * len(self.years)).start
            self._shared[moment] = first - size * self.years.start, size
        return self._shared[moment]

    def _deviate(self, step: Step, attribute: str) -> Moving:
        assert isinstance(step.component, Model)
        stream = self.streams[step.component.process_of(attribute)]
        if stream.once:
            return stream.row, 0
        if step.name in ("draw", "start"):
            where = f"{step.owner}.{step.name} uses {attribute}, which is drawn each year"
            raise MseError(f"{where}; it needs a deviate declared with once=True")
        return stream.row - stream.size * self.years.start, stream.size

    def last_year(self, moment: Moment, year: int, name: str) -> int:
        """That of the latest value of a series that a step sees in `year`."""
        lag = 0 if isinstance(moment.step.component, Model) else self.lags.get(name, 0)
        return year - (name not in moment.known) - lag

    def _past(self, moment: Moment, what: str, name: str, attribute: str) -> Moving:
        """The length of a series as known at this moment, or the row where it would start."""
        if name not in self.series:
            absent = getattr(moment.step.component.declarations()[attribute], "absent")  # noqa: B009
            return (1, 0) if what == "length" else (self.constant(absent), 0)
        first, latest = self.first_known[name], self.last_year(moment, 0, name)
        if what == "last year":
            return latest, 1
        if what == "length":
            before_any = moment.step.name in ("draw", "start") and first == self.years.start
            return (0, 0) if before_any else (latest + 1 - first, 1)
        if name in self.stored:
            return self.row(name, first), 0
        size = self.series[name].size or 1
        return self.row(name, 0) + size * (first - latest), -size

    def _standing_advice(self, step: Step, name: str) -> Moving:
        """Advice before the year's first decision: for that decision none, and else last year's."""
        component, unset = step.component, self.series[name].unset
        if step.opens_year and getattr(component, "defines")(step.name):  # noqa: B009
            return self.constant(math.nan if unset is None else unset), 0
        if self.first_known[name] < self.years.start:
            return self.row(name, -1), 1
        if step.opens_year:
            return self.constant(math.nan), 0
        raise MseError(
            f"{step.owner}.{step.name} reads {name} before the first decision; give it a history "
            "or move the decision earlier in the calendar"
        )
