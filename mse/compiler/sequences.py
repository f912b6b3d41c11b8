"""The length and the items of any sequence, and going through them in order."""

import operator
from collections.abc import Callable, Iterator, Sequence
from enum import EnumMeta
from functools import partial
from typing import Any

import numpy as np

from mse.compiler import loops
from mse.compiler.arithmetic import apply, converted, holds, plain
from mse.compiler.flow import Again, Flow
from mse.compiler.known import lifted
from mse.compiler.source import Uncompilable
from mse.compiler.tree import Node, TooLarge
from mse.compiler.values import (
    FLAGS,
    FLOAT,
    FLOAT64,
    INT,
    REALS,
    Array,
    Buffer,
    Choice,
    Counted,
    Generator,
    Kinds,
    List,
    Number,
    Stored,
    Stretch,
    Table,
    Unknown,
    Value,
    is_number,
    kinds_of,
    largest_of,
)
from mse.errors import MseError

# Room for the longest trial and its history. Python takes over a list that outgrows it.
CAPACITY = 2_500
_MOST_BUFFERS = 120


def described(value: Value) -> str:
    """A value in a message: "an array", "a DataFrame"."""
    ours = {Array: "an array", Number: "a number", Table: "a dict", Counted: "an iterator"}
    kind = value.flavour if type(value) is Stretch else type(value)
    name = kind.__name__.lower() if issubclass(kind, Unknown) else kind.__name__
    return ours.get(kind) or ("an array" if kind is np.ndarray else f"a {name}")


def refuse_none(flow: Flow, value: Value) -> None:
    """None, or a mere marker, is seldom there when a number is wanted. If so, Python decides."""
    if value is None or type(value) is object:
        flow.raises("TypeError: a number is needed, not None")


def content(flow: Flow, value: List | Table) -> tuple[Value, ...]:
    """What a list or dict holds. A list of no one length is put in a buffer at the next attempt."""
    held = flow.read(value.cell)
    if type(held) is tuple and (type(value) is List or all(_is_fixed(key) for key, _ in held)):
        return held
    if isinstance(value, Table) or value.site is None or value.site in flow.lessons.growing:
        raise Uncompilable(f"{described(value)} whose form depends on the data cannot be compiled")
    flow.lessons.growing[value.site] = frozenset()
    raise Again


def _is_fixed(key: Value) -> bool:
    return all(map(_is_fixed, key)) if isinstance(key, tuple) else not isinstance(key, Unknown)


def new_list(flow: Flow, items: Sequence[Value] = (), growing: bool = False) -> List | Stretch:
    site = flow.site()
    if not growing and site not in flow.lessons.growing:
        return List(flow.cell(tuple(items)), site)
    made = new_stretch(flow, 0, list)
    for each in items:
        append(flow, made, each)
    return made


def new_stretch(flow: Flow, size: Value, flavour: type, kinds: Kinds = frozenset()) -> Stretch:
    flow.buffers += 1
    if flow.buffers > _MOST_BUFFERS:
        raise TooLarge
    flow.hand_back(holds(flow, operator.gt, size, CAPACITY))
    site = flow.site()
    kinds = flow.lessons.growing.get(site, kinds) if flavour is list else kinds
    buffer = Buffer(flow.buffers - 1, site, kinds)
    return Stretch(buffer, flow.cell(size), flavour=flavour)


def append(flow: Flow, owner: List | Stretch, value: Value) -> None:
    if isinstance(owner, List):
        flow.write(owner.cell, (*content(flow, owner), value))
        return
    size = flow.read(owner.length)
    flow.hand_back(holds(flow, operator.ge, size, CAPACITY))
    put(flow, owner, size, value)
    flow.write(owner.length, counter(flow, apply(flow, operator.add, counter(flow, size), 1)))


def counter(flow: Flow, number: Value) -> Value:
    """A length or a position, which is a small whole number wherever it matters."""
    return Number(flow.node(number), INT, 1e7) if type(number) is Number else int(number)


