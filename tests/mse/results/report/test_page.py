"""The page, in a real browser with no network. Its numbers are held to those of `mse table`."""

import re
from dataclasses import replace

import pytest

import mse
from mse.results.comparison.numbers import Comparison
from mse.results.comparison.wording import sheets
from mse.results.report.contents import Contents

expect = pytest.importorskip("playwright.sync_api").expect

# Notes what each panel is given to draw. With `skip` it draws nothing, which is many times faster.
WATCH = """skip => {
  let real;
  const embed = (place, spec, options) => {
    place.spec = structuredClone(spec);
    return skip ? Promise.resolve({finalize() {}}) : real(place, spec, options);
  };
  Object.defineProperty(window, "vegaEmbed", {get: () => embed, set: (value) => (real = value)});
}"""
CELLS = """tables => tables.flatMap(table => [...table.tBodies[0].rows].flatMap(row =>
  [...row.cells].slice(1).map((cell, place) =>
    [row.cells[0].textContent, table.rows[0].cells[place + 1].textContent, cell.textContent])))"""
CLIPPED = """() => [...document.querySelectorAll("main table, main td, main th")].filter(each =>
  each.getBoundingClientRect().right > document.body.getBoundingClientRect().right + 1
  || each.scrollWidth > each.clientWidth + 1).map(each => each.textContent.slice(0, 40))"""
FIGURES = {
    "kobe": ["kobe-pond", "kobe-time-pond"],
    "fans": ["projection-pond_biomass", "projection-pond_catch"],
    "twins": ["final-pond_biomass"],
    "rules": ["rule-pond_tac"],
    "trade_off": ["trade-off"],
    "spider": ["spider"],
    "drivers": ["drivers-1"],
}


def settled(page):
    expect(page.locator("body")).to_have_attribute("aria-busy", "false")


