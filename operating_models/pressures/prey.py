"""The two sources of the colony's food: the simulated stocks, or years drawn from the record."""

import numpy as np

from mse import Model, MseError, advised, derived, output, published, reads, step, uniform
from operating_models.data import by_year, table
from operating_models.pressures import record
from operating_models.pressures.record import energy, survey, zone_1_biomass
from operating_models.pressures.survival import APPENDIX

_SURVEYS = "Robinson 2013, Table 2.15"
_LANDMARKS = "tonnes: least, median and greatest"


def _surveyed_per_assessed(column: str, assessed: dict[int, float]) -> float:
    """The ratio of a west-coast survey's total to the assessment's, over the years with both."""
    surveyed = by_year("west_coast_surveys", column)
    years = [year for year in record.YEARS if year in assessed]
    return sum(surveyed[year] for year in years) / sum(assessed[year] for year in years)


def _per_recruit(species: str) -> float:
    ratio = _surveyed_per_assessed(f"may_{species}", by_year("assessed_recruits", species, 1e9))
    return derived(ratio, "tonnes surveyed per fish", f"{_SURVEYS} over MCM 2010, Table A.5", low=0)


def _assessed_anchovy() -> dict[int, float]:
    stratum = by_year("stratum_b_biomass", "anchovy", 1000)
    shares = by_year("stratum_b_biomass", "anchovy_share")
    return {year: stratum[year] / share for year, share in shares.items() if share > 0.001}


def _local_catches() -> tuple[float, ...]:
    catches = table("island_catches")
    rows = (catches["island"] == "robben") & (catches["radius"] == 15)
    return tuple(catches["total"][rows & np.isin(catches["year"], record.YEARS)].tolist())


class Zones(Model):
    """Writes the tonnes of recruits in Zone 1 and the energy of the spawners in Zone 2."""

    name = "zones"

    coast_recruits: tuple[float, ...] = derived(
        record.COAST_RECRUITS, _LANDMARKS, f"{_SURVEYS}, 1987-2009", low=1
    )
    zone_1_recruits: tuple[float, ...] = derived(
        record.ZONE_1_RECRUITS, _LANDMARKS, APPENDIX + "7.14", low=0
    )
    zone_2_share: float = derived(
        record.ZONE_2_SHARE, "proportion", f"medians of {APPENDIX}7.14 and {_SURVEYS}", low=0
    )
    sardine_energy: float = published(record.SARDINE_ENERGY, "kJ/g", APPENDIX + "D.6", low=0)
    anchovy_energy: float = published(record.ANCHOVY_ENERGY, "kJ/g", APPENDIX + "D.6", low=0)
    abundance: float = published(
        1.0, "times the food", "Cecchini 2012, which doubles it in section 6.2", low=0
    )

    zone_1 = output("tonnes", "zone_1_biomass")
    zone_2 = output("gigajoules", "zone_2_energy")

    def validate(self) -> None:
        for name in ("coast_recruits", "zone_1_recruits"):
            values = getattr(self, name)
            if len(values) != 3 or not values[0] < values[1] < values[2]:
                raise MseError(f"{self.name}.{name} needs 3 rising values, in {_LANDMARKS}")

    def stock(self, recruits: float, sardine: float, anchovy: float) -> None:
        """Fill the zones from tonnes on the scale of the west-coast surveys."""
        near = zone_1_biomass(recruits, self.coast_recruits, self.zone_1_recruits)
        coast = energy(sardine, anchovy, self.sardine_energy, self.anchovy_energy)
        self.zone_1 = self.abundance * near
        self.zone_2 = self.abundance * self.zone_2_share * coast


class PreyFromStocks(Zones):
    """Food from the true stocks, put on the scale of the surveys that the record comes from."""

    per_sardine_recruit: float = _per_recruit("sardine")
    per_anchovy_recruit: float = _per_recruit("anchovy")
    sardine_seen: float = published(
        0.744, "surveyed over true biomass", "Cunningham and Butterworth 2007", low=0
    )
    anchovy_seen: float = derived(
        _surveyed_per_assessed("november_anchovy", _assessed_anchovy()),
        "surveyed west of Cape Agulhas over true biomass",
        f"{_SURVEYS} over MCM 2010, Table A.4",
        low=0,
    )

    sardine_may_recruits = reads("fish")
    anchovy_may_recruits = reads("fish")
    sardine_west = reads("tonnes")
    anchovy_biomass = reads("tonnes")

    @step("november")
    def supply(self) -> None:
        self.stock(
            self.per_sardine_recruit * self.sardine_may_recruits[-1]
            + self.per_anchovy_recruit * self.anchovy_may_recruits[-1],
            self.sardine_seen * self.sardine_west[-1],
            self.anchovy_seen * self.anchovy_biomass[-1],
        )


class ResampledPrey(Zones):
    """Each year takes the food and local catch of a random past year (Cecchini 2012, 3.3.2.1).

    With no fleet, a procedure advises the share of that catch that is allowed (Table B.18).
    """

    recruits: tuple[float, ...] = published(
        tuple(survey("may_total").tolist()), "tonnes by year", _SURVEYS, low=0
    )
    sardine: tuple[float, ...] = published(
        tuple(survey("november_sardine").tolist()), "tonnes by year", _SURVEYS, low=0
    )
    anchovy: tuple[float, ...] = published(
        tuple(survey("november_anchovy").tolist()), "tonnes by year", _SURVEYS, low=0
    )
    catches: tuple[float, ...] = published(
        _local_catches(), "tonnes by year", "Robinson 2013, Table 2.13", low=0
    )

    allowed = advised("proportion", "robben_fishing_allowed", high=1)
    closed = advised("flag", "robben_closed", unset=0.0, high=1)
    local_catch = output("tonnes", "colony_local_catch")
    pick = uniform()

    def validate(self) -> None:
        super().validate()
        lengths = {len(each) for each in (self.recruits, self.sardine, self.anchovy, self.catches)}
        if len(lengths) > 1 or 0 in lengths:
            raise MseError(
                f"{self.name}.recruits, sardine, anchovy and catches are drawn together; "
                "give each the same number of years, at least one"
            )

    @step("november")
    def supply(self) -> None:
        past = self.past_year()
        self.stock(self.recruits[past], self.sardine[past], self.anchovy[past])
        self.local_catch = self.catches[past] * self.allowed * (1 - self.closed)

    def past_year(self) -> int:
        """This year's place in the record."""
        return int(self.pick * len(self.recruits))
