"""Fishing round a penguin island, what closing the water costs, and its effect on breeding."""

from collections.abc import Collection
from math import exp

import numpy as np
from numpy.typing import NDArray

from mse import (
    Model,
    MseError,
    advised,
    assumed,
    derived,
    memory,
    normal,
    output,
    reads,
    step,
    suggest,
)
from operating_models.data import by_year, table

USUAL_YEARS = range(1987, 2008)
"""From the first local catches on record to the last year before any closure."""

USUAL_RADIUS = 20
SOURCE = "Robinson 2013, Tables 2.13-2.14, 1987-2007"


def usual_catches(island: str, radius: int, species: str) -> NDArray[np.float64]:
    """Tonnes caught within `radius` nautical miles of an island in each of the usual years."""
    catches = table("island_catches")
    here = catches["island"] == island
    if not here.any():
        known = suggest(island, set(catches["island"].tolist()))
        raise MseError(f"no local catches are published for {island}; {known}")
    if radius not in catches["radius"][here]:
        radii = ", ".join(f"{each:g}" for each in np.unique(catches["radius"][here]))
        raise MseError(f"catches near {island} are published within {radii} nmi, not {radius}")
    usual = np.isin(catches["year"], USUAL_YEARS)
    return catches[species][here & (catches["radius"] == radius) & usual]


def _usual_landings(species: str) -> float:
    landings = by_year("surveys_and_landings", f"{species}_landings", 1000)
    return sum(landings[year] for year in USUAL_YEARS) / len(USUAL_YEARS)


USUAL_SARDINE, USUAL_ANCHOVY = _usual_landings("sardine"), _usual_landings("anchovy")


def local_shares(island: str, radius: int) -> dict[str, float]:
    """The parameters that give an island its share of the whole coast's landings."""
    return {
        f"{species}_share": derived(
            float(usual_catches(island, radius, species).mean() / landings),
            "proportion",
            f"catch within {radius} nmi over all landings; {SOURCE}",
            low=0,
            high=1,
        )
        for species, landings in (("sardine", USUAL_SARDINE), ("anchovy", USUAL_ANCHOVY))
    }


def largest_catches(island: str, radius: int) -> tuple[float, ...]:
    """The parameter that keeps the fishing effect within the catches on record."""
    series = (usual_catches(island, radius, name) for name in ("sardine", "anchovy", "total"))
    return derived(
        tuple(float(each.max() / each.mean()) if each.any() else 1.0 for each in series),
        "ratio",
        f"largest over mean catch of sardine, anchovy and both within {radius} nmi; {SOURCE}",
        low=1,
    )


