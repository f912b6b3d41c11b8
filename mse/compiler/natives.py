"""The functions of Python and NumPy that the compiler provides itself, with no recipe.

Each takes the flow, and then just those arguments of the real function that can be compiled.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from mse.compiler import arrays, operators, recipes, sequences
from mse.compiler.arithmetic import (
    apply,
    converted,
    flag_value,
    holds,
    plain,
    rounded,
    whole_number,
)
from mse.compiler.arrays import as_array, as_numpy, constant, elementwise, is_array, scalar
from mse.compiler.flow import Flow
from mse.compiler.known import lifted
from mse.compiler.sequences import content, counted, counter, described, fixed_items, length
from mse.compiler.source import Uncompilable
from mse.compiler.subscripts import fill, looked_up, position
from mse.compiler.values import (
    FLAGS,
    FLOAT,
    FLOAT64,
    INT,
    PYTHON,
    Array,
    Buffer,
    Counted,
    Generator,
    List,
    Number,
    Stretch,
    Table,
    Unknown,
    Value,
    is_number,
    kinds_of,
    rebuilt,
)


def number(flow: Flow, value: Value) -> Value:
    if not is_number(value := scalar(flow, value)):
        if value is None or type(value) is object:
            flow.raises("TypeError: a number is needed, not None")
        raise Uncompilable(f"a number is needed here, not {described(value)}")
    return value


def of_numbers(function: Callable[..., Any], flow: Flow, /, *given: Value) -> Value:
    if function is math.log and len(given) == 2:
        return flow.call(recipes.logarithm, *given)
    return apply(flow, function, *(number(flow, each) for each in given))


def of_arrays(function: Callable[..., Any], flow: Flow, /, *given: Value) -> Value:
    """One of NumPy's functions that works on each item. `function` may be the matching operator."""
    if len(given) > getattr(function, "nin", 2):
        raise Uncompilable("an array for the result cannot be compiled; assign it")
    return elementwise(
        flow, lambda *each: apply(flow, function, *(as_numpy(flow, e) for e in each)), *given
    )


def of_each(recipe: Value, flow: Flow, x: Value, /, *more: Value) -> Value:
    return elementwise(flow, lambda each: flow.call(recipe, as_numpy(flow, each), *more), x)


def conversion(kind: type, flow: Flow, value: Value = 0, /) -> Value:
    if kind is bool:
        return flag_value(operators.truth(flow, value))
    return (
        flow.attempt(kind, value)
        if type(value) is str
        else converted(flow, number(flow, value), kind)
    )


def absolute(flow: Flow, x: Value, /) -> Value:
    return of_arrays(np.abs, flow, x) if is_array(x) else of_numbers(abs, flow, x)


def round_(flow: Flow, x: Value, /, ndigits: Value = None) -> Value:
    places = constant(flow, ndigits, "the number of places")
    if not is_number(x := plain(x)) or np.bool_ in kinds_of(x):
        raise Uncompilable(f"round() of {described(x)} cannot be compiled; use np.round")
    if type(x) is not Number:
        return flow.attempt(round, x, places)
    return (
        whole_number(flow, x, "rint", INT)
        if places is None
        else rounded(flow, x, flow.attempt(operator.index, places))
    )


def numpy_round(flow: Flow, a: Value, decimals: Value = 0) -> Value:
    places = flow.attempt(operator.index, constant(flow, decimals, "the number of places"))

    def one(x: Value) -> Value:
        if kinds_of(x) & FLAGS:
            raise Uncompilable("rounding true or false cannot be compiled")
        return rounded(flow, x, places, True) if type(x) is Number else np.round(x, places)

    return elementwise(flow, one, a)


def extreme(function: Any, flow: Flow, /, *given: Value, **named: Value) -> Value:
    """`min` or `max`, which keeps the earlier of two unless the later is better."""
    if named or len(given) < 2 or not all(map(is_number, given)):
        return flow.call(recipes.smallest if function is min else recipes.largest, *given, **named)
    better = operator.lt if function is min else operator.gt
    return reduce(lambda best, x: flow.merged(holds(flow, better, x, best), x, best), given)


