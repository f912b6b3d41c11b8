"""The `mse` command. It finds its subcommands, ours and others', through entry points."""

import gc
import os
import sys
from importlib.metadata import entry_points
from typing import Annotated

import typer

from mse import __version__
from mse.cli.terminal import speaking, write_any_text
from mse.errors import MseError
from mse.inputs.plugins import load
from mse.notices import notice


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Test catch rules on a simulated fishery before a real one lives by them."""


def application(wanted: str = "") -> typer.Typer:
    """The command line, with only the `wanted` subcommand if there is one of that name."""
    app = typer.Typer(
        callback=_about, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    points = entry_points(group="mse.commands")
    for point in points.select(name=wanted) or points:
        try:
            command = load(point)
        except (ImportError, MseError) as error:
            notice(f"The command {point.name} cannot be loaded: {error}")
            continue
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=point.name)
        else:
            app.command(point.name)(command)
    return app


def start() -> None:
    """The `mse` process. Most of its objects are libraries' and last to the end, so the collector
    is asked to look seldom, and not at all on the way out."""
    gc.set_threshold(500_000, 20, 100)
    # Left alone, each of NumPy's threads for matrices spins for a tenth of a second when idle.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    write_any_text()
    try:
        main()
    finally:
        gc.freeze()


@speaking()
def main(arguments: list[str] | None = None) -> None:
    """Run a command. A user's mistake, or a file that cannot be used, gives no traceback."""
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        application(arguments[0] if arguments else "")(arguments, prog_name="mse")
    except MseError as error:
        notice(f"Error: {error}")
        sys.exit(1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        notice(f"Error: {place}{error.strerror or error}")
        sys.exit(1)
