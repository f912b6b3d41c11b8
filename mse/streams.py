"""Random numbers that are a pure function of (seed, process, replicate, year, index).

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011). Stored runs are extended and
replayed from this layout, so it must never change:

    key      the first 8 bytes of SHA-256 of the UTF-8 text "{seed}:{process}", read as two
             little-endian 32-bit words
    counter  (low word of the replicate, high word of the replicate, year, index); draws that are
             made once per replicate use year 0
    uniform  (k + 1/2) / 2^52, where k is the top 52 bits of output word 0 followed by word 1
    normal   the standard normal quantile of that uniform
"""

import hashlib
import operator
import struct
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.compiler.cache import kernel
from mse.compiler.maths import CENTRAL, any_normal_quantile, central_normal_quantile

__all__ = ["fill_normal", "fill_uniform", "normal", "uniform"]

ONCE = 0
"""The year of a draw that is made once per replicate."""

_BATCH = 2048

Years = Sequence[int] | NDArray[np.int64]


def uniform(
    seed: int, process: str, replicates: ArrayLike, year: int, size: int = 1
) -> NDArray[np.float64]:
    """Uniform deviates strictly between 0 and 1, with shape (size, replicates)."""
    numbers = np.asarray(replicates, dtype=np.int64)
    out = np.empty((size, len(numbers)))
    fill_uniform(out, seed, process, numbers, (year,), size)
    return out


def normal(
    seed: int, process: str, replicates: ArrayLike, year: int, size: int = 1
) -> NDArray[np.float64]:
    """Standard normal deviates, with shape (size, replicates)."""
    out = uniform(seed, process, replicates, year, size)
    _to_normal(out.reshape(-1))
    return out


def fill_uniform(
    out: NDArray[np.float64],
    seed: int,
    process: str,
    replicates: ArrayLike,
    years: Years,
    size: int = 1,
) -> None:
    """Fill `out` with uniform deviates: row `y * size + index` is for the year `years[y]`."""
    numbers = np.array(replicates, dtype=np.int64)
    shape = (len(years) * size, len(numbers))
    if out.shape != shape or out.dtype != np.float64 or not out.flags.c_contiguous:
        raise ValueError(f"{process} needs a C-contiguous float64 array of shape {shape}")
    key = _key(operator.index(seed), process)
    _philox(out, *key, numbers, np.fromiter(years, np.int64, len(years)), int(size))


@lru_cache(maxsize=1024)
def _key(seed: int, process: str) -> tuple[int, ...]:
    return struct.unpack("<II", hashlib.sha256(f"{seed}:{process}".encode()).digest()[:8])


def fill_normal(
    out: NDArray[np.float64],
    seed: int,
    process: str,
    replicates: ArrayLike,
    years: Years,
    size: int = 1,
) -> None:
    """Fill `out` with standard normal deviates, laid out as by `fill_uniform`."""
    fill_uniform(out, seed, process, replicates, years, size)
    _to_normal(out.reshape(-1))


@kernel
def _philox(
    out: NDArray[np.float64],
    first_key: int,
    second_key: int,
    replicates: NDArray[np.int64],
    years: NDArray[np.int64],
    size: int,
) -> None:
    # Each 32-bit word sits in a 64-bit lane, where one instruction gives both halves of a product.
    mask, half = np.uint64(0xFFFFFFFF), np.uint64(32)
    for row in range(out.shape[0]):
        year, index = np.uint64(years[row // size]) & mask, np.uint64(row % size) & mask
        for column in range(out.shape[1]):
            replicate = np.uint64(replicates[column])
            a, b, c, d = replicate & mask, replicate >> half, year, index
            key_a, key_c = np.uint64(first_key) & mask, np.uint64(second_key) & mask
            for _ in range(10):
                from_a, from_c = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
                a, b = (from_c >> half) ^ b ^ key_a, from_c & mask
                c, d = (from_a >> half) ^ d ^ key_c, from_a & mask
                key_a = (key_a + np.uint64(0x9E3779B9)) & mask
                key_c = (key_c + np.uint64(0xBB67AE85)) & mask
            # The bits of 1 + k / 2^52, from which the subtraction is exact.
            bits = np.uint64(0x3FF0000000000000) | (a << np.uint64(20)) | (b >> np.uint64(12))
            out[row, column] = np.uint64(bits).view(np.float64) - (1 - 2.0**-53)


@kernel
def _to_normal(values: NDArray[np.float64]) -> None:
    # The 15% of values in the tails need a logarithm, so they are gathered and done apart.
    tails, places = np.empty(_BATCH), np.empty(_BATCH, dtype=np.uint32)
    for start in range(0, len(values), _BATCH):
        batch = values[start : start + _BATCH]
        count = np.uint64(0)
        for place in range(len(batch)):
            places[count] = place
            count += np.uint64(abs(batch[place] - 0.5) > CENTRAL)
        for tail in range(count):
            tails[tail] = batch[places[tail]]
        for tail in range(count):
            tails[tail] = any_normal_quantile(tails[tail])
        for place in range(len(batch)):
            batch[place] = central_normal_quantile(batch[place])
        for tail in range(count):
            batch[places[tail]] = tails[tail]
