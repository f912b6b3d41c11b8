"""Reading and setting what stands between square brackets."""

import operator
from dataclasses import replace
from enum import EnumMeta
from typing import Any

import numpy as np

from mse.compiler import recipes
from mse.compiler.arithmetic import apply, holds, plain
from mse.compiler.arrays import as_array, is_array, is_sequence, item_kinds, made_of, scalar, spread
from mse.compiler.flow import Flow
from mse.compiler.known import NotKnown, known, lifted
from mse.compiler.operators import same
from mse.compiler.sequences import (
    cast,
    content,
    counter,
    described,
    fixed_items,
    flat,
    from_series,
    item,
    iterate,
    length,
    listed,
    new_list,
    part_of,
    put,
    read_only,
    stored_kinds,
)
from mse.compiler.source import Uncompilable
from mse.compiler.tree import FALSE, TRUE
from mse.compiler.values import (
    FLAGS,
    FLOAT64,
    REALS,
    WHOLES,
    Array,
    Counted,
    List,
    Number,
    Stored,
    Stretch,
    Table,
    Value,
    is_number,
    kinds_of,
)

_LONGEST_WINDOW = 64
NO_DEFAULT = object()


def _whole(flow: Flow, index: Value, flags: bool) -> Value:
    index = scalar(flow, index)
    if is_number(index) and kinds_of(index) <= REALS:
        flow.raises("TypeError: an index must be a whole number; use int()")
    if not (is_number(index) and kinds_of(index) <= WHOLES | ({bool} if flags else set())):
        raise Uncompilable("an index must be a whole number on every path; use int()")
    return index


def position(flow: Flow, index: Value, size: Value, flags: bool = False) -> Value:
    """An index as a position from 0."""
    index = _whole(flow, index, flags)
    if type(index) is not Number and type(size) is not Number:
        return flow.attempt(range(size).__getitem__, index)
    tree, real, count = flow.tree, flow.node(index), flow.node(size)
    backwards = holds(flow, operator.lt, index, 0)
    place = tree.select(backwards, tree.pure("+", real, count), real)
    below = FALSE if backwards is FALSE else tree.pure("<", place, tree.constant(0))
    flow.hand_back(
        tree.any_of(below, FALSE if backwards is TRUE else tree.pure("<=", count, place))
    )
    return int(index) if backwards is FALSE else counter(flow, Number(place, WHOLES))


def subscript(flow: Flow, owner: Value, index: Value) -> Value:
    if type(owner) is Table:
        return looked_up(flow, owner, index)
    if type(owner) is Array:
        return _of_array(flow, owner, index)
    if isinstance(owner, EnumMeta) and type(index) is str:
        return lifted(flow, flow.attempt(owner.__getitem__, index))
    if owner is np.r_ or owner is np.c_:
        parts = index if type(index) is tuple else (index,)
        return flow.call(np.hstack if owner is np.r_ else np.column_stack, parts)
    ranged = type(owner) is Counted and owner.is_range and not isinstance(index, slice)
    if not (is_sequence(owner) or type(owner) is str or ranged):
        raise Uncompilable(f"taking an item of {described(owner)} cannot be compiled")
    if isinstance(index, slice):
        return _sliced(flow, owner, index)
    series = owner.storage if type(owner) is Stretch and owner.is_series else None
    by_years = type(index) is tuple and type(index[0]) is slice
    if isinstance(series, Stored) and type(index) is tuple and (series.size or by_years):
        rest = (slice(None), *index[1:]) if by_years else index[1:]
        found = subscript(flow, subscript(flow, owner, index[0]), rest)
        return flow.call(float, found) if is_number(found) else found
    if is_array(owner) and is_sequence(index) and not isinstance(index, tuple):
        return _chosen(flow, as_array(flow, owner), index)
    place = position(flow, index, length(flow, owner), flags=not is_array(owner))
    if isinstance(series, Stored) and type(index) is int and index == -1:
        return from_series(flow, series, place, stored_kinds(flow, owner), deep=False)
    return item(flow, owner, place)


def looked_up(flow: Flow, table: Table, key: Value, default: Value = NO_DEFAULT) -> Value:
    found, result = FALSE, default
    for each, value in content(flow, table):
        if (flag := same(flow, key, each)) is not FALSE:
            result = value if result is NO_DEFAULT else flow.merged(flag, value, result)
            found = flow.tree.any_of(found, flag)
    if result is NO_DEFAULT:
        flow.raises(f"KeyError: {key!r}" if type(key) in (str, int) else "KeyError")
    if default is NO_DEFAULT:
        flow.hand_back(flow.tree.negated(found))
    return result


def _chosen(flow: Flow, array: Value, index: Value) -> Value:
    """The items that an array of flags or of positions chooses."""
    chooser = as_array(flow, index)
    if any(type(each) is Array and each.positions.ndim != 1 for each in (array, chooser)):
        raise Uncompilable("choosing by the data from a matrix cannot be compiled; use np.where")
    recipe = recipes.compressed if item_kinds(flow, chooser) <= FLAGS else recipes.taken
    return flow.call(recipe, array, chooser)


