"""Exact slopes of a NumPy function, by recording its arithmetic once and running it backwards.

Finite differences cost one evaluation for each unknown. The tape costs about three in all, in
compiled code, and needs nothing of the function but plain NumPy: the same equations serve
projection and fitting. Differentiation libraries would need the equations in their own dialect.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from mse.compiler.cache import kernel
from mse.fitting.problem import Array

GIVEN, ADD, SUBTRACT, MULTIPLY, DIVIDE, MINIMUM, EXP, LOG, SQRT, LOG_GAMMA = range(10)
PRIMITIVES = {
    "add": ADD,
    "subtract": SUBTRACT,
    "multiply": MULTIPLY,
    "divide": DIVIDE,
    "minimum": MINIMUM,
    "exp": EXP,
    "log": LOG,
    "sqrt": SQRT,
    "gammaln": LOG_GAMMA,
}
COMPOSITES: dict[str, Callable[..., Any]] = {
    "negative": lambda x: 0 - x,
    "square": lambda x: x * x,
    "power": lambda x, y: x * x if np.isscalar(y) and y == 2 else np.exp(y * np.log(x)),
    "maximum": lambda x, y: -np.minimum(-x, -y),
    "absolute": lambda x: np.maximum(x, -x),
    "log1p": lambda x: np.log(1 + x),
    "expit": lambda x: 1 / (1 + np.exp(-x)),
    "logaddexp": lambda x, y: np.maximum(x, y) + np.log1p(np.exp(-np.abs(x - y))),
    "matmul": lambda x, y: (x[..., None] * y).sum(axis=-2),
}
LANES = 4  # points worked side by side
REARRANGEMENTS = (np.stack, np.concatenate, np.vstack)


class Tape:
    """A cost of (unknowns, points). Raises TypeError if it does what a tape cannot record."""

    def __init__(self, cost: Callable[[Any], Any], unknowns: int) -> None:
        self._rows: list[tuple[int, int, int]] = [(GIVEN, 0, 0)] * unknowns
        self._constants: dict[float, int] = {}
        self._recorded: dict[tuple[int, int, int], int] = {}
        (self._result,) = self.nodes(cost(Traced(self, np.arange(unknowns)[:, None])))
        self._program = np.array(self._rows, dtype=np.uint32)
        self._given = np.zeros(len(self._rows))
        self._given[list(self._constants.values())] = list(self._constants)

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """The costs, (points,), and their slopes, (unknowns, points)."""
        return _run(self._program, self._given, self._result, np.ascontiguousarray(points))

    def nodes(self, operand: Any) -> NDArray[np.int64]:
        """The rows of the tape that hold an operand, which is recorded now if it is a constant."""
        if isinstance(operand, Traced):
            return operand.nodes
        numbers = np.asarray(operand, dtype=float)
        rows = []
        for number in numbers.ravel().tolist():
            if number not in self._constants:
                self._constants[number] = len(self._rows)
                self._rows.append((GIVEN, 0, 0))
            rows.append(self._constants[number])
        return np.array(rows, dtype=np.int64).reshape(numbers.shape)

    def record(self, operation: int, *operands: Any) -> "Traced":
        left, right = np.broadcast_arrays(self.nodes(operands[0]), self.nodes(operands[-1]))
        rows = []
        for pair in zip(left.ravel().tolist(), right.ravel().tolist(), strict=True):
            row = (operation, *pair)
            if row not in self._recorded:
                self._recorded[row] = len(self._rows)
                self._rows.append(row)
            rows.append(self._recorded[row])
        return Traced(self, np.array(rows, dtype=np.int64).reshape(left.shape))


class Traced(NDArrayOperatorsMixin):
    """Stands in for an array of numbers, and writes on the tape whatever is done to it."""

    def __init__(self, tape: Tape, nodes: NDArray[np.int64]) -> None:
        self.tape, self.nodes, self.shape = tape, nodes, np.shape(nodes)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        name, target = ufunc.__name__, options.pop("out", [None])[0]
        if method != "__call__" or options or isinstance(target, np.ndarray):
            return NotImplemented
        if name in PRIMITIVES:
            result = self.tape.record(PRIMITIVES[name], *operands)
        elif name in COMPOSITES:
            result = COMPOSITES[name](*operands)
        else:
            return NotImplemented
        if target is not None:
            target[...] = result
        return result if target is None else target

    def __array_function__(self, function: Any, types: Any, given: Any, options: Any) -> Any:
        if function in REARRANGEMENTS:
            parts = [self.tape.nodes(part) for part in given[0]]
            return Traced(self.tape, function(parts, *given[1:], **options))
        if function in (np.zeros_like, np.empty_like, np.ones_like):
            filled = np.full(options.get("shape") or self.shape, float(function is np.ones_like))
            return Traced(self.tape, self.tape.nodes(filled))
        if function is np.sum:
            return self.sum(*given[1:], **options)
        return NotImplemented

    def __array__(self, *arguments: Any, **options: Any) -> Any:
        raise TypeError("a traced value has no numbers; use np.stack or np.empty_like")

    def __bool__(self) -> bool:
        raise TypeError("a tape cannot record a branch")

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, index: Any) -> "Traced":
        return Traced(self.tape, self.nodes[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        self.nodes[index] = self.tape.nodes(value)

    def copy(self) -> "Traced":
        return Traced(self.tape, self.nodes.copy())

    def sum(self, axis: int) -> "Traced":
        slices = np.moveaxis(self.nodes, axis, 0)
        nothing = Traced(self.tape, self.tape.nodes(np.zeros(slices.shape[1:])))
        return sum((Traced(self.tape, each) for each in slices), nothing)

    def mean(self, axis: int) -> "Traced":
        return self.sum(axis) / self.shape[axis]


@kernel
def _run(program: Any, constants: Array, result: int, points: Array) -> tuple[Array, Array]:
    """Forward for each row's value and its slopes by its operands, then back for its influence.

    Points go through `LANES` at a time, which hides the wait for each result.
    """
    costs, slopes = np.empty(points.shape[1]), np.empty_like(points)
    value, influence = np.empty((len(program), LANES)), np.empty((len(program), LANES))
    by_left, by_right = np.empty((len(program), LANES)), np.empty((len(program), LANES))
    for first in range(0, points.shape[1], LANES):
        for row in range(len(program)):
            operation, left, right = program[row, 0], program[row, 1], program[row, 2]
            if operation == ADD:
                for lane in range(LANES):
                    value[row, lane] = value[left, lane] + value[right, lane]
            elif operation == MULTIPLY:
                for lane in range(LANES):
                    value[row, lane] = value[left, lane] * value[right, lane]
            elif operation != GIVEN:
                for lane in range(LANES):
                    outcome = _apply(operation, value[left, lane], value[right, lane])
                    value[row, lane], by_left[row, lane], by_right[row, lane] = outcome
            else:
                for lane in range(LANES):
                    point = min(first + lane, points.shape[1] - 1)
                    value[row, lane] = points[row, point] if row < len(points) else constants[row]
        influence.fill(0.0)
        influence[result] = 1.0
        for row in range(result, len(points) - 1, -1):
            operation, left, right = program[row, 0], program[row, 1], program[row, 2]
            if operation == ADD:
                for lane in range(LANES):
                    influence[left, lane] += influence[row, lane]
                    influence[right, lane] += influence[row, lane]
            elif operation != GIVEN:
                for lane in range(LANES):
                    weight, product = influence[row, lane], operation == MULTIPLY
                    # Rows with no influence are skipped, for their slopes may be undefined.
                    if weight != 0:
                        influence[left, lane] += weight * (
                            value[right, lane] if product else by_left[row, lane]
                        )
                        influence[right, lane] += weight * (
                            value[left, lane] if product else by_right[row, lane]
                        )
        for lane in range(min(LANES, points.shape[1] - first)):
            costs[first + lane] = value[result, lane]
            slopes[:, first + lane] = influence[: len(points), lane]
    return costs, slopes


@njit(forceinline=True, error_model="numpy")
def _apply(operation: int, x: float, y: float) -> tuple[float, float, float]:
    """The result, and its slopes by x and by y."""
    if operation == SUBTRACT:
        return x - y, 1.0, -1.0
    if operation == DIVIDE:
        return x / y, 1 / y, -(x / y) * (1 / y)
    if operation == MINIMUM:
        return (x, 1.0, 0.0) if x <= y or math.isnan(x) else (y, 0.0, 1.0)
    if operation == EXP:
        grown = math.exp(x)
        return grown, grown, 0.0
    if operation == LOG:
        return math.log(x), 1 / x, 0.0
    if operation == SQRT:
        return math.sqrt(x), 0.5 / math.sqrt(x), 0.0
    return math.lgamma(x), (math.lgamma(x * 1.00001) - math.lgamma(x * 0.99999)) / (2e-5 * x), 0.0
