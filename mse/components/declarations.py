"""What a class declares beside its parameters: memory, series, deviates and steps.

Each function returns a declaration, but is annotated with what the attribute holds inside a
step, so that a type checker can follow the science.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from mse.errors import MseError, suggest

MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)

Season = Literal["start", "end"]
Method = TypeVar("Method", bound=Callable[..., None])


@dataclass(frozen=True)
class Memory:
    initial: float = 0.0
    size: int | str | None = None

    def kept(self, number: float) -> float:
        """One number as a step finds it: a real, unless it began as a flag and still is one."""
        if type(self.initial) is bool and number in (0, 1):
            return bool(number)
        return _Count(number) if type(self.initial) is int else float(number)


class _Count(float):
    """Memory that began as a whole number. It is a real, but may count or index while whole."""

    def __index__(self) -> int:
        return int(self) if self.is_integer() else operator.index(float(self))  # type: ignore[arg-type]


def _counting(function: Any, order: int) -> Any:
    def method(*given: Any) -> Any:
        result = function(*[float(e) if type(e) is _Count else e for e in given][::order])
        is_count = type(result) is float and all(isinstance(e, int | _Count) for e in given)
        return _Count(result) if is_count else result

    return method


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow"):
    setattr(_Count, f"__r{_name}__", _counting(getattr(operator, _name), -1))
    setattr(_Count, f"__{_name}__", _counting(getattr(operator, _name), 1))
for _name in ("neg", "lt", "le", "gt", "ge", "eq", "ne"):
    setattr(_Count, f"__{_name}__", _counting(getattr(operator, _name), 1))


class Numbers(Memory):
    """Memory with a size, which stays an array of that size whatever it is given."""

    def __set_name__(self, owner: type, name: str) -> None:
        vars(self)["name"] = name

    def __get__(self, part: Any, owner: type) -> Any:
        name = vars(self)["name"]
        if part is not None and name not in vars(part):
            self.__set__(part, self)
        held = self if part is None else vars(part)[name]
        return held.renewed() if type(held) is _Mirror else held

    def __set__(self, part: Any, value: Any) -> None:
        name = vars(self)["name"]
        size = len(vars(part)[name]) if name in vars(part) else part.size_of(self)
        array = several(self.initial if value is self else value, name, size)
        if type(value) is list:
            array = array.view(_Mirror)
            array.original, array.seen = value, list(value)
        vars(part)[name] = array


def several(value: Any, name: str, size: int) -> Any:
    """Numbers as an array of `size`. An array that another name could change stays itself."""
    is_its_own = isinstance(value, np.ndarray) and value.flags.writeable and value.ndim
    try:
        array = value if is_its_own else np.array(value)
        array = array.astype(float) if array.dtype == object and None not in array else array
    except (TypeError, ValueError):
        array = None
    if array is None or array.dtype.kind not in "biuf":
        raise MseError(f"self.{name} holds {size} numbers, not {value!r}")
    if array.ndim and array.shape != (size,):
        raise MseError(
            f"self.{name} holds {size} numbers, not {' by '.join(map(str, array.shape))}"
        )
    return array if is_its_own else np.full(size, array, dtype=float)


class _Mirror(np.ndarray):
    """A list in memory. As in Python, an item that is set under either name is set under both."""

    original: list[Any] | None = None
    seen: list[Any]

    def renewed(self) -> Any:
        if self.original is not None and self.original != self.seen:
            super().__setitem__(..., self.original)
            self.seen = list(self.original)
        return self

    def __setitem__(self, position: Any, value: Any) -> None:
        super().__setitem__(position, value)
        if self.original is not None:
            for index in np.ravel(np.arange(len(self))[position]):
                self.original[index] = self.seen[index] = float(self[index])


@dataclass(frozen=True)
class Port:
    """One end of a named series. In `series`, `{name}` stands for the model's name."""

    unit: str
    series: str | None


@dataclass(frozen=True)
class Output(Port):
    observed: bool
    record: bool
    season: Season = "end"
    size: int | str | None = None
    gaps: bool = False


@dataclass(frozen=True)
class Input(Port):
    absent: float | None


@dataclass(frozen=True)
class Advised(Port):
    unset: float | None
    high: float | None


@dataclass(frozen=True)
class Deviate:
    distribution: str
    size: int | str | None
    once: bool
    process: str | None


