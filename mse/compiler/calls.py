"""Calls, and the attributes of anything but the component."""

import ast
import inspect
from collections.abc import Callable
from enum import EnumMeta
from functools import cache, partial
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mse.compiler import allowed, natives
from mse.compiler.attributes import Attributes, UnknownName, member
from mse.compiler.flow import Flow, Left
from mse.compiler.known import CONTAINERS, SIMPLE, NotKnown, known, leak, lifted, redefined
from mse.compiler.operators import formatted
from mse.compiler.sequences import described
from mse.compiler.source import Place, Uncompilable, definition
from mse.compiler.values import (
    DATA,
    PYTHON,
    Argument,
    Bound,
    Closure,
    Native,
    Part,
    Scope,
    Table,
    Unknown,
    Value,
    is_number,
    kinds_of,
)
from mse.components.fingerprint import is_library
from mse.errors import MseError

_CHANGING = {
    *("append", "appendleft", "extend", "insert", "pop", "popleft", "remove", "clear"),
    *("sort", "reverse", "fill", "put", "add", "update", "setdefault"),
}
_DEEPEST = 300
_signature = cache(lambda function: inspect.signature(function, follow_wrapped=False))


def refuse_unseeded_randomness(target: Any) -> None:
    owner = getattr(target, "__self__", None)
    if type(owner).__name__ in ("RandomState", "Random", "Generator") or (
        isinstance(target, MethodType) and target.__name__ == "rvs"
    ):
        raise unseeded(target.__name__)


def unseeded(name: str) -> MseError:
    return MseError(
        f"{name}() would give other numbers for each block size and worker; "
        "a model declares its deviates with normal() or uniform(), and a procedure has none"
    )


def is_recipe(function: FunctionType) -> bool:
    return str(function.__module__).startswith(f"{__package__}.")


