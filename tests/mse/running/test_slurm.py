"""A run through a one-node SLURM of this test's own, listening on loopback.

It needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
"""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from mse.results.stored import load

pytestmark = pytest.mark.slurm

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=short Nodes={host} Default=YES State=UP
"""
TRIAL = """
extends = "study.py:trial"
replicates = 4000

[cluster]
kind = "slurm"
jobs = 2
cores = 2
memory = "2GB"
walltime = "00:10:00"
host = "127.0.0.1"
log_directory = "logs"
"""


def output(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture(scope="module")
def slurm(wait_until):
    host = socket.gethostname()
    if os.geteuid() or not all(map(shutil.which, ["munged", "slurmctld", "slurmd", "sbatch"])):
        pytest.skip("needs root, and the packages slurmctld, slurmd, slurm-client and munge")
    if not socket.gethostbyname(host).startswith("127."):
        pytest.skip("SLURM listens at this machine's name, which is not a loopback address")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        ports = free_port(), free_port()
        settings = CONFIGURATION.format(host=host.partition(".")[0], ports=ports, folder=folder)
        (folder / "slurm.conf").write_text(settings)
        stack.enter_context(pytest.MonkeyPatch.context()).setenv(
            "SLURM_CONF", f"{folder}/slurm.conf"
        )

        def start(*command):
            daemon = subprocess.Popen(command, stderr=subprocess.DEVNULL)
            stack.callback(daemon.wait, 30)
            stack.callback(daemon.terminate)

        subprocess.run(["mungekey", "--create", f"--keyfile={folder}/munge.key"], check=True)
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed", "log")]
        start("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        wait_until((folder / "munge.socket").exists, 20)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_until(lambda: output("sinfo", "--noheader", "--format=%t") == "idle", 60)
        yield
        wait_until(lambda: not output("squeue", "--noheader"), 60)


def test_a_batch_on_slurm_equals_a_local_run(slurm, command, numbers):
    Path("batch.toml").write_text(TRIAL + 'queue = "short"')
    status, _, errors = command("run", "batch.toml", "--out", "batch")
    assert status == 0, errors
    assert any("Start worker" in log.read_text() for log in Path("logs").iterdir())
    command("run", "study.py:trial", "--replicates", "4000", "--out", "local")
    assert load("batch").summary.equals(load("local").summary)
    assert sorted(numbers("batch").values()) == sorted(numbers("local").values())


def test_tuning_on_slurm_equals_tuning_here(slurm, command):
    Path("batch.toml").write_text(TRIAL)
    question = "--procedure=study.py:Share", "--parameter=share", "--target=final_ratio=0.7"
    status, tuned, errors = command("tune", "batch.toml", *question, "--format=json")
    assert status == 0, errors
    assert any("Start worker" in log.read_text() for log in Path("logs").iterdir())
    assert tuned == command("tune", "batch.toml", *question, "--format=json", "--workers=1")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [('queue = "long"', "invalid partition"), ('prologue = ["exit 3"]', "every job has ended")],
)
def test_jobs_that_cannot_start_are_an_error_and_not_a_hang(slurm, command, line, message):
    Path("batch.toml").write_text(TRIAL + line)
    status, _, errors = command("run", "batch.toml")
    assert status == 1
    assert message in errors
    assert "Traceback" not in errors
