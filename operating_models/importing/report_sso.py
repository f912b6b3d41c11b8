"""The tables of Stock Synthesis's Report.sso, under one set of names for versions 3.24 and 3.30."""

import re
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from mse import MseError

_RENAMED = {
    "gender": "sex",
    "year": "yr",
    "name": "fleet_name",
    "yr.s": "time",
    "yr.frac": "time",
    "kill_bio": "dead_bio",
}
_TEXT = {"era", "beg/mid", "factor", "label", "type", "fleet_name"}


class ReportFile:
    """Columns are in lower case, and those of ages are whole numbers."""

    def __init__(self, text: str, path: Path) -> None:
        self.path = path
        self.lines = [line.strip() for line in text.split("\n")]

    def heading(self, name: str) -> int | None:
        pattern = re.compile(rf"{re.escape(name)}(?=[\s(]|$)", re.IGNORECASE if "_" in name else 0)
        return next((row for row, line in enumerate(self.lines) if pattern.match(line)), None)

    def section(self, name: str) -> list[str]:
        """A heading's line, and those that follow as far as a blank one."""
        first = self.heading(name)
        if first is None:
            raise MseError(
                f"{self.path} has no table {name}. It is cut short, or was written in brief: set "
                "the detailed output in starter.ss to 1 and run Stock Synthesis again"
            )
        rows = range(first, len(self.lines))
        end = next((row for row in rows if not self.lines[row]), len(self.lines))
        return self.lines[first:end]

    def table(self, name: str, *needed: str) -> pd.DataFrame:
        """The rows under the section's first line that has the `needed` columns."""
        rows = self._rows(name)
        for cells in rows:
            header = [_RENAMED.get(cell.lower(), cell.lower()) for cell in cells]
            if set(needed) <= set(header):
                break
        else:
            raise MseError(f"{self.path}: {name} has no columns {', '.join(needed)}")
        ages = [column for column in header if column.isdigit()]
        body = []
        for cells in rows:
            if len(cells) < len(header) / 2 or cells[0].lower() == header[0]:
                break
            if ages and len(cells) < len(header):
                raise MseError(f"{self.path}: a row of {name} is cut short: {' '.join(cells[:9])}")
            body.append(cells[: len(header)] + ["NA"] * (len(header) - len(cells)))
        table = pd.DataFrame(body, columns=header)
        table = table.loc[:, ~table.columns.duplicated()]
        numeric = [column for column in table if column not in _TEXT]
        table[numeric] = table[numeric].apply(pd.to_numeric, errors="coerce")
        return table.rename(columns={age: int(age) for age in ages})

    def _rows(self, name: str) -> Iterator[list[str]]:
        return (line.split() for line in self.section(name)[1:] if not line.startswith("#"))

    def setting(self, *labels: str) -> str | None:
        """The word after the first of these labels to start a line of the definitions."""
        for line in self.section("DEFINITIONS"):
            for label in labels:
                if found := re.match(rf"{re.escape(label)}:?\s+(\S+)", line):
                    return found[1]
        return None

    def values(self, name: str) -> dict[str, float]:
        """Each label's value, in PARAMETERS or DERIVED_QUANTITIES."""
        number = r"-?\d[\d.]*(?:e[-+]?\d+)?"
        pattern = re.compile(rf"(?:\d+\s+)?([A-Za-z]\S*)\s+({number})(\s|$)")
        found = filter(None, map(pattern.match, self.section(name)))
        return {each[1]: float(each[2]) for each in found}
