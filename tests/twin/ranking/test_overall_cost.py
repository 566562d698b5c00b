"""`cost_overall`, the peaks and the worst building, against sums worked out by hand."""

import shutil
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import twin
from controllers.dispatch.inputs.conditions import Margins
from controllers.outlook import expect
from controllers.predictive import Gbd
from scenarios.forecasts import Forecaster
from twin.kpis import Tally
from twin.loop.sensors import settled_measurements

STORED = Path(__file__).parents[1] / "stored"
PER_KH = 2 * 500 * 30 * 4190e-6


def test_an_empty_plan_pays_for_the_reserve_that_it_gives_up(holding):
    idle, planned = (twin.run("small", item, hours=2).kpis for item in (holding(), "gbd"))
    assert idle["cost_adjusted"] < planned["cost_adjusted"]
    assert idle["cost_overall"] > planned["cost_overall"]
    assert idle["cost_breaches"] == pytest.approx(150 * idle["reserve_shortfall_mwh"])
    assert idle["cost_overall"] == pytest.approx(idle["cost_adjusted"] + idle["cost_breaches"])


def test_water_that_is_too_cold_is_paid_for(house, holding):
    kpis = twin.run(house, holding(), hours=1, overrides={"heat.t_supply_min_c": 88}).kpis
    assert kpis["temperature_excursion_kh"] == pytest.approx(88 - 85)
    assert kpis["cost_breaches"] == pytest.approx(3 * PER_KH)


def test_an_overload_costs_twice_as_much_as_shedding():
    kpis = Tally(twin.load("small"), {"line_overload_mwh": 2.0}).kpis()
    assert kpis["cost_overall"] == kpis["cost_line_overload"] == 2 * 2 * 3000


def test_a_warm_building_does_not_hide_a_cold_one(house, tmp_path, holding):
    warm = {"buildings.B": {"node": "plant", "room": "box", "count": 1, "m_max_kg_s": 0.03}}
    kpis = twin.run(house, holding(q_mw={"A": 0}), overrides=warm, out=tmp_path).kpis
    # 20 K × (4 h − τ × (1 − exp(−4 h / τ))), with τ = 100,000 s
    assert kpis["discomfort_worst_kh"] == pytest.approx(5.49, abs=0.01)
    assert kpis["discomfort_kh"] == pytest.approx(5.49 / 2, abs=0.01)
    assert "worst building: 5.49" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("span_s", [3600, 300])
def test_peaks_are_hourly_means_however_often_a_run_is_stored(span_s, monkeypatch, holding):
    if span_s == 300:
        monkeypatch.setattr("twin.loop.recorder._LIVE_SECONDS", 0)
    scenario = {
        "start": "2025-01-06T00:00Z",
        "hours": 2,
        "series": {"price": 50, "use": {"values": [9, 1, 6, 6], "step_s": 1800}},
        "boilers": {"gas": {"node": "N", "q_max_mw": 10, "heat_cost_per_mwh": 40}},
        "consumers": {"town": {"node": "N", "series": "use"}},
        "markets": {"spot": {"series": "price", "import_max_mw": 30, "export_max_mw": 0}},
        "grid": {"loads": {"town": {"series": "use", "share": 2}}},
    }
    result = twin.run(twin.load(scenario), holding(), pace=1e9 if span_s == 300 else None)
    assert len(list((result.path / "timeseries.parquet").iterdir())) > 7200 / span_s - 1
    assert result.kpis["heat_peak_mw"] == pytest.approx(6)
    assert result.kpis["import_peak_mw"] == pytest.approx(12, abs=0.1)  # the pump draws a little


def test_a_resumed_run_of_the_release_counts_its_earlier_hours(tmp_path):
    folder = shutil.copytree(STORED / "run-1-gbd", tmp_path / "run")
    stored = twin.open_run(folder)
    part = folder / "timeseries.parquet" / "0000000000-0000003600.parquet"
    raise_values(part, "q_mw", 1000)
    raise_values(part, "discomfort_k", 7)
    result = twin.run(stored.scenario, hours=2, out=folder, resume=True)
    assert result.kpis["heat_peak_mw"] > 1000
    assert result.kpis["discomfort_worst_kh"] == pytest.approx(7, abs=0.01)
    assert result.kpis["cost_overall"] >= result.kpis["cost_adjusted"]


def raise_values(part, variable, by):
    table = pq.read_table(part)
    rows = pd.read_parquet(part)
    values = pa.array(rows["value"] + by * (rows["variable"] == variable))
    index = table.schema.get_field_index("value")
    pq.write_table(table.set_column(index, table.schema.field(index), values), part)


def test_the_planner_pays_the_same_prices(house):
    changes = {"control.reserve_shortfall_per_mwh": 77, "prices.unserved_heat_per_mwh": 321}
    scenario = twin.load(house, changes)
    gbd, now = Gbd(scenario.system()), settled_measurements(scenario)
    gbd.dispatcher.estimator.update(now)
    forecast = twin.Forecast(*Forecaster(scenario).issue(0))
    outlook = expect(gbd.system, now, forecast, gbd.dispatcher.edges_s)
    model = gbd.dispatcher.pose(now, outlook, Margins())[0].model
    for amount, entry in {
        "reserve_shortfall_mwh": model.missing_up_mw[0],
        "line_overload_mwh": model.overload_mw[0],
        "temperature_excursion_kh": model.t_source_c[0, 0],
    }.items():
        cost = Tally(scenario, {amount: model.hours[0]}).kpis()["cost_breaches"]
        assert cost == pytest.approx(model.breach_price[entry][1])
