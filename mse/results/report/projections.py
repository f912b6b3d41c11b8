"""Figures of one series: its fan through time, and where it ends with and without fishing."""

import numpy as np

from mse.results.charts import BLACK, BLUE, GREY, PINK, VERMILION
from mse.results.report.figure import (
    Figure,
    Scale,
    Spec,
    guide,
    layer,
    number,
    panel,
    row,
    table,
    words,
)
from mse.results.report.futures import Array, Futures
from mse.trial import TWIN

PERCENTILES = {"p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}
_SINGLES = [VERMILION, GREY, PINK]


def percentiles(values: Array) -> dict[str, Array]:
    """Over the first axis."""
    found = np.quantile(values, list(PERCENTILES.values()), axis=0)
    return dict(zip(PERCENTILES, found, strict=True))


def band(data: Spec, x: Spec, y: Spec) -> list[Spec]:
    """The middle 90% and 50%, and the median."""
    areas = [
        layer("area", {"x": x, "y": y | {"field": low}, "y2": {"field": high}}, opacity=0.2)
        for low, high in (("p05", "p95"), ("p25", "p75"))
    ]
    layers = [*areas, layer("line", {"x": x, "y": y | {"field": "p50"}}, strokeWidth=2)]
    for each in layers:
        each["mark"] |= {"color": BLUE, "clip": True}
    return [data | {"layer": layers}]


def fan(futures: Futures, name: str) -> Figure:
    """A panel for each candidate, all to one scale."""
    years, unit = futures.years, futures.units[name]
    # A catch is 0 without fishing, which is not worth a panel.
    labels = [c for c, paths in futures.paths.items() if c != TWIN or paths[name].any()]
    fans = {label: percentiles(futures.paths[label][name]) for label in labels}
    past = futures.history[name].dropna() if name in futures.history else None
    if past is not None and not past.any():
        past = None
    ends = np.concatenate(
        [each[end] for each in fans.values() for end in ("p05", "p95")]
        + ([] if past is None else [past.to_numpy()])
    )
    scale = Scale.suited_to(unit, np.abs(ends).max())
    low, high = min(ends.min(), 0) * scale.factor, max(ends.max(), 0) * scale.factor
    span = {"zero": False, "nice": False}
    x = number(
        "year", title=None, scale=span, axis={"format": "d", "tickMinStep": 1, "grid": False}
    )
    y = number("value", title=scale.unit or None, scale={"domain": [low, high * 1.05 or 1]})

    panels = []
    for label in labels:
        singles = futures.paths[label][name][: len(_SINGLES)] * scale.factor
        columns = {key: values * scale.factor for key, values in fans[label].items()}
        columns |= {f"one{index}": values for index, values in enumerate(singles)}
        (drawn,) = band(table({"year": years, **columns}), x, y)
        thin = {"strokeWidth": 0.8, "opacity": 0.85, "clip": True}
        drawn["layer"][2:2] = [
            layer(
                "line", {"x": x, "y": y | {"field": f"one{index}"}}, color=_SINGLES[index], **thin
            )
            for index in range(len(singles))
        ]
        if len(years) == 1:
            reach = {"x": x, "y": y | {"field": "p05"}, "y2": {"field": "p95"}}
            drawn["layer"] += [
                layer("rule", reach, color=BLUE),
                layer("circle", {"x": x, "y": y | {"field": "p50"}}, color=BLUE),
            ]
        layers = [drawn]
        if past is not None:
            # Years without a record are left as gaps.
            whole = past.reindex(range(past.index[0], past.index[-1] + 1))
            data = table({"year": whole.index, "value": whole * scale.factor})
            layers.append(data | layer("line", {"x": x, "y": y}, color=BLACK, strokeWidth=1.2))
            layers.append(data | layer("circle", {"x": x, "y": y}, color=BLACK, size=9, opacity=1))
        panels.append(panel(label, layers, height=130))

    caption = "" if past is None else "Black: the history that the trial starts from. "
    caption += "Blue: the median and the middle 50% and 90% of futures. Thin lines: single futures."
    return Figure(
        f"{words(name)} ({futures.kinds[name]})", futures.context, caption, panels, labels
    )


def with_and_without_fishing(futures: Futures, name: str) -> Figure:
    """The last year's distribution, and each replicate against itself without fishing."""
    final = {label: paths[name][:, -1] for label, paths in futures.paths.items()}
    twin, unit, year = final[TWIN], futures.units[name], futures.years[-1]
    scale = Scale.suited_to(unit, max(np.quantile(np.abs(v), 0.95) for v in final.values()))
    amounts = {label: values * scale.factor for label, values in final.items()}
    if (twin > 0).all():
        paired = {label: 100 * final[label] / twin for label in futures.fishing}
        second = _boxes("Against the same future with no fishing", paired, "% of no fishing", 100)
    else:
        paired = {label: amounts[label] - amounts[TWIN] for label in futures.fishing}
        second = _boxes("Less the same future with no fishing", paired, scale.unit, 0)
    first = _boxes(f"In {year}", amounts, scale.unit, float(np.median(amounts[TWIN])))
    return Figure(
        f"{words(name)} in {year}, with and without fishing",
        futures.context,
        "Tick: the median. Box and line: the middle 50% and 90% of futures. "
        "Dashed: the median with no fishing.",
        [first, second],
    )


def _boxes(title: str, values: dict[str, Array], unit: str, reference: float) -> Spec:
    data = table({"who": values, **percentiles(np.array(list(values.values())).T)})
    y = row("who")
    colour = {"condition": {"test": f"datum.who == '{TWIN}'", "value": GREY}, "value": BLUE}

    def between(low: str, high: str) -> Spec:
        x = number(low, title=unit or None, axis={"tickCount": 4})
        return {"x": x, "x2": {"field": high}, "y": y, "color": colour, "tooltip": {"field": "who"}}

    boxes = [
        layer("rule", between("p05", "p95")),
        layer("bar", between("p25", "p75"), size=11, opacity=0.55),
        layer("tick", {"x": number("p50"), "y": y}, color=BLACK, size=13, thickness=2, opacity=1),
    ]
    height = len(values) * (24 if len(values) < 10 else 16)
    return panel(title, [data | {"layer": boxes}, *guide("x", reference)], height)
