"""Finds the slips that Python would let pass: a step or a parameter that nothing will ever use.

These read bytecode, so they also serve a class that cannot be compiled.
"""

import dis
import inspect
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from itertools import combinations, pairwise
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from mse.compiler.attributes import ACTIONS, unknown_advice, unknown_series
from mse.compiler.calls import refuse_unseeded_randomness, unseeded
from mse.compiler.frame import Surroundings
from mse.compiler.source import Place
from mse.components.component import Component
from mse.components.declarations import Output
from mse.components.fingerprint import cell_contents, instructions, is_library, nested_code
from mse.components.procedure import STEPS, Procedure
from mse.errors import MseError

_TESTS_FOR_NAN = ("isnan", "isfinite", "isna", "notna", "dropna", "masked_invalid")


def _methods(component: Component) -> Iterator[tuple[str, FunctionType]]:
    for owner in type(component).__mro__:
        for name, member in vars(owner).items() if not is_library(owner.__module__) else ():
            member = getattr(member, "fget", getattr(member, "__func__", member))
            if isinstance(member, FunctionType) and "__annotate" not in name:
                yield name, member


def reached(
    component: Component, start: str | None = None, parts: bool = True
) -> list[FunctionType]:
    """The methods of a component and its parts, or those `start` may call, with helpers."""
    walked = component.walk() if parts else [("", component)]
    methods = [method for _, part in walked for method in _methods(part)]
    found = [function for name, function in methods if start in (None, name)]
    for function in found:
        names = {name for code in nested_code(function.__code__) for name in code.co_names}
        helpers = [(name, function.__globals__.get(name)) for name in sorted(names)]
        modules = [m for _, m in helpers if type(m) is ModuleType and not is_library(m.__name__)]
        helpers += [(name, vars(each).get(name)) for each in modules for name in sorted(names)]
        enclosed = map(cell_contents, function.__closure__ or ())
        for each in [*(each for name, each in [*methods, *helpers] if name in names), *enclosed]:
            if type(each) is FunctionType and each not in found and not is_library(each.__module__):
                found.append(each)
    return found


def _instructions(function: FunctionType) -> list[dis.Instruction]:
    return [each for code in nested_code(function.__code__) for each in dis.get_instructions(code)]


def attributes_set(component: Component, step: str) -> set[str]:
    """The attributes that a step may assign to, and the lists whose items it may."""
    every = [each for f in reached(component, step) for each in _instructions(f)]
    kinds = ("STORE_ATTR", "LOAD_ATTR") if step == "draw" else ("STORE_ATTR",)
    found = {each.argval for each in every if each.opname in kinds}
    words = {each.argval for each in every if isinstance(each.argval, str)}
    endings = tuple(word for word in words if word.startswith("_") and "setattr" in words)
    for name, each in component.declarations().items():
        is_vector = isinstance(each, Output) and each.size is not None
        if (is_vector and name in words) or (isinstance(each, Output) and name.endswith(endings)):
            found.add(name)
    return found


def words_used(component: Component, parts: bool = True) -> set[str]:
    """The names and texts in a component's methods and their helpers."""
    return {
        word
        for function in reached(component, parts=parts)
        for code in nested_code(function.__code__)
        for word in (*code.co_names, *code.co_consts)
        if isinstance(word, str)
    }


def overlooks_gaps(procedure: Procedure, series: str) -> bool:
    """Whether a part of a procedure spells a series' name, but no test for a missing value."""
    for _, part in procedure.walk():
        words = words_used(part, parts=False)
        words |= {value for value in vars(part).values() if isinstance(value, str)}
        spells = series in words or series.endswith(tuple(w for w in words if w.startswith("_")))
        if spells and not any(word in _TESTS_FOR_NAN or word.startswith("nan") for word in words):
            return True
    return False


def reopening(procedure: Component, steps: Sequence[str]) -> tuple[str, str] | None:
    """A step that stops fishing, and a later one that cannot know it: inherited, or passed on."""
    classes = type(procedure).__mro__
    owners = {name: next((c for c in classes if name in vars(c)), Procedure) for name in steps}
    stopping = {
        name: [f for f in reached(procedure, name, parts=False) if _stops(f)] for name in steps
    }
    for earlier, later in combinations(steps, 2):
        code = getattr(getattr(owners[later], later, None), "__code__", None)
        if not code or stopping[later]:
            continue
        jumps = any("JUMP" in operation for operation, _ in instructions(code))
        known = {
            each
            for owner in owners[later].__mro__
            for each in vars(owner).values()
            if callable(each)
        }
        is_inherited = owners[later] is not owners[earlier] and not known.issuperset(
            stopping[earlier]
        )
        follows = is_inherited or (later in code.co_names and not jumps)
        if stopping[earlier] and follows and issubclass(owners[earlier], owners[later]):
            return earlier, later
    return None


def _stops(function: FunctionType) -> bool:
    return any("stop_fishing" in code.co_names for code in nested_code(function.__code__))


def check_procedure(procedure: Procedure, decisions: Collection[str]) -> None:
    """Refuse a misspelt step, and a misspelt override of a parent's parameter."""
    used = words_used(procedure)
    for function in reached(procedure):
        _check_arrows(function)
    steps = {*STEPS, *decisions}
    for _, part in procedure.walk():
        for name, method in _methods(part):
            near = get_close_matches(name.lower(), steps, n=1, cutoff=0.7)
            hook = any(name.startswith(f"{s}_") or name.endswith(f"_{s}") for s in steps)
            if near and name not in steps | used and not hook and not name.startswith("_"):
                place = Place(method.__code__.co_filename, method.__code__.co_firstlineno)
                raise MseError(f"{place}: {name} is not a step; did you mean {near[0]}?")
            if name in steps and inspect.getattr_static(part, name) is method:
                _check_step(name, method)
        _check_overrides(part, used)
    if not any(map(procedure.defines, decisions)):
        raise MseError(
            f"{type(procedure).__name__} has no step to run; define {' or '.join(decisions)}, "
            f"as in `def {next(iter(decisions))}(self, data, advice):`"
        )


