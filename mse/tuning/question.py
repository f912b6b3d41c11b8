"""What a frontier is asked to trade, within which limits, with defaults from the trial."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from mse.errors import MseError
from mse.inputs.specs import Spec
from mse.running.workers.pool import Pool
from mse.statistics.statistic import Statistic
from mse.trial import Trial
from mse.tuning.controls import Family, parse_ranges
from mse.tuning.response import Response, narrowed
from mse.tuning.search import GRID_INTERVALS, Front
from mse.tuning.targets import check_level, statistic_named


class Question:
    """Making one checks it, before any worker is started."""

    def __init__(
        self,
        trial: Trial,
        procedure: Spec,
        parameters: str | Sequence[str],
        statistics: Sequence[str] | None = None,
        limits: Mapping[str, float | None] | None = None,
        scenario: str | None = None,
    ) -> None:
        ranges = parse_ranges([parameters] if isinstance(parameters, str) else parameters)
        if len(ranges) not in GRID_INTERVALS:
            most = max(GRID_INTERVALS)
            raise MseError(f"a frontier takes 1 to {most} parameters, not {len(ranges)}")
        names = _usual_pair(trial) if statistics is None else statistics
        trial = _with_limits(trial, limits or {})
        self.objectives = _objectives(trial, names)
        self.limits = [each for each in _usable(trial) if each.limit is not None]
        self.family = Family(procedure, ranges, trial.candidates)
        self.trial = narrowed(trial, self.family, [*self.objectives, *self.limits], scenario)

    def searched(self, pool: Pool) -> Front:
        front = Front(Response(self.trial, self.family, pool), self.objectives, self.limits)
        front.search()
        return front


def _with_limits(trial: Trial, limits: Mapping[str, float | None]) -> Trial:
    changed = {}
    for name, limit in limits.items():
        statistic = statistic_named(trial, name)
        if limit is not None:
            check_level(statistic, limit, "limit")
        changed[name] = replace(statistic, limit=limit)
    return replace(trial, statistics=tuple(changed.get(s.name, s) for s in trial.statistics))


def _usable(trial: Trial) -> list[Statistic]:
    years = trial.last_year - trial.first_year + 1
    return [each for each in trial.statistics if each.better and each.years_needed <= years]


def _usual_pair(trial: Trial) -> list[str]:
    """The first headline statistic without a limit, and the next in its unit, or else the next.

    Risks rise and fall together, so a risk is traded against the next that is not one.
    """
    ranked = sorted(_usable(trial), key=lambda each: (not each.headline, each.limit is not None))
    if len(ranked) < 2:
        raise MseError(
            "a frontier needs two statistics that say whether higher or lower is better, and "
            f"{trial.name} has {len(ranked)}; add one"
        )
    first, *others = ranked
    alike = [s for s in others if s.headline and s.limit is None and s.unit == first.unit]
    if first.unit == "probability":
        alike = [s for s in others if s.unit != "probability"]
    return [first.name, (alike or others)[0].name]


def _objectives(trial: Trial, names: Sequence[str]) -> list[Statistic]:
    if isinstance(names, str) or len(names) != 2 or names[0] == names[1]:
        raise MseError(f"a frontier trades two different statistics, not {names!r}; name two")
    chosen = [statistic_named(trial, name) for name in names]
    for each in chosen:
        if each.better is None:
            raise MseError(f"{each.name} does not say if higher or lower is better; name another")
    return chosen
