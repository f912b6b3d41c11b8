"""`mse status`."""

from mse.cli.options import FolderArgument, FormatOption
from mse.results.printing import Format, print_table


def command(folder: FolderArgument, format: FormatOption = Format.text) -> None:
    """Show how much of a run is done, checking every stored file."""
    from mse.results.status import status

    table, notes = status(folder)
    print_table(table, format, title=f"Replicates in {folder}", notes=notes)
