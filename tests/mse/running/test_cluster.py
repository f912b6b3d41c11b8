"""Runs on a real `dask scheduler` and `dask worker`s, started away from the user's files."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import dask.config
import psutil
import pytest
from distributed import Client

from mse import load, run
from mse.errors import CandidateFailure, MseError
from mse.running.workers.choice import open_pool
from mse.running.workers.remote import RemotePool
from mse.store.installation import PACKAGES, ROOT
from mse.store.writer import Writer

POND = "study.py:trial"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, stack, wait_until, protocol="tcp", **environment):
        self.folder, self.stack, self.environment = folder, stack, environment
        file = folder / "scheduler.json"
        self.scheduler = self.start(
            "scheduler", "--port", "0", "--protocol", protocol, "--scheduler-file", str(file)
        )
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def start(self, *arguments, **environment):
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
            cwd=self.folder,
            env=os.environ | self.environment | environment,
            stderr=subprocess.DEVNULL,
        )
        self.stack.enter_context(ended(process))
        return process

    def add_worker(self, **environment):
        return self.start("worker", self.address, "--nthreads", "1", "--no-nanny", **environment)


@contextmanager
def ended(process):
    try:
        yield
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def start_cluster(tmp_path, wait_until):
    (tmp_path / "elsewhere").mkdir()
    with ExitStack() as stack:
        yield lambda **options: Cluster(tmp_path / "elsewhere", stack, wait_until, **options)


def test_a_dead_worker_and_a_dead_client_change_no_byte(
    start_cluster, killed_mid_write, command, numbers, pond, monkeypatch
):
    arguments = ["run", POND, "--procedure", "rules.py:Capped", "--replicates", "4000"]
    command(*arguments, "--out", "calm")
    cluster = start_cluster(POND_TRAP=str(pond / "trap"))
    workers = [cluster.add_worker(), cluster.add_worker()]
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        Path("trap").touch()
        arguments += ["--scheduler", cluster.address, "--out", "rough"]
        killed_mid_write(*arguments)
        assert sorted(str(worker.poll()) for worker in workers) == ["-9", "None"]
        assert command(*arguments)[0] == 0
        assert numbers("rough") == numbers("calm")

        # The class, its helper and its table need no file, and the results no shared disk.
        trial = run(POND, ["rules.py:Capped"], replicates=4_000, out="calm").trial()
        for file in [*pond.glob("*.py"), pond / "cap.txt"]:
            file.unlink()
        send = RemotePool.map

        def hiding_the_folder(pool, work, tasks, shared):
            absent = pond / "absent"
            hidden = absent if isinstance(shared, Path) else replace(shared, inbox=absent)
            return send(pool, work, tasks, hidden)

        monkeypatch.setattr(RemotePool, "map", hiding_the_folder)
        run(trial, client=client, out="passed")
        assert numbers("passed") == numbers("calm")
        assert client.status == "running"


@pytest.fixture
def other_install(tmp_path):
    for package in PACKAGES:
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, tmp_path / "other" / package, ignore=ignore)
    return tmp_path / "other"


@pytest.fixture
def two_workers(start_cluster, other_install):
    """A scheduler's address, and its workers' processes. The first is installed elsewhere."""
    cluster = start_cluster()
    workers = [cluster.add_worker(PYTHONPATH=str(other_install)), cluster.add_worker()]
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        places = client.run(lambda: __import__("mse").__file__).values()
    assert sum(Path(each).is_relative_to(other_install) for each in places) == 1
    return cluster.address, [psutil.Process(each.pid) for each in workers]


def test_a_worker_with_other_code_is_refused_early_or_late(start_cluster, other_install, command):
    with (other_install / "mse/streams.py").open("a") as file:
        file.write("ONCE = 1\n")
    cluster = start_cluster()
    with open_pool(scheduler=cluster.address) as pool:
        cluster.add_worker(PYTHONPATH=str(other_install))
        with pytest.raises(MseError, match="different version of the code: benguela-mse"):
            list(pool.map(pow, [2], shared=3))
    status, _, errors = command("run", POND, "--scheduler", cluster.address, "--out", "out")
    assert (status, "different version" in errors) == (1, True)
    assert not list(Path("out").glob("*.json"))


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_tls_settings_pass_through(start_cluster, tmp_path, monkeypatch):
    key, certificate = str(tmp_path / "key.pem"), str(tmp_path / "certificate.pem")
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=localhost"]
    subprocess.run([*request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    roles = {role: {"cert": certificate, "key": key} for role in ("scheduler", "worker", "client")}
    tls = {"comm": {"require-encryption": True, "tls": {"ca-file": certificate, **roles}}}
    (tmp_path / "dask.yaml").write_text(json.dumps({"distributed": tls}))
    cluster = start_cluster(protocol="tls", DASK_CONFIG=str(tmp_path / "dask.yaml"))
    cluster.add_worker()
    with pytest.raises(MseError, match="TLS settings"), open_pool(scheduler=cluster.address):
        pass
    settings = {f"distributed.comm.{name}": value for name, value in tls["comm"].items()}
    settings["distributed.comm.tls"] = dask.config.get("distributed.comm.tls") | tls["comm"]["tls"]
    with dask.config.set(settings), open_pool(scheduler=cluster.address) as pool:
        assert list(pool.map(pow, range(5), shared=2)) == [1, 2, 4, 8, 16]


@pytest.fixture
def at_the_first_shard(monkeypatch):
    def arrange(mishap):
        add, pending = Writer.add, [mishap]

        def adding(*arguments):
            while pending:
                pending.pop()()
            return add(*arguments)

        monkeypatch.setattr(Writer, "add", adding)

    return arrange


@pytest.mark.slow
def test_bad_candidates_are_named_and_cost_no_worker(two_workers, numbers, monkeypatch):
    address, workers = two_workers
    monkeypatch.setenv("MSE_STEP_SECONDS", "8")  # The workers, started already, do not have these.
    monkeypatch.setenv("MSE_CANDIDATE_MEMORY", "500MB")
    reasons = {"exit": "exit status 3", "hoard": "of memory", "seize": "within 8 seconds"}
    bad = {act: f"unruly.py:Unruly(act={act})" for act in reasons}
    bad["loop"], reasons["loop"] = "unruly.py:Endless", "within 8 seconds"
    bad["vast"], reasons["vast"] = "unruly.py:Vast", "more than 500 MB"
    good = {"good": "rules.py:Capped"}
    with pytest.raises(CandidateFailure):
        run(POND, bad | good, replicates=2_000, scheduler=address, out="rough")
    failures = load("rough").failures
    for label, reason in reasons.items():
        assert "in scenario base, replicate 0, year 2003" in failures[label]
        assert reason in failures[label]
    run(POND, good, replicates=2_000, out="calm")
    assert numbers("rough") == numbers("calm")
    assert all(worker.status() != psutil.STATUS_ZOMBIE for worker in workers)


@pytest.mark.slow
@pytest.mark.parametrize("candidate", ["Unruly(act=seize)", "Endless"])
def test_no_worker_spins_on_when_the_client_has_gone(candidate, two_workers, wait_until):
    address, workers = two_workers

    def busy():
        def used():
            family = [each for worker in workers for each in (worker, *worker.children())]
            return sum(each.cpu_times().user for each in family)

        before = used()
        time.sleep(3)
        return abs(used() - before) > 0.3

    arguments = ["run", POND, "--procedure", f"unruly.py:{candidate}", "--scheduler", address]
    environment = os.environ | {"MSE_STEP_SECONDS": "30"}
    with ended(subprocess.Popen([sys.executable, "-m", "mse", *arguments], env=environment)):
        wait_until(Path("results/pond/manifest.json").exists)
        time.sleep(15)
    assert busy()
    wait_until(lambda: not busy())


@pytest.mark.slow
def test_a_frozen_worker_s_tasks_go_to_another(two_workers, at_the_first_shard, command, numbers):
    address, workers = two_workers
    arguments = ["run", POND, "--replicates", "4000", "--out"]
    command(*arguments, "calm")
    at_the_first_shard(workers[1].suspend)
    status, _, errors = command(*arguments, "rough", "--scheduler", address)
    assert (status, errors.count("has not answered for 30 seconds")) == (0, 1), errors
    assert numbers("rough") == numbers("calm")


@pytest.mark.slow
def test_a_lost_scheduler_is_one_line_and_not_a_hang(start_cluster, wait_until):
    cluster = start_cluster()
    arguments = [sys.executable, "-m", "mse", "run", POND, "--scheduler", cluster.address]
    client = subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True)
    with client, ended(client):
        assert any("Waiting for workers" in line for line in client.stderr)
        cluster.scheduler.kill()
        assert client.wait(120) == 1
        (line,) = client.stderr
    assert line.startswith("Error: lost touch with the scheduler")
    with pytest.raises(MseError, match="cannot use the scheduler"):
        run(POND, scheduler=cluster.address)
