"""Figures of estimates: the trade-off plot, the spider plot, and a candidate in each scenario.

Their data are a row for each candidate or scenario, whose `of` holds each statistic's estimate.
"""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mse.results.charts import BLACK, BLUE, GREY, VERMILION
from mse.results.report.figure import (
    Figure,
    Scale,
    Spec,
    blank,
    candidate_key,
    guide,
    layer,
    number,
    only,
    panel,
    row,
    rows_of,
    wrapped,
)
from mse.results.report.outcome import Outcome
from mse.statistics.statistic import Statistic

_ERRORS = "Bars are 95% intervals for simulation error alone."
_BARS = (
    f"{_ERRORS} Candidates face the same futures, so two can differ clearly although their bars "
    "overlap."
)
_LOOSE = {"zero": False, "nice": False, "padding": 18}
_MOST_SPOKES = 12
_OFF_CENTRE = "abs(datum.{0}at - round(datum.{0}at))"


def axis(outcome: Outcome, statistic: Statistic) -> dict[str, Any]:
    """What fills the blanks of a panel that has this statistic on an axis."""
    scale = Scale.suited_to(statistic.unit, outcome.values[statistic.name])
    better = f"{statistic.better} is better" if statistic.better else ""
    return {
        "of": f"datum.of[{json.dumps(statistic.name)}]",
        "factor": scale.factor,
        "heading": wrapped(statistic.label),
        "across": scale.title(statistic.label) + [better] * (statistic.better == "lower"),
        "up": "; ".join(filter(None, [scale.unit, better])),
        "twin": "false" if outcome.is_yield(statistic) else "datum.twin",
    }


def trade_off(outcome: Outcome) -> Figure:
    if not outcome.pairs:
        panels = [_dots(outcome, each, "estimates") for each in outcome.leading]
        return Figure("How the candidates compare", _BARS, panels)
    return scatters([(x.name, y.name) for x, y in outcome.pairs])


def scatters(pairs: list[tuple[str, str]]) -> Figure:
    caption = f"Each point is a candidate. {_BARS}"
    panels = [_scatter()] * len(pairs)
    return Figure("What is given up for what", caption, panels, pairs=pairs, keyed=True)


def _scatter() -> Spec:
    at = {
        "x": number("x.value", title=blank("x.across"), scale=_LOOSE, axis={"tickCount": 4}),
        "y": number("y.value", title=blank("y.up"), scale=_LOOSE),
    }
    coloured = at | candidate_key("color")
    bars = [
        layer(
            "rule",
            coloured
            | {end: at[end] | {"field": f"{end}.low"}, f"{end}2": {"field": f"{end}.high"}},
            opacity=blank("key.opacity"),
        )
        for end in "xy"
    ]
    # Open markers of different shapes can all be seen where candidates coincide.
    marked = coloured | candidate_key("shape") | {"tooltip": {"field": "tip"}}
    points = layer("point", marked, size=blank("key.size"), strokeWidth=2, opacity=1)
    # Numbers would hide each other, so only the most central in each cell of a grid is written.
    ends = [
        {"op": op, "field": f"{end}.{part}", "as": end + op}
        for end in "xy"
        for op, part in (("min", "low"), ("max", "high"))
    ]
    place = "6 * (datum.{0}.value - datum.{0}min) / (datum.{0}max - datum.{0}min || 1)"
    central = {"groupby": ["cell"], "sort": [{"field": "off"}]}
    thinned = [
        {"joinaggregate": ends},
        *({"calculate": place.format(end), "as": f"{end}at"} for end in "xy"),
        {"calculate": "round(datum.xat) * 7 + round(datum.yat)", "as": "cell"},
        {"calculate": "max({}, {})".format(*map(_OFF_CENTRE.format, "xy")), "as": "off"},
        {"window": [{"op": "row_number", "as": "within"}], **central},
        {"filter": "datum.within == 1"},
    ]
    numbers = layer("text", at | {"text": {"field": "number"}}, dx=-5, dy=-8, align="right")
    # Candidates come near no fishing only where they catch little, which is on the left.
    unfished = guide("y", "y.value", GREY, "no fishing", on_right=True)
    layers = [
        only(blank("y.twin")) | {"layer": [unfished]},
        *(guide(end, f"{end}.limit", VERMILION, "limit") for end in "xy"),
        only("!datum.twin") | {"layer": [*bars, points, {"transform": thinned} | numbers]},
    ]
    steps = [
        *({"calculate": blank(f"{end}.of"), "as": end} for end in "xy"),
        {"filter": "isValid(datum.x) && isValid(datum.y)"},
        {"calculate": "datum.who + ': ' + datum.y.text + ' for ' + datum.x.text", "as": "tip"},
    ]
    return rows_of("estimates") | {"transform": steps} | panel(blank("y.heading"), layers, 220)


