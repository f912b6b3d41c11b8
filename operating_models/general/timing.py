"""Whether a trial's calendar and history give every season of a stock the advice meant for it."""

from collections.abc import Iterator
from math import inf
from typing import Any

from mse import MONTHS, MseError, NoFishing, Trial
from mse.notices import spans


def check_decisions(stock: Any, trial: Trial) -> None:
    """Advice first bears on the season in which it is given, and a new TAC should open its year."""
    ended = _seasons_ended(stock, trial)
    opening = [step for step in ended if ended[step] % stock.seasons + 1 == stock.tac_season]
    late = [
        each.label
        for each in trial.candidates
        if not isinstance(each.procedure, NoFishing)
        and not any(map(each.procedure.defines, opening))
    ]
    if stock.seasons > 1 and (late or not opening):
        month = MONTHS[int(stock.season_starts[stock.tac_season - 1]) - 1]
        who = f"{late[0]} decides nothing" if opening else "the calendar has no decision"
        raise MseError(
            f"{stock.name}.tac_season = {stock.tac_season} opens each TAC's year in {month}, but "
            f"{who} then, so every new TAC would revise one that is partly caught. Write "
            f'calendar = {{ decisions = {{ initial = "{month}" }} }}, or change tac_season'
        )


def doubts(stock: Any, trial: Trial) -> Iterator[str]:
    """What can be run, but is seldom meant."""
    if min(_seasons_ended(stock, trial).values()) == stock.seasons:
        yield (
            f"{stock.name}'s year is fished before the first decision, so advice is taken a year "
            "after the one that a rule and its forecast are told. Decide in January; "
            "data_lag = 1 then keeps the year just ended from the rule."
        )
    catch, start = stock.series_of("catch"), trial.simulated_years.start
    by_f = {*range(start, start + len(stock.past_f))}
    by_f |= {year for year in stock.years_in("f_by_year", stock.fleet_cells) if year >= start}
    real = {year for year, value in trial.history.get(catch, {}).items() if value < inf}
    if real & by_f and catch not in trial.real_series:
        yield (
            f"{stock.name} is fished at its given F in {spans(real & by_f)}, so the history's "
            f"{catch} is not taken then. For rules to see it, set real_until_managed = true."
        )


def check_lead_in(stock: Any, trial: Trial) -> None:
    """Whatever is fished before the first decision needs an F, a TAC or a catch."""
    name, first = stock.name, trial.first_year
    tables = (*trial.draws, *(table for each in trial.scenarios for table in each.draws))
    if stock.interim_f or any(f"{name}.interim_f" in table.columns for table in tables):
        return

    def known(attribute: str) -> set[int]:
        real = {**stock.history().get(attribute, {})}
        real |= trial.history.get(stock.series_of(attribute), {})
        return {year for year, value in real.items() if value < inf}

    advised = known("tac") | known("f") | known("catch")
    if stock.fleet_count > 1:
        advised |= set.intersection(*(known(f"{fleet}_tac") for fleet in stock.fleet_names))
    years = set() if stock.past_f else set(range(trial.simulated_years.start, first))
    years -= set(stock.years_in("f_by_year", stock.fleet_cells))
    is_carried = min(_seasons_ended(stock, trial).values()) > 0
    if missing := sorted((years | ({first - 1} if is_carried else set())) - advised):
        instead = "interim_f" if is_carried or stock.f_by_year else "past_f"
        raise MseError(
            f"{name} is fished before its first decision in {first}, but has neither a TAC nor an "
            f"F for {spans(missing)}. Give {name}_tac, {name}_f or {name}_catch in the history, "
            f"or set {name}.{instead}"
        )


def _seasons_ended(stock: Any, trial: Trial) -> dict[str, int]:
    """How many of the year's seasons have been fished by each decision."""
    order = [MONTHS[month - 1] for month in trial.calendar.months]
    ends = [order.index(MONTHS[month - 1]) for month in stock.months_lived_in()]
    return {
        step: sum(end < order.index(month) for end in ends)
        for step, month in trial.calendar.decisions.items()
    }
