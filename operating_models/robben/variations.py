"""The variations of Robinson 2013, Table 5.2, and the colony that each one's best fit gives."""

from typing import Any

from mse import calibrated, published
from operating_models.data import table
from operating_models.robben.colony import RobbenColony

TABLE_5_2 = "Robinson 2013, Table 5.2"
FITTED = "fitted to the moult counts by trials.calibration.robben"
ON_ANCHOVY = "breeding-on-anchovy"


def changes() -> dict[str, dict[str, Any]]:
    """By variation, the setting that it gives the fit. The last is the footnote to eq. 4.18."""
    columns = (table("robben_variations")[name] for name in ("variation", "parameter", "value"))
    rows = zip(*(column.tolist() for column in columns), strict=True)
    listed = {variation: {parameter: value} for variation, parameter, value in rows}
    return listed | {ON_ANCHOVY: {"success_slope": "estimate"}}


def colony_values(variation: str) -> dict[str, Any]:
    """The parameters that start the colony on 1 January 2013 under a variation."""
    fits = table("robben_variation_fits")
    row = fits["variation"].tolist().index(variation)
    fitted: dict[str, Any] = {
        name: float(column[row]) for name, column in fits.items() if name != "variation"
    }
    ages = [name for name in fitted if name.startswith("age_")]
    fitted["numbers_at_start"] = tuple(fitted.pop(name) for name in ages)
    held = {
        name: published(value, source=TABLE_5_2)
        for name, value in changes()[variation].items()
        if name in RobbenColony().parameters() and name not in fitted
    }
    return held | {name: calibrated(value, source=FITTED) for name, value in fitted.items()}
