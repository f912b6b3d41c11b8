"""Translates expressions, in Python's order, working out now whatever can be."""

import ast
import builtins
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from mse.compiler import natives, operators
from mse.compiler.arithmetic import flag_value
from mse.compiler.attributes import UnknownName
from mse.compiler.calls import Calls
from mse.compiler.flow import Left
from mse.compiler.known import leak, lifted
from mse.compiler.operators import OPERATORS, formatted, operate, truth
from mse.compiler.sequences import append, content, fixed_items, iterate, new_list
from mse.compiler.source import Uncompilable
from mse.compiler.subscripts import set_subscript, subscript
from mse.compiler.values import (
    UNSET,
    Cell,
    Choice,
    Closure,
    Generator,
    Lost,
    Part,
    Scope,
    Table,
    Value,
    without_unset,
)
from mse.errors import suggest

_INSTEAD = {
    ast.Try: "test the condition with `if`",
    ast.Delete: "take a slice instead",
    ast.Yield: "return a list",
    ast.SetComp: "a list compiles",
}


class Expressions(Calls):
    def visit(self, node: Any, scope: Scope) -> Value:
        self.trail.append((scope, node))
        translate = getattr(self, f"_{type(node).__name__}", None)
        if translate is None:
            instead = f"; {_INSTEAD[type(node)]}" if type(node) in _INSTEAD else ""
            raise Uncompilable(f"`{ast.unparse(node).splitlines()[0]}` cannot be compiled{instead}")
        try:
            value = translate(node, scope)
        except Left:  # any other error keeps the trail, to say where it arose
            self.trail.pop()
            raise
        self.trail.pop()
        return value

    def _Constant(self, node: ast.Constant, scope: Scope) -> Value:
        return (
            Lost("a complex number cannot be compiled")
            if type(node.value) is complex
            else node.value
        )

    def _Name(self, node: ast.Name, scope: Scope) -> Value:
        name, function = node.id, scope.function
        if cell := cell_of(scope, name):
            return self._if_set(cell, name)
        enclosed = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        if name in enclosed:
            return lifted(self, enclosed[name].cell_contents)
        for namespace in (function.__globals__, vars(builtins)):
            if name in namespace:
                return lifted(self, namespace[name])
        known, parts = [*scope.cells, *function.__globals__], self.attributes.frame.parts
        if isinstance(scope.receiver, Part) and hasattr(parts[scope.receiver.prefix], name):
            known = [f"self.{name}"]
        hint = suggest(name, known)
        ending = f"; {hint}" if hint.startswith("did") or len(known) == 1 else ""
        raise UnknownName(f"{name} is not defined{ending.replace('choose from', 'write')}")

    def _if_set(self, cell: Cell, name: str) -> Value:
        value = self.read(cell)
        if value is UNSET:
            self.raises(f"UnboundLocalError: {name} has no value here")
        if type(value) is not Choice or all(each is not UNSET for _, each in value.options):
            return value
        self.hand_back(next(flag for flag, each in value.options if each is UNSET))
        return without_unset(value)

    def assign(self, target: ast.expr, value: Value, scope: Scope) -> None:
        if isinstance(target, ast.Name):
            cell = cell_of(scope, target.id)
            if cell is None:
                raise leak(f"the global {target.id}")
            self.write(cell, value)
        elif isinstance(target, ast.Attribute):
            self.set_attribute(self.visit(target.value, scope), target.attr, value)
        elif isinstance(target, ast.Subscript):
            self.set_item(self.visit(target.value, scope), self.visit(target.slice, scope), value)
        else:
            assert isinstance(target, ast.Tuple | ast.List)
            items = self.each(lambda each: self._unpacked(target.elts, each), value)
            for each, item in zip(target.elts, items, strict=True):
                self.assign(each.value if isinstance(each, ast.Starred) else each, item, scope)

    def set_item(self, owner: Value, index: Value, value: Value) -> None:
        self.each(lambda one, where: set_subscript(self, one, where, value), owner, index)

    def _unpacked(self, targets: list[ast.expr], value: Value) -> tuple[Value, ...]:
        star = next((i for i, each in enumerate(targets) if isinstance(each, ast.Starred)), None)
        items = fixed_items(self, value, len(targets) if star is None else None)
        if star is not None and len(items) >= len(targets) - 1:
            end = len(items) - (len(targets) - star - 1)
            items[star:end] = [new_list(self, items[star:end])]
        if len(items) != len(targets):
            self.raises(f"ValueError: {len(items)} values cannot go to {len(targets)} names")
        return tuple(items)

    def _NamedExpr(self, node: ast.NamedExpr, scope: Scope) -> Value:
        self.assign(node.target, value := self.visit(node.value, scope), scope)
        return value

    def _Attribute(self, node: ast.Attribute, scope: Scope) -> Value:
        return self.attribute(self.visit(node.value, scope), node.attr)

    def _Subscript(self, node: ast.Subscript, scope: Scope) -> Value:
        return self.get_item(self.visit(node.value, scope), self.visit(node.slice, scope))

    def get_item(self, owner: Value, index: Value) -> Value:
        return self.each(lambda one, where: subscript(self, one, where), owner, index)

    def _Slice(self, node: ast.Slice, scope: Scope) -> Value:
        ends = [each and self.visit(each, scope) for each in (node.lower, node.upper, node.step)]
        return self.each(slice, *ends)

    def operator(self, node: ast.AST) -> Callable[..., Any]:
        if type(node) not in OPERATORS:
            raise Uncompilable("<< and >> cannot be compiled; multiply or divide by a power of 2")
        return OPERATORS[type(node)]

    def _BinOp(self, node: ast.BinOp, scope: Scope) -> Value:
        operands = self.visit(node.left, scope), self.visit(node.right, scope)
        return operate(self, self.operator(node.op), *operands)

    def _UnaryOp(self, node: ast.UnaryOp, scope: Scope) -> Value:
        operand = self.visit(node.operand, scope)
        if isinstance(node.op, ast.Not):
            return flag_value(self.tree.negated(truth(self, operand)))
        return operate(self, self.operator(node.op), operand)

    def _Compare(self, node: ast.Compare, scope: Scope) -> Value:
        def chain(left: Value, position: int) -> Value:
            right = self.visit(node.comparators[position], scope)
            result = self._compared(node.ops[position], left, right)
            if position + 1 == len(node.ops):
                return result
            return self.branch(
                truth(self, result), lambda: chain(right, position + 1), lambda: result
            )

        return chain(self.visit(node.left, scope), 0)

    def _compared(self, how: ast.cmpop, left: Value, right: Value) -> Value:
        if isinstance(how, ast.Is | ast.IsNot):
            result = self.each(lambda *each: operators.identical(self, *each), left, right)
        elif isinstance(how, ast.In | ast.NotIn):
            result = self.each(lambda *each: operators.contains(self, *each), right, left)
        else:
            return operate(self, self.operator(how), left, right)
        negate = isinstance(how, ast.IsNot | ast.NotIn)
        return flag_value(self.tree.negated(truth(self, result))) if negate else result

    def _BoolOp(self, node: ast.BoolOp, scope: Scope) -> Value:
        def chain(position: int) -> Value:
            value = self.visit(node.values[position], scope)
            if position + 1 == len(node.values):
                return value
            ways = [lambda: value, lambda: chain(position + 1)]
            return self.branch(
                truth(self, value), *ways[:: 1 if isinstance(node.op, ast.Or) else -1]
            )

        return chain(0)

    def _IfExp(self, node: ast.IfExp, scope: Scope) -> Value:
        flag = truth(self, self.visit(node.test, scope))
        return self.branch(
            flag, lambda: self.visit(node.body, scope), lambda: self.visit(node.orelse, scope)
        )

    def _spread(self, nodes: Sequence[ast.expr], scope: Scope) -> tuple[Value, ...]:
        items: list[Value] = []
        for node in nodes:
            if not isinstance(node, ast.Starred):
                items.append(self.visit(node, scope))
                continue
            more = self.each(
                lambda each: tuple(fixed_items(self, each)), self.visit(node.value, scope)
            )
            if type(more) is not tuple:
                raise Uncompilable(f"the length of `{ast.unparse(node.value)}` must be known here")
            items += more
        return tuple(items)

    def _Call(self, node: ast.Call, scope: Scope) -> Value:
        function, given = self.visit(node.func, scope), self._spread(node.args, scope)
        pairs = [
            pair for each in node.keywords for pair in self._pairs(each.arg, each.value, scope)
        ]
        if len(named := dict(pairs)) < len(pairs):
            self.raises("TypeError: an argument is given twice")
        return self.call(function, *given, **named)

    def _pairs(self, key: Value, node: ast.expr, scope: Scope) -> Sequence[tuple[Value, Value]]:
        value = self.visit(node, scope)
        if key is None and type(value) is not Table:
            raise Uncompilable("** compiles only with a dict")
        return content(self, value) if key is None else [(key, value)]

    def _Tuple(self, node: ast.Tuple, scope: Scope) -> Value:
        return self._spread(node.elts, scope)

    def _List(self, node: ast.List, scope: Scope) -> Value:
        if not any(isinstance(each, ast.Starred) for each in node.elts):
            return new_list(self, self._spread(node.elts, scope))
        made = new_list(self)
        for each in node.elts:
            if isinstance(each, ast.Starred):
                operators.extend(self, made, self.visit(each.value, scope))
            else:
                append(self, made, self.visit(each, scope))
        return made

    def _Set(self, node: ast.Set, scope: Scope) -> Value:
        return self.attempt(frozenset, formatted(self, self._spread(node.elts, scope), "a set"))

    def _Dict(self, node: ast.Dict, scope: Scope) -> Value:
        pairs: list[Value] = []
        for key, value in zip(node.keys, node.values, strict=True):
            pairs += [self._spread([key, value], scope)] if key else self._pairs(None, value, scope)
        return natives.dict_(self, tuple(pairs))

    def _comprehension(self, node: Any, scope: Scope, result: ast.expr, unroll: bool) -> Any:
        """A function that takes each result through another. Only the first source is read now."""
        first = self.visit(node.generators[0].iter, scope)
        names = {name for each in node.generators for name in names_in(each.target, ast.Store)}
        inner = Scope(
            scope.function,
            {name: self.cell(UNSET) for name in sorted(names)},
            scope,
            scope.receiver,
        )
        uses = unroll or bool(names & names_in(node, ast.Load))

        def run(give: Callable[[Value], None], depth: int = 0) -> None:
            if depth == len(node.generators):
                return give(self.visit(result, inner))
            clause = node.generators[depth]

            def passing(tests: list[ast.expr]) -> None:
                if not tests:
                    return run(give, depth + 1)
                flag = truth(self, self.visit(tests[0], inner))
                return self.branch(flag, lambda: passing(tests[1:]), lambda: None)

            def turn(item: Value) -> None:
                self.assign(clause.target, item, inner)
                passing(clause.ifs)

            return iterate(self, self.visit(clause.iter, inner) if depth else first, turn, uses)

        return run

    def _ListComp(self, node: ast.ListComp, scope: Scope) -> Value:
        run, made = self._comprehension(node, scope, node.elt, True), new_list(self)
        run(lambda each: append(self, made, each))
        return made

    def _DictComp(self, node: ast.DictComp, scope: Scope) -> Value:
        pair = ast.copy_location(ast.Tuple([node.key, node.value]), node)
        run, made = self._comprehension(node, scope, pair, True), Table(self.cell(()))
        run(lambda each: self.set_item(made, *each))
        return made

    def _GeneratorExp(self, node: ast.GeneratorExp, scope: Scope) -> Value:
        return Generator(self._comprehension(node, scope, node.elt, True), self.cell(False))

    def _Lambda(self, node: ast.Lambda | ast.FunctionDef, scope: Scope) -> Closure:
        given = node.args
        ordered = [*given.posonlyargs, *given.args]
        pairs = [
            *zip(ordered[len(ordered) - len(given.defaults) :], given.defaults, strict=True),
            *zip(given.kwonlyargs, given.kw_defaults, strict=True),
        ]
        return Closure(node, scope, {a.arg: self.visit(each, scope) for a, each in pairs if each})

    def _JoinedStr(self, node: ast.JoinedStr, scope: Scope) -> Value:
        return self.each(lambda *parts: "".join(parts), *self._spread(node.values, scope))

    def _FormattedValue(self, node: ast.FormattedValue, scope: Scope) -> Value:
        def text(value: Value, spec: str) -> str:
            value = formatted(self, value, "text")
            value = {115: str, 114: repr, 97: ascii}.get(node.conversion, lambda same: same)(value)
            return str(self.attempt(format, value, spec))

        value = self.visit(node.value, scope)
        return self.each(
            text, value, self.visit(node.format_spec, scope) if node.format_spec else ""
        )


def cell_of(scope: Scope | None, name: str) -> Cell | None:
    while scope and name not in scope.cells:
        scope = scope.outer
    return scope.cells[name] if scope else None


@cache
def names_in(node: ast.AST, context: type) -> frozenset[str]:
    """The names that are read, or set, anywhere within a node."""
    return frozenset(n.id for n in ast.walk(node) if type(n) is ast.Name and type(n.ctx) is context)
