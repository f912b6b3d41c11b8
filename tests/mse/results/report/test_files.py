"""`mse report` as a user runs it: the files it writes, and those it leaves alone."""

import struct
import zlib
from xml.etree import ElementTree

import pytest


def texts(drawing):
    return ["".join(e.itertext()) for e in ElementTree.fromstring(drawing).findall(".//{*}text")]


def test_a_figure_is_white_backed_and_keeps_labels_as_text(pond, command, tmp_path):
    assert command("report", pond.folder, "--out", tmp_path / "plot.svg")[0] == 0
    drawing = (tmp_path / "plot.svg").read_text()
    assert {"<script>", "=1+1", "Risk <script>"} <= set(texts(drawing))
    root = ElementTree.fromstring(drawing)
    assert root.find(".//{*}script") is None
    assert root.find("{*}rect").get("fill") == "white"


def test_png_and_pdf_are_well_formed_and_can_be_written_again(pond, command, tmp_path):
    for name in ("plot.png", "plot.pdf") * 2:
        assert command("report", pond.folder, "--out", tmp_path / name)[0] == 0
    image, place, kinds = (tmp_path / "plot.png").read_bytes(), 8, []
    while place < len(image):
        (size,) = struct.unpack_from(">I", image, place)
        chunk = image[place + 4 : place + 8 + size]
        assert struct.unpack_from(">I", image, place + 8 + size) == (zlib.crc32(chunk),)
        kinds.append(chunk[:4])
        place += size + 12
    assert (kinds[0], kinds[-1]) == (b"IHDR", b"IEND")
    document = (tmp_path / "plot.pdf").read_bytes()
    assert document[int(document.split()[-2]) :].startswith(b"xref")


def test_all_figures_have_plain_file_names(pond, command, tmp_path):
    assert command("report", pond.folder, "--figure", "all", "--out", tmp_path / "p.svg")[0] == 0
    names = {path.stem for path in tmp_path.iterdir()}
    assert {
        "p-trade-off",
        "p-rule-pond_tac",
        "p-drivers-2",
        "p-scenarios-1",
        "p-kobe-pond",
    } <= names
    assert all(name.replace("-", "_").isidentifier() for name in names)
    assert "=2+2" in texts((tmp_path / "p-scenarios-1.svg").read_text())


@pytest.mark.parametrize("name", ["mine.html", "mine.svg"])
def test_someone_elses_file_is_replaced_only_by_force(pond, command, tmp_path, name):
    mine = tmp_path / name
    mine.write_text("my notes")
    code, said = command("report", pond.folder, "--out", mine)
    assert (code, mine.read_text()) == (1, "my notes")
    assert "--force" in said
    assert command("report", pond.folder, "--out", mine, "--force")[0] == 0
    assert command("report", pond.folder, "--out", mine)[0] == 0
    assert list(tmp_path.iterdir()) == [mine]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "a.docx"], "end the name with .html, .png"),
        (["--out", "a.html", "--figure", "trade-off"], "--figure needs"),
        (["--figure", "tradeoff"], "it has trade-off, kobe-"),
        (["--procedure", "=1+2"], "there is no candidate =1+2"),
        (["--scenario", "usul"], "did you mean usual"),
    ],
)
def test_mistakes_are_explained(pond, command, arguments, message):
    code, said = command("report", pond.folder, *arguments)
    assert code == 1
    assert message in said


def test_a_notebook_shows_the_table_and_a_figure(pond):
    table = pond._repr_html_()
    assert '<th scope="col">&lt;script&gt;</th>' in table
    assert "<script" not in table
    assert "<img" not in table
    assert "What is given up for what" in texts(pond.figure()._repr_svg_())
