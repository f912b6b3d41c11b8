"""Where a header or a title states a unit: in brackets, at its end, or among its words."""

import re
from collections.abc import Iterator
from functools import cache

from mse.inputs.units import Unit, declared_unit, factor, is_weak, looks_like_unit, parse_unit

_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_BRACKETED = r"[(\[]([^()\[\]]+)[)\]]"
_LONGEST = 4  # words in a unit, as in "thousands of metric tonnes"
_WHOSE = r"(adult|recruit|female|chick|fledgling)s?"  # no unit in `M (adults)`
_ALSO_NAMES = ("pound", "kilo", "mill")
# Words that state a unit which is not converted: for any amount, a weight, and a rate.
_UNSURE = r"m?mt|[km]lbs?|mil|bil|hundreds?|100t|x ?10{2,}|(x ?)?(1e\+?|10\^)\d+"
_UNSURE_WEIGHTS = ("mt", "mmt", "gr", "grs", "oz", "ounces", "cwt")
_UNSURE_RATE = r"per (season|semester|decade)|(per )?(semi|half) ?(annual|year|yearly)"
# Where words part with no mark between them: `CatchKg`, `50%`, `SSBkt`, `SSB1000t`.
_JOINTS = (
    r"(?<=[a-z]{2})(?=[A-Z])|(?<![\d\s])(?=%)|(?<=%)|-(?=[A-Za-z]|000)"
    r"|(?<=[A-Za-z]{2})(?=kg\b|1?000[a-z])|(?<=[A-Za-z][A-Zbchs])(?=kt\b)"
)


@cache
def split_header(header: str) -> tuple[str, str]:
    """The name and the unit in `Biomass (kt)`, `biomass [kt]` or `biomass, kt`."""
    header = " ".join(header.translate(_WIDE_BRACKETS).split())
    found = re.fullmatch(r"(.+?) ?[(\[] ?([^()\[\]]+?) ?[)\]]", header)
    if found and (not found[2].isdecimal() or (found[2] in ("000", "1000") and "(" in header)):
        return found[1], found[2]
    found = re.fullmatch(r"(.+?)(?:, ?| in )(.+)", header)
    return (found[1], found[2]) if found and parse_unit(found[2]) else (header, "")


def bracketed_units(text: str) -> list[str]:
    """Whatever looks like a unit in any brackets, such as `kt` in `Biomass (November, kt)`."""
    found = []
    for inside in re.findall(_BRACKETED, text):
        pieces = [inside] if parse_unit(inside) else re.split(r"[;,] ?| in ", inside)
        found += [
            piece.strip()
            for piece in pieces
            if (parse_unit(piece) or looks_like_unit(piece)) and not re.fullmatch(r"\d+", piece)
        ]
    return found


def is_suffix_for(words: str, wanted: str) -> bool:
    """Whether the last words of a name, with no brackets, state a unit: `catch_kt`, `M_monthly`."""
    given, unit = parse_unit(words), declared_unit(wanted)
    if given is None:
        return unit is not None and unit.base == "tonnes" and words.lower() in _UNSURE_WEIGHTS
    if given.base == "ratio":
        return given.size != 1
    if unit is None:
        return False
    both_amounts = given.is_amount and unit.is_amount
    return factor(given, unit) is not None or (both_amounts and not is_weak(words))


def is_doubtful(unit: str, header: str) -> bool:
    """Whether a header's unit could as well be a name or an item's number: `Kilo`, `N.1000`."""
    return unit.lower() in (*_ALSO_NAMES, "1000") and not split_header(header)[1]


@cache
def unit_in(header: str, wanted: str, anywhere: bool = True) -> str:
    """The unit that a header states, or else the words in its last brackets.

    It may be in parts, as in `Pairs (thousands)`. Parts that make no one unit are given together,
    and so are refused. Unless `anywhere`, only brackets and the header's last words count.
    """
    name, last = split_header(header)
    unit = declared_unit(wanted)
    if unit and not unit.is_count and re.fullmatch(_WHOSE, last.lower()):
        return unit_in(name, wanted, anywhere)
    found = [last] if parse_unit(last) else []
    found += bracketed_units(name if found else header)
    outside = re.sub(_BRACKETED, " ", name)
    named = list(units_among(outside, wanted))
    if found:
        # Brackets are the last word on the size, but not on what is counted or how many times.
        named = [each for each in named if _adds_to(each, found[0], wanted)]
    if not anywhere:
        words = "".join(_split(outside))
        named = [each for each in named if not found and words.endswith(each.replace(" ", ""))]
    parts = list({parse_unit(each) or each: each for each in (*found, *named)}.values())
    parts = [each for each in parts if parse_unit(each) != Unit("count")] or parts
    joined = (" ".join(each) for each in (parts, parts[::-1]))
    return next(filter(parse_unit, joined), " ".join(parts)) or last


def _adds_to(words: str, bracketed: str, wanted: str) -> bool:
    given, other, unit = parse_unit(words), parse_unit(bracketed), declared_unit(wanted)
    if given is None or other is None or unit is None:
        return False
    if given.base == "any":
        return other.size != given.size
    return other.base in ("any", "count") and (given.is_count or other.base == "any")


def _split(text: str) -> list[str]:
    return re.findall(r"/|[^\s_./:;,{}<>*=]+", re.sub(_JOINTS, " ", text))


def units_among(text: str, wanted: str) -> Iterator[str]:
    """The words that seem to be the unit of such a quantity, as in `Monthly M` or `kt landed`.

    After a number that is no year, they are part of a name, as in `age at 50 % maturity`.
    """
    words, first = _split(text), 0
    while first < len(words):
        ends = range(min(len(words), first + _LONGEST), first, -1)
        runs = ((end, " ".join(words[first:end])) for end in ends)
        is_after_number = first > 0 and words[first - 1].isdecimal() and len(words[first - 1]) != 4
        for end, run in runs:
            is_last = end == len(words) and (first > 0 or len(run) > 2)
            is_ending = is_last and not is_weak(run) and is_suffix_for(run, wanted)
            if is_ending or (not is_after_number and _states(run, wanted, first > 0)):
                end += 2 * (words[end:-1][:1] in (["per"], ["/"]))
                yield " ".join(words[first:end])
                first = end - 1
                break
        first += 1


def _states(words: str, wanted: str, follows: bool) -> bool:
    """Whether words are a unit wherever they stand. `Bird Island` and `Annual catch` have none."""
    given, unit = parse_unit(words), declared_unit(wanted)
    if given and given.base == "per year" and wanted and (unit is None or unit.base == "ratio"):
        return given.size != 1 and "month" not in wanted  # a monthly survival has no factor
    if unit is None or words.lower() in _ALSO_NAMES:
        return False
    if given is None:
        unsure = _UNSURE if unit.is_amount else _UNSURE_RATE if unit.base == "per year" else ""
        return bool(re.fullmatch(unsure, words.lower()))
    if len(words) == 1 and words != "%":
        return follows and unit.base == "tonnes" and words in ("g", "t")
    if given.is_count and given.size == 1:
        if unit.base == "tonnes":
            return words.lower() == "numbers"
        birds = words.lower() in ("birds", "moulters", "adults", "individuals")
        return birds if unit.base == "pairs" else unit.is_animals and given.base == "pairs"
    if given.base == "any":
        return unit.is_amount and not re.fullmatch(r"10[369]", words)
    if given.base == "years":
        is_length = unit.base == "years" and words.lower().endswith("s")
        return given.size != 1 and (is_length or unit.base == "per year")
    return given.base == unit.base == "tonnes" or factor(given, unit) not in (None, 1)
