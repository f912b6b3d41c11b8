"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from mse.inputs.plugins import DEFAULT_TRIAL as DEFAULT_TRIAL
from mse.results.printing import Format

TrialArgument = Annotated[
    str, typer.Argument(metavar="[TRIAL]", help="A built-in trial (see `mse list`) or a TOML file.")
]
FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A folder made by `mse run`.")]
ProcedureOption = Annotated[
    list[str] | None,
    typer.Option(
        "--procedure",
        metavar="SPEC",
        help="A name, file.py:Class or module:Class, with any values: 'name(share=0.1)'. "
        "'LABEL=SPEC' labels it. Repeat for more. Replaces the trial's own candidates.",
    ),
]
ReplicatesOption = Annotated[
    int | None,
    typer.Option("--replicates", metavar="N", help="Simulated futures for each scenario."),
]
SeedOption = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="Seed of the random numbers.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Change a model parameter. Repeat for more."),
]
WorkersOption = Annotated[
    int | None,
    typer.Option(
        "--workers", metavar="N", help="Use N local processes, not threads in this process."
    ),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Use a running dask scheduler."),
]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the table.")]

SpecArgument = Annotated[
    str, typer.Argument(metavar="SPEC", help="The procedure, as for `mse run`.")
]
TrialOption = Annotated[
    str, typer.Option("--trial", help="The trial whose series and calendar apply.")
]
ForceOption = Annotated[
    bool, typer.Option("--force", help="Replace a file that mse did not write.")
]
