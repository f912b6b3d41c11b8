"""A wide batch: 20 scenarios by 50 candidates by 200 replicates, run, tabled and reported.

    python -m benchmarks.wide [OTHER_MSE] [--tenfold]

OTHER_MSE is the `mse` command of an installed release 0.1.0, which then does the same (and takes
five minutes over it). `--tenfold` adds 200 scenarios, which need 10 GB of temporary disk. Times are
CPU seconds of whole commands, start-up included. Those of the run, table and dry run are medians
of five rounds, in which the two installs take turns.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.measuring import report

OURS = [sys.executable, "-m", "mse"]
ROUNDS = 5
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


@dataclass(frozen=True, order=True)
class Usage:
    seconds: float
    memory: int


def used(*command: str | Path) -> Usage:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, command
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)


def whole_batch(
    mse: list[str], scenarios: int, dry_runs: list, whole: bool = True
) -> dict[str, Usage]:
    """Unless it is `whole`, only the run and its table. Ours add to `dry_runs`."""
    with tempfile.TemporaryDirectory() as scratch:
        trial, out = Path(scratch, "wide.toml"), Path(scratch, "run")
        levels = np.linspace(0.6, 1.0, scenarios // 4).round(4).tolist()
        trial.write_text(TRIAL.format(sardine=levels), encoding="utf-8")
        used(*mse, "run", "--replicates", "10", "--out", Path(scratch, "compiled"))
        found = {"run": used(*mse, "run", trial, "--out", out), "table": used(*mse, "table", out)}
        if whole:
            found["report"] = used(*mse, "report", out)
        if whole and mse == OURS:
            page = (out / "report.html").stat().st_size / 1e6
            report(f"{scenarios} scenarios: the page in MB", page, at_most=20)
        if mse == OURS:
            dry_runs.append(dry_run_errors(trial, out, found["run"]))
        return found


def middle(rounds: list[dict[str, Usage]]) -> dict[str, Usage]:
    usages = {name: [each[name] for each in rounds if name in each] for name in rounds[0]}
    return {name: statistics.median_low(each) for name, each in usages.items()}


def dry_run_errors(trial: Path, out: Path, run: Usage) -> dict[str, float]:
    command = [*OURS, "run", str(trial), "--dry-run", "--format", "json"]
    rows = {row["quantity"]: row for row in json.loads(subprocess.check_output(command))}
    units = {"seconds": 1, "minutes": 60, "MB": 1e6, "GB": 1e9}
    disk = sum(path.stat().st_size for path in out.rglob("*"))
    real = {"estimated time on one core": run.seconds, "estimated disk": disk}
    ratios = {name: rows[name]["value"] * units[rows[name]["unit"]] / real[name] for name in real}
    return {name: max(ratio, 1 / ratio) for name, ratio in ratios.items()}


def main(*arguments: str) -> None:
    commands = [OURS, *([each] for each in arguments if each != "--tenfold")]
    dry_runs: list[dict[str, float]] = []
    rounds = [[whole_batch(mse, 20, dry_runs, not n) for mse in commands] for n in range(ROUNDS)]
    ours, *others = (middle(list(each)) for each in zip(*rounds, strict=True))
    for mse, each in zip(("ours", "theirs"), zip(*rounds, strict=True), strict=False):
        print(f"runs, {mse}:", ", ".join(f"{found['run'].seconds:.1f} s" for found in each))
    for name, theirs in (each for other in others for each in other.items()):
        speed = theirs.seconds / ours[name].seconds
        detail = f"{ours[name].seconds:.2f} against {theirs.seconds:.2f} s"
        report(f"{name}, times faster", speed, at_least=TARGETS[name], detail=detail)
    for name in dry_runs[0]:
        errors = [each[name] for each in dry_runs]
        what, worst = f"dry run, {name}: factor of error", f"at worst {max(errors):.2f}"
        report(what, statistics.median(errors), at_most=1.5, detail=worst)
    if "--tenfold" in arguments:
        for name, wider in whole_batch(OURS, 200, []).items():
            what = f"ten times the scenarios, {name}"
            report(f"{what}: time", wider.seconds / ours[name].seconds, at_most=11)
            report(f"{what}: peak memory", wider.memory / ours[name].memory, at_most=2)


if __name__ == "__main__":
    main(*sys.argv[1:])
