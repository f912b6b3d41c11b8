"""What is installed here, by content: two copies with one version number can still differ."""

import functools
import hashlib
import sys
from importlib.metadata import version
from pathlib import Path

DISTRIBUTION = "benguela-mse"
ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("mse", "operating_models", "procedures", "trials")


@functools.cache
def digest(*places: str) -> str:
    """A hash of the code and tables in some of our files and folders, whatever the line ends."""
    content = hashlib.sha256()
    for place in (ROOT / place for place in places):
        files = [place] if place.is_file() else [*place.rglob("*.py"), *place.rglob("*.csv")]
        for name in sorted(file.relative_to(ROOT).as_posix() for file in files):
            content.update(name.encode() + (ROOT / name).read_bytes().replace(b"\r\n", b"\n"))
    return content.hexdigest()[:16]


@functools.cache
def signature() -> dict[str, str]:
    """What a worker must have in common with its client."""
    return {
        DISTRIBUTION: f"{version(DISTRIBUTION)} with content {digest(*PACKAGES)}",
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        **{name: ".".join(version(name).split(".")[:2]) for name in ("numba", "numpy")},
    }
