"""One replicate of a stored run, simulated again step by step."""

import os
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from mse.components.declarations import MONTHS
from mse.errors import CandidateFailure, MseError, suggest
from mse.results.printing import Answer
from mse.results.stored import Results, opened
from mse.running.stepper import Event, Stepper
from mse.trial import TWIN

COLUMNS = ["year", "month", "step", "kind", "series", "value", "unit"]


def explain(
    run: Results | str | os.PathLike[str],
    procedure: str | None = None,
    *,
    replicate: int = 0,
    scenario: str | None = None,
    years: int | Collection[int] | None = None,
) -> Answer:
    """Replay one replicate of a run. This runs the classes stored in its folder.

    `procedure` is a candidate's label, by default the first that fishes. In the table, `kind` is
    true, observed, seen (by the procedure) or advised.
    """
    results, label = opened(run), procedure
    years = [years] if isinstance(years, int) else years
    trial = results.trial()
    candidates = {each.label: each for each in trial.with_twin().candidates}
    if label is None:
        label = next((each for each in candidates if each != TWIN), TWIN)
    if label not in candidates:
        raise MseError(f"{label} is not in this run; {suggest(label, candidates)}")
    if not 0 <= replicate < trial.replicates:
        raise MseError(
            f"replicate {replicate} is not in this run: give 0 to {trial.replicates - 1}"
        )
    for year in years or ():
        if year not in results.years:
            raise MseError(
                f"{year} is not in this run: give {trial.first_year} to {trial.last_year}"
            )
    chosen = trial.scenario(scenario)
    stepper = Stepper(trial, candidates[label], chosen, [replicate])
    rows: list[tuple[Any, ...]] = []
    failure = ""
    try:
        while not stepper.finished:
            for event in stepper.events():
                if not years or event.year in years:
                    rows.extend(_rows(event, stepper))
    except CandidateFailure as error:
        failure = str(error)
    notes = [] if failure else _against_stored(results, stepper, chosen.name, label, replicate)
    if trial.calendar.first_month != MONTHS[0]:
        opening = trial.calendar.first_month.title()
        notes.append(f"Each managed year opens in {opening} of the calendar year before.")
    title = f"{label} in scenario {chosen.name}, replicate {replicate}"
    return Answer(title, pd.DataFrame(rows, columns=COLUMNS), notes, [failure] if failure else [])


def _rows(event: Event, stepper: Stepper) -> Iterator[tuple[Any, ...]]:
    when = (event.year, MONTHS[event.month - 1], event.model or event.step)
    series = stepper.series
    for name, value in event.seen.items() if event.model is None else ():
        yield (*when, "seen", name, value, series[name].unit)
    for name, value in event.results.items():
        if (series[name].record or series[name].kind != "true") and value != series[name].unset:
            yield (*when, series[name].kind, name, value, series[name].unit)


def _against_stored(
    results: Results, stepper: Stepper, scenario: str, label: str, replicate: int
) -> list[str]:
    if label not in results.procedures:
        return []
    stored = results.read("trajectories", scenario, label)
    stored = stored[(stored["replicate"] == replicate) & stored["year"].isin(results.years)]
    if stored.empty:
        return ["No trajectory of this replicate is stored to check the replay against."]
    paths = stepper.paths()
    for name in (name for name in paths.names if name in stored):
        if not np.allclose(paths[name][:, 0], stored[name], rtol=1e-6, atol=0):
            raise MseError(
                f"the replay's {name} differs from what {results.folder} stores, so the code has "
                "changed since; read the stored trajectories, or run the trial again"
            )
    return ["The replay matches the stored trajectory."]
