"""A shard: the results of one candidate in one scenario over a range of replicates.

It is a Parquet file in each of up to three tables, and a receipt that is written last. The receipt
is one line of JSON with every checksum, followed by the tally from which summaries are merged.
"""

import json
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.errors import MseError
from mse.notices import progress
from mse.statistics.tally import Tally
from mse.store.staging import Content, checksum

TABLES = ("replicates", "trajectories", "drawn")
RECEIPTS = "receipts"
_NAME = re.compile(r"(\d{3,})-([a-z0-9-]*[0-9a-f]{12})-(\d{10})-(\d{10})\.(?:parquet|bin)")

# The names of a tally's statistics, and a row for each with its value and standard error.
Estimates = tuple[tuple[str, ...], NDArray[np.float64]]


class DamagedShard(MseError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path} is damaged or missing; repeat the run to make it again")


class Shard(NamedTuple):
    scenario: int
    key: str
    start: int
    stop: int

    @classmethod
    def named(cls, filename: str) -> "Shard | None":
        """The shard that a file belongs to, or None if the file is not ours."""
        match = _NAME.fullmatch(filename)
        return match and cls(int(match[1]), sys.intern(match[2]), int(match[3]), int(match[4]))

    @property
    def size(self) -> int:
        return self.stop - self.start

    def file(self, table: str) -> str:
        return _file_names(self)[table]

    def files(self, tables: dict[str, Content], tally: bytes) -> dict[str, Content]:
        """Everything to write, in the order in which to write it."""
        files = {self.file(table): content for table, content in tables.items()}
        sums = {
            name: checksum(part) for name, part in {**files, self.file(RECEIPTS): tally}.items()
        }
        return {**files, self.file(RECEIPTS): json.dumps(sums).encode() + b"\n" + tally}

    def tally(self, folder: Path) -> Tally:
        return Tally.from_bytes(self._receipt(folder)[1])

    def table(self, folder: Path, table: str) -> bytes | None:
        """The checked content of one Parquet file, or None if the shard has no such table."""
        sums, _ = self._receipt(folder, with_tally=False)
        return self._table(folder, table, sums) if self.file(table) in sums else None

    def is_intact(self, folder: Path) -> bool:
        try:
            sums, _ = self._receipt(folder)
            for table in TABLES:
                if self.file(table) in sums:
                    self._table(folder, table, sums)
        except DamagedShard:
            return False
        return True

    def _receipt(self, folder: Path, with_tally: bool = True) -> tuple[dict[str, str], bytes]:
        """The checksums of the files, and the checked tally if it is wanted."""
        name = self.file(RECEIPTS)
        with suppress(FileNotFoundError, ValueError, TypeError):
            with open(f"{folder}/{name}", "rb") as file:  # noqa: PTH123
                line, _, tally = (file.read() if with_tally else file.readline()).partition(b"\n")
            sums = dict(json.loads(line.decode()))
            sound = not with_tally or checksum(tally) == sums.get(name)
            if sound and sums.keys() <= set(_file_names(self).values()):
                return sums, tally
        raise DamagedShard(folder / name)

    def _table(self, folder: Path, table: str, sums: dict[str, str]) -> bytes:
        path = folder / self.file(table)
        with suppress(FileNotFoundError):
            if checksum(content := path.read_bytes()) == sums[self.file(table)]:
                return content
        raise DamagedShard(path)


@lru_cache(maxsize=64)
def _file_names(shard: Shard) -> dict[str, str]:
    name = f"{shard.scenario:03}-{shard.key}-{shard.start:010}-{shard.stop:010}"
    tables = {table: f"{table}/{name}.parquet" for table in TABLES}
    return tables | {RECEIPTS: f"{RECEIPTS}/{name}.bin"}


def shard_files(folder: Path, *tables: str) -> Iterator[tuple[Shard, str]]:
    """Every file of these tables that is named as a shard, whether or not it is whole."""
    for table in tables:
        try:
            names = os.listdir(folder / table)  # noqa: PTH208
        except (FileNotFoundError, NotADirectoryError):
            continue
        for name in names:
            if shard := Shard.named(name):
                yield shard, f"{table}/{name}"


def finished_shards(folder: Path, keys: Iterable[str]) -> list[Shard]:
    """These candidates' shards that have a receipt, in order and without overlaps."""
    wanted = set(keys)
    shards: list[Shard] = []
    for shard in sorted(shard for shard, _ in shard_files(folder, RECEIPTS) if shard.key in wanted):
        last = shards[-1] if shards else None
        same = last is not None and (last.scenario, last.key) == (shard.scenario, shard.key)
        if not (last and same and shard.start < last.stop):
            shards.append(shard)
    return shards


def intact(folder: Path, shards: list[Shard]) -> set[Shard]:
    """Those whose files all pass their checksums."""
    whole = set()
    if shards:
        with progress("checks of stored shards", len(shards)) as advance:
            for shard in shards:
                if shard.is_intact(folder):
                    whole.add(shard)
                advance(1)
    return whole


def grouped(shards: Iterable[Shard]) -> dict[tuple[int, str], list[Shard]]:
    """Shards in order, by scenario and candidate's key."""
    groups: dict[tuple[int, str], list[Shard]] = {}
    for shard in sorted(shards):
        groups.setdefault((shard.scenario, shard.key), []).append(shard)
    return groups


def merged_tally(folder: Path, shards: list[Shard]) -> Tally:
    first, *others = shards
    tally = first.tally(folder)
    for shard in others:
        tally.merge(shard.tally(folder))
    return tally


def estimates(tally: Tally) -> Estimates:
    found = tally.estimates()
    return _one_copy(tuple(found)), np.array(list(found.values())).reshape(-1, 2)


def estimates_of(folder: Path, groups: list[list[Shard]]) -> list[Estimates]:
    return [estimates(merged_tally(folder, shards)) for shards in groups]


def visible_estimates(folder: Path, groups: list[list[Shard]]) -> list[Estimates] | None:
    """For a worker, which may not see the folder."""
    try:
        return estimates_of(folder, groups)
    except (DamagedShard, OSError):
        return None


@lru_cache(maxsize=8)
def _one_copy(names: tuple[str, ...]) -> tuple[str, ...]:
    """Equal names as one object, which is then held and sent only once."""
    return names
