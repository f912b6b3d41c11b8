"""Sets of replicate numbers, held as sorted (first, beyond last) pairs."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from mse.errors import MseError

Spans = tuple[tuple[int, int], ...]


def spans_of(numbers: NDArray[np.int64]) -> Spans:
    """The runs of consecutive numbers."""
    breaks = np.flatnonzero(numbers[1:] != numbers[:-1] + 1) + 1
    return tuple(
        (int(numbers[start]), int(numbers[stop - 1]) + 1)
        for start, stop in pairwise([0, *breaks.tolist(), len(numbers)])
        if stop > start
    )


def joined(first: Spans, second: Spans) -> Spans:
    """The union of two sets that must have no replicate in common."""
    union: list[tuple[int, int]] = []
    for start, stop in sorted(first + second):
        if union and start < union[-1][1]:
            raise MseError(f"replicate {start} would be counted twice; add each replicate once")
        if union and start == union[-1][1]:
            start = union.pop()[0]
        union.append((start, stop))
    return tuple(union)


def size_of(spans: Spans) -> int:
    return sum(stop - start for start, stop in spans)
