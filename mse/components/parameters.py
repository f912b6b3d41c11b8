"""Parameters: a value, its unit, and where it came from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from mse.errors import MseError, suggest

Value = TypeVar("Value")

SET_BY_USER = "set by the user"


@dataclass(frozen=True)
class Parameter:
    """`provenance` is published, derived, calibrated or assumed. The limits are inclusive.

    One that is not `strict` was given whole numbers with no annotation, and may take fractions.
    """

    value: Any
    unit: str = ""
    provenance: str = "assumed"
    source: str = ""
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] | None = None
    strict: bool = True

    def changed(self, value: Any, path: str) -> "Parameter":
        """This parameter with a new value, which is assumed unless it brings a provenance."""
        if isinstance(value, Parameter):
            checked = self.changed(value.value, path).value
            return replace(self, value=checked, provenance=value.provenance, source=value.source)
        return replace(
            self, value=self.checked(value, path), provenance="assumed", source=SET_BY_USER
        )

    def checked(self, value: Any, path: str) -> Any:
        """`value` as this parameter's type, or an error saying why it cannot be."""
        if isinstance(self.value, bool):
            if not isinstance(value, bool | np.bool_):
                raise MseError(f"{path} must be true or false, not {value!r}")
            return bool(value)
        if isinstance(self.value, str):
            if not isinstance(value, str):
                raise MseError(f"{path} must be text, not {value!r}")
            if self.choices is not None and value not in self.choices:
                raise MseError(f"{path} cannot be {value!r}; {suggest(value, self.choices)}")
            return value
        if isinstance(self.value, tuple):
            if not is_list(value):
                raise MseError(f"{path} must be a list of numbers, not {value!r}")
            whole = bool(self.value) and all(isinstance(item, int) for item in self.value)
            items = [self._number(item, f"{path}[{i}]", whole) for i, item in enumerate(value)]
            return tuple(items if len(set(map(type, items))) == 1 else map(float, items))
        return self._number(value, path, isinstance(self.value, int))

    def _number(self, value: Any, path: str, whole: bool) -> float:
        if not is_number(value) or math.isnan(value):
            raise MseError(f"{path} must be a number, not {value!r}")
        if math.isinf(value) and value not in (self.low, self.high, *np.ravel(self.value)):
            raise MseError(f"{path} must be a finite number, not {value}")
        if whole and value != int(value):
            if self.strict:
                raise MseError(f"{path} must be a whole number, not {value}")
            whole = False
        if self.low is not None and value < self.low:
            raise MseError(f"{path} must be at least {self.low:g}, not {value}")
        if self.high is not None and value > self.high:
            raise MseError(f"{path} must be at most {self.high:g}, not {value}")
        return int(value) if whole else float(value)


def is_number(value: Any) -> bool:
    return type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1)


class _Provenance:
    """Declares parameters of one provenance. To a type checker the result is the value itself."""

    def __init__(self, name: str, meaning: str) -> None:
        self.name = name
        self.__doc__ = f"A parameter whose value {meaning}, with its unit, source and limits."

    def __call__(
        self,
        value: Value,
        unit: str = "",
        source: str = "",
        *,
        low: float | None = None,
        high: float | None = None,
        choices: Sequence[str] | None = None,
    ) -> Value:
        options = None if choices is None else tuple(choices)
        declared: Any = Parameter(value, unit, self.name, source, low, high, options)
        return declared


published = _Provenance("published", "is copied from a source")
derived = _Provenance("derived", "is computed from published figures")
calibrated = _Provenance("calibrated", "was adjusted to match a result")
assumed = _Provenance("assumed", "is an assumption")
