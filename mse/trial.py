"""A trial: everything that decides the numbers of a run."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from mse.components.declarations import month_number
from mse.components.model import Model
from mse.components.procedure import NoFishing, Procedure
from mse.errors import MseError, suggest

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from mse.statistics.statistic import Statistic

TWIN = "no-fishing"
ROLES = ("reference", "robustness")
MOST_YEARS = 2_000
STEP_SECONDS = 60

FIRST_YEAR = "managed_from"
"""The parameter by which a model knows the first managed year. 0 stands for not yet told."""


@dataclass(frozen=True)
class Calendar:
    """The month in which the managed year opens, and the month of each step of a procedure.

    Observations reach a procedure `data_lag` years late: one number for all, or one for each series
    that is named. The first words of several names, such as `stock_estimated`, stand for them all.
    A procedure decides every `interval` years, and its advice stands in between.
    """

    first_month: str = "january"
    decisions: Mapping[str, str] = field(default_factory=lambda: {"initial": "january"})
    data_lag: int | Mapping[str, int] = 0
    interval: int = 1

    def __post_init__(self) -> None:
        _whole("interval", self.interval, 1, MOST_YEARS)
        for lag in (
            self.data_lag.values() if isinstance(self.data_lag, Mapping) else [self.data_lag]
        ):
            _whole("data_lag", lag, 0, MOST_YEARS)
        for month in (self.first_month, *self.decisions.values()):
            month_number(month)
        if not self.decisions:
            raise MseError('a calendar needs a decision, such as initial = "january"')

    def lags(self, observed: Collection[str]) -> dict[str, int]:
        """The years by which each of these series is late."""
        if not isinstance(self.data_lag, Mapping):
            return dict.fromkeys(observed, self.data_lag)
        lags: dict[str, int] = {}
        for start in sorted(self.data_lag, key=len):
            named = [name for name in observed if f"{name}_".startswith(f"{start}_")]
            if not named:
                hint = suggest(start, observed)
                raise MseError(f"data_lag: {start} is not an observed series; {hint}")
            lags |= dict.fromkeys([start] if start in named else named, self.data_lag[start])
        return lags

    @property
    def months(self) -> list[int]:
        """The months' numbers in the order that they come."""
        first = month_number(self.first_month)
        return [(first - 1 + later) % 12 + 1 for later in range(12)]


@dataclass(frozen=True)
class Candidate:
    """A procedure under the label that tables show.

    `tune` names parameters that a run is first to tune to the trial's target, each with any range
    to keep to: "beta" or "beta=0.05:0.2". `tuned` is the record that this leaves.
    """

    label: str
    procedure: Procedure
    tune: tuple[str, ...] = ()
    tuned: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        names = (self.tune,) if isinstance(self.tune, str) else tuple(self.tune)
        object.__setattr__(self, "tune", names)


def untuned(label: str, names: Iterable[str]) -> MseError:
    return MseError(
        f"{label} has no value yet for {', '.join(names)}, which only a run with a target can "
        "tune; give a number"
    )


@dataclass(frozen=True, eq=False)
class Draws:
    """Parameter values by path, one row for each draw. A replicate takes one whole row.

    `name` names the random stream that picks the row. Tables read from the same rows of a file
    have the same `origin`.
    """

    name: str
    columns: Mapping[str, ArrayLike]
    source: str = ""
    origin: str = ""


@dataclass(frozen=True)
class Scenario:
    """One view of the truth: parameter values by path, over those of the trial's models."""

    name: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    weight: float = 1.0
    role: str = "reference"
    description: str = ""
    draws: tuple[Draws, ...] = ()

    def __post_init__(self) -> None:
        if self.role not in ROLES:
            problem = f"scenario {self.name}: {self.role!r} is not a role"
            raise MseError(f"{problem}; {suggest(self.role, ROLES)}")
        if not (math.isfinite(self.weight) and self.weight >= 0):
            raise MseError(f"scenario {self.name}: weight must be 0 or more, not {self.weight}")


