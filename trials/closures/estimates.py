"""Estimates of the fishing effect, from a user's choices, and their way into a trial."""

from math import isfinite
from pathlib import Path
from typing import Any

from mse import MseError, suggest
from operating_models.islands import USUAL_RADIUS, largest_catches, local_shares, usual_catches
from trials.closures.design import Analysis, analyses, design
from trials.closures.records import published_records
from trials.closures.regression import Fit, fit
from trials.closures.user_records import read_records


def chosen_analyses(
    response: str | None = None,
    catch: str | None = None,
    radius: int | None = None,
    year_effect: str | None = None,
    pair: str | None = None,
    data: str | Path | None = None,
) -> list[Analysis]:
    """Every analysis of the published tables, or of the file `data`, that the choices leave."""
    sources = published_records() if data is None else read_records(Path(data), response)
    return analyses(sources, response, catch, radius, year_effect, pair)


def fishing_effect(
    response: str | None = None,
    catch: str | None = None,
    radius: int | None = None,
    year_effect: str | None = None,
    pair: str | None = None,
    data: str | Path | None = None,
) -> Fit:
    """The one fit that these choices name. They are those of `mse closures fit`."""
    chosen = chosen_analyses(response, catch, radius, year_effect, pair, data)
    options: dict[str, set[Any]] = {
        "--response": {each.records.response.name for each in chosen},
        "--catch": {each.catch for each in chosen if not each.records.closure_only},
        "--radius": {each.radius for each in chosen},
        "--year-effect": {each.year_effect for each in chosen},
    }
    unmade = {flag: values for flag, values in options.items() if len(values) > 1}
    if len(chosen) > 1:
        unmade = unmade or {"--pair": {each.records.pair for each in chosen}}
        listed = (f"{flag} {'|'.join(sorted(map(str, each)))}" for flag, each in unmade.items())
        raise MseError(f"that leaves {len(chosen)} analyses; choose one with {' '.join(listed)}")
    return fit(design(chosen[0]))


def trial_settings(fitted: Fit, island: str, colony: str | None = None) -> dict[str, Any]:
    """Settings that give the colony on `island` this fit's lambda, with its standard error.

    The fit scales catch by its mean over the years with penguin data, and a trial by the usual
    catch before any closure. Lambda is converted, so that a tonne has the same effect in both.
    """
    analysis, rows = fitted.design.analysis, fitted.design.rows
    if analysis.records.response.rate != "breeding":
        raise MseError(
            f"a trial's lambda multiplies breeding success, and {analysis.records.response.label} "
            "is not known to; fit the response fledging or breeders"
        )
    if island not in fitted.effects:
        raise MseError(f"the fit has no island {island}; {suggest(island, fitted.effects)}")
    term = fitted.effects[island]
    if not isfinite(term.se):
        raise MseError(f"the fit gives no lambda at {island}; choose a model with fewer terms")
    scale, settings = 1.0, dict[str, Any]()
    if not analysis.records.closure_only:
        settings["effect_species"] = analysis.catch
    if (radius := analysis.radius) is not None:
        usual = usual_catches(island, radius, analysis.catch).mean()
        scale = float(usual / fitted.design.mean_catch[island])
        if radius != USUAL_RADIUS:
            area: dict[str, Any] = {**local_shares(island, radius)}
            area["largest_catch"] = largest_catches(island, radius)
            settings |= {name: parameter.value for name, parameter in area.items()}
    elif "open" in rows:
        fished = rows["fishing"][(rows["island"] == island) & (rows["open"] > 0)]
        scale = float(fished.mean()) if len(fished) else 1.0
    settings = {"effect": term.estimate * scale, "effect_se": term.se * scale, **settings}
    return {f"{colony or island}_fishing.{name}": value for name, value in settings.items()}
