"""Four ways to close the water round Robben Island, against leaving it open."""

from dataclasses import replace

from mse import Candidate, Scenario, Statistic, Trial, assumed
from procedures.closures import AlternatingClosure, PermanentClosure, TriggeredClosure
from procedures.omp08 import OMP08
from trials import omp08

MEANINGFUL = "the least that matters; Robinson, Butterworth and Furman 2014, Appendix B"


def trial() -> Trial:
    """OMP-08 with and without closures at Robben Island, for either sign of the fishing effect."""
    base = omp08.trial()
    closed_years = Statistic(
        "robben_closed_share",
        lambda paths: paths["robben_closed"],
        label="Years with Robben Island closed",
        unit="proportion",
        headline=True,
        description="The share of years in which the water round the island is closed.",
    )
    return replace(
        base,
        name="closures",
        description="OMP-08 with and without closures at Robben Island, if fishing harms or helps.",
        scenarios=(
            _scenario("fishing-harms", -0.1, "Closure raises breeding success by about a tenth."),
            _scenario("fishing-helps", 0.1, "Closure lowers breeding success by about a tenth."),
        ),
        candidates=(
            Candidate("omp08", OMP08()),
            Candidate("permanent", PermanentClosure()),
            Candidate("alternating", AlternatingClosure()),
            Candidate("few-penguins", TriggeredClosure(trigger="penguins")),
            Candidate("few-sardine", TriggeredClosure(trigger="sardine")),
        ),
        statistics=(*base.statistics, closed_years),
    )


def _scenario(name: str, effect: float, description: str) -> Scenario:
    settings = {"robben_fishing.effect": assumed(effect, source=MEANINGFUL)}
    return Scenario(name, settings, description=description)
