"""The built-in controllers in closed loop."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import twin
from benchmarks.performance.closed_loop import estonian_week
from benchmarks.references.public_cases import city
from controllers.dispatch.solvers import gbd
from controllers.dispatch.solvers.highs import InfeasibleError, SolveError
from controllers.outlook import plan_edges_s
from controllers.predictive import Gbd
from controllers.rehearsal.scripts import saved_plan
from controllers.robust import Robust
from scenarios.forecasts import Forecaster
from twin.loop.sensors import settled_measurements

SHORT = {"control.horizon_hours": 6}


def outage(element, hour, hours):
    start = f"2025-01-06T{hour:02d}:10Z"
    return {f"outages.{element}": {"element": element, "start": start, "hours": hours}}


def test_gbd_beats_both_baselines_through_a_windy_night(small):
    night = {"start": "2025-01-06T14:00Z", "hours": 14, "overrides": {"control.horizon_hours": 12}}
    ours, *others = (twin.run(small, name, **night).kpis for name in ("gbd", "steady", "heat-led"))
    for key in ("cost_adjusted", "renewable_curtailed_mwh"):
        assert ours[key] < min(kpis[key] for kpis in others)
    for kpis in (ours, *others):
        assert max(kpis["discomfort_kh"], kpis["temperature_excursion_kh"]) <= 0.05


def test_the_plant_does_what_the_plan_expected(small):
    """The plan's coarse steps and sums of responses, against the plant's finer physics."""
    result = twin.run(small, hours=4)
    for kind, variable, most_k in (("source", "t_supply_c", 0.5), ("building", "t_room_c", 0.05)):
        rows = result.plans("expected", kind, variable)
        rows = rows[rows["time"] < rows["issued"] + pd.Timedelta(hours=1)]
        expected = rows.pivot(index="time", columns="name", values="value")
        solution = result.series(kind, variable).resample("15min").mean()
        # Rooms are expected for a step's end, which is its mean too once they have warmed up.
        assert (expected - solution).iloc[1:].abs().max().max() < most_k


def test_the_coldest_estonian_hours_need_no_fallback(shared_data):
    kpis = twin.run(estonian_week(shared_data), start="2024-01-04T00:00Z", hours=10).kpis
    assert kpis["fallbacks"] == 0
    assert kpis["discomfort_kh"] < 0.06


def test_a_loop_a_tank_and_a_market_beat_heat_led():
    options = {"hours": 10, "overrides": {"control.horizon_hours": 12}}
    ours, led = (twin.run("utility", name, **options).kpis for name in ("gbd", "heat-led"))
    assert ours["cost_adjusted"] < led["cost_adjusted"]
    assert ours["fallbacks"] == ours["unserved_heat_mwh"] == 0
    assert abs(ours["heat_balance_residual_mwh"]) < 1e-6


def test_sources_that_stand_cold_stay_shut(shared_data):
    result = twin.run(city(shared_data), hours=1, overrides={"control.horizon_hours": 2})
    assert (result.series("source", "m_kg_s")[["1", "37"]] == 0).all().all()
    assert result.kpis["fallbacks"] == result.kpis["temperature_excursion_kh"] == 0


@pytest.mark.parametrize("wall", [0.8, 1.2])
def test_a_wrong_wall_and_noise_leave_no_steady_error(small, wall):
    wrong = SHORT | {"model_error.wall_conductance": wall, "sensor_noise.room_k": 0.2}
    result = twin.run(small, "steady", hours=8, overrides=wrong)
    late_c = result.series("building", "t_room_c").iloc[-36:].mean()
    np.testing.assert_allclose(late_c, 20.2, atol=0.1)


@pytest.mark.parametrize("element", ["G2", "CHP1", "L12"])
def test_plans_go_on_through_an_outage(small, element):
    result = twin.run(small, hours=4, overrides=SHORT | outage(element, 0, 1.5))
    assert result.kpis["fallbacks"] == 0
    kind = {"G2": "generator", "CHP1": "chp"}.get(element)
    if kind:
        rows = result.plans("setpoint", kind, "p_mw").query("name == @element")
        first_mw = rows.groupby("issued")["value"].first()
        # The trip at 00:10 and its end at 01:40 are each seen a step later, and bring a plan.
        assert first_mw.index.strftime("%H:%M")[[1, 3]].tolist() == ["00:15", "01:45"]
        assert (first_mw > 1e-6).tolist() == [True, False, False, True, True, True]


def test_a_summer_day_with_a_consumer_that_switches_off():
    summer = SHORT | {"series.outdoor": 22, "series.heat": {"values": [3, 0, 0, 3]}, "hours": 4}
    result = twin.run("utility", overrides=summer)
    assert result.kpis["fallbacks"] == 0
    assert np.isfinite(list(result.kpis.values())).all()
    assert result.series("consumer", "q_mw").iloc[12:36].max().max() == 0


def test_consumers_that_draw_nothing_all_day_leave_a_plan():
    idle = SHORT | {"series.heat": 0, "buildings.offices": None}
    assert twin.run("utility", hours=1, overrides=idle).solves["status"].tolist() == ["converged"]


def test_a_failed_solve_falls_back_to_the_last_plan_and_then_to_heat_led(small, monkeypatch):
    def once(*arguments, solve=gbd.solve):
        monkeypatch.setattr(gbd, "solve", fail)
        return solve(*arguments)

    def fail(*_):
        raise SolveError("made to fail")

    monkeypatch.setattr(gbd, "solve", once)
    keys = {"control.horizon_hours": 3, "control.rehearsal": False}
    result = twin.run(small, hours=4, overrides=keys)
    assert result.kpis["fallbacks"] == 3
    heat = result.plans("setpoint", "chp", "q_mw")
    assert heat["issued"].nunique() == 3  # heat-led sets no heat output
    assert (heat.groupby("time")["value"].nunique() == 1).all()
    assert result.plans("setpoint", "building", "t_room_c")["issued"].nunique() == 1


def test_a_warm_start_with_no_solution_is_solved_afresh(small, monkeypatch):
    def only_cold(problem, flows_kg_s, earlier, solve=gbd.solve):
        if earlier:
            raise InfeasibleError("made to fail")
        return solve(problem, flows_kg_s, earlier)

    monkeypatch.setattr(gbd, "solve", only_cold)
    result = twin.run(small, hours=2, overrides={"control.horizon_hours": 3})
    assert result.solves["status"].tolist() == ["converged"] * 2


def test_the_budget_and_the_clock_end_a_solve(small, first_inputs):
    def status(**control):
        scenario = twin.load(small, {"control": control})
        plan = Gbd(scenario.system()).plan(*first_inputs(scenario))
        return plan.status, plan.iterations, plan.fallback

    assert status(max_iterations=1) == ("iteration-limit", 1, False)
    assert status(time_limit_s=1e-9) == ("time-limit", 0, True)


def test_a_restored_controller_plans_exactly_the_same(small, first_inputs):
    measurements, forecast = first_inputs(small)
    first, second = Gbd(small.system()), Gbd(small.system())
    cold = first.plan(measurements, forecast)
    second.restore_state(json.loads(json.dumps(first.save_state())))
    later = replace(measurements, time=measurements.time + pd.Timedelta(minutes=15))
    plans = [controller.plan(later, forecast) for controller in (first, second)]
    assert saved_plan(plans[0]) == saved_plan(plans[1])
    assert first.save_state() == second.save_state()
    assert plans[1].iterations < cold.iterations


def test_robust_is_gbd_where_the_forecast_is_certain(first_inputs):
    scenario = twin.load("small", SHORT | {"forecast.error_scale": 0})
    plans = [kind(scenario.system()).plan(*first_inputs(scenario)) for kind in (Robust, Gbd)]
    np.testing.assert_allclose(plans[0].q_mw["CHP1"], plans[1].q_mw["CHP1"])


@pytest.mark.parametrize("margin_price", [10, 40, 100])
def test_robust_holds_reserve_until_its_cost_meets_the_expected_shortfall(margin_price):
    """The newsvendor's rule. Each MW that the cheap generator keeps free is bought instead."""
    scenario = twin.load(
        {
            "start": "2025-01-13T00:00Z",
            "series": {"load": 200, "price": 20 + margin_price},
            "grid": {"loads": {"town": {"series": "load"}}, "reserve_up_mw": 10},
            "generators": {"G": {"p_max_mw": 100, "cost_per_mwh": 20}},
            "markets": {"spot": {"series": "price", "import_max_mw": 300, "export_max_mw": 0}},
            "control": {"horizon_hours": 2},
        }
    )
    values, deviation = Forecaster(scenario).issue(0)
    values["load"], values["price"], deviation["load"] = 200.0, 20.0 + margin_price, 20.0
    forecast = twin.Forecast(values, deviation.assign(price=0.0))
    controller = Robust(scenario.system())
    plan = controller.plan(settled_measurements(scenario), forecast)
    left_mw = 20 * np.sqrt(1 - 0.9**2)  # of the error, once the last one is measured
    paying_mw = left_mw * max(norm.isf(margin_price / 150), 0.0)
    assert 90 - plan.p_mw["G"][0] == pytest.approx(paying_mw, abs=left_mw / 4)


@pytest.mark.parametrize(
    ("control", "hours"),
    [
        ({"horizon_hours": 4, "fine_hours": 1, "fine_step_s": 1800}, [0, 0.5, 1, 2, 3, 4]),
        ({"fine_hours": 0, "hourly_hours": 4}, [0, 1, 2, 3, 4, 6, 8, 10, 12, 15, 18, 21, 24]),
    ],
)
def test_the_steps_of_a_plan(small, control, hours):
    assert (plan_edges_s(twin.load(small, {"control": control})) / 3600).tolist() == hours
