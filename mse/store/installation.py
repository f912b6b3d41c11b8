"""What is installed here, by content: two copies with one version number can still differ."""

import functools
import hashlib
import re
import sys
from importlib.metadata import version
from pathlib import Path

DISTRIBUTION = "benguela-mse"
ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("mse", "operating_models", "procedures", "trials")
_TEXT = rb"""(?:"{3}.*?"{3}|'{3}.*?'{3}|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*')"""
# Parsing every file would do this exactly, and add a fifth to the time of a default run.
_REMARKS = re.compile(rb'(?:\A|(?<=:)\n *)"{3}.*?"{3}|(' + _TEXT + rb")|#[^\n]*", re.DOTALL)


@functools.cache
def digest(*places: str) -> str:
    """A hash of the code and tables in some of our files and folders, whatever their comments."""
    content = hashlib.sha256()
    for place in (ROOT / place for place in places):
        files = [place] if place.is_file() else [*place.rglob("*.py"), *place.rglob("*.csv")]
        for name in sorted(file.relative_to(ROOT).as_posix() for file in files):
            text = (ROOT / name).read_bytes().replace(b"\r\n", b"\n")
            if name.endswith(".py"):
                text = _REMARKS.sub(rb"\1", re.sub(rb"\A(?:#[^\n]*\n|\n)+", b"", text))
            lines = (line.rstrip() for line in text.split(b"\n") if line[:1] != b"#")
            content.update(b"\n".join([name.encode(), *filter(None, lines)]))
    return content.hexdigest()[:16]


@functools.cache
def signature() -> dict[str, str]:
    """What a worker must have in common with its client."""
    return {
        DISTRIBUTION: f"{version(DISTRIBUTION)} with content {digest(*PACKAGES)}",
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        **{name: ".".join(version(name).split(".")[:2]) for name in ("numba", "numpy")},
    }
