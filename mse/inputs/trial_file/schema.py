"""The keys of a trial file, format 1. Later formats may add keys but not change these."""

import math
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from mse.inputs.calls import flatten, show_value

FORMAT = 1

Item = TypeVar("Item")


def _shorthand(key: str) -> BeforeValidator:
    """Text stands for a table with that one key."""
    return BeforeValidator(lambda value: {key: value} if isinstance(value, str) else value)


def _flat(value: Any) -> Any:
    return flatten(value) if isinstance(value, dict) else value


def _flat_to(keys: set[str]) -> BeforeValidator:
    """Join dotted keys, down to a table that has any of `keys`."""

    def flat(value: Any, prefix: str = "") -> Any:
        if not isinstance(value, dict):
            return value
        found: dict[str, Any] = {}
        for key, inner in value.items():
            is_path = isinstance(inner, dict) and inner and not keys & inner.keys()
            found |= flat(inner, f"{prefix}{key}.") if is_path else {prefix + key: inner}
        return found

    return BeforeValidator(flat)


Several = Annotated[
    list[Item], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]
Text = Annotated[str, Field(min_length=1, max_length=1000)]
Values = Annotated[dict[str, Any], BeforeValidator(_flat)]
Weight = Annotated[float, Field(ge=0)]
Role = Literal["reference", "robustness"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Mapped(Section):
    """Where a quantity is in a table: its value is scale * transform(column), in `unit`."""

    column: Several[Text] = []
    unit: Text | None = None
    transform: Literal["exp", "logistic"] | None = None
    scale: float = 1.0


def _as_mapped(value: Any) -> Any:
    return value if isinstance(value, dict | Mapped) else {"column": value}


class Between(Section):
    first: float = Field(-math.inf, alias="from")
    last: float = Field(math.inf, alias="to")


def _as_choice(value: Any) -> Any:
    if isinstance(value, dict):
        return Between.model_validate(value)
    values = value if isinstance(value, list) else [value]
    if not values or not all(isinstance(each, str | int | float) for each in values):
        raise ValueError("give a value, a list of values, or { from = ..., to = ... }")
    return values


MappedColumn = Annotated[Mapped, BeforeValidator(_as_mapped)]


class TableSection(Section):
    """A table and how to read it, in a trial file or wherever a command takes one."""

    file: Text
    columns: dict[str, MappedColumn] = {}
    rows: dict[str, Annotated[Any, BeforeValidator(_as_choice)]] = {}
    missing: Several[Any] = []
    season: Literal["start", "end"] | None = None
    combine: Literal["mean", "sum"] | None = None


class DrawsSection(TableSection):
    columns: Annotated[dict[str, MappedColumn], _flat_to({"column"})] = {}
    names: list[Text] = []
    skip: Annotated[int, Field(ge=0)] = 0


class HistorySection(TableSection):
    real_until_managed: bool = False
    estimate_catchability: Several[Text] = []


DrawsSections = Several[Annotated[DrawsSection, _shorthand("file")]]
Table = Annotated[TableSection, _shorthand("file")]


class ModelSection(Section):
    model: Text | None = None
    name: Text | None = None
    set: Values = {}
    table: Several[Table] = []
    wiring: dict[str, Text] = {}
    before: Text | None = None


class Range(Section):
    first: float = Field(alias="from")
    last: float = Field(alias="to")
    by: Annotated[float, Field(gt=0)]


class CandidateSection(Section):
    procedure: Text
    label: Text | None = None
    set: Values = {}
    grid: Annotated[dict[str, Any], _flat_to({"from", "to", "by"})] = {}


class Level(Section):
    set: Values = {}
    draws: DrawsSections = []
    distributions: Values = {}
    weight: Weight | None = None
    role: Role | None = None
    description: str = ""


class ScenarioSection(Level):
    name: Text
    extends: Text | None = None


class StatisticSection(Section):
    name: Text
    values: Text | None = None
    series: Text | None = None
    years: Literal["all", "final", "lowest", "highest", "mean", "total"] | None = None
    period: Annotated[list[int], Field(min_length=2, max_length=2)] | None = None
    below: float | None = None
    above: float | None = None
    summary: Any = None
    label: str | None = None
    unit: str | None = None
    better: Literal["higher", "lower"] | None = None
    limit: float | None = None
    headline: bool | None = None
    description: str | None = None


class CalendarSection(Section):
    first_month: str | None = None
    decisions: dict[Literal["initial", "revised", "final"], str] = {}
    data_lag: Any = None
    interval: int | None = None


def _factors(value: Any, prefix: str = "") -> Any:
    """`"path" = [1, 2]` stands for the factor whose levels set that parameter to each value."""
    if not isinstance(value, dict):
        return value
    factors: dict[str, Any] = {}
    for key, inner in value.items():
        path = prefix + key
        if isinstance(inner, dict) and any(isinstance(each, list) for each in inner.values()):
            factors |= _factors(inner, f"{path}.")
        else:
            factors[path] = _levels(path, inner) if isinstance(inner, list) else inner
    return factors


def _levels(path: str, values: list[Any]) -> dict[str, Any]:
    levels = {show_value(value): {"set": {path: value}} for value in values}
    if len(levels) < len(values):
        raise ValueError(f"{path} has a value twice")
    return levels


class TrialFile(Section):
    format: int = FORMAT
    extends: Text | None = None
    name: Text | None = None
    description: str | None = None
    cautions: Several[Text] = []
    start_year: int | None = None
    first_year: int | None = None
    last_year: int | None = None
    replicates: int | None = None
    seed: int | None = None
    trajectories: int | None = None
    step_seconds: float | None = None
    calendar: CalendarSection | None = None
    models: Several[Annotated[ModelSection, _shorthand("model")]] = []
    set: Values = {}
    draws: DrawsSections = []
    distributions: Values = {}
    history: Several[Annotated[HistorySection, _shorthand("file")]] = []
    candidates: Several[Annotated[CandidateSection, _shorthand("procedure")]] | None = None
    scenarios: Several[Annotated[ScenarioSection, _shorthand("name")]] | None = None
    factors: Annotated[
        dict[str, Annotated[dict[str, Level], Field(min_length=1)]], BeforeValidator(_factors)
    ] = {}
    statistics: Several[Annotated[StatisticSection, _shorthand("name")]] = []
    target: dict[str, float | Text] | None = None
    tolerance: float | dict[str, float] | None = None
    cluster: dict[str, Any] | None = None
