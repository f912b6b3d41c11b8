"""The choices of a game, and the file in which they are kept."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from mse import MseError

MOST_RUNS = 4

Effort = Annotated[float, Field(ge=0, le=1)]
Shape = TypeVar("Shape", bound=BaseModel)


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class Choice(_Strict):
    """The three levers in one year. As the thesis's workshop asked, more means more effort."""

    year: int
    closure: bool
    oiling_cut: Effort
    predator_control: Effort

    def advice(self) -> dict[str, float]:
        return {
            "robben_closed": float(self.closure),
            "robben_oiling_cut": self.oiling_cut,
            "robben_predator_control": self.predator_control,
        }


class Run(_Strict):
    """One line of play. A saved one has the median adults that followed each year's choice."""

    name: Annotated[str, Field(max_length=60)]
    choices: tuple[Choice, ...]
    median_adults: tuple[float, ...] = ()


class Runs(_Strict):
    runs: Annotated[tuple[Run, ...], Field(min_length=1, max_length=MOST_RUNS)]


class Setup(_Strict):
    """What the game was started with. It is only ever compared and shown, never run."""

    trial: str
    scenario: str
    procedure: str
    replicates: int
    seed: int
    settings: tuple[str, ...]


class Record(Runs):
    format: Literal[1]
    setup: Setup


def parse(shape: type[Shape], text: bytes) -> Shape:
    """The JSON as `shape`, or an error that names its first fault."""
    try:
        return shape.model_validate_json(text.removeprefix(b"\xef\xbb\xbf"))
    except ValidationError as error:
        faults: list[Any] = error.errors()
    if any(fault["loc"] == ("format",) and fault["type"] == "literal_error" for fault in faults):
        raise MseError("This record is in a format that this release does not know; update mse.")
    place = ", ".join(
        f"number {part + 1}" if isinstance(part, int) else part for part in faults[0]["loc"]
    )
    problem = f"{place}: {faults[0]['msg']}" if place else faults[0]["msg"]
    raise MseError(f"This is not a record of play ({problem}). Choose a file made by Save record.")
