"""Workers as SLURM or PBS jobs, from the `[cluster]` section of a trial file."""

import getpass
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask.config
from distributed import Client, SchedulerPlugin, Security

from mse.errors import MseError
from mse.inputs.cluster import LINES, PATH, check_cluster, check_memory
from mse.notices import notice, option
from mse.running.workers.pool import Pool
from mse.running.workers.remote import RemotePool, quietly
from mse.running.workers.roll_call import RollCall

SUBMIT_COMMANDS = {"slurm": "sbatch", "pbs": "qsub"}
LOOPBACK = "127.0.0.1:0"
SECONDS_BETWEEN_LISTINGS = 10.0
FRUITLESS_ROUNDS = 3


def job_options(section: Mapping[str, Any]) -> dict[str, Any]:
    """The section as dask-jobqueue's keywords. Its lists add to those in dask's configuration."""
    import dask_jobqueue  # noqa: F401  (which adds its defaults to the configuration)

    def configured(key: str) -> Any:
        return dask.config.get(f"jobqueue.{section['kind']}.{key}", None)

    passed = ("cores", "memory", "queue", "account", "interface")
    options = {key: section[key] for key in passed if key in section}
    for ours, theirs in zip(LINES, ("job_extra_directives", "job_script_prologue"), strict=True):
        if ours in section:
            options[theirs] = [*(configured(theirs) or ()), *section[ours]]
    if walltime := section.get("walltime", configured("walltime")):
        options["walltime"] = _in_hours(str(walltime)) if section["kind"] == "pbs" else walltime
    if logs := section.get("log_directory", configured("log_directory")):
        options["log_directory"] = _log_directory(logs)
    if configured("name") == "dask-worker":
        options["job_name"] = "mse"
    arguments = configured("worker_extra_args") or configured("extra") or ()
    return {
        **options,
        "processes": section["cores"],
        "python": section.get("python") or configured("python") or shlex.quote(sys.executable),
        "worker_extra_args": ["--no-dashboard", "--dashboard-address", LOOPBACK, *arguments],
    }


def _in_hours(walltime: str) -> str:
    """PBS has no days: 1-12:00:00 becomes 36:00:00."""
    if match := re.fullmatch(r"(\d+)-(\d+)(:.*)", walltime):
        return f"{24 * int(match[1]) + int(match[2])}{match[3]}"
    return walltime


def _log_directory(text: str) -> str:
    """No shell reads a directive, so `~` must be spelt out here."""
    try:
        folder = Path(text).expanduser()
        if not re.fullmatch(PATH[0], folder.as_posix()):
            raise MseError(f"cluster.log_directory is {folder}; give {PATH[1]}")
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise MseError(f"cluster.log_directory: cannot make {text}: {reason}") from error
    return folder.as_posix()


def job_cluster(section: Mapping[str, Any]) -> Any:
    """A scheduler in this process that can submit the jobs. It has submitted none yet."""
    from dask_jobqueue import PBSCluster, SLURMCluster

    security, options = Security(), job_options(section)
    configured = dask.config.get(f"jobqueue.{section['kind']}.scheduler_options", None) or {}
    places = ("host", "interface")
    place = {key: section[key] for key in places if key in section}
    others = {key: value for key, value in configured.items() if key not in places}
    kind = SLURMCluster if section["kind"] == "slurm" else PBSCluster
    try:
        return kind(
            **options,
            security=security if security.tls_ca_file else None,
            scheduler_options={"dashboard": False, "dashboard_address": LOOPBACK} | others | place,
        )
    except (OSError, RuntimeError, ValueError) as error:
        raise MseError(
            f"cluster: cannot start a scheduler on {', '.join(place.values())}: {error}"
        ) from error


