"""What gets compiled, seen from separate processes that share a cache."""

import math
import os
import re
import subprocess
import sys

import numpy as np
import pytest

import mse
from mse import Procedure
from mse.compiler import cache
from mse.compiler.machine import assembly
from mse.engine.simulator import Simulator

STUDY = """
import sys
from mse import Candidate, Model, Trial, advised, output, step
from mse.compiler.cache import on_compile
from mse.engine.simulator import Simulator
from rule import Rule

class Pond(Model):
    rate: float = 1.0
    tac = advised("tonnes", "tac")
    taken = output("tonnes", "taken")

    @step("may")
    def fish(self):
        self.taken = self.rate * self.tac

rate, share = map(float, sys.argv[1:])
candidates = (Candidate("rule", Rule(share=share)),)
trial = Trial("pond", "", (Pond(rate=rate),), 1, 2, candidates=candidates)
with on_compile(lambda name: print(name, end=" ")):
    print(Simulator(trial).block([0]).run("rule")["taken"][0, 0])
"""
RULE = """
from mse import Procedure
from other import tonnes

class Rule(Procedure):
    share: float = 1.0

    def initial(self, data, advice):
        advice.tac = tonnes(self.share)
"""
OTHER = "BASE = 100.0\n\ndef tonnes(share):\n    return BASE * share\n"


def test_only_what_changed_is_compiled_and_every_edit_takes_effect(tmp_path):
    for name, text in (("study", STUDY), ("rule", RULE), ("other", OTHER)):
        (tmp_path / f"{name}.py").write_text(text)
    environment = os.environ | {"MSE_CACHE_DIR": str(tmp_path / "cache")}

    def run(*values):
        command = [sys.executable, "-B", str(tmp_path / "study.py"), *values]
        return subprocess.check_output(command, env=environment, text=True).split()

    assert {"Rule.initial", "Pond.fish", "100.0"} <= set(run("1", "1"))
    (tmp_path / "rule.py").write_text("# A comment moves every line.\n" + RULE)
    assert run("2", "3") == ["600.0"]
    (tmp_path / "other.py").write_text(OTHER.replace("100.0", "200.0"))
    assert run("1", "1") == ["Rule.initial", "200.0"]


def test_a_damaged_entry_counts_as_absent(tmp_path, monkeypatch):
    monkeypatch.setenv("MSE_CACHE_DIR", str(tmp_path))
    cache.write("entry", b"machine code")
    assert cache.read("entry") == b"machine code"
    (tmp_path / "entry").write_bytes((tmp_path / "entry").read_bytes()[:-1])
    assert cache.read("entry") is None


def test_a_cache_that_cannot_be_written_is_no_error(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MSE_CACHE_DIR", str(tmp_path / "file" / "cache"))
    cache.write("entry", b"machine code")
    assert cache.read("entry") is None


def test_a_file_edited_after_import_is_not_compiled_in_place_of_the_class(tmp_path, lake):
    file = tmp_path / "stale.py"
    file.write_text("class Old(Procedure):\n def initial(self, d, a):\n  a.tac = 1.0\n")
    namespace = {"Procedure": Procedure}
    exec(compile(file.read_text(), file, "exec"), namespace)
    file.write_text(file.read_text().replace("1.0", "22.0"))
    simulator = Simulator(lake(namespace["Old"]()))
    assert "changed since it was imported" in simulator.compile()[0]
    assert simulator.block([0]).run("Old")["tac"][0, 0] == 1.0


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="reads x86 assembly")
def test_a_users_step_becomes_vector_instructions(lake):
    class Smooth(Procedure):
        def initial(self, data, advice):
            advice.tac = data.survey[-3:].mean() / data.survey[-1]

    (step,) = Simulator(lake(Smooth())).plan.decisions["Smooth"].values()
    assert re.search(r"v?divpd", assembly(step.program))


LEVEL = 1.0


def test_a_global_changed_between_two_runs_of_one_process_takes_effect(simulate, monkeypatch):
    class Level(Procedure):
        def initial(self, data, advice):
            advice.tac = LEVEL

    assert simulate(Level())["tac"][0, 0] == 1.0
    monkeypatch.setitem(globals(), "LEVEL", 2.0)
    assert simulate(Level())["tac"][0, 0] == 2.0


def test_a_class_given_with_python_dash_c_has_source_to_compile():
    command = """from mse.compiler.source import definition
def typed(): pass
print(definition(typed).name)"""
    assert subprocess.check_output([sys.executable, "-c", command], text=True) == "typed\n"


def test_work_that_no_advice_affects_is_done_once_for_all_candidates(lake):
    class Counted(mse.Model):
        biomass = mse.reads("tonnes")
        count = mse.output("tonnes", "count")
        error = mse.normal()

        @mse.step("december")
        def observe(self):
            self.count = math.log(self.biomass[-1]) * math.exp(0.3 * self.error)

    class Nothing(mse.Procedure):
        def initial(self, data, advice):
            advice.tac = 0

    simulator = Simulator(lake(Nothing(), models=(*lake(Nothing()).models, Counted())))
    program = next(step.program for step in simulator.plan.steps if step.name == "observe")
    left, ahead = ({each[0] for each in part.code} for part in (program, program.ahead))
    assert (left & {"exp", "log"}, ahead & {"exp", "log"}) == ({"log"}, {"exp"})
    errors = np.linspace(-2, 2, 6 * 20).reshape(6, 20)
    paths = simulator.block(range(20), {"counted.error": errors}).run("Nothing")
    np.testing.assert_allclose(paths["count"], np.log(paths["biomass"]) * np.exp(0.3 * errors))
