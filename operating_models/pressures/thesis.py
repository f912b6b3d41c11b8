"""The pressure model as its thesis ran it: on one series of sharks, and through the real past."""

from mse import MseError, assumed, calibrated, published
from operating_models.data import table
from operating_models.pressures import record
from operating_models.pressures.colony import PressureColony
from operating_models.pressures.prey import ResampledPrey

HINDCAST = "Cecchini 2012, section 6.3"


class SharedSharks(PressureColony):
    """Every replicate meets the same sharks, since Table B.16 fixes their stream's seed.

    This leaves out their uncertainty, so it is for comparison with the thesis and not for advice.
    """

    name = "colony"

    shark_series: tuple[float, ...] = calibrated(
        tuple(table("pressure_sharks")["quantile"].tolist()),
        "quantile of abundance, by year from shark_series_start; it repeats",
        "Cecchini 2012, Table E.5: the range with sharks at their base effect",
        low=0,
        high=1,
    )
    shark_series_start: int = assumed(2008, "year", "the first that the trial simulates")

    def shark_luck(self) -> float:
        return self.shark_series[(self.year - self.shark_series_start) % len(self.shark_series)]

    def validate(self) -> None:
        super().validate()
        if not self.shark_series:
            raise MseError(f"{self.name}.shark_series is empty; give a value for each year")


class PastColony(SharedSharks):
    """The only catastrophic spills are the real ones, and predators may change in one year."""

    name = "colony"

    spill_years: tuple[int, ...] = published((1998, 2000), "year", HINDCAST)
    spill_months: tuple[int, ...] = published((5, 6), "month", HINDCAST, low=1, high=12)
    spill_sizes: tuple[float, ...] = published(
        (0.1, 1.0), "times the Treasure", HINDCAST, low=0, high=1
    )
    predators_change_after: int = published(2003, "year", HINDCAST)
    later_predator_rise: float = published(0.0, "added to both means", HINDCAST, low=-2, high=2)

    def catastrophe(self, month: int) -> float:
        size = 0.0
        for spill in range(len(self.spill_years)):
            if self.year == self.spill_years[spill] and month + 1 == self.spill_months[spill]:
                size = self.spill_sizes[spill]
        return size

    def mean_now(self, mean: float) -> float:
        return mean + self.later_predator_rise if self.year > self.predators_change_after else mean

    def validate(self) -> None:
        super().validate()
        each = "one for each of spill_years"
        self.require_length(len(self.spill_years), each, "spill_months", "spill_sizes")


class PastPrey(ResampledPrey):
    """Each year has its own food and local catch."""

    name = "zones"

    record_start: int = published(record.YEARS[0], "year", HINDCAST)

    def past_year(self) -> int:
        if not 0 <= self.year - self.record_start < len(self.recruits):
            raise MseError("the record of food does not cover this year; keep to 1987-2009")
        return self.year - self.record_start
