"""Choose the folder for a run and lock it, without changing any result that it holds."""

import itertools
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from mse.errors import MseError
from mse.notices import notice, option
from mse.store.definitions import DEFINITIONS, definition_file
from mse.store.manifest import MANIFEST, TRIAL, Manifest, NewerFormat, read_manifest
from mse.store.reads import changed_files
from mse.store.shards import RECEIPTS, TABLES, Shard, shard_files
from mse.store.summary import SUMMARY

DEFAULT_PARENT = Path("results")
LOCK = ".lock"
SECONDS_FOR_A_GLANCE = 0.2  # `mse status` holds the lock for an instant.


class Unavailable(MseError):
    """This folder cannot take this run."""


@contextmanager
def claim(out: Path | None, wanted: Manifest, overwrite: bool) -> Iterator[tuple[Path, Manifest]]:
    """The locked folder, and the manifest that joins what it holds with what is wanted."""
    if out is not None or overwrite:
        folder = _default_name(wanted) if out is None else out
        lock, manifest = _take(folder, wanted, overwrite, others_allowed=True)
    else:
        for folder in _default_folders(wanted):
            with suppress(Unavailable, NewerFormat):
                lock, manifest = _take(folder, wanted, overwrite, others_allowed=False)
                break
    try:
        yield folder, manifest
    finally:
        lock.release()


def earlier_runs(
    out: Path | None, wanted: Manifest, overwrite: bool
) -> Iterator[tuple[Path, Manifest]]:
    """The runs that this one might go on with. A folder that cannot take it is refused now."""
    if out is not None:
        _joined(out, wanted, overwrite, others_allowed=True)
    for folder in itertools.takewhile(Path.exists, [out] if out else _default_folders(wanted)):
        with suppress(MseError):
            yield folder, read_manifest(folder)


def is_in_use(folder: Path) -> bool:
    """Whether a run is known to be writing to the folder now."""
    try:
        if _has_locks(folder):
            with FileLock(folder / LOCK, timeout=0):
                pass
    except Timeout:
        return True
    except OSError:
        pass
    return False


def _has_locks(folder: Path) -> bool:
    """Clusters' shared disks often have none, and `filelock` may then take any lock for held."""
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
    return True


def fitting(shards: Iterable[Shard], manifest: Manifest) -> list[Shard]:
    """Those that belong to the run which the manifest describes."""
    trial, keys = manifest["trial"], {candidate["key"] for candidate in manifest["candidates"]}
    replicates, scenarios = trial["replicates"], len(trial["scenarios"])
    return [s for s in shards if s.stop <= replicates and s.scenario < scenarios and s.key in keys]


def _default_name(wanted: Manifest) -> Path:
    name = re.sub(r"[^\w.-]+", "-", wanted["trial"]["name"])[:60].strip(".-")
    return DEFAULT_PARENT / (name or "run")


def _default_folders(wanted: Manifest) -> Iterator[Path]:
    """NAME, NAME-2, NAME-3...: first those that exist, in case one is this run's, then new ones."""
    first = _default_name(wanted)
    pattern = re.compile(rf"{re.escape(first.name)}(?:-([1-9]\d*))?")
    matches = (pattern.fullmatch(path.name) for path in first.parent.glob("*"))
    taken = sorted(int(match[1] or 1) for match in matches if match)
    for number in itertools.chain(taken, itertools.count(max(taken, default=0) + 1)):
        yield first if number == 1 else first.with_name(f"{first.name}-{number}")


def _take(
    folder: Path, wanted: Manifest, overwrite: bool, others_allowed: bool
) -> tuple[FileLock, Manifest]:
    # Looking before locking leaves no trace in a folder that is not for this run.
    _joined(folder, wanted, overwrite, others_allowed)
    lock = FileLock(folder / LOCK, timeout=SECONDS_FOR_A_GLANCE)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if _has_locks(folder):
            lock.acquire()
        else:
            notice(f"The disk of {folder} has no locks, so start only one run at a time there.")
    except Timeout:
        raise Unavailable(
            f"another run is writing to {folder}; wait for it (see `mse status`), or give "
            "another folder"
        ) from None
    except OSError as error:
        reason = error.strerror or error
        raise MseError(
            f"cannot write to {folder}: {reason}; give another with {option('out')}"
        ) from error
    try:
        return lock, _joined(folder, wanted, overwrite, others_allowed)
    except BaseException:
        lock.release()
        raise


