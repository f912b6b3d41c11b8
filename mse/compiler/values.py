"""What an expression can stand for while a step is translated.

Whatever is known now and cannot change is simply itself: a number, text, None, an enum, a function,
a tuple (of any of these values). The classes here stand for the rest. All that can change is held
in a `Cell`, so two names share a list or an array exactly when they would in Python.
"""

from __future__ import annotations

import ast
from collections.abc import Callable
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.compiler.tree import Node

Value = Any
Kinds = frozenset[type]

FLAGS: Kinds = frozenset({bool, np.bool_})
WHOLES: Kinds = frozenset({int, np.int64})
REALS: Kinds = frozenset({float, np.float64})
KINDS = FLAGS | WHOLES | REALS
PYTHON: Kinds = frozenset({bool, int, float})
BOOL, INT, FLOAT, FLOAT64 = (frozenset[type]({each}) for each in (bool, int, float, np.float64))
# A whole number is held as a real, which is exact below this. Python takes over beyond it.
EXACT = 2.0**53


class Unknown:
    """The base of every value that is not itself."""

    __slots__ = ()

    def __bool__(self) -> bool:
        raise TypeError("this is not known until the step runs")


@dataclass(eq=False, slots=True)
class Number(Unknown):
    """`kinds` are the types that it may have in Python. If whole, it is at most `largest`."""

    node: Node
    kinds: Kinds
    largest: float = EXACT


@dataclass(eq=False, slots=True)
class Choice(Unknown):
    """One of several unlike values, such as None or a number. Just one of the flags holds."""

    options: tuple[tuple[Node, Value], ...]


@dataclass(eq=False, slots=True)
class Cell:
    """A place whose content depends on the path taken. It is older than any of higher `serial`.

    Only replicates that have all the flags in `path` can reach it. `refusal` makes the error for a
    cell that must not be changed.
    """

    initial: Value
    serial: int = -1
    path: tuple[Node, ...] = ()
    refusal: Callable[[], Exception] | None = None


@dataclass(eq=False, slots=True)
class List(Unknown):
    """A list whose length is known now. Its cell holds a tuple, and `site` says where it arose."""

    cell: Cell
    site: Any = None


@dataclass(eq=False, slots=True)
class Table(Unknown):
    """A dict whose keys are known now. Its cell holds a tuple of pairs."""

    cell: Cell


@dataclass(eq=False, slots=True)
class Array(Unknown):
    """A NumPy array whose shape is known now: these `positions` of the tuple in its cell.

    NumPy itself slices and reshapes the positions, and so decides what is a view.
    """

    cell: Cell
    positions: NDArray[np.intp]
    kinds: Kinds
    name: str = ""
    is_parameter: bool = False


@dataclass(eq=False, slots=True)
class Stored:
    """A series in the block. `latest` replaces its last value. With a `size` it holds vectors."""

    name: str
    length: Number
    read: Callable[[Node, bool], Node]
    size: int | None = None
    latest: Value = None


@dataclass(eq=False, slots=True)
class Buffer:
    """Memory for a list or array whose length only the run will show."""

    number: int
    site: Any
    kinds: Kinds
    was_read: bool = False


@dataclass(eq=False, slots=True)
class Stretch(Unknown):
    """A list, a tuple or an array of one dimension, whose length only the run will show.

    `is_series` marks a whole series, as opposed to a slice of one.
    """

    storage: Stored | Buffer | Array
    length: Cell
    start: Value = 0
    step: int = 1
    flavour: type = np.ndarray
    is_series: bool = False


@dataclass(eq=False, slots=True)
class Counted(Unknown):
    """Items by position, as from `range` or `zip`. An iterator notes in `used` that it is spent."""

    length: Callable[[], Value]
    item: Callable[[Value], Value]
    used: Cell | None = None
    is_range: bool = False


@dataclass(eq=False, slots=True)
class Generator(Unknown):
    """A generator expression, which `run` takes through a function of each item."""

    run: Callable[[Callable[[Value], None]], None]
    used: Cell


@dataclass(eq=False)
class Scope:
    """The variables of one call. `function` supplies the globals, and any enclosed names.

    `targets` are where its `return`, `break` and `continue` lead.
    """

    function: FunctionType
    cells: dict[str, Cell] = field(default_factory=dict)
    outer: Scope | None = None
    receiver: Value = None
    targets: dict[type, Any] = field(default_factory=dict)


@dataclass(eq=False, slots=True)
class Closure(Unknown):
    """A lambda or a function that the step defines."""

    node: ast.FunctionDef | ast.Lambda
    scope: Scope
    defaults: dict[str, Value]


@dataclass(eq=False, slots=True)
class Bound(Unknown):
    """A method, waiting to be called."""

    function: Value
    owner: Value


@dataclass(eq=False, slots=True)
class Native(Unknown):
    """A function that the compiler provides. It is given the flow, and then its arguments."""

    apply: Callable[..., Value]
    name: str = ""


@dataclass(frozen=True, slots=True)
class Part(Unknown):
    """`self`, or a component that it holds. With `after`, `super()` inside that class."""

    prefix: str
    after: type | None = None


@dataclass(frozen=True, slots=True)
class Argument(Unknown):
    """A procedure's `data` or `advice`."""

    name: str


@dataclass(frozen=True, slots=True)
class Lost(Unknown):
    """Something that cannot be compiled, which matters only if it is used."""

    reason: str


DATA, ADVICE, UNSET = Argument("data"), Argument("advice"), Argument("a variable with no value")


def without_unset(value: Value) -> Value:
    """A value for the replicates that have one."""
    if type(value) is not Choice:
        return value
    options = tuple(each for each in value.options if each[1] is not UNSET)
    return Choice(options) if len(options) > 1 else options[0][1]


def is_number(value: Value) -> bool:
    """Whether it is a plain number, known or not. An enum is not, though it may act as one."""
    return type(value) is Number or type(value) in KINDS


def kinds_of(number: Value) -> Kinds:
    return number.kinds if type(number) is Number else frozenset({type(number)})


def largest_of(number: Value) -> float:
    if not kinds_of(number) & WHOLES:
        return 1.0
    return number.largest if type(number) is Number else abs(float(number))


def rebuilt(like: tuple[Value, ...], items: Any) -> tuple[Value, ...]:
    """A tuple of the same class, which may be a named one."""
    return tuple.__new__(type(like), items)
