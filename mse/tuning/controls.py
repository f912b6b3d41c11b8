"""The parameters that a search varies, and the candidates that their values make."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from mse.components.parameters import is_number
from mse.errors import MseError, suggest
from mse.inputs.calls import show_value, split_call
from mse.inputs.specs import Spec, build, candidate, split_label
from mse.trial import Candidate

Point = tuple[float, ...]
Range = tuple[float, float]


@dataclass(frozen=True)
class Control:
    """One number of a procedure: a parameter, or item `index` of one that is a list.

    `low` and `high` are the range asked for, or else the parameter's own limits.
    """

    name: str
    path: str
    index: int | None
    start: float
    low: float
    high: float
    whole: bool

    def allowed(self, value: float) -> float:
        """The nearest value that it can take."""
        value = min(max(value, self.low), self.high)
        return round(value) if self.whole else float(value)


class Family:
    """A procedure with some of its numbers left open. A point gives a value to each."""

    def __init__(
        self, spec: Spec, ranges: Mapping[str, Range | None], own: Sequence[Candidate] = ()
    ) -> None:
        self.spec = split_label(spec)[1] if isinstance(spec, str) else spec
        self.given = _given(self.spec, ranges, own)
        for name in parse_ranges(self.given.tune).keys() - ranges.keys():
            raise MseError(f"{name} is to be tuned, but is not among the parameters; add it")
        self.controls = tuple(_control(self.given, *each) for each in ranges.items())
        self.name = self.given.label.partition("(")[0]

    @property
    def start(self) -> Point:
        return tuple(control.start for control in self.controls)

    def at(self, point: Point) -> Candidate:
        """Raises `MseError` if the procedure refuses these values."""
        values = self.values(point)
        texts = split_call(self.given.label)[1] if isinstance(self.spec, str) else {}
        name = self.name if texts else self.given.label
        return Candidate(_call(name, texts, values), build(self.given.procedure, values, self.name))

    def spec_at(self, point: Point) -> str:
        """What to give `--procedure` for these values."""
        if isinstance(self.spec, str):
            return _call(*split_call(self.spec), self.values(point))
        return self.at(point).label

    def values(self, point: Point) -> dict[str, Any]:
        """By parameter's path."""
        values: dict[str, Any] = {}
        for control, value in zip(self.controls, point, strict=True):
            if control.index is None:
                values[control.path] = value
            else:
                held = self.given.procedure.parameters()[control.path].value
                values.setdefault(control.path, list(held))[control.index] = value
        return values


def parse_ranges(texts: Sequence[str]) -> dict[str, Range | None]:
    """Each text is `NAME` or `NAME=LOW:HIGH`."""
    ranges: dict[str, Range | None] = {}
    for text in texts:
        name, equals, ends = (part.strip() for part in text.partition("="))
        if name in ranges:
            raise MseError(f"the parameter {name} is given twice; give it once")
        try:
            low, high = map(float, ends.split(":")) if equals else (0.0, 0.0)
        except ValueError:
            raise MseError(
                f"parameter {text}: give a name alone, or with a range, as in {name}=0.05:0.2"
            ) from None
        ranges[name] = (low, high) if equals else None
    return ranges


def _call(name: str, texts: Mapping[str, str], values: Mapping[str, Any]) -> str:
    shown = {**texts, **{path: show_value(value) for path, value in values.items()}}
    return f"{name}({', '.join(f'{path}={text}' for path, text in shown.items())})"


def _given(spec: Spec, ranges: Mapping[str, Range | None], own: Sequence[Candidate]) -> Candidate:
    """A parameter that has no default need not be given a value just to be searched over."""
    try:
        return candidate(spec, may_tune=True, own=own)
    except MseError:
        written = split_call(spec)[1] if isinstance(spec, str) else {}
        starts = {
            name: 1.0 if ends is None else ends[1]
            for name, ends in ranges.items()
            if name not in written
        }
        with suppress(MseError):
            return candidate(spec, starts, may_tune=True, own=own)
        raise


def _control(given: Candidate, name: str, ends: Range | None) -> Control:
    parameters = given.procedure.parameters()
    item = re.fullmatch(r"(.+)\[(\d+)\]", name)
    path, index = (item[1], int(item[2])) if item else (name, None)
    if path not in parameters:
        wrapped = [each for each in parameters if each.endswith(f".{path}")]
        advice = f"did you mean {' or '.join(wrapped)}?" if wrapped else suggest(path, parameters)
        if not parameters:
            advice = "give the class one, such as share: float = 0.1"
        raise MseError(f"{path} is not a parameter of {given.label}; {advice}")
    parameter = parameters[path]
    value = parameter.value
    if isinstance(value, tuple):
        if index is None or index >= len(value):
            raise MseError(f"{path} is a list of {len(value)}; name one item, as in {path}[0]")
        value = value[index]
    elif index is not None:
        raise MseError(f"{path} is not a list; leave out [{index}]")
    if not is_number(value):
        raise MseError(
            f"{name} is {value!r}, and only a number can be searched over; "
            "compare its values as separate candidates"
        )
    low = -math.inf if parameter.low is None else parameter.low
    high = math.inf if parameter.high is None else parameter.high
    if ends is not None:
        low, high = _checked_range(name, ends, low, high)
    whole = isinstance(value, int)
    if whole:
        low = math.ceil(low) if math.isfinite(low) else low
        high = math.floor(high) if math.isfinite(high) else high
    if low >= high:
        hint = f"; it holds whole numbers unless declared as {path}: float" if whole else ""
        raise MseError(f"{name} has no room to vary in that range{hint}")
    start = min(max(value if math.isfinite(value) else 1.0, low), high)
    return Control(name, path, index, start, low, high, whole)


def _checked_range(name: str, ends: Range, least: float, most: float) -> Range:
    pair = isinstance(ends, tuple | list) and len(ends) == 2
    if not (pair and all(is_number(e) and math.isfinite(e) for e in ends) and ends[0] < ends[1]):
        raise MseError(f"the range of {name} is {ends!r}; give two finite numbers, the lower first")
    if ends[0] < least or ends[1] > most:
        raise MseError(
            f"{name} must lie from {least:g} to {most:g}; narrow the range {ends[0]:g}:{ends[1]:g}"
        )
    return ends[0], ends[1]
