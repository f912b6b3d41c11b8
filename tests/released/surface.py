"""The interface that an installation offers, as plain data. Run it to record a release's."""

import inspect
import json
from importlib import import_module
from importlib.metadata import distribution

import typer

from mse.cli.main import application

DOCUMENTED = {
    "mse.inputs.tables": ["YEAR", "Column", "read_table"],
    "operating_models.assessment.comparison": [],
    "operating_models.robben.conditioning": [],
    "procedures.omp08": ["OMP08"],
    "procedures.omp13": ["InterimOMP13"],
    "trials.calibration.colonies": [],
    "trials.calibration.fish": [],
    "trials.calibration.robben": [],
    "trials.closures.estimates": ["fishing_effect", "trial_settings"],
    "trials.omp08": ["trial"],
    "trials.robben": ["with_robben"],
}


def arguments(function):
    """Each argument's name, with * if it can be given by position and = if it can be left out."""
    return [
        "*" * (each.kind is each.POSITIONAL_OR_KEYWORD)
        + name
        + "=" * (each.default is not each.empty or each.kind.name.startswith("VAR"))
        for name, each in inspect.signature(function).parameters.items()
    ]


def described(path, value):
    callable_ = inspect.isfunction(value) or inspect.isclass(value)
    if callable_ and not (inspect.isclass(value) and issubclass(value, Exception)):
        yield path, arguments(value)
    else:
        yield path, []
    for owner in value.__mro__ if inspect.isclass(value) else ():
        if owner.__module__ != "builtins":
            for name in (name for name in vars(owner) if not name.startswith("_")):
                member = inspect.getattr_static(value, name)
                yield f"{path}.{name}", arguments(member) if inspect.isfunction(member) else []


def commands(command, path):
    yield (
        path,
        [
            name + "=" * (not each.required)
            for each in command.params
            for name in (each.opts if each.param_type_name == "option" else [f"*{each.name}"])
        ],
    )
    for name, each in getattr(command, "commands", {}).items():
        yield from commands(each, f"{path} {name}")


def surface():
    found = dict(commands(typer.main.get_command(application()), "$ mse"))
    exported = {name: import_module(name).__all__ for name in ("mse", "procedures")}
    for name, members in (exported | DOCUMENTED).items():
        module, found[name] = import_module(name), []
        for member in members:
            found.update(described(f"{name}.{member}", getattr(module, member)))
    for point in distribution("benguela-mse").entry_points:
        if point.group in ("mse.procedures", "mse.models", "mse.trials"):
            value = point.load()
            declared = [name for name in dir(value) if is_parameter(getattr(value, name))]
            found[f"{point.group} {point.name}"] = [f"{n}=" for n in declared]
            found[point.value] = []
    return found


def is_parameter(value):
    return hasattr(value, "provenance")


if __name__ == "__main__":
    lines = (f"{json.dumps(path)}: {json.dumps(each)}" for path, each in surface().items())
    print("{", ",\n".join(lines), "}", sep="\n")
