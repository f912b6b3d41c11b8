"""The real past beside the simulated one: known catches, missing observations, catchability."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np

from mse.components.model import Model
from mse.components.procedure import Procedure
from mse.engine.layout import Layout, Moment
from mse.engine.paths import Array
from mse.engine.spelling import overlooks_gaps
from mse.engine.wiring import Series
from mse.errors import MseError, suggest
from mse.notices import spans
from mse.trial import Trial

History = dict[str, dict[int, float]]


class Past:
    """What is really known of each series, and where it takes the place of what is simulated.

    `history` has the years before the models start, and for advice those before the procedures
    do. `catches` are taken as the TAC in the years between. Once those years are run, procedures
    are shown `shown` in place of the simulated values; NaN stands for no observation.
    """

    def __init__(self, trial: Trial, models: Sequence[Model], series: Mapping[str, Series]) -> None:
        self.trial, self.series = trial, series
        self.start = trial.simulated_years.start
        self.started: set[str] = set()
        for name in (*trial.history, *trial.real_series, *trial.catchability):
            if name not in series:
                raise MseError(f"history: {name} is not a series; {suggest(name, series)}")
            if series[name].size:
                raise MseError(f"history: {name} holds several numbers a year, so it can have none")
        own = recorded_by(models)
        given = {name: _known(values) for name, values in trial.history.items()}
        real = {name: _known(own.get(name, {})) | given.get(name, {}) for name in series}
        # A flag such as "the survey was missed" is down after its record ends.
        for name, values in real.items():
            if values and series[name].unit == "flag" and series[name].kind == "observed":
                last = max(own.get(name) or values)
                real[name] = dict.fromkeys(range(last + 1, self.start), 0.0) | values
        self.catches = known_catches(trial, series)
        self.history = {
            name: values for name in series if (values := self._before_simulation(name, real[name]))
        }
        self.shown = {
            tac: {year: self.history[tac][year] for year in years}
            for tac, years in self.catches.items()
        }
        self._estimated: list[str] = []
        for name in (name for name, each in series.items() if each.kind == "observed"):
            # A model's start may be its estimate for the year after its own record ends.
            latest = max((year for year in real[name] if year < self.start), default=None)
            is_its_own = latest == self.start - 2 == max(own.get(name) or [0])
            if name in (*trial.real_series, *trial.catchability):
                years = range(self.start - 1, trial.first_year)
                self.shown[name] = {year: real[name].get(year, math.nan) for year in years}
            elif latest is not None and latest < self.start - 1 and not is_its_own:
                self.shown[name] = {self.start - 1: math.nan}
            elif is_its_own and self.start == trial.first_year:
                self._estimated.append(name)
        self._latest = {
            name: max((pair for pair in real[name].items() if pair[0] < self.start), default=None)
            for name in trial.catchability
        }

    def _before_simulation(self, name: str, real: Mapping[int, float]) -> dict[int, float]:
        series, start = self.series[name], self.start
        end = self.trial.first_year if series.kind == "advised" else start
        values = {year: value for year, value in real.items() if year < end}
        if series.unset is not None:
            values = dict.fromkeys(range(min([start - 1, *values]), end), series.unset) | values
        values = self.catches.get(name, {}) | values
        for year in range(start, end):
            if year not in values:
                raise MseError(
                    f"the models start in {start} and the procedures in {end}, so the history "
                    f"must give {name} for {year}"
                )
        return dict(sorted(values.items()))

    def first_known(self, started: Collection[str]) -> dict[str, int]:
        """The first year of each series. The `started` ones are set by a model's `start`."""
        self.started = set(started)
        return {
            name: min([self.start - (name in started), *self.history.get(name, ())])
            for name in self.series
        }

    def missing(self, name: str, shown: bool = True) -> list[int]:
        """The years without a value, from a series' first to the last before management."""
        history = self.history.get(name, {})
        before = range(min(history, default=self.start), self.start - (name in self.started))
        later = self.shown.get(name, {}) if shown and (history or name in self.started) else {}
        unseen = (year for year, value in later.items() if math.isnan(value))
        return sorted({*(year for year in before if year not in history), *unseen})

    def check_model(self, moment: Moment) -> None:
        """A model has no way to do without a value that it reads."""
        step = moment.step
        for name, further in step.reads().items():
            missing = self.missing(name, shown=False) if name in self.series else []
            last_year = name not in moment.known and self.start - 1 in missing
            if missing and (further or last_year):
                raise MseError(
                    f"{step.owner} reads {name}, whose history has no value for "
                    f"{missing[-1]}; give one for every year up to {self.start - 1}"
                )

    def cautions(self, moments: Iterable[Moment]) -> Iterator[str]:
        """Refuse a rule that would take a missing value for its latest, or warn of older ones."""
        observed = (name for name, each in self.series.items() if each.kind != "true")
        gappy = {name: years for name in observed if (years := self.missing(name))}
        lags = self.trial.calendar.lags([n for n, s in self.series.items() if s.kind == "observed"])
        estimated = [name for name in self._estimated if name in self.started]
        for moment in moments if gappy or estimated else ():
            step = moment.step
            if not isinstance(step.component, Procedure):
                continue
            reads = step.reads() if step.program else dict.fromkeys([*gappy, *estimated], True)
            for name in (name for name in estimated if name in reads):
                yield (
                    f"Warning: the real {name} ends in {self.start - 2}, so a rule that reads it "
                    f"sees the model's estimate for {self.start - 1}. Give that year in a history."
                )
            for name in (n for n in gappy if n in reads and overlooks_gaps(step.component, n)):
                problem = (
                    f"{step.owner} reads {name}, whose history has no value for "
                    f"{spans(gappy[name])}. Such a year is NaN to a rule, and this one never "
                    "tests for that with math.isnan"
                )
                latest = self.trial.first_year - (name not in moment.known) - lags.get(name, 0)
                if gappy[name][-1] >= latest:
                    raise MseError(f"{problem}; add the test, or give {gappy[name][-1]} a value")
                if reads[name]:
                    yield f"Warning: {problem}. Its advice is sound only if it reads none of them."

    def take_catches(self, rows: Array, layout: Layout) -> None:
        """Before the years that lead up to management are run."""
        for tac, catches in self.catches.items():
            for year, catch in catches.items():
                rows[layout.row(tac, year)] = catch

    def show(self, rows: Array, layout: Layout) -> None:
        """After those years are run."""
        for name, path in self.trial.catchability.items():
            rows[layout.parameters[path].start] *= self._real_over_simulated(name, rows, layout)
        for name, values in self.shown.items():
            for year, value in values.items():
                if name in layout.stored or year == self.trial.first_year - 1:
                    rows[layout.row(name, year)] = value

    def _real_over_simulated(self, name: str, rows: Array, layout: Layout) -> Array:
        """Each replicate's geometric mean ratio, which is the likeliest under lognormal errors.

        With no year in common, the latest real value is set against the first simulated one.
        """
        simulated = range(self.start - (name in self.started), self.trial.first_year)
        real = {year: self.shown[name][year] for year in simulated if self.shown[name][year] > 0}
        if not real and simulated and (latest := self._latest[name]):
            real = {simulated[0]: latest[1]}
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log([value / rows[layout.row(name, year)] for year, value in real.items()])
            usable = np.isfinite(logs)
            ratio: Array = np.exp(np.where(usable, logs, 0).sum(axis=0) / usable.sum(axis=0))
        if not np.isfinite(ratio).all():
            raise MseError(
                f"the catchability of {name} cannot be estimated: no year before "
                f"{self.trial.first_year} has both a real and a simulated value above 0; start "
                "the models earlier with start_year"
            )
        return ratio


def recorded_by(models: Iterable[Model]) -> History:
    """The history that the models bring with them."""
    history: History = {}
    for model in models:
        ports = model.ports()
        for attribute, values in model.history().items():
            if attribute not in ports:
                problem = f"{model.name} has a history for {attribute}, which it does not declare"
                raise MseError(f"{problem}; {suggest(attribute, ports)}")
            history.setdefault(model.series_of(attribute), {}).update(values)
    return history


def known_catches(trial: Trial, series: Collection[str]) -> History:
    """By `X_tac`, the `X_catch` given for the years before management that have no `X_f`."""
    found = {}
    for name, values in trial.history.items():
        stock = name.removesuffix("_catch")
        by_f = _known(trial.history.get(f"{stock}_f", {}))
        years = set(range(trial.simulated_years.start, trial.first_year)).difference(by_f)
        catches = {year: value for year, value in _known(values).items() if year in years}
        if stock != name and f"{stock}_tac" in series and catches:
            found[f"{stock}_tac"] = catches
    return found


def _known(values: Mapping[int, float]) -> dict[int, float]:
    return {int(year): float(value) for year, value in values.items() if not math.isnan(value)}
