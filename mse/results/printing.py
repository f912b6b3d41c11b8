"""A frame as text, CSV, JSON, Markdown or LaTeX."""

import json
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from html import escape
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from mse.notices import notice

if TYPE_CHECKING:
    import pandas as pd


class Format(StrEnum):
    text = "text"
    csv = "csv"
    json = "json"
    markdown = "markdown"
    latex = "latex"


_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "[": "{[}",
    "]": "{]}",
    "\n": " ",
}
_MARKDOWN = {character: "\\" + character for character in "\\|*`[]<>&"} | {"\n": " "}


def inert(cell: Any) -> Any:
    """A cell that a spreadsheet will not take for a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        try:
            float(cell)
        except ValueError:
            return "'" + cell
    return cell


@dataclass
class Answer:
    """A table and what is said about it. `problems` is empty if all went well."""

    title: str
    table: "pd.DataFrame"
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return formatted(self.table, Format.text, self.title, [*self.notes, *self.problems])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        title, *notes = (f"<p>{escape(t)}</p>" for t in (self.title, *self.notes, *self.problems))
        return "".join([title, self.table.to_html(index=False), *notes])


def print_table(
    frame: "pd.DataFrame", format: Format, *, title: str = "", notes: Sequence[str] = ()
) -> None:
    """Print a frame without its index. Unless the format is text, the notes become notices."""
    print(formatted(frame, format, title, notes))
    for note in () if format == Format.text else notes:
        notice(note)


def formatted(
    frame: "pd.DataFrame", format: Format, title: str = "", notes: Sequence[str] = ()
) -> str:
    """CSV and JSON keep every digit. Only text has room for the title and the notes."""
    if format == Format.text:
        return _text(frame, title, notes)
    if format == Format.csv:
        cells = [[inert(cell) for cell in row] for row in frame.astype(object).to_numpy()]
        safe = type(frame)(cells, columns=[inert(name) for name in frame.columns], dtype=object)
        return str(safe.to_csv(index=False, lineterminator="\n")).removesuffix("\n")
    return {Format.json: _json, Format.markdown: markdown, Format.latex: _latex}[format](frame)


def terminal_width() -> int:
    """That of `COLUMNS` or of the terminal; 100 for a file or a pipe."""
    return shutil.get_terminal_size((100, 24)).columns


def shown(cell: Any) -> str:
    """A cell as people read it: four figures, or whole numbers with commas."""
    if cell is None or str(cell) in ("nan", "<NA>"):
        return ""
    if isinstance(cell, Real) and not isinstance(cell, Integral):
        return f"{cell:,.0f}" if 1e4 <= abs(float(cell)) < 1e15 else f"{cell:.4g}"
    return str(cell)


def _cells(frame: "pd.DataFrame", escapes: dict[str, str]) -> list[list[str]]:
    rows = [list(frame.columns), *frame.astype(object).to_numpy().tolist()]
    return [[shown(cell).translate(str.maketrans(escapes)) for cell in row] for row in rows]


def _numeric(frame: "pd.DataFrame") -> list[bool]:
    return [kind.kind in "iuf" for kind in frame.dtypes]


def _json(frame: "pd.DataFrame") -> str:
    finite = frame.notna() & ~frame.isin([float("inf"), float("-inf")])
    return json.dumps(frame.astype(object).where(finite, None).to_dict("records"), indent=1)


def markdown(frame: "pd.DataFrame") -> str:
    """A frame as a Markdown table whose cells stay text."""
    header, *rows = _cells(frame, _MARKDOWN)
    rule = ["---:" if right else "---" for right in _numeric(frame)]
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])


def _latex(frame: "pd.DataFrame") -> str:
    header, *rows = (" & ".join(row) + r" \\" for row in _cells(frame, _LATEX))
    columns = "".join("r" if right else "l" for right in _numeric(frame))
    begin = r"\begin{tabular}{" + columns + "}"
    return "\n".join([begin, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"])


def _text(frame: "pd.DataFrame", title: str, notes: Sequence[str]) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(
        width=terminal_width(), markup=False, emoji=False, highlight=False, force_jupyter=False
    )
    header, *rows = _cells(frame, {"\x1b": "?"})
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    columns = zip(header, *rows, strict=True)
    words = [max(map(len, " ".join(column).split()), default=0) for column in columns]
    for heading, right, word in zip(header, _numeric(frame), words, strict=True):
        table.add_column(heading, justify="right" if right else "left", min_width=word)
    for row in rows:
        table.add_row(*row)
    with console.capture() as captured:
        if title:
            console.print(title, style="bold")
        console.print(table, crop=False)
        for note in notes:
            console.print(note)
    return captured.get().removesuffix("\n")
