"""Units as people write them, and the factor between two."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache

ONE = Fraction(1)
SUSPECT_RATIO = 100  # between an amount and its usual size, beyond which a unit may have slipped


@dataclass(frozen=True)
class Unit:
    """`size` times a base unit. The base `any` is a bare multiple, such as thousands."""

    base: str
    size: Fraction = ONE

    @property
    def is_count(self) -> bool:
        return self.base in _COUNTED

    @property
    def is_animals(self) -> bool:
        return self.base in _ANIMALS

    @property
    def is_amount(self) -> bool:
        return self.is_count or self.base == "tonnes"


_POUND, _DAY = Fraction("0.00045359237"), 1 / Fraction("365.25")
_SIZES: dict[str, dict[str, Fraction | int | str]] = {
    "tonnes": {
        "g, gm, gram, gramme": "1e-6",
        "kg, kilogram, kilogramme, kilo": "1e-3",
        "t, tonne, ton, metric ton, metric tonne": 1,
        "kt, kiloton, kilotonne, kton, ktonne": 1000,
        "megatonne, megaton": 10**6,
        "lb, pound": _POUND,
        "short ton": 2000 * _POUND,
        "long ton": 2240 * _POUND,
    },
    "ratio": {
        "proportion, probability, ratio, fraction, share": 1,
        "%, percent, per cent, percentage, pct, perc": "1e-2",
    },
    "years": {
        "year, yr, y, annum, a": 1,
        "quarter, qtr": "1/4",
        "month, mo, mth": "1/12",
        "week, wk": 7 * _DAY,
        "day, d": _DAY,
    },
    "per year": {
        "annual, yearly, annually": 1,
        "quarterly": 4,
        "monthly": 12,
        "weekly": 1 / (7 * _DAY),
        "daily": 1 / _DAY,
    },
    "metres": {
        "mm, millimetre, millimeter": "1e-3",
        "cm, centimetre, centimeter": "1e-2",
        "metre, meter": 1,
        "inch, inche": "0.0254",
    },
    "gigajoules": {"kj": "1e-6", "mj": "1e-3", "gj, gigajoule": 1},
    "count": {"n, no, number, count": 1},
    "individuals": {"individual, ind, animal, adult, recruit": 1},
    "fish": {"fish": 1},
    "birds": {"bird, moulter": 1},
    "pairs": {"pair, prs, couple, breeding pair, nest, active nest, occupied nest": 1},
    "females": {"female": 1},
    "chicks": {"chick, fledgling": 1},
}
_UNITS = {
    word: Unit(base, Fraction(size))
    for base, sizes in _SIZES.items()
    for words, size in sizes.items()
    for word in words.split(", ")
}
_ANIMALS = {"individuals", "fish", "birds", "females", "chicks"}
_COUNTED = {"any", "count", "pairs", *_ANIMALS}
_MULTIPLES = {
    3: r"thousands?|thous\.|'?000'?s?|1[ ,]?000'?s?|10\^?3|1e\+?0?3",
    6: r"millions?|(?:mill|mln|mio)\b\.?|1[ ,]?000[ ,]?000|10\^?6|1e\+?0?6",
    9: r"billions?|bn|bln|10\^?9|1e\+?0?9",
}
_UNCONVERTED = re.compile(
    r"\b(mt|mmt|mg|gt|oz|ounces?|stones?|cwt|quintals?|box(es)?|crates?|barrels?|bushels?|hours?"
    r"|hr|tows?|hauls?|hooks?|ha|km2?|nmi|per|hundreds?|dozens?|log|log10|ln|logit|x?1?00+s?)\b"
    r"|\b([km]lbs?|gg|grs?|tsd|mil|bill?|toneladas|bp|aon|burrows|semester|seasons|seasonal)\b"
    r"|\b(semi|half)[ -]?(annual|year)"
    r"|10\^|\de\+?\d|^1?/|-1$|[%\u2030]|\S [tg]$"
)


def _words(text: str) -> str:
    words = unicodedata.normalize("NFKC", text).lower().replace("_", " ")
    return " ".join(words.translate({0x2019: "'", 0x2212: "-"}).split())


@cache
def parse_unit(text: str) -> Unit | None:
    """The unit, if it is one that can be converted. `mt` is not: it has two meanings."""
    if text == "m":
        return Unit("metres")
    words = re.sub(r"^(in |(no\.?|numbers?) of |[x\u00d7] ?(?=1))", "", _words(text)).rstrip(".")
    words = re.sub(r"(?:^|[ .])([a-z]+) ?\^?[({]?-1[)}]?$", r"/\1", words)
    if (simple := _simple(words)) is not None:
        return simple
    parts = re.fullmatch(r"(.*?) ?(?:/|\bper\b) ?(.+)", words)
    if parts is None or (below := _simple(parts[2])) is None:
        return None
    above = Unit("ratio") if parts[1] in ("", "1") else _simple(parts[1])
    if above is None:
        return None
    if above.base == "ratio" and below.base == "years":
        return Unit("per year", above.size / below.size)
    yearly = above.is_amount and below == Unit("years")
    if yearly or (above.base == "tonnes" and below.base in _ANIMALS and below.size == 1):
        return above
    return Unit(f"{above.base} per {below.base}", above.size / below.size)


def _simple(words: str) -> Unit | None:
    multiple = 1
    for power, pattern in _MULTIPLES.items():
        if found := re.match(rf"(?:{pattern})(?![\d,]| \d) ?(of )?", words):
            multiple, words = 10**power, words[found.end() :]
            break
    if not words:
        return Unit("any", Fraction(multiple)) if multiple > 1 else None
    unit = _UNITS.get(words) or (_UNITS.get(words[:-1]) if words.endswith("s") else None)
    if unit is None or (words in ("as", "ys", "ds")):
        return None
    return Unit(unit.base, unit.size * multiple)


@cache
def declared_unit(text: str) -> Unit | None:
    """The unit of a parameter, which may go on to say more: `tonnes: least and greatest`."""
    opening = re.split(r"[:,]| by | of | at ", text)[0]
    unit = parse_unit(text)
    if unit is None and (unit := parse_unit(opening)) and unit.base not in ("tonnes", "ratio"):
        return None
    return unit


def is_weak(word: str) -> bool:
    """Whether a word that may be a unit is as likely to be part of a name."""
    unit = parse_unit(word)
    plain_count = unit is not None and unit.is_count and unit.base != "pairs" and unit.size == 1
    return plain_count or (len(word) == 1 and word != "%")


def looks_like_unit(text: str) -> bool:
    """Whether words that cannot be converted still seem to say what the numbers measure."""
    words = _words(text)
    known = (w for w in re.findall(r"[a-z]+", words) if parse_unit(w) and not is_weak(w))
    return bool(_UNCONVERTED.search(words) or any(known))


def only_dates(text: str) -> bool:
    """Whether words say when an amount was measured, and not in what: `year 1`, `6 months`."""
    words = re.findall(r"[a-z]+", _words(text))
    found = [unit for word in words if (unit := parse_unit(word))]
    rest = re.sub(r"[a-z]+", lambda word: "" if parse_unit(word[0]) else word[0], _words(text))
    are_times = bool(found) and all(unit.base == "years" for unit in found)
    return are_times and "/" not in text and not looks_like_unit(rest)


def factor(given: Unit, wanted: Unit) -> Fraction | None:
    """What takes a number in one unit to the other, if anything does.

    A bare "thousands" over a weight could be thousands of kilograms or of fish. Pairs and nests
    are not birds: some birds do not breed.
    """
    bases = {given.base, wanted.base}
    counts = given.is_count and wanted.is_count
    same = (
        len(bases) == 1
        or (counts and bool(bases & {"any", "count"}))
        or ("individuals" in bases and bases <= _ANIMALS)
        or (given.base, wanted.base) == ("ratio", "per year")
    )
    return given.size / wanted.size if same else None


def scaled(number: str | float, size: Fraction) -> float:
    """Multiplied in decimal, so that 1.001 kt is exactly 1,001 t."""
    if size == 1:
        return float(number)
    return float(Decimal(str(number)) * size.numerator / size.denominator)
