import numpy as np
import pandas as pd
import pytest

from mse.errors import MseError
from operating_models.data import table
from trials.closures.estimates import fishing_effect
from trials.closures.user_records import read_records


def test_the_chick_survival_file_is_analysed_as_it_is(shared_data):
    path = shared_data / "closure_CS_annual_mean.csv"
    effects = fishing_effect(year_effect="fixed", data=path).effects
    # With two islands, fixed years are the same as regressing the yearly difference.
    wide = pd.read_csv(path).pivot(index="Year", columns="Island")
    is_open = (wide["Closure"] == "O").astype(float)
    x = np.c_[np.ones(len(wide)), is_open["D"], -is_open["R"]]
    slopes, squares = np.linalg.lstsq(x, np.log(wide["Surv"]["D"] / wide["Surv"]["R"]))[:2]
    errors = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * squares / (len(x) - 3))
    assert list(effects) == ["dassen", "robben"]
    assert [term.estimate for term in effects.values()] == pytest.approx(slopes[1:])
    assert [term.se for term in effects.values()] == pytest.approx(errors[1:])


def test_a_users_copy_of_the_fledging_table_gives_table_3_4(tmp_path):
    rows = pd.DataFrame(table("penguin_responses")).query("response == 'fledging'")
    rows = rows.drop(columns="response").rename(columns={"value": "Chicks"})
    rows["island"] = rows["island"].str.title() + " Island"
    rows.to_csv(path := tmp_path / "mine.csv", index=False)
    terms = fishing_effect("fledging", "anchovy", 20, "november", data=path).terms
    assert [term.estimate for term in terms.values()] == pytest.approx(
        [-0.199, -0.011, 0.032], abs=5e-4
    )


def test_blank_responses_are_left_out_with_a_note(write_table):
    path = write_table("year,island,closed,mass\n2001,a,1,2.0\n2002,a,0,NA\n2003,a,0,2.5")
    (records,) = read_records(path)
    assert records.rows["open"].tolist() == [0, 1]
    assert "Rows with no mass are left out: 3." in records.notes


def test_both_pairs_in_one_file_are_analysed_apart(write_table):
    lines = [f"2001,{island},O,40" for island in ("Robben", "St. Croix", "Dassen", "Bird")]
    records = read_records(write_table("\n".join(["year,island,closure,path", *lines])))
    assert [each.islands for each in records] == [("dassen", "robben"), ("st_croix", "bird")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,island,closure,fledging\n2001,a,X,0.5", "row 2: 'X' says neither open nor closed"),
        ("year,island,closure,fledging\n2001,a,O,0", "row 2, column fledging: the log scale"),
        ("year,island,closure,nests\n2001,a,O,85", "above 0 and below 1, not 85"),
        ("year,island,closure,fledging\n2001,a,O,1\n2001,A,C,2", "a in 2001 is given twice"),
        ("year,island,fledging\n2001,dyer,0.5", "no catches are published for dyer"),
        ("year,island,closure,mass,length\n2001,a,O,1,2", "say which of mass, length"),
        ("year,island,closure\n2001,a,O", "no column of numbers"),
        ("year,island,catch,fledging\n2001,a,,0.5\n2002,a,5,0.6", "no total catch .* for 2001"),
        ("year,island,fledging\n2012,robben,0.5\n2013,robben,0.6", "no total catch .* for 2013"),
    ],
)
def test_bad_files_are_refused_with_the_place_and_the_cause(write_table, text, message):
    with pytest.raises(MseError, match=message):
        fishing_effect(None, "total", 20, "fixed", data=write_table(text))
