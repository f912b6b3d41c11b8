"""The storage that one kernel uses: what it reads, and what it leaves behind.

A kernel knows nothing of the trial. It asks for numbered slots and values, and the engine fills
them in, so the same machine code serves any wiring, years and parameter values.
"""

import math
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mse.compiler import arrays
from mse.compiler.arithmetic import beyond
from mse.compiler.flow import Flow
from mse.compiler.known import leak
from mse.compiler.sequences import described, fixed_items, only_read
from mse.compiler.source import Uncompilable
from mse.compiler.tree import Node
from mse.compiler.values import (
    BOOL,
    EXACT,
    FLOAT,
    FLOAT64,
    INT,
    Array,
    Cell,
    List,
    Number,
    Stored,
    Stretch,
    Value,
    is_number,
    kinds_of,
)
from mse.components.component import Component
from mse.components.parameters import Parameter
from mse.errors import MseError

LARGEST = sys.float_info.max

# A slot is (what, kind, name): what is "from" or "to" for a row, "length", "year" or "month".
Slot = tuple[str, str, str]


@dataclass(frozen=True)
class Surroundings:
    """What the translation of a component depends on, beside its own code.

    `varying` are the parameters that differ between replicates, and `sizes` gives the size of each
    series read that holds vectors. For a procedure, `observed` are the series in `data`, `advice`
    gives the upper limit of each piece of advice, and `required` is the advice that has no default.
    The past of the `unknown` advice may be infinite, so it must not be set to infinity.
    """

    varying: Collection[str] = ()
    observed: Collection[str] = ()
    advice: Mapping[str, float] = field(default_factory=dict)
    required: Collection[str] = ()
    sizes: Mapping[str, int] = field(default_factory=dict)
    unknown: Collection[str] = ()

    @property
    def catch_limits(self) -> Collection[str]:
        """What `stop_fishing` sets to zero: the required advice or, if none is, every limit."""
        return self.required or [name for name, high in self.advice.items() if high > LARGEST]


@dataclass(frozen=True)
class Variable:
    """Memory, a parameter, deviates, or this year's value of a series: a number or `size` of them.

    With `gaps`, an output may be NaN.
    """

    kind: str
    name: str
    size: int | None = None
    gaps: bool = False


SEASON = Variable("season", "closed")


