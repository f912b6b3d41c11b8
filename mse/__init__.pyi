from .advising.extremes import check
from .advising.real_data import advise
from .advising.replay import explain
from .components.declarations import (
    MONTHS,
    advised,
    memory,
    normal,
    observation,
    output,
    reads,
    step,
    uniform,
)
from .components.model import Model
from .components.parameters import assumed, calibrated, derived, published
from .components.procedure import Advice, Data, NoFishing, Procedure, Series
from .engine.paths import Paths
from .errors import CandidateFailure, MseError, suggest
from .results.stored import Results, load
from .running.stepper import Stepper
from .statistics.statistic import Statistic
from .trial import TWIN, Calendar, Candidate, Draws, Scenario, Trial
from .tuning.frontier import frontier
from .tuning.tune import tune
from .tuning.tuned_run import run

__version__: str

__all__ = [
    "MONTHS",
    "TWIN",
    "Advice",
    "Calendar",
    "Candidate",
    "CandidateFailure",
    "Data",
    "Draws",
    "Model",
    "MseError",
    "NoFishing",
    "Paths",
    "Procedure",
    "Results",
    "Scenario",
    "Series",
    "Statistic",
    "Stepper",
    "Trial",
    "advise",
    "advised",
    "assumed",
    "calibrated",
    "check",
    "derived",
    "explain",
    "frontier",
    "load",
    "memory",
    "normal",
    "observation",
    "output",
    "published",
    "reads",
    "run",
    "step",
    "suggest",
    "tune",
    "uniform",
]
