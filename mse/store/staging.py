"""Files that are either whole or absent, and checksums that tell when one has been damaged."""

import os
import uuid
import zlib
from pathlib import Path


def checksum(content: bytes) -> str:
    """Length and CRC-32. It guards against accidents, not against people."""
    return f"{len(content)}:{zlib.crc32(content):08x}"


def stage(staging: Path, content: bytes, *, flush: bool = False) -> Path:
    """Write a new file in an existing folder, from which one rename will put it in place.

    A file that can be checked and made again need not be flushed against a power cut.
    """
    path = staging / uuid.uuid4().hex
    try:
        with path.open("xb") as file:
            file.write(content)
            if flush:
                file.flush()
                os.fsync(file.fileno())
    except BaseException:
        path.unlink(missing_ok=True)
        raise
    return path
