"""Parameters given as a range or a distribution."""

import numpy as np
import pytest

from mse import MseError
from mse.engine.draws import chosen_rows
from mse.inputs import resolve_trial

STOCK = """
first_year = 1
last_year = 2
[[models]]
model = "age-structured"
[models.set]
age = [1, 2]
natural_mortality = [0.2, 0.2]
weight = [1, 2]
maturity = [0, 1]
selectivity = [1, 1]
unfished_recruitment = 100
"""


def tables(tmp_path, text):
    (tmp_path / "trial.toml").write_text(STOCK + text)
    trial = resolve_trial(tmp_path / "trial.toml")
    return trial.draws_in(trial.scenarios[-1])


@pytest.mark.parametrize(
    ("given", "mean", "sd"),
    [
        ("[0.2, 0.8]", 0.5, 0.6 / 12**0.5),
        ("{ normal = [1, 0.1] }", 1, 0.1),
        ("{ normal = [0, 0.5], within = [0, 3] }", 0.5 * (2 / np.pi) ** 0.5, 0.30141),
        ("{ lognormal = [0.5, 0.2] }", 0.5 * np.exp(0.02), 0.10305),
        ("{ beta = [2, 3] }", 0.4, 0.2),
        ("{ triangular = [0, 0, 3] }", 1, 0.5**0.5),
    ],
)
def test_each_distribution_has_its_moments(tmp_path, given, mean, sd):
    (table,) = tables(tmp_path, f"[distributions]\nstock.recruitment_sd = {given}")
    values = table.columns["stock.recruitment_sd"]
    assert (values.mean(), values.std()) == pytest.approx((mean, sd), rel=1e-3)


def test_parameters_are_drawn_apart_and_a_level_beats_the_file(tmp_path):
    mortality, steepness = tables(
        tmp_path,
        "[distributions]\nstock.natural_mortality = [0.1, 0.3]\nstock.steepness = [0.3, 0.4]\n"
        "[factors.h]\nhigh = { distributions.stock.steepness = [0.8, 0.9] }",
    )
    assert steepness.columns["stock.steepness"].min() > 0.8
    assert mortality.columns["stock.natural_mortality"].shape == (10_000, 2)
    rows = [chosen_rows(each.name, 10_000, 1, np.arange(5000)) for each in (mortality, steepness)]
    assert abs(np.corrcoef(rows)[0, 1]) < 0.05


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("stock.steepnes = [0.5, 0.9]", "did you mean stock.steepness"),
        ("stock.steepness = [0.9, 0.5]", "a range must rise"),
        ("stock.steepness = 0.5", r"needs the numbers \[low, high\]"),
        ("stock.steepness = { normal = [0.8, 0.1] }", "at most 1.*within"),
        ("stock.steepness = { normal = [0.8, 0] }", "has no values"),
        ("stock.steepness = { nromal = [0.8, 0.1] }", "did you mean normal"),
        ("stock.steepness = { within = [0.5, 0.9] }", "give one distribution"),
        ("stock.weight = [1, 2]", "one number throughout"),
        ("stock.fishing = [1, 2]", "takes fractions"),
        ("stock.steepness = [0.5, 0.9]\n[set]\nstock.steepness = 0.6", "both set and"),
    ],
)
def test_an_impossible_distribution_is_refused(tmp_path, given, message):
    with pytest.raises(MseError, match=message):
        tables(tmp_path, f"[distributions]\n{given}")
