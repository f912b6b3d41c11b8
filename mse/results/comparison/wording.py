"""The trade-off table in words and rounded figures, ready for any medium."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mse.notices import either
from mse.results.comparison.judgement import AT_LIMIT
from mse.results.comparison.numbers import Comparison
from mse.results.comparison.rounding import Figures, amount, heading
from mse.results.comparison.selection import REFERENCE_SET, Selection
from mse.statistics.differences import replicates_to_resolve
from mse.statistics.statistic import Statistic
from mse.trial import TWIN

_MARKS = {"broken": "!", "probably broken": "!?", "probably met": "?", AT_LIMIT: "="}
_SEPARATE_TABLES_UP_TO = 4


@dataclass(frozen=True)
class Sheet:
    """A titled grid of text: each line is a heading and its cells, by candidate."""

    title: str
    lines: list[tuple[str, dict[str, str]]]

    def candidates(self, order: Iterable[str]) -> list[str]:
        return [label for label in order if any(label in cells for _, cells in self.lines)]

    def grid(self, candidates: list[str], corner: str = "") -> list[list[str]]:
        """Rows of cells, headings first. The longer of candidates and lines runs down the page."""
        rows = [[corner, *candidates]]
        rows += [[label, *(cells.get(c, "") for c in candidates)] for label, cells in self.lines]
        if len(candidates) > max(len(self.lines), 6):
            return [list(column) for column in zip(*rows, strict=True)]
        return rows


def sheets(comparison: Comparison) -> tuple[list[Sheet], list[str]]:
    """The tables to print, and the notes that go under them."""
    chosen, frame = comparison.selection, comparison.frame(printed=True)
    if frame.empty:
        return [], [*comparison.notes, "There are no results to show."]
    shown = frame[frame["scenario"].isin(chosen.printed)]
    worst = frame[frame["worst"] & frame["statistic"].isin(chosen.judged)]
    if len(chosen.robustness) == 1 and chosen.robustness[0] in chosen.printed:
        worst = worst[:0]
    elif len(chosen.robustness) > 1:
        values = frame[frame["scenario"].isin(chosen.robustness)].groupby(
            ["procedure", "statistic"]
        )
        tied = (values["value"].transform("nunique") == 1) & (values["value"].transform("size") > 1)
        worst = worst.assign(scenario=worst["scenario"].mask(tied[worst.index], ""))

    title = _title(comparison, frame)
    made = list(_by_view(shown, chosen, title, _estimates, dominance=True))
    if not worst.empty:
        lines = [_worst(worst[worst["statistic"] == name], name, chosen) for name in chosen.judged]
        lead = "" if made else f"{title}: "
        made.append(Sheet(f"{lead}Worst of the robustness scenarios", [x for x in lines if x[1]]))
    if chosen.differences:
        title = f"Difference from {chosen.baseline}, with its 95% interval"
        made += _by_view(shown.dropna(subset="difference"), chosen, title, _differences)
    if chosen.costed:
        made.append(_costs(shown.dropna(subset="difference"), chosen))
    marked = worst.assign(dominated_by=None)
    judged = pd.concat([shown[shown["statistic"].isin(chosen.judged)], marked])
    notes = [*_notes(judged, chosen), *tuning_notes(comparison), *comparison.notes]
    return [sheet for sheet in made if sheet.lines], notes


def tuning_notes(comparison: Comparison) -> Iterator[str]:
    """A sentence for each set of candidates that were tuned to the same targets."""
    tuned, known = comparison.results.tuned, comparison.selection.known
    alike: dict[str, list[str]] = {}
    for label, rows in tuned.groupby("procedure", sort=False):
        targets = []
        for row in rows[rows["statistic"].isin(known)].itertuples():
            level = amount(known[row.statistic], row.target)
            if TWIN in row.asked:  # The level is then an estimate.
                about = amount(known[row.statistic], float(f"{row.target:.3g}"))
                level = f"{row.asked} (about {about})"
            side = "" if row.met else " or just inside it"
            targets.append(f"{known[row.statistic].label} of {level}{side}")
        values = ", ".join(f"{name}={value:g}" for name, value in rows["values"].iloc[0].items())
        if targets:
            alike.setdefault(" and ".join(targets), []).append(f"{label} ({values})")
    for target, labels in alike.items():
        yield f"Tuned to {target}, on other replicates than these: {'; '.join(labels)}."


def _title(comparison: Comparison, frame: pd.DataFrame) -> str:
    fewest, most = frame["replicates"].min(), frame["replicates"].max()
    count = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    first, last = comparison.years[0], comparison.years[-1]
    years = first if first == last else f"{first}-{last}"
    partial = "" if comparison.results.complete else " (incomplete run)"
    return f"{comparison.results.name}, {years}, {count} replicate{'s' * bool(most > 1)}{partial}"


def _by_view(
    frame: pd.DataFrame,
    chosen: Selection,
    title: str,
    line: Callable[[pd.DataFrame, str, Selection], tuple[str, dict[str, str]]],
    dominance: bool = False,
) -> Iterator[Sheet]:
    """A table for each scenario; or for each statistic, when there are many more scenarios."""
    parts = dict(list(frame.groupby(["scenario", "statistic"], sort=False)))
    if len(chosen.printed) > max(_SEPARATE_TABLES_UP_TO, len(chosen.judged)) or (
        len(chosen.printed) > len(chosen.judged) == 1
    ):
        for name in chosen.judged:
            lines = {
                v: line(parts[v, name], name, chosen) for v in chosen.printed if (v, name) in parts
            }
            if lines:
                label = next(iter(lines.values()))[0]
                yield Sheet(f"{title}: {label}", [(v, cells) for v, (_, cells) in lines.items()])
        return
    for view in chosen.printed:
        rows = [line(parts[view, n], n, chosen) for n in chosen.judged if (view, n) in parts]
        beaten = frame[frame["scenario"] == view].dropna(subset="dominated_by")
        if dominance and not beaten.empty:
            rows.append(("Dominated by", _cells(beaten, lambda row: row.dominated_by)))
        where = view if view == REFERENCE_SET else f"scenario {view}"
        yield Sheet(f"{title}: {where}", rows)


def _cells(rows: pd.DataFrame, write: Callable[[Any], str]) -> dict[str, str]:
    return {row.procedure: write(row) for row in rows.itertuples()}


def _estimates(rows: pd.DataFrame, name: str, chosen: Selection) -> tuple[str, dict[str, str]]:
    figures = Figures.suited_to(chosen.known[name].unit, rows["value"], rows["se"])

    def write(row: Any) -> str:
        marks = _MARKS.get(row.limit_status, "") + "*" * (row.top_share > 0)
        return figures.estimate(row.value, row.se) + marks

    return heading(chosen.known[name]), _cells(rows, write)


def _worst(rows: pd.DataFrame, name: str, chosen: Selection) -> tuple[str, dict[str, str]]:
    label, cells = _estimates(rows, name, chosen)
    return label, _cells(rows, lambda row: f"{cells[row.procedure]}\n{row.scenario}".rstrip())


def _differences(rows: pd.DataFrame, name: str, chosen: Selection) -> tuple[str, dict[str, str]]:
    statistic = chosen.known[name]
    figures = Figures.suited_to(statistic.unit, rows["difference"], rows["difference_se"])

    def write(row: Any) -> str:
        text = figures.interval(row.difference, row.difference_low, row.difference_high, "+")
        needed = row.replicates_needed
        return f"{text}\nneeds {needed:,.0f}" if math.isfinite(needed) else text

    return heading(statistic, difference=True), _cells(rows, write)


def cost_label(gained: Statistic) -> str:
    return gained.cost_label or f"{gained.cost} given up per unit of {gained.name} gained"


def _costs(frame: pd.DataFrame, chosen: Selection) -> Sheet:
    def write(row: Any) -> str:
        if math.isnan(row.cost_per_gain):
            unclear = row.difference != 0 and not row.difference_low * row.difference_high > 0
            return "no clear gain" if unclear else "no gain"
        value, low, high = row.cost_per_gain, row.cost_per_gain_low, row.cost_per_gain_high
        if high <= 0:
            return "gains at no cost"
        figures = Figures.suited_to("", [value if low > 0 else high], [])
        if low <= 0:
            return f"no clear cost\n(at most {figures.number(high)})"
        return figures.interval(value, low, high)

    lines = []
    for name in chosen.costed:
        label = cost_label(chosen.known[name])
        for view, rows in frame[frame["statistic"] == name].groupby("scenario", sort=False):
            where = f", {view}" if len(chosen.printed) > 1 else ""
            lines.append((label + where, _cells(rows, write)))
    return Sheet(f"The price of each gain over {chosen.baseline}, with its 95% interval", lines)


def _notes(frame: pd.DataFrame, chosen: Selection) -> Iterator[str]:
    if frame["se"].notna().any():
        yield "± is one standard error: how far a figure may move with other random numbers."
    if frame["limit_status"].isin(["broken", "probably broken"]).any():
        yield "! breaks its limit."
    close = frame[frame["limit_status"].isin(["probably met", "probably broken"])]
    if not close.empty:
        needed = min(
            replicates_to_resolve(row.value - row.limit, row.se, row.replicates)
            if row.replicates > 1
            else math.inf
            for row in close.itertuples()
        )
        which = "it" if len(close) == 1 else "the clearest case"
        advice = f"; about {needed:,.0f} replicates should settle {which}"
        yield f"? is too near its limit to be sure{advice if math.isfinite(needed) else ''}."
    if (frame["limit_status"] == AT_LIMIT).any():
        yield "= is at its limit: it was tuned to it, and falls either side only by chance."
    if frame["top_share"].notna().any():
        yield (
            "* is a mean that a few replicates dominate: the largest 1% give up to "
            f"{frame['top_share'].max():.0%} of it, and its ± is unreliable. Look at a median too."
        )
    if frame["dominated_by"].notna().any():
        yield "A candidate is dominated when another is no worse on any of these estimates."
    if chosen.differences and frame["replicates_needed"].between(0, math.inf, "neither").any():
        yield "needs N: this run cannot separate the two; about N replicates in all should."
    if REFERENCE_SET in chosen.printed:
        shares = chosen.views[REFERENCE_SET]
        if len(shares) > 1 and len(set(shares.values())) == 1:
            yield f"The reference set weights its {len(shares)} scenarios equally."
        else:
            yield f"Weights: {', '.join(f'{name} {w:.1%}' for name, w in shares.items())}."
    if len(chosen.printed) < len(chosen.views):
        asked = either("mse table DIR --scenario NAME", "table(scenarios=[NAME])")
        yield f"{asked} shows any one scenario, and '*' all of them."
