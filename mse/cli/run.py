"""`mse run`."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mse.cli import options
from mse.cli.options import FormatOption
from mse.cli.tune import TARGET_HELP, ToleranceOption, levels, tolerances
from mse.notices import notice
from mse.results.printing import Format, print_table

if TYPE_CHECKING:
    from mse.trial import Trial


def command(
    trial: options.TrialArgument = options.DEFAULT_TRIAL,
    procedure: options.ProcedureOption = None,
    target: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STATISTIC=VALUE",
            help=f"What to tune 'name(share=tune)' to, once for each such parameter. {TARGET_HELP}",
        ),
    ] = None,
    tolerance: ToleranceOption = None,
    replicates: options.ReplicatesOption = None,
    seed: options.SeedOption = None,
    settings: options.SetOption = None,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The run folder; what it holds is not run again. By default, one under results/.",
        ),
    ] = None,
    overwrite: Annotated[
        bool,
        typer.Option("--overwrite", help="Replace results from a different trial or class."),
    ] = False,
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run",
            help="Print the files read, the size, and estimated time and disk. Store nothing.",
        ),
    ] = False,
    format: FormatOption = Format.text,
) -> None:
    """Run a trial, store its results, and print the trade-off table."""
    from mse.running.workers.choice import check_choice, open_pool

    check_choice(workers, scheduler, None)
    # Worker processes are started first, so that they load the libraries while this one does.
    with nullcontext() if workers is None or dry_run else open_pool(workers) as pool:
        from mse.inputs.resolving import resolve_trial
        from mse.results.comparison.trade_off import print_trade_off
        from mse.tuning.tuned_run import tune_and_run, with_targets

        resolved = resolve_trial(trial, procedure or None, replicates, seed, settings)
        resolved = with_targets(resolved, levels(target), tolerances(tolerance))
        if dry_run:
            _print_estimate(resolved, format)
            return
        results = tune_and_run(resolved, out, overwrite, pool, scheduler)
    print_trade_off(results, format)
    notice(f"Results are in {results.folder}")
    already_seen = format != Format.text or sys.stdout.isatty()
    for label, failure in results.failures.items():
        notice(f"Error: {label} failed; see above." if already_seen else f"Error: {failure}")
    if results.failures:
        raise typer.Exit(1)


def _print_estimate(trial: "Trial", format: Format) -> None:
    import pandas as pd

    from mse.inputs.what_was_read import lines_of
    from mse.running.cost import estimate
    from mse.running.run import prepare
    from mse.running.tasks import simulations
    from mse.tuning.tuned_run import at_start

    batch = prepare(at_start(trial))
    for reading in trial.readings:
        (print if format == Format.text else notice)("\n".join([*lines_of(reading), ""]))
    found = estimate(batch)
    time = _in_units(found.core_seconds, {"seconds": 1, "minutes": 60, "hours": 3600})
    disk = _in_units(found.disk_bytes, {"MB": 1e6, "GB": 1e9, "TB": 1e12})
    rows = [
        ("scenarios", len(trial.scenarios), ""),
        ("candidates, with no fishing", len(batch.trial.candidates), ""),
        ("replicates", trial.replicates, ""),
        ("years, with any lead-in", len(trial.simulated_years), ""),
        ("simulations", simulations(batch.trial), ""),
        ("tasks", found.tasks, ""),
        ("estimated time on one core", *time),
        ("estimated disk", *disk),
    ]
    print_table(
        pd.DataFrame(rows, columns=["quantity", "value", "unit"], dtype=object),
        format,
        title=f"Dry run of {trial.name}",
        notes=["Scaled up from a small sample run here, compiling aside. Nothing was stored."],
    )
    for failure in found.failures:
        notice(f"Error: {failure}")
    if found.failures:
        raise typer.Exit(1)
    if any(each.tune for each in trial.candidates):
        notice("Tuning comes on top: for a risk, about 130,000 replicates for each parameter.")


def _in_units(amount: float, units: dict[str, float]) -> tuple[float, str]:
    """The amount to two figures, in the largest unit of which there are at least two."""
    unit = [name for name, size in units.items() if amount >= 2 * size] or [next(iter(units))]
    return float(f"{amount / units[unit[-1]]:.2g}"), unit[-1]
