"""Translates statements and the bodies of functions."""

import ast
import operator
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from types import FunctionType
from typing import Any

import numpy as np

from mse.compiler import loops, operators
from mse.compiler.arrays import common_kinds, is_array, item_kinds
from mse.compiler.expressions import Expressions, names_in
from mse.compiler.flow import Target
from mse.compiler.numpy_natives import shape_of
from mse.compiler.operators import flavour, operate, truth
from mse.compiler.sequences import fixed_items, iterate
from mse.compiler.source import Uncompilable, definition
from mse.compiler.subscripts import fill
from mse.compiler.tree import FALSE, TRUE, Node
from mse.compiler.values import UNSET, Array, List, Scope, Table, Value, is_number, kinds_of
from mse.errors import MseError

_SCOPES = (ast.FunctionDef, ast.Lambda, ast.GeneratorExp)
_IMPORTABLE = ("math", "numpy", "statistics", "itertools")


class Statements(Expressions):
    def enter(self, node: Any, outer: Scope | None, function: FunctionType, given: Any) -> Value:
        names, is_captured = _locals(node)
        cells = {name: self.cell(given.get(name, UNSET)) for name in (*given, *names)}
        receiver = outer.receiver if outer else next(iter(given.values()), None)
        scope = Scope(function, cells, outer, receiver, {ast.Return: Target()})
        if isinstance(node, ast.Lambda):
            return self.visit(node.body, scope)
        result = self.arrive(scope.targets[ast.Return], lambda: self.body(node.body, scope))
        for cell in () if is_captured else cells.values():
            self.state.changed.pop(cell, None)
        return result

    def body(self, statements: Sequence[ast.stmt], scope: Scope) -> None:
        path = self.state.path
        with ExitStack() as regions:
            for statement in statements:
                if self.state.path != path:
                    path = self.state.path
                    regions.enter_context(self.region())
                self.visit(statement, scope)

    def _Pass(self, node: ast.stmt, scope: Scope) -> None:
        pass

    _Nonlocal = _Pass

    def _Global(self, node: ast.Global, scope: Scope) -> None:
        if scope.outer:
            raise Uncompilable("`global` in an inner function cannot be compiled")

    def _Expr(self, node: ast.Expr, scope: Scope) -> None:
        self.visit(node.value, scope)

    def _Return(self, node: ast.Return, scope: Scope) -> None:
        self.jump(scope.targets[ast.Return], node.value and self.visit(node.value, scope))

    def _Break(self, node: ast.Break | ast.Continue, scope: Scope) -> None:
        self.jump(scope.targets[type(node)])

    _Continue = _Break

    def _Raise(self, node: ast.stmt, scope: Scope) -> None:
        self.raises("it raises an error")

    def _Assert(self, node: ast.Assert, scope: Scope) -> None:
        self.hand_back(self.tree.negated(truth(self, self.visit(node.test, scope))))

    def _With(self, node: ast.With, scope: Scope) -> None:
        """Only to silence NumPy's warnings, which a run does anyway."""
        match node.items:
            case [ast.withitem(ast.Call(function, [], named), None)] if (
                all(getattr(each.value, "value", None) == "ignore" for each in named)
                and self.visit(function, scope) is np.errstate
            ):
                return self.body(node.body, scope)
        raise Uncompilable('`with` compiles only for np.errstate(...="ignore")')

    def _Import(self, node: ast.Import, scope: Scope) -> None:
        for each in node.names:
            module, top = _library(each.name), each.name.partition(".")[0]
            self.assign(
                ast.Name(each.asname or top), module if each.asname else _library(top), scope
            )

    def _ImportFrom(self, node: ast.ImportFrom, scope: Scope) -> None:
        module = _library("." * node.level + (node.module or ""))
        for each in node.names:
            self.assign(
                ast.Name(each.asname or each.name), self.attribute(module, each.name), scope
            )

    def _FunctionDef(self, node: ast.FunctionDef, scope: Scope) -> None:
        if node.decorator_list:
            raise Uncompilable("a decorator on an inner function cannot be compiled")
        self.assign(ast.Name(node.name), self._Lambda(node, scope), scope)

    def _AnnAssign(self, node: ast.AnnAssign, scope: Scope) -> None:
        if node.value is not None:
            self.assign(node.target, self.visit(node.value, scope), scope)

    def _Assign(self, node: ast.Assign, scope: Scope) -> None:
        value = self.visit(node.value, scope)
        if len(node.targets) == 1 and isinstance(node.targets[0], ast.Name):
            self._refuse_stray_advice(node.targets[0].id, scope)
        for target in node.targets:
            self.assign(target, value, scope)

    def _refuse_stray_advice(self, name: str, scope: Scope) -> None:
        """A local with the name of advice that the function leaves alone, and with no use."""
        function = scope.function
        is_advice = name in self.attributes.frame.surroundings.advice
        left_alone = is_advice and name not in function.__code__.co_names
        if left_alone and name not in names_in(definition(function), ast.Load):
            raise MseError(f"{name} is set but never used; did you mean advice.{name}?")

    def _AugAssign(self, node: ast.AugAssign, scope: Scope) -> None:
        def changed(old: Value) -> Value:
            change, function = self.visit(node.value, scope), self.operator(node.op)
            return self.each(lambda one, other: self._in_place(function, one, other), old, change)

        target = node.target
        if isinstance(target, ast.Name):
            return self.assign(target, changed(self.visit(target, scope)), scope)
        owner = self.visit(target.value, scope)
        if isinstance(target, ast.Attribute):
            return self.set_attribute(
                owner, target.attr, changed(self.attribute(owner, target.attr))
            )
        index = self.visit(target.slice, scope)
        return self.set_item(owner, index, changed(self.get_item(owner, index)))

    def _in_place(self, function: Any, old: Value, change: Value) -> Value:
        if flavour(old) is list and function is operator.add and not is_array(change):
            operators.extend(self, old, change)
            return old
        if not is_array(old):
            if flavour(old) is list or type(old) is Table or isinstance(old, frozenset):
                raise Uncompilable("this change in place cannot be compiled; write x = x * y")
            return operate(self, function, old, change)
        result = operate(self, function, old, change)
        kinds = item_kinds(self, old)
        given = common_kinds([kinds_of(result)]) if is_number(result) else item_kinds(self, result)
        if function is operator.matmul:
            raise Uncompilable("@= cannot be compiled; write x = x @ y")
        if len(kinds) > 1 or len(given) > 1:
            raise Uncompilable(
                "this array holds whole numbers or reals, by the data; give dtype=float"
            )
        if given != kinds or (
            type(old) is Array and len(shape_of(self, result)) != old.positions.ndim
        ):
            self.raises("TypeError: an array cannot take this result in place")
        fill(self, old, result)
        return old

    def _If(self, node: ast.If, scope: Scope) -> None:
        flag = truth(self, self.visit(node.test, scope))
        self.branch(
            flag, lambda: self.body(node.body, scope), lambda: self.body(node.orelse, scope)
        )

    def _turn(self, node: ast.For | ast.While, broken: Target, scope: Scope) -> None:
        continued = Target()
        inner = replace(scope, targets=scope.targets | {ast.Break: broken, ast.Continue: continued})
        self.arrive(continued, lambda: self.body(node.body, inner))

    def _For(self, node: ast.For, scope: Scope) -> None:
        source, broken = self.visit(node.iter, scope), Target()
        uses = bool(names_in(node.target, ast.Store) & names_in(node, ast.Load))

        def turn(item: Value) -> None:
            self.assign(node.target, item, scope)
            self._turn(node, broken, scope)

        def loop() -> None:
            iterate(self, source, turn, uses)
            self.body(node.orelse, scope)

        self.arrive(broken, loop)

    def _While(self, node: ast.While, scope: Scope) -> None:
        broken = Target()

        def loop() -> None:
            loops.while_true(
                self,
                lambda _: truth(self, self.visit(node.test, scope)),
                lambda _: self._turn(node, broken, scope),
            )
            self.body(node.orelse, scope)

        self.arrive(broken, loop)

    def _Match(self, node: ast.Match, scope: Scope) -> None:
        subject, done = self.visit(node.subject, scope), Target()

        def attempt(case: ast.match_case) -> None:
            captured: dict[str, Value] = {}

            def chosen() -> None:
                self.body(case.body, scope)
                self.jump(done)

            def matched() -> None:
                for name, value in captured.items():
                    self.assign(ast.Name(name), value, scope)
                guard = truth(self, self.visit(case.guard, scope)) if case.guard else TRUE
                self.branch(guard, chosen, lambda: None)

            self.branch(
                self._matches(case.pattern, subject, captured, scope), matched, lambda: None
            )

        self.arrive(done, lambda: self.in_turn(partial(attempt, each) for each in node.cases))

    def _matches(self, pattern: Any, subject: Value, captured: Any, scope: Scope) -> Node:
        match pattern:
            case ast.MatchValue(value):
                return truth(self, operate(self, operator.eq, subject, self.visit(value, scope)))
            case ast.MatchSingleton(value):
                return truth(
                    self, self.each(lambda e: operators.identical(self, e, value), subject)
                )
            case ast.MatchAs(inner, name) if captured is not None or name is None:
                if name:
                    captured[name] = subject
                return self._matches(inner, subject, captured, scope) if inner else TRUE
            case ast.MatchOr(patterns):
                return self.tree.any_of(*(self._matches(p, subject, None, scope) for p in patterns))
            case ast.MatchSequence(patterns) if type(subject) is List or isinstance(subject, tuple):
                items = fixed_items(self, subject)
                if ast.MatchStar not in map(type, patterns):
                    pairs = (
                        zip(patterns, items, strict=True) if len(items) == len(patterns) else None
                    )
                    flags = [self._matches(*each, captured, scope) for each in pairs or ()]
                    return self.tree.all_of(*flags) if pairs else FALSE
        raise Uncompilable(f"`case {ast.unparse(pattern)}` cannot be compiled; match on values")


