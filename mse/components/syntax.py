"""The source of running code, and what that code says in any version of Python."""

import ast
import dis
import hashlib
import linecache
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from types import CodeType
from typing import Any

Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
Address = tuple[str, int]
"""A function's name and its first line."""

_NO_MEANING = {"annotation", "returns", "type_comment", "kind", "ctx"}


@dataclass(frozen=True)
class Source:
    """The text of a file, and its `definitions` at one address, of which ours is `number`.

    Only lambdas can share an address.
    """

    text: str
    definitions: tuple[Definition, ...]
    number: int

    @cached_property
    def meaning(self) -> str:
        """A hash of the syntax tree, without comments, docstrings, annotations or layout."""
        said = _said([self.number, *([each.args, each.body] for each in self.definitions)])
        return hashlib.sha256(said.encode()).hexdigest()


_SOURCES: dict[tuple[str, CodeType], Source | None] = {}


def source_of(code: CodeType) -> Source | None:
    """None if there is no source, or if it was edited before it was first asked for."""
    key = (code.co_filename, code)
    if key not in _SOURCES:
        _remember_command(code.co_filename)
        if (found := _matching(code)) is None:
            linecache.checkcache(code.co_filename)
            found = _matching(code)
        _SOURCES[key] = found
    return _SOURCES[key]


def compiled_from(text: str, address: Address, number: int) -> CodeType:
    """The code of one function in a file's text, for this version of Python."""
    return _functions_in(text)[address][1][number]


def texts_in(file: str) -> set[str]:
    """Every text that is written out in a file of code."""
    try:
        nodes = ast.walk(ast.parse("".join(linecache.getlines(file))))
    except (SyntaxError, ValueError):
        return set()
    return {n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)}


def _matching(code: CodeType) -> Source | None:
    text = "".join(linecache.getlines(code.co_filename))
    definitions, codes = _functions_in(text).get((code.co_name, code.co_firstlineno), ([], []))
    for number, each in enumerate(codes):
        if each == code or _essentials(each) == _essentials(code):
            return Source(text, tuple(definitions), number)
    return None


def _remember_command(file: str) -> None:
    """File the text of `python -c` where source is looked for, as Python 3.13 does itself."""
    command = next((text for flag, text in pairwise(sys.orig_argv) if flag == "-c"), "")
    if file == "<string>" and command and file not in linecache.cache:
        linecache.cache[file] = (len(command), None, command.splitlines(keepends=True), file)


@lru_cache(maxsize=128)
def _functions_in(text: str) -> dict[Address, tuple[list[Definition], list[CodeType]]]:
    try:
        tree = ast.parse(text)
        flags = ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
        module = compile(text, "<check>", "exec", flags=flags, dont_inherit=True)
    except (SyntaxError, ValueError):
        return {}
    found: dict[Address, tuple[list[Definition], list[CodeType]]] = {}
    for node in ast.walk(tree):
        if isinstance(node, Definition):
            line = min(each.lineno for each in [node, *getattr(node, "decorator_list", ())])
            found.setdefault((getattr(node, "name", "<lambda>"), line), ([], []))[0].append(node)
    for code in nested_code(module):
        if (code.co_name, code.co_firstlineno) in found:
            found[code.co_name, code.co_firstlineno][1].append(code)
    return found


def _essentials(code: CodeType) -> list[Any]:
    """The instructions, less the ways of calling that vary when a notebook compiles piecemeal."""
    essentials: list[Any] = [code.co_varnames]
    for instruction in dis.get_instructions(code):
        name, operand = instruction.opname, instruction.argval
        if isinstance(operand, CodeType):
            essentials.append(_essentials(operand))
        elif instruction.opcode in dis.hasjrel:
            essentials.append(name)
        elif name not in ("PUSH_NULL", "EXTENDED_ARG", "NOP"):
            essentials.append((name.replace("METHOD", "ATTR"), type(operand), operand))
    return essentials


def _said(node: Any) -> str:
    """Empty fields are left out, since each version of Python adds some."""
    if isinstance(node, list):
        return f"[{','.join(_said(each) for each in node if not _is_idle(each))}]"
    if not isinstance(node, ast.AST):
        return ascii(node)
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        return "f" + _said([each for each in node.values if getattr(each, "value", None) != ""])
    if isinstance(node, ast.AnnAssign) and node.value is not None:
        return _said(ast.Assign([node.target], node.value))
    fields = (
        f"{name}={_said(value)}"
        for name, value in ast.iter_fields(node)
        if name not in _NO_MEANING and value is not None and value != []
    )
    return f"{type(node).__name__}({','.join(fields)})"


def _is_idle(node: Any) -> bool:
    return isinstance(node, ast.Pass) or (
        isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    )


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """A code object and all those defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


# From Python 3.15 on, None and a few other constants are not among a function's own.
_COMMON = getattr(dis, "_common_constants", ())
# How many bits of an operand come below the number of its name.
_FLAG_BITS = {"LOAD_GLOBAL": 1, "LOAD_NAME": 0, "IMPORT_NAME": 2 * (sys.version_info >= (3, 15))}


@lru_cache(maxsize=4096)
def instructions(code: CodeType) -> tuple[tuple[str, Any], ...]:
    """Operations with their constants and globals. `dis` does this too, ten times more slowly."""
    found, carried = [], 0
    for opcode, byte in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        operation, operand = dis.opname[opcode], carried | byte
        carried = operand << 8 if operation == "EXTENDED_ARG" else 0
        if opcode in dis.hasconst:
            found.append((operation, code.co_consts[operand]))
        elif operation == "LOAD_COMMON_CONSTANT" and not callable(common := _COMMON[operand]):
            found.append(("LOAD_CONST", common))
        elif operation in _FLAG_BITS:
            found.append((operation, code.co_names[operand >> _FLAG_BITS[operation]]))
        elif operation not in ("CACHE", "NOP", "EXTENDED_ARG"):
            found.append((operation, operand))
    return tuple(found)
