"""The paths through a step: what each cell holds on each, and how they part and meet again."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NoReturn

from mse.compiler.source import Uncompilable
from mse.compiler.tree import FALSE, TRUE, Node, Tree, are_opposite
from mse.compiler.values import (
    EXACT,
    FLAGS,
    Array,
    Cell,
    Choice,
    Kinds,
    List,
    Lost,
    Number,
    Value,
    is_number,
    kinds_of,
    largest_of,
    rebuilt,
)


class Left(Exception):
    """No replicate goes on from here: each has jumped elsewhere, or has raised an error."""


class Again(Exception):
    """The translation must start afresh, with what it has just added to its `Lessons`."""


@dataclass
class Lessons:
    """What earlier attempts at a step have shown.

    `pinned` are the parameters whose values shape the code. `growing` are the places that make a
    list of no fixed length, or any other buffer, with the kinds of number that it comes to hold.
    A loop of known length is unrolled up to `unrolled[0]` turns, or `[1]` if it uses its variable.
    """

    pinned: set[str] = field(default_factory=set)
    growing: dict[Any, Kinds] = field(default_factory=dict)
    unrolled: tuple[int, int] = (4, 120)
    had_a_choice: bool = False


@dataclass(slots=True)
class State:
    """The replicates that have every flag in `path`, and what they have put in cells."""

    path: tuple[Node, ...]
    changed: dict[Cell, Value]


@dataclass(eq=False)
class Target:
    """Where a `return`, `break` or `continue` leads, and those that have arrived."""

    arrived: list[tuple[State, Value]] = field(default_factory=list)


class Flow:
    """`errors` gathers what Python would raise on the paths that have been given up.

    `mirrors` leads from each list that was given to memory to the array that it became.
    """

    def __init__(self, lessons: Lessons) -> None:
        self.lessons = lessons
        self.tree = Tree()
        self.state = State((), {})
        self.targets: list[Target] = []
        self.errors: list[Uncompilable] = []
        self.lifted: dict[int, tuple[Any, Value]] = {}
        self.mirrors: dict[Cell, Cell] = {}
        self.serial = self.buffers = 0

    def call(self, function: Value, /, *given: Value, **named: Value) -> Value:
        raise NotImplementedError

    def site(self) -> Any:
        """What tells this place in the code, and the calls that led to it, from any other."""
        raise NotImplementedError

    def cell(self, initial: Value) -> Cell:
        self.serial += 1
        return Cell(initial, self.serial, self.state.path)

    def read(self, cell: Cell) -> Value:
        if self.mirrors and self.mirrors.get(cell) in self.state.changed:
            raise Uncompilable("a list that memory shares and has changed cannot be compiled")
        return self.state.changed.get(cell, cell.initial)

    def write(self, cell: Cell, value: Value) -> None:
        if cell.refusal:
            self.refuse(cell.refusal())
        self.state.changed[cell] = value

    def node(self, number: Value, flag: bool = False) -> Node:
        """A number as a real, or with `flag` its truth."""
        if type(number) is not Number:
            if flag:
                return TRUE if number else FALSE
            if isinstance(number, int) and not (abs(number) < 2**1023 and float(number) == number):
                raise Uncompilable("a whole number this large cannot be compiled; write it as 1e30")
            return self.tree.constant(number)
        if number.node.is_flag == flag:
            return number.node
        nought = self.tree.constant(0)
        if flag:
            return self.tree.pure("!=", number.node, nought)
        return self.tree.select(number.node, self.tree.constant(1), nought)

    def mask(self) -> Node:
        return self.tree.all_of(*self.state.path)

    def hand_back(self, flag: Node) -> None:
        """Leave to Python the replicates that are here and have the flag."""
        if flag is not FALSE:
            self.tree.add("hand_back", self.tree.all_of(self.mask(), flag))

    def raises(self, words: str) -> NoReturn:
        """Python raises an error here. It is left to do so, in its own words."""
        self.errors.append(Uncompilable(words))
        self.hand_back(TRUE)
        raise Left

    def refuse(self, error: Exception) -> NoReturn:
        """Raise the compiler's own kinds of error now, and leave any other to Python."""
        if type(error).__module__ == "builtins":
            self.raises(f"{type(error).__name__}: {error}")
        raise error

    def attempt(self, function: Callable[..., Any], *given: Any, **named: Any) -> Any:
        """Do now what Python would do, which may be to raise an error."""
        try:
            return function(*given, **named)
        except (ArithmeticError, LookupError, TypeError, ValueError, AttributeError) as error:
            self.raises(f"{type(error).__name__}: {error}")

    def settled(self, value: Value) -> Value:
        """Start again with a number known, if whole-number parameters alone decide it."""
        if type(value) is Number and value.node.parameters:
            self.lessons.pinned |= value.node.parameters
            raise Again
        return value

    @contextmanager
    def region(self) -> Iterator[None]:
        """Work that is skipped when no replicate is on this path."""
        self.tree.add("enter", self.mask())
        mark = self.tree.mark()
        try:
            yield
        except Left:
            self._end_region(mark)
            raise
        self._end_region(mark)

    def in_turn(self, actions: Iterable[Callable[[], None]]) -> None:
        """Do each action. Once some replicates have jumped away, the rest may be skipped."""
        path = self.state.path
        for action in actions:
            with nullcontext() if self.state.path == path else self.region():
                action()

    def _end_region(self, mark: tuple[int, int]) -> None:
        self.tree.forget(mark)
        self.tree.add("leave")

    def branch(self, flag: Node, then: Callable[[], Value], other: Callable[[], Value]) -> Value:
        before, jumps = self.state, self._jumps()
        if flag is TRUE or flag in before.path:
            return then()
        if flag is FALSE or any(are_opposite(flag, each) for each in before.path):
            return other()
        ends = []
        for side, action in ((flag, then), (self.tree.negated(flag), other)):
            self.state = State((*before.path, side), dict(before.changed))
            try:
                with self.region():
                    value = action()
                ends.append((self.state, value))
            except Left:
                pass
        return self._meet(ends, before.path, jumps)

    def arrive(self, target: Target, action: Callable[[], Value]) -> Value:
        """Do `action`, and go on with those that finish it and those that jump to `target`."""
        path, jumps = self.state.path, self._jumps()
        self.targets.append(target)
        try:
            value = action()
            target.arrived.append((self.state, value))
        except Left:
            pass
        self.targets.pop()
        return self._meet(target.arrived, path, jumps)

    def jump(self, target: Target, value: Value = None) -> NoReturn:
        target.arrived.append((self.state, value))
        raise Left

    def _jumps(self) -> int:
        return sum(len(each.arrived) for each in self.targets)

    def _meet(self, ends: list[tuple[State, Value]], path: tuple[Node, ...], jumps: int) -> Value:
        """If none has jumped away, all that set out are here, but for those that Python will do."""
        if not ends:
            raise Left
        self.state, value = self.joined(ends)
        if self._jumps() == jumps:
            self.state = State(path, self.state.changed)
        return value

    def joined(self, ends: Sequence[tuple[State, Value]]) -> tuple[State, Value]:
        return reduce(lambda later, earlier: self._pair(*earlier, *later), reversed(ends))

    def _pair(self, one: State, mine: Value, other: State, theirs: Value) -> tuple[State, Value]:
        pairs = zip(one.path, other.path, strict=False)
        shared = next((i for i, (a, b) in enumerate(pairs) if a is not b), None)
        assert shared is not None
        flag, others = (self.tree.all_of(*each.path[shared:]) for each in (one, other))
        either = self.tree.any_of(flag, others)
        if are_opposite(one.path[shared], other.path[shared]):
            flag = one.path[shared]
        changed = other.changed | one.changed
        for cell in changed:
            first, second = (each.changed.get(cell, cell.initial) for each in (one, other))
            if first is second or _is_beyond(cell, other):
                changed[cell] = first
            else:
                changed[cell] = (
                    second if _is_beyond(cell, one) else self.merged(flag, first, second)
                )
        path = one.path[:shared] if either is TRUE else (*one.path[:shared], either)
        return State(path, changed), self.merged(flag, mine, theirs)

    def merged(self, flag: Node, one: Value, other: Value) -> Value:
        """`one` where the flag holds, and `other` elsewhere."""
        if one is other or flag is TRUE:
            return one
        if flag is FALSE:
            return other
        if Choice not in (type(one), type(other)) and likeness(one) == likeness(other):
            return self._alike(flag, one, other)
        found: dict[Any, tuple[Node, Value]] = {}
        for side, value in ((flag, one), (self.tree.negated(flag), other)):
            for holds, option in options_of(value):
                holds, key = self.tree.all_of(side, holds), likeness(option)
                if key in found:
                    option = self._alike(flag, found[key][1], option)
                    holds = self.tree.any_of(found[key][0], holds)
                found[key] = holds, option
        return Choice(tuple(found.values()))

    def _alike(self, flag: Node, one: Value, other: Value) -> Value:
        if isinstance(one, tuple):
            pairs = zip(one, other, strict=True)
            return rebuilt(one, [a if a is b else self.merged(flag, a, b) for a, b in pairs])
        are_known = Number not in (type(one), type(other))
        if not is_number(one) or (are_known and repr(one) == repr(other)):
            return one
        kinds = kinds_of(one) | kinds_of(other)
        nodes = (self.node(each, kinds <= FLAGS) for each in (one, other))
        largest = max(largest_of(one), largest_of(other))
        if largest > EXACT:
            raise Uncompilable("a whole number this large cannot be compiled; write it as 1e30")
        return Number(self.tree.select(flag, *nodes), kinds, largest)

    def each(self, action: Callable[..., Value], *values: Value) -> Value:
        """Apply `action` to the values, and to each option of any that is a choice."""
        for position, value in enumerate(values):
            if type(value) is Lost:
                raise Uncompilable(value.reason)
            if type(value) is Choice:
                before, after = values[:position], values[position + 1 :]
                return self._options(value, lambda one: self.each(action, *before, one, *after))  # noqa: B023
        return action(*values)

    def _options(self, choice: Choice, action: Callable[[Value], Value]) -> Value:
        (flag, first), *rest = choice.options
        if not rest:
            return action(first)
        return self.branch(
            flag, lambda: action(first), lambda: self._options(Choice(tuple(rest)), action)
        )

    def each_afresh(self, action: Callable[..., Value], *values: Value) -> Value:
        """As `each`, for an action that keeps no hold on what it makes.

        The new arrays that come of the options can then be one array, so options do not multiply.
        """
        serial = self.serial
        result = self.each(action, *values)
        if type(result) is not Choice:
            return result
        (_, last), *rest = reversed(result.options)
        if type(last) not in (Array, List) or not all(
            type(each) is type(last) and each.cell.serial > serial and _same_form(each, last)
            for _, each in result.options
        ):
            return result
        content = self.read(last.cell)
        for flag, each in rest:
            content = self.merged(flag, self.read(each.cell), content)
        if type(last) is List:
            return List(self.cell(content), last.site) if type(content) is tuple else result
        return Array(self.cell(content), last.positions, last.kinds)


def _same_form(one: Value, other: Value) -> bool:
    if type(one) is List:
        return bool(one.site == other.site)
    sizes = len(one.cell.initial) == len(other.cell.initial)
    return sizes and one.kinds == other.kinds and likeness(one)[1:] == likeness(other)[1:]


def _is_beyond(cell: Cell, state: State) -> bool:
    return any(are_opposite(one, other) for one in cell.path for other in state.path)


def options_of(value: Value) -> tuple[tuple[Node, Value], ...]:
    return value.options if type(value) is Choice else ((TRUE, value),)


def likeness(value: Value) -> Any:
    """Equal for the values that can be merged into one without a `Choice`."""
    if is_number(value):
        return Number
    if isinstance(value, tuple):
        return type(value), len(value)
    if type(value) is Array:
        return value.cell, value.positions.shape, value.positions.tobytes()
    if type(value) in (str, range, Lost):
        return type(value), value
    return id(value)
