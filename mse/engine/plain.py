"""Runs a step as ordinary Python, one replicate at a time, on the rows that its kernel would use.

This serves classes that cannot be compiled, and finds the words for an exception in one that can.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.compiler.attributes import not_assignable, unknown_advice, unknown_series
from mse.components.component import Component
from mse.components.declarations import Advised, Deviate, Input, Memory, Output
from mse.components.model import Model
from mse.components.parameters import is_number
from mse.engine.layout import Moment
from mse.engine.leaks import SharedState
from mse.engine.spelling import STEPS
from mse.errors import MseError

if TYPE_CHECKING:
    from mse.engine.block import Block


class Raised(Exception):
    """A step raised `__cause__` in this lane."""

    def __init__(self, lane: int) -> None:
        self.lane = lane


class Past(np.ndarray):
    """A series up to now. It refuses a slice that Python would quietly shorten."""

    name = "the series"

    def __getitem__(self, position: Any) -> Any:
        if isinstance(position, slice):
            beyond = any(abs(end or 0) > len(self) for end in (position.start, position.stop))
        else:
            whole = isinstance(position, int | np.integer)
            beyond = whole and not -len(self) <= position < len(self)
        if beyond:
            raise MseError(f"it reads beyond the history: {self.name} has {len(self)} values")
        found = np.asarray(self)[position]
        return float(found) if found.ndim == 0 else found

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if array.ndim == 0 else np.asarray(array)

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __str__(self) -> str:
        return str(np.asarray(self))


def past(name: str, values: Any) -> Past:
    series = np.array(values, dtype=float).view(Past)
    series.name = name
    series.flags.writeable = False
    return series


class _Unknown(MseError, AttributeError):
    """An error for the user that `hasattr` also understands."""


class Data:
    """What a procedure sees: copies of the observed series, and nothing that leads elsewhere."""

    def __init__(self, year: int, observed: Mapping[str, Any], revising: bool = False) -> None:
        vars(self).update(year=year, _observed=observed, _revising=revising)

    def _hand_on(self, standing: Mapping[str, float]) -> None:
        for name, value in standing.items() if vars(self)["_revising"] else ():
            vars(self)["_observed"][name][-1] = value

    def __getattr__(self, name: str) -> Past:
        observed = vars(self).get("_observed", {})
        if name not in observed:
            raise _Unknown(str(unknown_series(name, observed)))
        return past(name, observed[name])

    def __setattr__(self, name: str, value: Any) -> None:
        raise MseError(f"data.{name} can only be read")


class Advice:
    """What a procedure sets."""

    def __init__(self, standing: Mapping[str, float], limits: Iterable[str]) -> None:
        vars(self).update(_standing=dict(standing), _limits=limits)

    def __getattr__(self, name: str) -> float:
        standing = vars(self).get("_standing", {})
        if name not in standing:
            raise _Unknown(str(unknown_advice(name, standing)))
        return float(standing[name])

    def __setattr__(self, name: str, value: Any) -> None:
        standing = vars(self)["_standing"]
        if name not in standing:
            raise unknown_advice(name, standing)
        standing[name] = _number(value, f"advice.{name}")

    def stop_fishing(self) -> None:
        vars(self)["_standing"].update(dict.fromkeys(vars(self)["_limits"], 0.0))


def _number(value: Any, what: str) -> float:
    value = value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value
    if not (is_number(value) or isinstance(value, bool | np.bool_)):
        if isinstance(value, np.ndarray):
            raise MseError(f"{what} must be one number, not an array; [-1] is a series' latest")
        raise MseError(f"{what} must be one number, not {value!r}")
    return float(value)


class Copier:
    """A fresh copy of a component for each replicate, so that nothing leaks between them."""

    def __init__(self, component: Component) -> None:
        self.component = component
        self.parts = {name: Copier(part) for name, part in component.parts().items()}
        self.attributes = dict(vars(component))
        for name, parameter in component.own_parameters().items():
            if isinstance(parameter.value, tuple):
                self.attributes[name] = np.array(parameter.value)
                self.attributes[name].flags.writeable = False

    def make(self, prefix: str, made: dict[str, Any]) -> Any:
        made[prefix] = copy = object.__new__(type(self.component))
        vars(copy).update(self.attributes)
        for name, part in self.parts.items():
            vars(copy)[name] = part.make(f"{prefix}{name}.", made)
        for step in STEPS if prefix else ():
            vars(copy)[step] = partial(_handed_on, getattr(copy, step))
        return copy


def _handed_on(step: Callable[[Any, Any], None], data: Any, advice: Any) -> None:
    """A wrapped procedure sees this year's advice as its wrapper hands it on, not as stored."""
    if isinstance(data, Data) and isinstance(advice, Advice):
        data._hand_on(vars(advice)["_standing"])
    step(data, advice)


