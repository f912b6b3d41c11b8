"""The colonies as a fit runs them: from a steady state, and showing their numbers at age."""

from mse import assumed, output
from operating_models.colonies.colony import Colony
from operating_models.colonies.four import LinkedColony
from operating_models.colonies.two import LogisticColony

AGE_SERIES = ("age_1", "age_2", "age_3", "age_4", "age_5")


class FromSteadyState(Colony):
    """Starts with `initial_adults` females, and as many joining them each year as die."""

    initial_adults: float = assumed(1.0, "females", "aged 2 and over, in numbers_year", low=0)

    age_1 = output("birds")
    age_2 = output("birds")
    age_3 = output("birds")
    age_4 = output("birds")
    age_5 = output("birds")

    def start(self) -> None:
        """The steady state waits for the first year's survival."""

    def settle(self, survival: float) -> None:
        super().settle(survival)
        if self.year == self.numbers_year:
            self.fill_steady_ages(survival)
        self.age_1 = self.females_aged(1)
        self.age_2 = self.females_aged(2)
        self.age_3 = self.females_aged(3)
        self.age_4 = self.females_aged(4)
        self.age_5 = self.females_aged(5)

    def females_aged(self, age: int) -> float:
        return sum(self.numbers[i] * (i + 1 == age) for i in range(len(self.numbers_at_start)))

    def fill_steady_ages(self, survival: float) -> None:
        """Robinson and Plaganyi 2008, eqs 21-23, with the breeders cancelled out."""
        handicap = self.yearling_handicap(survival, self.room_for(self.initial_adults))
        self.numbers[0] = self.initial_adults * (1 - survival) / max(handicap * survival, 1e-9)
        this_age_or_older = self.initial_adults
        for age in range(1, len(self.numbers_at_start) - 1):
            self.numbers[age] = this_age_or_older * (1 - survival)
            this_age_or_older *= survival
        self.numbers[len(self.numbers_at_start) - 1] = this_age_or_older


class PastLogisticColony(FromSteadyState, LogisticColony):
    pass


class PastLinkedColony(FromSteadyState, LinkedColony):
    pass


IN_THE_PAST: dict[type[Colony], type[Colony]] = {
    LogisticColony: PastLogisticColony,
    LinkedColony: PastLinkedColony,
}
