"""The same candidates against all four penguin models, in one table.

Run as `python examples/compare_penguin_models.py [REPLICATES]`. Every trial has the same fish and
the same random numbers for them, so only the penguins differ.
"""

import sys
from dataclasses import replace

import pandas as pd

import mse
from procedures import OMP08, OMP08Penguin20
from trials import four_colonies, omp08, pressures, two_colonies


class HalfWhenPenguinsAreFew(OMP08):
    """OMP-08, with half the sardine TAC after a low moult count at Robben Island."""

    few: float = 6000.0

    def initial(self, data, advice):
        super().initial(data, advice)
        if data.robben_moult_count[-1] < self.few:
            advice.sardine_tac *= 0.5


CANDIDATES = {
    "omp08": OMP08(),
    "omp08-penguin-20": OMP08Penguin20(),
    "half-when-few": HalfWhenPenguinsAreFew(),
}

# Each trial, and what it calls the Robben Island colony.
MODELS = {
    "Robben 2013": (omp08.trial(), "robben"),
    "two colonies": (two_colonies.trial(), "robben"),
    "four colonies": (four_colonies.trial(), "robben"),
    "pressures": (pressures.trial(), "colony"),
}


def compare(replicates: int) -> pd.DataFrame:
    rows = {}
    for model, (trial, colony) in MODELS.items():
        reference = replace(trial, scenarios=trial.scenarios[:1])
        summary = mse.run(reference, CANDIDATES, replicates=replicates).summary
        for procedure, results in summary.groupby("procedure", sort=False):
            value = results.set_index("statistic")["value"]
            rows[model, procedure] = {
                "sardine (kt)": value["sardine_catch_mean"] / 1000,
                "anchovy (kt)": value["anchovy_catch_mean"] / 1000,
                "over start": value[f"{colony}_ratio_10y_median"],
                "over no fishing": value[f"{colony}_ratio_10y_no_fishing_median"],
            }
    return pd.DataFrame.from_dict(rows, orient="index")


if __name__ == "__main__":
    table = compare(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
    print("Mean yearly catch, and median Robben Island penguins after ten years")
    print(table.round(2).to_string())