def _library(name: str) -> Any:
    if name.partition(".")[0] not in _IMPORTABLE:
        raise Uncompilable(f"importing {name} here cannot be compiled; do it at the file's top")
    return import_module(name)


@cache
def _locals(function: ast.FunctionDef | ast.Lambda) -> tuple[tuple[str, ...], bool]:
    """The names that a function sets, and whether anything made in it could outlive the call."""
    body = function.body if isinstance(function.body, list) else [function.body]
    nodes = [each for statement in body for each in _own_nodes(statement)]
    outer = {name for n in nodes if isinstance(n, ast.Global | ast.Nonlocal) for name in n.names}
    names = dict.fromkeys(name for each in nodes if (name := _name_set(each)) and name not in outer)
    return tuple(names), any(isinstance(each, _SCOPES) for each in nodes)


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    if not isinstance(node, ast.FunctionDef | ast.Lambda):
        for child in ast.iter_child_nodes(node):
            if not (isinstance(node, ast.comprehension) and child is node.target):
                yield from _own_nodes(child)


def _name_set(node: ast.AST) -> str | None:
    match node:
        case ast.Name(name, ast.Store()) | ast.FunctionDef(name) | ast.MatchAs(_, name):
            return name
        case ast.alias(name, alias):
            return alias or name.partition(".")[0]
    return None
