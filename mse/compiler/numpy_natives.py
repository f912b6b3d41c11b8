"""The functions of NumPy that the compiler provides itself, as `natives` does Python's."""

import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mse.compiler import arrays, sequences
from mse.compiler.arithmetic import (
    apply,
    converted,
    rounded,
)
from mse.compiler.arrays import as_array, as_numpy, constant, elementwise, scalar
from mse.compiler.flow import Flow
from mse.compiler.natives import folded, number, range_
from mse.compiler.sequences import content, fixed_items, length
from mse.compiler.source import Uncompilable
from mse.compiler.subscripts import fill
from mse.compiler.values import (
    FLAGS,
    INT,
    REALS,
    Array,
    List,
    Number,
    Stretch,
    Value,
    is_number,
    kinds_of,
)


def of_arrays(function: Callable[..., Any], flow: Flow, /, *given: Value) -> Value:
    """One of NumPy's functions that works on each item. `function` may be the matching operator."""
    if len(given) > getattr(function, "nin", 2):
        raise Uncompilable("an array for the result cannot be compiled; assign it")
    return elementwise(
        flow, lambda *each: apply(flow, function, *(as_numpy(flow, e) for e in each)), *given
    )


def of_each(recipe: Value, flow: Flow, x: Value, /, *more: Value) -> Value:
    return elementwise(flow, lambda each: flow.call(recipe, as_numpy(flow, each), *more), x)


def numpy_round(flow: Flow, a: Value, decimals: Value = 0) -> Value:
    places = flow.attempt(operator.index, constant(flow, decimals, "the number of places"))

    def one(x: Value) -> Value:
        if kinds_of(x) & FLAGS:
            raise Uncompilable("rounding true or false cannot be compiled")
        return rounded(flow, x, places, True) if type(x) is Number else np.round(x, places)

    return elementwise(flow, one, a)


def array(flow: Flow, items: Value, /, dtype: Value = None) -> Value:
    return as_array(flow, items, dtype, copy=True)


def asarray(flow: Flow, items: Value, /, dtype: Value = None) -> Value:
    return as_array(flow, items, dtype)


def uniform(fill_value: Value, flow: Flow, /, shape: Value, dtype: Value = float) -> Value:
    return arrays.full(flow, shape, fill_value, arrays.dtype_of(dtype))


def full(flow: Flow, shape: Value, fill_value: Value, dtype: Value = None) -> Value:
    value = number(flow, fill_value)
    kinds = arrays.common_kinds([kinds_of(value)]) if dtype is None else arrays.dtype_of(dtype)
    return arrays.full(flow, shape, value, kinds)


def full_like(flow: Flow, a: Value, fill_value: Value, dtype: Value = None) -> Value:
    model = as_array(flow, a)
    kinds = arrays.item_kinds(flow, model) if dtype is None else arrays.dtype_of(dtype)
    return arrays.full(flow, shape_of(flow, model), number(flow, fill_value), kinds)


def uniform_like(fill_value: Value, flow: Flow, a: Value, /, dtype: Value = None) -> Value:
    return full_like(flow, a, fill_value, dtype)


def arange(flow: Flow, /, *given: Value, dtype: Value = None) -> Value:
    limits = [flow.settled(number(flow, each)) for each in given]
    if Number not in map(type, limits):
        return folded(np.arange, flow, *limits, dtype=dtype)
    if any(kinds_of(each) & REALS for each in limits):
        raise Uncompilable("np.arange compiles only for whole numbers and constants")
    steps = range_(flow, *limits)
    kinds, size = arrays.dtype_of(dtype or int), steps.length()
    gap = _constant_gap(*limits[:2]) if len(limits) == 2 else None
    if gap is not None:
        items = [sequences.cast(flow, steps.item(turn), kinds) for turn in range(gap)]
        return arrays.made_of(flow, items, len(items), kinds)
    return arrays.filled(
        flow, size, lambda turn: sequences.cast(flow, steps.item(turn), kinds), kinds
    )


def _constant_gap(start: Value, stop: Value) -> int | None:
    """The length of `np.arange(year - 5, year)` and the like, which is the same in every year."""

    def split(value: Value) -> tuple[Any, float]:
        node = value.node if type(value) is Number else None
        if node and node.operation in ("+", "-") and node.arguments[1].operation == "constant":
            offset = float.fromhex(node.arguments[1].detail)
            return node.arguments[0], offset if node.operation == "+" else -offset
        return node, 0

    (base, first), (other, last) = split(start), split(stop)
    return int(last - first) if base is other and 0 <= last - first <= 200 else None


def shape_of(flow: Flow, a: Value, /) -> tuple[Value, ...]:
    if type(a) is Stretch:
        size = getattr(a.storage, "size", None)
        return (length(flow, a),) if size is None else (length(flow, a), size)
    return arrays.of_fixed_shape(flow, a).positions.shape


