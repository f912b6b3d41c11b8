"""`mse closures`: the effect of fishing near islands, and the power to detect it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mse import MseError
from mse.cli import FormatOption, SchedulerOption, WorkersOption
from mse.notices import notice
from mse.results import Format, print_table

if TYPE_CHECKING:
    from trials.closures.design import Analysis
    from trials.closures.regression import Fit

command = typer.Typer(help="Analyse the island closure experiment.", no_args_is_help=True)

PLOTS = Path("results", "closures")
MOST_FITS_LISTED = 12

ResponseOption = Annotated[
    str | None,
    typer.Option(
        metavar="R", help="fledging, nests, breeders, survival, path, duration or a --data column."
    ),
]
CatchOption = Annotated[
    str | None, typer.Option(metavar="SPECIES", help="sardine, anchovy or total.")
]
RadiusOption = Annotated[
    int | None, typer.Option(metavar="NMI", help="Catch within 15, 20 or 30 nautical miles.")
]
PairOption = Annotated[
    str | None, typer.Option(metavar="P", help="west (Dassen, Robben) or east (St Croix, Bird).")
]
DataOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Your own table: year, island, response, catch or closure."),
]
PlotOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help=f"A .png, .svg or .pdf file. By default, one in {PLOTS}."),
]


@command.command()
def fit(
    response: ResponseOption = None,
    catch: CatchOption = None,
    radius: RadiusOption = None,
    year_effect: Annotated[
        str | None, typer.Option(metavar="E", help="fixed, random, november or may.")
    ] = None,
    pair: PairOption = None,
    data: DataOption = None,
    details: Annotated[
        bool, typer.Option("--details", help="In CSV or JSON, add every diagnostic column.")
    ] = False,
    plot: PlotOption = None,
    format: FormatOption = Format.text,
) -> None:
    """Estimate the fishing effect, lambda. For each choice left out, every option is fitted."""
    _check_plot(plot)
    if details and format not in (Format.csv, Format.json):
        raise MseError("--details is too wide to read; add --format csv or --format json")
    from trials.closures import summaries
    from trials.closures.estimates import chosen_analyses

    chosen = chosen_analyses(response, catch, radius, year_effect, pair, data)
    fits, skipped = _fit_all(chosen)
    table, notes = summaries.estimates(fits), [*summaries.data_notes(fits), *skipped]
    notes += _unused(fits, catch, radius)
    effects = summaries.sound_effects(table)
    if len(chosen) == 1:
        notes = [*summaries.fit_notes(fits[0]), *notes]
        shown = table if details else table[summaries.ESTIMATE]
        print_table(shown, format, title=chosen[0].title, notes=notes)
        for line in summaries.trial_notes(fits[0]):
            notice(line)
    else:
        notes = [summaries.SIGN, *summaries.many_fits_notes(fits), *notes]
        listed = table if details else table[[*summaries.ANALYSIS, *summaries.ESTIMATE]]
        title, tallies = "Positive:negative estimates of lambda", summaries.tallies(effects)
        if format in (Format.csv, Format.json):
            print_table(listed, format, notes=[title, tallies.to_string(index=False), *notes])
        else:
            if len(fits) <= MOST_FITS_LISTED:
                print_table(listed, format, title="The fishing effect")
                print()
            print_table(tallies, format, title=title, notes=notes)
        plot = plot or PLOTS / "fishing-effects.png"
    if plot is not None and effects.empty:
        notice("There is no estimate to plot.")
    elif plot is not None:
        from mse.results import save_chart
        from trials.closures.charts import forest_plot

        save_chart(forest_plot(effects), plot)
        notice(f"Forest plot: {plot}")


@command.command()
def power(
    response: ResponseOption = None,
    catch: CatchOption = None,
    radius: RadiusOption = None,
    pair: PairOption = None,
    data: DataOption = None,
    schedule: Annotated[
        str,
        typer.Option(
            metavar="S", help="open, alternate, or repeating patterns: dassen=CCO,robben=OOC."
        ),
    ] = "open",
    years: Annotated[int, typer.Option(metavar="N", help="The longest horizon.")] = 20,
    effect: Annotated[
        float | None,
        typer.Option(metavar="LAMBDA", help="The true lambda, in place of the fit's estimates."),
    ] = None,
    residual_sd: Annotated[
        float | None, typer.Option(metavar="SD", help="The true sd, in place of the fit's.")
    ] = None,
    future_only: Annotated[
        bool, typer.Option("--future-only", help="Test the new data without the real past data.")
    ] = False,
    year_effect: Annotated[
        str, typer.Option(metavar="E", help="Of each test: fixed, as in the paper, or random.")
    ] = "fixed",
    replicates: Annotated[int, typer.Option(metavar="N", help="Simulated experiments.")] = 950,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Seed of the random numbers.")] = 1,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    plot: PlotOption = None,
    format: FormatOption = Format.text,
) -> None:
    """Simulate how many more years it takes to detect the fishing effect.

    With the published tables, the choices default to fledging, total catch and 20 nmi.
    """
    _check_plot(plot)
    from mse.results import save_chart
    from mse.running import open_pool
    from trials.closures import charts, summaries
    from trials.closures import power as simulation
    from trials.closures.estimates import fishing_effect

    if data is None:
        response = response or ("path" if pair == "east" else "fledging")
        catch = catch or ("sardine" if pair == "east" else "total")
        radius = 20 if radius is None else radius
    fitted = fishing_effect(response, catch, radius, "random", pair, data)
    planned = simulation.experiment(
        fitted,
        schedule,
        years,
        effect=effect,
        residual_sd=residual_sd,
        future_only=future_only,
        seed=seed,
        year_effect=year_effect,
    )
    with open_pool(workers, scheduler) as pool:
        table = simulation.power(planned, pool, replicates)
    title = f"{fitted.design.analysis.subject}; schedule {schedule}"
    notes = [*summaries.power_notes(fitted, planned, table), *summaries.data_notes([fitted])]
    print_table(table, format, title=title, notes=[*notes, *_unused([fitted], catch, radius)])
    plot = plot or PLOTS / "power.png"
    save_chart(charts.power_plot(table, title), plot)
    notice(f"Plot: {plot}")


def _check_plot(plot: Path | None) -> None:
    if plot is not None and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise MseError(f"--plot {plot}: end the name with .png, .svg or .pdf")


def _fit_all(chosen: "list[Analysis]") -> "tuple[list[Fit], list[str]]":
    """The fits, and a note on each analysis that lacks data. One must be possible."""
    from trials.closures import regression
    from trials.closures.design import design

    fits, errors = [], []
    for analysis in chosen:
        try:
            fits.append(regression.fit(design(analysis)))
        except MseError as error:
            errors.append(error)
    if not fits:
        raise errors[0]
    return fits, list(dict.fromkeys(f"Some models are not fitted. {error}." for error in errors))


def _unused(fits: "list[Fit]", catch: str | None, radius: int | None) -> list[str]:
    analyses = [each.design.analysis for each in fits]
    unused = ["--catch"] * (catch is not None and not any(each.catch for each in analyses))
    unused += ["--radius"] * (radius is not None and not any(each.radius for each in analyses))
    return [f"{flag} is not used: the file says how each island was fished." for flag in unused]
