"""Runs the candidates of one scenario on blocks of replicates."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.compiler import cache
from mse.engine.block import Block, lanes_for
from mse.engine.paths import Array, Paths, Stacked
from mse.engine.plan import Decided, Plan
from mse.engine.steps import plain_python_notices
from mse.engine.witness import Disagreement, Witness
from mse.errors import CandidateFailure, MseError, Overdue
from mse.trial import TWIN, Scenario, Trial, untuned

Numbers = NDArray[np.int64]

_BLOCK_SIZES = (128, 256, 512)
_BLOCK_BYTES = 4 << 20
_LARGEST_PART = 4096
_PART_BYTES = 64 << 20


class Simulator:
    """Making one checks the trial. It can then be pickled, and used from several threads.

    The parameters in `varying` can be given for each replicate when a block is made. With
    `keep`, only those series are held year by year, which leaves less to go through memory.
    """

    def __init__(
        self,
        trial: Trial,
        scenario: Scenario | str | None = None,
        varying: Collection[str] = (),
        keep: Collection[str] | None = None,
        decided: Decided | None = None,
    ) -> None:
        for each in trial.candidates:
            if each.tune:
                raise untuned(each.label, each.tune)
        self.trial, self.scenario = trial, trial.scenario(scenario)
        self._varying = varying
        self._lay_out(keep, decided)

    def _lay_out(self, keep: Collection[str] | None, decided: Decided | None = None) -> None:
        self.plan = Plan(self.trial, self.scenario, self._varying, keep, decided)
        self.series = self.plan.series
        self.history = self.plan.history
        fitting = (
            each for each in _BLOCK_SIZES if 8 * self.plan.layout.rows * each <= _BLOCK_BYTES
        )
        self.block_size = max(fitting, default=_BLOCK_SIZES[0])
        self._idle: list[Block] = []

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle": []}

    def compile(
        self, announce: Callable[[], None] | None = None, witness: Witness | None = None
    ) -> list[str]:
        """Load and witness every kernel, and give a notice for each class left in plain Python.

        `announce` is called once if anything has to be compiled. A `witness` that is shared
        between simulators looks at each kernel once.
        """
        pending, witness = [announce] if announce else [], witness or Witness()
        with cache.on_compile(lambda _: pending.pop()() if pending else None):
            while True:
                notices = plain_python_notices(self.plan.steps)
                try:
                    witness.examine(self.plan)
                except Disagreement:
                    self._lay_out(self.plan.keep)
                else:
                    return notices

    def block(
        self,
        replicates: ArrayLike,
        deviates: Mapping[str, ArrayLike] | None = None,
        parameters: Mapping[str, ArrayLike] | None = None,
        reuse: Block | None = None,
    ) -> Block:
        """A block at the start of the first managed year.

        `deviates` replace streams, each as years by replicates. `parameters` have one row for
        each replicate. `reuse` is a block no longer needed, whose memory saves allocating.
        """
        numbers = _numbers(replicates)
        width = lanes_for(len(numbers))
        block = (
            reuse
            if reuse is not None and width <= reuse.width < 4 * width
            else Block(self.plan, width)
        )
        block.prepare(numbers, deviates or {}, parameters or {})
        return block

    def outcomes(
        self, replicates: range, labels: Collection[str] | None = None
    ) -> Iterator[tuple[str, Paths | CandidateFailure]]:
        """Each candidate's paths with the twin's attached, part by part. A failure ends its own.

        A part is several blocks: those are best small, to stay in the processor's cache, and
        statistics are best taken on many replicates at once.
        """
        wanted = [each for each in self.plan.year if labels is None or each in labels]
        kept = self.series if self.plan.keep is None else self.plan.keep
        numbers = (len(wanted) + 1) * len(kept) * len(self.trial.simulated_years) * self.block_size
        size = self.block_size * max(1, _PART_BYTES // (8 * numbers + 1))
        size = min(size, _LARGEST_PART)
        block = self._idle.pop() if self._idle else None
        for start in range(0, len(replicates), size):
            part = _numbers(replicates[start : start + size])
            gathered = _Part(part)
            for first in range(0, len(part), self.block_size):
                block = self.block(part[first : first + self.block_size], reuse=block)
                gathered.take_draws(block, first)
                yield from self._gather(block, wanted, gathered, first)
        if block is not None:
            self._idle.append(block)

    def _gather(
        self, block: Block, wanted: list[str], part: "_Part", first: int
    ) -> Iterator[tuple[str, Paths | CandidateFailure]]:
        """Add a block to each candidate's part, and hand over the parts that it completes."""
        for label in [each for each in self.plan.year if each in (TWIN, *wanted)]:
            try:
                paths = block.run(label)
            except CandidateFailure as failure:
                if label == TWIN and isinstance(failure, Overdue):
                    raise
                if label == TWIN:
                    raise MseError(str(failure)) from None
                wanted.remove(label)
                yield label, failure
                continue
            if (whole := part.add(label, block, paths, first)) and label in wanted:
                yield label, whole


class _Part:
    """Gathers each candidate's paths from the blocks of some replicates. The twin's come first."""

    def __init__(self, replicates: Numbers) -> None:
        self._replicates = replicates
        self._series: dict[str, Array] = {}
        self._drawn: dict[str, Array] = {}
        self._twin: Paths | None = None

    def take_draws(self, block: Block, first: int) -> None:
        for path, values in block.paths().drawn.items():
            if not first:
                self._drawn[path] = np.empty((*values.shape[:-1], len(self._replicates)))
            self._drawn[path][..., first : first + len(block.replicates)] = values
            self._drawn[path].flags.writeable = first + values.shape[-1] < len(self._replicates)

    def add(self, label: str, block: Block, paths: Paths, first: int) -> Paths | None:
        """Take the `paths` that the block has just run. After the last, give the whole part's."""
        if not first:
            self._series[label] = block.room_for(len(self._replicates))
        block.copy_series(self._series[label], first)
        if first + len(paths.replicates) < len(self._replicates):
            return None
        series = Stacked(paths.series, block.kept, self._series.pop(label))
        whole = Paths(paths.years, self._replicates, series, self._drawn, paths.fixed, self._twin)
        if label == TWIN:
            self._twin, whole.is_twin = whole, True
        return whole


def _numbers(replicates: ArrayLike) -> Numbers:
    if isinstance(replicates, range):
        return np.arange(replicates.start, replicates.stop, replicates.step, dtype=np.int64)
    return np.array(replicates, dtype=np.int64)
