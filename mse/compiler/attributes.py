"""What `self.x`, `data.x` and `advice.x` stand for."""

import inspect
from collections import deque
from types import FunctionType
from typing import Any

import numpy as np

from mse.compiler.frame import Frame
from mse.compiler.known import Argument, Bound, Cells, Constant, Method, Part, Series, Value
from mse.compiler.source import Uncompilable
from mse.components.declarations import Advised, Deviate, Input, Memory, Output
from mse.components.model import Model
from mse.errors import MseError, suggest

DATA, ADVICE = Argument("data"), Argument("advice")
CONTAINERS = (list, dict, set, deque, np.ndarray)
CHANGING = {
    *("append", "appendleft", "extend", "insert", "pop", "popleft", "remove", "clear"),
    *("sort", "reverse", "fill", "put", "add", "update", "setdefault"),
}


class UnknownName(MseError):
    """A name that the trial or the class does not have."""


def constant(value: Any, fresh: bool = False) -> Constant:
    single = isinstance(value, np.generic | np.ndarray) and value.ndim == 0
    return Constant(value.item() if single else value, fresh)


def leak(what: str) -> MseError:
    return MseError(
        f"changing {what} would leak between replicates; keep numbers in memory(), "
        "or several in memory(size=...)"
    )


def not_joined(name: str) -> MseError:
    return MseError(
        f"{name} is a NumPy array, so + with a list or tuple would add rather than join; "
        "write [*numbers, more] to join, or np.array([...]) to add"
    )


def check_changeable(frame: Frame, owner: Value, method: str) -> None:
    """Deal with a method that changes its list, dict or array in place."""
    if isinstance(owner, Constant) and isinstance(owner.value, CONTAINERS):
        if hasattr(owner.value, method) and not owner.fresh:
            raise leak(f"a shared {type(owner.value).__name__} with .{method}()")
    elif isinstance(owner, Cells) and owner.kind == "parameter" and not is_writable(frame, owner):
        raise leak(f"the parameter self.{owner.name} with .{method}()")
    elif isinstance(owner, Cells) and not hasattr(np.ndarray, method):
        raise MseError(
            f"self.{owner.name} has a fixed size, so it has no .{method}(); to drop the oldest "
            f"number for a new one, write self.{owner.name} = [*self.{owner.name}[1:], new]"
        )
    elif not isinstance(owner, Cells | Series):
        return
    raise Uncompilable(f".{method}() cannot be compiled")


def unknown_series(name: str, observed: Any) -> UnknownName:
    return UnknownName(
        f"data.{name} is not an observed series in this trial; {suggest(name, [*observed, 'year'])}"
    )


def unknown_advice(name: str, advice: Any) -> UnknownName:
    return UnknownName(f"advice.{name} is not advice in this trial; {suggest(name, advice)}")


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


def of_argument(frame: Frame, owner: Argument, name: str) -> Value:
    surroundings = frame.surroundings
    if owner == DATA and name == "year":
        return f"_i.slot(_at, {frame.slot('year')})"
    if owner == DATA and name in surroundings.observed:
        return Series(name)
    if owner == ADVICE and name in surroundings.advice:
        return Cells("advice", name)
    if owner == ADVICE and name == "stop_fishing":
        return Bound(owner, name)
    if owner == DATA:
        raise unknown_series(name, surroundings.observed)
    raise unknown_advice(name, surroundings.advice)


def of_part(frame: Frame, part: Part, name: str) -> Value | property:
    component, path = frame.parts[part.prefix], part.prefix + name
    if name.startswith("__"):
        raise Uncompilable(f"self.{name} cannot be compiled")
    if part.after is not None:
        classes = type(component).__mro__
        for owner in classes[classes.index(part.after) + 1 :]:
            if name in vars(owner):
                return _member(vars(owner)[name], Part(part.prefix), component)
        raise UnknownName(f"super() has no {name}; {suggest(name, dir(component))}")
    if isinstance(component, Model) and name in ("year", "month"):
        return f"_i.slot(_at, {frame.slot(name)})"
    if f"{path}." in frame.parts:
        return Part(f"{path}.")
    if path in frame.parameters:
        return _parameter(path, frame.parameters[path].value)
    match component.declarations().get(name):
        case Memory() as declared:
            return Cells("memory", path, component.size_of(declared))
        case Deviate() as declared:
            return Cells("deviate", path, component.size_of(declared))
        case Output():
            return Cells("output", path)
        case Advised():
            return Cells("advised", path)
        case Input():
            return Series(path)
    if name in vars(component):
        return constant(vars(component)[name])
    try:
        return _member(inspect.getattr_static(component, name), part, component)
    except AttributeError:
        if hasattr(component, "__getattr__"):
            raise Uncompilable("__getattr__ cannot be compiled") from None
        known = [each for each in dir(component) if not each.startswith("_")]
        raise UnknownName(f"self.{name} is not defined; {suggest(name, known)}") from None


def _parameter(path: str, value: Any) -> Value:
    if isinstance(value, str):
        return Constant(value)
    if isinstance(value, tuple):
        return Cells("parameter", path, len(value), type(value[0]) if value else float)
    return Cells("parameter", path, None, type(value))


def _member(member: Any, part: Part, component: Any) -> Value | property:
    member = getattr(member, "py_func", member)
    if isinstance(member, FunctionType):
        return Method(part, member)
    if isinstance(member, staticmethod):
        return Constant(member.__func__)
    if isinstance(member, classmethod) and isinstance(member.__func__, FunctionType):
        return Method(Constant(type(component)), member.__func__)
    if isinstance(member, property):
        return member
    if hasattr(type(member), "__get__"):
        raise Uncompilable(f"a {type(member).__name__} cannot be compiled")
    return constant(member)


def assignable(frame: Frame, owner: Value, name: str) -> Cells:
    """The cells behind `owner.name = ...`."""
    if owner == ADVICE:
        if name not in frame.surroundings.advice:
            raise unknown_advice(name, frame.surroundings.advice)
        return Cells("advice", name)
    if owner == DATA:
        hint = f"; did you mean advice.{name}?" if name in frame.surroundings.advice else ""
        raise MseError(f"data.{name} can only be read{hint}")
    if not isinstance(owner, Part):
        raise Uncompilable("setting an attribute of this cannot be compiled")
    component = frame.parts[owner.prefix]
    if isinstance(inspect.getattr_static(component, name, None), property):
        raise Uncompilable("setting a property cannot be compiled")
    known = hasattr(component, name) or name in component.declarations()
    cells = of_part(frame, owner, name) if known else None
    if isinstance(cells, Cells) and is_writable(frame, cells):
        return cells
    if name in frame.surroundings.advice and cells is None:
        raise MseError(f"self.{name} is not declared; did you mean advice.{name}?")
    raise not_assignable(name, component)


def is_writable(frame: Frame, cells: Cells) -> bool:
    if frame.step == "draw":
        return cells.kind in ("parameter", "memory")
    return cells.kind in ("memory", "output", "advice")
