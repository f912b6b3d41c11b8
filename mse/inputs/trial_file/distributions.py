"""`[distributions]`: parameters that each replicate draws from a range or a named distribution."""

import copy
import inspect
from collections.abc import Callable, Sequence
from math import inf
from typing import Any

import numpy as np

from mse.components.model import Model
from mse.components.parameters import is_number
from mse.errors import MseError, suggest
from mse.inputs.calls import show_value
from mse.trial import Draws

QUANTILES = 10_000


def _families() -> dict[str, Callable[..., Any]]:
    from scipy import stats

    return {
        "uniform": lambda low, high: stats.uniform(low, high - low),
        "normal": lambda mean, sd: stats.norm(mean, sd),
        "lognormal": lambda median, sd: stats.lognorm(sd, scale=median),
        "beta": lambda a, b: stats.beta(a, b),
        "triangular": lambda low, mode, high: stats.triang(
            np.divide(mode - low, high - low), low, high - low
        ),
    }


def from_distributions(given: dict[str, Any], models: Sequence[Model]) -> list[Draws]:
    """For each parameter, a table of its distribution's evenly spaced quantiles.

    A key is a parameter's path with a range, or that path and `.family` or `.within`.
    """
    owners = {f"{model.name}.{name}": model for model in models for name in model.parameters()}
    wanted: dict[str, dict[str, Any]] = {}
    for key, value in given.items():
        path, _, word = (key, "", "uniform") if key in owners else key.rpartition(".")
        if path not in owners:
            raise MseError(f"distributions: {key} is not a parameter; {suggest(key, owners)}")
        wanted.setdefault(path, {})[word] = value
    tables = []
    for path, words in wanted.items():
        try:
            column = _checked(_quantiles(words), owners[path], path.partition(".")[2])
        except MseError as error:
            raise MseError(f"distributions: {path}: {error}") from None
        source = ", ".join(f"{word} {show_value(numbers)}" for word, numbers in words.items())
        tables.append(Draws(f"distribution of {path}", {path: column}, source))
    return tables


def _quantiles(words: dict[str, Any]) -> Any:
    families = _families()
    for word in words.keys() - {*families, "within"}:
        raise MseError(f"{word} is not a distribution; {suggest(word, families)}")
    if len(named := [word for word in words if word in families]) != 1:
        raise MseError(f"give one distribution, of {', '.join(families)}")
    family = families[named[0]]
    needs = {named[0]: list(inspect.signature(family).parameters), "within": ["low", "high"]}
    for word, numbers in words.items():
        is_whole = isinstance(numbers, list) and len(numbers) == len(needs[word])
        if not is_whole or not all(map(is_number, numbers)):
            raise MseError(f"{word} needs the numbers [{', '.join(needs[word])}], not {numbers!r}")
    with np.errstate(all="ignore"):
        distribution = family(*words[named[0]])
        low, high = distribution.cdf(words.get("within", [-inf, inf]))
        values = distribution.ppf(low + (high - low) * (np.arange(QUANTILES) + 0.5) / QUANTILES)
    if not (high > low and np.isfinite(values).all()):
        raise MseError(
            f"{named[0]} {words[named[0]]} has no values; it takes [{', '.join(needs[named[0]])}], "
            "and a range must rise, a spread be above 0, and within hold some of it"
        )
    return values


def _checked(values: Any, model: Model, name: str) -> Any:
    """The column, if the model takes both of its ends. A list holds one draw throughout."""
    parameter = model.parameters()[name]
    if np.asarray(parameter.value).dtype.kind != "f":
        raise MseError("only a parameter that takes fractions can have a distribution")
    if isinstance(parameter.value, tuple):
        if len(set(parameter.value)) != 1:
            raise MseError(
                "a list can have a distribution only if it holds one number throughout; "
                "draw a multiplier of it, or give a table of draws"
            )
        values = np.repeat(values[:, None], len(parameter.value), axis=1)
    varied = copy.copy(model)
    for end in (values[0], values[-1]):
        try:
            vars(varied)[name] = parameter.checked(end.tolist(), "it")
            varied.validate()
        except MseError as error:
            raise MseError(f"{error}; narrow it, or cut it off with within = [low, high]") from None
    return values
