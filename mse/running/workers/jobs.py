"""Workers as SLURM or PBS jobs, from the `[cluster]` section of a trial file."""

import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from mse.errors import MseError
from mse.inputs.cluster import LINES, check_cluster
from mse.notices import option
from mse.running.workers.pool import Pool

SUBMIT_COMMANDS = {"slurm": "sbatch", "pbs": "qsub"}
LOOPBACK = "127.0.0.1:0"


def job_options(section: Mapping[str, Any]) -> dict[str, Any]:
    """The section as dask-jobqueue's keywords. Its own configuration fills in the rest."""
    passed = ("cores", "memory", "walltime", "queue", "account", "interface", "log_directory")
    options = {key: section[key] for key in passed if key in section}
    for ours, theirs in zip(LINES, ("job_extra_directives", "job_script_prologue"), strict=True):
        if ours in section:
            options[theirs] = list(section[ours])
    return {
        **options,
        "processes": section["cores"],
        "python": section.get("python", shlex.quote(sys.executable)),
        "job_name": "mse",
        "worker_extra_args": ["--no-dashboard", "--dashboard-address", LOOPBACK],
    }


def job_cluster(section: Mapping[str, Any]) -> Any:
    """A scheduler in this process that can submit the jobs. It has submitted none yet."""
    from dask_jobqueue import PBSCluster, SLURMCluster
    from distributed import Security

    security = Security()
    place = {key: section[key] for key in ("host", "interface") if key in section}
    kind = SLURMCluster if section["kind"] == "slurm" else PBSCluster
    try:
        return kind(
            **job_options(section),
            security=security if security.tls_ca_file else None,
            scheduler_options={**place, "dashboard": False, "dashboard_address": LOOPBACK},
        )
    except (OSError, RuntimeError, ValueError) as error:
        raise MseError(
            f"cluster: cannot start a scheduler on {', '.join(place.values())}: {error}"
        ) from error


@contextmanager
def submit_jobs(section: Mapping[str, Any]) -> Iterator[Pool]:
    """Submit the jobs, and cancel whatever is left of them on leaving."""
    check_cluster(section)
    command = SUBMIT_COMMANDS[section["kind"]]
    if shutil.which(command) is None:
        raise MseError(
            f"cluster.kind is {section['kind']}, but this machine has no {command}; "
            f"start from the cluster's login node, or add {option('workers', 'N')} to run here"
        )
    from distributed import Client

    from mse.running.workers.remote import RemotePool

    with ExitStack() as stack:
        cluster = stack.enter_context(job_cluster(section))
        try:
            cluster.sync(_scale, cluster, section["jobs"])
        except (RuntimeError, ValueError) as error:
            reason = str(error).rpartition("stderr:")[2].strip()
            raise MseError(f"cluster: {command} refused the job: {reason}") from error
        client = stack.enter_context(Client(cluster, set_as_default=False))
        jobs = [job.job_id for job in cluster.workers.values()]
        yield RemotePool(client, while_idle=lambda: _require_a_job(section["kind"], jobs))


async def _scale(cluster: Any, jobs: int) -> None:
    """Wait for the submissions: left to the background, a refusal would only be logged."""
    from distributed.core import Status

    cluster.worker_spec.update({f"mse-{number}": cluster.new_spec for number in range(jobs)})
    try:
        await cluster
    finally:
        for job in cluster.workers.values():
            if job.job_id is None:
                job.status = Status.failed  # Otherwise the cluster will not close.


def _require_a_job(kind: str, jobs: list[str]) -> None:
    """Stop waiting for workers once the queue no longer holds any of our jobs."""
    command = ["squeue", "--noheader", "--me", "--format=%i"] if kind == "slurm" else ["qstat"]
    try:
        listing = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60)
    except (OSError, subprocess.SubprocessError):
        return
    if set(jobs).isdisjoint(re.findall(r"^\s*(\d+)", listing.stdout, re.MULTILINE)):
        raise MseError(
            "every job has ended with work still to do; see the jobs' logs, and check "
            "cluster.walltime and that the nodes can reach this machine"
        )
