import json
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import twin
from benchmarks.measured.logs import logged, plant_labels
from benchmarks.measured.public import campus_errors
from benchmarks.measured.towns import disagreement
from benchmarks.report.size import CHROMIUM_FLAGS
from twin.advice.flexibility import flexibility_mwh

AT = "2025-01-14T06:00Z"


def test_the_demand_of_a_campus_a_day_ahead(shared_data):
    errors = campus_errors(shared_data, every_hours=23)
    assert errors["Learnt, mean absolute"] <= 0.08
    assert errors["Learnt, mean absolute in the 24th hour"] <= 0.08


def test_it_agrees_with_what_the_run_planned(village_run):
    found = disagreement(village_run, 7)
    assert found["supply_k"] < 0.5
    assert found["units"] < 0.01


def logs(village, folder, after=1.0):
    """Two days of a demand that follows the weather, in one file that is also the stated series.

    The stated returns are 5 K too cold. `after` multiplies all that is logged from AT on.
    """
    outdoor_c = np.round(-4 + 5 * np.sin(np.arange(48) / 5), 1)
    heat_mw = 0.8 + 0.1 * (16 - outdoor_c)
    later = np.where(np.arange(48) >= 30, after, 1.0)
    table = {
        "time": pd.date_range("2025-01-13", periods=48, freq="h").strftime("%Y-%m-%dT%H:%MZ"),
        "sent": 85 * later,
        "back": 47.5 * later,
        "heat": heat_mw * later,
    }
    pd.DataFrame(table).to_csv(folder / "log.csv", index=False)
    read = {"t_supply_c": "sent", "t_return_c": "back", "q_mw": "heat"}
    log = {"kind": "source", "element": "plant", "file": str(folder / "log.csv")}
    series = {"outdoor": list(outdoor_c), "price": [10, 10, 120, 120] * 12}
    series["heat"] = {"file": log["file"], "column": "heat"}
    meters = {column: log | {"variable": key, "column": column} for key, column in read.items()}
    return village | {"forecast": {}, "series": series, "meters": meters}, heat_mw


@pytest.fixture(scope="module")
def advised(village, tmp_path_factory):
    folder = tmp_path_factory.mktemp("advice")
    keys, heat_mw = logs(village, folder)
    return twin.advise(keys, AT, out=folder / "out"), heat_mw, folder / "out"


def test_the_demand_is_what_the_plant_sends_less_the_losses(advised):
    advice, heat_mw, _ = advised
    lost_mw = 0.3 * 4500 * (84 - 5 + 48 - 5) / 1e6
    demand_mw = advice.series("heat_network", "demand_mw")["total"]
    assert list(demand_mw) == pytest.approx(list(heat_mw[30:34] - lost_mw), rel=0.04)
    back = advice.last_hour.query("variable == 't_return_c'").iloc[0]
    assert back["estimated"] == pytest.approx(back["measured"], abs=0.2)


def test_it_heats_the_pipes_while_power_is_cheap_and_saves(advised):
    advice = advised[0]
    sent_c = advice.series("source", "t_supply_c")["plant"]
    assert list(advice.series("market", "price_per_mwh")["spot"]) == [120, 120, 10, 10]
    assert sent_c.iloc[:2].max() < 85 < sent_c.iloc[2:].max()
    assert 0.03 < advice.summary["saving"] / advice.summary["cost_weather_curve"] < 0.6
    assert not advice.summary["stale"]


def test_what_is_logged_later_changes_nothing(advised, village, tmp_path):
    advice = twin.advise(logs(village, tmp_path, after=2.5)[0], AT)
    assert advice.plan.equals(advised[0].plan)
    assert advice.summary == advised[0].summary


def test_files_that_move_on(advised, village, tmp_path):
    """The measured weather ends now, its forecast begins now, and so do the prices."""
    keys = logs(village, tmp_path)[0]
    table = pd.read_csv(tmp_path / "log.csv", usecols=["time"])
    outdoor_c, is_past = pd.Series(keys["series"]["outdoor"]), table.index < 30
    table = table.assign(seen=outdoor_c[is_past], ahead=outdoor_c[~is_past])
    table["price"] = pd.Series(keys["series"]["price"])[~is_past]
    table.to_csv(file := tmp_path / "live.csv", index=False)
    live = {
        "series.outdoor": {"file": file, "column": "seen", "forecast_column": "ahead"},
        "series.price": {"file": file, "column": "price"},
    }
    advice = twin.advise(keys, AT, overrides=live)
    assert advice.summary["warnings"] == []
    for key in (("series", "value"), ("consumer", "q_mw"), ("market", "price_per_mwh")):
        assert advice.series(*key).to_numpy() == pytest.approx(advised[0].series(*key).to_numpy())


