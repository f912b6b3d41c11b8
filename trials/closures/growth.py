"""What a fishing effect implies for a colony's growth rate (Robinson 2013, section 3.2.3)."""

from math import expm1

from operating_models.data import table


def growth_change(island: str, rate: str, effect: float, as_thesis: bool = False) -> float | None:
    """The change in yearly growth rate when the mean catch stops, or None if it is not known.

    Eq. 3.11, for a colony with growth eta, adult survival S and breeding output H:

        d eta = ((eta^3 + 3 S^2 H) dS + S^3 dH) / (4 eta^3 - 3 eta^2 S)

    With c = exp(-lambda) - 1, dS = S (1 - S) c and dH = H c, as in Robinson, Butterworth and
    Furman 2014, eq. B.7. The thesis's Table 3.3 takes dH = c, which `as_thesis` repeats.
    """
    rates = table("island_vital_rates")
    if not rate or island not in rates["island"]:
        return None
    row = list(rates["island"]).index(island)
    growth, survival, output = (float(rates[name][row]) for name in ("eta", "survival", "output"))
    change = expm1(-effect)
    if rate == "survival":
        numerator = (growth**3 + 3 * survival**2 * output) * survival * (1 - survival) * change
    else:
        numerator = survival**3 * (change if as_thesis else output * change)
    return numerator / (4 * growth**3 - 3 * growth**2 * survival)
