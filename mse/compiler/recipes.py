"""Python's and NumPy's functions, written out in the Python that compiles.

The compiler translates one of these where a step calls the function that `allowed` pairs it with.
An argument that a recipe does not take leaves the step as plain Python.
"""

import math
import statistics
from collections.abc import Callable
from typing import Any

import numpy as np

_NONE = object()
_LINE: Any = type(statistics.linear_regression([0, 1], [0, 1]))


# The compiler provides these six itself.


def hand_back(flag: Any) -> None:
    """Leave the replicate to Python if the flag holds: for an error, or for a hard case."""


def decline(reason: str) -> None:
    """Leave the whole step to Python."""


def nought(array: Any) -> Any:
    """Zero, of the type that the array's sum has."""


def like(items: Any, array: Any) -> Any:
    """A list as an array of the same type as another."""


def typed_as(number: float, items: Any) -> Any:
    """A real that may have the type of any of the items, as `statistics.mean` does."""


def same(one: Any, other: Any) -> Any:
    """Equality as a list or a dict judges it."""


def extent(size: int, start: int | None, stop: int | None, step: int) -> tuple[int, int]:
    """Where a slice starts, and how many items it has."""
    low, high = (0, size) if step > 0 else (-1, size - 1)

    def place(end: int | None, otherwise: int) -> int:
        return otherwise if end is None else min(max(end + size if end < 0 else +end, low), high)

    first = place(start, low if step > 0 else high)
    return first, steps_between(first, place(stop, high if step > 0 else low), step)


