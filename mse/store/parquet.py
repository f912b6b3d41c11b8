"""A table as the bytes of a plain Parquet file, for little more than the cost of a copy.

A wide batch stores thousands of small files, and a general writer spends longer on setting up their
columns than the engine does on filling them. So this one writes the simplest file that the format
allows: one row group, one page to a column, no nulls and no compression. Results are nearly all
random digits, which hardly shrink, and the columns that are not are kept as dictionaries.

The numbers of the fields are those of the format's `parquet.thrift`.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.statistics.kernels import kernel
from mse.store.installation import DISTRIBUTION
from mse.store.thrift import Value, binary, i32, i64, listed, struct, varint

if TYPE_CHECKING:
    import pyarrow as pa

_MAGIC = b"PAR1"
_INT64, _DOUBLE, _TEXT = 2, 5, 6
_PLAIN, _RUNS, _BY_DICTIONARY = 0, 3, 8
_DATA_PAGE, _DICTIONARY_PAGE = 0, 2
_REQUIRED = _UTF8 = _UNCOMPRESSED = 0
_MOST_ENTRIES = 256
_FEW_ROWS = 1_000  # With fewer a dictionary saves little, and files that are alike are quicker.
_SLOTS, _SCATTER = 1024, 0x9E3779B97F4A7C15
_WRITER = binary(DISTRIBUTION.encode())


class Key(NamedTuple):
    """A column that goes round and round some texts or whole numbers, each for `run` rows."""

    values: tuple[str, ...] | range
    run: int = 1


class _Column(NamedTuple):
    """All that the footer says of a column, but for where it is."""

    name: str
    kind: int
    rows: int
    size: int
    dictionary_size: int = 0
    bounds: tuple[bytes, bytes] | None = None


def encode(keys: Mapping[str, Key], names: Sequence[str], values: NDArray[np.float64]) -> bytes:
    """The key columns, and then a column for each name and its row of `values`."""
    values = np.ascontiguousarray(values, "<f8")
    rows = values.shape[1]
    entries = np.empty((len(names), _MOST_ENTRIES), np.uint64)
    indices, found = np.empty(values.shape, np.uint8), np.empty(len(names), np.int64)
    _find_dictionaries(values.view(np.uint64), entries, indices, found)
    counts, start = tuple(found.tolist()), len(_MAGIC)
    pieces, chunks = list[Any]([_MAGIC]), []
    for name, key in keys.items():
        make = _numbered if isinstance(key.values, range) else _labelled
        column, pages = make(name, key, rows)
        pieces.append(pages)
        chunks.append(_chunk(column, start))
        start += column.size
    headers, more_chunks, end = _number_columns(tuple(names), counts, rows, start)
    for place, (count, (opening, between)) in enumerate(zip(counts, headers, strict=True)):
        pieces += (opening, entries[place, :count], between) if count else (opening, values[place])
        if count > 1:
            pieces += indices[place], bytes(-rows % 8)
    kinds = tuple((name, _INT64 if type(keys[name].values) is range else _TEXT) for name in keys)
    schema, orders = _schema(kinds, tuple(names))
    group = struct({1: listed(chunks + more_chunks), 2: i64(end - len(_MAGIC)), 3: i64(rows)})
    about = {1: i32(2), 2: schema, 3: i64(rows), 4: listed([group]), 6: _WRITER, 7: orders}
    _, footer = struct(about)
    return b"".join([*pieces, footer, len(footer).to_bytes(4, "little"), _MAGIC])


def decode(content: bytes, columns: list[str] | None = None) -> "pa.Table":
    import pyarrow as pa
    import pyarrow.parquet as pq

    return pq.ParquetFile(pa.BufferReader(content)).read(columns, use_threads=False)


@lru_cache(maxsize=256)
def _number_columns(
    names: tuple[str, ...], counts: tuple[int, ...], rows: int, start: int
) -> tuple[list[tuple[bytes, bytes]], list[Value], int]:
    """The headers of their pages, their part of the footer, and where they end."""
    headers, chunks = [], []
    for name, count in zip(names, counts, strict=True):
        column, opening, between = _number_column(name, count, rows)
        headers.append((opening, between))
        chunks.append(_chunk(column, start))
        start += column.size
    return headers, chunks, start


def _number_column(name: str, entries: int, rows: int) -> tuple[_Column, bytes, bytes]:
    """With what comes before its numbers, and what comes between those and any indices."""
    if not entries:
        opening = _data_header(rows, 8 * rows, _PLAIN)
        return _Column(name, _DOUBLE, rows, len(opening) + 8 * rows), opening, b""
    opening = _dictionary_header(entries, 8 * entries)
    between, indices = _index_header(entries, rows)
    dictionary = len(opening) + 8 * entries
    size = dictionary + len(between) + indices
    return _Column(name, _DOUBLE, rows, size, dictionary), opening, between


def _key_column(name: str, key: Key, rows: int) -> tuple[_Column, bytes]:
    """With its pages. Its least and greatest values let a query pass over the whole file."""
    count = len(key.values)
    if isinstance(key.values, range):
        kind, entries = _INT64, np.arange(key.values.start, key.values.stop, dtype="<i8").tobytes()
        bounds = entries[:8], entries[-8:]
    else:
        texts = [each.encode() for each in key.values]
        kind, entries = _TEXT, b"".join(len(each).to_bytes(4, "little") + each for each in texts)
        bounds = min(texts), max(texts)
    if count == rows:
        pages = _data_header(rows, len(entries), _PLAIN) + entries
        return _Column(name, kind, rows, len(pages), 0, bounds), pages
    dictionary = _dictionary_header(count, len(entries)) + entries
    pages = dictionary + _index_header(count, rows)[0]
    if count > 1:
        indices = np.arange(rows + -rows % 8) // key.run % count
        pages += indices.astype(f"<u{_index_size(count)}").tobytes()
    return _Column(name, kind, rows, len(pages), len(dictionary), bounds), pages


# Labels are many and small. Replicates' numbers are large, and serve only one task.
_labelled, _numbered = lru_cache(1024)(_key_column), lru_cache(16)(_key_column)


def _index_size(entries: int) -> int:
    return np.min_scalar_type(entries - 1).itemsize


def _index_header(entries: int, rows: int) -> tuple[bytes, int]:
    """The start of a page of indices, and how many bytes must follow it.

    One entry makes a single run, which needs none. Other indices are whole bytes, in eights.
    """
    groups, each = -(-rows // 8), _index_size(entries)
    if entries == 1:
        run, size = b"\1" + varint(rows << 1) + b"\0", 0
    else:
        run, size = bytes([8 * each]) + varint(groups << 1 | 1), 8 * each * groups
    return _data_header(rows, len(run) + size, _BY_DICTIONARY) + run, size


def _data_header(rows: int, size: int, encoding: int) -> bytes:
    details = struct({1: i32(rows), 2: i32(encoding), 3: i32(_RUNS), 4: i32(_RUNS)})
    return struct({1: i32(_DATA_PAGE), 2: i32(size), 3: i32(size), 5: details})[1]


def _dictionary_header(entries: int, size: int) -> bytes:
    details = struct({1: i32(entries), 2: i32(_PLAIN)})
    return struct({1: i32(_DICTIONARY_PAGE), 2: i32(size), 3: i32(size), 7: details})[1]


@lru_cache(maxsize=16)
def _schema(keys: tuple[tuple[str, int], ...], names: tuple[str, ...]) -> tuple[Value, Value]:
    """With the order of each column's values, without which readers ignore its bounds."""
    empty = struct({1: struct({})})  # which stands both for text, and for a type's own order
    fields = [
        {1: i32(kind), 3: i32(_REQUIRED), 4: binary(name.encode())}
        | ({6: i32(_UTF8), 10: empty} if kind == _TEXT else {})
        for name, kind in (*keys, *((name, _DOUBLE) for name in names))
    ]
    root = {4: binary(b"schema"), 5: i32(len(fields))}
    return listed([struct(each) for each in (root, *fields)]), listed([empty] * len(fields))


