"""A hash of a value together with all the code and constants that it reaches.

It decides whether stored results came from the same class. Comments, docstrings, annotations, the
place of a file and the version of Python do not count; any code or value that could change a number
does. Libraries are known by name alone. Files that are read during a run are `mse.store.reads`'s.
"""

import dataclasses
import enum
import functools
import gc
import hashlib
import inspect
import logging
import os
import pickle
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mse.components.inspection import BOOKKEEPING as BOOKKEEPING
from mse.components.inspection import cell_contents as cell_contents
from mse.components.inspection import (
    file_of,
    imports_of,
    may_use_any_global,
    mentioned,
    named_values,
    own_attributes,
    passed_on,
    written_in,
)
from mse.components.inspection import is_library as is_library
from mse.components.parameters import Parameter
from mse.components.syntax import instructions as instructions
from mse.components.syntax import nested_code as nested_code
from mse.components.syntax import source_of, texts_in

OPAQUE = "<opaque>"
"""Among the words of code that holds an open file, or anything else that cannot be looked into."""

_UNPRINTABLE = (CodeType, frozenset)  # their text differs between processes
_BY_NAME = {"getattr", "vars", "attrgetter", "methodcaller", "__dict__"}
_FOLDER_PACKAGE = re.compile(r"mse_user_[0-9a-f]{8}")
_STATELESS = ("mse.", "abc", "typing")
_LEVELS_UP = 2

Tokens = Iterator[str | bytes]


@dataclasses.dataclass
class Reach:
    """What a walk met: code, functions that remember results, and text that may name a file.

    `words` are the names and libraries that the code uses. Each word and text comes with the file
    of the code that holds it.
    """

    codes: dict[int, CodeType] = dataclasses.field(default_factory=dict)
    caches: dict[int, Any] = dataclasses.field(default_factory=dict)
    texts: set[tuple[str, str]] = dataclasses.field(default_factory=set)
    words: set[tuple[str, str]] = dataclasses.field(default_factory=set)

    def add(self, other: "Reach") -> None:
        self.codes |= other.codes
        self.caches |= other.caches
        self.texts |= other.texts
        self.words |= other.words


Classes = dict[type, tuple[str, Reach]]
_remembered: ContextVar[Classes] = ContextVar("remembered")


@contextmanager
def remembering(classes: Classes) -> Iterator[None]:
    """Every fingerprint taken meanwhile shares `classes`, for work during which no code changes."""
    token = _remembered.set(classes)
    try:
        yield
    finally:
        _remembered.reset(token)


def fingerprint(value: Any, classes: Classes | None = None, reach: Reach | None = None) -> str:
    """A hex digest that is the same in every process.

    Calls that share `classes` walk each class once. `reach` is added to.
    """
    walk = _Walk(_remembered.get({}) if classes is None else classes, reach or Reach())
    return _hashed(walk.tokens(value))


def loose_fingerprint(value: Any) -> str:
    """The same, with numbers to 12 figures.

    What a model works out as it is loaded can differ in the last figure between processors, and
    between versions of Python, whose `sum` changed in 3.12.
    """
    return _hashed(_Walk({}, Reach(), loose=True).tokens(value))


def _to_40_bits(numbers: Any) -> Any:
    fractions, powers = np.frexp(numbers)
    return np.ldexp(np.rint(fractions * 2.0**40), powers - 40)


def _hashed(tokens: Tokens) -> str:
    digest = hashlib.sha256()
    for token in tokens:
        digest.update(token if isinstance(token, bytes) else token.encode(errors="replace"))
        digest.update(b"\0")
    return digest.hexdigest()


def from_code(path: str, code_file: str) -> str | None:
    """The way from a file of code to an absolute path so near it that the two move together."""
    folders = PurePath(code_file).parents[:-1][: _LEVELS_UP + 1]
    for up, folder in enumerate(folders):
        if PurePath(path).is_relative_to(folder):
            return "../" * up + PurePath(path).relative_to(folder).as_posix()
    return None


def _home(value: Any) -> str:
    owner = value if isinstance(value, type) or inspect.isroutine(value) else type(value)
    return str(getattr(owner, "__module__", ""))


