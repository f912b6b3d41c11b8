"""Tune one parameter of a procedure so that a statistic meets a target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mse.errors import CandidateFailure, MseError
from mse.inputs.calls import show_value
from mse.inputs.resolving import TrialLike, resolve_trial
from mse.inputs.specs import Spec
from mse.running.workers.choice import check_choice, open_pool
from mse.statistics.estimates import Z_95
from mse.trial import Candidate
from mse.tuning.controls import Family, parse_ranges
from mse.tuning.crossing import PRECISION, Search, Span
from mse.tuning.response import Estimate, Response, check_level, narrowed, statistic_named


@dataclass(frozen=True)
class Tuning:
    """The value found, and what it achieves on fresh replicates.

    Attributes:
        candidate: The tuned procedure, ready for `mse.run`.
        spec: The same, as text for `--procedure`.
        interval: The values that the target's 95% Monte Carlo interval cannot tell from `value`.
        notes: How it was found, and anything that the user should know.
        tried: The statistic at each value tried, on the replicates of the search.
    """

    parameter: str
    value: float
    statistic: str
    achieved: float
    se: float
    candidate: Candidate = field(repr=False, compare=False)
    spec: str = field(repr=False)
    interval: Span = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    tried: pd.DataFrame = field(repr=False, compare=False)

    @property
    def table(self) -> pd.DataFrame:
        names = ("parameter", "value", "statistic", "achieved", "se")
        return pd.DataFrame([{name: getattr(self, name) for name in names}])

    def _repr_html_(self) -> str:
        from html import escape

        return self.table.to_html(index=False) + "".join(f"<p>{escape(n)}</p>" for n in self.notes)


def tune(
    trial: TrialLike,
    procedure: Spec,
    parameter: str,
    target: Mapping[str, float],
    *,
    scenario: str | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    settings: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
) -> Tuning:
    """Find the value of a parameter that meets a target, and confirm it on fresh replicates.

    Args:
        parameter: Its dotted path, with any range to keep to: "beta" or "inner.beta=0.05:0.2".
        target: One statistic and its value, as in {"risk": 0.1}.
        scenario: Tune in this one, and not over the weighted reference set.

    The other arguments are those of `mse.run`.

    Raises:
        MseError: If the target cannot be met.
    """
    check_choice(workers, scheduler, client)
    if not isinstance(target, Mapping) or len(target) != 1:
        raise MseError(f"the target is {target!r}; give one statistic, as in {{'risk': 0.1}}")
    ((name, level),) = target.items()
    resolved = resolve_trial(trial, None, replicates, seed, settings)
    statistic = statistic_named(resolved, name)
    check_level(statistic, level, "target")
    family = Family(procedure, parse_ranges([parameter]))
    resolved = narrowed(resolved, family, [statistic], scenario)
    with open_pool(workers, scheduler, client, resolved.cluster) as pool:
        return _tuned(Search(Response(resolved, family, pool), statistic, level))


def _tuned(search: Search) -> Tuning:
    response, control, name = search.response, search.control, search.statistic.name
    crossings = search.widen()
    if not search.working:
        raise CandidateFailure(response.failure_notes[0])
    if not crossings:
        raise MseError(_out_of_reach(search))
    span = search.narrow(crossings[0])
    value, remarks = _across(search, span) if search.miss(span[0]) else _along(search, span)
    fresh, seed = response.confirm((value,))
    found, achieved = search.estimate(value), fresh[name]
    interval = search.indistinguishable(value)

    notes = [
        f"On {response.basis}, {control.name}={show_value(value)} gives {name} {_shown(found)}. "
        f"The achieved figure is a check on as many fresh ones (seed {seed}).",
        *remarks,
    ]
    if abs(achieved.value - found.value) > Z_95 * math.hypot(found.noise, achieved.noise) > 0:
        notes.append(
            "The two differ by more than chance does 19 times in 20; tune with more replicates."
        )
    if found.noise and interval[0] < interval[1]:
        open_ends = {search.working[0], search.working[-1]} - {control.low, control.high}
        low, high = (_figure(end) + " or beyond" * (end in open_ends) for end in interval)
        notes.append(
            f"Monte Carlo error leaves {control.name} between {low} and {high} (95%); "
            "more replicates narrow that."
        )
    others = [each for each in crossings[1:] if each[1] < interval[0] or each[0] > interval[1]]
    if others:
        low, high = map(show_value, others[0])
        notes.append(
            f"The target is also met between {low} and {high}. This value is the nearer to where "
            f"{control.name} started; give a range, {control.name}=LOW:HIGH, to choose."
        )
    if value * control.start < 0:
        notes.append(f"{control.name} has changed sign; check that the rule still makes sense.")
    tried = pd.DataFrame(
        [(each, *search.estimate(each)) for each in search.working],
        columns=[control.name, name, "se"],
    )
    return Tuning(
        control.name,
        value,
        name,
        *achieved,
        response.family.at((value,)),
        response.family.spec_at((value,)),
        interval,
        (*notes, *response.failure_notes),
        tried,
    )


def _along(search: Search, span: Span) -> tuple[float, list[str]]:
    """Every value in the span gives the target: take its middle, or its only edge."""
    low, high = span
    below, above = search.surroundings(span)
    name, statistic = search.control.name, search.statistic.name
    if below < low and high < above:
        value, choice = (
            min((each for each in search.working if low <= each <= high), key=_from_middle(span)),
            "near the middle",
        )
    elif below < low or high < above:
        value, choice = low if below < low else high, "at the edge"
    else:
        return search.closest(), [f"{statistic} does not respond to {name}: any value tried does."]
    steps = [abs(search.miss(each)) for each in (below, above)]
    only_sampling = 0 < min(steps) <= max(steps) <= search.estimate(value).noise / 2
    if only_sampling or high - low <= 0.02 * abs(value):
        return value, []
    ends = f"from {show_value(low)} to {show_value(high)}"
    return value, [f"{statistic} is flat at the target for {name} {ends}; this value is {choice}."]


def _from_middle(span: Span) -> Any:
    """Ranks round numbers in the middle half of the span first."""
    middle, width = sum(span) / 2, span[1] - span[0]
    return lambda value: (max(abs(value - middle), width / 4), len(show_value(value)))


def _across(search: Search, span: Span) -> tuple[float, list[str]]:
    """The statistic passes the target between two values: take the one on its better side."""
    statistic, control = search.statistic, search.control
    edge = min(
        span, key=lambda each: (statistic.direction * search.miss(each) < 0, abs(search.miss(each)))
    )
    alike = [
        each
        for each in search.working
        if abs(each - edge) <= PRECISION * abs(edge)
        and search.miss(each) * search.miss(edge) > 0
        and abs(search.miss(each) - search.miss(edge)) <= search.negligible(edge) / 2
    ]
    value = min(alike, key=lambda each: (len(show_value(each)), abs(each - edge)))
    if abs(search.miss(edge)) <= 2 * search.negligible(edge):
        return value, []
    before, after = (
        f"{_figure(search.estimate(each).value)} at {control.name}={show_value(each)}"
        for each in span
    )
    step = f"{statistic.name} steps over the target, from {before} to {after}"
    if any(span[0] < each < span[1] for each in search.values):
        step += ", and the candidate fails in between"
    if not statistic.direction and abs(search.miss(edge)) > Z_95 * search.estimate(edge).noise:
        raise MseError(f"the target cannot be met: {step}; choose either, or another parameter")
    side = "on the better side" if statistic.direction else "the nearer"
    return value, [f"No value meets the target exactly: {step}. This value is {side}."]


def _out_of_reach(search: Search) -> str:
    name, statistic, working = search.control.name, search.statistic.name, search.working
    best = search.closest()
    nearest = search.estimate(best)
    over = f"for {name} from {working[0]:g} to {working[-1]:g}"
    if len({search.miss(each) for each in working}) == 1:
        seen = f"{statistic} stays at {_shown(nearest)} {over}. Tune another parameter."
    else:
        extreme = "lowest" if search.miss(best) > 0 else "highest"
        remedy = "Choose another target, or change another parameter too."
        if abs(search.miss(best)) <= Z_95 * nearest.noise:
            remedy = "That is within Monte Carlo error of it, so more replicates might meet it."
        seen = f"{over}, the {extreme} found is {_shown(nearest)}, at {name}={best:g}. {remedy}"
    problem = f"the target {statistic}={_figure(search.target)} cannot be met: {seen}"
    return " ".join(
        [problem, f"This is on {search.response.basis}.", *search.response.failure_notes]
    )


def _figure(number: float) -> str:
    return f"{number:,.0f}" if 1e4 <= abs(number) < 1e15 else f"{number:.4g}"


def _shown(estimate: Estimate) -> str:
    error = f" ±{_figure(float(f'{estimate.se:.2g}'))}" if estimate.noise else ""
    return _figure(estimate.value) + error
