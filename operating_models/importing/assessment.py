"""A stock assessment as every reader hands it on: in fish, tonnes and the stock's own names."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mse import MseError

# For each of the stock's columns, a frame with a row for each year and a column for each age.
Tables = dict[str, pd.DataFrame]
# For each of the stock's columns, a value for each age.
AtAge = dict[str, pd.Series]

SHARES = ("maturity", "m_before_spawning", "f_before_spawning", "discard_share")


@dataclass(frozen=True)
class Survey:
    """`observed` is by year, or by year and age. An index of all ages needs its `selectivity`."""

    name: str
    time: float
    observed: pd.Series | pd.DataFrame
    measure: str = "biomass"
    selectivity: pd.Series | None = None


@dataclass(frozen=True)
class Recruitment:
    """A curve in FLR's terms, and the sd and autocorrelation of its log residuals."""

    curve: str
    a: float
    b: float
    sd: float
    correlation: float
    source: str


@dataclass
class Assessment:
    """`years` are those with catches. The biology and numbers may go on for one year more.

    `reported` holds the assessment's own results by year, under the names of our series, and any
    years of its forecast. What is None or empty has to be worked out from the past.
    """

    source: str
    years: range
    biology: Tables
    fleets: dict[str, Tables]
    reported: pd.DataFrame
    plus_group: bool = True
    mean_f_ages: tuple[int, int] | None = None
    surveys: list[Survey] = field(default_factory=list)
    recruitment: Recruitment | None = None
    future_biology: AtAge = field(default_factory=dict)
    future_fleets: dict[str, AtAge] = field(default_factory=dict)
    forecast_catches: pd.DataFrame = field(default_factory=pd.DataFrame)
    reference_points: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def ages(self) -> pd.Index:
        return self.biology["numbers"].columns

    def total_f(self) -> pd.DataFrame:
        return sum(fleet["f"] for fleet in self.fleets.values())

    def alive(self, m_share: float | pd.DataFrame, f_share: float | pd.DataFrame) -> pd.DataFrame:
        """Numbers at age once these shares of the year's M and F have acted."""
        dying = self.biology["natural_mortality"] * m_share + self.total_f() * f_share
        return (self.biology["numbers"] * np.exp(-dying)).loc[self.years]

    def spawning_per_fish(self) -> pd.DataFrame:
        biology = self.biology
        if "fecundity" in biology:
            return biology["fecundity"]
        return biology["weight"] * biology["maturity"]

    def spawners(self) -> pd.Series:
        alive = self.alive(self.biology["m_before_spawning"], self.biology["f_before_spawning"])
        return (alive * self.spawning_per_fish()).loc[self.years].sum(axis=1)

    def catches(self) -> pd.DataFrame:
        """Tonnes killed by each fleet in each year, by Baranov's equation."""
        z = self.biology["natural_mortality"] + self.total_f()
        exposed = self.biology["numbers"] * -np.expm1(-z) / z
        killed = {
            name: exposed * each["f"] * dead_weight(each) for name, each in self.fleets.items()
        }
        return pd.DataFrame(
            {name: each.loc[self.years].sum(axis=1) for name, each in killed.items()}
        )


def dead_weight(fleet: Tables) -> pd.DataFrame:
    """The mean weight of the fish that a fleet kills, landed or not."""
    if "discard_share" not in fleet:
        return fleet["catch_weight"]
    share = fleet["discard_share"]
    return (1 - share) * fleet["catch_weight"] + share * fleet["discard_weight"]


def ratio(above: pd.DataFrame, below: pd.DataFrame) -> pd.DataFrame:
    """0 where there is nothing to divide among."""
    return (above / below).where(below != 0, 0.0)


def refuse(source: object, features: list[str]) -> None:
    """Name everything at once, so that nobody mends one thing only to be told of the next."""
    if features:
        listed = "".join(f"\n  - {feature}" for feature in features)
        raise MseError(f"{source} cannot be imported, because we cannot represent:{listed}")


def years_left_out(numbers: pd.DataFrame, years: range) -> list[str]:
    """A note of any years that have numbers, but are neither in `years` nor just after them."""
    given = numbers.index[(numbers > 0).any(axis=1)]
    lost = [str(year) for year in given if not years.start <= year <= years.stop]
    if not lost:
        return []
    return [f"Left out: {', '.join(lost)}, for want of a catch, or of numbers or F at some age."]


def checked(table: pd.DataFrame, column: str, place: str, years: range) -> pd.DataFrame:
    """The `years` of a table, which must all be there and in range, and the next if it is whole."""
    table = table.reindex(range(years.start, years.stop + 1))
    no_recruits = column == "numbers" and table.iat[-1, 0] == 0  # how a VPA lists its survivors
    if table.iloc[-1].isna().any() or no_recruits:
        table = table.iloc[:-1]
    high = 1 + 1e-9 if column in SHARES else np.finfo(float).max
    for row, age in np.argwhere(~((table >= 0) & (table <= high)).to_numpy())[:1]:
        value, where = table.iat[row, age], f"{table.index[row]} at age {table.columns[age]}"
        if np.isnan(value):
            raise MseError(f"{place} has no value for {where}; every year and age needs one")
        allowed = "from 0 to 1" if column in SHARES else "0 or more"
        raise MseError(f"{place} is {value:g} in {where}, but must be {allowed}")
    return table.clip(upper=1) if column in SHARES else table
