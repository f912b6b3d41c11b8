"""Simple rules for any stock: `stock` is the name of the model that they manage."""

from mse import Advice, Data, MseError, Procedure, assumed, memory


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


class IndexRule(Procedure):
    """A TAC in proportion to the latest survey: `tac` when it equals its mean before management."""

    stock: str = "stock"
    tac: float  # tonnes
    reference_years: int = assumed(1, "years", "the surveys just before management", low=1)

    reference = memory()

    def initial(self, data: Data, advice: Advice) -> None:
        survey = getattr(data, f"{self.stock}_survey")
        if self.reference == 0:
            for back in range(1, self.reference_years + 1):
                self.reference += survey[-back] / self.reference_years
        setattr(advice, f"{self.stock}_tac", self.tac * survey[-1] / self.reference)


class RampedF(Procedure):
    """Fishing mortality `f` when the survey is above `trigger`, falling to none at `limit`."""

    stock: str = "stock"
    f: float  # per year
    trigger: float  # tonnes
    limit: float = assumed(0.0, "tonnes", "fishing never stops altogether", low=0)

    def initial(self, data: Data, advice: Advice) -> None:
        survey = getattr(data, f"{self.stock}_survey")[-1]
        share = (survey - self.limit) / (self.trigger - self.limit)
        setattr(advice, f"{self.stock}_f", self.f * min(1.0, max(0.0, share)))

    def validate(self) -> None:
        if self.trigger <= self.limit:
            raise MseError(f"trigger ({self.trigger:g}) must be above limit ({self.limit:g})")
