"""Fits every variant of the colony models to the papers' counts, and stores where each one starts.

Run as `python -m trials.calibration.colonies`. Values that a variant holds are not touched.
"""

import csv
from collections.abc import Mapping

from operating_models.colonies.fit.conditioning import converged_mode, problem_for
from operating_models.colonies.variants import FOUR_COLONY_VARIANTS, TWO_COLONY_VARIANTS, Variant
from operating_models.data import FOLDER

HEADING = (
    "# source: written by python -m trials.calibration.colonies; a blank is not fitted\n"
    "# units: those of each parameter; age_1 and on are numbers_at_start, females on 1 April 2007\n"
)


def fitted_rows(variant: Variant) -> dict[str, dict[str, float]]:
    """The values at the best fit, by model and then by parameter."""
    problem = problem_for(variant)
    columns = problem.columns(converged_mode(problem).values)
    values = {path: column[..., 0] for path, column in columns.items()}
    values |= {path: parameter.value for path, parameter in problem.settings.items()}
    rows: dict[str, dict[str, float]] = {}
    for path, value in values.items():
        model, name = path.split(".")
        row = rows.setdefault(model, {})
        if name == "numbers_at_start":
            row |= {f"age_{age}": float(females) for age, females in enumerate(value, start=1)}
        else:
            row[name] = float(value)
    return rows


def write(name: str, variants: Mapping[str, Variant]) -> None:
    rows = [
        {"variant": label, "model": model}
        | {column: f"{round(value, 4):.5g}" for column, value in row.items()}
        for label, variant in variants.items()
        for model, row in fitted_rows(variant).items()
    ]
    columns = dict.fromkeys(column for row in rows for column in row)
    with (FOLDER / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
        file.write(HEADING)
        writer = csv.DictWriter(file, list(columns), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    write("two_colony_fits", TWO_COLONY_VARIANTS)
    write("four_colony_fits", FOUR_COLONY_VARIANTS)
