"""What the library tells the user, through the logger `mse`. Only `cli` decides how it looks."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

__all__ = ["either", "notice", "option", "progress", "spans"]

SECONDS_BETWEEN_LINES = 15

log = logging.getLogger("mse")

# Takes a piece of work's name, its size and how much is done, and gives a way to add to that.
Display = Callable[[str, int, int], AbstractContextManager[Callable[[int], None]]]


def notice(text: str) -> None:
    """Tell the user something that is not data. With no handler set, it goes to standard error."""
    log.warning("%s", text)


@contextmanager
def occasional_lines(what: str, total: int, done: int) -> Iterator[Callable[[int], None]]:
    said = time.monotonic()

    def advance(amount: int) -> None:
        nonlocal done, said
        done += amount
        if time.monotonic() - said >= SECONDS_BETWEEN_LINES:
            notice(f"{done:,} of {total:,} {what} done ({done / total:.0%})")
            said = time.monotonic()

    yield advance


@dataclass
class Audience:
    on_command_line: bool = False
    display: Display = occasional_lines


audience = Audience()


def progress(what: str, total: int, done: int = 0) -> AbstractContextManager[Callable[[int], None]]:
    """Show how a long piece of work is going. `what` is a plural, such as "simulations"."""
    return audience.display(what, total, done)


def either(command_line: str, python: str) -> str:
    """Part of a remedy, in the terms of whoever will read it."""
    return command_line if audience.on_command_line else python


def option(name: str, value: object = "") -> str:
    """An option as its user writes it: `--overwrite` or `overwrite=True`, `--out` or `out=`."""
    flag = f"--{name.replace('_', '-')}"
    return either(flag if value is True or value == "" else f"{flag} {value}", f"{name}={value}")


def spans(years: Iterable[int]) -> str:
    """Years in short, such as `1984-1990, 1995`."""
    known = set(years)
    firsts = sorted(year for year in known if year - 1 not in known)
    lasts = sorted(year for year in known if year + 1 not in known)
    pairs = zip(firsts, lasts, strict=True)
    return ", ".join(f"{first}" if first == last else f"{first}-{last}" for first, last in pairs)