@dataclass(frozen=True)
class Trial:
    """Models, scenarios, candidates and statistics, with the years and the seed.

    Procedures manage `first_year` to `last_year`. The models start in `start_year`, and any years
    before the first are run on the advice in the history. `settings` beat a scenario's settings,
    which beat its draws, which beat the trial's draws. `history` adds to the models' own, or
    replaces it year by year. The series of the first `trajectories` replicates are stored.

    In the years before the first, procedures see the history of the `real_series` and not the
    simulated values. So they do for the series in `catchability`, which names for each the
    parameter that every replicate rescales to fit it. `readings` describe the files that were read.
    `cautions` are sentences that every run repeats, and that stand under its table.
    `target` and `tolerance` are as in `mse.run`. A step that takes longer than `step_seconds`
    fails its candidate; None stands for `MSE_STEP_SECONDS`, or else a minute.
    """

    name: str
    description: str
    models: tuple[Model, ...]
    first_year: int
    last_year: int
    start_year: int | None = None
    calendar: Calendar = field(default_factory=Calendar)
    scenarios: tuple[Scenario, ...] = (Scenario("base"),)
    candidates: tuple[Candidate, ...] = ()
    statistics: tuple[Statistic, ...] = ()
    replicates: int = 1000
    seed: int = 1
    settings: Mapping[str, Any] = field(default_factory=dict)
    draws: tuple[Draws, ...] = ()
    history: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    trajectories: int = 1000
    cluster: Mapping[str, Any] = field(default_factory=dict)
    real_series: tuple[str, ...] = ()
    catchability: Mapping[str, str] = field(default_factory=dict)
    readings: tuple[Mapping[str, Any], ...] = ()
    cautions: tuple[str, ...] = ()
    target: Mapping[str, float | str] = field(default_factory=dict)
    tolerance: float | Mapping[str, float] | None = None
    step_seconds: float | None = None

    def __post_init__(self) -> None:
        _whole("replicates", self.replicates, 1)
        _whole("seed", self.seed, 0, 2**63 - 1)
        _whole("trajectories", self.trajectories, 0)
        _whole("first_year", self.first_year, 1)
        _whole("last_year", self.last_year, self.first_year, self.first_year + MOST_YEARS - 1)
        if self.start_year is not None:
            earliest = max(1, self.first_year - MOST_YEARS)
            _whole("start_year", self.start_year, earliest, self.first_year)
        if self.step_seconds is not None:
            _seconds("step_seconds", self.step_seconds)
        if not self.scenarios:
            raise MseError(f"trial {self.name} has no scenario")
        _unique("models", (model.name for model in self.models))
        _unique("scenarios", (scenario.name for scenario in self.scenarios))
        _unique("candidates", (candidate.label for candidate in self.candidates))
        _unique("statistics", (statistic.name for statistic in self.statistics))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A trial stored by an earlier release lacks the later fields."""
        vars(self).update({"catchability": {}, "target": {}} | state)

    @property
    def simulated_years(self) -> range:
        """The lead-in and the managed years."""
        return range(self.start_year or self.first_year, self.last_year + 1)

    @property
    def step_limit(self) -> float:
        """The seconds that one step may take here."""
        chosen = self.step_seconds or os.environ.get("MSE_STEP_SECONDS") or STEP_SECONDS
        return _seconds("MSE_STEP_SECONDS", chosen)

    def scenario(self, name: str | Scenario | None = None) -> Scenario:
        """The scenario of that name, or the first."""
        if isinstance(name, Scenario):
            return name
        known = {scenario.name: scenario for scenario in self.scenarios}
        if name is not None and name not in known:
            raise MseError(f"{name} is not a scenario of {self.name}; {suggest(name, known)}")
        return self.scenarios[0] if name is None else known[name]

    def with_twin(self) -> Trial:
        """This trial with no fishing as its first candidate."""
        for candidate in self.candidates:
            if candidate.label == TWIN and type(candidate.procedure) is not NoFishing:
                raise MseError(f"the label {TWIN} is kept for the twin; choose another")
        others = [candidate for candidate in self.candidates if candidate.label != TWIN]
        return replace(self, candidates=(Candidate(TWIN, NoFishing()), *others))

    def models_in(self, scenario: Scenario) -> tuple[Model, ...]:
        """The models with the scenario's settings, and then the trial's, applied."""
        changes: dict[str, dict[str, Any]] = {model.name: {} for model in self.models}
        for path, value in {**scenario.settings, **self.settings}.items():
            name, _, parameter = path.partition(".")
            if name not in changes or not parameter:
                raise MseError(
                    f"{path} is not a parameter; {suggest(path, self.parameter_paths())}"
                )
            changes[name][parameter] = value
        for model in self.models:
            if vars(model).get(FIRST_YEAR) == 0:
                changes[model.name].setdefault(FIRST_YEAR, self.first_year)
        models = [
            model.replace(changes[model.name], f"{model.name}.") if changes[model.name] else model
            for model in self.models
        ]
        return tuple(model.among(models) for model in models)

    def parameter_paths(self) -> list[str]:
        return [f"{model.name}.{path}" for model in self.models for path in model.parameters()]

    def draws_in(self, scenario: Scenario) -> tuple[Draws, ...]:
        """The tables of draws, without the columns that a setting or a later table replaces."""
        taken = {*scenario.settings, *self.settings}
        tables: list[Draws] = []
        for table in reversed((*self.draws, *scenario.draws)):
            columns = {path: column for path, column in table.columns.items() if path not in taken}
            taken.update(columns)
            if columns:
                tables.insert(0, replace(table, columns=columns))
        return tuple(tables)


def _whole(name: str, value: Any, low: int, high: float = math.inf) -> None:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not low <= value <= high:
        limits = f"of {low} or more" if math.isinf(high) else f"from {low} to {high}"
        raise MseError(f"{name} must be a whole number {limits}, not {value!r}")


def _seconds(name: str, value: Any) -> float:
    with suppress(ValueError, TypeError):
        if float(value) > 0 and not isinstance(value, bool):
            return min(float(value), 1e9)
    raise MseError(f"{name} must be a number of seconds above 0, not {value!r}")


def _unique(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise MseError(f"{count} {what} are called {name}; give each its own name")
