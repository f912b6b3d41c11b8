"""What `self.x`, `data.x` and `advice.x` stand for, and what setting one does."""

import inspect
import math
import operator
from collections.abc import Collection
from functools import partial
from types import FunctionType
from typing import Any

from mse.compiler.arithmetic import converted, holds
from mse.compiler.frame import SEASON, Frame, Variable
from mse.compiler.known import lifted
from mse.compiler.source import Uncompilable
from mse.compiler.tree import FALSE
from mse.compiler.values import ADVICE, DATA, Argument, Bound, Cell, Native, Part, Value
from mse.components.declarations import Advised, Deviate, Input, Memory, Output
from mse.components.model import Model
from mse.components.procedure import STEPS, Procedure
from mse.errors import MseError, suggest

ACTIONS = ("stop_fishing", "close_season")


class UnknownName(MseError):
    """A name that the trial or the class does not have."""


def unknown_series(name: str, observed: Any) -> UnknownName:
    return UnknownName(
        f"data.{name} is not an observed series in this trial; {suggest(name, [*observed, 'year'])}"
    )


def series_named(name: Any, observed: Collection[str]) -> str:
    if not isinstance(name, str):
        raise MseError('data.last_year takes the name of a series in quotes, such as "stock_catch"')
    if name not in observed:
        raise unknown_series(name, observed)
    return name


def unknown_advice(name: str, advice: Any) -> UnknownName:
    hint = suggest(name, [*advice, *ACTIONS] if name.startswith(("stop", "close")) else advice)
    return UnknownName(f"advice.{name} is not advice in this trial; {hint}")


def not_assignable(name: str, component: Any) -> MseError:
    """Why `self.name = ...` is refused: it would be lost, or leak between replicates."""
    declared = component.declarations()
    if name in component.own_parameters():
        return MseError(
            f"self.{name} is a parameter, which a step cannot change; to keep a number between "
            f"steps, put `{name} = memory()` in the class"
        )
    if name in declared:
        return MseError(f"self.{name} can only be read")
    assignable = [each for each in declared if isinstance(declared[each], Memory | Output)]
    hint = suggest(name, assignable)
    if not hint.startswith("did"):
        hint = f"to keep a number between steps, put `{name} = memory()` in the class"
    return MseError(f"self.{name} is not declared; {hint}")


