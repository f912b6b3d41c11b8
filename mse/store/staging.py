"""Files that are either whole or absent, and checksums that tell when one has been damaged."""

import os
import time
import uuid
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

# Bytes, or an array of them, which travels between machines without being copied.
Content = Any

_TRIES = 20


def checksum(content: Content) -> str:
    """Length and CRC-32. It guards against accidents, not against people."""
    return f"{len(content)}:{zlib.crc32(content):08x}"


def place(staging: Path, target: Path, content: Content, *, flush: bool = False) -> None:
    """Write a new file in the existing folder `staging`, and then rename it to `target`.

    A file that can be checked and made again need not be flushed against a power cut.
    """
    path = staging / uuid.uuid4().hex
    try:
        with path.open("xb") as file:
            file.write(content)
            if flush:
                file.flush()
                os.fsync(file.fileno())
        _rename(path, target)
    except BaseException:
        with suppress(OSError):
            path.unlink()
        raise


def _rename(path: Path, target: Path) -> None:
    """Windows refuses while either file is open, as in a virus scanner or `mse status`."""
    for _ in range(_TRIES):
        try:
            path.replace(target)
        except FileNotFoundError:
            target.parent.mkdir(exist_ok=True)
        except PermissionError:
            time.sleep(0.05)
        else:
            return
    path.replace(target)
