"""Sets up a variant's fit, which for stage III starts from a fit of stage II."""

from dataclasses import dataclass, replace

import numpy as np

from mse import MseError, calibrated
from mse.fitting import Array, Mode, find_mode
from operating_models.colonies.fit.likelihood import START_YEAR, ColonyProblem
from operating_models.colonies.fit.observations import Observations, published_observations
from operating_models.colonies.prey import LARGEST_RECRUITS
from operating_models.colonies.variants import USUAL_MOULT_SD, Variant

SEARCHES = 3


@dataclass(frozen=True)
class MortalityLine:
    """Yearly residuals of log mortality against the recruit index, by least squares."""

    intercept: float
    slope: float
    correlation: float


def problem_for(
    variant: Variant, data: Observations | None = None, start_year: int = START_YEAR
) -> ColonyProblem:
    """The variant's likelihood, for the papers' data unless others are given."""
    data = data or replace(published_observations(variant.area), counts=dict(variant.counts))
    if variant.line_from is None:
        return ColonyProblem(variant, data, start_year)
    earlier = ColonyProblem(variant.line_from, data, start_year)
    line = mortality_line(earlier, converged_mode(earlier).values, "robben")
    source = "a line through the residuals of our own stage II fit"
    settings = {
        "robben.mortality_intercept": calibrated(line.intercept, "", source),
        "robben.mortality_slope": calibrated(line.slope, "", source),
    }
    return ColonyProblem(variant, data, start_year, settings)


def converged_mode(problem: ColonyProblem) -> Mode:
    """The best of several searches, since the likelihood can have more than one hollow."""
    starts = np.repeat([[unknown.start] for unknown in problem.unknowns], SEARCHES, axis=1)
    for row, estimate in enumerate(problem.variant.estimates):
        if estimate.second_start is not None:
            starts[row, 1] = estimate.second_start
    if problem.variant.smallest_moult_sd < USUAL_MOULT_SD:
        # So close a fit to the moult counts throws a search from afar into absurd hollows.
        looser = replace(problem.variant, smallest_moult_sd=USUAL_MOULT_SD)
        starts[:] = converged_mode(ColonyProblem(looser, problem.data, problem.start_year)).values
    random, named = np.random.default_rng(1), len(problem.variant.estimates)
    starts[:named, 1:] *= random.uniform(0.9, 1.1, (named, SEARCHES - 1))
    starts[named:, 2:] += random.normal(0, 0.3, starts[named:, 2:].shape)
    mode = find_mode(problem, starts)
    if not mode.converged:
        raise MseError(f"{problem.title}: no best fit was found; check the counts for slips")
    return mode


def start_at_mode(problem: ColonyProblem) -> None:
    """Have the sampler set out from the deepest hollow found, just inside any bound."""
    unknowns = []
    for unknown, (best,) in zip(problem.unknowns, converged_mode(problem).values, strict=True):
        inside = float(np.clip(best, unknown.low + 1e-3, unknown.high - 1e-3))
        unknowns.append(replace(unknown, start=inside))
    problem.unknowns = unknowns


def mortality_line(problem: ColonyProblem, values: Array, island: str) -> MortalityLine:
    """How an island's stage II residuals follow recruits (Robinson and Plaganyi 2008, fig. 5)."""
    recruits = np.minimum(problem.data.recruits_in(problem.effect_years) / LARGEST_RECRUITS, 1)
    deviates = problem.deviates(values)[f"{island}.mortality"][:, 0]
    residuals = problem.parameters[f"{island}.mortality_sd"] * deviates
    slope, intercept = np.polyfit(recruits, residuals, 1)
    return MortalityLine(
        float(intercept), float(slope), float(np.corrcoef(recruits, residuals)[0, 1])
    )
