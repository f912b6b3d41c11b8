from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from mse.statistics.statistic import Statistic
from mse.statistics.tally import Tally
from mse.store.summary import summary_frame


def catch(paths):
    return paths.catch


STATISTICS = (
    Statistic("catch", catch, label="Catch", unit="tonnes", better="higher", headline=True),
    Statistic("catch_median", catch, "median", unit="tonnes", better="higher"),
    Statistic(
        "risk",
        lambda paths: paths.collapsed,
        label="Risk",
        unit="probability",
        better="lower",
        limit=0.2,
        headline=True,
    ),
    Statistic(
        "birds",
        lambda paths: paths.birds,
        better="higher",
        cost="catch",
        cost_label="Tonnes per bird",
    ),
)


def outcome(catch, risk=0.0, birds=0.0, replicates=100):
    """One candidate's results in one scenario; `risk` is the share of replicates that collapse."""
    return SimpleNamespace(
        catch=catch + np.zeros(replicates),
        collapsed=np.arange(replicates) < round(risk * replicates),
        birds=birds + np.zeros(replicates),
        replicates=np.arange(replicates),
        years=range(2008, 2028),
    )


def results(outcomes, weights=(), robustness=(), notes=(), statistics=STATISTICS, tuned=()):
    """What the tables use of a stored run, from {scenario: {candidate: outcome}}."""
    tallies = {}
    for scenario, candidates in outcomes.items():
        for label, paths in candidates.items():
            tallies[scenario, label] = Tally(statistics)
            tallies[scenario, label].add(paths)
    scenarios = {
        "weight": [dict(weights).get(name, 1.0) for name in outcomes],
        "role": ["robustness" if name in robustness else "reference" for name in outcomes],
    }
    return SimpleNamespace(
        name="toy",
        years=range(2008, 2028),
        notes=list(notes),
        complete=not notes,
        procedures=list(dict.fromkeys(label for _, label in tallies)),
        scenarios=pd.DataFrame(scenarios, index=list(outcomes)),
        statistics=pd.DataFrame([s.describe() for s in statistics], dtype=object).set_index("name"),
        summary=summary_frame((*key, *row) for key, t in tallies.items() for row in t.summary()),
        tuned=pd.DataFrame(
            tuned, columns=["procedure", "statistic", "target", "tolerance", "met", "values"]
        ).assign(asked=""),
        tally=lambda scenario, procedure: tallies.get((scenario, procedure)),
    )


@pytest.fixture(scope="session")
def made():
    return SimpleNamespace(outcome=outcome, results=results, statistics=STATISTICS)
