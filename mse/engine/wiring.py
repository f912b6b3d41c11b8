"""The series through which models meet, and the checks that they fit together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mse.components.declarations import Advised, Input, Output
from mse.components.model import Model
from mse.errors import MseError, suggest

_RESERVED = ("year", "replicate", "scenario", "procedure", "stop_fishing", "close_season")


@dataclass(frozen=True)
class Series:
    """`kind` is true, observed or advised. Advice is required unless it has an `unset` value."""

    unit: str
    kind: str
    record: bool = True
    unset: float | None = None
    high: float | None = None
    size: int | None = None  # how many numbers it holds each year, if it is a vector

    @property
    def largest(self) -> float:
        """The largest valid advice: infinity only where that is what no advice means."""
        if self.high is not None:
            return self.high
        return math.inf if self.unset == math.inf else math.nextafter(math.inf, 0)


def wire(models: Sequence[Model]) -> dict[str, Series]:
    """Every series that the models write or take as advice."""
    series: dict[str, Series] = {}
    owners: dict[str, str] = {}
    ports = [(model, *each) for model in models for each in model.ports().items()]
    for model, attribute, port in ports:
        name, owner = model.series_of(attribute), f"{model.name}.{attribute}"
        if isinstance(port, Output):
            kind = "observed" if port.observed else "true"
            new = Series(port.unit, kind, port.record, size=model.size_of(port))
        elif isinstance(port, Advised):
            new = Series(port.unit, "advised", True, port.unset, port.high)
        else:
            continue
        if name in _RESERVED or not name.isidentifier():
            raise MseError(f"{owner}: {name!r} cannot name a series")
        if name in series and new.kind != "advised":
            raise MseError(f"{owners[name]} and {owner} both write {name}; rename or rewire one")
        if series.setdefault(name, new) != new:
            raise MseError(f"{owners[name]} and {owner} declare {name} differently")
        owners[name] = owner
    for model, attribute, port in ports:
        if not isinstance(port, Input):
            continue
        name, owner = model.series_of(attribute), f"{model.name}.{attribute}"
        if name not in series and (port.absent is None or model.is_rewired(attribute)):
            raise MseError(f"{owner} reads {name}, which no model writes; {suggest(name, series)}")
        if name in series and series[name].unit != port.unit:
            raise MseError(
                f"{owner} reads {name} in {port.unit}, but {owners[name]} gives it in "
                f"{series[name].unit}"
            )
    return series