# The replicate and year of the latest step, and the steps begun. Another process may be watching.
whereabouts = memoryview(bytearray(24)).cast("q")


def run(block: Block, moment: Moment, year: int, lanes: range) -> None:
    """Run one step in these lanes."""
    step, layout, rows = moment.step, block.plan.layout, block.rows
    component, copier = step.component, Copier(step.component)
    cells = _cells(block, moment, year)
    pasts = {
        attribute: block.past(moment, attribute, year).T
        for attribute in _series_read(block, component)
    }
    advice_rows = {
        name: [layout.find(moment, (end, "advice", name), year) for end in ("from", "to")]
        for name in step.surroundings.advice
    }
    shared, parts = SharedState(component), dict(component.walk())
    place, numbers = whereabouts, block.replicates.tolist()
    for lane in lanes:
        place[0], place[1], place[2] = numbers[lane], year, place[2] + 1
        made: dict[str, Any] = {}
        this = copier.make("", made)
        for prefix, name, source, _, size in cells:
            values = rows[source : source + (size or 0), lane].copy()
            vars(made[prefix])[name] = float(rows[source, lane]) if size is None else values
        arguments: tuple[Any, ...] = ()
        if isinstance(component, Model):
            series = {name: past(name, values[lane]) for name, values in pasts.items()}
            vars(this).update(series, year=year, month=moment.month)
        else:
            standing = {name: rows[source, lane] for name, (source, _) in advice_rows.items()}
            observed = {name: values[lane].copy() for name, values in pasts.items()}
            data = Data(year, observed, revising=not step.opens_year)
            arguments = (data, Advice(standing, step.surroundings.catch_limits))
        before = {prefix: dict(vars(each)) for prefix, each in made.items()}
        try:
            with np.errstate(all="ignore"):
                getattr(this, step.name)(*arguments)
            for prefix, name, _, target, size in cells:
                if target is not None:
                    value = vars(made[prefix]).pop(name)
                    value = _number(value, f"self.{name}") if size is None else value
                    if size is not None and np.ndim(value) and np.size(value) != size:
                        raise MseError(f"self.{name} holds {size} numbers, not {np.size(value)}")
                    rows[target : target + (1 if size is None else size), lane] = value
            _refuse_other_changes(made, before, parts)
            if lane in (lanes[0], lanes[-1]):
                shared.check()
        except (Exception, SystemExit) as error:
            raise Raised(lane) from error
        for name, (_, target) in advice_rows.items():
            rows[target, lane] = getattr(arguments[1], name)


def _refuse_other_changes(
    made: dict[str, Any], before: dict[str, dict[str, Any]], parts: dict[str, Component]
) -> None:
    for prefix, each in made.items():
        for name, value in vars(each).items():
            cached = hasattr(getattr(type(each), name, None), "attrname")  # a cached_property
            if value is not before[prefix].get(name, math) and not cached:
                raise not_assignable(name, parts[prefix])


def _series_read(block: Block, component: Component) -> list[str]:
    if isinstance(component, Model):
        return [name for name, port in component.ports().items() if isinstance(port, Input)]
    return block.plan.visible


def _cells(block: Block, moment: Moment, year: int) -> list[tuple[str, str, int, Any, int | None]]:
    """For each attribute kept in rows: its part, name, source row, target row or None, and size."""
    step, layout = moment.step, block.plan.layout
    once = step.name in ("draw", "start")
    outputs = step.writes("output") if isinstance(step.component, Model) else []
    wanted: list[tuple[str, str, str, bool, int | None]] = []
    for prefix, part in step.component.walk():
        for name, each in part.declarations().items():
            if isinstance(each, Memory):
                wanted.append((prefix, name, "memory", True, part.size_of(each)))
            elif isinstance(each, Deviate) and (each.once or not once):
                wanted.append((prefix, name, "deviate", False, part.size_of(each)))
            elif isinstance(each, Output):
                wanted.append((prefix, name, "output", name in outputs, None))
            elif isinstance(each, Advised) and _has_advice(block, moment, name):
                wanted.append((prefix, name, "advised", False, None))
    for name in step.surroundings.varying:
        value = getattr(step.component, name)
        size = len(value) if isinstance(value, tuple) else None
        wanted.append(("", name, "parameter", step.name == "draw", size))
    return [
        (
            prefix,
            name,
            layout.find(moment, ("from", kind, prefix + name), year),
            layout.find(moment, ("to", kind, prefix + name), year) if written else None,
            size,
        )
        for prefix, name, kind, written, size in wanted
    ]


def _has_advice(block: Block, moment: Moment, attribute: str) -> bool:
    name, layout = moment.step.series_of(attribute), block.plan.layout
    before_start = moment.step.name in ("draw", "start")
    return name in moment.known or (
        layout.first_known[name] < layout.years.start and not before_start
    )
