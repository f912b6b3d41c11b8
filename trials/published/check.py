"""One published figure beside ours."""

from dataclasses import dataclass

UNEXPLAINED = "unexplained"


@dataclass(frozen=True)
class Check:
    """A comparison whose verdict is computed, never stated.

    `tolerance` is absolute, in the figure's unit. A `calibrated` figure was used to set our
    parameters, so agreement is no evidence. `reason` is given for a miss that is known: what an
    experiment has shown to cause it, or else `UNEXPLAINED`. A miss with none is a new fault.
    """

    source: str
    figure: str
    published: float
    ours: float
    tolerance: float
    calibrated: bool = False
    reason: str = ""

    @property
    def agrees(self) -> bool:
        return abs(self.ours - self.published) <= self.tolerance

    @property
    def verdict(self) -> str:
        if not self.agrees:
            return "not reproduced"
        return "calibrated" if self.calibrated else "predicted"
