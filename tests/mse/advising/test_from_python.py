"""What the command line does, from Python and in Python's terms."""

import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import mse
from mse.cli.main import main


class Inverse(mse.Procedure):
    def initial(self, data, advice):
        advice.sardine_tac = 1e9 / data.sardine_survey[-1]
        advice.anchovy_tac = 0.0


def test_the_version_is_the_installed_one():
    assert mse.__version__ == version("benguela-mse")


def test_check_returns_what_fails():
    assert not mse.check("omp08").problems
    answer = mse.check(Inverse)
    assert answer.table.set_index("case").loc["all zero", "result"] == "FAILS"
    assert "all zero" in answer.problems[0]
    assert "cases fail" in str(answer)


def test_check_takes_the_size_of_a_series_with_no_history_from_the_models(tmp_path):
    class Tenth(mse.Procedure):
        def initial(self, data, advice):
            advice.stock_tac = 0.1 * data.stock_survey[-1]

    (tmp_path / "trial.toml").write_text(
        """
        first_year = 2026
        last_year = 2030
        [[models]]
        model = "age-structured"
        [models.set]
        age = [1, 2]
        natural_mortality = [0.6931471805599453, 0.6931471805599453]
        weight = [0.001, 0.001]
        maturity = [1, 1]
        selectivity = [1, 1]
        unfished_recruitment = 1e6
        """
    )
    table = mse.check(Tenth, tmp_path / "trial.toml").table.set_index("case")
    # Half survive each year, so the unfished stock is two million fish of a kilogram.
    assert table.loc["usual values", "stock_tac"] == "200"


def test_advise_gives_a_table(tmp_path):
    (tmp_path / "data.csv").write_text("year,sardine_survey\n2011,500000\n")
    answer = mse.advise(Inverse, tmp_path / "data.csv", 2012)
    assert answer.table.set_index("quantity").loc["sardine_tac", "value"] == 2000
    with pytest.raises(mse.MseError, match="since=2013 is after year=2012"):
        mse.advise(Inverse, tmp_path / "data.csv", 2012, since=2013)


def test_results_print_and_explain_and_a_mistake_is_in_the_readers_terms(tmp_path, capsys):
    results = mse.run("omp08", "omp08", replicates=4, out=tmp_path)
    with pytest.raises(SystemExit):
        main(["table", str(tmp_path)])
    assert str(results).splitlines()[:8] == capsys.readouterr().out.splitlines()[:8]
    assert set(mse.explain(results, replicate=3, years=2010).table.year) == {2010}

    with pytest.raises(mse.MseError, match="add overwrite=True") as mistake:
        mse.run("omp08", "omp08", replicates=4, seed=2, out=tmp_path)
    assert mistake.value._render_traceback_() == [f"MseError: {mistake.value}"]
    with pytest.raises(SystemExit):
        main(["run", "--replicates", "4", "--seed", "2", "--out", str(tmp_path)])
    assert "add --overwrite" in capsys.readouterr().err


@pytest.mark.slow
def test_a_type_checker_follows_the_starter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MYPYPATH", str(Path(mse.__file__).parents[1]))
    with pytest.raises(SystemExit):
        main(["new", "rule.py"])
    with Path("rule.py").open("a") as file:
        file.write("\ndef f(data: Data) -> None:\n    reveal_type(data.sardine_survey)\n")
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "rule.py"]
    checked = subprocess.run(command, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
    assert "numpy.ndarray" in checked.stdout
