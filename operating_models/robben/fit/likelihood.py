"""The posterior of the Robben Island model (Robinson 2013, 4.2 and 4.3)."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.special import gammaln

from mse import MseError
from mse.fitting import Array, Fitted, Problem, Relationship, Unknown, wall
from operating_models.robben import dynamics
from operating_models.robben.colony import ANCHOVY, RobbenColony
from operating_models.robben.fit import coordinates
from operating_models.robben.fit.coordinates import BALANCE_SD, BALANCE_WEIGHT, LARGEST_EFFECT
from operating_models.robben.fit.observations import Observations
from operating_models.robben.fit.prey import Prey
from operating_models.robben.fit.priors import (
    COLONY_CONSTANTS,
    CURVES,
    Assumptions,
    transient_group,
)
from operating_models.robben.past import IMMIGRATION, Past, replay

LEVELS = {"logistic": ("alpha", "beta"), "broken-line": ("line_level", "line_rise")}
"""The two parameters in which a curve is linear."""

NEGLIGIBLE_MORTALITY = 0.02  # per year
SMALLEST_COUNT_SD = 0.05  # eq. 4.24


@dataclass(frozen=True)
class Realisation:
    """What some points imply. Yearly arrays are (years, points)."""

    named: dict[str, Any]
    gap_deviates: Array
    prey: Array
    curve: Array
    spread: Array
    effects: Array
    expected_shares: Array
    success_shares: Array
    past: Past
    log_jacobian: Array


class RobbenProblem(Problem):
    """Moult counts, and tag records if there are any. The draws start in `start_year`.

    Some unknowns stand in for the thesis's quantities (see `coordinates`), and the mean of the
    mortality curve stands in for one of its levels, because the data fix that mean.
    """

    title = "Robben Island penguins"

    def __init__(
        self, data: Observations, start_year: int, settings: Mapping[str, Any] | None = None
    ) -> None:
        if start_year - 1 not in data.years:
            raise MseError(
                f"the trial starts in {start_year}, so the fit must reach {start_year - 1}, but it "
                f"covers {data.years[0]}-{data.years[-1]}; add years or choose another trial"
            )
        self.data, self.start_year = data, start_year
        self.assumptions = Assumptions(data, settings or {})
        self.colony = self.assumptions.colony
        self._prey = Prey(data.sardine)
        self._named = self.assumptions.unknowns
        starts = self.assumptions.held | {each.name: each.start for each in self._named}
        prey = self._prey.filled(np.zeros((len(self._prey.gaps), 1))) / self.colony.prey_scale
        curve = self._curve(starts, prey)
        mortalities = coordinates.mortality_unknowns(curve[:, 0])
        stand_ins = {name: Unknown(f"{name}_coordinate", 0.0) for name in IMMIGRATION}
        levels = LEVELS.get(self.colony.curve, ())
        self._levels = () if self.assumptions.held.keys() & levels else levels
        pair = Unknown("mean_of_curve", curve.mean(), low=0), Unknown("tilt_of_curve", 0.7, 0, 1)
        stand_ins |= dict(zip(self._levels, pair, strict=False))
        self.unknowns = [
            *(stand_ins.get(unknown.name, unknown) for unknown in self._named),
            *(Unknown(f"sardine_{data.years[gap]}", 0.0) for gap in self._prey.gaps),
            *map(Unknown, (f"mortality_{year}" for year in data.years), mortalities),
            *(Unknown(f"success_{year}", 0.0) for year in data.years),
        ]

    def realise(self, values: Array) -> Realisation:
        colony, first, years = self.colony, len(self._named), len(self.data.years)
        gaps, mortalities = values[first : -2 * years], values[-2 * years : -years]
        prey = self._prey.filled(gaps) / colony.prey_scale
        named, log_jacobian = self._name(values, prey)
        curve = self._curve(named, prey)
        excess, mortality_jacobian = coordinates.excess_mortality(mortalities, curve)
        expected = self._expected_shares(named)
        shares = coordinates.success_shares(values[-years:], expected)
        effects = np.log(excess / curve)
        past = replay(
            self.data.years,
            named,
            dynamics.natural_mortality(colony.minimum_mortality, curve, effects),
            colony.maximum_success * shares,
            colony.breeding_age,
            self.assumptions.constants.oil_deaths_factor,
        )
        spread = dynamics.mortality_spread(curve, named["sigma_tilde"])
        log_jacobian = log_jacobian + mortality_jacobian
        return Realisation(
            named, gaps, prey, curve, spread, effects, expected, shares, past, log_jacobian
        )

    def _expected_shares(self, named: Mapping[str, Array]) -> Array:
        """By year, or one row for all. A year without a May survey has the usual anchovy."""
        if "success_slope" not in named:
            return named["eta"][None]
        recruits = [[ANCHOVY.get(year, self.colony.usual_anchovy)] for year in self.data.years]
        colony = SimpleNamespace(**(vars(self.colony) | dict(named)))
        return dynamics.expected_success(colony, np.array(recruits))

    def _name(self, values: Array, prey: Array) -> tuple[dict[str, Array], Array]:
        """Table 4.2's parameters, and the log Jacobian of the stand-ins."""
        log_jacobian = np.zeros_like(values[0])
        named = {name: log_jacobian + held for name, held in self.assumptions.held.items()}
        named |= {unknown.name: values[row] for row, unknown in enumerate(self._named)}
        for unknown in self._named:
            if unknown.name in IMMIGRATION:
                value, log_slope = coordinates.log_immigrants(named[unknown.name], unknown.low)
                named[unknown.name] = value + wall(unknown.high - value)
                log_jacobian = log_jacobian + log_slope
        if self._levels:
            x, y = self._levels
            first = self._curve(named | {x: 1.0, y: 0.0}, prey).mean(axis=0)
            second = self._curve(named | {x: 0.0, y: 1.0}, prey).mean(axis=0)
            named[x], named[y], log_slope = coordinates.levels(named[x], named[y], first, second)
            log_jacobian = log_jacobian + log_slope
        return named, log_jacobian

    def _curve(self, named: Mapping[str, Any], prey: Array) -> Array:
        shape = SimpleNamespace(**(vars(self.colony) | dict(named)))
        curve = dynamics.mortality_curve(shape, prey)
        if shape.curve == "inverse-power":
            return curve + wall(dynamics.largest_power_v(shape) - shape.power_v)
        return curve

    def terms(self, values: Array) -> dict[str, Array]:
        return self.terms_of(self.realise(values))

    def sampled_cost(self, values: Array) -> Array:
        state = self.realise(values)
        # Forcing the residuals to balance multiplies the prior by the density of their sum at
        # zero. Left in, that factor would drag sigma_tilde to its lower limit.
        balance = np.log(len(self.data.years) * state.named["sigma_tilde"] ** 2 + BALANCE_SD**2) / 2
        return sum(self.terms_of(state).values()) - state.log_jacobian - balance

    def terms_of(self, state: Realisation) -> dict[str, Array]:
        """Eq. 4.28, term by term."""
        data, colony, constants = self.data, self.colony, self.assumptions.constants
        count_sd = self._count_sd(data.adults_cv[:, None], state.named["sigma_add"])
        counts, juveniles = self._predictions(state.past)
        excess = state.past.mortality - colony.minimum_mortality - state.curve
        surplus = colony.maximum_success * (state.success_shares - state.expected_shares)
        terms = {
            "adult moult counts": _lognormal(data.adults, counts, count_sd),
            "juvenile proportions": _lognormal(data.juvenile_share, juveniles, constants.sigma_j),
            "mortality effects": _effect_prior(state.effects, state.spread),
            "breeding success": _beta(
                state.success_shares, state.expected_shares, constants.sigma_h
            ),
            "balance of residuals": BALANCE_WEIGHT * (excess.sum(0) ** 2 + surplus.sum(0) ** 2),
        }
        if colony.curve == "logistic":
            steepness = (
                constants.delta_prior_middle - state.named["delta"]
            ) / constants.delta_prior_width
            terms["prior on delta"] = np.logaddexp(0, steepness)  # eq. 4.16
        if data.pairs is not None:
            terms["nest counts"] = _lognormal(
                data.pairs, self._pairs(state), state.named["pairs_sd"]
            )
        if len(state.gap_deviates):
            terms["unsurveyed sardine"] = (state.gap_deviates**2).sum(axis=0) / 2
        if data.tags is not None:
            likelihood = data.tags.log_likelihood(*self._tag_rates(state))
            terms["tag records"] = -likelihood / constants.overdispersion
        return terms

    def estimates(self, values: Array) -> dict[str, Array]:
        state = self.realise(values)
        estimates = {unknown.name: state.named[unknown.name] for unknown in self._named}
        counted, _ = self._predictions(state.past)
        return estimates | {f"moult_count_{self.data.years[-1]}": counted[-1]}

    def relationships(self, values: Array) -> list[Relationship]:
        named, links = self.realise(values).named, []
        if any(unknown in CURVES[self.colony.curve] for unknown in self._named):
            ends = np.nanquantile(self.data.sardine, [[0], [1]]) / self.colony.prey_scale
            scarce, plenty = self._curve(named, ends)
            claim = "Robben Island's penguins survive better with more sardine"
            links.append(Relationship(claim, scarce - plenty, NEGLIGIBLE_MORTALITY))
        if any(unknown.name == "success_slope" for unknown in self._named):
            claim = "Robben Island's penguins breed better with more anchovy"
            links.append(Relationship(claim, named["success_slope"]))
        return links

    def columns(self, values: Array) -> dict[str, Array]:
        state = self.realise(values)
        known = self.colony.parameters()
        columns = {each.name: state.named[each.name] for each in self._named if each.name in known}
        columns["count_sd"] = self._count_sd(self.data.typical_cv, state.named["sigma_add"])
        columns |= state.past.state(self.start_year, state.effects / state.spread)
        return {f"{self.colony.name}.{name}": column for name, column in columns.items()}

    def held_parameters(self, in_trial: RobbenColony | None = None) -> dict[str, Any]:
        """By path, the values that the draws depend on and that a trial's colony must be given."""
        names = [*COLONY_CONSTANTS, *self.assumptions.held.keys() & self.colony.parameters().keys()]
        defaults = (in_trial or RobbenColony()).parameters()
        values = {name: getattr(self.colony, name) for name in sorted(names)}
        return {
            f"{self.colony.name}.{name}": value
            for name, value in values.items()
            if value != defaults[name].value or name in self.assumptions.held
        }

    def history(self) -> dict[str, dict[int, float]]:
        """The data, by the series of a trial."""
        series = {"robben_moult_count": self.data.adults, "sardine_west_survey": self.data.sardine}
        return {name: dict(zip(self.data.years, row, strict=True)) for name, row in series.items()}

    def fitted(self, values: Array) -> list[Fitted]:
        data, state = self.data, self.realise(values)
        years, unobserved = np.array(data.years), np.full(len(data.years), np.nan)
        counts, juveniles = self._predictions(state.past)
        success = self.colony.maximum_success * state.success_shares
        series = [
            Fitted("Adult moult count", "birds", years, data.adults, counts),
            Fitted("Juveniles among moulters", "proportion", years, data.juvenile_share, juveniles),
            Fitted(
                "Adult survival", "per year", years, unobserved, np.exp(state.past.log_survival)
            ),
            Fitted("Breeding success", "chicks per female", years, unobserved, success),
        ]
        if data.pairs is not None:
            series.append(Fitted("Nest count", "pairs", years, data.pairs, self._pairs(state)))
        if state.named.keys() & IMMIGRATION.keys():
            alone, _ = self._predictions(state.past.without_immigration(self.colony.breeding_age))
            name = "Adult moult count, had there been no immigration"
            series.append(Fitted(name, "birds", years, unobserved, alone))
        if data.tags is not None:
            expected = data.tags.expected_resightings(*self._tag_rates(state))
            seen = np.array(data.tags.years) + 1
            series.append(
                Fitted("Banded birds seen", "birds", seen, data.tags.resighted, expected, log=False)
            )
        return series

    def _predictions(self, past: Past) -> tuple[Array, Array]:
        """Eqs 4.25 and 4.26."""
        detectability = self.assumptions.constants.juvenile_detectability
        return self.colony.counted_share * past.adults, detectability * past.juvenile_share

    def _pairs(self, state: Realisation) -> Array:
        """In proportion to the females of breeding age that are alive at the peak of breeding."""
        past = state.past
        females = past.numbers[self.colony.breeding_age - 1 :, :-1].sum(axis=0)
        alive = np.exp(-past.mortality * (dynamics.BREEDING_MONTH / 12))
        return state.named["pairs_per_female"] * females * alive

    @staticmethod
    def _count_sd(cv: Any, sigma_add: Array) -> Array:
        """Eq. 4.24."""
        return np.sqrt(cv**2 + SMALLEST_COUNT_SD**2 + sigma_add**2)

    def _tag_rates(self, state: Realisation) -> tuple[Array, Array, Array]:
        assert self.data.tags is not None
        years = self.data.tags.years
        first = self.data.years.index(years[0])
        none = np.zeros_like(state.log_jacobian)
        return (
            state.past.log_survival[first : first + len(years)],
            np.stack([state.named[f"resighting_{year + 1}"] for year in years]),
            np.stack([state.named.get(transient_group(year), none) for year in years]),
        )


def _effect_prior(effects: Array, spread: Array) -> Array:
    """Eq. 4.10."""
    cost = (np.log(spread) + (effects / spread) ** 2 / 2).sum(axis=0)
    return cost + wall(LARGEST_EFFECT - effects).sum(axis=0)


def _beta(shares: Array, mean: Array, sd: float) -> Array:
    """The negative log density of a beta distribution with a single peak (eq. 4.21)."""
    a, b = dynamics.beta_shapes(mean, sd)
    cost = gammaln(a) + gammaln(b) - gammaln(a + b) + wall(np.minimum(a, b) - 1)
    return (cost - (a - 1) * np.log(shares) - (b - 1) * np.log(1 - shares)).sum(axis=0)


def _lognormal(observed: Array, predicted: Array, sd: Any) -> Array:
    """Eq. 4.23, over the years with data."""
    cost = np.log(sd) + (np.log(observed[:, None] / predicted) / sd) ** 2 / 2
    return cost[~np.isnan(observed)].sum(axis=0)
