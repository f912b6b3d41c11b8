"""The fits beside the assessments behind OMP-08.

    python -m operating_models.fish.fit.comparison FILE

FILE is from the RAM Legacy database, with the columns stockid (SARDSA, ANCHOSA), year, ssb_t,
biomass_1plus_t and nov_recruits_billion. Each stock is fitted to the shipped data of its years.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from mse import MseError
from mse.fitting import DRAWS, fit
from mse.inputs import YEAR, Column, read_table
from mse.results import Format, print_table
from operating_models.fish.fit.likelihood import StockProblem
from operating_models.fish.fit.observations import SPECIES, shipped
from operating_models.fish.fit.priors import Assumptions
from operating_models.fish.fit.results import yearly
from operating_models.fish.fleet import Fleet

STOCKS = {"sardine": "SARDSA", "anchovy": "ANCHOSA"}
SERIES = {
    "biomass": ("biomass_1plus_t", 1.0),
    "spawning_biomass": ("ssb_t", 1.0),
    "recruitment": ("nov_recruits_billion", 1e9),
}


def beside(path: Path, species: str) -> pd.DataFrame:
    """By year, the fit's series and the file's, whose names end in `_assessed`."""
    columns = [Column(header) for header, _ in SERIES.values()]
    table = read_table(
        path, [Column("stockid", kind="text"), YEAR, *columns], key=["stockid", "year"]
    )
    assessed = table[table["stockid"] == STOCKS[species]].set_index("year")
    if assessed.empty:
        raise MseError(f"{path} has no rows whose stockid is {STOCKS[species]}")
    years = range(assessed.index.min(), assessed.index.max() + 1)
    problem = StockProblem(Assumptions(SPECIES[species](), {}), Fleet(), shipped(species), years)
    result = fit(problem)
    if not result.converged:
        raise MseError(f"{problem.title}: {result.verdict}")
    theirs = {f"{name}_assessed": size * assessed[key] for name, (key, size) in SERIES.items()}
    return yearly(problem, result.draws(DRAWS)).assign(**theirs)


def agreement(both: pd.DataFrame) -> pd.DataFrame:
    """For each series, the ratio of the posterior median to the assessment, and its scatter."""
    rows = []
    for name in SERIES:
        years = both.dropna(subset=[name, f"{name}_assessed"])
        ours, theirs = years[name], years[f"{name}_assessed"]
        logs = np.log(ours / theirs)
        rows.append(
            {
                "series": name,
                "mean_ratio": np.exp(logs.mean()),
                "log_sd": logs.std(),
                "correlation": np.log(ours).corr(np.log(theirs)),
                "in_90%": theirs.between(years[f"{name}_p05"], years[f"{name}_p95"]).sum(),
                "years": len(years),
                "last_ratio": np.exp(logs.iloc[-1]),
            }
        )
    return pd.DataFrame(rows)


def main(path: Path) -> None:
    for species in STOCKS:
        both = beside(path, species)
        shown = both[["biomass", "biomass_p05", "biomass_p95", "biomass_assessed"]] / 1e3
        shown = shown.join(both[["recruitment", "recruitment_assessed"]] / 1e9).reset_index()
        print_table(shown, Format.text, title=f"{species}: thousand tonnes, and billions")
        print_table(agreement(both), Format.text, title=f"{species}: this fit over the assessment")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        main(Path(sys.argv[1]))
    except MseError as error:
        sys.exit(str(error))
