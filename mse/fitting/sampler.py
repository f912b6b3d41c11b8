"""Markov chains run by emcee, with Hamiltonian proposals shaped by the Laplace approximation.

emcee's own moves need far too many steps beyond a few dozen unknowns. Its Metropolis-Hastings
move takes any reversible proposal, and the leapfrog path (Neal 2011, Handbook of Markov Chain
Monte Carlo, chapter 5) is one even when its slopes are finite differences.
"""

from typing import Any

import emcee
import numpy as np

from mse.fitting.problem import Array
from mse.fitting.surface import Surface

CHAINS = 4
ACCEPTANCE = 0.75
PATH_LENGTH = 2.2  # posterior standard deviations
MOST_LEAPS = 48
WARM_UP = (50, 100, 200, 400)  # iterations between new estimates of the posterior's shape


class Chains:
    """Independent chains that share one step size and one set of axes."""

    def __init__(self, surface: Surface, centre: Array, seed: int) -> None:
        self._surface = surface
        self._axes: Any = surface.laplace_axes(centre)
        self._step = 0.2
        random = np.random.RandomState(np.random.MT19937(seed))
        self._sampler = emcee.EnsembleSampler(
            CHAINS,
            len(centre),
            lambda walkers: -surface(walkers.T),
            moves=emcee.moves.MHMove(self._propose),
            vectorize=True,
        )
        starts = self._scatter(centre, random)
        self._state = emcee.State(starts.T, random_state=random.get_state())

    def warm_up(self) -> None:
        """Tune the proposal. These iterations are thrown away, and the proposal is then fixed."""
        for iterations in WARM_UP:
            visited = self._tune_step(iterations)[iterations // 4 :].reshape(-1, len(self._axes))
            weight = len(visited) / (len(visited) + 3 * len(self._axes))
            seen = np.atleast_2d(np.cov(visited.T))
            self._axes = np.linalg.cholesky(
                weight * seen + (1 - weight) * self._axes @ self._axes.T
            )
        self._tune_step(100)

    def advance(self, iterations: int) -> Array:
        """The next points, as (coordinates, chains, iterations)."""
        return np.array([self._iterate() for _ in range(iterations)]).T

    def _iterate(self) -> Array:
        self._state = next(
            self._sampler.sample(self._state, store=False, skip_initial_state_check=True)
        )
        return np.array(self._state.coords)

    def _tune_step(self, iterations: int) -> Array:
        visited = [np.array(self._state.coords)]
        for done in range(iterations):
            visited.append(self._iterate())
            moved = (visited[-1] != visited[-2]).any(axis=1)
            # A calm path that ends beyond a wall is refused at any step size, so tells nothing.
            ends, log_ratio = self._proposed
            telling = np.isfinite(self._surface(ends.T)) | (
                np.abs(log_ratio) > len(self._axes) + 10
            )
            surplus = (moved - ACCEPTANCE)[telling].sum() / CHAINS
            self._step *= np.exp(2 * surplus / (done + 2) ** 0.75)
            self._step = min(self._step, 1.0)
        return np.array(visited[1:])

    def _scatter(self, centre: Array, random: np.random.RandomState) -> Array:
        """Starts from the Laplace approximation, drawn in where it overshoots a cliff."""
        offsets = self._axes @ random.standard_normal((len(centre), CHAINS))
        ceiling = self._surface(centre[:, None]) + 2 * len(centre) + 10
        for _ in range(50):
            offsets[:, self._surface(centre[:, None] + offsets) > ceiling] *= 0.7
        return centre[:, None] + offsets

    def _propose(self, walkers: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        # Steps of many sizes let a chain through narrow parts and keep paths from closing a loop.
        steps = self._step * random.uniform(0.1, 1.5, CHAINS)
        leaps = min(int(np.ceil(PATH_LENGTH / self._step)), MOST_LEAPS)
        points = walkers.T
        first = random.standard_normal(points.shape)
        with np.errstate(all="ignore"):
            momentum = first - steps / 2 * (self._axes.T @ self._surface.slopes(points))
            for leap in range(leaps, 0, -1):
                points = points + self._axes @ (steps * momentum)
                push = steps if leap > 1 else steps / 2
                momentum = momentum - push * (self._axes.T @ self._surface.slopes(points))
            log_ratio = (first**2 - momentum**2).sum(axis=0) / 2
        lost = ~(np.isfinite(points).all(axis=0) & np.isfinite(log_ratio))
        self._proposed = np.where(lost, walkers.T, points).T, np.where(lost, -np.inf, log_ratio)
        return self._proposed
