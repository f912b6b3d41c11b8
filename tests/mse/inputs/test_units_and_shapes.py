"""A table means the same in any unit and shape, or is refused."""

import os
from pathlib import Path

import pytest

from mse import MseError
from mse.inputs import YEAR, Column, read_table, recording


def one(write, header, cell, unit, mapped=None, above=""):
    """The value of a single cell, whose header is mapped in full."""
    write("a.csv", f'{above}id,"{header}"\n1,{cell}\n')
    table = {"file": "a.csv", "columns": {"x": {"column": header} | (mapped or {})}}
    return read_table(table, [Column("x", unit)])["x"].item()


@pytest.mark.parametrize(
    ("header", "cell", "unit", "value"),
    [
        ("Threshold (kt)", 550, "tonnes", 550_000),
        ("Threshold_kt", 550, "tonnes", 550_000),
        ("Threshold..kt.", 550, "tonnes", 550_000),
        ("Biomass (November, '000 t)", 550, "tonnes", 550_000),
        ("Biomass [kt] in November", 550, "tonnes", 550_000),
        ("Biomass (November)", 550, "tonnes", 550),
        ("Catch (1000 lbs)", 2, "tonnes", 0.90718474),
        ("Catch (kt/yr)", 2, "tonnes", 2000),
        ("Mass (g per fish)", 40, "tonnes", 4e-5),
        ("M (per month)", 0.05, "per year", 0.6),
        ("M (quarter^-1)", 0.1, "per year", 0.4),
        ("M (1/day)", 0.002, "per year", 0.7305),
        ("M (yr\u207b\u00b9)", 0.3, "per year", 0.3),
        ("M_monthly", 0.05, "per year", 0.6),
        ("Mortality (M)", 0.3, "per year", 0.3),
        ("First breeding (months)", 48, "years", 4),
        ("N_t", 7, "fish", 7),
        ("N (10^6 fish)", 7, "fish", 7e6),
        ("Count (nests)", 7, "pairs", 7),
        ("Moulters (thousands)", 1.9, "birds", 1900),
        ("SR_LN(R0)", 11, "fish", 11),
        ("Length (mm)", 345, "cm", 34.5),
        ("Mature (%)", 35, "proportion", 0.35),
        ("% mature", 35, "proportion", 0.35),
        ("Selected at 50 % maturity", 0.5, "proportion", 0.5),
        ("kt landed", 2, "tonnes", 2000),
        ("catch_kt_total", 2, "tonnes", 2000),
        ("B (year 1)", 2, "tonnes", 2),
        ("R (0-year-olds)", 2, "fish", 2),
        ("Catch-kg", 2, "tonnes", 0.002),
        ("catchkg", 2, "tonnes", 0.002),
        ("SSBkt", 2, "tonnes", 2000),
        ("SSB1000t", 2, "tonnes", 2000),
        ("Fang Markt", 2, "tonnes", 2),
        ("Mass gms", 2, "tonnes", 2e-6),
        ("perc_mature", 35, "proportion", 0.35),
        ("CatchKg", 2, "tonnes", 0.002),
        ("Thousand tonnes landed", 2, "tonnes", 2000),
        ("Catch (thousands, t)", 2, "tonnes", 2000),
        ("Catch (t) x1000", 2, "tonnes", 2000),
        ("Catch (mill. t)", 2, "tonnes", 2e6),
        ("Annual catch", 2, "tonnes", 2),
        ("Pound net catch", 2, "tonnes", 2),
        ("M (adults)", 0.3, "per year", 0.3),
        ("Weight_kg (females)", 2, "tonnes", 0.002),
        ("Biomass (B)", 2, "tonnes", 2),
        ("Monthly M", 0.05, "per year", 0.6),
        ("Months at first breeding", 48, "years", 4),
        ("Pairs (thousands)", 2, "pairs", 2000),
        ("Bird Island", 7, "pairs", 7),
        ("Daily count", 7, "birds", 7),
    ],
)
def test_a_unit_in_a_mapped_header_is_converted(write, header, cell, unit, value):
    assert one(write, header, cell, unit) == value


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Count (pairs)", "birds"),
        ("Count (nests)", "birds"),
        ("Breeding pairs at Robben", "birds"),
        ("count_nests", "birds"),
        ("Count (birds)", "pairs"),
        ("Biomass (Mt)", "tonnes"),
        ("Biomass_Mt", "tonnes"),
        ("Biomass (boxes)", "tonnes"),
        ("Index (kg/tow)", "tonnes"),
        ("Recruits (log millions)", "fish"),
        ("Recruits (kt)", "fish"),
        ("M (per fortnight)", "per year"),
        ("M (years)", "per year"),
        ("Nest count", "birds"),
        ("Pairs (thousands)", "birds"),
        ("Active nests (n)", "birds"),
        ("BreedingPairs", "birds"),
        ("Moulting adults", "pairs"),
        ("Adults (k)", "birds"),
        ("Catch (M t)", "tonnes"),
        ("catch_mlbs", "tonnes"),
        ("index_kg_per_tow", "tonnes"),
        ("Index kg/tow", "tonnes"),
        ("Monthly survival", "proportion"),
        ("Mass (gr)", "tonnes"),
        ("Catch (t/month)", "tonnes"),
        ("Catch (month-1)", "tonnes"),
        ("Catch (100s, year 1)", "tonnes"),
        ("mass_oz", "tonnes"),
        ("Catch numbers", "tonnes"),
        ("R_1e4", "fish"),
        ("R x100", "fish"),
        ("M_per_season", "per year"),
        ("M semi-annual", "per year"),
        ("count_prs", "birds"),
        ("Individuals", "pairs"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(write, header, unit):
    with pytest.raises(MseError, match=f"cannot be converted to {unit}"):
        one(write, header, 5, unit)


@pytest.mark.parametrize(
    ("header", "mapped", "value"),
    [
        ("N (millions)", {"scale": 1e6}, 2e6),
        ("N (millions)", {"scale": 0.5}, 1e6),
        ("N (pairs)", {"scale": 3.2}, 6.4),
        ("N (log millions)", {"transform": "exp"}, 7.389056e6),
        ("N (millions)", {"transform": "exp"}, 7.389056e6),
        ("N", {"unit": "thousands"}, 2000),
        ("N (dozens)", {"unit": "thousands"}, 2000),
        ("N(t)", {"unit": "thousands"}, 2000),
        ("Thousand Islands", {"unit": "birds"}, 2),
    ],
)
def test_the_map_and_the_header_convert_once_between_them(write, header, mapped, value):
    assert one(write, header, 2, "birds", mapped) == pytest.approx(value)


@pytest.mark.parametrize(
    ("mapped", "message"), [({"scale": 5e5}, "write scale = 0.5"), ({"unit": "birds"}, "map says")]
)
def test_a_map_that_contradicts_the_header_is_refused(write, mapped, message):
    with pytest.raises(MseError, match=message):
        one(write, "N (millions)", 2, "birds", mapped)


@pytest.mark.parametrize("title", ["Landings (kt)", "# Units: '000 t", "All values in kt", "# kt"])
def test_a_unit_in_a_title_is_converted(write, title):
    assert one(write, "Landings", 2, "tonnes", above=f"{title}\n") == 2000


@pytest.mark.parametrize(
    "title",
    [
        "# once held in kg",
        "Survey (kt) and catch (t)",
        "Catch (Mt)",
        "Catch, thousand tonnes",
        "# values x 1000",
    ],
)
def test_a_title_that_leaves_the_unit_in_doubt_is_refused(write, title):
    with pytest.raises(MseError, match=r"the file says|cannot be converted"):
        one(write, "Landings", 2, "tonnes", above=f"{title}\n")


@pytest.mark.parametrize(
    ("title", "header", "unit", "said"),
    [
        ("# Breeding pairs at Robben\n", "Count", "birds", "Count is read in birds, but the file"),
        ("# monthly rates\n", "M", "per year", "M is read in per year, but the file"),
        ("", "logR0", "fish", "If it is a logarithm"),
        ("# closed below 300 kt\n", "Logbook catch", "tonnes", ""),
    ],
)
def test_a_hint_of_another_unit_gets_a_warning(write, capsys, title, header, unit, said):
    assert one(write, header, 2, unit, above=title) == 2
    printed = capsys.readouterr().err
    assert said in printed
    assert ("Warning" in printed) == bool(said)


@pytest.mark.parametrize(
    "text",
    [
        "year,catch,catch units,n\n2001,2,kt,5\n",
        "year,catch\nunits,kt\n2001,2\n",
        "year,catch (kt)\n,kt\n2001,2\n",
    ],
)
def test_a_unit_may_have_a_column_or_a_row_of_its_own(write, text):
    columns = [YEAR, Column("catch", "tonnes")]
    assert read_table(write("a.csv", text), columns)["catch"].item() == 2000
    with pytest.raises(MseError, match="'boxes' cannot be converted"):
        read_table(write("a.csv", "year,catch,unit\n2001,2,boxes\n"), columns)


@pytest.mark.parametrize(
    ("file", "header", "said"),
    [
        ("colony_pairs_1979.csv", "Robben", "name says pairs"),
        ("counts_thousands.csv", "Robben", "name says thousands"),
        ("colony_pairs_1979.csv", "Robben (birds)", ""),
        ("adults_1000.csv", "Robben", ""),
    ],
)
def test_a_unit_in_the_name_of_the_file_alone_gets_a_warning(write, capsys, file, header, said):
    write(file, f"year,{header}\n2001,7\n")
    table = {"file": file, "columns": {"adults": header}}
    assert read_table(table, [YEAR, Column("adults", "birds")])["adults"].tolist() == [7]
    err = capsys.readouterr().err
    assert said in err
    assert ("Warning" in err) == bool(said)


@pytest.mark.parametrize("title", ["# 1000 draws", "# thin: 1000", "Catches over 1000 t only"])
def test_a_number_in_a_title_is_no_unit(write, title):
    assert one(write, "Catch", 2, "tonnes", above=f"{title}\n") == 2


def test_the_thousandth_item_of_a_vector_is_not_in_thousands(write):
    write("a.csv", "N.999,N.1000\n6,7\n")
    table = read_table({"file": "a.csv", "columns": {"n": "N.1000"}}, [Column("n", "fish")])
    assert table["n"].tolist() == [7]


@pytest.mark.parametrize(
    ("header", "unit", "stated", "size"),
    [("Kilo", "tonnes", "kg", 1e-3), ("Mill", "fish", "fish", 1), ("N.1000", "fish", "000s", 1e3)],
)
def test_a_doubtful_unit_is_questioned_until_it_is_mapped(
    write, capsys, header, unit, stated, size
):
    assert one(write, header, 7, unit) == 7
    assert "Warning" in capsys.readouterr().err
    assert one(write, header, 7, unit, {"unit": stated}) == 7 * size
    assert "Warning" not in capsys.readouterr().err


@pytest.mark.parametrize(("rate", "warned"), [("per year", False), ("per month", True)])
def test_a_remark_is_questioned_only_if_it_names_another_unit(write, capsys, rate, warned):
    assert one(write, "M", 0.3, "per year", above=f"# Natural mortality is {rate}.\n") == 0.3
    assert ("Warning" in capsys.readouterr().err) == warned


@pytest.mark.parametrize(
    "text",
    [
        '"year" "catch"\n"1" 2001 5\n"7" 2002 6\n',
        '"year","catch"\n"1",2001,5\n"2",2002,6\n',
        "year\tcatch\n1\t2001\t5\n2\t2002\t6\n",
        '"catch" "other"\n"2001" 5 1\n"2002" 6 NA\n',
        '"catch"\n"2001" 5\n"2002" 6\n',
        '"","catch"\n"2001",5\n"2002",6\n',
    ],
)
def test_the_row_names_of_r_shift_no_column(write, text):
    table = read_table(write("a.txt", text), [YEAR, Column("catch", "tonnes")])
    assert table.to_numpy().tolist() == [[2001, 5], [2002, 6]]


def test_decimal_commas_beside_ages_are_not_taken_for_row_names(write):
    with pytest.raises(MseError, match="3 cells under 2"):
        read_table(write("a.csv", "age,m\n1,0,5\n2,1,4\n"))


def test_metric_tonnes_in_a_header_that_is_mapped_whole_get_a_warning(write, capsys):
    assert one(write, "SSB (mt)", 2, "tonnes") == 2
    assert "Warning: SSB (mt) is read in metric tonnes" in capsys.readouterr().err
    assert one(write, "SSB (mt)", 2, "tonnes", {"unit": "million t"}) == 2e6


def test_a_misspelt_header_beside_a_map_gets_a_warning(write, capsys):
    write("a.csv", "year,B,anchovy_survy\n2001,7,8\n")
    columns = [Column(f"{fish}_survey", required=False) for fish in ("sardine", "anchovy")]
    read_table({"file": "a.csv", "columns": {"sardine_survey": "B"}}, [YEAR, *columns])
    assert "anchovy_survy is not read. If it is anchovy_survey" in capsys.readouterr().err


def test_ages_in_months_are_converted_or_refused(write):
    age = [Column("age", kind="age")]
    assert read_table(write("a.csv", "age (months)\n12\n24+\n"), age)["age"].tolist() == [1, 2]
    assert read_table(write("a.csv", "# ages in months\nage\n12\n"), age)["age"].item() == 1
    with pytest.raises(MseError, match=r"1, which gives 0\.08.* not a whole number of years"):
        read_table(write("a.csv", "age_months\n1\n2\n"), age)


SERIES = [
    YEAR,
    Column("sardine_survey", "tonnes", required=False, season="start"),
    Column("sardine_catch", "tonnes", required=False),
]
WIDE = {"year": [2001, 2002], "sardine_survey": [5000, 6000], "sardine_catch": [300, 400]}


def read(table):
    return read_table(table, SERIES).fillna(-1).to_dict("list")


@pytest.mark.parametrize(
    "text",
    [
        "year,series,value,unit\n2002,sardine_survey,6,kt\n2001,sardine_survey,5,kt\n"
        "2001,sardine_catch,300,t\n2002,sardine_catch,400000,kg\n2001,sst,17,C\n",
        "Year,Species,Survey (kt),Catch\n2001,Sardine,5,300\n2001,Hake,1,1\n2002,Sardine,6,400\n",
        "kind,species,year,tonnes\nsurvey,sardine,2001,5000\nsurvey,sardine,2002,6000\n"
        "catch,sardine,2001,300\ncatch,sardine,2002,400\n",
        "Year,2001,2002\nSardine survey (kt),5,6\nSardine catch,300,400\nM,0.8,\n",
        "A title\n,unit,X2002,X2001,Total\nsardine_survey,kt,6,5,11\nsardine_catch,t,400,300,700\n",
        "2001,2002,What,Unit\n5,6,sardine_survey,kt\n300,400,sardine_catch,t\n",
        "Name,Pilchard,\nYear,2001,2002\nsardine_survey,5,6\nsardine_catch,0.3,0.4\nUnits,kt,\n",
        "year,sardine_survey,sardine_catch,units,month\n2001,5,0.3,kt,May\n2002,6000,400,t,May\n",
    ],
)
def test_long_tables_and_years_across_the_top_give_the_wide_values(write, text):
    assert read(write("a.csv", text)) == WIDE


@pytest.mark.parametrize(
    "text",
    [
        "year,sardine_survey,sardine_catch,sardine_survey_sd,note\n2001,5000,300,1,sardine catch\n"
        "2002,6000,400,1,\n",
        "year,series,value,sardine_catch\n2001,Sardine survey,5000,300\n"
        "2002,SARDINE_SURVEY,6000,400\n",
    ],
)
def test_a_table_that_is_partly_wide_loses_nothing(write, text):
    assert read(write("a.csv", text)) == WIDE


@pytest.mark.parametrize(
    ("name", "message"), [("", "row 3, column series: it is blank"), ("sardine_cach", "did you")]
)
def test_a_row_of_a_long_table_with_no_name_or_a_misspelt_one_is_refused(write, name, message):
    with pytest.raises(MseError, match=message):
        read(write("a.csv", f"year,series,value\n2001,sardine_survey,5\n2001,{name},6\n"))


def test_a_table_with_none_of_the_names_says_what_it_has(write):
    with pytest.raises(MseError, match=r"it has Landings, Index\. To read another header"):
        read(write("a.csv", "Year,2001,2002\nLandings,1,2\nIndex,3,4\n"))


def test_an_unknown_unit_in_a_long_table_is_refused(write):
    with pytest.raises(MseError, match=r"row 2, .* 'baskets' cannot be converted"):
        read(write("a.csv", "year,series,value,unit\n2001,sardine_catch,5,baskets\n"))


def test_a_table_that_is_read_whole_keeps_its_shape(write):
    assert list(read_table(write("a.csv", "name,value\na,1\nb,2\n"))) == ["name", "value"]


def test_ages_may_be_across_the_top(write):
    write("a.csv", "age,1,2,3+\nweight (kg),1,2,4\nmaturity,0,0.5,1\n")
    columns = [Column("age", kind="age"), Column("weight", "tonnes"), Column("maturity")]
    assert read_table("a.csv", columns, key=["age"]).to_dict("list") == {
        "age": [1, 2, 3],
        "weight": [0.001, 0.002, 0.004],
        "maturity": [0, 0.5, 1],
    }


AREAS = "Yr,Area,B,C\n2000,West,-999,1\n2001,West,5,300\n2001,South,9,9\n2002,West,6,400\n"
MAP = """
    file = "a.csv"
    columns.sardine_survey = { column = "B", unit = "kt" }
    columns.sardine_catch = "C"
    rows = { area = "west", year = { from = 2001 } }
"""


def test_one_map_is_taken_as_text_or_from_a_file(write):
    write("data/a.csv", AREAS)
    assert read(write("data/map.toml", MAP)) == WIDE
    inline = ", ".join(MAP.replace("a.csv", "data/a.csv").strip().splitlines())
    assert read(Path(f"{{ {inline} }}")) == WIDE


def test_codes_for_missing_values_and_repeats_can_be_declared(write):
    table = {"file": write("a.csv", AREAS), "columns": {"sardine_survey": "B"}, "missing": -999}
    with pytest.raises(MseError, match=r'rows = . "Area" = "West"'):
        read(table)
    assert read(table | {"combine": "sum"})["sardine_survey"] == [-1, 14, 6]
    assert read(table | {"combine": "mean"})["sardine_survey"] == [-1, 7, 6]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rows": {"Area": "Wst"}}, "no row of a.csv has Area = Wst; did you mean West"),
        ({"rows": {"Aera": "West"}}, "no column Aera; did you mean Area"),
        ({"rows": {"year": {"from": 2010}}}, "in that range"),
        ({"rows": {"year": {"form": 2010}}}, "form"),
        ({"columns": {"sardine_survy": "B"}}, "did you mean sardine_survey"),
        ({"columns": {"sardine_survey": "Biomass"}}, "no column Biomass"),
        ({"colums": {}}, "did you mean columns"),
    ],
)
def test_a_wrong_map_is_refused(write, keys, message):
    with pytest.raises(MseError, match=message):
        read({"file": write("a.csv", AREAS)} | keys)


