"""Build the trial that a file describes, one section after another."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.components.model import Model
from mse.errors import MseError
from mse.inputs.cluster import check_cluster
from mse.inputs.trial_file.candidates import read_candidates
from mse.inputs.trial_file.document import read_document, within
from mse.inputs.trial_file.draws import DrawsReader, with_shared_rows
from mse.inputs.trial_file.history import with_history
from mse.inputs.trial_file.models import place_model
from mse.inputs.trial_file.scenarios import crossed_scenarios, listed_scenarios, paths_in
from mse.inputs.trial_file.schema import TrialFile
from mse.inputs.trial_file.statistics import read_statistics, redescribed, series_means
from mse.inputs.trial_file.years import mention_default_numbers, with_years
from mse.inputs.user_code import UserCode, blamed_on_user
from mse.inputs.what_was_read import recording, some_of
from mse.notices import notice
from mse.trial import Draws, Scenario, Trial


def read_trial_file(path: Path, find: Callable[[str, UserCode], Trial]) -> Trial:
    """`find` gives the trial that the file extends."""
    file = read_document(path)
    code = UserCode(path.parent)
    with within(str(path)):
        if file.extends is None:
            trial = _empty_trial(file)
        else:
            with within("extends"):
                trial = find(file.extends, code)
        with recording() as readings:
            changed = with_shared_rows(_with_truth(trial, file, code, path), trial)
        changed = replace(changed, readings=(*trial.readings, *readings))
        return _with_choices(changed, file, code, path.stem)


def _empty_trial(file: TrialFile) -> Trial:
    if not file.models:
        raise MseError('there is nothing to simulate; give extends = "NAME", or [[models]]')
    if file.first_year is None or file.last_year is None:
        raise MseError("a trial that extends no other needs first_year and last_year")
    return Trial("", "", (), file.first_year, file.last_year, file.start_year)


def _with_truth(trial: Trial, file: TrialFile, code: UserCode, source: Path) -> Trial:
    """Models, their values, scenarios, years and history."""
    inherited_models = trial.models
    trial, renewed = _with_models(trial, file, code)
    added = {model.name for model in trial.models if model not in inherited_models}
    added -= {section.name for section in file.models if section.model is None}
    with within("set"):
        models = replace(trial, settings={}).models_in(Scenario("", file.set))
    earlier = {model.name: model for model in (*trial.models, *inherited_models)}
    trial = replace(trial, models=models, statistics=redescribed(trial, earlier, models))
    reader = DrawsReader(code.folder)
    draws = reader.read(file, models)
    for table in draws:
        for path in table.columns.keys() & file.set.keys():
            # A list is set to give it the length that the table has.
            if not isinstance(file.set[path], list):
                raise MseError(f"{path} is in both set and {table.source}; keep one")
        renewed |= set(table.columns)
    renewed |= set(file.set)
    _mention_erased(trial, renewed, file, source)
    trial = _without(trial, renewed)
    trial = replace(trial, draws=(*trial.draws, *draws))

    inherited = {path for scenario in trial.scenarios for path in paths_in(scenario)}
    if file.scenarios is not None:
        trial = replace(trial, scenarios=listed_scenarios(file.scenarios, trial, reader))
    if file.factors:
        trial = replace(trial, scenarios=crossed_scenarios(file.factors, trial, reader))
    for scenario in trial.scenarios:
        with within(f"scenario {scenario.name}"):
            trial.models_in(scenario)
    references = [each.weight for each in trial.scenarios if each.role == "reference"]
    if references and not any(references):
        raise MseError("every reference scenario has a weight of 0; give one of them more")

    renewed |= set.intersection(*map(paths_in, trial.scenarios)) - inherited
    trial = with_years(trial, file, reader.start_years, renewed)
    mention_default_numbers(trial, added)
    if file.history:
        trial = with_history(file.history, trial, code.folder)
    return trial


def _with_models(trial: Trial, file: TrialFile, code: UserCode) -> tuple[Trial, set[str]]:
    """A model new to the trial brings the statistics that its `statistics` method offers."""
    inherited = {model.name: model for model in trial.models}
    models = dict(inherited)
    renewed: set[str] = set()
    placed: list[Model] = []
    for number, section in enumerate(file.models, 1):
        with within(f"models[{number}]"):
            model, given = place_model(section, models, code)
            if any(model.name == earlier.name for earlier in placed):
                raise MseError(f"two models are called {model.name}; give each its own name")
        placed.append(model)
        renewed |= {f"{model.name}.{path}" for path in given}
        if section.model is not None and model.name in inherited:
            renewed |= {f"{model.name}.{path}" for path in inherited[model.name].parameters()}
    statistics = {statistic.name: statistic for statistic in trial.statistics}
    for model in placed:
        if model.name not in inherited and hasattr(model, "statistics"):
            with blamed_on_user(None):
                statistics |= {statistic.name: statistic for statistic in model.statistics()}
    changed = replace(trial, models=tuple(models.values()), statistics=tuple(statistics.values()))
    return changed, renewed


def _without(trial: Trial, paths: set[str]) -> Trial:
    """Take these parameters out of inherited settings and draws, which would hide new values."""

    def kept(values: Mapping[str, Any]) -> dict[str, Any]:
        return {path: value for path, value in values.items() if path not in paths}

    def tables(draws: tuple[Draws, ...]) -> tuple[Draws, ...]:
        return tuple(
            replace(each, columns=kept(each.columns)) for each in draws if kept(each.columns)
        )

    scenarios = tuple(
        replace(scenario, settings=kept(scenario.settings), draws=tables(scenario.draws))
        for scenario in trial.scenarios
    )
    return replace(
        trial, settings=kept(trial.settings), draws=tables(trial.draws), scenarios=scenarios
    )


def _mention_erased(inherited: Trial, renewed: set[str], file: TrialFile, path: Path) -> None:
    """Say where the file's values for every scenario replace those that a scenario stands for."""
    erased: dict[str, list[str]] = {}
    for scenario in inherited.scenarios if len(inherited.scenarios) > 1 else ():
        heirs = [
            each for each in file.scenarios or () if scenario.name in (each.name, each.extends)
        ]
        for lost in sorted(paths_in(scenario) & renewed):
            if file.scenarios is None or any(lost not in each.set for each in heirs):
                erased.setdefault(lost, []).append(scenario.name)
    for lost, names in erased.items():
        notice(
            f"Warning: {path} gives {lost} to every scenario, so it no longer sets "
            f"{some_of(names)} apart. To keep that difference, set it under [[scenarios]] instead."
        )


