"""A sheet as an HTML table, for a notebook or the report."""

import re
from collections.abc import Iterable
from html import escape

from mse.results.comparison.wording import Sheet

_ESTIMATE = re.compile(r"([-+\d][\d.,e+%-]*)( ±[\d.,e+-]+)?([!?=*]*)")
_CLASSES = {"!": "broken", "!?": "broken", "?": "close", "=": "tuned"}


def sheet_html(sheet: Sheet, order: Iterable[str]) -> str:
    header, *body = sheet.grid(sheet.candidates(order))
    top = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in header)
    rows = [
        f'<tr><th scope="row">{escape(label)}</th>{"".join(map(_cell, cells))}</tr>'
        for label, *cells in body
    ]
    # The two classes keep a notebook from reading dollar signs in a label as mathematics.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(sheet.title)}</caption>'
        f"<thead><tr>{top}</tr></thead><tbody>{''.join(rows)}</tbody></table>"
    )


def _cell(text: str) -> str:
    first, *others = text.split("\n")
    below = "".join(f"<br><small>{escape(line)}</small>" for line in others)
    if not (parts := _ESTIMATE.fullmatch(first)):
        return f'<td class="words">{escape(first)}{below}</td>'
    value, error, mark = parts.groups("")
    kind = f' class="{name}"' if (name := _CLASSES.get(mark.rstrip("*"))) else ""
    after = error + (f"<b>{mark}</b>" if mark else "")
    shown = f"{value}<small>{after}</small>" if after else value
    return f'<td{kind}><span class="estimate">{shown}</span>{below}</td>'
