"""`mse report`: write a stored run as a page, or its figures as files."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.options import FolderArgument, ForceOption
from mse.cli.table import BaselineOption, LimitOption, StatisticOption, WeightOption, judged_by
from mse.errors import MseError
from mse.notices import notice


def command(
    folder: FolderArgument,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A page (.html) or a figure (.png, .svg, .pdf). By default DIR/report.html.",
        ),
    ] = None,
    figure: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The figure to write, if not trade-off. 'all' adds each name to that of the file.",
        ),
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="The scenario to open with, or to draw.")
    ] = None,
    procedure: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LABEL",
            help="A candidate to open with, or to draw, or a pattern: 'beta*'. May be repeated.",
        ),
    ] = None,
    statistic: StatisticOption = None,
    weight: WeightOption = None,
    limit: LimitOption = None,
    baseline: BaselineOption = None,
    force: ForceOption = False,
) -> None:
    """Write a stored run as one HTML page that works offline, or save its figures."""
    from mse.results.charts import FORMATS
    from mse.results.destination import check_free
    from mse.results.report.contents import TRADE_OFF, Contents
    from mse.results.report.document import PAGE, write_page
    from mse.results.stored import load

    out = (out or folder / (PAGE if figure is None else f"figure-{figure}.png")).expanduser()
    kind = out.suffix.lower().removeprefix(".")
    if kind not in (*FORMATS, "html", "htm"):
        raise MseError(f"--out {out}: end the name with .html, .png, .svg or .pdf")
    if figure is not None and kind not in FORMATS:
        raise MseError(f"--figure needs an --out that ends with .png, .svg or .pdf, not {out}")
    results = load(folder)
    contents = Contents(
        results, scenario, procedure, **judged_by(statistic, weight, limit, baseline)
    )
    for note in results.notes:
        notice(note)
    if kind not in FORMATS:
        write_page(contents, out, force)
        notice(f"Report: {out}")
        return

    if figure == "all":
        stem = "figure" if out.stem == "figure-all" else out.stem
        wanted = {
            out.with_stem(f"{stem}-{name}"): each for name, each in contents.figures().items()
        }
    else:
        wanted = {out: contents.figure(figure or TRADE_OFF)}
    for path in wanted:
        check_free(path, force)
    for path, each in wanted.items():
        each.save(path)
        notice(f"Figure: {path}")
