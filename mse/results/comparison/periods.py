"""Statistics over part of the projection.

A risk or a ratio over some years cannot be had from one over all of them, so the first replicates
are simulated again from the trial that is stored in the run folder.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

from mse.engine.simulator import Simulator
from mse.errors import CandidateFailure
from mse.statistics.tally import Tally
from mse.trial import TWIN

if TYPE_CHECKING:
    from mse.results.stored import Results


class Period:
    """Tallies of some statistics over `years`, for the replicates that a run has kept whole."""

    def __init__(self, results: Results, years: range, names: Collection[str]) -> None:
        self._results, self._years = results, years
        trial = results.trial()
        finished = tuple(each for each in trial.candidates if each.label in results.procedures)
        self._trial = replace(trial, candidates=finished).with_twin()
        self._statistics = [each for each in trial.statistics if each.name in names]
        self._simulators: dict[str, Simulator] = {}

    def tally(self, scenario: str, procedure: str) -> Tally | None:
        stored = self._results.tally(scenario, procedure)
        if stored is None or not len(numbers := stored.kept_numbers()):
            return None
        if scenario not in self._simulators:
            self._simulators[scenario] = Simulator(self._trial, self._trial.scenario(scenario))
            self._simulators[scenario].compile()
        simulator = self._simulators[scenario]

        tally = Tally(self._statistics)
        for start in range(0, len(numbers), simulator.block_size):
            block = simulator.block(numbers[start : start + simulator.block_size])
            twin = block.run(TWIN).copy()
            twin.is_twin = True
            paths = twin if procedure == TWIN else replace(block.run(procedure), unfished=twin)
            try:
                tally.add(paths.period(self._years[0], self._years[-1]))
            except CandidateFailure as failure:
                raise CandidateFailure(
                    f"{procedure} over {self._years[0]}-{self._years[-1]}: {failure}. "
                    "Choose other statistics, or a longer period"
                ) from failure
        return tally