def stored_kinds(flow: Flow, stretch: Stretch) -> Kinds:
    storage = stretch.storage
    if isinstance(storage, Stored):
        return FLOAT if stretch.is_series else FLOAT64
    if isinstance(storage, Buffer):
        storage.was_read = True
    return storage.kinds or (FLOAT64 if stretch.flavour is np.ndarray else FLOAT)


def length(flow: Flow, value: Value) -> Value:
    if type(value) is Stretch:
        return counter(flow, flow.read(value.length))
    if type(value) in (List, Table):
        return len(content(flow, value))
    if type(value) is Counted and value.used is None:
        return value.length()
    if type(value) is Array or isinstance(value, tuple | str | range | set | frozenset | EnumMeta):
        return flow.attempt(len, value.positions if type(value) is Array else value)
    raise Uncompilable(f"the length of {described(value)} cannot be compiled")


def clamped(flow: Flow, position: Node, last: Node) -> Node:
    """A position that is safe to read, even in a replicate that is not on this path."""
    tree, nought = flow.tree, flow.tree.constant(0)
    if position.operation == last.operation == "constant":
        return tree.constant(max(0, min(float.fromhex(each.detail) for each in (position, last))))
    within = tree.select(tree.pure("<", position, last), position, last)
    return tree.select(tree.pure("<", nought, within), within, nought)


def picked(flow: Flow, items: Sequence[Value], position: Value) -> Value:
    """The item at a position from 0. One that is out of range gives any of them."""
    if type(position) is not Number:
        return items[position]
    if not items:
        flow.raises("IndexError: it takes an item of an empty sequence")
    tree, place = flow.tree, flow.node(position)
    if len(items) > 3 and all(map(is_number, items)):
        kinds = frozenset().union(*map(kinds_of, items))
        node = _looked_up(flow, list(map(flow.node, items)), place)
        if node and not kinds <= FLAGS:
            return Number(node, kinds, max(map(largest_of, items)))
    result = items[-1]
    for index, each in enumerate(items[:-1]):
        result = flow.merged(tree.pure("==", place, tree.constant(index)), each, result)
    return result


def _looked_up(flow: Flow, nodes: list[Node], place: Node) -> Node | None:
    """One read in place of many selections, if the nodes are constants or are evenly spaced."""
    tree, first = flow.tree, nodes[0]
    if any(each.operation != first.operation for each in nodes):
        return None
    place = clamped(flow, place, tree.constant(len(nodes) - 1))
    if first.operation == "constant":
        return tree.pure("table", place, detail=tuple(each.detail for each in nodes))
    if first.operation not in ("value", "row"):
        return None
    (source, start), step = first.detail, nodes[1].detail[1] - first.detail[1]
    if any(each.detail != (source, start + i * step) for i, each in enumerate(nodes)):
        return None
    offset = tree.pure("fma", place, tree.constant(step), tree.constant(start))
    if first.operation == "value":
        return tree.pure("value_at", offset)
    return tree.pure("read", tree.pure("+", tree.leaf("slot", source), offset))


def flat(flow: Flow, array: Array) -> list[Value]:
    held = flow.read(array.cell)
    return [held[each] for each in array.positions.flat]


def item(flow: Flow, value: Value, position: Value) -> Value:
    """The item at a position from 0, which the caller has checked."""
    if type(value) is Counted:
        return value.item(position)
    if type(value) is Stretch:
        return _item_of_stretch(flow, value, position)
    if type(value) is Array:
        return part_of(flow, value, value.positions, position)
    if type(value) is range and type(position) is Number:
        return apply(
            flow, operator.add, value.start, apply(flow, operator.mul, position, value.step)
        )
    if type(value) is Table:
        return picked(flow, [key for key, _ in content(flow, value)], position)
    return picked(flow, content(flow, value) if type(value) is List else value, position)


