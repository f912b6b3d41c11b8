"""The OMPs of 2008 against the Robben and Dassen Island model of MCM/2010/SWG-PEL/35."""

from dataclasses import replace

from mse import Candidate, Trial, published
from operating_models.colonies.records import EARLY
from operating_models.colonies.variants import TWO_COLONIES, TWO_COLONY_VARIANTS
from procedures.penguin_rule import OMP08Penguin20, OMP08Penguin70
from trials.colonies import colony_trial, fitted_scenarios, varied, with_spills


def trial() -> Trial:
    """Robben and Dassen Islands' penguins over 2008-2027, with the paper's sensitivities."""
    fitted = fitted_scenarios(TWO_COLONY_VARIANTS, "two_colony_fits")
    base = fitted.pop("base")
    early = varied(
        base,
        "early-proportions",
        "Sensitivity 0: fish return to the west coast, in their shares of 1988-2001",
        TWO_COLONY_VARIANTS["base"].prey(EARLY),
    )
    colonies = colony_trial(
        TWO_COLONIES,
        "Robben and Dassen Islands' penguins as in MCM/2010/SWG-PEL/35, with its sensitivities.",
        [base, early, *fitted.values(), with_spills(base)],
    )
    lower_thresholds = [
        Candidate(
            f"omp08-penguin-{floor}-at-{thousands}",
            rule(threshold=published(1e3 * thousands, source="MCM 2010")),
        )
        for thousands in (2826, 1413)
        for floor, rule in ((70, OMP08Penguin70), (20, OMP08Penguin20))
    ]
    return replace(colonies, candidates=(*colonies.candidates, *lower_thresholds))
