"""Plots of each season's counts against its double Gaussian curve."""

from collections.abc import Sequence
from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd

from mse.fitting import save_panels
from mse.results import BLUE, ORANGE
from operating_models.robben.fit.moult import daily_count
from operating_models.robben.fit.seasons import Season

DAY = alt.X("day:Q", title="days after 1 July", scale=alt.Scale(domain=[0, 366], nice=False))


def save_plots(seasons: Sequence[Season], folder: Path) -> None:
    """Write `fit.png` and, if any curve was fitted, `residuals.png`."""
    fits, residuals = [], []
    for season in seasons:
        look = {"title": season.label.capitalize(), "width": 240, "height": 130}
        frame = pd.DataFrame({"day": season.days, "birds": season.counts})
        counts = alt.Chart(frame).encode(DAY, y="birds:Q")
        panel = counts.mark_line(color=ORANGE, strokeDash=[4, 2])
        if season.curve is not None:
            days = np.arange(0.0, season.length, 2)
            curve = pd.DataFrame({"day": days, "birds": daily_count(season.curve, days)})
            panel += alt.Chart(curve).mark_line(color=BLUE).encode(DAY, y="birds:Q")
            expected = daily_count(season.curve, season.days)
            # One bird is added so that a stray in winter does not dwarf every other residual.
            frame = frame.assign(residual=(season.counts - expected) / np.sqrt(expected + 1))
            bars = alt.Chart(frame).mark_bar(color=BLUE, size=4).encode(DAY, y="residual:Q")
            residuals.append(bars.properties(**look))
        fits.append((panel + counts.mark_circle(color="black", opacity=1)).properties(**look))
    legend = "Points: counts. Solid: double Gaussian. Dashed: linear interpolation."
    save_panels(fits, folder / "fit.png", "Moulting birds", legend, columns=4)
    if residuals:
        legend = "(count - curve) / sqrt(curve + 1)"
        save_panels(residuals, folder / "residuals.png", "Moulting birds", legend, columns=4)