def _sliced(flow: Flow, owner: Value, cut: slice) -> Value:
    try:
        cut = known(flow, cut, insist=True)
    except NotKnown:
        pass
    else:
        if type(owner) is List:
            return new_list(flow, flow.attempt(operator.getitem, content(flow, owner), cut))
        if type(owner) is not Stretch:
            return flow.attempt(operator.getitem, owner, cut)
        if owner.is_series and (window := _window(flow, owner, cut)) is not None:
            return window
    view = _view(flow, owner, cut)
    if is_array(owner):
        return view
    copy: Any = listed(flow, view)
    is_list = type(owner) is List or (type(owner) is Stretch and owner.flavour is list)
    if not (is_list or isinstance(copy, Stretch)) or type(owner) in (str, range):
        raise Uncompilable(f"this slice of {described(owner)} cannot be compiled")
    return copy if is_list else replace(copy, flavour=tuple)


def _window(flow: Flow, series: Stretch, cut: slice) -> Array | None:
    """A slice of a series that has one length in every year. A series refuses to shorten it."""
    ends = [each for each in (cut.start, cut.stop) if each is not None]
    if not ends or not all(type(each) in (int, np.int64) for each in ends):
        return None
    needed = max(map(abs, ends))
    short, long = (
        flow.attempt(range(n).__getitem__, cut) for n in (2 * needed + 1, 4 * needed + 9)
    )
    from_end = short != long
    if len(short) != len(long) or not 0 < len(short) <= _LONGEST_WINDOW:
        return None
    if len(range(needed)[cut]) != len(short) or abs(short.step) > needed:
        return None
    storage, size = series.storage, length(flow, series)
    assert isinstance(storage, Stored)
    flow.hand_back(holds(flow, operator.lt, size, needed))
    items = []
    for each in short:
        back = each - (2 * needed + 1)
        place = apply(flow, operator.add, size, back) if from_end else each
        year = from_series(flow, storage, place, FLOAT64, deep=not (from_end and back == -1))
        items += [year] if storage.size is None else flat(flow, year)
    shape = (len(short),) if storage.size is None else (len(short), storage.size)
    return read_only(flow, storage.name, items, shape)


def _view(flow: Flow, owner: Value, cut: slice) -> Value:
    """A slice whose length only the run will show."""
    step = 1 if cut.step is None else flow.settled(cut.step)
    if type(step) is not int or not step:
        raise Uncompilable("the step of a slice must be a whole number that is known now")
    size = length(flow, owner)
    ends = [None if each is None else _whole(flow, each, True) for each in (cut.start, cut.stop)]
    for end in ends if type(owner) is Stretch and owner.is_series else ():
        if end is not None:
            flow.hand_back(holds(flow, operator.gt, apply(flow, abs, end), size))
    start, count = (counter(flow, each) for each in flow.call(recipes.extent, size, *ends, step))

    def place(turn: Value) -> Value:
        return apply(flow, operator.add, start, apply(flow, operator.mul, turn, step))

    if not is_array(owner):
        return Counted(lambda: count, lambda turn: item(flow, owner, place(turn)))
    if type(owner) is Array:
        return Stretch(owner, flow.cell(count), start, step)
    start = apply(flow, operator.add, owner.start, apply(flow, operator.mul, start, owner.step))
    return Stretch(owner.storage, flow.cell(count), counter(flow, start), step * owner.step)


def _located(flow: Flow, array: Array, index: Value) -> tuple[Any, Value]:
    """The positions that an index selects. If it has numbers that only the run will show, the
    first axis runs over all that they could be, and the second result is the place along it.
    """
    indices = [scalar(flow, each) for each in (index if isinstance(index, tuple) else (index,))]
    moving = [axis for axis, each in enumerate(indices) if type(each) is Number]
    fixed = tuple(
        slice(None) if type(e) is Number else known(flow, e, insist=True) for e in indices
    )
    if not moving:
        return flow.attempt(operator.getitem, array.positions, fixed), None
    if not all(type(each) in (int, np.int64, slice) for each in fixed):
        raise NotKnown
    positions = flow.attempt(operator.getitem, array.positions, fixed)
    axes = [sum(type(each) is slice for each in fixed[:axis]) for axis in moving]
    positions, place = np.moveaxis(positions, axes, range(len(axes))), None
    for axis, size in zip(moving, positions.shape, strict=False):
        within = position(flow, indices[axis], size)
        earlier = 0 if place is None else apply(flow, operator.mul, place, size)
        place = within if place is None else apply(flow, operator.add, earlier, within)
    count = int(np.prod(positions.shape[: len(axes)]))
    return positions.reshape(count, *positions.shape[len(axes) :]), place