@contextmanager
def submit_jobs(section: Mapping[str, Any]) -> Iterator[Pool]:
    """Submit the jobs, and cancel whatever is left of them on leaving."""
    check_cluster(section)
    check_memory(section)
    command = SUBMIT_COMMANDS[section["kind"]]
    if shutil.which(command) is None:
        raise MseError(
            f"cluster.kind is {section['kind']}, but this machine has no {command}; "
            f"start from the cluster's login node, or add {option('workers', 'N')} to run here"
        )

    with ExitStack() as stack:
        cluster = stack.enter_context(job_cluster(section))
        stack.enter_context(quietly())
        jobs = _Jobs(cluster, section["kind"])
        stack.callback(jobs.cancel)
        for _ in range(section["jobs"]):
            jobs.submit()
        walltime = cluster.new_spec["options"].get("walltime", "the queue's own")
        default = "" if "walltime" in section else " (the default; see cluster.walltime)"
        notice(
            f"Jobs submitted: {section['jobs']}, each with a walltime of {walltime}{default}. "
            "Any that runs out of time is replaced."
        )
        client = stack.enter_context(Client(cluster, set_as_default=False))
        yield RemotePool(client, jobs.keep_up)


class _Joined(SchedulerPlugin):
    """The names of the jobs that have given a worker, however briefly."""

    def __init__(self) -> None:
        self.jobs: set[str] = set()

    def add_worker(self, scheduler: Any, worker: str) -> None:
        self.jobs.add(str(scheduler.workers[worker].name).partition("-")[0])


class _Jobs:
    """Our jobs in the queue. The cluster's own scaling would only log a refusal."""

    def __init__(self, cluster: Any, kind: str) -> None:
        self._cluster, self._kind = cluster, kind
        self._jobs: list[Any] = []
        self._submitted = 0
        self._joined = _Joined()
        cluster.scheduler.add_plugin(self._joined, name="mse-joined")
        self._listed = time.monotonic()
        self._results = self._fruitless = 0

    def submit(self) -> None:
        spec, scheduler = self._cluster.new_spec, self._cluster.scheduler
        address = scheduler.contact_address or scheduler.address
        job = spec["cls"](address, name=f"mse{self._submitted}", **spec["options"])
        self._submitted += 1
        try:
            self._cluster.sync(job.start)
        except (RuntimeError, ValueError) as error:
            reason = str(error).rpartition("stderr:")[2].strip()
            command = SUBMIT_COMMANDS[self._kind]
            raise MseError(f"cluster: {command} refused the job: {reason}") from error
        self._jobs.append(job)

    def cancel(self) -> None:
        for job in self._jobs:
            self._cluster.sync(job.close)

    def keep_up(self, roll: RollCall) -> None:
        """Replace the jobs that have ended. One that never gave a worker would only fail again."""
        if time.monotonic() - self._listed < SECONDS_BETWEEN_LISTINGS:
            return
        queued, self._listed = _queued(self._kind), time.monotonic()
        if queued is None:
            return
        if roll.results > self._results:
            self._results, self._fruitless = roll.results, 0
        for job in [each for each in self._jobs if each.job_id not in queued]:
            allowed = FRUITLESS_ROUNDS * len(self._jobs)
            self._jobs.remove(job)
            if job.name not in self._joined.jobs:
                notice(f"Job {job.job_id} ended before any worker of it joined; see its log.")
            elif self._fruitless < allowed:
                self._fruitless += 1
                try:
                    self.submit()
                    notice(f"Job {job.job_id} has ended. Job {self._jobs[-1].job_id} replaces it.")
                except MseError as error:
                    notice(f"Job {job.job_id} has ended, and cannot be replaced. {error}")
        if not self._jobs:
            raise MseError(
                "every job has ended with work still to do; see the jobs' logs, and check "
                "cluster.walltime and that the nodes can reach this machine"
            )


def _queued(kind: str) -> set[str] | None:
    """The jobs that are waiting or running, if the queue will say. Torque lists ended ones too."""
    slurm = ["squeue", "--all", "--noheader", f"--user={getpass.getuser()}", "--format=%i"]
    try:
        listing = subprocess.run(
            slurm if kind == "slurm" else ["qstat"],
            capture_output=True,
            errors="replace",
            check=True,
            timeout=30,
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return set(re.findall(r"(?m)^ *(\d+)\b(?!.* [CF] +\S+ *$)", listing.stdout))
