"""`mse fit two-colonies` and `mse fit four-colonies`, from a user's table to a run."""

import pandas as pd
import pytest
from typer.testing import CliRunner

import mse
from mse.engine import Simulator
from mse.fitting import posterior, sampler
from mse.inputs.resolving import resolve_trial
from operating_models.colonies.records import historical_counts
from operating_models.colonies.variants import parameters_of
from trials.commands.fit import command


@pytest.fixture
def hasty(monkeypatch):
    """Short chains that pass for converged, to test what is written and not the sampler."""
    monkeypatch.setattr(sampler, "WARM_UP", ())
    monkeypatch.setattr(sampler, "MOST_LEAPS", 2)
    monkeypatch.setattr(posterior, "_converged", lambda diagnostics: True)


def fit(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)


def test_a_users_counts_lead_to_a_trial_of_the_variant_that_was_fitted(tmp_path, hasty):
    counts = pd.DataFrame(historical_counts()).sort_index()
    counts["robben_moult_count"] *= 1.25
    counts.to_excel(tmp_path / "counts.xlsx", index_label="Year")
    options = ["--variant", "breeding-at-3", "--set", "dassen.survival_slope=0", "--iterations", 20]
    out = tmp_path / "fit"
    result = fit("two-colonies", "--data", tmp_path / "counts.xlsx", "--out", out, *options)
    assert "from 97 parameters" in " ".join(result.output.split())

    trial = resolve_trial(str(out / "trial.toml"))
    values = parameters_of(trial.models_in(trial.scenario()))
    assert len(trial.scenarios) == 1
    assert not Simulator(trial).plan.cautions()
    assert len(values["robben.numbers_at_start"].value) == 3
    assert trial.history["robben_moult_count"][2003] == 1.25 * 17_424
    assert "dassen.survival_slope" not in trial.draws[0].columns

    results = mse.run(trial, ["omp08"], replicates=50, out=tmp_path / "run")
    first = results.trajectories.query("year == 2008")["robben_pairs"]
    assert first.nunique() > 10
    assert 2234 / 2 < first.median() < 2234 * 2


@pytest.mark.slow
def test_the_four_colony_chains_converge(tmp_path):
    result = fit("four-colonies", "--variant", "stage-1", "--out", tmp_path)
    assert result.exit_code == 0
    trial = resolve_trial(str(tmp_path / "trial.toml"))
    assert parameters_of(trial.models)["robben.mortality_slope"].value == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["two-colonies", "--variant", "refited"], "did you mean refitted"),
        (["four-colonies", "--trial", "two-colonies"], "extends four-colonies"),
    ],
)
def test_mistakes_are_refused_before_any_fitting(arguments, message):
    with pytest.raises(mse.MseError, match=message):
        fit(*arguments)
