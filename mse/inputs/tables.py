"""The one reader of users' tables: CSV, TSV, workbooks and Parquet, as people save them."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from mse.errors import MseError, suggest
from mse.inputs.cells import is_missing, is_numeric, loose_name, plain_name, season_end
from mse.inputs.columns import Column as Column
from mse.inputs.columns import Source
from mse.inputs.files import beside
from mse.inputs.headers import MOST_TITLES, Field, Layout, count_wanted
from mse.inputs.matching import UNIT_HEADERS, Wanted, how_to_map, share_units
from mse.inputs.shapes import arrange
from mse.inputs.sheets import Sheet, read_sheets
from mse.inputs.stated_units import split_header
from mse.inputs.trial_file.document import table_section
from mse.inputs.trial_file.schema import TableSection
from mse.inputs.units import looks_like_unit, parse_unit
from mse.inputs.what_was_read import Reading, some_of, tell
from mse.notices import spans

YEAR = Column("year", kind="year", aliases=("season", "yr", "years"))

TableLike = str | os.PathLike[str] | Mapping[str, Any] | TableSection
Others = Literal["ignore", "refuse", "keep"] | None


def read_table(
    path: TableLike,
    columns: Sequence[Column] = (),
    *,
    key: Sequence[str] | None = None,
    others: Others = None,
    average: bool = False,
    folder: Path | None = None,
) -> pd.DataFrame:
    """A checked table, indexed by each row's number in the file. What was read goes to a notice.

    Args:
        path: The file; `book.xlsx#Surveys` picks a sheet. To map columns or pick rows, give the
            keys that a trial file would: as a dict, as `{ file = ... }` text, or in a TOML file.
        columns: What to read. With none, every column is read, under its name in lower case.
        key: The columns that tell rows apart, by default `year` if that is among `columns`.
            Repeats are refused, and rows are sorted by them.
        others: What to do with other columns. By default they are ignored, unless nothing is
            mapped and one looks like a misspelling of a column that is absent.
        average: Take the mean of the other columns that are kept, over rows that repeat a key.
            In a long table, these are all its quantities.
        folder: Where a relative path starts, if not in the working folder.
    """
    table, folder = table_section(path, folder or Path())
    keep = others == "keep" or not columns
    wanted = wanted_by(table, columns, keep)
    sheet, place = choose_sheet(beside(folder, table.file), wanted)
    layout = arrange(
        sheet, place, wanted, table, "all" if average else "none" if keep else "wanted"
    )
    if others is None and table.columns:
        others = "ignore"
    frame = read_layout(layout, wanted, table, key, "keep" if keep else others, average)
    tell(frame.attrs["reading"], say_ignored=others is None)
    return frame


def wanted_by(table: TableSection, columns: Sequence[Column], keep: bool = False) -> Wanted:
    """The columns with the user's map. Where all are kept, it may name new ones."""
    names = {loose_name(n): each.name for each in columns for n in (*each.aliases, each.name)}
    names |= {loose_name(each.name): each.name for each in columns}
    mapping, columns = {}, list(columns)
    for name, mapped in table.columns.items():
        if loose_name(name) not in names:
            if not keep:
                hint = suggest(name, [each.name for each in columns])
                raise MseError(f"columns: {name} is not one that is read; {hint}")
            columns.append(YEAR if name == "year" else Column(plain_name(name)))
        if len(mapped.column) > 1:
            raise MseError(f"columns: {name} takes one header, not {len(mapped.column)}")
        mapping[names.get(loose_name(name)) or plain_name(name)] = mapped
    return Wanted(columns, mapping)


def choose_sheet(path: Path, wanted: Wanted) -> tuple[Sheet, str]:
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
    words = wanted.words
    useful = [
        sheet
        for sheet in found
        if any(count_wanted(cells, words) > 1 for _, cells in sheet.rows[:MOST_TITLES])
    ]
    if len(useful) != 1:
        raise MseError(
            f"{path} has the sheets {', '.join(sheet.name for sheet in found)}; "
            f"name the one to read, as in {path}#{(useful or found)[0].name}"
        )
    return useful[0], f"{path}#{useful[0].name}"


