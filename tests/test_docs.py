"""Every example in the README and the docs runs.

A page's blocks run in order in one empty folder. A block that starts with `# file: NAME` is saved
under that name, `python` blocks are run as one session, and so is each `$ mse` line of a `console`
block. Blocks marked `sh` need a cluster or minutes, and are left out.
"""

import re
from pathlib import Path

import pytest

from mse.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def has_examples(page):
    return re.search(r"^```(python|console)$", page.read_text(), re.MULTILINE)


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, run_examples):
    run_examples(page, ROOT / "examples")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)$", linked.read_text(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_readme_shows_the_table_that_a_default_run_prints(tmp_path, capsys):
    """To renew it: the first table of `mse run --format markdown`, and the figure from
    `mse report results/omp08 --out results/omp08-trade-off.svg`."""
    with pytest.raises(SystemExit):
        main(["run", "--out", str(tmp_path / "run"), "--format", "markdown"])
    shown = (ROOT / "results" / "omp08-table.md").read_text()
    assert capsys.readouterr().out.startswith(shown)
    assert shown in (ROOT / "README.md").read_text()
