"""Tables of other shapes, brought to one with a column for each quantity, and the rows to read."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any, Literal

from mse.errors import MseError, suggest
from mse.inputs.cells import is_missing, is_numeric, loose_name, season_end
from mse.inputs.columns import Column
from mse.inputs.headers import MOST_TITLES, Field, Layout, find_layout, remarks_in
from mse.inputs.matching import UNIT_HEADERS, Wanted
from mse.inputs.sheets import Sheet
from mse.inputs.stated_units import split_header
from mse.inputs.trial_file.schema import Between, TableSection

_VALUES = ("value", "values", "val", "data", "obs", "observation", "estimate", "tsvalue")
_NAMES = ("variable", "name", "quantity", "response", "parameter", "measure")
_DRAWS = ("draw", "iter", "iteration", "chain", "sample", "replicate")
_MOST_LABELS = 6

Long = Literal["wanted", "all", "none"]

# The cells that name a quantity, and the field that holds its values.
Label = tuple[tuple[str, ...], Field]


def arrange(
    sheet: Sheet, place: str, wanted: Wanted, table: TableSection, long: Long = "wanted"
) -> Layout:
    """The rows that `table` picks, with a field for each of a `long` table's quantities."""
    layout = _melted(sheet, place, wanted) or find_layout(sheet, place, wanted.words)
    for header, choice in table.rows.items():
        layout = _picked(layout, header, choice, wanted)
    if table.missing:
        codes = set(map(_comparable, table.missing))
        fields = [
            replace(field, cells=tuple("" if _comparable(c) in codes else c for c in field.cells))
            for field in layout.fields
        ]
        layout = replace(layout, fields=fields)
    return (long != "none" and _spread(layout, wanted, long == "all")) or layout


def _comparable(cell: Any) -> float | str:
    """A season compares as the year that it starts in."""
    if year := season_end(cell):
        return year - 1
    try:
        return float(str(cell).removesuffix("+").replace(",", "."))
    except ValueError:
        return loose_name(str(cell))


def _picked(layout: Layout, header: str, choice: Between | list[Any], wanted: Wanted) -> Layout:
    names = {loose_name(split_header(field.header)[0]): field for field in layout.fields}
    names |= {c.name: field for field in layout.fields if (c := wanted.column_of(field.header))}
    names |= {loose_name(field.header): field for field in layout.fields}
    if (field := names.get(loose_name(header))) is None:
        hint = suggest(header, [field.header for field in layout.fields[:2000]])
        raise MseError(f"rows: {layout.place} has no column {header}; {hint}")
    held = list(map(_comparable, field.cells))
    if isinstance(choice, Between):
        kept = [not isinstance(each, str) and choice.first <= each <= choice.last for each in held]
        if not any(kept):
            raise MseError(f"rows: no row of {layout.place} has {header} in that range")
    else:
        for value in (value for value in choice if _comparable(value) not in held):
            hint = suggest(str(value), list(dict.fromkeys(map(str, field.cells)))[:200])
            raise MseError(f"rows: no row of {layout.place} has {header} = {value}; {hint}")
        chosen = set(map(_comparable, choice))
        kept = [each in chosen for each in held]
    layout.notes.append(f"{sum(kept):,} of {len(kept):,} rows are picked by {field.header}.")
    return layout.only(kept)


def _heading(cell: Any, column: Column) -> Any:
    """The year or age that a cell of a header stands for, if any. R writes 1990 as X1990."""
    text = re.sub(r"(?i)^(x|y|yr|year|a|age)[ _.]?(?=\d)|\.0$", "", str(cell))
    pattern = r"(1[89]|2[01])\d\d" if column.kind == "year" else r"\d{1,3}\+?"
    return text if re.fullmatch(pattern, text) or season_end(text) else None


