"""The allow-list: every function and method that compiles, and what stands in for it.

A step that calls anything else runs as plain Python. The manual's list is held to this one.
"""

import bisect
import builtins
import functools
import itertools
import math
import operator
import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mse.compiler import (
    algebra_recipes,
    maths,
    natives,
    numpy_natives,
    numpy_recipes,
    operators,
    recipes,
    sequences,
)
from mse.compiler.arrays import along
from mse.compiler.flow import Flow
from mse.compiler.subscripts import fill
from mse.compiler.values import Native, Value


def _native(function: Callable[..., Value], *first: Any) -> Native:
    return Native(partial(function, *first) if first else function)


def _each(function: Callable[..., Value], module: Any, names: str) -> dict[str, Native]:
    return {name: _native(function, getattr(module, name)) for name in names.split()}


def _finite(
    flow: Flow, x: Value, /, *, nan: Value = 0.0, posinf: Value = None, neginf: Value = None
) -> Value:
    return numpy_natives.of_each(numpy_recipes.finite, flow, x, nan, posinf, neginf)


def _appended(flow: Flow, arr: Value, values: Value) -> Value:
    parts = (flow.call(_flattened, each) for each in (arr, values))
    return flow.call(np.concatenate, tuple(parts))


def _flatten(flow: Flow, a: Value, /) -> Value:
    if len(numpy_natives.shape_of(flow, a)) == 1:
        return numpy_natives.array(flow, a)
    return numpy_natives.shuffled(np.ravel, flow, a)


def _size(flow: Flow, a: Value, /) -> Value:
    return flow.call(math.prod, numpy_natives.shape_of(flow, a))


def _clip_method(a: Any, min: Any = None, max: Any = None) -> Any:
    return np.clip(a, min, max)


def _square(x: Any, /) -> Any:
    return np.multiply(x, x)


def _all_close(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> bool:
    return bool(np.all(np.isclose(a, b, rtol, atol)))


_flattened = _native(_flatten)
_ELEMENTARY = "exp expm1 log log10 log1p log2 sqrt fabs floor ceil trunc sin cos tan sinh cosh tanh"
_ELEMENTARY += " isnan isinf isfinite copysign"
_ALONG = {
    "sum": numpy_recipes.total,
    "prod": numpy_recipes.product,
    "mean": numpy_recipes.mean,
    "min": numpy_recipes.least,
    "max": numpy_recipes.greatest,
    "argmin": numpy_recipes.where_least,
    "argmax": numpy_recipes.where_greatest,
    "any": numpy_recipes.any_true,
    "all": numpy_recipes.all_true,
    "cumsum": numpy_recipes.running_total,
    "cumprod": numpy_recipes.running_product,
}
_ALONG_AS_FUNCTIONS = {
    "amin": numpy_recipes.least,
    "amax": numpy_recipes.greatest,
    "ptp": numpy_recipes.span,
    "median": numpy_recipes.median,
    "count_nonzero": numpy_recipes.count_true,
    "nansum": numpy_recipes.total_without_nan,
    "nanmean": numpy_recipes.mean_without_nan,
    "nanmin": numpy_recipes.without_nan(numpy_recipes.least),
    "nanmax": numpy_recipes.without_nan(numpy_recipes.greatest),
    "nanmedian": numpy_recipes.without_nan(numpy_recipes.median),
}
_STATISTICS = {name: _native(numpy_natives.reduction, each) for name, each in _ALONG.items()}
_WITH_ARGUMENTS: dict[str, tuple[Any, Value]] = {
    "std": (numpy_natives.spread, numpy_recipes.deviation),
    "var": (numpy_natives.spread, numpy_recipes.variance),
    "quantile": (numpy_natives.ranked, numpy_recipes.quantile),
    "percentile": (numpy_natives.ranked, numpy_recipes.percentile),
}
_UFUNCS = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "floor_divide": operator.floordiv,
    "mod": operator.mod,
    "power": operator.pow,
    "equal": operator.eq,
}

