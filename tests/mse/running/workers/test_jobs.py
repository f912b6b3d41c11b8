import os
import shutil

import pytest

from mse.errors import MseError
from mse.running.workers.choice import open_pool
from mse.running.workers.jobs import check_cluster

SECTION = {"kind": "pbs", "jobs": 1, "cores": 1, "memory": "2GB", "host": "127.0.0.1"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"qeue": "short"}, "cluster.qeue is not a key; did you mean queue?"),
        ({"kind": "lsf"}, "cluster.kind must be"),
        ({"jobs": 0}, "cluster.jobs must be"),
        ({"cores": True}, "cluster.cores must be"),
        ({"memory": 8}, "cluster.memory must be"),
        ({"memory": "0GB"}, "cluster.memory must be"),
        ({"walltime": "2 hours"}, "cluster.walltime must be"),
        ({"queue": "short\necho hello"}, "cluster.queue must be"),
        ({"queue": "short\n"}, "cluster.queue must be"),
        ({"account": "$(date)"}, "cluster.account must be"),
        ({"directives": ["--qos=low\necho hello"]}, "cluster.directives must be"),
        ({"prologue": "module load python"}, "cluster.prologue must be a list"),
        ({"interface": "ib0"}, "one of cluster.interface and cluster.host"),
        ({"host": None}, "one of cluster.interface and cluster.host"),
        ({"memory": None}, "cluster.memory is missing"),
    ],
)
def test_a_bad_section_is_refused_by_its_key(change, message):
    with pytest.raises(MseError, match=message):
        check_cluster(
            {key: value for key, value in (SECTION | change).items() if value is not None}
        )


def test_a_machine_without_the_queue_says_how_to_run_locally(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(MseError, match=r"no qsub.*workers=N"), open_pool(cluster=SECTION):
        pass


@pytest.mark.skipif(not shutil.which("setsid"), reason="setsid gives the job a process group")
def test_the_pbs_job_script_starts_a_worker_when_it_is_run(tmp_path, monkeypatch):
    """Stand-ins for PBS's commands run the script here, with its process id as the job's."""
    commands = {
        "qsub": 'cp "$1" job.sh; setsid bash job.sh >job.log 2>&1 & echo $! | tee job.id',
        "qstat": "cat job.id",
        "qdel": 'echo "$1" >cancelled; kill -9 -"$1"',
    }
    for name, text in commands.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    section = SECTION | {"queue": "short", "walltime": "00:05:00", "prologue": ["export POND=deep"]}
    with open_pool(cluster=section) as pool:
        assert list(pool.map(os.getenv, ["unset"], shared="POND")) == ["deep"]
    lines = (tmp_path / "job.sh").read_text().splitlines()
    assert {"#PBS -q short", "#PBS -l walltime=00:05:00"} <= set(lines)
    assert (tmp_path / "cancelled").read_text() == (tmp_path / "job.id").read_text()
