"""Exact sums of values and of their squares, so that no result depends on the order of adding.

Every double is a whole multiple of 2^-1074, and so is any sum of them. Values are cut into 40-bit
digits by adding and subtracting a large constant (Rump, Ogita and Oishi 2008), which vectorises,
and the digits are added up as integers.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.statistics.kernels import kernel

LARGEST = 1e150
"""The largest size of value whose square can be summed."""

_SCALE = 1074
_DIGIT_BITS = 40
_DIGITS = 54
_BYTES = _DIGITS * _DIGIT_BITS // 8
_BATCH = 1024


class Sums(NamedTuple):
    """The sum of some values and the sum of their squares, in units of 2^-1074."""

    total: int = 0
    squares: int = 0

    @classmethod
    def of_rows(cls, values: NDArray[np.float64]) -> list["Sums"]:
        """The sums of each row of a contiguous array, whose values are no larger than LARGEST."""
        digits = np.empty((len(values), 2, _BYTES), np.uint8)
        _add(values, digits)
        content, whole = digits.tobytes(), int.from_bytes
        starts = range(0, len(content), _BYTES)
        numbers = [whole(content[each : each + _BYTES], "little", signed=True) for each in starts]
        return list(map(cls, numbers[::2], numbers[1::2]))

    @classmethod
    def of_events(cls, count: int) -> "Sums":
        """Those of so many ones."""
        return cls(count << _SCALE, count << _SCALE)

    def plus(self, other: "Sums") -> "Sums":
        return Sums(self.total + other.total, self.squares + other.squares)

    def moments(self, count: int) -> tuple[float, float]:
        """The mean and the sample variance of `count` values. Each is rounded only once."""
        total, squares = self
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
def _add(values: NDArray[np.float64], out: NDArray[np.uint8]) -> None:
    """For each row, its two sums as little-endian integers in two's complement."""
    rest, digits = np.empty(_BATCH), np.empty(_DIGITS, np.int64)
    for number in range(2 * len(values)):
        row, power = divmod(number, 2)
        for place in range(_DIGITS):
            digits[place] = 0
        for start in range(0, values.shape[1], _BATCH):
            batch = values[row, start : start + _BATCH]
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
                total, largest = digits[place], 0
                for position in range(len(batch)):
                    rounded = rest[position] + rounder
                    total += np.float64(rounded).view(np.int64) - rounder_bits
                    value = rest[position] - (rounded - rounder)
                    rest[position] = value
                    largest = max(largest, np.float64(value).view(np.int64) & 0x7FFFFFFFFFFFFFFF)
                carry = total >> _DIGIT_BITS
                digits[place] = total - (carry << _DIGIT_BITS)
                digits[place + 1] += carry
        carry = 0
        for place in range(_DIGITS):
            carry += digits[place]
            for byte in range(_DIGIT_BITS // 8):
                out[row, power, place * (_DIGIT_BITS // 8) + byte] = carry & 255
                carry >>= 8
