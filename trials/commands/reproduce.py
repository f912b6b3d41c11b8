"""`mse reproduce`."""

from typing import Annotated

import typer

from mse.cli import FormatOption, SchedulerOption, WorkersOption
from mse.notices import notice
from mse.results import Format, print_table


def command(
    topics: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[TOPIC]...",
            help="omp08, frontier, omp13, robben, colonies, pressures, closures, iberian-sardine "
            "or short-lived. By default all.",
        ),
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    format: FormatOption = Format.text,
) -> None:
    """Rerun the published results that we claim, and print each beside ours.

    The exit status is not 0 if a figure is missed that is not a known miss.
    """
    import pandas as pd

    from mse.running import open_pool
    from trials.published import verdicts

    wanted, tables = verdicts.chosen(topics), []
    with open_pool(workers, scheduler) as pool:
        for number, topic in enumerate(wanted, 1):
            notice(f"Rerunning {number} of {len(wanted)}: {verdicts.TOPICS[topic]}")
            tables.append(verdicts.rerun(topic, pool))
    table = pd.concat(tables, ignore_index=True)
    if format == Format.markdown:
        print(verdicts.page(table))
    elif format == Format.text:
        for title, rows, notes in verdicts.sections(table):
            print_table(rows, format, title=title, notes=[*notes, ""])
        print_table(verdicts.counts(table), format, title="In all", notes=[verdicts.MEANING])
    else:
        print_table(table, format)
    new = table[(table["verdict"] == "not reproduced") & (table["reason"] == "")]
    for row in new.itertuples():
        notice(f"Error: {row.source}: {row.figure} is missed, and is not a known miss")
    if len(new):
        raise typer.Exit(1)
