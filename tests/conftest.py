import linecache
import logging
import os
import re
import shlex
import shutil
import sys
from functools import partial
from pathlib import Path
from types import ModuleType

import pytest
from hypothesis import settings

from mse.cli.main import main

settings.register_profile("quick", max_examples=30, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared_data():
    """Other people's data files, which are not ours to ship."""
    if "MSE_REFERENCE_DATA" not in os.environ:
        pytest.skip("MSE_REFERENCE_DATA does not name a folder of outside data")
    return Path(os.environ["MSE_REFERENCE_DATA"]).resolve()


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium. It lasts one module, because Playwright keeps an event loop running."""
    playwright = pytest.importorskip("playwright.sync_api")
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (path := next(found, None)) is None:
        pytest.skip("no Chromium on PATH")
    quiet = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    quiet += ["--disable-background-networking", "--disable-component-update"]
    playwright.expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=quiet)
        yield browser
        browser.close()


@pytest.fixture(autouse=True)
def notices_reach_standard_error(monkeypatch):
    """As they do for a user. Pytest's own handlers would otherwise take them."""
    log = logging.getLogger("mse")
    monkeypatch.setattr(log, "propagate", False)
    add = log.addHandler
    monkeypatch.setattr(log, "addHandler", lambda h: "pytest" in type(h).__module__ or add(h))


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(), re.DOTALL | re.MULTILINE)


def saved(text):
    """Save a block that starts with `# file: NAME`, and say whether it did."""
    if named := re.match(r"# file: (\S+)\n", text):
        Path(named[1]).parent.mkdir(exist_ok=True, parents=True)
        Path(named[1]).write_text(text[named.end() :])
    return bool(named)


def _run_examples(tmp_path, monkeypatch, page, examples):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(examples)
    session = ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", session)
    for earlier in re.findall(r"<!-- continues: (\S+) -->", page.read_text()):
        for _, text in blocks(page.with_name(earlier)):
            saved(text)
    for number, (language, text) in enumerate(blocks(page)):
        if saved(text):
            continue
        if language == "python":
            name = f"<{page.name} block {number}>"
            linecache.cache[name] = (len(text), None, text.splitlines(keepends=True), name)
            exec(compile(text, name, "exec"), vars(session))
        elif language == "console":
            for line in re.findall(r"^\$ mse (.*)$", text.replace("\\\n", " "), re.MULTILINE):
                with pytest.raises(SystemExit) as ended:
                    main(shlex.split(line, comments=True))
                assert ended.value.code == 0, f"mse {line}"


@pytest.fixture
def run_examples(tmp_path, monkeypatch):
    """Runs the examples of a page, as CONTRIBUTING.md describes."""
    return partial(_run_examples, tmp_path, monkeypatch)
