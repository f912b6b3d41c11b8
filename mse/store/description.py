"""A trial as the manifest and the definitions that a folder stores for it."""

import hashlib
import math
import platform
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

import numpy as np

from mse.components.fingerprint import Classes, fingerprint, loose_fingerprint
from mse.components.parameters import Parameter
from mse.engine.simulator import Simulator
from mse.inputs.catalogue import first_paragraph
from mse.store.by_value import UNPICKLABLE, pack
from mse.store.definitions import HARNESS, IDENTITY, trial_fingerprints
from mse.store.installation import DISTRIBUTION, digest
from mse.store.manifest import FORMAT, TRIAL, Manifest
from mse.trial import Scenario, Trial

LIBRARIES = ("numba", "numpy", "pandas", "pyarrow", "dask")


@dataclass(frozen=True)
class Description:
    manifest: Manifest
    definitions: dict[str, bytes]


def describe(trial: Trial, simulator: Simulator) -> Description:
    """`simulator` is that of the first scenario, and knows the series and their history."""
    definitions: dict[str, bytes] = {}
    sources: dict[str, str] = {}

    def define(key: str, value: Any) -> list[dict[str, str]]:
        try:
            definitions[key], files = pack(value)
        except UNPICKLABLE:
            # It can still run here. Only a replay needs the definition, and that will say so.
            return []
        sources.update({_sha256(text): text for text in files.values()})
        return [{"file": name, "sha256": _sha256(text)} for name, text in files.items()]

    fingerprints, harness = trial_fingerprints(trial), digest(*HARNESS)
    fingerprints["real data"] = loose_fingerprint(simulator.history)
    candidates, classes = [], Classes()
    for candidate in trial.candidates:
        procedure, kind = candidate.procedure, type(candidate.procedure)
        own = fingerprint(procedure, classes)
        readable = re.sub(r"[^a-z0-9]+", "-", candidate.label.lower())[:32].strip("-")
        key = f"{readable}-{_sha256(repr((fingerprints, harness, candidate.label, own)))[:12]}"
        candidates.append(
            {
                "label": candidate.label,
                "class": kind.__qualname__,
                "description": first_paragraph(kind),
                "key": key,
                "fingerprint": own,
                "files": define(key, procedure),
                "parameters": _parameters(procedure.parameters()),
                "failure": None,
                **({"tuned": candidate.tuned} if candidate.tuned else {}),
            }
        )
    manifest = {
        "format_version": FORMAT,
        "seed": trial.seed,
        "versions": {
            "python": platform.python_version(),
            **{name: version(name) for name in (DISTRIBUTION, *LIBRARIES)},
        },
        "summary": None,
        "stopped": None,
        "identity": IDENTITY,
        "harness": harness,
        "fingerprints": fingerprints,
        "trial": {
            **_resolved(trial, simulator),
            "files": define(TRIAL, replace(trial, candidates=(), cluster={})),
        },
        "candidates": candidates,
        "sources": sources,
    }
    return Description(_plain(manifest), definitions)


def _resolved(trial: Trial, simulator: Simulator) -> dict[str, Any]:
    """Each scenario lists only the parameters in which it differs from the first."""
    parameters = [_model_parameters(trial, scenario) for scenario in trial.scenarios]
    years = trial.last_year - trial.first_year + 1
    series = {name: each for name, each in simulator.series.items() if each.record}
    copied = ("name", "description", "replicates", "trajectories", "settings", "readings")
    return {
        **{name: getattr(trial, name) for name in copied},
        "cautions": list(trial.cautions),
        "start_year": trial.simulated_years.start,
        "first_year": trial.first_year,
        "last_year": trial.last_year,
        "calendar": vars(trial.calendar),
        "models": [{"name": model.name, "class": type(model).__name__} for model in trial.models],
        "parameters": parameters[0],
        "scenarios": [
            {
                "name": scenario.name,
                "weight": scenario.weight,
                "role": scenario.role,
                "description": scenario.description,
                "settings": scenario.settings,
                "parameters": {
                    path: each for path, each in own.items() if each != parameters[0].get(path)
                },
            }
            for scenario, own in zip(trial.scenarios, parameters, strict=True)
        ],
        "statistics": [each.describe() for each in trial.statistics if each.years_needed <= years],
        "series": [
            {"name": name, "unit": each.unit, "kind": each.kind} for name, each in series.items()
        ],
        "history": {
            name: {int(year): value for year, value in values.items() if math.isfinite(value)}
            for name, values in simulator.history.items()
            if values
        },
    }


def _model_parameters(trial: Trial, scenario: Scenario) -> dict[str, Any]:
    parameters = {
        f"{model.name}.{path}": parameter
        for model in trial.models_in(scenario)
        for path, parameter in model.parameters().items()
    }
    for table in trial.draws_in(scenario):
        for path in parameters.keys() & table.columns.keys():
            source = f"{table.name}: {table.source}" if table.source else table.name
            parameters[path] = Parameter(None, parameters[path].unit, "drawn", source)
    return _parameters(parameters)


def _parameters(parameters: Mapping[str, Parameter]) -> dict[str, Any]:
    fields = ("value", "unit", "provenance", "source")
    return {
        path: {field: getattr(parameter, field) for field in fields}
        for path, parameter in parameters.items()
    }


def _plain(value: Any) -> Any:
    """What strict JSON can hold. Infinity is written as the text "inf"."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Parameter):
        return _plain(value.value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, float) and math.isfinite(value):
        return value
    return value if value is None or isinstance(value, int | str) else str(value)


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
