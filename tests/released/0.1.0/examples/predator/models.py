"""A surplus-production stock and the seals that eat it. The numbers are invented."""

from math import exp

from mse import Model, advised, assumed, memory, normal, observation, output, step


class StockWithSeals(Model):
    """B' = (B + r B (1 - B / K) - eaten - catch) * noise, and seals grow with what they eat."""

    name = "stock"

    growth: float = assumed(0.6, "per year", "r", low=0, high=2)
    capacity: float = assumed(1e6, "tonnes", "K", low=1)
    appetite: float = assumed(3.0, "tonnes per seal per year", "with fish to spare", low=0)
    half_fed: float = assumed(3e5, "tonnes", "the biomass that halves a seal's intake", low=1)
    seal_births: float = assumed(0.15, "per year", "with fish to spare", low=0)
    seal_deaths: float = assumed(0.1, "per year", low=0)
    biomass_at_start: float = assumed(8e5, "tonnes", low=0)
    seals_at_start: float = assumed(3e4, "seals", low=0)

    fish, herd = memory(), memory()
    tac = advised("tonnes")
    biomass, seals = output("tonnes"), output("seals")
    catch, survey = observation("tonnes"), observation("tonnes")
    process_noise, survey_noise = normal(), normal()

    def start(self):
        self.fish, self.herd = self.biomass_at_start, self.seals_at_start
        self.survey = self.fish

    @step("december")
    def live(self):
        fed = self.fish / (self.fish + self.half_fed)
        surplus = self.growth * self.fish * (1 - self.fish / self.capacity)
        left = max(0.0, self.fish + surplus - self.appetite * fed * self.herd)
        self.catch = min(self.tac, 0.9 * left)
        self.fish = (left - self.catch) * exp(0.1 * self.process_noise - 0.1**2 / 2)
        self.herd *= exp(self.seal_births * fed - self.seal_deaths)
        self.biomass, self.seals = self.fish, self.herd
        self.survey = self.fish * exp(0.2 * self.survey_noise - 0.2**2 / 2)
