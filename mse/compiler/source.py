"""The syntax tree of a function, and only if it matches the code that Python is running."""

import ast
import inspect
import linecache
from dataclasses import dataclass
from types import FunctionType

from mse.components.syntax import source_of


@dataclass(frozen=True)
class Place:
    """A line of a user's file."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    def text(self) -> str:
        return linecache.getline(self.file, self.line).strip()


class Uncompilable(Exception):
    """Valid Python, perhaps, but not the kind that can become a kernel."""

    def __init__(self, reason: str, place: Place | None = None) -> None:
        super().__init__(reason)
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.args[0]}" if self.place else str(self.args[0])


def definition(function: FunctionType) -> ast.FunctionDef | ast.Lambda:
    """The `def` or the lambda that made `function`."""
    code = function.__code__
    place, source = Place(code.co_filename, code.co_firstlineno), source_of(code)
    if source is None:
        if code.co_filename == "<string>" or not linecache.getlines(code.co_filename):
            raise Uncompilable("its source is not available; put it in a file", place)
        raise Uncompilable("the file has changed since it was imported; import it again", place)
    node, *others = source.definitions
    if others:
        raise Uncompilable("two lambdas on one line cannot be compiled; give each a line", place)
    if isinstance(node, ast.AsyncFunctionDef):
        raise Uncompilable("`async` cannot be compiled", place)
    if code.co_flags & inspect.CO_GENERATOR:
        raise Uncompilable("`yield` cannot be compiled; return a list", place)
    return node
