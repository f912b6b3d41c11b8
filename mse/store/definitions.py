"""The trial and its candidates as pickles, from which a replicate can be replayed.

Loading a pickle runs code, so nothing but `Results.trial()` comes here to read.
"""

import pickle
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.components.fingerprint import fingerprint
from mse.engine.simulator import Simulator
from mse.errors import CandidateFailure, MseError
from mse.statistics.tally import Tally
from mse.store.manifest import Manifest
from mse.trial import Candidate, Trial

DEFINITIONS = "definitions"
TRIAL = "trial"
HARNESS = (
    "mse/compiler",
    "mse/components",
    "mse/engine",
    "mse/statistics",
    "mse/streams.py",
    "mse/trial.py",
)
FREE_TO_CHANGE = ("candidates", "replicates", "cluster", "description", "readings", "cautions")


def definition_file(key: str) -> str:
    return f"{DEFINITIONS}/{key}.pickle"


def trial_fingerprints(trial: Trial) -> dict[str, str]:
    """A fingerprint of each part of a trial that must not change within a folder."""
    parts = {field.name: getattr(trial, field.name) for field in fields(trial)}
    parts["settings"] = sorted(trial.settings.items())
    return {name: fingerprint(part) for name, part in parts.items() if name not in FREE_TO_CHANGE}


def stored_trial(folder: Path, manifest: Manifest) -> Trial:
    trial = _load(folder, TRIAL)
    found = trial_fingerprints(trial)
    changed = [name for name, was in manifest["fingerprints"].items() if found.get(name) != was]
    candidates = []
    for entry in manifest["candidates"]:
        candidates.append(Candidate(entry["label"], _load(folder, entry["key"])))
        if fingerprint(candidates[-1].procedure) != entry["fingerprint"]:
            changed.append(f"candidate {entry['label']}")
    if changed:
        raise _refusal(folder, f"the code behind its {', '.join(changed)} has changed since")
    return replace(trial, candidates=tuple(candidates), replicates=manifest["trial"]["replicates"])


def check_replay(folder: Path, trial: Trial, stored: pd.DataFrame) -> None:
    """Refuse if this harness does not give the `stored` rows, which are from the first scenario."""
    simulator = Simulator(trial)
    for label, rows in stored.groupby("procedure"):
        numbers = range(rows["replicate"].min(), rows["replicate"].max() + 1)
        for _, paths in simulator.outcomes(numbers, [label]):
            if isinstance(paths, CandidateFailure) or not all(
                np.allclose(values, rows[name], rtol=1e-9, atol=1e-12)
                for name, values in Tally(trial.statistics).add(paths).items()
            ):
                raise _refusal(folder, f"this version of the harness gives {label} other numbers")


def _load(folder: Path, key: str) -> Any:
    try:
        return pickle.loads((folder / definition_file(key)).read_bytes())
    except FileNotFoundError:
        problem = f"{definition_file(key)} is missing, or held something that cannot be stored"
        raise _refusal(folder, problem) from None
    except Exception as error:
        problem = f"{definition_file(key)} cannot be loaded ({type(error).__name__}: {error})"
        raise _refusal(folder, problem) from error


def _refusal(folder: Path, problem: str) -> MseError:
    return MseError(
        f"the run in {folder} cannot be replayed: {problem}; its tables still open. Run the "
        "trial again, or install the versions that its manifest.json lists"
    )