# These are worked out at once, by the real function, if their arguments are constants.
_PURE: dict[Any, dict[str, Value]] = {
    math: {
        **_each(natives.of_numbers, math, f"{_ELEMENTARY} asin acos atan atan2 pow erf erfc"),
        **_each(natives.folded, math, "nextafter factorial comb gamma lgamma"),
        "fsum": recipes.exact_total,
        "prod": recipes.product,
        "isclose": recipes.is_close,
    },
    statistics: {
        "mean": recipes.exact_mean,
        "fmean": recipes.real_mean,
        "median": recipes.middle,
        "stdev": recipes.sample_sd,
        "pstdev": recipes.population_sd,
        "variance": recipes.sample_variance,
        "geometric_mean": recipes.geometric_mean,
        "linear_regression": recipes.regression,
    },
    np: {
        **_each(
            numpy_natives.of_arrays, np, f"{_ELEMENTARY} abs rint arcsin arccos arctan arctan2"
        ),
        **_each(numpy_natives.of_arrays, np, "minimum maximum fmin fmax"),
        **{name: _native(numpy_natives.of_arrays, each) for name, each in _UFUNCS.items()},
        **{
            name: _native(numpy_natives.reduction, each)
            for name, each in _ALONG_AS_FUNCTIONS.items()
        },
        **_STATISTICS,
        **_each(natives.folded, np, "linspace eye identity"),
        **_each(numpy_natives.shuffled, np, "roll tile repeat delete"),
        "logical_and": _native(numpy_natives.logical, operator.and_),
        "logical_or": _native(numpy_natives.logical, operator.or_),
        "logical_not": _native(numpy_natives.logical, operator.invert),
        "square": _square,
        "sign": _native(numpy_natives.of_each, numpy_recipes.sign),
        "nan_to_num": _native(_finite),
        **dict.fromkeys(("round", "around"), _native(numpy_natives.numpy_round)),
        "select": numpy_recipes.selected,
        "nonzero": numpy_recipes.places_by_axis,
        "flatnonzero": _native(lambda flow, a: along(flow, numpy_recipes.places_true, a, None)),
        "where": _native(numpy_natives.where),
        "clip": numpy_recipes.clipped,
        "isclose": numpy_recipes.close,
        "allclose": _all_close,
        **{name: _native(*each) for name, each in _WITH_ARGUMENTS.items()},
        **{
            f"nan{name}": _native(native, numpy_recipes.without_nan(recipe))
            for name, (native, recipe) in _WITH_ARGUMENTS.items()
        },
        "sort": _native(numpy_natives.along_rows, numpy_recipes.in_order),
        "argsort": _native(numpy_natives.along_rows, numpy_recipes.order),
        "average": numpy_recipes.average,
        "diff": _native(numpy_natives.differences, numpy_recipes.differences),
        "interp": numpy_recipes.interpolated,
        "searchsorted": numpy_recipes.place_in_order,
        "digitize": numpy_recipes.bin_of,
        "convolve": algebra_recipes.convolved,
        "cov": algebra_recipes.covariance,
        "dot": algebra_recipes.multiplied,
        "matmul": algebra_recipes.multiplied,
        "outer": algebra_recipes.outer,
        "trace": algebra_recipes.trace,
        "polyfit": algebra_recipes.polynomial_fit,
        "polyval": algebra_recipes.polynomial_value,
        "corrcoef": algebra_recipes.correlation,
    },
    np.linalg: {
        **_each(natives.folded, np.linalg, "cholesky"),
        "inv": algebra_recipes.inverse,
        "solve": algebra_recipes.solved,
        "det": algebra_recipes.determinant,
        "norm": algebra_recipes.norm,
        "lstsq": algebra_recipes.least_squares,
    },
}
_OTHER: dict[Any, dict[str, Value]] = {
    builtins: {
        **_each(natives.conversion, builtins, "bool int float"),
        **_each(natives.extreme, builtins, "min max"),
        **_each(natives.folded, builtins, "str"),
        "abs": _native(natives.absolute),
        "round": _native(natives.round_),
        "pow": _native(natives.operation, operator.pow),
        "divmod": recipes.quotient_and_remainder,
        "len": _native(sequences.length),
        "sum": recipes.total,
        "any": recipes.any_true,
        "all": recipes.all_true,
        "sorted": recipes.in_sorted_order,
        "range": _native(natives.range_),
        "zip": _native(natives.zip_),
        "enumerate": _native(natives.enumerate_),
        "reversed": _native(natives.reversed_),
        "map": recipes.mapped,
        "filter": recipes.filtered,
        "next": _native(natives.next_),
        "list": _native(natives.list_),
        "tuple": _native(natives.tuple_),
        "dict": _native(natives.dict_),
    },
    bisect: {
        "bisect_left": recipes.place_before,
        **dict.fromkeys(("bisect", "bisect_right"), recipes.place_after),
    },
    functools: {"reduce": recipes.reduced},
    itertools: {
        "pairwise": recipes.neighbours,
        **_each(natives.arranged, itertools, "product combinations"),
    },
    np: {
        **_each(natives.conversion, np, "float64 int64 bool_"),
        **_each(numpy_natives.viewed, np, "reshape ravel transpose flip"),
        **{
            name: _native(numpy_natives.stacked, getattr(np, name), recipe)
            for names, recipe in (
                ("concatenate hstack", numpy_recipes.joined),
                ("vstack stack column_stack", None),
            )
            for name in names.split()
        },
        "array": _native(numpy_natives.array),
        "copy": _native(numpy_natives.array),
        "asarray": _native(numpy_natives.asarray),
        "zeros": _native(numpy_natives.uniform, 0),
        "empty": _native(numpy_natives.uniform, 0),
        "ones": _native(numpy_natives.uniform, 1),
        "full": _native(numpy_natives.full),
        "zeros_like": _native(numpy_natives.uniform_like, 0),
        "empty_like": _native(numpy_natives.uniform_like, 0),
        "ones_like": _native(numpy_natives.uniform_like, 1),
        "full_like": _native(numpy_natives.full_like),
        "arange": _native(numpy_natives.arange),
        "append": _native(_appended),
        "diag": algebra_recipes.diagonal,
        "shape": _native(numpy_natives.shape_of),
        "ndim": _native(lambda flow, a: len(numpy_natives.shape_of(flow, a))),
        "size": _native(_size),
    },
}
_OURS: dict[Any, Value] = {
    maths.normal_quantile: _native(natives.of_numbers, maths.normal_quantile),
    **{
        getattr(recipes, name): _native(getattr(natives, name))
        for name in ("hand_back", "decline", "typed_as", "same")
    },
    recipes.nought: _native(numpy_natives.nought),
    recipes.like: _native(numpy_natives.like),
    **{
        each: _native(natives.operation, each)
        for each in (operator.lt, operator.le, operator.gt, operator.ge)
    },
}

