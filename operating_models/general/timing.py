"""Whether a trial's calendar and history give every season of a stock the advice meant for it."""

from math import inf
from typing import Any

from mse import MONTHS, MseError, NoFishing, Trial
from mse.notices import spans


def check_decisions(stock: Any, trial: Trial) -> None:
    """Advice first bears on the season in which it is given, and a new TAC should open its year."""
    decisions = trial.calendar.decisions
    opening = [step for step in decisions if _season_of(stock, decisions[step]) == stock.tac_season]
    late = [
        each.label
        for each in trial.candidates
        if not isinstance(each.procedure, NoFishing)
        and not any(map(each.procedure.defines, opening))
    ]
    if len(stock.season_starts) > 1 and (late or not opening):
        month = MONTHS[int(stock.season_starts[stock.tac_season - 1]) - 1]
        who = f"{late[0]} decides nothing" if opening else "the calendar has no decision"
        raise MseError(
            f"{stock.name}.tac_season = {stock.tac_season} opens each TAC's year in {month}, but "
            f"{who} then, so every new TAC would revise one that is partly caught. Write "
            f'calendar = {{ decisions = {{ initial = "{month}" }} }}, or change tac_season'
        )


def check_lead_in(stock: Any, trial: Trial) -> None:
    """Each year before management needs an F, a TAC or a catch."""
    name, years = stock.name, range(trial.simulated_years.start, trial.first_year)
    tables = (*trial.draws, *(table for each in trial.scenarios for table in each.draws))
    drawn = any(f"{name}.interim_f" in table.columns for table in tables)
    if stock.interim_f or stock.past_f or drawn:
        return

    def known(attribute: str) -> set[int]:
        real = {**stock.history().get(attribute, {})}
        real |= trial.history.get(stock.series_of(attribute), {})
        return {year for year, value in real.items() if value < inf}

    fished = known("tac") | known("f") | known("catch")
    fished |= set(stock.years_in("f_by_year", stock.fleet_cells))
    if stock.fleet_count > 1:
        fished |= set.intersection(*(known(f"{fleet}_tac") for fleet in stock.fleet_names))
    if missing := [year for year in years if year not in fished]:
        raise MseError(
            f"{name} starts in {years.start} and is managed from {years.stop}, but has neither a "
            f"TAC nor an F for {spans(missing)}. Give {name}_catch, {name}_tac or {name}_f in the "
            f"history, or set {name}.past_f or {name}.interim_f"
        )


def _season_of(stock: Any, month: str) -> int:
    """Counted from 1. Advice that comes after the last season stands for the next year's first."""
    number = MONTHS.index(month) + 1
    return next((i for i, last in enumerate(stock.months_lived_in(), 1) if number <= last), 1)
