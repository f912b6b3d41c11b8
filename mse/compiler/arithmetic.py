"""Operations on single numbers, with the meaning that they have in Python and NumPy.

The type of a result is found by asking Python, for every type that the operands may have. Where
Python would raise an error or need more than a real, the replicate is handed back to it.
"""

import math
import operator
import warnings
from collections.abc import Callable
from enum import Enum
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from mse.compiler.flow import Flow
from mse.compiler.source import Uncompilable
from mse.compiler.tree import FALSE, TRUE, Node
from mse.compiler.values import (
    BOOL,
    EXACT,
    FLAGS,
    INT,
    KINDS,
    PYTHON,
    REALS,
    WHOLES,
    Kinds,
    Number,
    Value,
    is_number,
    kinds_of,
    largest_of,
)

_ORDER = {
    operator.lt: ("<", 1),
    operator.le: ("<=", 1),
    operator.gt: ("<", -1),
    operator.ge: ("<=", -1),
    operator.eq: ("==", 1),
    operator.ne: ("!=", 1),
}
_SIMPLE = {operator.add: "+", operator.sub: "-", operator.mul: "*"}
# NumPy's names for the C library's functions, where they differ from those of `math`.
_IN_C = {"arctan": "atan", "arcsin": "asin", "arccos": "acos", "arctan2": "atan2", "fabs": "abs"}
_IN_C["absolute"] = "abs"
_OWN = (
    "exp",
    "log",
    "sqrt",
    "abs",
    "floor",
    "ceil",
    "trunc",
    "rint",
    "copysign",
    "normal_quantile",
)


def plain(value: Value) -> Value:
    """An enum that is also a number, as that number."""
    return value.real if isinstance(value, Enum) and isinstance(value, int | float) else value


@cache
def _result_kinds(function: Callable[..., Any], *operands: Kinds) -> Kinds | None:
    """The types that `function` may give, or None if it takes none of these."""
    found: set[type | None] = set()
    for kinds in product(*operands):
        try:
            with warnings.catch_warnings(action="ignore"):
                found.add(type(function(*(kind(1) for kind in kinds))))
        except TypeError:
            found.add(None)
    if found != {None} and not found <= KINDS:
        name = function.__name__.strip("_")
        raise Uncompilable(f"`{name}` of a NumPy true or false cannot be compiled; use float()")
    return None if found == {None} else frozenset(filter(None, found))


def result_kinds(flow: Flow, function: Callable[..., Any], *operands: Kinds) -> Kinds:
    kinds = _result_kinds(function, *operands)
    return kinds or flow.raises(f"TypeError: {function.__name__} does not take these numbers")


def apply(flow: Flow, function: Callable[..., Any], *given: Value) -> Value:
    """An operator, or a function of `math` or NumPy, on numbers."""
    numbers = [plain(each) for each in given]
    if Number not in map(type, numbers):
        with np.errstate(all="ignore"):
            result = flow.attempt(function, *numbers)
        if not is_number(result):
            raise Uncompilable(f"a {type(result).__name__} cannot be compiled")
        return result
    kinds = result_kinds(flow, function, *map(kinds_of, numbers))
    if function in (operator.and_, operator.or_, operator.xor, operator.invert):
        return _logical(flow, function, kinds, numbers)
    nodes = [flow.node(each) for each in numbers]
    if function in _ORDER:
        symbol, order = _ORDER[function]
        return Number(flow.tree.pure(symbol, *nodes[::order]), kinds)
    if function in _SIMPLE:
        return _simple(flow, function, kinds, numbers)
    if function is operator.truediv:
        if kinds & PYTHON:
            flow.hand_back(_is_zero(flow, numbers[1]))
        return Number(flow.tree.pure("/", *nodes), kinds)
    if function in (operator.floordiv, operator.mod):
        return _divided(flow, function, kinds, numbers)
    if function in (operator.pow, math.pow):
        return _power(flow, kinds, *numbers)
    return _named(flow, function, kinds, numbers)


def _is_zero(flow: Flow, number: Value) -> Node:
    return flow.tree.negated(flow.node(number, flag=True))


def beyond(flow: Flow, node: Node, limit: float = math.inf) -> Node:
    """Whether a real is NaN, or not smaller than the limit."""
    tree = flow.tree
    return tree.negated(tree.pure("<", tree.pure("abs", node), tree.constant(limit)))


def _whole(flow: Flow, node: Node, kinds: Kinds, largest: float) -> Number:
    """A result that may be a whole number, which has no -0 and must stay exact."""
    if kinds & WHOLES and largest >= EXACT:
        tree = flow.tree
        size = tree.pure("abs", node)
        large = tree.pure("<=", tree.constant(EXACT), size)
        finite = tree.pure("<", size, tree.constant(math.inf)) if kinds & REALS else TRUE
        flow.hand_back(tree.all_of(large, finite))
    if kinds <= WHOLES and node.operation not in ("+", "-"):
        node = flow.tree.pure("+", node, flow.tree.constant(0))
    return Number(node, kinds, min(largest, EXACT))


