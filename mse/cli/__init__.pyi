from .options import (
    FormatOption,
    SchedulerOption,
    SeedOption,
    SetOption,
    TrialArgument,
    WorkersOption,
)

__all__ = [
    "FormatOption",
    "SchedulerOption",
    "SeedOption",
    "SetOption",
    "TrialArgument",
    "WorkersOption",
]
