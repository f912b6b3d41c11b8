"""NumPy's arrays: making them, broadcasting, and working along an axis."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from mse.compiler.arithmetic import converted, holds, plain
from mse.compiler.flow import Flow
from mse.compiler.known import NotKnown, known
from mse.compiler.sequences import (
    cast,
    content,
    described,
    fixed_items,
    flat,
    item,
    iterate,
    length,
    listed,
    new_stretch,
    put,
    refuse_none,
    stored_kinds,
)
from mse.compiler.source import Uncompilable
from mse.compiler.values import (
    FLAGS,
    FLOAT64,
    KINDS,
    Array,
    Choice,
    Counted,
    Kinds,
    List,
    Number,
    Stored,
    Stretch,
    Value,
    is_number,
    kinds_of,
    largest_of,
)

_RANKS: tuple[type, ...] = (np.bool_, np.int64, np.float64)
_LARGEST = 20_000


def is_array(value: Value) -> bool:
    return type(value) is Array or (type(value) is Stretch and value.flavour is np.ndarray)


def is_sequence(value: Value) -> bool:
    return type(value) in (Array, Stretch, List, range) or isinstance(value, tuple)


def dtype_of(kind: Any) -> Kinds:
    if (found := np.dtype(kind).type) not in KINDS:
        raise Uncompilable(f"an array of {np.dtype(kind)} cannot be compiled; use float")
    return frozenset({found})


def item_kinds(flow: Flow, array: Array | Stretch) -> Kinds:
    return array.kinds if isinstance(array, Array) else stored_kinds(flow, array)


def common_kinds(every: Sequence[Kinds]) -> Kinds:
    """The types that an array of such numbers may have."""
    ranks = [[_RANKS.index(np.dtype(kind).type) for kind in kinds] for kinds in set(every)]
    lowest = max(map(min, ranks), default=2)
    return frozenset(_RANKS[r] for r in (lowest, *sum(ranks, [])) if r >= lowest)  # noqa: RUF017


def promoted(flow: Flow, number: Value, kinds: Kinds) -> Value:
    """A number among others whose `common_kinds` these are."""
    if len(kinds) == 1:
        return converted(flow, number, next(iter(kinds)))
    return Number(flow.node(number), kinds, largest_of(number))


def made_of(flow: Flow, items: Sequence[Value], shape: Any, kinds: Kinds | None = None) -> Array:
    """A new array, of the type that its items share unless that is given."""
    if len(items) > _LARGEST:
        raise Uncompilable(f"a step cannot make an array of over {_LARGEST:,} numbers")
    if kinds is None:
        kinds = common_kinds(list(map(kinds_of, items)))
        items = [promoted(flow, each, kinds) for each in items]
    return Array(flow.cell(tuple(items)), np.arange(len(items)).reshape(shape), kinds)


def filled(flow: Flow, size: Value, give: Callable[[Value], Value], kinds: Kinds) -> Stretch:
    """A new array of a length that only the run will show."""
    made = new_stretch(flow, size, np.ndarray, kinds)
    positions = Counted(lambda: size, lambda position: position)
    iterate(flow, positions, lambda position: put(flow, made, position, give(position)))
    return made


def as_array(flow: Flow, value: Value, dtype: Any = None, copy: bool = False) -> Array | Stretch:
    """What `np.asarray` gives, or with `copy` `np.array`."""
    kinds = None if dtype is None else dtype_of(dtype)
    if type(value) is Counted and value.is_range:
        value = listed(flow, value)
    if type(value) is Stretch:
        return _stretch_as_array(flow, value, kinds, copy)
    if type(value) is Array and not copy and kinds in (None, value.kinds):
        return replace(value, is_parameter=False) if value.is_parameter else value
    if type(value) is Array and kinds and not copy and kinds < value.kinds:
        freeze(value)  # whether this is a copy depends on the data
        return freeze(as_array(flow, value, dtype, copy=True))
    items, shape = _nested(flow, value)
    if kinds is None and type(value) is Array:
        return made_of(flow, items, shape, value.kinds)
    return made_of(
        flow, [cast(flow, each, kinds) for each in items] if kinds else items, shape, kinds
    )


def _stretch_as_array(flow: Flow, value: Stretch, kinds: Kinds | None, copy: bool) -> Value:
    if isinstance(value.storage, Stored) and value.storage.size is not None:
        raise Uncompilable("a whole series of vectors cannot be compiled; take its last years")
    view = replace(value, is_series=False) if value.is_series else value
    held = stored_kinds(flow, view)
    if value.flavour is np.ndarray and not copy and kinds in (None, held):
        return view
    if value.flavour is np.ndarray and not copy and kinds and kinds < held:
        raise Uncompilable("this array holds whole numbers or reals, by the data; use np.array")
    size = length(flow, value)
    if kinds:
        return filled(flow, size, lambda at: cast(flow, item(flow, view, at), kinds), kinds)
    common = common_kinds([held])
    if value.flavour is not np.ndarray and np.float64 not in common:
        flow.hand_back(holds(flow, operator.eq, size, 0))  # an empty list gives an array of reals
    return filled(flow, size, lambda at: promoted(flow, item(flow, view, at), common), common)


def _nested(flow: Flow, value: Value) -> tuple[list[Value], tuple[int, ...]]:
    if is_number(plain(value)):
        return [plain(value)], ()
    if type(value) is Array:
        return flat(flow, value), value.positions.shape
    refuse_none(flow, value)
    if not is_sequence(value) or type(value) is Stretch:
        what = "unlike things" if type(value) is Choice else described(value)
        raise Uncompilable(f"an array made from {what} cannot be compiled")
    held = content(flow, value) if type(value) is List else value
    parts = [_nested(flow, _one_shape(flow, each)) for each in held]
    if len(shapes := {shape for _, shape in parts}) > 1:
        flow.raises("ValueError: the rows of an array must be of one length")
    return [each for items, _ in parts for each in items], (len(parts), *next(iter(shapes), ()))


def _one_shape(flow: Flow, value: Value) -> Value:
    if type(value) is not Choice:
        return value
    return flow.each_afresh(lambda each: as_array(flow, each, copy=True), value)


def freeze(array: Any) -> Any:
    """Refuse to change an array that may or may not share its numbers with another."""
    words = "changing in place what may have another name cannot be compiled; use .copy()"
    array.cell.refusal = array.cell.refusal or (lambda: Uncompilable(words))
    return array


def of_fixed_shape(flow: Flow, value: Value) -> Array:
    array = as_array(flow, value)
    if isinstance(array, Stretch):
        flow.settled(length(flow, array))
        raise Uncompilable("this needs an array of a fixed length, such as the last five years")
    return array


def scalar(flow: Flow, value: Value) -> Value:
    """An array of no dimensions as its number, and anything else as it is."""
    return (
        flat(flow, value)[0] if type(value) is Array and not value.positions.ndim else plain(value)
    )


def elementwise(flow: Flow, function: Callable[..., Value], *given: Value) -> Value:
    """Apply a function of numbers as NumPy broadcasts it."""
    operands = [
        as_array(flow, e) if is_sequence(e) else e for e in (scalar(flow, g) for g in given)
    ]
    if strange := [each for each in operands if not (is_array(each) or is_number(each))]:
        refuse_none(flow, strange[0])
        raise Uncompilable(f"arithmetic on {described(strange[0])} cannot be compiled")
    if not any(map(is_array, operands)):
        return function(*operands)
    if any(type(each) is Stretch for each in operands):
        widths = [each.positions.shape[-1] for each in operands if type(each) is Array]
        if max(widths, default=1) == 1:
            return _along_stretches(flow, function, operands)
        for index, each in enumerate(operands):
            if type(each) is Stretch:
                items = fixed_items(flow, each, max(widths))
                operands[index] = made_of(flow, items, len(items), stored_kinds(flow, each))
    shapes = [each.positions.shape for each in operands if type(each) is Array]
    shape = flow.attempt(np.broadcast_shapes, *shapes)
    if 0 in shape:
        every = [each.kinds if type(each) is Array else kinds_of(each) for each in operands]
        samples = [function(*(kind(1) for kind in kinds)) for kinds in product(*every)]
        return made_of(flow, [], shape, frozenset().union(*(dtype_of(type(s)) for s in samples)))
    results = list(map(function, *(spread(flow, each, shape) for each in operands)))
    return made_of(flow, results, shape)


def spread(flow: Flow, value: Value, shape: tuple[int, ...]) -> list[Value]:
    """The items of a number or an array, broadcast to a shape."""
    if type(value) is not Array:
        return [value] * int(np.prod(shape))
    positions = value.positions
    if positions.shape != shape:
        positions = flow.attempt(np.broadcast_to, positions, shape)
    return flat(flow, Array(value.cell, positions, value.kinds))


def _along_stretches(flow: Flow, function: Callable[..., Value], operands: list[Value]) -> Stretch:
    if any(type(each) is Array and each.positions.ndim > 1 for each in operands):
        raise Uncompilable("a matrix needs arrays of a fixed length, such as the last five years")
    operands = [flat(flow, each)[0] if type(each) is Array else each for each in operands]
    size, *others = (length(flow, each) for each in operands if type(each) is Stretch)
    for other in others:
        flow.hand_back(holds(flow, operator.ne, size, other))

    def give(position: Value) -> Value:
        result = function(*(item(flow, e, position) if type(e) is Stretch else e for e in operands))
        return promoted(flow, result, common_kinds([kinds_of(result)]))

    return filled(flow, size, give, frozenset())


def as_numpy(flow: Flow, number: Value) -> Value:
    """A Python number as NumPy's functions take it."""
    kinds = common_kinds([kinds_of(number)])
    return (
        Number(number.node, kinds)
        if type(number) is Number and kinds <= FLAGS
        else promoted(flow, number, kinds)
    )


