"""Runs every benchmark, each in a process of its own. Leave the machine idle meanwhile.

    python -m benchmarks [OTHER_MSE]

OTHER_MSE is the `mse` command of an installed release 0.1.0, for the benchmarks that stand beside
it. On a processor with AVX-512, those of the kernels are first run with AVX2 alone.
"""

import os
import subprocess
import sys

from mse.compiler.machine import vector_bits

AVX2 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
KERNELS = ("engine", "deep", "general_stock")
OTHERS = ("startup", "scale", "wide", "feeding", "tuning", "closure_power", "production_fit")
BESIDE_THE_RELEASE = ("deep", "general_stock", "startup", "wide")

narrowed = [(name, AVX2) for name in KERNELS if vector_bits() == 512]
for name, settings in [*narrowed, *((name, {}) for name in (*KERNELS, *OTHERS))]:
    print(
        f"\n== python -m benchmarks.{name}, {256 if settings else vector_bits()} bits", flush=True
    )
    others = sys.argv[1:] if name in BESIDE_THE_RELEASE else []
    command = [sys.executable, "-m", f"benchmarks.{name}", *others]
    subprocess.run(command, check=True, env=os.environ | settings)
