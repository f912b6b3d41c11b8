"""The draws that `conditioning` made from the thesis's surveys, for November 2012."""

import numpy as np
from numpy.typing import NDArray

from operating_models.data import table

SOURCE = "a fit to Robinson 2013, Tables 2.7 and 2.15, by operating_models.areas.conditioning"
FILE = "west_south_draws"


def shipped_draws() -> dict[str, NDArray[np.float64]]:
    """By parameter path: (draws,), or (draws, ages) for a list."""
    parts: dict[str, list[NDArray[np.float64]]] = {}
    for header, column in table(FILE).items():
        parts.setdefault(header.partition("[")[0], []).append(column)
    return {
        path: np.column_stack(each) if len(each) > 1 else each[0] for path, each in parts.items()
    }
