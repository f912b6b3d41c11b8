"""Machine code for this processor: made or taken from the cache, loaded, and called."""

import ctypes
import platform
import sys
import threading
import time
from collections.abc import Callable
from functools import cache as once
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba.core.codegen import get_host_cpu_features
from numpy.typing import NDArray

from mse.compiler import cache, lowering
from mse.compiler.driver import driver
from mse.compiler.program import Program

# A block's width is a multiple of this, which is the most lanes that any kernel has.
LANES = 32

# Short addresses are a little faster, but overflow in Windows's loader. Wherever they are not known
# to work, code is made and loaded with numba's own settings.
_NEAR = (sys.platform, platform.machine()) == ("linux", "x86_64")

_LOCK = threading.RLock()
_LOADED: dict[str, int] = {}
_clock = ctypes.CFUNCTYPE(ctypes.c_double)(time.monotonic)


@once
def _processor() -> tuple[str, str]:
    """Its name and features. numba's settings for them, such as NUMBA_CPU_NAME, are obeyed."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    return (
        llvm.get_host_cpu_name() if name is None else name,
        get_host_cpu_features() if features is None else features,
    )


def vector_bits() -> int:
    features = _processor()[1].split(",")
    return 512 if "+avx512f" in features else 256 if "+avx2" in features else 128


def _target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    far = "static" if target.name.startswith("x86") else "default", "jitdefault"
    return target.create_target_machine(
        name, features, 2, *(("pic", "small") if _NEAR else far), jit=True
    )


@once
def _engine() -> Any:
    llvm.add_symbol(lowering.CLOCK, ctypes.cast(_clock, ctypes.c_void_p).value)
    # This memory manager keeps code beside its constants, which the small code model needs.
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target(), use_lmm=_NEAR or None)


def _parsed(module: Any, target: Any) -> Any:
    module.triple, module.data_layout = llvm.get_process_triple(), str(target.target_data)
    # The loader leaves room for the addresses of outside functions only if they are called so.
    for function in module.functions:
        if function.blocks or (_NEAR and not function.name.startswith("llvm.")):
            function.attributes.add("nounwind" if function.blocks else "nonlazybind")
    if _NEAR:
        word = ir.IntType(32)
        module.add_named_metadata("llvm.module.flags", [word(7), "RtLibUseGOT", word(1)])
    parsed = llvm.parse_assembly(str(module))
    parsed.verify()
    return parsed


def _module(program: Program, name: str) -> Any:
    return lowering.Lowering(program.code, name, vector_bits()).module


def _address(key: str, label: str, module: Callable[[str], Any]) -> int:
    with _LOCK:
        if key not in _LOADED:
            name, entry = f"mse_{key}", f"{cache.content_key(key, *_processor())}.kernel"
            if (made := cache.read(entry)) is None:
                cache.announce(label)
                target = _target()
                made = target.emit_object(_parsed(module(name), target))
                cache.write(entry, made)
            _engine().add_object_file(llvm.ObjectFileRef.from_data(made))
            _engine().finalize_object()
            _LOADED[key] = _engine().get_function_address(name)
        return _LOADED[key]


def load(program: Program) -> int:
    """The address of the program's kernel."""
    return _LOADED.get(program.key) or _address(
        program.key, program.label, lambda name: _module(program, name)
    )


def assembly(program: Program) -> str:
    target = _target()
    return str(target.emit_assembly(_parsed(_module(program, "kernel"), target)))


@once
def _driver() -> Any:
    address, word = ctypes.c_void_p, ctypes.c_int64
    kind = ctypes.CFUNCTYPE(word, address, word, word, address, word, ctypes.c_double, address)
    return kind(_address("driver", "the loop", driver))


def drive(
    block: NDArray[np.float64], width: int, calls: NDArray[np.int64], seconds: float
) -> tuple[int, int]:
    """Make the calls in turn, until one does not finish. Give the last made, and its outcome."""
    stopped = ctypes.c_int64()
    where = (block.ctypes.data, block.shape[1], width, calls.ctypes.data, len(calls))
    outcome = _driver()(*where, seconds, ctypes.byref(stopped)) if len(calls) else lowering.FINISHED
    if outcome == lowering.NO_MEMORY:
        raise MemoryError
    return stopped.value, outcome
