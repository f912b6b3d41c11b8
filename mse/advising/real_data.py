"""Runs a procedure on real observations, showing it at each step just what a simulation would."""

import copy
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd

from mse.advising.review import Observations, departures
from mse.components.declarations import Memory, Numbers
from mse.components.model import Model
from mse.engine import arguments, faults, plain
from mse.engine.layout import Moment
from mse.engine.plan import Plan
from mse.engine.spelling import overlooks_gaps
from mse.errors import MseError
from mse.inputs.plugins import DEFAULT_TRIAL
from mse.inputs.resolving import TrialLike, find_trial
from mse.inputs.specs import Spec, candidate
from mse.inputs.tables import YEAR, TableLike, read_table
from mse.inputs.trial_file.history import series_columns
from mse.inputs.user_code import UserCode
from mse.notices import option, spans
from mse.results.printing import Answer
from mse.results.stored import Results, opened
from mse.trial import Candidate, Trial


def advise(
    procedure: Spec,
    data: TableLike,
    year: int,
    *,
    trial: TrialLike = DEFAULT_TRIAL,
    since: int | None = None,
    run: Results | str | os.PathLike[str] | None = None,
) -> Answer:
    """Apply a procedure to real observations, for the steps of `year` that they allow.

    Args:
        data: A table with a year column and observed series, or a dict of the keys that a trial
            file gives a table, to map its columns or pick its rows.
        trial: The trial whose series and calendar apply.
        since: Rerun from this year, to rebuild the procedure's memory.
        run: Results, or their folder. Observations outside what they simulated are flagged.
    """
    results = None if run is None else opened(run)
    chosen = candidate(procedure)
    adviser = Adviser(find_trial(trial, UserCode()), chosen, data)
    advised = adviser.advise(year, since)
    if results is not None:
        advised.notes += departures(results, chosen.label, adviser.observations, year)
    rows = [(*row, adviser.plan.series[row[1]].unit) for row in advised.rows]
    table = pd.DataFrame(rows, columns=["step", "quantity", "value", "unit"])
    return Answer(f"Advice of {chosen.label} for {year}", table, advised.notes)


class _Lacking(MseError):
    """The table does not reach the year that the procedure is reading."""

    def __init__(self, series: str, year: int) -> None:
        super().__init__(f"{series} for {year}")
        self.series, self.year = series, year


class _NoColumn(_Lacking, AttributeError):
    """The table lacks the series altogether, which a procedure may ask `hasattr` about."""


