"""How long the experiment must run (Robinson, Butterworth and Furman 2014, Appendix B).

Future responses come from the fit with random year effects, with catches resampled from each
island's own. They are appended to the real data, and refitted with fixed year effects as in the
paper, or with random ones as it proposes. As in eq. B.1, the unit of catch is each island's mean
over the years in which it was open.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import copysign, isfinite
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from mse import MseError, suggest
from mse.running import Pool
from mse.streams import fill_normal, fill_uniform
from trials.closures.refits import (
    Array,
    mean_products,
    significant,
    t_statistics,
    year_products,
    z_statistics,
)
from trials.closures.regression import Fit
from trials.closures.schedules import open_years

SMALLEST_EFFECT = 0.1
"""Worth about 1% a year of colony growth (eq. B.9). A smaller estimate is raised to it."""

ESTIMATORS = ("fixed", "random")
LEVEL = 0.05
REPLICATES = 950
HORIZON = 20
LONGEST = 200
BLOCK, TASK = 250, 20_000


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that is needed to simulate the years to come. Arrays are by island.

    `series` is the column of the series that each island carries on, `fishing` the values that
    its open years are drawn from, and `typical` its past response at the past `mean_fishing`.
    Fishing and `effects` are in units of the open years' mean, which is `unit` times the fit's.
    """

    islands: tuple[str, ...]
    years: range
    is_open: Array
    series: NDArray[np.int64]
    fishing: tuple[Array, ...]
    typical: Array
    mean_fishing: Array
    effects: Array
    unit: Array
    residual_sd: float
    year_sd: float
    year_effect: str
    past_products: Array
    past_contrasts: int
    past_means: Mapping[int, tuple[Array, int]]
    seed: int

    def without_effect(self) -> "Experiment":
        return replace(self, effects=np.zeros_like(self.effects))

    def undetermined(self) -> NDArray[np.bool_]:
        """For each island, whether even the longest horizon leaves lambda without a test."""
        return np.asarray(np.all(np.isnan(self.test(range(10))[0][:, -1]), axis=1))

    def future(self, replicates: range) -> tuple[Array, Array]:
        """Fishing and response (eq. B.2), each with shape (islands, years, replicates)."""
        fishing, response = np.empty((2, len(self.islands), len(self.years), len(replicates)))
        year_effects = np.empty(fishing.shape[1:])
        fill_normal(year_effects, self.seed, "year effect", replicates, self.years)
        for row, island in enumerate(self.islands):
            fill_uniform(fishing[row], self.seed, f"{island}.catch", replicates, self.years)
            fill_normal(response[row], self.seed, f"{island}.residual", replicates, self.years)
            drawn = self.fishing[row][(fishing[row] * len(self.fishing[row])).astype(np.int64)]
            fishing[row] = drawn * self.is_open[row, :, None]
            effect = self.effects[row] * (fishing[row] - self.mean_fishing[row])
            response[row] = self.typical[row] + effect + self.residual_sd * response[row]
        return fishing, response + self.year_sd * year_effects

    def detects(self, replicates: range) -> NDArray[np.bool_]:
        """Whether lambda is significant, by (island, horizon, replicate)."""
        statistics, freedom = self.test(replicates)
        if self.year_effect == "random":
            return np.abs(statistics) > ndtri(1 - LEVEL / 2)
        return significant(statistics, freedom, LEVEL)

    def test(self, replicates: range) -> tuple[Array, NDArray[np.int64]]:
        """t or z by (island, horizon, replicate), and t's freedom by (horizon, replicate)."""
        fishing, response = self.future(replicates)
        count, size = len(self.islands), len(self.past_products)
        variables = np.zeros((count, size, *fishing.shape[1:]))
        for row in range(count):
            variables[row, self.series[row]] = 1
            variables[row, size - count - 1 + row] = fishing[row]
        variables[:, -1] = response
        products = np.cumsum(year_products(variables), axis=2) + self.past_products[..., None, None]
        contrasts = self.past_contrasts + (count - 1) * np.arange(1, len(self.years) + 1)
        statistics, freedom = t_statistics(products, contrasts[:, None], count)
        if self.year_effect == "random":
            between: dict[int, tuple[Any, Any]] = {
                size: (means[..., None, None], years)
                for size, (means, years) in self.past_means.items()
            }
            means, years = between.get(count, (0.0, 0))
            between[count] = (
                means + np.cumsum(mean_products(variables), axis=2),
                years + np.arange(1, len(self.years) + 1)[:, None],
            )
            statistics = z_statistics(products, between, count)
        return statistics, freedom


