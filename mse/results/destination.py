"""Writing a report, figure or export without harming a file that is already there."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mse.errors import MseError
from mse.notices import option

SIGNATURE = "Written by benguela-mse"
_ENDS = 1024


def is_signed(path: Path) -> bool:
    """Whether the signature is near the start or the end of a file."""
    with path.open("rb") as file:
        start = file.read(_ENDS)
        file.seek(max(path.stat().st_size - _ENDS, 0))
        return SIGNATURE.encode() in start + file.read()


def check_free(path: Path, force: bool, is_ours: Callable[[Path], bool] = is_signed) -> None:
    """Refuse a path that cannot take a file, or that holds one we did not write."""
    if path.exists() and not path.is_file():
        raise MseError(f"{path} is not a file; give {option('out')} the name of one")
    above = next(parent for parent in path.absolute().parents if parent.exists())
    if not above.is_dir():
        raise MseError(
            f"{above} is a file, so nothing can go inside it; give another {option('out')}"
        )
    if path.exists() and not force and not is_ours(path):
        raise MseError(
            f"{path} exists and is not as mse wrote it; give another {option('out')}, "
            f"or use {option('force', True)}"
        )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file to write, which takes the place of `path` only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        raise MseError(
            f"{path} cannot be written: {error.strerror or error}; choose another place"
        ) from error
    finally:
        partial.unlink(missing_ok=True)
