from .folder import DRAWS, FittedTrial, fit_to_folder, new_folder, what_next, write_fit, write_trial
from .plots import save_panels
from .posterior import MOST_ITERATIONS, Fit, Mode, find_mode, fit
from .problem import Array, Fitted, Problem, Relationship, Unknown, wall

__all__ = [
    "DRAWS",
    "MOST_ITERATIONS",
    "Array",
    "Fit",
    "Fitted",
    "FittedTrial",
    "Mode",
    "Problem",
    "Relationship",
    "Unknown",
    "find_mode",
    "fit",
    "fit_to_folder",
    "new_folder",
    "save_panels",
    "wall",
    "what_next",
    "write_fit",
    "write_trial",
]
