"""Which estimates break a limit, which candidates are dominated, and which scenario is worst."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mse.statistics.estimates import Mixture, critical_value
from mse.statistics.statistic import Statistic

AT_LIMIT = "at limit"
# A mean is lopsided if the largest hundredth of the replicates give more than this share of it.
LOPSIDED = 0.2


def on_target(frame: pd.DataFrame, tuned: pd.DataFrame, view: str | None) -> pd.Series:
    """The level that each row was tuned to in `view`, where it is as near it as chance allows."""
    keys = ["procedure", "statistic"]
    targets = frame[keys].merge(tuned[tuned["met"].astype(bool)].astype(object), "left", keys)
    target, tolerance = (targets[name].to_numpy(float) for name in ("target", "tolerance"))
    near = (frame["value"] - target).abs() <= tolerance + 3 * frame["se"]
    return pd.Series(target, frame.index).where(near & (frame["scenario"] == view))


def limit_status(frame: pd.DataFrame, known: Mapping[str, Statistic]) -> list[str | None]:
    """Met or broken; only probably so where the 95% interval holds the limit.

    A candidate tuned to the limit falls either side of it by chance, and is said to be at it.
    """
    statuses: list[str | None] = []
    rows = frame[["statistic", "value", "se", "replicates", "tuned_to"]].to_numpy()
    for name, value, se, replicates, tuned_to in rows:
        statistic = known[name]
        if statistic.limit is None:
            statuses.append(None)
        elif math.isclose(tuned_to, statistic.limit):
            statuses.append(AT_LIMIT)
        else:
            margin = (value - statistic.limit) * statistic.direction
            sure = abs(margin) >= critical_value(replicates) * se
            statuses.append(("" if sure else "probably ") + ("met" if margin >= 0 else "broken"))
    return statuses


def dominated_by(frame: pd.DataFrame, judged: Sequence[Statistic]) -> list[str | None]:
    """For each row, a candidate that is no worse on any judged statistic and better on one.

    The one named is itself not dominated. With one statistic there is no trade-off to judge.
    Candidates tuned to the same level are equal on that statistic.
    """
    directions = pd.Series({s.name: s.direction for s in judged if s.direction}, dtype=float)
    winners = {}
    if len(directions) > 1:
        levelled = frame.assign(value=frame["tuned_to"].fillna(frame["value"]))
        for scenario, rows in levelled.groupby("scenario", sort=False):
            values = rows.pivot(index="procedure", columns="statistic", values="value")
            values = values.reindex(index=rows["procedure"].unique(), columns=directions.index)
            merit = (values * directions).to_numpy()
            ours, theirs = merit[:, None], merit[None]
            beaten = (theirs >= ours).all(axis=2) & (theirs > ours).any(axis=2)
            for label, rivals in zip(values.index, beaten & ~beaten.any(axis=1), strict=True):
                if rivals.any():
                    winners[scenario, label] = values.index[rivals.argmax()]
    return [winners.get(key) for key in frame[["scenario", "procedure"]].itertuples(False, None)]


def may_be_lopsided(statistic: Statistic, value: float, se: float, replicates: float) -> bool:
    """Whether a mean varies enough for it. A small risk rests on few replicates by its nature."""
    is_mean = statistic.probability is None and statistic.unit != "probability"
    return is_mean and se * math.sqrt(replicates) > abs(value) / 2


def top_share(mixture: Mixture, mean: float) -> float:
    """The share of a lopsided mean that its largest replicates give; NaN if it is not lopsided."""
    values = mixture.replicate_means()
    if not values.any() or (mixture.yes_no and mixture.samples[0].width == 1):
        return math.nan
    few = math.ceil(len(values) / 100)
    sizes = np.sort(np.abs(values))
    # What the whole run's mean has beyond that of the kept replicates comes from a tail too.
    whole = sizes.mean() + max(abs(mean) - abs(values.mean()), 0.0)
    share = 1 - sizes[:-few].sum() / len(values) / whole
    return float(share) if share > max(LOPSIDED, 5 * few / len(values)) else math.nan


def worst_scenarios(
    frame: pd.DataFrame, known: Mapping[str, Statistic], robustness: Sequence[str]
) -> pd.Series:
    """True in the robustness scenario where each candidate does worst on each statistic."""
    direction = frame["statistic"].map(lambda name: known[name].direction).astype(float)
    merit = (frame["value"] * direction)[frame["scenario"].isin(robustness) & (direction != 0)]
    worst = merit.groupby([frame["procedure"], frame["statistic"]]).idxmin()
    return pd.Series(frame.index.isin(worst), index=frame.index)
