"""`[[draws]]`: parameter values from a table, or a sampler's file, with a row for each draw."""

import copy
import hashlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mse.components.model import Model
from mse.components.parameters import Parameter
from mse.errors import MseError, suggest
from mse.inputs import samplers
from mse.inputs.columns import Column
from mse.inputs.files import beside
from mse.inputs.matching import Wanted
from mse.inputs.shapes import arrange
from mse.inputs.sheets import MOST_CELLS
from mse.inputs.trial_file.distributions import from_distributions
from mse.inputs.trial_file.document import within
from mse.inputs.trial_file.schema import DrawsSection, Level, Mapped, TrialFile
from mse.inputs.what_was_read import tell
from mse.notices import notice
from mse.trial import Draws, Trial

if TYPE_CHECKING:
    import pandas as pd

_START_YEAR = Column("start_year", kind="year", required=False)


class DrawsReader:
    """Reads the tables of one trial file, and notes the year that each one's numbers start in."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.start_years: dict[str, int] = {}

    def read(self, holder: TrialFile | Level, models: Sequence[Model]) -> tuple[Draws, ...]:
        """The distributions and the tables of draws of a file, a scenario or a level."""
        tables = from_distributions(holder.distributions, models)
        for path in {path for table in tables for path in table.columns} & holder.set.keys():
            raise MseError(f"{path} is in both set and distributions; keep one")
        for number, section in enumerate(holder.draws, 1):
            with within(f"draws[{number}]"):
                table = self._table(section, models)
                for earlier in tables:
                    for path in earlier.columns.keys() & table.columns.keys():
                        raise MseError(f"{earlier.source} gives {path} too; keep it in one table")
                tables.append(table)
        return tuple(tables)

    def _table(self, section: DrawsSection, models: Sequence[Model]) -> Draws:
        import pandas as pd

        parameters = {
            f"{model.name}.{name}": parameter
            for model in models
            for name, parameter in model.parameters().items()
            if not isinstance(parameter.value, str | bool)
        }
        for name in section.columns.keys() - parameters.keys():
            raise MseError(f"columns: {name} is not a parameter; {suggest(name, parameters)}")
        for key in {"season", "combine"} & section.model_fields_set:
            raise MseError(f"{key} is for tables by year, not for draws; delete it")
        items = {name: _items(name, each) for name, each in parameters.items()}
        columns = [
            Column(item, each.unit, required=False, blanks=False, low=_least(each))
            for name, each in parameters.items()
            for item in items[name]
        ]
        wanted = Wanted([_START_YEAR, *columns], _mapping(section, items))
        tables: list[pd.DataFrame] = []
        for path in _files(self.folder, section.file):
            table = _read(path, wanted, section)
            place = table.attrs["place"]
            _check_ignored(table.attrs["ignored"], models, wanted, place)
            drawn = _drawn(table, items, parameters, place)
            _check_rows(drawn, models, table.index.tolist(), place)
            if tables and set(table) != set(tables[0]):
                raise MseError(f"{place} and {tables[0].attrs['place']} have different columns")
            tables.append(table)
        origin = _digest(table.attrs["origin"] for table in tables)
        table = pd.concat(tables)
        drawn = _drawn(table, items, parameters, section.file)
        if "start_year" in table:
            if table["start_year"].nunique() > 1:
                raise MseError(f"{section.file}: start_year must be the same in every row")
            self.start_years[section.file] = int(table["start_year"].iloc[0])
        # Named for its content, so that renaming the file changes no replicate's row.
        return Draws(f"draws of {min(drawn)}", drawn, section.file, origin)


def with_shared_rows(trial: Trial, inherited: Trial) -> Trial:
    """Give a file's tables one name, so that a replicate takes one row of it in every scenario.

    It is the name that the file had first, unless that would tie it to another file beside it.
    """
    together: dict[str, set[str]] = {}
    for scenario in trial.scenarios:
        tables = trial.draws_in(scenario)
        for table in tables:
            together.setdefault(table.origin, set()).update(each.origin for each in tables)
    names: dict[str, str] = {}
    for each in (inherited, trial):
        for table in (*each.draws, *(t for scenario in each.scenarios for t in scenario.draws)):
            if table.origin not in names:
                taken = {names.get(other) for other in together.get(table.origin, ())}
                own = f"{table.name} ({table.origin[:8]})"
                names[table.origin] = own if table.name in taken else table.name

    def renamed(tables: tuple[Draws, ...]) -> tuple[Draws, ...]:
        return tuple(replace(t, name=names[t.origin]) if t.origin else t for t in tables)

    scenarios = tuple(replace(each, draws=renamed(each.draws)) for each in trial.scenarios)
    return replace(trial, draws=renamed(trial.draws), scenarios=scenarios)


def _files(folder: Path, file: str) -> list[Path]:
    """`chain_*.csv` stands for every file that matches."""
    path = beside(folder, file)
    return [path] if "*" not in path.name else sorted(path.parent.glob(path.name)) or [path]


def _read(path: Path, wanted: Wanted, section: DrawsSection) -> "pd.DataFrame":
    """One file's draws. Its `origin` stands for the rows, whichever columns are read."""
    from mse.inputs.tables import choose_sheet, read_layout

    warm_up: set[int] = set()
    if path.suffix.lower() == ".psv" or section.names:
        sheet, place = samplers.read_psv(path, _expanded(section.names)), str(path)
    else:
        sheet, place = choose_sheet(path, wanted)
        if samplers.is_from_synthesis(sheet):
            sheet = samplers.synthesis_draws(sheet, place)
        else:
            sheet, warm_up = samplers.stan_draws(sheet, place, section.skip)
    layout = arrange(sheet, place, wanted, section)
    count = len(layout.rows)
    layout = layout.only(n >= section.skip and r not in warm_up for n, r in enumerate(layout.rows))
    if not layout.rows:
        raise MseError(f"skip = {section.skip} leaves none of the {count} rows of {place}")
    table = read_layout(layout, wanted, section, [], "ignore")
    if samplers.is_from_synthesis(sheet):
        table.attrs["reading"]["notes"] += samplers.synthesis_cautions(table.attrs["reading"])
    # The two posterior files of one Stock Synthesis run agree in their first two columns.
    width = 2 if samplers.is_from_synthesis(sheet) else None
    cells = (repr(cells[:width]) for _, cells in sheet.rows[1:])
    table.attrs["origin"] = _digest([*cells, repr(section.rows), str(len(table))])
    tell(table.attrs["reading"])
    return table


