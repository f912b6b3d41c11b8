"""Says why a step stopped: who, where, in which replicate and year, and on what inputs."""

from __future__ import annotations

import math
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mse.compiler.source import Place
from mse.components.fingerprint import is_library
from mse.components.model import Model
from mse.engine import plain
from mse.engine.layout import Moment
from mse.engine.limits import Leash
from mse.errors import MseError, Overdue, too_slow

if TYPE_CHECKING:
    from mse.engine.block import Block


@dataclass
class Fault(Exception):
    lane: int
    moment: Moment
    year: int
    problem: str
    is_overdue: bool = False


def overdue(block: Block, moment: Moment, year: int, lane: int) -> Fault:
    """A kernel knows no lines, so the step is run for a moment in Python to find the loop."""
    problem = f"it {too_slow(block.seconds)}"
    try:
        with Leash(block.seconds, patience=0.1):
            block.plan.runner(moment).run(block, year, [lane])
    except plain.Raised as raised:
        problem = raised_by_python(moment, year, raised).problem
    return Fault(lane, moment, year, problem, is_overdue=True)


def invalid_result(block: Block, moment: Moment, year: int, lanes: Sequence[int]) -> Fault | None:
    """The first lane with advice out of its range, or an output that is not finite."""
    step, layout = moment.step, block.plan.layout
    if isinstance(step.component, Model):
        largest, ports = math.nextafter(math.inf, 0), step.component.ports()
        limits = [
            ("", step.series_of(name), -largest, largest, getattr(ports[name], "gaps", False))
            for name in step.writes("output")
        ]
    else:
        limits = [("advice.", n, 0.0, high, False) for n, high in step.surroundings.advice.items()]
    faults = []
    for owner, name, low, high, gaps in limits:
        values = block.rows[layout.rows_in(name, year)].T[lanes]
        valid = ((values >= low) & (values <= high)) | (gaps and np.isnan(values))
        for turn, item in () if valid.all() else np.argwhere(~valid)[:1]:
            problem = invalid(owner + name, values[turn, item], high)
            faults.append(Fault(lanes[turn], moment, year, problem))
    return min(faults, key=lambda fault: fault.lane, default=None)


def invalid(what: str, value: float, high: float) -> str:
    if math.isnan(value):
        return f"{what} is missing or NaN: it was not set, or was set to not-a-number"
    if math.isinf(value):
        return f"{what} is infinite ({value})"
    return f"{what} is negative ({value:g})" if value < 0 else f"{what} is {value:g}, over {high:g}"


def raised_by_python(moment: Moment, year: int, raised: plain.Raised) -> Fault:
    cause = raised.__cause__
    assert cause is not None
    return Fault(raised.lane, moment, year, explanation(cause), isinstance(cause, Overdue))


def explanation(error: BaseException) -> str:
    """An exception's words, and the last line of the user's code that it passed through."""
    problem = str(error) if isinstance(error, MseError) else f"{type(error).__name__}: {error}"
    places = [
        Place(frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not is_library(frame.f_globals.get("__name__"))
    ]
    return at(places[-1], problem) if places else problem


def at(place: Place, problem: str) -> str:
    text = place.text()
    return f"{problem}\n  at {place}" + (f": {text}" if text else "")


def describe(block: Block, fault: Fault, who: str) -> str:
    where = f"scenario {block.plan.scenario.name}, replicate {block.lanes[fault.lane]}"
    return f"{who} stopped in {where}, {circumstances(block, fault)}"


def circumstances(block: Block, fault: Fault) -> str:
    step = fault.moment.step
    doing = f"{step.owner}.{step.name}" if isinstance(step.component, Model) else step.name
    seen = block.seen(fault.moment, fault.year, fault.lane)
    inputs = ", ".join(f"{name}[-1] = {value:.7g}" for name, value in seen.items())
    text = f"year {fault.year}, step {doing}: {fault.problem}"
    return f"{text}\n  inputs: {inputs}" if inputs else text
