"""Starts, series, islands and a lack of power, as a run records and prices them."""

import pandas as pd
import pytest
from pytest import approx

import twin

GAS = {"node": "plant", "q_max_mw": 25, "heat_cost_per_mwh": 40}
SPOT = {"series": "price", "import_max_mw": 30, "export_max_mw": 0}
SHORT = {
    "heat_pumps": {"hp": {"node": "plant", "q_max_mw": 12, "cop": 3}},
    "markets": {"spot": SPOT | {"import_max_mw": 2}},
}


def scenario(series=None, **tables):
    """10 MW of heat demand at the plant itself, with pumps that draw next to nothing."""
    keys = {
        "start": "2025-01-13T00:00Z",
        "hours": 3,
        "forecast": {"model": "perfect"},
        "series": {"price": 50} | (series or {}),
        "heat": {"dp_min_bar": 0.001},
        "consumers": {"town": {"node": "plant", "q_mw": 10}},
        "boilers": {"gas": GAS},
        "markets": {"spot": SPOT},
    }
    return twin.load(keys | tables)


def switching(**on):
    class Switching(twin.Controller):
        seen = []  # noqa: RUF012

        def plan(self, measurements, forecast):
            self.seen.append(measurements)
            now = {name: hourly[measurements.time.hour] for name, hourly in on.items()}
            return twin.Plan(time=[measurements.time], on=now)

    return Switching


def test_starts_are_recorded_measured_and_paid_for(tmp_path):
    rule = {"on_at_start": False, "start_cost": 70}
    wood = GAS | {"heat_cost_per_mwh": 10, "cost_per_h": 5, "commitment": rule}
    diesel = {"p_max_mw": 1, "cost_per_mwh": 99, "cost_per_h": 8, "commitment": {"start_cost": 3}}
    system = scenario(boilers={"gas": GAS, "wood": wood}, generators={"diesel": diesel})
    controller = switching(wood=[True, False, True], diesel=[0, 1, 1])
    result = twin.run(system, controller, out=tmp_path)
    assert result.kpis["starts"] == 3
    fuel, standing, starts = 2 * 100 + 400, 2 * 5 + 2 * 8, 2 * 70 + 3
    assert result.kpis["cost_generation"] == approx(fuel + standing + starts)
    assert result.series("boiler", "on").to_dict("list") == {"wood": [1] * 12 + [0] * 12 + [1] * 12}
    assert list(result.series("generator", "starts")["diesel"]).index(1) == 12
    measured = [seen.history("boiler", "on")["wood"].iloc[-1] for seen in controller.seen]
    assert measured == [0, 1, 0]


@pytest.mark.parametrize(
    ("on", "text"), [({"gas": [1]}, "no unit with `commitment`"), ({"wood": [0.5]}, "1 or 0")]
)
def test_a_wrong_command_is_named(tmp_path, on, text):
    system = scenario(boilers={"gas": GAS, "wood": GAS | {"commitment": {}}})
    with pytest.raises(twin.RunError, match=text):
        twin.run(system, switching(**on), out=tmp_path)


def test_costs_follow_their_series(tmp_path):
    hourly = {"fuel": [40, 60, 20], "oil": [10, 20, 30], "most": [1, 3, 2], "penalty": [1, 2, 4]}
    farm = {"series": "wind", "p_max_mw": 9, "curtailment_cost_per_mwh": "penalty"}
    system = scenario(
        hourly | {"wind": [0, 0, 9]},
        boilers={"gas": GAS | {"heat_cost_per_mwh": "fuel"}},
        generators={"g": {"p_max_mw": "most", "cost_per_mwh": "oil"}},
        renewables={"farm": farm},
        grid={"loads": {"town": {"p_mw": 5}}},
    )
    kpis = twin.run(system, switching(), out=tmp_path).kpis
    assert kpis["cost_generation"] == approx(10 * (40 + 60 + 20) + 1 * 10 + 3 * 20)
    assert kpis["cost_market"] == approx(50 * (4 + 2), rel=1e-4)
    assert kpis["cost_curtailment"] == approx(4 * 4, rel=1e-4)


def test_an_island_is_carried_by_its_own_generator(tmp_path):
    line = {"from_bus": "a", "to_bus": "b", "x_pu": 0.1}
    system = scenario(
        markets={"spot": SPOT | {"bus": "a"}},
        generators={"g": {"bus": "b", "p_max_mw": 15, "cost_per_mwh": 90}},
        grid={"lines": {"tie": line}, "loads": {"far": {"bus": "b", "p_mw": 10}}},
        outages={"storm": {"element": "tie", "start": "2025-01-13T01:00Z", "hours": 1}},
    )
    kpis = twin.run(system, switching(), out=tmp_path).kpis
    assert kpis["cost_total"] == approx(2 * 500 + 900 + 3 * 400, rel=1e-5)


def test_a_lack_of_power_holds_from_the_first_step_and_through_a_resume(tmp_path, local):
    system, controller = scenario(**SHORT), type(local)
    whole = twin.run(system, controller, hours=2, out=tmp_path / "whole")
    assert whole.series("heat_pump", "q_mw").to_numpy() == approx(6, rel=1e-3)
    assert whole.kpis["unserved_electricity_mwh"] < 1e-9
    twin.run(system, controller, hours=1, out=tmp_path / "parts")
    parts = twin.run(system, controller, hours=2, out=tmp_path / "parts", resume=True)
    rows = [pd.read_parquet(run.path / "timeseries.parquet") for run in (whole, parts)]
    assert rows[0].equals(rows[1])
    assert "next_step" not in set(rows[0]["kind"])


def test_a_world_without_the_edge_from_the_grid_has_no_lack_of_power():
    system, simulator = scenario(**SHORT), twin.HeatSimulator()
    simulator.init("heat", 300, scenario=system)
    assert simulator.advance(0, {})["readings"]["heat_pump"]["q_mw"] == approx([10])