@lru_cache(maxsize=256)
def _chunk(column: _Column, start: int) -> Value:
    encodings = (_PLAIN, _BY_DICTIONARY) if column.dictionary_size else (_PLAIN,)
    fields = {
        1: i32(column.kind),
        2: listed([i32(each) for each in encodings]),
        3: listed([binary(column.name.encode())]),
        4: i32(_UNCOMPRESSED),
        5: i64(column.rows),
        6: i64(column.size),
        7: i64(column.size),
        9: i64(start + column.dictionary_size),
    }
    if column.dictionary_size:
        fields[11] = i64(start)
    if column.bounds:
        fields[12] = struct({3: i64(0), 5: binary(column.bounds[1]), 6: binary(column.bounds[0])})
    return struct({2: i64(0), 3: struct(fields)})


@kernel
def _find_dictionaries(
    columns: NDArray[np.uint64],
    entries: NDArray[np.uint64],
    indices: NDArray[np.uint8],
    counts: NDArray[np.int64],
) -> None:
    """Each column's different values, and each row's index among them. A count of 0 is too many."""
    slots = np.empty(_SLOTS, np.int16)  # a hash table of indices
    for place in range(len(columns)):
        column, found, index, count = columns[place], entries[place], indices[place], 0
        changes = np.uint64(column[0] != column[-1])
        for row in range(0 if changes else len(column)):
            changes |= column[row] ^ column[0]
        if not changes or len(column) < _FEW_ROWS:
            found[0], counts[place] = column[0], not changes
            continue
        for each in range(_SLOTS):
            slots[each] = -1
        for row in range(len(column)):
            slot: Any = np.int64(column[row] * np.uint64(_SCATTER) >> np.uint64(54))
            while slots[slot] >= 0 and found[slots[slot]] != column[row]:
                slot = (slot + 1) & (_SLOTS - 1)
            if slots[slot] < 0:
                if count == _MOST_ENTRIES or count > 32 + row // 8:
                    count = 0
                    break
                found[count], slots[slot] = column[row], count
                count += 1
            index[row] = slots[slot]
        counts[place] = count
