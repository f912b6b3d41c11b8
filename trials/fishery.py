"""The sardine and anchovy fishery at two dates, for other trials to build on."""

from mse import Calendar, Candidate, NoFishing, Trial, assumed, calibrated, derived
from operating_models.data import by_year
from operating_models.fish import anchovy, records
from operating_models.fish.anchovy import Anchovy
from operating_models.fish.fleet import Fleet
from operating_models.fish.sardine import Sardine
from procedures.omp08 import OMP08
from procedures.omp13 import InterimOMP13
from procedures.penguin_rule import OMP08Penguin20, OMP08Penguin70
from trials.statistics import fishery_statistics

CALENDAR = Calendar("december", {"initial": "december", "revised": "june", "final": "september"})


def fishery_2006() -> Trial:
    """The fishery that OMP-08 was tested on: 2007 on its real landings, then 2008-2027."""
    return Trial(
        name="fishery-2006",
        description="Sardine and anchovy from November 2006, managed over 2008-2027.",
        models=(Fleet(), Sardine(), Anchovy()),
        start_year=2007,
        first_year=2008,
        last_year=2027,
        calendar=CALENDAR,
        candidates=(
            Candidate("no-fishing", NoFishing()),
            Candidate("omp08", OMP08()),
            Candidate("interim-omp13", InterimOMP13()),
            Candidate("omp08-penguin-70", OMP08Penguin70()),
            Candidate("omp08-penguin-20", OMP08Penguin20()),
        ),
        statistics=fishery_statistics(),
    )


def fishery_2012() -> Trial:
    """The fishery that Interim OMP-13 was adopted for, managed over 2013-2032."""
    sardine = sardine_2012(
        records.calibrated_value("sardine_2012.biomass"),
        records.calibrated_value("sardine_2012.median_recruitment"),
    )
    fleet = Fleet(managed_from=assumed(2013, source="the first year whose advice is not landings"))
    return Trial(
        name="sardine-anchovy",
        description="Sardine and anchovy from November 2012, managed over 2013-2032.",
        models=(fleet, sardine, anchovy_2012()),
        first_year=2013,
        last_year=2032,
        calendar=CALENDAR,
        candidates=(
            Candidate("no-fishing", NoFishing()),
            Candidate("interim-omp13", InterimOMP13()),
        ),
        statistics=fishery_statistics(risk_limits={}),  # OMP-08's limits were for its own model
        history={"sardine_tac": by_year("sardine_tacs", "tac")},
    )


def sardine_2012(biomass: float, median_recruitment: float) -> Sardine:
    """The 2007 sardine model with a new starting biomass and plateau, at the same slope.

    The assessment behind Interim OMP-13 is not available, so these two are calibrated.
    """
    source = "Robinson 2013, Table 5.3"
    earlier = Sardine()
    numbers = records.numbers_at_age(
        records.may_recruits("sardine"), 2012, biomass, earlier.weight, earlier.adult_mortality
    )
    hinge = earlier.hinge * median_recruitment / earlier.median_recruitment
    return Sardine(
        numbers_at_start=calibrated(numbers, source=f"{source}, Nov 2012"),
        median_recruitment=calibrated(median_recruitment, source=source),
        hinge=calibrated(hinge, source=f"{source}, at the slope of the 2007 assessment"),
        deviation_at_start=assumed(0.0, source="an average year class in 2012"),
    )


def anchovy_2012() -> Anchovy:
    """The same anchovy model, started from the surveys to November 2012."""
    source = "the surveys to Nov 2012"
    biomass = records.november_survey("anchovy")[2012] / anchovy.BIAS
    return Anchovy(
        numbers_at_start=derived(anchovy.numbers_in(2012, biomass), source=source),
        deviation_at_start=derived(anchovy.DEVIATIONS[2012], source=source),
    )
