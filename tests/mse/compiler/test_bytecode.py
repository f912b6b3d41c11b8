"""Our quick reader of bytecode against Python's own, since each version changes the encoding."""

import argparse
import dis
import inspect

import pytest

from mse.components.syntax import instructions, nested_code


@pytest.mark.parametrize("operation", ["LOAD_GLOBAL", "LOAD_NAME", "IMPORT_NAME"])
def test_names_are_those_that_dis_finds(operation):
    codes = list(nested_code(compile(inspect.getsource(argparse), "argparse", "exec")))
    ours = [name for code in codes for kind, name in instructions(code) if kind == operation]
    every = (each for code in codes for each in dis.get_instructions(code))
    assert ours
    assert ours == [each.argval for each in every if each.opname == operation]