def _check_arrows(function: FunctionType) -> None:
    """Refuse R's `x <- y`, which Python reads as `x < -y` and throws away."""
    for compare, use in pairwise(_instructions(function)):
        if (compare.opname, use.opname) == ("COMPARE_OP", "POP_TOP") and compare.positions:
            place = Place(function.__code__.co_filename, compare.positions.lineno or 0)
            if "<-" in place.text():
                raise MseError(f"{place}: <- does not assign in Python; write =")


def check_flags(component: Component, step: str) -> None:
    """Refuse `~` on remembered true or false, which Python and NumPy take in opposite ways."""
    declared = (each for _, part in component.walk() for each in part.declarations().items())
    flags = {name for name, each in declared if type(getattr(each, "initial", 0)) is bool}
    for function in reached(component, step) if flags else ():
        for load, use in pairwise(_instructions(function)):
            if use.opname == "UNARY_INVERT" and "ATTR" in load.opname and load.argval in flags:
                place = Place(function.__code__.co_filename, getattr(use.positions, "lineno", 0))
                raise MseError(f"{place}: ~ does not negate true or false in Python; write not")


def _check_step(name: str, method: FunctionType) -> None:
    """Refuse a step with the wrong arguments, or one that returns its advice."""
    code = method.__code__
    place = Place(code.co_filename, code.co_firstlineno)
    arguments = code.co_varnames[: code.co_argcount]
    if code.co_flags & inspect.CO_VARARGS:
        return
    required = len(arguments) - len(method.__defaults__ or ())
    if not required <= 3 <= len(arguments) or arguments[1] == "advice":
        raise MseError(f"{place}: a step must begin `def {name}(self, data, advice):`")
    advice = arguments[2]
    returns = any(
        (operation == "RETURN_VALUE" and before != ("LOAD_CONST", None))
        or (operation == "RETURN_CONST" and value is not None)
        for before, (operation, value) in pairwise(instructions(code))
    )
    if returns and advice not in code.co_cellvars and not _sets_or_passes(code, advice):
        raise MseError(
            f"{place}: what {name} returns is not used; set it, as in `{advice}.NAME = value`"
        )


def _sets_or_passes(code: CodeType, local: str) -> bool:
    return any(
        local in (load.argval if isinstance(load.argval, tuple) else (load.argval,))
        and "LOAD_FAST" in load.opname
        and (use.opname != "LOAD_ATTR" or use.argval in ACTIONS)
        for load, use in pairwise(dis.get_instructions(code))
    )


def _check_overrides(part: Component, used: set[str]) -> None:
    parents = type(part).__mro__[1:]
    inherited = [name for name in part.own_parameters() if any(name in vars(p) for p in parents)]
    for name in part.own_parameters().keys() - used - set(inherited):
        for near in get_close_matches(name.lower(), inherited, n=1, cutoff=0.7):
            raise MseError(
                f"{type(part).__name__}.{name} is not a parameter of its parent and is never "
                f"used; did you mean {near}?"
            )


def check_names(procedure: Procedure, step: str, surroundings: Surroundings) -> None:
    """Refuse `data.x` or `advice.x` for an unknown x, in a step that the compiler gave up on."""
    for function in reached(procedure, step):
        _check_randomness(function)
    known = {
        "data": ({*surroundings.observed, "year", "last_year"}, unknown_series),
        "advice": ({*surroundings.advice, *ACTIONS}, unknown_advice),
    }
    for name, function in _methods(procedure):
        code = function.__code__
        guarded = {"hasattr", "getattr", "AttributeError"} & set(code.co_names)
        if name != step or guarded or not inspect.isfunction(function):
            continue
        roles = dict(zip(code.co_varnames[1 : code.co_argcount], known, strict=False))
        for load, use in pairwise(_instructions(function)):
            local = (
                load.argval[-1] if isinstance(load.argval, tuple) and load.argval else load.argval
            )
            if load.opname.startswith("LOAD_FAST") and local in roles and "ATTR" in use.opname:
                names, error = known[roles[local]]
                if use.argval not in names:
                    line = use.positions.lineno if use.positions else None
                    place = Place(code.co_filename, line or code.co_firstlineno)
                    raise MseError(f"{place}: {error(use.argval, names)}")
        return


def _check_randomness(function: FunctionType) -> None:
    """Refuse a draw from a shared generator, or from a new one with no seed."""
    held: Any = None
    for each in _instructions(function):
        try:
            if each.opname == "LOAD_GLOBAL":
                held = function.__globals__.get(each.argval)
            elif each.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                held = getattr(held, each.argval, None) if _is_from_library(held) else None
            elif "CALL" in each.opname and each.arg == 0 and held is np.random.default_rng:
                raise unseeded("default_rng")
            elif each.opname != "PUSH_NULL":
                held = None
            refuse_unseeded_randomness(held)
        except MseError as error:
            line = each.positions and each.positions.lineno
            raise MseError(f"{Place(function.__code__.co_filename, line or 0)}: {error}") from None


def _is_from_library(value: Any) -> bool:
    return is_library(value.__name__ if isinstance(value, ModuleType) else type(value).__module__)
