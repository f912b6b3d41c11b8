import errno
import itertools
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from mse import run
from mse.errors import MseError
from mse.results.stored import load
from mse.store.claim import claim

POND = "study.py:trial"
CAPPED = "rules.py:Capped"


def stamps(folder):
    """Enough about each shard to tell if it has been written again."""
    paths = Path(folder).glob("replicates/*")
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in paths}


def assert_same(results, expected):
    for table in ("summary", "replicates", "trajectories"):
        assert_frame_equal(getattr(results, table), getattr(expected, table), check_exact=True)


def test_more_replicates_and_another_candidate_extend_a_run(assert_agreement):
    run(POND, ["study.py:Share"], replicates=3, out="out")
    before = stamps("out")
    run(POND, ["study.py:Share"], replicates=2_500, out="out")
    extended = run(POND, [CAPPED], replicates=2_500, out="out")
    assert before.items() <= stamps("out").items()
    assert_same(extended, run(POND, ["study.py:Share", CAPPED], replicates=2_500))
    assert [each.label for each in extended.trial().candidates] == ["no-fishing", "Share", "Capped"]
    assert_agreement("out")


def test_a_candidate_left_behind_by_an_extension_makes_the_run_partial(assert_agreement):
    run(POND, ["study.py:Share"], out="out")
    results = run(POND, [CAPPED], replicates=60, out="out")
    assert not results.complete
    assert "run Share into this folder again" in results.notes[0]
    assert_agreement("out")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "differs in its seed"),
        ({"settings": {"pond.growth": 0.4}}, "differs in its settings"),
        ({"replicates": 20}, "50 replicates, more than the 20"),
        ({"procedures": {"light": "study.py:Share(share=0.2)"}}, "light from before a change"),
    ],
)
def test_a_change_replaces_results_only_when_asked(change, message, numbers, assert_agreement):
    run(POND, out="out")
    before = numbers("out")
    with pytest.raises(MseError, match=message):
        run(POND, out="out", **change)
    assert numbers("out") == before
    replaced, fresh = run(POND, out="out", overwrite=True, **change), run(POND, **change)
    assert_frame_equal(*(each.read("replicates", procedure="light") for each in (replaced, fresh)))
    assert "heavy" in replaced.procedures
    assert_agreement("out")


def test_an_edit_to_an_input_table_or_a_model_is_noticed_but_a_comment_is_not():
    run(POND, [CAPPED], out="out")
    before = stamps("out")
    Path("rules.py").write_text("# A comment.\n" + Path("rules.py").read_text())
    run(POND, [CAPPED], out="out")
    assert stamps("out") == before
    Path("cap.txt").write_text("140")
    with pytest.raises(MseError, match="Capped from before a change"):
        run(POND, [CAPPED], out="out")
    Path("study.py").write_text(Path("study.py").read_text().replace("0.9 *", "0.8 *"))
    with pytest.raises(MseError, match="differs in its models"):
        run(POND, out="out")


def test_without_a_folder_each_different_run_gets_its_own_and_a_repeat_finds_it(numbers):
    variants = [{}, {"procedures": [CAPPED]}, {"seed": 2}, {"replicates": 10}]
    folders = ["pond", "pond-2", "pond-3", "pond-4"]
    assert [run(POND, **each).folder.name for each in variants] == folders
    before = [stamps(Path("results", name)) for name in folders]
    assert [run(POND, **each).folder.name for each in variants] == folders
    assert [stamps(Path("results", name)) for name in folders] == before
    assert run(POND, replicates=60).folder.name == "pond"


def test_files_that_no_run_made_are_never_replaced():
    Path("mine").mkdir()
    Path("mine/manifest.json").write_text('{"name": "my web app"}')
    with pytest.raises(MseError, match="was not made by a run"):
        run(POND, out="mine", overwrite=True)
    assert [path.name for path in Path("mine").iterdir()] == ["manifest.json"]
    run(POND, out="out")
    Path("out/replicates/notes.txt").write_text("mine")
    run(POND, out="out", seed=2, overwrite=True)
    assert Path("out/replicates/notes.txt").read_text() == "mine"


def test_a_second_run_is_kept_out_of_a_folder_in_use(command):
    results = run(POND)
    with claim(results.folder, results.manifest, overwrite=False):
        with pytest.raises(MseError, match="another run is writing"):
            run(POND, out=results.folder, overwrite=True)
        assert run(POND).folder.name == "pond-2"
        assert "is writing" in command("status", "results/pond")[1]
    assert "This run is complete" in command("status", "results/pond")[1]


