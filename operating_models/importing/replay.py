"""The imported trial, run through the assessment's years and set beside the assessment."""

from dataclasses import replace
from math import inf
from pathlib import Path

import pandas as pd

from mse import MseError, Stepper
from mse.inputs import recording, resolve_trial
from operating_models.general.statistics import LIMIT_DEPLETION
from operating_models.importing.assessment import Assessment

LABELS = {
    "spawning_biomass": "SSB",
    "catch": "catch",
    "discards": "discards",
    "msy": "MSY",
    "spawning_biomass_msy": "SSB at MSY",
}
MISREAD = 0.01  # past SSB is set from the files, so this far out means that they were misread
AGREES = 1e-3
OTHER_SCALE = 3  # no fit is this many times from its catches in most years


def replay(trial_file: Path, assessment: Assessment) -> tuple[pd.DataFrame, list[str]]:
    """A row for each year, with its value and ours of each quantity; and what that shows.

    The years of a forecast take its catches, and the recruits of the curve without noise.
    """
    with recording():
        trial = resolve_trial(trial_file, settings={"stock.recruitment_sd": 0})
    bare = replace(trial, history={}, real_series=(), statistics=())
    stepper = Stepper(replace(bare, first_year=assessment.years[0]), replicates=1)
    for _ in assessment.years:
        stepper.advance()
    catches = assessment.forecast_catches.loc[: trial.last_year].dropna()
    several = len(assessment.fleets) > 1
    for tacs in catches.to_dict("records"):
        advice = {
            f"stock_{name}_tac" if several else "stock_tac": tac for name, tac in tacs.items()
        }
        stepper.advance(stock_f=inf, **advice)
    paths = stepper.paths()
    table, notes = pd.DataFrame(index=pd.Index(paths.years, name="year")), []
    for name, theirs in assessment.reported.items():
        table[name], table[f"our_{name}"] = theirs, paths[f"stock_{name}"][:, 0]
    past = _gaps(table.loc[assessment.years])
    if (gap := past["spawning_biomass"]) > MISREAD:
        raise MseError(
            f"its numbers, weights and maturity give an SSB that is up to {gap:.1%} from the one "
            "it reports. Check that all are of the same run, and in the units stated"
        )
    if "catch" in table:
        times = (table["our_catch"] / table["catch"].where(table["catch"] > 0)).median()
        if times > OTHER_SCALE or times < 1 / OTHER_SCALE:
            raise MseError(
                f"its numbers and F imply {float(f'{times:.3g}'):,g} times the catches that it was "
                "given. Check that the fitted numbers are in the unit of the catch numbers, and "
                "are not logs"
            )
    notes.append(f"Largest relative differences in the past: {_listed(past)}.")
    if gap > AGREES:
        notes.append("That in SSB is more than rounding explains: look at it before going on.")
    if past.get("catch", 0) > AGREES:
        notes.append(
            "We catch what its numbers and F imply. An assessment that fits catches with error, or "
            "scales them, as SAM can, implies other catches than those it was given."
        )
    if len(catches):
        ahead = _gaps(table.loc[catches.index])
        notes.append(
            f"In its forecast, from {catches.index[0]}, with its catches: {_listed(ahead)}."
        )
        if max(ahead.values()) > AGREES:
            notes.append(
                "Our forecast has the curve's recruits and one biology and selectivity. Its own "
                "may have recruitment deviations, biology or selectivity that change, or sexes "
                "that are fished differently."
            )
    points = {name: float(paths[f"stock_{name}"][0, 0]) for name in assessment.reference_points}
    apart = {name: abs(points[name] / assessment.reference_points[name] - 1) for name in points}
    for name, theirs in assessment.reference_points.items():
        notes.append(
            f"{LABELS[name]}: {theirs:,.6g}; ours {points[name]:,.6g} ({apart[name]:.1e})."
        )
    if apart.get("msy", 0) > AGREES:
        notes.append(
            "Our MSY is of dead catch, with the future's biology and selectivity. Its own may use "
            "other years, or landings."
        )
    depletion = paths["stock_depletion"][len(assessment.years) - 1, 0]
    if depletion < LIMIT_DEPLETION:
        notes.append(
            f"SSB ends at {depletion:.1%} of its unfished level. Risks are of being under "
            f"{LIMIT_DEPLETION:.0%}, so may be high even without fishing; set blim for your own."
        )
    return table.reset_index(), notes


def _gaps(table: pd.DataFrame) -> dict[str, float]:
    gaps = {}
    for name in table.columns[::2]:
        theirs, ours = table[name], table[f"our_{name}"]
        scale = theirs.where(theirs > 0, theirs.max())
        gaps[name] = float(((ours - theirs).abs() / scale).where(scale > 0).fillna(0.0).max())
    return gaps


def _listed(gaps: dict[str, float]) -> str:
    return ", ".join(f"{LABELS[name]} {gap:.1e}" for name, gap in gaps.items())
