"""Fitting sheets to the width of a terminal, with every number and name whole on its line."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from mse.results.comparison.wording import Sheet

_GAP = 2
_LEAST_STUB = 24
# The widest estimate or interval that has to fit beside a name.
_FIGURE = 24
_CONTROLS = dict.fromkeys([*range(10), *range(11, 32), *range(127, 160)], "?")


@dataclass(frozen=True)
class _Column:
    """The lines of a heading, and of each cell under it."""

    heading: list[str]
    cells: list[list[str]]

    @property
    def width(self) -> int:
        return max(cell_len(line) for lines in (self.heading, *self.cells) for line in lines)


def laid_out(sheets: Sequence[Sheet], order: Sequence[str], notes: list[str], width: int) -> str:
    """Each sheet whichever way round fits, or else is shorter, then the notes.

    A name that would leave no room for figures is replaced by a number, and given in a key.
    """
    long = [label for label in order if cell_len(label) > max(width - _FIGURE, width // 2)]
    names = {label: f"[{order.index(label)}]" if label in long else label for label in order}
    parts = []
    for sheet in sheets:
        lines = [
            (label, [_renamed(cells.get(each, ""), names) for each in sheet.candidates(order)])
            for label, cells in sheet.lines
        ]
        candidates = [names[each] for each in sheet.candidates(order)]
        ways = [way(lines, candidates, width) for way in (_candidates_across, _candidates_down)]
        if len(candidates) > max(len(lines), 3):
            ways.reverse()
        best = min(ways, key=lambda panels: _untidiness(panels, width))
        parts.append([*_wrap(sheet.title, width, whole=order), *best[0]])
        parts += best[1:]
    parts.append([f"{names[label]} {label}" for label in long])
    parts.append([line for note in notes for line in _wrap(note, width, "  ", whole=order)])
    return "\n\n".join("\n".join(part) for part in parts if part).translate(_CONTROLS)


def _renamed(cell: str, names: dict[str, str]) -> str:
    return names.get(cell, cell)


def _untidiness(panels: list[list[str]], width: int) -> tuple[int, int]:
    widest = max(cell_len(line) for panel in panels for line in panel)
    return max(widest, width), sum(map(len, panels)) if len(panels) > 1 else 0


def _candidates_across(
    lines: list[tuple[str, list[str]]], candidates: list[str], width: int
) -> list[list[str]]:
    columns = [
        _Column([name], _aligned([cells[place] for _, cells in lines]))
        for place, name in enumerate(candidates)
    ]
    room = width - sum(column.width + _GAP for column in columns)
    room = room if room >= _LEAST_STUB else max(width // 3, _LEAST_STUB)
    stub = _Column([""], [_wrap(label, room, "  ") for label, _ in lines])
    return [_drawn([stub, *panel]) for panel in _grouped(columns, width - stub.width)]


def _candidates_down(
    lines: list[tuple[str, list[str]]], candidates: list[str], width: int
) -> list[list[str]]:
    stub = _Column([""], [[name] for name in candidates])
    room = width - stub.width
    columns = []
    for label, cells in lines:
        joined = [cell.replace("\n", " ") for cell in cells]
        if max(map(cell_len, joined)) + _GAP <= room // len(lines):
            cells = joined
        columns.append(_headed(label, _aligned(cells), 0))
    # What room a panel has to spare goes to its headings, which then take fewer lines.
    panels, labels = [], iter(label for label, _ in lines)
    for panel in _grouped(columns, room):
        spare = (room - sum(column.width + _GAP for column in panel)) // len(panel)
        wider = [_headed(next(labels), column.cells, column.width + spare) for column in panel]
        panels.append(_drawn([stub, *wider]))
    return panels


def _headed(label: str, cells: list[list[str]], least: int) -> _Column:
    return _Column(_wrap(label, max(least, _Column([" " * 10], cells).width)), cells)


def _grouped(columns: list[_Column], room: int) -> list[list[_Column]]:
    """As few panels as will hold the columns, filled as evenly as they can be."""

    def filled(limit: int) -> list[list[_Column]]:
        panels: list[list[_Column]] = []
        used = limit
        for column, size in zip(columns, sizes, strict=True):
            if used + size > limit:
                panels.append([])
                used = 0
            panels[-1].append(column)
            used += size
        return panels

    sizes = [column.width + _GAP for column in columns]
    fewest = filled(room)
    evenly = (filled(limit) for limit in range(sum(sizes) // len(fewest), room))
    return next((panels for panels in evenly if len(panels) == len(fewest)), fewest)


def _aligned(cells: list[str]) -> list[list[str]]:
    """Estimates are lined up on their ±."""
    edge = max(cell.find(" ±") for cell in cells)
    return [(" " * (edge - cell.find(" ±")) * (" ±" in cell) + cell).split("\n") for cell in cells]


def _wrap(text: str, width: int, indent: str = "", whole: Iterable[str] = ()) -> list[str]:
    """Broken only at spaces, and not at those inside a limit or the `whole` names."""
    for name in [*whole, *re.findall(r"at (?:most|least) \S+", text)]:
        text = text.replace(name, name.replace(" ", "\0"))
    lines = textwrap.wrap(
        text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines] or [""]


def _drawn(columns: list[_Column]) -> list[str]:
    widths = [column.width for column in columns]

    def row(cells: Sequence[list[str]], at_foot: bool = False) -> list[str]:
        height = max(map(len, cells))
        blanks = [[""] * (height - len(cell)) for cell in cells]
        full = [b + c if at_foot else c + b for b, c in zip(blanks, cells, strict=True)]
        return [
            "".join(
                text + " " * (width + _GAP - cell_len(text))
                for text, width in zip(line, widths, strict=True)
            ).rstrip()
            for line in zip(*full, strict=True)
        ]

    rows = zip(*(column.cells for column in columns), strict=True)
    return [
        *row([column.heading for column in columns], at_foot=True),
        "─" * (sum(widths) + _GAP * (len(widths) - 1)),
        *(line for cells in rows for line in row(cells)),
    ]