def _of_array(flow: Flow, array: Array, index: Value) -> Value:
    try:
        positions, place = _located(flow, array, index)
    except NotKnown:
        if isinstance(index, slice) and array.positions.ndim == 1:
            return _view(flow, array, index)
        if isinstance(index, tuple | slice):
            raise Uncompilable("this index into a matrix cannot be compiled") from None
        return _chosen(flow, array, index)
    if place is not None:
        return part_of(flow, array, positions, place)
    if not isinstance(positions, np.ndarray):
        return flow.read(array.cell)[positions]
    view = replace(array, positions=positions)
    if np.may_share_memory(positions, array.positions) or not positions.size:
        return view
    return made_of(flow, flat(flow, view), positions.shape, array.kinds)


def set_subscript(flow: Flow, owner: Value, index: Value, value: Value) -> None:
    if type(owner) is Table:
        _set_entry(flow, owner, index, value)
    elif is_array(owner):
        flow.each(lambda each: _set_in_array(flow, owner, index, each), value)
    elif type(owner) is List and isinstance(index, slice):
        held, given = (
            list(content(flow, owner)),
            flow.each(lambda v: tuple(fixed_items(flow, v)), value),
        )
        if type(given) is not tuple or Number in map(type, (index.start, index.stop, index.step)):
            raise Uncompilable(
                "setting a slice whose length depends on the data cannot be compiled"
            )
        flow.attempt(operator.setitem, held, index, given)
        flow.write(owner.cell, tuple(held))
    elif (type(owner) is List or getattr(owner, "flavour", None) is list) and type(
        index
    ) is not slice:
        put(flow, owner, position(flow, index, length(flow, owner), flags=True), value)
    else:
        raise Uncompilable(f"setting this item of {described(owner)} cannot be compiled")


def _set_entry(flow: Flow, table: Table, key: Value, value: Value) -> None:
    if table.cell.refusal:
        flow.refuse(table.cell.refusal())
    try:
        entries = dict(content(flow, table))
        flow.attempt(operator.setitem, entries, known(flow, key, insist=True), value)
    except NotKnown:
        raise Uncompilable("a dict's keys must be constants; use a list or an array") from None
    flow.write(table.cell, tuple(entries.items()))


def _set_in_array(flow: Flow, array: Value, index: Value, value: Value) -> None:
    value, kinds = scalar(flow, value), item_kinds(flow, array)
    if type(array) is Array:
        try:
            return _set_positions(flow, array, *_located(flow, array, index), value)
        except NotKnown:
            if array.positions.ndim != 1:
                raise Uncompilable("this index into a matrix cannot be compiled") from None
    if isinstance(index, slice):
        return fill(flow, _view(flow, array, index), value)
    if not is_sequence(index) or isinstance(index, tuple):
        return put(
            flow, array, position(flow, index, length(flow, array)), cast(flow, value, kinds)
        )
    chooser = as_array(flow, index, copy=True)
    if not item_kinds(flow, chooser) <= FLAGS:
        raise Uncompilable("setting items at positions that depend on the data cannot be compiled")
    given = as_array(flow, value, copy=True) if is_sequence(value) else value
    return flow.call(recipes.set_where, array, chooser, given, is_sequence(value))


def _set_positions(flow: Flow, array: Array, positions: Any, place: Value, value: Value) -> None:
    shape = np.shape(positions)[place is not None :]
    if is_sequence(value) and not shape:
        raise Uncompilable(f"putting {described(value)} in one item cannot be compiled")
    if type(value) is Stretch:
        value = tuple(fixed_items(flow, value, shape[-1]))
    value = as_array(flow, value) if is_sequence(value) else plain(value)
    if type(value) is Array and value.positions.ndim > len(shape):
        raise Uncompilable("putting a matrix in fewer dimensions cannot be compiled")
    exact = type(value) is Array and value.kinds == array.kinds and value.cell is array.cell
    items = [
        each if exact else cast(flow, each, array.kinds) for each in spread(flow, value, shape)
    ]
    held = list(flow.read(array.cell))
    for turn, places in enumerate([positions] if place is None else positions):
        flag = TRUE if place is None else holds(flow, operator.eq, place, turn)
        for each, new in zip(np.ravel(places), items, strict=True):
            held[each] = flow.merged(flag, new, held[each])
    flow.write(array.cell, tuple(held))


def fill(flow: Flow, array: Array | Stretch, value: Value) -> None:
    """What `array[...] = value` does."""
    if isinstance(array, Array):
        return _set_positions(flow, array, array.positions, None, value)
    size, kinds = length(flow, array), item_kinds(flow, array)
    if is_sequence(value):
        value = as_array(flow, value, copy=True)
        flow.hand_back(holds(flow, operator.ne, length(flow, value), size))

    def set_one(turn: Value) -> None:
        given = item(flow, value, turn) if is_sequence(value) else value
        put(flow, array, turn, cast(flow, given, kinds))

    return iterate(flow, Counted(lambda: size, lambda turn: turn), set_one)
