"""`twin watch` in a real browser."""

import json
import shutil

import pandas as pd
import pytest
import requests
from playwright.sync_api import expect, sync_playwright

import twin
from benchmarks.report.size import CHROMIUM_FLAGS
from benchmarks.report.watching import watched
from twin.interfaces import watching

NAME = "<img src=x onerror=alert(1)></main>"


@pytest.fixture
def page():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        page, complaints = browser.new_page(viewport={"width": 390, "height": 800}), []
        page.on("pageerror", complaints.append)
        page.on("dialog", complaints.append)
        expect.set_options(timeout=60_000)
        yield page
    assert complaints == []


def test_advice_appears_and_the_page_outlives_its_server(page, tmp_path):
    def advise(at):
        keys = {"name": NAME, "timezone": "Asia/Tokyo", "control.horizon_hours": 2}
        twin.advise("logged", at, overrides=keys, out=tmp_path, overwrite=True)

    strip = page.locator("#live")
    with watched(tmp_path, "--port", "0") as url:
        page.goto(url)
        expect(strip).to_have_text("Waiting.")
        advise("2025-01-13T03:00Z")
        expect(page.locator("header")).to_contain_text(f"{NAME}: advice")
        expect(page.locator("header")).to_contain_text("12:00 JST")
        expect(strip).to_contain_text("ran out Mon 13 Jan 2025, 13:15:00 JST")
        expect(page.locator(".xtick").first).to_contain_text("12:")
        assert page.evaluate("document.documentElement.scrollWidth") == 390
    expect(strip).to_contain_text("The server is gone")
    advise("2025-01-13T04:00Z")
    before = {file: file.stat().st_mtime_ns for file in tmp_path.iterdir()}
    with watched(tmp_path, "--port", url.rpartition(":")[2]):
        expect(page.locator("header")).to_contain_text("13:00 JST")
        expect(page.locator(".tile", has_text="so far")).to_contain_text("all 2 hours")
    assert before == {file: file.stat().st_mtime_ns for file in tmp_path.iterdir()}


def test_a_run_while_it_goes_on_and_once_it_is_silent(tmp_path, monkeypatch):
    seen = []

    class Looking(twin.Controller):
        def plan(self, measurements, forecast):
            seen.append(watching.Watched(tmp_path).state(""))
            if len(seen) == 3:
                monkeypatch.setattr(watching, "QUIET_S", 0.0)
            return twin.Plan(time=[measurements.time])

    twin.run("utility", Looking, hours=4, out=tmp_path, overrides={"timezone": "Asia/Tokyo"})
    assert [state["alarming"] for state in seen] == [False, False, False, True]
    assert "These data are old" in seen[3]["text"]
    start = pd.Timestamp(twin.load("utility").start).tz_convert("Asia/Tokyo")
    assert f'"x0":"{start:%Y-%m-%d %H:%M:%S}"' in seen[2]["content"]
    assert "2 of 4 hours" in seen[2]["content"]
    done = watching.Watched(tmp_path)
    assert (
        done.state(done.state("")["version"]).items()
        >= {"content": None, "alarming": False}.items()
    )
    (tmp_path / "run.json").write_text("{")
    assert "run.json is damaged" in done.state("")["text"]
    assert "4 of 4 hours" in done.state("")["content"]


def test_a_study_behind_a_token(tmp_path):
    definition = {"format_version": 1, "status": "running", "sweep": {}, "scenario": {"name": NAME}}
    (tmp_path / "study.json").write_text(json.dumps(definition))
    runs = {
        "controller": "mine",
        "error_scale": 1,
        "status": "complete",
        "cost_overall": [700, 900],
    }
    pd.DataFrame(runs).to_csv(tmp_path / "runs.csv")
    with (
        watched(tmp_path, "--port", "0", "--token", "secret") as url,
        requests.Session() as client,
    ):
        client.trust_env = False
        assert client.get(url, auth=("me", "wrong")).status_code == 401
        text = client.get(url, auth=("me", "secret")).text
    assert ">800<" in text
    assert NAME not in text


def test_a_folder_of_something_else_is_refused(tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(twin.InputError, match="holds no run, study or advice"):
        watching.Watched(tmp_path)