def experiment(
    fit: Fit,
    schedule: str = "open",
    horizon: int = HORIZON,
    *,
    effect: float | None = None,
    residual_sd: float | None = None,
    future_only: bool = False,
    seed: int = 1,
    year_effect: str = "fixed",
) -> Experiment:
    """Carry on the data of `fit`. `effect` and `residual_sd` replace its estimates.

    `year_effect` is that of the tests, "fixed" or "random".
    Whatever the effect, each island keeps its fitted response at its past mean catch.
    """
    rows, islands = fit.design.rows, fit.design.islands
    if year_effect not in ESTIMATORS:
        raise MseError(f"--year-effect cannot be {year_effect}; {suggest(year_effect, ESTIMATORS)}")
    _check(fit, horizon, effect, residual_sd)
    # The published catches are from 20 nmi or more, where the paper counts no year as closed.
    rows = rows.assign(open=rows["open"] > 0 if "open" in rows else True)
    # An island that was never open is refused below.
    means = rows[rows["open"]].groupby("island")["fishing"].mean()
    unit = means.where(means > 0).reindex(islands).fillna(1.0)
    rows["fishing"] = rows["fishing"] / rows["island"].map(unit)
    names = list(rows["series"].unique())
    latest = rows.sort_values("year", kind="stable").groupby("island")["series"].last()
    own = [rows[rows["series"] == latest[island]] for island in islands]
    estimates = unit.to_numpy() * np.array([fit.effects[island].estimate for island in islands])
    mean_fishing = np.array([series["fishing"].mean() for series in own])
    levels = np.array([fit.series_effects[latest[island]] for island in islands])
    past = np.column_stack(
        [
            *(rows["series"] == name for name in names),
            *(rows["fishing"] * (rows["island"] == island) for island in islands),
            rows["response"],
        ]
    ).astype(float)
    kept = [] if future_only else list(rows.groupby("year").indices.values())
    products = np.zeros((past.shape[1], past.shape[1]))
    past_means: dict[int, tuple[Any, int]] = {}
    for year in kept:
        products += year_products(past[year])
        so_far, count = past_means.get(len(year), (0.0, 0))
        past_means[len(year)] = so_far + mean_products(past[year]), count + 1
    first = int(rows["year"].max()) + 1
    years = range(first, first + horizon)
    meaningful = [copysign(max(abs(each), SMALLEST_EFFECT), each) for each in estimates]
    return Experiment(
        islands=islands,
        years=years,
        is_open=open_years(schedule, islands, years),
        series=np.array([names.index(latest[island]) for island in islands]),
        fishing=tuple(_open_fishing(fit, series) for series in own),
        typical=levels + estimates * mean_fishing,
        mean_fishing=mean_fishing,
        effects=np.array(meaningful if effect is None else [effect] * len(islands), dtype=float),
        residual_sd=fit.residual_sd.estimate if residual_sd is None else residual_sd,
        unit=unit.to_numpy(),
        year_sd=fit.year_sd if isfinite(fit.year_sd) else 0.0,
        year_effect=year_effect,
        past_products=products,
        past_means=past_means,
        past_contrasts=sum(len(year) - 1 for year in kept),
        seed=seed,
    )


def _open_fishing(fit: Fit, series: pd.DataFrame) -> Array:
    if fit.design.analysis.records.closure_only:
        return np.ones(1)
    fished = series[series["open"]]
    if fished.empty:
        island = series["island"].iloc[0]
        raise MseError(f"{island} has no open year to draw catches from; add one to the data")
    return fished["fishing"].to_numpy(dtype=float)


def _check(fit: Fit, horizon: int, effect: float | None, residual_sd: float | None) -> None:
    if not 1 <= horizon <= LONGEST:
        raise MseError(f"--years must be from 1 to {LONGEST}, not {horizon}")
    if effect is not None and not isfinite(effect):
        raise MseError(f"--effect must be a finite number, not {effect}")
    if residual_sd is not None and not (isfinite(residual_sd) and residual_sd > 0):
        raise MseError(f"--residual-sd must be above 0, not {residual_sd}")
    if len(fit.effects) < 2:
        raise MseError("the experiment compares islands; give data for two or more")
    if fit.design.analysis.parallel:
        raise MseError(
            "the published survival series are parallel, so they give no residual sd to simulate "
            "from; choose another --response"
        )
    if fit.problem:
        raise MseError(f"there is no fit to simulate from ({fit.problem}); give more years of data")
    for island, term in fit.effects.items():
        if not isfinite(term.estimate):
            raise MseError(
                f"the data do not determine lambda at {island}, so there is no fit to simulate "
                "from; it needs years that differ in catch, or both open and closed ones"
            )


def power(planned: Experiment, pool: Pool, replicates: int = REPLICATES) -> pd.DataFrame:
    """By island and horizon, the share of replicates in which lambda is significant at 5%.

    `false_positives` is that share when lambda is 0 at every island from now on.
    """
    if replicates < 1:
        raise MseError(f"--replicates must be 1 or more, not {replicates}")
    tasks = [range(start, min(start + TASK, replicates)) for start in range(0, replicates, TASK)]
    detected, false = np.sum(list(pool.map(_count, tasks, shared=planned)), axis=0) / replicates
    return pd.DataFrame(
        {
            "island": np.repeat(planned.islands, len(planned.years)),
            "year": np.tile(planned.years, len(planned.islands)),
            "years": np.tile(np.arange(1, len(planned.years) + 1), len(planned.islands)),
            "power": detected.ravel(),
            "se": np.sqrt(detected * (1 - detected) / replicates).ravel(),
            "false_positives": false.ravel(),
        }
    )


def years_to_reach(table: pd.DataFrame, island: str, target: float) -> int | None:
    """The first horizon at which an island's power is at least `target`."""
    reached = table["years"][(table["island"] == island) & (table["power"] >= target)]
    return int(reached.min()) if len(reached) else None


def _count(planned: Experiment, replicates: range) -> NDArray[np.int64]:
    counts = np.zeros((2, len(planned.islands), len(planned.years)), dtype=np.int64)
    for start in range(0, len(replicates), BLOCK):
        for row, truth in enumerate((planned, planned.without_effect())):
            counts[row] += truth.detects(replicates[start:][:BLOCK]).sum(axis=-1)
    return counts