def where(flow: Flow, condition: Value, /, *either: Value) -> Value:
    if len(either) != 2:
        return flow.call(np.nonzero, condition, *either)

    def one(flag: Value, yes: Value, no: Value) -> Value:
        kinds = arrays.common_kinds([kinds_of(yes), kinds_of(no)])
        return flow.merged(
            flow.node(flag, True), *(arrays.promoted(flow, e, kinds) for e in (yes, no))
        )

    return as_array(flow, elementwise(flow, one, condition, *either))


def logical(function: Any, flow: Flow, /, *given: Value) -> Value:
    return elementwise(
        flow, lambda *x: apply(flow, function, *(converted(flow, e, np.bool_) for e in x)), *given
    )


def reduction(recipe: Value, flow: Flow, a: Value, /, axis: Value = None) -> Value:
    return arrays.along(flow, recipe, a, axis)


def spread(recipe: Value, flow: Flow, a: Value, /, axis: Value = None, *, ddof: Value = 0) -> Value:
    return arrays.along(flow, recipe, a, axis, ddof=ddof)


def ranked(recipe: Value, flow: Flow, a: Value, /, q: Value) -> Value:
    return arrays.along(flow, recipe, a, None, q=q)


def along_rows(recipe: Value, flow: Flow, a: Value, /, axis: Value = -1) -> Value:
    return arrays.along(flow, recipe, a, axis)


def differences(recipe: Value, flow: Flow, a: Value, /, *, axis: Value = -1) -> Value:
    return arrays.along(flow, recipe, a, axis)


def sort_in_place(flow: Flow, a: Value, /) -> None:
    fill(flow, a, flow.call(np.sort, a))


def stacked(function: Any, recipe: Value, flow: Flow, parts: Value, /, **named: Value) -> Value:
    """Arrays put together. With a `recipe`, they may be of lengths that only the run will show."""
    held = fixed_items(flow, parts)
    if recipe and Stretch in map(type, held) and not named:
        rows = [as_array(flow, (e,) if function is np.hstack and is_number(e) else e) for e in held]
        kinds = arrays.common_kinds([arrays.item_kinds(flow, each) for each in rows])
        if len(kinds) == 1:
            return as_array(flow, flow.call(recipe, tuple(rows)), next(iter(kinds)))
    if named.keys() - {"axis"}:
        raise Uncompilable(f"{function.__name__} with these arguments cannot be compiled")
    axis = {key: constant(flow, each, "the axis") for key, each in named.items()}
    return arrays.rearranged(flow, lambda each: function(each, **axis), held)


def shuffled(function: Any, flow: Flow, a: Value, /, *more: Value, **named: Value) -> Value:
    """A function that copies an array's items into new places."""
    given = constant(flow, more, f"what {function.__name__} is given")
    options = {key: constant(flow, each, key) for key, each in named.items()}
    return arrays.rearranged(flow, lambda each: function(each[0], *given, **options), [a])


def viewed(function: Any, flow: Flow, a: Value, /, *more: Value) -> Value:
    """A function that gives a view. For some, NumPy copies instead if the layout is awkward."""
    whole = arrays.of_fixed_shape(flow, a)
    positions = flow.attempt(function, whole.positions, *constant(flow, more, "the shape"))
    awkward = whole.positions.ndim > 1 or not whole.positions.flags.c_contiguous
    if awkward and function not in (np.transpose, np.flip):
        arrays.freeze(whole)
    return replace(whole, positions=np.asarray(positions), name="")


def as_list(flow: Flow, a: Value, /) -> Value:
    if type(a) is Array and not a.positions.ndim:
        return as_python(flow, scalar(flow, a))
    if is_number(a):
        return as_python(flow, a)
    made = sequences.new_list(flow, growing=type(a) is Stretch)
    sequences.iterate(flow, a, lambda each: sequences.append(flow, made, as_list(flow, each)))
    return made


def as_python(flow: Flow, a: Value, /) -> Value:
    if type(a) is Array and a.positions.size == 1:
        (a,) = sequences.flat(flow, a)
    if type(number(flow, a)) is not Number:
        return np.asarray(a).item()
    return replace(a, kinds=frozenset(type(np.asarray(kind(1)).item()) for kind in a.kinds))


def nought(flow: Flow, a: Value) -> Value:
    kinds = arrays.common_kinds([arrays.item_kinds(flow, a), INT])
    return arrays.promoted(flow, 0, kinds)


def like(flow: Flow, items: Value, model: Value) -> Value:
    kinds = arrays.item_kinds(flow, model)
    if type(items) is List:
        held = content(flow, items)
        return arrays.made_of(flow, held, len(held), kinds)
    return replace(items, flavour=np.ndarray, storage=replace(items.storage, kinds=kinds))
