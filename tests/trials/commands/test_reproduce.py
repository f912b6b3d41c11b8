import io
from pathlib import Path

import pandas as pd
import pytest

from mse.cli.main import main
from trials.published import omp13
from trials.published.check import Check
from trials.published.verdicts import TOPICS

CHECKS = [
    Check("Table 1", "near", 1.0, 1.05, 0.1, reason="not needed"),
    Check("Table 1", "fitted", 1.0, 1.0, 0.1, calibrated=True),
    Check("Table 2", "fitted but far", 1.0, 1.2, 0.1, calibrated=True, reason="The data differ."),
]


def reproduce(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main(["reproduce", *arguments])
    return ended.value.code, capsys.readouterr()


def test_each_figure_gets_the_verdict_that_its_numbers_earn(capsys, monkeypatch):
    monkeypatch.setattr(omp13, "checks", lambda pool: CHECKS)
    status, printed = reproduce(capsys, "omp13", "--format", "markdown")
    assert status == 0
    assert "| omp13 | 1 | 1 | 1 |" in printed.out
    assert "| fitted but far | 1 | 1.2 | 0.1 | not reproduced (1) |" in printed.out
    assert "1. The data differ." in printed.out
    assert "not needed" not in printed.out


@pytest.mark.parametrize("ours", [2.0, float("nan")])
def test_a_miss_without_a_reason_is_an_error(capsys, monkeypatch, ours):
    monkeypatch.setattr(omp13, "checks", lambda pool: [Check("Table 3", "odd", 1.0, ours, 0.1)])
    status, printed = reproduce(capsys, "omp13")
    assert status == 1
    assert "odd is missed" in printed.err


def test_an_unknown_topic_is_refused_before_any_work(capsys):
    status, printed = reproduce(capsys, "omp13", "robin")
    assert (status, printed.err) == (1, "Error: robin is not a topic; did you mean robben?\n")


@pytest.mark.slow
def test_nothing_is_missed_that_the_validation_page_does_not_admit(capsys):
    status, printed = reproduce(capsys, "--format", "csv")
    assert status == 0
    table = pd.read_csv(io.StringIO(printed.out))
    assert set(table["topic"]) == set(TOPICS)
    page = (Path(__file__).parents[3] / "docs" / "validation.md").read_text()
    # Medians from Markov chains differ between machines.
    missed = table.query("verdict == 'not reproduced' and not source.str.endswith('Table 4.3')")
    admitted = [line for line in page.splitlines() if "| not reproduced (" in line]
    for figure in missed["figure"]:
        assert any(f"| {figure.partition(': is the')[0]}" in line for line in admitted), figure