def _melted(sheet: Sheet, place: str, wanted: Wanted) -> Layout | None:
    """A table with years or ages across the top, as one with a row for each value."""
    keys = [each for each in wanted.columns if each.kind == "age" or each.name == "year"]
    for key in keys:
        if (found := _across(sheet, key, wanted)) is None:
            continue
        top, headings = found
        header = sheet.rows[top][1]
        labels = [i for i, cell in enumerate(header) if _is_label(i, cell, headings)]
        names = [
            "name" if not str(cell) or wanted.column_of(str(cell)) == key else str(cell)
            for cell in (header[i] for i in labels)
        ]
        remarks, rows, values = remarks_in(sheet, sheet.rows[:top]), [], []
        for number, cells in sheet.rows[top + 1 :]:
            filled = [str(cell) for cell in cells if cell != ""]
            if len(filled) == 1 or loose_name(filled[0]) in UNIT_HEADERS:
                remarks.append(": ".join(dict.fromkeys(filled)))
                continue
            padded = cells + [""] * len(header)
            is_read = any(wanted.column_of(str(padded[i])) for i in labels)
            overflows = not all(map(is_missing, cells[len(header) :]))
            if is_read and (overflows or (sheet.separator == " " and len(cells) < len(header))):
                problem = f"{len(cells)} cells under {len(header)} column names"
                raise MseError(f"{place}, row {number}: {problem}; give each {key.name} one cell")
            for position, heading in headings.items():
                rows.append(number)
                values.append((*(padded[i] for i in labels), heading, padded[position]))
        if not values:
            raise MseError(f"{place} has {key.name}s in row {sheet.rows[top][0]} but no values")
        for other in (each for each in keys if each != key and each not in wanted.mapping):
            if names == ["name"] and all(_heading(each[0], other) for each in values):
                names = [other.name]  # a matrix, whose corner is empty
                values = [(_heading(label, other), *rest) for label, *rest in values]
        own = wanted.mapping[key].column[0] if key in wanted.mapping else key.name
        columns = zip([*names, own, "value"], zip(*values, strict=True), strict=True)
        fields = [Field(name, cells, rows) for name, cells in columns]
        notes = [*sheet.notes, f"The {key.name}s are across the top."]
        return Layout(place, rows, fields, sheet.separator, remarks, notes)
    return None


def _across(sheet: Sheet, key: Column, wanted: Wanted) -> tuple[int, dict[int, str]] | None:
    """The row of years or ages, and each by its position."""
    found, headed = None, False
    for top, (_, cells) in enumerate(sheet.rows[:MOST_TITLES]):
        headings = {i: text for i, cell in enumerate(cells) if (text := _heading(cell, key))}
        labelled = any(_is_label(i, cell, headings) for i, cell in enumerate(cells))
        named = {wanted.column_of(cell) for cell in cells if isinstance(cell, str)} - {None}
        numbers = [i for i, cell in enumerate(cells) if is_numeric(cell) and i not in headings]
        is_run = labelled and not numbers and len(set(headings.values())) > (key not in named)
        if key in named and not is_run:
            return None
        if is_run and not headed and found is None and (key in named or not _is_row(named)):
            found = top, headings
        headed = headed or bool(named)
    return found


def _is_label(position: int, cell: Any, headings: Mapping[int, str]) -> bool:
    """Whether a column of such a table says what its rows are, as their names and units do."""
    if position in headings or re.fullmatch("totals?|sum|mean|average", loose_name(str(cell))):
        return False
    return cell != "" or position < min(headings, default=0)


def _is_row(named: set[Any]) -> bool:
    return any(column.kind == "number" for column in named)


