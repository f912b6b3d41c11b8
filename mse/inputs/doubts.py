"""Settings that are valid but can hardly be what was meant: they do nothing, or slip a unit."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mse.components.model import Model
from mse.components.parameters import SET_BY_USER, Parameter
from mse.inputs.units import SUSPECT_RATIO, declared_unit
from mse.inputs.what_was_read import some_of
from mse.notices import notice, spans
from mse.trial import Trial

# Tonnes. A table can state its unit, so less is questioned there than under `set`.
HEAVY_IN_A_TABLE, HEAVY_WHEN_SET = 0.005, 0.1
MOST_LIKELY = {"proportion": 5, "per year": 10}

# Years with these words in their names bound a period, which may well open before the trial does.
_BOUNDS = {"first", "last", "from", "start", "sample", "table"}
_NEVER = 3000


def mention_doubts(trial: Trial) -> None:
    """One warning for each doubt, naming its scenarios unless it concerns them all."""
    bare = {
        (Path(reading["file"]).name.partition("#")[0], column["name"])
        for reading in trial.readings
        for column in reading["columns"]
        if not (column["unit_in_file"] or column["conversion"])
    }
    defaults = {
        kind: kind.__new__(kind).parameters() for kind in {type(model) for model in trial.models}
    }
    doubts: dict[str, list[str]] = {}
    of_model: dict[Model, list[str]] = {}
    for scenario in trial.scenarios:
        models = trial.models_in(scenario)
        found = []
        for model in models:
            if model not in of_model:
                usual = defaults[type(model)]
                of_model[model] = [*_events(model, usual, trial), *_sizes(model, usual, bare)]
            found += of_model[model]
        for table in (table for table in trial.draws_in(scenario) if table.origin):
            own = {
                f"{m.name}.{name}": each for m in models for name, each in m.parameters().items()
            }
            for path in sorted(own.keys() & table.columns.keys() & {name for _, name in bare}):
                values, like = table.columns[path], own[path]
                found += _size(path, values, like.value, like.unit, table.source)
        for doubt in found:
            doubts.setdefault(doubt, []).append(scenario.name)
    for doubt, names in doubts.items():
        where = "" if len(names) == len(trial.scenarios) else f" in scenario {some_of(names)},"
        notice(f"Warning:{where} {doubt}")
    for doubt in dict.fromkeys(_late_in_procedures(trial)):
        notice(f"Warning: {doubt}")


def _late_in_procedures(trial: Trial) -> Iterator[str]:
    """A rule may count from a year in the past, so only later years are questioned."""
    for candidate in trial.candidates:
        for name, each in candidate.procedure.parameters().items():
            is_date = each.unit == "year" and isinstance(each.value, int | float)
            is_end = {"last", "until", "end", "to"}.intersection(re.split(r"[._]", name))
            if is_date and not is_end and trial.last_year < each.value < _NEVER:
                yield (
                    f"the procedure's {name} = {each.value} lies after {trial.last_year}, the "
                    "last year simulated, so whatever starts then is not tested."
                )


def _events(model: Model, usual: Mapping[str, Parameter], trial: Trial) -> Iterator[str]:
    """A parameter in `year` dates an event, unless it is 0. `X_start` lasts for `X_years`."""
    years, parameters = trial.simulated_years, model.parameters()
    simulated = f"the years simulated, {years[0]}-{years[-1]}"
    given = {name for name, each in parameters.items() if each.source == SET_BY_USER}
    changed = {
        n for n, each in parameters.items() if n not in usual or each.value != usual[n].value
    }
    for name, parameter in parameters.items():
        if parameter.unit != "year" or isinstance(parameter.value, str):
            continue
        path, event = f"{model.name}.{name}", name.removesuffix("_start")
        length = parameters.get(f"{event}_years") if event != name else None
        if length is not None and np.ndim(length.value) == np.ndim(parameter.value) == 0:
            span = range(int(parameter.value), int(parameter.value + min(length.value, 9999)))
            inside = [year for year in span if year in years]
            lasting = f"{model.name}.{event}_years = {length.value}"
            idle = sorted(each for each in given & changed if each.startswith(f"{event}_"))
            if not span and idle and f"{event}_years" not in given:
                yield f"{model.name}.{idle[0]} does nothing while {lasting}."
            elif span and (not inside or span[0] < years[0] or (idle and span[-1] > years[-1])):
                effect = f"counts only in {spans(inside)}" if inside else "does nothing"
                yield (
                    f"{path} = {parameter.value} with {lasting} {effect}: it "
                    f"{'lies partly outside' if inside else 'lies outside'} {simulated}."
                )
        elif name in changed:
            is_bound = np.ndim(parameter.value) > 0 or _BOUNDS.intersection(name.split("_"))
            dates = [int(each) for each in np.ravel(parameter.value) if np.isfinite(each)]
            # A list that the model fills with events of its own has gained one of the user's.
            is_list = np.ndim(parameter.value) > 0 and name in given and name in usual
            own = usual[name].value if is_list else ()
            late = [] if "last" in name.split("_") else [y for y in dates if y > years[-1]]
            early = [] if is_bound or name not in given else [y for y in dates if 0 < y < years[0]]
            early += sorted({y for y in dates if own and 0 < y < years[0]}.difference(own))
            if late or early:
                yield f"{path} = {spans(late or early)} does nothing: it lies outside {simulated}."


def _sizes(
    model: Model, usual: Mapping[str, Parameter], bare: set[tuple[str, str]]
) -> Iterator[str]:
    """Of values under `set`, and in the `bare` columns of files, which state no unit."""
    for name, parameter in model.parameters().items():
        file = parameter.source.partition("#")[0]
        in_file = (file, name.removesuffix("_by_year")) in bare
        if name in usual and (in_file or parameter.source == SET_BY_USER):
            # An assumed value may only hold a place, as a limit that is never reached does.
            like = () if usual[name].provenance == "assumed" else usual[name].value
            path = f"{model.name}.{name}"
            yield from _size(path, parameter.value, like, parameter.unit, file if in_file else "")


def _size(path: str, values: Any, like: Any, unit_name: str, file: str) -> Iterator[str]:
    """An amount far from the model's own, a very heavy animal, or a likely percentage."""
    unit = declared_unit(unit_name)
    if unit is None or not (unit.is_amount or unit_name in MOST_LIKELY) or isinstance(values, str):
        return
    given, own = (np.ravel(each).astype(float) for each in (values, like))
    given, own = (each[np.isfinite(each) & (each > 0)] for each in (given, own))
    if not given.size:
        return
    if not unit.is_amount:
        if given.max() > MOST_LIKELY[unit_name] * max([1, *own]):
            remedy = f"write (%) in its header in {file}" if file else "divide it by 100"
            yield f"{path} reaches {given.max():g} ({unit_name}). If it is a percentage, {remedy}."
        return
    example = "(kg) or (t)" if _is_weight(path) else "(kt) or (millions)"
    remedy = f"{file} states no unit; write it in the header, as in {example}."
    remedy = remedy if file else f"Values under set are in {unit_name}."
    heavy = HEAVY_IN_A_TABLE if file else HEAVY_WHEN_SET
    if own.size:
        middle, model = np.median(given), np.median(own)
        if max(middle / model, model / middle) > SUSPECT_RATIO:
            yield (
                f"{path} is read as {middle:,.6g} {unit_name}, where the model's own is "
                f"{model:,.6g}. {remedy}"
            )
    elif unit.base == "tonnes" and _is_weight(path) and given.max() >= heavy:
        yield (
            f"{path} is read in tonnes, so one animal weighs up to "
            f"{1000 * given.max():,.0f} kg. {remedy}"
        )


def _is_weight(path: str) -> bool:
    return bool(re.search(r"[._](weight|mass)(_|$)", path))
