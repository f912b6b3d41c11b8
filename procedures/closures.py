"""Wrappers that close the water round an island, and leave the TACs to another procedure.

A wrapper only ever closes, so nesting them closes several islands, or one for several reasons.
"""

from math import isnan

from mse import Advice, Data, MseError, Procedure, Series, assumed, derived, memory, published
from procedures.omp08 import OMP08

SCHEDULE = "Robinson, Butterworth and Furman 2014, Appendix B"


def last_known(series: Series) -> float:
    """The latest value, stepping back over years with no observation."""
    back = 1
    while isnan(series[-back]):
        back += 1
    return float(series[-back])


class PermanentClosure(Procedure):
    """Close the water round an island every year."""

    inner: Procedure = OMP08()
    island: str = "robben"

    def initial(self, data: Data, advice: Advice) -> None:
        self.inner.initial(data, advice)
        self.close(data, advice)

    def revised(self, data: Data, advice: Advice) -> None:
        self.inner.revised(data, advice)

    def final(self, data: Data, advice: Advice) -> None:
        self.inner.final(data, advice)

    def close(self, data: Data, advice: Advice) -> None:
        setattr(advice, f"{self.island}_closed", 1.0)


class AlternatingClosure(PermanentClosure):
    """Close an island for three years in every six, and any partner island in the other three."""

    partner: str = assumed("", "", "an island that is closed whenever the first is open")
    years: int = published(3, "years", f"length of each turn; {SCHEDULE}", low=1)
    closes_in: int = published(2011, "year", f"the start of any one closed turn; {SCHEDULE}")

    def validate(self) -> None:
        if self.partner == self.island:
            raise MseError(f"{self.island} cannot alternate with itself; name another partner")

    def close(self, data: Data, advice: Advice) -> None:
        if (data.year - self.closes_in) % (2 * self.years) < self.years:
            super().close(data, advice)
        elif self.partner != "":
            setattr(advice, f"{self.partner}_closed", 1.0)


class TriggeredClosure(PermanentClosure):
    """Close an island when its last moult count, or the western sardine survey, is low."""

    trigger: str = assumed("penguins", "", "what is watched", choices=("penguins", "sardine"))
    penguin_threshold: float = assumed(
        3000.0, "birds", "Robben Island's moult count before its first real closure", low=0
    )
    sardine_threshold: float = derived(
        0.25 * 1_343_118,
        "tonnes",
        "a quarter of the largest survey west of Cape Agulhas, below which penguin mortality "
        "rises; Robinson 2013, Table 2.7 and chapter 4",
        low=0,
    )
    years: int = assumed(1, "years", "how long each low value closes the island for", low=1)

    years_left = memory(0.0)

    def close(self, data: Data, advice: Advice) -> None:
        if self.trigger == "sardine":
            low = last_known(data.sardine_west_survey) < self.sardine_threshold
        else:
            low = last_known(getattr(data, f"{self.island}_moult_count")) < self.penguin_threshold
        if low:
            self.years_left = self.years
        if self.years_left > 0:
            self.years_left -= 1
            super().close(data, advice)
