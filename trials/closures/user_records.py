"""A user's own results from a closure experiment: a row for each island and year, chick or nest."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mse import MseError, suggest
from mse.inputs import YEAR, Column, plain_name, read_table
from trials.closures.records import CATCHES, PAIRS, SURVEYS, Records
from trials.closures.responses import RESPONSES, Response

COLUMNS = (
    YEAR,
    Column("island", kind="text", aliases=("colony", "site"), blanks=False),
    Column("series", kind="text", required=False, blanks=False),
    Column("closure", kind="text", aliases=("closed", "status"), required=False),
    *(
        Column(name, "tonnes", aliases=aliases, required=False, steady=False)
        for name, aliases in (
            ("sardine", ("sardine_catch",)),
            ("anchovy", ("anchovy_catch",)),
            ("total", ("total_catch", "catch")),
        )
    ),
    *(
        Column(name, "tonnes", aliases=(f"{name}_biomass",), required=False, typical=300_000)
        for name in SURVEYS
    ),
)
SAMPLING = ("n", "sd", "se", "cv", "sample_size")
IDENTIFIER = re.compile(r"(chick|nest|bird|band|ring|tag|row)(id|no|num)?|(.+[_.])?(id|no|number)")
OPEN = dict.fromkeys(("o", "open", "0", "0.0", "no", "false"), 1.0) | dict.fromkeys(
    ("c", "closed", "1", "1.0", "yes", "true"), 0.0
)


def read_records(path: Path, response: str | None = None) -> list[Records]:
    """The records of each pair of islands, for `response` or for every one that the file has."""
    rows = read_table(path, COLUMNS, key=["island", "series", "year"], others="keep", average=True)
    averaged = rows.attrs["combined"]
    path = Path(rows.attrs["place"])
    notes = _name_islands(rows)
    if averaged:
        rows = rows.drop(columns=[name for name in rows if IDENTIFIER.fullmatch(str(name))])
        notes.append("Each island's rows for a year are averaged, and years count equally.")
    if "series" not in rows:
        rows["series"] = rows["island"]
    else:
        rows["series"] = rows["island"] + " " + rows["series"].map(plain_name)
    if (repeated := rows.duplicated(["series", "year"])).any():
        row = rows.index[repeated][0]
        place = f"{rows['island'][repeated].iloc[0]} in {rows['year'][repeated].iloc[0]}"
        raise MseError(f"{path}, row {row}: {place} is given twice; spell each island one way")
    if "sardine" in rows and "anchovy" in rows and "total" not in rows:
        rows["total"] = rows["sardine"] + rows["anchovy"]
    if weights := [name for name in SAMPLING if name in rows]:
        notes.append(f"Years count equally, as in the papers: {', '.join(weights)} is not used.")
    found = []
    for column, measure in _responses(rows, response, path).items():
        found += _records(rows, column, measure, path, notes)
    return found


def _name_islands(rows: pd.DataFrame) -> list[str]:
    """Use the published names for `Dassen Island`, and for initials that make up a pair."""
    given = {name: plain_name(name.replace(".", " ")) for name in rows["island"].unique()}
    names = {name: plain.removesuffix("_island") for name, plain in given.items()}
    notes = []
    for pair in PAIRS.values():
        initials = {island[0]: island for island in pair}
        if set(initials) <= set(names.values()) <= set("drsb"):
            spelled = {name: initials[short] for name, short in names.items() if short in initials}
            names |= spelled
            notes.append(f"Islands: {', '.join(f'{a} is {b}' for a, b in spelled.items())}.")
    rows["island"] = rows["island"].map(names)
    return notes


def _responses(rows: pd.DataFrame, asked: str | None, path: Path) -> dict[str, Response]:
    """Each column to analyse. One that is not named for a published response is logged."""
    taken = {*(column.name for column in COLUMNS), *SAMPLING}
    columns = [name for name in rows if name not in taken and rows[name].dtype.kind in "if"]
    if not columns:
        raise MseError(f"{path} has no column of numbers to analyse; add one, such as fledging")
    if asked is None:
        if len(columns) > 1 and not set(columns) <= set(RESPONSES):
            raise MseError(f"{path}: say which of {', '.join(columns)} to analyse with --response")
        return {name: RESPONSES.get(name, Response(name, name, "log")) for name in columns}
    if (name := plain_name(asked)) in columns:
        return {name: replace(RESPONSES.get(name, Response(name, name, "log")), name=asked)}
    if asked in RESPONSES and len(columns) == 1 and columns[0] not in RESPONSES:
        return {columns[0]: RESPONSES[asked]}
    raise MseError(f"{path} has no column {asked} to analyse; {suggest(asked, columns)}")


def _records(
    rows: pd.DataFrame, column: str, response: Response, path: Path, notes: list[str]
) -> list[Records]:
    meaning = "" if column == response.label else f" as {response.label}"
    notes = [*notes, f"Column {column} is analysed{meaning} on the {response.transform} scale."]
    if (blank := rows[column].isna()).any():
        numbers = ", ".join(map(str, sorted(rows.index[blank])))
        notes.append(f"Rows with no {column} are left out: {numbers}.")
    rows = rows[~blank].assign(value=lambda kept: kept[column])
    if rows.empty:
        raise MseError(f"{path}: column {column} is empty; fill it in or delete it")
    for row, value in rows["value"].items():
        if not response.allows(value):
            raise MseError(
                f"{path}, row {row}, column {column}: the {response.transform} scale needs a value "
                f"{response.allowed}, not {value:g}; correct it, or leave it blank"
            )
    if "closure" in rows:
        rows["open"] = rows["closure"].str.strip().str.lower().map(OPEN)
        if (unknown := rows["open"].isna()).any():
            row, word = rows.index[unknown][0], rows["closure"][unknown].iloc[0]
            raise MseError(
                f"{path}, row {row}: {word!r} says neither open nor closed; write O or C"
            )
    kept = ["island", "series", "year", "value", "open", *CATCHES, *SURVEYS]
    rows = rows[[name for name in kept if name in rows]]
    groups = {pair: rows[rows["island"].isin(islands)] for pair, islands in PAIRS.items()}
    if sum(map(len, groups.values())) < len(rows):
        if not {"open", *CATCHES} & set(rows):
            strangers = set(rows["island"]).difference(*PAIRS.values())
            raise MseError(
                f"{path}: no catches are published for {', '.join(sorted(strangers))}; add a "
                "column catch, in tonnes, or a column closure, with O for open and C for closed"
            )
        groups = {"": rows}
        if rows["island"].nunique() > 2:
            notes.append("All the islands are taken to share each year's effect.")
    return [
        Records(response, pair, group.reset_index(drop=True), str(path), tuple(notes))
        for pair, group in groups.items()
        if len(group)
    ]