def _spread(layout: Layout, wanted: Wanted, keep: bool) -> Layout | None:
    """A long table, whose cells name what each row measures, as one with a field for each."""
    given = {field: wanted.column_of(field.header) for field in layout.fields}
    keys = [field for field, column in given.items() if column and column.kind != "number"]
    wide = [column for column in given.values() if column and column.kind == "number"]
    if any(column in wanted.mapping for column in wide):
        return None
    listed = next((f for f in layout.fields if loose_name(f.header) in UNIT_HEADERS), None)
    draws = [field for field in layout.fields if loose_name(field.header) in _DRAWS]
    rest = [field for field in layout.fields if field not in (*keys, *draws, listed)]
    texts = [field for field in rest if _is_text(field)]
    numbers = [field for field in rest if field not in texts]
    texts = [f for f in texts if not keep or loose_name(f.header) in _NAMES][:_MOST_LABELS]
    texts = [_spelt_alike(field) for field in texts]
    offers = [
        (naming, _quantities(naming, numbers, wanted, keep))
        for naming in [*permutations(texts, 1), *permutations(texts, 2)]
    ]
    naming, headers = max(offers, key=lambda offer: len(offer[1]), default=((), {}))
    if not headers:
        return None
    labels = list(zip(*(field.cells for field in naming), strict=True))
    read, used = {label for label, _ in headers}, {field for _, field in headers}
    is_unique = len(set(zip(*(field.cells for field in keys), strict=True))) == len(layout.rows)
    if wide and not keep and (is_unique or not keys) and not read >= set(labels):
        return None  # a wide table, some of whose remarks happen to be names
    for index, label in enumerate(labels):
        if not all(label) and not all(is_missing(field.cells[index]) for field in used):
            blank = naming[label.index("")].header
            problem = "it is blank, so the row's value has no name; fill it in"
            raise MseError(f"{layout.place}, row {layout.rows[index]}, column {blank}: {problem}")
    has_key = any((column := given[field]) and column.name != "start_year" for field in keys)
    keys += [field for field in numbers if given[field] and field not in used]
    unread = [" ".join(label) for label in dict.fromkeys(labels) if label not in read]
    unread += [field.header for field in numbers if field not in (*used, *keys)]
    layout = replace(layout, unread=list(filter(str.strip, unread)))
    return _gathered(layout, labels, headers, keys if has_key else [*keys, *draws], listed)


def _spelt_alike(field: Field) -> Field:
    first: dict[str, str] = {}
    names = ("" if is_missing(cell) else str(cell) for cell in field.cells)
    return replace(field, cells=tuple(first.setdefault(loose_name(name), name) for name in names))


def _is_text(field: Field) -> bool:
    first = next((cell for cell in field.cells if not is_missing(cell)), None)
    holds_values = loose_name(field.header) in _VALUES
    return isinstance(first, str) and not is_numeric(first) and not holds_values


def _quantities(
    naming: Sequence[Field], numbers: list[Field], wanted: Wanted, keep: bool
) -> dict[Label, str]:
    """A header for each wanted quantity: `sardine` and `survey` give `sardine survey`."""
    plain = [f for f in numbers if loose_name(split_header(f.header)[0]) in _VALUES]
    is_sole = len(numbers) == 1 and not keep and not wanted.column_of(numbers[0].header)
    value = plain[0] if plain else numbers[0] if is_sole else None
    labels = dict.fromkeys(zip(*(field.cells for field in naming), strict=True))
    headers = {}
    for label in list(labels)[: 100_000 // (len(numbers) + 1)]:
        alone = " ".join(label)
        for field in numbers:
            joined = f"{alone} {field.header}"
            if all(label) and not keep and _is_number(wanted.column_of(joined)):
                headers[label, field] = joined
            elif all(label) and field is value and (keep or _is_number(wanted.column_of(alone))):
                headers[label, field] = alone
    return headers


def _is_number(column: Column | None) -> bool:
    return column is not None and column.kind == "number"


def _gathered(
    layout: Layout,
    labels: list[tuple[str, ...]],
    headers: Mapping[Label, str],
    keys: list[Field],
    listed: Field | None,
) -> Layout:
    """A quantity that comes twice for one key makes a second row, as it would in a wide table."""
    read = {label for label, _ in headers}
    seen: Counter[tuple[Any, ...]] = Counter()
    places: dict[tuple[Any, ...], dict[tuple[str, ...], int]] = {}
    for index, label in enumerate(labels):
        if label in read:
            key = tuple(field.cells[index] for field in keys)
            seen[key, label] += 1
            places.setdefault((key, seen[key, label]), {})[label] = index
    firsts = [min(indices.values()) for indices in places.values()]
    fields = [field.at(firsts) for field in keys]
    for (label, field), header in headers.items():
        own = [indices.get(label) for indices in places.values()]
        column = field.at([first if i is None else i for i, first in zip(own, firsts, strict=True)])
        cells = tuple("" if i is None else field.cells[i] for i in own)
        stated = [""] * len(own)
        if listed and loose_name(field.header).rpartition("_")[2] not in ("cv", "sd", "se"):
            stated = [
                "" if i is None or is_missing(listed.cells[i]) else listed.cells[i] for i in own
            ]
        over = "" if header.endswith(field.header) else field.header
        fields.append(Field(header, cells, column.rows, tuple(map(str, stated)), over))
    rows = [layout.rows[index] for index in firsts]
    return replace(layout, rows=rows, fields=fields)
