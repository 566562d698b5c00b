"""Reports as headless Chromium shows them."""

import math
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from benchmarks.report.size import CHROMIUM_FLAGS
from twin.reports.comparison import write_comparison


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)


@contextmanager
def opened(browser, file):
    """The page, which must ask for nothing and complain of nothing for as long as it is open."""
    page = browser.new_page(viewport={"width": 1360, "height": 900}, timezone_id="Asia/Tokyo")
    page.set_default_timeout(60_000)
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())
    page.wait_for_selector("body[data-ready]")
    yield page
    assert complaints == []
    assert requests == [file.as_uri()]
    page.close()


@pytest.fixture(scope="module")
def page(browser, awkward_run):
    with opened(browser, awkward_run.path / "report.html") as page:
        yield page


def test_every_chart_is_drawn_with_kpis_first(page):
    assert page.locator("h2").all_text_contents()[:2] == ["Summary", "Power"]
    assert page.locator(".plot").count() > 12
    assert page.locator(".plot:not(:has(.trace path))").count() == 0


def test_names_arrive_as_text(page, awkward_names):
    script, delimiters, chinese, markup = awkward_names

    assert page.title().startswith(f"{script}<!-- under ")
    assert {delimiters, markup} <= set(page.locator(".legendtext").all_text_contents())
    assert any(title.startswith(script) for title in page.locator("h3").all_text_contents())
    assert chinese in page.locator(".diagrams text").all_text_contents()
    assert markup in page.locator(".tile").first.text_content()
    assert page.locator("img").count() == 0


def test_the_slider_shows_the_state_at_its_time(page, awkward_run):
    page.locator("input[type=range]").fill("30")
    page.locator(".diagrams rect").first.hover()

    supply_c = awkward_run.series("heat_node", "t_supply_c")["N1"].iloc[30]
    assert page.locator("output").text_content() == "Mon 06 Jan 02:30 UTC"
    name, _, supply, *_ = page.locator(".tip").text_content().splitlines()
    assert name == "N1"
    assert float(supply.split()[1]) == pytest.approx(supply_c, abs=0.06)


def test_charts_are_in_utc_and_zoom_together(page):
    def ranges():
        return page.locator(".plot").evaluate_all("all => all.map(p => p.layout.xaxis.range)")

    assert ranges()[0] == ["2025-01-06", "2025-01-06 03:00"]
    area = page.locator(".nsewdrag").first
    places = {"source_position": {"x": 300, "y": 90}, "target_position": {"x": 600, "y": 90}}
    area.drag_to(area, force=True, **places)
    page.wait_for_function("document.querySelector('.plot').layout.xaxis.autorange === false")

    zoomed = ranges()
    assert zoomed[0][0] > "2025-01-06 00:30"
    assert zoomed == [zoomed[0]] * len(zoomed)


def test_a_comparison_opens_with_its_runs_told_apart(browser, awkward_run, tmp_path):
    copy = shutil.copytree(awkward_run.path, tmp_path / "a&b 热")
    file = write_comparison([awkward_run.path, copy], tmp_path / "comparison.html")

    with opened(browser, file) as page:
        assert set(page.locator(".legendtext").all_text_contents()) == {
            awkward_run.path.name,
            copy.name,
        }


def test_a_town_is_drawn_to_its_scale_bar_at_any_zoom(browser, town_run):
    plants = town_run.scenario.names("source")
    apart_m = math.dist(*((n.x, n.y) for n in map(town_run.scenario.heat.nodes.get, plants)))

    def measured(page):
        """The plants' distance in pixels, and in metres by the scale bar."""
        centres = page.locator(".diagrams rect").evaluate_all(
            "all => all.map(e => e.getBoundingClientRect())"
            ".map(box => [box.x + box.width / 2, box.y + box.height / 2])"
        )
        bar_px = page.locator(".ruler path").evaluate("e => e.getBoundingClientRect().width")
        bar_m = float(page.locator(".ruler text").text_content().removesuffix(" m"))
        return math.dist(*centres), math.dist(*centres) / bar_px * bar_m

    with opened(browser, town_run.path / "report.html") as page:
        assert sorted(page.locator("text.name").all_text_contents()) == plants
        whole_px, whole_m = measured(page)
        page.get_by_label("Zoom in").click()
        assert whole_m == pytest.approx(apart_m, rel=0.02)
        assert measured(page) == pytest.approx((2 * whole_px, apart_m), rel=0.02)

        page.get_by_label("Show all").click()
        house = page.locator(".diagrams circle").first
        house.scroll_into_view_if_needed()
        box = house.bounding_box()
        page.mouse.move(box["x"] - 3, box["y"] - 1)  # beside it, as a hand would
        assert page.locator(".tip").is_visible()
