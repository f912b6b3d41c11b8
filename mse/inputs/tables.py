"""The one reader of users' tables: CSV, TSV, workbooks and Parquet, as people save them."""

import os
import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from mse.errors import MseError, suggest
from mse.inputs.cells import is_missing, is_numeric, parse_unit, plain_name
from mse.inputs.columns import Column as Column
from mse.inputs.columns import Source
from mse.inputs.headers import count_wanted, find_layout
from mse.inputs.sheets import Sheet, read_sheets

YEAR = Column("year", kind="year", aliases=("season", "yr", "years"))


def read_table(
    path: str | os.PathLike[str],
    columns: Sequence[Column] = (),
    *,
    key: Sequence[str] | None = None,
    others: Literal["ignore", "refuse", "keep"] | None = None,
) -> pd.DataFrame:
    """A checked table, indexed by each row's number in the file.

    Args:
        path: The file. `book.xlsx#Surveys` picks a sheet.
        columns: What to read. With none, every column is read, under its name in lower case.
        key: The columns that tell rows apart, by default `year` if that is among `columns`.
            Repeats are refused, and rows are sorted by them.
        others: What to do with other columns. By default they are ignored, unless one looks like
            a misspelling of a column that is absent.
    """
    return read_sheet(*choose_sheet(Path(path), columns), columns, key, others)


def read_sheet(
    sheet: Sheet,
    place: str,
    columns: Sequence[Column],
    key: Sequence[str] | None,
    others: Literal["ignore", "refuse", "keep"] | None,
) -> pd.DataFrame:
    """`read_table`, for cells that are already out of their file."""
    wanted = {_loose(name): column for column in columns for name in (*column.aliases, column.name)}
    layout = find_layout(sheet, place, _plain_names(columns))
    sources = [Source(layout, header, cells) for header, cells in layout.columns]
    matched, unmatched = _match(sources, wanted, place)
    _check_headers(columns, matched, unmatched, others, place)
    if others == "keep" or not columns:
        inferred = {_loose(source.name): _inferred(source) for source in unmatched}
        matched |= _match(unmatched, inferred, place)[0]

    numeric = [source for column, source in matched.items() if column.kind == "number"]
    marks = {mark for source in numeric for mark in source.marks}
    values = {column.name: source.values(column, marks) for column, source in matched.items()}
    if key is None:
        key = ["year"] if any(column.name == "year" for column in columns) else []
    key = [name for name in key if name in values]
    order = _order(values, key, {column.name: source for column, source in matched.items()})
    series: dict[tuple[Any, ...], list[int]] = {}
    for index in order if "year" in key else ():
        series.setdefault(tuple(values[k][index] for k in key if k != "year"), []).append(index)
    for column, source in matched.items():
        if column.kind == "number":
            source.check_scale(column, values[column.name], list(series.values()))

    names = dict.fromkeys([*(column.name for column in columns if column.name in values), *values])
    frame = pd.DataFrame({name: values[name] for name in names}, pd.Index(layout.rows, name="row"))
    frame.attrs["ignored"] = [source.header for source in unmatched if source not in numeric]
    return frame.iloc[order] if key else frame


def _plain_names(columns: Sequence[Column]) -> set[str]:
    return {plain_name(name) for column in columns for name in (column.name, *column.aliases)}


def _loose(name: str) -> str:
    """R turns spaces into dots and `weight[0]` into `weight.0.`, so none of them count."""
    return re.sub(r"[._\[\]]+", "_", plain_name(name)).strip("_")


def choose_sheet(path: Path, columns: Sequence[Column]) -> tuple[Sheet, str]:
    """The sheet that `path` names or that alone has these columns, and what errors call it."""
    file, _, name = path.name.rpartition("#")
    if file and not path.exists():
        sheets = {sheet.name.casefold(): sheet for sheet in read_sheets(path.with_name(file))}
        if name.casefold() not in sheets:
            known = [sheet.name for sheet in sheets.values() if sheet.name]
            raise MseError(f"{path}: no sheet of that name holds anything; {suggest(name, known)}")
        return sheets[name.casefold()], str(path)
    found = read_sheets(path)
    if len(found) == 1:
        return found[0], str(path)
    wanted = _plain_names(columns)
    scores = [max(count_wanted(cells, wanted) for _, cells in sheet.rows[:50]) for sheet in found]
    useful = [sheet for sheet, score in zip(found, scores, strict=True) if score > 1]
    if len(useful) != 1:
        raise MseError(
            f"{path} has the sheets {', '.join(sheet.name for sheet in found)}; "
            f"name the one to read, as in {path}#{(useful or found)[0].name}"
        )
    return useful[0], f"{path}#{useful[0].name}"


def _match(
    sources: Sequence[Source], wanted: dict[str, Column], place: str
) -> tuple[dict[Column, Source], list[Source]]:
    """Pair columns with headers. A header with a column's own name beats one with an alias."""
    matched: dict[Column, Source] = {}
    unmatched = []
    headers = {_loose(source.name) for source in sources}
    for source in sources:
        name = _loose(source.name)
        column = wanted.get(_loose(source.header)) or wanted.get(name)
        if column is not None and name not in wanted:
            name, source.unit = _loose(source.header), ""
        elif column is None and not source.unit:
            for gap in re.finditer("_", name):
                if name[: gap.start()] in wanted and parse_unit(name[gap.end() :]):
                    name, source.unit = name[: gap.start()], name[gap.end() :]
                    column = wanted[name]
                    break
        if column is None or (name != _loose(column.name) and _loose(column.name) in headers):
            unmatched.append(source)
        elif column in matched:
            both = f"{matched[column].header!r} and {source.header!r}"
            raise MseError(f"{place}: columns {both} both give {column.name}; keep one")
        else:
            matched[column] = source
    return matched, unmatched


def _check_headers(
    columns: Sequence[Column],
    matched: dict[Column, Source],
    unmatched: list[Source],
    others: str | None,
    place: str,
) -> None:
    absent = {_loose(column.name): column for column in columns if column not in matched}
    for source in unmatched if others in (None, "refuse") else ():
        near = get_close_matches(_loose(source.name), absent, n=1, cutoff=0.87)
        if near or others == "refuse":
            known = [absent[near[0]].name] if near else [column.name for column in columns]
            hint = suggest(plain_name(source.name), known)
            raise MseError(f"{place}: column {source.header!r} is not one that is read; {hint}")
    for column in absent.values():
        if column.required:
            headers = ", ".join(source.header for source in [*matched.values(), *unmatched][:30])
            raise MseError(f"{place} has no column {column.name}; its columns are {headers}")


def _inferred(source: Source) -> Column:
    """Numbers if most cells are, so that a slip of the finger is refused and not read as text."""
    name = plain_name(source.name)
    if name == "year":
        return YEAR
    filled = [cell for cell in source.cells if not is_missing(cell)]
    return Column(
        name, kind="number" if 2 * sum(map(is_numeric, filled)) >= len(filled) else "text"
    )


def _order(
    values: dict[str, list[Any]], key: Sequence[str], sources: dict[str, Source]
) -> list[int]:
    """The rows in order of their key, which must not repeat."""
    seen: dict[tuple[Any, ...], int] = {}
    for index, label in enumerate(zip(*(values[name] for name in key), strict=True)):
        if seen.setdefault(label, index) != index:
            source = sources[key[-1]]
            what = ", ".join(f"{name} {value}" for name, value in zip(key, label, strict=True))
            source.refuse(
                index, f"{what} is also in row {source.layout.rows[seen[label]]}; keep one"
            )
    return [seen[label] for label in sorted(seen)]
