"""The omp13 projection beside the real nest counts at Robben Island since 2012.

    python examples/robben_since_2012.py FILE

FILE has the columns Year and Robben Island, in breeding pairs, as in the colony counts of
Sherley et al. 2024 (github.com/rbsherley/AP_IUCN_CR). Pairs are not adults, so both are shown
as ratios to 2012. The projection does not know the real sardine of those years.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

from mse import MseError, Stepper
from mse.inputs import YEAR, Column, read_table
from procedures.omp13 import InterimOMP13
from trials import omp13


def compare(path: str, replicates: int = 4000) -> pd.DataFrame:
    """`share_below` is the share of replicates that did worse than the real colony."""
    table = read_table(path, [YEAR, Column("robben_island", steady=False)], others="ignore")
    pairs = table.set_index("year")["robben_island"].dropna()
    if 2012 not in pairs or pairs.index.max() == 2012:
        raise MseError(f"{path} needs counts at Robben Island for 2012 and for later years")
    real = pairs.loc[2013:] / pairs[2012]
    trial, rows = replace(omp13.trial(), last_year=int(real.index.max())), []
    for scenario in trial.scenarios:
        stepper = Stepper(trial, InterimOMP13(), scenario, replicates=replicates)
        for _ in trial.simulated_years:
            stepper.advance()
        paths = stepper.paths()
        ratios = paths["robben_adults"] / paths.before("robben_adults")
        for year, ratio in real.items():
            ours = ratios[year - trial.first_year]
            spread = np.quantile(ours, [0.05, 0.5, 0.95])
            rows.append((scenario.name, year, ratio, *spread, np.mean(ours < ratio)))
    columns = ["scenario", "year", "real", "p05", "median", "p95", "share_below"]
    return pd.DataFrame(rows, columns=columns)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        print(compare(sys.argv[1]).round(2).to_string(index=False))
    except MseError as error:
        sys.exit(str(error))