def _simple(flow: Flow, function: Any, kinds: Kinds, numbers: list[Value]) -> Number:
    if kinds <= FLAGS:  # NumPy adds flags with `or`, and multiplies them with `and`
        combine = flow.tree.any_of if function is operator.add else flow.tree.all_of
        return Number(combine(*(flow.node(each, True) for each in numbers)), kinds)
    if kinds & FLAGS and function is operator.add:
        raise Uncompilable("adding what may be NumPy's true or false cannot be compiled; use int()")
    sizes = list(map(largest_of, numbers))
    node = flow.tree.pure(_SIMPLE[function], *map(flow.node, numbers))
    return _whole(flow, node, kinds, math.prod(sizes) if function is operator.mul else sum(sizes))


def _logical(flow: Flow, function: Any, kinds: Kinds, numbers: list[Value]) -> Value:
    if function is operator.invert and not any(kinds_of(each) - PYTHON for each in numbers):
        return apply(flow, operator.sub, -1, *numbers)
    if not kinds <= FLAGS:
        raise Uncompilable("&, |, ^ and ~ compile only for true and false; use and, or and not")
    tree, flags = flow.tree, [flow.node(each, True) for each in numbers]
    if function is operator.xor:
        return Number(tree.select(flags[0], tree.negated(flags[1]), flags[1]), kinds)
    ways = {operator.and_: tree.all_of, operator.or_: tree.any_of, operator.invert: tree.negated}
    return Number(ways[function](*flags), kinds)  # type: ignore[operator]


def _divided(flow: Flow, function: Any, kinds: Kinds, numbers: list[Value]) -> Number:
    """Division that rounds down. The remainder is exact, and has the sign of the divisor."""
    tree, (top, bottom) = flow.tree, map(flow.node, numbers)
    flow.hand_back(_is_zero(flow, numbers[1]))
    quotient = tree.pure("floor", tree.pure("/", top, bottom))
    if kinds & REALS:
        flow.hand_back(tree.any_of(beyond(flow, quotient, 2.0**50), beyond(flow, bottom)))
        # Rounding may have carried the quotient up to a whole number that it does not reach.
        left = tree.pure("fma", tree.pure("negative", quotient), bottom, top)
        signed = tree.pure("*", left, tree.pure("copysign", tree.constant(1), bottom))
        over = tree.pure("<", signed, tree.constant(0))
        quotient = tree.select(over, tree.pure("-", quotient, tree.constant(1)), quotient)
    if function is operator.floordiv:
        return _whole(flow, quotient, kinds, min(largest_of(numbers[0]), EXACT - 1))
    left = tree.pure("fma", tree.pure("negative", quotient), bottom, top)
    left = tree.pure("copysign", left, bottom)
    return _whole(flow, left, kinds, min(largest_of(numbers[1]), EXACT - 1))


def _power(flow: Flow, kinds: Kinds, base: Value, exponent: Value) -> Number:
    tree, root, times = flow.tree, flow.node(base), flow.node(exponent)
    known = None if type(exponent) is Number else float(exponent)
    if kinds & WHOLES and not (known is not None and known >= 0):
        if np.int64 in kinds:
            flow.hand_back(tree.pure("<", times, tree.constant(0)))
        if int in kinds:
            kinds = (kinds if known is None else kinds - INT) | {float}
    if known in (1, 2, 3, 4):
        square = tree.pure("*", root, root)
        node = root if known == 1 else square
        node = node if known <= 2 else tree.pure("*", square, root if known == 3 else square)
    elif known == 0.5:
        flow.hand_back(tree.pure("==", root, tree.constant(-math.inf)))
        node = tree.pure("sqrt", tree.pure("+", root, tree.constant(0)))
    else:
        node = tree.pure("c", root, times, detail="pow")
    if kinds & PYTHON and known in (2, 4):
        flow.hand_back(tree.pure("==", node, tree.constant(math.inf)))
    elif kinds & PYTHON:
        _hand_back_errors(flow, node, root, times)
    return _whole(flow, node, kinds, EXACT)


def _hand_back_errors(flow: Flow, result: Node, *given: Node) -> None:
    """Python raises an error where it would give infinity, or a NaN that it was not given."""
    numbers = (flow.tree.pure("==", each, each) for each in given if each.operation != "constant")
    flow.hand_back(flow.tree.all_of(beyond(flow, result), *numbers))


