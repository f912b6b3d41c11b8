"""The keys of a trial's `[cluster]` section, and what each may hold."""

import re
from collections.abc import Mapping
from typing import Any

from mse.errors import MseError, suggest

# Values are pasted into a shell script, so each may hold only what its job needs.
NAME = (r"\w[\w.@:,+-]*", "a name of letters, digits and . _ - @ : , +")
PATH = (r"[\w./~][\w./@:+-]*", "a path without spaces or shell characters")
TEXTS = {
    "kind": ("slurm|pbs", '"slurm" or "pbs"'),
    "memory": (r"(?i)(?=.*[1-9])\d+(\.\d+)? ?[MGT]i?B", 'an amount for each job, such as "8GB"'),
    "walltime": (r"(\d+-)?\d+:[0-5]\d:[0-5]\d", 'a time in quotes, such as "02:00:00"'),
    "queue": NAME,
    "account": NAME,
    "interface": NAME,
    "host": NAME,
    "python": PATH,
    "log_directory": PATH,
}
LEAST_BYTES_FOR_A_WORKER = 500e6
COUNTS = {"jobs": 10_000, "cores": 1024}
LINES = ("directives", "prologue")
REQUIRED = {
    "kind": '"slurm" or "pbs"',
    "jobs": "how many jobs to submit",
    "cores": "the cores of each job",
    "memory": 'the memory of each job, such as "8GB"',
}


def check_cluster(section: Mapping[str, Any]) -> None:
    """Refuse a `[cluster]` section with an unknown, missing or impossible key."""
    for key, value in section.items():
        if key in TEXTS:
            pattern, wanted = TEXTS[key]
            valid = isinstance(value, str) and re.fullmatch(pattern, value) is not None
        elif key in COUNTS:
            wanted = f"a whole number from 1 to {COUNTS[key]:,}"
            valid = type(value) is int and 1 <= value <= COUNTS[key]
        elif key in LINES:
            wanted = "a list of single lines of text"
            valid = isinstance(value, list | tuple) and all(
                isinstance(line, str) and line.isprintable() for line in value
            )
        else:
            raise MseError(f"cluster.{key} is not a key; {suggest(key, [*TEXTS, *COUNTS, *LINES])}")
        if not valid:
            raise MseError(f"cluster.{key} must be {wanted}, not {value!r}")
    for key, meaning in REQUIRED.items():
        if key not in section:
            raise MseError(f"cluster.{key} is missing; give {meaning}")
    if ("interface" in section) == ("host" in section):
        raise MseError(
            "give one of cluster.interface and cluster.host, to say where the jobs reach this "
            'machine, such as interface = "ib0". Whoever can reach it there can run code as you, '
            "unless TLS is set up"
        )


def check_memory(section: Mapping[str, Any]) -> None:
    """Refuse jobs whose workers could not even load their libraries. A local run is not held up."""
    from dask.utils import parse_bytes

    cores = section["cores"]
    if (each := parse_bytes(section["memory"]) / cores) < LEAST_BYTES_FOR_A_WORKER:
        raise MseError(
            f"cluster.memory is for a whole job, and leaves each of its {cores} workers "
            f"{each / 1e6:.0f} MB; one needs {LEAST_BYTES_FOR_A_WORKER / 1e6:.0f} MB at the least, "
            f'so give memory = "{cores}GB" or fewer cores'
        )
