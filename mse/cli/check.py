"""`mse check`."""

import typer

from mse.cli import options
from mse.cli.options import FormatOption
from mse.notices import notice
from mse.results.printing import Format, print_table


def command(
    spec: options.SpecArgument,
    trial: options.TrialOption = options.DEFAULT_TRIAL,
    format: FormatOption = Format.text,
) -> None:
    """Try a procedure on extreme data: zeros, huge values, collapse, boom and bust."""
    from mse.advising.extremes import check

    answer = check(spec, trial)
    print_table(answer.table, format, title=answer.title)
    for line in (*(f"Error: {each}" for each in answer.problems), *answer.notes):
        notice(line)
    if answer.problems:
        raise typer.Exit(1)
