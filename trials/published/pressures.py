"""The pressure model's results in Cecchini 2012, beside ours."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mse import TWIN, Scenario, Statistic, Trial
from mse.engine import Simulator
from mse.running import Pool, evaluate
from mse.streams import uniform
from operating_models.data import table
from trials.pressures import THRESHOLDS, alone, five_centuries, sensitivity
from trials.published.check import Check

THESIS = "Cecchini 2012"
REPLICATES = 2000
MEDIAN = "colony_adults_final_median"

PROBABILITY_TOLERANCE = 0.1
"""About three standard errors of a share of the thesis's 200 runs."""

EXTREME = 1 - 0.5 ** (1 / 200)
"""The least of 200 runs is as often below this quantile as above it."""

SKEWED = "most runs have no spill, so the median is near the top; see the middle of our range"
REASONS = {
    "shark-effect": "the thesis's 200 runs share one shark series (Table B.16); ours each draw one",
    "food-effect": "the thesis used one sample of unpublished series; ours are a stand-in",
}


def checks(pool: Pool | None = None) -> list[Check]:
    return [*_without_pressures(pool), *_one_at_a_time(pool), *_sharks(), *_food(), *_ideal()]


def _summary(trial: Trial, pool: Pool | None) -> Mapping[tuple[str, str], float]:
    """The fished colony's statistics, by scenario and name."""
    ends = tuple(
        Statistic(name, lambda paths: paths["colony_adults"][-1], probability)
        for name, probability in (("least", EXTREME), ("most", 1 - EXTREME))
    )
    wanted = replace(
        trial,
        replicates=REPLICATES,
        candidates=trial.candidates[:1],
        statistics=(*trial.statistics, *ends),
    )
    rows = evaluate(wanted, pool).query("procedure != @TWIN", local_dict={"TWIN": TWIN})
    return rows.set_index(["scenario", "statistic"])["value"].to_dict()


def _published() -> Iterator[dict[str, Any]]:
    columns = table("pressure_results")
    for cells in zip(*(column.tolist() for column in columns.values()), strict=True):
        yield dict(zip(columns, cells, strict=True))


def _without_pressures(pool: Pool | None) -> Iterator[Check]:
    """Table D.1's survival rates, which are the defaults, against the whole published range."""
    trial = alone()
    none = trial.scenario("none")
    stages = ("adult", "immature", "chick", "egg")
    colony = trial.models[-1]
    lower = {f"colony.{s}_survival": 0.9 * getattr(colony, f"{s}_survival") for s in stages}
    scenarios = (
        replace(none, name="base", role="reference"),
        Scenario("small-decrease", {**none.settings, **lower}),
    )
    ours = _summary(replace(trial, scenarios=scenarios), pool)
    for row in _published():
        if row["test"] == "survival" and (row["level"], MEDIAN) in ours:
            lowered = row["level"] != "base"
            yield Check(
                f"{THESIS}, Table E.5",
                f"no pressures{', survival times 0.9' * lowered}: median adults, within the range",
                (row["least"] + row["most"]) / 2,
                ours[row["level"], MEDIAN],
                (row["most"] - row["least"]) / 2,
                # This figure showed that density effects count as a pressure, and so are off.
                calibrated=lowered,
            )


def _one_at_a_time(pool: Pool | None) -> Iterator[Check]:
    ours = _summary(sensitivity(), pool)
    for row in _published():
        scenario = f"{row['test']}-{row['level']}"
        label = f"{row['test']}, {row['level']}".replace("-", " ")
        reason = REASONS.get(row["test"], "")
        middle = (row["least"] + row["most"]) / 2
        if not np.isnan(middle):
            skewed = row["test"].startswith("catastrophic")
            source, tolerance = f"{THESIS}, Table E.5", max(0.1 * middle, 0.5)
            yield Check(
                source,
                f"{label}: median adults, against the range's middle",
                middle,
                ours[scenario, MEDIAN],
                tolerance,
                calibrated=scenario == "survival-small-decrease",
                reason=SKEWED if skewed else reason,
            )
            if skewed:
                our_middle = (ours[scenario, "least"] + ours[scenario, "most"]) / 2
                yield Check(source, f"{label}: middle of the range", middle, our_middle, tolerance)
        for percent in THRESHOLDS:
            share, our_share = row[f"below_{percent}"], ours[scenario, f"colony_below_{percent}"]
            if share == round(our_share, 2) and share in (0, 1):
                continue
            yield Check(
                f"{THESIS}, Table {row['table']}",
                f"{label}: chance of ending below {percent}%",
                share,
                our_share,
                PROBABILITY_TOLERANCE,
                reason=reason,
            )


def _sharks() -> Iterator[Check]:
    """Tests the reason given for the sharks' misses."""
    trial = sensitivity().with_twin()
    years = len(trial.simulated_years)
    one_series = uniform(trial.seed, "one shark series", np.zeros(1, np.int64), 0, years)
    shared = {"colony.shark_chance": np.repeat(one_series, REPLICATES, axis=1)}
    block = Simulator(trial, "shark-effect-base").block(range(REPLICATES), deviates=shared)
    least, most = np.quantile(block.run(TWIN)["colony_adults"][-1], [EXTREME, 1 - EXTREME])
    row = next(row for row in _published() if row["test"] == "shark-effect")
    published = row["most"] / row["least"] - 1
    yield Check(
        f"{THESIS}, Table E.5",
        "shark effect, base: range over its least value, when runs share one shark series",
        published,
        float(most / least - 1),
        0.25 * published,
    )


def _food() -> Iterator[Check]:
    trial = alone()
    block = Simulator(trial, trial.scenario("local-fishing")).block(range(REPLICATES))
    fished = block.run("usual-fishing").copy()
    closed = block.run("closure")
    samples = table("pressure_food_samples")
    middle = float(np.median((samples["adults_min"] + samples["adults_max"]) / 2))
    yield Check(
        f"{THESIS}, Table 7.14",
        "food and local fishing: median adults, against the median of ten ranges' middles",
        middle,
        float(np.median(fished["colony_adults"][-1])),
        0.1 * middle,
        reason=REASONS["food-effect"],
    )
    gain = (closed["colony_breeding_pairs"] - fished["colony_breeding_pairs"]).max(axis=0)
    yield Check(
        f"{THESIS}, section 7.1.8.1",
        "most pairs gained by closure: median, within the range of ten runs",
        (52 + 141) / 2,
        float(np.median(gain)),
        (141 - 52) / 2,
        reason="monthly catches and Zone 1 biomass are unpublished; ours are a stand-in",
    )


def _ideal() -> Iterator[Check]:
    trial = five_centuries()
    paths = Simulator(trial, trial.scenario("ideal")).block(range(100)).run("closure")
    yield Check(
        f"{THESIS}, section 6.2",
        "ideal conditions: median adults over years 201-500, between 2 and 5 million",
        3.5e6,
        float(np.median(paths["colony_adults"][200:])),
        1.5e6,
    )
