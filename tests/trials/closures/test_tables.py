"""The typed tables against their own totals, and against what the thesis says of them."""

import numpy as np
import pandas as pd
import pytest

from operating_models.data import by_year, table
from trials.closures.records import published_records


@pytest.mark.parametrize(
    ("name", "prefix"),
    [("island_catches", ""), ("west_coast_surveys", "may_"), ("west_coast_surveys", "november_")],
)
def test_species_add_up_to_the_printed_totals(name, prefix):
    sardine, anchovy, total = (table(name)[prefix + c] for c in ("sardine", "anchovy", "total"))
    np.testing.assert_allclose(sardine + anchovy, total, atol=1, rtol=0)


def test_a_wider_radius_never_holds_less_catch():
    catches = pd.DataFrame(table("island_catches")).set_index(["radius", "island", "year"])
    assert (catches.loc[30] >= catches.loc[20]).all(axis=None)


def test_western_sardine_is_the_same_in_tables_2_7_and_2_15():
    assert by_year("west_coast_surveys", "november_sardine") == pytest.approx(
        by_year("sardine_november_survey", "west"), abs=1, rel=0
    )


def test_each_response_has_the_number_of_observations_that_the_thesis_counts():
    counts = {(each.response.name, each.pair): len(each.rows) for each in published_records()}
    foraging = {(name, pair): 11 for name in ("path", "duration") for pair in ("west", "east")}
    # The thesis has 27 nest proportions, two of them for 2012 and unpublished.
    others = {"fledging": 31, "nests": 25, "breeders": 31, "survival": 12}
    assert counts == foraging | {(name, "west"): count for name, count in others.items()}


def test_vital_rates_satisfy_the_growth_equation():
    eta, survival, output = (table("island_vital_rates")[c] for c in ("eta", "survival", "output"))
    np.testing.assert_allclose(eta**4, eta**3 * survival + output * survival**3, atol=5e-4)
