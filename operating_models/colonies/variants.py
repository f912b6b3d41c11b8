"""The versions of each model: what is held, what is estimated, and which prey it follows."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mse import Model, MseError, assumed, published, suggest
from mse.components import Parameter
from operating_models.colonies import four, two
from operating_models.colonies.colony import Colony
from operating_models.colonies.prey import STRATUM_B, WEST_OF_AGULHAS, Area
from operating_models.colonies.records import (
    FOUR_COLONY_PAPER,
    MCM_2010,
    RECENT,
    Series,
    historical_counts,
)

APPENDIX_B = f"{MCM_2010}, Appendix B"
USUAL_MOULT_SD = 0.1


@dataclass(frozen=True)
class Estimate:
    """One unknown, which sets `parameter` in all of `models`. Its prior is uniform."""

    parameter: str
    models: tuple[str, ...]
    start: float
    low: float
    high: float
    second_start: float | None = None

    @property
    def paths(self) -> list[str]:
        return [f"{model}.{self.parameter}" for model in self.models]

    @property
    def name(self) -> str:
        return self.paths[0] if len(self.models) == 1 else self.parameter


@dataclass(frozen=True)
class Family:
    """One paper's model.

    `years_before_counts` is how long before the first count the colonies are in a steady state.
    With `sd_from_effects`, projections use the spread of the fitted random effects.
    """

    name: str
    colony: type[Colony]
    islands: tuple[str, ...]
    links: tuple[type[Model], ...]
    published_values: Callable[[], dict[str, Any]]
    count_kinds: tuple[str, ...]
    years_before_counts: int
    sd_from_effects: bool

    def models(self, values: Mapping[str, Any], colony: type[Colony] | None = None) -> list[Model]:
        """The colonies and what links them, with `values` by parameter path."""
        made = [(colony or self.colony)(island) for island in self.islands]
        return [
            model.replace(values_of(model.name, values), f"{model.name}.")
            for model in (*made, *(link() for link in self.links))
        ]


@dataclass(frozen=True)
class Variant:
    """One version of a family.

    `settings` hold in the fit and in projection. Each of `effects`, such as `robben.survival`, has
    its `_noise` estimated year by year with its `_sd` as the prior. `line_from` is the variant
    whose mortality effects at Robben Island give this one's line on recruits. `counts` are
    those fitted unless a user gives others. Effects begin `steady_years` after the model does.
    """

    family: Family
    description: str
    estimates: tuple[Estimate, ...]
    effects: tuple[str, ...]
    area: Area
    nest_coverage: float
    settings: Mapping[str, Any] = field(default_factory=dict)
    initial_adults: Mapping[str, float] = field(default_factory=dict)
    line_from: "Variant | None" = None
    needs_recruits: bool = False
    counts: Mapping[str, Series] = field(default_factory=historical_counts)
    smallest_moult_sd: float = USUAL_MOULT_SD
    steady_years: int = 0

    @property
    def islands_with_effects(self) -> set[str]:
        return {effect.partition(".")[0] for effect in self.effects}

    def held(self) -> dict[str, Any]:
        return self.family.published_values() | dict(self.settings)

    def holding(self, values: Mapping[str, Any]) -> "Variant":
        """This variant with some values, by path, held and no longer estimated."""
        estimates = []
        for estimate in self.estimates:
            free = (
                name for name in estimate.models if f"{name}.{estimate.parameter}" not in values
            )
            estimates.append(replace(estimate, models=tuple(free)))
        return replace(
            self,
            estimates=tuple(estimate for estimate in estimates if estimate.models),
            settings={**self.settings, **values},
            line_from=self.line_from and self.line_from.holding(values),
        )

    def prey(self, years: range = RECENT) -> dict[str, Any]:
        """The prey index's values by path, when it draws on the shares of `years`."""
        return {f"prey.{name}": value for name, value in self.area.parameters(years).items()}


def values_of(model: str, values: Mapping[str, Any]) -> dict[str, Any]:
    prefix = f"{model}."
    return {path[len(prefix) :]: v for path, v in values.items() if path.startswith(prefix)}


def parameters_of(models: Iterable[Model]) -> dict[str, Parameter]:
    return {f"{m.name}.{name}": each for m in models for name, each in m.parameters().items()}