class LocalFishing(Model):
    """A fixed share of each species' landings comes from the water round one island.

    So local catch falls with the TAC and is 0 without fishing. With no fleet in the trial,
    landings stay at their usual level. Real local catches also scatter about that share; the
    colonies' own random effects already hold the result.

    Closure is decided in December for the whole year. It removes the local catch, of which
    `share_lost` is never landed and the rest is caught out of reach of every colony. Each island
    adds its loss to that of the one before, so that the last gives the fleet their sum.
    """

    sardine_share: float = local_shares("robben", USUAL_RADIUS)["sardine_share"]
    anchovy_share: float = local_shares("robben", USUAL_RADIUS)["anchovy_share"]
    share_lost: float = assumed(
        0.5, "proportion", "of the catch that a closure displaces", low=0, high=1
    )

    closed = advised("flag", unset=0.0, high=1)
    sardine_catch = reads("tonnes", absent=USUAL_SARDINE)
    sardine_bycatch = reads("tonnes", absent=0.0)
    anchovy_catch = reads("tonnes", absent=USUAL_ANCHOVY)
    sardine_lost_earlier = reads("proportion", absent=0.0)
    anchovy_lost_earlier = reads("proportion", absent=0.0)
    sardine_share_lost = reads("proportion", absent=0.0)
    anchovy_share_lost = reads("proportion", absent=0.0)

    sardine_lost = output("proportion", record=False)
    anchovy_lost = output("proportion", record=False)
    local_catch = output("tonnes")
    closed_in_december = memory(0.0)

    @step("december")
    def displace(self) -> None:
        self.closed_in_december = self.closed
        lost = self.closed * self.share_lost
        self.sardine_lost = min(1.0, self.sardine_lost_earlier[-1] + lost * self.sardine_share)
        self.anchovy_lost = min(1.0, self.anchovy_lost_earlier[-1] + lost * self.anchovy_share)

    @step("november")
    def count(self) -> None:
        if self.closed != self.closed_in_december:
            raise MseError("a closure lasts the whole year: advise it in `initial`, not later")
        self.local_catch = self.local_sardine() + self.local_anchovy()

    def local_sardine(self) -> float:
        landed = self.sardine_catch[-1] + self.sardine_bycatch[-1]
        return self.local(landed * self.sardine_share, self.sardine_share_lost[-1])

    def local_anchovy(self) -> float:
        return self.local(self.anchovy_catch[-1] * self.anchovy_share, self.anchovy_share_lost[-1])

    def local(self, tonnes: float, lost: float) -> float:
        """Closing another island lowers the coast's landings, but not the catch here."""
        return (1 - self.closed) * tonnes / max(1 - lost, 1e-12)


class FishingEffect(LocalFishing):
    """Local fishing that multiplies a colony's breeding success (Robinson 2013, eq. 3.1) by

        exp(lambda * (catch / usual catch - 1))

    The colonies were fitted to years of usual fishing, where this is 1. Closure, like no fishing,
    gives exp(-lambda). Each replicate draws lambda from a normal distribution. Above the largest
    catch on record the effect grows no more.
    """

    effect: float = assumed(
        0.0, "per usual catch", "lambda; below 0, fishing harms breeding; its sign is disputed"
    )
    effect_se: float = assumed(0.0, "per usual catch", "the standard error of lambda", low=0)
    effect_species: str = assumed(
        "total", "", "the catch that lambda refers to", choices=("sardine", "anchovy", "total")
    )
    largest_catch: tuple[float, ...] = largest_catches("robben", USUAL_RADIUS)

    breeding_factor = output("ratio")
    spread = normal(once=True)

    def validate(self) -> None:
        if len(self.largest_catch) != 3:
            raise MseError(f"{self.name}.largest_catch needs 3 values: sardine, anchovy and total")
        if self.usual_catch() <= 0:
            raise MseError(
                f"{self.name}: the usual {self.effect_species} catch is 0, so lambda has no scale; "
                "raise the island's share, or choose another effect_species"
            )

    def caution(self, advised: Collection[str]) -> str:
        if self.series_of("closed") not in advised or self.effect or self.effect_se:
            return ""
        return (
            f"{self.name}.effect is 0, so a closure helps penguins only by leaving more fish. "
            "Its effect on breeding is disputed: set it, or run the `closures` trial."
        )

    def draw(self) -> None:
        self.effect += self.effect_se * self.spread

    def start(self) -> None:
        self.breeding_factor = 1.0

    def count(self) -> None:
        super().count()
        if self.effect_species == "sardine":
            catch, largest = self.local_sardine(), self.largest_catch[0]
        elif self.effect_species == "anchovy":
            catch, largest = self.local_anchovy(), self.largest_catch[1]
        else:
            catch, largest = self.local_catch, self.largest_catch[2]
        self.breeding_factor = exp(self.effect * (min(catch / self.usual_catch(), largest) - 1))

    def usual_catch(self) -> float:
        sardine = 0.0 if self.effect_species == "anchovy" else self.sardine_share * USUAL_SARDINE
        anchovy = 0.0 if self.effect_species == "sardine" else self.anchovy_share * USUAL_ANCHOVY
        return sardine + anchovy
