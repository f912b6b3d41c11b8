"""Candidates that do to their process what no engine can undo, each in replicate 0 in 2003."""

import ctypes
import os
import subprocess
import sys
import threading
from collections import deque
from dataclasses import replace
from itertools import count

import numpy as np
from study import Pond, trial

from mse import Procedure, step


class Unruly(Procedure):
    act: str = "print"

    def initial(self, data, advice):
        advice.pond_tac = 0.1 * data.pond_survey[-1]
        if data.year == 2003:
            ACTS[self.act]()


SLEEPER = "import os, time; open('sleeper', 'w').write(str(os.getpid())); time.sleep(100)"
ACTS = {
    "print": lambda: print("a word from the step"),
    "exit": lambda: os._exit(3),
    "crash": lambda: ctypes.string_at(0),
    "hoard": lambda: [b"x" * 10**7 for _ in count()],
    "block": lambda: threading.Event().wait(),
    "call": lambda: subprocess.run([sys.executable, "-c", SLEEPER]),
    "seize": lambda: deque(count(), maxlen=0),  # which never lets go of Python's lock
}


class Endless(Procedure):
    def initial(self, data, advice):
        tac = 1.0
        while data.year == 2003 and tac > 0:
            tac = 0.5 * tac + 1.0
        advice.pond_tac = tac


class Growing(Procedure):
    """It compiles, but its list outgrows the kernel, which hands the replicate back to Python."""

    def initial(self, data, advice):
        tacs = [1.0]
        while data.year == 2003 and tacs[-1] > 0:
            tacs.append(tacs[-1])
        advice.pond_tac = tacs[-1]


class Vast(Procedure):
    def initial(self, data, advice):
        tacs = np.ones(1 + 300_000_000 * (data.year == 2003))
        advice.pond_tac = tacs[0]


class UnrulyPond(Pond):
    act: str = "print"

    @step("july")
    def misbehave(self):
        if self.year == 2003:
            ACTS[self.act]()


def plain_pond():
    return replace(trial(), models=(UnrulyPond(name="pond"),))