ARRAY_ATTRIBUTES = {name: _OTHER[np][name] for name in ("shape", "ndim", "size")}
ARRAY_ATTRIBUTES["T"] = _OTHER[np]["transpose"]
METHODS: dict[type, dict[str, Value]] = {
    np.ndarray: {
        **_STATISTICS,
        **{name: _OTHER[np][name] for name in ("copy", "ravel", "transpose")},
        **{name: _PURE[np][name] for name in ("round", "dot", "std", "var", "argsort")},
        "reshape": _native(numpy_natives.viewed, np.ndarray.reshape),
        "flatten": _flattened,
        "astype": _native(numpy_natives.array),
        "clip": _clip_method,
        "tolist": _native(numpy_natives.as_list),
        "item": _native(numpy_natives.as_python),
        "fill": _native(lambda flow, a, value: fill(flow, a, natives.number(flow, value))),
        "sort": _native(numpy_natives.sort_in_place),
    },
    list: {
        "append": _native(sequences.append),
        "extend": _native(operators.extend),
        "insert": _native(natives.insert),
        "pop": _native(natives.pop),
        "copy": _native(natives.list_),
        "sort": recipes.sort,
        "reverse": recipes.reverse,
        "index": recipes.position_of,
        "count": recipes.count_of,
    },
    tuple: {
        "index": recipes.position_of,
        "count": recipes.count_of,
        "_replace": _native(natives.with_fields),
    },
    dict: {
        "get": _native(natives.get),
        "keys": _native(natives.entries, 0),
        "values": _native(natives.entries, 1),
        "items": _native(natives.entries, slice(None)),
        "copy": _native(natives.dict_),
        "update": _native(natives.update),
    },
}
# The translation provides these itself, since they look at the component.
REFLECTIONS = (super, getattr, hasattr, setattr, isinstance)

_PREFIXES = {builtins: "", np: "np.", np.linalg: "np.linalg."}
NAMES = {
    _PREFIXES.get(module, f"{module.__name__}.") + name: getattr(module, name)
    for group in (_PURE, _OTHER)
    for module, functions in group.items()
    for name in functions
} | {each.__name__: each for each in REFLECTIONS}
_STAND_INS = {
    id(getattr(module, name)): (stand_in, group is _PURE)
    for group in (_PURE, _OTHER)
    for module, functions in group.items()
    for name, stand_in in functions.items()
} | {id(function): (stand_in, False) for function, stand_in in _OURS.items()}

# What to write instead of some things that do not compile.
INSTEAD = {
    "print": "remove it, or see the numbers with mse explain",
    "linregress": "np.polyfit(x, y, 1) compiles",
    "gmean": "np.exp(np.log(x).mean()) compiles",
    "ppf": "mse.compiler.normal_quantile compiles",
    "cdf": "math.erf compiles",
    "pinv": "np.linalg.inv and np.linalg.lstsq compile",
    "poly1d": "np.polyval compiles",
    "gradient": "np.diff compiles",
    "expit": "1 / (1 + np.exp(-x)) compiles",
    "accumulate": "np.cumsum or a loop compiles",
    "einsum": "@ and np.sum compile",
    "loadtxt": "read the file outside the step",
    "read_csv": "read the file into a dict or an array, outside the step",
    "isin": "`in` compiles",
    "SimpleNamespace": "a dict or a NamedTuple compiles",
    "vectorize": "a comprehension compiles",
    "_lru_cache_wrapper": "it compiles without its cache",
    "deque": "keep recent numbers in memory(size=...)",
    "set": "a list or a tuple compiles",
    "pandas": "turn the table into a dict or an array, outside the step",
}


def stand_in(function: Any) -> tuple[Value, bool] | None:
    """What is translated in place of a function, and whether it can be worked out at once."""
    return _STAND_INS.get(id(function))
