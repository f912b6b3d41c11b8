"""The released path of `python -m operating_models.fish.fit.comparison`."""

import runpy

if __name__ == "__main__":
    runpy.run_module("operating_models.fish.fit.comparison", run_name="__main__")
