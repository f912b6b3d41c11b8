"""Errors that are the user's to mend, and so are shown without a traceback."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class MseError(ValueError):
    """Something is wrong with the input. The message says what, where and what to do."""

    def _render_traceback_(self) -> list[str]:
        """What IPython and Jupyter show in place of a traceback."""
        kind = "CandidateFailure" if isinstance(self, CandidateFailure) else "MseError"
        return [f"{kind}: {self}"]


class CandidateFailure(MseError):
    """One candidate cannot go on. The others are unaffected."""


class Overdue(CandidateFailure):
    """A step had to be stopped. To repeat it would cost as much again."""


def too_slow(seconds: float) -> str:
    """The end of a message about a step that is overdue."""
    return (
        f"did not return within {seconds:g} seconds; if it really needs longer, raise the trial's "
        "step_seconds, or else set MSE_STEP_SECONDS"
    )


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the known ones that end with it, the nearest
    one, or else all of them."""
    names = sorted(known)
    whole_word = re.compile(rf"(?<![^\W_]){re.escape(name)}$", re.IGNORECASE)
    ending = [each for each in names if name and whole_word.search(each)]
    if 0 < len(ending) <= 3 and not get_close_matches(name, names, n=1, cutoff=0.9):
        return f"did you mean {' or '.join(ending)}?"
    nearest = get_close_matches(name, names, n=1) or get_close_matches(name.lower(), names, n=1)
    if nearest:
        return f"did you mean {nearest[0]}?"
    return f"choose from {', '.join(names)}" if names else "there are none"
