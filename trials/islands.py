"""Lets the procedures of a trial close the water round its penguin colonies."""

from collections.abc import Mapping
from dataclasses import replace

from mse import Model, MseError, Trial, suggest
from operating_models.islands import (
    USUAL_RADIUS,
    FishingEffect,
    LocalFishing,
    largest_catches,
    local_shares,
)

SPECIES = ("sardine", "anchovy")


def with_islands(
    trial: Trial,
    islands: Mapping[str, str],
    radius: int = USUAL_RADIUS,
    sardine_catch: str = "sardine_catch",
) -> Trial:
    """Add a model `{name}_fishing` for each colony in `islands`, {model name: island}.

    It takes the advice `{island}_closed` and writes `{name}_local_catch`, the tonnes caught within
    `radius` nautical miles. If the trial reads `{name}_breeding_factor`, it writes that too. Until
    something is closed, or `{name}_fishing.effect` is set, no other series changes. The local
    catch of sardine is a share of the series `sardine_catch`.
    """
    models = [model.name for model in trial.models]
    if unknown := [name for name in islands if name not in models]:
        raise MseError(f"{trial.name} has no model {unknown[0]}; {suggest(unknown[0], models)}")
    if len(set(islands.values())) < len(islands):
        raise MseError("two colonies share an island, whose catch would be lost twice; name one")
    if trial.calendar.first_month != "december":
        raise MseError(f"{trial.name}: island closures need a year that starts in December")
    wanted = {model.series_of(port) for model in trial.models for port in model.ports()}
    added: list[Model] = []
    for position, (name, island) in enumerate(islands.items(), start=1):
        wiring = {"closed": f"{island}_closed", "local_catch": f"{name}_local_catch"}
        if sardine_catch != "sardine_catch":
            wiring["sardine_catch"] = sardine_catch
        for species in SPECIES:
            if added:
                wiring[f"{species}_lost_earlier"] = added[-1].series_of(f"{species}_lost")
            if position == len(islands) and f"{species}_share_lost" in wanted:
                wiring[f"{species}_lost"] = f"{species}_share_lost"
        shares = local_shares(island, radius)
        if (factor := f"{name}_breeding_factor") in wanted:
            wiring["breeding_factor"] = factor
            largest = largest_catches(island, radius)
            added.append(FishingEffect(f"{name}_fishing", wiring, largest_catch=largest, **shares))
        else:
            added.append(LocalFishing(f"{name}_fishing", wiring, **shares))
    # First, because the fleet needs the shares lost in December, and the colonies the local catch.
    return replace(trial, models=(*added, *trial.models))