def constant(flow: Flow, value: Value, what: str) -> Any:
    try:
        return known(flow, value, insist=True)
    except NotKnown:
        raise Uncompilable(f"{what} must be a constant, or a parameter that is whole") from None


def along(
    flow: Flow, recipe: Value, values: Value, axis: Value, *more: Value, **named: Value
) -> Value:
    """Apply a function of one dimension to a whole array, or along one axis of it."""
    array, axis = as_array(flow, values), constant(flow, axis, "the axis")
    if isinstance(array, Stretch):
        flow.attempt(np.moveaxis, np.empty(0), axis or 0, 0)
        return flow.call(recipe, array, *more, **named)
    positions = array.positions.ravel() if axis is None else array.positions
    positions = flow.attempt(np.moveaxis, positions, axis or 0, -1)
    if positions.ndim == 1:
        return flow.call(recipe, Array(array.cell, positions, array.kinds), *more, **named)
    if not positions.size:
        raise Uncompilable("an empty matrix cannot be compiled")
    rows = (
        Array(array.cell, row, array.kinds) for row in positions.reshape(-1, positions.shape[-1])
    )
    results = as_array(flow, tuple(flow.call(recipe, row, *more, **named) for row in rows))
    assert isinstance(results, Array)
    layout = results.positions.reshape(*positions.shape[:-1], *results.positions.shape[1:])
    return replace(
        results, positions=np.moveaxis(layout, -1, axis) if results.positions.ndim > 1 else layout
    )