def _digest(texts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()


def _items(path: str, parameter: Parameter) -> list[str]:
    is_list = isinstance(parameter.value, tuple)
    return [f"{path}[{index}]" for index in range(len(parameter.value))] if is_list else [path]


def _least(parameter: Parameter) -> float:
    return -np.inf if parameter.low is None else parameter.low


def _mapping(section: DrawsSection, items: dict[str, list[str]]) -> dict[str, Mapped]:
    """The map for each single number, a list's items among them."""
    mapping = {}
    for path, mapped in section.columns.items():
        headers = _expanded(mapped.column) or items[path]
        if len(headers) != len(items[path]):
            raise MseError(
                f"columns: {path} holds {len(items[path])} values, but {len(headers)} are named; "
                f"name them all, as in N1..{len(items[path])} or theta[1..{len(items[path])}]. "
                "To change a list's length, give it values under set as well"
            )
        for item, header in zip(items[path], headers, strict=True):
            mapping[item] = mapped.model_copy(update={"column": [header]})
    return mapping


def _drawn(
    table: "pd.DataFrame", items: dict[str, list[str]], parameters: dict[str, Parameter], place: str
) -> dict[str, NDArray[Any]]:
    drawn = {}
    for name, own in items.items():
        absent = [item for item in own if item not in table]
        if absent and len(absent) < len(own):
            raise MseError(f"{place} has part of {name} but no {absent[0]}; give the whole list")
        if own and not absent:
            values = table[own].to_numpy(float)
            drawn[name] = values if isinstance(parameters[name].value, tuple) else values[:, 0]
    if not drawn:
        raise MseError(
            f"no column of {place} is named for a parameter of this trial"
            '; say which is which with columns = { "MODEL.PARAMETER" = "its header" }'
        )
    return drawn


def _expanded(names: list[str]) -> list[str]:
    """`dev[1..3]` stands for `dev[1]`, `dev[2]` and `dev[3]`, and `N1..3` likewise."""
    found: list[str] = []
    for name in names:
        span = re.fullmatch(r"(.*?)(\d{1,6})\.\.(\d{1,6})(\D*)", name)
        numbers = range(int(span[2]), int(span[3]) + 1) if span else ()
        found += [f"{span[1]}{number}{span[4]}" for number in numbers] if span else [name]
        if len(found) > MOST_CELLS:
            raise MseError(f"{name} makes too many names")
    return found


def _check_ignored(headers: list[str], models: Sequence[Model], wanted: Wanted, place: str) -> None:
    """With no map, a header that is, or nearly is, `model.something` was meant to be read."""
    names = [model.name.lower() for model in models]
    known = [column.name for column in wanted.columns]
    for header in headers:
        model, dot, rest = header.lower().partition(".")
        is_path = dot and not rest[:1].isdigit()
        if is_path and (model.strip() in names or get_close_matches(header, known, cutoff=0.85)):
            problem = (
                f"{place}: column {header} is not a parameter of this trial (lists count from 0, "
                f"and keep their length); {suggest(header, known)}"
            )
            if not wanted.mapping:
                raise MseError(problem)
            notice(problem)
            return


def _check_rows(
    drawn: dict[str, NDArray[Any]], models: Sequence[Model], rows: list[int], place: str
) -> None:
    """Hold every row to its parameters' limits, and to its model's own checks."""
    for model in models:
        prefix = f"{model.name}."
        own = {p.removeprefix(prefix): v.tolist() for p, v in drawn.items() if p.startswith(prefix)}
        parameters, varied = model.parameters(), copy.copy(model)
        for index, row in enumerate(rows if own else ()):
            with within(f"{place}, row {row}"):
                for name, values in own.items():
                    vars(varied)[name] = parameters[name].checked(values[index], prefix + name)
                varied.validate()
