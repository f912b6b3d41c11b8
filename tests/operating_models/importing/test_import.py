"""From an assessment's files to a trial whose replay gives the assessment's own results."""

from dataclasses import replace

import pandas as pd
import pytest

from mse import MseError, Stepper
from mse.inputs import resolve_trial
from operating_models.importing import import_assessment


def agree(table, name, rel, expected=None):
    expected = table[name] if expected is None else expected
    assert table[f"our_{name}"].tolist() == pytest.approx(expected.tolist(), rel=rel)


def our_msy(folder):
    stepper = Stepper(resolve_trial(folder / "trial.toml"), replicates=1)
    stepper.advance()
    return stepper.paths()["stock_msy"][0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("fleets", [1, 2])
def test_a_reports_past_forecast_and_msy_are_replayed(write_report, tmp_path, fleets):
    path = write_report(fleets=fleets)
    table = import_assessment(path, tmp_path / "out").table
    assert table["year"].tolist() == list(range(2001, 2012))
    for name in ("spawning_biomass", "catch", "discards"):
        agree(table, name, 1e-5)
    theirs = float(path.read_text().partition("Dead_Catch_MSY")[2].split()[0])
    assert our_msy(tmp_path / "out") == pytest.approx(theirs, rel=1e-4)
    assert resolve_trial(tmp_path / "out" / "trial.toml").first_year == 2009


@pytest.mark.slow
def test_an_flstocks_catch_and_discards_are_replayed(write_flr, tmp_path):
    table = import_assessment(write_flr("stock.RData"), tmp_path / "out").table
    for name in ("spawning_biomass", "catch", "discards"):
        agree(table, name, 1e-8)


def test_files_that_do_not_give_the_reported_ssb_are_refused(lowestoft, tmp_path):
    (lowestoft / "summary.csv").write_text("Year,SSB\n2001,183396\n2002,184765\n")
    agree(import_assessment(lowestoft, tmp_path / "right").table[:2], "spawning_biomass", 1e-5)
    with pytest.raises(MseError, match="not an empty folder"):
        import_assessment(lowestoft, tmp_path / "right")
    assert (tmp_path / "right" / "trial.toml").exists()
    (lowestoft / "summary.csv").write_text("Year,SSB\n2001,183396\n2002,170000\n")
    with pytest.raises(MseError, match=r"up to 8\.7% from the one it reports"):
        import_assessment(lowestoft, tmp_path / "wrong")
    assert not (tmp_path / "wrong").exists()


def test_fitted_numbers_in_another_unit_than_the_catches_are_refused(lowestoft, tmp_path):
    (1000 * pd.read_csv(lowestoft / "n.csv", index_col=0)).to_csv(lowestoft / "n.csv")
    with pytest.raises(MseError, match="imply 1,000 times the catches"):
        import_assessment(lowestoft, tmp_path / "out")


@pytest.mark.slow
def test_a_survey_goes_on_from_its_real_past_on_the_same_scale(write_report, tmp_path):
    """The report's survey is exact, and made in even years."""
    path = write_report()
    import_assessment(path, tmp_path / "out")
    real = pd.read_csv(tmp_path / "out" / "indices.csv", index_col="year")["acoustic_index"]
    trial = resolve_trial(tmp_path / "out" / "trial.toml")
    assert dict(trial.history["acoustic_index"]) == pytest.approx(real.to_dict())
    stepper = Stepper(replace(trial, history={}, real_series=(), first_year=2001), replicates=1)
    for _ in range(8):
        stepper.advance()
    simulated = stepper.paths()["acoustic_index"][:, 0]
    assert simulated[1::2] == pytest.approx(real, rel=1e-5)
    assert pd.isna(simulated[::2]).all()


@pytest.mark.slow
def test_stock_synthesis_own_forecast_and_msy(shared_data, tmp_path):
    folder = shared_data / "ss3_simple_small"
    known = pd.read_csv(folder / "known_answers.csv", index_col="name")["value"]
    answer = import_assessment(folder / "Report.sso", tmp_path)
    table, depletion = answer.table, known["SSB_2022"] / known["SSB_Virgin"]
    assert any(note.startswith(f"SSB ends at {depletion:.1%}") for note in answer.notes)
    agree(table, "spawning_biomass", 1e-5, known[[f"SSB_{year}" for year in range(2011, 2033)]])
    assert our_msy(tmp_path) == pytest.approx(known["Dead_Catch_MSY"], rel=1e-5)


@pytest.mark.slow
def test_north_sea_plaice(shared_data, tmp_path):
    folder = shared_data / "flcore_ple4"
    known = pd.read_csv(folder / "known_summary.csv")
    indices = [folder / "ple4.index.RData"]
    table = import_assessment(folder / "ple4.RData", tmp_path, indices=indices).table
    agree(table, "spawning_biomass", 1e-9, known["ssb_computed"])
    agree(table, "catch", 1e-5, known["catch_stored"])  # its F has six figures
    agree(table, "discards", 1e-5, known["discards_stored"])


@pytest.mark.slow
def test_north_sea_cod(shared_data, tmp_path):
    known = pd.read_csv(shared_data / "sam_nscod" / "known_summary.csv")["ssb"]
    table = import_assessment(shared_data / "sam_nscod", tmp_path).table
    agree(table, "spawning_biomass", 1e-9, known[:-1])
    stepper = Stepper(resolve_trial(tmp_path / "trial.toml"), replicates=1)
    stepper.advance()
    assert stepper.paths()["stock_spawning_biomass"][0, 0] == pytest.approx(known.iloc[-1], 1e-9)