def rearranged(flow: Flow, function: Callable[..., Any], arrays: Sequence[Value]) -> Array:
    """A new array from the items of others, wherever NumPy's `function` of them would put each."""
    items: list[Value] = []
    numbered, every = [], []
    for each in (of_fixed_shape(flow, _one_shape(flow, value)) for value in arrays):
        numbered.append(len(items) + np.arange(each.positions.size).reshape(each.positions.shape))
        items += flat(flow, each)
        every.append(each.kinds)
    kinds, layout = common_kinds(every), np.asarray(flow.attempt(function, numbered))
    return made_of(
        flow, [promoted(flow, items[each], kinds) for each in layout.flat], layout.shape, kinds
    )


def full(flow: Flow, shape: Value, value: Value, kinds: Kinds = FLOAT64) -> Array | Stretch:
    if len(kinds) > 1:
        raise Uncompilable("this array holds whole numbers or reals, by the data; give dtype=float")
    number = cast(flow, value, kinds)
    if isinstance(shape, tuple) and len(shape) == 1:
        shape = shape[0]
    if type(flow.settled(shape)) is Number and shape.kinds <= {int, np.int64}:
        flow.hand_back(holds(flow, operator.lt, shape, 0))
        return filled(flow, shape, lambda _: number, kinds)
    layout = flow.attempt(np.broadcast_to, 0, constant(flow, shape, "the shape of an array"))
    return made_of(flow, [number] * min(layout.size, _LARGEST + 1), layout.shape, kinds)