class Frame:
    """`series` says of each series read whether the kernel looks further back than its latest."""

    def __init__(self, flow: Flow, root: Component, surroundings: Surroundings, step: str) -> None:
        self.flow, self.surroundings, self.step = flow, surroundings, step
        self.parts = dict(root.walk())
        self.parameters = root.parameters()
        self.slots: dict[Slot, int] = {}
        self.values: dict[str, int] = {}
        self.pinned: dict[str, Value] = {}
        self.series: dict[str, bool] = {}
        self.cells: dict[Variable, Cell] = {}
        self._value_count = 0

    def slot(self, what: str, kind: str = "", name: str = "") -> int:
        return self.slots.setdefault((what, kind, name), len(self.slots))

    def whole_slot(self, what: str, kind: str = "", name: str = "") -> Number:
        return Number(self.flow.tree.leaf("slot", self.slot(what, kind, name)), INT, 1e7)

    def stored(self, name: str, latest: Value = None) -> Stretch:
        tree, size = self.flow.tree, self.whole_slot("length", "series", name)
        self.series.setdefault(name, False)

        def read(position: Node, deep: bool) -> Node:
            self.series[name] |= deep
            first = self.whole_slot("from", "series", name).node
            return tree.pure("read", tree.pure("+", first, position))

        storage = Stored(name, size, read, self.surroundings.sizes.get(name), latest)
        return Stretch(storage, Cell(size), is_series=True)

    def can_write(self, variable: Variable) -> bool:
        if self.step == "draw":
            return variable.kind in ("parameter", "memory")
        return variable.kind in ("memory", "output", "advice")

    def cell(self, variable: Variable) -> Cell:
        if variable not in self.cells:
            self.cells[variable] = Cell(self._at_first(variable))
        return self.cells[variable]

    def read(self, variable: Variable) -> Value:
        cell = self.cell(variable)
        parameter = self.parameters[variable.name] if variable.kind == "parameter" else None
        if parameter and np.asarray(parameter.value).dtype.kind in "iO":
            self._check_whole(cell.initial, parameter.strict and self._varies(variable))
        if self._is_flag(variable):
            tree, node = self.flow.tree, cell.initial.node
            self.flow.hand_back(
                tree.all_of(*(tree.pure("!=", node, tree.constant(e)) for e in (0, 1)))
            )
        return self.flow.read(cell)

    def _is_flag(self, variable: Variable) -> bool:
        """Whether it is memory that starts as true or false: see `Memory.kept`."""
        prefix, dot, name = variable.name.rpartition(".")
        is_one = variable.kind == "memory" and variable.size is None
        return is_one and type(getattr(type(self.parts[prefix + dot]), name).initial) is bool

    def _check_whole(self, value: Value, must_be_whole: bool) -> None:
        tree = self.flow.tree
        for each in value.cell.initial if type(value) is Array else (value,):
            if type(each) is Number:
                self.flow.hand_back(beyond(self.flow, each.node, EXACT))
                if must_be_whole:
                    self.flow.hand_back(tree.pure("!=", tree.pure("rint", each.node), each.node))

    def _varies(self, variable: Variable) -> bool:
        return variable.kind != "parameter" or variable.name in self.surroundings.varying

    def _at_first(self, variable: Variable) -> Value:
        count = 1 if variable.size is None else variable.size
        if variable.kind == "parameter":
            items = self._parameter(variable, self.parameters[variable.name], count)
        else:
            kinds = BOOL if self._is_flag(variable) else FLOAT if variable.size is None else FLOAT64
            items = [Number(node, kinds) for node in self._rows(variable, count)]
        if variable.size is None:
            return items[0]
        is_parameter, cell = variable.kind == "parameter", Cell(tuple(items))
        if not self.can_write(variable):
            changing = partial(leak, f"the parameter self.{variable.name}")
            cell.refusal = changing if is_parameter else partial(only_read, variable.name)
        kinds = arrays.common_kinds(list(map(kinds_of, items)))
        return Array(cell, np.arange(count), kinds, variable.name, is_parameter)

    def _rows(self, variable: Variable, count: int) -> list[Node]:
        slot = self.slot("from", variable.kind, variable.name)
        return [self.flow.tree.leaf("row", (slot, each)) for each in range(count)]

    def _parameter(self, variable: Variable, parameter: Parameter, count: int) -> list[Value]:
        """A whole number that was not declared as one may be drawn as a real."""
        name, value = variable.name, parameter.value
        kind = type(
            value[0] if isinstance(value, tuple) and value else 0.0 if value == () else value
        )
        kinds = frozenset({kind})
        if self._varies(variable):
            nodes = self._rows(variable, count)
            kinds = kinds | FLOAT if kind is int and not parameter.strict else kinds
            kinds = FLOAT if variable.size is not None and self.step == "draw" else kinds
        elif name in self.flow.lessons.pinned or (kind is bool and self.step != "draw"):
            self.pinned[name] = value
            return [value] if variable.size is None else list(np.array(value))
        else:
            self.values[name], self._value_count = self._value_count, self._value_count + count
            deciding = None if kind is float else frozenset({name})
            places = range(self.values[name], self._value_count)
            nodes = [self.flow.tree.leaf("value", (None, each), deciding) for each in places]
        if kind is bool:  # its node is a real, which is safe wherever it is first used
            return [Number(each, BOOL) for each in nodes]
        kinds = kinds if variable.size is None else arrays.common_kinds([kinds])
        return [Number(each, kinds) for each in nodes]

    def written(self, always: Collection[Variable]) -> list[Variable]:
        """Check and store what the step has changed, and what it must `always` answer for."""
        flow, tree, changed = self.flow, self.flow.tree, []
        results, unsound = [], tree.constant(0)
        for variable, cell in {**self.cells, **{v: self.cell(v) for v in always}}.items():
            first = cell.initial
            untouched = type(first) is not Array or first.cell not in flow.state.changed
            if cell not in flow.state.changed and untouched and variable not in always:
                continue
            changed.append(variable)
            final = flow.each(partial(self._as_stored, variable), flow.read(cell))
            slot = self.slot("to", variable.kind, variable.name)
            before = first.cell.initial if type(first) is Array else (first,)
            for index, (old, new) in enumerate(zip(before, final, strict=True)):
                node = flow.node(new)
                if variable.kind in ("output", "advice", "season") or new is not old:
                    results.append((slot, index, node))
                if variable.kind == "output" and not variable.gaps:
                    # Zero times infinity is NaN, so this takes one instruction for each output.
                    unsound = tree.pure("fma", node, tree.constant(0), unsound)
                else:
                    self._check(variable, node)
        flow.hand_back(tree.pure("!=", unsound, tree.constant(0)))
        for slot, index, node in results:
            tree.add("result", node, detail=(slot, index))
        return changed

    def _check(self, variable: Variable, node: Node) -> None:
        flow, tree = self.flow, self.flow.tree
        if variable.kind == "output":
            flow.hand_back(tree.pure("==", tree.pure("abs", node), tree.constant(math.inf)))
        elif variable.kind == "advice":
            high = tree.constant(self.surroundings.advice[variable.name])
            within = (tree.pure("<=", tree.constant(0), node), tree.pure("<=", node, high))
            flow.hand_back(tree.negated(tree.all_of(*within)))

    def _as_stored(self, variable: Variable, value: Value) -> tuple[Value, ...]:
        flow = self.flow
        if variable.size is None:
            return (self.one_number(f"self.{variable.name}", value),)
        items = fixed_items(flow, value, variable.size)
        if len(items) != variable.size or not all(map(is_number, items)):
            flow.raises(f"self.{variable.name} holds {variable.size} numbers")
        return tuple(items)

    def one_number(self, what: str, value: Value) -> Value:
        if is_number(number := arrays.scalar(self.flow, value)):
            return number
        if value is None or arrays.is_sequence(value):
            self.flow.raises(f"{what} must be one number, not {described(value)}")
        raise Uncompilable(f"setting {what} to {described(value)} cannot be compiled")

    def as_memory(self, variable: Variable, value: Value) -> Value:
        """What several numbers become when given to an attribute: see `declarations.Numbers`."""
        flow, size = self.flow, variable.size or 0
        if is_number(arrays.scalar(flow, value)):
            value = arrays.full(flow, size, arrays.scalar(flow, value))
        if value is None:
            flow.raises(f"self.{variable.name} holds {size} numbers, not None")
        if type(value) is Stretch:
            if value.flavour is not tuple and not isinstance(value.storage, Stored):
                raise Uncompilable(
                    "numbers whose count depends on the data cannot be given to memory; write "
                    f"self.{variable.name}[:] = ... to copy them in"
                )
            value = tuple(fixed_items(flow, value, size))
        refusal = getattr(value.cell.refusal, "func", None) if type(value) is Array else None
        is_its_own = type(value) is Array and refusal not in (only_read, leak)
        array = (
            value
            if is_its_own
            else arrays.of_fixed_shape(flow, arrays.as_array(flow, value, float, copy=True))
        )
        if array.positions.shape != (size,):
            words = f"self.{variable.name} holds {size} numbers, not {array.positions.size}"
            if not flow.state.path:
                raise MseError(words)
            flow.raises(words)
        if type(value) is List:
            flow.mirrors[arrays.freeze(value).cell] = array.cell
        return Array(array.cell, array.positions, array.kinds, variable.name)
