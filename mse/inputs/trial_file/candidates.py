"""`[[candidates]]`: a procedure, or a grid of its parameter values."""

import math
import re
from dataclasses import replace
from decimal import Decimal
from itertools import product
from typing import Any

from mse.errors import MseError, suggest
from mse.inputs.calls import show_value
from mse.inputs.specs import Spec, candidate, distinctly_labelled
from mse.inputs.trial_file.document import checked, within
from mse.inputs.trial_file.schema import CandidateSection, Range
from mse.inputs.user_code import UserCode
from mse.trial import Candidate

MOST_CANDIDATES = 10_000
MOST_PAIRS = 1_000_000


def read_candidates(
    sections: list[CandidateSection],
    inherited: tuple[Candidate, ...],
    code: UserCode,
    scenarios: int,
) -> tuple[Candidate, ...]:
    """A procedure may be the label of an inherited candidate."""
    known = {each.label: each for each in inherited}
    found: list[tuple[Spec, Candidate]] = []
    labels: set[str] = set()
    for number, section in enumerate(sections, 1):
        with within(f"candidates[{number}]"):
            grid = {path: _grid_values(path, values) for path, values in section.grid.items()}
            for path in grid.keys() & section.set.keys():
                raise MseError(f"{path} is in both set and grid; keep one")
            count = len(found) + math.prod(map(len, grid.values()))
            _check_count(count)
            check_pairs(scenarios, count)
            for values in product(*grid.values()):
                point = dict(zip(grid, values, strict=True))
                spec = known.get(section.procedure, section.procedure)
                made = candidate(spec, section.set | point, code, may_tune=True, own=inherited)
                label = made.label if section.label is None else _filled(section.label, point)
                if section.label is not None and label in labels:
                    raise MseError(f"label {label!r} is used twice; give each its own")
                labels.add(label)
                found.append((spec, replace(made, label=label)))
    return distinctly_labelled(found)


def _grid_values(path: str, values: Any) -> list[Any]:
    if isinstance(values, dict):
        with within(f"grid.{path}"):
            span = checked(Range, values)
        first, last, by = (Decimal(str(number)) for number in (span.first, span.last, span.by))
        count = math.floor((last - first) / by) + 1
        _check_count(count)
        values = [float(first + step * by) for step in range(count)]
    if not isinstance(values, list) or not values:
        raise MseError(f"grid.{path} needs a list of values, or a rising {{ from, to, by }}")
    return values


def _check_count(count: int) -> None:
    if count > MOST_CANDIDATES:
        raise MseError(f"{count:,} candidates are over the limit of {MOST_CANDIDATES:,}")


def check_pairs(scenarios: int, candidates: int) -> None:
    """Refuse a batch too wide to store: each candidate has its own files in each scenario."""
    if scenarios * candidates > MOST_PAIRS:
        raise MseError(
            f"{scenarios:,} scenarios by {candidates:,} candidates make {scenarios * candidates:,} "
            f"pairs, past the limit of {MOST_PAIRS:,}; ask for fewer, or split the batch"
        )


def _filled(label: str, point: dict[str, Any]) -> str:
    """`{path}` becomes its value, and values that the label leaves out follow it."""
    named = re.findall(r"\{([\w.]+)\}", label)
    for path in named:
        if path not in point:
            raise MseError(f"label: {{{path}}} is not in the grid; {suggest(path, point)}")
        label = label.replace(f"{{{path}}}", show_value(point[path]))
    rest = ", ".join(f"{p}={show_value(value)}" for p, value in point.items() if p not in named)
    return f"{label}({rest})" if rest else label
