"""Every example in the manual runs, as CONTRIBUTING.md describes."""

import re
from pathlib import Path

import nbclient
import nbformat
import pytest

import mse
from mse.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def has_examples(page):
    return re.search(r"^```(python|console)$", page.read_text(), re.MULTILINE)


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, run_examples):
    run_examples(page, ROOT / "examples")


def test_the_notebook_runs_in_jupyter_with_its_rule_compiled(tmp_path):
    notebook = nbformat.read(ROOT / "examples" / "compare_rules.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = {kind for output in outputs for kind in output.get("data", ())}
    assert {"text/html", "image/svg+xml"} <= shown
    assert not any("plain Python" in output.get("text", "") for output in outputs)


def test_the_citation_is_of_this_version():
    assert f"\nversion: {mse.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)$", linked.read_text(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_readme_shows_the_table_that_a_default_run_prints(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["run", "--out", str(tmp_path / "run"), "--format", "markdown"])
    shown = (ROOT / "results" / "omp08-table.md").read_text()
    assert capsys.readouterr().out.startswith(shown)
    assert shown in (ROOT / "README.md").read_text()