@dataclass
class Advised:
    """`rows` are step, quantity and value."""

    rows: list[tuple[str, str, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Adviser:
    """The trial supplies only names, units and the calendar. Every number comes from the table."""

    def __init__(self, trial: Trial, candidate: Candidate, data: TableLike) -> None:
        self.plan = Plan(replace(trial, candidates=(candidate,)), trial.scenarios[0])
        self.candidate = candidate
        columns = series_columns(trial)
        wanted = [replace(columns[name], low=0) for name in self.plan.visible]
        table = read_table(data, [YEAR, *wanted])
        self.file, self.last_year = table.attrs["place"], table["year"].max()
        self.observations: Observations = {
            str(name): values.dropna().to_dict() for name, values in table.set_index("year").items()
        }
        self._gaps: dict[str, list[int]] = {}
        self._notes: dict[str, None] = {}

    def series(self, moment: Moment, year: int, standing: Mapping[str, float], name: str) -> Any:
        """A series up to where this moment's knowledge ends, with NaN in the years it lacks."""
        latest = self.plan.layout.last_year(moment, year, name)
        values = dict(self.observations.get(name, {}))
        just_advised = latest == year and name in standing
        if name not in self.observations and not (just_advised and self._is_required(name)):
            raise _NoColumn(name, latest)
        if just_advised:
            values[year] = standing[name]
        if latest not in values and not self._was_skipped(name, latest, year):
            raise _Lacking(name, latest)
        years = range(min(values), latest + 1)
        if missing := [each for each in years if each not in values]:
            self._gaps[name] = missing
        return [values.get(each, math.nan) for each in years]

    def _was_skipped(self, name: str, latest: int, year: int) -> bool:
        """Whether a past year has no survey, as opposed to a table that is out of date.

        It is blank in the table or no longer after the last than others are, and the procedure
        tests for a missing value.
        """
        years = sorted(each for each in self.observations.get(name, ()) if each < latest)
        if not years or latest == year or self.plan.series[name].kind != "observed":
            return False
        longest = max((later - earlier for earlier, later in pairwise(years)), default=1)
        is_usual = latest <= self.last_year or latest - years[-1] < longest
        return is_usual and not overlooks_gaps(self.candidate.procedure, name)

    def _is_required(self, name: str) -> bool:
        return self.plan.series[name].unset is None

    def advise(self, year: int, since: int | None = None) -> Advised:
        """The advice for `year`, after rerunning the years from `since` to build up memory."""
        if since is not None and since > year:
            raise MseError(f"{option('since', since)} is after {option('year', year)}")
        advised, recalled = Advised(), set[str]()
        try:
            for row in self._years(year, since, recalled):
                advised.rows.append(row)
        except _Lacking as lacking:
            needed = self._all_lacking(lacking, year, since, len(advised.rows))
            if not advised.rows:
                raise MseError(f"there can be no advice for {year}: {needed}") from None
            self._notes[f"The later steps must wait: {needed}."] = None
        for name, missing in self._gaps.items():
            self._check_gap(name, missing, year, since, advised.rows)
            self._notes[f"{name} has no value for {spans(missing)}, and none is filled in."] = None
        if since is None and recalled:
            self._notes[
                f"The memory of {self.candidate.label} ({', '.join(sorted(recalled))}) started "
                f"afresh in {year}. To build it up, give the procedure's first year with "
                f"{option('since')}."
            ] = None
        advised.notes = list(self._notes)
        return advised

    def _check_gap(
        self, name: str, missing: list[int], year: int, since: int | None, rows: list[Any]
    ) -> None:
        """Refuse advice that would differ if a value that it never tests for were there."""
        usual = _median(self.observations[name]) or 1.0
        for stand_in in (
            (0.0, 1e3 * usual) if overlooks_gaps(self.candidate.procedure, name) else ()
        ):
            trying = self._copy()
            trying.observations[name] |= dict.fromkeys(missing, stand_in)
            with suppress(MseError):
                if list(islice(trying._years(year, since, set()), len(rows))) == rows:
                    continue
            raise MseError(
                f"there can be no advice for {year}: {self.candidate.label} depends on {name} in "
                f"some of {spans(missing)}, which {self.file} lacks; give the values, or test for "
                "them with math.isnan"
            )

    def _copy(self) -> "Adviser":
        return copy.deepcopy(self, {id(self.plan): self.plan, id(self.candidate): self.candidate})

    def _years(
        self, year: int, since: int | None, recalled: set[str]
    ) -> Iterator[tuple[str, str, float]]:
        """The rows of `year`. `recalled` gains the memory that is read before it is set."""
        made: dict[str, Any] = {}
        plain.Copier(self.candidate.procedure).make("", made)
        for prefix, part in made.items():
            _watch_memory(part, prefix, recalled)
        for earlier in range(year if since is None else since, year):
            if (year - earlier) % self.plan.trial.calendar.interval == 0:
                list(self._year(made, earlier))
        yield from self._year(made, year)

    def _all_lacking(self, first: _Lacking, year: int, since: int | None, rows: int) -> str:
        """All that the next step needs, found by trying it on stand-ins that are then dropped."""
        trying = self._copy()
        lacking: _Lacking | None = first
        needed: dict[str, list[str]] = {}
        while lacking:
            name = lacking.series
            needed.setdefault(name, []).append(str(lacking.year))
            usual = _median(self.plan.history.get(name, {})) or 1.0
            trying.observations.setdefault(name, {})[lacking.year] = usual
            lacking = None
            try:
                next(islice(trying._years(year, since, set()), rows, None), None)
            except _Lacking as another:
                lacking = another
            except MseError:
                break
        listed = (f"{name} for {', '.join(years)}" for name, years in needed.items())
        return f"{self.file} has no {', no '.join(listed)}"

    def _year(self, parts: dict[str, Any], year: int) -> Iterator[tuple[str, str, float]]:
        series = {name: self.plan.series[name] for name in self.plan.visible}
        unset = {name: each.unset for name, each in series.items() if name in self.plan.advice}
        standing = {name: math.nan if value is None else value for name, value in unset.items()}
        procedure, closed = parts[""], False
        for moment in self.plan.year[self.candidate.label]:
            step = moment.step
            if isinstance(step.component, Model):
                continue
            find = partial(self.series, moment, year, dict(standing))
            ends = {n: self.plan.layout.last_year(moment, year, n) for n in self.plan.visible}
            data = arguments.Data(year, ends, find, not step.opens_year)
            if not procedure.defines(step.name):
                standing |= {name: getattr(data, name)[-1] for name in step.surroundings.required}
            advice = arguments.Advice(standing, step.surroundings, data, closed)
            where = f"{self.candidate.label} stopped in {year}, step {step.name}"
            try:
                with np.errstate(all="ignore"):
                    getattr(procedure, step.name)(data, advice)
                for part in parts.values():
                    _keep_memory(part)
            except _Lacking:
                raise
            except Exception as error:
                raise MseError(f"{where}: {faults.explanation(error)}") from None
            closed = advice._closed
            for name, value in standing.items():
                if not 0 <= value <= series[name].largest:
                    problem = faults.invalid(f"advice.{name}", value, series[name].largest)
                    gaps = (f"; {n} has no value for {spans(y)}" for n, y in self._gaps.items())
                    raise MseError(f"{where}: {problem}{''.join(gaps)}")
            yield from ((step.name, n, v) for n, v in standing.items() if v != unset[n])


class _Watched:
    """Stands in a class for its memory, and notes if that is read before it has been set."""

    def __init__(self, name: str, path: str, declared: Memory, recalled: set[str]) -> None:
        self.name, self.path, self.declared, self.recalled = name, path, declared, recalled
        self.was_set = False

    def __get__(self, part: Any, owner: type) -> Any:
        if not self.was_set:
            self.recalled.add(self.path)
        is_sized = isinstance(self.declared, Numbers)
        return getattr(super(owner, part), self.name) if is_sized else vars(part)[self.name]

    def __set__(self, part: Any, value: Any) -> None:
        self.was_set = True
        if isinstance(self.declared, Numbers):
            self.declared.__set__(part, value)
        else:
            vars(part)[self.name] = value


def _watch_memory(part: Any, prefix: str, recalled: set[str]) -> None:
    part.reset_memory()
    watchers = {
        name: _Watched(name, prefix + name, each, recalled)
        for name, each in part.declarations().items()
        if isinstance(each, Memory)
    }
    if watchers:
        object.__setattr__(part, "__class__", type(type(part).__name__, (type(part),), watchers))


def _keep_memory(part: Any) -> None:
    """Leave memory as a simulation does between steps."""
    for name, each in vars(type(part)).items():
        if isinstance(each, _Watched) and each.was_set:
            kept = plain.as_kept(part, name, size := part.size_of(each.declared))
            vars(part)[name] = each.declared.kept(kept) if size is None else kept


def _median(history: Mapping[int, float]) -> float | None:
    values = sorted(value for value in history.values() if 0 < value < math.inf)
    return values[len(values) // 2] if values else None