@pytest.mark.parametrize("refusal", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_disk_with_no_locks_takes_a_run_and_gives_its_status(refusal, command, monkeypatch):
    def refuse(*_):
        raise OSError(refusal, "no locks here")

    run(POND, out="out")
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    assert "This run is complete" in command("status", "out")[1]
    status, _, errors = command("run", POND, "--out", "out", "--replicates", "60")
    assert (status, errors.count("has no locks")) == (0, 1)


@pytest.mark.parametrize("table", ["replicates", "trajectories", "drawn", "receipts"])
@pytest.mark.parametrize("damage", ["flip", "cut", "delete"])
def test_a_damaged_shard_is_found_and_only_it_is_made_again(table, damage, command, numbers):
    run(POND, out="out")
    whole, before = numbers("out"), stamps("out")
    victim = min(Path("out", table).iterdir())
    content = bytearray(victim.read_bytes())
    content[len(content) // 2] ^= 1
    victim.write_bytes(content if damage == "flip" else content[:20])
    if damage == "delete":
        victim.unlink()
    assert "This run is complete" not in command("status", "out")[1]
    if table in ("replicates", "trajectories"):
        with pytest.raises(MseError, match="damaged or missing"):
            load("out").read(table)
    run(POND, out="out")
    assert numbers("out") == whole
    assert len(before.items() - stamps("out").items()) == 1


def test_a_damaged_summary_or_manifest_costs_no_simulation():
    expected = run(POND, out="out").summary
    before = stamps("out")
    Path("out/summary.parquet").write_bytes(b"rubbish")
    assert_frame_equal(load("out").summary, expected, check_exact=True)
    Path("out/manifest.json").write_text("{")
    with pytest.raises(MseError, match="another run"):
        run(POND, out="out", seed=2)
    assert_frame_equal(run(POND, out="out").summary, expected, check_exact=True)
    assert stamps("out") == before


def test_a_disk_that_fills_at_any_write_loses_nothing(monkeypatch, assert_agreement):
    options = {"procedures": [], "replicates": 1_001}
    expected = run(POND, **options)
    for room in itertools.count():
        out, writes = f"out-{room}", itertools.count()
        run(POND, [], replicates=2, out=out)

        def rename(path, target, room=room, writes=writes):
            if next(writes) >= room:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            os.rename(path, target)  # noqa: PTH104

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", rename)
            try:
                run(POND, out=out, **options)
                break
            except MseError as error:
                message = str(error)
        assert "No space left" in message
        assert_agreement(out)
        partial = load(out)
        assert partial.summary.query("statistic == 'catch_mean'").replicates.sum() == len(
            partial.replicates
        )
        assert_same(run(POND, out=out, **options), expected)
    assert room > 10


def test_a_client_killed_mid_write_leaves_a_run_that_says_it_is_partial_and_resumes(
    killed_mid_write, command, numbers
):
    arguments = ["run", POND, "--replicates", "4000", "--out", "out"]
    killed_mid_write(*arguments, "--workers", "1")
    assert not Path("out/summary.parquet").exists()
    done = load("out").progress.done.sum()
    assert 10_000 <= done < 24_000
    for name in ("status", "table"):
        assert f"partial: {done:,} of 24,000" in command(name, "out")[1]
    receipts = {path.stem for path in Path("out/receipts").iterdir()}
    before = {each for each in stamps("out").items() if Path(each[0]).stem in receipts}
    assert command(*arguments)[0] == 0
    assert before <= stamps("out").items()
    assert numbers("out") == numbers(run(POND, replicates=4_000).folder)


def test_ctrl_c_leaves_a_summary_of_what_is_done(wait_until, assert_agreement):
    start = "import signal; signal.signal(2, signal.default_int_handler)"
    script = f"{start}; from mse.cli.main import main; main()"
    arguments = ["run", POND, "--replicates", "5000000", "--out", "out"]
    with subprocess.Popen(
        [sys.executable, "-c", script, *arguments], stderr=subprocess.PIPE
    ) as mse:
        try:
            wait_until(lambda: len(list(Path("out").glob("receipts/*"))) > 3)
            mse.send_signal(signal.SIGINT)
            errors = mse.communicate(timeout=120)[1].decode()
        finally:
            mse.kill()
    assert mse.returncode == 130, errors
    assert "Interrupted" in errors
    assert "Traceback" not in errors
    assert Path("out/summary.parquet").exists()
    assert_agreement("out")
