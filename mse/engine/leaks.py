"""Notices when plain Python changes something that every replicate shares.

The compiler refuses such a change before anything runs, but only in the code that it can follow.
"""

import sys
from collections.abc import Iterator, Mapping
from types import ModuleType
from typing import Any

from mse.compiler.known import CONTAINERS, leak
from mse.components.component import Component
from mse.components.fingerprint import (
    BOOKKEEPING,
    cell_contents,
    fingerprint,
    is_library,
    nested_code,
)
from mse.engine.spelling import reached


class SharedState:
    """The globals and attributes that a component's methods name."""

    def __init__(self, component: Component) -> None:
        self._watched = [
            (name, namespace)
            for name, namespace in _named(component)
            if name not in BOOKKEEPING and not name.startswith("__")
        ]

    def state(self) -> list[Any]:
        return [_state(namespace.get(name)) for name, namespace in self._watched]

    def check(self, earlier: Any) -> None:
        for (name, _), was, now in zip(self._watched, earlier, self.state(), strict=True):
            if was != now:
                raise leak(f"{name}, which all replicates share,")


def _named(component: Component) -> Iterator[tuple[str, Mapping[str, Any]]]:
    functions = reached(component)
    codes = [code for function in functions for code in nested_code(function.__code__)]
    names = sorted({name for code in codes for name in code.co_names})
    parts = [part for _, part in component.walk()]
    classes = {owner for part in parts for owner in type(part).__mro__}
    namespaces: list[Mapping[str, Any]] = [vars(part) for part in parts]
    namespaces += [vars(owner) for owner in classes if not is_library(owner.__module__)]
    for scope in {id(each.__globals__): each.__globals__ for each in functions}.values():
        modules = [scope[name] for name in names if isinstance(scope.get(name), ModuleType)]
        namespaces += [scope, *(vars(each) for each in modules if not is_library(each.__name__))]
    held_parts = {name for part in parts for name in part.parts()}
    names = [name for name in names if name not in held_parts]
    yield from ((name, each) for each in namespaces for name in names if name in each)
    for function in functions:
        code, defaults = function.__code__, function.__defaults__ or ()
        arguments = code.co_varnames[code.co_argcount - len(defaults) : code.co_argcount]
        held = dict(zip(arguments, defaults, strict=True))
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            held[name] = cell_contents(cell)
        yield from ((name, held) for name in held)


def _state(value: Any) -> Any:
    """Libraries' objects may cache what they work out, so only their tables are looked into."""
    if isinstance(value, int | float | str):
        return repr(value)
    module = type(value).__module__
    installed = "site-packages" in (getattr(sys.modules.get(module), "__file__", None) or "")
    own = not (is_library(module) or installed or callable(value))
    table = type(value).__name__ in ("DataFrame", "Series")
    return fingerprint(value) if own or table or isinstance(value, CONTAINERS) else id(value)
