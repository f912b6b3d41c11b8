"""Changes of variable that let chains move through the Robben posterior without altering it.

The thesis forces the yearly residuals of mortality, and of breeding success, to sum to almost
zero, and its log-uniform immigration is a long plateau that ends at a cliff. Each function turns
well-behaved unknowns into the thesis's quantities, and gives the log Jacobian of the change. They
also keep within the priors' limits where they can, for a chain that meets one is turned back.
"""

import numpy as np
from scipy.special import expit

from mse.fitting import Array

BALANCE_WEIGHT = 1e5  # Robinson 2013, eqs 4.11 and 4.22
LARGEST_EFFECT = 4.5  # Table 4.2
BALANCE_SD = (2 * BALANCE_WEIGHT) ** -0.5

# Rough scales, which change the speed of sampling and nothing else.
SMALL_MORTALITY = 0.08
LOOSE_BALANCE = 0.3
SUCCESS_SD = 0.1
FEW_IMMIGRANTS = 200.0


def excess_mortality(unknowns: Array, curve: Array) -> tuple[Array, Array]:
    """M - M_min by year, and the log Jacobian of its logarithm.

    Above the least that the prior allows, it is logarithmic in the unknowns when small and linear
    when large. All years are then scaled alike, which shrinks a loose imbalance with the curve to
    the thesis's tight one.
    """
    least = curve * np.exp(-LARGEST_EFFECT)
    loose = SMALL_MORTALITY * np.log1p(np.exp(unknowns))
    loose_total, balanced = loose.sum(axis=0), (curve - least).sum(axis=0)
    scale = (balanced + (loose_total - balanced) * BALANCE_SD / LOOSE_BALANCE) / loose_total
    excess = least + scale * loose
    return excess, np.log(scale * expit(unknowns) / excess).sum(axis=0) - np.log(scale)


def mortality_unknowns(curve: Array) -> Array:
    """The unknowns at which mortality lies on its curve."""
    return np.log(np.expm1(curve * (1 - np.exp(-LARGEST_EFFECT)) / SMALL_MORTALITY))


def levels(mean: Array, place: Array, first: Array, second: Array) -> tuple[Array, Array, Array]:
    """The x and y between 0 and 1 for which `first` * x + `second` * y is `mean`.

    `place`, from 0 to 1, is where y lies among the values that are possible.
    """
    lowest, highest = np.maximum((mean - first) / second, 0.0), np.minimum(mean / second, 1.0)
    y = lowest + place * (highest - lowest)
    return (mean - second * y) / first, y, np.log((highest - lowest) / first)


def success_shares(unknowns: Array, eta: Array) -> Array:
    """H* by year, with the mean of its residuals shrunk. The Jacobian is constant."""
    mean = unknowns.mean(axis=0)
    return eta + SUCCESS_SD * (unknowns - mean) + BALANCE_SD * mean / np.sqrt(len(unknowns))


def log_immigrants(unknown: Array, lowest: float) -> tuple[Array, Array]:
    """The plateau of negligible immigration is squeezed, and larger numbers are linear."""
    plateau, along = np.log(FEW_IMMIGRANTS) - lowest, expit(1.5 * unknown + 1)
    multiple = 1 + np.log1p(np.exp(unknown))
    slope = 1.5 * plateau * along * (1 - along) + expit(unknown) / multiple
    return lowest + plateau * along + np.log(multiple), np.log(slope)
