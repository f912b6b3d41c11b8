"""A run as the data of its page: a description in JSON, and the arrays that it points to."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from mse.results.charts import BLUE, COLOURS
from mse.results.comparison.judgement import LOPSIDED
from mse.results.comparison.rounding import Figures, heading, printed_unit
from mse.results.comparison.selection import REFERENCE_SET, reference_shares
from mse.results.comparison.wording import cost_label, tuning_notes
from mse.results.report.contents import LOOKS, SHAPES, Contents
from mse.results.report.details import Details
from mse.results.report.digests import EDGES, KNOTS, PERCENTILES, Array, Digest
from mse.results.report.estimate_plots import scatters
from mse.results.report.estimates import EXACT, Estimates
from mse.results.report.figure import STYLE, Figure
from mse.statistics.estimates import critical_value, unseen_event_error
from mse.trial import TWIN

# How many numbers a page has room for. Each takes about 1.8 bytes of it.
ROOM = 9_000_000


class _Arrays:
    """Single-precision numbers, cut to the bits that are needed and stored byte by byte."""

    def __init__(self) -> None:
        self._packer, self._parts, self._size = zlib.compressobj(1, strategy=zlib.Z_RLE), [b""], 0

    def add(self, values: Array, bits: int) -> dict[str, Any]:
        with np.errstate(over="ignore"):
            words = np.ascontiguousarray(values, "<f4").view("<u4").ravel()
        if spare := 23 - bits:
            words = (words + (1 << spare - 1)) >> spare << spare
        planes = words.view(np.uint8).reshape(-1, 4).T
        self._parts += [self._packer.compress(plane.tobytes()) for plane in planes]
        self._size += planes.size
        return {"start": self._size - planes.size, "shape": values.shape}

    def text(self) -> str:
        return base64.b64encode(b"".join([*self._parts, self._packer.flush()])).decode()


def packed(contents: Contents) -> tuple[str, str, Details]:
    """The description and the arrays, both compressed and in base 64, and what they hold."""
    arrays, stored = _Arrays(), contents.comparison.stored
    estimates = Estimates(contents)
    sizes = np.unique(np.r_[stored[:, :, :1, 2].ravel(), estimates.exact[..., 2].ravel()])
    counts = [int(count) for count in sizes if count > 0]
    data = _described(contents, estimates) | {
        "arrays": {
            "value": arrays.add(stored[..., 0], 23),
            "se": arrays.add(stored[..., 1], 12),
            "replicates": arrays.add(np.fmax.reduce(stored[..., 2], axis=2, initial=0), 23),
            "knots": arrays.add(estimates.knots, 11),
            "errors": arrays.add(estimates.errors, 8),
            "topShares": arrays.add(estimates.top_shares, 8),
        },
        "exact": np.ma.masked_invalid(estimates.exact).tolist(),
        "critical": {n: critical_value(n) for n in [*counts, estimates.groups] if n > 1},
        "unseen": {n: unseen_event_error(n) for n in counts},
    }
    room = ROOM - estimates.size - 3 * stored[..., 0].size
    del estimates
    contents.comparison.forget_tallies()
    details = Details(contents, np.isin(contents.scenarios, list(contents.begun)), room)

    digests: dict[int, dict[str, Any]] = {}

    def digest(each: Digest) -> dict[str, Any]:
        if id(each) not in digests:
            digests[id(each)] = vars(each) | {"values": arrays.add(each.values, 9)}
        return digests[id(each)]

    def figure(name: str, each: Figure) -> dict[str, Any]:
        own = {key: digest(value) for key, value in each.digests.items()}
        return vars(each) | {"name": name, "frame": each.frame(), "digests": own}

    sections = contents.of_estimates() | details.sections
    data["figures"] = {
        s: [figure(*each) for each in named.items()] for s, named in sections.items()
    }
    data["scatter"] = figure("trade-off", scatters([("", "")]))
    data["drawn"] = [contents.labels.index(label) for label in details.labels]
    description = zlib.compress(json.dumps(data, allow_nan=False).encode(), 3)
    return base64.b64encode(description).decode(), arrays.text(), details


def _described(contents: Contents, estimates: Estimates) -> dict[str, Any]:
    results, labels, outcome = contents.results, contents.labels, contents.outcome
    chosen = contents.comparison.selection
    place = {name: index for index, name in enumerate(chosen.known)}
    tracked = {name: index for index, name in enumerate(estimates.tracked)}
    own, tuned = reference_shares(results.scenarios, {}), results.tuned
    tuned = tuned[tuned["met"].astype(bool) & tuned["procedure"].isin(labels)]
    return {
        "name": results.name,
        "years": f"{results.years[0]}-{results.years[-1]}",
        "complete": results.complete,
        "trajectories": results.manifest["trial"]["trajectories"],
        "candidates": labels,
        "twin": labels.index(TWIN) if TWIN in labels else -1,
        "scenarios": contents.scenarios,
        "robustness": [contents.scenarios.index(name) for name in chosen.robustness],
        "opening": contents.weights.tolist(),
        "referenceSet": {
            "name": REFERENCE_SET,
            "weights": [own.get(n, 0) for n in contents.scenarios],
        },
        "statistics": [
            {
                **{
                    key: getattr(each, key) for key in ("name", "label", "direction", "probability")
                },
                "limit": each.describe()["limit"],
                "isRisk": each.unit == "probability",
                "figures": vars(Figures.suited_to(each.unit, [], [])),
                "unit": printed_unit(each),
                "heading": heading(each),
                "differenceHeading": heading(each, difference=True),
                "cost": place.get(each.cost or ""),
                "costLabel": cost_label(each),
                "axis": contents.axes[name],
                "tracked": tracked.get(name),
                "ranked": estimates.ranked.get(name),
            }
            for name, each in chosen.known.items()
        ],
        "judged": [place[name] for name in chosen.judged],
        "costed": [place[name] for name in chosen.costed],
        "leading": [place[each.name] for each in outcome.leading],
        "told": [place[each.name] for each in outcome.told],
        "baseline": labels.index(chosen.baseline) if chosen.baseline else None,
        "differences": chosen.differences,
        "tuned": {
            f"{labels.index(row.procedure)} {place[row.statistic]}": [row.target, row.tolerance]
            for row in tuned.itertuples()
            if row.statistic in place
        },
        "tuningNotes": list(tuning_notes(contents.comparison)),
        "probabilities": estimates.probabilities.tolist(),
        "groups": estimates.groups,
        "constants": {
            "EXACT": EXACT,
            "KNOTS": KNOTS.tolist(),
            "EDGES": EDGES.tolist(),
            "PERCENTILES": PERCENTILES,
            "LOPSIDED": LOPSIDED,
            "BLUE": BLUE,
            "COLOURS": COLOURS,
            "SHAPES": SHAPES,
            "LOOKS": LOOKS,
            "STYLE": STYLE,
        },
    }