def _named(flow: Flow, function: Any, kinds: Kinds, numbers: list[Value]) -> Value:
    tree, name = flow.tree, _IN_C.get(function.__name__, function.__name__)
    nodes, largest = list(map(flow.node, numbers)), min(max(map(largest_of, numbers)), EXACT - 1)
    if name in ("isnan", "isinf", "isfinite"):
        infinite = tree.pure("==", tree.pure("abs", *nodes), tree.constant(math.inf))
        tests = {"isnan": tree.pure("!=", *nodes, *nodes), "isinf": infinite}
        return Number(tests.get(name) or tree.negated(beyond(flow, nodes[0])), kinds)
    if name in ("minimum", "maximum", "fmin", "fmax"):
        return _held(flow, _extreme(flow, name, *nodes), kinds, largest)
    if name in ("neg", "pos"):
        return _whole(
            flow, tree.pure("negative", *nodes) if name == "neg" else nodes[0], kinds, largest
        )
    if kinds <= WHOLES and name != "abs":
        return whole_number(flow, numbers[0], name, kinds)
    node = tree.pure(name, *nodes) if name in _OWN else tree.pure("c", *nodes, detail=name)
    if getattr(math, function.__name__, None) is function:
        if name == "exp":
            flow.hand_back(tree.pure("<", tree.constant(709), nodes[0]))
        elif name in ("log", "sqrt"):
            flow.hand_back(tree.pure("<=" if name == "log" else "<", nodes[0], tree.constant(0)))
        elif name not in _OWN:
            _hand_back_errors(flow, node, *nodes)
    return _held(flow, node, kinds, largest if name == "abs" else EXACT)


def _extreme(flow: Flow, name: str, one: Node, other: Node) -> Node:
    """`minimum` keeps a NaN, and `fmin` drops it. With a constant, each is one instruction."""
    tree, drops = flow.tree, name.startswith("f")
    if (one if drops else other).operation in ("constant", "value"):
        one, other = other, one
    better = tree.pure("<", *((one, other) if "min" in name else (other, one)))
    missing = other if drops else one
    if missing.operation != "constant" or "nan" in missing.detail:
        better = tree.any_of(better, tree.pure("!=", missing, missing))
    return tree.select(better, one, other)


def _held(flow: Flow, node: Node, kinds: Kinds, largest: float) -> Number:
    number = Number(node, kinds, largest)
    return Number(flow.node(number, True), kinds) if kinds <= FLAGS else number


def whole_number(flow: Flow, number: Number, rounding: str, kinds: Kinds) -> Number:
    if not number.kinds & REALS:
        return Number(flow.node(number), kinds, largest_of(number))
    flow.hand_back(beyond(flow, number.node, EXACT))
    return _whole(flow, flow.tree.pure(rounding, number.node), kinds, EXACT - 1)


def converted(flow: Flow, number: Value, kind: type) -> Value:
    """What `kind(number)` gives."""
    number, kinds = plain(number), frozenset({kind})
    if type(number) is not Number:
        return number if type(number) is kind else flow.attempt(kind, number)
    if number.kinds == kinds:
        return number
    if kind in WHOLES:
        return whole_number(flow, number, "trunc", kinds)
    return Number(flow.node(number, kind in FLAGS), kinds)


def rounded(flow: Flow, number: Number, places: int, as_numpy: bool = False) -> Number:
    """Python settles a tie by the exact value, and NumPy by the scaled one."""
    tree, scale = flow.tree, flow.tree.constant(10 ** abs(places))
    if abs(places) > 15:
        raise Uncompilable("rounding to so many places cannot be compiled")
    kinds = result_kinds(flow, np.round if as_numpy else _to_a_place, number.kinds)
    real = flow.node(number)
    scaled = tree.pure("*" if places >= 0 else "/", real, scale)
    flow.hand_back(tree.all_of(beyond(flow, scaled, 2.0**50), tree.pure("==", real, real)))
    whole = tree.pure("rint", scaled)
    if kinds & PYTHON and places:
        half = tree.pure("abs", tree.pure("-", scaled, whole))
        one, other = (real, scaled) if places > 0 else (scaled, real)
        error = tree.pure("fma", one, scale, tree.pure("negative", other))
        inexact = tree.pure("!=", error, tree.constant(0))
        flow.hand_back(tree.all_of(tree.pure("==", half, tree.constant(0.5)), inexact))
    return _whole(flow, tree.pure("/" if places >= 0 else "*", whole, scale), kinds, EXACT)


def _to_a_place(number: float) -> float:
    return round(number, 1)


def flag_value(flag: Node, kinds: Kinds = BOOL) -> Value:
    """A flag as true or false, known if it can be."""
    return next(iter(kinds))(flag is TRUE) if flag in (TRUE, FALSE) else Number(flag, kinds)


def holds(flow: Flow, function: Callable[..., Any], one: Value, other: Value) -> Node:
    """A comparison of two numbers, as a flag."""
    return flow.node(apply(flow, function, one, other), flag=True)
