"""The numbers behind the trade-off table, as one tidy frame."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mse.errors import MseError
from mse.notices import progress
from mse.results.comparison.judgement import (
    dominated_by,
    limit_status,
    may_be_lopsided,
    on_target,
    top_share,
    worst_scenarios,
)
from mse.results.comparison.selection import REFERENCE_SET, reference_shares, select
from mse.statistics.differences import Difference, difference, ratio
from mse.statistics.estimates import Mixture
from mse.statistics.record import KEPT
from mse.statistics.statistic import Statistic
from mse.statistics.tally import Tally

if TYPE_CHECKING:
    from mse.results.stored import Results

_KEYS = ["scenario", "procedure", "statistic"]
_ESTIMATE = [*_KEYS, "value", "se", "replicates"]
_DIFFERENCE = ["difference", "difference_se", "difference_low", "difference_high"]
_COST = ["cost_per_gain", "cost_per_gain_low", "cost_per_gain_high"]


class Comparison:
    """The candidates of a stored run, side by side.

    Args:
        results: A run, from `mse.run` or `mse.load`.
        statistics: Names, or patterns such as "sardine_*".
        scenarios: Likewise.
        weights: New weights for reference scenarios; the others keep the trial's.
        period: The first and last year to look at, in place of the whole projection.
        limits: The worst acceptable value of a statistic, in place of the trial's.
        baseline: The candidate to take paired differences from.
    """

    def __init__(
        self,
        results: Results,
        *,
        statistics: str | Sequence[str] | None = None,
        scenarios: str | Sequence[str] | None = None,
        weights: Mapping[str, float] | None = None,
        period: tuple[int, int] | None = None,
        limits: Mapping[str, float] | None = None,
        baseline: str | None = None,
    ) -> None:
        self.results = results
        self.notes = list(results.notes)
        self.years = _years(results.years, period)
        described = _described(results)
        self.notes += [note for each in described if each.alarm for note in _alarm(results, each)]
        available = [s for s in described if s.years_needed <= len(self.years)]
        asked = [statistics] if isinstance(statistics, str) else statistics or ()
        for each in described:
            if each.name in asked and each not in available:
                raise MseError(
                    f"{each.name} needs at least {each.years_needed} years; widen the period"
                )
        self._whole = self.years == results.years
        if not self._whole:
            available = [replace(statistic, limit=None) for statistic in available]
        self.selection = select(
            results, available, statistics, scenarios, weights or {}, limits or {}, baseline
        )

        load: Callable[[str, str], Tally | None] = results.tally
        if not self._whole:
            from mse.results.comparison.periods import Period

            wanted = [*self.selection.listed]
            wanted += [str(self.selection.known[name].cost) for name in self.selection.costed]
            load = Period(results, self.years, wanted).tally
            if results.progress["done"].max() > KEPT:
                self.notes.append(f"A period is judged on the first {KEPT:,} replicates.")
            if any(statistic.limit is not None for statistic in described):
                self.notes.append("The trial's limits are for the whole projection, not a period.")
        # Room for the baseline across the widest view, and for one other candidate.
        widest = max(map(len, self.selection.views.values()))
        self._tallies = [lru_cache(maxsize=widest + 4)(load) for _ in range(2)]
        self._rows: dict[tuple[str, str, str], dict[str, Any] | None] = {}
        self._places = [
            {name: place for place, name in enumerate(names)}
            for names in (results.scenarios.index, results.procedures, self.selection.known)
        ]

    def tally(self, scenario: str, procedure: str) -> Tally | None:
        return self._tallies[procedure == self.selection.baseline](scenario, procedure)

    def forget_tallies(self) -> None:
        for each in self._tallies:
            each.cache_clear()

    @cached_property
    def stored(self) -> NDArray[np.float64]:
        """The summary by scenario, candidate and statistic: value, se and replicates, or NaN."""
        summary = self.results.summary
        stored = np.full((*map(len, self._places), 3), np.nan)
        places = np.array(
            [
                pd.Index(list(names)).get_indexer(summary[key])
                for key, names in zip(_KEYS, self._places, strict=True)
            ]
        )
        known = (places >= 0).all(axis=0)
        stored[*places[:, known]] = summary[_ESTIMATE[3:]].to_numpy(float)[known]
        return stored

    @cached_property
    def tuned_view(self) -> str | None:
        """The view in which candidates were tuned, if this comparison has it unchanged."""
        own = reference_shares(self.results.scenarios, {})
        for view, shares in self.selection.views.items() if self._whole else ():
            if shares.keys() == own.keys() and all(math.isclose(shares[n], own[n]) for n in own):
                return view
        return None

    def frame(self, printed: bool = False) -> pd.DataFrame:
        """A row for each scenario, candidate and statistic; or those a printed table needs."""
        chosen, procedures = self.selection, self.results.procedures
        names = list(dict.fromkeys([*chosen.judged, *chosen.costed])) if printed else chosen.listed
        paired = chosen.printed if printed else list(chosen.views)
        views = [view for view in chosen.views if view in paired or view in chosen.robustness]

        rows: list[dict[str, Any]] = []
        with progress("comparisons", len(views) * len(procedures)) as advance:
            for view in views:
                for procedure in procedures:
                    found = (self.row(view, procedure, name, view in paired) for name in names)
                    rows += filter(None, found)
                    advance(1)

        against = ["baseline"] if chosen.differences or chosen.costed else []
        against += [*_DIFFERENCE, "replicates_needed"] if against else []
        frame = pd.DataFrame(
            rows, columns=[*_ESTIMATE, *against, *(_COST if chosen.costed else []), "top_share"]
        )
        frame = frame.astype({"value": float, "se": float, "replicates": int, "top_share": float})
        frame["tuned_to"] = on_target(frame, self.results.tuned, self.tuned_view)
        judgements = {
            "limit": frame["statistic"].map(lambda name: chosen.known[name].limit).astype(float),
            "limit_status": limit_status(frame, chosen.known),
            "dominated_by": dominated_by(frame, [chosen.known[name] for name in chosen.judged]),
            "worst": worst_scenarios(frame, chosen.known, chosen.robustness),
        }
        for offset, (column, values) in enumerate(judgements.items()):
            frame.insert(len(_ESTIMATE) + offset, column, values)
        return frame

    def view(self, view: str, procedures: list[str], names: list[str]) -> pd.DataFrame:
        """Some estimates of one view, with `tuned_to` but no other judgement."""
        rows = (self.row(view, each, name, False) for each in procedures for name in names)
        frame = pd.DataFrame(list(filter(None, rows)), columns=_ESTIMATE)
        frame = frame.astype({"value": float, "se": float})
        return frame.assign(tuned_to=on_target(frame, self.results.tuned, self.tuned_view))

    def row(self, view: str, procedure: str, name: str, paired: bool) -> dict[str, Any] | None:
        """One row of the frame before it is judged, or None if there are no results for it."""
        key = view, procedure, name
        if key in self._rows:
            return self._rows[key]
        row = None
        if estimate := self._estimate(*key):
            row = dict(zip(_ESTIMATE, (*key, *estimate), strict=True))
            if may_be_lopsided(self.selection.known[name], *estimate):
                for mixture in self._mixtures(view, [procedure], name):
                    row["top_share"] = top_share(mixture, estimate[0])
            row |= self._paired(*key) if paired else {}
        if view == REFERENCE_SET and paired:
            self._rows[key] = row
        return row

    def _estimate(self, view: str, procedure: str, name: str) -> Sequence[float]:
        if self._whole and view != REFERENCE_SET:
            scenarios, procedures, names = self._places
            found = self.stored[scenarios[view], procedures[procedure], names[name]].tolist()
            return () if math.isnan(found[2]) else found
        for mixture in self._mixtures(view, [procedure], name):
            return *mixture.estimate(self.selection.known[name].probability), mixture.count
        return ()

    def _paired(self, view: str, procedure: str, name: str) -> dict[str, Any]:
        chosen = self.selection
        if procedure == chosen.baseline or not (chosen.differences or name in chosen.costed):
            return {}
        if (change := self._difference(view, procedure, name)) is None:
            return {}
        row: dict[str, Any] = {"baseline": chosen.baseline}
        row |= zip(_DIFFERENCE, (change.value, change.se, *change.interval), strict=True)
        row["replicates_needed"] = change.replicates_needed
        if name in chosen.costed:
            gained = chosen.known[name]
            spent = chosen.known[str(gained.cost)]
            cost = self._difference(view, procedure, spent.name)
            if cost is not None and change.value * gained.direction > 0:
                sign = -gained.direction * (spent.direction or 1)
                value, *ends = (sign * number + 0.0 for number in ratio(cost, change))
                row |= zip(_COST, (value, *sorted(ends)), strict=True)
        return row

    def _difference(self, view: str, procedure: str, name: str) -> Difference | None:
        """A candidate's statistic less the baseline's, on the replicates that both have."""
        pair = self._mixtures(view, [procedure, str(self.selection.baseline)], name)
        return (
            difference(pair[0], pair[1], self.selection.known[name].probability) if pair else None
        )

    def _mixtures(self, view: str, procedures: list[str], name: str) -> list[Mixture]:
        """One for each candidate, all of the same replicates; or none if a scenario is missing."""
        weights = self.selection.views[view]
        tallies: list[Tally] = []
        for procedure in procedures:
            for scenario in weights:
                if (tally := self.tally(scenario, procedure)) is None:
                    return []
                tallies.append(tally)
        if name not in tallies[0]:
            return []

        shared = None
        if len({tally.spans for tally in tallies}) > 1:
            shared = reduce(np.intersect1d, [tally.kept_numbers() for tally in tallies])
            note = "Weighted results and differences use only replicates that all their parts have."
            self.notes += [] if note in self.notes else [note]
            if not len(shared):
                return []
        samples = [tally.sample(name, shared) for tally in tallies]
        return [
            Mixture(samples[start : start + len(weights)], list(weights.values()))
            for start in range(0, len(samples), len(weights))
        ]


def _described(results: Results) -> list[Statistic]:
    described = []
    for name, row in results.statistics.to_dict("index").items():
        given = {
            field: value
            for field, value in row.items()
            if value is not None and not (isinstance(value, float) and math.isnan(value))
        }
        described.append(Statistic.from_description(given | {"name": name}))
    return described


def _alarm(results: Results, statistic: Statistic) -> list[str]:
    rows = results.summary[results.summary["statistic"] == statistic.name]
    worst = rows.groupby("procedure", sort=False)["value"].max()
    shares = statistic.unit in ("probability", "proportion")
    found = [
        f"{label}, {100 * value:.3g}%" if shares else f"{label}, {value:.3g}"
        for label, value in worst[worst > 0].items()
    ]
    where = " in the worst scenario" if len(results.scenarios) > 1 else ""
    return [f"{statistic.label}{where}: {'; '.join(found)}. {statistic.description}"] * bool(found)


def _years(projection: range, period: tuple[int, int] | None) -> range:
    if period is None:
        return projection
    try:
        first, last = map(operator.index, period)
    except (TypeError, ValueError):
        raise MseError(
            f"period is {period!r}; give the first and last year, as in (2008, 2012)"
        ) from None
    if first not in projection or last not in projection or first > last:
        raise MseError(
            f"the period {first}-{last} must run forwards and lie within the projection, "
            f"{projection[0]}-{projection[-1]}"
        )
    return range(int(first), int(last) + 1)
