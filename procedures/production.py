"""A Schaefer surplus-production assessment, fitted afresh at each decision, and rules on it.

    B[t+1] = B[t] + r B[t] (1 - B[t] / K) - catch[t],    index[t] = q B[t] exp(normal error)

with F at MSY = r / 2 and MSY = r K / 4. This is SAMtool's SP with one season. The likelihood is
highest where the squares of the log residuals are least, and q has a closed form, which leaves
ln r and ln K. They are found by Gauss-Newton steps with exact derivatives, K afresh for each r:
for a depleted stock the best K lies so close to extinction that steps in both at once stall.
"""

from math import exp, expm1, inf, isnan, log, nan

from mse import Advice, Data, MseError, Series, assumed, published
from procedures.general import IndexBased, standing_tac
from procedures.shapes import hockey_stick, limit_change, years_fished

FEWEST_INDICES = 5
LARGEST_HARVEST = 0.975  # of the biomass, as in SAMtool
SLOWEST, FASTEST = 0.01, 2.0  # r; above 2 the unfished stock oscillates
LARGEST_CAPACITY = 1000  # K, in multiples of the largest catch
MOST_STEPS = 30
PRECISION = 1e-9  # the share of the squares that a further step could remove


def _index_at(indices: Series, back: int) -> float:
    return indices[-back] if 1 <= back <= len(indices) else nan


def _squares(
    catches: Series, indices: Series, ahead: int, start: float, r: float, k: float
) -> tuple[float, float, float, float, float, float, float]:
    """The sum of squares, which is infinite if the stock could not have given the catches.

    Then, with J the derivatives of the fitted log index by ln r and ln K, the two terms of
    J'e and the three of J'J; and last the biomass after the final catch.
    """
    biomass, by_r, by_k, per_k = start * k, 0.0, start * k, 1 / k
    count, e, a, b = 0, 0.0, 0.0, 0.0
    ee, ea, eb, aa, ab, bb = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    fished = years_fished(catches)
    for back in range(len(catches), -1, -1):
        if (index := _index_at(indices, back + ahead)) > 0:
            inverse = 1 / biomass
            error, x, y = log(index * inverse), by_r * inverse, by_k * inverse
            count, e, a, b = count + 1, e + error, a + x, b + y
            ee, ea, eb = ee + error * error, ea + error * x, eb + error * y
            aa, ab, bb = aa + x * x, ab + x * y, bb + y * y
        if back > fished or back == 0:
            continue
        if catches[-back] > LARGEST_HARVEST * biomass:
            return inf, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        full = biomass * per_k
        growth, carried = r * biomass * (1 - full), 1 + r * (1 - 2 * full)
        by_r, by_k = carried * by_r + growth, carried * by_k + r * biomass * full
        biomass += growth - catches[-back]
        if biomass <= 0:
            return inf, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    # Taking out the means is what fitting q does.
    return (
        max(0.0, ee - e * e / count),
        ea - e * a / count,
        eb - e * b / count,
        aa - a * a / count,
        ab - a * b / count,
        bb - b * b / count,
        biomass,
    )


def _best_capacity(
    catches: Series, indices: Series, ahead: int, start: float, r: float, k: float, largest: float
) -> tuple[float, float, float, float, float, float]:
    """For this r, from this K: the least squares, the K that gives them, and the next biomass.

    Then J'e and J'J for ln r when K follows it, and the change in ln K for a unit of ln r. The
    squares are infinite if K has no best below `largest`.
    """
    squares, ea, eb, aa, ab, bb, biomass = _squares(catches, indices, ahead, start, r, k)
    step, tries = 1e-4, 0
    while squares == inf and k < largest:
        k, step = k * (1 + step), 4 * step
        squares, ea, eb, aa, ab, bb, biomass = _squares(catches, indices, ahead, start, r, k)
    reach = 1.0
    while k < largest and bb > 0 and tries < MOST_STEPS:
        slope, curvature = ea - eb * ab / bb, max(aa - ab * ab / bb, 1e-12 * aa)
        removable = slope * slope / curvature
        if eb * eb / bb <= max(0.01 * removable, PRECISION * (squares + 0.01)):
            return squares, k, biomass, slope, curvature, -ab / bb
        step = min(max(eb / bb, -reach), reach)
        tried = _squares(catches, indices, ahead, start, r, k * exp(step))
        if tried[0] < squares:
            squares, ea, eb, aa, ab, bb, biomass = tried
            k, reach = k * exp(step), min(1.0, 2 * reach)
        else:
            reach = abs(step) / 4
        tries += 1
    return inf, k, biomass, 0.0, 1.0, 0.0


