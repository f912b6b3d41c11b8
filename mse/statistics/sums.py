"""Exact sums of values and of their squares, so that no result depends on the order of adding.

Every double is a whole multiple of 2^-1074, and so is any sum of them. Values are cut into 40-bit
digits by adding and subtracting a large constant (Rump, Ogita and Oishi 2008), which vectorises,
and the digits are added up as integers.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.statistics.kernels import kernel

LARGEST = 1e150
"""The largest size of value whose square can be summed."""

_SCALE = 1074
_DIGIT_BITS = 40
_DIGITS = 54
_BATCH = 1024


class Sums:
    """The sum of some values and the sum of their squares, in units of 2^-1074."""

    def __init__(self, total: int = 0, squares: int = 0) -> None:
        self._merged = (total, squares)
        self._digits: NDArray[np.int64] | None = None

    def add(self, values: NDArray[np.float64]) -> None:
        """Take in values no larger than LARGEST."""
        if self._digits is None:
            self._digits = np.zeros((2, _DIGITS), dtype=np.int64)
        _add(values, self._digits)

    def merge(self, other: "Sums") -> None:
        total, squares = other.integers()
        self._merged = (self._merged[0] + total, self._merged[1] + squares)

    def integers(self) -> tuple[int, int]:
        if self._digits is not None:
            merged, digits = list(self._merged), self._digits.ravel()
            for index in digits.nonzero()[0].tolist():
                merged[index // _DIGITS] += digits.item(index) << index % _DIGITS * _DIGIT_BITS
            self._merged, self._digits = (merged[0], merged[1]), None
        return self._merged

    def moments(self, count: int) -> tuple[float, float]:
        """The mean and the sample variance of `count` values. Each is rounded only once."""
        total, squares = self.integers()
        mean = total / (count << _SCALE)
        if count < 2:
            return mean, math.nan
        mean_square = squares * count << _SCALE  # this and the spread are over (count 2^1074)^2
        spread = mean_square - total**2
        # Each square was rounded once, so a spread this small is only that rounding.
        if spread << 53 <= mean_square:
            return mean, 0.0
        return mean, spread / (count * (count - 1) << 2 * _SCALE)


@kernel
def _add(values: NDArray[np.float64], digits: NDArray[np.int64]) -> None:
    rest = np.empty(_BATCH)
    for start in range(0, len(values), _BATCH):
        batch = values[start : start + _BATCH]
        for power in range(2):
            # Without its sign, the bits of a double sort as its size does.
            largest: Any = 0
            for position in range(len(batch)):
                value = batch[position] * (batch[position] if power else 1.0)
                rest[position] = value
                largest = max(largest, np.float64(value).view(np.int64) & 0x7FFFFFFFFFFFFFFF)
            while largest:
                place = ((largest >> 52) + 51) // _DIGIT_BITS if largest >> _DIGIT_BITS else 0
                # 1.5 * 2^52 units of this place: adding it rounds to a whole number of units.
                rounder_bits = (place * _DIGIT_BITS + 1) << 52 | 1 << 51
                rounder = np.int64(rounder_bits).view(np.float64)
                total, largest = digits[power, place], 0
                for position in range(len(batch)):
                    rounded = rest[position] + rounder
                    total += np.float64(rounded).view(np.int64) - rounder_bits
                    value = rest[position] - (rounded - rounder)
                    rest[position] = value
                    largest = max(largest, np.float64(value).view(np.int64) & 0x7FFFFFFFFFFFFFFF)
                carry = total >> _DIGIT_BITS
                digits[power, place] = total - (carry << _DIGIT_BITS)
                digits[power, place + 1] += carry
