"""`mse export`, read back by other programs' readers."""

import openpyxl
import pandas as pd
import pytest

from mse.results.export import workbook
from mse.results.export.datasets import Table


def read(path):
    return pd.read_csv(path, engine="pyarrow")


def test_csv_keeps_every_row_and_digit_and_no_formula(pond, command, tmp_path):
    for _ in range(2):
        assert command("export", pond.folder, "--out", tmp_path)[0] == 0
    for name in ("summary", "replicates", "trajectories"):
        expected = getattr(pond, name).replace({"=1+1": "'=1+1", "=2+2": "'=2+2"})
        found = read(tmp_path / f"{name}.csv")
        pd.testing.assert_frame_equal(found, expected, check_dtype=False, check_exact=True)
        assert Table(pond, name).rows == len(expected)
    for path in tmp_path.iterdir():
        assert not read(path).map(lambda cell: str(cell).startswith("=")).any(axis=None)
    assert "'=1+1" in set(read(tmp_path / "parameters.csv")["source"])


def test_excel_holds_labels_as_text_and_values_as_numbers(pond, command, tmp_path):
    path = tmp_path / "pond.xlsx"
    assert command("export", pond.folder, "--out", path)[0] == 0
    cells = [cell for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert "f" not in {cell.data_type for cell in cells}
    found = pd.read_excel(path, "replicates", engine="calamine")
    pd.testing.assert_frame_equal(found, pond.replicates, check_dtype=False, rtol=1e-14)


def test_a_table_too_long_for_excel_is_never_cut(pond, command, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 899)
    path = tmp_path / "pond.xlsx"
    code, said = command("export", pond.folder, "--out", path, "--table", "replicates")
    assert (code, path.exists()) == (1, False)
    assert "replicates has 900 rows, and an Excel sheet holds 899" in said
    code, said = command("export", pond.folder, "--out", path)
    sheets = pd.read_excel(path, None, engine="calamine")
    assert code == 0
    assert "replicates" not in sheets
    assert "Left out: trajectories has 5,400 rows" in said
    assert sheets["about"]["value"].str.startswith("Left out").sum() == 2


def test_mseviz_gets_one_value_for_each_iteration_and_a_name_for_each_panel(
    pond, command, tmp_path
):
    assert command("export", pond.folder, "--format", "mseviz", "--out", tmp_path / "m.csv")[0] == 0
    long = read(tmp_path / "m.csv")
    assert list(long) == ["om", "mp", "statistic", "name", "year", "iter", "data"]
    assert (
        len(long.drop_duplicates(["om", "mp", "statistic", "iter"])) == len(long) == 3 * 3 * 4 * 100
    )
    assert (set(long["year"]), long["iter"].min(), long["iter"].max()) == ({2006}, 1, 100)
    assert list(long["name"].unique())[2:] == [
        "'Biomass (pond_biomass_median)'",
        "atop('All replicates behind: Biomass', '(pond_biomass_p05)')",
    ]
    catch = long.query("om == 'usual' and mp == '<script>' and statistic == 'pond_catch'")
    yearly = pond.read("trajectories", "usual", "<script>").groupby("replicate")["pond_catch"]
    assert list(catch["data"]) == pytest.approx(list(yearly.mean()))


def test_slick_gets_tidy_tables_and_a_warning_about_weights(pond, command, tmp_path):
    for _ in range(2):
        code, said = command("export", pond.folder, "--format", "slick", "--out", tmp_path)
        assert (code, "not the weighted reference set" in said) == (0, True)
    futures, stored = read(tmp_path / "futures.csv"), pond.trajectories
    assert list(futures["pond_biomass"]) == list(stored["pond_biomass"])
    assert list(futures["pond_kobe_f_ratio"]) == pytest.approx(list(stored["pond_catch"] / 330))
    assert list(read(tmp_path / "estimates.csv")["value"]) == list(pond.summary["value"])
    assert set(read(tmp_path / "outcomes.csv")["statistic"]) == {"pond_catch"}
    (tmp_path / "slick.R").write_text("# mine")
    assert command("export", pond.folder, "--format", "slick", "--out", tmp_path)[0] == 1


def test_a_partial_export_says_so(partial, command, tmp_path):
    code, said = command("export", partial.folder, "--out", tmp_path / "out", "--table", "summary")
    assert code == 0
    assert "partial" in said
    assert (
        read(tmp_path / "out/about.csv").set_index("about_this_run").at["complete", "value"] == "no"
    )


def test_nothing_is_written_if_any_file_is_someone_elses(pond, command, tmp_path):
    mine = tmp_path / "history.csv"
    mine.write_text("year,my_catch\n2000,5\n")
    assert command("export", pond.folder, "--out", tmp_path)[0] == 1
    assert command("export", pond.folder, "--format", "mseviz", "--out", mine)[0] == 1
    assert "nothing can go inside it" in command("export", pond.folder, "--out", mine / "a")[1]
    assert list(tmp_path.iterdir()) == [mine]
    assert mine.read_text() == "year,my_catch\n2000,5\n"


def test_a_workbook_that_someone_has_saved_is_kept(pond, command, tmp_path):
    arguments = ("export", pond.folder, "--out", tmp_path / "pond.xlsx", "--table", "summary")
    assert command(*arguments)[0] == command(*arguments)[0] == 0
    book = openpyxl.load_workbook(tmp_path / "pond.xlsx")
    book.properties.lastModifiedBy = "a user"
    book.save(tmp_path / "pond.xlsx")
    assert command(*arguments)[0] == 1
    assert command(*arguments, "--force")[0] == 0
