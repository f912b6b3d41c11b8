"""How a tally is stored. Every later release must be able to read version 1.

    b"MSETALLY", the version (uint32), the size of the body (uint64), and a CRC-32 (uint32) of
        that size followed by the compressed body
    the body, compressed by Zstandard:
        the size of the header (uint64), and the header as JSON
        for each record: its kept values (float64, by rows), bin numbers and counts (int64)

All numbers are little-endian. The kept replicates are those in `spans` numbered below 10,000.
"""

import json
import struct
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from zlib_ng.zlib_ng import crc32

from mse.errors import MseError
from mse.statistics.record import KEPT, Record
from mse.statistics.sketch import Sketch
from mse.statistics.spans import Spans
from mse.statistics.statistic import Statistic
from mse.statistics.sums import Sums

VERSION = 1
_MAGIC = b"MSETALLY"
_PREFIX = struct.Struct("<8sIQI")
_LEVEL = -20  # Most of a body is random digits, on which more effort gains little.


def encode(statistics: str, spans: Spans, records: Iterable[Record]) -> bytes:
    """`statistics` are described in JSON. Each record's kept replicates are in one piece."""
    entries, arrays = [], list[Any]()
    for record in records:
        bins, counts = record.bins()
        sums = f'["{record.sums.total:#x}", "{record.sums.squares:#x}"]'
        events = f', "events": {list(record.events)}' if record.events else ""
        layout = _as_json(record.layout)
        entries.append(f'{{"layout": {layout}, "sums": {sums}, "bins": {len(bins)}{events}}}')
        arrays.append(np.ascontiguousarray(record.pieces[0], "<f8"))
        if len(bins):
            arrays += [bins.astype("<i8"), counts.astype("<i8")]
    rest = f'"spans": {_as_json(spans)}, "records": [{", ".join(entries)}]'
    header = f'{{"statistics": {statistics}, {rest}}}'.encode()
    header += b" " * (-len(header) % 8)  # so that the numbers can be used where they lie
    body = b"".join([struct.pack("<Q", len(header)), header, *arrays])
    packed = _codec().compress(body, asbytes=True)
    return _PREFIX.pack(_MAGIC, VERSION, len(body), _checksum(len(body), packed)) + packed


def decode(data: bytes) -> tuple[tuple[Statistic, ...], Spans, "StoredRecords"]:
    body = _unpack(data)
    offset = 8 + struct.unpack_from("<Q", body)[0]
    # The statistics come first, and are the same in every tally of a run.
    divide = body.rindex(b', "spans": ', 8, offset)
    header = json.loads("{" + body[divide + 1 : offset].decode())
    spans = tuple((start, stop) for start, stop in header["spans"])
    kept = sum(max(min(stop, KEPT) - start, 0) for start, stop in spans)
    numbers = np.frombuffer(body, "<f8", offset=offset)
    records = StoredRecords(header["records"], numbers.copy() if offset % 8 else numbers, kept)
    return _statistics(body[8:divide]), spans, records


class StoredRecords:
    """Each is unpacked when it is first wanted, since a table reads few of a tally's records."""

    def __init__(self, entries: list[dict[str, Any]], numbers: NDArray, kept: int) -> None:
        self._entries, self._numbers, self._kept = entries, numbers, kept
        self._made: dict[int, Record] = {}
        self._starts, self.places = [0], dict[str, int]()
        for place, entry in enumerate(entries):
            names, width, _, ranked = entry["layout"]
            size = (width if ranked else 1) * kept + 2 * entry["bins"]
            self._starts.append(self._starts[-1] + size)
            for name in names:
                self.places[name] = place

    def __iter__(self) -> Iterator[Record]:
        return map(self.__getitem__, range(len(self._entries)))

    def __getitem__(self, place: int) -> Record:
        if place not in self._made:
            entry = self._entries[place]
            (names, width, yes_no, ranked), (total, squares) = entry["layout"], entry["sums"]
            sums = Sums(int(total, 16), int(squares, 16))
            record = Record(tuple(names), width, yes_no, ranked, sums)
            start, end = self._starts[place], self._starts[place + 1] - 2 * entry["bins"]
            record.pieces = [self._numbers[start:end].reshape(record.rows, self._kept)]
            record.events = tuple(entry.get("events", ()))
            if entry["bins"]:
                bins, counts = self._numbers[end : self._starts[place + 1]].reshape(2, -1)
                record.sketch = Sketch((bins.view("<i8"), counts.view("<i8")))
            self._made[place] = record
        return self._made[place]


_as_json = lru_cache(maxsize=1024)(json.dumps)


def _codec() -> Any:
    import pyarrow

    return pyarrow.Codec("zstd", _LEVEL)


@lru_cache(maxsize=8)
def _statistics(text: bytes) -> tuple[Statistic, ...]:
    return tuple(map(Statistic.from_description, json.loads(text + b"}")["statistics"]))


def _checksum(size: int, packed: bytes | memoryview) -> int:
    return crc32(packed, crc32(struct.pack("<Q", size)))


def _unpack(data: bytes) -> bytes:
    if len(data) >= _PREFIX.size:
        magic, version, size, checksum = _PREFIX.unpack_from(data)
        packed = memoryview(data)[_PREFIX.size :]
        if magic == _MAGIC and version > VERSION:
            raise MseError("these results were stored by a later release; upgrade to read them")
        if (magic, version, checksum) == (_MAGIC, VERSION, _checksum(size, packed)):
            return _codec().decompress(packed, size, asbytes=True)
    raise MseError("a stored tally of statistics is damaged; repeat the run to redo it")
