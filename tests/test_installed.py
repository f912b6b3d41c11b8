"""The product, installed from a wheel and from a git URL, runs away from the checkout.

The new environment borrows this one's libraries, so no network is needed.
"""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SHIPPED = ("mse", "operating_models", "procedures", "trials")
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    for name in SHIPPED:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


def wheel_of(source, folder):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, source)
    return next(folder.glob("*.whl"))


def wheel_through_git(source, folder):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], ["commit", "--message", "Release"]):
        run(*git, *command)
    return wheel_of(f"git+{source.as_uri()}", folder)


@pytest.mark.parametrize("build", [wheel_of, wheel_through_git])
def test_mse_run_works_outside_the_checkout(source, tmp_path, build):
    environment = tmp_path / "environment"
    venv.create(environment)
    python = environment / "bin" / "python"
    run(*PIP, "--python", python, "install", *OFFLINE, build(source, tmp_path / "wheels"))
    (libraries,) = environment.glob("lib/*/site-packages")
    borrowed = [each for each in sys.path if each.endswith("site-packages")]
    (libraries / "borrowed.pth").write_text("\n".join(borrowed))
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    away = {"cwd": tmp_path, "env": clean}
    assert str(libraries) in run(python, "-c", "import trials; print(trials.__file__)", **away)
    table = run(environment / "bin" / "mse", "run", "--replicates", "50", **away)
    assert "Sardine risk" in table
    assert (tmp_path / "results" / "omp08" / "summary.parquet").exists()
