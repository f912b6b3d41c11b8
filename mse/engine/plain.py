"""Runs a step as ordinary Python, one replicate at a time, on the rows that its kernel would use.

This serves the steps that cannot be compiled, the replicates that a kernel hands back, and the
witness.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mse.compiler.attributes import not_assignable
from mse.compiler.frame import SEASON
from mse.components.component import Component
from mse.components.declarations import Advised, Deviate, Input, Memory, Output, several
from mse.components.model import Model
from mse.components.procedure import STEPS
from mse.engine.arguments import Advice, Data, Listed, one_number, past
from mse.engine.layout import Layout, Moment, Moving
from mse.engine.leaks import SharedState

if TYPE_CHECKING:
    from mse.engine.block import Block

# The replicate and year of the latest step, and the steps begun. Another process may be watching.
whereabouts = memoryview(bytearray(24)).cast("q")


class Raised(Exception):
    """A step raised `__cause__` in this lane."""

    def __init__(self, lane: int) -> None:
        self.lane = lane


class Copier:
    """A fresh copy of a component for each replicate, so that nothing leaks between them."""

    def __init__(self, component: Component) -> None:
        self.component = component
        self.parts = {name: Copier(part) for name, part in component.parts().items()}
        self.attributes = dict(vars(component))
        for name, parameter in component.own_parameters().items():
            if isinstance(parameter.value, tuple):
                self.attributes[name] = _read_only(np.array(parameter.value).view(Listed))

    def make(self, prefix: str, made: dict[str, Any]) -> Any:
        made[prefix] = copy = object.__new__(type(self.component))
        attributes = vars(copy)
        attributes.update(self.attributes)
        for name, part in self.parts.items():
            attributes[name] = part.make(f"{prefix}{name}.", made)
        for step in STEPS if prefix else ():
            if hasattr(copy, step):
                attributes[step] = partial(_handed_on, getattr(copy, step))
        return copy


def _handed_on(step: Callable[..., Any], data: Any, advice: Any, *more: Any, **named: Any) -> Any:
    """A wrapped procedure sees this year's advice as its wrapper hands it on, not as stored."""
    if isinstance(data, Data) and isinstance(advice, Advice):
        data._hand_on(advice._standing)
    return step(data, advice, *more, **named)


def _read_only(array: Any) -> Any:
    array.setflags(write=False)
    return array


def as_kept(part: Any, name: str, size: int | None) -> Any:
    """An attribute as the next step will find it: a real, or an array of its own."""
    value = getattr(part, name)
    if size is None:
        return one_number(value, "self", name)
    return np.array(several(value, name, size), dtype=float)


class _Cell(NamedTuple):
    """An attribute that is kept in rows. `form` makes its value from what they hold."""

    prefix: str
    name: str
    size: int | None
    form: Callable[[Any], Any]
    source: Moving
    target: Moving | None


