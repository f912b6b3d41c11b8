"""A hash of a value together with all the code and constants that it reaches.

It decides whether stored results came from the same class. Comments, docstrings, line numbers
and file names do not count; anything that could change a number does, even a data file that a
function names. Libraries are known by name alone.
"""

import dataclasses
import dis
import functools
import hashlib
import inspect
import pickle
import re
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mse.components.parameters import Parameter

BOOKKEEPING = {"_declared", "_without_default", "_arguments", "_replaced", "_abc_impl"}
_UNPRINTABLE = (CodeType, frozenset)  # their text differs between processes
_DATA_FILES = (".csv", ".tsv", ".xlsx", ".xls", ".json", ".toml", ".parquet", ".npy", ".npz")
_GENERATED = re.compile(r"__(repr|eq|hash|[sd]e[tl]attr|[gs]etstate|replace|annotate\w*)__")
_UNCOUNTED = {"__doc__", "__module__", "__dict__", "__weakref__", "__firstlineno__", "__qualname__"}


def fingerprint(value: Any) -> str:
    """A hex digest that is the same in every process."""
    digest = hashlib.sha256()
    for token in _Walk().tokens(value):
        digest.update(token if isinstance(token, bytes) else token.encode())
        digest.update(b"\0")
    return digest.hexdigest()


@functools.cache
def is_library(module_name: str | None) -> bool:
    """Whether a module is Python's own, the harness, or a numerical library that we rely on."""
    root = (module_name or "").partition(".")[0]
    if root in ("mse", "numpy", "numba", "scipy", "pandas", "pyarrow", "statsmodels", "sklearn"):
        return True
    if root not in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(root), "__file__", None)
    return file is None or Path(file).is_relative_to(sysconfig.get_path("stdlib"))


class _Walk:
    def __init__(self) -> None:
        self.open: list[int] = []
        self.done: dict[int, tuple[int, Any]] = {}

    def tokens(self, value: Any) -> Iterator[str | bytes]:
        if value is None or isinstance(value, bool | int | float | complex | str | bytes):
            yield repr(value.item() if isinstance(value, np.generic) else value)
        elif id(value) in self.open:
            yield f"cycle {self.open.index(id(value))}"
        elif id(value) in self.done:
            yield f"again {self.done[id(value)][0]}"
        else:
            self.open.append(id(value))
            yield from self._contents(value)
            self.open.pop()
            if isinstance(value, type | FunctionType):
                self.done[id(value)] = (len(self.done), value)

    def _all(self, *values: Any) -> Iterator[str | bytes]:
        yield f"({len(values)}"
        for value in values:
            yield from self.tokens(value)

    def _contents(self, value: Any) -> Iterator[str | bytes]:
        if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
            yield from (f"{value.dtype}{value.shape}", value.tobytes())
        elif isinstance(value, list | tuple | np.ndarray):
            yield from self._all(*value)
        elif isinstance(value, set | frozenset):
            yield from sorted(map(fingerprint, value))
        elif isinstance(value, Mapping):
            yield from self._all(*(part for item in value.items() for part in item))
        elif isinstance(value, Parameter):
            yield from self.tokens(value.value)
        elif isinstance(value, ModuleType):
            yield from self._module(value)
        elif isinstance(value, type):
            yield from self._class(value)
        elif isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, CodeType):
            yield from self._code(value)
        else:
            yield from self._object(value)

    def _module(self, module: ModuleType) -> Iterator[str | bytes]:
        """A user's module that is held as a value, so that any part of it may be used."""
        if is_library(module.__name__):
            yield module.__name__
        else:
            held = sorted(vars(module).items())
            used = {n: v for n, v in held if n[:2] != "__" and not isinstance(v, ModuleType)}
            yield from self.tokens(used)

    def _object(self, value: Any) -> Iterator[str | bytes]:
        wrapped = getattr(value, "__dict__", {}).get("__wrapped__")
        if isinstance(value, MethodType):
            yield from self._all(value.__func__, value.__self__)
        elif isinstance(value, staticmethod | classmethod):
            yield from self._all(type(value), value.__func__)
        elif isinstance(value, property):
            yield from self._all(value.fget, value.fset)
        elif isinstance(value, functools.cached_property):
            yield from self.tokens(value.func)
        elif isinstance(value, functools.partial):
            yield from self._all(value.func, value.args, value.keywords)
        elif wrapped is not None and is_library(type(value).__module__):
            yield from self.tokens(wrapped)
        elif "_declared" in getattr(value, "__dict__", ()):  # a component
            held = {k: v for k, v in sorted(vars(value).items()) if k not in BOOKKEEPING}
            yield from self._all(type(value), held)
        elif dataclasses.is_dataclass(value):
            fields = dataclasses.fields(value)
            yield from self._all(type(value), *(getattr(value, each.name) for each in fields))
        elif type(value).__module__.startswith("pandas") and hasattr(value, "to_csv"):
            yield value.to_csv()
        elif not is_library(type(value).__module__) and hasattr(value, "__dict__"):
            yield from self._all(type(value), vars(value))
        elif inspect.isroutine(value) or isinstance(value, np.ufunc):
            yield value.__name__
        else:
            yield from self._reduced(value)

    def _reduced(self, value: Any) -> Iterator[str | bytes]:
        """Any other object, by the parts that pickle would store."""
        try:
            parts = value.__reduce_ex__(2)
        except (TypeError, AttributeError, NotImplementedError, pickle.PicklingError):
            yield re.sub(r"0x[0-9a-f]+", "", repr(value))
            return
        if isinstance(parts, str):
            yield parts
        else:
            yield from self._all(*(list(p) if isinstance(p, Iterator) else p for p in parts))

    def _class(self, owner: type) -> Iterator[str | bytes]:
        yield owner.__name__
        if not is_library(owner.__module__):
            attributes = {
                name: value
                for name, value in sorted(vars(owner).items())
                if name not in _UNCOUNTED | BOOKKEEPING
                and (not name.startswith("__") or _written_by_hand(value))
            }
            steps = [name for name, each in vars(owner).items() if hasattr(each, "months")]
            yield from self._all(owner.__bases__, attributes, steps)

    def _function(self, function: FunctionType) -> Iterator[str | bytes]:
        cells = [cell_contents(cell) for cell in function.__closure__ or ()]
        if is_library(function.__module__):
            yield from self._all(function.__module__, function.__qualname__, cells)
            return
        code = function.__code__
        yield from self._all(code, function.__defaults__, function.__kwdefaults__, vars(function))
        names = sorted(_names(code))
        used = [function.__globals__[name] for name in sorted(_globals(code, function.__globals__))]
        for value in (*cells, *used, *_imports(function)):
            yield from self._through_modules(value, names, ())
        yield from _data_files(function, [*cells, *used, *(function.__defaults__ or ())])

    def _through_modules(
        self, value: Any, names: list[str], visited: tuple[Any, ...]
    ) -> Iterator[str | bytes]:
        """A value or, for a user's module, those of its attributes that the code names."""
        if (
            not isinstance(value, ModuleType)
            or is_library(value.__name__)
            or "getattr" in names
            or "vars" in names
        ):
            yield from self.tokens(value)
        elif value not in visited:
            for name in names:
                if name in vars(value):
                    yield from self._through_modules(vars(value)[name], names, (*visited, value))

    def _code(self, code: CodeType) -> Iterator[str | bytes]:
        yield repr((code.co_varnames[: code.co_argcount + code.co_kwonlyargcount], code.co_names))
        yield repr([each for each in instructions(code) if not isinstance(each[1], _UNPRINTABLE)])
        yield from self._all(*(each for each in code.co_consts if isinstance(each, _UNPRINTABLE)))


