"""Each rule's curve, drawn from what it advised in the simulations. No rule is run."""

import numpy as np
import pandas as pd

from mse.results.charts import BLUE
from mse.results.report.figure import Figure, Scale, Spec, layer, number, panel, table, words
from mse.results.report.futures import Array, Futures
from mse.results.report.projections import PERCENTILES, band
from mse.trial import TWIN

# Finer at the low end, where a rule cuts back; the long upper tail is left out.
_EDGES = np.r_[0, 0.005, 0.01, 0.02, 0.035, np.arange(0.05, 0.951, 0.05)]
_RANKED = 4000
# The folder does not say whether an observation came before that year's advice, so the year before
# is preferred. So is the observation that most candidates follow, which lets panels be compared.
_PREFERENCE = 0.2


def ranks(columns: Array) -> Array:
    """Each column's ranks, centred and of length 1, so that products are Spearman's correlation."""
    ranked = pd.DataFrame(columns).rank().to_numpy()
    ranked = ranked - ranked.mean(axis=0)
    length = np.linalg.norm(ranked, axis=0)
    return ranked / np.where(length > 0, length, 1)


def rule_curves(futures: Futures) -> dict[str, Figure]:
    """A figure for each piece of advice that some candidate varies, by the series' name."""
    if len(futures.years) < 2 or not futures.fishing:
        return {}
    # What is constant without fishing, such as catch, follows from advice and does not lead it.
    reference = [TWIN] if TWIN in futures.paths else None
    observed = [
        (name, lag)
        for name, kind in futures.kinds.items()
        if kind == "observed" and futures.units[name] != "flag" and futures.varies(name, reference)
        for lag in (1, 0)
    ]
    advised = [name for name, kind in futures.kinds.items() if kind == "advised"]
    if not observed:
        return {}
    seen = {
        label: ranks(np.column_stack([_lagged(paths[n], lag)[:_RANKED] for n, lag in observed]))
        for label, paths in futures.paths.items()
    }
    earlier = np.array([_PREFERENCE * lag for _, lag in observed])

    figures = {}
    for name in advised:
        # Advice that sets no limit is infinite, and has no curve.
        giving = [c for c in futures.fishing if np.isfinite(futures.paths[c][name]).all()]
        if not futures.varies(name, giving):
            continue
        strength = {}
        for label in giving:
            advice = ranks(_lagged(futures.paths[label][name], 0)[:_RANKED, None])[:, 0]
            strength[label] = np.abs(advice @ seen[label]) + earlier
        usual = np.mean(list(strength.values()), axis=0).argmax()
        common = _PREFERENCE * (np.arange(len(observed)) == usual)
        followed = {label: observed[(own + common).argmax()] for label, own in strength.items()}
        figures[name] = _curves(futures, name, followed)
    return figures


def _lagged(values: Array, lag: int) -> Array:
    """From the second year on, so that every value has a year before it."""
    return (values[:, :-1] if lag else values[:, 1:]).ravel()


def binned(seen: Array, advice: Array) -> dict[str, Array]:
    """The median observation and the spread of advice, in groups of similar observations."""
    edges = np.unique(np.quantile(seen, _EDGES))
    group = np.searchsorted(edges[1:], seen)
    members = [np.flatnonzero(group == index) for index in range(max(len(edges) - 1, 1))]
    members = [inside for inside in members if len(inside)]
    spreads = np.array([_quantiles(advice[each], list(PERCENTILES.values())) for each in members])
    return {
        "seen": np.array([_quantiles(seen[inside], [0.5])[0] for inside in members]),
        "mean": np.array([advice[inside].mean() for inside in members]),
        **dict(zip(PERCENTILES, spreads.T, strict=True)),
    }


def _quantiles(values: Array, probabilities: list[float]) -> Array:
    """As `numpy.quantile`, which is slow to call thousands of times on short arrays."""
    places = np.multiply(probabilities, len(values) - 1)
    return np.interp(places, np.arange(len(values)), np.sort(values))


def _curves(futures: Futures, name: str, followed: dict[str, tuple[str, int]]) -> Figure:
    curves = {
        label: binned(
            _lagged(futures.paths[label][seen], lag), _lagged(futures.paths[label][name], 0)
        )
        for label, (seen, lag) in followed.items()
    }
    flag = futures.units[name] == "flag"
    top = max(curve["mean" if flag else "p95"].max() for curve in curves.values())
    scale = Scale.suited_to(futures.units[name], top)
    title = "% of years" if flag else scale.unit or None
    y = number("mean", title=title, scale={"domain": [0, top * scale.factor * 1.05 or 1]})

    panels: list[Spec] = []
    for label, (seen, lag) in followed.items():
        alike = [curves[other]["seen"] for other in curves if followed[other] == (seen, lag)]
        low, high = min(0, *map(np.min, alike)), max(map(np.max, alike))
        across = Scale.suited_to(futures.units[seen], high)
        x = number(
            "seen",
            title=across.title(f"{words(seen)}, {'year before' if lag else 'same year'}"),
            scale={"domain": [low * across.factor, high * across.factor], "nice": False},
        )
        data = table(
            {
                key: values * (across if key == "seen" else scale).factor
                for key, values in curves[label].items()
            }
        )
        layers = [data | layer("line", {"x": x, "y": y}, color=BLUE)] if flag else band(data, x, y)
        panels.append(panel(label, layers, height=130))
    spread = "" if flag else " Line: the median. Bands: the middle 50% and 90% of years."
    caption = f"The year's last advice, against an observation that it tracks.{spread}"
    if len(followed) < len(futures.fishing):
        caption += " Candidates that do not always give this advice are left out."
    if not all(lag for _, lag in followed.values()):
        caption += " An observation of the same year may have been made after the advice."
    return Figure(f"{words(name)}, as advised", futures.context, caption, panels, list(followed))
