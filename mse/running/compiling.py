"""Load or compile a batch's kernels, and tell the user what they should know of them."""

from mse.compiler import cache
from mse.notices import notice
from mse.running.batch import Batch


def compile_aloud(batch: Batch) -> bool:
    """Load or compile every kernel, saying why if there is a wait. Is any left as plain Python?"""
    compiled: list[str] = []

    def announce(kernel: str) -> None:
        if not compiled:
            notice("Compiling new code to machine code. It is kept, so later runs start at once.")
        compiled.append(kernel)

    notices: dict[str, None] = {}
    with cache.on_compile(announce):
        for scenario in range(len(batch.trial.scenarios)):
            notices |= dict.fromkeys(batch.simulator(scenario).compile())
    plans = (batch.simulator(each).plan for each in range(len(batch.trial.scenarios)))
    cautions = (*batch.trial.cautions, *(line for plan in plans for line in plan.cautions()))
    for line in notices | dict.fromkeys(cautions):
        notice(line)
    return bool(notices)
