"""Write to a locked run folder, so that stopping at any instant loses and misleads nobody.

There is no summary while shards come and go, so it can never disagree with them.
"""

import shutil
import uuid
from collections.abc import Collection, Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from mse.store.claim import belongs
from mse.store.definitions import DEFINITIONS, definition_file
from mse.store.manifest import MANIFEST, TRIAL, Manifest, encode_manifest
from mse.store.reads import records
from mse.store.shards import RECEIPTS, TABLES, Shard, finished_shards, shard_files
from mse.store.staging import checksum, stage
from mse.store.summary import SUMMARY, Spread, summarise

UNFINISHED = ".unfinished"
SET_ASIDE = "set-aside"


class Writer:
    """Making one checks the stored shards. Nothing is changed until `begin`.

    `staging` is new for each run, so a worker that can see it shares this disk, and one left over
    from an earlier run can put nothing in it. The shards of `outdated` keys are made again.
    """

    def __init__(self, folder: Path, manifest: Manifest, outdated: Collection[str] = ()) -> None:
        self.folder = folder
        self.manifest = manifest
        self.staging = folder.resolve() / UNFINISHED / uuid.uuid4().hex
        self._candidates = {each["label"]: each for each in manifest["candidates"]}
        self.keys: dict[str, str] = {label: c["key"] for label, c in self._candidates.items()}
        self._current = set(self.keys.values()) - set(outdated)
        found = [s for s in finished_shards(folder, self._current) if belongs(s, manifest)]
        self.shards = {shard for shard in found if shard.is_intact(folder)}
        self.damaged = len(found) - len(self.shards)

    def begin(self, definitions: dict[str, bytes]) -> None:
        self.tidy()
        self.staging.mkdir(parents=True)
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

    def add(self, shard: Shard, files: Mapping[str, bytes | Path]) -> None:
        """Each file comes as its content, or is already in `staging`."""
        for name, content in files.items():
            self._put(name, content)
        self.shards.add(shard)

    def fail(self, label: str, message: str) -> None:
        """Record a failure. The replicates that came before it would be a biased sample."""
        self._candidates[label]["failure"] = message
        failed = {shard for shard in self.shards if shard.key == self.keys[label]}
        self.shards -= failed
        for shard, path in list(shard_files(self.folder, RECEIPTS, *TABLES)):
            if shard in failed:
                aside = self.folder / SET_ASIDE / path.relative_to(self.folder)
                aside.parent.mkdir(parents=True, exist_ok=True)
                path.replace(aside)
        self._write_manifest()

    def finish(self, spread: Spread | None = None, stopped: str | None = None) -> None:
        """Summarise whatever is there. `stopped` says why repeating the run would not finish it."""
        self._remove_strays()
        summary = summarise(self.folder, self.manifest, self.shards, spread)
        stream = pa.BufferOutputStream()
        table = pa.Table.from_pandas(summary, preserve_index=False)
        pq.write_table(table, stream, store_schema=False)
        content = stream.getvalue().to_pybytes()
        self._put(SUMMARY, content)
        state = {"checksum": checksum(content), "shards": len(self.shards)}
        self._write_manifest(summary=state, stopped=stopped)

    def tidy(self) -> None:
        shutil.rmtree(self.staging.parent, ignore_errors=True)

    def _write_manifest(self, **state: object) -> None:
        self._put(MANIFEST, stage(self.staging, encode_manifest(self.manifest | state), flush=True))

    def _put(self, name: str, content: bytes | Path) -> None:
        staged = content if isinstance(content, Path) else stage(self.staging, content)
        (self.folder / name).parent.mkdir(exist_ok=True)
        staged.replace(self.folder / name)

    def _remove_strays(self) -> None:
        for shard, path in list(shard_files(self.folder, RECEIPTS, *TABLES)):
            if shard not in self.shards:
                path.unlink()