Declaration = Memory | Port | Deviate


@overload
def memory(initial: float = 0.0) -> float: ...
@overload
def memory(initial: float = 0.0, *, size: int | str) -> NDArray[np.float64]: ...
def memory(initial: float = 0.0, *, size: int | str | None = None) -> Any:
    """A number, or `size` numbers, that each replicate keeps from step to step and year to year.

    `size` may name a parameter or property: a whole number, or a list whose length is taken.
    """
    if not isinstance(initial, int | float):
        raise MseError(f"memory starts at a number, not {initial!r}; for several, give size=")
    return Memory(initial) if size is None else Numbers(float(initial), size)


@overload
def output(
    unit: str,
    series: str | None = None,
    *,
    record: bool = True,
    season: Season = "end",
    gaps: bool = False,
) -> float: ...
@overload
def output(
    unit: str, series: str | None = None, *, size: int | str, gaps: bool = False
) -> NDArray[np.float64]: ...
def output(
    unit: str,
    series: str | None = None,
    *,
    record: bool = True,
    season: Season = "end",
    size: int | str | None = None,
    gaps: bool = False,
) -> Any:
    """A true series that this model writes, named `{name}_{attribute}` unless `series` is given.

    With `record=False` other models can read it, but it is not stored and has no statistics.
    Nor is one with a `size`, as for `memory`, which holds that many numbers each year. With
    `gaps` it may be NaN in some years. In a user's table, the season 2011/12 means 2012, or 2011
    with `season="start"`.
    """
    return Output(unit, series, False, record and size is None, season, size, gaps)


@overload
def observation(
    unit: str,
    series: str | None = None,
    *,
    record: bool = True,
    season: Season = "end",
    gaps: bool = False,
) -> float: ...
@overload
def observation(
    unit: str, series: str | None = None, *, size: int | str, gaps: bool = False
) -> NDArray[np.float64]: ...
def observation(
    unit: str,
    series: str | None = None,
    *,
    record: bool = True,
    season: Season = "end",
    size: int | str | None = None,
    gaps: bool = False,
) -> Any:
    """An output that procedures may read."""
    return Output(unit, series, True, record and size is None, season, size, gaps)


def reads(unit: str, series: str | None = None, *, absent: float | None = None) -> Sequence[Any]:
    """A series that some model writes; `[-1]` is its latest value.

    With `absent` the trial need not have the series, and `[-1]` is then that number.
    """
    declared: Any = Input(unit, series, absent)
    return declared


def advised(
    unit: str, series: str | None = None, *, unset: float | None = None, high: float | None = None
) -> float:
    """This year's advice, from 0 to `high`. It is required, unless `unset` gives a default."""
    declared: Any = Advised(unit, series, unset, high)
    return declared


class _Distribution:
    """Declares deviates of one distribution: a new one each year, or `once` for a replicate.

    They come from the stream `{name}.{attribute}`, or from `process`, which models may share.
    """

    def __init__(self, name: str) -> None:
        self.name = name

    @overload
    def __call__(self, *, once: bool = False, process: str | None = None) -> float: ...
    @overload
    def __call__(
        self, size: int | str, *, once: bool = False, process: str | None = None
    ) -> Sequence[float]: ...
    def __call__(
        self, size: int | str | None = None, *, once: bool = False, process: str | None = None
    ) -> Any:
        return Deviate(self.name, size, once, process)


normal = _Distribution("normal")
uniform = _Distribution("uniform")


def month_number(month: object) -> int:
    """1 for "january", up to 12."""
    if month not in MONTHS:
        raise MseError(f"{month!r} is not a month; {suggest(str(month), MONTHS)}")
    return MONTHS.index(str(month)) + 1


def step(*months: str, monthly: bool = False) -> Callable[[Method], Method]:
    """Run a model's method in each of these months. An override keeps them unless it says others.

    With `monthly` it then runs twelve times over, as January to December: a model that needs the
    whole year's results from the others can live its months afterwards.
    """
    if not months or callable(months[0]):
        raise MseError('step needs the months to run in, as in @step("november")')
    lived = {
        number: tuple(range(1, 13)) if monthly else (number,)
        for number in map(month_number, months)
    }

    def schedule(method: Method) -> Method:
        vars(method)["months"] = lived
        return method

    return schedule
