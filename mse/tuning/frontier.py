"""The best attainable of one statistic against another, within limits, and its corner."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mse.errors import CandidateFailure, MseError
from mse.inputs.resolving import TrialLike, resolve_trial
from mse.inputs.specs import Spec
from mse.results.comparison.rounding import Figures
from mse.running.workers.choice import check_choice, open_pool
from mse.running.workers.pool import Pool
from mse.statistics.estimates import Z_95
from mse.statistics.statistic import Statistic
from mse.tuning.controls import Point
from mse.tuning.corner import Corner as Corner
from mse.tuning.corner import corner_errors, sharpened_corner
from mse.tuning.question import Question
from mse.tuning.response import Estimate
from mse.tuning.search import AS_GIVEN, CONFIRMED, CORNER, ON_FRONT, Front
from mse.tuning.solving import Solution, figure, rounded_up
from mse.tuning.targets import Tolerance, check_precision, read_targets


@dataclass(frozen=True, eq=False)
class Frontier:
    """What `frontier` found.

    Attributes:
        table: A row for each point: its kind, its parameters, and each statistic with its `_se`.
        tried: The same for every point simulated, whose kind says which limits it breaks.
        corner: None if no two limits meet on the frontier.
        statistics: The two traded, and then the others that have limits.
    """

    table: pd.DataFrame
    tried: pd.DataFrame = field(repr=False)
    corner: Corner | None
    statistics: tuple[Statistic, ...] = field(repr=False)
    title: str = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)

    def chart(self) -> Any:
        """The figure, as an Altair chart."""
        from mse.tuning.chart import frontier_chart

        return frontier_chart(self.title, self.statistics, self.table, self.tried, self.corner)

    def _repr_html_(self) -> str:
        from html import escape

        return self.table.to_html(index=False) + "".join(f"<p>{escape(n)}</p>" for n in self.notes)


def frontier(
    trial: TrialLike,
    procedure: Spec,
    parameters: str | Sequence[str],
    *,
    statistics: Sequence[str] | None = None,
    limits: Mapping[str, float | None] | None = None,
    scenario: str | None = None,
    tolerance: Tolerance = None,
    replicates: int | None = None,
    seed: int | None = None,
    settings: Any = None,
    workers: int | Pool | None = None,
    scheduler: str | None = None,
    client: Any = None,
) -> Frontier:
    """Trace the best attainable of one statistic against another, and find its corner.

    Args:
        parameters: Up to four dotted paths, each with any range to keep to: "beta=0.05:0.2".
        statistics: The two to trade. By default, two of the trial's headline statistics.
        limits: Worst acceptable values, over the statistics' own. None lifts a limit.
        scenario: Use this one, and not the weighted reference set.
        tolerance: How near to its two limits the corner must be, as in `mse.tune`.
        replicates: Use this many throughout, and add none at the corner.

    The other arguments are those of `mse.run`.

    Raises:
        MseError: If no values keep within the limits.
    """
    check_choice(workers, scheduler, client)
    check_precision(replicates, tolerance)
    resolved = resolve_trial(trial, None, replicates, seed, settings)
    question = Question(resolved, procedure, parameters, statistics, limits, scenario)
    read_targets(resolved, {each.name: each.limit for each in question.limits}, tolerance)
    with open_pool(workers, scheduler, client, resolved.cluster) as pool:
        return traced(question.searched(pool), replicates is None, tolerance)


def traced(front: Front, sharpen: bool = False, tolerance: Tolerance = None) -> Frontier:
    response, family = front.response, front.response.family
    if not front.tried:
        raise CandidateFailure(response.failure_notes[0])
    if not front.acceptable():
        raise MseError(_out_of_reach(front))
    point = front.corner()
    notes = [
        f"The best of {len(front.tried):,} points tried, with {_ranges(front)}, all on the same "
        f"{response.basis}. ± is one standard error; the errors move all points together."
    ]
    sharper = None
    if point is not None and sharpen:
        try:
            sharper = sharpened_corner(front, point, tolerance)
        except MseError:
            notes.append(
                "On more replicates the two limits were not found to meet near the corner."
            )
    final, at = (sharper.response, sharper.point) if sharper else (response, point or ())
    along = set(front.spread()) | {point}
    rows = [
        _row(front, CORNER, at, final.found[at]) if each == point else _row(front, ON_FRONT, each)
        for each in front.unbeaten()
        if each in along
    ]
    corner = None
    if point is not None:
        corner = _corner(front, point, sharper)
        fresh, seed = final.confirm(at)
        rows.append(_row(front, CONFIRMED, at, fresh))
        if sharper:
            widths = (
                f"{each.name} within "
                + figure(
                    rounded_up(
                        sharper.within(each) + abs(each.offset - (each.statistic.limit or 0))
                    )
                )
                for each in final.targets
            )
            notes.append(
                f"The corner alone was then placed on {final.trial.replicates:,} replicates, which "
                f"puts {' and '.join(widths)} of their limits (95%)."
            )
        notes += _about_corner(front, final.found[at], corner, seed)
    elif len(front.limits) > 1:
        notes.append("No two limits meet on this frontier, so it has no corner.")
    if len(front.unbeaten()) == 1:
        notes.append("One point is best on both statistics: there is nothing to trade.")
    for index in front.at_open_edge(front.spread()):
        name = front.controls[index].name
        notes.append(f"The frontier runs on past this range of {name}; give one: {name}=LOW:HIGH.")
    notes += response.failure_notes

    response.measure([family.start])
    if family.start in response.found:
        rows.append(_row(front, AS_GIVEN, family.start))
    tried = [
        _row(front, ", ".join(s.name for s in _broken(front, each)), each) for each in front.tried
    ]
    statistics = response.trial.statistics
    columns = ["point", *_columns(front)]
    columns += [each.name + ending for each in statistics for ending in ("", "_se")]
    return Frontier(
        pd.DataFrame(rows, columns=columns),
        pd.DataFrame(tried, columns=["breaks", *columns[1:]]),
        corner,
        statistics,
        f"Frontier of {family.given.label}, trial {response.trial.name}",
        tuple(notes),
    )


def _columns(front: Front) -> list[str]:
    """The parameters' names, unless a statistic's column has taken one."""
    taken = {s.name + end for s in front.response.trial.statistics for end in ("", "_se")}
    taken |= {"point", "breaks"}
    return [f"parameter {c.name}" if c.name in taken else c.name for c in front.controls]


def _row(
    front: Front, kind: str, point: Point, estimates: Mapping[str, Estimate] | None = None
) -> tuple[Any, ...]:
    estimates = estimates or front.response.found[point]
    return kind, *point, *(number for estimate in estimates.values() for number in estimate)


def _broken(front: Front, point: Point) -> list[Statistic]:
    return [s for s, slack in zip(front.limits, front.slack([point])[0], strict=True) if slack < 0]


def _corner(front: Front, point: Point, sharper: Solution | None) -> Corner:
    family, names = front.response.family, _columns(front)
    errors = {
        names[key] if isinstance(key, int) else key: error
        for key, error in corner_errors(front, point, sharper).items()
    }
    limits = tuple(each.name for each in front.binding(point))
    point = sharper.point if sharper else point
    values = dict(zip(names, point, strict=True))
    return Corner(values, errors, limits, family.at(point), family.spec_at(point))


def _about_corner(
    front: Front, found: Mapping[str, Estimate], corner: Corner, seed: int
) -> list[str]:
    notes = [
        f"The corner is where the limits on {' and '.join(corner.limits)} meet. The fresh row "
        f"checks it on other replicates (seed {seed}), where chance may put it over either."
    ]
    if not corner.errors:
        return [*notes, "These limits do not fix the corner's position, so it has no interval."]
    if not any(error > 0 for error in corner.errors.values()):
        return notes
    parts = []
    for name, value in corner.values.items():
        error = corner.errors.get(name)
        parts.append(f"{name} {_interval('', value, error)}" if error else f"{name} held")
    for each in front.objectives:
        value = found[each.name].value
        parts.append(f"{each.name} {_interval(each.unit, value, corner.errors[each.name])}")
    return [
        *notes,
        "Other random numbers would move the corner. Its approximate 95% intervals, which allow "
        f"for that: {'; '.join(parts)}.",
    ]


def _interval(unit: str, value: float, se: float) -> str:
    figures = Figures.suited_to(unit, [value], [se])
    low, high = (figures.number(value + side * Z_95 * se) for side in (-1, 1))
    return f"{low} to {high}{figures.suffix}{' thousand tonnes' * (unit == 'tonnes')}"


def _ranges(front: Front) -> str:
    return " and ".join(
        f"{control.name} from {low:,.10g} to {high:,.10g}"
        for control, (low, high) in zip(front.controls, front.ranges, strict=True)
    )


def _out_of_reach(front: Front) -> str:
    nearest = front.least_broken()[0]
    found = front.response.found[nearest]
    broken = " and ".join(
        f"{each.name} is {found[each.name].value:.6g} against {each.limit:g}"
        for each in _broken(front, nearest)
    )
    return " ".join(
        [
            f"the limits cannot be met with {_ranges(front)}. The nearest is "
            f"{front.response.family.at(nearest).label}, where {broken}. Ease a limit, widen a "
            f"range or vary another parameter. This is on {front.response.basis}.",
            *front.response.failure_notes,
        ]
    )
