"""Where the corner of the default trial's frontier falls, beside OMP-08's own parameters."""

from mse import MseError, frontier
from mse.running import Pool
from procedures.omp08 import OMP08
from trials.omp08 import trial
from trials.published.check import Check

REPLICATES = 4_000
TOLERANCE = 0.10  # relative

ADOPTED = {"beta": 0.097, "alpha": 0.78}
REASONS = {
    "beta": "our sardine risk under OMP-08 is below its limit and rises slowly with beta, so a "
    "small gap in risk is a large one in beta",
}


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
            reason=REASONS.get(name, ""),
        )
        for name, adopted in ADOPTED.items()
    ]