class Calls(Flow):
    """`trail` leads from the step to the expression in hand."""

    attributes: Attributes
    trail: list[tuple[Scope, Any]]

    def enter(self, node: Any, outer: Scope | None, function: FunctionType, given: Any) -> Value:
        raise NotImplementedError

    def site(self) -> Any:
        return tuple(node for _, node in self.trail)

    def place(self) -> Place | None:
        """The line of the user's code that is being translated."""
        for scope, node in reversed(self.trail):
            if not is_recipe(scope.function):
                return Place(scope.function.__code__.co_filename, node.lineno)
        return None

    def raises(self, words: str) -> Any:
        try:
            super().raises(words)
        except Left:
            self.errors[-1].place = self.place()
            raise

    def call(self, function: Value, /, *given: Value, **named: Value) -> Value:
        return self.each(lambda each: self._call(each, given, named), function)

    def _call(self, function: Value, given: tuple[Value, ...], named: dict[str, Value]) -> Value:
        if type(function) is Bound:
            return self.call(function.function, function.owner, *given, **named)
        if type(function) is Native:
            return self._native(function.apply, given, named)
        if type(function) is Closure:
            arguments = self._bound(_signature_of(function), function.node, given, named)
            return self.enter(function.node, function.scope, function.scope.function, arguments)
        if found := allowed.stand_in(function):
            return self._allowed(function, *found, given, named)
        if any(function is each for each in allowed.REFLECTIONS) and not named:
            return self.each(partial(self._reflect, function), *given)
        if type(function) is partial:
            first, more = lifted(self, (function.args, tuple(function.keywords.items())))
            return self.call(function.func, *first, *given, **dict(more) | named)
        if hasattr(function, "py_func"):
            if function.locals or not getattr(function, "_can_compile", False):
                raise Uncompilable("a numba signature cannot be compiled; a bare @njit can")
            function = function.py_func
        if isinstance(function, FunctionType) and _is_to_translate(function):
            if len(self.trail) > _DEEPEST:
                raise Uncompilable("recursion cannot be compiled; use a loop")
            node = definition(function)
            arguments = self._bound(_signature(function), function, given, named)
            return self.enter(node, None, function, arguments)
        if isinstance(function, MethodType) and _is_to_translate(function.__func__):
            return self.call(function.__func__, lifted(self, function.__self__), *given, **named)
        if isinstance(function, type) and issubclass(function, tuple) and _is_plain(function):
            if words := redefined(function):
                raise Uncompilable(words)
            fields = self._bound(_signature(function), function, given, named)
            return tuple.__new__(function, fields.values())
        if isinstance(function, EnumMeta) or type(getattr(function, "__self__", None)) is str:
            return self._native(partial(natives.folded, function), given, named)
        refuse_unseeded_randomness(function)
        raise self._not_allowed(function)

    def _not_allowed(self, thing: Any) -> Uncompilable:
        """Name it as the user's line does."""
        node = self.trail[-1][1] if self.trail else None
        what = ast.unparse(getattr(node, "func", node)) if node else described(thing)
        origin = str(getattr(thing, "__module__", type(thing).__module__)).partition(".")[0]
        names = (what.rpartition(".")[2], type(thing).__name__, origin)
        instead = next(filter(None, map(allowed.INSTEAD.get, names)), None)
        if isinstance(thing, type) and not is_library(origin):
            instead = "a NamedTuple compiles"
        return Uncompilable(f"`{what}` cannot be compiled" + (f"; {instead}" if instead else ""))

    def _allowed(self, function: Any, stand_in: Value, pure: bool, given: Any, named: Any) -> Value:
        try:
            if not pure or "out" in named or len(given) > getattr(function, "nin", len(given)):
                raise NotKnown
            known(self, (*given, *named.values()))
        except NotKnown:
            return self._call(stand_in, given, named)
        return natives.folded(function, self, *given, **named)

    def _native(self, apply: Callable[..., Value], given: Any, named: dict[str, Value]) -> Value:
        def applied(*values: Value) -> Value:
            keywords = dict(zip(named, values[len(given) :], strict=True))
            try:
                return apply(self, *values[: len(given)], **keywords)
            except TypeError:
                self._bound(inspect.signature(apply), None, (self, *given), named)
                raise

        return self.each_afresh(applied, *given, *named.values())

    def _bound(self, signature: Any, function: Any, given: Any, named: Any) -> dict[str, Value]:
        try:
            bound = signature.bind(*given, **named).arguments
        except TypeError as error:
            if function is None or (isinstance(function, FunctionType) and is_recipe(function)):
                call = next(n for s, n in reversed(self.trail) if not is_recipe(s.function))
                raise Uncompilable(
                    f"`{ast.unparse(call)}` compiles only with fewer arguments"
                ) from None
            name = getattr(function, "__qualname__", None) or getattr(function, "name", "lambda")
            call = f"{name}({', '.join(signature.parameters)})"
            problem = f"{call} is called wrongly: {error}"
            if "." in name and given and given[0] is DATA:
                problem += f"; call it on an instance, as in {name.split('.')[-2]}()"
            raise MseError(problem) from None
        arguments = {}
        for name, parameter in signature.parameters.items():
            if parameter.kind is parameter.VAR_KEYWORD:
                arguments[name] = Table(self.cell(tuple(bound.get(name, {}).items())))
            elif name in bound or parameter.kind is parameter.VAR_POSITIONAL:
                arguments[name] = bound.get(name, ())
            else:
                arguments[name] = lifted(self, parameter.default)
        return arguments

    def _reflect(self, function: Any, *given: Value) -> Value:
        """super, isinstance, getattr, hasattr and setattr, whose answers never vary."""
        if function is super:
            scope = self.trail[-1][0]
            names = dict(
                zip(
                    scope.function.__code__.co_freevars,
                    scope.function.__closure__ or (),
                    strict=True,
                )
            )
            owner, receiver = given or (names["__class__"].cell_contents, scope.receiver)
            if type(receiver) is not Part:
                raise Uncompilable("super() compiles only in a model or a procedure")
            return Part(receiver.prefix, owner)
        owner, name, *more = given
        if function is isinstance and type(owner) is Part:
            return isinstance(self.attributes.frame.parts[owner.prefix], name)
        if function is isinstance:
            return natives.is_instance(self, owner, name)
        name = formatted(self, name, "the name of an attribute")
        if function is setattr:
            return self.set_attribute(owner, name, *more)
        if type(owner) in (Part, Argument):
            try:
                found = self.attributes.get(owner, name)
            except UnknownName:
                if function is getattr and not more:
                    raise
                return more[0] if more else False
            return found if function is getattr else True
        has_its_own = not isinstance(owner, Unknown) and hasattr(owner, name)
        if has_its_own or all(hasattr(each, name) for each in natives.types_of(owner)):
            return self.attribute(owner, name) if function is getattr else True
        if any(hasattr(each, name) for each in natives.types_of(owner)):
            raise Uncompilable(
                "an attribute of a number whose type depends on the data cannot be compiled"
            )
        return more[0] if more else function is getattr and self.raises(f"AttributeError: {name}")

    def attribute(self, owner: Value, name: str) -> Value:
        return self.each(lambda each: self._attribute(each, name), owner)

    def _attribute(self, owner: Value, name: str) -> Value:
        if type(owner) in (Part, Argument):
            return self.attributes.get(owner, name)
        if name.startswith("__"):
            raise Uncompilable(f".{name} cannot be compiled")
        if isinstance(owner, Unknown | tuple) or is_number(owner):
            return self._method(owner, name)
        if name in _CHANGING and isinstance(owner, CONTAINERS) and hasattr(owner, name):
            raise leak(f"a shared {type(owner).__name__} with .{name}()")
        if isinstance(owner, ModuleType | type | str | range) or owner is None:
            return lifted(self, self.attempt(getattr, owner, name))
        found = inspect.getattr_static(owner, name, None)
        if isinstance(found, property) and _is_to_translate(found.fget):
            return self.call(found.fget, owner)
        if is_library(type(owner).__module__) and not isinstance(owner, SIMPLE):
            refuse_unseeded_randomness(getattr(owner, name, None))
            if type(owner).__name__ != "SimpleNamespace":
                raise self._not_allowed(owner)
        return lifted(self, self.attempt(getattr, owner, name))

    def _method(self, owner: Value, name: str) -> Value:
        """An attribute of a number, a list, a tuple, a dict or an array."""
        kinds = natives.types_of(owner)
        kind = (
            tuple
            if isinstance(owner, tuple)
            else np.ndarray
            if is_number(owner)
            else next(iter(kinds))
        )
        cell, ours = getattr(owner, "cell", None), getattr(owner, "name", "")
        if name in _CHANGING and kind is not tuple and cell is not None:
            if getattr(owner, "is_parameter", False) and cell.refusal:
                raise leak(f"the parameter self.{ours} with .{name}()")
            if ours and not cell.refusal and not hasattr(kind, name):
                raise MseError(
                    f"self.{ours} has a fixed size, so it has no .{name}(); to drop the oldest "
                    f"number for a new one, write self.{ours} = [*self.{ours}[1:], new]"
                )
            if cell.refusal and cell.serial < 0 and hasattr(kind, name):
                raise cell.refusal()
        if not any(hasattr(each, name) for each in kinds):
            self.raises(f"AttributeError: {described(owner)} has no attribute {name}")
        if kind is tuple and name in getattr(owner, "_fields", ()):
            return owner[owner._fields.index(name)]
        if (
            kind is tuple
            and type(owner) is not tuple
            and not name.startswith("_")
            and not hasattr(tuple, name)
        ):
            return member(self, inspect.getattr_static(type(owner), name), owner, type(owner))
        if not (
            is_number(owner) and (kinds_of(owner) & PYTHON or name not in ("item", "round", "clip"))
        ):
            if kind is np.ndarray and name in allowed.ARRAY_ATTRIBUTES:
                return self.call(allowed.ARRAY_ATTRIBUTES[name], owner)
            if name in allowed.METHODS[kind]:
                return Bound(allowed.METHODS[kind][name], owner)
        raise Uncompilable(f".{name} of {described(owner)} cannot be compiled")

    def set_attribute(self, owner: Value, name: str, value: Value) -> None:
        def assign(each: Value) -> None:
            if type(each) not in (Part, Argument):
                raise Uncompilable(f"setting an attribute of {described(each)} cannot be compiled")
            self.attributes.set(each, name, value)

        self.each(assign, owner)


def _is_to_translate(function: Any) -> bool:
    module = str(getattr(function, "__module__", ""))
    return isinstance(function, FunctionType) and (
        not is_library(module) or module.startswith("mse.")
    )


def _is_plain(named_tuple: type) -> bool:
    """Whether making one does nothing but gather its fields."""
    made_by = next(each for each in named_tuple.__mro__ if "__new__" in vars(each))
    return "_fields" in vars(made_by) and named_tuple.__init__ is tuple.__init__  # type: ignore[misc]


def _signature_of(closure: Closure) -> inspect.Signature:
    given, kind = closure.node.args, inspect.Parameter
    groups = (
        (given.posonlyargs, kind.POSITIONAL_ONLY),
        (given.args, kind.POSITIONAL_OR_KEYWORD),
        ([given.vararg], kind.VAR_POSITIONAL),
        (given.kwonlyargs, kind.KEYWORD_ONLY),
        ([given.kwarg], kind.VAR_KEYWORD),
    )
    return inspect.Signature(
        [
            kind(each.arg, way, default=closure.defaults.get(each.arg, kind.empty))
            for arguments, way in groups
            for each in arguments
            if each
        ]
    )
