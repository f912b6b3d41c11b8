"""`mse tune`."""

from contextlib import suppress
from typing import Annotated

import typer

from mse.cli import options
from mse.cli.options import FormatOption
from mse.cli.terminal import quoted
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


ToleranceOption = Annotated[
    list[str] | None,
    typer.Option(
        "--tolerance",
        metavar="[STATISTIC=]VALUE",
        help="How near the true statistic must be (95%). By default 0.005 for a risk, else 1%.",
    ),
]
ExactReplicates = Annotated[
    int | None,
    typer.Option(
        "--replicates", metavar="N", help="Use this many, not as many as the tolerance needs."
    ),
]
TARGET_HELP = "In tonnes or as a fraction, or relative to no fishing: risk=no-fishing+0.05."


def levels(texts: list[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, level = (part.strip() for part in text.partition("="))
        if not (name and level):
            raise MseError(f"--target {text}: give a name and a number, as in risk=0.1")
        if name in found:
            raise MseError(f"--target is given twice for {name}; give it once")
        found[name] = level
    return found


def tolerances(texts: list[str] | None) -> float | dict[str, float] | None:
    from mse.cli.table import named_numbers

    if not texts:
        return None
    with suppress(ValueError):
        (alone,) = texts
        return float(alone)
    if len(texts) == 1 and "=" not in texts[0]:
        raise MseError(
            f"--tolerance {texts[0]}: give a number in the statistic's own unit, as in 0.02 for "
            "a risk within 2 points in 100"
        )
    return named_numbers("--tolerance", texts, "risk=0.01")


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
    target: Annotated[list[str], typer.Option(metavar="STATISTIC=VALUE", help=TARGET_HELP)],
    trial: options.TrialArgument = options.DEFAULT_TRIAL,
    scenario: OneScenario = None,
    tolerance: ToleranceOption = None,
    replicates: ExactReplicates = None,
    seed: options.SeedOption = None,
    settings: options.SetOption = None,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    format: FormatOption = Format.text,
) -> None:
    """Find the value of a parameter that meets a target, and confirm it on fresh replicates."""
    from mse.inputs.calls import show_value
    from mse.tuning.tune import tune

    if len(parameter) > 1 or len(target) > 1:
        raise MseError(
            "mse tune takes one --parameter and one --target; for more, use mse run with "
            "--procedure 'NAME(a=tune, b=tune)', or mse frontier"
        )
    tuning = tune(
        trial,
        only("--procedure", procedure),
        parameter[0],
        levels(target),
        tolerance=tolerances(tolerance),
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
    use = f"To use it: --procedure {quoted(tuning.spec)}"
    print_table(table, format, notes=[*tuning.notes, use])
