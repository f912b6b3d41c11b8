"""The report tables of the Iberian sardine recovery plan, beside ours."""

from dataclasses import replace

from mse import TWIN
from mse.running import Pool, evaluate
from operating_models.data import table
from trials import iberian_sardine
from trials.published.check import Check

REPLICATES = 10_000
SOURCE = "AZTI and IPMA 2019"
NO_FISHING = 7


def checks(pool: Pool | None = None) -> list[Check]:
    results, trial = table("iberian_sardine_results"), iberian_sardine.trial()
    labels = [TWIN if rule == NO_FISHING else f"rule-{rule:g}" for rule in results["rule"]]
    statistics = tuple(each for each in trial.statistics if each.name in results)
    candidates = tuple(each for each in trial.candidates if each.label in labels)
    trial = replace(trial, candidates=candidates, statistics=statistics, replicates=REPLICATES)
    ours = evaluate(trial, pool).set_index(["procedure", "scenario", "statistic"])["value"]
    found = []
    for row, (label, hypothesis) in enumerate(zip(labels, results["recruitment"], strict=True)):
        for each in statistics:
            scale, unit = (1e-3, "kt") if each.unit == "tonnes" else (100, "%")
            figure, value = f"{label}, {hypothesis}: {each.label} ({unit})", results[each.name][row]
            mine = scale * ours[label, hypothesis, each.name]
            found.append(
                Check(SOURCE, figure, value, mine, tolerance(each.name, hypothesis, value))
            )
    return found


def tolerance(name: str, hypothesis: str, value: float) -> float:
    """In thousand tonnes or points of per cent.

    The first years are allowed more: the authors' own starting numbers were not to be had, and
    those of their reference assessment give a biomass in 2018 that is 2% lower.
    """
    kind = name.partition("_")[0]
    if name == "b_2039_48":
        return value * (0.01 if hypothesis in ("low", "med") else 0.03)
    return {"b": 0.05 * value, "catch": 1.5, "iav": 1.5, "closed": 3, "p2023": 6, "risk3": 4}[kind]
