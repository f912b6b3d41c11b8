"""Runs every benchmark, each in a process of its own. Leave the machine idle meanwhile."""

import subprocess
import sys

for name in (
    "engine",
    "startup",
    "scale",
    "wide",
    "general_stock",
    "feeding",
    "tuning",
    "closure_power",
    "production_fit",
):
    print(f"\n== python -m benchmarks.{name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
