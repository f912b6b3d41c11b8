"""Figures of estimates: the trade-off plot, and one candidate across the scenarios."""

from collections.abc import Sequence

import pandas as pd

from mse.results.charts import BLACK, BLUE, COLOURS, GREY
from mse.results.report.figure import Figure, Scale, Spec, guide, layer, number, panel, row, table
from mse.results.report.outcome import Outcome
from mse.statistics.estimates import critical_value
from mse.statistics.statistic import Statistic
from mse.trial import TWIN

SHAPES = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "triangle-right"]
_ERRORS = "Bars are 95% intervals for simulation error alone."
_BARS = (
    f"{_ERRORS} Candidates face the same futures, so two can differ clearly although their bars "
    "overlap."
)
_LOOSE = {"zero": False, "nice": False, "padding": 18}


def trade_off(outcome: Outcome) -> Figure:
    if not outcome.pairs:
        panels = [_dots(each, outcome.rows(each)) for each in outcome.leading]
        return Figure("How the candidates compare", outcome.context, _BARS, panels)
    # A candidate keeps its colour or number in a scenario that some others have not reached.
    labels = [label for label in outcome.comparison.results.procedures if label != TWIN]
    if len(labels) <= len(COLOURS):
        key = list(zip(labels, COLOURS, SHAPES, strict=False))
    else:
        key = [(f"{place}: {label}", BLUE, "circle") for place, label in enumerate(labels, 1)]
    panels = [_scatter(outcome, x, y, labels, key) for x, y in outcome.pairs]
    caption = f"Each point is a candidate. {_BARS}"
    if len(key) > len(COLOURS):
        caption += " Where points coincide, the highest number hides the rest."
    return Figure("What is given up for what", outcome.context, caption, panels, key=key)


def across_scenarios(
    summary: pd.DataFrame, label: str, statistics: Sequence[Statistic], context: str
) -> Figure:
    own = summary[summary["procedure"] == label].set_index("scenario")
    rows = [(each, own[own["statistic"] == each.name]) for each in statistics]
    changing = [(each, values) for each, values in rows if values["value"].nunique() > 1]
    caption = _ERRORS
    if 0 < len(changing) < len(rows):
        caption += " Statistics that are the same in every scenario are left out."
    panels = [_dots(each, values) for each, values in changing or rows]
    return Figure(f"{label} in each scenario", context, caption, panels)


def _intervals(statistic: Statistic, rows: pd.DataFrame, name: str) -> tuple[Scale, Spec]:
    scale = Scale.suited_to(statistic.unit, rows["value"].abs().max())
    value, reach = rows["value"], rows["se"] * rows["replicates"].map(critical_value)
    ends = {name: value, f"{name}_low": value - reach, f"{name}_high": value + reach}
    bounds = (0, 1) if statistic.unit == "probability" else (None, None)
    return scale, {key: values.clip(*bounds) * scale.factor for key, values in ends.items()}


def _better(statistic: Statistic, scale: Scale) -> str:
    parts = [scale.unit, f"{statistic.better} is better" if statistic.better else ""]
    return "; ".join(filter(None, parts))


def _scatter(
    outcome: Outcome, x: Statistic, y: Statistic, labels: list[str], key: list[tuple[str, str, str]]
) -> Spec:
    present = outcome.fishing
    x_scale, across = _intervals(x, outcome.rows(x).loc[present], "x")
    y_scale, up = _intervals(y, outcome.rows(y).loc[present], "y")
    places = [labels.index(label) for label in present]
    names, colours, shapes = map(list, zip(*key, strict=True))
    tips = [f"{c}: {outcome.written(y, c)} for {outcome.written(x, c)}" for c in present]
    data = table(
        across | up | {"who": [names[i] for i in places], "n": [i + 1 for i in places], "tip": tips}
    )

    numbered = len(key) > len(COLOURS)
    who = {"field": "who", "type": "nominal", "title": None}
    colour = {"color": who | {"scale": {"domain": names, "range": colours}}}
    at = {
        "x": number("x", title=x_scale.title(x.label), scale=_LOOSE, axis={"tickCount": 4}),
        "y": number("y", title=_better(y, y_scale), scale=_LOOSE),
    }
    layers = []
    if (twin := outcome.twin(y)) is not None:
        layers += guide("y", twin * y_scale.factor, GREY, "no fishing")
    if y.limit is not None:
        layers += guide("y", y.limit * y_scale.factor, BLACK, "limit")
    for axis in "xy":
        ends = {axis: at[axis] | {"field": f"{axis}_low"}, f"{axis}2": {"field": f"{axis}_high"}}
        layers.append(data | layer("rule", at | ends | colour, opacity=0.25 if numbered else 0.8))
    marked = at | colour | {"tooltip": {"field": "tip"}}
    marked["shape"] = who | {"scale": {"domain": names, "range": shapes}}
    # Open markers of different shapes can all be seen where candidates coincide.
    look: Spec = {"size": 110, "strokeWidth": 2}
    if numbered:
        look = {"size": 200, "filled": True, "stroke": "white", "strokeWidth": 0.7}
    layers.append(data | layer("point", marked, opacity=1, **look))
    if numbered:
        # One layer each, so that a point in front hides the whole of one behind.
        points = layers.pop()
        for place in places:
            only = {"transform": [*data["transform"], {"filter": f"datum.n == {place + 1}"}]}
            text = layer("text", at, text=str(place + 1), color="white", fontSize=9)
            layers += [points | only, data | text | only]
    return panel(y.label, layers, height=300 if numbered else 230)


def _dots(statistic: Statistic, rows: pd.DataFrame) -> Spec:
    scale, columns = _intervals(statistic, rows, "x")
    data = table(columns | {"who": rows.index})
    x = number("x", title=_better(statistic, scale), scale=_LOOSE, axis={"tickCount": 4})
    y = row("who")
    y["axis"] |= {"grid": True}
    layers = [
        data | layer("rule", {"x": x | {"field": "x_low"}, "x2": {"field": "x_high"}, "y": y}),
        data
        | layer(
            "circle", {"x": x, "y": y, "tooltip": {"field": "who"}}, color=BLUE, opacity=1, size=55
        ),
    ]
    if statistic.limit is not None:
        layers += guide("x", statistic.limit * scale.factor, BLACK, "limit")
    return panel(statistic.label, layers, height=max(17 * len(rows), 50), rows=True)