def read_layout(
    layout: Layout,
    wanted: Wanted,
    table: TableSection,
    key: Sequence[str] | None,
    others: Others,
    average: bool = False,
) -> pd.DataFrame:
    """`read_table`, for cells that are already out of their file."""
    matched, unmatched = wanted.match(layout)
    wanted.check(matched, unmatched, others, layout)
    declared = [column.name for column in wanted.columns if column in matched]
    if others == "keep":
        inferred = Wanted([_inferred(field) for field in unmatched], {})
        more, unmatched = inferred.match(replace(layout, fields=unmatched))
        matched = {c: source for c, source in more.items() if c.name not in declared} | matched
    by_name = {column.name: source for column, source in matched.items()}
    sources = {name: by_name[name] for name in (*declared, *by_name)}
    share_units(layout, list(sources.values()))

    numeric = [source for source in sources.values() if source.column.kind == "number"]
    marks = {mark for source in numeric for mark in source.marks}
    values = {name: source.values(marks) for name, source in sources.items()}
    if key is None:
        key = ["year"] if any(column.name == "year" for column in wanted.columns) else []
    key = [name for name in key if name in values]
    frame = pd.DataFrame(values, pd.Index(layout.rows, name="row"))
    groups = _groups(values, key)
    repeats = any(len(rows) > 1 for rows in groups.values())
    numbers = [column.name for column in wanted.columns if column.kind == "number"]
    if repeats and numbers and not numeric:
        names = [str(cell) for field in unmatched for cell in field.cells if not is_numeric(cell)]
        names = list(dict.fromkeys(name for name in names if not is_missing(name)))
        raise MseError(
            f"{layout.place} has nothing by a name that is read, such as {numbers[0]}; it has "
            f"{some_of(names or [field.header for field in unmatched])}. "
            f"{how_to_map(layout.place, numbers[0])}"
        )
    if repeats and not (table.combine or average):
        _refuse_repeats(groups, key, sources[key[-1]], unmatched)
    series: dict[tuple[Any, ...], list[int]] = {}
    for label, rows in groups.items() if "year" in key and not repeats else ():
        others_in_key = tuple(v for name, v in zip(key, label, strict=True) if name != "year")
        series.setdefault(others_in_key, []).extend(rows)
    for source in numeric:
        source.check_scale(values[source.column.name], list(series.values()))

    if "year" in sources:
        frame["is a season"] = [season_end(cell) is not None for cell in sources["year"].cells]
    if repeats:
        fixed = [] if table.combine else [n for n in declared if n not in table.columns]
        frame = _combined(frame, groups, sources, table.combine or "mean", declared, fixed)
    elif key:
        frame = frame.iloc[[rows[0] for rows in groups.values()]]
    if "year" in sources:
        frame = _dated(frame, sources, key, table)
    ignored = [*(field.header for field in unmatched), *layout.unread]
    ignored = [
        header for header in ignored if loose_name(header).split("_")[-1] not in UNIT_HEADERS
    ]
    if ignored and numbers and not numeric and not table.columns and "year" in sources:
        layout.notes.append(f"{how_to_map(layout.place, numbers[0])}.")
    reading = _reading(frame, sources, layout, ignored)
    frame.attrs.update(ignored=ignored, place=layout.place, reading=reading, combined=repeats)
    return frame


def _inferred(field: Field) -> Column:
    """Numbers if most cells are, so that a slip of the finger is refused and not read as text."""
    name = plain_name(split_header(field.header)[0])
    if name == "year":
        return YEAR
    filled = [cell for cell in field.cells if not is_missing(cell)]
    return Column(
        name, kind="number" if 2 * sum(map(is_numeric, filled)) >= len(filled) else "text"
    )


Groups = dict[tuple[Any, ...], list[int]]


def _groups(values: dict[str, list[Any]], key: Sequence[str]) -> Groups:
    """The rows that have each key, in order of the keys."""
    groups: Groups = {}
    for index, label in enumerate(zip(*(values[name] for name in key), strict=True)):
        groups.setdefault(label, []).append(index)
    return {label: groups[label] for label in sorted(groups)}


def _refuse_repeats(groups: Groups, key: Sequence[str], last: Source, unread: list[Field]) -> None:
    label, rows = min((each for each in groups.items() if each[1][1:]), key=lambda each: each[1][1])
    what = ", ".join(f"{name} {value}" for name, value in zip(key, label, strict=True))
    remedy = 'keep one or, to use them all, map the table with combine = "mean" or "sum"'
    for field in unread:
        one, other = (field.cells[index] for index in rows[:2])
        if one != other and not is_numeric(one) and not is_missing(one):
            remedy = f'pick rows with rows = {{ "{field.header}" = "{one}" }}, or {remedy}'
            break
    last.refuse(rows[1], f"{what} is also in row {last.rows[rows[0]]}; {remedy}")


