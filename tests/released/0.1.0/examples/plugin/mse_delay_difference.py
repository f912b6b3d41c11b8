"""A model in a package of its own, which trial files can name once it is installed."""

from math import exp

from mse import Model, Statistic, advised, assumed, memory, normal, observation, output, step


class DelayDifference(Model):
    """A delay-difference stock whose recruitment does not depend on its size.

    With survival s = exp(-M) (1 - catch / B): N' = s N + R and B' = s (a N + rho B) + w R.
    """

    name = "stock"

    mortality: float = assumed(0.3, "per year", "M", low=0.01)
    growth_intercept: float = assumed(4e-4, "tonnes", "a, of the Ford-Walford line", low=0)
    growth_slope: float = assumed(0.8, "", "rho, of the Ford-Walford line", low=0, high=1)
    recruit_weight: float = assumed(3e-4, "tonnes", "w", low=1e-9)
    recruitment: float = assumed(5e7, "fish", "the mean of R", low=1)
    recruitment_sd: float = assumed(0.4, "log sd", low=0)

    numbers = memory()
    mass = memory()
    tac = advised("tonnes")
    biomass = output("tonnes")
    catch = observation("tonnes")
    noise = normal()

    def start(self):
        """The unfished equilibrium."""
        survival = exp(-self.mortality)
        self.numbers = self.recruitment / (1 - survival)
        gain = survival * self.growth_intercept * self.numbers
        gain += self.recruit_weight * self.recruitment
        self.mass = gain / (1 - survival * self.growth_slope)

    @step("december")
    def live(self):
        self.biomass = self.mass
        self.catch = min(self.tac, 0.9 * self.mass)
        survival = exp(-self.mortality) * (1 - self.catch / self.mass)
        spread = self.recruitment_sd
        recruits = self.recruitment * exp(spread * self.noise - spread**2 / 2)
        grown = self.growth_intercept * self.numbers + self.growth_slope * self.mass
        self.mass = survival * grown + self.recruit_weight * recruits
        self.numbers = survival * self.numbers + recruits

    def statistics(self):
        """What a trial file measures unless it says otherwise."""
        catch, biomass = f"{self.name}_catch", f"{self.name}_biomass"
        shown = {"unit": "tonnes", "better": "higher", "headline": True}
        return [
            Statistic(f"{catch}_mean", lambda paths: paths[catch], **shown),
            Statistic(f"{biomass}_final_p05", lambda paths: paths[biomass][-1], 0.05, **shown),
        ]