def part_of(flow: Flow, array: Array, positions: Any, position: Value) -> Value:
    """The item or row of these positions. A row is a view, unless nothing can change it."""
    held = flow.read(array.cell)
    if positions.ndim == 1:
        if type(position) is not Number:
            return held[positions[position]]
        return picked(flow, [held[each] for each in positions], position)
    if type(position) is Number and array.cell.refusal and len(positions):
        columns = positions.reshape(len(positions), -1).T
        cell = flow.cell(tuple(part_of(flow, array, each, position) for each in columns))
        cell.refusal = array.cell.refusal
        return Array(cell, np.arange(len(columns)).reshape(positions.shape[1:]), array.kinds)
    return picked(flow, [Array(array.cell, row, array.kinds) for row in positions], position)


def _place(flow: Flow, stretch: Stretch, position: Value) -> Value:
    if stretch.step != 1:
        position = apply(flow, operator.mul, position, stretch.step)
    from_the_start = type(stretch.start) is int and stretch.start == 0
    return position if from_the_start else apply(flow, operator.add, stretch.start, position)


def _item_of_stretch(flow: Flow, stretch: Stretch, position: Value) -> Value:
    storage, place = stretch.storage, _place(flow, stretch, position)
    if isinstance(storage, Stored):
        return from_series(flow, storage, place, stored_kinds(flow, stretch))
    if isinstance(storage, Array):
        return item(flow, storage, place)
    safe = clamped(flow, flow.node(place), flow.tree.constant(CAPACITY - 1))
    kinds = stored_kinds(flow, stretch)
    number = Number(flow.tree.add("load", safe, detail=storage.number), kinds)
    return Number(flow.node(number, True), kinds) if kinds <= FLAGS else number


def from_series(flow: Flow, series: Stored, place: Value, kinds: Kinds, deep: bool = True) -> Value:
    """A year of a series. It is not `deep` if it is surely the latest."""
    tree = flow.tree
    last = tree.pure("-", series.length.node, tree.constant(1))
    safe = clamped(flow, flow.node(place), last)
    if series.size is None:
        node = series.read(safe, deep)
        if series.latest is not None:
            node = tree.select(tree.pure("==", safe, last), flow.node(series.latest), node)
        return Number(node, kinds)
    size = tree.constant(series.size)
    rows = (tree.pure("fma", safe, size, tree.constant(each)) for each in range(series.size))
    items = [Number(series.read(row, deep), FLOAT64) for row in rows]
    return read_only(flow, series.name, items, (series.size,))


def read_only(flow: Flow, name: str, items: Sequence[Value], shape: tuple[int, ...]) -> Array:
    cell = flow.cell(tuple(items))
    cell.refusal = partial(only_read, name)
    return Array(cell, np.arange(len(items)).reshape(shape), FLOAT64, name)


def only_read(name: str) -> Exception:
    return MseError(f"{name} can only be read; change a .copy() of it")


def cast(flow: Flow, value: Value, kinds: Kinds) -> Value:
    """A number as an array of these kinds would hold it."""
    if type(value) is Array and not value.positions.ndim:
        (value,) = flat(flow, value)
    if not is_number(plain(value)):
        refuse_none(flow, value)
        raise Uncompilable(f"putting {described(value)} in an array cannot be compiled")
    if len(kinds) == 1:
        return converted(flow, value, next(iter(kinds)))
    if kinds_of(plain(value)) & REALS or (kinds & FLAGS and not kinds_of(plain(value)) <= FLAGS):
        raise Uncompilable("this array holds whole numbers or reals, by the data; give dtype=float")
    return Number(flow.node(plain(value)), kinds)


def put(flow: Flow, owner: List | Array | Stretch, position: Value, value: Value) -> None:
    """Set the item at a position from 0, which the caller has checked. An array's is cast."""
    if isinstance(owner, Stretch):
        return _put_in_stretch(flow, owner, position, value)
    held = list(flow.read(owner.cell) if isinstance(owner, Array) else content(flow, owner))
    places: Any = owner.positions.flat if isinstance(owner, Array) else range(len(held))
    if type(position) is not Number:
        held[places[position]] = value
    for index, place in enumerate(places) if type(position) is Number else ():
        held[place] = flow.merged(holds(flow, operator.eq, position, index), value, held[place])
    return flow.write(owner.cell, tuple(held))


