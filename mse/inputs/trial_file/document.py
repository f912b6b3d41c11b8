"""Parse and check a trial file's text, and say in plain words which key is wrong."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from mse.errors import MseError, suggest
from mse.inputs.files import MEGABYTE, beside, decode, read_bytes
from mse.inputs.trial_file.schema import FORMAT, TableSection, TrialFile

MOST_BYTES = 2 * MEGABYTE

Checked = TypeVar("Checked", bound=BaseModel)

_TYPED_IN_A_WORD_PROCESSOR = str.maketrans("\u201c\u201d\u2018\u2019\u00a0\u2212", "\"\"'' -")
_HINTS = {
    r'"[^"]*\\': "write paths with / in place of \\",
    r"=\s*-?\d+[, ]\d": "write numbers with a decimal point and no separators",
    r"=\s*(?:True|False|TRUE|FALSE)": "write true or false in lower case",
    r"=\s*-?\.\d": "write a 0 before the decimal point",
    r"=\s*[A-Za-z]": "put text in double quotes",
}
_EXPECTED = {
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "list_type": "a list in brackets",
    "dict_type": "a table of keys and values",
    "model_type": "a table of keys and values",
}


def read_document(path: Path) -> TrialFile:
    text = decode(read_bytes(path, MOST_BYTES), path)
    with within(str(path)):
        content = _parse(text)
        if not content:
            raise MseError('the file is empty; begin with extends = "NAME" or with [[models]]')
        stated = content.get("format", FORMAT)
        if type(stated) is int and not 1 <= stated <= FORMAT:
            raise MseError(f"format is {stated}, but this release reads up to {FORMAT}; upgrade")
        return checked(TrialFile, content)


def table_section(given: Any, folder: Path) -> tuple[TableSection, Path]:
    """A table as a command is given it, and the folder that its file is relative to."""
    if isinstance(given, TableSection):
        return given, folder
    if isinstance(given, Mapping):
        file = {"file": os.fspath(given["file"])} if "file" in given else {}
        return checked(TableSection, {**given, **file}), folder
    text = os.fspath(given).strip()
    if text.startswith("{") and ("=" in text or text.endswith("}")):
        with within(text):
            return checked(TableSection, _parse(f"table = {text}")["table"]), folder
    if text.lower().endswith(".toml"):
        path = beside(folder, text)
        content = decode(read_bytes(path, MOST_BYTES), path)
        with within(str(path)):
            return checked(TableSection, _parse(content)), path.parent
    return TableSection.model_construct(file=os.fspath(given)), folder


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put the file or the key in front of any error."""
    try:
        yield
    except MseError as error:
        raise MseError(f"{place}: {error}") from error.__cause__


def checked(section: type[Checked], content: Any) -> Checked:
    try:
        return section.model_validate(content)
    except ValidationError as error:
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise MseError(_describe(faults[0], section)) from None


def _parse(text: str) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(text.translate(_TYPED_IN_A_WORD_PROCESSOR))
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1 if number else -1].strip()[:80]
        hints = [hint for pattern, hint in _HINTS.items() if re.search(pattern, line)]
        if "overwrite" in str(error) or "twice" in str(error):
            hints = ["a key may be given only once"]
        remedy = hints[0] if hints else "correct the TOML there"
        raise MseError(f"{error}, in {line!r}; {remedy}") from None


def _describe(fault: Any, root: type[BaseModel]) -> str:
    steps = [step for step in fault["loc"] if step != "[key]"]
    key = "".join(f"[{s + 1}]" if isinstance(s, int) else f".{s}" for s in steps).lstrip(".")
    kind, given = fault["type"], fault["input"]
    if kind == "extra_forbidden":
        known = _keys_at(root, steps[:-1])
        if key in ("procedure", "procedures"):
            return f"{key} is not a key; did you mean candidates?"
        if len(steps) > 1 and steps[-1] in root.model_fields:
            return f"{key} is not a key here; move {steps[-1]} above the first [section]"
        if "set" in known and (isinstance(given, dict) or "." in steps[-1] or len(steps) > 1):
            return f"{key} is not a key (parameters go under set); {suggest(steps[-1], known)}"
        return f"{key} is not a key; {suggest(steps[-1], known)}"
    if kind == "missing":
        return f"{key} is missing"
    if kind in _EXPECTED:
        return f"{key} must be {_EXPECTED[kind]}, not {given!r:.80}"
    if kind == "value_error":
        return f"{key}: {fault['ctx']['error']}"
    return f"{key} cannot be {given!r:.80}: {fault['msg'][0].lower()}{fault['msg'][1:]}"


def _keys_at(section: type[BaseModel], steps: list[Any]) -> list[str]:
    for step in steps:
        if step in section.model_fields:
            section = _section_in(section.model_fields[step].annotation) or section
    return [field.alias or name for name, field in section.model_fields.items()]


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
