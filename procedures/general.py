"""Simple rules for any stock: `stock` is the name of the model that they manage."""

from math import inf

from mse import Advice, Data, MseError, Procedure, Series, assumed, memory
from procedures.shapes import hockey_stick, recent_mean


def standing_tac(data: Data, stock: str) -> float:
    """Last year's TAC, or the latest catch if there was none."""
    tacs = getattr(data, f"{stock}_tac")
    if len(tacs) > 0 and tacs[-1] < inf:
        return tacs[-1]
    return recent_mean(getattr(data, f"{stock}_catch"))


class IndexBased(Procedure):
    """A rule that follows one index of abundance: the series `index`, or the stock's survey."""

    stock: str = "stock"
    index: str = ""

    def index_name(self) -> str:
        return self.index or f"{self.stock}_survey"

    def indices(self, data: Data) -> Series:
        return getattr(data, self.index_name())

    def catches(self, data: Data) -> Series:
        return getattr(data, f"{self.stock}_catch")

    def set_tac(self, advice: Advice, tac: float) -> None:
        setattr(advice, f"{self.stock}_tac", tac)


class ConstantCatch(Procedure):
    """The same TAC every year."""

    stock: str = "stock"
    tac: float  # tonnes

    def initial(self, data: Data, advice: Advice) -> None:
        setattr(advice, f"{self.stock}_tac", self.tac)


class ConstantF(Procedure):
    """The same fishing mortality every year."""

    stock: str = "stock"
    f: float  # per year

    def initial(self, data: Data, advice: Advice) -> None:
        setattr(advice, f"{self.stock}_f", self.f)


class IndexRule(IndexBased):
    """A TAC in proportion to the latest survey: `tac` when it equals its mean before management."""

    tac: float  # tonnes
    reference_years: int = assumed(1, "years", "the surveys just before management", low=1)

    reference = memory()

    def initial(self, data: Data, advice: Advice) -> None:
        if self.reference == 0:
            self.reference = recent_mean(self.indices(data), self.reference_years)
        self.set_tac(advice, self.tac * recent_mean(self.indices(data)) / self.reference)


class RampedF(IndexBased):
    """Fishing mortality `f` when the survey is above `trigger`, falling to none at `limit`."""

    f: float  # per year
    trigger: float  # tonnes
    limit: float = assumed(0.0, "tonnes", "fishing never stops altogether", low=0)

    def initial(self, data: Data, advice: Advice) -> None:
        share = hockey_stick(recent_mean(self.indices(data)), self.trigger, self.limit)
        setattr(advice, f"{self.stock}_f", self.f * share)

    def validate(self) -> None:
        if self.trigger <= self.limit:
            raise MseError(f"trigger ({self.trigger:g}) must be above limit ({self.limit:g})")