def steps_between(start: int, stop: int, step: int) -> int:
    return max(0, stop - start if step == 1 else -((start - stop) // step))


def within(number: float, start: int, stop: int) -> bool:
    return bool(start <= number < stop and number == math.floor(number))


def among(wanted: Any, items: Any) -> bool:
    for each in items:  # noqa: SIM110
        if same(wanted, each):
            return True
    return False


def all_equal(one: Any, other: Any) -> bool:
    return len(one) == len(other) and all(same(a, b) for a, b in zip(one, other, strict=False))


def in_order(compare: Callable[[Any, Any], bool], one: Any, other: Any) -> Any:
    for a, b in zip(one, other, strict=False):
        if not same(a, b):
            return compare(a, b)
    return compare(len(one), len(other))


def total(items: Any, /, start: Any = 0) -> Any:
    for each in items:
        start = start + each
    return start


def exact_total(items: Any, /) -> float:
    """The sum with its rounding errors added back, which is `math.fsum`'s to the last digit."""
    result = error = 0.0
    for each in items:
        following = result + float(each)
        taken = following - result
        error += (result - (following - taken)) + (float(each) - taken)
        result = following
    hand_back(not math.isfinite(result))
    return result + error


def product(items: Any, /, *, start: Any = 1) -> Any:
    for each in items:
        start = start * each
    return start


def _best(is_better: Callable[[Any, Any], Any], given: Any, key: Any, default: Any) -> Any:
    hand_back(len(given) > 1 and default is not _NONE)
    best = rank = _NONE
    for each in given[0] if len(given) == 1 else given:
        value = each if key is None else key(each)
        if rank is _NONE or is_better(value, rank):
            best, rank = each, value
    if best is not _NONE:
        return best
    if default is _NONE:
        raise ValueError
    return default


def smallest(*given: Any, key: Any = None, default: Any = _NONE) -> Any:
    return _best(lambda value, rank: value < rank, given, key, default)


def largest(*given: Any, key: Any = None, default: Any = _NONE) -> Any:
    return _best(lambda value, rank: value > rank, given, key, default)


def any_true(items: Any, /) -> bool:
    for each in items:  # noqa: SIM110
        if each:
            return True
    return False


def all_true(items: Any, /) -> bool:
    for each in items:  # noqa: SIM110
        if not each:
            return False
    return True


def first(items: Any, default: Any = _NONE, /) -> Any:
    for each in items:
        return each
    if default is _NONE:
        raise StopIteration
    return default


def quotient_and_remainder(top: Any, bottom: Any, /) -> tuple[Any, Any]:
    return top // bottom, top % bottom


def mapped(function: Any, items: Any, /) -> Any:
    return (function(each) for each in items)


def filtered(function: Any, items: Any, /) -> Any:
    return (each for each in items if (each if function is None else function(each)))


def neighbours(items: Any, /) -> Any:
    held = list(items)
    return zip(held, held[1:], strict=False)  # noqa: RUF007


def reduced(function: Any, items: Any, result: Any = _NONE, /) -> Any:
    for each in items:
        result = each if result is _NONE else function(result, each)
    if result is _NONE:
        raise TypeError
    return result


def _ascending(items: Any) -> Any:
    hand_back(not all(items[at - 1] <= items[at] for at in range(1, len(items))))
    return (items[at] for at in range(len(items)))


def place_before(items: Any, x: Any, /) -> int:
    return sum(1 if each < x else 0 for each in _ascending(items))


def place_after(items: Any, x: Any, /) -> int:
    return sum(0 if x < each else 1 for each in _ascending(items))


def sort(items: Any, /, *, key: Any = None, reverse: bool = False) -> None:
    """Insertion, which is stable. Where NaN goes depends on the method, so Python does those."""
    ranks = items if key is None else [key(each) for each in items]
    for each in ranks:
        same(each, each)
    for end in range(1, len(items)):
        for at in range(end, 0, -1):
            if ranks[at - 1] < ranks[at] if reverse else ranks[at] < ranks[at - 1]:
                items[at - 1], items[at] = items[at], items[at - 1]
                if key is not None:
                    ranks[at - 1], ranks[at] = ranks[at], ranks[at - 1]


def in_sorted_order(items: Any, /, *, key: Any = None, reverse: bool = False) -> list[Any]:
    held = list(items)
    sort(held, key=key, reverse=reverse)
    return held


def reverse(items: Any, /) -> None:
    for at, each in enumerate(items[::-1]):
        items[at] = each


def position_of(items: Any, wanted: Any, /) -> int:
    for at, each in enumerate(items):
        if same(each, wanted):
            return at
    raise ValueError


def count_of(items: Any, wanted: Any, /) -> int:
    return sum(1 if same(each, wanted) else 0 for each in items)


def logarithm(number: float, base: float, /) -> float:
    return math.log(number) / math.log(base)


def is_close(a: float, b: float, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    hand_back(rel_tol < 0 or abs_tol < 0 or not math.isfinite(a - b))
    return bool(abs(a - b) <= max(rel_tol * max(abs(a), abs(b)), abs_tol))


def _reals(items: Any) -> list[float]:
    held = list(items)
    hand_back(not held or not all(math.isfinite(each) for each in held))
    return held


def real_mean(items: Any, /) -> float:
    held = _reals(items)
    return math.fsum(held) / len(held)


def exact_mean(items: Any, /) -> Any:
    held = _reals(items)
    mean = real_mean(held)
    return typed_as(mean + math.fsum([*held, *(-mean for _ in held)]) / len(held), held)


def middle(items: Any, /) -> Any:
    held = sorted(items)
    half = len(held) // 2
    return held[half] if len(held) % 2 else (held[half - 1] + held[half]) / 2


def _mean_square(held: Any, lost: int) -> float:
    mean = float(exact_mean([float(each) for each in held]))
    return math.fsum((each - mean) ** 2 for each in held) / (len(held) - lost)


def sample_variance(items: Any, /) -> Any:
    held = _reals(items)
    return typed_as(_mean_square(held, 1), held)


def sample_sd(items: Any, /) -> float:
    return math.sqrt(_mean_square(_reals(items), 1))


def population_sd(items: Any, /) -> float:
    return math.sqrt(_mean_square(_reals(items), 0))


def geometric_mean(items: Any, /) -> float:
    return math.exp(real_mean([math.log(each) for each in items]))


def regression(x: Any, y: Any, /) -> Any:
    hand_back(len(x) != len(y))
    across, up = real_mean(x), real_mean(y)
    products = math.fsum((x[at] - across) * (y[at] - up) for at in range(len(x)))
    slope = products / math.fsum((each - across) * (each - across) for each in x)
    return _LINE(slope, up - slope * across)


def compressed(array: Any, flags: Any) -> Any:
    hand_back(len(array) != len(flags))
    return like([each for each, flag in zip(array, flags, strict=False) if flag], array)


def taken(array: Any, positions: Any) -> Any:
    return like([array[each] for each in positions], array)


def set_where(array: Any, flags: Any, given: Any, several: bool) -> None:
    hand_back(len(array) != len(flags) or (several and len(given) != np.sum(flags)))
    used = 0
    for at, flag in enumerate(flags):
        if flag:
            array[at] = given[used] if several else given
            used += 1
