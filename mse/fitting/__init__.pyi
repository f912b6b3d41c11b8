from .folder import DRAWS, FittedTrial, new_folder, write_fit, write_trial
from .plots import save_panels
from .posterior import Fit, Mode, find_mode, fit
from .problem import Array, Fitted, Problem, Unknown, wall

__all__ = [
    "DRAWS",
    "Array",
    "Fit",
    "Fitted",
    "FittedTrial",
    "Mode",
    "Problem",
    "Unknown",
    "find_mode",
    "fit",
    "new_folder",
    "save_panels",
    "wall",
    "write_fit",
    "write_trial",
]
