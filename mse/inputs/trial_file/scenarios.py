"""`[[scenarios]]` and `[factors]`: a list of scenarios, crossed with every level of each factor."""

import math
from dataclasses import replace
from itertools import product

from mse.errors import MseError, suggest
from mse.inputs.trial_file.document import within
from mse.inputs.trial_file.draws import DrawsReader
from mse.inputs.trial_file.schema import Level, ScenarioSection
from mse.inputs.what_was_read import some_of
from mse.notices import notice
from mse.trial import Scenario, Trial

MOST_SCENARIOS = 10_000


def listed_scenarios(
    sections: list[ScenarioSection], trial: Trial, reader: DrawsReader
) -> tuple[Scenario, ...]:
    """Each starts from the one it extends or the inherited one of its name, if there is one."""
    known = {scenario.name: scenario for scenario in trial.scenarios}
    found = []
    for number, section in enumerate(sections, 1):
        with within(f"scenarios[{number}]"):
            parent = section.extends or section.name
            must_exist = section.extends or section.model_fields_set == {"name"}
            if must_exist and parent not in known:
                hint = suggest(parent, known)
                raise MseError(f"{parent} is not a scenario to inherit, and sets nothing; {hint}")
            base = known.get(parent, Scenario(parent))
            if section.extends:
                base = Scenario(section.name, base.settings, draws=base.draws)
            known[section.name] = _changed(base, _level(section.name, section, trial, reader))
            if section.weight is not None:
                known[section.name] = replace(known[section.name], weight=section.weight)
            if section.role is not None:
                known[section.name] = replace(known[section.name], role=section.role)
            found.append(known[section.name])
    return tuple(found)


def crossed_scenarios(
    factors: dict[str, dict[str, Level]], trial: Trial, reader: DrawsReader
) -> tuple[Scenario, ...]:
    """Weights multiply, and one robustness level makes a robustness scenario."""
    count = len(trial.scenarios) * math.prod(map(len, factors.values()))
    if count > MOST_SCENARIOS:
        raise MseError(f"factors: {count:,} scenarios are over the limit of {MOST_SCENARIOS:,}")
    owners: dict[str, str] = {}
    axes: list[list[Scenario]] = []
    for factor, levels in factors.items():
        axes.append([])
        for name, section in levels.items():
            with within(f"factors.{factor}.{name}"):
                level = _level(f"{factor}={name}", section, trial, reader)
                for path in paths_in(level):
                    if owners.setdefault(path, factor) != factor:
                        raise MseError(f"factor {owners[path]} also sets {path}; set it in one")
            axes[-1].append(level)
    for path, factor in sorted(owners.items()) if len(trial.scenarios) > 1 else ():
        if drawn := [s.name for s in trial.scenarios if path in paths_in(s) - s.settings.keys()]:
            notice(
                f"Warning: factor {factor} replaces the draws of {path} in scenario "
                f"{some_of(drawn)}, so they may no longer set it apart."
            )
    crossed = []
    for scenario, *chosen in product(trial.scenarios, *axes):
        names = [scenario.name] if len(trial.scenarios) > 1 else []
        if names and (clash := owners.keys() & scenario.settings.keys()):
            raise MseError(f"scenario {scenario.name} and a factor both set {min(clash)}; keep one")
        for level in chosen:
            scenario = _changed(scenario, level)
        name = ", ".join([*names, *(level.name for level in chosen)])
        description = " ".join(filter(None, (level.description for level in chosen)))
        crossed.append(replace(scenario, name=name, description=description))
    return tuple(crossed)


def paths_in(scenario: Scenario) -> set[str]:
    """The parameters that a scenario sets or draws."""
    return {*scenario.settings, *(path for table in scenario.draws for path in table.columns)}


def _level(name: str, section: Level, trial: Trial, reader: DrawsReader) -> Scenario:
    weight = 1.0 if section.weight is None else section.weight
    level = Scenario(name, section.set, weight, section.role or "reference", section.description)
    return replace(level, draws=reader.read(section, trial.models_in(level)))


def _changed(scenario: Scenario, level: Scenario) -> Scenario:
    replaced = paths_in(level)
    kept = {path: value for path, value in scenario.settings.items() if path not in replaced}
    return Scenario(
        scenario.name,
        kept | dict(level.settings),
        scenario.weight * level.weight,
        "robustness" if "robustness" in (scenario.role, level.role) else "reference",
        level.description or scenario.description,
        (*scenario.draws, *level.draws),
    )
