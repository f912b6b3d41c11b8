"""The default trial's speed rests on vector instructions, which a small edit can silently lose."""

import re
from dataclasses import replace

from mse.compiler.program import generated, load
from mse.engine.simulator import Simulator
from mse.inputs.resolving import resolve_trial


def test_a_wrapped_revision_is_vectorised(tmp_path, monkeypatch):
    monkeypatch.setenv("MSE_CACHE_DIR", str(tmp_path))  # code from the cache cannot be inspected
    plan = Simulator(resolve_trial("omp08", ["omp08-penguin-70"])).plan
    program = plan.decisions["omp08-penguin-70"]["revised"].program
    program = replace(program, source=program.source + "# compiled afresh\n")
    load(program)
    kernel = generated(program.source, "")
    assert re.search(r"= fmul <\d+ x double>", kernel.inspect_llvm(kernel.signatures[0]))