def across_scenarios(outcome: Outcome, label: str, place: int) -> Figure:
    own = {each.name: outcome.values[each.name][:, place] for each in outcome.leading}
    changing = [s for s in outcome.leading if len(set(own[s.name][~np.isnan(own[s.name])])) > 1]
    caption = _ERRORS
    if 0 < len(changing) < len(own):
        caption += " Statistics that are the same in every scenario are left out."
    panels = [_dots(outcome, each, "scenarios") for each in changing or outcome.leading]
    return Figure(f"{label} in each scenario", caption, panels, owners=[label] * len(panels))


def _dots(outcome: Outcome, statistic: Statistic, data: str) -> Spec:
    about = axis(outcome, statistic)
    x = number("x.value", title=about["up"], scale=_LOOSE, axis={"tickCount": 4})
    y = row("who")
    y["axis"] |= {"grid": True, "labelLimit": 400}
    dot = {"x": x, "y": y, "tooltip": {"field": "who"}}
    layers = [
        layer("rule", {"x": x | {"field": "x.low"}, "x2": {"field": "x.high"}, "y": y}),
        layer("circle", dot, color=BLUE, opacity=1, size=55),
        guide("x", "x.limit", VERMILION, "limit"),
    ]
    steps = [{"calculate": about["of"], "as": "x"}, {"filter": "isValid(datum.x)"}]
    drawn = panel(statistic.label, layers, height={"step": 17}, rows=True)
    return rows_of(data) | {"transform": steps} | drawn


def spider(statistics: Sequence[Statistic]) -> Figure | None:
    spokes = [each for each in statistics if each.better][:_MOST_SPOKES]
    if len(spokes) < 3:
        return None
    turns = [2 * math.pi * index / len(spokes) for index in range(len(spokes))]
    web = [
        {"sin": math.sin(turn), "cos": math.cos(turn), "label": wrapped(each.label, 27, 4)}
        for each, turn in zip(spokes, turns, strict=True)
    ]

    def placed(radius: str) -> list[Spec]:
        return [
            {"calculate": f"({radius}) * datum.{ratio}", "as": end}
            for ratio, end in (("sin", "x"), ("cos", "y"))
        ]

    at = {end: number(end, axis=None, scale={"domain": [-1.1, 1.1]}) for end in "xy"}
    ring = {"order": {"field": "spoke"}}
    closed = {"interpolate": "linear-closed"}
    numbered = {"window": [{"op": "row_number", "as": "spoke"}]}
    centre = {f"{end}2": {"datum": 0} for end in "xy"}
    side = "abs(datum.sin) < 0.1 ? 'center' : datum.sin > 0 ? 'left' : 'right'"
    lift = "4 - 6 * (length(datum.label) - 1) * (1 + datum.cos) - 4 * datum.cos"
    look = {"align": {"expr": side}, "dy": {"expr": lift}, "lineHeight": 12, "color": BLACK}
    ground = [
        *(
            {"transform": [numbered, *placed(radius)]}
            | layer("line", at | ring, color="#ccc", strokeWidth=1, **closed)
            for radius in ("0.25", "1")
        ),
        {"transform": placed("1")} | layer("rule", at | centre, color="#e2e2e2"),
        {"transform": placed("1.09")}
        | layer("text", at | {"text": {"field": "label"}}, baseline="alphabetic", **look),
    ]
    steps = [
        {"filter": "!datum.twin"},
        {"calculate": f"sequence({len(spokes)})", "as": "spoke"},
        {"flatten": ["spoke"]},
        {"calculate": f"datum.of[{json.dumps([s.name for s in spokes])}[datum.spoke]]", "as": "e"},
        {"filter": "isValid(datum.e)"},
        *(
            {"calculate": f"{ratio}(2 * PI * datum.spoke / {len(spokes)})", "as": ratio}
            for ratio in ("sin", "cos")
        ),
        *placed("0.25 + 0.75 * datum.e.merit"),
    ]
    coloured = at | candidate_key("color") | {"tooltip": {"field": "who"}}
    shapes = [
        layer("line", coloured | ring, strokeWidth=1.6, opacity=blank("key.opacity"), **closed),
        layer("point", coloured | candidate_key("shape"), size=40, opacity=blank("key.opacity")),
    ]
    layers = [
        {"data": {"values": web}, "layer": ground},
        rows_of("estimates") | {"transform": steps, "layer": shapes},
    ]
    caption = (
        "On each spoke the best candidate shown is on the outer ring, and the worst on the inner "
        "one, unless they differ by little more than chance. Further out is always better. The "
        "area means nothing, and a long step may be a small difference: see the table."
    )
    drawn = {"layer": layers, "width": 230, "height": 230}
    return Figure("Strengths and weaknesses", caption, [drawn], keyed=True)
