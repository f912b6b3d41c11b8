"""What one more replicate costs, with its statistics and its Parquet.

    python -m benchmarks.deep [OTHER_MSE]

OTHER_MSE is the `mse` command of an installed release 0.1.0, which then takes turns with this one.
The cost is the difference in CPU seconds between two sizes of whole run, so start-up is left out.
A plain Python rule runs in a process of its own, so for that it is the difference in elapsed time.
"""

import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import report
from benchmarks.wide import OURS, used
from mse.compiler.machine import vector_bits

ROUNDS = 2
PLAIN = """
from mse import Procedure

class Plain(Procedure):
    def initial(self, data, advice):
        advice.sardine_tac = advice.anchovy_tac = float(str(0.1 * data.sardine_survey[-1]))
"""


def compare(what: str, options: list[str], sizes: tuple[int, int], target: float, others) -> None:
    def seconds(mse: list[str], replicates: int) -> float:
        with tempfile.TemporaryDirectory() as out:
            given = (*options, "--replicates", str(replicates), "--workers", "1", "--out", out)
            started, usage = time.perf_counter(), used(*mse, "run", *given)
            return time.perf_counter() - started if "--procedure" in options else usage.seconds

    commands = [OURS, *([each] for each in others)]
    for each in commands:
        seconds(each, sizes[0])
    rounds = [[[seconds(c, n) for n in sizes] for c in commands] for _ in range(ROUNDS)]
    ours, *theirs = (
        (min(many for _, many in own) - min(few for few, _ in own)) / (sizes[1] - sizes[0]) * 1e6
        for own in zip(*rounds, strict=True)
    )
    print(f"one more replicate of {what}: {ours:.1f} microseconds", flush=True)
    for cost in theirs:
        report("  times cheaper", cost / ours, at_least=target, detail=f"against {cost:.1f}")


def main(*others: str) -> None:
    compare("the default trial", [], (80_000, 400_000), 1.5, others)
    if vector_bits() == 256:
        compare("pressures", ["pressures"], (2_000, 22_000), 2, others)
    with tempfile.TemporaryDirectory() as folder:
        (rule := Path(folder, "plain.py")).write_text(PLAIN, encoding="utf-8")
        options = ["--procedure", f"{rule}:Plain"]
        compare(
            "a one-line rule in plain Python, for 20 years", options, (1_000, 25_000), 5, others
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
