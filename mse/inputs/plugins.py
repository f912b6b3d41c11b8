"""Procedures, trials and models by name. Ours are found exactly as a third party's are."""

from functools import cache
from importlib.metadata import EntryPoint, EntryPoints, entry_points
from typing import Any, Literal

from mse.errors import MseError, suggest
from mse.inputs.shared_names import share_names

DEFAULT_TRIAL = "omp08"

Kind = Literal["procedure", "trial", "model"]


def registered(kind: Kind) -> dict[str, EntryPoint]:
    """The entry points of group `mse.{kind}s`, by name."""
    return {entry.name: entry for entry in _installed().select(group=f"mse.{kind}s")}


def find(kind: Kind, name: str) -> Any:
    """The procedure class, trial function or model class registered under this name."""
    entries = _installed().select(group=f"mse.{kind}s", name=name)
    targets = sorted({entry.value for entry in entries})
    if not targets:
        raise MseError(f"there is no {kind} named {name!r}; {suggest(name, registered(kind))}")
    if len(targets) > 1:
        raise MseError(
            f"two installed packages offer a {kind} named {name!r}; "
            f"name the one you mean as {' or '.join(targets)}"
        )
    return load(entries[name])


def load(entry_point: EntryPoint) -> Any:
    """The object an entry point names, even if a file of the user's has its package's name."""
    share_names()
    try:
        return entry_point.load()
    except Exception as error:
        package = entry_point.dist.name if entry_point.dist else entry_point.module
        raise MseError(
            f"{entry_point.name} cannot be loaded from {entry_point.value} "
            f"({type(error).__name__}: {error}); repair or reinstall {package}"
        ) from error


@cache
def _installed() -> EntryPoints:
    # One scan of the environment for all three groups. Python 3.11 returns a mapping by group.
    found: Any = entry_points()
    groups = ("mse.procedures", "mse.trials", "mse.models")
    return EntryPoints(entry for group in groups for entry in found.select(group=group))
