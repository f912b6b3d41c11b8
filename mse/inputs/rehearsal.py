"""What a small unfished run shows of a trial: observations on another scale, or with gaps."""

import math
from dataclasses import replace

import numpy as np

from mse.components.declarations import Advised, Output
from mse.engine.block import Block
from mse.engine.past import known_catches, recorded_by
from mse.engine.paths import Array
from mse.engine.simulator import Simulator
from mse.engine.spelling import overlooks_gaps
from mse.errors import MseError
from mse.inputs.series import catchability_of, written_series
from mse.notices import notice, spans
from mse.trial import TWIN, Trial

REPLICATES, SCENARIOS, YEARS = 64, 5, 3

# The ratios at which a gap is questioned and refused. Catches differ far more than indices do.
FOR_AN_INDEX, FOR_OTHERS = (1.5, 5.0), (10.0, 100.0)
SMALLEST_TAC = 1e-3  # as a share of the largest series in tonnes that its model writes


def check_scale(trial: Trial) -> None:
    """Set the last real values of each series against a small unfished run of the first years."""
    ports = written_series(trial)
    recorded = {model.series_of(name) for model in trial.models for name in model.history()}
    names = [
        name
        for name in trial.history
        if name in ports and ports[name].unit != "flag" and name not in trial.catchability
    ]
    observed = [name for name in names if getattr(ports[name], "observed", False)]
    tacs = [name for name in names if isinstance(ports[name], Advised) and name not in recorded]
    catches = known_catches(trial, ports)
    tacs += [f"{tac.removesuffix('_tac')}_catch" for tac in catches if tac not in recorded]
    if not observed and not tacs:
        return
    blocks = _unfished(trial, SCENARIOS)
    for name in observed:
        _check_series(trial, name, blocks)
    for name in (name for name in tacs if name in ports and ports[name].unit == "tonnes"):
        _check_tac(trial, name, blocks[0])
    _check_catches(trial, blocks[0])


def mention_gaps(trial: Trial) -> None:
    """Warn of rules that never test for the years in which a simulated survey is skipped."""
    ports = written_series(trial)
    one_of_each = {type(each.procedure): each for each in reversed(trial.candidates)}.values()
    unaware = [
        (name, each.label)
        for name, port in ports.items()
        if isinstance(port, Output) and port.observed and port.gaps
        for each in one_of_each
        if overlooks_gaps(each.procedure, name)
    ]
    for block in _unfished(trial, 1) if unaware else ():
        years = range(trial.first_year, block.plan.layout.years.stop)
        for name, label in unaware:
            if any(np.isnan(_simulated(block, name, year)).any() for year in years):
                notice(
                    f"Warning: {name} is not observed every year, and is then NaN to a rule. "
                    f"{label} never tests for that with math.isnan, so its advice may be wrong."
                )


def _unfished(trial: Trial, scenarios: int) -> list[Block]:
    last_year = min(trial.last_year, trial.first_year + YEARS)
    short = replace(trial, candidates=(), last_year=last_year, real_series=()).with_twin()
    blocks = []
    for scenario in sorted(trial.scenarios, key=lambda each: each.role != "reference")[:scenarios]:
        simulator = Simulator(short, scenario)
        simulator.compile(lambda: notice("Compiling the models, to check their observations."))
        blocks.append(simulator.block(range(REPLICATES)))
        blocks[-1].run(TWIN)
    return blocks


def _simulated(block: Block, name: str, year: int) -> Array:
    layout = block.plan.layout
    return block.rows[layout.row(name, year), :REPLICATES] if name in layout.stored else np.zeros(1)


def _check_series(trial: Trial, name: str, blocks: list[Block]) -> None:
    joint = trial.first_year if name in trial.real_series else trial.simulated_years.start
    real = sorted((y, v) for y, v in trial.history[name].items() if y < joint and 0 < v < math.inf)
    latest = [value for _, value in real[-YEARS:]]
    later = [year for year in recorded_by(trial.models).get(name, ()) if year < joint]
    if real and max(later, default=0) >= real[-1][0] + YEARS:
        return  # it is the model's own record that meets the simulation
    gaps = []
    for block in blocks if latest else ():
        years = (_simulated(block, name, y) for y in range(joint, block.plan.layout.years.stop))
        if (first := next((each for each in years if not np.isnan(each).all()), None)) is not None:
            low, middle, high = np.nanquantile(first, [0.05, 0.5, 0.95])
            if middle > 0:
                gaps.append((max(min(latest) / high, low / max(latest)), middle))
    if not gaps:
        return
    path = catchability_of(name, trial.models)
    questioned, refused = FOR_AN_INDEX if path else FOR_OTHERS
    gap, middle = min(gaps)
    problem = (
        f"the real {name} ends at {latest[-1]:,.6g} in {real[-1][0]}, but the simulated one starts "
        f"at about {middle:,.6g}, and a rule would take the difference for a change in the stock"
    )
    remedy = "Check its unit, and the models' starting numbers"
    if path:
        remedy = (
            f'If it is a relative index, add estimate_catchability = "{name}" to its history, '
            f"or set {path}; if not, check its unit and the starting numbers"
        )
    if gap > refused:
        raise MseError(f"history: {problem}. {remedy}")
    if gap > questioned:
        notice(f"Warning: {problem}. {remedy}.")


def _check_tac(trial: Trial, name: str, block: Block) -> None:
    real = [value for value in trial.history[name].values() if 0 < value < math.inf]
    owner = next(m for m in trial.models if name in map(m.series_of, m.ports()))
    start = trial.simulated_years.start
    sizes = [
        float(np.median(_simulated(block, owner.series_of(attribute), start)))
        for attribute, port in owner.ports().items()
        if port.unit == "tonnes" and getattr(port, "observed", None) is False
    ]
    largest = max(sizes, default=0.0)
    if real and largest and not SMALLEST_TAC < np.median(real) / largest < 1 / SMALLEST_TAC**0.5:
        notice(
            f"Warning: {name} is about {np.median(real):,.6g} t in the history, beside a stock of "
            f"{largest:,.0f} t. Check the unit of each."
        )


def _check_catches(trial: Trial, block: Block) -> None:
    for tac, catches in known_catches(trial, block.plan.series).items():
        name = f"{tac.removesuffix('_tac')}_catch"
        short = {y: np.mean(_simulated(block, name, y) < 0.99 * c) for y, c in catches.items()}
        if years := [year for year, share in short.items() if share > 0.05]:
            notice(
                f"Warning: the known {name} of {spans(years)} cannot be taken in up to "
                f"{max(short.values()):.0%} of replicates; check its unit and the stock's size."
            )
