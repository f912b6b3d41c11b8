"""`mse tune`."""

import shlex
from typing import Annotated

import typer

from mse.cli import options
from mse.cli.options import FormatOption
from mse.errors import MseError
from mse.results.printing import Format, print_table

# These are lists only so that a repeat is refused, where typer would silently keep the last.
OneProcedure = Annotated[
    list[str],
    typer.Option(
        "--procedure",
        metavar="SPEC",
        help="A name, file.py:Class or module:Class, with any values: 'name(share=0.1)'.",
    ),
]
OneScenario = Annotated[
    list[str] | None,
    typer.Option(
        "--scenario", metavar="NAME", help="Use this scenario, not the weighted reference set."
    ),
]


def only(flag: str, given: list[str]) -> str:
    if len(given) > 1:
        raise MseError(f"{flag} is given {len(given)} times; give it once")
    return given[0]


def command(
    procedure: OneProcedure,
    parameter: Annotated[
        list[str],
        typer.Option(
            metavar="NAME", help="What to vary, with any range to keep to: share=0.05:0.2."
        ),
    ],
    target: Annotated[
        list[str], typer.Option(metavar="STATISTIC=VALUE", help="In tonnes or as a fraction.")
    ],
    trial: options.TrialArgument = options.DEFAULT_TRIAL,
    scenario: OneScenario = None,
    replicates: options.ReplicatesOption = None,
    seed: options.SeedOption = None,
    settings: options.SetOption = None,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    format: FormatOption = Format.text,
) -> None:
    """Find the value of a parameter that meets a target, and confirm it on fresh replicates."""
    from mse.cli.table import named_numbers
    from mse.inputs.calls import show_value
    from mse.tuning.tune import tune

    if len(parameter) > 1 or len(target) > 1:
        raise MseError(
            "mse tune takes one --parameter and one --target; for more, use mse frontier"
        )
    tuning = tune(
        trial,
        only("--procedure", procedure),
        parameter[0],
        named_numbers("--target", target, "risk=0.1"),
        scenario=only("--scenario", scenario) if scenario else None,
        replicates=replicates,
        seed=seed,
        settings=settings,
        workers=workers,
        scheduler=scheduler,
    )
    table = tuning.table
    if format not in (Format.csv, Format.json):
        table["value"] = show_value(tuning.value)
    use = f"To use it: --procedure {shlex.quote(tuning.spec)}"
    print_table(table, format, notes=[*tuning.notes, use])
