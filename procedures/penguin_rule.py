"""The penguin rule of MCM/2010/SWG-PEL/35, which cuts both TACs when forage fish are few."""

from math import inf

from mse import Advice, Data, Procedure, memory, published
from procedures.omp08 import OMP08

# A cut must leave something to divide by, or it could not be undone.
SMALLEST_SHARE = 1e-12


def ratio_of(part: float, whole: float) -> float:
    """How far a limit shrinks. One that is nothing, or is not set, stays as it is."""
    return max(part / whole, SMALLEST_SHARE) if 0.0 < whole < inf else 1.0


class PenguinRule(Procedure):
    """Any procedure, with both TACs cut when the two November surveys sum to under a threshold.

        share = floor + (1 - floor) * min(1, (BS + BA) / threshold)      (MCM 2010, eqs 23-24)

    That the rule reads the surveys is assumed. It acts after all the inner procedure's constraints:
    each later step first restores the inner procedure's own advice, so nothing is cut twice. Next
    year's constraints start from the TACs after the cut, which are those that were awarded.

    The TAB follows the anchovy TAC that is left. It is worked out again where the inner procedure
    has the OMPs' methods `initial_tab`, `revised_tab` and `final_tab`, and is otherwise cut in
    proportion.
    """

    inner: Procedure = OMP08()
    floor: float = published(0.7, "proportion", "MCM 2010, eq. 23", low=0, high=1)
    threshold: float = published(4_239_000.0, "tonnes", "MCM 2010", low=1)

    tab_share = memory(1.0)

    def initial(self, data: Data, advice: Advice) -> None:
        share = self.share(data)
        self.inner.initial(data, advice)
        self.tab_share = share
        if hasattr(self.inner, "initial_tab"):
            self.tab_share = ratio_of(
                self.inner.initial_tab(data, share * advice.anchovy_tac),
                self.inner.initial_tab(data, advice.anchovy_tac),
            )
        self.multiply(advice, share, self.tab_share)

    def revised(self, data: Data, advice: Advice) -> None:
        share = self.share(data)
        self.multiply(advice, 1.0 / share, 1.0 / self.tab_share)
        awarded = advice.anchovy_tac
        self.inner.revised(data, advice)
        if hasattr(self.inner, "revised_tab"):
            self.tab_share = ratio_of(
                self.inner.revised_tab(data, share * awarded, share * advice.anchovy_tac),
                self.inner.revised_tab(data, awarded, advice.anchovy_tac),
            )
        self.multiply(advice, share, self.tab_share)

    def final(self, data: Data, advice: Advice) -> None:
        share = self.share(data)
        reduced_tab = advice.sardine_tab
        self.multiply(advice, 1.0 / share, 1.0 / self.tab_share)
        tab, awarded = advice.sardine_tab, advice.anchovy_tac
        self.inner.final(data, advice)
        if hasattr(self.inner, "final_tab"):
            self.tab_share = ratio_of(
                self.inner.final_tab(
                    data, reduced_tab, share * awarded, share * advice.anchovy_tac
                ),
                self.inner.final_tab(data, tab, awarded, advice.anchovy_tac),
            )
        self.multiply(advice, share, self.tab_share)

    def share(self, data: Data) -> float:
        abundance = min(1.0, (data.sardine_survey[-1] + data.anchovy_survey[-1]) / self.threshold)
        return max(1.0 - (1.0 - self.floor) * (1.0 - abundance), SMALLEST_SHARE)

    def multiply(self, advice: Advice, tac_factor: float, tab_factor: float) -> None:
        advice.sardine_tac *= tac_factor
        advice.anchovy_tac *= tac_factor
        advice.sardine_tab *= tab_factor
        if hasattr(advice, "anchovy_normal_tac"):
            advice.anchovy_normal_tac *= tac_factor


class OMP08Penguin70(PenguinRule):
    """OMP-08 with the penguin rule that leaves at least 70% of each TAC."""


class OMP08Penguin20(PenguinRule):
    """OMP-08 with the penguin rule that leaves at least 20% of each TAC."""

    floor: float = published(0.2, source="MCM 2010, eq. 24")
