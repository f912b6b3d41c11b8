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
from trials.published.check import UNEXPLAINED, Check

TOLERANCES = {
    "survival_intercept": 0.3,
    "survival_slope": 12.0,  # a quarter of Robben Island's
    "success_intercept": 0.3,
    "success_slope": 0.5,
}
TERM_TOLERANCE = 2.0
# These set the least error of nest counts, the age at which birds move, and the moults' years.
USED = (
    "robben_pairs",
    "dassen_pairs",
    "dyer_juvenile_proportion",
    "robben_juvenile_proportion",
    "robben.initial_adults",
)
LITTLE_EFFECT = 0.05
FAR_MORE = 1.5
EXACT_FIT = (
    "the paper's residuals follow the moult counts exactly, which sends this term to minus "
    "infinity; with the error held at 0.03, ours cannot go below -70"
)


def checks(pool: Any = None) -> list[Check]:
    return [*two_colony_fits(), *two_colony_findings(pool), *four_colony_fits()]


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
    for variant, column in (("refitted", "base"), ("no-relationship-refitted", "no_relationship")):
        ours = _estimates(variant)
        for path, value in estimates("two_colony_estimates", column).items():
            name = path.partition(".")[2]
            if name in TOLERANCES:
                # These told us that chicks are not halved, and that 2007/08 was fitted.
                telling = name == "success_intercept" or path == "dassen.survival_intercept"
                figures = (f"{path} ({variant})", value, ours[path], TOLERANCES[name])
                found.append(Check(two.TABLE_1, *figures, telling, UNEXPLAINED))
    paper = [estimates("two_colony_estimates", name)["aic"] for name in ("base", "no_relationship")]
    gap = _estimates("refitted")["aic"] - _estimates("no-relationship-refitted")["aic"]
    figure = "AIC of the base case less that of no relationship"
    return [*found, Check(two.TABLE_1, figure, paper[0] - paper[1], gap, 2, reason=UNEXPLAINED)]


def two_colony_findings(pool: Any = None) -> list[Check]:
    """The paper states these in words, so each is 1 if it holds. Ratios are ten-year medians."""
    trial = two_colonies.trial()
    base, unrelated = trial.scenario("base"), trial.scenario("no-relationship")
    early = trial.scenario("early-proportions")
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
        text: str, ratio: float, low: float = 0.0, high: float = inf, used: bool = False
    ) -> Check:
        limit = f"above {low:g}" if low else f"below {high:g}"
        figure = f"{text}: is the ratio, {ratio:.2f}, {limit}?"
        holds = float(low < ratio < high)
        return Check(f"{MCM_2010}, Results", figure, 1, holds, 0, used, UNEXPLAINED)

    return [
        finding("Fishing matters at Robben", cost("robben"), high=1 - LITTLE_EFFECT),
        finding("Fishing hardly matters at Dassen", cost("dassen"), low=1 - LITTLE_EFFECT),
        finding("Dassen declines under OMP-08", change("dassen"), high=1),
        finding("Dassen declines with no fishing", change("dassen", base, "no-fishing"), high=1),
        finding("Dassen declines with no relationship", change("dassen", unrelated), high=1),
        finding("Robben grows with no relationship", change("robben", unrelated), low=1, used=True),
        *(
            finding(
                f"The earlier proportions give far more penguins at {island.title()}",
                change(island, early) / change(island),
                low=FAR_MORE,
            )
            for island in two.ISLANDS
        ),
    ]


def four_colony_fits() -> list[Check]:
    problem, mode = _fit("stage-2")
    found = []
    for name, ours in mode.terms.items():
        reason = EXACT_FIT if name in ("robben_moult_count", "dassen_moult_count") else UNEXPLAINED
        figure = f"Likelihood term {name}, at the table's values"
        published = PUBLISHED[f"term.{name}"]
        found.append(Check(TABLE_1, figure, published, ours, TERM_TOLERANCE, name in USED, reason))
    for path, ours in _estimates("stage-2-as-published").items():
        if (name := path.removeprefix("movement.")) in PUBLISHED and "likelihood" not in name:
            figure, tolerance = f"{name} (stage-2-as-published)", 0.1 * PUBLISHED[name]
            found.append(
                Check(TABLE_1, figure, PUBLISHED[name], ours, tolerance, name in USED, UNEXPLAINED)
            )
    for island, published in (("robben", 0.67), ("dassen", 0.34)):
        ours = -mortality_line(problem, mode.values, island).correlation
        figure = f"Correlation of survival residuals with recruits at {island.title()}"
        source = f"{FOUR_COLONY_PAPER}, stage II"
        found.append(Check(source, figure, published, ours, 0.15, reason=UNEXPLAINED))
    return found
