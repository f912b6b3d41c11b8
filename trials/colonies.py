"""Puts a family of penguin colonies, with its variants as scenarios, on the 2006 fishery."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isnan
from typing import Any

from mse import Scenario, Statistic, Trial, assumed, calibrated
from operating_models.colonies.prey import PreyIndex
from operating_models.colonies.variants import Family, Variant, everywhere, parameters_of, values_of
from operating_models.data import table
from trials.fishery import fishery_2006
from trials.islands import with_islands
from trials.statistics import colony_statistics

FITTED = "fitted to the counts of MCM/2010/SWG-PEL/35 by trials.calibration.colonies"
FISHED_ISLANDS = ("robben", "dassen")


def fitted_scenarios(variants: Mapping[str, Variant], fits: str) -> dict[str, Scenario]:
    """Each variant with all its values: those it holds, and those in the table `fits`."""
    return {
        name: Scenario(
            name,
            variant.held() | variant.prey() | _fitted_values(fits, name),
            description=variant.description,
        )
        for name, variant in variants.items()
    }


def _fitted_values(fits: str, variant: str) -> dict[str, Any]:
    columns = table(fits)
    values: dict[str, Any] = {}
    for cells in zip(*columns.values(), strict=True):
        row = dict(zip(columns, cells, strict=True))
        if row.pop("variant") == variant:
            model = row.pop("model")
            row = {name: float(value) for name, value in row.items() if not isnan(value)}
            if ages := tuple(row.pop(name) for name in sorted(row) if name.startswith("age_")):
                row["numbers_at_start"] = ages
            values |= {f"{model}.{name}": calibrated(row[name], "", FITTED) for name in row}
    return values


def varied(base: Scenario, name: str, description: str, settings: Mapping[str, Any]) -> Scenario:
    """A scenario that changes only the future, and so needs no fit of its own."""
    return replace(base, name=name, description=description, settings={**base.settings, **settings})


def with_spills(base: Scenario) -> Scenario:
    spills = everywhere(
        FISHED_ISLANDS,
        spill_chance=assumed(2 / 22, "", "two spills in 1986-2007"),
        spill_adult_loss=assumed(0.08, "", "between the shares killed in 1994 and 2000"),
    )
    return varied(base, "oil-spills", "Major oil spills come as often as in 1986-2007", spills)


def _against_the_1990s(island: str) -> Statistic:
    def ratio(paths: Any) -> Any:
        baseline = paths.parameter(f"{island}.baseline_adults")
        return paths[f"{island}_adults_next_april"][-1] / baseline

    return Statistic(
        f"{island}_ratio_1990s_median",
        ratio,
        "median",
        label=f"{island.title()} penguins at the end, relative to 1991-98, median",
        unit="ratio",
        better="higher",
        description="Adults on 1 April after the last year, usually 2028, over their fitted mean "
        "of 1991-98; MCM 2010, Figures B.3 and B.4.",
    )


def colony_trial(family: Family, description: str, scenarios: Sequence[Scenario]) -> Trial:
    """The models take the values of the first scenario, which is the reference.

    The others state only what differs, so that they leave the rest to a user's own draws.
    """
    fishery = fishery_2006()
    base = scenarios[0].settings
    models = [PreyIndex(**values_of("prey", base)), *family.models(base)]
    defaults = parameters_of([PreyIndex(), *family.models({})])

    def differences(scenario: Scenario) -> dict[str, Any]:
        restored = {path: defaults[path] for path in base}
        values = restored | dict(scenario.settings)
        return {path: value for path, value in values.items() if value != base.get(path)}

    statistics = [
        statistic
        for island in family.islands
        for statistic in (
            *colony_statistics(island, headline=island in FISHED_ISLANDS),
            _against_the_1990s(island),
        )
    ]
    trial = replace(
        fishery,
        name=family.name,
        description=description,
        models=(*fishery.models, *models),
        scenarios=tuple(
            replace(
                scenario,
                settings=differences(scenario),
                role="reference" if scenario is scenarios[0] else "robustness",
            )
            for scenario in scenarios
        ),
        statistics=(*fishery.statistics, *statistics),
    )
    return with_islands(trial, {island: island for island in FISHED_ISLANDS})