def test_a_season_is_the_year_in_which_each_series_is_measured(write, capsys):
    write("a.csv", "season,sardine_survey,sardine_catch\n2011/12,5,300\n2012/13,6,400\n")
    assert read("a.csv") == {
        "year": [2011, 2012, 2013],
        "sardine_survey": [5, 6, -1],
        "sardine_catch": [-1, 300, 400],
    }
    assert "as 2011 for sardine_survey, and as 2012 for sardine_catch" in capsys.readouterr().err
    assert read({"file": "a.csv", "season": "start"})["year"] == [2011, 2012]
    assert read({"file": "a.csv", "season": "end"})["year"] == [2012, 2013]


def test_what_was_read_is_described(write):
    write("a.csv", "year,Sardine survey (kt),note\n2001,5,\n2002,,x\n2003,6.5,\n2004,6,\n")
    with recording() as readings:
        read("a.csv")
    assert readings[0]["ignored"] == ["note"]
    assert readings[0]["columns"][1] == {
        "name": "sardine_survey",
        "header": "Sardine survey (kt)",
        "unit_in_file": "kt",
        "unit": "tonnes",
        "conversion": "x 1000",
        "years": "2001, 2003-2004",
        "values": 3,
        "lowest": 5000,
        "highest": 6500,
    }


@pytest.mark.skipif("MSE_REFERENCE_DATA" not in os.environ, reason="needs outside data")
def test_published_files_are_read_unedited():
    folder = Path(os.environ["MSE_REFERENCE_DATA"])
    cobia = {
        "file": folder / "msetool_data_cobia.csv",
        "columns": {"sardine_catch": "Catch", "sardine_survey": "Abundance index"},
    }
    table = read_table(cobia, SERIES).set_index("year")
    assert table["sardine_catch"][1950] == pytest.approx(104.7041 * 0.45359237)
    assert table["sardine_survey"].dropna().head(1).to_dict() == {1981: 0.72}
    colonies = {
        "file": folder / "penguin_colony_pairs_1979_2023.csv",
        "columns": {"pairs": "Dassen Island"},
    }
    assert read_table(colonies, [YEAR, Column("pairs", "pairs")])["pairs"].iloc[0] == 12646
