"""A performance statistic: what to measure in each replicate, and how to sum it up."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Real
from typing import Any, Literal, NoReturn

from numpy.typing import ArrayLike

from mse.errors import MseError

_RESERVED = ("scenario", "procedure", "replicate")


@dataclass(frozen=True)
class Statistic:
    """One number that describes how a candidate performs.

        Statistic("poor_years", lambda paths: paths["sardine_catch"] < 100_000, better="lower")

    Args:
        name: The column and row name in results.
        values: Takes the simulated paths and returns one value per replicate, or an array of
            (years, replicates) whose values are pooled. True and False count as 1 and 0.
        summary: "mean", "median", or the probability of a quantile, such as 0.05. For years of
            True and False, "highest" is the chance in the year in which that is highest.
        label: What tables call it.
        unit: Tables print "tonnes" in thousands, and "probability" and "proportion" as percentages.
        better: "higher" or "lower". Without it, the statistic ranks no candidate above another.
        limit: The worst acceptable value.
        headline: Whether the default table shows it.
        description: Its definition in a sentence.
        cost: The name of a statistic that is given up to improve this one. Tables then show how
            much is given up for each unit gained.
        cost_label: What tables call that amount.
        years_needed: A shorter projection leaves this statistic out.
        threshold: The series that a risk is about and the level that it must not pass, which the
            report draws. The level is a number, a parameter's path or another series' name.
        alarm: Whether it counts something that went wrong, such as a fit that failed. A note under
            every table then names each candidate for which it is above 0.
    """

    name: str
    values: Callable[[Any], ArrayLike]
    summary: Literal["mean", "median", "highest"] | float = "mean"
    _: KW_ONLY
    label: str = ""
    unit: str = ""
    better: Literal["higher", "lower"] | None = None
    limit: float | None = None
    headline: bool = False
    description: str = ""
    cost: str | None = None
    cost_label: str = ""
    years_needed: int = 1
    threshold: tuple[str, float | str] | None = None
    alarm: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.isidentifier() or self.name in _RESERVED:
            raise MseError(
                f"{self.name!r} cannot name a statistic; use letters, digits and underscores, as "
                f"in catch_mean, and none of {', '.join(_RESERVED)}"
            )
        if fault := self._fault():
            raise MseError(f"statistic {self.name}: {fault}")
        object.__setattr__(self, "label", self.label or self.name)

    def _fault(self) -> str | None:
        if not callable(self.values):
            return "values must be a function of the paths, such as lambda paths: paths[name][-1]"
        if self.summary not in ("mean", "median", "highest") and not (
            isinstance(self.summary, float) and 0 < self.summary < 1
        ):
            return (
                f"summary is {self.summary!r}; give 'mean', 'median', 'highest' or a probability "
                "between 0 and 1, such as 0.05 for the 5th percentile"
            )
        if self.better not in ("higher", "lower", None):
            return f"better is {self.better!r}; give 'higher' or 'lower', or leave it out"
        if self.limit is not None and not (
            isinstance(self.limit, Real) and math.isfinite(self.limit)
        ):
            return f"limit is {self.limit!r}; give a finite number"
        if self.better is None and (self.limit is not None or self.cost is not None):
            return "a limit or a cost needs better='higher' or better='lower'"
        match self.threshold:
            case None | [str(), str() | int() | float()]:
                pass
            case _:
                return f"threshold is {self.threshold!r}; give a series' name and a level"
        for field in ("label", "unit", "description", "cost_label"):
            if not isinstance(getattr(self, field), str):
                return f"{field} is {getattr(self, field)!r}; give text"
        return None

    @property
    def probability(self) -> float | None:
        """Which quantile this is, or None for a mean, over all years or in the highest."""
        if isinstance(self.summary, str):
            return 0.5 if self.summary == "median" else None
        return self.summary

    @property
    def direction(self) -> int:
        """1 if higher is better, -1 if lower is, and otherwise 0."""
        return {"higher": 1, "lower": -1, None: 0}[self.better]

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Statistic":
        """A stored statistic, which has no function to call."""
        return cls(values=_not_stored, **description)

    def describe(self) -> dict[str, Any]:
        """Everything but the function, as plain data."""
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        del plain["values"]
        for later in ("threshold", "alarm"):
            if not plain[later]:
                del plain[later]
        return plain | {"limit": None if self.limit is None else float(self.limit)}


def _not_stored(paths: Any) -> NoReturn:
    raise MseError("a stored statistic has no function; use the trial's own to add replicates")
