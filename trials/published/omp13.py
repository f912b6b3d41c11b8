"""The sardine projections under Interim OMP-13 in Robinson 2013, chapter 5, beside ours."""

from dataclasses import replace
from typing import Any

from mse import Statistic, Trial
from mse.running import Pool, evaluate
from operating_models.data import table
from trials import omp13
from trials.published.check import Check

REPLICATES = 10_000
TOLERANCE = 0.03

# Table 5.3: the share of ten years' western survey indices under a quarter of the past maximum.
SCARCE_YEARS = {
    ("west-1999-2012", "interim-omp13"): 0.52,
    ("west-1999-2012", "no-fishing"): 0.40,
    ("west-1984-1998", "interim-omp13"): 0.13,
    ("west-1984-1998", "no-fishing"): 0.06,
}

# Section 5.6.1: mean sardine biomass after 20 years, over carrying capacity.
DEPLETION = 0.75


def checks(pool: Pool | None = None) -> list[Check]:
    ours = measure(comparison(), pool)
    scarce = [
        Check(
            "Robinson 2013, Table 5.3",
            f"Share of years with scarce western sardine, {scenario}, {candidate}",
            share,
            ours[scenario, candidate, "scarce"],
            TOLERANCE,
            calibrated=True,
        )
        for (scenario, candidate), share in SCARCE_YEARS.items()
    ]
    fished, unfished = (
        ours["west-1999-2012", candidate, "final"] for candidate in ("interim-omp13", "no-fishing")
    )
    depletion = Check(
        "Robinson 2013, section 5.6.1",
        "Mean sardine biomass after 20 years over that without fishing, interim-omp13",
        DEPLETION,
        fished / unfished,
        0.1 * DEPLETION,
    )
    return [*scarce, depletion]


def measure(trial: Trial, pool: Pool | None = None) -> dict[tuple[str, str, str], float]:
    """Values by scenario, candidate and statistic, from a variation on `comparison()`."""
    summary = evaluate(trial, pool)
    return dict(summary.set_index(["scenario", "procedure", "statistic"])["value"].items())


def comparison() -> Trial:
    scarcity = 0.25 * table("sardine_november_survey")["west"].max()

    def scarce(paths: Any) -> Any:
        return paths["sardine_west_survey"][:10] < scarcity

    statistics = (
        Statistic("scarce", scarce),
        Statistic("final", lambda paths: paths["sardine_biomass"][-1]),
    )
    return replace(omp13.trial(), statistics=statistics, replicates=REPLICATES)