class Runner:
    """All that can be worked out about a moment before its year and its replicates are known."""

    def __init__(self, layout: Layout, moment: Moment) -> None:
        step = moment.step
        self.moment, self.copier = moment, Copier(step.component)
        self.is_model, self.parts = isinstance(step.component, Model), dict(step.component.walk())
        self.shared = None if step.program else SharedState(step.component)
        self.cells = [
            _Cell(
                prefix,
                name,
                size,
                form,
                layout.locate(moment, ("from", kind, prefix + name)),
                layout.locate(moment, ("to", kind, prefix + name)) if written else None,
            )
            for prefix, name, size, form, kind, written in _attributes(layout, moment)
        ]
        self.written = [each for each in self.cells if each.target]
        self._last_years = {n: layout.last_year(moment, 0, n) for n in step.surroundings.observed}
        self._settable = {p: [c.name for c in self.written if c.prefix == p] for p in self.parts}
        declared = step.component.declarations()
        self.inputs = [name for name, each in declared.items() if isinstance(each, Input)]
        self.advice = list(step.surroundings.advice)
        decided = [("advice", name) for name in self.advice] + [(SEASON.kind, SEASON.name)]
        self.standing, given = (
            [layout.locate(moment, (end, *each)) for each in decided if not self.is_model]
            for end in ("from", "to")
        )
        targets = [
            (f"self.{each.prefix}{each.name}", each.target[0] + index, each.target[1])
            for each in self.written
            if each.target
            for index in range(1 if each.size is None else each.size)
        ]
        targets += [(f"advice.{n}", *row) for (_, n), row in zip(decided, given, strict=False)]
        self.names = [name for name, *_ in targets]
        self._targets = np.array([row for _, *row in targets], np.intp).reshape(-1, 2).T

    def targets(self, year: int) -> Any:
        """The rows that the step may set, in the order of `names`."""
        return self._targets[0] + self._targets[1] * year

    def run(
        self,
        block: Block,
        year: int,
        lanes: Sequence[int],
        after_each: Callable[[], None] = lambda: None,
    ) -> None:
        """Run the step in these lanes, and store what it gives in all before any that raises."""
        done: list[float] = []
        count = 0
        try:
            with np.errstate(all="ignore"):
                for results in self._results(block, year, list(lanes)):
                    done += results
                    count += 1
                    after_each()
        except (Exception, SystemExit) as error:
            raise Raised(lanes[count]) from error
        finally:
            if done:
                stored = np.fromiter(done, float, len(done)).reshape(count, -1).T
                block.rows[self.targets(year)[:, None], lanes[:count]] = stored

    def _results(self, block: Block, year: int, lanes: list[int]) -> Iterator[list[float]]:
        """One copy of the component serves one replicate after another, while it keeps nothing."""
        step, rows, place, shared = self.moment.step, block.rows, whereabouts, self.shared
        given = [
            (prefix, name, form, _held(rows, base + per_year * year, size, lanes))
            for prefix, name, size, form, (base, per_year), _ in self.cells
        ]
        copied = cache(lambda name: _by_lane(block.past(self.moment, name, year)))
        given += [("", n, partial(past, n), _read_only(copied(n)[lanes])) for n in self.inputs]
        last_years = {name: year + ahead for name, ahead in self._last_years.items()}
        # The step holds only copies of what was observed, and nothing that holds the truth.
        data = Data(year, last_years, weakref.proxy(copied), not step.opens_year)
        advice = Advice({}, step.surroundings, data, False)
        decision, advised = vars(advice), advice._standing
        standing = rows[[base + per_year * year for base, per_year in self.standing]].T[lanes]
        replicates, ends = block.replicates.tolist(), {0, len(lanes) - 1}
        was = shared and shared.state()
        made: dict[str, Any] = {}
        before: dict[str, Any] = {}
        place[1] = year
        for turn, (lane, so_far) in enumerate(zip(lanes, standing.tolist(), strict=True)):
            place[0], place[2] = replicates[lane], place[2] + 1
            if not made:
                act = getattr(self.copier.make("", made), step.name)
                states = {prefix: vars(part) for prefix, part in made.items()}
                if self.is_model:
                    states[""].update(year=year, month=self.moment.month)
            for prefix, name, form, values in given:
                states[prefix][name] = form(values[turn])
            if shared and (given or not before):
                before = {prefix: dict(state) for prefix, state in states.items()}
            if self.is_model:
                act()
            else:
                data._turn_to(lane, advised)
                decision["_closed"] = so_far.pop() != 0
                advised.update(zip(self.advice, so_far))  # noqa: B905
                act(data, advice)
            results: list[float] = []
            for prefix, name, size, _, _, _ in self.written:
                kept = as_kept(made[prefix], name, size)
                results += [kept] if size is None else kept.tolist()
            if shared:
                if self._has_cached(states, before):
                    made, before = {}, {}
                if turn in ends:
                    shared.check(was)
            yield results if self.is_model else [*results, *advised.values(), decision["_closed"]]

    def _has_cached(self, states: dict[str, Any], before: dict[str, Any]) -> bool:
        """Refuse any change but to what the step may set, or by a `cached_property`."""
        has_cached = False
        for prefix, earlier in before.items():
            now = states[prefix]
            for name in self._settable[prefix]:
                now[name] = earlier[name]
            try:
                if now == earlier:
                    continue
            except ValueError:  # one array has replaced another
                pass
            has_cached, part = True, self.parts[prefix]
            for name, value in now.items():
                cached = hasattr(getattr(type(part), name, None), "attrname")
                if value is not earlier.get(name, self) and not cached:
                    raise not_assignable(name, part)
        return has_cached


def _by_lane(copied: Any) -> Any:
    return _read_only(copied).transpose(-1, *range(copied.ndim - 1))


def _held(rows: Any, row: int, size: int | None, lanes: list[int]) -> Any:
    return rows[row, lanes].tolist() if size is None else rows[row : row + size, lanes].T


def _attributes(layout: Layout, moment: Moment) -> Iterator[tuple[Any, ...]]:
    """The prefix, name, size and form of each cell, its kind, and whether the step may set it."""
    step = moment.step
    once = step.name in ("draw", "start")
    outputs = step.writes("output") if isinstance(step.component, Model) else []
    for prefix, part in step.component.walk():
        for name, each in part.declarations().items():
            if isinstance(each, Advised):
                series = step.series_of(name)
                had_a_past = layout.first_known[series] < layout.years.start and not once
                if series in moment.known or had_a_past:
                    yield prefix, name, None, float, "advised", False
            elif isinstance(each, Memory | Output | Deviate):
                size, written = part.size_of(each), isinstance(each, Memory) or name in outputs
                if not (isinstance(each, Deviate) and once and not each.once):
                    kind = "memory" if isinstance(each, Memory) else type(each).__name__.lower()
                    form = partial(_formed, 0.0, written)
                    kept = each.kept if isinstance(each, Memory) and size is None else form
                    yield prefix, name, size, kept, kind, written
    for name in step.surroundings.varying:
        value, written = getattr(step.component, name), step.name == "draw"
        size = len(value) if isinstance(value, tuple) else None
        yield "", name, size, partial(_formed, value, written), "parameter", written


def _formed(default: Any, written: bool, held: Any) -> Any:
    """Numbers from the rows. They are whole if their default is, and no fraction would be lost."""
    if type(held) is float:
        kind = type(default)
        exact = kind is float or (held in (0, 1) if kind is bool else held.is_integer())
        return kind(held) if exact else held
    is_list = isinstance(default, tuple)
    whole = is_list and default and type(default[0]) is int and not (held % 1).any()
    array = held.astype(int if whole and not written else float)
    array = array.view(Listed) if is_list else array
    return array if written else _read_only(array)
