"""A wrapper that splits another procedure's sardine TAC between the west and the south."""

from mse import Advice, Data, Procedure, assumed
from procedures.omp13 import InterimOMP13


class AreaSplit(Procedure):
    """At most `west_share` of the directed sardine TAC may be caught west of Cape Agulhas.

    The rest may be caught only in the south, so what one area cannot give is not landed. Put this
    outside any wrapper that changes the TAC, so that it splits the TAC that is awarded.
    """

    inner: Procedure = InterimOMP13()
    west_share: float = assumed(0.5, "proportion", "of the directed sardine TAC", low=0, high=1)

    def initial(self, data: Data, advice: Advice) -> None:
        self.inner.initial(data, advice)
        self.split(advice)

    def revised(self, data: Data, advice: Advice) -> None:
        self.inner.revised(data, advice)
        self.split(advice)

    def final(self, data: Data, advice: Advice) -> None:
        self.inner.final(data, advice)
        self.split(advice)

    def split(self, advice: Advice) -> None:
        advice.sardine_west_tac = self.west_share * advice.sardine_tac
        advice.sardine_south_tac = (1.0 - self.west_share) * advice.sardine_tac