def _written_by_hand(value: Any) -> bool:
    return isinstance(value, FunctionType) and not _GENERATED.fullmatch(value.__name__)


def _data_files(function: FunctionType, values: list[Any]) -> Iterator[bytes]:
    """The contents of the tables that a function names, and so may read as it runs."""
    code = function.__code__
    named = [*values, *(each for inner in nested_code(code) for each in inner.co_consts)]
    for name in (str(each) for each in named if isinstance(each, str | Path)):
        if name.lower().endswith(_DATA_FILES):
            places = (Path(code.co_filename).parent / name, Path(name))
            with suppress(OSError, ValueError):
                contents = dict.fromkeys(each.read_bytes() for each in places if each.is_file())
                yield from (hashlib.sha256(each).digest() for each in contents)


def cell_contents(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """A code object and all those defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def _names(code: CodeType) -> set[str]:
    return {name for each in nested_code(code) for name in each.co_names}


@functools.lru_cache(maxsize=4096)
def instructions(code: CodeType) -> tuple[tuple[str, Any], ...]:
    """Operations with their constants and globals. `dis` does this too, ten times more slowly."""
    found, carried = [], 0
    for opcode, byte in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        operation, operand = dis.opname[opcode], carried | byte
        carried = operand << 8 if operation == "EXTENDED_ARG" else 0
        if opcode in dis.hasconst:
            found.append((operation, code.co_consts[operand]))
        elif operation in ("LOAD_GLOBAL", "IMPORT_NAME"):
            found.append((operation, code.co_names[operand >> (operation == "LOAD_GLOBAL")]))
        elif operation not in ("CACHE", "NOP", "EXTENDED_ARG"):
            found.append((operation, operand))
    return tuple(found)


def _operands(code: CodeType, wanted: str) -> list[str]:
    every = (each for inner in nested_code(code) for each in instructions(inner))
    return [operand for operation, operand in every if operation == wanted]


def _globals(code: CodeType, namespace: Mapping[str, Any]) -> set[str]:
    return {n for n in _operands(code, "LOAD_GLOBAL") if n in namespace and not n.startswith("__")}


def _imports(function: FunctionType) -> Iterator[ModuleType]:
    """The modules that a function imports as it runs, found as it would find them."""
    importer = getattr(function, "__builtins__")["__import__"]  # noqa: B009
    for name in _operands(function.__code__, "IMPORT_NAME"):
        if name and not is_library(name):
            try:
                yield importer(name, function.__globals__, None, ["*"], 0)
            except ImportError:
                continue
