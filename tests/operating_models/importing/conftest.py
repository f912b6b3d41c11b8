"""Small assessments in each format, from a plain simulation that shares no code with the stock."""

import gzip
import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

EXAMPLE = Path(__file__).parents[3] / "examples" / "assessment"

M = np.array([0.5, 0.3, 0.2, 0.2])
WEIGHT = np.array([[0.05, 0.4, 1.0, 1.6], [0.05, 0.3, 0.7, 1.0]])  # females, males
FECUNDITY = np.array([[0, 0.1, 0.9, 1.6], [0, 0, 0, 0]])
SELECTIVITY = np.array([[0.1, 0.6, 0.9, 0.9], [0, 0.1, 0.5, 1.0]])  # of each fleet
RETAINED = np.array([[0.2, 0.8, 1, 1], [1, 1, 1, 1]])
R0, STEEPNESS = 1000, 0.75


def row(*cells):
    return " ".join(f"{x:.9g}" if isinstance(x, float) else str(x) for x in cells)


def equilibrium(f, male_m):
    """Numbers per recruit by sex and age, and spawners and dead catch per recruit."""
    z = np.array([M, M + male_m]) + f
    alive = 0.5 * np.exp(z - z.cumsum(axis=1))
    alive[:, -1] /= 1 - np.exp(-z[:, -1])
    return alive, (alive * FECUNDITY).sum(), (alive * f / z * (1 - np.exp(-z)) * 1.1 * WEIGHT).sum()


def report_sso(fleets=1, male_m=0.0):
    """Stock Synthesis's layout: 2001-2008, and a forecast to 2011."""
    n, per_recruit, _ = equilibrium(0, male_m)
    n, s0, m = R0 * n, R0 * per_recruit, np.array([M, M + male_m])
    a, b = 4 * STEEPNESS * R0 / (5 * STEEPNESS - 1), s0 * (1 - STEEPNESS) / (5 * STEEPNESS - 1)
    ages, shares = "0 1 2 3", np.array([1.0, 0.5])[:fleets]
    series = [row(1, 1999, "VIRG", 1, s0, *[0] * 3 * fleets)]
    numbers = [row(1, 1, sex + 1, sex + 1, 1999, "B", "VIRG", *n[sex]) for sex in (0, 1)]
    caught, kept, totals, index = [], [], [], []
    for year in range(2001, 2012):
        era, ssb = "TIME" if year < 2009 else "FORE", (n * FECUNDITY).sum()
        n[:, 0] = a * ssb / (b + ssb) / 2 * (np.exp(np.sin(year)) if era == "TIME" else 1)
        apical = shares * (0.1 + 0.05 * (year % 7))
        f = apical[:, None] * SELECTIVITY[:fleets]
        z, by_fleet = m + f.sum(axis=0), []
        for k in range(fleets):
            dead = n * f[k] / z * (1 - np.exp(-z))
            tonnes = [(x * 1.1 * WEIGHT).sum() for x in (dead, dead * RETAINED[k])]
            by_fleet += [*tonnes, apical[k]]
            totals.append(row(k + 1, ["Trawl-North", "2ndLine"][k], year, *tonnes))
            for sex in (0, 1):
                caught.append(row(k + 1, "dead", sex + 1, year, era, *dead[sex]))
                kept.append(row(k + 1, "ret", sex + 1, year, era, *dead[sex] * RETAINED[k]))
        series.append(row(1, year, era, 1, ssb, *by_fleet))
        numbers += [row(1, 1, sex + 1, sex + 1, year, "B", era, *n[sex]) for sex in (0, 1)]
        if era == "TIME" and year % 2 == 0:
            seen = (n * np.exp(-z / 2) * SELECTIVITY[0] * 1.1 * WEIGHT).sum()
            index.append(row(9, "Acoustic", year, year + 0.5, 2 * seen, 1))
        alive = n * np.exp(-z)
        n = np.c_[[0, 0], alive[:, :-1]]
        n[:, -1] += alive[:, -1]

    def loss(level):
        _, spawners, catch = equilibrium(level * shares @ SELECTIVITY[:fleets], male_m)
        return -catch * (a - b / spawners)

    selex = [row("Fecund", "NA", 2001, 1, *FECUNDITY[0])]
    for fleet, k in [*((k + 1, k) for k in range(fleets)), (9, 0)]:
        for sex in (0, 1):
            s, w, r = SELECTIVITY[k], 1.1 * WEIGHT[sex], RETAINED[k]
            selex += [
                row("Asel2", fleet, 2001, sex + 1, *s),
                row("bodywt", fleet, 2001, sex + 1, *w),
            ]
            forecast = {
                "dead_nums": s,
                "dead*wt": s * w,
                "sel*ret_nums": s * r,
                "sel*ret*wt": s * r * w,
            }
            selex += [row(name, fleet, 2009, sex + 1, *x) for name, x in forecast.items()]
    columns = " ".join(f"dead(B):_{k} retain(B):_{k} F:_{k}" for k in range(1, fleets + 1))
    sections = [
        ["#V3.30.22.00;_safe"],
        ["DEFINITIONS report:1", "Season_Durations:  1", "spawntiming as frac. of year: 0"],
        ["PARAMETERS report:5", f"1 SR_BH_steep {STEEPNESS} _", "2 SR_sigmaR 0.5 _"],
        ["DERIVED_QUANTITIES", row("Dead_Catch_MSY", -minimize_scalar(loss, bounds=(0, 2)).fun)],
        ["CATCH report:15", "Fleet Fleet_Name Yr dead_bio ret_bio", *totals],
        ["TIME_SERIES report:16 Continuous_F", f"Area Yr Era Seas SpawnBio {columns}", *series],
        ["SPAWN_RECRUIT report:19", "3 # SR_Function"],
        ["INDEX_2 report:22", "Fleet Fleet_name Yr Time Obs Use", *index],
        ["INDEX_1 report:21", "Fleet Num=0/Bio=1 Err_type", "9 1 0"],
        ["AGE_SELEX report:32", f"Factor Fleet Yr Morph {ages}", *selex],
        ["NUMBERS_AT_AGE", f"Area Bio_Pattern Sex Morph Yr Beg/Mid Era {ages}", *numbers],
        ["CATCH_AT_AGE report:40", f"Fleet Type Morph Yr Era {ages}", *caught],
        ["DISCARD_AT_AGE report:41", f"Fleet Type Morph Yr Era {ages}", *kept],
        ["Natural_Mortality", f"Bio_Pattern Sex Seas {ages}"]
        + [row(1, sex + 1, 1, *m[sex]) for sex in (0, 1)],
        ["MEAN_BODY_WT(Begin)", f"Morph Yr {ages}"]
        + [row(sex + 1, 2001, *WEIGHT[sex]) for sex in (0, 1)],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections) + "\n\n"


