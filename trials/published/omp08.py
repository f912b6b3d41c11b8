"""The published performance of OMP-08 beside that of the reconstruction."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from mse import Statistic, Trial
from mse.running import Pool, evaluate
from trials.fishery import fishery_2006
from trials.published.check import UNEXPLAINED, Check

REPLICATES = 20_000
MEDIAN, TAIL = 0.10, 0.25  # relative tolerances: for means and medians, and for 5th percentiles
RISK = 0.04  # absolute
EARLY_CATCHES = ("early_catch_mean", "early_catch_median")


@dataclass(frozen=True)
class Figure:
    """A published figure, and the parameter that was calibrated to it, if any."""

    source: str
    candidate: str
    statistic: str
    published: float
    tolerance: float
    calibrates: str = ""

    @property
    def is_target(self) -> bool:
        """The usual catches of 2008-12 set no one parameter, but the calibration aims at them."""
        return bool(self.calibrates) or self.statistic.endswith(EARLY_CATCHES)


def _tonnes(
    table: int, candidate: str, statistic: str, thousands: float, calibrates: str = ""
) -> Figure:
    tolerance = TAIL if statistic.endswith("p05") else MEDIAN
    tonnes = 1e3 * thousands
    return Figure(
        f"MCM 2010, Table {table}", candidate, statistic, tonnes, tolerance * tonnes, calibrates
    )


FIGURES = (
    _tonnes(2, "no-fishing", "sardine_biomass_final_median", 3440, "sardine.plateau_spread"),
    _tonnes(2, "no-fishing", "anchovy_biomass_final_median", 2420, "anchovy.median_recruitment"),
    _tonnes(2, "no-fishing", "total_biomass_final_median", 6770),
    _tonnes(2, "omp08", "sardine_biomass_final_median", 2480, "fleet.shoaling"),
    _tonnes(2, "omp08", "anchovy_biomass_final_median", 1150),
    _tonnes(2, "omp08", "total_biomass_final_median", 4240),
    _tonnes(3, "no-fishing", "sardine_biomass_final_p05", 1480),
    _tonnes(3, "no-fishing", "anchovy_biomass_final_p05", 780, "anchovy.plateau_spread"),
    _tonnes(3, "no-fishing", "total_biomass_final_p05", 3050),
    _tonnes(3, "omp08", "sardine_biomass_final_p05", 410, "sardine.hinge_spread"),
    _tonnes(3, "omp08", "anchovy_biomass_final_p05", 180),
    _tonnes(3, "omp08", "total_biomass_final_p05", 1220),
    _tonnes(5, "omp08", "anchovy_catch_mean", 381),
    _tonnes(5, "omp08", "anchovy_catch_median", 400),
    _tonnes(5, "omp08", "anchovy_catch_p05", 66, "anchovy.hinge_spread"),
    _tonnes(5, "omp08", "anchovy_early_catch_mean", 434),
    _tonnes(5, "omp08", "anchovy_early_catch_median", 467),
    _tonnes(5, "omp08", "anchovy_early_catch_p05", 141),
    _tonnes(6, "omp08", "sardine_catch_mean", 190),
    _tonnes(6, "omp08", "sardine_catch_median", 152),
    _tonnes(6, "omp08", "sardine_catch_p05", 90),
    _tonnes(6, "omp08", "sardine_early_catch_mean", 131),
    _tonnes(6, "omp08", "sardine_early_catch_median", 115),
    _tonnes(6, "omp08", "sardine_early_catch_p05", 90),
    Figure(
        "OMP-08's risk limit", "omp08", "sardine_risk", 0.18, RISK, "sardine.variability_spread"
    ),
    Figure(
        "OMP-08's risk limit",
        "omp08",
        "anchovy_risk",
        0.10,
        RISK,
        "anchovy.recruitment_correlation",
    ),
)

# The penguin rules' figures, in thousand tonnes: table, OMP-08, the 70% and the 20% rule, and the
# tolerance of each rule's ratio to OMP-08. No parameter is set by them.
RULES = ("omp08-penguin-70", "omp08-penguin-20")
RULE_FIGURES = {
    "total_biomass_final_median": (2, 4240, 4450, 4680, 0.04),
    "total_biomass_final_p05": (3, 1220, 1670, 2020, 0.2),
    "anchovy_catch_mean": (5, 381, 361, 333, 0.04),
    "anchovy_catch_median": (5, 400, 349, 301, 0.06),
    "sardine_catch_mean": (6, 190, 186, 180, 0.04),
    "sardine_catch_median": (6, 152, 142, 133, 0.06),
    "sardine_catch_p05": (6, 90, 70, 45, 0.1),
}


def checks(pool: Pool | None = None) -> list[Check]:
    trial = comparison()
    labels = {statistic.name: statistic.label for statistic in trial.statistics}
    return [
        Check(
            figure.source,
            f"{labels[figure.statistic]}, {figure.candidate}",
            figure.published,
            ours,
            figure.tolerance,
            calibrated=figure.is_target,
        )
        for figure, ours in measure(trial, pool).items()
    ] + list(rule_checks(pool))


def rule_checks(pool: Pool | None = None) -> Iterator[Check]:
    """What each penguin rule changes, as a ratio to OMP-08."""
    trial = fishery_2006()
    statistics = tuple(each for each in trial.statistics if each.name in RULE_FIGURES)
    candidates = tuple(each for each in trial.candidates if each.label in ("omp08", *RULES))
    trial = replace(trial, candidates=candidates, statistics=statistics, replicates=REPLICATES)
    ours = evaluate(trial, pool).set_index(["procedure", "statistic"])["value"]
    labels = {statistic.name: statistic.label for statistic in statistics}
    for name, (table, without, *published, tolerance) in RULE_FIGURES.items():
        for rule, figure in zip(RULES, published, strict=True):
            yield Check(
                f"MCM 2010, Table {table}",
                f"{labels[name]}, {rule} over omp08",
                figure / without,
                float(ours[rule, name] / ours["omp08", name]),
                tolerance,
                reason=UNEXPLAINED if name == "total_biomass_final_p05" else "",
            )


def measure(trial: Trial, pool: Pool | None = None) -> dict[Figure, float]:
    """Our value of each figure, from a variation on `comparison()`."""
    values = evaluate(trial, pool).set_index(["procedure", "statistic"])["value"]
    return {figure: float(values[figure.candidate, figure.statistic]) for figure in FIGURES}


def comparison() -> Trial:
    """OMP-08 and no fishing, with the statistics that were published."""
    trial = fishery_2006()
    wanted = {figure.statistic for figure in FIGURES}
    statistics = (*trial.statistics, *_early_catch("sardine"), *_early_catch("anchovy"))
    return replace(
        trial,
        candidates=tuple(each for each in trial.candidates if each.label == "omp08"),
        statistics=tuple(each for each in statistics if each.name in wanted),
        replicates=REPLICATES,
    )


def _early_catch(species: str) -> list[Statistic]:
    def catch(paths: Any) -> Any:
        return paths[f"{species}_catch"][:5]

    name, label = f"{species}_early_catch", f"{species.title()} catch in 2008-12"
    return [
        Statistic(f"{name}_mean", catch, "mean", label=f"{label}, mean"),
        Statistic(f"{name}_median", catch, "median", label=f"{label}, median"),
        Statistic(f"{name}_p05", catch, 0.05, label=f"{label}, 5th percentile"),
    ]
