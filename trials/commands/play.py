"""`mse play`: manage the penguin colony a year at a time, in a browser."""

from typing import Annotated

import typer

from mse.cli import SeedOption, SetOption, TrialArgument
from mse.notices import notice


def command(
    trial: TrialArgument = "pressures",
    procedure: Annotated[
        str | None,
        typer.Option(metavar="SPEC", help="What sets the TACs. Default: the trial's first."),
    ] = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the trial's first.")
    ] = None,
    replicates: Annotated[
        int, typer.Option(metavar="N", min=20, max=10_000, help="Simulated futures.")
    ] = 500,
    seed: SeedOption = None,
    settings: SetOption = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65_535, help="0 takes any free port.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in a browser.")] = True,
) -> None:
    """Manage the Robben Island penguins a year at a time, on a page in your browser."""
    import threading
    import webbrowser
    from contextlib import suppress
    from dataclasses import replace

    from mse import TWIN, MseError
    from mse.inputs import resolve_trial
    from trials.play.game import Game
    from trials.play.record import Setup
    from trials.play.server import Server

    chosen = resolve_trial(trial, procedure, replicates, seed, settings)
    fishing = [each for each in chosen.candidates if each.label != TWIN] or chosen.candidates
    if not fishing:
        raise MseError(f"{chosen.name} has no candidate to set the TACs; give --procedure")
    setup = Setup(
        trial=chosen.name,
        scenario=chosen.scenario(scenario).name,
        procedure=fishing[0].label,
        replicates=replicates,
        seed=chosen.seed,
        settings=tuple(f"{path}={value}" for path, value in sorted(chosen.settings.items())),
    )
    with Server(port) as server, suppress(KeyboardInterrupt):
        notice("Preparing the model. The first time takes longer, as it is compiled.")
        server.game = Game(replace(chosen, candidates=(fishing[0],)), setup)
        print(server.address, flush=True)
        notice("This model assumes that closure helps chicks. Whether it really does is disputed.")
        notice("Open that address to play. Press Ctrl-C here to stop.")
        if browser:
            # Some browsers do not return until they close.
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.serve_forever()
