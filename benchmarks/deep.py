"""What one more replicate of the default trial costs, with its statistics and its Parquet.

    python -m benchmarks.deep [OTHER_MSE]

OTHER_MSE is the `mse` command of an installed release 0.1.0, which then takes turns with this one.
The cost is the difference in CPU seconds between two sizes of whole run, so start-up is left out.
"""

import sys
import tempfile

from benchmarks.measuring import report
from benchmarks.wide import OURS, used

FEW, MANY, ROUNDS = 160_000, 640_000, 3


def seconds(mse: list[str], replicates: int) -> float:
    with tempfile.TemporaryDirectory() as out:
        return used(*mse, "run", "--replicates", str(replicates), "--out", out).seconds


def main(*others: str) -> None:
    commands = [OURS, *([each] for each in others)]
    for each in commands:
        seconds(each, 20_000)
    rounds = [[(seconds(c, FEW), seconds(c, MANY)) for c in commands] for _ in range(ROUNDS)]
    ours, *theirs = (
        (min(many for _, many in own) - min(few for few, _ in own)) / (MANY - FEW) * 1e6
        for own in zip(*rounds, strict=True)
    )
    print(f"one more replicate of five candidates: {ours:.1f} microseconds of CPU", flush=True)
    for cost in theirs:
        report("the same, times cheaper", cost / ours, at_least=1.5, detail=f"against {cost:.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
