"""What the page needs in order to work out the table for any candidates, scenarios and weights.

A mean is pooled from each scenario's, and a quantile from a list of each scenario's quantiles.
Scenarios and candidates share random numbers, so their errors are correlated. Each judged estimate
therefore has an error vector, as long as its standard error, with an entry for each group of
replicates: the error of a weighted sum or a difference is the length of that of their vectors.
A quantile's vector is that of the share of values below it.
"""

import math
from typing import Any

import numpy as np

from mse.notices import progress
from mse.results.comparison.judgement import may_be_lopsided, top_share
from mse.results.report.contents import Contents
from mse.results.report.digests import Array
from mse.statistics.estimates import Mixture
from mse.statistics.record import Sample
from mse.statistics.statistic import Statistic

# How many numbers the quantiles may take, and the error vectors; and the least and most of each.
_ROOM = 1_000_000
_KNOTS, _GROUPS = (15, 201), (16, 1000)
EXACT = [
    "value",
    "se",
    "replicates",
    "top_share",
    "difference",
    "difference_low",
    "difference_high",
    "replicates_needed",
    "cost_per_gain",
    "cost_per_gain_low",
    "cost_per_gain_high",
]


class Estimates:
    """Arrays by scenario and candidate, but for `exact`: the table of the opening view.

    Attributes:
        tracked: The statistics that have `errors`.
        ranked: For each quantile, its place in `knots`. Those of the same values share one.
    """

    def __init__(self, contents: Contents) -> None:
        comparison, labels = contents.comparison, contents.labels
        chosen, stored = comparison.selection, comparison.stored
        known, cells = chosen.known, stored.shape[:2]
        costs = [str(known[name].cost) for name in chosen.costed]
        self.tracked = list(dict.fromkeys([*chosen.judged, *chosen.costed, *costs]))
        self._places = {name: place for place, name in enumerate(known)}

        first = next(
            tally
            for scenario in contents.scenarios
            for label in labels
            if (tally := comparison.tally(scenario, label))
        )
        ranked = [n for n, each in known.items() if each.probability and cells[0] > 1]
        sharing: dict[int, str] = {}
        alike = {name: sharing.setdefault(id(first.sample(name).kept), name) for name in ranked}
        self._sampled = list(sharing.values())
        self.ranked = {name: self._sampled.index(like) for name, like in alike.items()}

        count = np.clip(_ROOM // (math.prod(cells) * len(self._sampled) or 1), *_KNOTS)
        spaced = np.sin(np.linspace(0, np.pi / 2, count)) ** 2
        self.probabilities = np.unique(
            np.r_[spaced, [known[n].probability for n in ranked]].round(6)
        )
        groups = np.clip(_ROOM // (math.prod(cells) * len(self.tracked) or 1), *_GROUPS)
        self.groups = int(min(groups, np.nanmax(stored[..., 2], initial=1)))

        self.knots = np.zeros((*cells, len(self._sampled), len(self.probabilities)), np.float32)
        self.errors = np.zeros((*cells, len(self.tracked), self.groups), np.float32)
        self.top_shares = np.zeros(stored.shape[:3], np.float32)
        self.exact = np.full((*stored.shape[1:3], len(EXACT)), np.nan)
        with progress("candidates summed up", len(labels)) as advance:
            for column, label in enumerate(labels):
                # Scenarios in the opening view go first, while their tallies are still at hand.
                for place, name in enumerate(known):
                    if row := comparison.row(contents.opening, label, name, name in self.tracked):
                        self.exact[column, place] = [row.get(part, np.nan) for part in EXACT]
                for index in np.argsort(contents.weights == 0, kind="stable"):
                    if tally := comparison.tally(contents.scenarios[index], label):
                        self._add((index, column), tally, stored[index, column], known)
                advance(1)

    @property
    def size(self) -> int:
        return self.knots.size + self.errors.size

    def _add(self, cell: Any, tally: Any, stored: Array, known: dict[str, Statistic]) -> None:
        for place, name in enumerate(self._sampled):
            self.knots[cell][place] = _knots(tally.sample(name), self.probabilities)
        groups = tally.kept_numbers() % self.groups
        for place, name in enumerate(self.tracked if len(groups) else ()):
            mixture, statistic = Mixture([tally.sample(name)]), known[name]
            value, _, replicates = stored[self._places[name]].tolist()
            if statistic.probability is None:
                own = mixture.replicate_means()
            else:
                own = -mixture.shares_below(value, inclusive=True)
            if own.min() < own.max():
                own = own - own.mean()
                vector = np.bincount(groups, own, self.groups)
                variance = own @ own / (len(own) - 1) / replicates
                self.errors[cell][place] = vector * math.sqrt(variance / (vector @ vector or 1))
        for place, (each, row) in enumerate(zip(known.values(), stored.tolist(), strict=True)):
            if may_be_lopsided(each, *row):
                share = top_share(Mixture([tally.sample(each.name)]), row[0])
                self.top_shares[cell][place] = share if share > 0 else 0


def _knots(sample: Sample, probabilities: Array) -> Any:
    if sample.whole:
        ordered = np.sort(sample.kept, axis=None)
        return np.interp(probabilities * (len(ordered) - 1), np.arange(len(ordered)), ordered)
    return list(map(Mixture([sample]).distribution.quantile, probabilities))
