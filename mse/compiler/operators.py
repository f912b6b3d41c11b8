"""Python's operators on any values: truth, comparison, arithmetic, and their in-place forms."""

import ast
import operator
from collections.abc import Callable
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from mse.compiler import recipes
from mse.compiler.arithmetic import apply, flag_value, holds, plain
from mse.compiler.arrays import elementwise, is_array, is_sequence, scalar
from mse.compiler.flow import Flow
from mse.compiler.known import SIMPLE, NotKnown, known, lifted
from mse.compiler.sequences import (
    append,
    content,
    described,
    flat,
    iterate,
    length,
    listed,
    new_list,
)
from mse.compiler.source import Uncompilable
from mse.compiler.tree import FALSE, TRUE, Node
from mse.compiler.values import (
    BOOL,
    FLAGS,
    PYTHON,
    REALS,
    Array,
    Bound,
    Closure,
    List,
    Number,
    Part,
    Stretch,
    Table,
    Unknown,
    Value,
    is_number,
    kinds_of,
)
from mse.errors import MseError

OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.MatMult: operator.matmul,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: operator.invert,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


def flavour(value: Value) -> type | None:
    """Whether a value is a list or a tuple."""
    if type(value) is Stretch and value.flavour is not np.ndarray:
        return value.flavour
    return list if type(value) is List else tuple if isinstance(value, tuple) else None


def truth(flow: Flow, value: Value) -> Node:
    return flow.node(flow.each(lambda each: flag_value(_truth(flow, each)), value), flag=True)


def _truth(flow: Flow, value: Value) -> Node:
    if is_number(value):
        return flow.node(value, flag=True)
    if flavour(value) or type(value) is Table or getattr(value, "is_parameter", None) is True:
        return holds(flow, operator.gt, length(flow, value), 0)
    if type(value) is Array:
        if value.positions.size != 1:
            flow.raises("ValueError: the truth of an array is ambiguous; use .any() or .all()")
        return flow.node(flat(flow, value)[0], flag=True)
    if type(value) in (Part, Closure, Bound):
        return TRUE
    if isinstance(value, (*SIMPLE, set, FunctionType, ModuleType)):
        return TRUE if value else FALSE
    raise Uncompilable(f"the truth of {described(value)} cannot be compiled")


def operate(flow: Flow, function: Callable[..., Any], *operands: Value) -> Value:
    if all(map(is_number, operands)):
        return apply(flow, function, *operands)
    return flow.each_afresh(partial(_operate, flow, function), *operands)


def _operate(flow: Flow, function: Callable[..., Any], *operands: Value) -> Value:
    if all(is_number(plain(each)) for each in operands):
        return apply(flow, function, *operands)
    if function is operator.matmul and any(map(is_array, operands)):
        return flow.call(np.matmul, *operands)
    if any(map(is_array, operands)):
        _refuse_a_join(function, operands)
        return elementwise(flow, partial(apply, flow, function), *operands)
    if any(is_number(each) and kinds_of(each) - PYTHON for each in operands) and any(
        map(is_sequence, operands)
    ):
        raise Uncompilable("a NumPy number with a list cannot be compiled; make the list an array")
    if function in (operator.eq, operator.ne):
        flag = _equal(flow, *operands)
        return flag_value(flag if function is operator.eq else flow.tree.negated(flag))
    if any(map(flavour, operands)) and function in (operator.add, operator.mul):
        return _joined(flow, function, *operands)
    if all(isinstance(each, SIMPLE) or type(each) in (int, float, bool) for each in operands):
        return flow.attempt(function, *operands)
    if all(isinstance(each, tuple) for each in operands) and len(operands) == 2:
        if function in (operator.lt, operator.le, operator.gt, operator.ge):
            return flow.call(recipes.in_order, function, *operands)
    elif any(each is None or type(each) is object for each in operands):
        flow.raises("TypeError: it does arithmetic on None")
    what = " and ".join(map(described, operands))
    raise Uncompilable(f"`{function.__name__.strip('_')}` of {what} cannot be compiled")


def _refuse_a_join(function: Callable[..., Any], operands: tuple[Value, ...]) -> None:
    names = [each.name for each in operands if type(each) is Array and each.name]
    if function is operator.add and names and any(map(flavour, operands)):
        raise MseError(
            f"{names[0]} is a NumPy array, so + with a list or tuple would add rather than join; "
            "write [*numbers, more] to join, or np.array([...]) to add"
        )


