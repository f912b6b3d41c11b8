"""A folder stored in any format must open in every later release."""

import json
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from mse.errors import MseError
from mse.results.stored import load
from mse.store.manifest import FORMAT
from mse.store.shards import Shard


@pytest.fixture(params=range(1, FORMAT + 1))
def stored(request):
    return Path(__file__).with_name(f"format-{request.param}")


@pytest.fixture
def folder(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "run")


def test_its_tables_are_what_pandas_reads_alone(stored):
    results = load(stored)
    assert (results.procedures, list(results.failures)) == (["no-fishing", "Share"], ["Fragile"])
    assert results.complete
    assert_frame_equal(results.summary, pd.read_parquet(stored / "summary.parquet"))
    for table, rows in (("replicates", 2 * 2 * 6), ("trajectories", 2 * 2 * 4 * 5)):
        assert len(results.read(table)) == rows
        assert_frame_equal(results.read(table), pd.read_parquet(stored / table))
    opening = results.read("trajectories", procedure="Share", columns=["pond_tac"])
    assert set(opening.query("year == 2001").pond_tac) == {0.1 * 800}
    assert results.drawn("slow").shape == (4, 1)
    assert "Share" in set(results.table().procedure)
    assert "Share" in results._repr_html_()


@pytest.mark.parametrize("table", ["replicates", "trajectories", "drawn"])
def test_duckdb_reads_what_pandas_does(stored, table):
    rows = duckdb.sql(f"FROM '{stored / table}/*.parquet'").df()
    assert_frame_equal(rows, pd.read_parquet(stored / table), check_dtype=False)


def test_its_summary_can_be_made_again_from_its_shards(folder, stored):
    (folder / "summary.parquet").unlink()
    assert_frame_equal(load(folder).summary, load(stored).summary)


def test_only_a_replay_needs_the_stored_code(stored):
    with pytest.raises(MseError, match=r"cannot be replayed.*its tables still open"):
        load(stored).trial()


def test_a_newer_format_is_refused(folder):
    (folder / "manifest.json").write_text(json.dumps({"format_version": FORMAT + 1}))
    with pytest.raises(MseError, match=rf"format {FORMAT + 1}.*upgrade"):
        load(folder)


@pytest.mark.parametrize("change", [('"seed": 1', '"seed": 2'), ("{", "["), ("format_v", "v")])
def test_a_damaged_manifest_is_refused(folder, change):
    path = folder / "manifest.json"
    path.write_text(path.read_text().replace(*change, 1))
    with pytest.raises(MseError, match="damaged"):
        load(folder)


def test_a_wrong_folder_or_name_gets_a_suggestion(folder):
    with pytest.raises(MseError, match=r"no manifest\.json; did you mean .*run"):
        load(folder.parent)
    with pytest.raises(MseError, match="did you mean Share"):
        load(folder).read("replicates", procedure="Shares")
    with pytest.raises(MseError, match="did you mean catch_mean"):
        load(folder).read("replicates", columns=["catch_maen"])
    with pytest.raises(MseError, match="Fragile failed"):
        load(folder).read("replicates", procedure="Fragile")


@given(st.integers(0, 10**6), st.integers(1, 255))
def test_any_changed_byte_of_a_shard_is_found(tmp_path_factory, position, flip):
    folder, shard = tmp_path_factory.mktemp("shard"), Shard(0, "rule-0123456789ab", 0, 5)
    files = shard.files({"replicates": b"some rows", "trajectories": b"more rows"}, b"a\ntally")
    for name, content in files.items():
        (folder / name).parent.mkdir()
        (folder / name).write_bytes(content)
    assert shard.is_intact(folder)
    places = [(name, index) for name, content in files.items() for index in range(len(content))]
    name, index = places[position % len(places)]
    content = bytearray(files[name])
    content[index] ^= flip
    (folder / name).write_bytes(content)
    only_spacing = bytes(content).split() == files[name].split() and name.startswith("receipts")
    assert only_spacing or not shard.is_intact(folder)
