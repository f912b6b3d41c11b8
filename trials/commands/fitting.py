"""The options and the ending that the `mse fit` commands share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mse.notices import notice
from mse.results import Format, print_table

if TYPE_CHECKING:
    import pandas as pd

    from mse.fitting import Fit, FittedTrial, Problem

ITERATIONS = 20_000

OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="A new folder. By default, one under results/."),
]
SeedOption = Annotated[
    int, typer.Option("--seed", metavar="N", min=0, help="Seed of the Markov chains.")
]
IterationsOption = Annotated[
    int,
    typer.Option(
        "--iterations",
        metavar="N",
        min=10,
        help="The most iterations of each chain. Chains stop as soon as they converge.",
    ),
]


def fit_and_report(
    problem: "Problem",
    out: Path | None,
    trial: "FittedTrial",
    *,
    seed: int,
    iterations: int,
    format: Format,
    notes: Callable[["Fit"], Sequence[str]] = lambda fit: (),
    beside: "pd.DataFrame | None" = None,
) -> None:
    """Fit, write the folder and print the estimates. Exits with 1 if the chains did not converge.

    `beside` holds more columns to print, such as a paper's estimates, indexed by parameter.
    """
    from mse.fitting import fit, new_folder, write_fit, write_trial

    folder = new_folder(out, f"fit-{Path(trial.extends).stem}")
    result = fit(problem, seed, iterations, notice)
    write_fit(result, folder, trial.start_year)
    if result.converged:
        write_trial(folder, trial, f"{problem.title}, fitted with seed {seed}. {result.verdict}")
    table = result.summary()
    if beside is not None:
        table = table.join(beside, on="parameter")
    if result.mode.converged:
        terms = ", ".join(f"{name} {value:.2f}" for name, value in result.mode.terms.items())
        mode = f"Negative log posterior at the mode: {terms}."
    else:
        mode = "The optimiser found no mode, so none is shown."
    title = problem.title + ("" if result.converged else " (NOT CONVERGED)")
    if format == Format.text:
        table = table.rename(columns={"effective_size": "ess"}).round(4).round({"r_hat": 3})
    print_table(table, format, title=title, notes=[mode, *notes(result), result.verdict])
    if not result.converged:
        notice(
            f"No draws were written. See {folder / 'chains.png'}; raise --iterations, "
            "or hold a parameter that the data do not determine."
        )
        raise typer.Exit(1)
    notice(f"Draws, tables and plots are in {folder}. Next: mse run {folder / 'trial.toml'}")
