"""Numbers as a printed table shows them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from mse.statistics.statistic import Statistic


@dataclass(frozen=True)
class Figures:
    """How one statistic's numbers are written: all in one unit, to the same decimal place."""

    scale: float
    decimals: int
    suffix: str = ""

    @classmethod
    def suited_to(cls, unit: str, values: Iterable[float], errors: Iterable[float]) -> "Figures":
        """Three figures of the largest value, and up to three more if the errors need them."""
        percent = unit in ("probability", "proportion")
        scale = 100.0 if percent else 0.001 if unit == "tonnes" else 1.0
        value, error = (
            max((abs(number) * scale for number in numbers if math.isfinite(number)), default=0.0)
            for numbers in (values, errors)
        )
        decimals = 2 - math.floor(math.log10(max(value, error))) if value or error else 0
        if percent:
            decimals = 1 if max(value, error) >= 1 else min(decimals, 2)
        if error:
            decimals = min(max(decimals, -math.floor(math.log10(error))), decimals + 3)
        return cls(scale, decimals, "%" if percent else "")

    def number(self, value: float, sign: str = "") -> str:
        """With `sign="+"`, a positive number shows its sign too."""
        if value == 0:
            return "0"
        if not -9 <= self.decimals <= 7:
            return f"{value * self.scale:{sign}.3g}"
        return f"{value * self.scale:{sign}z,.{max(self.decimals, 0)}f}"

    def estimate(self, value: float, se: float) -> str:
        shown = self.number(value) + self.suffix
        if math.isnan(se):
            return shown
        # An error too small to print is rounded up, so that ±0 always means exact.
        least = 10.0 ** -max(self.decimals, 0) / self.scale if se and self.decimals <= 7 else 0.0
        return f"{shown} ±{self.number(max(se, least))}"

    def interval(self, value: float, low: float, high: float, sign: str = "") -> str:
        """The value, and its interval on a second line."""
        if math.isnan(low) or low == high:
            return self.number(value, sign)
        return (
            f"{self.number(value, sign)}\n({self.number(low, sign)} to {self.number(high, sign)})"
        )


def amount(statistic: Statistic, value: float, with_unit: bool = True) -> str:
    """A limit or a target, in the unit that the statistic is printed in."""
    figures = Figures.suited_to(statistic.unit, [], [])
    unit = printed_unit(statistic) if with_unit else ""
    return f"{value * figures.scale:,g}{figures.suffix} {unit}".rstrip()


def printed_unit(statistic: Statistic) -> str:
    if statistic.unit in ("probability", "proportion", "ratio"):
        return ""
    return "thousand tonnes" if statistic.unit == "tonnes" else statistic.unit


def heading(statistic: Statistic, difference: bool = False) -> str:
    """The statistic's label, with its printed unit and its limit."""
    details = [printed_unit(statistic)]
    if difference and statistic.unit in ("probability", "proportion"):
        details.append("percentage points")
    if statistic.limit is not None and not difference:
        bound = "at least" if statistic.better == "higher" else "at most"
        details.append(f"{bound} {amount(statistic, statistic.limit, with_unit=False)}")
    said = ", ".join(filter(None, details))
    return f"{statistic.label} ({said})" if said else statistic.label
