"""`mse list`: the procedures, trials and models that are installed, or one of them in full."""

from typing import Annotated

import typer

from mse.cli.options import FormatOption
from mse.results.printing import Format, print_table


def command(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]",
            help="procedures, trials or models; or one of them, a SPEC or a trial file, "
            "to see its parameters.",
        ),
    ] = None,
    format: FormatOption = Format.text,
) -> None:
    """List procedures, trials and models, or the parameters of one with their sources."""
    from mse.inputs import catalogue

    if name is None or name in ("procedures", "trials", "models"):
        frame = catalogue.installed(name and name.removesuffix("s"))
        hint = ["`mse list NAME` shows its parameters."] if format == Format.text else []
        print_table(frame, format, notes=hint)
    elif format == Format.text:
        for entry in catalogue.describe(name):
            frame = entry.parameters.drop(columns=["kind"])
            print_table(frame, format, title=entry.title, notes=[*entry.notes, ""])
    else:
        import pandas as pd

        print_table(pd.concat([entry.parameters for entry in catalogue.describe(name)]), format)
