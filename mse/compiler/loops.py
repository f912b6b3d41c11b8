"""Loops that stay loops in the kernel, and what they carry from one turn to the next."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np

from mse.compiler.flow import Flow, Left, State, Target, likeness, options_of
from mse.compiler.source import Uncompilable
from mse.compiler.tree import FALSE, Node
from mse.compiler.values import (
    FLAGS,
    INT,
    UNSET,
    Array,
    Bound,
    Cell,
    Choice,
    Closure,
    Counted,
    Generator,
    Kinds,
    List,
    Lost,
    Native,
    Number,
    Stretch,
    Table,
    Value,
    is_number,
    kinds_of,
    rebuilt,
    without_unset,
)

_MOST_PASSES = 10
_LOST = Lost("a loop leaves behind a list or array of no fixed length; use it inside the loop")


class _Form:
    """All that a cell has been seen to hold at the top of a loop, as options.

    A list or array made within the loop is carried as a copy. Any older one is carried as itself.
    """

    def __init__(self) -> None:
        self.options: dict[Any, Any] = {}
        self.kinds: Kinds = frozenset()

    def widen(self, flow: Flow, value: Value, serial: int, copied: Counter[Cell]) -> bool:
        """Make room for `value`, and say whether there was none."""
        widened = False
        for _, option in options_of(value):
            key, items = _parts(flow, option, serial)
            if key not in self.options:
                widened, forms = True, [_Form() for _ in items]
                self.options[key] = (_LOST if key is _LOST else option), forms
            if is_number(option) and not kinds_of(option) <= self.kinds:
                widened, self.kinds = True, self.kinds | kinds_of(option)
            if _is_copied(option, serial):
                copied[option.cell] += 1
            for form, item in zip(self.options[key][1], items, strict=True):
                widened |= form.widen(flow, item, serial, copied)
        return widened

    def nodes(self, flow: Flow, value: Value, serial: int) -> Iterator[Node]:
        """`value` laid out in this form. None fills the place of an option that it lacks."""
        held: dict[Any, tuple[Node, Value, Value]] = {}
        for flag, option in options_of(value) if value is not _ABSENT else ():
            key, items = _parts(flow, option, serial)
            if key in held:
                items = flow.merged(flag, items, held[key][2])
                flag = flow.tree.any_of(flag, held[key][0])
            held[key] = flag, option, items
        for key, (_, forms) in self.options.items():
            flag, option, items = held.get(key, (FALSE, 0, [_ABSENT] * len(forms)))
            if len(self.options) > 1:
                yield flag
            if key is Number:
                yield flow.node(option, self.kinds <= FLAGS)
            for form, item in zip(forms, items, strict=True):
                yield from form.nodes(flow, item, serial)

    def value(self, flow: Flow, nodes: Iterator[Node], shared: bool) -> Value:
        """The value that `nodes` stand for. If `shared`, two of the copies may be of one thing."""
        options = []
        for key, (example, forms) in self.options.items():
            flag = next(nodes) if len(self.options) > 1 else FALSE
            option = Number(next(nodes), self.kinds) if key is Number else example
            items = tuple(form.value(flow, nodes, shared) for form in forms)
            if isinstance(example, tuple):
                option = rebuilt(example, items)
            elif isinstance(key, tuple) and key[0] == "copy":
                option = _copy(example, flow.cell(items), shared)
            options.append((flag, option))
        return options[0][1] if len(options) == 1 else Choice(tuple(options))


_ABSENT = object()


def _is_copied(value: Value, serial: int) -> bool:
    return type(value) in (Array, List) and value.cell.serial > serial


def _parts(flow: Flow, value: Value, serial: int) -> tuple[Any, tuple[Value, ...]]:
    """The option that a value belongs to, and the values within it."""
    if isinstance(value, tuple):
        return likeness(value), tuple(value)
    if _is_copied(value, serial):
        content = flow.read(value.cell)
        if type(content) is not tuple:
            return _LOST, ()
        if type(value) is List:
            return ("copy", len(content)), content
        items = tuple(content[each] for each in value.positions.flat)
        return ("copy", value.positions.shape, value.kinds), items
    cell = value.length if type(value) is Stretch else value.cell if type(value) is Table else None
    made_here = type(value) in (Bound, Closure, Counted, Generator, Native)
    return _LOST if made_here or (cell and cell.serial > serial) else likeness(value), ()


def _copy(example: Array | List, cell: Cell, shared: bool) -> Value:
    if shared or example.cell.refusal:
        words = "changing in place a list or array that has two names in a loop cannot be compiled"
        cell.refusal = lambda: Uncompilable(f"{words}; use .copy()")
    if isinstance(example, List):
        return List(cell, example.site)
    positions = np.arange(example.positions.size).reshape(example.positions.shape)
    return Array(cell, positions, example.kinds)


class _Loop:
    """Translates a turn again and again, until the forms hold all that it leaves behind.

    The cell `way` holds 0 while a replicate goes round, and then the number of its target.
    """

    def __init__(self, flow: Flow, turn: Callable[[Number], None]) -> None:
        self.flow, self.turn, self.before = flow, turn, flow.state
        self.way = flow.cell(0.0)
        self.returned = [flow.cell(UNSET) for _ in flow.targets]
        self.serial, self.shared = flow.serial, False
        self.forms: dict[Cell, _Form] = {}
        self.reached: set[int] = set()
        self._carry(self.way, Counter())

    def _carry(self, cell: Cell, copied: Counter[Cell]) -> None:
        self.forms[cell] = _Form()
        first = self.before.changed.get(cell, cell.initial)
        self.forms[cell].widen(self.flow, first, self.serial, copied)

    def _nodes(self) -> list[Node]:
        flow = self.flow
        forms = self.forms.items()
        return [n for cell, form in forms for n in form.nodes(flow, flow.read(cell), self.serial)]

    def _hold(self, nodes: list[Node], path: tuple[Node, ...]) -> None:
        flow, each = self.flow, iter(nodes)
        flow.state = State(path, dict(self.before.changed))
        for cell, form in self.forms.items():
            flow.state.changed[cell] = form.value(flow, each, self.shared)

    def _is_way(self, number: int) -> Node:
        way = self.flow.node(self.flow.read(self.way))
        return self.flow.tree.pure("==", way, self.flow.tree.constant(number))

    def translated(self) -> bool:
        flow, tree = self.flow, self.flow.tree
        flow.state, mark, buffers = self.before, tree.mark(), flow.buffers
        first, outer = self._nodes(), flow.mask()
        tree.add("loop")
        inside = tree.mark()
        count = tree.add("carried", tree.constant(0))
        carried = [tree.add("carried", each, flag=each.is_flag) for each in first]
        self._hold(carried, self.before.path)
        going = self._is_way(0)
        top = flow.state = State((*self.before.path, going), flow.state.changed)
        self._take_a_turn(Number(count, INT, 1e12), dict(top.changed))
        if self.widened:
            tree.rewind(mark)
            flow.buffers = buffers
            return False
        following = [tree.select(going, *each) for each in zip(self._nodes(), carried, strict=True)]
        again = tree.all_of(outer, going, self._is_way(0))
        for pair in (
            (count, tree.pure("+", count, tree.constant(1))),
            *zip(carried, following, strict=True),
        ):
            tree.add("update", *pair)
        tree.add("repeat", again)
        tree.forget(inside)
        self._hold([tree.add("final", c, flag=c.is_flag) for c in carried], self.before.path)
        return True

    def _take_a_turn(self, count: Number, at_top: dict[Cell, Value]) -> None:
        flow, ends = self.flow, []
        earlier = [len(target.arrived) for target in flow.targets]
        with suppress(Left):
            self.turn(count)
            ends.append((flow.state, None))
        for number, target in enumerate(flow.targets):
            for state, value in target.arrived[earlier[number] :]:
                changes = {self.way: number + 1.0, self.returned[number]: value}
                ends.append((State(state.path, state.changed | changes), None))
                self.reached.add(number)
            del target.arrived[earlier[number] :]
        flow.state = flow.joined(ends)[0] if ends else State(self.before.path, at_top)
        self.widened, copied = False, Counter[Cell]()
        for cell, value in flow.state.changed.items():
            changed = value is not at_top.get(cell, cell.initial)
            if cell.serial <= self.serial and cell not in self.forms and changed:
                self.widened = True
                self._carry(cell, copied)
        for cell, form in self.forms.items():
            self.widened |= form.widen(flow, flow.read(cell), self.serial, copied)
        if max(copied.values(), default=0) > 1 and not self.shared:
            self.widened = self.shared = True

    def leave(self) -> NoReturn:
        """Send each replicate to where it jumped. The last target takes all that are left."""
        flow = self.flow
        for number in sorted(self.reached):
            target, value = flow.targets[number], without_unset(flow.read(self.returned[number]))
            if number == max(self.reached):
                flow.jump(target, value)
            flow.branch(self._is_way(number + 1), lambda: flow.jump(target, value), lambda: None)  # noqa: B023
        raise Left


def repeat(flow: Flow, turn: Callable[[Number], None]) -> NoReturn:
    """Take turns, each given its number from 0, until every replicate has jumped out."""
    loop = _Loop(flow, turn)
    for _ in range(_MOST_PASSES):
        if loop.translated():
            loop.leave()
    raise Uncompilable("a list or array changes its shape with each turn of this loop")


def while_true(flow: Flow, test: Callable[[Number], Node], body: Callable[[Number], None]) -> None:
    ended = Target()

    def turn(count: Number) -> None:
        flow.branch(test(count), lambda: body(count), lambda: flow.jump(ended))

    flow.arrive(ended, lambda: repeat(flow, turn))