def range_(flow: Flow, /, *given: Value) -> Value:
    limits = [number(flow, each) for each in given]
    if Number not in map(type, limits):
        return flow.attempt(range, *limits)
    if len(limits) > 3 or any(kinds_of(each) - {int, np.int64, bool} for each in limits):
        raise Uncompilable("range needs whole numbers on every path; use int()")
    start, stop, step = (
        *([0] * (len(limits) == 1)),
        *(converted(flow, e, int) for e in limits),
        1,
    )[:3]
    flow.hand_back(holds(flow, operator.eq, step, 0))
    size = flow.call(recipes.steps_between, start, stop, step)
    return Counted(
        lambda: size,
        lambda turn: apply(flow, operator.add, start, apply(flow, operator.mul, turn, step)),
    )


def _by_position(flow: Flow, value: Value) -> Counted:
    if type(source := counted(flow, value)) is Generator:
        raise Uncompilable("a generator here cannot be compiled; make it a list")
    return source


def zip_(flow: Flow, /, *given: Value, strict: Value = False) -> Counted:
    sources = [_by_position(flow, each) for each in given]

    def size() -> Value:
        sizes = [each.length() for each in sources]
        for other in sizes[1:] if constant(flow, strict, "strict") else ():
            flow.hand_back(holds(flow, operator.ne, sizes[0], other))
        fixed = [each for each in sizes if type(each) is int]
        if strict and fixed:
            return min(fixed)
        return (
            flow.call(min, *sizes)
            if len(sizes) > 1
            else sum(fixed)
            if fixed or not sizes
            else sizes[0]
        )

    return Counted(size, lambda turn: tuple(each.item(turn) for each in sources), flow.cell(False))


def enumerate_(flow: Flow, iterable: Value, start: Value = 0) -> Counted:
    source, first = _by_position(flow, iterable), number(flow, start)
    if kinds_of(first) - {int, np.int64, bool}:
        raise Uncompilable("enumerate must start at a whole number")
    first = converted(flow, first, int)
    return Counted(
        source.length,
        lambda turn: (apply(flow, operator.add, first, turn), source.item(turn)),
        flow.cell(False),
    )


def reversed_(flow: Flow, sequence: Value, /) -> Counted:
    size, source = length(flow, sequence), _by_position(flow, sequence)
    last = apply(flow, operator.sub, size, 1)

    def unchanged() -> Value:
        flow.hand_back(holds(flow, operator.lt, source.length(), size))
        return size

    return Counted(
        unchanged, lambda turn: source.item(apply(flow, operator.sub, last, turn)), flow.cell(False)
    )


def next_(flow: Flow, items: Value, /, *default: Value) -> Value:
    if getattr(items, "used", None) is None:
        raise Uncompilable("next() compiles only for a generator")
    return flow.call(recipes.first, items, *default)


def list_(flow: Flow, items: Value = (), /) -> Value:
    return sequences.listed(flow, items)


def tuple_(flow: Flow, items: Value = (), /) -> Value:
    return tuple(fixed_items(flow, items))


def dict_(flow: Flow, items: Value = (), /, **named: Value) -> Table:
    pairs = content(flow, items) if type(items) is Table else fixed_items(flow, items)
    entries = [tuple(fixed_items(flow, each, 2)) for each in (*pairs, *named.items())]
    keyed = [(constant(flow, key, "a dict's key"), *value) for key, *value in entries]
    return Table(flow.cell(tuple(flow.attempt(dict, keyed).items())))


def types_of(value: Value) -> frozenset[type]:
    if is_number(value):
        return kinds_of(value)
    kinds = {List: list, Table: dict, Array: np.ndarray, Stretch: getattr(value, "flavour", None)}
    if isinstance(value, Unknown) and type(value) not in kinds:
        raise Uncompilable(f"the type of {described(value)} cannot be compiled")
    return frozenset({kinds.get(type(value)) or type(value)})


def is_instance(flow: Flow, value: Value, kinds: Value, /) -> bool:
    answers = {flow.attempt(issubclass, each, kinds) for each in types_of(value)}
    if len(answers) > 1:
        raise Uncompilable(
            "isinstance of a number whose type depends on the data cannot be compiled"
        )
    return answers.pop()


