"""The pressure model's results in Cecchini 2012, beside ours."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mse import TWIN, Statistic, Trial
from mse.engine import Simulator
from mse.running import Pool, evaluate
from mse.streams import uniform
from operating_models.data import table
from trials.pressures import THRESHOLDS, alone, five_centuries, hindcast, sensitivity
from trials.published.check import UNEXPLAINED, Check

THESIS = "Cecchini 2012"
REPLICATES = 2000

PROBABILITY_TOLERANCE = 0.1
"""About three standard errors of a share of the thesis's 200 runs."""

EXTREME = 1 - 0.5 ** (1 / 200)
"""The least of 200 runs is as often below this quantile as above it."""

RANGE_TOLERANCE = 0.1  # relative
ENDS = {"least": "fewest", "most": "most"}


def checks(pool: Pool | None = None) -> list[Check]:
    """The thesis gives the range of 200 runs, so each end is set beside the same end of ours."""
    return [*_one_at_a_time(pool), *_food(), *_ideal(), *_hindcast()]


def _end(source: str, figure: str, published: float, ours: float, used: bool = False) -> Check:
    tolerance = max(RANGE_TOLERANCE * published, 0.5)
    return Check(f"{THESIS}, {source}", figure, published, ours, tolerance, used, UNEXPLAINED)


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


def _one_at_a_time(pool: Pool | None) -> Iterator[Check]:
    trial = sensitivity()
    # Tests of a pressure's frequency and of its effect have the same base case.
    rows = [
        r for r in _published() if not (r["test"].endswith("interval") and r["level"] == "base")
    ]
    scenarios = tuple(trial.scenario(f"{row['test']}-{row['level']}") for row in rows)
    ours = _summary(replace(trial, scenarios=scenarios), pool)
    for row, scenario in zip(rows, (each.name for each in scenarios), strict=True):
        label = f"{row['test']}, {row['level']}".replace("-", " ")
        used = scenario in ("survival-small-decrease", "shark-effect-base")
        for end, word in ENDS.items():
            if row[end] > 0:
                figure = f"{label}: {word} adults in 200 runs"
                yield _end("Table E.5", figure, row[end], ours[scenario, end], used)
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
                used,
                UNEXPLAINED,
            )


def _food() -> Iterator[Check]:
    """Table 7.14 has 200 runs on each of ten samples of food. We do the same with forty."""
    trial = alone()
    simulator = Simulator(trial, trial.scenario("local-fishing"))
    picks = uniform(trial.seed, "food samples", np.arange(40), 0, len(trial.simulated_years))
    deviates = {"zones.pick": np.repeat(picks, 200, axis=1)}
    block = simulator.block(range(40 * 200), deviates=deviates)
    adults = block.run("usual-fishing")["colony_adults"][-1].reshape(40, 200)
    samples = table("pressure_food_samples")
    for word, column, ours in (("fewest", "min", adults.min(1)), ("most", "max", adults.max(1))):
        figure = f"food and local fishing: {word} adults in 200 runs, median over samples of food"
        published = float(np.median(samples[f"adults_{column}"]))
        yield _end("Table 7.14", figure, published, float(np.median(ours)))

    block = simulator.block(range(REPLICATES))
    fished = block.run("usual-fishing").copy()
    closed = block.run("closure")
    gain = (closed["colony_breeding_pairs"] - fished["colony_breeding_pairs"]).max(axis=0)
    least = 1 - 0.5 ** (1 / 10)
    for word, published, share in (
        ("least", 52, least),
        ("median", 84, 0.5),
        ("most", 141, 1 - least),
    ):
        figure = f"largest gain in pairs from closure: {word} of ten runs"
        yield _end("section 7.1.8.1", figure, published, float(np.quantile(gain, share)))


def _ideal() -> Iterator[Check]:
    trial = five_centuries()
    paths = Simulator(trial, trial.scenario("ideal")).block(range(100)).run("closure")
    adults = paths["colony_adults"]
    for figure, published, ours in (
        ("adults after 50 years", 150e3, adults[49]),
        ("adults at their peak", 5.5e6, adults.max(axis=0)),
        ("mean adults over years 201-500", 3.5e6, adults[200:].mean(axis=0)),
    ):
        yield _end("section 6.2", f"ideal conditions: {figure}", published, float(np.median(ours)))


def _hindcast() -> Iterator[Check]:
    trial, source = hindcast(), "section 6.3"

    def run(scenario: str) -> Any:
        return Simulator(trial, scenario).block(range(REPLICATES)).run("usual-fishing")

    adults = run("all")["colony_adults"][-1]
    least, most = np.quantile(adults, [EXTREME, 1 - EXTREME])
    yield _end(source, "hindcast: mean adults after 21 years", 2000, float(adults.mean()))
    yield _end(source, "hindcast: fewest adults in 200 runs", 1757, float(least))
    yield _end(source, "hindcast: most adults in 200 runs", 2672, float(most))
    # The thesis says only that its runs with the highest immature survival fit the counts closely.
    counts = np.median(run("immature-survival-99")["robben_moult_count"], axis=1)
    for year, counted in ((2003, 16_975), (2008, 3745)):
        figure = f"hindcast with the most immigration: moulters in {year}, against the real count"
        ours = float(counts[year - trial.first_year])
        yield Check(f"{THESIS}, {source}", figure, counted, ours, counted / 4, reason=UNEXPLAINED)
