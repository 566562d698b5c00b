"""KPIs against sums worked out by hand."""

import re
from pathlib import Path

import numpy as np
import pytest

import twin
from twin.kpis import Tally

TOWN = """
start: 2025-01-01T00:00Z
hours: 2
series:
  price: {values: [-10, 80]}
  wind: {values: [30, 0]}
  load: {values: [20, 45]}
grid:
  loads: {town: {series: load}}
generators:
  G: {p_min_mw: 5, p_max_mw: 10, cost_per_h: 7, cost_per_mwh: 40, cost_per_mw2h: 0.5,
      efficiency: 0.4, fuel_co2_t_per_mwh: 0.2}
renewables:
  W: {series: wind, p_max_mw: 30, curtailment_cost_per_mwh: 20, curtailment_cost_per_mw2h: 0.1}
markets:
  M: {series: price, import_max_mw: 25, export_max_mw: 4, co2_t_per_mwh: 0.3}
"""


class Local(twin.Controller):
    def plan(self, measurements, forecast):
        return twin.Plan(time=[measurements.time])


@pytest.fixture
def town(tmp_path):
    (tmp_path / "scenario.yaml").write_text(TOWN)
    return tmp_path


def test_costs_and_emissions_of_a_grid_alone(town):
    # Hour 1: G at 5, 4 sold, 11 curtailed. Hour 2: G at 10, 25 bought, 10 shed.
    expected = {
        "cost_generation": (7 + 200 + 12.5) + (7 + 400 + 50),
        "cost_market": 40 + 2000,
        "cost_curtailment": 220 + 12.1,
        "cost_imbalance": 30_000,
        "cost_total": 32_948.6,
        "cost_adjusted": 32_948.6,
        "renewable_available_mwh": 30,
        "renewable_curtailed_mwh": 11,
        "unserved_electricity_mwh": 10,
        "co2_t": 15 / 0.4 * 0.2 + 25 * 0.3,
    }
    kpis = twin.run(town, Local).kpis
    assert {key: kpis[key] for key in expected} == pytest.approx(expected)


def test_a_unit_out_of_service_costs_nothing(town):
    outage = {"outages.trip": {"element": "G", "start": "2025-01-01T01:00Z", "hours": 1}}
    assert twin.run(town, Local, overrides=outage).kpis["cost_generation"] == pytest.approx(219.5)


def test_starving_the_rooms_is_no_saving():
    class Starve(twin.Controller):
        def plan(self, measurements, forecast):
            # The supply water passes H4 uncooled, and returns too hot.
            return twin.Plan(time=[measurements.time], q_mw={"H4": 0, "H6": 0}, m_kg_s={"H4": 30})

    starved, normal = (twin.run("small", controller, hours=3) for controller in (Starve, Local))
    kpis = starved.kpis
    cold_kh = (20 - starved.series("building", "t_room_c")).clip(lower=0).sum() / 12
    supply_c = starved.series("heat_node", "t_supply_c")
    return_c = starved.series("heat_node", "t_return_c")
    beyond_k = np.hstack([70 - supply_c, supply_c - 120, 30 - return_c, return_c - 70])
    drained_mwh = -kpis["network_heat_change_mwh"] - kpis["building_heat_change_mwh"]

    assert kpis["discomfort_kh"] == pytest.approx(cold_kh.mean())
    assert kpis["temperature_excursion_kh"] == pytest.approx(beyond_k.max(1).clip(0).sum() / 12)
    assert min(kpis["discomfort_kh"], kpis["temperature_excursion_kh"], drained_mwh) > 0.1
    assert kpis["cost_adjusted"] - kpis["cost_total"] == pytest.approx(
        10 * drained_mwh + 0.5 * cold_kh @ [25_000, 5_000, 22_000]
    )
    assert kpis["cost_total"] < normal.kpis["cost_total"]
    assert kpis["cost_adjusted"] > normal.kpis["cost_adjusted"]


def test_every_kpi_and_variable_is_documented():
    text = (Path(__file__).parents[2] / "docs/reference/results.md").read_text(encoding="utf-8")
    result = twin.run("small", Local, hours=1)
    names = {*Tally(result.scenario).kpis(), *(name for pair in result.variables for name in pair)}
    assert names - set(re.findall(r"`(\w+)`", text)) == set()
