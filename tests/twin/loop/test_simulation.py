"""`twin.Simulation` against `twin.run`, which reaches the same engine through mosaik."""

import pickle

import pandas as pd
import pytest

import twin

CLOCK_TIMES = ("solve_seconds_mean", "solve_seconds_max", "pace_lag_seconds_max")
START = "2025-01-06T09:00Z"
EVENTFUL = {
    "start": START,
    "warm_up_hours": 2,
    "control.delay_s": 400,
    "sensor_noise": {"water_k": 0.3, "room_k": 0.1},
    "steps.buildings_s": 900,
    "markets.spot.day_ahead": {},
    "chps.chp.commitment": {"start_cost": 500, "min_down_hours": 1},
    "outages.trip": {"element": "chp", "start": "2025-01-06T10:20Z", "hours": 0.5},
}
# The heat pump's power depends on the CHP unit's heat, and has to be rationed.
SHORT_OF_POWER = {
    "start": START,
    "markets.spot.import_max_mw": 1,
    "outages.trip": {"element": "chp", "start": "2025-01-06T09:40Z", "hours": 0.25},
}


def driven(sim, controller):
    while not sim.done:
        sim.advance(controller.plan(sim.measurements(), sim.forecast()))
    return sim.kpis


@pytest.mark.parametrize(
    ("scenario", "name", "options"),
    [
        ("small", "gbd", {"hours": 2, "forecast": "ar1", "seed": 3}),
        ("utility", "heat-led", {"hours": 4, "overrides": EVENTFUL}),
        ("utility", "heat-led", {"hours": 1, "overrides": SHORT_OF_POWER}),
    ],
)
def test_under_a_controller_it_gives_the_kpis_of_a_run(scenario, name, options):
    sim = twin.Simulation(scenario, **options)
    expected = twin.run(scenario, name, **options).kpis | dict.fromkeys(CLOCK_TIMES, 0)
    assert driven(sim, twin.controller(name, sim.system)) == expected
    assert sim.time == sim.scenario.start + pd.Timedelta(hours=options["hours"])


def test_a_restored_snapshot_repeats_the_future_exactly():
    sim = twin.Simulation("utility", hours=5, overrides=EVENTFUL)
    controller = twin.controller("heat-led", sim.system)
    sim.advance(controller.plan(sim.measurements(), sim.forecast()))
    plan = controller.plan(sim.measurements(), sim.forecast())
    sim.advance(plan, hours=1 / 12)  # it is still on its way, and the rooms are within their step
    saved, memory, so_far = sim.snapshot(), controller.save_state(), sim.kpis
    first = driven(sim, controller)

    for again in (sim, twin.Simulation("utility", hours=5, overrides=EVENTFUL)):
        again.restore(pickle.loads(pickle.dumps(saved)))
        controller.restore_state(memory)
        assert again.kpis == so_far != first
        assert driven(again, controller) == first


def test_with_no_plan_it_is_under_local_control_and_stops_at_the_end():
    class Idle(twin.Controller):
        def plan(self, measurements, forecast):
            return twin.Plan(time=forecast.values.index[:1])

    sim = twin.Simulation("small", hours=3)
    sim.advance(hours=0.25)
    sim.advance()
    assert sim.kpis["hours"] == 1
    sim.advance(hours=6)
    sim.advance(hours=6)
    assert (sim.done, sim.kpis["hours"], sim.kpis["solves"]) == (True, 3, 0)
    assert sim.kpis["cost_overall"] == twin.run("small", Idle, hours=3).kpis["cost_overall"]


def test_local_control_takes_over_from_a_plan():
    sim = twin.Simulation("small", hours=3)
    sim.advance(twin.Plan(time=pd.DatetimeIndex([sim.time]), t_supply_c={"N1": 118}))
    assert sim.measurements().latest("source", "t_supply_c")["N1"] == pytest.approx(118, abs=3)
    sim.advance(hours=2)
    assert sim.measurements().latest("source", "t_supply_c")["N1"] < 112


def test_measurements_hold_each_step_once_and_not_for_ever():
    sim = twin.Simulation("small", hours=24 * 30)
    sim.advance(hours=1)
    sim.advance(hours=1)
    assert [len(sim.measurements().history("pipe", "m_kg_s")) for _ in range(2)] == [25, 25]
    sim.advance(hours=0.5)
    assert len(sim.measurements().history("pipe", "m_kg_s")) == 6
    sim.advance(hours=24 * 25)
    assert 7 <= len(sim.measurements().history("pipe", "m_kg_s")) / 288 <= 14


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda sim: sim.advance(hours=0), "whole steps of 300 s"),
        (lambda sim: sim.advance(hours=0.1), "whole steps of 300 s"),
        (lambda sim: sim.advance(hours="6"), "whole steps of 300 s"),
        (lambda sim: sim.advance(6), "takes a twin.Plan"),
        (
            lambda sim: sim.advance(twin.Plan(time=pd.DatetimeIndex([sim.time]), q_mw={"C": 1})),
            "bad plan at .* has this name",
        ),
        (lambda sim: sim.restore(twin.Simulation("small", seed=9).snapshot()), "another scenario"),
        (lambda sim: sim.restore({}), "what snapshot"),
    ],
)
def test_a_wrong_call_is_named_and_changes_nothing(call, said):
    sim = twin.Simulation("small")
    before = sim.kpis
    with pytest.raises(twin.InputError, match=said):
        call(sim)
    assert sim.kpis == before