def _put_in_stretch(flow: Flow, stretch: Stretch, position: Value, value: Value) -> None:
    storage, place = stretch.storage, _place(flow, stretch, position)
    if isinstance(storage, Stored):
        raise only_read(storage.name)
    if isinstance(storage, Array):
        return put(flow, storage, place, value)
    if type(value) is Choice:
        return flow.each(partial(_put_in_stretch, flow, stretch, position), value)
    if not is_number(value):
        refuse_none(flow, value)
        raise Uncompilable("a list whose length depends on the data can hold only numbers")
    if not kinds_of(value) <= storage.kinds:
        storage.kinds |= kinds_of(value)
        if storage.was_read:
            flow.lessons.growing[storage.site] = storage.kinds
            raise Again
    safe = clamped(flow, flow.node(place), flow.tree.constant(CAPACITY - 1))
    flow.tree.add("store", safe, flow.node(value), flow.mask(), detail=storage.number)
    return None


def counted(flow: Flow, value: Value) -> Counted:
    """Any sequence or iterator by position. An iterator is spent by this."""
    if type(value) in (Counted, Generator) and value.used is not None:
        if flow.read(value.used) is not False:
            raise Uncompilable("an iterator can be gone through only once; make it a list")
        flow.write(value.used, True)
    if type(value) in (Counted, Generator):
        return value
    if isinstance(value, EnumMeta):
        value = lifted(flow, tuple(value))
    if type(value) not in (List, Table, Array, Stretch, str, range) and not isinstance(
        value, tuple
    ):
        if value is None or is_number(value):
            flow.raises(f"TypeError: {described(value)} is not iterable")
        raise Uncompilable(f"going through {described(value)} cannot be compiled")
    size = length(flow, value)

    def present_length() -> Value:
        if type(value) is Table and length(flow, value) != size:
            flow.raises("RuntimeError: dictionary changed size during iteration")
        return length(flow, value)

    return Counted(present_length, partial(item, flow, value))


def iterate(flow: Flow, value: Value, body: Callable[[Value], None], uses: bool = True) -> None:
    """Give each item to `body`, which `uses` it or not. A short loop is unrolled."""

    def through(option: Value) -> None:
        source: Any = counted(flow, option)
        if type(source) is Generator:
            return source.run(body)
        size = flow.settled(source.length()) if uses else source.length()
        flow.lessons.had_a_choice |= type(size) is int and size > 4
        if type(size) is int and size <= flow.lessons.unrolled[uses]:
            return flow.in_turn(_turns(source, body))
        return loops.while_true(
            flow,
            lambda count: holds(flow, operator.lt, count, source.length()),
            lambda count: body(source.item(count)),
        )

    flow.each(through, value)


def _turns(source: Counted, body: Callable[[Value], None]) -> Iterator[Callable[[], None]]:
    for position in range(CAPACITY):
        if type(size := source.length()) is not int:
            raise Uncompilable("changing the length of a list in a loop over it cannot be compiled")
        if position >= size:
            return
        yield lambda: body(source.item(position))  # noqa: B023
    raise TooLarge


def listed(flow: Flow, value: Value) -> List | Stretch:
    """What `list(value)` gives."""
    fixed = type(value) in (List, Array, range) or isinstance(value, tuple)
    if fixed and length(flow, value) <= CAPACITY:
        return new_list(flow, fixed_items(flow, value))
    made = new_list(flow, growing=type(value) is Stretch)
    iterate(flow, value, lambda each: append(flow, made, each))
    return made


def fixed_items(flow: Flow, value: Value, count: int | None = None) -> list[Value]:
    """All the items, whose number must be known now or else be `count`."""
    if type(value) is Generator:
        value = listed(flow, value)
    source = counted(flow, value)
    size = flow.settled(source.length()) if count is None else source.length()
    if type(size) is Number:
        if count is None:
            raise Uncompilable(f"the length of {described(value)} must be known here")
        flow.hand_back(holds(flow, operator.ne, size, count))
        size = count
    if size > CAPACITY:
        raise TooLarge
    return [source.item(position) for position in range(size)]
