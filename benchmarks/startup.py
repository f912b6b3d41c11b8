"""Whole commands against the time to import the libraries that they stand on.

    python -m benchmarks.startup [OTHER_MSE]

OTHER_MSE is the `mse` command of an installed release 0.1.0, whose warm run then takes turns too.
"""

import itertools
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measuring import best_seconds, report

MSE = [sys.executable, "-m", "mse"]
IMPORTS = [sys.executable, "-c", "import numba, pandas, pyarrow.parquet, dask"]
CLASS = """
from mse import Procedure

class New(Procedure):
    def initial(self, data, advice):
        advice.sardine_tac = {share} * data.sardine_survey[-1]
        advice.anchovy_tac = {share} * data.anchovy_survey[-1]
"""
WITNESS = """
import time
from mse.engine.simulator import Simulator
from mse.inputs.resolving import resolve_trial

simulator = Simulator(resolve_trial("omp08"))
list(simulator.outcomes(range(1)))  # this loads the kernels
started = time.perf_counter()
simulator.compile()
print(time.perf_counter() - started)
"""


def main(*others):
    with tempfile.TemporaryDirectory() as name:
        measure(Path(name), others)


def measure(folder, others):
    """Every run goes into a new folder, so that none is resumed. Python may keep its bytecode."""
    numbers = itertools.count(1)
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}

    def call(command, cache="cache"):
        settings = environment | {"MSE_CACHE_DIR": str(folder / cache)}
        return subprocess.run(command, env=settings, check=True, capture_output=True, text=True)

    def run(*options, cache="cache", mse=MSE):
        return call([*mse, "run", "--out", folder / f"run{next(numbers)}", *options], cache)

    def new_class():
        (folder / "new.py").write_text(CLASS.format(share=next(numbers) / 1000))
        built_in = ("omp08", "interim-omp13", "omp08-penguin-70", "omp08-penguin-20")
        run(*(f"--procedure={each}" for each in (*built_in, f"{folder / 'new.py'}:New")))

    def kernels_added(job):
        before = set((folder / "cache").glob("*.kernel"))
        job()
        return len(set((folder / "cache").glob("*.kernel")) - before)

    assert "Compiling" in run().stderr
    changed = ("--set", "sardine.survey_bias=0.7", "--procedure", "omp08(beta=0.08)")
    added = map(kernels_added, (run, lambda: run(*changed), new_class))
    print(
        "kernels compiled by a second run: {}, changed parameters: {}, a new class: {}".format(
            *added
        )
    )
    released = [partial(run, cache="released", mse=[each]) for each in others]
    imports, warm, one_class, usage, *before = best_seconds(
        lambda: call(IMPORTS), run, new_class, lambda: call([*MSE, "--help"]), *released
    )
    (cold,) = best_seconds(lambda: run(cache=f"empty{next(numbers)}"), rounds=2)
    print(f"importing the libraries: {imports:.2f} s")
    for label, seconds, target in (
        ("a warm default run", warm, 2.5),
        ("the same with one new class", one_class, 4),
        ("the first ever run", cold, 12),
        ("mse --help", usage, 0.5),
    ):
        report(f"{label}, over that", seconds / imports, at_most=target, detail=f"{seconds:.2f} s")
    for seconds in before:
        report("a warm default run, over the release's", warm / seconds, at_most=1)
    witness = min(float(call([sys.executable, "-c", WITNESS]).stdout) for _ in range(3))
    report("the witness, over a warm default run", witness / warm, at_most=0.1)


if __name__ == "__main__":
    main(*sys.argv[1:])
