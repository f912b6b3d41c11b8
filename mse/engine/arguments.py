"""What a step is handed when it runs as plain Python: its series, its `data` and its `advice`."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np

from mse.compiler.attributes import series_named, unknown_advice, unknown_series
from mse.compiler.frame import Surroundings
from mse.components.parameters import is_number
from mse.errors import MseError

_item = np.ndarray.__getitem__


class _Special(np.ndarray):
    """An array from which arithmetic makes ordinary ones."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if array.ndim == 0 else np.asarray(array)

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __str__(self) -> str:
        return str(np.asarray(self))


class Listed(_Special):
    """A parameter that was given as a list, and so is true unless it is empty."""

    def __bool__(self) -> bool:
        return len(self) > 0


class Past(_Special):
    """A series up to now. It refuses a slice that Python would quietly shorten.

    A copy has no name, and is as any other array.
    """

    name: str | None = None

    def __getitem__(self, position: Any) -> Any:
        if self.name is None:
            return np.asarray(self)[position]
        if type(position) is int and self.ndim == 1 and -self.size <= position < self.size:
            return self.item(position)
        years, size = position[0] if type(position) is tuple and position else position, len(self)
        if isinstance(years, slice):
            beyond = abs(years.start or 0) > size or abs(years.stop or 0) > size
        else:
            beyond = isinstance(years, int | np.integer) and not -size <= years < size
        if beyond:
            raise MseError(f"it reads beyond the history: {self.name} has {size} values")
        found = _item(self, position)
        return np.asarray(found) if type(found) is Past else float(found)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.tolist() if self.name and self.ndim == 1 else np.asarray(self))


def past(name: str, values: Any) -> Past:
    """`values` is an array that can only be read."""
    series: Past = values.view(Past)
    series.name = name
    return series


class _Unknown(MseError, AttributeError):
    """An error for the user that `hasattr` also understands, and so is worded only if shown."""

    def __str__(self) -> str:
        return str(self.args[0](*self.args[1:]))


class Data:
    """What a procedure sees: the `observed` series, which `find` gives, or one lane of that.

    `observed` gives the last year of each. In a step that is `revising`, the latest value of any
    advice is as it stands.
    """

    def __init__(
        self, year: int, observed: Mapping[str, int], find: Callable[[str], Any], revising: bool
    ) -> None:
        vars(self).update(year=year, _source=(observed, find, revising), _handed={}, _lane=None)

    def last_year(self, series: str, /) -> int:
        return int(self._source[0][series_named(series, self._source[0])])

    def _turn_to(self, lane: int, advice: Collection[str]) -> None:
        """Be another replicate, with the observations ready that the last one read."""
        state, find = self.__dict__, self._source[1]
        state["_handed"], state["_lane"] = {}, lane
        for name in [*state][4:]:
            if name in advice:
                del state[name]
            else:
                state[name] = past(name, find(name)[lane])

    def _hand_on(self, standing: Mapping[str, float]) -> None:
        if self._source[2]:
            vars(self)["_handed"] = dict(standing)
            for name in standing:
                vars(self).pop(name, None)

    def __getattr__(self, name: str) -> Any:
        observed, find = vars(self).get("_source", ((), None))[:2]
        if name not in observed:
            raise _Unknown(unknown_series, name, tuple(observed))
        values = np.asarray(find(name) if self._lane is None else find(name)[self._lane], float)
        if name in self._handed:
            values = np.append(values[:-1], self._handed[name])
        values.setflags(write=False)
        series = vars(self)[name] = past(name, values)
        return series

    def __setattr__(self, name: str, value: Any) -> None:
        raise MseError(f"data.{name} can only be read")


class Advice:
    """What a procedure sets. It writes in `standing`, and is `_closed` once the season is."""

    def __init__(
        self, standing: dict[str, float], surroundings: Surroundings, data: Data, closed: bool
    ) -> None:
        vars(self).update(_standing=standing, _around=surroundings, _data=data, _closed=closed)

    def __getattr__(self, name: str) -> Any:
        standing = vars(self).get("_standing", {})
        if name not in standing:
            raise _Unknown(unknown_advice, name, tuple(standing))
        return standing[name]

    def __setattr__(self, name: str, value: Any) -> None:
        state = self.__dict__  # this is the plain path's busiest method
        if name not in state["_standing"]:
            raise unknown_advice(name, self._standing)
        number = value if type(value) is float else one_number(value, "advice", name)
        if number == math.inf and name in self._around.unknown:
            self._refuse_an_unknown_past(name)
        if not (state["_closed"] and name in self._around.catch_limits):
            state["_standing"][name] = number

    def _refuse_an_unknown_past(self, name: str) -> None:
        if math.inf in vars(self._data).get(name, ()):
            raise MseError(
                f"advice.{name} is infinite. No past {name} is known, so data.{name}[-1] is "
                f"infinity, and so is a limit on change from it; give {name} in the trial's "
                "history, or test it with math.isinf first"
            )

    def stop_fishing(self) -> None:
        self._standing.update(dict.fromkeys(self._around.catch_limits, 0.0))

    def close_season(self) -> None:
        self.stop_fishing()
        vars(self)["_closed"] = True


def one_number(value: Any, owner: str, name: str) -> float:
    if isinstance(value, float):
        return float(value)
    value = value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value
    if isinstance(value, np.ndarray):
        raise MseError(f"{owner}.{name} must be one number, not an array; [-1] is a series' latest")
    if not (is_number(value) or isinstance(value, bool | np.bool_)):
        raise MseError(f"{owner}.{name} must be one number, not {value!r}")
    return float(value)
