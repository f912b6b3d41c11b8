"""Run a trial, having first tuned those of its candidates that ask for it."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.components.fingerprint import fingerprint
from mse.components.parameters import Parameter
from mse.engine.simulator import Simulator
from mse.errors import CandidateFailure, MseError
from mse.inputs.calls import show_value
from mse.inputs.resolving import TrialLike, resolve_trial
from mse.inputs.specs import Spec, build
from mse.notices import either, notice, option
from mse.results.stored import Results
from mse.running.run import run_into_folder
from mse.running.workers.choice import check_choice, open_pool
from mse.running.workers.pool import Pool
from mse.store.claim import earlier_runs
from mse.store.description import describe
from mse.store.manifest import Manifest
from mse.store.reads import changed_files
from mse.store.shards import RECEIPTS, shard_files
from mse.trial import Candidate, Trial
from mse.tuning.controls import Family, parse_ranges
from mse.tuning.joint import MOST_PARAMETERS
from mse.tuning.response import Response, narrowed
from mse.tuning.solving import Solution, figure, first_look, rounded_up, sharpened
from mse.tuning.targets import Target, Tolerance, read_targets

Record = dict[str, Any]
"""What the manifest keeps of one candidate's tuning."""


def run(
    trial: TrialLike,
    procedures: Spec | Iterable[Spec] | Mapping[str, Spec] | None = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    target: Mapping[str, float | str] | None = None,
    tolerance: Tolerance = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
) -> Results:
    """Run a trial, store its results, and return them.

    Args:
        trial: A built-in name, a trial file or a `Trial`.
        procedures: Names, classes or instances, in place of the trial's own candidates. A mapping
            gives their labels. The no-fishing twin always runs.
        replicates: In place of the trial's number.
        seed: In place of the trial's seed.
        settings: Values of model parameters, by path.
        target: What a procedure such as "omp08(beta=tune)" is first tuned to, by statistic:
            {"sardine_risk": 0.18}, or {"sardine_risk": "no-fishing+0.05"}.
        tolerance: How near to a target the true statistic must be, 19 times in 20: one number, or
            one by statistic. By default 0.005 for a probability, and otherwise 1% of the target.
        out: The run folder. What it already holds is not run again. By default it is a folder
            under `results/` that this run can share with no other.
        overwrite: Replace results in the folder that came from a different trial or class.
        workers: A number of local processes. By default the run uses threads in this process.
        scheduler: The address of a dask scheduler.
        client: A `dask.distributed.Client`, which is left open.

    Raises:
        CandidateFailure: If a candidate fails, once the others have finished and are stored.
    """
    resolved = with_targets(
        resolve_trial(trial, procedures, replicates, seed, settings), target, tolerance
    )
    results = tune_and_run(resolved, out, overwrite, workers, scheduler, client)
    if results.failures:
        stored = (
            f"The other candidates are stored; open them with mse.load({str(results.folder)!r})"
        )
        raise CandidateFailure("\n".join([*results.failures.values(), stored]))
    return results


def with_targets(trial: Trial, target: Any, tolerance: Tolerance) -> Trial:
    """The trial with these in place of its own, checked against its candidates."""
    waiting = [each for each in trial.candidates if each.tune]
    if (target or tolerance is not None) and not waiting:
        raise MseError(
            "no candidate has a parameter to tune; write tune in the place of a number, as in "
            f"{either('--procedure ', 'procedures=')}'NAME(share=tune)'"
        )
    if target:
        kept = not isinstance(trial.tolerance, Mapping) or set(trial.tolerance) <= set(target)
        trial = replace(trial, target=target, tolerance=trial.tolerance if kept else None)
    trial = trial if tolerance is None else replace(trial, tolerance=tolerance)
    targets = read_targets(trial, trial.target, trial.tolerance)
    for each in waiting:
        names = ", ".join(control.name for control in _family(each).controls)
        if not targets:
            limited = next((s for s in trial.statistics if s.limit is not None), None)
            name, level = (limited.name, limited.limit) if limited else ("STATISTIC", "VALUE")
            given = either(f"--target {name}={level}", f"target={{{name!r}: {level}}}")
            raise MseError(f"{each.label} has nothing to tune {names} to; give a target: {given}")
        if len(each.tune) != len(targets) or len(targets) > MOST_PARAMETERS:
            raise MseError(
                f"{each.label} tunes {names} to {', '.join(t.name for t in targets)}; tune one "
                f"parameter for each target, and at most {MOST_PARAMETERS}"
            )
    return trial


def at_start(trial: Trial) -> Trial:
    """With every candidate at the values from which its tuning would start."""
    return replace(trial, candidates=tuple(replace(each, tune=()) for each in trial.candidates))


