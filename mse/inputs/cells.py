"""Numbers, years and column names as people write them."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from functools import cache
from typing import Any

from mse.inputs.units import parse_unit

_MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "#n/a",
    "<na>",
    "null",
    "-",
    "--",
    ".",
    "\u2013",
    "\u2014",
}

_SEASON = re.compile(r"(\d{4}) ?[/\u2013-] ?(\d{4}|\d{2})")
_PLAIN = re.compile(r"-?\d+(\.\d+)?([eE][+-]?\d{1,3})?", re.ASCII)
_DIGITS = r"(?:\d{1,3}(?:[ '\u2019]\d{3})+|[1-9]\d{0,2}(?:GROUP\d{3})+|\d*)"
_NUMBER = {
    mark: re.compile(
        rf"(?=[+-]?[{mark}]?\d)[+-]?{_DIGITS.replace('GROUP', f'[{group}]')}"
        rf"(?:[{mark}]\d*)?(?:[eEdD][+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


@cache
def plain_name(name: str) -> str:
    """Lower case with underscores: ` Sardine Survey` is `sardine_survey`."""
    name = unicodedata.normalize("NFKC", name).casefold().replace("\u200b", "")
    return re.sub(r"[\s_-]+", "_", re.sub(r"\s*([.\[\]])\s*", r"\1", name)).strip("_")


@cache
def loose_name(name: str) -> str:
    """R turns spaces into dots and `weight[0]` into `weight.0.`, so none of them count."""
    return re.sub(r"[._\[\]]+|(?<=\d),_?(?=\d+[],])", "_", plain_name(name)).strip("_")


def is_missing(cell: Any) -> bool:
    return cell.lower() in _MISSING if isinstance(cell, str) else cell != cell


def split_number(cell: str) -> tuple[str, str]:
    """The digits of a cell, and any unit written after them."""
    if not cell.isascii():
        cell = re.sub("[\u2212\u2013]", "-", re.sub(r"\s", " ", cell)).replace("\u200b", "")
        cell = cell.translate({0xFEE0 + ord(narrow): narrow for narrow in "0123456789.,+-"})
    if cell[-1:].isdigit() and cell[0] != "'":
        return cell, ""
    cell = cell.removeprefix("'").removeprefix('="').removesuffix('"')
    found = re.fullmatch(r"(.*\d) ?([a-zA-Z%][a-zA-Z ]*)", cell[:100])
    # One letter, as in 2019a, is more often a footnote's mark than a unit.
    is_unit = found and parse_unit(found[2]) and found[2].lower() not in ("a", "d", "y")
    return (found[1], found[2]) if found and is_unit else (cell, "")


def are_plain(column: Sequence[Any]) -> bool:
    """Whether every cell is a number as programs write them, and one proves the decimal point."""
    return all(type(cell) is str and _PLAIN.fullmatch(cell) for cell in column) and any(
        len(readings(cell)) == 1 for cell in column
    )


def readings(digits: str) -> dict[str, str]:
    """The number in Python's spelling, under each decimal mark that makes it one."""
    return {
        mark: re.sub(f"[ '\u2019{group}]", "", digits).replace(mark, ".").lower().replace("d", "e")
        for mark, group in (".,", ",.")
        if _NUMBER[mark].fullmatch(digits)
    }


def season_end(cell: Any) -> int | None:
    """1989 for `1988/1989` or `1988/89`."""
    found = _SEASON.fullmatch(cell) if isinstance(cell, str) else None
    if found is None or not str(int(found[1]) + 1).endswith(found[2]):
        return None
    return int(found[1]) + 1


def is_numeric(cell: Any) -> bool:
    if not isinstance(cell, str):
        return not isinstance(cell, bool) and isinstance(cell, int | float | Decimal)
    return bool(cell and (readings(split_number(cell)[0]) or season_end(cell)))
