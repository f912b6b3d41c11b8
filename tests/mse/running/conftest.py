import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from mse.cli.main import main


@pytest.fixture(autouse=True)
def pond(tmp_path, monkeypatch):
    """Work in a copy of a user's folder."""
    folder = shutil.copytree(Path(__file__).with_name("pond"), tmp_path / "pond")
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def numbers():
    """The bytes of every file in a run folder that holds results."""

    def read(folder):
        files = [*Path(folder).glob("*.parquet"), *Path(folder).glob("*/*.parquet")]
        assert files
        return {str(path.relative_to(folder)): path.read_bytes() for path in files}

    return read


@pytest.fixture
def assert_agreement():
    """Check, with pandas alone, that any summary counts exactly the rows in replicates/."""

    def check(folder):
        if not (Path(folder) / "summary.parquet").exists():
            return
        summary = pd.read_parquet(Path(folder) / "summary.parquet")
        if summary.empty:
            assert not list(Path(folder).glob("replicates/*"))
            return
        rows = pd.read_parquet(Path(folder) / "replicates").groupby(["scenario", "procedure"])
        means = summary[summary.statistic == "catch_mean"].set_index(["scenario", "procedure"])
        assert means.replicates.to_dict() == rows.size().to_dict()
        assert means.value.to_dict() == pytest.approx(rows.catch_mean.mean().to_dict(), rel=1e-12)

    return check


@pytest.fixture
def command(capsys):
    """Run `mse` in this process, for its exit status, standard output and standard error."""

    def call(*arguments):
        with pytest.raises(SystemExit) as exit:
            main(list(arguments))
        return exit.value.code, *capsys.readouterr()

    return call


@pytest.fixture(scope="session")
def wait_until():
    def wait(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, "gave up waiting"
            time.sleep(0.05)
        return result

    return wait


@pytest.fixture
def killed_mid_write():
    """Run `mse` in a process that kills itself on hearing of its tenth shard."""
    script = """
import os, signal, sys
from mse.cli.main import main
from mse.store.writer import Writer
add = Writer.add
def dying(writer, *arguments):
    if len(writer.shards) == 9:
        (writer.inbox / "half-written").write_bytes(b"PAR1")
        os.kill(os.getpid(), signal.SIGKILL)
    return add(writer, *arguments)
Writer.add = dying
main(sys.argv[1:])
"""

    def call(*arguments):
        # Reading the pipes to their end also shows that no worker outlives its client.
        done = subprocess.run(
            [sys.executable, "-c", script, *arguments], capture_output=True, text=True, timeout=200
        )
        assert done.returncode == -9, done.stderr

    return call
