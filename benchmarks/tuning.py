"""What tuning costs beside a default run, and whether it is as precise as it says.

python -m benchmarks.tuning [cost | seeds]
"""

import itertools
import logging
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import mse
from benchmarks.measuring import best_seconds, report
from mse.inputs import resolve_trial
from mse.running import evaluate
from procedures import OMP08

RULE = """
from mse import Procedure

class Share(Procedure):
    share: float = 0.1

    def initial(self, data, advice):
        advice.sardine_tac = self.share * max(0.0, data.sardine_survey[-1] - 300_000)
        advice.anchovy_tac = 0.15 * data.anchovy_survey[-1]
"""
FIVE = (
    "omp08(beta=tune)",
    "interim-omp13(beta=tune)",
    "omp08-penguin-70(inner.beta=tune)",
    "omp08-penguin-20(inner.beta=tune)",
    "rule.py:Share(share=tune)",
)
RISK, SEEDS, CHECKING_REPLICATES = 0.22, 20, 600_000


def cost(folder):
    """Every run goes into a new folder, so that none is resumed."""
    (folder / "rule.py").write_text(RULE)
    numbers, processor = itertools.count(), {}

    def call(name, *commands):
        before = os.times()
        for arguments in commands:
            command = [sys.executable, "-m", "mse", *arguments]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
        used = sum(os.times()[2:4]) - sum(before[2:4])
        processor[name] = min(used, processor.get(name, used))

    def five():
        out, rules = f"run{next(numbers)}", (f"--procedure={each}" for each in FIVE)
        call("five", ["run", *rules, "--target=sardine_risk=0.18", "--out", out], ["report", out])

    def default():
        call("default", ["run", "--out", f"run{next(numbers)}"])

    warm, tuned = best_seconds(default, five, rounds=3)
    detail = (
        f"{tuned:.1f} s and {warm:.1f} s; {processor['five'] / processor['default']:.1f} by CPU"
    )
    report("tuning five rules and reporting, in warm runs", tuned / warm, at_most=10, detail=detail)


def seeds():
    """The true risk at each tuned value is read off a parabola through three very long runs."""
    logging.getLogger("mse").setLevel(logging.ERROR)
    tunings = [
        mse.tune("omp08", "omp08", "beta", {"sardine_risk": RISK}, seed=2 * seed)
        for seed in range(SEEDS)
    ]
    values = np.array([each.value for each in tunings])
    betas = np.linspace(values.min() - 0.001, values.max() + 0.001, 3)
    trial = resolve_trial("omp08", [OMP08(beta=each) for each in betas], CHECKING_REPLICATES, 999)
    risk = tuple(each for each in trial.statistics if each.name == "sardine_risk")
    summary = evaluate(replace(trial, statistics=risk))[1:]
    true = np.polyval(np.polyfit(betas, summary["value"], 2), values)
    within = abs(true - RISK) <= [each.tolerance for each in tunings]
    simulated = np.mean([each.tried["replicates"].sum() for each in tunings])
    detail = (
        f"true risks {true.min():.4f} to {true.max():.4f} (±{summary['se'].max():.4f}); "
        f"widest tolerance stated {max(each.tolerance for each in tunings)}; "
        f"{simulated:,.0f} simulations for each"
    )
    name = f"share of {SEEDS} seeds whose true risk is within the stated tolerance of {RISK}"
    report(name, within.mean(), at_least=0.9, detail=detail)


if __name__ == "__main__":
    if "seeds" not in sys.argv:
        with tempfile.TemporaryDirectory() as name:
            cost(Path(name))
    if "cost" not in sys.argv:
        seeds()
