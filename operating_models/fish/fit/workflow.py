"""What `mse fit sardine` and `mse fit anchovy` do, from surveys and catches to a trial file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mse.fitting import MOST_ITERATIONS, fit, new_folder, what_next
from mse.inputs import parse_settings
from mse.notices import notice
from mse.results import Answer
from operating_models.fish.fit.renewal import Renewal, Request

TITLE = "Posterior medians and 90% intervals"


def fit_fish(
    species: str,
    data: Path | str | None = None,
    *,
    penguins: Path | str | None = None,
    areas: bool = False,
    first_year: int | None = None,
    last_year: int | None = None,
    trial: str | None = None,
    settings: Mapping[str, Any] | list[str] | None = None,
    out: Path | str | None = None,
    seed: int = 1,
    iterations: int = MOST_ITERATIONS,
) -> Answer:
    """Fit "sardine" or "anchovy", and whatever else must start in the same year.

    With `areas`, or catches by area, the sardine are two components, west and south.
    It stops at the first fit that does not converge.
    """
    fish, counts = (None if path is None else Path(path) for path in (data, penguins))
    given = parse_settings(settings)
    renewal = Renewal(Request(species, given, fish, counts, trial, first_year, last_year, areas))
    folder = new_folder(out, f"fit-{species}")
    tables, verdicts = {}, []
    for name, problem in renewal.problems.items():
        notice(f"Fitting {problem.title}")
        result = fit(problem, seed, iterations, notice)
        renewal.record(name, result, folder)
        # A stock's mode often lies on the hockey stick's corner, where no optimiser can confirm it.
        tables[name] = result.summary().drop(columns="mode").assign(converged=result.converged)
        verdicts.append(f"{problem.title}: {result.verdict}")
        if not result.converged:
            break
    table = pd.concat(tables, names=["model", None]).reset_index("model")
    notes = [*renewal.notes, *verdicts]
    if not result.converged:
        problems = [f"No trial file was written. {what_next(folder / name)}"]
        return Answer(f"{TITLE} (NOT CONVERGED)", table, notes, problems)
    renewal.write(folder, seed)
    return Answer(TITLE, table, [*notes, what_next(folder)])
