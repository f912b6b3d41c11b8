"""The typed tree that a step becomes: arithmetic on reals and flags, and nothing of Python.

A node is one number for each replicate. There are no jumps: both sides of a condition are worked
out and one is selected, so many replicates can go through the same instructions together.

    enter(flag) ... leave    may be skipped if no replicate has the flag
    loop ... repeat(flag)    runs again while any replicate has it; a `carried` node holds its
                             first value, then its `update`, and `final` reads it afterwards
    hand_back(flag)          these replicates are left to Python, which will often raise an error
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

# The operation, whether it gives a flag, its detail, and the positions of its arguments.
Instruction = tuple[str, bool, Any, tuple[int, ...]]
Code = tuple[Instruction, ...]

# These need nothing worked out before them, so they are put wherever they are used.
LEAVES = frozenset({"constant", "slot", "value", "row"})
EFFECTS = frozenset({"hand_back", "store", "result", "enter", "leave", "loop", "repeat"})
COMPARISONS = frozenset({"<", "<=", "==", "!="})
_MOST_NODES = 60_000


class TooLarge(Exception):
    """The step would take too long to compile."""


@dataclass(eq=False, repr=False, slots=True)
class Node:
    """`parameters` names the whole-number parameters that alone decide it, or else is None."""

    operation: str
    arguments: tuple[Node, ...] = ()
    detail: Any = None
    is_flag: bool = False
    parameters: frozenset[str] | None = None


TRUE, FALSE = (Node("constant", (), each, True, frozenset()) for each in (True, False))


class Tree:
    """Nodes in the order of their making. The same operation on the same nodes is made once."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._leaves: dict[Any, Node] = {}
        self._known: dict[Any, Node] = {}

    def constant(self, number: float) -> Node:
        return self.leaf("constant", float(number).hex(), frozenset())

    def leaf(self, operation: str, detail: Any, parameters: frozenset[str] | None = None) -> Node:
        if (operation, detail) not in self._leaves:
            self._leaves[operation, detail] = Node(operation, (), detail, False, parameters)
        return self._leaves[operation, detail]

    def add(self, operation: str, *arguments: Node, detail: Any = None, flag: bool = False) -> Node:
        """A node that has an effect, or whose value depends on when it is worked out."""
        if len(self.nodes) > _MOST_NODES:
            raise TooLarge
        self.nodes.append(Node(operation, arguments, detail, flag))
        return self.nodes[-1]

    def pure(
        self, operation: str, *arguments: Node, detail: Any = None, flag: bool = False
    ) -> Node:
        key = (operation, detail, *arguments)
        if (node := self._known.get(key)) is None:
            flag = flag or operation in COMPARISONS
            node = self._known[key] = self.add(operation, *arguments, detail=detail, flag=flag)
            decided_by = [each.parameters for each in arguments if each.parameters is not None]
            if len(decided_by) == len(arguments):
                node.parameters = frozenset().union(*decided_by)
        return node

    def mark(self) -> tuple[int, int]:
        return len(self.nodes), len(self._known)

    def forget(self, mark: tuple[int, int]) -> None:
        """Reuse nothing made since the mark, because it may be skipped."""
        while len(self._known) > mark[1]:
            self._known.popitem()

    def rewind(self, mark: tuple[int, int]) -> None:
        self.forget(mark)
        del self.nodes[mark[0] :]

    def negated(self, flag: Node) -> Node:
        if flag.operation == "constant":
            return FALSE if flag is TRUE else TRUE
        return flag.arguments[0] if flag.operation == "not" else self.pure("not", flag, flag=True)

    def all_of(self, *flags: Node) -> Node:
        return self._combined("and", flags, TRUE, FALSE)

    def any_of(self, *flags: Node) -> Node:
        return self._combined("or", flags, FALSE, TRUE)

    def _combined(self, name: str, flags: tuple[Node, ...], neutral: Node, final: Node) -> Node:
        result = neutral
        for flag in flags:
            if flag is final or are_opposite(flag, result):
                return final
            if flag is not neutral and flag is not result:
                result = flag if result is neutral else self.pure(name, result, flag, flag=True)
        return result

    def select(self, flag: Node, one: Node, other: Node) -> Node:
        if flag is TRUE or one is other:
            return one
        if flag is FALSE:
            return other
        if flag.operation == "not":
            return self.select(flag.arguments[0], other, one)
        if one.is_flag:
            return self.any_of(self.all_of(flag, one), self.all_of(self.negated(flag), other))
        return self.pure("select", flag, one, other)

    def code(self) -> Code:
        """The nodes that bear on the results, as plain data that identifies the machine code."""
        updates = {each.arguments[0]: each for each in self.nodes if each.operation == "update"}
        needed: set[Node] = set()
        pending = [each for each in self.nodes if each.operation in EFFECTS]
        while pending:
            if (node := pending.pop()) not in needed:
                needed.add(node)
                pending += [*node.arguments, *([updates[node]] if node in updates else [])]
        positions: dict[Node, int] = {}
        for node in filter(needed.__contains__, self.nodes):
            for each in (*(a for a in node.arguments if a.operation in LEAVES), node):
                positions.setdefault(each, len(positions))
        return tuple(
            (node.operation, node.is_flag, node.detail, tuple(positions[a] for a in node.arguments))
            for node in positions
        )


def are_opposite(one: Node, other: Node) -> bool:
    return (one.operation == "not" and one.arguments[0] is other) or (
        other.operation == "not" and other.arguments[0] is one
    )
