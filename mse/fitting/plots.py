"""Plots of a fit, its residuals and its chains."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from mse.fitting.posterior import Fit
from mse.fitting.problem import Fitted
from mse.results import charts
from mse.results.charts import BLUE, GREEN, ORANGE, PINK

SIZE = {"width": 340, "height": 190}
YEAR = alt.X(
    "year:Q",
    title=None,
    axis=alt.Axis(format="d", tickMinStep=1),
    scale=alt.Scale(zero=False, nice=False, padding=8),
)


def fit_panels(series: Sequence[Fitted]) -> list[Any]:
    """Data as points, over the posterior median and 90% interval of the model's values."""
    panels = []
    for each in series:
        low, median, high = np.quantile(each.predicted, [0.05, 0.5, 0.95], axis=1)
        columns = {"year": each.years, "low": low, "median": median, "high": high}
        base = alt.Chart(pd.DataFrame(columns | {"observed": each.observed})).encode(x=YEAR)
        band = base.mark_area(color=BLUE, opacity=0.2).encode(
            alt.Y("low:Q", title=each.unit), y2="high:Q"
        )
        line = base.mark_line(color=BLUE).encode(y="median:Q")
        points = base.mark_circle(color="black", opacity=1).encode(y="observed:Q")
        panels.append((band + line + points).properties(title=each.name, **SIZE))
    return panels


def residual_panels(series: Sequence[Fitted]) -> list[Any]:
    """Data less the posterior median, for the series that have data."""
    panels = []
    for each in series:
        if np.isnan(each.observed).all():
            continue
        median = np.median(each.predicted, axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            residual = np.log(each.observed / median) if each.log else each.observed - median
        title = "ln(observed / fitted)" if each.log else f"observed - fitted ({each.unit})"
        frame = pd.DataFrame({"year": each.years, "residual": residual})[np.isfinite(residual)]
        bars = alt.Chart(frame).mark_bar(color=BLUE, size=min(10, 240 / len(each.years)))
        panels.append(
            bars.encode(YEAR, alt.Y("residual:Q", title=title)).properties(title=each.name, **SIZE)
        )
    return panels


def chain_panels(fit: Fit) -> list[Any]:
    """The paths of the four unknowns with the smallest effective sample sizes."""
    names = [unknown.name for unknown in fit.problem.unknowns]
    kept = np.unique(np.linspace(0, fit.chains.shape[2] - 1, 300).astype(int))
    colours = alt.Color("chain:N", scale=alt.Scale(range=[BLUE, ORANGE, GREEN, PINK]))
    panels = []
    for name in fit.diagnostics.loc[names, "effective_size"].nsmallest(4).index:
        frame = pd.concat(
            pd.DataFrame({"iteration": kept, "value": chain[kept], "chain": number})
            for number, chain in enumerate(fit.chains[names.index(name)], 1)
        )
        value = alt.Y("value:Q", title=None, scale=alt.Scale(zero=False))
        lines = alt.Chart(frame).mark_line(strokeWidth=0.7).encode(value, colours, x="iteration:Q")
        panels.append(lines.properties(title=name, **SIZE))
    return panels


def save_panels(
    panels: Sequence[Any], path: Path, title: str, subtitle: str, columns: int = 2
) -> None:
    """Write the panels as one PNG."""
    heading = alt.Title(title, subtitle=subtitle, anchor="start", offset=12)
    chart = alt.concat(*panels, columns=columns, title=heading)
    charts.save_chart(chart.configure_axis(gridColor="#eeeeee", titleFontWeight="normal"), path)
