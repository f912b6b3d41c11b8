"""What a figure keeps of each scenario's replicates, in a form that can be pooled by any weights.

`page/pooling.js` pools them in the same way, as the reader changes the weights.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Rows = list[dict[str, Any]]

PERCENTILES = {"p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}
_LOWER = [0, 0.01, 0.025, 0.05, 0.1, 0.175, 0.25, 0.375]
KNOTS = np.array([*_LOWER, 0.5, *(1 - p for p in reversed(_LOWER))])
# The shares of observations at which a curve's groups part. They are finer at the low end, where
# a rule cuts back, and the long upper tail is left out.
EDGES = np.r_[0, 0.005, 0.01, 0.02, 0.035, np.arange(1, 20) / 20]
_HALVINGS = 30


def quantiles(values: Array, probabilities: Array = KNOTS) -> Array:
    """As `numpy.nanquantile` over the last axis, which they replace, and many times faster."""
    ordered = np.sort(values)
    last = np.array([values.shape[-1] - 1])
    if np.isnan(ordered[..., -1]).any():
        last = np.maximum(last - np.isnan(ordered).sum(axis=-1, keepdims=True), 0)
    places = np.broadcast_to(last * probabilities, (*values.shape[:-1], len(probabilities)))
    whole = places.astype(np.intp)
    below, above = (
        np.take_along_axis(ordered, i, -1) for i in (whole, np.minimum(whole + 1, last))
    )
    with np.errstate(invalid="ignore"):
        return below + (places - whole) * (above - below)


def mixed(knots: Array, weights: Array) -> Array:
    """The PERCENTILES of a mixture, from the quantiles at KNOTS of each part on the first axis."""
    wanted = np.array(list(PERCENTILES.values()))
    own = knots[..., np.abs(KNOTS - wanted[:, None]).argmin(axis=1)]
    low, high = own.min(axis=0), own.max(axis=0)
    starts, widths = knots[..., None, :-1], np.diff(knots)[..., None, :]

    def reached(value: Array) -> NDArray[np.bool_]:
        past = value[..., None] - starts
        through = np.divide(past, widths, out=(past >= 0) * 1.0, where=widths > 0).clip(0, 1)
        return np.tensordot(weights, through @ np.diff(KNOTS), 1) >= wanted - 1e-9

    for _ in range(_HALVINGS if len(weights) > 1 else 0):
        middle = (low + high) / 2
        above = reached(middle)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    # Where whole parts hold just the wanted share, take the middle of the gap, as the table does.
    order = knots[..., :1].argsort(axis=0)
    bottoms = np.take_along_axis(knots[..., :1], order, 0)[1:]
    tops = np.maximum.accumulate(np.take_along_axis(knots[..., -1:], order, 0))[:-1]
    gaps = (tops < bottoms) & (np.abs(weights[order].cumsum(axis=0)[:-1] - wanted) <= 1e-6)
    return np.where(gaps.any(axis=0), (gaps * (tops + bottoms) / 2).sum(axis=0), high)


@dataclass(frozen=True)
class Digest:
    """`values` is by scenario, candidate, row and column, and NaN where there are no results.

    Attributes:
        rule: How scenarios are pooled. A "spread" has the quantiles at KNOTS for each of its
            `columns`, and gives PERCENTILES. A "mean" is weighted. A "single" is that of the
            heaviest scenario. A "curve" has a row for each group of observations: their share,
            their median, and the mean and quantiles of the advice.
        at: What each row is about, such as its year.
    """

    rule: Literal["spread", "mean", "single", "curve"]
    values: Array
    at: list[Any]
    columns: list[str]

    def rows(self, candidate: int, weights: Array) -> Rows:
        """One candidate's pooled rows; none where a scenario that has weight lacks them."""
        values, weights = self.values[weights > 0, candidate].astype(float), weights[weights > 0]
        if self.rule == "curve":
            return _curve(values, weights)
        whole = np.isfinite(values).all(axis=(0, 2))
        values, names = values[:, whole], self.columns
        if self.rule == "spread":
            names = [column + name for column in self.columns for name in PERCENTILES]
            parts = values.reshape(*values.shape[:2], len(self.columns), len(KNOTS))
            pooled = mixed(parts, weights).reshape(-1, len(names))
        elif self.rule == "mean":
            pooled = np.tensordot(weights, values, 1)
        else:
            pooled = values[weights.argmax()]
        at = (each for each, kept in zip(self.at, whole, strict=True) if kept)
        return [dict(zip(names, row, strict=True), at=next(at)) for row in pooled.tolist()]


def _curve(values: Array, weights: Array) -> Rows:
    """Every scenario's groups, in order of their observations, gathered again at the EDGES."""
    whole = np.asarray(np.isfinite(values).all(axis=2))
    if not whole.any(axis=1).all():
        return []
    groups, shares = values[whole], (values[..., 0] * weights[:, None])[whole]
    order = np.argsort(groups[:, 1], kind="stable")
    groups, shares = groups[order], shares[order]
    middles = (np.cumsum(shares) - shares / 2) / shares.sum() * EDGES[-1]
    first_alike = np.searchsorted(groups[:, 1], groups[:, 1])
    gathered = np.searchsorted(EDGES, middles[first_alike])
    rows = []
    for index in np.unique(gathered):
        members, own = groups[gathered == index], shares[gathered == index]
        own = own / own.sum()
        seen, mean = (own @ members[:, 1:3]).tolist()
        spread = mixed(members[:, 3:], own).tolist()
        rows.append(dict(zip(PERCENTILES, spread, strict=True), at=seen, mean=mean))
    return rows
