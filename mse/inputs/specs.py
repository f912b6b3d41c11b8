"""A SPEC names a procedure: `omp08`, `rule.py:Mine` or `package.module:Mine`, with any values."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain, count
from typing import Any

from mse.components.component import Component
from mse.components.fingerprint import fingerprint
from mse.components.procedure import Procedure
from mse.errors import MseError
from mse.inputs import plugins
from mse.inputs.calls import parse_value, show_value, split_call
from mse.inputs.user_code import UserCode, blamed_on_user
from mse.trial import Candidate

Spec = str | type[Procedure] | Procedure | Candidate


def candidate(
    spec: Spec, values: Mapping[str, Any] | None = None, code: UserCode | None = None
) -> Candidate:
    """The procedure that a SPEC, class or instance stands for, with `values`, and its label."""
    code = code or UserCode()
    found: Any = spec
    texts: dict[str, str] = {}
    if isinstance(spec, str):
        target, texts = split_call(spec)
        found = lookup("procedure", target, code)
        name = target.rpartition(":")[2].strip()
    elif isinstance(spec, Candidate):
        found, name = spec.procedure, spec.label
    else:
        name = getattr(spec, "__name__", type(spec).__name__)
    owner = found if isinstance(found, type) else type(found)
    if not issubclass(owner, Procedure):
        raise MseError(
            f"{spec if isinstance(spec, str) else name} is not a procedure; "
            "write it as a class that inherits from mse.Procedure"
        )
    blank = owner.__new__(owner) if found is owner else found
    shown = _changes(found) if isinstance(spec, Procedure) else {}
    given: dict[str, Any] = {}
    for path, value in (texts | dict(values or {})).items():
        if _takes_procedure(blank, path):
            part = candidate(value, code=code)
            given[path], shown[path] = part.procedure, part.label
        else:
            given[path] = value if path in (values or {}) else parse_value(value)
            shown[path] = show_value(given[path])
    return Candidate(_label(name, shown), build(found, given, name))


def candidates(specs: Spec | Iterable[Spec] | Mapping[str, Spec]) -> tuple[Candidate, ...]:
    """Candidates with distinct labels. A mapping gives the labels itself."""
    code = UserCode()
    if isinstance(specs, Mapping):
        return tuple(
            Candidate(str(label), candidate(spec, code=code).procedure)
            for label, spec in specs.items()
        )
    listed = [specs] if isinstance(specs, str) or not isinstance(specs, Iterable) else specs
    return distinctly_labelled([(spec, candidate(spec, code=code)) for spec in listed])


def distinctly_labelled(found: Iterable[tuple[Spec, Candidate]]) -> tuple[Candidate, ...]:
    """Drop repeats, and tell namesakes apart by their files or else by a number."""
    kept: list[tuple[Spec, Candidate]] = []
    namesakes: dict[str, list[Procedure]] = {}
    for spec, new in found:
        earlier = namesakes.setdefault(new.label, [])
        if not earlier or fingerprint(new.procedure) not in map(fingerprint, earlier):
            earlier.append(new.procedure)
            kept.append((spec, new))
    labelled: dict[str, Candidate] = {}
    for spec, each in kept:
        label = each.label
        file = split_call(spec)[0].rpartition(":")[0] if isinstance(spec, str) else ""
        if file and len(namesakes[label]) > 1:
            label = f"{file}:{label}"
        options = chain([label], (f"{label} #{number}" for number in count(2)))
        free = next(option for option in options if option not in labelled)
        labelled[free] = replace(each, label=free)
    return tuple(labelled.values())


def lookup(kind: plugins.Kind, target: str, code: UserCode) -> Any:
    """What a registered name, `file.py:name` or `module:name` refers to."""
    if ":" in target or target.lower().endswith(".py"):
        return code.find(target)
    return plugins.find(kind, target)


def build(found: Any, values: Mapping[str, Any], name: str) -> Any:
    """An instance of a component's class, or a copy of an instance, with these values."""
    with blamed_on_user(None):
        if isinstance(found, type):
            blank: Any = Component.__new__(found)
            needed = {path: value for path, value in values.items() if _is_required(blank, path)}
            try:
                inspect.signature(found.__init__).bind(blank, **needed)  # type: ignore[misc]
            except TypeError as error:
                raise MseError(f"{name}: {error}; give it as {name}(NAME=VALUE)") from None
            found = found(**needed)
            values = {path: value for path, value in values.items() if path not in needed}
        return found.replace(values, f"{name}.") if values else found


def _is_required(component: Component, name: str) -> bool:
    return name in vars(component)["_without_default"]


def _takes_procedure(component: Component, path: str) -> bool:
    if f"{path}." in dict(component.walk()):
        return True
    return "Procedure" in vars(component)["_without_default"].get(path, "")


def _changes(procedure: Procedure) -> dict[str, str]:
    """How an instance differs from its class's defaults."""
    blank = type(procedure).__new__(type(procedure))
    defaults = {name: parameter.value for name, parameter in blank.own_parameters().items()}
    parts = {
        name: candidate(part).label
        for name, part in procedure.parts().items()
        if isinstance(part, Procedure) and repr(part) != repr(blank.parts().get(name))
    }
    return parts | {
        name: show_value(parameter.value)
        for name, parameter in procedure.own_parameters().items()
        if parameter.value != defaults.get(name)
    }


def _label(name: str, shown: Mapping[str, str]) -> str:
    values = ", ".join(f"{path}={text}" for path, text in shown.items())
    return f"{name}({values})" if values else name
