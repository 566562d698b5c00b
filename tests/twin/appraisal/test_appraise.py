"""A town whose year can be worked out by hand: 2 MW, heated by power that is dear half the day."""

import json
import logging
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from pytest import approx

import twin
from benchmarks.report.size import CHROMIUM_FLAGS
from scenarios.loading.options import with_option
from twin.appraisal.running import Case, WeekTask, _table
from twin.studies.worker import Outcome

NAME = "=tank <b>"
TANK = {"node": "plant", "capacity_mwh": 1, "charge_max_mw": 20, "discharge_max_mw": 20}
ANNUITY = sum(1.05**-year for year in range(1, 11))


def town(days=366, **changes):
    pipe = {"from_node": "plant", "to_node": "town", "length_m": 100, "diameter_m": 0.2}
    plain = {
        "start": "2025-01-01T00:00Z",
        "series": {"price": ([20] * 12 + [80] * 12) * days},
        "forecast": {"model": "perfect"},
        "steps": {"network_s": 3600, "buildings_s": 3600, "controller_s": 43200},
        "control": {"fine_step_s": 3600, "fine_hours": 0, "substations": "self-acting"},
        "heat": {
            "pipes": {"main": pipe | {"loss_w_mk": 0.1}},
            "weather_curve": [{"t_outdoor_c": 0, "t_supply_c": 90}],
            "t_supply_min_c": 70,
            "dp_min_bar": 0.01,
        },
        "consumers": {"town": {"node": "town", "q_mw": 2, "m_max_kg_s": 30}},
        "electric_boilers": {"rod": {"node": "plant", "q_max_mw": 10, "efficiency": 1}},
        "boilers": {"oil": {"node": "plant", "q_max_mw": 1.5, "heat_cost_per_mwh": 200}},
        "markets": {"spot": {"series": "price", "import_max_mw": 30, "export_max_mw": 0}},
        "prices": {"stored_heat_per_mwh": 20},
        "options": {
            NAME: {
                "set": {"tanks.store": TANK | {"loss_per_h": 0, "start_fraction": 0}},
                "size": {"key": "tanks.store.capacity_mwh", "from": 0, "to": 70},
                "investment": 100_000,
                "investment_per_unit": 50_000,
                "lifetime_years": 10,
                "upkeep_per_year": 2000,
            }
        },
    }
    return twin.load(plain, {"markets.spot.co2_t_per_mwh": 0.1} | changes)


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return twin.appraise(town(), weeks=2, out=tmp_path_factory.mktemp("year"), workers=1)


def test_the_ladder_begins_at_the_years_bill(found):
    ladder = pd.read_csv(found.path / "ladder.csv", index_col="rung")
    assert list(ladder.index) == ["heat-led", "best-curve", "price-led", "gbd", "perfect"]
    assert ladder["cost"]["heat-led"] == approx(2 * 8760 * 50, rel=0.005)
    assert ladder["co2_t"]["heat-led"] == approx(2 * 8760 * 0.1, rel=0.005)
    assert ladder["saving"].iloc[1:].to_numpy() == approx(-np.diff(ladder["cost"]), abs=0.01)
    assert found.months.set_index("month").sum().to_numpy() == approx(ladder["cost"].to_numpy())


def test_the_best_curve_is_as_cool_as_the_limit_allows(found):
    """Pumping costs less here than the losses do."""
    assert [point["t_supply_c"] for point in found.summary["best_curve"]] == [71]


def test_the_search_finds_the_tank_that_just_lasts_the_dear_hours(found):
    """Each MWh up to 12 h × 2 MW earns 60 a day, and any further one nothing."""
    assert found.options["size"].to_numpy() == approx(24, rel=0.05)
    curve = found.sizes.set_index("size")
    assert (curve["saving"][0], curve["npv"][0]) == (0, 0)
    assert curve["saving"][17.5] == approx(17.5 * 60 * 365, rel=0.01)


def test_present_value_and_payback(found):
    options = pd.read_csv(found.path / "options.csv", index_col="controller")
    ours, rule = options.loc["gbd"], options.loc["heat-led"]
    invested = 100_000 + 50_000 * ours["size"]
    assert ours["saving"] == approx(24 * 60 * 365, rel=0.03)
    assert ours["npv"] == approx(ANNUITY * (ours["saving"] - 2000) - invested)
    assert ours["payback_years"] == approx(invested / (ours["saving"] - 2000))
    assert rule["npv"] == approx(-ANNUITY * 2000 - invested, rel=1e-3)
    assert np.isnan(rule["payback_years"])
    assert not ours["option"].startswith("=")


