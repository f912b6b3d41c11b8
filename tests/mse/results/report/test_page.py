"""The page, in a real browser with no network."""

import pytest

expect = pytest.importorskip("playwright.sync_api").expect


def drawn(page):
    expect(page.locator("body")).to_have_attribute("aria-busy", "false")
    assert page.locator(".panels > div:not(:has(svg))").count() == 0


@pytest.fixture
def open_report(browser, tmp_path):
    context = browser.new_context(offline=True)
    faults = []

    def open_(results, width):
        address = results.report(tmp_path / "report.html").as_uri()
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url == address or faults.append(sent.url[:60]))
        page.goto(address)
        drawn(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield open_
    context.close()
    assert [fault for fault in faults if not str(fault).startswith("blob:")] == []


def test_choose_save_and_print(open_report, pond):
    page = open_report(pond, 1200)
    table = page.locator(".sheet.main:visible")
    expect(table.locator("caption")).to_contain_text("reference set (weighted)")
    expect(table.locator("thead th")).to_have_text(["", "no-fishing", "<script>", "=1+1"])
    expect(page.locator("#trade_off .key li")).to_have_text(["<script>", "=1+1"])
    expect(page.locator(".lead")).to_have_text(pond.description)
    before = page.locator("#fans .panels").first.inner_html()

    page.locator("#view").select_option(index=3)
    page.locator("#candidate").select_option(index=1)
    page.locator("#choose_other_fans").select_option("projection-pond_survey")
    drawn(page)
    hostile = pond.scenarios.index[2]
    expect(table.locator("caption")).to_contain_text(hostile)
    expect(page.locator("#fans figcaption").first).to_contain_text(hostile)
    expect(page.locator("#drivers h3")).to_have_text("What drives the outcome under =1+1")
    expect(page.locator("#other_fans .panels svg")).to_have_count(3)
    assert page.locator("#fans .panels").first.inner_html() != before
    page.locator("#scenarios .mark-symbol path").last.hover()
    expect(page.locator("#vg-tooltip-element")).to_have_text(hostile)
    assert (page.locator("script").count(), page.locator("img").count()) == (3, 0)

    for kind, start in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        with page.expect_download() as saved:
            page.locator("#trade_off").get_by_text(kind, exact=True).click()
        assert saved.value.suggested_filename == f"trade-off.{kind.lower()}"
        assert saved.value.path().read_bytes().startswith(start)

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    expect(page.locator("nav")).to_be_hidden()
    expect(page.get_by_text("a survey <script>")).to_be_visible()


def test_thirty_candidates_on_a_phone(open_report, run_pond):
    results = run_pond({f"a rule with a long name, share {n}%": n / 100 for n in range(1, 31)})
    page = open_report(results, 375)
    expect(page.locator(".sheet.main tbody tr")).to_have_count(31)
    expect(page.locator("#trade_off .mark-symbol path")).to_have_count(30)
    expect(page.locator("#rules_main .panels svg")).to_have_count(6)
    page.get_by_label("share 30%", exact=False).first.check()
    expect(page.locator("#rules_main .panels svg")).to_have_count(7)
    expect(page.locator("#rules_main figcaption")).to_contain_text("not shown: 23")