def _combined(
    frame: pd.DataFrame,
    groups: Groups,
    sources: dict[str, Source],
    how: str,
    declared: list[str],
    fixed: list[str],
) -> pd.DataFrame:
    """One row for each key. Declared text, and the `fixed` numbers, must agree within it."""
    combined = frame.iloc[[rows[0] for rows in groups.values()]].copy()
    for name, source in sources.items():
        cells, is_number = frame[name].tolist(), source.column.kind == "number"
        known = [[i for i in rows if not is_missing(cells[i])] or rows for rows in groups.values()]
        if is_number and name not in fixed:
            parts = [sorted(cells[index] for index in rows) for rows in known]
            combined[name] = [sum(each) / (len(each) if how == "mean" else 1) for each in parts]
            continue
        for first, *rest in known if name in declared else ():
            for index in (i for i in rest if cells[i] != cells[first] and not is_missing(cells[i])):
                other = f"{source.cells[first]} in row {source.rows[first]}"
                source.refuse(index, f"{source.cells[index]} differs from {other}; make them agree")
        combined[name] = [cells[rows[0]] for rows in known]
    sizes = sorted(map(len, groups.values()))
    each = " to ".join(dict.fromkeys(map(str, (sizes[0], sizes[-1]))))
    notes = next(iter(sources.values())).layout.notes
    notes.append(f"{len(frame):,} rows are combined into {len(groups):,} {how}s, of {each} each.")
    return combined


def _dated(
    frame: pd.DataFrame, sources: dict[str, Source], key: Sequence[str], table: TableSection
) -> pd.DataFrame:
    """Seasons were read as the years they end in. Move back the columns of their start."""
    year, seasonal = sources["year"], frame.pop("is a season")
    if not seasonal.any():
        return frame
    measured = [name for name in sources if name != "year" and name not in key]
    whole = table.season or (year.column.season if year.column.season == "start" else None)
    early = [name for name in measured if (whole or sources[name].column.season) == "start"]
    late = [name for name in measured if name not in early]
    example = next(cell for cell in year.cells if season_end(cell))
    end = season_end(example) or 0
    if (early or whole == "start") and not seasonal.all():
        year.refuse(None, f"it has both years and seasons such as {example}; write all one way")
    meanings = [f"{y} for {', '.join(n)}" for y, n in ((end - 1, early), (end, late)) if n]
    if len(meanings) < 2:
        frame["year"] -= bool(early or whole == "start")
        meanings = [str(end - bool(early or whole == "start"))]
    else:
        starts = frame[[*key, *early]].assign(year=frame["year"] - 1).reset_index()
        ends = frame[[*key, *late]].reset_index()
        joined = ends.merge(starts, "outer", on=list(key), suffixes=("", " of start"), sort=True)
        joined["row"] = joined["row"].fillna(joined["row of start"]).astype(int)
        frame = joined.set_index("row")[list(frame)]
    year.layout.notes.append(f"The season {example} is read as {', and as '.join(meanings)}.")
    return frame


def _reading(
    frame: pd.DataFrame, sources: dict[str, Source], layout: Layout, ignored: list[str]
) -> Reading:
    """The items of a list, such as `weight[0]` and `weight[1]`, share a line."""
    lists: dict[str, list[str]] = {}
    for name in sources:
        lists.setdefault(re.sub(r"\[\d+\]$", "", name), []).append(name)
    columns = []
    for name, items in lists.items():
        first, last = sources[items[0]], sources[items[-1]]
        is_number = first.column.kind in ("number", "integer", "age")
        values = frame[items].to_numpy()
        known = pd.notna(values) & (values != "")
        used = {unit: size for item in items for unit, size in sources[item].used.items()}
        steps = [first.mapped.transform] + [f"x {first.mapped.scale:g}"] * (first.mapped.scale != 1)
        steps += [f"x {float(size):g}" for size in used.values() if size != 1]
        # Words in brackets, as in `Weight (mean)`, may be no unit at all.
        real = (u for u in used if parse_unit(u) or looks_like_unit(u) or u == first.column.unit)
        stated = first.mapped.unit or ", ".join(filter(None, real))
        columns.append(
            {
                "name": name,
                "header": " to ".join(dict.fromkeys((first.header, last.header))),
                "unit_in_file": stated if is_number else "",
                "unit": first.column.unit or _base_of(stated),
                "conversion": ", ".join(filter(None, steps)),
                "years": spans(frame["year"][known.any(axis=1)]) if "year" in sources else "",
                "values": int(known.sum()),
                "lowest": float(values[known].min()) if is_number and known.any() else None,
                "highest": float(values[known].max()) if is_number and known.any() else None,
            }
        )
    notes = list(dict.fromkeys(layout.notes))
    rows = len(set(layout.rows).union(*(source.rows for source in sources.values())))
    return {
        "file": layout.place,
        "rows": rows,
        "columns": columns,
        "ignored": ignored,
        "notes": notes,
    }


def _base_of(stated: str) -> str:
    """What a column with no unit of its own is converted to."""
    unit = parse_unit(stated)
    return "tonnes" if unit is not None and unit.base == "tonnes" else ""
