"""What a run shows, in sentences that claim no more than its standard errors allow."""

from collections.abc import Iterator, Sequence, Sized

import pandas as pd

from mse.results.report.outcome import Outcome, narrowed
from mse.statistics.estimates import critical_value
from mse.statistics.statistic import Statistic
from mse.trial import TWIN

_NAMED = 4
_MOST_TOLD = 7


def findings(outcome: Outcome) -> list[tuple[str, str]]:
    """Each is a lead-in and its sentences."""
    if not outcome.fishing:
        return []
    found = [("Limits", " ".join(_limits(outcome)))]
    # Beside those plotted, the statistics that show what happens even with no fishing.
    told = [each for each in outcome.leading if each in outcome.judged]
    told += [each for each in outcome.judged if each not in told and outcome.twin(each)]
    found += [(each.label, _ranking(outcome, each)) for each in told[:_MOST_TOLD]]
    return [(lead, text) for lead, text in found if text]


def robustness(outcome: Outcome) -> list[tuple[str, str]]:
    """How often the limits are broken in the robustness scenarios, if there are any of either."""
    chosen = outcome.comparison.selection
    limited = [each.name for each in outcome.judged if each.limit is not None]
    rows = narrowed(
        outcome.comparison, outcome.view, judged=limited, costed=[], differences=False
    ).frame(printed=True)
    rows = rows[rows["scenario"].isin(chosen.robustness) & (rows["procedure"] != TWIN)]
    if rows.empty:
        return []
    tests = rows["scenario"].nunique()
    among = "the one test" if tests == 1 else f"the {tests} tests"
    broken = rows[rows["limit_status"] == "broken"].groupby("procedure")["scenario"].nunique()
    if broken.empty:
        text = f"no limit is clearly broken in {among}."
    elif tests == 1 or len(broken) > _NAMED:
        where = among if tests == 1 else f"at least one of {among}"
        text = f"{listed(list(broken.index))} clearly {_verb(broken, 'breaks', 'break')} a limit"
        text += f" in {where}."
    else:
        counts = [f"by {label} in {count}" for label, count in broken.sort_values().items()]
        text = f"of {among}, a limit is clearly broken {listed(counts)}."
    if rows["limit_status"].str.startswith("probably").any():
        text += " Some results are too near a limit to be sure."
    return [("Robustness", text)]


def listed(names: Sequence[str], joint: str = "and", many: str = "candidates") -> str:
    """A few by name, and more by their number."""
    if len(names) > _NAMED:
        return f"{len(names)} {many}"
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {joint} {names[-1]}"


def _limits(outcome: Outcome) -> Iterator[str]:
    limited = [each for each in outcome.judged if each.limit is not None]
    if not limited:
        return
    status = pd.DataFrame({each.name: outcome.rows(each)["limit_status"] for each in limited})
    fishing = status.loc[outcome.fishing]
    passing = list(fishing.index[(fishing == "met").all(axis=1)])
    limits = "the limit" if len(limited) == 1 else "every limit"
    if not passing:
        yield f"No candidate clearly meets {limits}."
    elif len(passing) == len(fishing) > 1:
        yield f"{'Both' if len(passing) == 2 else 'All'} candidates meet {limits}."
    else:
        yield f"{listed(passing)} {_verb(passing, 'meets', 'meet')} {limits}."
    for each in limited:
        own = fishing[each.name]
        if broken := list(own.index[own == "broken"]):
            yield f"{listed(broken)} {_verb(broken, 'breaks', 'break')} the limit on {each.label}."
        if close := list(own.index[own.isin(["probably met", "probably broken"])]):
            verb = _verb(close, "is", "are")
            yield f"{listed(close)} {verb} too near the limit on {each.label} to be sure."
        if status[each.name].get(TWIN) == "broken":
            yield f"The limit on {each.label} is broken even with no fishing."


def _verb(names: Sized, one: str, several: str) -> str:
    return one if len(names) == 1 else several


def _ranking(outcome: Outcome, statistic: Statistic) -> str:
    rows = outcome.rows(statistic).loc[outcome.fishing]
    order = rows["value"].sort_values(ascending=statistic.better == "lower", kind="stable")
    best, *rest = order.index
    top, bottom = (outcome.written(statistic, label) for label in (best, order.index[-1]))
    # A difference too small to show in the table is not worth a claim, however certain.
    tied = [
        label
        for label in rest
        if outcome.written(statistic, label) == top or not _apart(outcome, statistic, best, label)
    ]
    if not rest:
        text = f"{top} under {best}."
    elif order.nunique() == 1:
        text = f"{top} under every candidate."
    elif tied == rest:
        spread = f"from {top} to {bottom}; this run shows no clear leader."
        text = f"about {top} under every candidate." if top == bottom else spread
    else:
        first, moves = ("lowest", "rises") if statistic.better == "lower" else ("highest", "falls")
        doubt = (
            f", though this run cannot separate it from {listed(tied, 'or', 'others')}"
            if tied
            else ""
        )
        own = outcome.frame[outcome.frame["procedure"] == best]
        breach = " (which breaks a limit)" if (own["limit_status"] == "broken").any() else ""
        text = f"{first} under {best}{breach}, at {top}{doubt}. "
        clear = [label for label in rest if label not in tied]
        text += f"It {moves} to {outcome.written(statistic, clear[-1])} under {clear[-1]}."
    twin = outcome.twin(statistic)
    if twin is not None and not (twin == 0 and statistic.better == "higher"):
        relative = statistic.unit == "ratio" and twin == 1
        text += "" if relative else f" With no fishing it is {outcome.written(statistic, TWIN)}."
    return text


def _apart(outcome: Outcome, statistic: Statistic, one: str, other: str) -> bool:
    """Whether the 95% interval of the paired difference is clear of 0."""
    rows = outcome.rows(statistic).loc[[one, other]]
    gap = rows["value"].max() - rows["value"].min()
    # However two estimates are correlated, their difference errs by no more than the sum.
    if gap > critical_value(rows["replicates"].min()) * rows["se"].sum(skipna=False):
        return True
    if not gap or rows["se"].isna().any():
        return False
    change = outcome.comparison.difference(outcome.view, one, other, statistic.name)
    if change is None:
        return False
    low, high = change.interval
    return low > 0 if rows["value"].idxmax() == one else high < 0
