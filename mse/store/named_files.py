"""The files that code names, for those that it opens without Python seeing."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from mse.components.fingerprint import OPAQUE
from mse.store.manifest import MANIFEST

_ASKS_IF_THERE = {"exists", "is_file", "isfile"}
_OPENS_UNSEEN = {
    OPAQUE,
    *("pyarrow", "h5py", "tables", "netCDF4", "xarray", "duckdb", "polars", "python_calamine"),
    *("pyreadr", "rpy2", "torch", "onnxruntime", "xgboost", "lightgbm"),
    *("read_parquet", "read_feather", "read_orc", "read_hdf", "HDFStore"),
}
_OUT_OF_STEP = {"concurrent", "threading", "multiprocessing", "linecache", "O_RDONLY"}
_LONGEST_NAME = 250


def named_files(texts: set[tuple[str, str]], words: set[str]) -> Iterator[tuple[str, str]]:
    """Each path that a text may stand for, with the file of code that holds the text.

    A path starts from the working folder, from that of the code, or from one that another text
    names. `words` are the names and libraries that the code uses. If one opens files unseen, a
    name may be put together from parts: every file with a named ending counts, and the whole of a
    named folder in which none does.
    """
    unseen, asks = bool(words & _OPENS_UNSEEN), bool(words & _ASKS_IF_THERE)
    short = {(t, file) for t, file in texts if 0 < len(t) <= _LONGEST_NAME and "\n" not in t}
    named = {each for text, file in short for each in _folders(text, file)}
    if not (unseen or asks or words & _OUT_OF_STEP):  # a bare word is then only a word
        short = {(text, file) for text, file in short if Path("x" + text).suffix}
    found = {(path, file) for text, file in short for path in _files(text, file, named, unseen)}
    there = {each for each in found if os.path.isfile(each[0])}  # noqa: PTH113
    yield from ((str(path), file) for path, file in (found if asks else there))
    used = {path.parent.resolve() for path, _ in there}
    for text, file in short if unseen else ():
        for folder in _folders(text, file):
            if not any(each.is_relative_to(folder.resolve()) for each in used):
                yield from ((str(path), file) for path in _all_in(folder))


def _files(text: str, file: str, named: set[Path], unseen: bool) -> Iterator[Path]:
    ending = text.rpartition("}")[2]
    for folder in {Path(), Path(file).parent, *named}:
        with suppress(OSError, ValueError, RuntimeError):
            yield folder / Path(text).expanduser()
            if unseen and ending.startswith(("_", "-", ".")) and Path("x" + ending).suffix:
                yield from folder.glob("*" + ending)


def _all_in(folder: Path) -> Iterator[Path]:
    """Its files and listings, at any depth, but for run folders."""
    for inner, folders, names in os.walk(folder):
        if MANIFEST in names:
            folders.clear()
        else:
            yield from (Path(inner, name) for name in ("*", *names))


def _folders(text: str, file: str) -> Iterator[Path]:
    """What the text names or begins with, unless that is the project's own folder or above it."""
    home = Path(file).absolute().parent
    for start in (Path(), home):
        for name in (text, os.path.dirname(text)):  # noqa: PTH120
            with suppress(OSError, ValueError, RuntimeError):
                path = start / Path(name).expanduser()
                if name and path.is_dir():
                    whole = path.resolve()
                    if not any(each.is_relative_to(whole) for each in (home, Path.cwd())):
                        yield path
                    break
