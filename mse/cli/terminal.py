"""How notices and progress look on the command line: all of it on standard error."""

import io
import logging
import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mse import notices


class _Printer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr, flush=True)


def write_any_text() -> None:
    """A file or a pipe gets UTF-8, where Windows would choose a code page that lacks most letters.
    A terminal keeps its encoding, with a stand-in for what it cannot show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="backslashreplace")


def quoted(text: str) -> str:
    """An argument as it is typed in this machine's shell. Windows's knows only double quotes."""
    if sys.platform != "win32" or shlex.quote(text) == text:
        return shlex.quote(text)
    return '"{}"'.format(text.replace('"', '""'))


@contextmanager
def speaking() -> Iterator[None]:
    """Word and show everything for the command line, for as long as this lasts."""
    printer, before = _Printer(), (notices.audience, notices.log.propagate)
    display = _bar if sys.stderr.isatty() else notices.occasional_lines
    notices.audience = notices.Audience(on_command_line=True, display=display)
    notices.log.addHandler(printer)
    notices.log.propagate = False
    try:
        yield
    finally:
        notices.log.removeHandler(printer)
        notices.audience, notices.log.propagate = before


@contextmanager
def _bar(what: str, total: int, done: int) -> Iterator[Callable[[int], None]]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(what.capitalize()),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        row = bar.add_task("", total=total, completed=done)
        yield lambda amount: bar.advance(row, amount)
