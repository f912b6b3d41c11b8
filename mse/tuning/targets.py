"""What a statistic is to be tuned to, and how closely."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mse.components.parameters import is_number
from mse.errors import MseError, suggest
from mse.inputs.calls import show_value
from mse.notices import option
from mse.statistics.statistic import Statistic
from mse.trial import TWIN, Trial

RISK_TOLERANCE = 0.005
RELATIVE_TOLERANCE = 0.01
"""Of the target, for a statistic that is not a probability."""

Tolerance = float | Mapping[str, float] | None

_RELATIVE = re.compile(rf"(?:([^*]+)\*)?{TWIN}(?:\*([\d.]+))?([+-].+)?")


@dataclass(frozen=True)
class Target:
    """`offset` plus `share` times the statistic's value with no fishing."""

    statistic: Statistic
    offset: float
    share: float = 0.0
    given_tolerance: float | None = None

    @property
    def name(self) -> str:
        return self.statistic.name

    @property
    def asked(self) -> str:
        """As a user would write it."""
        if not self.share:
            return show_value(self.offset)
        times = f"{show_value(self.share)}*" * (self.share != 1)
        plus = "+" * (self.offset > 0) + show_value(self.offset) * (self.offset != 0)
        return f"{times}{TWIN}{plus}"

    def tolerance(self, level: float) -> float:
        """How near to `level` the true statistic must be, 19 times in 20."""
        if self.given_tolerance is not None:
            return self.given_tolerance
        if self.statistic.unit == "probability":
            return RISK_TOLERANCE
        return RELATIVE_TOLERANCE * abs(level) or math.inf


def read_targets(trial: Trial, levels: Any, tolerance: Tolerance) -> tuple[Target, ...]:
    """`levels` are by statistic: a number, or text such as "no-fishing+0.05"."""
    if not isinstance(levels, Mapping):
        raise MseError(f"the target is {levels!r}; give it by statistic, as in {{'risk': 0.1}}")
    if not isinstance(tolerance, Mapping):
        tolerance = dict.fromkeys(levels, tolerance) if tolerance is not None else {}
    for name, width in tolerance.items():
        if name not in levels:
            raise MseError(f"{name} has a tolerance but no target; {suggest(name, levels)}")
        if not (is_number(width) and 0 < width < math.inf):
            raise MseError(f"the tolerance for {name} is {width!r}; give a number above 0")
    targets = []
    for name, level in levels.items():
        statistic = statistic_named(trial, name)
        offset, share = _terms(name, level) if isinstance(level, str) else (level, 0.0)
        check_level(statistic, abs(offset) if share else offset, "target")
        if statistic.unit == "probability" and tolerance.get(name, 0) >= 0.5:
            raise MseError(f"the tolerance for {name} is too wide; give 0.01 for 1 point in 100")
        targets.append(Target(statistic, float(offset), share, tolerance.get(name)))
    return tuple(targets)


def check_precision(replicates: int | None, tolerance: Tolerance) -> None:
    if replicates is not None and tolerance is not None:
        raise MseError(
            f"{option('replicates')} and {option('tolerance')} each say how precise to be; "
            "give only one"
        )


def _terms(name: str, text: str) -> tuple[float, float]:
    relative = _RELATIVE.fullmatch(text.replace(" ", "").replace("\u2212", "-"))
    try:
        if relative is None:
            return float(text), 0.0
        before, after, offset = relative.groups()
        if 0 < (share := float(before or 1) * float(after or 1)) < math.inf:
            return float(offset or 0), share
    except ValueError:
        pass
    raise MseError(
        f"the target for {name} is {text!r}; give a number, as in 0.18, or one relative to no "
        f"fishing, as in {TWIN}+0.05 or 0.8*{TWIN}"
    )


def statistic_named(trial: Trial, name: str) -> Statistic:
    known = {statistic.name: statistic for statistic in trial.statistics}
    if name not in known:
        raise MseError(f"{name} is not a statistic of {trial.name}; {suggest(name, known)}")
    years = trial.last_year - trial.first_year + 1
    if known[name].years_needed > years:
        raise MseError(
            f"{name} needs {known[name].years_needed} years, and {trial.name} has {years}; "
            "choose another statistic, or a later last_year"
        )
    return known[name]


def check_level(statistic: Statistic, level: float, role: str) -> None:
    """Refuse a target or a limit that the statistic could never take."""
    if not (is_number(level) and math.isfinite(level)):
        raise MseError(f"the {role} for {statistic.name} is {level!r}; give a finite number")
    if statistic.unit == "probability" and not 0 <= level <= 1:
        raise MseError(
            f"the {role} of {level:g} for {statistic.name} cannot be met; "
            "give a probability, as 0.18 for 18%"
        )
