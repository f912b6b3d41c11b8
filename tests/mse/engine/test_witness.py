"""A fault that is planted in the compiler is caught, and its step runs as plain Python."""

import json
import operator

import numpy as np
import pytest

import mse
from mse import Procedure
from mse.compiler import arithmetic
from mse.engine import steps
from mse.engine.simulator import Simulator


@pytest.fixture
def plant(monkeypatch):
    monkeypatch.setattr(steps, "_TRANSLATIONS", {})
    yield lambda table, key, wrong: monkeypatch.setitem(table, key, wrong)
    steps.DISTRUSTED.clear()


class Capped(Procedure):
    def initial(self, data, advice):
        tac = 0.1 * data.survey[-1]
        advice.tac = 52 if tac >= 52 else tac


class Floored(Procedure):
    """Only an empty sea tells `>=` from `>`."""

    def initial(self, data, advice):
        advice.tac = 10 if data.survey[-1] >= 0 else 20


def test_a_run_gives_pythons_numbers_names_the_line_and_records_it(
    plant, lake, by_hand, tmp_path, capsys
):
    plant(arithmetic._ORDER, operator.ge, ("<", 1))
    measured = (mse.Statistic("tac", lambda paths: paths["tac"][-1]),)
    trial = lake(Capped(), statistics=measured, replicates=20)
    results = mse.run(trial, out=tmp_path / "run")
    said = capsys.readouterr().err
    assert "Capped runs as plain Python" in said
    assert f"line {Capped.initial.__code__.co_firstlineno + 2}: advice.tac = 52" in said
    first = results.trajectories.query("procedure == 'Capped' and replicate == 0")
    np.testing.assert_allclose(first["tac"], by_hand(Capped(), first["survey"]))
    record = json.loads((tmp_path / "run" / "manifest.json").read_text())["witness"]
    assert len(record["disagreements"]) == 1
    assert record["comparisons"] > record["steps"] > 1


def test_models_are_witnessed_too(plant, lake):
    plant(arithmetic._SIMPLE, operator.sub, "+")
    (notice,) = Simulator(lake(Floored())).compile()
    assert notice.startswith("lake runs as plain Python")
    assert "self.fish = max(1.0" in notice


def test_a_check_witnesses_its_extreme_cases(plant, lake, capsys):
    plant(arithmetic._ORDER, operator.ge, ("<", -1))
    assert Simulator(lake(Floored())).compile() == []
    answer = mse.check(Floored, lake(Floored()))
    assert "advice.tac is 10 in Python, but 20 compiled" in capsys.readouterr().err
    assert set(answer.table["tac"]) == {"10"}