def _joined(folder: Path, wanted: Manifest, overwrite: bool, others_allowed: bool) -> Manifest:
    stored = _stored_manifest(folder)
    shards = [shard for shard, _ in shard_files(folder, RECEIPTS)]
    manifest = wanted
    edited = changed_files(folder, wanted)
    if stored is not None and not _changed_parts(stored, wanted) and TRIAL not in edited:
        manifest = _with_others(stored, wanted, {shard.key for shard in shards})
    if not others_allowed and len(manifest["candidates"]) > len(wanted["candidates"]):
        raise Unavailable(f"{folder} holds other candidates")
    strangers = sorted(set(shards) - {s for s in fitting(shards, manifest) if s.key not in edited})
    if strangers and not overwrite:
        conflict = _conflict(stored, wanted, strangers, edited)
        raise Unavailable(
            f"{folder} holds {conflict}; give another folder with "
            f"{option('out')}, or add {option('overwrite', True)} to replace those results"
        )
    return manifest


def _stored_manifest(folder: Path) -> Manifest | None:
    """None for a folder that is new, or is ours but has lost its manifest."""
    if folder.exists() and not folder.is_dir():
        raise Unavailable(f"{folder} is a file; give a folder for the results")
    try:
        return read_manifest(folder)
    except NewerFormat:
        raise
    except MseError:
        ours = (folder / definition_file(TRIAL)).exists() or any(shard_files(folder, RECEIPTS))
        for name in (MANIFEST, SUMMARY, DEFINITIONS, RECEIPTS, *TABLES):
            if not ours and (folder / name).exists():
                raise Unavailable(
                    f"{folder / name} was not made by a run, and will not be replaced; give "
                    f"another folder with {option('out')}"
                ) from None
        return None


def _changed_parts(stored: Manifest, wanted: Manifest) -> list[str]:
    if stored["harness"] != wanted["harness"]:
        return ["version of the harness"]
    were, are = stored["fingerprints"], wanted["fingerprints"]
    return [name.replace("_", " ") for name in are if were.get(name) != are[name]]


def _with_others(stored: Manifest, wanted: Manifest, keys_with_results: set[str]) -> Manifest:
    """Keep the stored candidates that were not asked for this time, in their places."""
    asked = {candidate["label"]: candidate for candidate in wanted["candidates"]}
    earlier = {
        candidate["label"]: candidate
        for candidate in stored["candidates"]
        if candidate["key"] in keys_with_results
    }
    if earlier.keys() <= asked.keys():
        return wanted
    candidates = list((earlier | asked).values())
    sources = stored["sources"] | wanted["sources"]
    used = [file["sha256"] for owner in (wanted["trial"], *candidates) for file in owner["files"]]
    return wanted | {"candidates": candidates, "sources": {name: sources[name] for name in used}}


def _conflict(
    stored: Manifest | None, wanted: Manifest, strangers: list[Shard], files: dict[str, str]
) -> str:
    if stored is None:
        return f"results of another run, and its {MANIFEST} is damaged or missing"
    if changed := _changed_parts(stored, wanted):
        return f"results of a trial that differs in its {', '.join(changed)}"
    for shard in strangers:
        if file := files.get(TRIAL) or files.get(shard.key):
            return f"results from before a change to {file}"
    keys = {shard.key for shard in strangers} - {each["key"] for each in wanted["candidates"]}
    asked = {each["label"] for each in wanted["candidates"]}
    edited = [c["label"] for c in stored["candidates"] if c["key"] in keys and c["label"] in asked]
    if edited:
        return f"results of {', '.join(edited)} from before a change to its code or parameters"
    most, replicates = max(shard.stop for shard in strangers), wanted["trial"]["replicates"]
    if most > replicates:
        return f"{most:,} replicates, more than the {replicates:,} asked for"
    return f"results of another run, such as {strangers[0].file('replicates')}"