def folded(function: Callable[..., Any], flow: Flow, /, *given: Value, **named: Value) -> Value:
    """A function that compiles only if its arguments are known now."""
    what = f"what {getattr(function, '__name__', 'this')} is given"
    arguments = constant(flow, given, what)
    with np.errstate(all="ignore"):
        result = flow.attempt(
            function, *arguments, **{k: constant(flow, v, what) for k, v in named.items()}
        )
    return lifted(flow, result, shared=False)


def entries(part: Any, flow: Flow, table: Table, /) -> Counted:
    """A dict's keys, values or items, which follow the dict if it changes."""
    source = counted(flow, table)
    pick = operator.itemgetter(part)
    return Counted(
        source.length,
        lambda turn: sequences.picked(flow, list(map(pick, content(flow, table))), turn),
    )


def get(flow: Flow, table: Table, key: Value, default: Value = None, /) -> Value:
    return looked_up(flow, table, key, default)


def pop(flow: Flow, owner: Value, index: Value = -1, /) -> Value:
    place = position(flow, index, size := length(flow, owner), flags=True)
    found = sequences.item(flow, owner, place)
    if type(owner) is List and type(place) is int:
        held = content(flow, owner)
        flow.write(owner.cell, held[:place] + held[place + 1 :])
    elif type(owner) is Stretch and type(index) is int and index == -1:
        flow.write(owner.length, counter(flow, apply(flow, operator.sub, size, 1)))
    else:
        raise Uncompilable("pop at a position that depends on the data cannot be compiled")
    return found


def insert(flow: Flow, owner: Value, index: Value, value: Value, /) -> None:
    if type(owner) is not List:
        raise Uncompilable("insert into a list whose length depends on the data cannot be compiled")
    held = list(content(flow, owner))
    flow.attempt(held.insert, constant(flow, index, "the position"), value)
    flow.write(owner.cell, tuple(held))


def with_fields(flow: Flow, owner: Any, /, **named: Value) -> Value:
    if named.keys() - set(owner._fields):
        flow.raises("ValueError: the named tuple has no such field")
    return rebuilt(owner, [named.get(*each) for each in zip(owner._fields, owner, strict=True)])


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


def where(flow: Flow, condition: Value, x: Value, y: Value, /) -> Value:
    def one(flag: Value, yes: Value, no: Value) -> Value:
        kinds = arrays.common_kinds([kinds_of(yes), kinds_of(no)])
        return flow.merged(
            flow.node(flag, True), *(arrays.promoted(flow, e, kinds) for e in (yes, no))
        )

    return as_array(flow, elementwise(flow, one, condition, x, y))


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


def sorted_array(recipe: Value, flow: Flow, a: Value, /, axis: Value = -1) -> Value:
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


def hand_back(flow: Flow, flag: Value) -> None:
    flow.hand_back(operators.truth(flow, flag))


def decline(flow: Flow, reason: str) -> None:
    raise Uncompilable(reason)


def nought(flow: Flow, a: Value) -> Value:
    kinds = arrays.common_kinds([arrays.item_kinds(flow, a), INT])
    return arrays.promoted(flow, 0, kinds)


def like(flow: Flow, items: Value, model: Value) -> Value:
    kinds = arrays.item_kinds(flow, model)
    if type(items) is List:
        held = content(flow, items)
        return arrays.made_of(flow, held, len(held), kinds)
    return replace(items, flavour=np.ndarray, storage=replace(items.storage, kinds=kinds))


def typed_as(flow: Flow, mean: Value, items: Value) -> Value:
    buffer = items.storage if type(items) is Stretch else None
    every = (
        [buffer.kinds] if isinstance(buffer, Buffer) else list(map(kinds_of, content(flow, items)))
    )
    kinds = frozenset[type]().union(*every)
    if kinds - PYTHON - FLOAT64:
        raise Uncompilable(
            "statistics.mean of NumPy's whole numbers drops the fraction; use np.mean"
        )
    return Number(
        flow.node(mean),
        kinds
        if kinds == FLOAT64
        else kinds - {bool} | FLOAT | (INT if bool in kinds else kinds - FLAGS),
    )


def same(flow: Flow, one: Value, other: Value) -> Value:
    if is_array(one) or is_array(other):
        raise Uncompilable("comparing lists that hold arrays cannot be compiled")
    return flag_value(operators.same(flow, one, other))


def operation(function: Any, flow: Flow, /, *given: Value) -> Value:
    return operators.operate(flow, function, *given)
