"""Load or compile a batch's kernels, and tell the user what they should know of them."""

from mse.compiler import cache
from mse.notices import notice, progress
from mse.running.batch import Batch


def compile_aloud(batch: Batch) -> bool:
    """Load or compile every kernel, saying why if there is a wait. Is any left as plain Python?"""
    compiled: list[str] = []

    def announce(kernel: str) -> None:
        if not compiled:
            notice("Compiling new code to machine code. It is kept, so later runs start at once.")
        compiled.append(kernel)

    obstacles: dict[str, None] = {}
    cautions = dict.fromkeys(batch.trial.cautions)
    with (
        cache.on_compile(announce),
        progress("checks of scenarios", len(batch.trial.scenarios)) as advance,
    ):
        for simulator in batch.checked():
            obstacles |= dict.fromkeys(batch.compile(simulator))
            cautions |= dict.fromkeys(simulator.plan.cautions())
            advance(1)
    for line in obstacles | cautions:
        notice(line)
    return bool(obstacles)
