"""The functions of Python that the compiler provides itself, with no recipe.

Each takes the flow, and then just those arguments of the real function that can be compiled.
"""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from itertools import islice
from typing import Any

import numpy as np

from mse.compiler import operators, recipes, sequences
from mse.compiler.arithmetic import (
    apply,
    converted,
    flag_value,
    holds,
    plain,
    rounded,
    whole_number,
)
from mse.compiler.arrays import constant, is_array, scalar
from mse.compiler.flow import Flow
from mse.compiler.known import lifted
from mse.compiler.sequences import content, counted, counter, described, fixed_items, length
from mse.compiler.source import Uncompilable
from mse.compiler.subscripts import looked_up, position
from mse.compiler.tree import TooLarge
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
        sequences.refuse_none(flow, value)
        raise Uncompilable(f"a number is needed here, not {described(value)}")
    return value


def of_numbers(function: Callable[..., Any], flow: Flow, /, *given: Value) -> Value:
    if function is math.log and len(given) == 2:
        return flow.call(recipes.logarithm, *given)
    return apply(flow, function, *(number(flow, each) for each in given))


def conversion(kind: type, flow: Flow, value: Value = 0, /) -> Value:
    if kind is bool:
        return flag_value(operators.truth(flow, value))
    return (
        flow.attempt(kind, value)
        if type(value) is str
        else converted(flow, number(flow, value), kind)
    )


def absolute(flow: Flow, x: Value, /) -> Value:
    return flow.call(np.abs, x) if is_array(x) else of_numbers(abs, flow, x)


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
        is_range=True,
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


def arranged(function: Any, flow: Flow, /, *given: Value) -> Counted:
    """`itertools.product` or `combinations`."""
    pools = [constant(flow, e, "the size") if is_number(e) else fixed_items(flow, e) for e in given]
    found = list(islice(flow.attempt(function, *pools), sequences.CAPACITY + 1))
    if len(found) > sequences.CAPACITY:
        raise TooLarge
    return Counted(lambda: len(found), partial(sequences.picked, flow, found), flow.cell(False))


def list_(flow: Flow, items: Value = (), /) -> Value:
    return sequences.listed(flow, items)


def tuple_(flow: Flow, items: Value = (), /) -> Value:
    return tuple(fixed_items(flow, items))


def dict_(flow: Flow, items: Value = (), /, **named: Value) -> Table:
    pairs = content(flow, items) if type(items) is Table else fixed_items(flow, items)
    entries = [tuple(fixed_items(flow, each, 2)) for each in (*pairs, *named.items())]
    keyed = [(constant(flow, key, "a dict's key"), *value) for key, *value in entries]
    return Table(flow.cell(tuple(flow.attempt(dict, keyed).items())))


def update(flow: Flow, table: Table, items: Value = (), /, **named: Value) -> None:
    entries = dict(content(flow, dict_(flow, items, **named)))
    flow.write(table.cell, tuple((dict(content(flow, table)) | entries).items()))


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


def hand_back(flow: Flow, flag: Value) -> None:
    flow.hand_back(operators.truth(flow, flag))


def decline(flow: Flow, reason: str) -> None:
    raise Uncompilable(reason)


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
