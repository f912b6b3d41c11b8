"""Which uncertain parameters go with good and bad outcomes, by rank correlation."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd

from mse.results.charts import BLUE
from mse.results.report.figure import Figure, Spec, layer, number, panel, row, table, wrapped
from mse.results.report.futures import Array
from mse.results.report.rules import ranks
from mse.statistics.statistic import Statistic

_SHOWN = 6
_FEWEST_REPLICATES = 30


class Drivers:
    """The parameters that vary between the replicates of one scenario."""

    def __init__(self, drawn: pd.DataFrame) -> None:
        self._drawn = drawn.loc[:, drawn.nunique() > 1]
        self._names = [str(name) for name in self._drawn.columns]

    def figure(
        self, label: str, replicates: pd.DataFrame, statistics: Sequence[Statistic], context: str
    ) -> Figure | None:
        outcomes = replicates.set_index("replicate")
        shared = self._drawn.index.intersection(outcomes.index)
        if self._drawn.empty or len(shared) < _FEWEST_REPLICATES:
            return None
        parameters = ranks(self._drawn.loc[shared].to_numpy(float))
        values = ranks(outcomes.loc[shared, [each.name for each in statistics]].to_numpy(float))
        panels = [
            self._panel(statistic, parameters, own)
            for statistic, own in zip(statistics, values.T, strict=True)
            if own.any()
        ]
        caption = (
            "To the right, futures with a higher value of the parameter have a higher outcome. "
            "Pale bars are no longer than chance could make them. Parameters that vary together "
            "share the credit."
        )
        title = f"What drives the outcome under {label}"
        return Figure(title, context, caption, panels) if panels else None

    def _panel(self, statistic: Statistic, parameters: Array, outcome: Array) -> Spec:
        count, tested = parameters.shape
        correlation = parameters.T @ outcome
        # A list of parameters, such as numbers at age, is shown by its strongest member.
        strongest: dict[str, int] = {}
        for index in np.argsort(-np.abs(correlation), kind="stable"):
            strongest.setdefault(self._names[index].partition("[")[0], index)
        places = list(strongest.values())[:_SHOWN]
        names, shown = [self._names[index] for index in places], correlation[places]
        # Bonferroni's bound: with no real driver, 1 panel in 20 has a dark bar.
        chance = NormalDist().inv_cdf(1 - 0.025 / tested) / np.sqrt(count - 1)
        data = table({"name": names, "r": shown, "clear": np.abs(shown) > chance})
        encoding = {
            "x": number("r", title="Rank correlation", scale={"domain": [-1, 1]}),
            "y": row("name"),
            "opacity": {"condition": {"test": "datum.clear", "value": 1}, "value": 0.25},
            "tooltip": {"field": "name"},
        }
        bars = [data | layer("bar", encoding, color=BLUE)]
        drawn = panel(statistic.label, bars, height=19 * len(shown), rows=True)
        if (share := explained(parameters, outcome)) is not None:
            drawn["title"]["subtitle"] = wrapped(
                f"Parameters explain about {share:.0%} of the variation", 54
            )
        return drawn


def explained(parameters: Array, outcome: Array) -> float | None:
    """Adjusted R squared of a regression on `ranks`, or None with too few replicates to say."""
    coefficients, _, terms, _ = np.linalg.lstsq(parameters, outcome, rcond=1e-8)
    if len(outcome) < max(10 * int(terms), 200):
        return None
    unexplained = float(np.sum((outcome - parameters @ coefficients) ** 2))
    return max(0.0, 1 - unexplained * (len(outcome) - 1) / (len(outcome) - 1 - terms))
