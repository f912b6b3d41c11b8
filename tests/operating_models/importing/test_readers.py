"""Each format to an assessment, and what each refuses. Nothing here runs the stock."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest

from mse import MseError
from mse.inputs import read_table
from operating_models.importing import import_assessment
from operating_models.importing.conditioning import fit_index, fit_recruitment, identifiers
from operating_models.importing.flr import read_flr
from operating_models.importing.lowestoft import read_lowestoft
from operating_models.importing.stock_synthesis import read_stock_synthesis


def synthesis(path, pool_sexes=False):
    return read_stock_synthesis(path.read_text(), path, 3, pool_sexes, own_curve=True)


def refusal(source, **options):
    """Why it is refused. A refusal leaves no folder behind."""
    out = source.parent / "out"
    with pytest.raises(MseError) as raised:
        import_assessment(source, out, **options)
    assert not out.exists()
    return str(raised.value)


def test_stock_synthesis_sexes_that_differ_only_in_weight_are_added_up_exactly(write_report):
    found = synthesis(write_report(fleets=2))
    reported = found.reported.loc[found.years]
    assert found.years == range(2001, 2009)
    assert found.spawners().tolist() == pytest.approx(reported["spawning_biomass"], rel=1e-5)
    assert found.catches().sum(axis=1).tolist() == pytest.approx(reported["catch"], rel=1e-5)
    assert found.fleets["2ndLine"]["f"].loc[2002].tolist() == pytest.approx(
        [0, 0.005, 0.025, 0.05], rel=1e-4
    )
    trawl = found.future_fleets["Trawl-North"]
    assert trawl["discard_share"].tolist() == pytest.approx([0.8, 0.2, 0, 0])
    assert trawl["catch_weight"][3] == pytest.approx(1.1 * 1.3e-3)
    index = fit_index(found, found.surveys[0])
    assert (index.settings["every"], index.settings["first_year"]) == (2, 2002)
    assert index.settings["catchability"] == pytest.approx(2 * 0.9 * 1.1, rel=1e-4)
    assert index.settings["sd"] < 1e-4


def test_unlike_sexes_are_refused_unless_the_approximation_is_asked_for(write_report):
    path = write_report(male_m=0.1)
    assert re.search(r"sexes that die at different rates.*pool_sexes=True", refusal(path))
    assert synthesis(path, pool_sexes=True).notes[0].startswith("Approximation: sexes")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"1 2003 TIME 1": "1 2003 TIME 2", "1 2004 TIME": "2 2004 TIME"}, r"seasons.*\n.*2 areas"),
        ({"#V3.30.22.00": "#V3.21e"}, r"from Stock Synthesis 3\.21; we read"),
        ({"dead(B):_1": "other"}, "lacks a row or a column"),
        ({"Fecund NA 2001 1 0 0.1 0.9 1.6": "Fecund NA 2001 1 0 0 0 0"}, "every fecundity as 0"),
        ({"Continuous_F": "Pope's_approx"}, "Pope's approximation"),
        ({"Durations:  1": "Durations:  0.25"}, "time step of 0.25 years"),
        ({"3 # SR_F": "7 # SR_F"}, r"option 7 \(survival-based\)"),
        ({"2 SR_sigmaR": "3 SR_LN(R0)_BLK1add_2004 1 _\n2 SR_sigmaR"}, "changes over time"),
        ({"2 SR_sigmaR": "3 Herm_Infl_age 1 _\n2 SR_sigmaR"}, "change sex"),
        ({" 1 0.5 0.3 0.2 0.2": " 1 0.5 0.4 0.2 0.2"}, "do not follow from the printed M"),
        ({"NUMBERS_AT_AGE": "OTHER"}, "no table NUMBERS_AT_AGE.*starter.ss"),
        ({"1 2001 0.05 0.4 1 1.6": "1 2001 0.05 0.4 1"}, "MEAN_BODY_WT is cut short"),
        ({"1 2001 0.05 0.4 1 1.6": "1 2001 0.05 nan 1 1.6"}, "not a number"),
    ],
)
def test_what_a_report_has_and_we_cannot_represent_is_named(write_report, changes, message):
    assert re.search(message, refusal(write_report(changes)))


def test_a_report_without_discards_at_age_keeps_their_totals_and_says_so(write_report):
    found = synthesis(write_report({"DISCARD_AT_AGE": "OTHER"}))
    reported = found.reported.loc[found.years]
    share = found.fleets["Trawl-North"]["discard_share"][1]
    assert share.tolist() == pytest.approx(reported["discards"] / reported["catch"])
    assert any("prints no past discards at age" in note for note in found.notes)


def test_a_compressed_report_with_windows_line_ends_is_found_in_its_folder(write_report):
    path = write_report(male_m=0.1)
    packed = gzip.compress(path.read_bytes().replace(b"\n", b"\r\n"))
    path.rename(path.with_suffix(".sso.gz")).write_bytes(packed)
    with pytest.raises(MseError, match=r"by up to 0\.1 a year"):
        import_assessment(path.parent, path.parent / "out")


def test_an_flstock_is_read_in_its_units_with_its_index(write_flr):
    path = write_flr("a.RData", units={"stock.n": "10^6", "stock.wt": "g"})
    found = read_flr(path, None, [])
    by_hand = 400 * 2 * 0.5 * np.exp(-0.05 - 0.03) + 300 * 3 * np.exp(-0.05 - 0.04)
    assert found.spawners()[2001] == pytest.approx(by_hand)
    assert (found.mean_f_ages, found.plus_group) == ((2, 3), True)
    assert found.fleets["fleet"]["discard_share"].loc[2003].tolist() == [0.5, 0, 0]
    assert fit_index(found, found.surveys[0]).selectivity.tolist() == pytest.approx([0.5, 1, 1])


def blank(rows):
    def change(values):
        values[rows] = np.nan
        return values

    return change


def test_a_last_year_with_no_catch_gives_the_numbers_that_management_starts_from(write_flr):
    found = read_flr(write_flr(catch_n=blank(-1), landings_n=blank(-1)), None, [])
    assert found.years == range(2001, 2006)
    assert found.biology["numbers"].loc[2006, 1] == pytest.approx(810e3)


@pytest.mark.parametrize(
    ("stock", "message"),
    [
        ({"copies": (2, 1, 1, 5)}, r"2 units.*\n.*5 iterations.*iter\(stock, 1\)"),
        ({"copies": (1, 4, 2, 1)}, r"4 seasons.*\n.*2 areas"),
        ({"units": {"harvest": "hr"}}, "'hr', which is not F"),
        ({"units": {"stock.wt": "stone"}}, "'stone', is not known"),
        ({"stock_n": blank(slice(None))}, "no year with both stock.n and harvest"),
        ({"stock_wt": blank(2)}, "stock.wt has no value for 2003 at age 1"),
        ({"mat": lambda values: 100 * values}, "mat is 50 in 2001 at age 2"),
        ({"name": "two.rda", "stocks": ("east", "west")}, "holds east, west; choose one"),
        ({"name": "none.rda", "stocks": ()}, r"no FLStock; it has beam \(FLIndex\)"),
    ],
)
def test_what_an_flstock_has_and_we_cannot_represent_is_named(write_flr, stock, message):
    assert re.search(message, refusal(write_flr(**stock)))


def test_a_damaged_r_file_is_said_to_be(write_flr):
    path = write_flr()
    path.write_bytes(path.read_bytes()[:200])
    assert "cannot be read as an R file" in refusal(path)


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_lowestoft_files_of_every_shape_give_their_own_catch(lowestoft):
    (lowestoft / "pm.dat").write_text("By year\n1 8\n2001 2025\n1 5\n5\n" + "0.5 # half\n" * 25)
    found = read_lowestoft(lowestoft)
    assert found.catches()["fleet"].tolist() == pytest.approx(found.reported["catch"], rel=1e-4)
    assert found.biology["natural_mortality"].loc[2020].tolist() == [0.4, 0.3, 0.2, 0.2, 0.2]
    assert (found.biology["m_before_spawning"] == 0.5).all(axis=None)
    assert found.biology["numbers"].loc[2001, 1] == 60e6
    assert found.surveys[0].time == 0.6


def test_the_files_may_have_other_names_and_the_fit_other_layouts(lowestoft):
    expected = read_lowestoft(lowestoft).spawners()
    n, f = (pd.read_csv(lowestoft / f"{name}.csv", index_col=0) for name in "nf")
    (lowestoft / "sw.dat").rename(lowestoft / "cod27-WEST.txt")
    (lowestoft / "mo.dat").rename(lowestoft / "ogive.dat")
    n.stack().rename_axis(["year", "age"]).rename("data").to_csv(lowestoft / "n.csv")
    (lowestoft / "f.csv").unlink()
    rows = f.to_csv(sep="\t", header=False, index=False)
    (lowestoft / "fitted.dat").write_text(f"F\n1\t27\t\n2001\t2025\n1\t5\n1\n{rows}")
    assert read_lowestoft(lowestoft).spawners().tolist() == expected.tolist()
    (lowestoft / "n.csv").unlink()
    (lowestoft / "fitted.dat").unlink()
    n.add_prefix("N.").join(f.add_prefix("F.")).to_csv(lowestoft / "fit.csv", index_label="year")
    assert read_lowestoft(lowestoft).spawners().tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("sw.dat", "2001 2025", "2000 2025", r"sw.dat has 25 rows.*call for 26"),
        ("nm.dat", "0.4 0.3", "0,4 0,3", r"nm.dat, line 6: '0,4'.*must be a point"),
        ("nm.dat", "0.4 0.3", "0.3", "line 6: 4 values, but its ages need 5"),
        ("nm.dat", "1 5\n2\n", "0 4\n2\n", "has ages 0-4, but the fitted numbers have 1-5"),
        ("mo.dat", "0.4", "40", "mo.dat is 40 in 2001 at age 2"),
        ("mo.dat", "2001 2025", "2005 2025", "mo.dat has no value for 2001"),
        ("pf.dat", "\n3\n", "\n4\n", "the shape is 4"),
        ("survey.dat", "2006 2025", "2005 2025", "survey.dat ends where"),
    ],
)
def test_a_faulty_lowestoft_file_is_refused_by_place(lowestoft, file, old, new, message):
    edit(lowestoft / file, old, new)
    assert re.search(message, refusal(lowestoft))


def test_years_of_catch_that_the_fit_lacks_are_named(lowestoft):
    pd.read_csv(lowestoft / "f.csv", index_col=0).loc[:2021].to_csv(lowestoft / "f.csv")
    found = read_lowestoft(lowestoft)
    assert found.years == range(2001, 2022)
    assert any(note.startswith("Left out: 2023, 2024, 2025,") for note in found.notes)
    assert "The catches go on to 2025, but the fit ends in 2021." in found.notes


def test_a_folder_without_a_fit_says_how_to_write_one(lowestoft):
    (lowestoft / "n.csv").unlink()
    assert "write.csv(ntable(fit)" in refusal(lowestoft)
    assert "name the folder" in refusal(lowestoft / "sw.dat")


def test_a_lowestoft_file_given_as_a_table_is_recognised(lowestoft):
    with pytest.raises(MseError, match=r"sw.dat is in the Lowestoft layout.*mse import"):
        read_table(lowestoft / "sw.dat")


@pytest.mark.parametrize(
    ("curve", "a", "b", "recruits"),
    [
        ("hockey-stick", 700, 8e4, lambda s: 700 * np.minimum(s, 8e4)),
        ("beverton-holt", 9e7, 3e4, lambda s: 9e7 * s / (3e4 + s)),
        ("ricker", 2000, 1e-5, lambda s: 2000 * s * np.exp(-1e-5 * s)),
    ],
)
def test_a_curve_is_recovered_from_the_spawners_of_the_year_before(
    lowestoft, curve, a, b, recruits
):
    found = read_lowestoft(lowestoft)
    found.biology["numbers"].loc[2002:, 1] = recruits(found.spawners().to_numpy()[:-1])
    fitted = fit_recruitment(found, curve)
    assert (fitted.a, fitted.b, fitted.sd) == pytest.approx((a, b, 0), rel=1e-5, abs=1e-6)


def test_other_programs_names_become_distinct_names_of_ours():
    names = identifiers(["IBTS Q1", "ibts-q1", "2nd", "Stock", '"]\n'], "survey", {"stock"})
    assert names == ["ibts_q1", "ibts_q1_2", "survey_2nd", "survey_stock", "survey"]
