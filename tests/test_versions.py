"""The examples in the manual, and the compiler, work with other versions of the libraries.

These tests install from the package index, so they run only with `pytest -m versions`.
"""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
CHECKS = ["tests/test_docs.py", "tests/mse/compiler", "tests/mse/running"]
pytestmark = pytest.mark.versions


def check(python, folder, *pins):
    subprocess.run([python, "-m", "venv", folder], check=True)
    module = [folder / ("Scripts" if sys.platform == "win32" else "bin") / "python", "-m"]
    install = ["pip", "install", "--quiet", "--editable", f"{ROOT}[test]", *pins]
    for command in (install, ["mse", "--help"], ["pytest", "--quiet", *CHECKS]):
        subprocess.run([*module, *command], cwd=ROOT, check=True)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the lowest Python is 3.11")
def test_the_lowest_declared_versions_work(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert all(">=" in each for each in project["dependencies"])
    check(sys.executable, tmp_path, *(each.replace(">=", "==") for each in project["dependencies"]))


@pytest.mark.skipif("MSE_OTHER_PYTHON" not in os.environ, reason="MSE_OTHER_PYTHON names none")
def test_another_python_works_with_the_newest_versions(tmp_path):
    check(os.environ["MSE_OTHER_PYTHON"], tmp_path)
