"""The exports, loaded and plotted by the real packages. It needs `Rscript`, with both installed."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

import mse

pytestmark = pytest.mark.slow

MANUAL = Path(__file__).parents[4] / "docs" / "reports.md"
# Printing a plot is what makes ggplot2 parse its labels.
SLICK_PLOTS = """
library(Slick)
checked <- Check(slick)
stopifnot(!length(unlist(checked@errors)))
print(plotTradeoff(slick)); print(plotBoxplot(slick)); print(plotBoxplot(slick, 1, byOM = TRUE))
print(plotTimeseries(slick)); print(plotTimeseries(slick, byMP = TRUE, byOM = TRUE))
stopifnot(inherits(plotQuilt(slick), "datatables"))
"""


@pytest.fixture
def in_r(tmp_path):
    if shutil.which("Rscript") is None:
        pytest.skip("no Rscript on PATH")

    def run(package, code):
        script = f'if (!requireNamespace("{package}", quietly = TRUE)) quit(status = 77)\n{code}'
        (tmp_path / "test.R").write_text(script, encoding="utf-8")
        done = subprocess.run(["Rscript", "test.R"], cwd=tmp_path, capture_output=True, text=True)
        if done.returncode == 77:
            pytest.skip(f"R has no package {package}")
        assert done.returncode == 0, done.stderr
        assert (tmp_path / "Rplots.pdf").stat().st_size > 5000
        return done.stdout.splitlines()

    return run


def test_the_examples_in_the_manual_run(in_r, command, tmp_path):
    mse.run("omp08", replicates=30, out=tmp_path / "first")
    slick, mseviz = re.findall(r"^```r\n(.*?)^```", MANUAL.read_text(), re.DOTALL | re.MULTILINE)
    for format in ("slick", "mseviz"):
        assert command("export", tmp_path / "first", "--format", format)[0] == 0
    in_r("mseviz", mseviz)
    in_r("Slick", f"{slick}{SLICK_PLOTS}\nplotSpider(slick); plotSpider(slick, byMP = TRUE)")


def test_slick_holds_each_value_in_its_place(in_r, pond, command, tmp_path):
    assert command("export", pond.folder, "--format", "slick", "--out", tmp_path / "s")[0] == 0
    *_, labels, found = in_r(
        "Slick",
        f"""source("s/slick.R", chdir = TRUE)
        {SLICK_PLOTS}
        print(plotKobe(slick)); print(plotKobe(slick, Time = TRUE))
        cat("\\n", Code(MPs(slick)), "\\n", sep = "|")
        series <- Value(Timeseries(slick))
        cat(Value(Quilt(slick))[2, 3, 1], Value(Boxplot(slick))[5, 2, 3, 1], series[5, 2, 3, 1, 2],
            series[5, 2, 3, 1, 6], Value(Kobe(slick))[5, 2, 3, , 3], Preset(OMs(slick))[[1]])""",
    )
    assert labels == "|no-fishing|< script>|=1+1|"
    catches = pond.read("replicates", "=2+2", "=1+1")["pond_catch"]
    future = pond.read("trajectories", "=2+2", "=1+1").query("replicate == 4 and year == 2003")
    biomass, catch = future[["pond_biomass", "pond_catch"]].iloc[0]
    expected = [catches.mean(), catches[4], 950, biomass, biomass / 800, catch / 330, 1, 2]
    assert list(map(float, found.split())) == pytest.approx(expected, rel=1e-6)


def test_mseviz_shows_any_label_as_it_was_written(in_r, run_pond, command, tmp_path):
    label = "It's \"5%\" \\ stop('run')"
    catch, risk, *_ = run_pond.statistics
    odd = mse.Statistic("odd", catch.values, label=label)
    results = run_pond(statistics=(catch, risk, odd))
    assert (
        command("export", results.folder, "--format", "mseviz", "--out", tmp_path / "m.csv")[0] == 0
    )
    said = in_r(
        "mseviz",
        """library(mseviz)
        perf <- fread("m.csv")
        print(plotTOs(perf, x = "odd")); print(plotBPs(perf))
        cat(parse(text = perf[statistic == "odd"]$name[1])[[1]])""",
    )
    assert said[-1] == label
