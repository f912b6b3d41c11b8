"""Refit Table 5.2 and choose the cap on mortality: `python -m trials.calibration.robben`.

Robinson 2013 mentions no cap, but without one its equations give far fewer penguins than the last
row of its Table 5.1. The cap is the round number that comes nearest to that row.
"""

import numpy as np
import pandas as pd

from operating_models.data import FOLDER
from operating_models.robben.fit.refits import refit
from operating_models.robben.variations import changes
from trials.published.robben import CALIBRATED_ROW, TABLE_5_1, ten_year_ratios

CAPS = (0.6, 0.8, 1.0, 1.2, 1.5, 2.0, 5.0)


def fitted_row(variation: str) -> dict[str, float]:
    problem, mode = refit(changes()[variation])
    found = {path.partition(".")[2]: v[..., 0] for path, v in problem.columns(mode.values).items()}
    ages = {f"age_{age}": females for age, females in enumerate(found.pop("numbers_at_start"), 1)}
    del found["count_sd"]
    return {name: float(value) for name, value in ({"success_slope": 0} | found | ages).items()}


def write_variations() -> None:
    rows = pd.DataFrame({variation: fitted_row(variation) for variation in changes()}).T
    heading = (
        "# source: written by python -m trials.calibration.robben\n"
        "# units: those of each parameter; age_1 and on are females on 1 January 2013\n"
    )
    text = rows.to_csv(index_label="variation", float_format="%.4g", lineterminator="\n")
    (FOLDER / "robben_variation_fits.csv").write_text(heading + text, encoding="utf-8")


def main() -> None:
    write_variations()
    misfits = {}
    for cap in CAPS:
        ours = ten_year_ratios(
            {"robben.sigma_tilde": CALIBRATED_ROW, "robben.maximum_mortality": cap}
        )
        misfits[cap] = np.sqrt(np.mean(np.log(np.divide(ours, TABLE_5_1[CALIBRATED_ROW])) ** 2))
        print(
            f"cap {cap}: ratios {np.round(ours, 2)}, root mean square log error {misfits[cap]:.3f}"
        )
    print(f"robben.maximum_mortality = {min(CAPS, key=misfits.__getitem__)}")


if __name__ == "__main__":
    main()
