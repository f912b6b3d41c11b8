"""The frontier as a figure."""

from typing import Any

import altair as alt
import pandas as pd

from mse.inputs.calls import show_value
from mse.results import charts
from mse.results.comparison.rounding import Figures, heading
from mse.statistics.estimates import Z_95
from mse.statistics.statistic import Statistic
from mse.tuning.corner import Corner
from mse.tuning.search import AS_GIVEN, CORNER, ON_FRONT

_WITHIN, _BREAKS = "Tried, within the limits", "Tried, breaks a limit"
_LOOKS = {
    "Frontier": (charts.BLUE, "circle", 45),
    "Corner, with 95% intervals": (charts.VERMILION, "diamond", 170),
    "As given": (charts.BLACK, "square", 70),
    _WITHIN: (charts.SKY, "circle", 14),
    _BREAKS: ("#b0b0b0", "cross", 18),
}


def frontier_chart(
    name: str,
    statistics: tuple[Statistic, ...],
    table: pd.DataFrame,
    tried: pd.DataFrame,
    corner: Corner | None,
) -> Any:
    """The first statistic upward and the second across, over every point that was tried."""
    upward, across = statistics[:2]
    names = dict(zip((ON_FRONT, CORNER, AS_GIVEN), _LOOKS, strict=False))

    def placed(rows: pd.DataFrame, kinds: Any) -> pd.DataFrame:
        x, y = (rows[each.name] * _scale(each) for each in (across, upward))
        return pd.DataFrame({"x": x, "y": y, "kind": kinds}).dropna()

    marked = placed(table, table["point"].map(names))
    cloud = placed(tried, tried["breaks"].map(lambda names: _BREAKS if names else _WITHIN))
    points = pd.concat([cloud, marked])
    looks = {kind: look for kind, look in _LOOKS.items() if kind in set(points["kind"])}
    colours, shapes = (
        alt.Scale(domain=list(looks), range=[look[part] for look in looks.values()])
        for part in (0, 1)
    )
    x, y = (
        channel(
            f"{field}:Q", title=_title(each), scale=alt.Scale(zero=False, nice=False, padding=14)
        )
        for channel, field, each in ((alt.X, "x", across), (alt.Y, "y", upward))
    )
    legend = alt.Legend(title=None, orient="bottom", columns=3, labelLimit=260)

    def dots(rows: pd.DataFrame) -> Any:
        sized = rows.assign(size=[_LOOKS[kind][2] for kind in rows["kind"]])
        return (
            alt.Chart(alt.Data(values=sized.to_dict("records")))
            .mark_point(filled=True, opacity=1)
            .encode(
                x,
                y,
                color=alt.Color("kind:N", scale=colours, legend=legend),
                shape=alt.Shape("kind:N", scale=shapes, legend=legend),
                size=alt.Size("size:Q", scale=None, legend=None),
            )
        )

    def line(rows: pd.DataFrame, colour: str) -> Any:
        return alt.Chart(rows).mark_line(color=colour, strokeWidth=2).encode(x, y)

    layers = [dots(cloud), line(marked[marked["kind"] != names[AS_GIVEN]], charts.BLUE)]
    subtitle = [", ".join(heading(s) for s in statistics if s.limit is not None)]
    if corner:
        at = marked[marked["kind"] == names[CORNER]]
        for field, each in (("x", across), ("y", upward)):
            reach = Z_95 * corner.errors.get(each.name, 0.0) * _scale(each)
            ends = [at.assign(**{field: at[field] + side * reach}) for side in (-1, 1)]
            layers.append(line(pd.concat(ends), charts.VERMILION))
        values = ", ".join(f"{name} {show_value(value)}" for name, value in corner.values.items())
        subtitle.append(f"Corner: {values}")
    title = alt.Title(name, subtitle=[s for s in subtitle if s], anchor="start", limit=620)
    return (
        alt.layer(*layers, dots(marked), title=title, width=560, height=380)
        .configure_axis(gridColor="#ececec", labelFontSize=11, titleFontSize=12, tickCount=8)
        .configure_legend(labelFontSize=11)
        .configure_view(stroke=None)
    )


def _scale(statistic: Statistic) -> float:
    return Figures.suited_to(statistic.unit, [], []).scale


def _title(statistic: Statistic) -> str:
    percent = Figures.suited_to(statistic.unit, [], []).suffix and statistic.limit is None
    return heading(statistic) + (" (%)" if percent else "")
