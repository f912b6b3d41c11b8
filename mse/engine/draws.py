"""Tables of parameter draws: checked once, then one whole row for each replicate."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from mse import streams
from mse.components.parameters import Parameter
from mse.errors import MseError, suggest
from mse.trial import Draws

Array = NDArray[np.float64]


def checked_columns(table: Draws, parameters: Mapping[str, Parameter]) -> dict[str, Array]:
    """Each column as an array of its parameter's numbers by the draws."""
    columns = {}
    for path, given in table.columns.items():
        where = f"draws {table.name}: {path}"
        if path not in parameters:
            raise MseError(f"{where} is not a parameter; {suggest(path, parameters)}")
        parameter = parameters[path]
        if isinstance(parameter.value, str):
            raise MseError(f"{where} is text, which cannot differ between replicates")
        column = np.asarray(given, dtype=float)
        if not column.size or column.ndim < 1 or column.shape[1:] != np.shape(parameter.value):
            raise MseError(f"{where} needs {np.size(parameter.value)} number(s) in each row")
        column = column.reshape(len(column), -1)
        _check_values(column, parameter, where)
        columns[path] = np.ascontiguousarray(column.T)
    if len({column.shape[1] for column in columns.values()}) > 1:
        raise MseError(f"draws {table.name}: the columns have different numbers of rows")
    return columns


def _check_values(column: Array, parameter: Parameter, where: str) -> None:
    low = -np.inf if parameter.low is None else parameter.low
    high = np.inf if parameter.high is None else parameter.high
    wrong = ~np.isfinite(column) | (column < low) | (column > high)
    kind = np.asarray(parameter.value).dtype.kind
    if kind == "b" or (kind == "i" and parameter.strict):
        wrong |= column != np.round(column)
    for row, item in np.argwhere(wrong)[:1]:
        parameter.checked(
            column[row] if isinstance(parameter.value, tuple) else float(column[row, item]),
            f"{where} in row {row + 1}",
        )


def chosen_rows(name: str, rows: int, seed: int, replicates: NDArray[np.int64]) -> NDArray[np.intp]:
    """The row that each replicate takes, at random with replacement."""
    share = streams.uniform(seed, f"draws.{name}", replicates, streams.ONCE)[0]
    return np.minimum((share * rows).astype(np.intp), rows - 1)
