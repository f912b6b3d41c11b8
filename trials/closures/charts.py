"""The forest plot of fishing effects, and the plot of power."""

from typing import Any

import altair as alt
import pandas as pd

from mse.results import COLOURS, GREY
from trials.closures.design import YEAR_EFFECTS


def forest_plot(effects_table: pd.DataFrame) -> Any:
    """Lambda with its 95% interval: a panel for each response and island."""
    within = (", " + effects_table["radius"].astype("string") + " nmi").fillna("")
    fishing = effects_table["catch"].replace("closure", "open against closed")
    rows = effects_table.assign(series=fishing + within)
    effects = [effect for effect in YEAR_EFFECTS if effect in set(rows["year_effect"])]
    colours = [COLOURS[YEAR_EFFECTS.index(effect)] for effect in effects]
    colour = alt.Color("year_effect:N", title="Year effect").scale(domain=effects, range=colours)
    panels = []
    for (response, island), own in rows.groupby(["response", "island"], sort=False):
        base = alt.Chart(own[["series", "year_effect", "estimate", "low", "high"]])
        placed = base.encode(
            alt.Y("series:N", title=None, sort=None).scale(paddingInner=0.25),
            alt.YOffset("year_effect:N", sort=effects),
            colour,
        )
        shape = alt.Shape("year_effect:N", title="Year effect").scale(domain=effects)
        panels.append(
            alt.layer(
                alt.Chart().mark_rule(color=GREY).encode(x=alt.datum(0)),
                placed.mark_rule().encode(alt.X("low:Q", title="lambda"), alt.X2("high:Q")),
                placed.mark_point(filled=True, opacity=1).encode(alt.X("estimate:Q"), shape),
                title=f"{response}, {island}",
            ).properties(width=190, height=max(70, 36 * own["series"].nunique()))
        )
    subtitle = "Estimates with 95% intervals. Right of 0, penguins did better with more fishing."
    title = alt.Title("The fishing effect", subtitle=subtitle, anchor="start")
    return alt.concat(*panels, columns=4, title=title).configure_legend(orient="top")


def power_plot(power: pd.DataFrame, title: str) -> Any:
    """Power and false positives against the years of further data."""
    names = {"power": "power", "false_positives": "false positives"}
    rows = power.rename(columns=names).melt(["island", "years"], list(names.values()), "line")
    lines = (
        alt.Chart(rows)
        .mark_line(point=bool(power["years"].max() == 1))
        .encode(
            alt.X("years:Q", title="Further years of data").axis(format="d", tickMinStep=1),
            alt.Y("value:Q", title="Chance that lambda is significant at 5%")
            .axis(format="%", values=[0.05, 0.2, 0.4, 0.6, 0.8, 0.95])
            .scale(domain=[0, 1]),
            alt.Color("island:N", title=None, sort=None).scale(range=COLOURS),
            alt.StrokeDash("line:N", title=None, sort=None),
        )
    )
    return lines.properties(title=alt.Title("Power", subtitle=title), width=480, height=300)
