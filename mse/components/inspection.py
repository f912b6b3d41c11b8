"""What the author of a class or a function wrote, apart from what Python and libraries add."""

import enum
import functools
import inspect
import re
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from mse.components.syntax import instructions, nested_code

BOOKKEEPING = {"_declared", "_without_default", "_arguments", "_replaced", "_abc_impl"}
_OF_MODULES = re.compile(
    r"__(name|doc|package|loader|spec|file|cached|builtins|path|all|\w*annotat\w+|warning\w+)__"
)
_OF_NAMED_TUPLES = ("_make", "_replace", "_asdict")
# Any other package may be the user's own, and so is read. To read these would take minutes.
_LIBRARIES = {
    *("mse", "numpy", "numba", "scipy", "pandas", "pyarrow", "statsmodels", "sklearn"),
    *("xarray", "dask", "distributed", "polars", "duckdb", "openpyxl", "netCDF4", "h5py", "rpy2"),
    *("jax", "jaxlib", "torch", "tensorflow", "pymc", "pytensor", "arviz", "sympy", "cvxpy"),
    *("matplotlib", "seaborn", "altair", "rich", "tqdm", "pydantic", "IPython", "_pytest"),
}


@functools.cache
def is_library(module_name: str | None) -> bool:
    """Whether a module is Python's own, the harness, or a well-known library."""
    root = str(module_name or "").partition(".")[0]
    if not isinstance(module_name, str | None) or root.startswith(("_cython_", "pybind11")):
        return True  # the types of compiled functions
    if root in _LIBRARIES:
        return True
    if root not in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(root), "__file__", None)
    return file is None or Path(file).is_relative_to(sysconfig.get_path("stdlib"))


def named_values(namespace: Mapping[str, Any]) -> dict[str, Any]:
    held = sorted(namespace.items())
    return {n: v for n, v in held if is_authors(n) and not isinstance(v, ModuleType)}


def is_authors(name: str) -> bool:
    """Whether a global is not one of those that Python gives to a module."""
    return not _OF_MODULES.fullmatch(name)


def own_attributes(value: Any) -> dict[str, Any]:
    """Those of an instance, but for what a `cached_property` has worked out from them."""
    held = dict(getattr(value, "__dict__", {}))
    for owner in type(value).__mro__:
        slots = [name for name, each in vars(owner).items() if inspect.ismemberdescriptor(each)]
        held |= {name: getattr(value, name) for name in slots if hasattr(value, name)}
    return {
        name: each
        for name, each in sorted(held.items())
        if name not in BOOKKEEPING
        and not isinstance(getattr(type(value), name, None), functools.cached_property)
    }


def written_in(owner: type) -> dict[str, Any]:
    """What a class's author wrote, without what Python adds to it in one version or another."""
    named_tuple = "_fields" in vars(owner) and issubclass(owner, tuple)
    written = {}
    for name, value in sorted(vars(owner).items()):
        added = name[:2] == name[-2:] == "__" or name in BOOKKEEPING
        if named_tuple or issubclass(owner, enum.Enum):
            added |= name[0] == "_" and (name[-1] == "_" or name in _OF_NAMED_TUPLES)
            added |= type(value).__module__ in ("enum", "collections", "_collections")
        if _by_hand(value) or not (added or inspect.ismemberdescriptor(value)):
            written[name] = value
    if issubclass(owner, enum.Enum):
        written = {name: each for name, each in written.items() if not isinstance(each, owner)}
        members = owner.__members__.items()
        written["members"] = {name: (each.value, added_to(each)) for name, each in members}
    for name, field in vars(owner).get("__dataclass_fields__", {}).items():
        written[f"field {name}"] = field.default, field.default_factory, field.init, field.compare
    return written


def added_to(member: enum.Enum) -> dict[str, Any]:
    """The attributes that an enum's member has been given besides its value."""
    return {name: each for name, each in own_attributes(member).items() if name[-1] != "_"}


def _by_hand(value: Any) -> FunctionType | None:
    """The function behind a method, unless a library or a dataclass made it."""
    for part in ("fget", "func", "__func__"):
        if is_library(type(value).__module__):
            value = getattr(value, part, value)
    with suppress(ValueError):
        value = inspect.unwrap(value) if callable(value) else value
    if not isinstance(value, FunctionType) or "__annotate" in value.__name__:
        return None
    module = value.__globals__.get("__name__", "")
    made = module.startswith("namedtuple_") or "__create_fn__" in value.__code__.co_qualname
    return None if made or is_library(module) else value


def file_of(owner: type) -> str | None:
    """Where its methods are, which a class still knows after it has travelled by value."""
    methods = (_by_hand(each) for base in owner.__mro__[:-1] for each in vars(base).values())
    return next((each.__code__.co_filename for each in methods if each), None)


def cell_contents(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


@functools.lru_cache(maxsize=4096)
def mentioned(code: CodeType) -> tuple[tuple[str, ...], ...]:
    """All its names, the globals that it loads, the modules that it imports, and its texts."""
    codes = list(nested_code(code))
    every = [each for inner in codes for each in instructions(inner)]
    constants = [value for operation, value in every if operation.endswith("_CONST")]
    constants += [item for each in constants if isinstance(each, tuple) for item in each]
    found = (
        {name for each in codes for name in each.co_names if name[:2] != "__" or name[-2:] != "__"}
        | {name for each in codes for name in each.co_names if name in ("__dict__", "__import__")},
        {n for op, n in every if op in ("LOAD_GLOBAL", "LOAD_NAME") and is_authors(n)},
        {name for operation, name in every if operation == "IMPORT_NAME"},
        {each for each in constants if isinstance(each, str) and "\0" not in each},
    )
    return tuple(tuple(sorted(each)) for each in found)


@functools.lru_cache(maxsize=4096)
def passed_on(code: CodeType) -> set[str]:
    """The globals that it uses whole, and not only for an attribute."""
    pairs = (pair for inner in nested_code(code) for pair in pairwise(instructions(inner)))
    return {
        name
        for (operation, name), (following, _) in pairs
        if operation == "LOAD_GLOBAL" and following not in ("LOAD_ATTR", "LOAD_METHOD")
    }


def may_use_any_global(code: CodeType) -> bool:
    """Whether it can look a global up by a name that it works out."""
    names, loaded, *_ = mentioned(code)
    return bool({"globals", "eval", "exec"} & set(loaded)) or {"sys", "modules"} <= set(names)


def imports_of(
    function: FunctionType, modules: tuple[str, ...], names: tuple[str, ...]
) -> Iterator[ModuleType]:
    """The modules that a function imports as it runs, found as it would find them."""
    importer, scope = getattr(function, "__builtins__")["__import__"], function.__globals__  # noqa: B009
    for name in (each for each in modules if not is_library(each)):
        for level in range(0 if name else 1, 4 if scope.get("__package__") else 1):
            with suppress(ImportError, ValueError):
                yield importer(name, scope, None, [n for n in names if "." not in n], level)
                break