def test_no_meter_before_the_time(village, tmp_path):
    with pytest.raises(twin.InputError, match=r"meters.sent: .* run from 2025-01-13 00:00 .*--at"):
        twin.advise(logs(village, tmp_path)[0], "2025-01-10T00:00Z")


def test_the_pipes_take_up_what_is_promised(village):
    """Against the plant, whose supply goes to the limit for an hour."""
    steady = village | {"hours": 1, "series": {"heat": 2.5, "price": 50}}

    class Hottest(twin.Controller):
        def plan(self, measurements, forecast):
            return twin.Plan(time=[measurements.time], t_supply_c={"plant": 103})

    usual, hot = twin.run(steady, "heat-led"), twin.run(steady, Hottest)
    hourly = {key: usual.series(*key).mean().to_numpy()[:, None] for key in usual.variables}
    none = {("building", key): np.zeros((0, 1)) for key in ("q_mw", "m_kg_s", "t_room_c")}
    up_mwh, down_mwh = flexibility_mwh(usual.scenario, hourly | none)["pipe"]
    assert up_mwh[0] == pytest.approx(hot.kpis["network_heat_change_mwh"], rel=0.03)
    # The coldest customer may fall to 65 °C and a margin of 2 K.
    drop_k = 85 - hourly["heat_node", "t_supply_c"].min()
    assert down_mwh[0] / up_mwh[0] <= (85 - drop_k - 67) / 18
    assert down_mwh[0] > 0


def test_the_pages_in_a_browser(advised, village, village_meters, tmp_path):
    advice, _, out = advised
    table = pd.read_csv(out / "plan.csv")
    assert list(table) == ["time", "kind", "name", "variable", "value"]
    assert json.loads((out / "advice.json").read_text())["summary"] == advice.summary
    meters = dict(zip(("a", "b", "c", "<img src=x>"), village_meters.values(), strict=True))
    meters["<img src=x>"] = meters["<img src=x>"] | {"offset": -3}
    twin.replay(village | {"meters": meters}, out=tmp_path)
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS).new_page()
        complaints = []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)

        def first_row(folder):
            page.goto((folder / "report.html").as_uri())
            page.wait_for_selector("body[data-ready]", timeout=120_000)
            return page.locator("tbody tr").first.locator("td").all_inner_texts()

        sent_c = advice.series("source", "t_supply_c").iloc[0, 0]
        assert first_row(out)[:3] == ["Tue 06:00", f"{sent_c:.0f}", "85"]
        meter, *_, bias, _ = first_row(tmp_path)
        assert (meter, round(float(bias))) == ("<img src=x>", 3)
        assert f"east{float(bias):.1f} K" in page.locator(".networks svg").first.text_content()
    assert complaints == []


def test_replay_and_advice_know_coolers_batteries_efficiencies_and_co2(village):
    keys = {
        "boilers.gas.fuel_co2_t_per_mwh": 0.2,
        "boilers.gas.by_return": [{"t_c": 30, "factor": 1}, {"t_c": 50, "factor": 0.9}],
        "boilers.waste": {
            "node": "plant",
            "q_min_mw": 2.4,
            "q_max_mw": 2.4,
            "heat_cost_per_mwh": 5,
        },
        "coolers.fans": {"node": "plant", "q_max_mw": 2},
        "batteries.cells": {"capacity_mwh": 4, "charge_max_mw": 1, "discharge_max_mw": 1},
        "markets.spot": village["markets"]["spot"] | {"export_max_mw": 9, "import_fee_per_mwh": 70},
        "prices.co2_per_t": 50,
    }
    run = twin.run(village, "price-led", overrides=keys)
    own = [
        ("cooler", "fans", "q_mw"),
        *(("battery", "cells", v) for v in ("charge_mw", "stored_mwh")),
    ]
    metered = twin.load(
        run.scenario, {"meters": logged(run, [*plant_labels(["plant"]), *own], step_s=900)}
    )
    replayed = twin.replay(metered).kpis
    for key in ("cost_total", "cost_fees", "cost_co2", "heat_dumped_mwh"):
        assert 0 < run.kpis[key] == pytest.approx(replayed[key], rel=0.03)
    advice = twin.advise(metered, "2025-01-13T06:00Z")
    level_mwh = run.series("battery", "stored_mwh")["cells"]["2025-01-13T05:45Z"]
    assert advice.series("battery", "charge_mw")["cells"].iloc[0] < -0.5
    assert advice.series("battery", "stored_mwh")["cells"].iloc[0] == pytest.approx(
        level_mwh - 1, abs=0.6
    )
