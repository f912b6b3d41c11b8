"""Pickle users' code by value, with its source, so that it runs where their files are not.

Anything defined outside the standard library, site-packages and our own packages counts as the
user's. The compiler reads source through `linecache`, which is where unpickling puts it.
"""

import dataclasses
import enum
import functools
import hashlib
import inspect
import io
import linecache
import marshal
import pickle
import site
import sys
import sysconfig
from collections import namedtuple
from importlib.util import MAGIC_NUMBER
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle
from cloudpickle.cloudpickle import _class_setstate, _dynamic_class_reduce

from mse.components.inspection import (
    added_to,
    is_authors,
    may_use_any_global,
    named_values,
    written_in,
)
from mse.components.syntax import compiled_from, source_of
from mse.errors import MseError
from mse.store.installation import PACKAGES, ROOT

UNPICKLABLE = (pickle.PicklingError, TypeError, ValueError, RecursionError)

_CachedFunction = type(functools.cache(int))
_DATACLASS_OPTIONS = ("init", "repr", "eq", "order", "unsafe_hash", "frozen")


def pack(value: Any) -> tuple[bytes, dict[str, str]]:
    """A pickle of the value, and the text of each of the user's files that it draws on."""
    stream = io.BytesIO()
    pickler = _Pickler(stream)
    pickler.dump(value)
    return stream.getvalue(), {
        name: text for name, text in pickler.sources.items() if text and _is_users_file(name)
    }


class _Pickler(cloudpickle.Pickler):
    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.sources: dict[str, str] = {}

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return self._reduce_code(value)
        if value is dataclasses.MISSING:
            return getattr, (dataclasses, "MISSING")
        if isinstance(value, functools.cached_property):  # it holds a lock before Python 3.12
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, PurePath):
            return Path if isinstance(value, Path) else PurePath, (value.as_posix(),)
        if isinstance(value, FunctionType) and _is_users(value.__globals__):
            reduced = self._dynamic_function_reduce(value)
            if may_use_any_global(value.__code__):
                reduced[2][1]["__globals__"] |= named_values(value.__globals__)
            return reduced
        if isinstance(value, ModuleType) and _is_users(vars(value)):
            self._source(vars(value)["__file__"])
            names = {name: item for name, item in vars(value).items() if is_authors(name)}
            return ModuleType, (value.__name__,), {**names, "__file__": vars(value)["__file__"]}
        if isinstance(value, _CachedFunction):
            wrapped = value.__wrapped__
            if _is_users(getattr(wrapped, "__globals__", {})):
                return _restore_cached, (wrapped, value.cache_parameters())
        if isinstance(value, type):
            return self._reduce_class(value)
        return super().reducer_override(value)

    def _reduce_code(self, code: CodeType) -> Any:
        """Bytecode suits one version of Python. Another compiles the source again."""
        if source := source_of(code):
            self.sources[code.co_filename] = source.text
        number = source.number if source else None
        origin = (MAGIC_NUMBER, code.co_filename, code.co_name, code.co_firstlineno, number)
        return _restore_code, (marshal.dumps(code), self._source(code.co_filename), origin)

    def _reduce_class(self, kind: type) -> Any:
        namespace = getattr(sys.modules.get(kind.__module__), "__dict__", {})
        if _is_users(namespace):
            self._source(namespace["__file__"])
            reduced = _dynamic_class_reduce(kind)
        else:
            reduced = super().reducer_override(kind)
        if reduced is NotImplemented or len(reduced) == 2:
            return reduced
        # Given its tracking number, cloudpickle would overwrite the live class on unpickling. It
        # also sorts the attributes, but a model's steps run in the order of their definition, and
        # drops those that repeat a parent's, which would change the fingerprint.
        make, (*arguments, _, extra), (attributes, slots), *rest = reduced
        in_order = {
            name: value
            for name, value in vars(kind).items()
            if name in attributes
            or (name[0] != "_" and any(name in vars(base) for base in kind.__bases__))
        }
        if "_fields" in vars(kind) and kind.__bases__ == (tuple,):
            # Its constructor has no source, so it is made afresh.
            made = functools.partial(
                namedtuple, defaults=list(vars(kind)["_field_defaults"].values())
            )
            own = written_in(kind) | {"__module__": kind.__module__}
            return made, (kind.__name__, own["_fields"]), (own, slots), *rest
        kept, members = in_order | attributes, {}
        if issubclass(kind, enum.Enum):
            members = {name: added_to(each) for name, each in kind.__members__.items()}
        if options := kept.pop("__dataclass_params__", None):
            options = {name: getattr(options, name) for name in _DATACLASS_OPTIONS}
            kept = {name: each for name, each in kept.items() if not _is_generated(each)}
        state = (kept, slots), members, options
        return make, (*arguments, None, extra), state, None, None, _finish_class

    def _source(self, filename: str) -> str:
        if filename not in self.sources:
            self.sources[filename] = "".join(linecache.getlines(filename))
        return self.sources[filename]


