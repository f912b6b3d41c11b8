"""What is installed, and the parameters of any procedure, model or trial."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

import pandas as pd

from mse.components.component import Component
from mse.components.declarations import Advised, Input
from mse.components.model import Model
from mse.components.parameters import Parameter
from mse.errors import MseError, suggest
from mse.inputs import plugins
from mse.inputs.calls import show_value, split_call
from mse.inputs.doubts import mention_doubts
from mse.inputs.resolving import find_trial
from mse.inputs.specs import candidate
from mse.inputs.user_code import UserCode
from mse.trial import Trial

KINDS: tuple[plugins.Kind, ...] = get_args(plugins.Kind)


@dataclass(frozen=True)
class Entry:
    title: str
    parameters: pd.DataFrame
    notes: list[str]


def installed(only: str | None = None) -> pd.DataFrame:
    """A row for each name. One that cannot be loaded says why, and hides no other."""
    rows = []
    for kind in (kind for kind in KINDS if only in (None, kind)):
        for name in sorted(plugins.registered(kind)):
            try:
                about = first_paragraph(plugins.find(kind, name))
            except MseError as error:
                about = str(error)
            rows.append((kind, name, about))
    return pd.DataFrame(rows, columns=["kind", "name", "description"])


def describe(name: str) -> list[Entry]:
    """Everything of that name: a procedure and a trial may share one."""
    target, values = split_call(name)
    found = [plugins.find(kind, target) for kind in KINDS if target in plugins.registered(kind)]
    if name.lower().endswith(".toml"):
        found = [find_trial(name, UserCode())]
        mention_doubts(found[0])
    elif ":" in target or target.endswith(".py"):
        found = [UserCode().find(target)]
    if not found:
        known = [each for kind in KINDS for each in plugins.registered(kind)]
        raise MseError(f"no procedure, trial or model is named {name!r}; {suggest(target, known)}")
    entries = []
    for each in found:
        if isinstance(each, type) and issubclass(each, Component):
            component = candidate(name).procedure if values else each.__new__(each)
            entries.append(_of_component(name, component))
        elif isinstance(each, Component):
            entries.append(_of_component(name, each))
        elif not values or isinstance(each, Trial):
            entries.append(_of_trial(find_trial(each, UserCode())))
    if not entries:
        raise MseError(f"{target} is a trial, which takes no values in brackets")
    return entries


def first_paragraph(thing: Any) -> str:
    """Of its own docstring: not one that it inherits, nor the signature that a dataclass writes."""
    text = " ".join((thing.__doc__ or "").strip().partition("\n\n")[0].split())
    return "" if isinstance(thing, type) and text.startswith(f"{thing.__name__}(") else text


def _of_component(name: str, component: Component) -> Entry:
    kind = "model" if isinstance(component, Model) else "procedure"
    required = {
        path: Parameter("", provenance="", source="has no default")
        for path in vars(component)["_without_default"]
        if path not in vars(component) and path not in ("name", "year", "month")
    }
    notes = [f"{path} is {type(part).__name__}" for path, part in component.parts().items()]
    return Entry(
        f"{kind.title()} {name}: {first_paragraph(type(component))}",
        _frame(kind, required | component.parameters()),
        notes + (_series([component]) if isinstance(component, Model) else []),
    )


def _of_trial(trial: Trial) -> Entry:
    """Values are those of the first scenario."""
    scenario = trial.scenario()
    models = trial.models_in(scenario)
    parameters = {
        f"{model.name}.{path}": parameter
        for model in models
        for path, parameter in model.parameters().items()
    }
    for table in trial.draws_in(scenario):
        for path in table.columns.keys() & parameters.keys():
            source = table.source or table.name
            parameters[path] = Parameter("drawn", parameters[path].unit, "derived", source)
    notes = [
        f"Years: {trial.first_year} to {trial.last_year}, with {trial.replicates:,} replicates",
        f"Scenarios (values above are for the first): {'; '.join(s.name for s in trial.scenarios)}",
        f"Candidates: {'; '.join(each.label for each in trial.with_twin().candidates)}",
        *_series(models),
        f"Statistics: {', '.join(statistic.name for statistic in trial.statistics)}",
    ]
    title = f"Trial {trial.name}: {trial.description}".removesuffix(": ")
    return Entry(title, _frame("trial", parameters), notes)


def _series(models: Any) -> list[str]:
    groups: dict[str, dict[str, str]] = {"Advice": {}, "Observed": {}, "True": {}, "Reads": {}}
    for model in models:
        for attribute, port in model.ports().items():
            if isinstance(port, Input | Advised):
                group = "Reads" if isinstance(port, Input) else "Advice"
            else:
                group = "Observed" if port.observed else "True"
            if len(models) == 1 or (group != "Reads" and getattr(port, "record", True)):
                groups[group][model.series_of(attribute)] = port.unit
    return [
        f"{group}: {', '.join(f'{name} ({unit})' for name, unit in series.items())}"
        for group, series in groups.items()
        if series
    ]


def _frame(kind: str, parameters: Mapping[str, Parameter]) -> pd.DataFrame:
    rows = [
        (
            kind,
            path,
            show_value(each.value) if each.provenance else "",
            " | ".join(each.choices) if each.choices else each.unit,
            each.provenance,
            each.source,
        )
        for path, each in parameters.items()
    ]
    return pd.DataFrame(
        rows, columns=["kind", "parameter", "value", "unit", "provenance", "source"]
    )
