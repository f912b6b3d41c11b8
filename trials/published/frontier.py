"""Where the corner of the default trial's frontier falls, beside OMP-08's own parameters."""

from mse import MseError, frontier
from mse.running import Pool
from procedures.omp08 import OMP08
from trials.omp08 import trial
from trials.published.check import Check

REPLICATES = 4_000
TOLERANCE = 0.10  # relative

SLOW_RISE = "our sardine risk is 0.17 at the adopted beta, and reaches 0.18 only at this one"
ADOPTED = {"beta": 0.097, "alpha": 0.78}


def checks(pool: Pool | None = None) -> list[Check]:
    """Both risks at these values were calibration targets, so agreement is no evidence."""
    corner = frontier(trial, OMP08, list(ADOPTED), replicates=REPLICATES, workers=pool).corner
    if corner is None:
        raise MseError("the two risk limits of the omp08 trial no longer meet on its frontier")
    return [
        Check(
            "OMP-08, as reconstructed",
            f"{name} at the corner of the frontier",
            adopted,
            corner.values[name],
            TOLERANCE * adopted,
            calibrated=True,
            reason=SLOW_RISE if name == "beta" else "",
        )
        for name, adopted in ADOPTED.items()
    ]
