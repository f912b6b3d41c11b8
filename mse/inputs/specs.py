"""A SPEC names a procedure: `omp08`, `rule.py:Mine` or `package.module:Mine`, with any values.

`LABEL=` may stand before it, and `tune` in the place of a number.
"""

import inspect
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate, chain, count
from pathlib import Path
from typing import Any

from mse.components.component import Component
from mse.components.fingerprint import fingerprint
from mse.components.procedure import Procedure
from mse.errors import MseError
from mse.inputs import plugins
from mse.inputs.calls import parse_value, show_value, split_call
from mse.inputs.files import beside
from mse.inputs.user_code import UserCode, blamed_on_user
from mse.trial import Candidate, untuned

Spec = str | type[Procedure] | Procedure | Candidate

_TUNE = re.compile(r"tune(?:\((.*)\))?")


def candidate(
    spec: Spec,
    values: Mapping[str, Any] | None = None,
    code: UserCode | None = None,
    may_tune: bool = False,
    own: Sequence[Candidate] = (),
) -> Candidate:
    """The procedure that a SPEC, class or instance stands for, with `values`, and its label.

    A name that no procedure has may be the label of one of a trial's `own` candidates.
    """
    code = code or UserCode()
    found: Any = spec
    texts: dict[str, str] = {}
    label, tune = None, []
    if isinstance(spec, str):
        label, spec = split_label(spec, code.folder)
        target, texts = split_call(spec)
        if target not in plugins.registered("procedure"):
            spec = next((each for each in own if each.label == target), spec)
    if isinstance(spec, str):
        found = lookup("procedure", target, code)
        name = target.rpartition(":")[2].strip()
    elif isinstance(spec, Candidate):
        found, name, changed = spec.procedure, spec.label, {*texts, *(values or {})}
        tune = [each for each in spec.tune if re.split(r"[=[]", each)[0] not in changed]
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
            part = candidate(value, code=code, may_tune=may_tune, own=own)
            given[path], shown[path] = part.procedure, part.label
            tune += [f"{path}.{each}" for each in part.tune]
        else:
            given[path] = value if path in (values or {}) else parse_value(value)
            shown[path] = re.sub(r"'(tune\(.*?\))'", r"\1", show_value(given[path]))
    for path in list(given):
        tune += _left_to_tune(blank, given, path)
    if tune and not may_tune:
        raise untuned(name, tune)
    return Candidate(label or _label(name, shown), build(found, given, name), tuple(tune))


def split_label(text: str, folder: Path | None = None) -> tuple[str | None, str]:
    """`LABEL=SPEC` as its two parts. An `=` in brackets or in a file's own name parts nothing."""
    depths = accumulate((mark in "([") - (mark in ")]") for mark in text)
    outside = [at for at, depth in enumerate(depths) if text[at] == "=" and not depth]
    for at in (-1, *outside):
        file = re.match(r"(.*?\.py)\s*:", text[at + 1 :], re.IGNORECASE)
        is_file = file and os.path.isfile(beside(folder or Path(), file[1].strip()))  # noqa: PTH113
        if is_file or at == max(outside, default=-1):
            break
    if at < 0:
        return None, text
    if not (text[:at].strip() and text[at + 1 :].strip()):
        raise MseError(f"{text}: give a label and then a procedure, as in 'Mine=rule.py:Rule'")
    return text[:at].strip(), text[at + 1 :].strip()


def _left_to_tune(blank: Component, given: dict[str, Any], path: str) -> list[str]:
    """Each `tune` in a number's place, as NAME or NAME=LOW:HIGH. `given` gets a start instead."""
    value = given[path]
    items: dict[int | None, Any]
    items = dict(enumerate(value)) if isinstance(value, list | tuple) else {None: value}
    marks = {i: m for i, v in items.items() if isinstance(v, str) and (m := _TUNE.fullmatch(v))}
    if not marks:
        return []
    first, _, rest = path.partition(".")
    held = given[first] if rest and isinstance(given.get(first), Component) else blank
    known = held.parameters().get(path if held is blank else rest)
    default = None if known is None else known.value
    if isinstance(default, str) or "str" in vars(blank)["_without_default"].get(path, ""):
        return []
    for index in marks:
        if index is None:
            items[index] = 1.0 if default is None else default
        else:
            items[index] = default[index] if isinstance(default, tuple) and default[index:] else 1.0
    given[path] = items[None] if None in items else list(items.values())
    return [
        path + f"[{index}]" * (index is not None) + f"={mark[1]}" * (mark[1] is not None)
        for index, mark in marks.items()
    ]


def candidates(
    specs: Spec | Iterable[Spec] | Mapping[str, Spec], own: Sequence[Candidate] = ()
) -> tuple[Candidate, ...]:
    """Candidates with distinct labels. A mapping gives the labels itself."""
    made = partial(candidate, code=UserCode(), may_tune=True, own=own)
    if isinstance(specs, Mapping):
        return tuple(replace(made(spec), label=str(label)) for label, spec in specs.items())
    listed = [specs] if isinstance(specs, str) or not isinstance(specs, Iterable) else specs
    return distinctly_labelled([(spec, made(spec)) for spec in listed])


def distinctly_labelled(found: Iterable[tuple[Spec, Candidate]]) -> tuple[Candidate, ...]:
    """Drop repeats, and tell namesakes apart by their files or else by a number."""
    kept: list[tuple[Spec, Candidate]] = []
    namesakes: dict[str, list[Candidate]] = {}
    for spec, new in found:
        earlier = namesakes.setdefault(new.label, [])
        if not earlier or fingerprint(new) not in map(fingerprint, earlier):
            earlier.append(new)
            kept.append((spec, new))
    labelled: dict[str, Candidate] = {}
    for spec, each in kept:
        label = each.label
        if isinstance(spec, str) and len(namesakes[label]) > 1 and split_label(spec)[0] == label:
            raise MseError(f"label {label!r} is used twice; give each its own")
        if isinstance(spec, str):
            spec = split_label(spec)[1]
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
