"""The part of the sardine stock that lies west of Cape Agulhas."""

from mse import Model, MseError, assumed, observation, output, published, reads, step, uniform
from operating_models.data import by_year

FIRST_SURVEY = 1984
SHARES = by_year("sardine_november_survey", "west_share")


class WestCoast(Model):
    """Each November the western share is that of a random sample year (Robinson 2013, 5.2)."""

    name = "west"

    shares: tuple[float, ...] = published(
        tuple(SHARES.values()), "proportion", "Robinson 2013, Table 2.7, from 1984", low=0, high=1
    )
    first_sample_year: int = assumed(1999, "year", "the recent regime of Robinson 2013, 5.2")
    last_sample_year: int = assumed(2012, "year", "the recent regime of Robinson 2013, 5.2")
    later_shares: tuple[float, ...] = assumed(
        (), "proportion", "if there are any, they replace the sample years", low=0, high=1
    )

    whole_biomass = reads("tonnes", "sardine_biomass")
    whole_survey = reads("tonnes", "sardine_survey")
    biomass = output("tonnes", "sardine_west", season="start")
    survey = observation("tonnes", "sardine_west_survey", season="start")
    pick = uniform()

    @step("november")
    def divide(self) -> None:
        choices = self.last_sample_year - self.first_sample_year + 1
        share = self.shares[self.first_sample_year - FIRST_SURVEY + int(self.pick * choices)]
        if len(self.later_shares) > 0:
            share = self.later_shares[int(self.pick * len(self.later_shares))]
        self.biomass = share * self.whole_biomass[-1]
        self.survey = share * self.whole_survey[-1]

    def history(self) -> dict[str, dict[int, float]]:
        return {"survey": by_year("sardine_november_survey", "west")}

    def validate(self) -> None:
        last = FIRST_SURVEY + len(self.shares) - 1
        if not FIRST_SURVEY <= self.first_sample_year <= self.last_sample_year <= last:
            raise MseError(
                f"{self.name}.first_sample_year and last_sample_year must be in order and within "
                f"{FIRST_SURVEY}-{last}, not {self.first_sample_year}-{self.last_sample_year}; "
                f"for later years, set {self.name}.later_shares"
            )
