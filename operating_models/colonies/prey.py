"""The colonies' prey: fish biomass nearby, and recruits, each over its past maximum."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mse import Model, MseError, assumed, derived, observation, output, reads, step, uniform
from operating_models.colonies import records
from operating_models.colonies.records import MCM_2010, RECENT, Series, reference_values
from operating_models.data import by_year


@dataclass(frozen=True)
class Area:
    """A stretch of coast, with its past biomass in tonnes and each species' past shares.

    `basis` says whether that biomass is an assessment's estimate of the `truth`, or a `survey`.
    """

    source: str
    basis: str
    biomass: Callable[[], Series]
    shares: Callable[[str], Series]

    @property
    def largest_biomass(self) -> float:
        return max(reference_values(self.biomass()))

    def parameters(self, years: range = RECENT) -> dict[str, Any]:
        """What `PreyIndex` needs to follow this area, drawing on the shares of `years`."""

        def sample(shares: Series, source: str) -> tuple[float, ...]:
            values = tuple(shares[year] for year in years)
            return derived(values, "proportion", f"{source}, {years[0]}-{years[-1]}")

        return {
            "basis": derived(self.basis, "", self.source),
            "sardine_shares": sample(self.shares("sardine"), self.source),
            "anchovy_shares": sample(self.shares("anchovy"), self.source),
            "west_shares": sample(records.western_shares("sardine"), "Robinson 2013, Table 2.7"),
            "largest_biomass": derived(self.largest_biomass, "tonnes", f"{self.source}, 1985-2006"),
            "biomass_before": derived(self.biomass()[RECENT[-1]], "tonnes", f"{self.source}, 2006"),
        }


STRATUM_B = Area(f"{MCM_2010}, Table A.4", "truth", records.stratum_biomass, records.stratum_shares)
WEST_OF_AGULHAS = Area(
    "Robinson 2013, Tables 2.7 and 2.15", "survey", records.western_biomass, records.western_shares
)
LARGEST_RECRUITS = max(reference_values(records.recruits()))


class PreyIndex(Model):
    """B = (p_A B_A + p_S B_S) / B_max, from November biomass (MCM 2010, eqs 14 and 22).

    Each year draws one past year's shares p. Biomass is on the same `basis` as the past series
    that the colonies were fitted to: the truth, or its survey. Procedures see that year's share
    of the sardine survey west of Cape Agulhas, as they do with the 2013 Robben Island model.
    """

    name = "prey"

    sardine_shares: tuple[float, ...] = assumed((1.0,), "proportion", "all", low=0, high=1)
    anchovy_shares: tuple[float, ...] = assumed((1.0,), "proportion", "all", low=0, high=1)
    west_shares: tuple[float, ...] = assumed((1.0,), "proportion", "all", low=0, high=1)
    basis: str = assumed("truth", "", "", choices=("truth", "survey"))
    largest_biomass: float = assumed(1e6, "tonnes", "the area's past maximum", low=1)
    biomass_before: float = assumed(1e6, "tonnes", "in the area, the year before the start", low=0)
    largest_recruits: float = derived(LARGEST_RECRUITS, "fish", f"{MCM_2010}, Table A.5", low=1)

    sardine_biomass = reads("tonnes")
    anchovy_biomass = reads("tonnes")
    sardine_survey = reads("tonnes")
    anchovy_survey = reads("tonnes")
    sardine_survey_correction = reads("ratio", absent=1.0)
    anchovy_survey_correction = reads("ratio", absent=1.0)
    sardine_may_recruits = reads("fish")
    anchovy_may_recruits = reads("fish")

    biomass_index = output("proportion", record=False)
    recruit_index = output("proportion", record=False)
    west_survey = observation("tonnes", "sardine_west_survey", season="start")

    pick = uniform()

    def start(self) -> None:
        self.biomass_index = self.biomass_before / self.largest_biomass

    @step("november")
    def gather(self) -> None:
        sardine_share, anchovy_share, west_share = 0.0, 0.0, 0.0
        for year in range(len(self.sardine_shares)):
            if self.pick * len(self.sardine_shares) >= year:
                sardine_share, anchovy_share = self.sardine_shares[year], self.anchovy_shares[year]
                west_share = self.west_shares[year]
        self.west_survey = west_share * self.sardine_survey[-1]
        if self.basis == "truth":
            sardine, anchovy = self.sardine_biomass[-1], self.anchovy_biomass[-1]
        else:
            sardine = self.sardine_survey[-1] * self.sardine_survey_correction[-1]
            anchovy = self.anchovy_survey[-1] * self.anchovy_survey_correction[-1]
        nearby = sardine_share * sardine + anchovy_share * anchovy
        self.biomass_index = nearby / self.largest_biomass
        recruits = self.sardine_may_recruits[-1] + self.anchovy_may_recruits[-1]
        self.recruit_index = recruits / self.largest_recruits

    def history(self) -> Mapping[str, Series]:
        return {"west_survey": by_year("sardine_november_survey", "west")}

    def validate(self) -> None:
        lengths = [len(self.sardine_shares), len(self.anchovy_shares), len(self.west_shares)]
        if not 0 < min(lengths) == max(lengths):
            raise MseError(
                f"{self.name}.sardine_shares, anchovy_shares and west_shares are drawn together, a "
                f"past year at a time, so they need one length; theirs are {lengths}"
            )


class KnownPrey(Model):
    """The same two indices from given values, which begin in the year before the start."""

    name = "prey"

    first_year: int = assumed(0, "year", "of the first value")
    biomass_indices: tuple[float, ...] = assumed((0.0,), "proportion", "by year", low=0)
    recruit_indices: tuple[float, ...] = assumed((0.0,), "proportion", "by year", low=0)

    biomass_index = output("proportion", record=False)
    recruit_index = output("proportion", record=False)

    def start(self) -> None:
        self.gather()

    @step("november")
    def gather(self) -> None:
        self.biomass_index = self.biomass_indices[self.year - self.first_year]
        self.recruit_index = self.recruit_indices[self.year - self.first_year]