@pytest.fixture
def open_report(browser, tmp_path):
    context = browser.new_context(offline=True)
    faults = []

    def open_(results, width=1200, drawing=False, **options):
        address = results.report(tmp_path / "report.html", **options).as_uri()
        page = context.new_page()
        page.add_init_script(f"({WATCH})({str(not drawing).lower()})")
        page.set_viewport_size({"width": width, "height": 720})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url == address or faults.append(sent.url[:60]))
        page.goto(address)
        settled(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield open_
    context.close()
    assert [fault for fault in faults if not str(fault).startswith("blob:")] == []


def choose(page, menu):
    page.keyboard.press("Escape")
    page.locator(f"#choose_{menu} summary").click()
    return page.locator(f"#choose_{menu} li")


def weigh(row, weight):
    row.locator("[type=number]").fill(str(weight))
    row.locator("[type=number]").blur()


def cells(page, kind="main"):
    found = page.locator(f".sheet.{kind} table").evaluate_all(CELLS)
    return {(line, column): text for line, column, text in found if text}


def printed(results, sheet=0, **options):
    lines = sheets(Comparison(results, **options))[0][sheet].lines
    return {(line, c): text.replace("\n", "") for line, own in lines for c, text in own.items()}


def numbers(text):
    return [float(each.replace(",", "")) for each in re.findall(r"-?\d[\d,.]*", text)]


def specs(page, section):
    settled(page)
    return page.locator(f"#{section} .panels > div").evaluate_all("all => all.map(e => e.spec)")


def data_in(spec):
    """Every number and name that a panel draws, by where it stands."""
    if isinstance(spec, list):
        spec = dict(enumerate(spec))
    if not isinstance(spec, dict):
        return {(): spec}
    return {(key, *at): each for key, part in spec.items() for at, each in data_in(part).items()}


def assert_figures_match(page, results, **options):
    """The page's figures hold what Python works out from the run for the same choices."""
    made = Contents(results, **options).figures()
    for section, names in FIGURES.items():
        expected = data_in([panel for name in names for panel in made[name].panels])
        found = data_in(specs(page, section))
        for at, value in expected.items():
            if isinstance(value, float):
                # The page bounds some errors, interpolates a quantile, and rounds observations,
                # which can put one of a curve's groups on the other side of an edge.
                loose = section == "rules" or {"low", "high", "merit"} & {*at}
                assert found[at] == pytest.approx(value, rel=0.03 if loose else 0.006, abs=2e-3), at
            elif value is not None and at[-1] != "twin":
                assert found[at] == value, at


def test_it_opens_with_the_decision_and_can_be_saved_and_printed(open_report, pond):
    page = open_report(pond, drawing=True)
    assert page.locator(".panels > div:not(:has(svg))").count() == 0
    # A share h of last year's survey leaves 1000 / (1 + h): 909 and 667, against a floor of 750.
    first, second, _ = page.locator("#findings li").all_text_contents()
    assert (
        first
        == "<script> meets the limit on Risk <script>; =1+1 breaks the limit on Risk <script>."
    )
    assert re.fullmatch(r"Under <script>, Catch is 0.09\d thousand tonnes.", second)
    expect(page.locator("#trade_off .panels svg")).to_be_in_viewport(ratio=1)
    expect(page.locator("#trade_off .key li")).to_have_text(["<script>", "=1+1"])
    expect(page.locator("#trade_off svg").get_by_text("limit", exact=True)).to_have_count(1)
    expect(page.locator("#trial")).to_have_text(pond.description)
    expect(page.locator("#rules_described dd").first).to_contain_text("last survey. <b>")
    assert cells(page) == printed(pond, sheet=2)
    assert len(cells(page, "quilt")) == 3 * 3

    hostile = pond.scenarios.index[2]
    page.locator("#scenarios .mark-symbol path").last.hover()
    expect(page.locator("#vg-tooltip-element")).to_have_text(hostile)
    assert (page.locator("script").count(), page.locator("img").count()) == (4, 0)
    for kind, start in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        with page.expect_download() as saved:
            page.locator("#trade_off").get_by_text(kind, exact=True).click()
        assert saved.value.suggested_filename == f"trade-off.{kind.lower()}"
        assert saved.value.path().read_bytes().startswith(start)

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    expect(page.locator("nav")).to_be_hidden()
    expect(page.get_by_text("a survey <script>")).to_be_visible()
    assert page.evaluate(CLIPPED) == []


def test_weights_and_scenarios_act_on_the_table_and_every_figure(open_report, pond):
    every = {
        "statistics": ["pond_catch", "pond_risk", "pond_biomass_median"],
        "baseline": "<script>",
    }
    page = open_report(pond, **every)
    assert_figures_match(page, pond, **every)

    rows = choose(page, "scenarios")
    weigh(rows.nth(1), 9)
    expect(rows.locator("output")).to_have_text(["25%", "75%", "0%"])
    weighted = every | {"weights": {"=2+2": 9}}
    assert_figures_match(page, pond, **weighted)
    found = cells(page)
    for at, text in printed(pond, sheet=2, **weighted).items():
        if at[0].startswith("Biomass"):
            value, error = numbers(text)
            assert numbers(found[at]) == [
                pytest.approx(value, abs=error / 3),
                pytest.approx(error, rel=0.35),
            ]
        else:
            assert found[at] == text
    differences = printed(pond, sheet=-1, **weighted)
    found = cells(page, "differences")
    for at in (at for at in differences if not at[0].startswith("Biomass")):
        assert numbers(found[at]) == pytest.approx(numbers(differences[at])[:3], abs=0.11)

    hostile = pond.scenarios.index[2]
    assert hostile in cells(page, "worst")["Risk <script> (at most 30%)", "=1+1"]
    rows.nth(2).locator("[type=checkbox]").uncheck()
    assert cells(page, "worst") == {}
    assert [row["who"] for row in specs(page, "scenarios")[0]["data"]["values"]] == [
        "usual",
        "=2+2",
    ]

    rows.nth(2).get_by_text("only").click()
    assert cells(page) == printed(pond, scenarios=[hostile], **every)
    assert_figures_match(page, pond, scenario=hostile, **every)
    expect(page.locator("#findings li").first).to_contain_text("Both candidates break the limit")
    expect(page.locator("#findings li").nth(1)).to_contain_text("Limits aside, ")

    weigh(rows.nth(2), -1)
    expect(page.get_by_role("alert")).to_contain_text("must be a number, 0 or more")
    expect(page.locator("main")).to_be_hidden()
    page.locator("#start_again").click()
    assert cells(page) == printed(pond, sheet=2, **every)


def test_candidates_and_axes_act_on_the_table_and_every_figure(open_report, run_pond):
    results = run_pond({"a": 0.25, "b": 0.26, "greedy": 0.5, "third": 0.1})
    every = {"statistics": ["pond_catch", "pond_risk", "pond_biomass_p05"]}
    page = open_report(results, limits={"pond_risk": 0.9}, **every)
    rows = choose(page, "candidates")
    for place in (3, 4):
        rows.nth(place).locator("input").uncheck()
    assert {column for _, column in cells(page) | cells(page, "quilt")} == {"no-fishing", "a", "b"}
    assert_figures_match(page, results, procedures=["a", "b"], limits={"pond_risk": 0.9}, **every)
    expect(page.locator("#rules_described dt:visible")).to_have_text(["a", "b", "no-fishing"])
    expect(page.locator("#candidate option")).to_have_text(["a", "b"])

    # The catches' own errors overlap, but they differ the same way in every future.
    _, catch, _ = page.locator("#findings li").all_text_contents()
    assert catch.startswith("b does best on Catch")

    page.keyboard.press("Escape")
    page.locator("#across").select_option("pond_biomass_median")
    page.locator("#up").select_option("pond_catch")
    (panel,) = specs(page, "trade_off")
    steps = [step["calculate"] for step in panel["transform"][:2]]
    assert steps == ['datum.of["pond_biomass_median"]', 'datum.of["pond_catch"]']
    median = results.read("replicates", procedure="b")["pond_biomass_median"].median()
    assert panel["data"]["values"][2]["of"]["pond_biomass_median"]["value"] == pytest.approx(median)

    page.locator("#choose_other_fans").select_option("projection-pond_survey")
    assert len(specs(page, "other_fans")) == 3
    choose(page, "candidates")
    page.get_by_role("button", name="None").first.click()
    expect(page.get_by_role("alert")).to_have_text("No candidate is ticked.")


def test_a_rule_tuned_to_a_limit_is_at_it_and_no_leader_is_named_by_chance(open_report, run_pond):
    results = run_pond({"a": 0.25, "b": 0.26})
    risk = results.table(statistics="pond_risk", baseline="a").set_index("procedure").loc["b"]
    assert risk["difference"] > 0 > risk["difference_low"]
    limits = {"pond_risk": risk["value"] - 0.005}
    said = open_report(results, limits=limits).locator("#findings li").all_text_contents()
    assert said[0] == "Both candidates are too near the limit on Risk <script> to be sure."
    said = open_report(results, limits={"pond_risk": 0.9}).locator("#findings li")
    expect(said.last).to_contain_text("None is clearly best on Risk")

    results = mse.load(results.folder)
    target = {"statistic": "pond_risk", "asked": "", "tolerance": 0.005, "met": True}
    for each in results.manifest["candidates"][1:]:
        targets = [target | {"target": limits["pond_risk"]}]
        each["tuned"] = {"values": {"share": 0.25}, "replicates": 9000, "targets": targets}
    page = open_report(results, limits=limits)
    said = page.locator("#findings li").first
    expect(said).to_have_text("Both candidates are tuned to be at the limit on Risk <script>.")
    assert cells(page) == printed(results, limits=limits)
    assert (page.locator("td.tuned").count(), page.locator("td.broken").count()) == (2, 0)
    shaded = page.locator("#quilt tr:has(td[style]) th").all_text_contents()
    assert shaded
    assert not any(each.startswith("Risk") for each in shaded)


def test_costs_and_lopsided_means_follow_the_weights(open_report, run_pond):
    catch, _, median, _ = run_pond.statistics
    left = replace(median, name="left", summary="mean", label="Left", cost="pond_catch")
    spike = replace(
        catch, name="spike", label="Spike", values=lambda p: 1.02 ** p["pond_biomass"][-1]
    )
    scenarios = (mse.Scenario("poor"), mse.Scenario("rich", {"pond.level": 1100.0}))
    results = run_pond(
        {"base": 0.3, "less": 0.1, "more": 0.5},
        statistics=(catch, left, spike),
        scenarios=scenarios,
    )
    page = open_report(results)
    weigh(choose(page, "scenarios").nth(1), 4)
    found, expected = cells(page, "costs"), printed(results, -1, weights={"rich": 4})
    expected = {c: text for (line, c), text in expected.items() if "reference set" in line}
    found = {c: text for (_, c), text in found.items()}
    assert found["more"] == expected["more"] == "no gain"
    assert numbers(found["less"]) == pytest.approx(numbers(expected["less"]), abs=0.011)
    marked = {at for at, text in cells(page).items() if text.endswith("*")}
    assert {line for line, _ in marked} == {"Spike (thousand tonnes)"}
    expect(page.locator(".notes")).to_contain_text("a few replicates dominate")


def test_a_median_between_two_scenarios_is_the_same_in_table_and_figures(open_report, run_pond):
    scenarios = (mse.Scenario("poor", weight=2), mse.Scenario("rich", {"pond.level": 5000.0}))
    results = run_pond(scenarios=scenarios)
    page = open_report(results, statistics=["pond_catch", "pond_biomass_median"])
    weigh(choose(page, "scenarios").first, 1)
    last = results.read("trajectories", procedure="no-fishing").query("year == 2006")
    median = pytest.approx(last["pond_biomass"].median(), rel=0.01)
    assert 1000 * numbers(cells(page)["Biomass (thousand tonnes)", "no-fishing"])[0] == median
    assert specs(page, "fans")[0]["layer"][1]["data"]["values"][-1]["p50"] == median


def test_a_phone_keeps_two_candidates_in_one_table(open_report, run_pond):
    page = open_report(run_pond({"Smooth": 0.1, "Status quo": 0.25}), 360)
    for kind in ("main", "quilt"):
        expect(page.locator(f".sheet.{kind} table")).to_have_count(1)
    assert page.evaluate(CLIPPED) == []


def test_a_partial_run_offers_only_what_it_has(open_report, partial):
    page = open_report(partial)
    rows = choose(page, "scenarios")
    expect(rows.nth(1).locator("[type=checkbox]")).to_be_disabled()
    rows.nth(2).get_by_text("only").click()
    assert {column for _, column in cells(page)} == {"no-fishing", "<script>"}
    assert "NaN" not in page.locator("main").inner_text()


def test_thirty_candidates_on_a_phone_lose_nothing(open_report, run_pond):
    shares = {f"a rule with a long name, share {n}%": n / 100 for n in range(1, 31)}
    page = open_report(run_pond(shares, replicates=30), 375)
    page.locator("#all summary").first.click()
    expect(page.locator("#quilt tbody th").first).to_be_visible()
    assert page.evaluate(CLIPPED) == []
    assert len({line for line, _ in cells(page)}) == 31
    assert len(specs(page, "rules")) == 9
    expect(page.locator("#rules figcaption")).to_contain_text("not drawn: 21")
    choose(page, "candidates")
    page.get_by_label("Find candidates").fill("share 3")
    page.get_by_role("button", name="All listed").first.click()
    assert len(specs(page, "rules")) == 2
    expect(page.locator("#trade_off .key li")).to_have_count(2)
