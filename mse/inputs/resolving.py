"""The trial that a name, a file or an object stands for, with the user's changes."""

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from mse.components.procedure import Procedure
from mse.errors import MseError, suggest
from mse.inputs import plugins
from mse.inputs.calls import parse_settings
from mse.inputs.doubts import mention_doubts
from mse.inputs.files import beside
from mse.inputs.series import written_series
from mse.inputs.specs import Spec, candidates, lookup
from mse.inputs.trial_file.statistics import redescribed
from mse.inputs.trial_file.years import told_first_year
from mse.inputs.user_code import UserCode, blamed_on_user
from mse.inputs.what_was_read import some_of
from mse.notices import either, notice
from mse.trial import Scenario, Trial

TrialLike = str | os.PathLike[str] | Trial | Callable[[], Trial]

_DEEPEST = 20


def resolve_trial(
    trial: TrialLike,
    procedures: Spec | Iterable[Spec] | Mapping[str, Spec] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | Iterable[str] | None = None,
) -> Trial:
    """The trial, checked. `procedures` replace its own; `settings` may be `PATH=VALUE` texts."""
    found = find_trial(trial, UserCode())
    given = parse_settings(settings)
    own = found.candidates
    found = replace(
        found,
        candidates=own if procedures is None else candidates(procedures, own),
        replicates=found.replicates if replicates is None else replicates,
        seed=found.seed if seed is None else seed,
        settings={**found.settings, **given},
    )
    if given:
        _check_settings(found, given)
        earlier = {model.name: model for model in found.models}
        found = replace(
            found, statistics=redescribed(found, earlier, found.models_in(Scenario("")))
        )
    found = replace(found, models=told_first_year(found, found.first_year))
    mention_doubts(found)
    _validate_models(found)
    if found.history or any(getattr(port, "gaps", 0) for port in written_series(found).values()):
        from mse.inputs.rehearsal import check_scale, mention_gaps

        check_scale(found)
        mention_gaps(found)
    return found


def _validate_models(trial: Trial) -> None:
    """A model with a method `validate_in` may refuse the trial, or give warnings about it."""
    said = set()
    asks = any(hasattr(model, "validate_in") for model in trial.models)
    for scenario in trial.scenarios if asks else ():
        for model in (each for each in trial.models_in(scenario) if hasattr(each, "validate_in")):
            for doubt in getattr(model, "validate_in")(trial) or ():  # noqa: B009
                if doubt not in said:
                    said.add(doubt)
                    notice(f"Warning: {doubt}")


def _check_settings(trial: Trial, paths: Collection[str]) -> None:
    """Refuse what no model has, and say where a setting undoes what a scenario stands for."""
    models = [model.name for model in trial.models]
    for path in paths:
        if path.partition(".")[0] not in models:
            _refuse_a_procedures_parameter(trial, path)
    for scenario in trial.scenarios:
        trial.models_in(scenario)
    for path in paths:
        names = [
            each.name
            for each in trial.scenarios
            if path in each.settings or any(path in table.columns for table in each.draws)
        ]
        if names:
            notice(
                f"Warning: your value of {path} replaces that of scenario "
                f"{some_of(names, 4)}, whose name may no longer describe it."
            )
        for table in (table for table in trial.draws if table.origin and path in table.columns):
            notice(f"Your value of {path} replaces its draws from {table.source}.")


def _refuse_a_procedures_parameter(trial: Trial, path: str) -> None:
    name = path.rpartition(".")[2]
    namesakes = [each for each in trial.parameter_paths() if each.endswith(f".{name}")]
    other = f". For a model's own {name}, set {' or '.join(namesakes)}" if namesakes else ""
    for each in trial.candidates:
        if name in each.procedure.parameters():
            given = f"{either('--procedure ', 'procedures=')}'NAME({name}=VALUE)'"
            raise MseError(
                f"{path} is not a model's parameter. {name} belongs to the procedure "
                f"{each.label}; give it there, as in {given}{other}"
            )


def find_trial(trial: TrialLike, code: UserCode, extended_by: tuple[Path, ...] = ()) -> Trial:
    """A built-in or installed trial, a trial file, `file.py:name`, or a function giving a trial."""
    found: Any = trial
    if isinstance(trial, str | os.PathLike):
        text = os.fspath(trial)
        path = beside(code.folder, text)
        is_name = isinstance(trial, str) and text in plugins.registered("trial")
        if not is_name and (text.lower().endswith(".toml") or _is_file(path, text)):
            from mse.inputs.trial_file.reading import read_trial_file

            if path.resolve() in extended_by or len(extended_by) > _DEEPEST:
                raise MseError(f"{path} extends itself; extend a built-in trial or another file")
            chain = (*extended_by, path.resolve())
            return read_trial_file(path, partial(find_trial, extended_by=chain))
        if not is_name and ":" not in text and not text.lower().endswith(".py"):
            if text.partition("(")[0] in plugins.registered("procedure"):
                raise _procedure_for_trial(text)
            known = [*plugins.registered("trial"), *(f.name for f in code.folder.glob("*.toml"))]
            raise MseError(f"there is no trial or trial file {text!r}; {suggest(text, known)}")
        found = lookup("trial", text, code)
    if issubclass(found if isinstance(found, type) else type(found), Procedure):
        raise _procedure_for_trial(trial)
    if callable(found) and not isinstance(found, type):
        with blamed_on_user(None):
            found = found()
    if not isinstance(found, Trial):
        raise MseError(f"{trial} is not a trial; give a trial's name, a .toml file or an mse.Trial")
    return found


def _procedure_for_trial(given: object) -> MseError:
    return MseError(
        f"{given} is a procedure where a trial belongs; give it with "
        f"{either('--procedure', 'procedures=[...]')}. `mse list trials` names the trials"
    )


def _is_file(path: Path, text: str) -> bool:
    return not text.lower().endswith(".py") and os.path.isfile(path)  # noqa: PTH113
