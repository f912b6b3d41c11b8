"""`[[statistics]]`: choose among a trial's statistics, change them, or add the user's own."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mse.components.declarations import Output
from mse.components.model import Model
from mse.errors import MseError, suggest
from mse.inputs.series import written_series
from mse.inputs.trial_file.document import within
from mse.inputs.trial_file.schema import StatisticSection
from mse.inputs.user_code import UserCode, blamed_on_user
from mse.inputs.what_was_read import some_of
from mse.notices import notice
from mse.statistics.statistic import Statistic
from mse.statistics.yearly import mean_over_years, total_over_years
from mse.trial import Trial

_DETAILS = {"summary", "label", "unit", "better", "limit", "headline", "description"}
_SHOWN: dict[str, Any] = {"headline": True}
_OF_A_SERIES = {"years", "period", "below", "above"}
_OVER_YEARS: dict[str, Callable[[Any], Any]] = {
    "all": lambda values: values,
    "final": lambda values: values[-1],
    "lowest": lambda values: values.min(axis=0),
    "highest": lambda values: values.max(axis=0),
    "mean": lambda values: mean_over_years(values),
    "total": lambda values: total_over_years(values),
}


def read_statistics(
    sections: list[StatisticSection], trial: Trial, code: UserCode
) -> tuple[Statistic, ...]:
    """Inherited statistics all stay, unless some are listed by name alone: then only those do."""
    inherited = {statistic.name: statistic for statistic in trial.statistics}
    listed: dict[str, Statistic] = {}
    for number, section in enumerate(sections, 1):
        with within(f"statistics[{number}]"):
            for statistic in _statistics(section, inherited, trial, code):
                if statistic.name in listed:
                    raise MseError(f"{statistic.name} is listed twice; keep one")
                listed[statistic.name] = statistic
    if not any(each.model_fields_set == {"name"} and each.name in inherited for each in sections):
        return tuple((inherited | listed).values())
    hidden = [
        each.name
        for each in sections
        if each.model_fields_set == {"name"} and each.name in inherited
        if not listed[each.name].headline and listed[each.name].limit is None
    ]
    if hidden and any(each.headline for each in listed.values()):
        notice(
            f"The printed table leaves out {some_of(hidden)}, which are stored. To show one, list "
            f'it as {{ name = "{hidden[0]}", headline = true }}.'
        )
    needed = [each.cost for each in listed.values() if each.cost in inherited]
    needed += [name for name, each in inherited.items() if each.alarm]
    return (*listed.values(), *(inherited[n] for n in dict.fromkeys(needed) if n not in listed))


def redescribed(
    trial: Trial, earlier: Mapping[str, Model], models: Sequence[Model]
) -> tuple[Statistic, ...]:
    """What a model said of its statistics follows its new values. What the user said stays.

    One that those values make a headline is brought back, if an earlier file left it out.
    """
    found = {statistic.name: statistic for statistic in trial.statistics}
    for model in models:
        if (before := earlier[model.name]) is not model:
            with blamed_on_user(None):
                old, new = (
                    {each.name: each for each in getattr(one, "statistics", tuple)()}
                    for one in (before, model)
                )
            for name in found.keys() & old.keys() & new.keys():
                changes = {
                    field: getattr(new[name], field)
                    for field in ("description", "headline", "threshold")
                    if getattr(found[name], field) == getattr(old[name], field)
                }
                found[name] = replace(found[name], **changes)
            for name in (name for name in new if name in old and name not in found):
                if new[name].headline and not old[name].headline:
                    found[name] = new[name]
    return tuple(found.values())


def series_means(trial: Trial) -> tuple[Statistic, ...]:
    """For a trial that says nothing of what to measure: the mean of each series it stores."""
    return tuple(
        _of_series(StatisticSection(name=f"{name}_mean"), name, trial, {})
        for name, port in written_series(trial).items()
        if isinstance(port, Output) and port.record
    )


def _statistics(
    section: StatisticSection, inherited: dict[str, Statistic], trial: Trial, code: UserCode
) -> list[Statistic]:
    details = section.model_dump(include=_DETAILS, exclude_unset=True)
    if section.series is not None and section.values is not None:
        raise MseError("give series or values, not both")
    if section.series is not None:
        return [_of_series(section, section.series, trial, details)]
    for key in _OF_A_SERIES & section.model_fields_set:
        raise MseError(f"{key} needs a series to work on")
    if section.values is not None:
        return [Statistic(section.name, code.find(section.values), **_SHOWN | details)]
    if ":" not in section.name:
        if section.name not in inherited:
            problem = f"{section.name} is not a statistic, and has no series or values to make one"
            raise MseError(f"{problem}; {suggest(section.name, inherited)}")
        needed, years = inherited[section.name].years_needed, trial.last_year - trial.first_year + 1
        if needed > years:
            raise MseError(
                f"{section.name} needs {needed} years, and the trial has {years}; "
                "raise last_year, or leave it out"
            )
        return [replace(inherited[section.name], **details)]
    found = code.find(section.name)
    if inspect.isfunction(found):
        try:
            inspect.signature(found).bind()
        except TypeError:
            return [Statistic(section.name.rpartition(":")[2], found, **_SHOWN | details)]
        with blamed_on_user(None):
            found = found()
    several = found if isinstance(found, list | tuple) else [found]
    if not all(isinstance(each, Statistic) for each in several):
        raise MseError(f"{section.name} is not an mse.Statistic, a list of them or a function")
    return [replace(each, **details) for each in several]


def _of_series(
    section: StatisticSection, series: str, trial: Trial, details: dict[str, Any]
) -> Statistic:
    ports = {name: p for name, p in written_series(trial).items() if getattr(p, "record", True)}
    if series not in ports:
        raise MseError(f"{series} is not a series; {suggest(series, ports)}")
    first, last = section.period or (trial.first_year, trial.last_year)
    if not trial.first_year <= first <= last <= trial.last_year:
        years = f"{trial.first_year} to {trial.last_year}"
        raise MseError(f"period must be a first and a last year within {years}")
    period, years, below, above = (
        section.period,
        section.years or "all",
        section.below,
        section.above,
    )
    reduce = _OVER_YEARS[years]

    def values(paths: Any) -> Any:
        found = reduce((paths.period(*period) if period else paths)[series])
        if below is None:
            return found if above is None else found > above
        return found < below if above is None else (found < below) & (found > above)

    unit = ports[series].unit
    if below is not None or above is not None:
        unit = "proportion" if years == "all" else "probability"
    details.setdefault("unit", unit)
    if (below is None) != (above is None) and years not in ("mean", "total"):
        details["threshold"] = (series, above if below is None else below)
    return Statistic(section.name, values, **_SHOWN | details)
