"""Our Parquet files, as two readers that share no code with the writer or each other see them."""

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse.store.parquet import Key, encode

TEXT = st.text(st.characters(exclude_categories=["Cs"]), max_size=200)
AWKWARD = [0.0, -0.0, np.nan, np.inf, -np.inf, 5e-324]


def with_pyarrow(path):
    return pq.read_table(path)


def with_duckdb(path):
    return pa.table(duckdb.read_parquet(str(path)).arrow())


def column_of(different, rows, random):
    """So many different values. They come in slowly, as they must to be kept as a dictionary."""
    values = random.permutation([*AWKWARD, *random.normal(size=different)])[:different]
    if different > 300:
        return np.resize(values, rows)
    return values[random.integers(0, np.minimum(np.arange(rows) // 10 + 2, different))]


@pytest.mark.parametrize("read", [with_pyarrow, with_duckdb])
@settings(max_examples=40)
@given(
    label=TEXT,
    inner=st.lists(TEXT, min_size=1, max_size=30, unique=True).map(tuple),
    first=st.integers(0, 10**8),
    replicates=st.sampled_from([1, 2, 7, 8, 9, 255, 256, 257, 1001, 4000]),
    kinds=st.lists(st.sampled_from([1, 2, 21, 255, 256, 257, 5000]), max_size=20),
    seed=st.integers(0, 1000),
)
def test_every_bit_is_read_back(
    tmp_path_factory, read, label, inner, first, replicates, kinds, seed
):
    numbers, rows = range(first, first + replicates), replicates * len(inner)
    keys = {"label": Key((label,)), "replicate": Key(numbers, len(inner)), "inner": Key(inner)}
    random, names = np.random.default_rng(seed), [f"é{n}" for n in range(len(kinds))]
    values = np.reshape([column_of(each, rows, random) for each in kinds], (len(kinds), rows))
    path = tmp_path_factory.mktemp("parquet") / "table.parquet"
    path.write_bytes(encode(keys, names, values))

    table = read(path)
    assert table.column_names == [*keys, *names]
    assert table["label"].to_pylist() == [label] * rows
    assert table["replicate"].to_pylist() == [n for n in numbers for _ in inner]
    assert table["inner"].to_pylist() == [*inner] * replicates
    for name, column in zip(names, values, strict=True):
        assert table[name].to_numpy().tobytes() == column.tobytes()


@pytest.mark.parametrize("read", [with_pyarrow, with_duckdb])
@pytest.mark.parametrize("replicates", [65_536, 65_537])
def test_a_key_may_have_many_values(tmp_path, read, replicates):
    keys = {"replicate": Key(range(replicates), 2), "year": Key(range(2008, 2010))}
    (tmp_path / "long.parquet").write_bytes(encode(keys, [], np.empty((0, 2 * replicates))))
    table = read(tmp_path / "long.parquet")
    np.testing.assert_array_equal(table["replicate"], np.arange(replicates).repeat(2))
    np.testing.assert_array_equal(table["year"], np.tile([2008, 2009], replicates))


def test_a_query_passes_over_only_the_files_that_it_may(tmp_path):
    for label, first in (("zebra", 0), ("zebra", 300), ("élan", 0), ("élan", 300)):
        keys = {"procedure": Key((label,)), "replicate": Key(range(first, first + 300))}
        content = encode(keys, ["catch"], first + np.arange(300.0)[np.newaxis])
        (tmp_path / f"{len(label)}-{first}.parquet").write_bytes(content)
    bounds = pq.read_metadata(tmp_path / "4-300.parquet").row_group(0).column(1).statistics
    assert (bounds.min, bounds.max) == (300, 599)
    wanted = [("procedure", "=", "élan"), ("replicate", "in", [299, 300])]
    assert pq.read_table(tmp_path, filters=wanted)["catch"].to_pylist() == [299, 300]
    files = f"'{tmp_path}/*.parquet'"
    query = f"SELECT catch FROM {files} WHERE procedure > 'zz' AND replicate IN (299, 300)"
    assert duckdb.sql(query).fetchall() == [(299,), (300,)]


def test_a_column_of_few_values_takes_little_room():
    flags = np.arange(10_000.0)[np.newaxis] % 2
    assert len(encode({}, ["flag"], flags)) < 10_500
    assert len(encode({}, ["constant"], 0 * flags)) < 500
