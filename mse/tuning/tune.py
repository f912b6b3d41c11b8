"""Tune one parameter of a procedure so that a statistic meets a target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from mse.errors import MseError
from mse.inputs.calls import show_value
from mse.inputs.resolving import TrialLike, resolve_trial
from mse.inputs.specs import Spec
from mse.running.workers.choice import check_choice, open_pool
from mse.statistics.estimates import Z_95
from mse.trial import Candidate
from mse.tuning.controls import Family, parse_ranges
from mse.tuning.crossing import Search, Span, roundest
from mse.tuning.response import Response, narrowed
from mse.tuning.solving import Solution, figure, first_look, rounded_up, sharpened, shown
from mse.tuning.targets import Tolerance, check_precision, read_targets


@dataclass(frozen=True)
class Tuning:
    """The value found, and what it achieves on fresh replicates.

    Attributes:
        candidate: The tuned procedure, ready for `mse.run`.
        spec: The same, as text for `--procedure`.
        interval: The values that the target's 95% Monte Carlo interval cannot tell from `value`.
        notes: How it was found, and anything that the user should know.
        tried: The statistic at each value tried, and the replicates that it was tried on.
        tolerance: How near to the target the true statistic is, 19 times in 20.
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
    tolerance: float = field(repr=False, default=math.nan)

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
    target: Mapping[str, float | str],
    *,
    scenario: str | None = None,
    tolerance: Tolerance = None,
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
        target: One statistic and its value, as in {"risk": 0.1} or {"risk": "no-fishing+0.05"}.
        scenario: Tune in this one, and not over the weighted reference set.
        tolerance: How near to the target the true statistic must be, 19 times in 20. By default
            0.005 for a probability, and otherwise 1% of the target.
        replicates: Use this many, and not as many as the tolerance needs.

    The other arguments are those of `mse.run`.

    Raises:
        MseError: If the target cannot be met.
    """
    check_choice(workers, scheduler, client)
    if not isinstance(target, Mapping) or len(target) != 1:
        raise MseError(f"the target is {target!r}; give one statistic, as in {{'risk': 0.1}}")
    check_precision(replicates, tolerance)
    resolved = resolve_trial(trial, None, replicates, seed, settings)
    targets = read_targets(resolved, target, tolerance)
    family = Family(procedure, parse_ranges([parameter]), resolved.candidates)
    resolved = narrowed(resolved, family, [targets[0].statistic], scenario)
    with open_pool(workers, scheduler, client, resolved.cluster) as pool:
        first = first_look(Response(resolved, family, pool, targets), replicates)
        return _tuned(first, sharpened(first, replicates))


def _tuned(first: Solution, found: Solution) -> Tuning:
    search, wide = found.search, first.search
    assert isinstance(search, Search)
    assert isinstance(wide, Search)
    response, control, name = search.response, search.control, search.statistic.name
    (value,), (target,) = found.point, response.targets
    fresh, seed = response.confirm((value,))
    estimate, achieved = search.estimate(value), fresh[name]
    interval = search.indistinguishable(value)

    notes = [
        f"On {response.basis}, {control.name}={show_value(value)} gives {name} {shown(estimate)}. "
        f"The achieved figure is a check on as many fresh ones (seed {seed}).",
        *[f"The target, {target.asked}, comes to {figure(search.target)}."] * bool(target.share),
        *found.remarks,
    ]
    if abs(achieved.value - estimate.value) > Z_95 * math.hypot(estimate.noise, achieved.noise) > 0:
        notes.append("The two differ by more than chance does 19 times in 20.")
    if estimate.noise and interval[0] < interval[1]:
        open_ends = {search.working[0], search.working[-1]} - {control.low, control.high}
        reach = (interval[1] - interval[0]) / 20
        low, high = (figure(roundest(e, reach)) + " or beyond" * (e in open_ends) for e in interval)
        notes.append(
            f"The true {name} is within {figure(rounded_up(found.within(target)))} of the target, "
            f"and Monte Carlo error leaves {control.name} between {low} and {high} (95%)."
        )
    around = wide.reach(first.point[0], 2 * Z_95)
    others = [span for span in wide.crossings() if span[1] < around[0] or span[0] > around[1]]
    if others := [span for span in others if not span[0] <= value <= span[1]]:
        low, high = map(show_value, others[0])
        notes.append(
            f"The target is also met between {low} and {high}. This value is the nearer to where "
            f"{control.name} started; give a range, {control.name}=LOW:HIGH, to choose."
        )
    if value * control.start < 0:
        notes.append(f"{control.name} has changed sign; check that the rule still makes sense.")
    rows = [
        (tried, *each.estimate(tried), each.response.trial.replicates)
        for each in dict.fromkeys([wide, search])
        for tried in each.working
    ]
    return Tuning(
        control.name,
        value,
        name,
        *achieved,
        response.family.at((value,)),
        response.family.spec_at((value,)),
        interval,
        (*notes, *(response.failure_notes or wide.response.failure_notes)),
        pd.DataFrame(rows, columns=[control.name, name, "se", "replicates"]),
        rounded_up(found.within(target)),
    )
