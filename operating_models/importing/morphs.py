"""The tables at age in Report.sso, which have a row for each morph and year.

A morph is Stock Synthesis's word for one sex of one growth pattern and platoon.
"""

import numpy as np
import pandas as pd

from mse import MseError
from operating_models.importing.assessment import ratio
from operating_models.importing.report_sso import ReportFile

THOUSAND, KILOGRAM = 1e3, 1e-3


class Morphs:
    """`years` are those with data, and `span` goes on to the first year of the forecast."""

    def __init__(self, report: ReportFile, series: pd.DataFrame) -> None:
        self.report = report
        self.series = series.set_index("yr")
        past = self.series.index[self.series["era"] == "TIME"]
        self.years = range(int(past.min()), int(past.max()) + 1)
        self.span = range(self.years.start, self.years.stop + 1)

        table = report.table("NUMBERS_AT_AGE", "morph", "beg/mid")
        table = table[table["beg/mid"] == "B"]
        every_age = [column for column in table if isinstance(column, int)]
        unfished = table.loc[table["era"] == "VIRG", every_age].sum()
        self.ages = every_age[int(np.argmax(unfished > 0)) :]
        self.unfished_recruits = unfished[self.ages[0]] * THOUSAND
        self.morphs = table.drop_duplicates("morph").set_index("morph")
        self.at_age = report.table("AGE_SELEX", "factor", "morph")
        self.numbers = self.by_morph(table, "NUMBERS_AT_AGE")

    def by_morph(self, rows: pd.DataFrame, name: str) -> pd.DataFrame:
        """A year that is not printed is like the one before."""
        wanted = pd.MultiIndex.from_product([self.morphs.index, self.span], names=["morph", "yr"])
        rows = rows.drop_duplicates(["morph", "yr"]).set_index(["morph", "yr"])[self.ages]
        if rows.isna().any(axis=None):
            raise MseError(f"{self.report.path}: {name} holds something that is not a number")
        rows = rows.reindex(wanted).groupby("morph").ffill()
        if rows.isna().all(axis=None):
            raise MseError(f"{self.report.path} lacks {name} for {self.years.start}")
        return rows.fillna(0.0).astype(float)

    def factor(self, name: str, fleet: int | None = None) -> pd.DataFrame:
        rows = self.at_age[self.at_age["factor"] == name]
        return rows if fleet is None else rows[rows["fleet"] == fleet]

    def pooled(self, values: pd.DataFrame, weights: pd.DataFrame | None = None) -> pd.DataFrame:
        """The mean over morphs, by default for each fish alive. With no fish, the plain mean."""
        weights = self.numbers if weights is None else weights
        mean = total(values * weights) / total(weights)
        return mean.fillna(values.groupby("yr").mean())

    def natural_mortality(self) -> pd.DataFrame:
        table = self.report.table("Natural_Mortality", "sex", "seas")
        if "yr" not in table:
            keys = ["bio_pattern", "sex"]
            table = self.morphs[keys].reset_index().merge(table, on=keys).assign(yr=self.span[0])
        return self.by_morph(table, "Natural_Mortality")

    def in_the_past(self, values: pd.DataFrame) -> pd.DataFrame:
        return values.mul(values.index.get_level_values("yr") < self.years.stop, axis=0)


def total(values: pd.DataFrame) -> pd.DataFrame:
    return values.groupby("yr").sum()


def baranov_f(catch: pd.DataFrame, numbers: pd.DataFrame, m: pd.DataFrame) -> pd.DataFrame:
    """The F at which F / Z (1 - exp(-Z)) of the numbers are caught, by bisection on its log."""
    share, natural = ratio(catch, numbers).to_numpy(), m.to_numpy()
    low, high = share.copy(), np.where(share > 0, 50.0, 0.0)
    for _ in range(60):
        f = np.sqrt(low * high)
        z = np.maximum(f + natural, 1e-300)
        over = f / z * -np.expm1(-z) > share
        low, high = np.where(over, low, f), np.where(over, f, high)
    return pd.DataFrame(low, numbers.index, numbers.columns)
