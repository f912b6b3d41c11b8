"""Make the two components' shipped draws: `python -m operating_models.areas.conditioning`.

It then fits the shipped data to 2015, and sets the result beside the published assessments.
"""

import numpy as np
import pandas as pd

from mse.fitting import DRAWS, Array, Fit, fit
from mse.results import Format, print_table
from operating_models.areas.fit.likelihood import AreaProblem
from operating_models.areas.fleet import AreaFleet
from operating_models.areas.sardine import WestSardine
from operating_models.areas.shipped import FILE
from operating_models.data import FOLDER, table
from operating_models.fish.fit.observations import shipped

SHIPPED_DRAWS = 200


def fitted_to(last_year: int) -> Fit:
    years = range(1984, last_year + 1)
    result = fit(AreaProblem(WestSardine(), {}, AreaFleet(), shipped("sardine"), years))
    print(result.summary().to_string(), result.verdict, sep="\n")
    if not result.converged:
        raise SystemExit(1)
    return result


def write_draws(result: Fit) -> None:
    columns: dict[str, Array] = {}
    for path, values in result.problem.columns(result.draws(SHIPPED_DRAWS)).items():
        names = [path] if values.ndim == 1 else [f"{path}[{age}]" for age in range(len(values))]
        columns |= dict(zip(names, np.atleast_2d(values), strict=True))
    header = (
        "# source: python -m operating_models.areas.conditioning\n"
        "# units: those of the parameters, in tonnes and fish; numbers are for November 2012\n"
    )
    text = pd.DataFrame(columns).to_csv(index=False, float_format="%.4g", lineterminator="\n")
    (FOLDER / f"{FILE}.csv").write_text(header + text, encoding="utf-8")


def beside_published(result: Fit) -> pd.DataFrame:
    """Each published biomass that lies within the fit's years, in thousand tonnes."""
    problem = result.problem
    assert isinstance(problem, AreaProblem)
    past, rows = problem.realise(result.draws(DRAWS)).past, []
    for area, first, last, published in zip(*table("west_south_biomass").values(), strict=True):
        if last <= problem.years[-1]:
            span = slice(int(first) - problem.years[0], int(last) - problem.years[0] + 1)
            ours = getattr(past, area).biomass[span].mean(axis=0) / 1e3
            rows.append(
                (area, int(first), int(last), published, *np.quantile(ours, [0.05, 0.5, 0.95]))
            )
    return pd.DataFrame(rows, columns=["area", "from", "to", "published", "p05", "median", "p95"])


if __name__ == "__main__":
    write_draws(fitted_to(2012))
    print_table(beside_published(fitted_to(2015)).round(), Format.text, title="1+ biomass, kt")
