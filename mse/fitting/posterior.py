"""Sample a problem's posterior until it converges, find its mode, and say how far to trust both."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from mse.errors import MseError
from mse.fitting.problem import Array, Problem
from mse.fitting.sampler import CHAINS, Chains
from mse.fitting.surface import Bounds, Surface

# Vehtari et al. 2021, Bayesian Analysis 16: 667-718.
LARGEST_R_HAT = 1.01
SMALLEST_EFFECTIVE_SIZE = 400
SUPPORTED = 0.95  # of draws
ROUND = 500
MOST_ITERATIONS = 20_000


@dataclass(frozen=True)
class Mode:
    """The values, (unknowns, 1), that minimise the sum of a problem's terms."""

    values: Array
    terms: dict[str, float]
    converged: bool


@dataclass(frozen=True)
class Fit:
    """`chains` is (unknowns, chains, iterations). `diagnostics` has a row for each quantity."""

    problem: Problem
    seed: int
    mode: Mode
    chains: Array
    diagnostics: pd.DataFrame

    @property
    def converged(self) -> bool:
        return _converged(self.diagnostics)

    @property
    def verdict(self) -> str:
        """One sentence on convergence that names the worst quantities."""
        r_hat, size = self.diagnostics["r_hat"], self.diagnostics["effective_size"]
        return (
            f"{'Converged' if self.converged else 'NOT CONVERGED'} after {self.chains.shape[2]} "
            f"iterations of {CHAINS} chains: largest R-hat {r_hat.max():.4f} ({r_hat.idxmax()}; "
            f"limit {LARGEST_R_HAT}), smallest effective sample size {size.min():.0f} "
            f"({size.idxmin()}; limit {SMALLEST_EFFECTIVE_SIZE})."
        )

    @property
    def doubts(self) -> list[str]:
        """A warning for each of the problem's relationships that is reversed or unsupported."""
        found = []
        for link in self.problem.relationships(self.chains.reshape(len(self.chains), -1)):
            reversed_, held = (link.effect < 0).mean(), (link.effect > link.negligible).mean()
            if reversed_ > 0.5:
                found.append(
                    f"WRONG SIGN: the model expects that {link.claim}, but {reversed_:.0%} of "
                    "draws say the opposite. Check the data before you use any result that "
                    "depends on it."
                )
            elif held < SUPPORTED:
                found.append(
                    f"NO SUPPORT: the data do not show that {link.claim}; in {1 - held:.0%} of "
                    "draws the effect is negligible or reversed. Results that depend on it are "
                    "weak evidence."
                )
        return found

    def draws(self, count: int) -> Array:
        """At most `count` points, evenly spaced along the chains: (unknowns, points)."""
        pooled = self.chains.reshape(len(self.chains), -1)
        return pooled[:, np.unique(np.linspace(0, pooled.shape[1] - 1, count).astype(int))]

    def summary(self) -> pd.DataFrame:
        """The mode, median, 90% interval and diagnostics of each estimate."""
        at_mode = self.problem.estimates(self.mode.values)
        sampled = self.problem.estimates(self.chains.reshape(len(self.chains), -1))
        rows = [
            (name, at_mode[name][0], *np.quantile(values, [0.05, 0.5, 0.95]))
            for name, values in sampled.items()
        ]
        frame = pd.DataFrame(rows, columns=["parameter", "mode", "p05", "median", "p95"])
        if not self.mode.converged:
            frame["mode"] = np.nan
        return frame.join(self.diagnostics, on="parameter")


