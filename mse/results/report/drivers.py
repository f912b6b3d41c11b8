"""Which uncertain parameters go with good and bad outcomes, by rank correlation."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from mse.results.charts import BLUE, GREY
from mse.results.report.digests import Array, Digest
from mse.results.report.figure import Figure, Spec, layer, number, only, panel, row, rows_of
from mse.results.report.futures import Futures
from mse.results.report.rules import ranks
from mse.statistics.statistic import Statistic

_SHOWN = 6
_FEWEST_REPLICATES = 30


class Drivers:
    """Correlations are taken within each scenario, and averaged by the scenarios' weights."""

    section = "drivers"

    def __init__(self, statistics: Sequence[Statistic], candidates: list[str]) -> None:
        self.series: list[str] = []
        self._statistics, self._candidates = statistics, candidates
        self._parameters: dict[str, None] = {}

    def measure(self, futures: Futures) -> list[Array]:
        drawn = futures.drawn.reindex(futures.replicates)
        drawn = drawn.loc[:, drawn.max() > drawn.min()]
        outcomes = futures.outcomes([each.name for each in self._statistics]).swapaxes(0, 1)
        shape = (len(outcomes), 1, len(self._statistics))
        if drawn.empty or len(drawn) < _FEWEST_REPLICATES:
            return [np.zeros(shape), np.full(shape, np.nan)]
        self._parameters |= dict.fromkeys(drawn.columns)
        parameters = ranks(drawn.reindex(columns=list(self._parameters)).to_numpy(float).T)
        # Bonferroni's bound: with no real driver, 1 panel in 20 has a dark bar.
        chance = NormalDist().inv_cdf(1 - 0.025 / drawn.shape[1]) / np.sqrt(len(drawn) - 1)
        ranked = ranks(outcomes)
        correlations = (ranked @ parameters.T).swapaxes(1, 2)
        shares = explained(parameters, ranked.reshape(-1, len(drawn))).reshape(shape)
        # The first row is the bound, since later scenarios may add parameters at the end.
        rows = np.concatenate([np.full(shape, chance), correlations], axis=1)
        return [np.where(np.isnan(outcomes[:, :1, :1]), np.nan, rows), shares]

    def figures(self, measured: list[Array], labels: list[str]) -> dict[str, Figure]:
        if not self._parameters:
            return {}
        correlations, shares = measured
        # A parameter that a scenario holds fixed drives nothing in it.
        correlations[np.isnan(correlations) & ~np.isnan(correlations[:, :, :1])] = 0
        columns = [f"r{index}" for index in range(len(self._statistics))]
        digests = {
            "drivers": Digest("mean", correlations, ["", *self._parameters], columns),
            "explained": Digest("mean", shares, [""], columns),
        }
        caption = (
            "To the right, futures with a higher value of the parameter have a higher outcome. "
            "Pale bars are no longer than chance could make them. Parameters that vary together "
            "share the credit."
        )
        panels = list(map(_panel, self._statistics, columns))
        figures = {}
        for place, label in enumerate(self._candidates, 1):
            if label in labels:
                varied = np.nan_to_num(correlations[:, labels.index(label), 1:])
                if own := [each for i, each in enumerate(panels) if varied[..., i].any()]:
                    title = f"What drives the outcome under {label}"
                    figures[f"drivers-{place}"] = Figure(
                        title, caption, own, owners=[label] * len(own), digests=digests
                    )
        return figures


def _panel(statistic: Statistic, column: str) -> Spec:
    strongest = {"sort": [{"field": "size", "order": "descending"}]}
    steps = [
        {"window": [{"op": "first_value", "field": column, "as": "chance"}]},
        {"filter": "datum.at != ''"},
        {"calculate": f"abs(datum.{column})", "as": "size"},
        # A list of parameters, such as numbers at age, is shown by its strongest member.
        {"calculate": "split(datum.at, '[')[0]", "as": "list"},
        {"window": [{"op": "row_number", "as": "within"}], "groupby": ["list"], **strongest},
        {"filter": "datum.within == 1"},
        {"window": [{"op": "row_number", "as": "rank"}], **strongest},
        {"filter": f"datum.rank <= {_SHOWN}"},
    ]
    encoding = {
        "x": number(column, title="Rank correlation", scale={"domain": [-1, 1]}),
        "y": row("at") | {"sort": {"field": "rank", "op": "min"}},
        "opacity": {"condition": {"test": "datum.size > datum.chance", "value": 1}, "value": 0.25},
        "tooltip": {"field": "at"},
    }
    said = f"'Parameters explain about ' + format(datum.{column}, '.0%') + ' of the variation'"
    note = layer("text", {}, text={"expr": said}, x="width", y=-8, align="right", color=GREY)
    layers = [
        rows_of("drivers") | {"transform": steps} | layer("bar", encoding, color=BLUE),
        rows_of("explained") | only(f"isValid(datum.{column})") | note,
    ]
    return panel(statistic.label, layers, height={"step": 19}, rows=True)


def explained(parameters: Array, outcomes: Array) -> Array:
    """Adjusted R squared of regressions on `ranks`, or NaN with too few replicates to say."""
    count = outcomes.shape[1]
    coefficients, _, terms, _ = np.linalg.lstsq(parameters.T, outcomes.T, rcond=1e-8)
    if count < max(10 * int(terms), 200):
        return np.full(len(outcomes), np.nan)
    unexplained = np.sum((outcomes - coefficients.T @ parameters) ** 2, axis=1)
    share = np.maximum(0.0, 1 - unexplained * (count - 1) / (count - 1 - terms))
    return share * outcomes.any(axis=1)
