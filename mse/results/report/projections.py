"""Figures of one series: its fan through time, and where it ends with and without fishing."""

from typing import Any

import numpy as np

from mse.results.charts import BLACK, BLUE, GREY, ORANGE, PINK, VERMILION
from mse.results.report.digests import KNOTS, Array, Digest, quantiles
from mse.results.report.figure import (
    Figure,
    Scale,
    Spec,
    blank,
    guide,
    layer,
    number,
    only,
    panel,
    row,
    rows_of,
    words,
)
from mse.results.report.futures import Futures
from mse.trial import TWIN

YEAR = number(
    "at",
    title=None,
    scale={"zero": False, "nice": False},
    axis={"format": "d", "tickMinStep": 1, "grid": False},
)
_SINGLES = [ORANGE, GREY, PINK]
_BULK = (KNOTS > 0.04) & (KNOTS < 0.96)


def band(name: str, x: Spec, y: Spec) -> Spec:
    """The middle 90% and 50%, and the median."""
    areas = [
        layer("area", {"x": x, "y": y | {"field": low}, "y2": {"field": high}}, opacity=0.2)
        for low, high in (("p05", "p95"), ("p25", "p75"))
    ]
    layers = [*areas, layer("line", {"x": x, "y": y | {"field": "p50"}}, strokeWidth=2)]
    for each in layers:
        each["mark"] |= {"color": BLUE, "clip": True}
    return rows_of(name) | {"layer": layers}


class Fan:
    """A panel for each candidate, all to one scale."""

    def __init__(self, futures: Futures, name: str, section: str) -> None:
        self.section, self._name, self._years = section, name, futures.years
        self._unit, self._kind = futures.units[name], futures.kinds[name]
        self._past = futures.history[name].dropna() if name in futures.history else None
        self._levels: dict[float | str, str] = {}
        for each in futures.results.manifest["trial"]["statistics"]:
            if each.get("threshold") and each["threshold"][0] == name:
                self._levels.setdefault(each["threshold"][1], each["label"])
        self.series = [name, *(str(level) for level in self._levels if level in futures.units)]

    def measure(self, futures: Futures) -> list[Array]:
        paths = futures.paths[self._name]
        levels = [np.broadcast_to(_level(futures, each), paths.shape[:2]) for each in self._levels]
        singles = paths[..., np.arange(len(_SINGLES)) % paths.shape[2]]
        return [quantiles(paths), singles, *(level[..., None] for level in levels)]

    def figures(self, measured: list[Array], labels: list[str]) -> dict[str, Figure]:
        past = self._past if self._past is not None and self._past.any() else None
        scale = Scale.suited_to(self._unit, measured[0][..., _BULK])
        for values in measured:
            values *= scale.factor
        spread, singles, *levels = measured
        ones = [f"one{index}" for index in range(len(_SINGLES))]
        digests = {
            "fan": Digest("spread", spread, self._years, [""]),
            "singles": Digest("single", singles, self._years, ones),
        }
        y = number("value", title=scale.unit or None, scale={"domain": blank("span")})
        thin = {"strokeWidth": 0.8, "opacity": 0.85, "clip": True}
        lines = [
            layer("line", {"x": YEAR, "y": y | {"field": one}}, color=colour, **thin)
            for one, colour in zip(ones, _SINGLES, strict=True)
        ]
        layers = [rows_of("singles") | {"layer": lines}, band("fan", YEAR, y)]
        if len(self._years) == 1:
            reach = {"x": YEAR, "y": y | {"field": "p05"}, "y2": {"field": "p95"}}
            layers[-1]["layer"] += [
                layer("rule", reach, color=BLUE),
                layer("circle", {"x": YEAR, "y": y | {"field": "p50"}}, color=BLUE),
            ]
        caption = "Blue: the median and the middle 50% and 90% of futures."
        caption += " Thin lines: single futures."
        floor = [0.0]
        if past is not None:
            # Years without a record are left as gaps.
            whole = (past * scale.factor).reindex(range(past.index[0], past.index[-1] + 1))
            record = [{"at": at, "value": None if v != v else v} for at, v in whole.items()]
            marks = [
                layer("line", {"x": YEAR, "y": y}, color=BLACK, strokeWidth=1.2),
                layer("circle", {"x": YEAR, "y": y}, color=BLACK, size=9, opacity=1),
            ]
            layers.append({"data": {"values": record}, "layer": marks})
            floor += [float(whole.min()), float(whole.max())]
            caption = f"Black: the history that the trial starts from. {caption}"
        for index, values in enumerate(levels):
            digests[f"level{index}"] = Digest("mean", values, self._years, ["level"])
            look = {"color": VERMILION, "strokeDash": [5, 3], "strokeWidth": 1.6}
            line = layer("line", {"x": YEAR, "y": y | {"field": "level"}}, **look)
            layers.append(rows_of(f"level{index}") | line)
        if levels:
            caption += f" Red dashes: the threshold of {' and of '.join(self._levels.values())}"
            varying = any(isinstance(level, str) for level in self._levels)
            caption += " (its median, where futures differ in it)." if varying else "."

        # A catch is 0 without fishing, which is not worth a panel.
        owners = [
            label
            for place, label in enumerate(labels)
            if label != TWIN or np.nan_to_num(spread[:, place]).any()
        ]
        figure = Figure(
            f"{words(self._name)} ({self._kind})",
            caption,
            [panel(label, layers, height=130) for label in owners],
            owners=owners,
            digests=digests,
            span=["p05", "p95", "level"],
            floor=floor,
        )
        return {f"projection-{self._name}": figure}