def fit(
    problem: Problem,
    seed: int = 1,
    iterations: int = MOST_ITERATIONS,
    progress: Callable[[str], None] = lambda text: None,
) -> Fit:
    """Run the chains until they converge, or for `iterations` each. Check `Fit.converged`."""
    bounds = Bounds(problem.unknowns)
    surface, centre = sampled_surface(problem)
    progress(f"Warming up {CHAINS} chains on {len(centre)} unknowns")
    sampler = Chains(surface, centre, seed)
    sampler.warm_up()
    chains = np.empty((len(centre), CHAINS, 0))
    while True:
        done = chains.shape[2]
        points = sampler.advance(min(max(ROUND, done // 5), iterations - done))
        values = bounds.values(points.reshape(len(centre), -1)).reshape(points.shape)
        chains = np.concatenate([chains, values], axis=2)
        diagnostics = _diagnose(problem, chains)
        progress(f"{chains.shape[2]} iterations: largest R-hat {diagnostics['r_hat'].max():.3f}")
        if _converged(diagnostics) or chains.shape[2] >= iterations:
            break
    medians = np.median(chains, axis=(1, 2))
    starts = np.column_stack([medians, chains[:, :3, -1]])
    held = np.array([unknown.spread for unknown in problem.unknowns])
    starts[held] = medians[held, None]
    return Fit(problem, seed, find_mode(problem, starts), chains, diagnostics)


def sampled_surface(problem: Problem) -> tuple[Surface, Array]:
    """The cost that the chains explore, over unbounded coordinates, and a low point on it."""
    bounds = Bounds(problem.unknowns)
    surface = Surface(
        lambda at: problem.sampled_cost(bounds.values(at)) - bounds.log_jacobian(at),
        len(problem.unknowns),
    )
    return surface, surface.minimum(_start(problem, surface), _free_axes(problem))[0]


def find_mode(problem: Problem, starts: Array | None = None) -> Mode:
    """The best minimum reached from `starts` (unknowns, points). Spreads stay where they start."""
    bounds = Bounds(problem.unknowns)
    surface = Surface(
        lambda at: Problem.sampled_cost(problem, bounds.values(at)), len(problem.unknowns)
    )
    points = _start(problem, surface)[:, None] if starts is None else bounds.points(starts)
    found = [surface.minimum(start, _free_axes(problem)) for start in points.T]
    # Of two ends at much the same height, prefer the one that is known to be flat.
    point, flat = min(found, key=lambda end: surface(end[0][:, None])[0] - 0.01 * end[1])
    with np.errstate(over="ignore"):
        values = bounds.values(point[:, None])
    return Mode(
        values, {name: float(term[0]) for name, term in problem.terms(values).items()}, flat
    )


def _free_axes(problem: Problem) -> Array:
    """All but the spreads, which an optimiser would slide down their funnel to zero."""
    return np.eye(len(problem.unknowns))[:, [not unknown.spread for unknown in problem.unknowns]]


def _start(problem: Problem, surface: Surface) -> Array:
    values = np.array([[unknown.start] for unknown in problem.unknowns], dtype=float)
    point = Bounds(problem.unknowns).points(values)
    if not np.isfinite(surface(point)[0]):
        with np.errstate(all="ignore"):
            broken = [
                name for name, term in problem.terms(values).items() if not np.isfinite(term[0])
            ]
        raise MseError(
            f"{problem.title}: the fit cannot start, because the model gives no probability to "
            f"{', '.join(broken) or 'its starting values'}; check those data and any values you set"
        )
    return point[:, 0]


def _diagnose(problem: Problem, chains: Array) -> pd.DataFrame:
    """Rank-normalised split R-hat, and the lesser of the bulk and tail effective sample sizes."""
    pooled = chains.reshape(len(chains), -1)
    quantities = Problem.estimates(problem, pooled) | problem.estimates(pooled)
    stacked = np.array(list(quantities.values())).reshape(-1, *chains.shape[1:])
    with np.errstate(all="ignore"):
        r_hat = array_stats.rhat(stacked)
        tail = array_stats.ess(stacked, method="tail", prob=(0.05, 0.95))
        size = np.minimum(array_stats.ess(stacked), tail)
    # A quantity that never moved has no R-hat, and must not pass for want of one.
    return pd.DataFrame(
        {"r_hat": np.nan_to_num(r_hat, nan=np.inf), "effective_size": np.nan_to_num(size).round()},
        index=list(quantities),
    )


def _converged(diagnostics: pd.DataFrame) -> bool:
    return bool(
        diagnostics["r_hat"].max() < LARGEST_R_HAT
        and diagnostics["effective_size"].min() >= SMALLEST_EFFECTIVE_SIZE
    )
