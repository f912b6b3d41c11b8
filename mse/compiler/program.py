"""One step of one component as typed code, and all that the engine must know to run it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from mse.compiler import cache, sharing
from mse.compiler.attributes import Attributes
from mse.compiler.flow import Again, Left, Lessons
from mse.compiler.frame import SEASON, Frame, Slot, Surroundings, Variable
from mse.compiler.source import Uncompilable
from mse.compiler.statements import Statements
from mse.compiler.tree import Code, TooLarge
from mse.compiler.values import ADVICE, DATA, Part
from mse.components.component import Component
from mse.components.procedure import Procedure
from mse.errors import MseError

# Unrolling makes more things known, and keeping loops makes less code: see `Lessons`.
_OTHER_WAYS_TO_UNROLL = ((200, 200), (4, 4))


@dataclass(frozen=True)
class Program:
    """`code`, and what its kernel expects to find in `slots` and `values`.

    It serves only a component whose parameters have the `pinned` values. `series` says of each
    series read whether the kernel looks further back than its last value. `ahead` does the part
    that candidates share, with the same slots and values.
    """

    label: str
    code: Code
    slots: tuple[Slot, ...]
    values: tuple[str, ...]
    pinned: dict[str, Any]
    written: tuple[Variable, ...]
    series: dict[str, bool]
    ahead: "Program | None" = None

    @cached_property
    def key(self) -> str:
        """The same for any two steps that have the same machine code."""
        return cache.content_key(repr(self.code), self.ahead.key if self.ahead else "")


class Translation(Statements):
    """One attempt at a step. One that `opens_year` answers for all the required advice."""

    def __init__(
        self,
        component: Component,
        step: str,
        surroundings: Surroundings,
        opens_year: bool,
        lessons: Lessons,
    ) -> None:
        super().__init__(lessons)
        self.trail = []
        self.frame = Frame(self, component, surroundings, step)
        self.attributes = Attributes(self.frame, opens_year)

    def program(self) -> Program:
        try:
            return self._program()
        except Left:
            raise self.errors[0] from None
        except Uncompilable as error:
            error.place = error.place or self.place()
            raise
        except MseError as error:
            raise MseError(f"{self.place()}: {error}" if self.trail else str(error)) from None
        except (Again, TooLarge, MemoryError):
            raise
        except Exception as error:  # such as from the user's own objects, which Python will meet
            raise Uncompilable(f"{type(error).__name__}: {error}", self.place()) from error

    def _program(self) -> Program:
        frame, component = self.frame, self.frame.parts[""]
        given = (DATA, ADVICE) if isinstance(component, Procedure) else ()
        self.call(self.attribute(Part(""), frame.step), *given)
        required = [Variable("advice", name) for name in sorted(frame.surroundings.required)]
        written = frame.written([SEASON, *required] if self.attributes.opens_year else [])
        whole = Program(
            label=f"{type(component).__name__}.{frame.step}",
            code=self.tree.code(),
            slots=tuple(frame.slots),
            values=tuple(frame.values),
            pinned=frame.pinned,
            written=tuple(written),
            series=frame.series,
        )
        is_yearly = not given and frame.step not in ("draw", "start")
        if not (parts := is_yearly and sharing.split(whole.code, whole.slots)):
            return whole
        whole = replace(whole, slots=(*whole.slots, *sharing.SHARED))
        return replace(whole, code=parts[0], ahead=replace(whole, code=parts[1]))


def translate(
    component: Component, step: str, surroundings: Surroundings, *, opens_year: bool = False
) -> Program:
    """The program of one step, or else `Uncompilable`."""
    lessons, ways, obstacles = Lessons(), list(_OTHER_WAYS_TO_UNROLL), []
    while True:
        try:
            return Translation(component, step, surroundings, opens_year, lessons).program()
        except Again:
            continue
        except Uncompilable as obstacle:
            obstacles.append(obstacle)
        except TooLarge:
            obstacles.append(Uncompilable("it is too long to compile, with its loops written out"))
            del ways[:-1]
        if not (ways and lessons.had_a_choice):
            raise obstacles[0]
        lessons = Lessons(lessons.pinned, unrolled=ways.pop(0))
