"""An assessment from Stock Synthesis's Report.sso, which is in thousands of fish and kilograms.

Its sexes, growth patterns and platoons, together called morphs, are added up. That is exact if
they die at the same rates, whatever they weigh, because their shares of each age then never move.
"""

import re
from math import exp, isclose
from pathlib import Path

import numpy as np
import pandas as pd

from mse import MseError
from mse.notices import option
from operating_models.importing.assessment import (
    Assessment,
    AtAge,
    Recruitment,
    Survey,
    Tables,
    checked,
    ratio,
    refuse,
)
from operating_models.importing.morphs import KILOGRAM, THOUSAND, Morphs, baranov_f, total
from operating_models.importing.report_sso import ReportFile

PRINTED = 1e-4  # what rounding to six figures can add up to
OTHER_CURVES = {
    5: "hockey stick with a floor",
    6: "Beverton-Holt with a flat top",
    7: "survival-based",
    8: "Shepherd",
    9: "Ricker-power",
}


def read_stock_synthesis(
    text: str, path: Path, recent: int, pool_sexes: bool, own_curve: bool
) -> Assessment:
    try:
        return _Reader(ReportFile(text, path), recent, own_curve).assessment(pool_sexes)
    except MseError:
        raise
    except (LookupError, ValueError, TypeError) as error:
        raise MseError(
            f"{path} lacks a row or a column that it should have ({error}). It is damaged, or "
            "from a version of Stock Synthesis that we do not know"
        ) from error


