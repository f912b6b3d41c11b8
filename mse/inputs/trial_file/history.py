"""`[[history]]`: real values of series by year, from a table with a column for each."""

from pathlib import Path
from statistics import median
from typing import Literal

from mse.components.declarations import Advised, Input, Port
from mse.errors import MseError, suggest
from mse.inputs.files import beside
from mse.inputs.trial_file.document import within
from mse.inputs.trial_file.schema import TableSection
from mse.notices import notice
from mse.trial import Trial

History = dict[str, dict[int, float]]


def written_series(trial: Trial) -> dict[str, Port]:
    """The series that models write or take as advice, by name."""
    return {
        model.series_of(attribute): port
        for model in trial.models
        for attribute, port in model.ports().items()
        if not isinstance(port, Input)
    }


def read_history(sections: list[TableSection], trial: Trial, folder: Path) -> History:
    """The trial's history, with these tables' values in place of any for the same years."""
    from mse.inputs.tables import YEAR, Column, read_table

    ports = written_series(trial)
    known = _recorded(trial)
    history = {series: dict(values) for series, values in trial.history.items()}
    for number, section in enumerate(sections, 1):
        with within(f"history[{number}]"):
            for name in section.columns.keys() - ports.keys():
                raise MseError(f"columns: {name} is not a series; {suggest(name, ports)}")
            headers = {name: section.columns.get(name, name) for name in ports}
            columns = [
                Column(
                    header,
                    ports[name].unit,
                    required=name in section.columns,
                    typical=_typical(known.get(name, {}), ports[name]),
                )
                for name, header in headers.items()
            ]
            path = beside(folder, section.file)
            others: Literal["ignore", "refuse"] = "ignore" if section.columns else "refuse"
            table = read_table(path, [YEAR, *columns], others=others).set_index("year")
            if table.empty:
                raise MseError(f"{path} has no series; name its columns, such as {min(ports)}")
            given = {n: table[h].dropna().to_dict() for n, h in headers.items() if h in table}
            for name, values in given.items():
                history.setdefault(name, {}).update(values)
                _mention_unused(path, name, values, ports[name], trial)
    # A flag such as "the survey was missed" is down in the new years unless a table raises it.
    for name, values in known.items():
        if name in ports and ports[name].unit == "flag" and values:
            later = range(max(values) + 1, trial.simulated_years.start)
            history[name] = dict.fromkeys(later, 0.0) | history.get(name, {})
    return history


def _recorded(trial: Trial) -> History:
    found: History = {}
    for model in trial.models:
        for attribute, values in model.history().items():
            found.setdefault(model.series_of(attribute), {}).update(values)
    for series, values in trial.history.items():
        found.setdefault(series, {}).update(values)
    return found


def _typical(values: dict[int, float], port: Port) -> float | None:
    positive = [value for value in values.values() if value > 0]
    return median(positive) if positive and port.unit in ("tonnes", "fish", "birds") else None


def _mention_unused(
    path: Path, name: str, values: dict[int, float], port: Port, trial: Trial
) -> None:
    simulated = trial.first_year if isinstance(port, Advised) else trial.simulated_years.start
    if max(values, default=0) >= simulated:
        notice(f"{path}: {name} from {simulated} on is not used, as those years are simulated.")
