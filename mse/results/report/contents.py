"""Which figures a run has, and their names."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mse.errors import MseError, suggest
from mse.results.comparison.numbers import Comparison
from mse.results.comparison.selection import REFERENCE_SET
from mse.results.report.drivers import Drivers
from mse.results.report.estimate_plots import across_scenarios, trade_off
from mse.results.report.figure import Figure
from mse.results.report.futures import Futures
from mse.results.report.outcome import Outcome, subject
from mse.results.report.projections import fan, with_and_without_fishing
from mse.results.report.rules import rule_curves
from mse.trial import TWIN

if TYPE_CHECKING:
    from mse.results.stored import Results

TRADE_OFF = "trade-off"
Named = dict[str, Figure]


@dataclass
class Details:
    """The figures drawn from one scenario's replicates, by section and name."""

    fans: Named = field(default_factory=dict)
    other_fans: Named = field(default_factory=dict)
    rules: Named = field(default_factory=dict)
    other_rules: Named = field(default_factory=dict)
    twins: Named = field(default_factory=dict)
    drivers: Named = field(default_factory=dict)


class Contents:
    """A checked request for a report. `options` are those of `Comparison`.

    A view is a scenario or the weighted reference set. `opening` is the one that is shown first.
    """

    def __init__(self, results: Results, scenario: str | None = None, **options: Any) -> None:
        if unknown := sorted(options.keys() - {"statistics", "weights", "limits", "baseline"}):
            raise MseError(
                f"a report takes no {unknown[0]}; it takes scenario, statistics, weights, limits "
                "and baseline"
            )
        if not results.procedures:
            raise MseError(f"{results.folder} has no results yet. {' '.join(results.notes)}")
        self.results = results
        self.comparison = Comparison(results, **options)
        chosen = self.comparison.selection
        if scenario is not None and scenario not in chosen.views:
            raise MseError(f"{scenario} is not a scenario; {suggest(scenario, chosen.views)}")
        progress = results.progress
        begun = set(progress.loc[progress["done"] > 0, "scenario"])
        views = sorted(chosen.views, key=lambda v: (v != REFERENCE_SET, v in chosen.robustness))
        self.views = [view for view in views if begun >= chosen.views[view].keys()]
        if scenario is not None and scenario not in self.views:
            raise MseError(f"{scenario} has no results yet. {' '.join(results.notes)}")
        self.opening = scenario or self.views[0]
        self.outcome = Outcome(self.comparison, self.opening)
        # Names of figures give a candidate's place in this list, as a label may not suit a file.
        self.candidates = [label for label in results.procedures if label != TWIN] or [TWIN]

    def scenario_of(self, view: str) -> str:
        """The scenario whose replicates illustrate a view: the one with the most weight."""
        weights = self.comparison.selection.views[view]
        return max(weights, key=lambda name: weights[name])

    def details(self, scenario: str, every_series: bool = True) -> Details:
        futures, made = Futures(self.results, scenario), Details()
        main = futures.main
        for name in main:
            made.fans[f"projection-{name}"] = fan(futures, name)
            compared = futures.fishing and TWIN in futures.paths and futures.paths[TWIN][name].any()
            if compared and futures.kinds[name] == "true":
                made.twins[f"final-{name}"] = with_and_without_fishing(futures, name)
        for name, unit in futures.units.items() if every_series else ():
            if name not in main and unit != "flag" and futures.varies(name):
                made.other_fans[f"projection-{name}"] = fan(futures, name)

        # Each candidate's first advice about each stock is shown; the rest is there to be chosen.
        shown: set[tuple[str, str]] = set()
        for name, figure in rule_curves(futures).items():
            about = {(subject(name), label) for label in figure.owners}
            (made.other_rules if about <= shown else made.rules)[f"rule-{name}"] = figure
            shown |= about

        statistics = self.outcome.leading
        drivers = Drivers(self.results.drawn(scenario))
        for place, label in enumerate(self.candidates, 1):
            if label in futures.paths and statistics:
                names = [each.name for each in statistics]
                rows = self.results.read("replicates", scenario, label, names)
                if found := drivers.figure(label, rows, statistics, futures.context):
                    made.drivers[f"drivers-{place}"] = found
        return made

    def across_scenarios(self) -> Named:
        summary, results = self.results.summary, self.results
        if summary["scenario"].nunique() < 2 or not self.outcome.leading:
            return {}
        partial = "" if results.complete else " (partial run)"
        context = f"{results.name}, {results.years[0]}-{results.years[-1]}{partial}."
        return {
            f"scenarios-{place}": across_scenarios(summary, label, self.outcome.leading, context)
            for place, label in enumerate(self.candidates, 1)
        }

    def figures(self) -> Named:
        """Every figure of the opening view."""
        named = {TRADE_OFF: trade_off(self.outcome)} if self.outcome.judged else {}
        for section in vars(self.details(self.scenario_of(self.opening))).values():
            named |= section
        return named | self.across_scenarios()

    def figure(self, name: str) -> Figure:
        if name == TRADE_OFF and self.outcome.judged:
            return trade_off(self.outcome)
        if name not in (named := self.figures()):
            raise MseError(f"this run has no figure {name}; it has {', '.join(named) or 'none'}")
        return named[name]