class Attributes:
    """The attributes of a component and of its step's arguments."""

    def __init__(self, frame: Frame, opens_year: bool) -> None:
        self.frame, self.flow = frame, frame.flow
        self.opens_year = opens_year
        self._declared = {prefix: part.declarations() for prefix, part in frame.parts.items()}
        self._handed = {name: Cell(None) for name in frame.surroundings.advice}
        if opens_year:
            frame.cells[SEASON] = Cell(0.0)

    def get(self, owner: Part | Argument, name: str) -> Value:
        if isinstance(owner, Part):
            return self._of_part(owner, name)
        frame, surroundings = self.frame, self.frame.surroundings
        if owner == DATA and name == "year":
            return frame.whole_slot("year")
        if owner == DATA and name == "last_year":
            return Native(lambda flow, series: flow.each(self._last_year, series))
        if owner == DATA and name in surroundings.observed:
            handed = self.flow.read(self._handed[name]) if name in self._handed else None
            return self.flow.each(partial(frame.stored, name), handed)
        if owner == DATA:
            raise unknown_series(name, surroundings.observed)
        if name in surroundings.advice:
            return frame.read(Variable("advice", name))
        if name in ACTIONS:
            return Native(lambda _: self._stop(closing=name == "close_season"))
        raise unknown_advice(name, surroundings.advice)

    def _last_year(self, series: Value) -> Value:
        name = series_named(series, self.frame.surroundings.observed)
        return self.frame.whole_slot("last year", "series", name)

    def _stop(self, closing: bool) -> None:
        for name in self.frame.surroundings.catch_limits:
            self.flow.write(self.frame.cell(Variable("advice", name)), 0.0)
        if closing:
            self.flow.write(self.frame.cell(SEASON), 1.0)

    def _variable(self, part: Part, name: str) -> Variable | None:
        component, path = self.frame.parts[part.prefix], part.prefix + name
        if path in self.frame.parameters:
            value = self.frame.parameters[path].value
            size = len(value) if isinstance(value, tuple) else None
            return None if isinstance(value, str) else Variable("parameter", path, size)
        match self._declared[part.prefix].get(name):
            case Memory() as declared:
                return Variable("memory", path, component.size_of(declared))
            case Deviate() as declared:
                return Variable("deviate", path, component.size_of(declared))
            case Output() as declared:
                return Variable("output", path, component.size_of(declared), declared.gaps)
            case Advised():
                return Variable("advised", path)
        return None

    def _of_part(self, part: Part, name: str) -> Value:
        frame = self.frame
        component, path = frame.parts[part.prefix], part.prefix + name
        if name.startswith("__"):
            raise Uncompilable(f"self.{name} cannot be compiled")
        if type(component).__getattribute__ is not object.__getattribute__:
            raise Uncompilable("__getattribute__ cannot be compiled")
        if part.after is not None:
            classes = type(component).__mro__
            for owner in classes[classes.index(part.after) + 1 :]:
                if name in vars(owner):
                    return member(self.flow, vars(owner)[name], Part(part.prefix), type(component))
            raise UnknownName(f"super() has no {name}; {suggest(name, dir(component))}")
        if isinstance(component, Model) and name in ("year", "month"):
            return frame.whole_slot(name)
        if f"{path}." in frame.parts:
            return Part(f"{path}.")
        if variable := self._variable(part, name):
            return frame.read(variable)
        if isinstance(self._declared[part.prefix].get(name), Input):
            return frame.stored(path)
        if name in vars(component) and not isinstance(getattr(type(component), name, 0), property):
            return lifted(self.flow, vars(component)[name])
        try:
            found = inspect.getattr_static(component, name)
        except AttributeError:
            if hasattr(component, "__getattr__"):
                raise Uncompilable("__getattr__ cannot be compiled") from None
            known = [each for each in dir(component) if not each.startswith("_")]
            raise UnknownName(f"self.{name} is not defined; {suggest(name, known)}") from None
        value = member(self.flow, found, part, type(component))
        wrapped = part.prefix and name in STEPS and isinstance(component, Procedure)
        return Bound(Native(self._hand_on), value) if wrapped and not self.opens_year else value

    def _hand_on(self, flow: Any, step: Value, *given: Value, **named: Value) -> Value:
        """A wrapped procedure sees this year's advice as its wrapper hands it on, not as stored."""
        for name, cell in self._handed.items():
            flow.write(cell, self.frame.read(Variable("advice", name)))
        return flow.call(step, *given, **named)

    def set(self, owner: Part | Argument, name: str, value: Value) -> None:
        flow, frame, advice = self.flow, self.frame, self.frame.surroundings.advice
        if owner == ADVICE:
            return self._advise(name, value)
        if not isinstance(owner, Part):
            hint = f"; did you mean advice.{name}?" if name in advice else ""
            raise MseError(f"data.{name} can only be read{hint}")
        component, variable = frame.parts[owner.prefix], self._variable(owner, name)
        if isinstance(inspect.getattr_static(component, name, None), property):
            raise Uncompilable("setting a property cannot be compiled; use a method")
        if variable is None and name in advice:
            raise MseError(f"self.{name} is not declared; did you mean advice.{name}?")
        if variable is None or not frame.can_write(variable):
            raise not_assignable(name, component)
        if type(component).__setattr__ is not object.__setattr__:
            raise Uncompilable("__setattr__ cannot be compiled")
        if variable.size is not None and variable.kind == "memory":
            value = flow.each(partial(frame.as_memory, variable), value)
        return flow.write(frame.cell(variable), value)

    def _advise(self, name: str, value: Value) -> None:
        flow, frame = self.flow, self.frame
        if name not in frame.surroundings.advice:
            raise unknown_advice(name, frame.surroundings.advice)
        number = flow.each(
            lambda v: converted(flow, frame.one_number(f"advice.{name}", v), float), value
        )
        if name in frame.surroundings.unknown and name in frame.series:
            flow.hand_back(holds(flow, operator.eq, number, math.inf))
        closed = (
            flow.node(frame.read(SEASON), True)
            if name in frame.surroundings.catch_limits
            else FALSE
        )
        flow.write(frame.cell(Variable("advice", name)), flow.merged(closed, 0.0, number))


def member(flow: Any, found: Any, owner: Value, of_class: type) -> Value:
    """What something found in a class gives when it is reached through an instance."""
    if isinstance(getattr(found, "py_func", found), FunctionType):
        return Bound(found, owner)
    if isinstance(found, staticmethod):
        return found.__func__
    if isinstance(found, classmethod):
        return Bound(found.__func__, of_class)
    if isinstance(found, property):
        return flow.call(found.fget, owner)
    if hasattr(type(found), "__get__"):
        raise Uncompilable(f"a {type(found).__name__} cannot be compiled; use a plain method")
    return lifted(flow, found)
