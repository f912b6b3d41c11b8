import os
import shutil
from dataclasses import replace
from pathlib import Path

import dask.config
import dask_jobqueue  # noqa: F401  (whose defaults a test's settings would otherwise take away)
import pytest

from mse import run
from mse.errors import MseError
from mse.inputs.resolving import resolve_trial
from mse.running.workers.choice import open_pool
from mse.running.workers.jobs import check_cluster, job_cluster
from mse.store.writer import Writer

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


def test_a_job_too_small_for_its_workers_is_refused():
    section = SECTION | {"cores": 16}
    with pytest.raises(MseError, match="16 workers 125 MB"), open_pool(cluster=section):
        pass


@pytest.mark.parametrize(
    ("kind", "wanted"),
    [
        ("slurm", ["#SBATCH -t 1-12:00:00", "#SBATCH -o {}/logs/mse-%J.out", "#SBATCH --mine"]),
        ("pbs", ["#PBS -l walltime=36:00:00", "#PBS -o {}/logs/", "#PBS --mine", "#PBS --ours"]),
    ],
)
def test_the_script_is_in_the_queue_s_terms_and_keeps_the_user_s_options(
    kind, wanted, tmp_path, monkeypatch
):
    monkeypatch.setenv("HOME", str(tmp_path))
    own = {"worker-extra-args": ["--lifetime", "1h"], "job-extra-directives": ["--mine"]}
    section = {"kind": kind, "walltime": "1-12:00:00", "log_directory": "~/logs"}
    with (
        dask.config.set({f"jobqueue.{kind}.{key}": value for key, value in own.items()}),
        job_cluster(SECTION | section | {"directives": ["--ours"]}) as cluster,
    ):
        lines = cluster.job_script().splitlines()
    assert {line.format(tmp_path) for line in wanted} <= set(lines)
    assert lines[-1].endswith("--lifetime 1h")
    assert (tmp_path / "logs").is_dir()


@pytest.fixture
def pbs(tmp_path, monkeypatch):
    """Stand-ins for PBS's commands run each script here, with its process id as the job's."""
    if not shutil.which("setsid"):
        pytest.skip("setsid gives a job its process group")
    commands = {
        "qsub": 'cp "$1" $$.sh; setsid bash $$.sh >$$.log 2>&1 & echo $! | tee -a ids >$!.job\n'
        "echo $!.server",
        "qstat": 'for id in $(cat *.job); do echo "$id.server mse me 0 R short"; done',
        "qdel": 'rm "$1.job" && kill -9 -"$1"',
    }
    for name, text in commands.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")


def test_the_pbs_job_script_starts_a_worker_when_it_is_run(pbs, capsys):
    section = SECTION | {"queue": "short", "prologue": ["export POND=deep"]}
    with open_pool(cluster=section) as pool:
        assert list(pool.map(os.getenv, ["unset"], shared="POND")) == ["deep"]
        assert len(list(Path().glob("*.job"))) == 1
    assert not list(Path().glob("*.job"))
    (script,) = Path().glob("*.sh")
    assert {"#PBS -q short", "#PBS -l walltime=00:30:00"} <= set(script.read_text().splitlines())
    assert "walltime of 00:30:00 (the default" in capsys.readouterr().err


@pytest.mark.slow
def test_a_job_that_ends_is_replaced_while_work_remains(pbs, numbers, monkeypatch, capsys):
    trial = resolve_trial("study.py:trial", replicates=8_000)
    run(trial, out="calm")
    add = Writer.add

    def adding(writer, *arguments):
        if not writer.shards:
            assert os.system("qdel $(cat ids)") == 0
        return add(writer, *arguments)

    monkeypatch.setattr(Writer, "add", adding)
    run(replace(trial, cluster=SECTION), out="rough")
    first, second = Path("ids").read_text().split()
    assert f"Job {first} has ended. Job {second} replaces it." in capsys.readouterr().err
    assert numbers("rough") == numbers("calm")
    assert not list(Path().glob("*.job"))
