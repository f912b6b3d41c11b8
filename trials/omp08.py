"""OMP-08 and its rivals over 2008-2027, with the penguins of Robben Island."""

from dataclasses import replace
from math import exp
from typing import Any

from mse import Scenario, Trial, assumed, published
from mse.components import Parameter
from operating_models.fish.anchovy import Anchovy
from operating_models.fish.sardine import ASSESSMENT
from trials.fishery import fishery_2006
from trials.islands import with_islands
from trials.robben import with_robben


def trial() -> Trial:
    """OMP-08, Interim OMP-13 and two penguin rules over 2008-2027, with Robben Island's colony."""
    return replace(
        with_islands(with_robben(fishery_2006()), {"robben": "robben"}),
        name="omp08",
        description="OMP-08, Interim OMP-13 and two penguin rules, with Robben Island's penguins.",
    )


def robustness() -> Trial:
    """The omp08 trial, with seven ways in which its assumptions could be wrong."""
    base = trial()
    scenarios = (
        _scenario(
            "one-regime",
            "Sardine recruitment fitted to all years at once, boom included: far more variable.",
            sardine={
                "median_recruitment": published(76.8e9, source=f"{ASSESSMENT}, one regime"),
                "hinge": published(828_000.0, source=f"{ASSESSMENT}, one regime"),
                "recruitment_sd": published(0.751, source=f"{ASSESSMENT}, one regime"),
                "recruitment_correlation": published(0.193, source=f"{ASSESSMENT}, one regime"),
                # The base's spread was calibrated about 0.409. About 0.751 it would reach past 2.
                "variability_spread": assumed(
                    0.15, source="about the error of an sd estimated from 22 years"
                ),
            },
        ),
        _scenario(
            "sardine-boom",
            "Sardine recruitment follows the peak regime of 2000-04 again in 2012-16.",
            sardine={"boom_years": 5},
        ),
        _scenario(
            "recruitment-failure",
            "Both species recruit at a quarter of the usual level in 2010-12.",
            sardine={"failure_years": 3},
            anchovy={"failure_years": 3},
        ),
        _scenario(
            "anchovy-mortality",
            "Juvenile anchovy die at 1.2 a year, not 0.9; as many are left in May.",
            anchovy=_juvenile_mortality(1.2),
        ),
        _scenario(
            "survey-drift",
            "All four surveys overstate the fish by 2% more each year after 2007.",
            sardine={"bias_drift": 0.02},
            anchovy={"bias_drift": 0.02},
        ),
        _scenario(
            "missed-survey",
            "The November survey of 2010 and the May survey of 2015 do not take place.",
            sardine={"missed_november": 2010, "missed_may": 2015},
            anchovy={"missed_november": 2010, "missed_may": 2015},
        ),
        _scenario(
            "quota-overrun",
            "The fleet lands 15% more than each directed TAC.",
            fleet={"overrun": 0.15},
        ),
    )
    return replace(
        base,
        name="omp08-robustness",
        description="The omp08 trial, with seven ways in which its assumptions could be wrong.",
        scenarios=(*base.scenarios, *scenarios),
    )


def _juvenile_mortality(mortality: float) -> dict[str, Any]:
    """Recruits are counted in mid-May, so a refitted assessment would start with more of them."""
    base = Anchovy()
    more = exp((mortality - base.juvenile_mortality) * 6.5 / 12)
    return {
        "juvenile_mortality": assumed(mortality, source="as in the assessments from OMP-14 on"),
        "median_recruitment": assumed(more * base.median_recruitment, source="May's are unchanged"),
        "largest_recruitment": assumed(more * base.largest_recruitment, source="the same in May"),
    }


def _scenario(name: str, description: str, **models: dict[str, Any]) -> Scenario:
    settings = {
        f"{model}.{parameter}": (
            value if isinstance(value, Parameter) else assumed(value, source=f"scenario {name}")
        )
        for model, values in models.items()
        for parameter, value in values.items()
    }
    return Scenario(name, settings, role="robustness", description=description)