def _with_choices(trial: Trial, file: TrialFile, code: UserCode, stem: str) -> Trial:
    """What is tried, what is measured, and how the run is made."""
    changes = file.model_dump(
        include={
            "description",
            "replicates",
            "seed",
            "trajectories",
            "step_seconds",
            "target",
            "tolerance",
            "cluster",
        },
        exclude_none=True,
    )
    changes["name"] = file.name or stem
    if file.name is not None and not re.fullmatch(r"\w[^/\\:\x00-\x1f]{0,99}", file.name):
        raise MseError(f"name cannot be {file.name!r}: it must be able to name a folder")
    changes.setdefault("description", f"Extends {file.extends}." if file.extends else "")
    changes["cautions"] = tuple(dict.fromkeys([*trial.cautions, *file.cautions]))
    if file.calendar is not None:
        with within("calendar"):
            month = file.calendar.first_month or trial.calendar.first_month
            usual = trial.calendar.decisions if file.extends else {"initial": month}
            given = file.calendar.model_dump(exclude_none=True)
            given["decisions"] = given["decisions"] or usual
            changes["calendar"] = replace(trial.calendar, **given)
    if file.cluster:
        check_cluster(file.cluster)
    if file.candidates is not None:
        changes["candidates"] = read_candidates(
            file.candidates, trial.candidates, code, len(trial.scenarios)
        )
    if file.statistics:
        changes["statistics"] = read_statistics(file.statistics, trial, code)
    elif not trial.statistics:
        changes["statistics"] = series_means(trial)
    return replace(trial, **changes)
