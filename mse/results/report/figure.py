"""A figure as panels of Vega-Lite, which the page lays out itself and a file joins together.

Panels are plain dictionaries: a report has thousands, and Altair would validate each one. They are
made with blanks for whatever depends on the candidates and weights chosen, so that the page and
`Contents` can fill in the same panels.
"""

import math
import os
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from mse.results import charts
from mse.results.report.digests import Array, Digest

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
        "labelSeparation": 5,
        "titleFontSize": 11,
        "titleFontWeight": "normal",
        "titleColor": _INK,
    },
    "legend": {
        "orient": "bottom",
        "symbolLimit": 0,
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
        context: The trial, scenarios and replicates that it is about.
        owners: The candidate of each panel, if each is about one.
        pairs: The statistics across and up each panel, if it is a scatter of two.
        digests: What is pooled to fill the blanks of these names.
        span: The columns of the digests whose range fills the blank "span".
        floor: Other values that this range takes in.
        keyed: Whether candidates share panels, and so need a key.
    """

    title: str
    caption: str
    panels: list[Spec]
    context: str = ""
    owners: list[str] = field(default_factory=list)
    pairs: list[tuple[str, str]] = field(default_factory=list)
    digests: dict[str, Digest] = field(default_factory=dict)
    span: list[str] = field(default_factory=list)
    floor: list[float] = field(default_factory=list)
    keyed: bool = False

    def frame(self) -> Spec:
        """Everything in `spec` but the panels."""
        columns = 2 if len(self.panels) in (2, 4) else min(len(self.panels), 3)
        columns = 5 if len(self.panels) > 12 else columns
        letters = max(min(columns, 3), 2) * (WIDTH + _GAP) // 6
        lines = [*textwrap.wrap(self.context, letters), *textwrap.wrap(self.caption, letters)]
        heading = {"text": textwrap.wrap(self.title, letters * 2 // 3), "subtitle": lines}
        return {
            "title": heading | {"fontSize": 17, "subtitleFontSize": 12, "offset": 14},
            "columns": columns,
            "spacing": _GAP + 8,
            "padding": 18,
            "config": STYLE | {"legend": STYLE["legend"] | {"columns": columns + 1}},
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
    def suited_to(cls, unit: str, values: Array) -> "Scale":
        largest = np.abs(values[np.isfinite(values)]).max(initial=0)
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


def wrapped(text: str, letters: int = 42, lines: int = 3) -> list[str]:
    return textwrap.wrap(text, letters, max_lines=lines, placeholder="…") or [""]


def blank(name: str) -> Any:
    return {"$": name}


def rows_of(name: str) -> Spec:
    """The data of a panel or layer, left blank."""
    return {"data": {"values": blank(name)}}


def filled(spec: Any, fillings: Mapping[str, Any]) -> Any:
    if isinstance(spec, dict):
        if "$" in spec:
            return _finite(fillings[spec["$"]])
        return {key: filled(value, fillings) for key, value in spec.items()}
    return [filled(each, fillings) for each in spec] if isinstance(spec, list) else spec


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def only(test: Any) -> Spec:
    return {"transform": [{"filter": test}]}


def candidate_key(channel: str) -> Spec:
    """Each candidate's "color" or "shape"."""
    scale = {"domain": blank("key.name"), "range": blank(f"key.{channel}")}
    return {channel: {"field": "name", "type": "nominal", "title": None, "scale": scale}}


def number(name: str, **details: Any) -> Spec:
    return {"field": name, "type": "quantitative", **details}


def row(name: str) -> Spec:
    """A labelled row for each value, in the order given."""
    axis = {"ticks": False, "domain": False, "labelPadding": 6}
    return {"field": name, "type": "nominal", "sort": None, "title": None, "axis": axis}


def layer(kind: str, encoding: Spec, **look: Any) -> Spec:
    return {"mark": {"type": kind, **look}, "encoding": encoding}


def guide(
    channel: str, name: str, colour: str = charts.GREY, text: str = "", on_right: bool = False
) -> Spec:
    """A dashed line across a panel at the value in one column, and its label."""
    place = {channel: number("guide")}
    layers = [layer("rule", place, color=colour, strokeDash=[5, 3])]
    if text:
        where: Spec = {"x": 4, "dy": -7} if channel == "y" else {"y": -6, "dx": -10}
        where |= {"x": "width", "align": "right"} if on_right else {"align": "left"}
        layers.append(layer("text", place, text=text, color=colour, **where))
    once = [
        {"calculate": f"datum.{name}", "as": "guide"},
        {"filter": "isValid(datum.guide)"},
        {"aggregate": [{"op": "count", "as": "count"}], "groupby": ["guide"]},
    ]
    return {"transform": once, "layer": layers}


def panel(title: Any, layers: list[Spec], height: Any = 150, rows: bool = False) -> Spec:
    """A panel whose labelled `rows` take up some of its width."""
    heading = {"text": wrapped(title) if isinstance(title, str) else title, "frame": "bounds"}
    width = WIDTH - (130 if rows else 50)
    return {"title": heading, "layer": layers, "width": width, "height": height}