def everywhere(islands: tuple[str, ...], **values: Any) -> dict[str, Any]:
    """The same values at each island, by parameter path."""
    return {f"{island}.{name}": value for island in islands for name, value in values.items()}


def choose(variants: Mapping[str, Variant], name: str) -> Variant:
    if name not in variants:
        raise MseError(f"{name} is not a variant of this model; {suggest(name, variants)}")
    return variants[name]


def _initial_adults(**starts: float) -> tuple[Estimate, ...]:
    return tuple(Estimate("initial_adults", (name,), n, 1, 1e6) for name, n in starts.items())


TWO_COLONIES = Family(
    name="two-colonies",
    colony=two.LogisticColony,
    islands=two.ISLANDS,
    links=(),
    published_values=two.published_values,
    count_kinds=("moult_count", "pairs", "juvenile_proportion"),
    years_before_counts=1,
    sd_from_effects=True,
)

# Table 1 has two slopes of exactly 0, so its fit evidently let none go negative. Each island
# has a second, poorer optimum, so one search starts from a steep survival slope.
_RANGES = {
    "survival_intercept": (2.5, -5.0, 5.0),
    "survival_slope": (2.0, 0.0, 200.0, 20.0),
    "success_intercept": (-0.5, -5.0, 5.0),
    "success_slope": (1.0, 0.0, 20.0),
}


def _two_colony_variants() -> dict[str, Variant]:
    def both(**values: Any) -> dict[str, Any]:
        return everywhere(two.ISLANDS, **values)

    def estimating(*names: str, common: tuple[str, ...] = ()) -> tuple[Estimate, ...]:
        apart = [
            (name, (island,)) for island in two.ISLANDS for name in names if name not in common
        ]
        shared = [(name, two.ISLANDS) for name in common]
        relationships = [Estimate(name, where, *_RANGES[name]) for name, where in shared + apart]
        return (*relationships, *_initial_adults(robben=1500, dassen=10_000))

    effects = tuple(f"{name}.{rate}" for name in two.ISLANDS for rate in ("survival", "success"))
    base = Variant(
        TWO_COLONIES,
        "Table 1's base case",
        estimating(),
        effects,
        STRATUM_B,
        0.95,
        counts=historical_counts(unfinished=True),
    )
    refitted = replace(
        base, description="Our own fit of the base case", estimates=estimating(*_RANGES)
    )
    halved = both(female_share=assumed(0.5, "", "an even sex ratio of chicks"))
    finished = historical_counts()

    def sensitivity(number: int, text: str, **changes: Any) -> Variant:
        return replace(
            refitted, description=f"Sensitivity {number}, our own fit: {text}", **changes
        )

    def spread(sd: float) -> Variant:
        value = published(sd, "", APPENDIX_B)
        settings = both(survival_sd=value, success_sd=value)
        return sensitivity(4, f"random effects have a prior sd of {sd}", settings=settings)

    no_slopes = both(survival_slope=published(0.0, "", two.TABLE_1))
    no_slopes |= both(success_slope=published(0.0, "", two.TABLE_1))
    return {
        "base": base,
        "no-relationship": replace(
            base,
            description="Table 1's model in which penguins do not feel their prey",
            settings=two.table_1("no_relationship"),
        ),
        "halved-chicks": replace(
            base,
            description="Table 1's base case, with chicks halved to count the females",
            settings=halved,
        ),
        "unhalved-chicks": replace(
            base,
            description="Table 1's base case, without the unfinished moult counts of 2007/08",
            counts=finished,
        ),
        "unhalved-no-relationship": replace(
            base,
            description="Table 1's model with no relationship, without the counts of 2007/08",
            settings=two.table_1("no_relationship"),
            counts=finished,
        ),
        "refitted": refitted,
        "no-relationship-refitted": replace(
            refitted,
            description="Our own fit of the model in which penguins do not feel their prey",
            estimates=estimating("survival_intercept", "success_intercept"),
            settings=no_slopes,
        ),
        "halved-chicks-refitted": replace(
            refitted, description="Our own fit, with chicks halved", settings=halved
        ),
        "unhalved-chicks-refitted": replace(
            refitted, description="Our own fit, without the counts of 2007/08", counts=finished
        ),
        "success-on-recruits": sensitivity(
            3,
            "reproductive success follows fish recruits",
            settings=both(success_follows=published("recruits", "", APPENDIX_B)),
            needs_recruits=True,
        ),
        "wide-effects": spread(2.0),
        "narrow-effects": spread(0.5),
        "breeding-at-3": sensitivity(
            5, "first breeding at age 3", settings=both(numbers_at_start=(0.0, 0.0, 0.0))
        ),
        "fewer-nests-seen": sensitivity(6, "nest counts see 90% of pairs", nest_coverage=0.9),
        "common-relationships": sensitivity(
            7, "the islands share both relationships", estimates=estimating(common=tuple(_RANGES))
        ),
        "common-success": sensitivity(
            7,
            "the islands share the relationship of reproductive success",
            estimates=estimating(*_RANGES, common=("success_intercept", "success_slope")),
        ),
        "west-of-agulhas": sensitivity(8, "prey is all west of Cape Agulhas", area=WEST_OF_AGULHAS),
    }


