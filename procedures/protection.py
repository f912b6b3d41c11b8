"""Protection of the Robben Island colony beyond catch limits, for the pressure model."""

from mse import Advice, Data, Procedure, assumed
from procedures.omp08 import OMP08


class Protection(Procedure):
    """Cut chronic oiling or control land predators, and leave the TACs to another procedure.

    Each effort runs from 0, none, to 1, in full. It never lessens what `inner` advises.
    """

    inner: Procedure = OMP08()
    oiling_cut: float = assumed(1.0, "proportion", "of chronic spills prevented", low=0, high=1)
    predator_control: float = assumed(1.0, "proportion", "of full control", low=0, high=1)

    def initial(self, data: Data, advice: Advice) -> None:
        self.inner.initial(data, advice)
        self.protect(advice)

    def revised(self, data: Data, advice: Advice) -> None:
        self.inner.revised(data, advice)
        self.protect(advice)

    def final(self, data: Data, advice: Advice) -> None:
        self.inner.final(data, advice)
        self.protect(advice)

    def protect(self, advice: Advice) -> None:
        advice.robben_oiling_cut = max(advice.robben_oiling_cut, self.oiling_cut)
        advice.robben_predator_control = max(advice.robben_predator_control, self.predator_control)


class UsualFishing(Procedure):
    """Allow a share of the usual catch round the island, when the colony runs without a fleet."""

    allowed: float = assumed(1.0, "proportion", "of the catch on record", low=0, high=1)

    def initial(self, data: Data, advice: Advice) -> None:
        advice.robben_fishing_allowed = self.allowed
