"""The figures that are drawn from replicates, measured in one pass over the scenarios."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mse.notices import progress
from mse.results.report.digests import KNOTS, Array
from mse.results.report.drivers import Drivers
from mse.results.report.figure import Figure
from mse.results.report.futures import Futures, Plot
from mse.results.report.kobe import Kobe, stocks_with_reference_points
from mse.results.report.projections import AgainstNoFishing, Fan
from mse.results.report.rules import curves
from mse.trial import TWIN

if TYPE_CHECKING:
    from mse.results.report.contents import Contents

Named = dict[str, Figure]

_FEWEST_CANDIDATES = 3


class Details:
    """`sections` holds the figures, whose digests are of the candidates in `labels`.

    The heaviest scenario decides which figures there are. Given `room` for only so many numbers,
    the series in the menus are dropped first, and then candidates. Otherwise just the candidates
    that are shown are read.
    """

    def __init__(
        self, contents: Contents, wanted: NDArray[np.bool_], room: int | None = None
    ) -> None:
        results, heaviest = contents.results, contents.scenarios[contents.weights.argmax()]
        self.sections: dict[str, Named] = defaultdict(dict)
        self.labels = contents.shown if room is None else contents.labels
        self.every_series = True
        first = Futures(results, heaviest, self.labels)
        if not len(first.replicates):
            return
        plots = _plots(first, contents)
        if room is not None:
            plots = self._fitted(plots, first, room // wanted.sum(), contents.shown)
        series = list(dict.fromkeys(name for plot in plots for name in plot.series))
        del first

        measured: list[list[Array]] = [[] for _ in plots]
        with progress("scenarios drawn", int(wanted.sum())) as advance:
            for place in np.flatnonzero(wanted):
                futures = Futures(results, contents.scenarios[place], self.labels, series)
                for plot, held in zip(plots, measured, strict=True):
                    with np.errstate(all="ignore"):
                        found = plot.measure(futures) if len(futures.replicates) else []
                    for index, values in enumerate(found):
                        if index == len(held):
                            held.append(np.full((len(wanted), *values.shape), np.nan, np.float32))
                        if (more := values.shape[1] - held[index].shape[2]) > 0:
                            margins = ((0, 0), (0, 0), (0, more), (0, 0))
                            held[index] = np.pad(held[index], margins, constant_values=np.nan)
                        held[index][place, :, : values.shape[1]] = values
                advance(1)
        for plot, held in zip(plots, measured, strict=True):
            self.sections[plot.section] |= plot.figures(held, self.labels)

    def _fitted(self, plots: list[Plot], first: Futures, room: int, shown: list[str]) -> list[Plot]:
        """The plots that there is room for in each scenario. It also narrows `labels` to fit."""
        main = [plot for plot in plots if not plot.section.startswith("other")]
        with np.errstate(all="ignore"):
            each = sum(values[0].size for plot in main for values in plot.measure(first))
        others = (len(plots) - len(main)) * len(first.years) * (len(KNOTS) + 3)
        # Menus are a convenience, and get no more than a part of the room.
        if (each + others) * len(self.labels) <= room / 3:
            return plots
        self.every_series = len(main) == len(plots)
        count = max(room // max(each, 1), _FEWEST_CANDIDATES)
        if count < len(self.labels):
            spare = [label for label in self.labels if label not in shown]
            held = _spread(shown, count)
            held += _spread(spare, count - len(held))
            self.labels = [label for label in self.labels if label in held]
        return main


def _spread(labels: list[str], count: int) -> list[str]:
    """So many, evenly from first to last. No fishing is always among them."""
    if len(labels) <= count:
        return labels.copy()
    twin = [TWIN] if TWIN in labels else []
    rest = [label for label in labels if label != TWIN]
    return twin + [rest[round(at)] for at in np.linspace(0, len(rest) - 1, count - len(twin))]


def _plots(futures: Futures, contents: Contents) -> list[Plot]:
    plots: list[Plot] = [Kobe(futures, stock) for stock in stocks_with_reference_points(futures)]
    plots += [Fan(futures, name, "fans") for name in futures.main]
    plots += [
        Fan(futures, name, "other_fans")
        for name, unit in futures.units.items()
        if name not in futures.main and unit != "flag" and futures.varies(name)
    ]
    plots += curves(futures)
    if futures.fishing and TWIN in futures.labels:
        twin = futures.labels.index(TWIN)
        plots += [
            AgainstNoFishing(futures, name)
            for name in futures.main
            if futures.kinds[name] == "true" and futures.paths[name][twin].any()
        ]
    if contents.outcome.leading:
        plots.append(Drivers(contents.outcome.leading, contents.candidates))
    return plots
