"""The report, in a real browser."""

import os
import shutil

import pytest

import ltesim
from tests.analysis.worked import MIXED

QUIET = [
    "--disable-background-networking", "--disable-component-update", "--disable-sync",
    "--no-first-run", "--disable-quic",
]  # fmt: skip
NASTY = "</title><img src=x onerror=console.error(1)>"


@pytest.fixture(scope="module")
def browser():
    names = "chromium", "chromium-browser", "google-chrome", "google-chrome-stable"
    found = next(filter(None, map(shutil.which, names)), None)
    if found is None and "CI" not in os.environ:
        pytest.skip("There is no Chromium on the PATH.")
    assert found, "CI must have Chromium on its PATH."
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=QUIET)


def opened(browser, path):
    """The page, once it has loaded every image without a complaint or a request."""
    page, events = browser.new_page(offline=True), []
    for name in ("console", "pageerror", "dialog", "requestfailed"):
        page.on(name, lambda event: events.append(str(event)))
    page.on("request", lambda one: one.url.startswith("data:") or events.append(one.url))
    page.goto(path.as_uri())
    assert page.evaluate("[...document.images].filter(one => one.naturalWidth > 0).length") >= 8
    assert page.evaluate("[...document.images].every(one => one.naturalWidth > 0)")
    assert events == [path.as_uri()]
    return page


@pytest.mark.slow
def test_the_papers_report_is_small_and_leads_with_the_finding(browser, tmp_path):
    runs = [ltesim.simulate("paper", name) for name in ("ra", "ea", "ma")]
    path = ltesim.write_report(runs, tmp_path / "report.html")
    assert path.stat().st_size < 5e6
    page = opened(browser, path)
    saving = 1 - runs[1].summary["device_energy_j"] / runs[0].summary["device_energy_j"]
    assert page.inner_text("h1").startswith(f"ea uses {saving:.0%} less device energy than ra")
    assert page.locator(".warning").count() == 0
    for zoom in ("All", "2 s", "200 ms"):
        page.click(f"label:text-is('{zoom}')")
        assert page.locator(".zoom img:visible").get_attribute("alt").endswith(zoom)


def test_users_text_stays_text_and_unlike_runs_get_a_warning(browser, tmp_path):
    runs = {NASTY: ltesim.simulate(MIXED), "$\\b\x00": ltesim.simulate(MIXED, "pf", seed=2)}
    page = opened(browser, ltesim.write_report(runs, tmp_path / "report.html", title=NASTY))
    assert page.title() == NASTY
    assert page.get_by_role("cell", name="<script>", exact=True).first.is_visible()
    assert page.locator("script, img[onerror]").count() == 0
    assert "seed (2 against 1)" in page.inner_text(".warning")
    page.set_viewport_size({"width": 400, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_500_devices_make_a_page_no_longer_than_a_few_screens(browser, tmp_path):
    run = ltesim.simulate({"duration_s": 0.4, "devices": [{"count": 500}]})
    page = opened(browser, ltesim.write_report(run, tmp_path / "report.html"))
    assert page.evaluate("document.body.scrollHeight") < 5000
    page.get_by_text("The 40 of 500 devices that draw the most").click()
    first = page.locator("#devices details td").first.inner_text()
    assert first == str(run.devices.energy_j.round(9).idxmax())
