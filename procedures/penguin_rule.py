"""The penguin rule of MCM/2010/SWG-PEL/35, which cuts both TACs when forage fish are few."""

from math import inf

from mse import Advice, Data, Procedure, memory, published
from procedures.omp08 import OMP08

# A cut must leave something to divide by, or it could not be undone.
SMALLEST_SHARE = 1e-12


def ratio_of(part: float, whole: float) -> float:
    """How far a limit shrinks. One that is nothing, or is not set, stays as it is."""
    return max(part / whole, SMALLEST_SHARE) if 0.0 < whole < inf else 1.0


def after_cut(awarded: float, asked: float, share: float) -> float:
    """max(awarded, share * asked), unless the inner procedure itself takes back some award."""
    return min(asked, max(awarded, share * asked))


class PenguinRule(Procedure):
    """Any procedure, with both TACs cut when the two November surveys sum to under a threshold.

        share = floor + (1 - floor) * min(1, (BS + BA) / threshold)      (MCM 2010, eqs 23-24)

    The cut follows all the inner procedure's constraints. That it reads the surveys is assumed,
    and so is its working through the year, which was chosen with the paper's results in view:

    - Sardine is cut once. The year's TAC is always `share` of what the inner procedure would give,
      and so is any limit for an area.
    - At each later stage for anchovy, the inner procedure starts from the TAC that was awarded,
      so its limits on a rise refer to that award. The result is max(awarded, share * its TAC).
    - Next year's constraints start from the TACs after the cut.

    The TAB is worked out again for the anchovy TAC that is left, where the inner procedure has the
    OMPs' methods `initial_tab`, `revised_tab` and `final_tab`. Otherwise it is cut as that TAC is.
    """

    inner: Procedure = OMP08()
    floor: float = published(0.7, "proportion", "MCM 2010, eq. 23", low=0, high=1)
    threshold: float = published(4_239_000.0, "tonnes", "MCM 2010", low=1)

    tab_share = memory(1.0)  # what the latest cut left of the TAB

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
        self.later_stage(data, advice, False)

    def final(self, data: Data, advice: Advice) -> None:
        self.later_stage(data, advice, True)

    def later_stage(self, data: Data, advice: Advice, final: bool) -> None:
        share = self.share(data)
        awarded, tab = advice.anchovy_tac, advice.sardine_tab
        normal = advice.anchovy_normal_tac if hasattr(advice, "anchovy_normal_tac") else 0.0

        self.multiply_sardine(advice, 1.0 / share)
        if final:
            self.inner.final(data, advice)
        else:
            self.inner.revised(data, advice)
        self.multiply_sardine(advice, share)

        asked = advice.anchovy_tac
        tac = after_cut(awarded, asked, share)
        advice.anchovy_tac = tac
        if hasattr(advice, "anchovy_normal_tac") and advice.anchovy_normal_tac != normal:
            advice.anchovy_normal_tac *= ratio_of(tac, asked)

        self.tab_share = ratio_of(tac, asked)
        if tab < inf:
            self.tab_share = ratio_of(after_cut(tab, advice.sardine_tab, share), advice.sardine_tab)
        if hasattr(self.inner, "revised_tab") and not final:
            self.tab_share = ratio_of(
                self.inner.revised_tab(data, awarded, tac),
                self.inner.revised_tab(data, awarded, asked),
            )
        if hasattr(self.inner, "final_tab") and final:
            self.tab_share = ratio_of(
                self.inner.final_tab(data, tab, awarded, tac),
                self.inner.final_tab(data, tab, awarded, asked),
            )
        advice.sardine_tab *= self.tab_share

    def share(self, data: Data) -> float:
        abundance = min(1.0, (data.sardine_survey[-1] + data.anchovy_survey[-1]) / self.threshold)
        return max(1.0 - (1.0 - self.floor) * (1.0 - abundance), SMALLEST_SHARE)

    def multiply(self, advice: Advice, tac_factor: float, tab_factor: float) -> None:
        self.multiply_sardine(advice, tac_factor)
        advice.anchovy_tac *= tac_factor
        advice.sardine_tab *= tab_factor
        if hasattr(advice, "anchovy_normal_tac"):
            advice.anchovy_normal_tac *= tac_factor

    def multiply_sardine(self, advice: Advice, factor: float) -> None:
        advice.sardine_tac *= factor
        if hasattr(advice, "sardine_west_tac"):
            advice.sardine_west_tac *= factor
        if hasattr(advice, "sardine_south_tac"):
            advice.sardine_south_tac *= factor


class OMP08Penguin70(PenguinRule):
    """OMP-08 with the penguin rule that leaves at least 70% of each TAC."""


class OMP08Penguin20(PenguinRule):
    """OMP-08 with the penguin rule that leaves at least 20% of each TAC."""

    floor: float = published(0.2, source="MCM 2010, eq. 24")
