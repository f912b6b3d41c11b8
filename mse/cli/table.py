"""`mse table`: compare the candidates of a stored run."""

import re
from typing import Annotated, Any

import typer

from mse.cli.options import FolderArgument, FormatOption
from mse.errors import MseError
from mse.results.printing import Format


def _repeatable(metavar: str, help: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=metavar, help=f"{help} May be repeated.", show_default=False)


StatisticOption = Annotated[
    list[str] | None, _repeatable("NAME", "A statistic to show, or a pattern: 'sardine_*'.")
]
WeightOption = Annotated[
    list[str] | None, _repeatable("SCENARIO=WEIGHT", "Reweight a reference scenario.")
]
LimitOption = Annotated[
    list[str] | None,
    _repeatable("STATISTIC=VALUE", "The worst acceptable value, in tonnes or as a fraction."),
]
BaselineOption = Annotated[
    str | None,
    typer.Option(metavar="CANDIDATE", help="Give paired differences from this candidate."),
]


def command(
    folder: FolderArgument,
    statistic: StatisticOption = None,
    scenario: Annotated[
        list[str] | None, _repeatable("NAME", "A scenario to show, or a pattern: '*' for all.")
    ] = None,
    weight: WeightOption = None,
    period: Annotated[
        str | None,
        typer.Option(
            metavar="FIRST-LAST",
            help="Look only at these years. This runs code stored in the folder.",
        ),
    ] = None,
    limit: LimitOption = None,
    baseline: BaselineOption = None,
    format: FormatOption = Format.text,
) -> None:
    """Print the trade-off table of a stored run."""
    from mse.results.comparison.trade_off import print_trade_off
    from mse.results.stored import load

    options = judged_by(statistic, weight, limit, baseline)
    years = None if period is None else _period(period)
    print_trade_off(load(folder), format, scenarios=scenario, period=years, **options)


def judged_by(
    statistic: list[str] | None,
    weight: list[str] | None,
    limit: list[str] | None,
    baseline: str | None,
) -> dict[str, Any]:
    """The options that a table and a report share, as `Comparison` takes them."""
    return {
        "statistics": statistic,
        "weights": named_numbers("--weight", weight, "base=2"),
        "limits": named_numbers("--limit", limit, "risk=0.1"),
        "baseline": baseline,
    }


def named_numbers(flag: str, texts: list[str] | None, example: str) -> dict[str, float]:
    numbers = {}
    for text in texts or []:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if name in numbers:
            raise MseError(f"{flag} is given twice for {name}; give it once")
        try:
            numbers[name] = float(value if name else "")
        except ValueError:
            raise MseError(f"{flag} {text}: give a name and a number, as in {example}") from None
    return numbers


def _period(text: str) -> tuple[int, int]:
    if not (years := re.fullmatch(r"\s*(\d+)(?:\s*[-:]\s*(\d+))?\s*", text)):
        raise MseError(f"--period {text}: give the first and last year, as in 2008-2012")
    return int(years[1]), int(years[2] or years[1])
