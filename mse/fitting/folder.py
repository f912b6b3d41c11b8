"""The folder that a fit leaves: tables, plots and, if it converged, draws and a trial file."""

import json
import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from mse.errors import MseError
from mse.fitting import plots
from mse.fitting.posterior import Fit, fit
from mse.fitting.problem import Problem
from mse.notices import either, notice, option
from mse.results.printing import Answer
from mse.trial import Scenario

DRAWS = 1000


@dataclass(frozen=True)
class FittedTrial:
    """The trial that the draws are for.

    Args:
        extends: A built-in trial, or the path of a trial file.
        start_year: The first year simulated from the draws' starting numbers.
        settings: Parameters that the fit held at other than the trial's values.
        history: The user's data, by series and year.
        scenario: The one scenario to keep, where the others would override the draws.
        models: Values by model, which unlike `settings` lie under the draws.
        scenarios: In place of the trial's. One with no settings is the trial's of that name.
        notes: What was said of the fit. Those that begin with a warning in capitals and a colon,
            such as `ASSUMED:`, are repeated by every run of the trial.
    """

    extends: str
    start_year: int
    settings: Mapping[str, Any] = field(default_factory=dict)
    history: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    scenario: str | None = None
    models: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    scenarios: Sequence[Scenario] = ()
    notes: Sequence[str] = ()


def fit_to_folder(
    problem: Problem,
    trial: FittedTrial,
    out: Path | str | None,
    seed: int,
    iterations: int,
    notes: Callable[[Fit], Sequence[str]] = lambda fit: (),
    beside: pd.DataFrame | None = None,
) -> Answer:
    """Fit one model, write its folder and give the estimates.

    `beside` holds more columns for the table, such as a paper's estimates, indexed by parameter.
    """
    folder = new_folder(out, f"fit-{Path(trial.extends).stem}")
    result = fit(problem, seed, iterations, notice)
    write_fit(result, folder, trial.start_year)
    table = result.summary() if beside is None else result.summary().join(beside, on="parameter")
    if result.mode.converged:
        terms = ", ".join(f"{name} {value:.2f}" for name, value in result.mode.terms.items())
        mode = f"Negative log posterior at the mode: {terms}."
    else:
        mode = "The optimiser found no mode, so none is shown."
    said = [mode, *notes(result), *result.doubts, result.verdict]
    if not result.converged:
        problems = [f"No draws were written. {what_next(folder)}"]
        return Answer(f"{problem.title} (NOT CONVERGED)", table, said, problems)
    description = f"{problem.title}, fitted with seed {seed}. {result.verdict}"
    write_trial(folder, replace(trial, notes=said), description)
    return Answer(problem.title, table, [*said, what_next(folder)])


def what_next(folder: Path) -> str:
    """How to use the trial in a fit's folder or, if it has none, how to make the fit converge."""
    trial = folder / "trial.toml"
    if trial.exists():
        run = either(f"mse run {trial}", f"mse.run({str(trial)!r})")
        return f"Draws, tables and plots are in {folder}. Next: {run}"
    return (
        f"See {folder / 'chains.png'}; raise {option('iterations')}, or hold a parameter that the "
        "data do not determine."
    )


def new_folder(out: Path | str | None, name: str) -> Path:
    """An empty folder that can be written to. Old draws must never lie beside a new fit."""
    if out is None:
        numbered = (Path("results", name if n == 1 else f"{name}-{n}") for n in count(1))
        out = next(path for path in numbered if not path.exists())
    out, another = Path(out), f"choose another {option('out')}"
    try:
        if out.exists() and (not out.is_dir() or any(out.iterdir())):
            raise MseError(f"{out} is not an empty folder; {another}, or delete it")
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise MseError(f"cannot write to {out}: {error.strerror}; {another}") from None
    return out


def write_fit(fit: Fit, folder: Path, start_year: int) -> None:
    """Diagnostics are always written; `draws.csv` only after convergence."""
    fit.summary().assign(converged=fit.converged).to_csv(folder / "estimates.csv", index=False)
    fit.diagnostics.to_csv(folder / "diagnostics.csv", index_label="quantity")
    if fit.mode.converged:
        pd.Series(fit.mode.terms, name="value").to_csv(folder / "terms.csv", index_label="term")
    if fit.converged:
        draws_table(fit, start_year).to_csv(folder / "draws.csv", index=False)
    series = fit.problem.fitted(fit.draws(DRAWS))
    title = fit.problem.title + ("" if fit.converged else " (NOT CONVERGED)")
    legend = "Points: data. Line and band: posterior median and 90% interval."
    plots.save_panels(plots.fit_panels(series), folder / "fit.png", title, legend)
    legend = "Residuals from the posterior median."
    plots.save_panels(plots.residual_panels(series), folder / "residuals.png", title, legend)
    legend = "The unknowns that mixed worst. Converged chains overlap and have no trend."
    plots.save_panels(plots.chain_panels(fit), folder / "chains.png", title, legend)


def draws_table(fit: Fit, start_year: int) -> pd.DataFrame:
    """A row for each draw and a column for each parameter path, with lists spread out."""
    columns = {}
    for path, values in fit.problem.columns(fit.draws(DRAWS)).items():
        if values.ndim == 1:
            columns[path] = values
        else:
            columns |= {f"{path}[{index}]": row for index, row in enumerate(values)}
    return pd.DataFrame({"start_year": start_year} | columns)


def write_trial(
    folder: Path, trial: FittedTrial, description: str, draws: Sequence[str] = ("draws.csv",)
) -> None:
    """Write `trial.toml`, and any history and notes. `draws` are paths within the folder."""
    base = Path(trial.extends)
    lines = [
        "format = 1",
        f"extends = {_toml(str(base.resolve()) if base.is_file() else trial.extends)}",
        f"name = {_toml(base.stem + '-fitted')}",
        f"description = {_toml(description)}",
        f"draws = {_toml(list(draws))}",
    ]
    if cautions := [note for note in trial.notes if re.match(r"[A-Z ]{5,}: ", note)]:
        lines += ["cautions = [", *(f"    {_toml(note)}," for note in cautions), "]"]
    if trial.notes:
        (folder / "notes.txt").write_text("\n".join([*trial.notes, ""]), encoding="utf-8")
    history = pd.DataFrame(dict(trial.history), dtype=float).sort_index()
    history = history[history.index < trial.start_year].dropna(how="all").dropna(how="all", axis=1)
    if not history.empty:
        history.to_csv(folder / "history.csv", index_label="year")
        lines.append('history = "history.csv"')
    if trial.scenario is not None:
        lines.append(f"scenarios = {_toml(trial.scenario)}")
    for scenario in trial.scenarios:
        lines += ["", "[[scenarios]]", f"name = {_toml(scenario.name)}"]
        lines += [f"description = {_toml(scenario.description)}"] if scenario.description else []
        lines += [f"set.{path} = {_toml(value)}" for path, value in scenario.settings.items()]
    for name, values in trial.models.items():
        lines += ["", "[[models]]", f"name = {_toml(name)}"]
        lines += [f"set.{parameter} = {_toml(value)}" for parameter, value in values.items()]
    if trial.settings:
        lines += ["", "[set]"]
        lines += [f"{_toml(path)} = {_toml(value)}" for path, value in trial.settings.items()]
    (folder / "trial.toml").write_text("\n".join(lines) + "\n", encoding="utf-8")


def _toml(value: Any) -> str:
    """JSON's texts, numbers and lists are also TOML's."""
    return json.dumps(value, ensure_ascii=False)
