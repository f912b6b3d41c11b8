"""The disk cache of machine code, keyed on content.

numba's own cache trusts file dates, misses an edit to a callee and wants to write beside the
source. Here an entry's name is a hash of everything that shaped it, so an entry is never stale,
and processes that fill the cache at once can only write the same file.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

_listeners: list[Callable[[str], None]] = []


def folder() -> Path:
    """Where compiled kernels are kept: `MSE_CACHE_DIR`, or else the user's cache folder."""
    return Path(os.environ.get("MSE_CACHE_DIR") or platformdirs.user_cache_dir("benguela-mse"))


def content_key(*texts: str) -> str:
    """A hash of the texts and of what turns any text into machine code."""
    return hashlib.sha256("\0".join([_toolchain(), *texts]).encode()).hexdigest()[:32]


@cache
def _toolchain() -> str:
    inlined = ("maths.py", "lowering.py", "driver.py", "machine.py", "schedule.py")
    sources = [Path(__file__).with_name(name).read_text(encoding="utf-8") for name in inlined]
    return "\0".join([sys.version, numba.__version__, np.__version__, *sources])


def read(name: str) -> bytes | None:
    """A cache entry, or None if it is absent or damaged."""
    try:
        stored = (folder() / name).read_bytes()
    except OSError:
        return None
    return stored[32:] if hashlib.sha256(stored[32:]).digest() == stored[:32] else None


def write(name: str, content: bytes) -> None:
    """Store an entry atomically. A full or read-only disk only means compiling again next time."""
    scratch = folder() / f"{uuid.uuid4().hex}.tmp"
    with suppress(OSError):
        folder().mkdir(parents=True, exist_ok=True, mode=0o700)
        try:
            scratch.write_bytes(hashlib.sha256(content).digest() + content)
            scratch.replace(folder() / name)
        finally:
            scratch.unlink(missing_ok=True)


@contextmanager
def on_compile(listener: Callable[[str], None]) -> Iterator[None]:
    """Call `listener` with the name of each kernel that is not cached, before it is compiled."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def announce(label: str) -> None:
    for listener in _listeners:
        listener(label)


class _ContentCache(NullCache):
    """Stands in for the cache of one numba dispatcher."""

    def __init__(self, key: str, label: str) -> None:
        self.key = key
        self.label = label

    def _name(self, signature: Any, codegen: Any) -> str:
        return content_key(self.key, str(signature), str(codegen.magic_tuple())) + ".kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        stored = read(self._name(signature, context.codegen()))
        if stored is None:
            announce(self.label)
            return None
        # Loading numba's whole library of typing rules takes longer than a default run. Finished
        # code needs only the runtime, unless it hashes, for which that library defines symbols.
        rtsys.initialize(context)
        if b"_numba_hashsecret" in stored:
            context.refresh()
        return CompileResult._rebuild(context, *pickle.loads(stored))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:
            content = numba.core.serialize.dumps(result._reduce())
            write(self._name(signature, result.codegen), content)


def kernel(function: Callable[..., Any]) -> Any:
    """Decorate a hand-written kernel. It may call only code in its own file and in `maths`."""
    source = Path(function.__code__.co_filename).read_text(encoding="utf-8")
    name = f"{function.__module__}.{function.__qualname__}"
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    dispatcher._cache = _ContentCache(content_key(source, name), name)
    return dispatcher