def test_what_the_pipes_hold_and_what_a_lost_unit_leaves_unmet(found):
    mwh_per_k = 100 * np.pi * 0.1**2 * 975 * 4190 / 3.6e9
    room_k = town().heat.t_supply_max_c - 71
    assert found.pipes["capacity_mwh"].to_numpy() == approx([mwh_per_k * room_k] * 4, rel=0.02)
    unmet_mwh = found.outages.set_index("unit")["unmet_mwh"]
    assert dict(unmet_mwh) == approx({"rod": 0.5 * 168, "oil": 0}, abs=1)


def test_it_goes_on_with_the_weeks_that_are_missing(found, tmp_path, caplog):
    shutil.copytree(found.path, tmp_path, dirs_exist_ok=True)
    lost, damaged, *kept = sorted((tmp_path / "outcomes").iterdir())
    lost.unlink()
    damaged.write_text("{")
    with caplog.at_level(logging.INFO, "twin"):
        twin.appraise(town(), weeks=2, out=tmp_path, workers=1)
    assert f"2 weeks were run, and {len(kept)} already stored" in caplog.text
    for name in ("ladder.csv", "options.csv"):
        assert (tmp_path / name).read_bytes() == (found.path / name).read_bytes()


def test_a_short_period_is_not_scaled_up(tmp_path):
    file = tmp_path / "short.yaml"
    file.write_text(town(3, **{f"options.{NAME}.size.to": 1}).model_dump_json())
    command = [Path(sys.executable).with_name("twin"), "appraise", file, "--workers", "1", "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    found = json.loads(done.stdout)
    assert "cover 3 days, from 2025-01-01 to 2025-01-04" in done.stderr
    assert found["ladder"][0]["cost"] == approx(2 * 72 * 50, rel=0.005)
    assert [option["npv"] for option in found["options"]] == [None] * 3


def test_weeks_side_by_side_add_up_to_one_run():
    scenario = with_option(town(16), NAME, 30)
    case, week = Case(scenario, "price-led"), pd.Timedelta(days=7)
    parts = [
        WeekTask(case.shipped, "price-led", n, scenario.start + n * week, 168, "") for n in (0, 1)
    ]
    whole = twin.run(scenario, "price-led", hours=336).kpis["cost_overall"]
    assert sum(part.outcome().kpis["cost_overall"] for part in parts) == approx(whole, rel=1e-4)


def test_a_start_at_a_seam_is_paid():
    scenario = town(1, **{"boilers.oil.commitment": {"start_cost": 70}})
    kpis = twin.Simulation(scenario).kpis
    ends = {0: (1, 0), 1: (1, 1), 2: (1, 0), 4: (1, 1)}
    outcomes = {
        week: Outcome(kpis | {"oil is on at the start": first, "oil is on at the end": last})
        for week, (first, last) in ends.items()
    }
    assert list(_table(scenario, outcomes)["money"]) == [0, 70, 0, 0]


def test_an_option_may_remove_a_unit(tmp_path):
    file = tmp_path / "town.yaml"
    file.write_text("extends: utility\noptions:\n  scrap: {set: {boilers.boiler: null}}\n")
    assert not with_option(twin.load(twin.load(file)), "scrap").boilers


@pytest.mark.parametrize(
    ("option", "text"),
    [
        ({"investment": 5}, "options.new: it changes nothing"),
        ({"set": {"boilers.oil.q_mx_mw": 3}}, "options.new: boilers.oil.q_mx_mw: unknown key"),
        ({"size": {"key": "boilers.oil.q_max_mw", "from": 3, "to": 2}}, "must be below size.to"),
        ({"size": {"key": "boilers.gas.q_max_mw", "to": 2}}, "at the size 0: boilers.gas.node"),
    ],
)
def test_a_wrong_option_is_refused_before_anything_runs(option, text, tmp_path):
    with pytest.raises(twin.InputError, match=text):
        twin.appraise(town(2), overrides={"options.new": option}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_report_on_a_phone(found):
    if not (chromium_path := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path, args=CHROMIUM_FLAGS)
        page = browser.new_page(viewport={"width": 390, "height": 800})
        page.goto((found.path / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]", state="attached")
        titles = page.locator("h2").all_inner_texts()
        assert titles[:4] == ["The answer", "Where the saving comes from", "By month", "Options"]
        assert titles[-1] == "What was assumed"
        assert f"{NAME}, size 24" in page.locator(".tiles").inner_text()
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
