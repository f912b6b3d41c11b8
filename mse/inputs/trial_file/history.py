"""`[[history]]`: real values of series by year, from a table with a column for each."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import median

from mse.components.declarations import Advised, Input, Output, Port
from mse.engine.past import known_catches, recorded_by
from mse.errors import MseError, suggest
from mse.inputs.columns import Column
from mse.inputs.series import catchability_of, written_series
from mse.inputs.trial_file.document import within
from mse.inputs.trial_file.schema import HistorySection
from mse.inputs.what_was_read import some_of
from mse.notices import notice, spans
from mse.trial import Trial

History = dict[str, dict[int, float]]

SHARED_YEARS, SAME_SCALE = 3, 1.5  # enough to compare two records of a series, and their ratio


def series_columns(trial: Trial, relative: Collection[str] = ()) -> dict[str, Column]:
    """How each series is read from a user's table, in a history or for advice.

    An index whose catchability is estimated is `relative`: it may be in any unit, such as kg/tow.
    """
    known, relative = _recorded(trial), {*relative, *trial.catchability}
    return {
        name: Column(
            name,
            "" if name in relative else port.unit,
            required=False,
            low=0 if name in relative else None,
            typical=None if name in relative else _typical(known.get(name, {}), port),
            season=port.season if isinstance(port, Output) else "end",
        )
        for name, port in written_series(trial).items()
    }


def with_history(sections: list[HistorySection], trial: Trial, folder: Path) -> Trial:
    """The trial with these tables' values in place of any for the same years."""
    from mse.inputs.tables import YEAR, read_table

    ports, known = written_series(trial), _recorded(trial)
    columns = series_columns(trial, [n for each in sections for n in each.estimate_catchability])
    history = {series: dict(values) for series, values in trial.history.items()}
    read = []
    for number, section in enumerate(sections, 1):
        with within(f"history[{number}]"):
            table = read_table(section, [YEAR, *columns.values()], folder=folder)
            place, ignored = table.attrs["place"], table.attrs["ignored"]
            given = {
                str(name): values
                for name, column in table.set_index("year").items()
                if (values := column.dropna().to_dict())
            }
            if len(table.columns) == 1:
                raise MseError(
                    f"{place} has no series; its columns are {some_of(ignored) or 'year'}. Head "
                    f'them with names from `mse list`, or map them: columns.{min(ports)} = "header"'
                )
            for name in (name for name in table if name not in ("year", *given, *known)):
                notice(f"Warning: {place} has no value of {name}, so all of it is simulated.")
            for name, values in given.items():
                history.setdefault(name, {}).update(values)
            trial = _with_requests(trial, section, given)
            read.append((place, given))
    trial = replace(trial, history=history)
    for place, given in read:
        _mention_unused(place, given, trial)
        for name, values in given.items():
            if getattr(ports[name], "observed", False) and ports[name].unit != "flag":
                for doubt in _doubts(name, values, known.get(name, {}), trial):
                    notice(f"Warning: {place}: {doubt}")
    return trial


def _with_requests(trial: Trial, section: HistorySection, given: History) -> Trial:
    ports = written_series(trial)
    observed = [name for name in given if getattr(ports[name], "observed", False)]
    catchability = dict(trial.catchability)
    for name in section.estimate_catchability:
        if name not in observed:
            problem = f"estimate_catchability: the table has no observed series {name}"
            raise MseError(f"{problem}; {suggest(name, observed)}")
        if (path := catchability_of(name, trial.models)) is None:
            raise MseError(
                f"estimate_catchability: the model of {name} has no catchability; it needs a "
                "parameter called catchability, or one named for the series with _bias at the end"
            )
        for model in trial.models:
            reads = (a for a, port in model.ports().items() if isinstance(port, Input))
            if name in map(model.series_of, reads) and not path.startswith(f"{model.name}."):
                raise MseError(
                    f"estimate_catchability: {model.name} reads {name} on its present scale; "
                    "convert the real values instead, with a scale in the map"
                )
        catchability[name] = path
    real = {*trial.real_series, *(observed if section.real_until_managed else ())}
    return replace(trial, real_series=tuple(sorted(real)), catchability=catchability)


def _recorded(trial: Trial) -> History:
    found = recorded_by(trial.models)
    for series, values in trial.history.items():
        found.setdefault(series, {}).update(values)
    return found


def _typical(values: dict[int, float], port: Port) -> float | None:
    positive = [value for value in values.values() if 0 < value < float("inf")]
    return median(positive) if positive and port.unit in ("tonnes", "fish", "birds") else None


def _doubts(
    name: str, values: dict[int, float], record: dict[int, float], trial: Trial
) -> Iterator[str]:
    """Real observations that stop early, hide gaps as zeros, or are unlike the trial's own."""
    start = trial.simulated_years.start
    years = sorted(year for year in {*record, *trial.history[name]} if year < start)
    usual = max((later - earlier for earlier, later in pairwise(years[-6:])), default=1)
    if years and years[-1] in values and start - years[-1] > usual + 1:
        yield (
            f"{name} ends in {years[-1]}, and the simulation starts in {start}. The years between "
            "stay unknown, so a rule that steps back to the latest value will use an old one."
        )
    if name in trial.catchability or catchability_of(name, trial.models):
        zeros = [year for year, value in values.items() if value == 0 and year < trial.first_year]
        if zeros:
            yield (
                f"{name} is 0 in {spans(zeros)}, which a rule takes for an empty sea. If there was "
                "no survey, leave it blank, or give missing = [0]."
            )
    shared = [year for year in values if year < start and values[year] > 0 < record.get(year, 0)]
    kept = [year for year in record if year < start and year not in values]
    if len(shared) >= SHARED_YEARS and name not in trial.catchability:
        ratio = median(values[year] / record[year] for year in shared)
        if not 1 / SAME_SCALE < ratio < SAME_SCALE:
            joined = f", and is joined to the trial's values for {spans(kept)}" if kept else ""
            yield (
                f"{name} is {ratio:.2g} times the trial's own in {spans(shared)}{joined}. Check "
                "that it measures the same thing, in the same unit."
            )


def _mention_unused(place: str, given: History, trial: Trial) -> None:
    ports = written_series(trial)
    catches = known_catches(trial, ports)
    for name, values in given.items():
        is_real = isinstance(ports[name], Advised) or name in trial.real_series
        end = trial.first_year if is_real or name in trial.catchability else None
        end = end or trial.simulated_years.start
        taken = catches.get(f"{name.removesuffix('_catch')}_tac", {})
        unused = [year for year in values if year >= end and year not in taken]
        if unused:
            years = f"for {spans(unused)}" if taken else f"from {end} on"
            could = min(unused) < trial.first_year and getattr(ports[name], "observed", False)
            remedy = " To show them to procedures, add real_until_managed = true." if could else ""
            notice(f"{place}: {name} {years} is not used, as those years are simulated.{remedy}")
