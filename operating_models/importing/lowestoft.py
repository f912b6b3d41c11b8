"""An assessment from a folder of Lowestoft files, with the fitted numbers and F beside them."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from mse import MseError
from mse.inputs import Column, read_table, read_text
from operating_models.importing.assessment import (
    Assessment,
    Survey,
    Tables,
    checked,
    dead_weight,
    ratio,
    years_left_out,
)
from operating_models.importing.lowestoft_files import LowestoftFile

# How the names of the files end, in SAM's, the VPA suite's and FLR's usage; and their type codes.
FILES = {
    "weight": ("sw west stockwt", (4,)),
    "natural_mortality": ("nm natmor m", (5,)),
    "maturity": ("mo matprop mat", (6,)),
    "f_before_spawning": ("pf fprop harvestspwn", (7,)),
    "m_before_spawning": ("pm mprop mspwn", (8,)),
    "caught": ("cn canum catchn", (25,)),
    "overall_weight": ("cw weca catchwt", (26,)),
    "landed": ("ln lanum landingsn", (2,)),
    "catch_weight": ("lw weland wela landingswt", (3,)),
    "discarded": ("dn disnum dinum discardsn", (22,)),
    "discard_weight": ("dw wedis wedi discardswt", (23,)),
    "landed_share": ("lf", ()),
    "numbers": ("n natage ntable numbers stockn", (13, 28)),
    "f": ("f fatage faytable harvest fishingmortality", (12, 27)),
}
BIOLOGY = ("weight", "natural_mortality", "maturity", "f_before_spawning", "m_before_spawning")
TABLES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet")
FITTED = {"numbers": ("n", "numbers", "stock.n"), "f": ("f", "harvest", "fishing_mortality")}
SIDE_BY_SIDE = r"[nf][._ ]?\d+"
# R writes the years as row names, under no header, which the reader of tables calls "name".
YEAR_OR_ROW = Column("year", kind="year", aliases=("yr", "name"))
AGE = Column("age", kind="age")
HOW_TO_FIT = (
    'From SAM: write.csv(ntable(fit), "n.csv") and write.csv(faytable(fit), "f.csv"). One table '
    "with the columns year, N.1, N.2... F.1, F.2... will also do"
)


def read_lowestoft(folder: Path) -> Assessment:
    found = _Folder(folder)
    tables = found.tables
    if missing := [kind for kind in BIOLOGY[:3] if kind not in tables]:
        wanted = ", ".join(f"{kind} ({FILES[kind][0].split()[0]}.dat)" for kind in missing)
        raise MseError(
            f"{folder} has no Report.sso, and no Lowestoft file of {wanted}. For an FLStock, name "
            "the R file itself"
        )
    if missing := [kind for kind in FITTED if kind not in tables]:
        raise MseError(f"{folder} has no fitted {' or '.join(missing)} at age. {HOW_TO_FIT}")
    return found.assessment()


def _kind_by_name(path: Path) -> str | None:
    """`cod347cn.dat`, `ple-WEST.txt` and `stock.n.csv` all say what they are by how they end."""
    words = re.findall(r"[a-z]+", path.stem.lower())
    for ending in ("".join(words[-2:]), "".join(words[-1:])):
        for kind, (endings, _) in FILES.items():
            if ending in endings.split():
                return kind
    return None


class _Folder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.tables: Tables = {}
        self.files: dict[str, Path] = {}
        self.titles: dict[str, str] = {}
        self.surveys: list[Survey] = []
        self.notes: list[str] = []
        self.spawners = pd.Series(dtype=float)
        unnamed = []
        for path in sorted(each for each in folder.iterdir() if each.is_file()):
            if path.name.startswith((".", "~")):
                continue
            if path.suffix.lower() in TABLES:
                self.read_fitted(path)
            elif path.suffix.lower() in (".dat", ".txt", ""):
                file, kind = LowestoftFile.read(path), _kind_by_name(path)
                if kind in FITTED and file.code is None:
                    self.read_fitted(path)
                elif kind:
                    self.add(kind, file.table(), path, file.title)
                elif file.code is not None:
                    unnamed.append(file)
                elif file.has_surveys and file.lines[0][1][0].isdigit():
                    self.surveys += file.surveys()
                elif path.suffix.lower() == ".dat":
                    self.notes.append(f"Left out: {path.name}, which is in neither layout.")
        named = set(self.tables)
        for file in unnamed:  # SAM ignores the codes, so they are often wrong, and come second
            for kind in (k for k, (_, codes) in FILES.items() if file.code in codes):
                if kind not in named:
                    self.add(kind, file.table(), file.path, file.title)

    def add(self, kind: str, table: pd.DataFrame, path: Path, title: str = "") -> None:
        if kind in self.tables:
            raise MseError(
                f"{self.files[kind]} and {path.name} both give {kind.replace('_', ' ')}; keep "
                "one in the folder. Several fleets' files are not read: add up their catches"
            )
        self.tables[kind], self.files[kind], self.titles[kind] = table, path, title

    def read_fitted(self, path: Path) -> None:
        """A table of N or F that is named so, one with both side by side, or one of SSB."""
        if (kind := _kind_by_name(path)) in FITTED and not _header_has(path, SIDE_BY_SIDE):
            value = Column("value", aliases=(*FITTED[kind], "data"), steady=False)
            table = read_table(path, [YEAR_OR_ROW, AGE, value], key=["year", "age"])
            self.add(kind, table.pivot(index="year", columns="age", values="value"), path)
        elif _header_has(path, f"{SIDE_BY_SIDE}|ssb"):
            table = read_table(path, [YEAR_OR_ROW], others="keep").set_index("year")
            if "ssb" in table:
                self.spawners = table["ssb"]
            for kind, (letter, *_) in FITTED.items():
                found = (re.fullmatch(rf"{letter}[._]?(\d+)[.+_]?", column) for column in table)
                if ages := {each[0]: int(each[1]) for each in found if each}:
                    self.add(kind, table[list(ages)].rename(columns=ages).sort_index(axis=1), path)

    def scale(self, kinds: tuple[str, ...], usual: float, others: dict[str, float]) -> float:
        """The format's own unit, unless a title names another."""
        for kind in kinds:
            for word, scale in others.items():
                if re.search(rf"\b{word}\b", self.titles.get(kind, ""), re.IGNORECASE):
                    self.notes.append(f"{self.files[kind].name} says {word}, and is read so.")
                    return scale
        return usual

    def get(self, kind: str, years: range) -> pd.DataFrame:
        table, ages = self.tables[kind], self.tables["numbers"].columns
        if kind == "f" and list(table.columns) == list(ages[:-1]):
            raise MseError(f"{self.files[kind]} has no F for age {ages[-1]}; add its column")
        if list(table.columns) != list(ages):
            raise MseError(
                f"{self.files[kind]} has ages {table.columns[0]}-{table.columns[-1]}, but the "
                f"fitted numbers have {ages[0]}-{ages[-1]}. Give every file the fit's plus group"
            )
        if kind.endswith("weight"):
            table = table * self.scale((kind,), 1e-3, {"grams": 1e-6, "grammes": 1e-6})
        elif kind in ("numbers", "caught", "landed", "discarded"):
            table = table * self.scale((kind, "caught"), 1e3, {"millions": 1e6})
        column = "discard_share" if kind == "landed_share" else kind
        return checked(table, column, str(self.files[kind]), years)

    def assessment(self) -> Assessment:
        tables = self.tables
        weights = [kind for kind in ("overall_weight", "catch_weight") if kind in tables]
        if not weights:
            raise MseError(f"{self.folder} has no catch weights (cw.dat)")
        fitted = tables["numbers"].dropna().index.intersection(tables["f"].dropna().index)
        last = min(tables[kind].index.max() for kind in ("caught", *weights) if kind in tables)
        if fitted.empty or fitted.min() > last:
            raise MseError(f"{self.folder}: no year has fitted numbers, F and catches")
        years = range(int(fitted.min()), int(min(last, fitted.max())) + 1)
        self.notes += years_left_out(tables["numbers"], years)
        if years[-1] < last:
            self.notes.append(f"The catches go on to {last}, but the fit ends in {years[-1]}.")
        biology = {kind: self.get(kind, years) for kind in ("numbers", *BIOLOGY) if kind in tables}
        if absent := [kind for kind in BIOLOGY if kind not in tables]:
            biology |= dict.fromkeys(absent, biology["weight"] * 0)
            self.notes.append(f"No file gives {' or '.join(absent)}, so 0 is used.")
        fleet = {"f": self.get("f", years)} | self.fleet(weights, years)
        fleet = {column: table.loc[years] for column, table in fleet.items()}
        assessment = Assessment(
            "Lowestoft files",
            years,
            biology,
            {"fleet": fleet},
            pd.DataFrame(index=years),
            surveys=self.surveys,
        )
        if self.spawners.empty:
            self.notes.append("No table has an ssb column, so its SSB is our own sum of its files.")
        spawners = assessment.spawners() if self.spawners.empty else self.spawners
        assessment.reported["spawning_biomass"] = spawners
        counted = next((kind for kind in ("caught", "landed") if kind in tables), None)
        if counted and list(tables[counted].columns) == list(assessment.ages):
            numbers = tables[counted].where(tables[counted] >= 0)
            numbers = numbers * self.scale((counted,), 1e3, {"millions": 1e6})
            if counted == "caught" or "discard_share" not in fleet:
                whole = "overall_weight" in tables
                weight = self.get("overall_weight", years) if whole else dead_weight(fleet)
                assessment.reported["catch"] = (numbers * weight).sum(axis=1, skipna=False)
        read = ", ".join(f"{path.name} ({kind})" for kind, path in self.files.items())
        assessment.notes += [
            f"Read: {read.replace('overall_weight', 'weight of the whole catch')}.",
            "Numbers are read as thousands and weights as kilograms, as is the format's custom. "
            "The last age is read as a plus group.",
            *dict.fromkeys(self.notes),
        ]
        return assessment

    def fleet(self, weights: Sequence[str], years: range) -> Tables:
        tables = self.tables
        if "landed_share" in tables:
            share = 1 - self.get("landed_share", years)
        elif "discarded" in tables and ("caught" in tables or "landed" in tables):
            thrown = self.get("discarded", years)
            counted = "landed" if "landed" in tables else "caught"
            caught = self.get(counted, years) + (thrown if counted == "landed" else 0)
            share = ratio(thrown, caught).clip(upper=1)
        else:
            share = pd.DataFrame()
        if not (share > 0).any(axis=None):
            return {"catch_weight": self.get(weights[0], years)}
        if not {"catch_weight", "discard_weight"} <= set(tables):
            raise MseError(f"{self.folder} has discards, so it needs lw.dat and dw.dat too")
        return {"discard_share": share} | {
            kind: self.get(kind, years) for kind in ("catch_weight", "discard_weight")
        }


def _header_has(path: Path, pattern: str) -> bool:
    """Whether a text table starts with such a column name. The folder may hold any others."""
    if path.suffix.lower() not in (".csv", ".tsv", ".txt", ".dat"):
        return False
    return bool(re.search(rf"(?<![\w.])({pattern})\b", read_text(path)[:2000], re.IGNORECASE))
