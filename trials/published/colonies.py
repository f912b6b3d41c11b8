"""The two-colony and four-colony papers' estimates and findings, beside ours."""

from dataclasses import replace
from functools import cache
from math import inf
from typing import Any

from mse import Scenario
from mse.fitting import Mode
from mse.running import evaluate
from operating_models.colonies import two
from operating_models.colonies.fit.conditioning import converged_mode, mortality_line, problem_for
from operating_models.colonies.fit.likelihood import ColonyProblem
from operating_models.colonies.four import PUBLISHED, TABLE_1
from operating_models.colonies.records import FOUR_COLONY_PAPER, MCM_2010, estimates
from operating_models.colonies.variants import FOUR_COLONY_VARIANTS, TWO_COLONY_VARIANTS
from trials import two_colonies
from trials.colonies import varied
from trials.published.check import Check

TOLERANCES = {
    "survival_intercept": 0.3,
    "survival_slope": 12.0,  # a quarter of Robben Island's
    "success_intercept": 0.3,
    "success_slope": 0.5,
}
TERM_TOLERANCE = 2.0
# These set the bound on the error of nest counts, and the age at which birds move.
USED = ("robben_pairs", "dassen_pairs", "dyer_juvenile_proportion")
LITTLE_EFFECT = 0.05
FAR_MORE = 1.5
EQUATIONS_ASSUMED = "the paper's equations and likelihood were not available, so ours are assumed"
HALVED = "Table 1's success gives too few young if chicks are halved; see the unhalved rows"
DATA_DIFFER = (
    "the paper's fit follows the moult counts exactly, on a prey series that it does not list"
)
EXACT_FIT = (
    "the paper's residuals follow the moult counts exactly; we keep their error at 0.1 or more"
)


def checks(pool: Any = None) -> list[Check]:
    findings = [*two_colony_findings(pool), *two_colony_findings(pool, unhalved=True)]
    return [*two_colony_fits(), *findings, *four_colony_fits()]


@cache
def _fit(name: str) -> tuple[ColonyProblem, Mode]:
    problem = problem_for((TWO_COLONY_VARIANTS | FOUR_COLONY_VARIANTS)[name])
    return problem, converged_mode(problem)


def _estimates(name: str) -> dict[str, float]:
    problem, mode = _fit(name)
    found = {name: float(row[0]) for name, row in problem.estimates(mode.values).items()}
    return found | problem.information(mode.terms)


def two_colony_fits() -> list[Check]:
    found = []
    for variant, column in (
        ("refitted", "base"),
        ("no-relationship-refitted", "no_relationship"),
        ("unhalved-chicks-refitted", "base"),
    ):
        ours = _estimates(variant)
        for path, value in estimates("two_colony_estimates", column).items():
            name = path.partition(".")[2]
            if name in TOLERANCES:
                # These intercepts are what suggested the unhalved reading.
                telling, unhalved = name == "success_intercept", "unhalved" in variant
                reason = HALVED if telling and not unhalved else EQUATIONS_ASSUMED
                figures = (f"{path} ({variant})", value, ours[path], TOLERANCES[name])
                found.append(Check(two.TABLE_1, *figures, telling and unhalved, reason))
    paper = [estimates("two_colony_estimates", name)["aic"] for name in ("base", "no_relationship")]
    gap = _estimates("refitted")["aic"] - _estimates("no-relationship-refitted")["aic"]
    figure = "AIC of the base case less that of no relationship"
    return [
        *found,
        Check(two.TABLE_1, figure, paper[0] - paper[1], gap, 2, reason=EQUATIONS_ASSUMED),
    ]


def two_colony_findings(pool: Any = None, unhalved: bool = False) -> list[Check]:
    """The paper states these in words, so each is 1 if it holds. Ratios are ten-year medians."""
    trial = two_colonies.trial()
    base = trial.scenario("unhalved-chicks" if unhalved else "base")
    unrelated = trial.scenario("unhalved-no-relationship" if unhalved else "no-relationship")
    early = varied(base, "early", "", trial.scenario("early-proportions").settings)
    trial = replace(
        trial,
        scenarios=(base, early, unrelated),
        candidates=tuple(each for each in trial.candidates if each.label == "omp08"),
        replicates=2000,
    )
    values = evaluate(trial, pool).set_index(["scenario", "procedure", "statistic"])["value"]

    def change(island: str, scenario: Scenario = base, procedure: str = "omp08") -> float:
        return float(values[scenario.name, procedure, f"{island}_ratio_10y_median"])

    def cost(island: str) -> float:
        return float(values[base.name, "omp08", f"{island}_ratio_10y_no_fishing_median"])

    def finding(
        text: str,
        ratio: float,
        low: float = 0.0,
        high: float = inf,
        reason: str = EQUATIONS_ASSUMED,
    ) -> Check:
        limit = f"above {low:g}" if low else f"below {high:g}"
        figure = f"{text} ({base.name}): is the ratio, {ratio:.2f}, {limit}?"
        holds = float(low < ratio < high)
        return Check(f"{MCM_2010}, Results", figure, 1, holds, 0, reason=reason)

    return [
        finding("Fishing matters at Robben", cost("robben"), high=1 - LITTLE_EFFECT),
        finding("Fishing hardly matters at Dassen", cost("dassen"), low=1 - LITTLE_EFFECT),
        finding("Dassen declines under OMP-08", change("dassen"), high=1),
        finding("Dassen declines with no fishing", change("dassen", base, "no-fishing"), high=1),
        finding("Dassen declines with no relationship", change("dassen", unrelated), high=1),
        finding(
            "Robben grows with no relationship", change("robben", unrelated), low=1, reason=HALVED
        ),
        *(
            finding(
                f"The earlier proportions give far more penguins at {island.title()}",
                change(island, early) / change(island),
                low=FAR_MORE,
                reason="in Table 1, prey acts on Dassen's breeding alone, which is slow to tell",
            )
            for island in two.ISLANDS
        ),
    ]


def four_colony_fits() -> list[Check]:
    problem, mode = _fit("stage-2")
    found = []
    for name, ours in mode.terms.items():
        reason = EXACT_FIT if name.startswith(("robben", "dassen", "random")) else DATA_DIFFER
        figure = f"Likelihood term {name}, at the table's values"
        published = PUBLISHED[f"term.{name}"]
        found.append(Check(TABLE_1, figure, published, ours, TERM_TOLERANCE, name in USED, reason))
    for path, ours in _estimates("stage-2-refitted").items():
        if (name := path.removeprefix("movement.")) in PUBLISHED and "likelihood" not in name:
            figure, tolerance = f"{name} (stage-2-refitted)", 0.1 * PUBLISHED[name]
            found.append(
                Check(TABLE_1, figure, PUBLISHED[name], ours, tolerance, reason=DATA_DIFFER)
            )
    for island, published in (("robben", 0.67), ("dassen", 0.34)):
        ours = -mortality_line(problem, mode.values, island).correlation
        figure = f"Correlation of survival residuals with recruits at {island.title()}"
        source = f"{FOUR_COLONY_PAPER}, stage II"
        found.append(Check(source, figure, published, ours, 0.15, reason=EXACT_FIT))
    return found
