"""A user's file as bytes or as text, whatever encoding and line ends it was saved with."""

import codecs
import gzip
import io
import os
import unicodedata
import zlib
from pathlib import Path

from mse.errors import MseError, suggest
from mse.notices import notice

MEGABYTE = 1_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1257", "cp932", "cp936", "cp850"]


def beside(folder: Path, file: str) -> Path:
    """A path as the user wrote it, perhaps on Windows, taken from `folder`."""
    return folder / os.path.expanduser(file.replace("\\", "/"))  # noqa: PTH111 (never raises)


def no_such_file(path: Path) -> MseError:
    alike = [file.name for file in path.parent.glob("*") if file.suffix == path.suffix]
    hint = suggest(path.name, alike[:30]) if alike else f"looked in {path.parent.resolve()}"
    return MseError(f"{path}: no such file; {hint}")


def read_bytes(path: Path, limit: int) -> bytes:
    """The whole file, unless it holds more than `limit` bytes."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            content = b"" if too_large else file.read(limit + 1)
    except FileNotFoundError:
        raise no_such_file(path) from None
    except (OSError, ValueError) as error:
        raise MseError(f"{path} cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large or len(content) > limit:
        raise MseError(f"{path} is over the limit of {limit // MEGABYTE} MB; keep less in it")
    return content


def read_text(path: Path) -> str:
    """A text file in any usual encoding, with `\\n` line ends. It may be compressed by gzip."""
    limit = 500 * MEGABYTE
    content = read_bytes(path, limit)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise MseError(f"{path} cannot be unpacked ({error}); it is damaged") from None
        if len(content) > limit:
            raise MseError(f"{path} unpacks to more than the limit of {limit // MEGABYTE} MB")
    return decode(content, path)


def decode(content: bytes, path: Path) -> str:
    """Text with `\\n` line ends.

    Outside Unicode the code page is a guess. That can misspell a label but cannot change a number.
    """
    encoding = _encoding(content)
    text = content.decode(encoding, "replace").rstrip("\x1a").replace("\ufeff", "")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise MseError(f"{path}, line {line}: a NUL byte; the file is damaged or is not text")
    if not encoding.startswith("utf") or "\ufffd" in text:
        notice(f"{path} was read as {encoding}. If a name looks wrong, save it again as UTF-8.")
    text = unicodedata.normalize("NFC", text)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:1000]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    text = content.decode("utf-8", "replace")
    foreign, broken = len(text) - len(text.encode("ascii", "ignore")), text.count("\ufffd")
    if foreign >= 2 * broken:
        return "utf-8"
    from charset_normalizer import from_bytes

    matches = from_bytes(content, cp_isolation=_CODE_PAGES)
    fitting = [name for match in matches for name in match.could_be_from_charset]
    return "cp1252" if "cp1252" in fitting or not fitting else fitting[0]