def tune_and_run(
    trial: Trial,
    out: str | os.PathLike[str] | None,
    overwrite: bool = False,
    workers: int | Pool | None = None,
    scheduler: str | None = None,
    client: Any = None,
) -> Results:
    """As `run`, but candidates that fail are only recorded in the results."""
    waiting = {each.label: each for each in trial.candidates if each.tune}
    if not waiting:
        return run_into_folder(trial, out, overwrite, workers, scheduler, client)
    check_choice(workers, scheduler, client)
    targets = read_targets(trial, trial.target, trial.tolerance)
    questions, records = _already_tuned(trial, targets, out, overwrite)

    def tuned() -> Trial:
        made = (_tuned(c, records[c.label]) if c.tune else c for c in trial.candidates)
        return replace(trial, candidates=tuple(made))

    if records.keys() == waiting.keys():
        return run_into_folder(tuned(), out, overwrite, workers, scheduler, client)
    with open_pool(workers, scheduler, client, trial.cluster) as pool:
        # Every target is shown to be within reach before any long work is done.
        firsts = {
            label: _first_look(trial, each, targets, pool)
            for label, each in waiting.items()
            if label not in records
        }
        for label, first in firsts.items():
            with _naming(label):
                found = sharpened(first, None)
            records[label] = _record(found) | {"question": questions[label]}
            remarks = (*found.remarks, *first.response.failure_notes)
            notice(" ".join([f"{label}: {_in_words(records[label])}.", *remarks]))
        return run_into_folder(tuned(), out, overwrite, pool)


def _already_tuned(
    trial: Trial, targets: tuple[Target, ...], out: str | os.PathLike[str] | None, overwrite: bool
) -> tuple[dict[str, str], dict[str, Record]]:
    """By label: a fingerprint of all that decides the tuning, and any record of its outcome."""
    start = at_start(trial).with_twin()
    manifest = describe(start, Simulator(start)).manifest
    entries = {each["label"]: each for each in manifest["candidates"]}
    asked = sorted((each.name, each.asked, each.given_tolerance) for each in targets)
    questions = {
        each.label: fingerprint((entries[each.label]["key"], each.tune, asked))
        for each in trial.candidates
        if each.tune
    }
    fixed = manifest | {"candidates": [e for label, e in entries.items() if label not in questions]}
    records: dict[str, Record] = {}
    asked_for = None if out is None else Path(out).expanduser()
    for folder, stored in earlier_runs(asked_for, fixed, overwrite):
        same = [
            entries[each["label"]] | {"key": each["key"], "tuned": each["tuned"]}
            for each in stored["candidates"]
            if each.get("tuned", {}).get("question", "") == questions.get(each["label"])
        ]
        edited = changed_files(folder, manifest | {"candidates": same})
        records |= {each["label"]: each["tuned"] for each in same if each["key"] not in edited}
        if asked_for and not overwrite:
            _check_free(folder, stored, questions.keys() - records.keys())
    for label, record in records.items():
        notice(f"{label}, as tuned before: {_in_words(record)}.")
    return questions, records


def _check_free(folder: Path, stored: Manifest, labels: set[str]) -> None:
    """Refuse now, and not after tuning, labels under which the folder has other results."""
    keys = {shard.key for shard, _ in shard_files(folder, RECEIPTS)}
    taken = [e["label"] for e in stored["candidates"] if e["label"] in labels and e["key"] in keys]
    if taken:
        raise MseError(
            f"{folder} holds results of {', '.join(taken)} from before a change to its code, its "
            f"files or what it is tuned to; give another label, another folder with "
            f"{option('out')}, or add {option('overwrite', True)} to replace those results"
        )


def _family(candidate: Candidate) -> Family:
    return Family(candidate, parse_ranges(candidate.tune))


def _first_look(
    trial: Trial, candidate: Candidate, targets: tuple[Target, ...], pool: Pool
) -> Solution:
    """Tuning takes the next seed, so that no rule is judged on the futures it was tuned to."""
    family, apart = _family(candidate), replace(trial, seed=(trial.seed + 1) % 2**63)
    with _naming(candidate.label):
        apart = narrowed(apart, family, [each.statistic for each in targets], None)
        return first_look(Response(apart, family, pool, targets), None)


@contextmanager
def _naming(label: str) -> Iterator[None]:
    try:
        yield
    except MseError as error:
        kind = CandidateFailure if isinstance(error, CandidateFailure) else MseError
        raise kind(f"{label} cannot be tuned: {error}") from error


def _record(found: Solution) -> Record:
    response = found.response
    names = (control.name for control in response.family.controls)
    return {
        "values": dict(zip(names, found.point, strict=True)),
        "replicates": response.trial.replicates,
        "seed": response.trial.seed,
        "targets": [
            {
                "statistic": each.name,
                "target": response.level(each),
                "asked": each.asked,
                "tolerance": rounded_up(found.within(each)),
                "met": bool(found.met(each)),
            }
            for each in response.targets
        ],
    }


def _tuned(candidate: Candidate, record: Record) -> Candidate:
    family = _family(candidate)
    point = tuple(record["values"][control.name] for control in family.controls)
    aims = " and ".join(f"{each['statistic']} = {each['asked']}" for each in record["targets"])
    values = {
        path: Parameter(value, provenance="calibrated", source=f"tuned to {aims}")
        for path, value in family.values(point).items()
    }
    return Candidate(candidate.label, build(candidate.procedure, values, family.name), (), record)


def _in_words(record: Record) -> str:
    values = ", ".join(f"{name}={show_value(value)}" for name, value in record["values"].items())
    aims = " and ".join(
        f"{each['statistic']} within {figure(each['tolerance'])} of {figure(each['target'])}"
        for each in record["targets"]
    )
    return f"{values} puts {aims} (95%, on {record['replicates']:,} replicates)"
