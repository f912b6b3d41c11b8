"""A histogram of any number of doubles, in bins no wider than 0.1% of their contents.

A value's bin is the top 22 bits of the double: its sign, its exponent and ten bits of its
fraction. Counts are integers, so the order of adding and merging cannot matter. Memory is taken in
pages of 1,024 bins, one for each power of two that occurs.
"""

import numpy as np
from numpy.typing import NDArray

from mse.statistics.kernels import kernel

_PAGE_BITS = 10
_PAGE = 1 << _PAGE_BITS
_PAGES = 1 << 12
_DROPPED_BITS = 52 - _PAGE_BITS
_NEGATIVE = _PAGES * _PAGE // 2

Bins = tuple[NDArray[np.int64], NDArray[np.int64]]
NO_BINS: Bins = (np.zeros(0, np.int64), np.zeros(0, np.int64))


class Sketch:
    """How many values have fallen in each bin.

    It lays out no pages until it is added to, since most stay empty, or are made from `stored`
    bins and counts only to be merged into another.
    """

    def __init__(self, stored: Bins = NO_BINS) -> None:
        self._stored: Bins | None = stored
        self._used = 0

    def add(self, values: NDArray[np.float64]) -> None:
        """Count a contiguous array of finite values."""
        self._unpack()
        bits = values.reshape(-1).view(np.uint64)
        while len(bits):
            self._make_room(self._used + _PAGE)
            done, self._used = _count(bits, self._starts, self._counts, self._used)
            bits = bits[done:]

    def add_bins(self, bins: NDArray[np.int64], counts: NDArray[np.int64]) -> None:
        """Add to the counts of bins."""
        if not len(bins):
            return
        self._unpack()
        pages = bins >> _PAGE_BITS
        self._open(pages)
        np.add.at(self._counts, self._starts[pages] + (bins & _PAGE - 1), counts)

    def bins(self) -> Bins:
        """The bins that hold anything, by number, and their counts."""
        if self._stored is not None:
            return self._stored
        pages = np.flatnonzero(self._starts >= 0)
        counts = self._counts.reshape(-1, _PAGE)[self._starts[pages] // _PAGE]
        filled = np.flatnonzero(counts != 0)
        return pages[filled >> _PAGE_BITS] * _PAGE + (filled & _PAGE - 1), counts.ravel()[filled]

    def _unpack(self) -> None:
        stored, self._stored = self._stored, None
        if stored is not None:
            self._starts = np.full(_PAGES, -1, dtype=np.int32)
            self._counts = np.zeros(0, dtype=np.int64)
            self.add_bins(*stored)

    def _open(self, pages: NDArray[np.integer]) -> None:
        wanted = np.zeros(_PAGES, dtype=bool)
        wanted[pages] = True
        new = np.flatnonzero(wanted & (self._starts < 0))
        self._starts[new] = self._used + _PAGE * np.arange(len(new))
        self._used += _PAGE * len(new)
        self._make_room(self._used)

    def _make_room(self, bins: int) -> None:
        if bins > len(self._counts):
            earlier, self._counts = self._counts, np.zeros(max(2 * bins, 16 * _PAGE), np.int64)
            self._counts[: len(earlier)] = earlier


def edges(bins: NDArray[np.int64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The least and greatest value of each bin. The two bins that touch zero stand for zero."""
    sizes = bins % _NEGATIVE
    inner = (sizes << _DROPPED_BITS).view(np.float64)
    outer = np.where(sizes == 0, 0.0, (((sizes + 1) << _DROPPED_BITS) - 1).view(np.float64))
    negative = (bins >= _NEGATIVE) & (sizes > 0)
    return np.where(negative, -outer, inner), np.where(negative, -inner, outer)


@kernel
def _count(
    bits: NDArray[np.uint64], starts: NDArray[np.int32], counts: NDArray[np.int64], used: int
) -> tuple[int, int]:
    """Count values until there is no room for a new page: how many, and the bins then in use."""
    for position in range(len(bits)):
        page = bits[position] >> np.uint64(52)
        if starts[page] < 0:
            if used == len(counts):
                return position, used
            starts[page] = used
            used += _PAGE
        offset = (bits[position] >> np.uint64(_DROPPED_BITS)) & np.uint64(_PAGE - 1)
        counts[np.uint64(starts[page]) + offset] += 1
    return len(bits), used
