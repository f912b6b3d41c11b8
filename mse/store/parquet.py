"""Columns as the bytes of a plain Parquet file, in encodings that cost little more than a copy.

Nothing is compressed: results are nearly all random digits, which hardly shrink, and the columns
that are not are kept as dictionaries.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

_SAMPLE = 256
_TYPES = {"f": pa.float64(), "i": pa.int64(), "O": pa.string()}
_LABEL = pa.dictionary(pa.int32(), pa.string())


def encode(labels: Mapping[str, str], columns: Mapping[str, NDArray]) -> NDArray[np.uint8]:
    """A table in which each of `labels` is the same text on every row.

    Columns hold float64, int64 or text.
    """
    first_entry = _wrapped(np.zeros(len(next(iter(columns.values()))), np.int32), pa.int32())
    arrays = [pa.DictionaryArray.from_arrays(first_entry, _text(each)) for each in labels.values()]
    kinds = "".join(values.dtype.kind for values in columns.values())
    for values, kind in zip(columns.values(), kinds, strict=True):
        arrays.append(pa.array(values) if kind == "O" else _wrapped(values, _TYPES[kind]))
    table = pa.Table.from_arrays(arrays, schema=_schema(tuple(labels), tuple(columns), kinds))
    # A stream that grows would copy the file several times. Room that is not used costs nothing.
    words = sum(len(each) + 64 for each in (*labels, *labels.values(), *columns))
    room = pa.allocate_buffer(2 * table.get_total_buffer_size() + 64 * words)
    stream = pa.FixedSizeBufferWriter(room)
    pq.write_table(
        table,
        stream,
        write_batch_size=1 << 16,
        compression="none",
        use_dictionary=[*labels, *_repetitive(columns)],
        write_statistics=[*labels, "replicate"],
        store_schema=False,  # Readers then see text, not categories.
    )
    return np.frombuffer(room, np.uint8, stream.tell())


def _wrapped(values: NDArray, kind: pa.DataType) -> pa.Array:
    """`pyarrow.array` does this too, but more slowly, and makes each worker import pandas."""
    return pa.Array.from_buffers(
        kind, len(values), [None, pa.py_buffer(np.ascontiguousarray(values))]
    )


def _text(text: str) -> pa.Array:
    ends = np.array([0, len(text.encode())], np.int32)
    return pa.StringArray.from_buffers(1, pa.py_buffer(ends), pa.py_buffer(text.encode()))


@lru_cache(maxsize=8)
def _schema(labels: tuple[str, ...], columns: tuple[str, ...], kinds: str) -> pa.Schema:
    """Required columns need no definition levels, which would take longer than the values."""
    types = [*[_LABEL] * len(labels), *(_TYPES[kind] for kind in kinds)]
    named = zip((*labels, *columns), types, strict=True)
    return pa.schema(pa.field(name, kind, nullable=False) for name, kind in named)


def _repetitive(columns: Mapping[str, NDArray]) -> list[str]:
    """The columns, such as risks, that seem to have so few values that a dictionary pays."""
    numbers = {name: each[:_SAMPLE] for name, each in columns.items() if each.dtype.kind != "O"}
    ranked = np.array(list(numbers.values()), np.float64).view(np.int64)
    ranked.sort(axis=1)
    changes = (ranked[:, 1:] != ranked[:, :-1]).sum(axis=1).tolist()
    varied = {name for name, count in zip(numbers, changes, strict=True) if count >= _SAMPLE // 8}
    return [name for name in columns if name not in varied]


def decode(content: bytes, columns: list[str] | None = None) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(columns, use_threads=False)
