"""Files that are either whole or absent, and checksums that tell when one has been damaged."""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from zlib_ng.zlib_ng import crc32

# Bytes, or an array of them, which travels between machines without being copied.
Content = Any

_TRIES = 20


def checksum(content: Content) -> str:
    """Length and CRC-32. It guards against accidents, not against people."""
    return f"{len(content)}:{crc32(content):08x}"


def place(staging: Path, folder: Path, name: str, content: Content, *, flush: bool = False) -> None:
    """Write a new file in the existing folder `staging`, and then rename it to `name` in `folder`.

    A file that can be checked and made again need not be flushed against a power cut. Paths are
    joined as text, which is far quicker.
    """
    path, target = f"{staging}/{os.urandom(16).hex()}", f"{folder}/{name}"
    try:
        with open(path, "xb", buffering=0) as file:  # noqa: PTH123
            rest = memoryview(content)
            while rest:
                rest = rest[file.write(rest) :]
            if flush:
                os.fsync(file.fileno())
        _rename(path, target)
    except BaseException:
        with suppress(OSError):
            Path(path).unlink()
        raise


def _rename(path: str, target: str) -> None:
    """Windows refuses while either file is open, as in a virus scanner or `mse status`."""
    for _ in range(_TRIES):
        try:
            os.replace(path, target)  # noqa: PTH105
        except FileNotFoundError:
            Path(target).parent.mkdir(exist_ok=True)
        except PermissionError:
            time.sleep(0.05)
        else:
            return
    Path(path).replace(target)
