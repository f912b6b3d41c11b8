"""`mse table` on a real run folder, against the trajectories stored beside its summary."""

import io
from dataclasses import replace

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import mse
from mse import Model, Procedure, advised, assumed, normal, output, run, step
from mse.cli.table import command
from mse.errors import MseError
from mse.inputs import resolve_trial
from mse.statistics.statistic import Statistic
from mse.trial import Candidate, Scenario, Trial


class Pond(Model):
    level: float = assumed(1000.0, "tonnes", "a test")
    biomass = output("tonnes")
    tac = advised("tonnes")
    noise = normal()

    def start(self):
        self.biomass = self.level

    @step("june")
    def grow(self):
        self.biomass = self.level + 100 * self.noise - self.tac


class Fixed(Procedure):
    tonnes: float = 50.0

    def initial(self, data, advice):
        advice.pond_tac = self.tonnes


STATISTICS = (
    Statistic("middle", lambda paths: paths["pond_biomass"], "median"),
    Statistic("risk", lambda p: (p["pond_biomass"] < 800).any(axis=0), better="lower", limit=0.2),
    Statistic("change", lambda p: p["pond_biomass"][-1] - p.before("pond_biomass")),
    Statistic("lost", lambda p: p.twin["pond_biomass"] - p["pond_biomass"]),
    Statistic("fifth", lambda paths: paths["pond_biomass"][4], years_needed=5),
)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    trial = Trial(
        "pond",
        "One pond",
        (Pond(name="pond"),),
        2001,
        2008,
        scenarios=(Scenario("poor"), Scenario("rich", {"pond.level": 1200.0}, weight=3)),
        candidates=(Candidate("light", Fixed()), Candidate("heavy", Fixed(tonnes=80.0))),
        statistics=STATISTICS,
    )
    return mse.run(trial, replicates=60, out=tmp_path_factory.mktemp("table") / "run")


def table(results, *arguments):
    app = typer.Typer()
    app.command()(command)
    arguments = [str(results.folder), *arguments, "--format", "csv"]
    printed = CliRunner().invoke(app, arguments, catch_exceptions=False).stdout
    return pd.read_csv(io.StringIO(printed)).set_index(["scenario", "procedure", "statistic"])


def test_a_period_is_treated_as_the_whole_projection(results):
    stored = results.read("trajectories", "poor", "heavy")
    biomass = stored.pivot(index="year", columns="replicate", values="pond_biomass")
    found = table(results, "--period", "2003-2005", "--scenario", "poor").xs("heavy", level=1)
    within = biomass.loc[2003:2005].to_numpy()
    assert found.loc["poor", "value"].to_dict() == pytest.approx(
        {
            "middle": pd.Series(within.ravel()).median(),
            "risk": (within.min(axis=0) < 800).mean(),
            "change": (biomass.loc[2005] - biomass.loc[2002]).mean(),
            "lost": 80,
        }
    )
    assert found["limit"].isna().all()


def test_a_period_from_stored_trajectories_is_that_of_a_replay_and_needs_none(tmp_path):
    trial = resolve_trial("omp08", "omp08", replicates=12)
    whole, part = (run(replace(trial, trajectories=n), out=tmp_path / str(n)) for n in (12, 11))
    for period in ((2008, 2019), (2010, 2021)):
        options = {"period": period, "statistics": "*"}
        pd.testing.assert_frame_equal(whole.table(**options), part.table(**options))
    for results in (whole, part):
        results.manifest["fingerprints"]["models"] = "as they once were"
    assert len(whole.table(period=(2010, 2021), statistics="*"))
    with pytest.raises(MseError, match="models has changed"):
        part.table(period=(2010, 2021))
    with pytest.raises(MseError, match="a period that starts after 2008 needs none"):
        whole.table(period=(2008, 2019))


def test_weights_limits_and_a_baseline_reach_the_table(results):
    options = ["--weight", "poor=3", "--limit", "risk=0.001", "--baseline", "light"]
    found = table(results, *options).xs("heavy", level="procedure")
    pooled = results.read("trajectories", procedure="heavy")["pond_biomass"].median()
    weighted = found.loc["reference set (weighted)"]
    assert weighted.loc["middle", ["value", "difference"]].tolist() == pytest.approx([pooled, -30])
    assert weighted.loc["risk", ["limit", "limit_status"]].tolist() == [0.001, "broken"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--period", "soon"], "as in 2008-2012"),
        (["--weight", "poor"], "a name and a number"),
        (["--limit", "risk=10%"], "a name and a number"),
        (["--limit", "risk=0.1", "--limit", "risk=0.2"], "given twice"),
        (["--period", "2001-2002", "--statistic", "fifth"], "fifth needs at least 5 years"),
    ],
)
def test_unreadable_options_are_explained(arguments, message, results):
    with pytest.raises(MseError, match=message):
        table(results, *arguments)


@pytest.mark.parametrize("period", [2003, "2003-2005", (2003,), (2003.5, 2005)])
def test_a_period_from_python_must_be_two_years(period, results):
    with pytest.raises(MseError, match="give the first and last year"):
        results.table(period=period)
