"""Write to a locked run folder, so that stopping at any instant loses and misleads nobody.

There is no summary while shards come and go, so it can never disagree with them.
"""

import shutil
import uuid
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from mse.store.claim import fitting
from mse.store.definitions import DEFINITIONS, definition_file
from mse.store.manifest import MANIFEST, TRIAL, Manifest, encode_manifest
from mse.store.reads import records
from mse.store.shards import (
    RECEIPTS,
    TABLES,
    Estimates,
    Shard,
    finished_shards,
    intact,
    shard_files,
)
from mse.store.staging import Content, checksum, place
from mse.store.summary import SUMMARY, Spread, summarise

UNFINISHED = ".unfinished"
SET_ASIDE = "set-aside"


class Writer:
    """Making one checks the stored shards. Nothing is changed until `begin`.

    Workers put their files in place by way of `inbox`. It is new for each run, so a worker that
    can see it shares this disk, and once it is gone no straggler can change the folder.
    The shards of `outdated` keys are made again.
    """

    def __init__(self, folder: Path, manifest: Manifest, outdated: Collection[str] = ()) -> None:
        self.folder = folder
        self.manifest = manifest
        self._staging = folder.resolve() / UNFINISHED
        self.inbox = self._staging / uuid.uuid4().hex[:12]
        self._candidates = {each["label"]: each for each in manifest["candidates"]}
        self.keys: dict[str, str] = {label: c["key"] for label, c in self._candidates.items()}
        self._current = set(self.keys.values()) - set(outdated)
        wanted = fitting(finished_shards(folder, self._current), manifest)
        self.shards = intact(folder, wanted)
        self.damaged = len(wanted) - len(self.shards)
        self._estimates: dict[Shard, Estimates] = {}

    def begin(self, definitions: dict[str, bytes]) -> None:
        self.tidy()
        self.inbox.mkdir(parents=True)
        self._write_manifest()
        (self.folder / SUMMARY).unlink(missing_ok=True)
        self._remove_strays()
        for key, path in records(self.folder):
            if key not in self._current:
                path.unlink()
        kept = {self.folder / definition_file(key) for key in (TRIAL, *self.keys.values())}
        for path in set((self.folder / DEFINITIONS).glob("*.pickle")) - kept:
            path.unlink()
        for key, content in definitions.items():
            self._put(definition_file(key), content)

    def add(self, shard: Shard, files: Mapping[str, Content], estimates: Estimates | None) -> None:
        """`files` are those not yet in place. `estimates` are given only for a whole run's."""
        for name, content in files.items():
            self._put(name, content)
        self.shards.add(shard)
        if estimates is not None:
            self._estimates[shard] = estimates

    def discard(self, shard: Shard) -> None:
        """Remove what a worker has stored of a candidate that failed in an earlier task."""
        for table in (RECEIPTS, *TABLES):
            (self.folder / shard.file(table)).unlink(missing_ok=True)

    def fail(self, label: str, message: str) -> None:
        """Record a failure. The replicates that came before it would be a biased sample."""
        self._candidates[label]["failure"] = message
        failed = {shard for shard in self.shards if shard.key == self.keys[label]}
        self.shards -= failed
        for name in (shard.file(table) for shard in failed for table in (RECEIPTS, *TABLES)):
            if (self.folder / name).exists():
                aside = self.folder / SET_ASIDE / name
                aside.parent.mkdir(parents=True, exist_ok=True)
                (self.folder / name).replace(aside)
        self._write_manifest()

    def finish(self, spread: Spread | None = None, stopped: str | None = None) -> None:
        """Summarise whatever is there. `stopped` says why repeating the run would not finish it."""
        self._close(self.inbox)
        self._remove_strays()
        content = summarise(self.folder, self.manifest, self.shards, spread, self._estimates)
        self._put(SUMMARY, content)
        state = {"checksum": checksum(content), "shards": len(self.shards)}
        self._write_manifest(summary=state, stopped=stopped)

    def tidy(self) -> None:
        for inbox in self._staging.glob("*"):
            self._close(inbox)
        shutil.rmtree(self._staging, ignore_errors=True)

    def _close(self, inbox: Path) -> None:
        """One rename shuts out every worker at once, which deleting its files would not."""
        with suppress(OSError):
            inbox = inbox.rename(self._staging / uuid.uuid4().hex[:12])
        shutil.rmtree(inbox, ignore_errors=True)

    def _write_manifest(self, **state: object) -> None:
        self._put(MANIFEST, encode_manifest(self.manifest | state), flush=True)

    def _put(self, name: str, content: Content, flush: bool = False) -> None:
        place(self._staging, self.folder, name, content, flush=flush)

    def _remove_strays(self) -> None:
        for shard, name in shard_files(self.folder, RECEIPTS, *TABLES):
            if shard not in self.shards:
                (self.folder / name).unlink(missing_ok=True)
