"""Choose the sharks that the thesis's runs shared: `python -m trials.calibration.pressures`.

The series is unpublished. Of many drawn at random, we keep the one whose 200 runs end nearest to
the published range at the base effect of sharks. The other four effects play no part.
"""

from dataclasses import replace

import numpy as np

from mse import TWIN
from mse.engine import Simulator
from mse.streams import uniform
from operating_models.data import FOLDER, table
from trials.pressures import alone, sensitivity

SEED, SERIES, RUNS = 2007, 200, 200


def main() -> None:
    trial = replace(sensitivity(), models=alone().models, seed=SEED).with_twin()
    years = len(trial.simulated_years)
    series = uniform(SEED, "shared sharks", np.arange(SERIES), 0, years).round(4)
    results = table("pressure_results")
    row = (results["test"] == "shark-effect") & (results["level"] == "base")
    published = np.r_[results["least"][row], results["most"][row]]
    simulator, misses = Simulator(trial, "shark-effect-base"), []
    for one in series.T:
        shared = {"colony.shark_chance": np.repeat(one[:, None], RUNS, axis=1)}
        adults = simulator.block(range(RUNS), deviates=shared).run(TWIN)["colony_adults"][-1]
        misses.append(np.hypot(*np.log([adults.min(), adults.max()] / published)))
    lines = [
        "# source: written by python -m trials.calibration.pressures",
        "# units: the quantile of shark abundance in each year",
        "quantile",
        *map(str, series[:, np.argmin(misses)]),
    ]
    (FOLDER / "pressure_sharks.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
