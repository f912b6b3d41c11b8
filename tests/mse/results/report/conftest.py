"""A pond whose answers can be worked out by hand, and runs of it in every state."""

import shutil
from contextlib import nullcontext
from dataclasses import replace

import pytest

import mse
from mse import Model, Procedure, advised, assumed, normal, observation, output, published, step
from mse.cli.main import main
from mse.store.shards import TABLES

TAG = "<script>"
FORMULA = "=1+1"
BREAKOUT = "</script><img src=x onerror=alert(1)>'\"\\"


class Pond(Model):
    """Biomass is the level, plus noise, less the catch. The survey is exact."""

    level: float = published(1000.0, "tonnes", f"a survey {TAG}")
    idle: float = assumed(1.0, "ratio", FORMULA)
    biomass = output("tonnes")
    survey = observation("tonnes")
    catch = observation("tonnes")
    spawning_biomass = output("tonnes")
    spawning_biomass_msy = output("tonnes")
    fishing_mortality = output("per year")
    f_msy = output("per year")
    tac = advised("tonnes")
    noise = normal()
    spread = normal(once=True, size=2)

    def draw(self):
        self.level += 100 * self.spread[0]
        self.idle += self.spread[1]

    @step("june")
    def grow(self):
        self.catch = self.tac
        self.biomass = self.level + 50 * self.noise - self.catch
        self.survey = self.spawning_biomass = self.biomass
        self.fishing_mortality = self.catch / 1000
        self.spawning_biomass_msy, self.f_msy = 800.0, 0.33

    def history(self):
        record = {1998: 900.0, 1999: 950.0, 2000: 1000.0}
        return {"survey": record, "biomass": record}


class Share(Procedure):
    """Take a share of the last survey. <b>

    The rest of this is for programmers.
    """

    share: float = 0.1

    def initial(self, data, advice):
        advice.pond_tac = self.share * max(data.pond_survey[-1], 0.0)


def final(paths):
    return paths["pond_biomass"][-1]


MORE = {"unit": "tonnes", "better": "higher"}
STATISTICS = (
    mse.Statistic("pond_catch", lambda p: p["pond_catch"], label="Catch", headline=True, **MORE),
    mse.Statistic(
        "pond_risk",
        lambda paths: final(paths) < 750,
        label=f"Risk {TAG}",
        unit="probability",
        better="lower",
        limit=0.3,
        threshold=("pond_biomass", 750),
        headline=True,
    ),
    mse.Statistic("pond_biomass_median", final, "median", label="Biomass", **MORE),
    mse.Statistic("pond_biomass_p05", final, 0.05, label="Biomass", **MORE),
)
POND = mse.Trial(
    "pond",
    BREAKOUT,
    (Pond(name="pond"),),
    2001,
    2006,
    candidates=(mse.Candidate(TAG, Share()), mse.Candidate(FORMULA, Share(share=0.5))),
    statistics=STATISTICS,
    replicates=100,
)


@pytest.fixture(scope="session")
def run_pond(tmp_path_factory):
    def run(shares=None, fails=False, **changes):
        if shares is not None:
            changes["candidates"] = tuple(
                mse.Candidate(label, Share(share=share)) for label, share in shares.items()
            )
        folder = tmp_path_factory.mktemp("pond") / "run"
        with pytest.raises(mse.CandidateFailure) if fails else nullcontext():
            mse.run(replace(POND, **changes), out=folder)
        return mse.load(folder)

    run.statistics = STATISTICS
    return run


@pytest.fixture(scope="session")
def pond(run_pond):
    scenarios = (
        mse.Scenario("usual", weight=3),
        mse.Scenario("=2+2", {"pond.level": 1100.0}),
        mse.Scenario(BREAKOUT, {"pond.level": 700.0}, role="robustness", description=TAG),
    )
    return run_pond(scenarios=scenarios)


@pytest.fixture
def partial(pond, tmp_path):
    """One scenario is not begun, and in another one candidate is missing."""
    folder = shutil.copytree(pond.folder, tmp_path / "partial")
    last = pond.manifest["candidates"][-1]["key"]
    for shard in pond.shards:
        if shard.scenario == 1 or (shard.scenario == 2 and shard.key == last):
            for table in (*TABLES, "receipts"):
                (folder / shard.file(table)).unlink(missing_ok=True)
    return mse.load(folder)


@pytest.fixture
def command(capsys):
    """Run `mse`, and return its exit code and what it said."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(each) for each in arguments])
        return ended.value.code, capsys.readouterr().err

    return run
