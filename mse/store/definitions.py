"""The trial and its candidates as pickles, from which a replicate can be replayed.

Loading a pickle runs code, so only a replay and a table over a period come here to read.
"""

import io
import pickle
import sys
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.components.fingerprint import Classes, fingerprint, loose_fingerprint
from mse.engine.simulator import Simulator
from mse.errors import CandidateFailure, MseError
from mse.statistics.statistic import Statistic
from mse.statistics.tally import Tally
from mse.store.installation import DISTRIBUTION, digest
from mse.store.manifest import TRIAL, Manifest
from mse.store.reads import changed_files
from mse.store.shards import DamagedShard
from mse.trial import Candidate, Draws, Trial

DEFINITIONS = "definitions"
HARNESS = (
    "mse/compiler",
    "mse/components",
    "mse/engine",
    "mse/statistics",
    "mse/streams.py",
    "mse/trial.py",
)
IDENTITY = 2
"""How fingerprints are made. Those of the first release, which has no number, hashed bytecode."""

_MOVED = {"mse.execution.by_value": "mse.store.by_value", "pathlib._local": "pathlib"}
FREE_TO_CHANGE = (
    "target",
    "tolerance",
    "step_seconds",
    "candidates",
    "replicates",
    "cluster",
    "description",
    "readings",
    "cautions",
)


def definition_file(key: str) -> str:
    return f"{DEFINITIONS}/{key}.pickle"


def trial_fingerprints(trial: Trial) -> dict[str, str]:
    """A fingerprint of each part of a trial that must not change within a folder."""

    def tables(draws: tuple[Draws, ...]) -> list[Draws]:
        return [replace(each, source="") for each in draws]

    parts = {field.name: getattr(trial, field.name) for field in fields(trial)}
    parts["settings"] = sorted(trial.settings.items())
    parts["draws"] = tables(trial.draws)
    parts["scenarios"] = [
        (each.name, each.settings, each.weight, each.role, tables(each.draws))
        for each in trial.scenarios
    ]
    parts["statistics"] = [vars(each) | {"description": ""} for each in trial.statistics]
    return {
        name: loose_fingerprint(part) for name, part in parts.items() if name not in FREE_TO_CHANGE
    }


def stored_trial(folder: Path, manifest: Manifest, first_rows: Callable[[], pd.DataFrame]) -> Trial:
    """The trial, if it would give the stored numbers. `first_rows` are some of `replicates/`."""
    trial = _load(folder, manifest, TRIAL)
    entries = manifest["candidates"]
    candidates = [Candidate(e["label"], _load(folder, manifest, e["key"])) for e in entries]
    _check_files(folder, manifest)
    if comparable := manifest.get("identity") == IDENTITY:
        found, classes = trial_fingerprints(trial), Classes()
        changed = [n for n, was in manifest["fingerprints"].items() if found.get(n, was) != was]
        changed += [
            f"candidate {each.label}"
            for each, entry in zip(candidates, entries, strict=True)
            if fingerprint(each.procedure, classes) != entry["fingerprint"]
        ]
        if changed:
            problem = f"the code behind its {', '.join(changed)} has changed since"
            raise _refusal(folder, manifest, problem)
    replicates = manifest["trial"]["replicates"]
    try:
        trial = replace(trial, candidates=tuple(candidates), replicates=replicates)
        same_harness = comparable and digest(*HARNESS) == manifest["harness"]
        label = None if same_harness else _first_to_differ(trial, first_rows())
    except DamagedShard:
        raise
    except Exception as error:
        raise _refusal(
            folder, manifest, f"its classes do not run in this version ({error})"
        ) from error
    if label is not None:
        cause = "as it will if a built-in model has been corrected since"
        raise _refusal(folder, manifest, f"this version gives {label} other numbers, {cause}")
    return trial


def stored_statistics(folder: Path, manifest: Manifest) -> tuple[Statistic, ...]:
    """The trial's statistics, which stay of use when its models have changed."""
    trial = _load(folder, manifest, TRIAL)
    if manifest.get("identity") == IDENTITY:
        if trial_fingerprints(trial)["statistics"] != manifest["fingerprints"]["statistics"]:
            raise _refusal(folder, manifest, "the code behind its statistics has changed since")
        _check_files(folder, manifest | {"candidates": []})
    return tuple(trial.statistics)


def _check_files(folder: Path, manifest: Manifest) -> None:
    for file in changed_files(folder, manifest, replaying=True).values():
        state = "has changed since" if Path(file).exists() else "is not here"
        raise _refusal(folder, manifest, f"it reads {file}, which {state}")


def _first_to_differ(trial: Trial, stored: pd.DataFrame) -> str | None:
    for scenario, own in stored.groupby("scenario"):
        simulator = Simulator(trial, trial.scenario(str(scenario)))
        for label, rows in own.groupby("procedure"):
            numbers = range(rows["replicate"].min(), rows["replicate"].max() + 1)
            for _, paths in simulator.outcomes(numbers, [label]):
                if isinstance(paths, CandidateFailure) or not all(
                    np.allclose(values, rows[name], rtol=1e-9, atol=1e-12)
                    for name, values in Tally(trial.statistics).add(paths).items()
                ):
                    return str(label)
    return None


def _load(folder: Path, manifest: Manifest, key: str) -> Any:
    """The trial without its candidates, or one candidate's procedure, unchecked."""
    name, python = definition_file(key), manifest["versions"]["python"]
    if "identity" not in manifest and python.split(".")[1] != str(sys.version_info.minor):
        raise _refusal(folder, manifest, f"its classes were stored for Python {python} alone")
    try:
        return _Unpickler(io.BytesIO((folder / name).read_bytes())).load()
    except FileNotFoundError:
        problem = f"{name} is missing, or held something that cannot be stored"
    except ImportError as error:
        problem = f"it needs the module {error.name}, which is not installed here"
    except MseError as error:
        problem = str(error)
    except Exception as error:
        problem = f"{name} is damaged, or holds something that this version lacks ({error})"
    raise _refusal(folder, manifest, problem)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        return super().find_class(_MOVED.get(module, module), name)


def _refusal(folder: Path, manifest: Manifest, problem: str) -> MseError:
    versions = manifest["versions"]
    return MseError(
        f"the run in {folder} cannot be replayed: {problem}; its tables still open. Run the trial "
        f"again, or go back to what made it: {DISTRIBUTION} {versions.get(DISTRIBUTION)} on "
        f"Python {versions['python']}"
    )
