"""The catch rules of the Iberian sardine recovery plan, as AZTI and IPMA tested them in 2019."""

from mse import Advice, Data, MseError, published
from procedures.forecast import Forecast, Forecasting
from procedures.shapes import hockey_stick

SOURCE = "AZTI and IPMA 2019, FLBEIA_mseIBpil"


class RecoveryRule(Forecasting):
    """The TAC is the forecast catch at an F set by b, the forecast biomass on 1 January.

    F is 0 below `closing_biomass`. With `slope` it rises from `low_f` there to `high_f` at
    `reference_biomass`. With `step` it is `high_f` from 80% of that biomass, and below it the
    most, up to `low_f`, that lets the stock grow by `growth` in the year.
    """

    shape: str = published("step", "", SOURCE, choices=("step", "slope"))
    reference_biomass: float = published(337_448.0, "tonnes", f"{SOURCE}: Blim", low=0)
    closing_biomass: float = published(112_943.0, "tonnes", f"{SOURCE}: Bloss", low=0)
    low_f: float = published(0.10, "per year", SOURCE, low=0)
    high_f: float = published(0.12, "per year", SOURCE, low=0)
    growth: float = published(0.051, "proportion", SOURCE, low=0)
    recruit_years: int = published(5, "years", SOURCE)
    last_recruits: str = published("replaced", "", SOURCE)

    def initial(self, data: Data, advice: Advice) -> None:
        stock = self.forecast(data)
        biomass, f = stock.biomass(), self.high_f
        if biomass < self.closing_biomass:
            f = 0.0
        elif self.shape == "slope":
            way = hockey_stick(biomass, self.reference_biomass, self.closing_biomass)
            f = self.low_f + (self.high_f - self.low_f) * way
        elif biomass < 0.8 * self.reference_biomass:
            f = stock.f_leaving((1 + self.growth) * biomass, self.low_f)
        setattr(advice, f"{self.stock}_tac", stock.catch(f))

    def f_in(self, data: Data, stock: Forecast, back: int) -> float:
        """The manager knows last year's numbers on 1 January and its TAC, but not its F."""
        return stock.f_for_catch(getattr(data, f"{self.stock}_tac")[-back])

    def validate(self) -> None:
        if self.reference_biomass <= self.closing_biomass:
            raise MseError("reference_biomass must be above closing_biomass")