def _joined(flow: Flow, function: Callable[..., Any], one: Value, other: Value) -> Value:
    """Lists or tuples, added or repeated."""
    if function is operator.mul and not flavour(one):
        one, other = other, one
    times = flow.settled(plain(other)) if function is operator.mul else None
    if times is None and flavour(one) is not flavour(other):
        flow.raises("TypeError: only a list can be added to a list, and a tuple to a tuple")
    if times is not None and not (is_number(times) and kinds_of(times) <= {int, bool}):
        raise Uncompilable("a list can be repeated only a whole number of times; use np.array")
    if not any(type(each) in (Stretch, Number) for each in (one, other)):
        held = [content(flow, each) if type(each) is List else each for each in (one, other)]
        items = function(tuple(held[0]), held[1] if times is None else min(times, 100_000))
        return items if flavour(one) is tuple else new_list(flow, items)
    if flavour(one) is tuple:
        raise Uncompilable("a tuple whose length depends on the data cannot be compiled")
    made = new_list(flow, growing=True)
    parts = (one, other) if times is None else flow.call(range, times)
    iterate(flow, parts, lambda part: extend(flow, made, part if times is None else one))
    return made


def extend(flow: Flow, owner: List | Stretch, more: Value) -> None:
    def add_each(items: Value) -> None:
        items = listed(flow, items) if items is owner else items
        iterate(flow, items, lambda each: append(flow, owner, each))

    flow.each(add_each, more)


def _equal(flow: Flow, one: Value, other: Value) -> Node:
    """`==` of anything but arrays and numbers."""
    if flavour(one) and flavour(one) is flavour(other):
        return truth(flow, flow.call(recipes.all_equal, one, other))
    if isinstance(one, SIMPLE) and isinstance(other, SIMPLE):
        return TRUE if one == other else FALSE
    if all(
        isinstance(e, SIMPLE) or is_number(e) or flavour(e) or type(e) is object
        for e in (one, other)
    ):
        return TRUE if one is other else FALSE
    raise Uncompilable(f"comparing {described(one)} with {described(other)} cannot be compiled")


def same(flow: Flow, one: Value, other: Value) -> Node:
    """Equality within a container, where a NaN equals the very same NaN. Python judges those."""
    for each in (one, other):
        if is_number(each) and kinds_of(each) & REALS:
            flow.hand_back(holds(flow, operator.ne, each, each))
    return truth(flow, operate(flow, operator.eq, one, other))


def contains(flow: Flow, container: Value, wanted: Value) -> Value:
    if type(container) is str and type(wanted) is str:
        return wanted in container
    if is_array(container):
        matches = operate(flow, operator.eq, container, wanted)
        return flag_value(truth(flow, flow.call(np.any, matches)))
    if type(container) is range and container.step == 1 and is_number(wanted):
        return flow.call(recipes.within, wanted, container.start, container.stop)
    if type(container) is str or (type(container) in (Table, set) and flavour(wanted) is list):
        flow.raises("TypeError: it looks for the wrong kind of thing")
    if type(container) is Table and is_array(wanted):
        flow.raises("TypeError: an array cannot be a key")
    is_set = isinstance(container, set | frozenset)
    items = lifted(flow, tuple(sorted(container, key=repr))) if is_set else container
    return flow.call(recipes.among, wanted, items)


def identical(flow: Flow, one: Value, other: Value) -> Value:
    """`is`, wherever Python defines its answer."""
    for this, that in ((one, other), (other, one)):
        if (
            type(this) is Number
            and type(that) is bool
            and (this.kinds == BOOL or bool not in this.kinds)
        ):
            flag = flow.node(this, True) if bool in this.kinds else None
            return False if flag is None else flag_value(flag if that else flow.tree.negated(flag))
        if (
            that is None
            or type(that) is object
            or (isinstance(that, SIMPLE) and type(that) not in (str, bytes, range))
        ):
            return this is that
    if type(one) in FLAGS and not isinstance(other, Unknown):
        return one is other
    if type(one) is type(other) is Part:
        return bool(one == other)
    if isinstance(one, FunctionType) or isinstance(other, FunctionType):
        return one is other
    raise Uncompilable("`is` compiles only with None, True, False and enums; use ==")


def formatted(flow: Flow, value: Value, what: str) -> Any:
    """A value that is to become text."""
    try:
        return known(flow, scalar(flow, value), insist=True)
    except NotKnown:
        raise Uncompilable(
            f"{what} cannot be compiled unless it is the same in every replicate"
        ) from None
