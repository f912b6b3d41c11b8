"""Which estimates break a limit, which candidates are dominated, and which scenario is worst."""

from collections.abc import Mapping, Sequence

import pandas as pd

from mse.statistics.estimates import critical_value
from mse.statistics.statistic import Statistic


def limit_status(frame: pd.DataFrame, known: Mapping[str, Statistic]) -> list[str | None]:
    """Met or broken; only probably so where the 95% interval holds the limit."""
    statuses: list[str | None] = []
    for name, value, se, replicates in frame[["statistic", "value", "se", "replicates"]].to_numpy():
        statistic = known[name]
        if statistic.limit is None:
            statuses.append(None)
            continue
        margin = (value - statistic.limit) * statistic.direction
        sure = abs(margin) >= critical_value(replicates) * se
        statuses.append(("" if sure else "probably ") + ("met" if margin >= 0 else "broken"))
    return statuses


def dominated_by(frame: pd.DataFrame, judged: Sequence[Statistic]) -> list[str | None]:
    """For each row, a candidate that is no worse on any judged statistic and better on one.

    The one named is itself not dominated. With one statistic there is no trade-off to judge.
    """
    directions = pd.Series({s.name: s.direction for s in judged if s.direction}, dtype=float)
    winners = {}
    if len(directions) > 1:
        for scenario, rows in frame.groupby("scenario", sort=False):
            values = rows.pivot(index="procedure", columns="statistic", values="value")
            values = values.reindex(index=rows["procedure"].unique(), columns=directions.index)
            merit = (values * directions).to_numpy()
            ours, theirs = merit[:, None], merit[None]
            beaten = (theirs >= ours).all(axis=2) & (theirs > ours).any(axis=2)
            for label, rivals in zip(values.index, beaten & ~beaten.any(axis=1), strict=True):
                if rivals.any():
                    winners[scenario, label] = values.index[rivals.argmax()]
    return [winners.get(key) for key in zip(frame["scenario"], frame["procedure"], strict=True)]


def worst_scenarios(
    frame: pd.DataFrame, known: Mapping[str, Statistic], robustness: Sequence[str]
) -> pd.Series:
    """True in the robustness scenario where each candidate does worst on each statistic."""
    direction = frame["statistic"].map(lambda name: known[name].direction).astype(float)
    merit = (frame["value"] * direction)[frame["scenario"].isin(robustness) & (direction != 0)]
    worst = merit.groupby([frame["procedure"], frame["statistic"]]).idxmin()
    return pd.Series(frame.index.isin(worst), index=frame.index)
