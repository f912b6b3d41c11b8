"""What models and procedures have in common: declared, checked and replaceable parameters."""

import copy
import inspect
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import zip_longest
from typing import Any, Self

import numpy as np

from mse.components.declarations import Declaration, Deviate, Memory, Output
from mse.components.fingerprint import BOOKKEEPING, fingerprint
from mse.components.parameters import SET_BY_USER, Parameter, is_list, is_number
from mse.errors import MseError, suggest


class Component:
    """A class whose attributes are parameters, declarations, or other components as parts.

    Nothing is worked out when the class is defined, so that it pickles by value and a user's
    `__init__` or `@dataclass` does no harm.
    """

    def __init__(self, **values: Any) -> None:
        self._assign(values, f"{type(self).__name__}.")

    def __new__(cls, *args: Any, **values: Any) -> Self:
        self = super().__new__(cls)
        self._prepare()
        if _has_own_constructor(cls):
            vars(self)["_arguments"] = (args, values)
        return self

    def __copy__(self) -> Self:
        """As by default, but without first working out the defaults that it would overwrite."""
        made, state = super().__new__(type(self)), object.__getstate__(self)
        attributes, slots = state if isinstance(state, tuple) else (state, {})
        vars(made).update(attributes)
        for name, value in slots.items():
            object.__setattr__(made, name, value)
        return made

    def _prepare(self) -> None:
        """Put the defaults on the instance, hiding the class's declarations."""
        declared: dict[str, Parameter] = {}
        annotations: dict[str, str] = {}
        for owner in reversed(type(self).__mro__[:-1]):
            annotations |= {name: str(kind) for name, kind in _annotations(owner).items()}
            for name, value in vars(owner).items():
                if name.startswith("_") or owner.__module__ == __name__:
                    continue
                parameter = _as_parameter(value, annotations.get(name, ""))
                inherited = declared.pop(name, None)
                if parameter is not None:
                    path = f"{owner.__name__}.{name}"
                    declared[name] = _overriding(inherited, parameter, path)
        vars(self).update({name: parameter.value for name, parameter in declared.items()})
        vars(self)["_declared"] = declared
        vars(self)["_without_default"] = {
            name: kind for name, kind in annotations.items() if not hasattr(self, name)
        } | _constructor_needs(type(self))

    def _class_attributes(self) -> dict[str, Any]:
        attributes: dict[str, Any] = {}
        for owner in reversed(type(self).__mro__[:-1]):
            attributes.update(vars(owner))
        return attributes

    def validate(self) -> None:
        """Raise `MseError` if the parameters are impossible together."""

    def parts(self) -> dict[str, "Component"]:
        """The components that this one holds, by attribute."""
        held = self._class_attributes() | vars(self)
        return {name: part for name, part in held.items() if isinstance(part, Component)}

    def walk(self, prefix: str = "") -> Iterator[tuple[str, "Component"]]:
        """This component and all its parts, each with its dotted prefix."""
        yield prefix, self
        for name, part in self.parts().items():
            yield from part.walk(f"{prefix}{name}.")

    def own_parameters(self) -> dict[str, Parameter]:
        """The parameters of this component alone, with the values that it now holds."""
        found = {}
        for name, value in list(vars(self).items()):
            declared = vars(self)["_declared"].get(name)
            if isinstance(value, Parameter):  # put there by a dataclass or the user's __init__
                found[name] = self._adopt(name, declared, value)
            elif declared is not None and declared.value is value:
                found[name] = declared
            elif declared is not None:
                found[name] = declared.changed(value, f"{type(self).__name__}.{name}")
            elif self._may_be_parameter(name) and (parameter := _as_parameter(value, "")):
                found[name] = replace(parameter, source=SET_BY_USER)
        return found

    def _adopt(self, name: str, declared: Parameter | None, given: Parameter) -> Parameter:
        declared = declared or _as_parameter(given, "") or given
        parameter = declared.changed(given, f"{type(self).__name__}.{name}")
        vars(self)["_declared"] = vars(self)["_declared"] | {name: parameter}
        vars(self)[name] = parameter.value
        return parameter

    def _may_be_parameter(self, name: str) -> bool:
        declaration = getattr(type(self), name, None)
        return not name.startswith("_") and not isinstance(declaration, Declaration)

    def parameters(self) -> dict[str, Parameter]:
        """Every parameter by its dotted path, those of the parts included."""
        return {
            prefix + name: parameter
            for prefix, part in self.walk()
            for name, parameter in part.own_parameters().items()
        }

    def declarations(self) -> dict[str, Declaration]:
        """The memory, series and deviates of this component alone."""
        attributes = self._class_attributes()
        return {name: each for name, each in attributes.items() if isinstance(each, Declaration)}

    def size_of(self, declaration: Memory | Deviate | Output) -> int | None:
        """How many numbers a declaration holds, or None for a single one."""
        size: Any = declaration.size
        if isinstance(getattr(type(self), str(size), None), property):
            size = getattr(self, size)
        elif isinstance(size, str):
            known = self.own_parameters()
            if size not in known:
                where = f"{type(self).__name__}: size={size!r}"
                raise MseError(f"{where} is not a parameter; {suggest(size, known)}")
            size = known[size].value
        if isinstance(size, tuple):
            return len(size)
        if size is not None and (not isinstance(size, int) or size < 0):
            raise MseError(f"{type(self).__name__}: a size must be a whole number, not {size!r}")
        return size

    def replace(self, values: Mapping[str, Any], prefix: str | None = None) -> Self:
        """A copy with new values, by dotted path. Errors put `prefix` before the path."""
        changed = copy.copy(self)
        prefix = f"{type(self).__name__}." if prefix is None else prefix
        if "_arguments" in vars(self):
            values = changed._construct_again(values, prefix)
        changed._assign(values, prefix)
        return changed

    def _construct_again(self, values: Mapping[str, Any], prefix: str) -> dict[str, Any]:
        """Renew what the user's `__init__` works out from these values, and give those to set."""
        args, named = vars(self)["_arguments"]
        signature = inspect.signature(type(self).__init__)
        named_kinds = (
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            inspect.Parameter.KEYWORD_ONLY,
        )
        takes = [name for name, each in signature.parameters.items() if each.kind in named_kinds]
        own, parts = self.own_parameters(), self.parts()
        given = {
            name: own[name].changed(value, prefix + name).value if name in own else value
            for name, value in values.items()
            if name in own or name in takes[1:] or (name in parts and isinstance(value, Component))
        }
        earlier = vars(self).get("_replaced", {})
        before, after = (
            self._constructed(args, named, takes[1:], each) for each in (earlier, earlier | given)
        )
        vars(self)["_replaced"] = earlier | given
        renewed = [name for name in after if not _same(after[name], before.get(name))]
        vars(self).update({name: after[name] for name in renewed})
        return {
            name: value
            for name, value in values.items()
            if name in own or name in parts or name not in given
        }

    def worked_out_from(self, name: str) -> list[str]:
        """The attributes that the user's `__init__` works out from one parameter."""
        if "_arguments" not in vars(self):
            return []
        value, found = np.asarray(getattr(self, name)), set[str]()
        for other in (value / 2, value / 100, value * 100, value + 1, value - 1, value == 0):
            with suppress(Exception):  # it may refuse some of these values
                changed = vars(self.replace({name: other.tolist()}))
                found |= {k for k, each in changed.items() if not _same(each, vars(self).get(k))}
        return sorted(found - {name, *BOOKKEEPING})

    def _constructed(
        self, args: tuple[Any, ...], named: dict[str, Any], takes: list[str], given: dict[str, Any]
    ) -> dict[str, Any]:
        """The attributes of an instance made as this one was, but for the values `given`."""
        made = type(self).__new__(type(self))
        args = tuple(given.get(name, each) for name, each in zip_longest(takes[: len(args)], args))
        passed = {*named, *takes[len(args) :]}
        vars(made).update({name: each for name, each in given.items() if name in vars(made)})
        type(self).__init__(made, *args, **named | {n: v for n, v in given.items() if n in passed})
        return {name: each for name, each in vars(made).items() if name not in BOOKKEEPING}

    def _assign(self, values: Mapping[str, Any], prefix: str) -> None:
        declared = self.own_parameters()
        given_already = _constructor_needs(type(self))
        pending = {
            name: kind
            for name, kind in vars(self)["_without_default"].items()
            if name not in given_already
        }
        inner: dict[str, dict[str, Any]] = {}
        for path, value in values.items():
            name, _, rest = path.partition(".")
            if rest and (name in self.parts() or name in values):
                inner.setdefault(name, {})[rest] = value
            elif path in declared:
                declared[path] = declared[path].changed(value, prefix + path)
            elif getattr(self, path, path) is None and self._may_be_parameter(path):
                self._hold(path, value, "", prefix + path)
            elif path in self.parts() or path in pending:
                self._hold(path, value, pending.pop(path, None), prefix + path)
            else:
                known = [*self.parameters(), *self.parts(), *pending]
                raise MseError(f"{prefix}{path} is not a parameter; {suggest(path, known)}")
        for name in pending:
            if not hasattr(self, name) and self._may_be_parameter(name):
                raise MseError(f"{prefix}{name} has no value; give one, as in ({name}=VALUE)")
        vars(self).update({name: parameter.value for name, parameter in declared.items()})
        vars(self)["_declared"] = declared
        for name, each in self._class_attributes().items():
            if isinstance(each, cached_property):
                vars(self).pop(name, None)
        for name, changes in inner.items():
            vars(self)[name] = getattr(self, name).replace(changes, f"{prefix}{name}.")
        self.validate()
        self.reset_memory()

    def _hold(self, name: str, value: Any, annotation: str | None, path: str) -> None:
        """Take a part, or the value of an attribute that has an annotation but no default."""
        if isinstance(value, type) and issubclass(value, Component):
            value = value()
        if annotation is None and not isinstance(value, Component):
            raise MseError(f"{path} must be a procedure, not {value!r}")
        parameter = _as_parameter(value, annotation or "")
        vars(self)[name] = value if parameter is None else parameter.value

    def reset_memory(self) -> None:
        """Give this instance its starting memory, for calling its steps directly."""
        for name, declaration in self.declarations().items():
            if isinstance(declaration, Memory):
                size = self.size_of(declaration)
                initial = declaration.kept(declaration.initial)
                vars(self)[name] = initial if size is None else np.full(size, initial)

    def __repr__(self) -> str:
        changed = {n: p.value for n, p in self.own_parameters().items() if p.source == SET_BY_USER}
        shown = ", ".join(f"{name}={value!r}" for name, value in (self.parts() | changed).items())
        return f"{type(self).__name__}({shown})"


