"""What was released keeps working. Nothing under a version's folder is ever edited or remade."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

import mse

RELEASE = Path(__file__).with_name("0.1.0")
PAGES = sorted((RELEASE / "pages").glob("*.md"))


def test_every_name_argument_command_and_option_is_still_there():
    now = runpy.run_path(Path(__file__).with_name("surface.py"))["surface"]()
    for path, before in json.loads((RELEASE / "surface.json").read_text()).items():
        assert path in now
        bare = [each.strip("*=") for each in now[path]]
        assert {each.strip("*=") for each in before} <= set(bare), path
        positional = [each.strip("*=") for each in before if each.startswith("*")]
        by_position = [each.strip("*=") for each in now[path] if each.startswith("*")]
        assert by_position[: len(positional)] == positional, path
        required = {each.strip("*") for each in now[path] if not each.endswith("=")}
        assert required <= {each.strip("*") for each in before}, path


@pytest.mark.parametrize(
    "page",
    [p if p.stem == "README" else pytest.param(p, marks=pytest.mark.slow) for p in PAGES],
    ids=lambda page: page.stem,
)
def test_the_released_examples_run(page, run_examples):
    run_examples(page, RELEASE / "examples")


@pytest.mark.parametrize("name", ["general_stock", "predator"])
def test_the_released_trial_files_run(name, tmp_path):
    trial = RELEASE / "examples" / name / "trial.toml"
    assert mse.run(trial, replicates=4, out=tmp_path).complete


def test_a_released_folder_opens_and_is_replayed_or_says_why_not(tmp_path):
    results = mse.load(shutil.copytree(RELEASE / "run", tmp_path / "run"))
    assert results.complete
    assert len(results.trajectories) == 2 * 4 * 20
    assert "Sardine risk" in str(results)
    try:
        said = mse.explain(results, years=2008).notes[0]
    except mse.MseError as refusal:
        said = str(refusal)
    assert "matches the stored trajectory" in said or "its tables still open" in said
    assert "Error" not in said
