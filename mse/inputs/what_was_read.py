"""An account of each file that is read: its columns, units, conversions, years and range."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from mse.notices import notice

Reading = dict[str, Any]

_MOST_COLUMNS = 100
_gathering: ContextVar[list[Reading] | None] = ContextVar("readings", default=None)


@contextmanager
def recording() -> Iterator[list[Reading]]:
    """Gather the accounts of the tables that are read, which would otherwise be shown."""
    readings: list[Reading] = []
    token = _gathering.set(readings)
    try:
        yield readings
    finally:
        _gathering.reset(token)


def tell(reading: Reading, say_ignored: bool = False) -> None:
    """Its notes say what had to be interpreted, and so are always shown."""
    if (readings := _gathering.get()) is None:
        notice("\n".join(lines_of(reading)))
    elif reading not in readings:
        readings.append(reading)
        for note in reading["notes"]:
            notice(f"{reading['file']}: {note}")
        if say_ignored and reading["ignored"]:
            unread = some_of(reading["ignored"])
            notice(f"{reading['file']}: not read, as nothing has the name: {unread}.")


def lines_of(reading: Mapping[str, Any]) -> list[str]:
    lines = [f"Read {reading['file']}: {reading['rows']:,} row{'s' * (reading['rows'] != 1)}."]
    for each in reading["columns"][:_MOST_COLUMNS]:
        source = "" if each["header"] == each["name"] else f"from {each['header']!r}"
        ends = dict.fromkeys(_shown(each[end]) for end in ("lowest", "highest"))
        extent = " to ".join(ends) if each["lowest"] is not None else ""
        facts = (source, unit_read(each), each["years"], extent if each["values"] else "no values")
        lines.append(f"  {each['name']}: {'; '.join(filter(None, facts)) or 'read'}")
    if rest := [each["name"] for each in reading["columns"][_MOST_COLUMNS:]]:
        lines.append(f"  Also read: {some_of(rest)}")
    if reading["ignored"]:
        lines.append(f"  Not read: {some_of(reading['ignored'])}")
    return lines + [f"  {note}" for note in reading["notes"]]


def unit_read(column: Mapping[str, Any]) -> str:
    """A column's unit, and whether it was converted or taken for granted."""
    unit, written, conversion = (column[key] for key in ("unit", "unit_in_file", "conversion"))
    if conversion or (written and written != unit):
        return " to ".join(filter(None, (written, unit))) + f" ({conversion})" * bool(conversion)
    return f"no unit stated, so {unit}" if unit and not written else str(unit or "")


def some_of(names: list[str], most: int = 12) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _shown(value: float | None) -> str:
    return "" if value is None else f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"
