"""A shortcut assessment: the true state with an error, in place of a model that is fitted."""

from collections.abc import Mapping
from typing import Any

from mse import Model, assumed, derived, memory, normal, observation, reads
from operating_models.fish.stock import next_deviation
from operating_models.general.mortality import lognormal, of_all
from operating_models.general.stock import AgeStructuredStock
from operating_models.general.watcher import FROM_THE_STOCK, Watcher


class ShortcutAssessment(Watcher):
    """Each year's numbers are all out by one factor, and its F by the inverse of that factor.

    It also gives the year's biology and selectivity, as `procedures.Forecasting` needs them.
    """

    name = "assessment"

    bias: float = assumed(1.0, "ratio", "estimated over true numbers", low=1e-3, high=1000)
    sd: float = assumed(0.0, "log sd", "no noise", low=0, high=3)
    correlation: float = assumed(0.0, "", "from year to year", low=-1, high=1)
    unbiased: str = assumed("mean", "", "of the error", choices=("mean", "median"))
    mortality_bias: float = assumed(1.0, "ratio", "assumed over true M", low=1e-3, high=1000)
    stock_plus_group: bool = derived(True, "", FROM_THE_STOCK)

    true_spawning_biomass = reads("tonnes", "{stock}_spawning_biomass")
    true_biomass = reads("tonnes", "{stock}_biomass")
    true_recruits = reads("fish", "{stock}_recruits")
    true_f = reads("per year", "{stock}_fishing_mortality")
    true_numbers = reads("fish", "{stock}_numbers_by_season")
    true_m = reads("", "{stock}_m_by_season")
    true_weight = reads("tonnes", "{stock}_weight_by_season")
    true_selectivity = reads("", "{stock}_selectivity_at_age")
    true_catch_weight = reads("tonnes", "{stock}_yield_at_age")
    true_spawning = reads("", "{stock}_spawning_at_age")
    true_m_before = reads("", "{stock}_m_before_at_age")
    true_f_before = reads("", "{stock}_f_before_at_age")

    deviation = memory()

    spawning_biomass = observation("tonnes", "{stock}_estimated_spawning_biomass")
    biomass = observation("tonnes", "{stock}_estimated_biomass")
    recruits = observation("fish", "{stock}_estimated_recruits")
    f = observation("per year", "{stock}_estimated_f")
    data_year = observation("year", "{stock}_estimated_year", record=False)
    plus_group = observation("flag", "{stock}_estimated_plus_group", record=False)
    numbers = observation("fish", "{stock}_estimated_numbers", size="stock_age")
    m = observation("per year", "{stock}_estimated_m", size="stock_age")
    weight = observation("tonnes", "{stock}_estimated_weight", size="stock_age")
    selectivity = observation("", "{stock}_estimated_selectivity", size="stock_age")
    catch_weight = observation("tonnes", "{stock}_estimated_catch_weight", size="stock_age")
    spawning = observation("", "{stock}_estimated_spawning_output", size="stock_age")
    m_before = observation("proportion", "{stock}_estimated_m_before", size="stock_age")
    f_before = observation("proportion", "{stock}_estimated_f_before", size="stock_age")

    first_noise = normal(once=True)
    noise = normal()

    def taken_from(self, stock: AgeStructuredStock, before: Mapping[str, Model]) -> dict[str, Any]:
        return super().taken_from(stock, before) | {"stock_plus_group": stock.plus_group}

    def start(self) -> None:
        """The starting numbers are those of the first year simulated, not of the year before."""
        self.deviation = self.first_noise
        self.assess()
        self.data_year = self.year + 1

    def observe(self) -> None:
        self.deviation = next_deviation(self.deviation, self.correlation, self.noise)
        self.assess()

    def assess(self) -> None:
        error = self.bias * lognormal(self.sd, self.deviation, self.unbiased)
        self.spawning_biomass = error * self.true_spawning_biomass[-1]
        self.biomass = error * self.true_biomass[-1]
        self.recruits = error * self.true_recruits[-1]
        self.f = self.true_f[-1] / error
        self.data_year, self.plus_group = self.year, 1.0 if self.stock_plus_group else 0.0
        self.m[:] = self.mortality_bias * of_all(self.true_m[-1].reshape(-1, self.ages))
        self.numbers[:] = error * self.true_numbers[-1][: self.ages]
        self.weight[:] = self.true_weight[-1][: self.ages]
        self.selectivity[:] = self.true_selectivity[-1]
        self.catch_weight[:] = self.true_catch_weight[-1]
        self.spawning[:] = self.true_spawning[-1]
        self.m_before[:], self.f_before[:] = self.true_m_before[-1], self.true_f_before[-1]
        self.numbers[0] = self.recruits
