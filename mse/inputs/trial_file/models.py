"""`[[models]]`: add a model to a trial, or replace or change one that it has."""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mse.components.model import Model
from mse.components.parameters import Parameter
from mse.errors import MseError, suggest
from mse.inputs.calls import parse_value, split_call
from mse.inputs.files import beside
from mse.inputs.specs import lookup
from mse.inputs.trial_file.schema import ModelSection, TableSection
from mse.inputs.user_code import UserCode, blamed_on_user


def place_model(
    section: ModelSection, models: dict[str, Model], code: UserCode
) -> tuple[Model, set[str]]:
    """Put the model among `models`, which are in order. Returns it, and its new parameters."""
    if section.model is None:
        if section.name is None:
            raise MseError("give model, to add one, or the name of an inherited one to change")
        if section.name not in models:
            raise MseError(f"no model is called {section.name}; {suggest(section.name, models)}")
        old = models[section.name]
        values = _in_tables(section.table, old, code.folder, section.set)
        model = _rewired(old.replace(values, f"{old.name}."), section.wiring)
    else:
        model = _new_model(section, section.model, code)
        values = model.parameters()
    if section.before is None:
        models[model.name] = model
    else:
        models.pop(model.name, None)
        if section.before not in models:
            raise MseError(
                f"before: no model is {section.before}; {suggest(section.before, models)}"
            )
        names = list(models)
        models[model.name] = model
        for later in names[names.index(section.before) :]:
            models[later] = models.pop(later)
    return model, set(values)


def _new_model(section: ModelSection, spec: str, code: UserCode) -> Model:
    target, texts = split_call(spec)
    owner = lookup("model", target, code)
    if not (isinstance(owner, type) and issubclass(owner, Model)):
        raise MseError(f"{target} is not a model; write it as a class that inherits from mse.Model")
    given = {path: parse_value(text) for path, text in texts.items()} | section.set
    values = _in_tables(section.table, owner.__new__(owner), code.folder, given)
    for key in values.keys() & {"name", "wiring"}:
        raise MseError(f"{key} is not a parameter; give it beside model, not under set")
    with blamed_on_user(None):
        return owner(name=section.name, wiring=section.wiring, **values)


def _rewired(model: Model, wiring: Mapping[str, str]) -> Model:
    if not wiring:
        return model
    changed = copy.copy(model)
    Model.__init__(changed, model.name, {**vars(model)["_wiring"], **wiring})
    return changed


def _in_tables(
    sections: list[TableSection], model: Model, folder: Path, given: dict[str, Any]
) -> dict[str, Any]:
    """The values in a model's tables, under those `given`. A model may read its tables itself."""
    if sections and hasattr(model, "values_in_tables"):
        paths = [str(beside(folder, each.file)) for each in sections]
        tables = [s.model_copy(update={"file": p}) for s, p in zip(sections, paths, strict=True)]
        return dict(model.values_in_tables(tables, given)) | given
    values: dict[str, Any] = {}
    for section in sections:
        found = _table_values(section, model, folder)
        for name in found.keys() & values.keys():
            if name != "age" or found[name].value != values[name].value:
                raise MseError(f"{section.file} and {values[name].source} disagree on {name}")
        values |= found
    return values | given


def _table_values(section: TableSection, model: Model, folder: Path) -> dict[str, Any]:
    """List parameters from a table with a column for each, and a row for each age."""
    from mse.inputs.tables import Column, read_table

    lists = {name: each for name, each in model.parameters().items() if type(each.value) is tuple}
    columns = [
        Column(name, each.unit, required=False, blanks=False, low=each.low, high=each.high)
        for name, each in lists.items()
        if name != "age"
    ]
    age = Column("age", kind="age", required=False)
    table = read_table(section, [age, *columns], key=["age"], folder=folder)
    place = table.attrs["place"]
    if not lists.keys() & set(table):
        raise MseError(f"{place} has no column for a list parameter; {suggest('', lists)}")
    if "age" in table and (table["age"].diff().dropna() != 1).any():
        raise MseError(f"{place}: an age is missing from {table['age'].tolist()}; add its row")
    source = beside(folder, section.file).name
    return {
        name: Parameter(tuple(table[name].tolist()), source=source)
        for name in lists
        if name in table
    }