@pytest.fixture
def write_report(tmp_path):
    def write(changes=(), **model):
        text = report_sso(**model)
        for old, new in dict(changes).items():
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "Report.sso").write_text(text)
        return tmp_path / "Report.sso"

    return write


def _ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def _text(text):
    return _ints(0x40009, len(text)) + text.encode()


def _tagged(pairs):
    """R's serialisation of a pairlist, whose values are already bytes."""
    return b"".join(_ints(0x402, 1) + _text(k) + v for k, v in pairs.items()) + _ints(254)


def r_vector(values, **attributes):
    """Texts, numbers, or a list of objects that are already bytes."""
    kind, item = {str: (16, _text), bytes: (19, bytes)}.get(
        type(values[0]), (14, struct.Struct(">d").pack)
    )
    body = _ints(kind | 0x200 * bool(attributes), len(values)) + b"".join(map(item, values))
    return body + (_tagged(attributes) if attributes else b"")


def r_quant(values, unit, ages, copies):
    """`values` are years by ages."""
    years = [str(2001 + each) for each in range(len(values))]
    others = [[str(each) for each in range(count)] for count in copies]
    names = r_vector([r_vector(each) for each in (ages, years, *others)])
    dim = r_vector([len(ages), len(years), *copies])
    flat = np.tile(np.ravel(values), np.prod(copies)).astype(float)
    return r_vector(list(flat), dim=dim, dimnames=names, units=r_vector([unit]))


def r_object(kind, limits, **slots):
    slots["range"] = r_vector(list(limits.values()), names=r_vector(list(limits)))
    return _ints(25 | 0x300 | 16 << 12) + _tagged(slots | {"class": r_vector([kind])})


@pytest.fixture
def write_flr(tmp_path):
    """Six years of an FLStock of ages 1-3, with discards and spawning part-way through the year."""

    def write(name="stock.rds", stocks=("stock",), units=(), copies=(1, 1, 1, 1), **changes):
        grid = np.ones((6, 3))
        n = grid * [900, 400, 300] * np.array([1, 1.3, 0.8, 1.1, 0.6, 0.9])[:, None]
        f, m = grid * [0.1, 0.3, 0.4], grid * 0.2
        caught = n * f / (f + m) * (1 - np.exp(-f - m))
        slots = {"stock.n": n, "harvest": f, "m": m, "mat": grid * [0, 0.5, 1]}
        slots |= {"m.spwn": grid * 0.25, "harvest.spwn": grid * 0.1, "stock.wt": grid * [1, 2, 3]}
        slots |= {"catch.n": caught, "catch.wt": grid * [1.1, 2.2, 3.3]}
        slots |= {"landings.n": caught * [0.5, 1, 1], "landings.wt": grid * [1.4, 2.2, 3.3]}
        slots |= {"discards.n": caught * [0.5, 0, 0], "discards.wt": grid * [0.8, np.nan, np.nan]}
        slots |= dict.fromkeys(("catch", "landings", "discards"), grid * np.nan)
        for slot, change in changes.items():
            slots[slot.replace("_", ".")] = change(slots[slot.replace("_", ".")].copy())
        unit = {slot: "1000" if ".n" in slot else "kg" if ".wt" in slot else "f" for slot in slots}
        unit |= dict(units)
        ages = ["1", "2", "3"]
        quants = {slot: r_quant(slots[slot], unit[slot], ages, copies) for slot in slots}
        stock = r_object("FLStock", {"plusgroup": 3, "minfbar": 2, "maxfbar": 3}, **quants)
        seen = r_quant(n * np.exp(-(f + m) / 2) * [0.01, 0.02, 0.02], "NA", ages, (1, 1, 1, 1))
        index = r_object("FLIndex", {"startf": 0.4, "endf": 0.6}, index=seen)
        head = b"X\n" + _ints(2, 0x40201, 0x20300)
        saved = b"RDX2\n" + head + _tagged(dict.fromkeys(stocks, stock) | {"beam": index})
        (tmp_path / name).write_bytes(gzip.compress(head + stock if ".rds" in name else saved))
        return tmp_path / name

    return write


@pytest.fixture
def lowestoft(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "files")