def _has_own_constructor(owner: type[Component]) -> bool:
    return not owner.__init__.__module__.startswith(f"{__package__}.")


def _constructor_needs(owner: type[Component]) -> dict[str, str]:
    """The arguments of a user's `__init__` that have no default or take a procedure, with kinds."""
    needs = {}
    arguments = inspect.signature(owner.__init__).parameters if _has_own_constructor(owner) else {}
    for name, each in list(arguments.items())[1:]:
        held = name == "inner" or "Procedure" in str(each.annotation)
        if held or isinstance(each.default, Component):
            needs[name] = "Procedure"
        elif each.default is each.empty and not each.kind.name.startswith("VAR"):
            needs[name] = str(each.annotation)
    return needs


def _same(one: Any, other: Any) -> bool:
    return one is other or fingerprint(one) == fingerprint(other)


def _annotations(owner: type) -> dict[str, Any]:
    return {} if owner.__module__.startswith(__package__) else inspect.get_annotations(owner)


def _as_parameter(declared: Any, annotation: str) -> Parameter | None:
    """The parameter that an attribute stands for, if any. `x: float = 1` holds a float."""
    parameter = declared if isinstance(declared, Parameter) else Parameter(declared)
    value = parameter.value
    kind = float if re.search(r"\bfloat\b", annotation) else _own_kind
    if isinstance(value, bool | np.bool_):
        value = bool(value)
    elif is_number(value):
        value = kind(value)
    elif is_list(value) and all(map(is_number, value)):
        whole = all(isinstance(kind(item), int) for item in value)
        value = tuple(map(int if whole else float, value))
    elif not isinstance(value, str):
        if isinstance(declared, Parameter):
            raise MseError(f"a parameter holds a number, a list of numbers or text, not {value!r}")
        return None
    return replace(parameter, value=value, strict=bool(annotation) or parameter is declared)


def _own_kind(number: Any) -> float:
    return int(number) if isinstance(number, int | np.integer) else float(number)


def _overriding(inherited: Parameter | None, parameter: Parameter, path: str) -> Parameter:
    """A subclass's parameter keeps the unit and limits that it does not restate."""
    if inherited is not None:
        kept = {
            field: getattr(inherited, field)
            for field in ("unit", "low", "high", "choices")
            if getattr(parameter, field) in ("", None)
        }
        parameter = replace(parameter, **kept)
    return replace(parameter, value=parameter.checked(parameter.value, path))