FOUR_COLONIES = Family(
    name="four-colonies",
    colony=four.LinkedColony,
    islands=four.ISLANDS,
    links=(four.Movement,),
    published_values=four.published_values,
    count_kinds=("moult_count", "pairs", "juvenile_proportion", "fledged"),
    years_before_counts=0,
    sd_from_effects=False,
)


def _four_colony_variants() -> dict[str, Variant]:
    # Figure B1 is not in our copy, and the text does not say how far its line falls.
    breeding = Estimate("breeding_without_prey", four.ISLANDS, 0.7, 0, 1)
    estimates = (
        Estimate("survival", four.ISLANDS, 0.85, 0.368, 1),  # 0 < M <= 1
        Estimate("emigration", ("movement",), 0.6, 0, 1),
        Estimate("boulders_share", ("movement",), 0.1, 0, 1),
        Estimate("robben_share", ("movement",), 0.7, 0, 1),
        Estimate("steepness", ("robben",), 0.8, 0.2, 1),
        Estimate("steepness", ("dassen",), 0.8, 0.2, 1),
        breeding,
        *_initial_adults(robben=1000, dassen=10_000, dyer=10_000),
    )
    stage_1 = Variant(
        FOUR_COLONIES,
        "Stage I, our own fit: constant survival",
        estimates,
        (),
        WEST_OF_AGULHAS,
        0.9,
    )
    noisy = ("robben", "dassen")
    sd = published(four.PUBLISHED["mortality_sd"], "", f"{FOUR_COLONY_PAPER}, Table 1")
    refitted = replace(
        stage_1,
        description="Stage II, our own fit: random mortality at Robben and Dassen",
        effects=tuple(f"{island}.mortality" for island in noisy),
        settings=everywhere(noisy, mortality_sd=sd),
    )
    # Neither the years nor the moult error is stated. These reproduce Table 1's likelihood best.
    as_published = replace(
        refitted,
        description="Stage II, our own fit, with each moult a year late as in the paper",
        counts=historical_counts(unfinished=True, table_years=True),
        smallest_moult_sd=0.03,
        steady_years=1,  # eq. 33
    )
    return {
        "stage-3": replace(
            stage_1,
            description="Stage III, our own fit: mortality at Robben follows fish recruits",
            line_from=refitted,
            needs_recruits=True,
        ),
        "stage-1": stage_1,
        "stage-2": replace(
            as_published,
            description="Stage II, Table 1's values: random mortality at Robben and Dassen",
            estimates=(breeding,),
            initial_adults={
                island: four.PUBLISHED[f"{island}.initial_adults"] for island in (*noisy, "dyer")
            },
        ),
        "stage-2-refitted": refitted,
        "stage-2-as-published": as_published,
    }


TWO_COLONY_VARIANTS = _two_colony_variants()
FOUR_COLONY_VARIANTS = _four_colony_variants()
ESTIMABLE = {
    estimate.parameter
    for variant in (*TWO_COLONY_VARIANTS.values(), *FOUR_COLONY_VARIANTS.values())
    for estimate in variant.estimates
}
