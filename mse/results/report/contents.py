"""Which figures a run has, and filling them in for the candidates and scenarios asked for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.errors import MseError, suggest
from mse.results.charts import BLUE, COLOURS
from mse.results.comparison.numbers import Comparison
from mse.results.comparison.selection import REFERENCE_SET, matching
from mse.results.report.details import Details, Named
from mse.results.report.digests import Array, Rows
from mse.results.report.estimate_plots import across_scenarios, axis, spider, trade_off
from mse.results.report.figure import Figure, filled
from mse.results.report.outcome import Outcome
from mse.statistics.estimates import critical_value
from mse.trial import TWIN

if TYPE_CHECKING:
    from mse.results.stored import Results

TRADE_OFF = "trade-off"
SHAPES = ["circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "triangle-right"]
# How candidates look when each has its own colour, and when there are too many and so are numbered.
LOOKS = {"few": {"size": 110, "opacity": 0.8}, "many": {"size": 25, "opacity": 0.25}}


class Contents:
    """A checked request for a report. `options` are those of `Comparison`.

    `opening` is the scenario, or the weighted reference set, that is shown. `weights` are its
    shares of every scenario, and `shown` are the candidates.
    """

    def __init__(
        self,
        results: Results,
        scenario: str | None = None,
        procedures: str | Sequence[str] | None = None,
        **options: Any,
    ) -> None:
        if unknown := sorted(options.keys() - {"statistics", "weights", "limits", "baseline"}):
            raise MseError(
                f"a report takes no {unknown[0]}; it takes scenario, procedures, statistics, "
                "weights, limits and baseline"
            )
        if not results.procedures:
            raise MseError(f"{results.folder} has no results yet. {' '.join(results.notes)}")
        self.results, self.labels = results, results.procedures
        self.comparison = Comparison(results, **options)
        chosen = self.comparison.selection
        if scenario is not None and scenario not in chosen.views:
            raise MseError(f"{scenario} is not a scenario; {suggest(scenario, chosen.views)}")
        self.scenarios = list(results.scenarios.index)
        progress = results.progress
        self.begun = set(progress.loc[progress["done"] > 0, "scenario"])
        views = sorted(chosen.views, key=lambda v: (v != REFERENCE_SET, v in chosen.robustness))
        views = [view for view in views if self.begun >= chosen.views[view].keys()]
        if scenario is not None and scenario not in views:
            raise MseError(f"{scenario} has no results yet. {' '.join(results.notes)}")
        self.opening = scenario or views[0]
        self.alone = scenario not in (None, REFERENCE_SET)
        self.given_weights = options.get("weights") or {}
        self.weights = np.array([chosen.views[self.opening].get(n, 0.0) for n in self.scenarios])
        asked = matching(procedures, self.labels, "candidate")
        self.shown = [label for label in self.labels if label in asked or label == TWIN]
        self.outcome = Outcome(self.comparison)
        self.axes = {name: axis(self.outcome, each) for name, each in chosen.known.items()}
        # Names of figures give a candidate's place in this list, as a label may not suit a file.
        self.candidates = self.outcome.fishing or [TWIN]

    def of_estimates(self) -> dict[str, Named]:
        """The figures that need no replicates, by section and name, with their blanks."""
        outcome = self.outcome
        web = spider(outcome.judged) if len(outcome.fishing) > 1 else None
        return {
            "trade_off": {TRADE_OFF: trade_off(outcome)} if outcome.judged else {},
            "spider": {"spider": web} if web else {},
            "scenarios": {
                f"scenarios-{place}": across_scenarios(outcome, label, self.labels.index(label))
                for place, label in enumerate(self.candidates, 1)
                if len(self.begun) > 1 and outcome.leading
            },
        }

    def figures(self, only: str | None = None) -> Named:
        """Every figure, or `only` that of one name, filled in."""
        blanks = self._offered(self.of_estimates())
        if only not in blanks:
            first = {TRADE_OFF: blanks[TRADE_OFF]} if TRADE_OFF in blanks else {}
            blanks = first | self._offered(self._details.sections) | blanks
        if only is not None and only not in blanks:
            raise MseError(f"this run has no figure {only}; it has {', '.join(blanks) or 'none'}")
        return {name: self._filled(each) for name, each in blanks.items() if only in (None, name)}

    def figure(self, name: str) -> Figure:
        return self.figures(name)[name]

    def _offered(self, sections: dict[str, Named]) -> Named:
        return {
            name: figure
            for named in sections.values()
            for name, figure in named.items()
            if not figure.owners or set(figure.owners) & set(self.shown)
        }

    @cached_property
    def _details(self) -> Details:
        return Details(self, self.weights > 0)

    def _filled(self, figure: Figure) -> Figure:
        key = self._key()
        data = {"estimates": self._estimates(key)} if not (figure.digests or figure.owners) else {}
        for name, digest in figure.digests.items():
            data[name] = [
                key[label] | each
                for place, label in enumerate(self._details.labels)
                if label in (figure.owners or self.shown)
                for each in digest.rows(place, self.weights)
            ]
        ends = [r[c] for rows in data.values() for r in rows for c in figure.span if c in r]
        ends = [*ends, *figure.floor] or [0]
        fishing = [each for each in key.values() if not each["twin"]]
        look = LOOKS["many" if len(fishing) > len(COLOURS) else "few"]
        fillings: dict[str, Any] = {"span": [min(ends), max(ends) * 1.05 or 1]}
        seen = [0, *(each["at"] for each in data.get("curve", ()))]
        fillings["seen"] = [min(seen), max(seen)]
        fillings |= {f"key.{part}": value for part, value in look.items()}
        fillings |= {f"key.{p}": [each[p] for each in fishing] for p in ("name", "color", "shape")}

        panels, owners = [], []
        for place, panel in enumerate(figure.panels):
            own = fillings | data
            if figure.owners:
                if (owner := figure.owners[place]) not in self.shown:
                    continue
                owners.append(owner)
                own |= {name: [r for r in rows if r["who"] == owner] for name, rows in data.items()}
                own["scenarios"] = [] if figure.digests else self._in_each_scenario(owner)
            for end, name in zip("xy", figure.pairs[place] if figure.pairs else (), strict=False):
                own |= {f"{end}.{part}": value for part, value in self.axes[name].items()}
            panels.append(filled(panel, own))
        return replace(figure, panels=panels, owners=owners, context=self._context(figure))

    def _key(self) -> dict[str, dict[str, Any]]:
        """A candidate keeps its colour whichever others are shown, if there are enough colours."""
        shown = [label for label in self.shown if label != TWIN]
        among = self.candidates if len(self.candidates) <= len(COLOURS) else shown
        key = {TWIN: {"who": TWIN, "twin": True}}
        for label in shown:
            key[label] = {"who": label, "twin": False, "name": label, "number": ""}
            if len(shown) > len(COLOURS):
                place = self.candidates.index(label) + 1
                key[label] |= {"name": f"{place}: {label}", "number": place}
                key[label] |= {"color": BLUE, "shape": SHAPES[0]}
            else:
                place = among.index(label)
                key[label] |= {"color": COLOURS[place], "shape": SHAPES[place]}
        return key

    def _estimates(self, key: dict[str, dict[str, Any]]) -> Rows:
        names = dict.fromkeys(each.name for each in (*self.outcome.judged, *self.outcome.leading))
        frame = self.comparison.view(self.opening, self.shown, list(names))
        rows: dict[str, Any] = {label: key[label] | {"of": {}} for label in self.shown}
        for name, own in frame.groupby("statistic"):
            levels = own["tuned_to"].fillna(own["value"]) * self.outcome.known[name].direction
            fishing = own["procedure"] != TWIN
            worth = merits(levels.to_numpy(), levels[fishing].to_numpy(), own["se"][fishing].max())
            for each, merit in zip(own.itertuples(), worth, strict=True):
                drawn = self._drawn(name, each.value, each.se, each.replicates)
                rows[each.procedure]["of"][name] = drawn | {"merit": float(merit)}
        return list(rows.values())

    def _in_each_scenario(self, label: str) -> Rows:
        places = {name: place for place, name in enumerate(self.outcome.known)}
        stored = self.comparison.stored[:, self.labels.index(label)]
        names = [each.name for each in self.outcome.leading]
        return [
            {"who": scenario, "of": {n: self._drawn(n, *own[places[n]].tolist()) for n in names}}
            for scenario, own in zip(self.scenarios, stored, strict=True)
            if not np.isnan(own[:, 0]).all()
        ]

    def _drawn(self, name: str, value: float, se: float, replicates: float) -> dict[str, Any]:
        statistic, reach = self.outcome.known[name], se * critical_value(int(replicates))
        bounds = (0, 1) if statistic.unit == "probability" else (-math.inf, math.inf)
        low, high = np.clip([value - reach, value + reach], *bounds).tolist()
        limit = math.nan if statistic.limit is None else statistic.limit
        ends = {"value": value, "low": low, "high": high, "limit": limit}
        return {end: each * self.axes[name]["factor"] for end, each in ends.items()}

    def _context(self, figure: Figure) -> str:
        results = self.results
        view = self.opening if self.opening == REFERENCE_SET else f"scenario {self.opening}"
        counts = self.comparison.stored[self.weights > 0, :, :, 2]
        if figure.digests:
            counts = np.minimum(counts, results.manifest["trial"]["trajectories"])
        elif figure.owners:
            view, counts = "each scenario", self.comparison.stored[..., 2]
        fewest, most = int(np.nanmin(counts, initial=1e18)), int(np.nanmax(counts, initial=0))
        count = f"{most:,}" if fewest >= most else f"{fewest:,} to {most:,}"
        partial = "" if results.complete else " (partial run)"
        return (
            f"{results.name}, {results.years[0]}-{results.years[-1]}, {view}, "
            f"{count} replicate{'s' * (most > 1)}{partial}."
        )


def merits(levels: Array, rivals: Array, error: float) -> Array:
    """1 for the best of the rivals and 0 for the worst, unless chance could span the gap."""
    if not len(rivals):
        return np.ones(len(levels))
    reach = max(rivals.max() - rivals.min(), 4 * np.nan_to_num(error))
    return np.clip(1 - (rivals.max() - levels) / (reach or 1), 0, 1)
