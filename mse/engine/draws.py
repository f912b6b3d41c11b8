"""Tables of parameter draws: checked once, then one whole row for each replicate."""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from mse import streams
from mse.components.fingerprint import nested_code
from mse.components.model import Model
from mse.components.parameters import Parameter
from mse.engine.spelling import reached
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


def worked_out(model: Model, drawn: Collection[str], estimated: Collection[str]) -> set[str]:
    """What the model's constructor works out from `drawn` parameters, and a step names."""
    found = {each: name for name in drawn for each in model.worked_out_from(name)}
    steps = ("draw", "start", *model.steps()) if found else ()
    codes = [
        code for step in steps for f in reached(model, step) for code in nested_code(f.__code__)
    ]
    named = {word for code in codes for word in (*code.co_names, *code.co_consts)}
    found = {each: name for each, name in found.items() if each in named and each not in drawn}
    for each, name in found.items():
        value = getattr(model.own_parameters().get(each), "value", "")
        if isinstance(value, str) or f"{model.name}.{name}" in estimated:
            raise MseError(
                f"{model.name}.{name} differs between replicates, but self.{each} is worked out "
                f"from it only once, when the model is made; make {each} a @property"
            )
    return set(found)


def work_out_again(
    model: Model, drawn: list[str], results: list[str], rows: Mapping[str, Array]
) -> None:
    """Make the model afresh for each replicate. `rows` are those of its parameters, by name."""
    columns = {}
    for name in drawn:
        default = getattr(model, name)
        column = rows[name].T if isinstance(default, tuple) else rows[name][0]
        columns[name] = column.astype(bool if type(default) is bool else float).tolist()
    for lane in range(rows[drawn[0]].shape[1]):
        values = {name: column[lane] for name, column in columns.items()}
        try:
            made = model.replace(values, f"{model.name}.")
            for name in results:
                rows[name][:, lane] = getattr(made, name)
        except Exception as error:
            raise MseError(f"{model.name} cannot be made with {values}: {error}") from None


def chosen_rows(name: str, rows: int, seed: int, replicates: NDArray[np.int64]) -> NDArray[np.intp]:
    """The row that each replicate takes, at random with replacement."""
    share = streams.uniform(seed, f"draws.{name}", replicates, streams.ONCE)[0]
    return np.minimum((share * rows).astype(np.intp), rows - 1)
