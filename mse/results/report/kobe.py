"""Kobe plots: where a stock stands against its spawning biomass and fishing mortality at MSY."""

import numpy as np

from mse.results.charts import BLACK
from mse.results.report.digests import Array, Digest, quantiles
from mse.results.report.figure import (
    Figure,
    Spec,
    blank,
    candidate_key,
    layer,
    number,
    only,
    panel,
    rows_of,
    words,
)
from mse.results.report.futures import Futures
from mse.results.report.projections import YEAR
from mse.trial import TWIN

_ENDINGS = ("spawning_biomass", "spawning_biomass_msy", "fishing_mortality", "f_msy")
# Whether the stock is overfished, and whether it is being overfished. The colours differ in
# lightness too, for readers who cannot tell red from green.
_QUADRANTS = {
    "green": (False, False, "#5ab88f"),
    "yellow": (True, False, "#f7ec8a"),
    "orange": (False, True, "#f2b04e"),
    "red": (True, True, "#c8452b"),
}


def stocks_with_reference_points(futures: Futures) -> list[str]:
    stocks = [name.removesuffix("_f_msy") for name in futures.units if name.endswith("_f_msy")]
    return [name for name in stocks if all(f"{name}_{end}" in futures.units for end in _ENDINGS)]


class Kobe:
    section = "kobe"

    def __init__(self, futures: Futures, stock: str) -> None:
        self._stock, self._years = stock, futures.years
        self.series = [f"{stock}_{ending}" for ending in _ENDINGS]

    def measure(self, futures: Futures) -> list[Array]:
        spawners, spawners_msy, f, f_msy = (futures.paths[name] for name in self.series)
        with np.errstate(divide="ignore", invalid="ignore"):
            across, up = spawners / spawners_msy, f / f_msy
        known = np.where(np.isfinite(across + up), 100.0, np.nan)
        shares = [
            (known * (((across < 1) == low) & ((up > 1) == hard))).mean(axis=2)
            for low, hard, _ in _QUADRANTS.values()
        ]
        return [np.concatenate([quantiles(across), quantiles(up)], axis=2), np.stack(shares, 2)]

    def figures(self, measured: list[Array], labels: list[str]) -> dict[str, Figure]:
        ratios, shares = measured
        if np.isnan(shares).all():
            return {}
        last, name = self._years[-1], words(self._stock)
        plot = Figure(
            f"{name}: Kobe plot",
            f"Points: the medians in {last}. Bars: the middle 90% of futures, which may run "
            "off the top. Thin lines: the "
            "medians' path from the first year. Left of 1 the stock is overfished, and above 1 it "
            "is being overfished.",
            [self._plot()],
            digests={"ratios": Digest("spread", ratios, self._years, ["x", "y"])},
            span=["yp50"],
            floor=[0, 2],
            keyed=True,
        )
        owners = [label for label in labels if label != TWIN] or labels
        through_time = Figure(
            f"{name}: Kobe quadrants through time",
            "The share of futures in each quadrant. Green: neither overfished nor being "
            "overfished. Yellow: overfished. Orange: being overfished. Red: both.",
            [rows_of("shares") | panel(label, [_stacked()], height=130) for label in owners],
            owners=owners,
            digests={"shares": Digest("mean", shares, self._years, list(_QUADRANTS))},
        )
        return {f"kobe-{self._stock}": plot, f"kobe-time-{self._stock}": through_time}

    def _plot(self) -> Spec:
        x = number("xp50", title="Spawning biomass, relative to that at MSY")
        y = number(
            "yp50",
            title="Fishing mortality, relative to F at MSY",
            scale={"domain": blank("span"), "nice": False},
        )
        ground = [
            layer(
                "rect",
                {
                    "x": {"datum": 1, "type": "quantitative"},
                    "x2": {"value": 0 if low else "width"},
                    "y": {"datum": 1, "type": "quantitative"},
                    "y2": {"value": 0 if hard else "height"},
                },
                color=colour,
                opacity=0.3,
            )
            for low, hard, colour in _QUADRANTS.values()
        ]
        ground.append(layer("point", {"x": {"datum": 2, "type": "quantitative"}}, opacity=0))
        at = {"x": x, "y": y} | candidate_key("color")
        bars = [
            layer(
                "rule",
                at
                | {axis: at[axis] | {"field": f"{axis}p05"}, f"{axis}2": {"field": f"{axis}p95"}},
                opacity=blank("key.opacity"),
                clip=True,
            )
            for axis in "xy"
        ]
        marked = at | candidate_key("shape") | {"tooltip": {"field": "who"}}
        point = layer(
            "point", marked, filled=True, size=130, opacity=1, stroke=BLACK, strokeWidth=1
        )
        path = layer("line", at | {"order": {"field": "at"}}, strokeWidth=1, opacity=0.7)
        final = only(f"datum.at == {self._years[-1]}") | {"layer": [*bars, point]}
        layers = [
            {"data": {"values": [{}]}, "layer": ground},
            rows_of("ratios") | only("!datum.twin") | {"layer": [path, final]},
        ]
        return panel(f"In {self._years[-1]}", layers, height=270) | {"width": 330}


def _stacked() -> Spec:
    scale = {"domain": list(_QUADRANTS), "range": [each[2] for each in _QUADRANTS.values()]}
    steps = [
        {"fold": list(_QUADRANTS)},
        {"calculate": f"indexof({list(_QUADRANTS)}, datum.key)", "as": "place"},
        {"stack": "value", "groupby": ["at"], "sort": [{"field": "place"}], "as": ["low", "high"]},
        {"filter": "datum.value > 0"},
        {"calculate": "datum.at - 0.5", "as": "from"},
        {"calculate": "datum.at + 0.5", "as": "to"},
    ]
    encoding = {
        "x": YEAR | {"field": "from"},
        "x2": {"field": "to"},
        "y": number("low", title="% of futures", scale={"domain": [0, 100]}),
        "y2": {"field": "high"},
        "color": {"field": "key", "type": "nominal", "scale": scale, "legend": None},
    }
    encoding["stroke"] = encoding["color"]
    return {"transform": steps} | layer("rect", encoding, strokeWidth=0.5)
