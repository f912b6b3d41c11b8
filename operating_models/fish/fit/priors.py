"""What a fit of a stock estimates, under which priors, and what it holds fixed."""

from collections.abc import Mapping
from typing import Any

from mse import MseError, assumed, published, suggest
from mse.components import Component, Parameter
from operating_models.fish import anchovy
from operating_models.fish.sardine import ASSESSMENT, Sardine
from operating_models.fish.surveys import SurveyedStock

BIOLOGY = (
    "juvenile_mortality",
    "adult_mortality",
    "weight",
    "maturity",
    "selectivity",
    "recruit_weight",
)
LARGEST_CORRELATION = 0.9
PRIOR = "_prior"


def lognormal(median: float, log_sd: float, source: str) -> tuple[float, ...]:
    return assumed((median, log_sd), "median, log sd", source, low=1e-3)


def about(model: SurveyedStock, name: str, log_sd: float) -> tuple[float, ...]:
    """A prior whose median is the shipped model's value, and whose width is assumed."""
    parameter = model.parameters()[name]
    source = f"about the model's {parameter.provenance} value ({parameter.source})"
    return lognormal(parameter.value, log_sd, source)


class Constants(Component):
    """The priors, and the fixed values that matter only in the fit."""

    recruitment_sd_prior = lognormal(0.6, 0.5, "usual for small pelagic fish")
    survey_added_sd_prior = lognormal(0.15, 0.7, "error beyond the sampling CV")
    recruits_added_sd_prior = lognormal(0.25, 0.7, "error beyond the sampling CV")
    index_ratio_prior = lognormal(1.0, 0.5, "the shipped May index over the user's May survey")
    initial_numbers_sd: float = assumed(
        1.0, "log sd", "of each age, about an unfished stock as big as the first survey", low=0.01
    )
    survey_cv: float = assumed(0.15, "proportion", "if no November survey has a CV", low=0.01)
    recruits_cv: float = assumed(0.2, "proportion", "if no May survey has a CV", low=0.01)

    risk_years: tuple[int, ...]
    risk_share: float

    def validate(self) -> None:
        for name, parameter in self.parameters().items():
            if isinstance(parameter.value, tuple) and len(parameter.value) != 2:
                raise MseError(f"{name} needs two numbers: [{parameter.unit}]")


class SardineConstants(Constants):
    survey_bias_prior = about(Sardine(), "survey_bias", 0.1)
    recruit_survey_bias_prior = about(Sardine(), "recruit_survey_bias", 0.5)
    median_recruitment_prior = about(Sardine(), "median_recruitment", 1.0)
    hinge_prior = about(Sardine(), "hinge", 1.0)
    boom_recruitment_prior = about(Sardine(), "median_recruitment", 1.0)
    boom_sd_prior = lognormal(1.0, 0.5, "wider than in other years")
    boom_start: int = published(2001, "year", f"{ASSESSMENT}: the first May of the peak regime")
    boom_years: int = published(5, "years", ASSESSMENT, low=0)
    risk_years = published((1991, 1994), "first year, last year", ASSESSMENT)
    risk_share = published(1.0, "proportion", ASSESSMENT, low=0)


class AnchovyConstants(Constants):
    survey_bias_prior = about(anchovy.Anchovy(), "survey_bias", 0.1)
    recruit_survey_bias_prior = about(anchovy.Anchovy(), "recruit_survey_bias", 0.5)
    median_recruitment_prior = about(anchovy.Anchovy(), "median_recruitment", 1.0)
    hinge_prior = about(anchovy.Anchovy(), "hinge", 1.0)
    risk_years = published((1984, 1999), "first year, last year", anchovy.ASSESSMENT)
    risk_share = published(0.1, "proportion", anchovy.ASSESSMENT, low=0)


class Assumptions:
    """A user's settings, sorted out. Setting an estimated parameter holds it at that value."""

    def __init__(
        self, model: SurveyedStock, settings: Mapping[str, Any], constants: Constants | None = None
    ) -> None:
        if constants is None:
            constants = SardineConstants() if isinstance(model, Sardine) else AnchovyConstants()
        prefix, fixed = f"{model.name}.", constants.parameters()
        limits = {
            name.removesuffix(PRIOR): Parameter(1.0, low=1e-3)
            for name in fixed
            if name.endswith(PRIOR)
        }
        limits["recruitment_correlation"] = Parameter(0.0, low=-0.99, high=0.99)
        known = [*limits, *fixed, *BIOLOGY]
        for name in settings.keys() - known:
            raise MseError(f"{prefix}{name} is not a setting of this fit; {suggest(name, known)}")

        def among(names: Any) -> dict[str, Any]:
            return {name: value for name, value in settings.items() if name in names}

        self.constants = constants.replace(among(fixed), prefix)
        self.biology = among(BIOLOGY)
        self.model = model.replace(self.biology, prefix)
        self.held = {
            name: limits[name].checked(value, prefix + name)
            for name, value in among(limits).items()
        }
        model.replace(
            {name: value for name, value in self.held.items() if hasattr(model, name)}, prefix
        )

    @property
    def priors(self) -> dict[str, tuple[float, float]]:
        """The median and log sd of each lognormal prior, held parameters included."""
        return {
            name.removesuffix(PRIOR): parameter.value
            for name, parameter in self.constants.parameters().items()
            if name.endswith(PRIOR)
        }

    @property
    def boom(self) -> range:
        """The years whose May recruits are of the peak regime."""
        if not isinstance(self.constants, SardineConstants):
            return range(0)
        first = self.constants.boom_start
        return range(first, first + self.constants.boom_years)
