"""What happened in a block of replicates: the input to every statistic."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import MseError, suggest

Array = NDArray[np.float64]


class NotKept(BaseException):
    """The paths must be simulated again in full. A user's `except Exception` cannot hide it."""


class Stacked(dict[str, Array | None]):
    """Series by name. Those that are `kept` are the rows of one array, `whole`."""

    def __init__(self, names: Iterable[str], kept: list[str], whole: Array) -> None:
        super().__init__(dict.fromkeys(names))
        self.update(zip(kept, read_only(whole), strict=True))
        self.kept, self.whole = kept, whole

    def __reduce__(self) -> tuple[Any, ...]:
        return Stacked, (list(self), self.kept, self.whole)


@dataclass(eq=False)
class Paths:
    """`paths[name]` is a read-only array of the managed years by the replicates.

    The arrays in `series` start a year before the first of `years`, and are None for series that
    the simulator was not asked to keep. `asked` gathers the names that have been read.
    """

    years: NDArray[np.int64]
    replicates: NDArray[np.int64]
    series: Mapping[str, Array | None]
    drawn: Mapping[str, Array]
    fixed: Mapping[str, Any]
    unfished: Paths | None = None
    asked: set[str] = field(default_factory=set)
    is_twin: bool = False  # not a reference to itself, which would keep its arrays from being freed

    @property
    def twin(self) -> Paths:
        """The same replicates with no fishing."""
        twin = self if self.is_twin else self.unfished
        if twin is None:
            raise MseError("these paths were simulated without their no-fishing twin")
        return twin

    @property
    def names(self) -> list[str]:
        return list(self.series)

    def _whole(self, name: str) -> Array:
        if name not in self.series:
            raise MseError(f"{name} is not a recorded series; {suggest(name, self.series)}")
        self.asked.add(name)
        if (values := self.series[name]) is None:
            raise NotKept(name)
        return values

    def __getitem__(self, name: str) -> Array:
        return self._whole(name)[1:]

    def __contains__(self, name: str) -> bool:
        return name in self.series

    def before(self, name: str) -> Array:
        """The values in the year before the first, or NaN if the series has none."""
        return self._whole(name)[0]

    def parameter(self, path: str) -> Array:
        """A model's parameter in each replicate; for a list, one row for each of its numbers."""
        if path in self.drawn:
            return self.drawn[path]
        if path not in self.fixed:
            raise MseError(f"{path} is not a parameter; {suggest(path, self.fixed)}")
        value = np.asarray(self.fixed[path])
        return np.broadcast_to(value[..., None], (*value.shape, len(self.replicates)))

    def period(self, first: int, last: int) -> Paths:
        """The same replicates over fewer years, both ends included."""
        start, end = int(self.years[0]), int(self.years[-1])
        if not start <= first <= last <= end:
            raise MseError(f"the period {first}-{last} is not within the years {start}-{end}")
        rows = slice(first - start, last - start + 2)
        series = self.each_series(lambda values: values[rows])
        unfished = self.unfished and self.unfished.period(first, last)
        return replace(self, years=np.arange(first, last + 1), series=series, unfished=unfished)

    def copy(self) -> Paths:
        """Paths that outlive the next run of their block."""
        drawn = {path: read_only(values.copy()) for path, values in self.drawn.items()}
        return replace(self, series=self.each_series(lambda v: read_only(v.copy())), drawn=drawn)

    def each_series(self, change: Callable[[Array], Array]) -> dict[str, Array | None]:
        return {name: v if v is None else change(v) for name, v in self.series.items()}


def read_only(values: Array) -> Array:
    values.flags.writeable = False
    return values
