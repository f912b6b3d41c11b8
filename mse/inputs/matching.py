"""Which header gives each column: the one that the user maps to it, or else one of its names."""

import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import PurePath

from mse.errors import MseError, suggest
from mse.inputs import units
from mse.inputs.cells import is_missing, is_numeric, loose_name, plain_name
from mse.inputs.columns import Column, Source
from mse.inputs.headers import Field, Layout
from mse.inputs.stated_units import (
    bracketed_units,
    is_doubtful,
    is_suffix_for,
    split_header,
    unit_in,
    units_among,
)
from mse.inputs.trial_file.schema import Mapped

UNIT_HEADERS = ("unit", "units", "uom")

_MOST_COMPARISONS = 10_000
_AS_IT_IS = Mapped(column=[])


class Wanted:
    """The columns that a command reads, and the user's map from their names to headers."""

    def __init__(self, columns: Sequence[Column], mapping: Mapping[str, Mapped]) -> None:
        self.columns = list(columns)
        self.given = {each: mapping.get(each.name, _AS_IT_IS) for each in columns}
        self.mapping = {column: each for column, each in self.given.items() if each.column}
        self.names = {
            loose_name(name): column
            for column in columns
            if column not in self.mapping
            for name in (*column.aliases, column.name)
        }
        self.headers = {loose_name(each.column[0]): c for c, each in self.mapping.items()}

    @property
    def words(self) -> set[str]:
        """What tells a row of headers from a title."""
        mapped = (split_header(each.column[0])[0] for each in self.mapping.values())
        return {*self.names, *self.headers, *map(loose_name, mapped)}

    def column_of(self, header: str) -> Column | None:
        """A column that this header could give."""
        found = _named(header, self.headers) or _named(header, self.names)
        return found[1] if found else None

    def match(self, layout: Layout) -> tuple[dict[Column, Source], list[Field]]:
        """Each column's cells, and the fields that give none."""
        matched: dict[Column, Source] = {}
        offers: dict[Column, list[tuple[tuple[bool, int], Field]]] = {}
        exact = {field.header: field for field in layout.fields}
        repeated = len(exact) < len(layout.fields)
        taken = set()
        for column, mapped in self.mapping.items():
            header = mapped.column[0]
            fields = [exact[header]] if header in exact and not repeated else layout.fields
            ranked = [
                ((field.header != header, found[0]), field)
                for field in fields
                if (found := _named(field.header, {loose_name(header): column}))
            ]
            if ranked:
                (_, rank), field = _best(ranked, column, layout.place)
                named = rank == 0 or mapped.transform is not None or mapped.scale != 1
                before = re.sub(r"1000(\W?)$", r"999\1", field.header)
                is_item = before != field.header and before in exact  # of a long vector
                unit = "" if is_item else _mapped_unit(field.header, column, mapped, layout.notes)
                matched[column] = Source(layout, field, column, unit, mapped, named)
                taken.add(field)
        for field in (field for field in layout.fields if field not in taken):
            if found := _named(field.header, self.names):
                rank, column, name = found
                by_alias = name != loose_name(column.name)
                offers.setdefault(column, []).append(((by_alias, rank // 2), field))
        for column, ranked in offers.items():
            field = _best(ranked, column, layout.place)[1]
            unit, named = _own_unit(field.header, column, self.names)
            matched[column] = Source(layout, field, column, unit, self.given[column], named)
            if is_doubtful(unit, field.header) and self.given[column].unit is None:
                layout.notes.append(
                    f"Warning: {unit} is taken to be the unit of {field.header}. If it is only "
                    "part of the name, map the column; if not, put it in round brackets."
                )
            taken.add(field)
        return matched, [field for field in layout.fields if field not in taken]

    def check(
        self,
        matched: Mapping[Column, Source],
        unmatched: list[Field],
        others: str | None,
        layout: Layout,
    ) -> None:
        """Refuse a table without a column that it must have, and question a misspelt header."""
        at = layout.place
        absent = {loose_name(each.name): each for each in self.columns if each not in matched}
        unread = [*(field.header for field in unmatched), *layout.unread]
        is_strict = others in (None, "refuse")
        is_small = self.mapping and len(unread) * len(absent) < _MOST_COMPARISONS
        for header in unread if is_strict or (others == "ignore" and is_small) else ():
            name = split_header(header)[0]
            near = get_close_matches(loose_name(name), absent, n=1, cutoff=0.87)
            near = [each for each in near if _is_misspelling(loose_name(name), each)]
            if near and not is_strict:
                meant = absent[near[0]].name
                layout.notes.append(f"Warning: {header} is not read. If it is {meant}, map it.")
            elif near or (others == "refuse" and loose_name(name) not in UNIT_HEADERS):
                known = [absent[near[0]].name] if near else [each.name for each in self.columns]
                hint = suggest(plain_name(name), known)
                raise MseError(f"{at}: column {header!r} is not one that is read; {hint}")
        headers = [*(source.header for source in matched.values()), *unread]
        listed = ", ".join(headers[:30]) + (", ..." if len(headers) > 30 else "")
        for column in absent.values():
            if column in self.mapping:
                header = self.mapping[column].column[0]
                hint = " ".join([suggest(header, headers[:2000]), *layout.notes])
                raise MseError(f"{at} has no column {header}; {hint}")
            if column.required:
                raise MseError(
                    f"{at} has no column {column.name}; its columns are {listed}. "
                    f"{how_to_map(at, column.name)}"
                )


def _is_misspelling(name: str, near: str) -> bool:
    """`survey_sd` is not one of `survey` or `survey_cv`, nor `index_2` of `index_1`."""
    ending = re.search(r"(_(cv|sd|se|n|lower|upper)|\d+)$", name)
    return ending is None or near.endswith(ending[0])


def how_to_map(file: str, name: str) -> str:
    return (
        "To read another header, give the table as "
        f'{{ file = "{file}", columns.{name} = "its header" }}'
    )


def _age_unit(column: Column) -> str:
    return "years" if column.kind == "age" else ""


def _named(header: str, names: Mapping[str, Column]) -> tuple[int, Column, str] | None:
    """The column and the name that a header matches: whole (0), or less a unit in brackets (1)
    or at its end (2)."""
    whole, name = loose_name(header), loose_name(split_header(header)[0])
    for rank, each in enumerate((whole, name)):
        if each in names:
            return rank, names[each], each
    for gap in re.finditer("_", name):
        column, ending = names.get(name[: gap.start()]), name[gap.end() :]
        if column is not None:
            unit = units.parse_unit(ending)
            has_no_unit = not column.unit and unit is not None and unit.is_amount
            if has_no_unit or is_suffix_for(ending, column.unit or _age_unit(column)):
                return 2, column, name[: gap.start()]
    return None


def _mapped_unit(header: str, column: Column, mapped: Mapped, notes: list[str]) -> str:
    """A unit among the header's words is less sure than one at its end: the map overrules it."""
    wanted = column.unit or _age_unit(column)
    plain, anywhere = unit_in(header, wanted, False), unit_in(header, wanted)
    if plain == anywhere and is_doubtful(plain, header):
        if mapped.unit is None and mapped.scale == 1:
            notes.append(
                f"Warning: {header} is read as it stands, though {plain} could be its unit. "
                "Give it a unit in the map."
            )
        return ""
    if mapped.unit is not None or plain == anywhere:
        return plain
    notes.append(f"{header} is taken to be in {anywhere}, from its name.")
    return anywhere


def _own_unit(header: str, column: Column, names: Mapping[str, Column]) -> tuple[str, bool]:
    """The unit in a header that no map names, and whether the column's name is all of it."""
    found = _named(header, names)
    assert found is not None
    name, last = split_header(header)
    if found[0] == 0:
        return (last if column.unit and loose_name(name) != found[2] else ""), True
    ending = loose_name(name)[len(found[2]) + 1 :]
    ending = ending.replace("_", " ")
    return (unit_in(f"value {ending} ({last})", column.unit) if last else ending), False


def _best(
    ranked: list[tuple[tuple[bool, int], Field]], column: Column, place: str
) -> tuple[tuple[bool, int], Field]:
    first, *others = sorted(ranked, key=lambda offer: offer[0])
    if others and others[0][0] == first[0]:
        both = f"{first[1].header!r} and {others[0][1].header!r}"
        raise MseError(f"{place}: columns {both} both give {column.name}; keep one, or map one")
    return first


def share_units(layout: Layout, sources: Sequence[Source]) -> None:
    """Give a column that states no unit the one over its values, beside them or in a title."""
    listed = next((f for f in layout.fields if loose_name(f.header) in UNIT_HEADERS), None)
    counts = any((u := units.declared_unit(s.column.unit)) and u.is_count for s in sources)
    fields = {loose_name(field.header).removesuffix("s"): field for field in layout.fields}
    keys = {source.header for source in sources if source.column.kind != "number"}
    measured = [f for f in layout.fields if f.header not in keys and is_numeric(f.cells[0])]
    for source in sources:
        column, mapped = source.column, source.mapped
        above = unit_in(source.over, column.unit)
        if not source.unit and (units.parse_unit(above) or units.looks_like_unit(above)):
            source.unit = above
        if column.kind == "age" and not source.unit and mapped.unit is None:
            source.unit = _remarked_on_ages(layout, source)
        if column.kind != "number" or units.parse_unit(source.unit) or any(source.units or ()):
            continue
        own = fields.get(f"{loose_name(source.header)}_unit")
        if beside := own or listed:
            stated = ("" if is_missing(cell) else str(cell) for cell in beside.cells)
            is_its = own is not None or (column.is_amount and len(measured) == 1)
            source.units = tuple(e if is_its or _concerns(e, column) else "" for e in stated)
        is_relative = re.search("index|cpue", source.header.lower())
        if not (any(source.units or ()) or source.unit or is_relative or mapped.unit is not None):
            source.unit = _remarked(layout, source, counts)
            if not source.unit and mapped.scale == 1:
                _question_file_name(layout, source)


def _question_file_name(layout: Layout, source: Source) -> None:
    """Only a file's name, or its sheet's, may say that it holds pairs or kilograms."""
    name, wanted = PurePath(layout.place).name, source.column.unit
    headers = {word for field in layout.fields for word in loose_name(field.header).split("_")}
    for words in units_among(re.sub(r"\.\w+($|#)", " ", name), wanted):
        given, unit = units.parse_unit(words), units.declared_unit(wanted)
        is_new = len(words) > 1 and words.lower() not in headers and not words.isdecimal()
        is_other = given and unit and given.base != "count" and units.factor(given, unit) != 1
        if is_new and is_other and source.column.is_amount:
            layout.notes.append(
                f"Warning: {source.header} is read in {wanted}, but the file's name says {words}. "
                "Write its unit in its header, or give it one in the map."
            )


def _concerns(stated: str, column: Column) -> bool:
    """Whether a unit that is stated for a whole table is of this column's kind."""
    given, unit = units.parse_unit(stated), units.declared_unit(column.unit)
    if unit is None or unit.base in ("ratio", "years"):
        return False
    if given is None:
        return unit.base == "tonnes" and bool(re.search(r"(?i)\b(m?mt|k?t|kg|tonnes?)\b", stated))
    return given.base == unit.base or (given.is_count and unit.is_count)


def _remarked(layout: Layout, source: Source, counts: bool) -> str:
    """A unit alone, in brackets or after "units" is converted. One in passing is too unsure to be.

    A bare "thousands" is taken to be about the table's `counts`, if it has any.
    """
    column = source.column
    found: dict[units.Unit | None, tuple[str, str, bool]] = {}
    for remark in layout.remarks:
        after = re.findall(r"(?i)\b(units?\W+(?:are |in )*|in )([^,;:.()]+)", remark)
        stated = [(each, True) for each in bracketed_units(remark)]
        for lead, words in after:
            openings = [" ".join(words.split()[:count]) for count in (4, 3, 2, 1)]
            sure = lead.lower() != "in " or bool(re.match(r"(?i)\W*all\b", remark))
            known = (e for e in openings if units.parse_unit(e) or e.lower() == "mt")
            stated += [(each, sure) for each in list(known)[:1]]
        if units.parse_unit(remark):
            stated.append((remark, True))
        elif not stated:
            stated = [(each, False) for each in _in_passing(remark, layout, source)]
        for text, sure in stated:
            is_multiple = (given := units.parse_unit(text)) is not None and given.base == "any"
            concerns = _concerns(text, column) or (is_multiple and column.is_amount and not counts)
            if concerns and (len(text) == 1 or not units.is_weak(text)):
                found[units.parse_unit(text)] = text, remark, sure
    wanted = units.declared_unit(column.unit)
    if not wanted or all(unit and units.factor(unit, wanted) == 1 for unit in found):
        return ""
    text, remark, sure = found[next(u for u in found if not u or units.factor(u, wanted) != 1)]
    if len(found) > 1 or not sure:
        source.refuse(
            None,
            f"it has no unit, and the file says {remark[:80]!r}; write the unit in its header, "
            "or give it one in the map",
        )
    layout.notes.append(f"{source.header} is taken to be in {text}, from {remark[:80]!r}.")
    return text


def _remarked_on_ages(layout: Layout, source: Source) -> str:
    pattern = r"(?i)\bages?\W+(?:(?:are|is|given|in) )*(quarters|months|weeks|days)\b"
    for remark in layout.remarks:
        if found := re.search(pattern, remark):
            layout.notes.append(f"{source.header} is in {found[1]}, from {remark[:80]!r}.")
            return found[1]
    return ""


def _in_passing(remark: str, layout: Layout, source: Source) -> Iterator[str]:
    """The weights and multiples that a remark names. Such words as "monthly" get a warning."""
    headers = {word for field in layout.fields for word in loose_name(field.header).split("_")}
    wanted = units.declared_unit(source.column.unit)
    without_amounts = re.sub(r"\b(?!1?000\b|(?:19|20)\d\d\b)\d[\d,.]* \w+", "", remark)
    without_amounts = re.sub(r"(?i)\b(over|under|above|below|than) \d+ \w+", "", without_amounts)
    for words in units_among(without_amounts, source.column.unit):
        given = units.parse_unit(words)
        is_number = re.fullmatch(r"1[0 ]+", words)  # as in "1000 draws"
        if given is None or len(words) == 1 or words.lower() in headers or is_number:
            continue
        if given.base in ("tonnes", "any"):
            yield words
        elif given.base in ("pairs", "birds", "per year") and given != wanted:
            layout.notes.append(
                f"Warning: {source.header} is read in {source.column.unit}, but the file says "
                f"{remark[:80]!r}. Write its unit in its header, or give it one in the map."
            )
