"""Meet targets as precisely as was asked: find the place on few replicates, then add more."""

import math
from dataclasses import dataclass, field
from typing import Any

from mse.errors import CandidateFailure, MseError
from mse.inputs.calls import show_value
from mse.notices import notice
from mse.statistics.estimates import Z_95
from mse.tuning.controls import Point
from mse.tuning.crossing import Search, Span
from mse.tuning.joint import Joint
from mse.tuning.response import PRECISION, Estimate, Response
from mse.tuning.targets import Target

FIRST_REPLICATES = 500
MOST_SIMULATIONS = 2_000_000
"""For each value tried, unless the replicates are given."""

# Standard errors in a tolerance: 1.96 for chance, and the rest for a miss that is negligible.
_ERRORS_IN_TOLERANCE = 2.3
_ENOUGH_TO_GIVE_UP = 20_000  # replicates


@dataclass
class Solution:
    """The best point that a search found. If it is no answer, `problem` says why."""

    search: Search | Joint
    point: Point
    remarks: list[str] = field(default_factory=list)
    problem: str = ""

    @property
    def response(self) -> Response:
        return self.search.response

    def estimate(self, target: Target) -> Estimate:
        return self.response.found[self.point][target.name]

    def miss(self, target: Target) -> float:
        return abs(self.estimate(target).value - self.response.level(target))

    def within(self, target: Target) -> float:
        """How near to its target the true statistic is, at least 19 times in 20."""
        return Z_95 * self.estimate(target).noise + self.miss(target)

    def met(self, target: Target) -> bool:
        """False where the statistic steps over its target."""
        level = self.response.level(target)
        close = self.miss(target) <= 2 * self.estimate(target).negligible(level)
        return close or self.within(target) <= target.tolerance(level) < math.inf

    @property
    def hopeless(self) -> bool:
        """Whether it misses a target by more than chance could explain."""
        return any(
            self.miss(each) > 3 * self.estimate(each).noise for each in self.response.targets
        )

    def replicates_needed(self) -> int:
        """For every tolerance, rounded up to two figures."""
        response = self.response
        shortfall = max(
            _ERRORS_IN_TOLERANCE * self.estimate(each).noise / each.tolerance(response.level(each))
            for each in response.targets
        )
        if self.problem and not self.hopeless and response.trial.replicates < _ENOUGH_TO_GIVE_UP:
            shortfall = max(shortfall, 2)
        if shortfall <= 1:
            return response.trial.replicates
        needed = min(1.05 * response.trial.replicates * shortfall**2, 1e15)
        step = 10 ** max(math.floor(math.log10(needed)) - 1, 0)
        return math.ceil(needed / step) * step


def first_look(response: Response, replicates: int | None) -> Solution:
    """Raises `MseError` if the targets are plainly out of reach."""
    few = replicates is not None and replicates <= 4 * FIRST_REPLICATES
    found = _solved(
        response.anew(replicates=replicates if replicates and few else FIRST_REPLICATES)
    )
    if found.problem and (few or found.hopeless):
        raise MseError(found.problem)
    return found


def sharpened(found: Solution, replicates: int | None) -> Solution:
    """On the replicates given, or else on as many as the tolerances need."""
    most = max(MOST_SIMULATIONS // len(found.response.trial.scenarios), FIRST_REPLICATES)
    while (wanted := replicates or min(found.replicates_needed(), most)) > (
        found.response.trial.replicates
    ):
        found = _solved(found.response.anew(replicates=wanted), found)
    if found.problem:
        raise MseError(found.problem)
    if replicates is None and found.replicates_needed() > most:
        notice(
            f"Warning: the tolerance would take {found.replicates_needed():,} replicates for each "
            f"value of {found.response.family.name}, and the search stopped at {most:,}."
        )
    return found


def _solved(response: Response, earlier: Solution | None = None) -> Solution:
    before = earlier.search if earlier else None
    if len(response.family.controls) > 1:
        joint = Joint(response, before if isinstance(before, Joint) else None)
        point = joint.solve()
        return Solution(joint, point, problem=joint.problem)
    near = (before, earlier.point[0]) if earlier and isinstance(before, Search) else None
    search = Search(response, response.targets[0], near)
    crossings = search.widen()
    if not search.working:
        raise CandidateFailure(response.failure_notes[0])
    if not crossings:
        return Solution(search, (search.closest(),), problem=_out_of_reach(search))
    span = search.narrow(crossings[0])
    if (value := search.near_enough(span)) is not None:
        return Solution(search, (value,))
    value, remarks = _across(search, span) if search.miss(span[0]) else _along(search, span)
    return Solution(search, (value,), remarks)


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
        f"{figure(search.estimate(each).value)} at {control.name}={show_value(each)}"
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
        seen = f"{statistic} stays at {shown(nearest)} {over}. Tune another parameter."
    else:
        extreme = "lowest" if search.miss(best) > 0 else "highest"
        remedy = "Choose another target, or change another parameter too."
        if abs(search.miss(best)) <= Z_95 * nearest.noise:
            remedy = "That is within Monte Carlo error of it, so more replicates might meet it."
        seen = f"{over}, the {extreme} found is {shown(nearest)}, at {name}={best:g}. {remedy}"
    problem = f"the target {statistic}={figure(search.target)} cannot be met: {seen}"
    return " ".join(
        [problem, f"This is on {search.response.basis}.", *search.response.failure_notes]
    )


def figure(number: float) -> str:
    return f"{number:,.0f}" if 1e3 <= abs(number) < 1e15 else f"{number:.4g}"


def shown(estimate: Estimate) -> str:
    error = f" ±{figure(float(f'{estimate.se:.2g}'))}" if estimate.noise else ""
    return figure(estimate.value) + error


def rounded_up(width: float) -> float:
    """To two figures."""
    power = math.floor(math.log10(width)) - 1 if width else 0
    return float(f"{math.ceil(width / 10.0**power - 1e-9)}e{power}")