def _descend(
    catches: Series, indices: Series, ahead: int, start: float, r: float, largest_catch: float
) -> tuple[float, float, float, float]:
    """The squares, r, K and next biomass at the minimum near this r. Infinite squares if none."""
    largest = LARGEST_CAPACITY * largest_catch
    squares, k, biomass, slope, curvature, along = _best_capacity(
        catches, indices, ahead, start, r, 4 * largest_catch / r, largest
    )
    reach, tries = 0.7, 0
    while squares < inf and SLOWEST < r < FASTEST and tries < MOST_STEPS:
        if slope * slope / curvature <= PRECISION * (squares + 0.01):
            return squares, r, k, biomass
        step = min(max(slope / curvature, -reach), reach)
        new_k = k * exp(min(max(along * step, -1.0), 1.0))
        tried = _best_capacity(catches, indices, ahead, start, r * exp(step), new_k, largest)
        if tried[0] < squares:
            secant = (slope - tried[3]) / step  # the true curvature, where residuals are large
            squares, k, biomass, slope, curvature, along = tried
            curvature = max(secant, 0.05 * curvature)
            r, reach = r * exp(step), min(0.7, 2 * reach)
        else:
            reach = abs(step) / 4
        tries += 1
    return inf, r, k, biomass


def fit_schaefer(
    catches: Series, indices: Series, start: float = 1.0, ahead: int = 0
) -> tuple[bool, float, float, float]:
    """Whether the fit converged; F at MSY; K; and the biomass after the last catch.

    The index ends `ahead` years after the catches. `start` is B / K up to the first catch. The
    search starts from r = 0.3, and again from 0.075 if it must. It fails with fewer than five
    indices, or if the best fit lies at a limit: r of 0.01 or 2, K of a thousand times the largest
    catch, or a catch of 97.5% of the biomass.
    """
    largest_catch, count = 0.0, 0
    fished = years_fished(catches)
    for back in range(len(catches) + 1):
        if 0 < back <= fished:
            if isnan(catches[-back]):
                raise MseError("a surplus-production fit needs every catch since the first")
            largest_catch = max(largest_catch, catches[-back])
        if _index_at(indices, back + ahead) > 0:
            count += 1
    first_r = 0.3
    while first_r > 0.05 and count >= FEWEST_INDICES and largest_catch > 0:
        squares, r, k, biomass = _descend(catches, indices, ahead, start, first_r, largest_catch)
        if squares < inf:
            return True, r / 2, k, biomass
        first_r /= 4
    return False, 0.0, 0.0, 0.0


class SurplusProduction(IndexBased):
    """TAC = B (1 - exp(-F)) from a Schaefer fit, with F a multiple of its F at MSY.

    F falls in a straight line from `trigger` to none at `limit`, both shares of K. A fit that
    fails is counted, and the TAC is then `fallback` times the last one.
    """

    multiplier: float = assumed(1.0, "of F at MSY", low=0)
    trigger: float = assumed(0.0, "of K", "F does not fall", low=0, high=1)
    limit: float = assumed(0.0, "of K", "fishing never stops", low=0, high=1)
    first_depletion: float = assumed(1.0, "of K", "unfished at the first catch", low=0.01, high=1)
    largest_cut: float = assumed(1.0, "proportion", "no limit", low=0, high=1)
    largest_rise: float = assumed(inf, "proportion", "no limit", low=0, high=inf)
    fallback: float = assumed(1.0, "of the last TAC", "it is rolled over", low=0)

    def initial(self, data: Data, advice: Advice) -> None:
        last = standing_tac(data, self.stock)
        ahead = data.last_year(self.index_name()) - data.last_year(f"{self.stock}_catch")
        converged, f_msy, capacity, biomass = fit_schaefer(
            self.catches(data), self.indices(data), self.first_depletion, ahead
        )
        setattr(advice, f"{self.stock}_fit_failed", 0.0 if converged else 1.0)
        if converged:
            f = self.multiplier * f_msy * hockey_stick(biomass / capacity, self.trigger, self.limit)
            tac = limit_change(biomass * -expm1(-f), last, self.largest_cut, self.largest_rise)
        else:
            tac = self.fallback * last
        self.set_tac(advice, tac)

    def validate(self) -> None:
        if self.trigger < self.limit:
            raise MseError(f"trigger ({self.trigger:g}) must not be below limit ({self.limit:g})")


class FortyTen(SurplusProduction):
    """The 40-10 rule on a Schaefer fit: F at MSY above 40% of K, falling to none at 10%."""

    trigger: float = published(0.4, "of K", "HCR40_10 in SAMtool 1.9.3", low=0, high=1)
    limit: float = published(0.1, "of K", "HCR40_10 in SAMtool 1.9.3", low=0, high=1)
