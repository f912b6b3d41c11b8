"""Fitting a sheet to the width of a terminal."""

import textwrap
from collections.abc import Iterator

import pandas as pd

from mse.results.comparison.wording import Sheet

_GAP = 3
_LEAST_STUB = 20
_LEAST_COLUMN = 10
_LONGEST_WORD = 22

Column = tuple[str, list[str]]


def panels(sheet: Sheet, candidates: list[str], width: int) -> list[pd.DataFrame]:
    """One table if either way round fits. Otherwise candidates down, in several panels."""
    down = list(_candidates_down(sheet, candidates, width))
    labels = [label for label, _ in sheet.lines]
    across = [_fit(c, [cells.get(c, "") for _, cells in sheet.lines]) for c in candidates]
    room = width - sum(_width(column) + _GAP for column in across)
    if room < _LEAST_STUB or (len(down) == 1 and len(candidates) > len(labels)):
        return down
    return [_frame([("", [_wrap(label, room, "  ") for label in labels]), *across])]


def _candidates_down(sheet: Sheet, candidates: list[str], width: int) -> Iterator[pd.DataFrame]:
    stub = ("", [_wrap(label, width // 3, "  ") for label in candidates])
    least = max((width - _width(stub)) // len(sheet.lines) - _GAP, _LEAST_COLUMN + 2)
    panel = [stub]
    for label, cells in sheet.lines:
        column = _fit(label, [cells.get(candidate, "") for candidate in candidates], least)
        if len(panel) > 1 and sum(_width(c) + _GAP for c in panel) + _width(column) > width:
            yield _frame(panel)
            panel = [stub]
        panel.append(column)
    yield _frame(panel)


def _fit(heading: str, cells: list[str], least: int = _LEAST_COLUMN) -> Column:
    """Numbers are never broken, and are lined up on their ±. Names wrap round them."""
    edge = max(cell.find(" ±") for cell in cells)
    cells = [" " * (edge - cell.find(" ±")) + cell if " ±" in cell else cell for cell in cells]
    if edge < 0 and max(map(len, cells)) <= least:
        cells = [cell.replace("\n", " ") for cell in cells]
    lines = [line for cell in cells for line in cell.split("\n")]
    numbers = [line for line in lines if line.lstrip(" (+-")[:1].isdigit()]
    words = " ".join([heading, *lines]).replace("-", "- ").split()
    width = max(least, *map(len, numbers), *(min(len(word), _LONGEST_WORD) for word in words))
    return _wrap(heading, width), [_wrap(cell, width) for cell in cells]


def _wrap(text: str, width: int, indent: str = "") -> str:
    return "\n".join(
        line if len(line) <= width else textwrap.fill(line, width, subsequent_indent=indent)
        for line in text.split("\n")
    )


def _width(column: Column) -> int:
    return max(len(line) for cell in [column[0], *column[1]] for line in cell.split("\n"))


def _frame(columns: list[Column]) -> pd.DataFrame:
    headings, cells = zip(*columns, strict=True)
    return pd.DataFrame(list(zip(*cells, strict=True)), columns=headings)
