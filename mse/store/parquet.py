"""Columns as the bytes of a plain Parquet file, in encodings that cost little more than a copy."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

_SAMPLE = 256


def encode(
    labels: Mapping[str, str], columns: Mapping[str, NDArray], compress: bool = True
) -> bytes:
    """A table in which each of `labels` is the same text on every row."""
    rows = len(next(iter(columns.values())))
    first_entry = pa.array(np.zeros(rows, np.int32))
    table = pa.table(
        {name: pa.DictionaryArray.from_arrays(first_entry, [text]) for name, text in labels.items()}
        | dict(columns)
    )
    # Required columns need no definition levels, which would take longer than the values.
    table = table.cast(pa.schema(field.with_nullable(False) for field in table.schema))
    stream = pa.BufferOutputStream()
    pq.write_table(
        table,
        stream,
        compression="snappy" if compress else "none",
        use_dictionary=[*labels, *(name for name in columns if _repeats(columns[name]))],
        write_statistics=[*labels, "replicate"],
        store_schema=False,  # Readers then see text, not categories.
    )
    return stream.getvalue().to_pybytes()


def _repeats(values: NDArray) -> bool:
    """Whether a column, such as a risk, seems to have so few values that a dictionary pays."""
    return values.dtype.kind == "f" and len(np.unique(values[:_SAMPLE])) <= _SAMPLE // 8


def decode(content: bytes, columns: list[str] | None = None) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(content)).read(columns, use_threads=False)
