"""Our Hamiltonian proposals beside nutpie's no-U-turn sampler, on the posteriors of `mse fit`.

    pip install nutpie
    python -m benchmarks.samplers [POSTERIOR ...] [--seeds N]

Both get the same exact slopes and starting points. nutpie asks for one point at a time, so its
tape is compiled with one lane, and it pays nothing for the other three. It does pay for a call
through Python at each point, so the draws for each thousand slopes are printed too.
"""

import argparse
import tempfile
import time
from pathlib import Path
from types import FunctionType
from unittest.mock import patch

import numpy as np
import nutpie
from numba import njit
from nutpie.compiled_pyfunc import from_pyfunc

from mse.fitting import posterior, tape
from mse.fitting.sampler import CHAINS, Chains
from mse.fitting.surface import Bounds
from operating_models.fish.fit.renewal import Renewal, Request

ITERATIONS, TUNING = 1000, 500
POSTERIORS = ("sardine", "anchovy", "robben")
MANUAL = Path(__file__).parents[1] / "docs" / "present-day.md"


def present_day_problems():
    """The three fits of the manual's trial that starts today."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("fish.csv", "penguins.csv")]
        for file in files:
            text = MANUAL.read_text(encoding="utf-8").partition(f"# file: {file.name}\n")[2]
            file.write_text(text.partition("```")[0], encoding="utf-8")
        return Renewal(Request("sardine", {}, *files)).problems


def ours(surface, centre, seed):
    with patch.object(surface, "slopes", counted(surface.slopes)) as slopes:
        chains = Chains(surface, centre, seed)
        chains.warm_up()
        return chains.advance(ITERATIONS), CHAINS * slopes.calls


def counted(function):
    def counting(points):
        counting.calls += 1
        return function(points)

    counting.calls = 0
    return counting


def one_lane():
    run = tape._run.py_func
    narrow = FunctionType(run.__code__, run.__globals__ | {"LANES": 1})
    return njit(narrow, error_model="numpy")


def nuts(run, low_rank):
    def sample(surface, centre, seed):
        recorded = surface.tape
        starts = iter(np.tile(Chains(surface, centre, seed)._state.coords, (100, 1)))

        @counted
        def density(point):
            cost, slopes = run(
                recorded._program, recorded._given, recorded._result, point.reshape(-1, 1).copy()
            )
            return -cost[0], -slopes[:, 0]

        model = from_pyfunc(
            len(centre),
            lambda: density,
            lambda *seeds: lambda point: {"point": point},
            [np.dtype(float)],
            [centre.shape],
            ["point"],
            make_initial_point_fn=lambda seed: next(starts),
        )
        trace = nutpie.sample(
            model,
            draws=ITERATIONS,
            tune=TUNING,
            chains=CHAINS,
            cores=1,
            seed=seed,
            maxdepth=8,
            low_rank_modified_mass_matrix=low_rank,
            save_warmup=False,
            progress_bar=False,
        )
        return trace.posterior["point"].to_numpy().transpose(2, 0, 1), density.calls

    return sample


def compare(problem, seeds, run):
    surface, centre = posterior.sampled_surface(problem)
    run(surface.tape._program, surface.tape._given, surface.tape._result, centre[:, None].copy())
    samplers = {"ours": ours, "nutpie": nuts(run, False), "nutpie, low rank": nuts(run, True)}
    print(f"{problem.title}, {len(centre)} unknowns")
    for seed in range(1, seeds + 1):
        for name, sampler in samplers.items():
            started = time.process_time()
            points, slopes = sampler(surface, centre, seed)
            seconds = time.process_time() - started
            values = Bounds(problem.unknowns).values(points.reshape(len(centre), -1))
            found = posterior._diagnose(problem, values.reshape(points.shape))
            size = found["effective_size"].min()
            print(
                f"  seed {seed}, {name}: {size / seconds:.0f} effective draws a CPU second "
                f"({size:.0f} in {seconds:.1f} s), {1000 * size / slopes:.1f} a thousand slopes; "
                f"largest R-hat {found['r_hat'].max():.3f}",
                flush=True,
            )


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("posteriors", nargs="*", default=POSTERIORS)
    parser.add_argument("--seeds", type=int, default=3)
    arguments, problems, run = parser.parse_args(), present_day_problems(), one_lane()
    for name in arguments.posteriors:
        compare(problems[name], arguments.seeds, run)


if __name__ == "__main__":
    main()
