"""Each rule's curve, drawn from what it advised in the simulations. No rule is run."""

from itertools import pairwise

import numpy as np

from mse.results.charts import BLUE
from mse.results.report.digests import EDGES, KNOTS, Array, Digest, quantiles
from mse.results.report.figure import (
    Figure,
    Scale,
    Spec,
    blank,
    layer,
    number,
    panel,
    rows_of,
    words,
)
from mse.results.report.futures import Futures
from mse.results.report.outcome import subject
from mse.results.report.projections import band
from mse.trial import TWIN

_RANKED = 4000
# The folder does not say whether an observation came before that year's advice, so the year before
# is preferred. So is the observation that most candidates follow, which lets panels be compared.
_PREFERENCE = 0.2

Observation = tuple[str, int]


def ranks(values: Array) -> Array:
    """Ranks along the last axis, centred and of length 1, so that products are Spearman's r.

    Ties share their mean rank, and a missing value counts as the middle one.
    """
    order = np.argsort(values)
    ordered, places = np.take_along_axis(values, order, -1), np.arange(values.shape[-1])
    opens = np.ones(values.shape, bool)
    opens[..., 1:] = ordered[..., 1:] != ordered[..., :-1]
    first = np.maximum.accumulate(places * opens, axis=-1)
    closes = np.where(np.roll(opens, -1, axis=-1), places, len(places))
    last = np.minimum.accumulate(closes[..., ::-1], axis=-1)[..., ::-1]
    known = ~np.isnan(ordered)
    ranked = np.empty(values.shape)
    centred = (first + last - known.sum(axis=-1, keepdims=True) + 1) * known
    np.put_along_axis(ranked, order, centred, -1)
    length = np.linalg.norm(ranked, axis=-1, keepdims=True)
    return ranked / np.where(length > 0, length, 1)


def curves(futures: Futures) -> list["Curve"]:
    """One for each piece of advice that some candidate varies."""
    if len(futures.years) < 2 or not futures.fishing:
        return []
    # What is constant without fishing, such as catch, follows from advice and does not lead it.
    reference = [futures.labels.index(TWIN)] if TWIN in futures.labels else None
    observed = [
        (name, lag)
        for name, kind in futures.kinds.items()
        if kind == "observed" and futures.units[name] != "flag" and futures.varies(name, reference)
        for lag in (1, 0)
    ]
    advised = [name for name, kind in futures.kinds.items() if kind == "advised"]
    if not observed or not advised:
        return []
    sampled = max(_RANKED // len(futures.years) // (1 + len(futures.fishing) // 10), 1)
    strengths = {}
    for place in futures.fishing:
        wanted = [*observed, *((name, 0) for name in advised)]
        own = ranks(np.array([_lagged(futures.paths[n][place, :, :sampled], k) for n, k in wanted]))
        strengths[place] = np.abs(own[len(observed) :] @ own[: len(observed)].T)
    earlier = np.array([_PREFERENCE * lag for _, lag in observed])

    made = []
    # Each candidate's first advice about each stock is shown; the rest is there to be chosen.
    shown: set[tuple[str, int]] = set()
    for index, name in enumerate(advised):
        # Advice that sets no limit is infinite, and has no curve.
        giving = [c for c in futures.fishing if not np.isinf(futures.paths[name][c]).any()]
        if not futures.varies(name, giving):
            continue
        strength = np.array([strengths[place][index] for place in giving]) + earlier
        strength[:, strength.mean(axis=0).argmax()] += _PREFERENCE
        followed = {
            futures.labels[place]: observed[best]
            for place, best in zip(giving, strength.argmax(axis=1), strict=True)
        }
        about = {(subject(name), place) for place in giving}
        made.append(Curve(futures, name, followed, "other_rules" if about <= shown else "rules"))
        shown |= about
    return made


def _lagged(values: Array, lag: int) -> Array:
    """From the second year on, so that every value has a year before it."""
    kept = values[..., :-1, :] if lag else values[..., 1:, :]
    return kept.reshape(*values.shape[:-2], -1)


def binned(seen: Array, advice: Array) -> Array:
    """For each candidate, the rows of a digest's "curve": advice in groups of like observations."""
    order = np.argsort(seen)
    seen, advice = (np.take_along_axis(each, order, -1) for each in (seen, advice))
    counts = (~np.isnan(seen)).sum(axis=1)
    count = counts[counts > 0].min(initial=seen.shape[1])
    groups = np.full((len(seen), len(EDGES) - 1, 3 + len(KNOTS)), np.nan)
    for index, (start, stop) in enumerate(pairwise(np.ceil(EDGES * count).astype(int))):
        if start < stop:
            groups[:, index, 0] = (stop - start) / count
            groups[:, index, 1] = (
                seen[:, (start + stop - 1) // 2] + seen[:, (start + stop) // 2]
            ) / 2
            groups[:, index, 2] = advice[:, start:stop].mean(axis=1)
            groups[:, index, 3:] = quantiles(advice[:, start:stop])
    return groups


class Curve:
    """One kind of advice, against the observation that each candidate follows in giving it."""

    def __init__(
        self, futures: Futures, name: str, followed: dict[str, Observation], section: str
    ) -> None:
        self.section, self._name, self._followed = section, name, followed
        self._units = futures.units
        self.series = [name, *(seen for seen, _ in followed.values())]

    def measure(self, futures: Futures) -> list[Array]:
        advice = _lagged(futures.paths[self._name], 0)
        seen = np.full_like(advice, np.nan)
        for place, label in enumerate(futures.labels):
            if label in self._followed:
                name, lag = self._followed[label]
                seen[place] = _lagged(futures.paths[name][place], lag)
        return [binned(seen, advice)]

    def figures(self, measured: list[Array], labels: list[str]) -> dict[str, Figure]:
        (groups,), flag = measured, self._units[self._name] == "flag"
        scale = Scale.suited_to(self._units[self._name], groups[..., 2])
        groups[..., 2:] *= scale.factor
        title = "% of years" if flag else scale.unit or None
        y = number("mean", title=title, scale={"domain": blank("span")})
        panels: dict[str, Spec] = {}
        for observation in dict.fromkeys(self._followed.values()):
            seen, lag = observation
            places = [i for i, c in enumerate(labels) if self._followed.get(c) == observation]
            across = Scale.suited_to(self._units[seen], groups[:, places, :, 1])
            groups[:, places, :, 1] *= across.factor
            when = "year before" if lag else "same year"
            x = number("at", title=across.title(f"{words(seen)}, {when}"), axis={"tickCount": 4})
            if len(set(self._followed.values())) == 1:
                x["scale"] = {"domain": blank("seen"), "nice": False}
            line = rows_of("curve") | layer("line", {"x": x, "y": y}, color=BLUE)
            layers = [line if flag else band("curve", x, y)]
            panels |= {labels[i]: panel(labels[i], layers, height=130) for i in places}
        owners = [label for label in labels if label in panels]

        spread = "" if flag else " Line: the median. Bands: the middle 50% and 90% of years."
        caption = f"The year's last advice, against an observation that it tracks.{spread}"
        if len(owners) < len(labels) - (TWIN in labels):
            caption += " Candidates that do not always give this advice are left out."
        if not all(lag for _, lag in self._followed.values()):
            caption += " An observation of the same year may have been made after the advice."
        figure = Figure(
            f"{words(self._name)}, as advised",
            caption,
            [panels[label] for label in owners],
            owners=owners,
            digests={"curve": Digest("curve", groups, [], [])},
            span=["mean"] if flag else ["p05", "p95"],
            floor=[0],
        )
        return {f"rule-{self._name}": figure}
