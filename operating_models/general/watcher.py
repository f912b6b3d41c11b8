"""What the models that observe an age-structured stock have in common."""

from collections.abc import Mapping, Sequence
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
        return len(self.stock_age)

    def steps(self) -> dict[str, dict[int, tuple[int, ...]]]:
        month = MONTHS.index(self.given_out) + 1
        return {"observe": {month: (month,)}, **super().steps()}

    def among(self, models: Sequence[Model]) -> Model:
        before = {each.name: each for each in models[: list(models).index(self)]}
        stock = before.get(self.stock)
        if not isinstance(stock, AgeStructuredStock):
            stocks = [name for name in before if isinstance(before[name], AgeStructuredStock)]
            raise MseError(
                f"{self.name}.stock must name an age-structured stock that is listed before it; "
                f"{suggest(self.stock, stocks)}"
            )
        earliest = self.earliest_month(stock, before)
        if MONTHS.index(self.given_out) + 1 < earliest:
            raise MseError(
                f"{self.name}.given_out is {self.given_out}, but what it observes is not simulated "
                f"until {MONTHS[earliest - 1]}. A stock is simulated a season at a time, so for "
                f"advice within the year give {stock.name} season_starts"
            )
        taken = self.taken_from(stock, before).items()
        return self.replace({name: derived(value, "", FROM_THE_STOCK) for name, value in taken})

    def earliest_month(self, stock: AgeStructuredStock, before: Mapping[str, Model]) -> int:
        """In which this year's observation can be made. `before` are the models listed earlier."""
        return stock.month_that_knows(1.0)

    def taken_from(self, stock: AgeStructuredStock, before: Mapping[str, Model]) -> dict[str, Any]:
        """The parameters that follow from those models."""
        return {"stock_age": stock.age}


class Survey(Watcher):
    """Observations that are made only in some years, and are NaN in the others."""

    first_year: int = assumed(0, "year", "of the first; none: it has always been made", low=0)
    every: int = assumed(1, "years", "counted from first_year", low=1)

    def is_due(self) -> bool:
        return self.year >= self.first_year and (self.year - self.first_year) % self.every == 0