class _Walk:
    """`classes` is None inside a class, where a reference back to it is a cycle."""

    def __init__(self, classes: Classes | None, reach: Reach, loose: bool = False) -> None:
        self.classes, self.reach, self.loose = classes, reach, loose
        self.open: dict[int, int] = {}
        self.done: dict[int, tuple[int, Any]] = {}
        self.file = ""

    def tokens(self, value: Any) -> Tokens:
        if isinstance(value, np.generic) and isinstance(value, float | complex | str | bytes):
            value = value.item()
        if self.loose and type(value) is float:
            yield repr(float(_to_40_bits(value)))
        elif value is None or type(value) in (bool, int, float, complex, bytes):
            yield repr(value)
        elif type(value) is str:
            yield self._text(value)
        elif id(value) in self.open:
            yield f"cycle {self.open[id(value)]}"
        elif id(value) in self.done:
            yield f"again {self.done[id(value)][0]}"
        else:
            self.open[id(value)] = len(self.open)
            yield from self._contents(value)
            del self.open[id(value)]
            if isinstance(value, type | FunctionType):
                self.done[id(value)] = (len(self.done), value)

    def _all(self, *values: Any) -> Tokens:
        yield f"({len(values)}"
        for value in values:
            yield from self.tokens(value)

    @contextmanager
    def _within(self, file: str | None) -> Iterator[None]:
        outer, self.file = self.file, file or self.file
        yield
        self.file = outer

    def _text(self, text: str) -> str:
        if self.file:
            self.reach.texts.add((text, self.file))
            if os.path.isabs(text) and (way := from_code(text, self.file)):  # noqa: PTH117
                return f"beside {way!a}"
        return ascii(_FOLDER_PACKAGE.sub("", text))

    def _contents(self, value: Any) -> Tokens:
        if isinstance(value, type):
            yield from self._class(value)
        elif isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, ModuleType):
            yield from self._module(value)
        elif isinstance(value, CodeType):
            yield from self._bytecode(value)
        elif isinstance(value, enum.Enum):
            yield from self._all(type(value), value.name, value.value)
        elif is_library(type(value).__module__):
            yield from self._standard(value)
        else:
            with self._within(file_of(type(value))):
                yield from self._users(value)

    def _users(self, value: Any) -> Tokens:
        """An instance of a class that may extend a list, a number or any other of Python's own."""
        yield from self.tokens(type(value))
        bases = [each for each in type(value).__mro__[:-1] if is_library(each.__module__)]
        bases = [each for each in bases if not each.__module__.startswith(_STATELESS)]
        base = next((each for each in bases if each.__module__ in ("builtins", "numpy")), None)
        if base is np.ndarray:
            yield from self.tokens(np.asarray(value))
        elif base in (int, float, complex, str, bytes):
            yield base.__repr__(value)
        elif base in (list, tuple, set, frozenset, dict):
            yield from self._standard(value)
        elif bases or not (hasattr(value, "__dict__") or hasattr(value, "__slots__")):
            yield from self._reduced(value)
        yield from self.tokens(own_attributes(value))

    def _standard(self, value: Any) -> Tokens:
        if isinstance(value, np.ma.MaskedArray):
            yield from self._all(value.data, np.ma.getmaskarray(value))
        elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            held = _to_40_bits(value) if self.loose and value.dtype == float else value
            yield from (f"{value.dtype}{value.shape}", held.tobytes())
        elif isinstance(value, np.ndarray):
            yield from self.tokens(value.tolist())
        elif isinstance(value, list | tuple):
            yield from self._all(*value)
        elif isinstance(value, set | frozenset):
            yield from sorted(_hashed(self._apart().tokens(each)) for each in value)
        elif value is os.environ:
            yield "environment"
        elif isinstance(value, Mapping):
            factory = getattr(value, "default_factory", None)
            yield from self._all(factory, *(part for item in value.items() for part in item))
        elif isinstance(value, Parameter):
            yield from self.tokens(value.value)
        elif isinstance(value, PurePath):
            yield from self._all("path", value.as_posix())
        else:
            yield from self._object(value)

    def _apart(self) -> "_Walk":
        """For an item of a set, whose order must leave no trace."""
        walk = _Walk(self.classes, self.reach, self.loose)
        walk.open, walk.file = dict(self.open), self.file
        return walk

    def _object(self, value: Any) -> Tokens:
        kind, held = type(value), getattr(value, "__dict__", {})
        if isinstance(value, MethodType):
            yield from self._all(value.__func__, value.__self__)
        elif isinstance(value, staticmethod | classmethod):
            yield from self._all(kind, value.__func__)
        elif isinstance(value, property):
            yield from self._all(value.fget, value.fset)
        elif isinstance(value, functools.cached_property):
            yield from self.tokens(value.func)
        elif isinstance(value, functools.partial | functools.partialmethod):
            yield from self._all(value.func, value.args, value.keywords)
        elif isinstance(value, functools.singledispatchmethod):
            yield from self.tokens(value.dispatcher)
        elif "__wrapped__" in held:
            if hasattr(value, "cache_clear"):
                self.reach.caches[id(value)] = value
            yield from self.tokens(held["__wrapped__"])
        elif "_declared" in held or dataclasses.is_dataclass(value):
            yield from self._all(kind, own_attributes(value))
        elif kind.__module__.startswith("pandas") and hasattr(value, "to_csv"):
            yield value.to_csv(lineterminator="\n")
            yield from self.tokens(value.attrs)
        elif isinstance(value, np.ufunc) and value.__name__.endswith("(vectorized)"):
            yield from self._all(*filter(callable, gc.get_referents(value)))
        elif kind.__module__ == "ctypes":
            yield from self._opaque(getattr(value, "__name__", kind.__name__))
        elif kind.__module__.startswith("scipy.stats") and "_random_state" in held:
            yield from self._all(kind, value._updated_ctor_param() if "a" in held else None)
        elif isinstance(value, logging.Logger):
            yield "logger"
        elif inspect.isroutine(value) or isinstance(value, np.ufunc):
            owner = getattr(value, "__self__", None)
            if isinstance(owner, ModuleType):
                owner = owner.__name__.partition(".")[0]
            yield from self._all(getattr(value, "__name__", kind.__name__), owner)
        else:
            yield from self._reduced(value)

    def _reduced(self, value: Any) -> Tokens:
        """Any other object, by the parts that pickle would store."""
        try:
            parts = value.__reduce_ex__(2)
        except (TypeError, ValueError, AttributeError, NotImplementedError, pickle.PicklingError):
            yield from self._opaque(re.sub(r"0x[0-9a-f]+", "", repr(value)))
            return
        if isinstance(parts, str):
            yield parts
        else:
            yield from self._all(*(list(p) if isinstance(p, Iterator) else p for p in parts))

    def _opaque(self, appearance: str) -> Tokens:
        """It may have been opened on any file that the user's code names as it loads."""
        self.reach.words.add((OPAQUE, self.file))
        loaded = (each for name, each in sys.modules.copy().items() if _FOLDER_PACKAGE.match(name))
        for file in {self.file, *(vars(each).get("__file__") or "" for each in loaded)}:
            self.reach.texts |= {(text, file) for text in texts_in(file)}
        yield appearance

    def _module(self, module: ModuleType) -> Tokens:
        """A user's module that is held as a value, so that any part of it may be used."""
        if is_library(module.__name__):
            yield module.__name__
        else:
            with self._within(vars(module).get("__file__")):
                yield from self.tokens(named_values(vars(module)))

    def _class(self, owner: type) -> Tokens:
        if is_library(owner.__module__):
            yield owner.__name__
        elif self.classes is not None:
            if owner not in self.classes:
                reach = Reach()
                self.classes[owner] = _hashed(_Walk(None, reach, self.loose).tokens(owner)), reach
            self.reach.add(self.classes[owner][1])
            yield self.classes[owner][0]
        else:
            steps = [name for name, each in vars(owner).items() if hasattr(each, "months")]
            with self._within(file_of(owner)):
                yield from self._all(
                    owner.__name__, type(owner), owner.__bases__, written_in(owner), steps
                )

    def _function(self, function: FunctionType) -> Tokens:
        cells = [cell_contents(cell) for cell in function.__closure__ or ()]
        code, scope = function.__code__, function.__globals__
        if is_library(scope.get("__name__")):
            # What a decorator of Python's holds besides the function varies with the version.
            held = [vars(function)[n] for n in ("__wrapped__", "registry") if n in vars(function)]
            root = scope["__name__"].partition(".")[0]
            yield from self._all(root, code.co_qualname, held or [cells, function.__defaults__])
            return
        self.reach.codes[id(code)] = code
        names, loaded, imported, texts = mentioned(code)
        self.reach.texts |= {(text, code.co_filename) for text in texts}
        with self._within(code.co_filename):
            source = source_of(code)
            yield from [source.meaning] if source else self._bytecode(code)
            yield from self._all(function.__defaults__, function.__kwdefaults__, vars(function))
            if may_use_any_global(code):
                loaded = tuple(named_values(scope))
            if {"import_module", "__import__"}.intersection(names):
                imported += texts
            used = [scope[name] for name in loaded if name in scope]
            for value in (*cells, *used, *imports_of(function, imported, names)):
                yield from self._through_modules(value, names, ())
            if "__subclasses__" in code.co_names:
                theirs = [v for v in used if isinstance(v, type) and not is_library(v.__module__)]
                yield from self._all(*map(type.__subclasses__, theirs))
            for name in sorted(passed_on(code) & scope.keys()):
                if isinstance(scope[name], ModuleType):
                    yield from self.tokens(scope[name])
        homes = (v.__name__ if isinstance(v, ModuleType) else _home(v) for v in (*cells, *used))
        words = {*names, *(each.partition(".")[0] for each in (*imported, *homes))}
        self.reach.words |= {(word, code.co_filename) for word in words}

    def _through_modules(
        self, value: Any, names: tuple[str, ...], visited: tuple[Any, ...]
    ) -> Tokens:
        """A value or, for a user's module, those of its attributes that the code names."""
        if not isinstance(value, ModuleType) or is_library(value.__name__):
            yield from self.tokens(value)
        elif value not in visited:
            named = [vars(value)[n] for n in (*names, "__getattr__") if n in vars(value)]
            if _BY_NAME.intersection(names) or not named:
                yield from self.tokens(value)
            for each in named:
                yield from self._through_modules(each, names, (*visited, value))

    def _bytecode(self, code: CodeType) -> Tokens:
        """For code that has no source. It alone depends on the version of Python."""
        yield repr((code.co_varnames[: code.co_argcount + code.co_kwonlyargcount], code.co_names))
        yield repr([each for each in instructions(code) if not isinstance(each[1], _UNPRINTABLE)])
        yield from self._all(*(each for each in code.co_consts if isinstance(each, _UNPRINTABLE)))
