"""A Sphinx extension for the parts of the site that are made from something else: the contents
from the README, and the two reference pages from the code."""

import inspect
import re
import shutil
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import typer
from pygments.lexers import TextLexer
from sphinx.application import Sphinx

import mse
from mse.cli.main import application
from mse.inputs.catalogue import describe

# The classes whose methods users call: all of them, or those named. The rest serve the harness.
MEMBERS = dict.fromkeys(["Advice", "Data", "Problem", "Results", "Simulator", "Stepper"], "")
MEMBERS |= {
    "Forecast": "biomass, spawners, catch, after, f_for_catch, f_leaving",
    "Model": "draw, start, history, validate, caution",
    "Paths": "twin, before, parameter, period",
    "Procedure": "initial, revised, final, validate",
}


def contents(readme: str) -> Iterator[str]:
    """A part of the side bar for each row of the README's table of pages."""
    for caption, links in re.findall(r"^\| (.*?) \| (\[.*) \|$", readme, re.MULTILINE):
        pages = [f"{title} <{page}>" for title, page in re.findall(r"\[(.*?)\]\((.*?)\)", links)]
        yield "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"])


def plain(text: str) -> str:
    """Help text as Markdown in which only `code` is markup."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = [re.sub(r"([\\*_<>\[\]|])", r"\\\1", part) for part in parts[::2]]
    return "`".join(parts)


def commands(group: Any, parent: typer.Context, level: str = "##") -> Iterator[str]:
    for name, command in sorted(group.commands.items()):
        context = typer.Context(command, parent, name)
        yield f"{level} {context.command_path}"
        yield from map(plain, command.help.split("\n\n"))
        if hasattr(command, "commands"):
            yield from commands(command, context, level + "#")
            continue
        usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
        yield f"```text\n{usage}\n```"
        for form, meaning in filter(None, (p.get_help_record(context) for p in command.params)):
            yield f"`{form}`\n: {plain(meaning)}"


def public_modules() -> list[str]:
    stubs = sorted(Path(mse.__file__).parent.glob("*/__init__.pyi"))
    packages = [f"mse.{stub.parent.name}" for stub in stubs]
    return ["mse", "procedures", *packages, "mse.notices", "mse.streams"]


def interface() -> Iterator[str]:
    for name in public_modules():
        module = import_module(name)
        yield f"## {name}"
        yield plain(module.__doc__.split("\n\n")[0])
        entries = [entry(module, each) for each in sorted(module.__all__, key=str.lower)]
        yield "\n".join(["```{eval-rst}", f".. currentmodule:: {name}", "", *entries, "```"])


def parameters(kind: type) -> str:
    """A rule's parameters as a signature, where its own says only `**values`."""
    if not issubclass(kind, mse.Procedure):
        return ""
    listed = describe(f"{kind.__module__}:{kind.__name__}")[0].parameters["parameter"]
    names = dict.fromkeys(path.split(".")[0] for path in listed)
    return f"(*, {', '.join(names)})" if names else "()"


def entry(module: Any, name: str) -> str:
    value = getattr(module, name)
    if inspect.isclass(value) and not hasattr(value, "__origin__"):
        members = f"   :members: {MEMBERS[name]}\n" if name in MEMBERS else ""
        return f".. autoclass:: {name}{parameters(value)}\n{members}"
    if callable(value) and not hasattr(value, "__origin__"):
        return f".. autofunction:: {name}\n"
    shown = f"   :value: {value!r}\n" if isinstance(value, str | int | tuple | list) else ""
    return f".. data:: {name}\n{shown}"


def add_generated_part(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "README":
        parts = contents(source[0])
    elif page == "docs/commands":
        group = typer.main.get_command(application())
        parts = commands(group, typer.Context(group, info_name="mse"))
    elif page == "docs/reference":
        parts = interface()
    else:
        return
    source[0] = "\n\n".join([source[0], *parts])


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_generated_part)
    app.connect("build-finished", add_index)
