"""What the models that observe an age-structured stock have in common."""

from collections.abc import Sequence
from typing import Any

from mse import MONTHS, Model, MseError, assumed, derived, suggest
from operating_models.general.schedules import List
from operating_models.general.stock import AgeStructuredStock

FROM_THE_STOCK = "taken from the stock"


class Watcher(Model):
    """Calls `observe` once a year, in the month in which its results are given out."""

    stock: str = assumed("stock", "", "the name of the model that is observed")
    given_out: str = assumed("november", "month", "when rules first see it", choices=MONTHS)
    stock_age: List = derived((), "years", FROM_THE_STOCK)

    @property
    def ages(self) -> int:
        return int(self.stock_age[-1] - self.stock_age[0]) + 1

    def steps(self) -> dict[str, dict[int, tuple[int, ...]]]:
        month = MONTHS.index(self.given_out) + 1
        return {"observe": {month: (month,)}} | super().steps()

    def among(self, models: Sequence[Model]) -> Model:
        before = models[: list(models).index(self)]
        stocks = {each.name: each for each in before if isinstance(each, AgeStructuredStock)}
        if self.stock not in stocks:
            raise MseError(
                f"{self.name}.stock must name an age-structured stock that is listed before it; "
                f"{suggest(self.stock, stocks)}"
            )
        stock = stocks[self.stock]
        earliest = stock.month_that_knows(self.time_needed())
        if MONTHS.index(self.given_out) + 1 < earliest:
            raise MseError(
                f"{self.name}.given_out is {self.given_out}, but {stock.name} has not lived that "
                f"much of its year until {MONTHS[earliest - 1]}"
            )
        taken = self.taken_from(stock).items()
        return self.replace({name: derived(value, "", FROM_THE_STOCK) for name, value in taken})

    def taken_from(self, stock: AgeStructuredStock) -> dict[str, Any]:
        return {"stock_age": stock.age}

    def time_needed(self) -> float:
        """The share of the year that must have been lived."""
        return 1.0


class Survey(Watcher):
    """Observations that are made only in some years, and are NaN in the others."""

    first_year: int = assumed(0, "year", "of the first; none: it has always been made", low=0)
    every: int = assumed(1, "years", "counted from first_year", low=1)

    def is_due(self) -> bool:
        return self.year >= self.first_year and (self.year - self.first_year) % self.every == 0
