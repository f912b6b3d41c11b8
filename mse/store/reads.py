"""The files that classes and statistics read as they run, so that an edit to one is noticed.

Python reports every file that it opens to an audit hook. A library written in C opens files unseen,
so those that the code names count too. Workers store what was read in `reads/`, ahead of each
shard, and a later run or replay checks it.
"""

import hashlib
import json
import os
import re
import site
import sys
import sysconfig
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path, PurePath
from types import CodeType, FrameType
from typing import Any

from mse.components.fingerprint import Classes, Reach, fingerprint, from_code
from mse.store.installation import PACKAGES, ROOT
from mse.store.manifest import TRIAL, Manifest
from mse.store.named_files import named_files
from mse.trial import Trial

READS = "reads"
ABSENT, UNSTEADY = "absent", "edited during the run"

_EVENTS = {"open", "os.listdir", "os.scandir", "sqlite3.connect", "ctypes.dlopen"}
_COMMANDS = {"subprocess.Popen", "os.system"}
_IMPORTERS = ("importlib._bootstrap", "_frozen_importlib", "zipimport")
_READ_SOURCE = ("linecache", "importlib.metadata", "numba", "mse.compiler", "mse.inputs.user")
_SET_APART = re.compile(r" \([0-9a-f]{8}\)$")  # the mark of code whose file has since been edited

Entry = dict[str, Any]
Findings = tuple[dict[str, list[Entry]], set[Path]]
Place = tuple[str, str]
"""A path as the code gave it, and the file of that code. `FOLDER/*` stands for a listing."""

_watches: "weakref.WeakSet[Watch]" = weakref.WeakSet()


class Watch:
    """Notes what the code behind a trial reads in this process, for as long as this object lives.

    A file counts for every candidate that reaches the function that read it, since that function
    may remember it for the others. What it remembers from before is cleared.
    """

    def __init__(self, trial: Trial, classes: Classes | None = None) -> None:
        classes = {} if classes is None else classes
        parts: dict[str | None, Any] = {None: (trial.models, trial.statistics)}
        parts |= {each.label: each.procedure for each in trial.candidates}
        self._codes: dict[str | None, dict[int, CodeType]] = {}
        self._named: dict[str | None, dict[Place, Any]] = {}
        for label, part in parts.items():
            fingerprint(part, classes, reach := Reach())
            theirs = {n: code for n, code in reach.codes.items() if not _is_ours(code.co_filename)}
            texts = {each for each in reach.texts if not _is_installed(each[1])}
            named = named_files(texts, {w for w, file in reach.words if not _is_installed(file)})
            self._codes[label], self._named[label] = theirs, {p: _stamp(p[0]) for p in named}
            for function in reach.caches.values():
                if id(getattr(function.__wrapped__, "__code__", None)) in theirs:
                    function.cache_clear()
        self._watched = {number for codes in self._codes.values() for number in codes}
        self._seen: dict[tuple[int, Place], Any] = {}
        self._elsewhere: dict[str, list[Entry]] = {}
        self._start = Path.cwd()
        self._written: set[Path] = set()
        self._logs: set[str] = set()  # opened to be read or added to
        self._contents: dict[tuple[str, Any], str] = {}
        if self._watched:
            _listen()
            _watches.add(self)

    def note(self, path: str, flags: int, frame: FrameType | None) -> None:
        importing = False
        while frame is not None and id(frame.f_code) not in self._watched:
            module = frame.f_globals.get("__name__", "")
            if module.startswith(_READ_SOURCE):
                return
            importing |= module.startswith(_IMPORTERS)
            frame = frame.f_back
        if frame is None or (importing and not path.endswith((".py", ".pyc"))):
            return
        path = source_from_cache(path) if importing and path.endswith(".pyc") else path
        if Path.cwd() != self._start and not PurePath(path).is_absolute():
            path = os.path.relpath(path, self._start)
        if flags & (os.O_WRONLY | os.O_TRUNC):
            self._written.add(self._start / path)
        elif (read := (id(frame.f_code), (path, frame.f_code.co_filename))) not in self._seen:
            self._seen[read] = _stamp(self._start / path)
            if flags & os.O_APPEND:
                self._logs.add(path)

    def entries(self, label: str) -> list[Entry]:
        """What a candidate's results depend on so far."""
        own = [*self._entries(None), *self._entries(label)]
        return own + [each for each in self._elsewhere.get(label, ()) if each not in own]

    def findings(self, labels: Iterable[str]) -> Findings:
        """What to tell the watch of the process that this one works for."""
        return {label: self.entries(label) for label in labels}, set(self._written)

    def learn(self, findings: Findings) -> None:
        read, written = findings
        self._written |= written
        for label, entries in read.items():
            known = self._elsewhere.setdefault(label, [])
            known += [each for each in entries if each not in known]

    def record(self, label: str, key: str) -> dict[str, bytes]:
        """The same as a file of the run folder, if there is anything."""
        if not (entries := self.entries(label)):
            return {}
        content = json.dumps(entries, indent=1).encode()
        return {f"{READS}/{key}.{hashlib.sha256(content).hexdigest()[:12]}.json": content}

    def _entries(self, label: str | None) -> Iterator[Entry]:
        seen = self._seen.copy().items()
        opened = {place: stamp for (code, place), stamp in seen if code in self._codes[label]}
        stamps = self._named[label] | opened
        for path, file in sorted(stamps):
            stamp = stamps[path, file]
            grown = path in self._logs and _stamp(path) != stamp
            if grown or _is_installed(path) or self._start / path in self._written:
                continue
            for name in _narrowed(path, (other for (other, _), there in stamps.items() if there)):
                if (name, stamp) not in self._contents:
                    steady = _stamp(path) == stamp
                    self._contents[name, stamp] = _content(Path(name)) if steady else UNSTEADY
                way, code = from_code(name, file), _SET_APART.sub("", PurePath(file).name)
                yield {
                    "path": name,
                    **({"beside": code, "way": way} if way else {}),
                    "by": "trial" if label is None else "candidate",
                    "opened": (path, file) in opened,
                    "sha256": self._contents[name, stamp],
                }