class _Reader(Morphs):
    def __init__(self, report: ReportFile, recent: int, own_curve: bool) -> None:
        self.report, self.recent, self.own_curve = report, recent, own_curve
        self.notes: list[str] = []
        self.parameters = report.values("PARAMETERS")
        self.series = report.table("TIME_SERIES", "yr", "era", "spawnbio")
        refuse(report.path, self.unsupported())
        super().__init__(report, self.series)

    def unsupported(self) -> list[str]:
        report, found = self.report, []
        if (seasons := self.series["seas"].nunique()) > 1:
            found.append(f"Stock Synthesis's seasons, of which this model has {seasons}")
        elif not isclose(length := float(report.setting("Season_Durations") or 1), 1, abs_tol=1e-3):
            found.append(f"a time step of {length:g} years, in which seasons stand in for years")
        if (areas := self.series["area"].nunique()) > 1:
            found.append(f"{areas} areas")
        if "pope" in report.section("TIME_SERIES")[0].lower():
            found.append("catches taken by Pope's approximation (F_Method 1)")
        if any(name.startswith("Herm") for name in self.parameters):
            found.append("fish that change sex")
        if any(name.startswith("M2_pred") for name in self.parameters):
            found.append("predators that are modelled as fleets")
        remedy = f"{option('recruitment')} fits one of our curves to its recruits instead"
        if self.own_curve and (curve := self.curve()) not in (2, 3, 4):
            name = OTHER_CURVES.get(curve, "unknown")
            found.append(f"stock-recruit option {curve} ({name}). {remedy}")
        varying = [
            n for n in self.parameters if re.match(r"SR_(?!regime).*_(BLK|ENV|DEV|Trend)", n)
        ]
        varying += ["SR_regime"] if self.parameters.get("SR_regime") else []
        if self.own_curve and varying:
            found.append(f"a stock-recruit curve that changes over time ({varying[0]}). {remedy}")
        return found

    def curve(self) -> int:
        start = " ".join(self.report.section("SPAWN_RECRUIT")[:2])
        found = re.search(r"Function:\s+(\d+)|(\d+)\s+#\s+SR_Function", start)
        if found is None:
            raise MseError(f"{self.report.path}: SPAWN_RECRUIT does not name its function")
        return int(found[1] or found[2])

    def assessment(self, pool_sexes: bool) -> Assessment:
        report = self.report
        mortality = self.natural_mortality()
        catches = report.table("CATCH_AT_AGE", "fleet", "morph")
        killed = {
            int(fleet): self.in_the_past(self.by_morph(rows, "CATCH_AT_AGE"))
            for fleet, rows in catches[catches["yr"] <= self.years[-1]].groupby("fleet")
            if rows[self.ages].to_numpy().any()
        }
        if not killed:
            raise MseError(f"{report.path} has no catches, so there is no fishery to import")
        z = mortality + baranov_f(sum(killed.values()), self.numbers, mortality)
        refuse(report.path, self.unexplained_deaths(z) + self.unlike_morphs(z, pool_sexes))

        time = float(report.setting("spawntiming as frac. of year", "Spawn_timing_in_season") or 0)
        weight = self.by_morph(report.table("MEAN_BODY_WT", "morph", "yr"), "MEAN_BODY_WT")
        biology = {
            "numbers": total(self.numbers) * THOUSAND,
            "natural_mortality": self.pooled(mortality),
            "weight": self.pooled(weight) * KILOGRAM,
            "fecundity": self.fecundity(z, time) * KILOGRAM,
        }
        biology["m_before_spawning"] = biology["f_before_spawning"] = biology["weight"] * 0 + time
        future = {name: each.iloc[-1] for name, each in biology.items() if name != "numbers"}
        biology = {
            name: checked(each.loc[self.years], name, f"{report.path}: {name}", self.years)
            for name, each in biology.items()
        }
        totals = report.table("CATCH", "fleet", "dead_bio", "ret_bio").dropna(subset="yr")
        names = dict(zip(totals["fleet"], totals["fleet_name"], strict=True))
        dead = total(sum(killed.values())).loc[self.years]
        all_f = baranov_f(dead, biology["numbers"] / THOUSAND, biology["natural_mortality"])
        fleets, future_fleets = {}, {}
        for (fleet, numbers), share in zip(killed.items(), self.relative_f(killed), strict=True):
            name = names.get(fleet, f"fleet_{fleet}")
            future_fleets[name] = self.future_fleet(fleet, share)
            f = all_f * ratio(total(numbers).loc[self.years], dead)
            fleets[name] = {"f": f} | self.past_weights(fleet, numbers, future_fleets[name])
        ahead = self.series[self.series["era"] == "FORE"]
        return Assessment(
            f"Stock Synthesis {re.sub(r'^#V|[-;].*', '', report.lines[0].strip())}",
            self.years,
            biology,
            fleets,
            self.reported(),
            surveys=self.surveys(biology["weight"].iloc[-1] / KILOGRAM),
            recruitment=self.recruitment() if self.own_curve else None,
            future_biology=future,
            future_fleets=future_fleets,
            forecast_catches=ahead[[f"dead(b):_{fleet}" for fleet in killed]].set_axis(
                list(fleets), axis=1
            ),
            reference_points=self.reference_points(),
            notes=list(dict.fromkeys(self.notes)),
        )

    def unexplained_deaths(self, z: pd.DataFrame) -> list[str]:
        """Older versions print only the last year's M, so one that varies shows only in this."""
        expected = (self.numbers * np.exp(-z)).groupby("morph").shift().shift(axis=1).iloc[:, :-1]
        gap = ratio(expected, self.numbers.iloc[:, :-1]).where(self.numbers > 1e-20) - 1
        worst = gap.abs().max(axis=1).groupby("yr").max().loc[self.years]
        if not worst.max() > 10 * PRINTED:
            return []
        return [
            f"numbers that do not follow from the printed M and catches (out by {worst.max():.1%} "
            f"in {worst.idxmax()}). If M varies by year, a later Stock Synthesis prints it whole"
        ]

    def unlike_morphs(self, z: pd.DataFrame, allowed: bool) -> list[str]:
        present = z.where(self.numbers > 0).groupby("yr")
        gap = float((present.max() - present.min()).max(axis=None))
        if not gap > PRINTED:
            return []
        kinds = {"sex": "sexes", "bio_pattern": "growth patterns", "platoon": "platoons"}
        several = [kinds[k] for k in kinds if k in self.morphs and self.morphs[k].nunique() > 1]
        what = (
            f"{' and '.join(several) or 'settlements'} that die at different rates "
            f"(by up to {gap:.2g} a year)"
        )
        if allowed:
            self.notes.append(
                f"Approximation: {what} are pooled. The future keeps their shares of each age in "
                f"{self.span[-1]}, whatever the fishing."
            )
            return []
        return [f"{what}. {option('pool_sexes', True)} averages them, and shows the error"]

    def fecundity(self, z: pd.DataFrame, time: float) -> pd.DataFrame:
        """For each fish of either sex."""
        output = self.by_morph(self.factor("Fecund"), "Fecund in AGE_SELEX")
        if not output.any(axis=None):
            raise MseError(
                f"{self.report.path} prints every fecundity as 0, as some versions do when it "
                "comes from wtatage.ss. Run the model with a later Stock Synthesis"
            )
        if 0 in self.ages and output.loc[(slice(None), self.years), 0].any():
            self.notes.append(
                "Its fish of age 0 have a fecundity. They do not exist until after spawning, so we "
                "leave them out; Stock Synthesis counts them in some years."
            )
        output.loc[:, output.columns == 0] = 0.0
        alive = self.numbers * np.exp(-z * time)
        first = total(output * alive).iloc[0].sum()
        female = self.parameters.get("FracFemale_GP_1", 1.0)
        if isclose(first * female, self.series["spawnbio"][self.years.start], rel_tol=PRINTED):
            output *= female  # one sex, with the option that counts only its females
        pooled, year = self.pooled(output, alive), self.years.stop
        own, earlier = (pooled.iloc[row] @ total(alive).iloc[-1] for row in (-1, -2))
        theirs = self.series["spawnbio"].get(year, own)
        if abs(own - theirs) > max(abs(earlier - theirs), 10 * PRINTED * theirs):
            pooled.iloc[-1] = pooled.iloc[-2]
            self.notes.append(
                f"The fecundity that it prints for {year} does not give its SSB, as happens with "
                f"wtatage.ss in some versions. The future has that of {year - 1}."
            )
        eggs = [value for name, value in self.parameters.items() if re.match("Eggs.*_Fem", name)]
        if (self.report.setting("Fecundity") or "1") != "1" or eggs[:2] not in ([1, 0], []):
            self.notes.append(
                "Its spawning output is not a weight. Every spawning biomass that we show is in "
                "its unit, though labelled tonnes."
            )
        return pooled

    def relative_f(self, fleets: dict[int, pd.DataFrame]) -> np.ndarray:
        """Each fleet's share of F in the benchmarks, or if they are not printed, of recent F."""
        f = np.zeros(len(fleets))
        for row, fleet in enumerate(fleets):
            full, shape = (
                rows.loc[rows["yr"] == self.years.start - 3, self.ages].to_numpy().sum()
                for rows in (self.factor("F", fleet), self.factor("Asel2", fleet))
            )
            f[row] = full / shape if shape > 0 else 0.0
        if not f.sum() > 0:
            recent = self.series.loc[self.years[-self.recent :]]
            f = recent[[f"f:_{fleet}" for fleet in fleets]].mean().to_numpy()
        f = np.maximum(f, 1e-9)  # an idle fleet keeps its selectivity, in case it is given a TAC
        return f / f.sum()

    def future_fleet(self, fleet: int, share: float) -> AtAge:
        """The forecast's selectivity of the fish that die, and the weights that go with it."""
        dead, dead_kg, landed, landed_kg = (
            self.pooled(self.by_morph(self.factor(name, fleet).assign(yr=self.span[0]), name))
            .iloc[-1]
            .clip(lower=0)
            for name in ("dead_nums", "dead*wt", "sel*ret_nums", "sel*ret*wt")
        )
        future = {"selectivity": share * dead, "catch_weight": ratio(landed_kg, landed) * KILOGRAM}
        thrown = (dead - landed).where(dead - landed > 1e-5 * dead, 0.0)
        if thrown.any():
            future["discard_share"] = ratio(thrown, dead)
            future["discard_weight"] = ratio(dead_kg - landed_kg, thrown).clip(lower=0) * KILOGRAM
        return future

    def past_weights(self, fleet: int, dead: pd.DataFrame, future: AtAge) -> Tables:
        selected = self.by_morph(self.factor("bodywt", fleet), "bodywt in AGE_SELEX")
        weight = self.pooled(selected, dead).loc[self.years] * KILOGRAM
        past = self.series.loc[self.years]
        landings = past[f"retain(b):_{fleet}"]
        discards = (past[f"dead(b):_{fleet}"] - landings).clip(lower=0)
        if not (discards > 0).any():
            return {"catch_weight": weight}
        if self.report.heading("DISCARD_AT_AGE") is None:
            self.notes.append(
                "This version prints no past discards at age. Its yearly totals are spread evenly "
                "over the ages, which changes no numbers of fish. The future has its own retention."
            )
            share = (weight * 0).add(ratio(discards, discards + landings), axis=0)
            return {"discard_share": share, "catch_weight": weight, "discard_weight": weight}
        rows = self.report.table("DISCARD_AT_AGE", "fleet", "type")
        rows = rows[(rows["fleet"] == fleet) & (rows["type"] == "ret")]
        dead = total(dead).loc[self.years] * THOUSAND
        landed = total(self.by_morph(rows, "DISCARD_AT_AGE")).loc[self.years] * THOUSAND
        thrown = (dead - landed).clip(lower=0)
        self.notes.append(
            "The report gives no past weights at age of landings and discards. They are scaled "
            "to its yearly totals, so our agreement with those is no evidence."
        )
        tables = {"discard_share": ratio(thrown, dead)}
        parts = (("catch_weight", landed, landings), ("discard_weight", thrown, discards))
        for column, numbers, tonnes in parts:
            shape = weight.copy()
            if column in future:
                shape = shape.mask(shape * 0 + future[column] > 0, future[column], axis=1)
            scale = (tonnes / (shape * numbers).sum(axis=1)).replace(np.inf, np.nan).fillna(1.0)
            tables[column] = shape.mul(scale, axis=0)
        return tables

    def recruitment(self) -> Recruitment:
        values = self.parameters
        r0 = self.unfished_recruits
        s0 = float(self.series.loc[self.series["era"] == "VIRG", "spawnbio"].iloc[0])
        try:
            if self.curve() == 2:
                beta = next(values[name] for name in values if name.startswith("SR_Ricker"))
                curve, a, b = "ricker", r0 / s0 * exp(beta), beta / s0
            else:
                h = values["SR_BH_steep"] if self.curve() == 3 else 1.0
                curve, a, b = "beverton-holt", 4 * h * r0 / (5 * h - 1), s0 * (1 - h) / (5 * h - 1)
            sd = values["SR_sigmaR"]
        except (KeyError, StopIteration):
            raise MseError(
                f"{self.report.path}: PARAMETERS lacks the stock-recruit curve"
            ) from None
        if regimes := [name for name in values if name.startswith("SR_regime_")]:
            self.notes.append(
                f"Its recruitment has regimes ({regimes[0]}). The past has its recruits, but the "
                "future has only the base curve."
            )
        return Recruitment(curve, a, b, sd, values.get("SR_autocorr", 0.0), "the assessment's own")

    def reported(self) -> pd.DataFrame:
        series = self.series[self.series["era"].isin(["TIME", "FORE"])]
        catch, landings = (series.filter(like=f"{k}(b):").sum(axis=1) for k in ("dead", "retain"))
        reported = pd.DataFrame({"spawning_biomass": series["spawnbio"], "catch": catch})
        if (catch > landings).any():
            reported["discards"] = catch - landings
        return reported.set_axis(reported.index.astype(int))

    def reference_points(self) -> dict[str, float]:
        values = self.report.values("DERIVED_QUANTITIES")
        basis = next((line for line in self.report.lines if line.startswith("MSY_basis")), "")
        if "set_" in basis or "MEY" in basis:
            self.notes.append(f"Its MSY is a proxy ({basis.strip()}); ours is the highest yield.")
        labels = {"Dead_Catch_MSY": "msy", "TotYield_MSY": "msy", "SSB_MSY": "spawning_biomass_msy"}
        return {name: values[label] for label, name in labels.items() if values.get(label, 0) > 0}

    def surveys(self, stock_weight: pd.Series) -> list[Survey]:
        if self.report.heading("INDEX_2") is None or len(self.report.section("INDEX_2")) < 3:
            return []
        table = self.report.table("INDEX_2", "fleet", "obs", "time", "use")
        kinds = self.report.table("INDEX_1", "fleet", "num=0/bio=1").dropna(subset="fleet")
        surveys = []
        for kind in kinds.drop_duplicates("fleet").to_dict("records"):
            fleet, unit = kind["fleet"], kind["num=0/bio=1"]
            rows = table[(table["fleet"] == fleet) & (table["use"] > 0)]
            if rows.empty:
                continue
            name = rows["fleet_name"].iloc[0]
            if unit not in (0, 1) or kind["err_type"] < 0:
                self.notes.append(f"Left out: {name}, not a lognormal index of numbers or biomass.")
                continue
            if self.factor("Asel2", fleet).empty:
                self.notes.append(f"Left out: {name}, whose selectivity at age is not printed.")
                continue
            seen = self.by_morph(self.factor("Asel2", fleet), "Asel2 in AGE_SELEX")
            if unit == 1:
                seen *= self.by_morph(self.factor("bodywt", fleet), "bodywt in AGE_SELEX")
            shape = self.pooled(seen).loc[self.years[-1]]
            surveys.append(
                Survey(
                    name,
                    float((rows["time"] - rows["yr"]).iloc[-1]),
                    rows.groupby(rows["yr"].astype(int))["obs"].last(),
                    "biomass" if unit == 1 else "numbers",
                    ratio(shape, stock_weight) if unit == 1 else shape,
                )
            )
        return surveys