def _level(futures: Futures, level: float | str) -> Any:
    """A threshold's value in this scenario: a number, a series' median, or a parameter's."""
    if not isinstance(level, str):
        return float(level)
    if level in futures.paths:
        return quantiles(futures.paths[level], np.array([0.5]))[..., 0]
    if level in futures.drawn:
        return futures.drawn[level].median()
    trial = futures.results.manifest["trial"]
    (own,) = (each["parameters"] for each in trial["scenarios"] if each["name"] == futures.scenario)
    value = (trial["parameters"] | own).get(level, {}).get("value")
    return float(value) if isinstance(value, int | float) else np.nan


class AgainstNoFishing:
    """The last year's distribution, and each replicate against itself without fishing."""

    section = "twins"

    def __init__(self, futures: Futures, name: str) -> None:
        self.series, self._unit, self._year = [name], futures.units[name], futures.years[-1]
        self._has_ratio = True

    def measure(self, futures: Futures) -> list[Array]:
        final = futures.paths[self.series[0]][:, -1:]
        twin = final[futures.labels.index(TWIN)]
        self._has_ratio &= not (twin <= 0).any()
        ratio = 100 * final / np.where(twin > 0, twin, np.nan)
        return [quantiles(each) for each in (final, ratio, final - twin)]

    def figures(self, measured: list[Array], labels: list[str]) -> dict[str, Figure]:
        final, ratio, change = measured
        scale = Scale.suited_to(self._unit, final[..., _BULK])
        if self._has_ratio:
            second = _boxes("paired", "Against the same future with no fishing", "% of no fishing")
        else:
            second = _boxes("paired", "Less the same future with no fishing", scale.unit)
        paired = ratio if self._has_ratio else change * scale.factor
        figure = Figure(
            f"{words(self.series[0])} in {self._year}, with and without fishing",
            "Tick: the median. Box and line: the middle 50% and 90% of futures. "
            "Dashed: the median with no fishing.",
            [_boxes("final", f"In {self._year}", scale.unit), second],
            digests={
                name: Digest("spread", values, [self._year], [""])
                for name, values in (("final", final * scale.factor), ("paired", paired))
            },
        )
        return {f"final-{self.series[0]}": figure}


def _boxes(name: str, title: str, unit: str) -> Spec:
    y = row("who")
    colour = {"condition": {"test": "datum.twin", "value": GREY}, "value": BLUE}

    def between(low: str, high: str) -> Spec:
        x = number(low, title=unit or None, axis={"tickCount": 4})
        return {"x": x, "x2": {"field": high}, "y": y, "color": colour, "tooltip": {"field": "who"}}

    boxes = [
        layer("rule", between("p05", "p95")),
        layer("bar", between("p25", "p75"), size=11, opacity=0.55),
        layer("tick", {"x": number("p50"), "y": y}, color=BLACK, size=13, thickness=2, opacity=1),
        only("datum.twin") | {"layer": [guide("x", "p50")]},
    ]
    return rows_of(name) | panel(title, boxes, {"step": 18})
