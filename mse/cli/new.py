"""`mse new`."""

import keyword
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mse.cli import options, terminal
from mse.errors import MseError
from mse.notices import notice

if TYPE_CHECKING:
    from mse.engine.plan import Plan

_TAKEN = ("Data", "Advice", "Protocol", "mse")
_STARTER = '''\
"""A candidate management procedure.

    mse check {spec}{trial_option}
    mse run{trial} --procedure {spec}
"""

from typing import Protocol

import mse


# These two classes only tell you and your editor what the trial has.
class Data(mse.Data, Protocol):
    """data.X[-1] is the latest value known, data.X[-3:] the last three, and data.year the year."""

{observed}


class Advice(mse.Advice, Protocol):
    """What can be set."""

{advice}


class {name}(mse.Procedure):
    """Catch a fixed share of the latest survey."""

    # A parameter. Try other values with {varied}
    share: float = 0.1

    # To keep a number from one step or year to the next, declare it as memory:
    # last_survey = mse.memory(0.0)

    def {first}(self, data: Data, advice: Advice) -> None:  # type: ignore[override]
        """The decision in {month}, written for one replicate."""
{rule}
{later}'''


def command(
    target: Annotated[
        str, typer.Argument(metavar="[FILE]", help="Where to write, as FILE.py or FILE.py:Class.")
    ] = "my_rule.py",
    trial: options.TrialOption = options.DEFAULT_TRIAL,
) -> None:
    """Write a commented starter procedure."""
    from dataclasses import replace

    from mse.engine.plan import Plan
    from mse.inputs.resolving import resolve_trial

    file, name = _file_and_class(target)
    if file.exists():
        raise MseError(f"{file} already exists; choose another name")
    resolved = replace(resolve_trial(trial), candidates=())
    text = _starter(Plan(resolved, resolved.scenarios[0]), f"{file.as_posix()}:{name}", name, trial)
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("x", encoding="utf-8") as starter:
        starter.write(text)
    notice("\n".join([f"Wrote {file}. Edit it, then:", *text.splitlines()[2:4]]))


def _file_and_class(target: str) -> tuple[Path, str]:
    path, marked, name = target.rpartition(".py:")
    file = Path(f"{path if marked else target.removesuffix('.py')}.py")
    if not marked:
        name = "".join(word[0].upper() + word[1:] for word in re.findall(r"[^\W_]+", file.stem))
        name = name if name.isidentifier() and name not in _TAKEN else "MyRule"
    if not name.isidentifier() or keyword.iskeyword(name) or name in _TAKEN:
        raise MseError(f"{name!r} cannot name a class; use letters and digits, as in MyRule")
    return file, name


def _starter(plan: "Plan", spec: str, name: str, trial: str) -> str:
    (first, month), *later = plan.trial.calendar.decisions.items()
    observed = [each for each in plan.visible if each not in plan.advice]
    advice = [each for each in plan.visible if each in plan.advice]
    required = [each for each in advice if plan.series[each].unset is None] or advice[:1]
    quoted = "" if trial == options.DEFAULT_TRIAL else _quoted(trial)
    return _STARTER.format(
        spec=_quoted(spec),
        varied=_quoted(f"{spec}(share=0.05)"),
        trial=quoted and f" {quoted}",
        trial_option=quoted and f" --trial {quoted}",
        name=name,
        first=first,
        month=month.title(),
        observed="\n".join(
            f"    {each}: mse.Series  # {_one_line(plan.series[each].unit)}"
            for each in plan.visible
        ),
        advice="\n".join(
            f"    {each}: float  # {_one_line(_terms(plan, each))}" for each in advice
        ),
        rule="\n".join(f"        advice.{each} = {_rule(each, observed)}" for each in required),
        later="".join(
            f"\n    # Without this step, the advice stands through {month.title()}.\n"
            f"    # def {step}(self, data: Data, advice: Advice) -> None:\n"
            for step, month in later
        ),
    )


def _terms(plan: "Plan", advice: str) -> str:
    series = plan.series[advice]
    if series.unset is None:
        return f"{series.unit}, required"
    default = "no limit" if series.unset == math.inf else f"{series.unset:g}"
    return f"{series.unit}, {default} if unset"


def _quoted(text: str) -> str:
    """Text for a shell command, in a form that cannot end a docstring or a comment."""
    return terminal.quoted(re.sub(r'["\\\r\n]', "_", text))


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _rule(advice: str, observed: list[str]) -> str:
    """A share of the survey whose name is most like the advice's, if there is one."""
    surveys = [each for each in observed if each.endswith(("survey", "index"))]
    alike = [each for each in surveys if each.split("_")[0] == advice.split("_")[0]] or surveys
    return f"self.share * data.{min(alike, key=len)}[-1]" if alike else "0.0"
