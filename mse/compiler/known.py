"""Python's own objects as values of the translation, and back again."""

from collections import deque
from enum import Enum
from typing import Any

import numpy as np

from mse.compiler.flow import Flow
from mse.compiler.values import (
    KINDS,
    Array,
    Cell,
    List,
    Lost,
    Number,
    Table,
    Unknown,
    Value,
    rebuilt,
)
from mse.components.fingerprint import is_library
from mse.errors import MseError

CONTAINERS = (list, dict, set, deque, np.ndarray)
# Python can be asked about these now, for they cannot change and run none of the user's code.
SIMPLE = (str, bytes, type(None), range, frozenset, Enum, type, slice, type(...))
_LARGEST_TABLE = 100_000
_HARMLESS = ("__new__", "__new_member__", "__init__", "__repr__", "__str__", "__format__")


class NotKnown(Exception):
    """The value depends on the replicate, the year or a parameter."""


def leak(what: str) -> MseError:
    return MseError(
        f"changing {what} would leak between replicates; keep numbers in memory(), "
        "or several in memory(size=...)"
    )


def redefined(kind: type) -> str | None:
    """The obstacle, if the user's class of tuples or numbers changes what such things do."""
    ours = ("count", "index", "_replace", *getattr(kind, "_fields", ()))
    for owner in (each for each in kind.__mro__[:-2] if not is_library(each.__module__)):
        for name, member in vars(owner).items():
            function = getattr(member, "fget", member)
            is_own = callable(function) and not is_library(getattr(function, "__module__", None))
            if is_own and name not in _HARMLESS and (name.startswith("__") or name in ours):
                return f"{kind.__name__} defines its own {name}, so it cannot be compiled"
    return None


def lifted(flow: Flow, thing: Any, shared: bool = True) -> Value:
    """An object as a value. A step may change one that it has made, but not one that is shared."""
    if isinstance(thing, tuple | int | float) and (words := redefined(type(thing))):
        return Lost(words)
    if isinstance(thing, tuple):
        return rebuilt(thing, [lifted(flow, each, shared) for each in thing])
    if type(thing) not in (list, dict, np.ndarray):
        odd = isinstance(thing, np.generic) and type(thing) not in KINDS
        return Lost(f"a {type(thing).__name__} cannot be compiled; use float()") if odd else thing
    if not shared:
        return _contained(flow, thing, shared)
    if id(thing) not in flow.lifted:
        flow.lifted[id(thing)] = thing, _contained(flow, thing, shared)
    return flow.lifted[id(thing)][1]


def _contained(flow: Flow, thing: Any, shared: bool) -> Value:
    def cell(items: Any) -> Cell:
        what = f"a shared {type(thing).__name__}"
        return Cell(tuple(items), refusal=lambda: leak(what)) if shared else flow.cell(tuple(items))

    if (thing.size if isinstance(thing, np.ndarray) else len(thing)) > _LARGEST_TABLE:
        return Lost(f"only a table of up to {_LARGEST_TABLE:,} numbers can be compiled")
    if isinstance(thing, list):
        return List(
            cell(lifted(flow, each, shared) for each in thing), None if shared else flow.site()
        )
    if isinstance(thing, dict):
        return Table(cell((key, lifted(flow, each, shared)) for key, each in thing.items()))
    if thing.dtype.type not in KINDS:
        return Lost(f"an array of {thing.dtype} cannot be compiled; use .astype(float)")
    positions = np.arange(thing.size).reshape(thing.shape)
    return Array(cell(thing.flat), positions, frozenset({thing.dtype.type}))


def known(flow: Flow, value: Value, insist: bool = False) -> Any:
    """A value as the object that it is. With `insist`, parameters are fixed if that will do."""
    if isinstance(value, tuple):
        return rebuilt(value, [known(flow, each, insist) for each in value])
    if isinstance(value, slice):
        return slice(*known(flow, (value.start, value.stop, value.step), insist))
    if not isinstance(value, Unknown):
        return value
    if type(value) is Number and insist:
        flow.settled(value)
    content = flow.read(value.cell) if isinstance(value, List | Table | Array) else None
    if type(content) is not tuple:
        raise NotKnown
    if isinstance(value, Array):
        items = [known(flow, content[each], insist) for each in value.positions.flat]
        return np.array(items, next(iter(value.kinds))).reshape(value.positions.shape)
    return (list if type(value) is List else dict)(known(flow, content, insist))
