"""One step of one component: compiled if it can be, and otherwise plain Python."""

import operator
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.compiler.frame import Surroundings
from mse.compiler.machine import load
from mse.compiler.program import Program, translate
from mse.compiler.source import Uncompilable
from mse.components.component import Component
from mse.components.declarations import Deviate, Memory, Output
from mse.components.fingerprint import BOOKKEEPING, fingerprint
from mse.components.model import Model
from mse.components.procedure import Procedure
from mse.engine import spelling

# For each kind of step: the values that some parameters must have, and its program or obstacle.
_TRANSLATIONS: dict[Hashable, list[tuple[dict[str, Any], Program | str]]] = {}
_MOST_TRANSLATIONS = 2000
# By their keys, the kernels that the witness has found to be wrong, and what it found.
DISTRUSTED: dict[str, str] = {}


def distrust(found: Mapping[str, str]) -> None:
    DISTRUSTED.update(found)


@dataclass(eq=False)
class Step:
    """`owner` names the component in messages and, for a model, in the layout."""

    owner: str
    component: Component
    structure: Hashable
    name: str
    surroundings: Surroundings
    opens_year: bool = False
    program: Program | None = field(init=False, default=None)
    obstacle: str = field(init=False, default="")
    values: NDArray[np.float64] = field(init=False)

    def __post_init__(self) -> None:
        found = self._translated()
        if isinstance(found, Program) and not (DISTRUSTED and found.key in DISTRUSTED):
            self.program = found
        else:
            self.obstacle = found if isinstance(found, str) else DISTRUSTED[found.key]
        self._gather_values()

    def _translated(self) -> Program | str:
        """Scenarios, grids and the rounds of a search differ only in numbers: translate once."""
        component = self.component
        if len(_TRANSLATIONS) >= _MOST_TRANSLATIONS:
            _TRANSLATIONS.clear()
        key = (self.structure, self.name, repr(self.surroundings), self.opens_year)
        for pinned, found in _TRANSLATIONS.setdefault(key, []):
            if all(operator.attrgetter(path)(component) == pinned[path] for path in pinned):
                return found
        spelling.check_flags(component, self.name)
        try:
            found = translate(component, self.name, self.surroundings, opens_year=self.opens_year)
            shaping = list(found.pinned)
        except Uncompilable as obstacle:
            found, parameters = str(obstacle), component.parameters()
            shaping = [p for p in parameters if np.asarray(parameters[p].value).dtype.kind != "f"]
            if isinstance(component, Procedure):
                spelling.check_names(component, self.name, self.surroundings)
        pinned = {path: operator.attrgetter(path)(component) for path in shaping}
        _TRANSLATIONS.setdefault(key, []).append((pinned, found))
        return found

    def _gather_values(self) -> None:
        paths = self.program.values if self.program else ()
        values = [operator.attrgetter(path)(self.component) for path in paths]
        self.values = np.hstack([np.empty(0), *values]).astype(float)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"structure": None}

    def kernel(self, ahead: bool = False) -> int | None:
        """The address of the machine code, or None for a step that runs as plain Python."""
        program = self.program.ahead if self.program and ahead else self.program
        return load(program) if program else None

    def writes(self, kind: str) -> list[str]:
        """The attributes of a model, of one kind, that this step may set."""
        if self.program:
            return [cells.name for cells in self.program.written if cells.kind == kind]
        assert isinstance(self.component, Model)
        if kind == "parameter":
            parameters = self.component.parameters()
            names = [name for name in parameters if not isinstance(parameters[name].value, str)]
        else:
            names = list(self.component.ports())
        assigned = spelling.attributes_set(self.component, self.name)
        return [name for name in names if name in assigned]

    def series_of(self, attribute: str) -> str:
        """The series behind a model's attribute. A procedure names series directly."""
        if isinstance(self.component, Model):
            return self.component.series_of(attribute)
        return attribute

    def reads(self) -> dict[str, bool]:
        """The series that the kernel reads, and whether further back than the latest value."""
        read: dict[str, bool] = {}
        for attribute, deep in self.program.series.items() if self.program else ():
            name = self.series_of(attribute)
            read[name] = deep or read.get(name, False)
        return read


def structure(component: Component, code_of: Callable[[type], str]) -> Hashable:
    """All that a translation depends on, which is everything but the values of numbers.

    The sizes that numbers give do count. `code_of` fingerprints a class, since a global that it
    reads may have changed in a notebook.
    """
    described: list[Any] = []
    for prefix, part in component.walk():
        parameters, parts = part.own_parameters(), part.parts()
        described.append((prefix, type(part), code_of(type(part))))
        declared = part.declarations().items()
        sized = {
            name: each for name, each in declared if isinstance(each, Memory | Deviate | Output)
        }
        described += [(name, part.size_of(each)) for name, each in sized.items()]
        for name, value in vars(part).items():
            if name in parameters and not isinstance(value, str):
                value = parameters[name].value
                described.append((name, np.shape(value), np.asarray(value).dtype))
            elif name not in (*parts, *BOOKKEEPING) and not isinstance(sized.get(name), Memory):
                described.append((name, fingerprint(value)))
    return tuple(described)


def plain_python_notices(steps: Iterable[Step]) -> list[str]:
    """Load or compile the steps, and give one notice for each component left in plain Python."""
    obstacles: dict[str, str] = {}
    for step in steps:
        if step.kernel() is None:
            obstacles.setdefault(step.owner, step.obstacle)
    return [
        f"{owner} runs as plain Python, which is far slower. {obstacle}"
        for owner, obstacle in obstacles.items()
    ]
