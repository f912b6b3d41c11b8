"""A wide batch: 20 scenarios by 50 candidates by 200 replicates, run, tabled and reported.

    python -m benchmarks.wide [OTHER_MSE] [--tenfold]

OTHER_MSE is the `mse` command of an installed release 0.1.0, which then does the same (and takes
four minutes over it). `--tenfold` adds 200 scenarios, which need 10 GB of temporary disk. Times are
CPU seconds of whole commands, start-up included.
"""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.measuring import report

OURS = [sys.executable, "-m", "mse"]
TARGETS = {"run": 4, "table": 3, "report": 10}
TRIAL = """
extends = "omp08"
replicates = 200

[[candidates]]
procedure = "omp08"
grid.beta = {{ from = 0.05, to = 0.295, by = 0.005 }}

[factors]
"sardine.adult_mortality" = {sardine}
"anchovy.adult_mortality" = [0.8, 0.9, 1.0, 1.1]
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    memory: int


def used(*command: str | Path) -> Usage:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, command
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)


def whole_batch(mse: list[str], scenarios: int, dry: bool = False) -> dict[str, Usage]:
    with tempfile.TemporaryDirectory() as scratch:
        trial, out = Path(scratch, "wide.toml"), Path(scratch, "run")
        levels = np.linspace(0.6, 1.0, scenarios // 4).round(4).tolist()
        trial.write_text(TRIAL.format(sardine=levels), encoding="utf-8")
        used(*mse, "run", "--replicates", "10", "--out", Path(scratch, "compiled"))
        found = {"run": used(*mse, "run", trial, "--out", out)}
        if dry:
            compare_dry_run(trial, out, found["run"])
        found |= {name: used(*mse, name, out) for name in ("table", "report")}
        page = (out / "report.html").stat().st_size / 1e6
        if mse == OURS:
            report(f"{scenarios} scenarios: the page in MB", page, at_most=20)
        return found


def compare_dry_run(trial: Path, out: Path, run: Usage) -> None:
    command = [*OURS, "run", str(trial), "--dry-run", "--format", "json"]
    rows = {row["quantity"]: row for row in json.loads(subprocess.check_output(command))}
    units = {"seconds": 1, "minutes": 60, "MB": 1e6, "GB": 1e9}
    disk = sum(path.stat().st_size for path in out.rglob("*"))
    for name, real in (("estimated time on one core", run.seconds), ("estimated disk", disk)):
        ratio = rows[name]["value"] * units[rows[name]["unit"]] / real
        report(f"dry run, {name}: factor of error", max(ratio, 1 / ratio), at_most=1.5)


def main(*arguments: str) -> None:
    ours = whole_batch(OURS, 20, dry=True)
    print(", ".join(f"{name} {usage.seconds:.1f} s" for name, usage in ours.items()), flush=True)
    for other in (each for each in arguments if each != "--tenfold"):
        for name, theirs in whole_batch([other], 20).items():
            speed = theirs.seconds / ours[name].seconds
            detail = f"{ours[name].seconds:.1f} against {theirs.seconds:.1f} s"
            report(f"{name}, times faster", speed, at_least=TARGETS[name], detail=detail)
    if "--tenfold" in arguments:
        for name, wider in whole_batch(OURS, 200).items():
            what = f"ten times the scenarios, {name}"
            report(f"{what}: time", wider.seconds / ours[name].seconds, at_most=11)
            report(f"{what}: peak memory", wider.memory / ours[name].memory, at_most=2)


if __name__ == "__main__":
    main(*sys.argv[1:])
