"""`mse frontier`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mse.cli import options
from mse.cli.options import ForceOption, FormatOption
from mse.cli.terminal import quoted
from mse.cli.tune import (
    ExactReplicates,
    OneProcedure,
    OneScenario,
    ToleranceOption,
    only,
    tolerances,
)
from mse.notices import notice
from mse.results.printing import Format, print_table

if TYPE_CHECKING:
    import pandas as pd

    from mse.tuning.frontier import Frontier


def command(
    procedure: OneProcedure,
    parameter: Annotated[
        list[str],
        typer.Option(
            metavar="NAME",
            help="What to vary, with any range to keep to: share=0.05:0.2. Repeat, up to four.",
        ),
    ],
    trial: options.TrialArgument = options.DEFAULT_TRIAL,
    statistic: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Give twice: the two to trade. By default, two headline ones."
        ),
    ] = None,
    limit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STATISTIC=VALUE",
            help="The worst acceptable value, or 'none' to lift the trial's. May be repeated.",
        ),
    ] = None,
    scenario: OneScenario = None,
    tolerance: ToleranceOption = None,
    replicates: ExactReplicates = None,
    seed: options.SeedOption = None,
    settings: options.SetOption = None,
    workers: options.WorkersOption = None,
    scheduler: options.SchedulerOption = None,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The figure: .png, .svg or .pdf.")
    ] = Path("results/frontier.png"),
    force: ForceOption = False,
    format: FormatOption = Format.text,
) -> None:
    """Trace the best attainable of one statistic against another, and mark the corner."""
    from mse.results import charts
    from mse.results.destination import check_free
    from mse.tuning.frontier import frontier

    out = out.expanduser()
    charts.format_of(out)
    check_free(out, force)
    found = frontier(
        trial,
        only("--procedure", procedure),
        parameter,
        statistics=statistic or None,
        limits=_limits(limit or []),
        scenario=only("--scenario", scenario) if scenario else None,
        tolerance=tolerances(tolerance),
        replicates=replicates,
        seed=seed,
        settings=settings,
        workers=workers,
        scheduler=scheduler,
    )
    notes = list(found.notes)
    if found.corner:
        notes.append(f"To use the corner: --procedure {quoted(found.corner.spec)}")
    table = found.table if format in (Format.csv, Format.json) else _rounded(found)
    print_table(table, format, title=found.title, notes=notes)
    charts.save_chart(found.chart(), out)
    notice(f"Figure: {out}")


def _limits(texts: list[str]) -> dict[str, float | None]:
    from mse.cli.table import named_numbers

    lifted = [text for text in texts if text.rpartition("=")[2].strip().lower() == "none"]
    numbers = named_numbers("--limit", [text for text in texts if text not in lifted], "risk=0.1")
    return dict.fromkeys(text.rpartition("=")[0].strip() for text in lifted) | numbers


def _rounded(found: "Frontier") -> "pd.DataFrame":
    from mse.inputs.calls import show_value
    from mse.results.comparison.rounding import Figures, heading

    table = found.table
    shown = table.iloc[:, : -2 * len(found.statistics)].copy()
    for name in shown.columns[1:]:
        shown[name] = shown[name].map(show_value)
    for each in found.statistics:
        values, errors = table[each.name], table[f"{each.name}_se"]
        cells = map(Figures.suited_to(each.unit, values, errors).estimate, values, errors)
        shown.insert(len(shown.columns), heading(each), list(cells), allow_duplicates=True)
    return shown
