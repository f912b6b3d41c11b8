"""Finds real observations outside the simulated range: the trigger for reviewing a procedure."""

from collections.abc import Iterator

import pandas as pd

from mse.errors import MseError
from mse.notices import spans
from mse.results.printing import shown
from mse.results.stored import Results

Observations = dict[str, dict[int, float]]

_CENTRAL = 0.95


def departures(results: Results, label: str, observations: Observations, year: int) -> list[str]:
    """One line for each observation, up to `year`, that the run's trajectories make unlikely.

    An observation is set against the simulated values for its own year, over all scenarios.
    """
    series = results.series
    names = [name for name in observations if name in series.index[series["kind"] == "observed"]]
    own = label in results.procedures
    simulated = results.read("trajectories", procedure=label if own else None, columns=names)
    if simulated.empty:
        raise MseError(f"{results.folder} stores no trajectories to compare the observations with")
    by_year = dict(list(simulated.groupby("year")))
    compared = [
        (name, each, value)
        for name in names
        for each, value in observations[name].items()
        if each in by_year and each <= year and by_year[each][name].notna().any()
    ]
    lines = [
        line for name, each, value in compared for line in _judged(name, each, value, by_year[each])
    ]
    if not own:
        lines.insert(0, f"{results.folder} did not test {label}, so all its candidates are pooled.")
    first, last = min(by_year), max(by_year)
    if year > last:
        lines.append(f"REVIEW: {year} is after {last}, the last year that was simulated.")
    if not compared:
        nothing = (
            f"Nothing was compared with {results.folder}: it simulated {first}-{last}, and the "
            f"table has no observation up to {year} that it stores for those years"
        )
        return [*lines, f"{nothing}. This says nothing of whether the procedure needs review."]
    if left_out := [name for name in names if all(name != each[0] for each in compared)]:
        lines.append(f"Not compared, for want of a year in common: {', '.join(left_out)}.")
    outside = sum(line.startswith("REVIEW") and "outside" in line for line in lines)
    years = spans(each for _, each, _ in compared)
    total = f"{len(compared)} observations from {years} were compared with {results.folder}"
    return [*lines, f"{total}; {outside or 'none'} fell beyond every simulated value."]


def _judged(name: str, year: int, value: float, simulated: pd.DataFrame) -> Iterator[str]:
    values = simulated[name]
    low, lower, upper, high = values.quantile([0, (1 - _CENTRAL) / 2, (1 + _CENTRAL) / 2, 1])
    what = f"{name} in {year} was {shown(value)}"
    if not low <= value <= high:
        yield f"REVIEW: {what}, outside the simulated range, {shown(low)} to {shown(high)}."
    elif not lower <= value <= upper:
        central = f"the central {_CENTRAL:.0%} of simulations"
        yield f"Unusual: {what}, beyond {central}, {shown(lower)} to {shown(upper)}."
