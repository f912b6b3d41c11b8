"""All the published checks as one table, and as the validation page of the docs."""

from collections.abc import Iterable, Sequence
from importlib import import_module

import pandas as pd

from mse import MseError, suggest
from mse.results import markdown
from mse.running import Pool
from trials.published.check import Check

# Each topic is a module here with a function `checks`.
TOPICS = {
    "omp08": "The OMP-08 trial",
    "frontier": "The corner of the OMP-08 frontier",
    "omp13": "The Interim OMP-13 trial",
    "robben": "The Robben Island model",
    "colonies": "Two and four colonies",
    "pressures": "The pressure model",
    "closures": "The closure experiment",
    "iberian-sardine": "The Iberian sardine recovery plan",
    "short-lived": "Survey-trend rules for short-lived stocks",
}
VERDICTS = ("predicted", "calibrated", "not reproduced")
MEANING = (
    "A figure is predicted if it is within its tolerance and no parameter was set to match it; "
    "none of these predictions was blind, since the papers were in view as we built the models. "
    "A calibrated figure was matched, so its agreement is no evidence. Tolerances are in the "
    "figure's own unit. A miss is unexplained unless an experiment has shown its cause."
)
_NUMBERS = ["published", "ours", "tolerance"]


def chosen(topics: Sequence[str] | None) -> list[str]:
    for topic in topics or ():
        if topic not in TOPICS:
            raise MseError(f"{topic} is not a topic; {suggest(topic, TOPICS)}")
    return [topic for topic in TOPICS if not topics or topic in topics]


def rerun(topic: str, pool: Pool) -> pd.DataFrame:
    module = import_module(f"trials.published.{topic.replace('-', '_')}")
    return as_table(topic, module.checks(pool))


def as_table(topic: str, checks: Iterable[Check]) -> pd.DataFrame:
    rows = [
        (topic, c.source, c.figure, c.published, c.ours, c.tolerance, c.verdict, _reason(c))
        for c in checks
    ]
    columns = ["topic", "source", "figure", *_NUMBERS, "verdict", "reason"]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(_NUMBERS, float))


def _reason(check: Check) -> str:
    return "" if check.agrees else check.reason


def counts(table: pd.DataFrame) -> pd.DataFrame:
    """How many figures of each topic have each verdict."""
    tally = pd.crosstab(table["topic"], table["verdict"])
    tally = tally.reindex(index=table["topic"].unique(), columns=VERDICTS, fill_value=0)
    return tally.rename_axis(columns=None).reset_index()


def sections(table: pd.DataFrame) -> Iterable[tuple[str, pd.DataFrame, list[str]]]:
    """For reading: each topic's title, its rows, and its reasons as numbered notes."""
    for topic, rows in table.groupby("topic", sort=False):
        reasons = {text: n for n, text in enumerate(filter(None, rows["reason"].unique()), 1)}
        marks = [f" ({reasons[text]})" if text else "" for text in rows["reason"]]
        shown = rows.assign(verdict=rows["verdict"] + marks).drop(columns=["topic", "reason"])
        yield TOPICS[topic], shown, [f"{number}. {text}" for text, number in reasons.items()]


def page(table: pd.DataFrame) -> str:
    parts = [
        "## Every published figure",
        "From here on is the output of `mse reproduce --format markdown`, which reruns every "
        f"published result that we claim. {MEANING} Posterior medians come from Markov chains, and "
        "differ a little between machines.",
        markdown(counts(table)),
    ]
    for title, rows, notes in sections(table):
        parts += [f"## {title}", markdown(rows), "\n".join(notes)]
    return "\n\n".join(filter(None, parts))