def _is_users(namespace: dict[str, Any]) -> bool:
    filename = namespace.get("__file__")
    return isinstance(filename, str) and filename.endswith(".py") and _is_users_file(filename)


@functools.cache
def _is_users_file(filename: str) -> bool:
    path = Path(filename).resolve()
    installed = {"site-packages", "dist-packages"}.intersection(path.parts)
    return not installed and not any(map(path.is_relative_to, _libraries()))


@functools.cache
def _libraries() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages()]
    return [Path(folder).resolve() for folder in folders] + [ROOT / name for name in PACKAGES]


def _is_generated(method: Any) -> bool:
    """Whether `dataclass` wrote it. It has no source, so it is written afresh on arrival."""
    if not isinstance(method, FunctionType):
        return False
    inner = inspect.unwrap(method) if method.__name__ == "__repr__" else method
    name = inner.__code__.co_qualname
    return "__create_fn__" in name or (method.__module__ == "dataclasses" and name == "_replace")


def _finish_class(kind: Any, state: Any) -> None:
    attributes, members, options = state
    _class_setstate(kind, attributes)
    for name, added in members.items():
        vars(kind[name]).update(added)
    if options:
        # A stand-in takes the decorator, so that nothing hears of a new subclass.
        parent = {"__dataclass_fields__": kind.__dataclass_fields__, "__doc__": ""}
        parent |= {"__dataclass_params__": SimpleNamespace(**options)}
        parent |= {"__post_init__": None} if hasattr(kind, "__post_init__") else {}
        twin: Any = dataclasses.dataclass(
            type(kind.__name__, (type("", (), parent),), {}), **options
        )
        kind.__dataclass_params__ = vars(twin)["__dataclass_params__"]
        for name, method in vars(twin).items():
            if _is_generated(method) and name not in vars(kind):
                setattr(kind, name, method)
                for cell in method.__closure__ or ():
                    cell.cell_contents = kind if cell.cell_contents is twin else cell.cell_contents


def _restore_cached(function: FunctionType, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _restore_code(marshalled: bytes, source: str, origin: Any = (MAGIC_NUMBER,)) -> CodeType:
    if origin[0] == MAGIC_NUMBER:
        code = marshal.loads(marshalled)
    else:
        _, file, name, line, number = origin
        if number is None:
            raise MseError(
                f"it was made with another version of Python, and holds a function, {name}, that "
                "has no source to compile again"
            )
        code = _filed_under(file, compiled_from(source, (name, line), number))
    filename = code.co_filename
    present = "".join(linecache.getlines(filename))
    if present.rstrip("\n") == source.rstrip("\n"):
        return code
    if present:
        # A different text goes by that name here, and its own code still needs it.
        filename = f"{filename} ({hashlib.sha256(source.encode()).hexdigest()[:8]})"
    linecache.cache[filename] = (len(source), None, io.StringIO(source).readlines(), filename)
    return _filed_under(filename, code)


def _filed_under(filename: str, code: CodeType) -> CodeType:
    constants = tuple(
        _filed_under(filename, constant) if isinstance(constant, CodeType) else constant
        for constant in code.co_consts
    )
    return code.replace(co_filename=filename, co_consts=constants)
