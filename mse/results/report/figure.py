"""A figure as panels of Vega-Lite, which the page lays out itself and a file joins together.

Panels are plain dictionaries. A report has thousands, and Altair would validate each one.
"""

import math
import os
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mse.results import charts

Spec = dict[str, Any]

WIDTH = 320
_CAPITALS = ("tac", "tab", "f", "msy", "ssb", "cpue")
_GAP = 16
_INK = "#1f2328"
STYLE: Spec = {
    "font": "Liberation Sans, Arial, Helvetica, sans-serif",
    "background": "white",
    "aria": False,
    "view": {"stroke": None},
    "title": {"anchor": "start", "fontSize": 13, "color": _INK, "subtitleColor": charts.GREY},
    "axis": {
        "gridColor": "#ececec",
        "domainColor": "#999",
        "tickColor": "#999",
        "tickCount": 5,
        "labelFontSize": 11,
        "labelColor": _INK,
        "labelLimit": 260,
        "titleFontSize": 11,
        "titleFontWeight": "normal",
        "titleColor": _INK,
    },
    "legend": {
        "orient": "top",
        "labelFontSize": 12,
        "labelLimit": 340,
        "columnPadding": 18,
        "symbolOpacity": 1,
    },
}


@dataclass(frozen=True, repr=False)
class Figure:
    """One figure of a report. A notebook displays it, and `save` writes it.

    Attributes:
        context: The trial, scenario and replicates that it is about.
        owners: The candidate of each panel, if there is a panel for each.
        key: The label, colour and shape of each candidate, if they share panels.
    """

    title: str
    context: str
    caption: str
    panels: list[Spec]
    owners: list[str] = field(default_factory=list)
    key: list[tuple[str, str, str]] = field(default_factory=list)

    def frame(self) -> Spec:
        """Everything in `spec` but the panels."""
        columns = 2 if len(self.panels) in (2, 4) else min(len(self.panels), 3)
        columns = 5 if len(self.panels) > 12 else columns
        letters = max(columns, 2) * (WIDTH + _GAP) // 6
        lines = [*textwrap.wrap(self.context, letters), *textwrap.wrap(self.caption, letters)]
        heading = {"text": textwrap.wrap(self.title, letters * 2 // 3), "subtitle": lines}
        legend = STYLE["legend"]
        if len(self.key) > len(charts.COLOURS):
            numbered = {"orient": "bottom", "columns": columns + 1, "symbolSize": 0}
            legend = legend | numbered | {"symbolLimit": len(self.key), "symbolOpacity": 0}
        return {
            "title": heading | {"fontSize": 17, "subtitleFontSize": 12, "offset": 14},
            "columns": columns,
            "spacing": _GAP + 8,
            "padding": 18,
            "config": STYLE | {"legend": legend},
        }

    def spec(self) -> Spec:
        """The whole figure in Vega-Lite, on white so that it also reads on a dark page."""
        return self.frame() | {"concat": self.panels}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a PNG, SVG or PDF file."""
        charts.save_chart(self.spec(), Path(path).expanduser())

    def _repr_svg_(self) -> str:
        return charts.render(self.spec(), "svg").decode()

    def __repr__(self) -> str:
        return f"<Figure: {self.title}>"


@dataclass(frozen=True)
class Scale:
    """How values in some unit are drawn."""

    factor: float
    unit: str

    @classmethod
    def suited_to(cls, unit: str, largest: float) -> "Scale":
        if unit in ("probability", "proportion", "flag"):
            return cls(100.0, "per cent")
        if unit == "tonnes" and largest >= 1e4:
            return cls(1e-3, "thousand tonnes")
        for size, word in ((1e9, "billion"), (1e6, "million")):
            if largest >= 2 * size:
                return cls(1 / size, f"{word} {unit}".strip())
        return cls(1.0, "" if unit == "ratio" else unit)

    def title(self, text: str) -> list[str]:
        return wrapped(f"{text} ({self.unit})" if self.unit else text, 52)


def words(name: str) -> str:
    """A series' name as a heading."""
    text = " ".join(word.upper() if word in _CAPITALS else word for word in name.split("_"))
    return text[:1].upper() + text[1:]


def wrapped(text: str, letters: int = 42) -> list[str]:
    return textwrap.wrap(text, letters, max_lines=3, placeholder="…") or [""]


def table(columns: Mapping[str, Iterable[Any]]) -> Spec:
    """The data of a panel or layer, stored by column to keep the page small."""
    lists = {
        name: [_rounded(v) for v in (values.tolist() if isinstance(values, np.ndarray) else values)]
        for name, values in columns.items()
    }
    return {"data": {"values": [lists]}, "transform": [{"flatten": list(lists)}]}


def _rounded(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.5g}") if math.isfinite(value) else None
    return value


def number(name: str, **details: Any) -> Spec:
    return {"field": name, "type": "quantitative", **details}


def row(name: str) -> Spec:
    """A labelled row for each value, in the order given."""
    axis = {"ticks": False, "domain": False, "labelPadding": 6}
    return {"field": name, "type": "nominal", "sort": None, "title": None, "axis": axis}


def layer(kind: str, encoding: Spec, **look: Any) -> Spec:
    return {"mark": {"type": kind, **look}, "encoding": encoding}


def guide(channel: str, value: float, colour: str = charts.GREY, text: str = "") -> list[Spec]:
    """A dashed line across a panel, and its label."""
    place, data = {channel: number("at")}, table({"at": [value]})
    line = data | layer("rule", place, color=colour, strokeDash=[5, 3])
    where = {"x": 4, "dy": -7} if channel == "y" else {"y": -6, "dx": -10}
    label = data | layer("text", place, text=text, color=colour, align="left", **where)
    return [line, label] if text else [line]


def panel(title: str, layers: list[Spec], height: float = 150, rows: bool = False) -> Spec:
    """A panel whose labelled `rows` take up some of its width."""
    heading = {"text": wrapped(title), "frame": "bounds"}
    width = WIDTH - (130 if rows else 50)
    return {"title": heading, "layer": layers, "width": width, "height": height}
