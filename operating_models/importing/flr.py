"""An assessment from an FLStock, with the FLIndex objects that are saved beside it."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mse import MseError, suggest
from mse.notices import option
from operating_models.importing.assessment import (
    Assessment,
    Survey,
    Tables,
    checked,
    ratio,
    refuse,
    years_left_out,
)
from operating_models.importing.r_objects import RValue, read_objects

BIOLOGY = {
    "numbers": "stock.n",
    "natural_mortality": "m",
    "weight": "stock.wt",
    "maturity": "mat",
    "m_before_spawning": "m.spwn",
    "f_before_spawning": "harvest.spwn",
}
SLOTS = [*BIOLOGY.values(), "harvest"] + [
    f"{part}{ending}" for part in ("catch", "landings", "discards") for ending in ("", ".n", ".wt")
]
# The third to sixth dimensions of an FLQuant, and the function that takes each away in R.
DIMENSIONS = {
    "units (such as sexes)": "simplify(stock)",
    "seasons": "simplify(stock)",
    "areas": "simplify(stock)",
    "iterations": "iter(stock, 1)",
}
FISH = {"thousand": 1e3, "million": 1e6, "billion": 1e9, "fish": 1.0, "number": 1.0}
TONNES = {"g": 1e-6, "gram": 1e-6, "kg": 1e-3, "kilogram": 1e-3, "t": 1.0, "tonne": 1.0, "kt": 1e3}


def read_flr(path: Path, name: str | None, indices: Sequence[Path]) -> Assessment:
    objects = read_objects(path)
    stocks = {key: each for key, each in objects.items() if set(SLOTS) <= set(each.attributes)}
    if not stocks:
        held = ", ".join(f"{key} ({each.kind})" for key, each in list(objects.items())[:10])
        raise MseError(f"{path} holds no FLStock; it has {held or 'no object with a class'}")
    if name is None and len(stocks) > 1:
        raise MseError(f"{path} holds {', '.join(stocks)}; choose one with {option('name')}")
    name = name or next(iter(stocks))
    if name not in stocks:
        raise MseError(f"{path} has no FLStock called {name}; {suggest(name, stocks)}")
    assessment = _Stock(stocks[name], f"{path}: {name}").assessment(f"the FLStock {name}")
    found = _indices(objects) if len(stocks) == 1 else {}
    for file in indices:
        if not (more := _indices(read_objects(file))):
            raise MseError(f"{file} holds no FLIndex")
        found |= more
    for key, index in found.items():
        _add_survey(assessment, key, index)
    return assessment


def _shape(quant: RValue) -> list[int]:
    return [int(size) for size in quant.attributes["dim"].numbers()]


def _frame(quant: RValue) -> pd.DataFrame:
    """Years by ages. Columns that are not ages, such as "all", stay text."""
    ages, years = (each.texts() for each in quant.attributes["dimnames"].items()[:2])
    values = quant.numbers()[: len(ages) * len(years)].reshape(len(years), len(ages))
    columns = [int(age) if age.isdigit() else age for age in ages]
    return pd.DataFrame(values, [int(year) for year in years], columns)


def _range(owner: RValue) -> dict[str, float]:
    limits = owner.attributes["range"]
    named = zip(limits.texts("names"), limits.numbers(), strict=False)
    return {name: value for name, value in named if not np.isnan(value)}


class _Stock:
    def __init__(self, stock: RValue, place: str) -> None:
        self.slots, self.place, self.range = stock.attributes, place, _range(stock)
        self.unitless: list[str] = []
        refuse(place, self.unsupported())

    def unit(self, slot: str) -> str:
        return "".join(self.slots[slot].texts("units")).strip().lower()

    def unsupported(self) -> list[str]:
        sizes = np.max([_shape(self.slots[slot]) for slot in SLOTS], axis=0)[2:]
        found = [
            f"{size} {what}. In R, {remedy} leaves one"
            for size, (what, remedy) in zip(sizes, DIMENSIONS.items(), strict=True)
            if size > 1
        ]
        ages, years = (
            each.texts() for each in self.slots["stock.n"].attributes["dimnames"].items()[:2]
        )
        quantity = self.slots["stock.n"].attributes["dimnames"].texts("names")[:1]
        if len(ages) < 2 or quantity in (["len"], ["length"]) or not _consecutive(ages):
            found.append("a stock that is not divided into two or more whole years of age")
        if not _consecutive(years):
            found.append("years that are not consecutive")
        if self.unit("harvest") not in ("f", "na", ""):
            found.append(f"a harvest in units of {self.unit('harvest')!r}, which is not F")
        return found

    def read(self, slot: str) -> pd.DataFrame:
        """In fish or tonnes."""
        values, unit = _frame(self.slots[slot]), self.unit(slot)
        if not slot.endswith((".n", ".wt")):
            return values
        counts = slot.endswith(".n")
        if unit in ("na", "") or values.isna().all(axis=None):
            self.unitless += [slot] if slot.startswith("stock") else []
            return values * (1e3 if counts else 1e-3)
        if counts and re.fullmatch(r"10*|1e\+?\d+|10\^\d+", unit):
            return values * float(unit.replace("10^", "1e"))
        known = FISH if counts else TONNES
        if unit.removesuffix("s") not in known:
            example = '"1000"' if counts else '"kg"'
            raise MseError(
                f"{self.place}: the unit of {slot}, {unit!r}, is not known; set it in R, as in "
                f"units({slot}(stock)) <- {example}"
            )
        return values * known[unit.removesuffix("s")]

    def assessment(self, source: str) -> Assessment:
        numbers, f, caught = map(self.read, ("stock.n", "harvest", "catch.n"))
        fitted = (numbers.notna() & f.notna()).all(axis=1) & (numbers > 0).any(axis=1)
        if not fitted.any():
            raise MseError(
                f"{self.place} has no year with both stock.n and harvest. Add the assessment's "
                "results to it in R, as in stock + fit"
            )
        landed = self.read("landings.n")
        fished = fitted & (caught.notna() | landed.notna()).any(axis=1)
        years = range(fitted.idxmax(), (fished if fished.any() else fitted)[::-1].idxmax() + 1)
        biology = {
            column: checked(self.read(slot), column, f"{self.place}: {slot}", years)
            for column, slot in BIOLOGY.items()
        }
        fleet = {"f": checked(f, "f", f"{self.place}: harvest", years)} | self.weights(years)
        fleet = {column: table.loc[years] for column, table in fleet.items()}
        first, last = (self.range.get(key) for key in ("minfbar", "maxfbar"))
        assessment = Assessment(
            source,
            years,
            biology,
            {"fleet": fleet},
            pd.DataFrame(index=years),
            plus_group="plusgroup" in self.range,
            mean_f_ages=None if first is None or last is None else (int(first), int(last)),
        )
        assessment.notes += years_left_out(numbers, years)
        assessment.notes.append("An FLStock holds no SSB, so its own is our sum of its slots.")
        assessment.reported["spawning_biomass"] = assessment.spawners()
        for part in ("catch", "discards")[: 1 + ("discard_share" in fleet)]:
            tonnes = (self.read(f"{part}.n") * self.read(f"{part}.wt")).sum(axis=1, min_count=1)
            assessment.reported[part] = tonnes
        if self.unitless:
            assessment.notes.append(
                f"No unit is given for {' or '.join(dict.fromkeys(self.unitless))}. Numbers "
                "without one are read as thousands, and weights as kilograms."
            )
        if self.unit("harvest") != "f":
            assessment.notes.append("No unit is given for harvest. It is read as F.")
        return assessment

    def weights(self, years: range) -> Tables:
        """A weight may be NA at an age of which none were landed, or none discarded."""
        landed, thrown = (self.read(slot).loc[years] for slot in ("landings.n", "discards.n"))
        overall = self.read("catch.wt").loc[years]
        if not (thrown > 0).any(axis=None):
            weight = overall.fillna(self.read("landings.wt")).fillna(_none(self.read("catch.n")))
            return {"catch_weight": checked(weight, "", f"{self.place}: catch.wt", years)}
        thrown = thrown.fillna(0.0)
        share = ratio(thrown, landed + thrown)
        tables = {"discard_share": checked(share, "", f"{self.place}: landings.n", years)}
        parts = (("catch_weight", "landings.wt", landed), ("discard_weight", "discards.wt", thrown))
        for column, slot, numbers in parts:
            weight = self.read(slot).fillna(overall.where(numbers == 0)).fillna(_none(numbers))
            tables[column] = checked(weight, column, f"{self.place}: {slot}", years)
        return tables


def _none(numbers: pd.DataFrame) -> pd.DataFrame:
    return numbers.where(numbers == 0)


def _consecutive(labels: list[str]) -> bool:
    return all(map(str.isdigit, labels)) and bool(np.all(np.diff(list(map(int, labels))) == 1))


def _indices(objects: dict[str, RValue]) -> dict[str, RValue]:
    return {
        key: each for key, each in objects.items() if {"index", "range"} <= set(each.attributes)
    }


def _add_survey(assessment: Assessment, key: str, index: RValue) -> None:
    slots, limits = index.attributes, _range(index)
    name = key.rpartition("$")[2] if "$" in key else "".join(index.texts("name")) or key
    if max(_shape(slots["index"])[2:]) > 1 or not {"startf", "endf"} <= set(limits):
        reason = "it needs one unit, season, area and iteration, and startf and endf in its range"
        assessment.notes.append(f"Left out: the index {name}, because {reason}.")
        return
    time, observed = (limits["startf"] + limits["endf"]) / 2, _frame(slots["index"])
    if all(isinstance(age, int) for age in observed.columns):
        assessment.surveys.append(Survey(name, time, observed))
        return
    ages = assessment.ages.to_series()
    seen = ages.between(limits.get("min", 0), limits.get("max", np.inf)).astype(float)
    pattern = _frame(slots["sel.pattern"]).dropna() if "sel.pattern" in slots else pd.DataFrame()
    if len(pattern) and set(pattern.columns) <= set(ages):
        seen = pattern.iloc[-1].reindex(ages, fill_value=0.0)
    assessment.surveys.append(Survey(name, time, observed.iloc[:, 0], "biomass", seen))
