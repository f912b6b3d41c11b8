"""A stock of 16 ages under ten TAC rules, for 20 past and 40 managed years.

    python -m benchmarks.general_stock [OTHER_MSE]

OTHER_MSE is the `mse` command of an installed release 0.1.0, which then runs the same file (and
takes two minutes over it). Times are CPU seconds of whole commands, with statistics and storage.
The cost of more replicates is that of a large run less that of a small one.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import report
from benchmarks.wide import OURS, used
from mse.compiler.machine import vector_bits

FEW, MANY, ROUNDS = 1_000, 21_000, 2
TRIAL = f"""
start_year = 2006
first_year = 2026
last_year = 2065

[[candidates]]
procedure = "constant-catch"
grid.tac = [20e3, 25e3, 30e3, 35e3, 40e3]

[[candidates]]
procedure = "index-rule(reference_years=5)"
grid.tac = [25e3, 30e3, 35e3, 40e3, 45e3]

[[models]]
model = "age-structured"
table = "at_age.csv"

[models.set]
unfished_recruitment = 100e6
steepness = 0.75
recruitment_sd = 0.6
recruitment_correlation = 0.4
survey_sd = 0.2
implementation_sd = 0.1
past_f = {np.linspace(0.02, 0.25, 20).round(3).tolist()}
"""


def write_trial(folder: Path) -> Path:
    age = np.arange(16)
    at_age = {
        "age": age,
        "natural_mortality": 0.2,
        "weight (kg)": 5 * (1 - np.exp(-0.2 * (age + 0.5))) ** 3,
        "maturity": (age > 0) / (1 + np.exp(6 - 1.5 * age)),
        "selectivity": 1 / (1 + np.exp(4.5 - 1.5 * age)),
    }
    pd.DataFrame(at_age).to_csv(folder / "at_age.csv", index=False)
    (folder / "trial.toml").write_text(TRIAL, encoding="utf-8")
    return folder / "trial.toml"


def seconds(mse: list[str], trial: Path, replicates: int, out: Path) -> float:
    shutil.rmtree(out, ignore_errors=True)  # a finished run would not be done again
    return used(*mse, "run", trial, "--replicates", str(replicates), "--out", out).seconds


def largest_difference(folders: list[Path]) -> float:
    """Between two runs, in the statistics that both have, as a share of each."""
    keys = ["procedure", "scenario", "statistic"]
    tables = [pd.read_parquet(each / "summary.parquet").set_index(keys) for each in folders]
    ours, theirs = tables[0]["value"].align(tables[1]["value"], join="right")
    return float(((ours - theirs).abs() / theirs.abs().clip(lower=1e-3)).max(skipna=False))


def main(other: str | None = None) -> None:
    commands = [OURS, [other]] if other else [OURS]
    best = np.full((len(commands), 2), np.inf)
    with tempfile.TemporaryDirectory() as scratch:
        trial = write_trial(Path(scratch))
        folders = [Path(scratch, f"run-{each}") for each in range(len(commands))]
        for replicates in (FEW, *(FEW, MANY) * ROUNDS):  # the first run compiles
            for number, mse in enumerate(commands):
                place = number, int(replicates == MANY)
                best[place] = min(best[place], seconds(mse, trial, replicates, folders[number]))
        more = (best[:, 1] - best[:, 0]) / (MANY - FEW) * 1e6
        print(f"{vector_bits()}-bit vectors: {more[0]:.0f} microseconds for each more replicate")
        if not other:
            return
        worst = largest_difference(folders)
    assert worst < 1e-6, worst
    print(f"largest relative difference from the release: {worst:.1e}")
    report("more replicates, times faster", more[1] / more[0], at_least=5)
    for replicates, (ours, theirs) in zip((FEW, MANY), best.T, strict=True):
        print(f"the whole run of {replicates:,}: {ours:.1f} against {theirs:.1f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