def changed_files(folder: Path, manifest: Manifest, replaying: bool = False) -> dict[str, str]:
    """By key, a file that a candidate of `manifest` has read and that is not now what it was.

    One that the models or statistics read is under the key `TRIAL`, and under all the others too.
    """
    owners = {each["key"]: each for each in manifest["candidates"]}
    changed: dict[str, str] = {}
    content = cache(_content)
    for key, record in records(folder):
        code = [*owners.get(key, {}).get("files", ()), *manifest["trial"]["files"]]
        try:
            entries = sorted(json.loads(record.read_bytes()), key=lambda each: not each["opened"])
            for entry, path in changes(entries, code, content):
                if replaying and not entry["opened"] and not path.exists():
                    continue
                for each in (TRIAL, *owners) if entry["by"] == "trial" else {key} & owners.keys():
                    changed.setdefault(each, str(path))
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            changed |= dict.fromkeys({key} & owners.keys(), str(record))
    return changed


def changes(
    entries: Iterable[Entry], code: Iterable[Entry], content: Callable[[Path], str] | None = None
) -> Iterator[tuple[Entry, Path]]:
    """A file that was near its code is looked for near the `code` that a manifest now lists."""
    files = [Path(each["file"]) for each in code]
    for entry in entries:
        near = [each.parent / entry["way"] for each in files if each.name == entry.get("beside")]
        places = [Path(os.path.normpath(each)) for each in near]
        path = places[0] if places and Path(entry["path"]) not in places else Path(entry["path"])
        if (content or _content)(path) != entry["sha256"]:
            yield entry, path


def records(folder: Path) -> Iterator[tuple[str, Path]]:
    """Each record in a folder, with its candidate's key."""
    for path in sorted((folder / READS).glob("*.????????????.json")):
        yield path.name.partition(".")[0], path


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if (event in _EVENTS or event in _COMMANDS) and _watches and not isinstance(arguments[0], int):
        # Whatever is raised here would come out of the caller's `open`.
        with suppress(TypeError, ValueError, RuntimeError, OSError):
            for path in _paths(event, arguments):
                for watch in list(_watches):
                    watch.note(path, arguments[2] if event == "open" else 0, sys._getframe(1))


def _paths(event: str, arguments: tuple[Any, ...]) -> list[str]:
    """For another program, the files on its command line."""
    if event in _COMMANDS:
        _, line, folder, _ = arguments if len(arguments) > 1 else (None, arguments, None, None)
        parts = [os.fsdecode(each) for each in ([line] if isinstance(line, str) else line)]
        words = {*parts, *(word for each in parts for word in re.split(r"[\s\"'<=;(),]", each))}
        paths = (os.path.join(folder or "", each) for each in words)  # noqa: PTH118
        return [each for each in paths if os.path.isfile(each)]  # noqa: PTH113
    path = os.fsdecode(arguments[0] or ".")
    if event == "sqlite3.connect" and path.startswith("file:"):
        return [path.removeprefix("file:").partition("?")[0]]
    return [str(Path(path, "*")) if event.startswith("os.") else path]


def _narrowed(path: str, read: Iterable[str]) -> list[str]:
    """A listing matters for files of the kinds that were then read from it."""
    if PurePath(path).name != "*":
        return [path]
    inside = [each for each in map(PurePath, read) if each.parent == PurePath(path).parent]
    return sorted({path + each.suffix for each in inside if each.name != "*"}) or [path]


def _stamp(path: str | Path) -> Any:
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    return (status.st_size, status.st_mtime_ns) if Path(path).is_file() else None


def _content(path: Path) -> str:
    """The hash of a file whatever its line ends, or of the names of the files in a listing."""
    try:
        if path.name.startswith("*"):
            names = sorted(each.name for each in path.parent.glob(path.name) if each.is_file())
            return hashlib.sha256(ascii(names).encode()).hexdigest()
        if not path.is_file():
            return ABSENT
        digest = hashlib.sha256()
        with path.open("rb") as file:
            is_text = b"\0" not in file.peek(1024) and path.suffix.lower() in (".csv", ".txt")
            if not is_text:
                return hashlib.file_digest(file, "sha256").hexdigest()
            for line in file:
                digest.update(line.replace(b"\r\n", b"\n"))
        return digest.hexdigest()
    except (OSError, ValueError):
        return ABSENT


@cache
def _is_ours(path: str) -> bool:
    return any(PurePath(path).is_relative_to(ROOT / name) for name in PACKAGES)


@cache
def _is_installed(path: str) -> bool:
    """Part of Python, of a package or of the system, and so nobody's data."""
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), "/proc", "/sys", "/usr/bin"]
    whole = PurePath(path)
    return (
        _is_ours(path)
        or path == sys.executable
        or (whole.is_absolute() and "site-packages" in whole.parts)
        or any(map(whole.is_relative_to, folders))
    )
