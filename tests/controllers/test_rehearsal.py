"""Days on which the optimiser alone does worse than the rule, and the copy that shows it so."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import twin
from benchmarks.performance.against_the_rule import driven
from controllers.dispatch.inputs.conditions import Margins
from controllers.estimation.estimator import Estimator
from controllers.rehearsal.corrections import tightened
from controllers.rehearsal.scripts import Script
from controllers.rehearsal.stand_in import Played, StandIn
from simulators.heat.layout import heat_layout
from tests.controllers.towns import outage, town

PERFECT = {"forecast.model": "perfect"}
LATE = PERFECT | {"control.delay_s": 7200, "hours": 8}


def both(scenario):
    return (driven(scenario, name)[0] for name in ("gbd", "heat-led"))


def rehearsed(sim, plan, due_hours=24):
    """What the controller's copy expects of the plan."""
    estimator, stand_in = Estimator(sim.system, heat_layout(sim.system)), StandIn(sim.system)
    estimator.update(sim.measurements())
    stand_in.set_up(sim.measurements(), sim.forecast(), [], estimator, None)
    due = sim.time + pd.Timedelta(hours=due_hours)
    return stand_in.play([Script.of(plan)], Script.of(plan), due)[0][0].sums


@pytest.mark.parametrize(("pipe_loss", "is_right"), [(1.0, True), (1.3, False)])
def test_the_copy_foretells_the_plant_as_far_as_its_description_is_right(pipe_loss, is_right):
    keys = PERFECT | {"control.horizon_hours": 6, "model_error.pipe_loss": pipe_loss}
    sim = twin.Simulation("utility", overrides=keys)
    sim.advance(hours=3)
    time = pd.date_range(sim.time, periods=3, freq="2h")
    plan = twin.Plan(time=time, t_supply_c={"plant": [95, 62, 90]}, charge_mw={"tank": [9, -9, 0]})
    plan = replace(plan, q_mw=dict.fromkeys(sim.system.buildings, np.full(3, 2.0)))  # no thermostat
    before, expected = sim.kpis, rehearsed(sim, plan)
    sim.advance(plan, hours=6)

    keys = ("heat_loss_mwh", "cost_total", "cost_stored_heat", "temperature_excursion_kh")
    came = [sim.kpis[key] - before[key] for key in keys]
    assert came[-1] > 1
    assert (came == pytest.approx([expected[key][-1] for key in keys], rel=0.003)) == is_right


def test_set_valves_keep_their_returns_within_limits_once_the_next_plan_is_due():
    sim = twin.Simulation("small", overrides=PERFECT | {"control.horizon_hours": 4})
    names = sim.system.buildings
    keys = {
        "q_mw": dict.fromkeys(names, np.full(1, 12)),
        "m_kg_s": dict.fromkeys(names, np.full(1, 25)),
    }
    plan = twin.Plan(time=pd.DatetimeIndex([sim.time]), t_supply_c={"N1": [95]}, **keys)
    blind, mended = (rehearsed(sim, plan, hours)["temperature_excursion_kh"] for hours in (4, 0))
    assert blind[-1] - blind[23] > 5
    assert mended[-1] - mended[23] == 0


def test_plans_that_arrive_late_are_no_worse_than_the_rule():
    ours, rule = both(twin.load("small", LATE))
    assert ours["cost_overall"] <= rule["cost_overall"]
    assert ours["temperature_excursion_kh"] <= 0.5


def test_a_rehearsing_controller_is_restored_exactly_with_plans_on_their_way():
    sim = twin.Simulation("small", overrides=LATE | {"hours": 3, "control.horizon_hours": 8})
    first, second = (twin.controller("gbd", sim.system) for _ in range(2))
    for _ in range(2):
        sim.advance(first.plan(sim.measurements(), sim.forecast()))
    second.restore_state(json.loads(json.dumps(first.save_state())))
    for controller in (first, second):
        controller.plan(sim.measurements(), sim.forecast())
    assert json.dumps(first.save_state()) == json.dumps(second.save_state())


def test_a_trip_of_the_larger_chp_unit_starves_no_room_and_its_repairs_are_reported(tmp_path):
    """Handing over to the rule at the trip costs 450,822."""
    trip = {"element": "CHP1", "start": "2025-01-06T02:00Z", "hours": 2}
    ours = twin.run("small", overrides=PERFECT | {"hours": 8, "outages.trip": trip}, out=tmp_path)
    assert ours.kpis["cost_overall"] <= 455_000
    assert ours.series("building", "t_room_c").min().min() > 17.5
    changed = ours.plans(role="rehearsal")
    assert 0 < len(changed) == ours.kpis["plans_repaired"] + ours.kpis["plans_declined"]
    assert changed["name"].iloc[0] in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_brief_trip_of_the_only_boiler_is_not_taken_to_last_for_ever():
    changes = {"outages.trip": outage("gas", "01:50", 0.25), "control.horizon_hours": 24}
    ours, rule = both(town(7, changes))
    assert ours["cost_overall"] <= 1.006 * rule["cost_overall"]


@pytest.mark.parametrize("rehearsal", [True, False])
def test_offices_that_need_no_heat_get_no_water(rehearsal):
    keys = PERFECT | {
        "hours": 8,
        "steps": {"network_s": 900, "buildings_s": 900},
        "series": {"outdoor": 21, "heat": 4, "price": 50},
        **dict.fromkeys(("tanks.tank", "chps.chp", "heat_pumps.sewage")),
        "control.rehearsal": rehearsal,
    }
    ours, rule = both(twin.load("utility", keys))
    assert ours["cost_adjusted"] <= rule["cost_adjusted"]
    assert ours["temperature_excursion_kh"] <= rule["temperature_excursion_kh"] + 0.5


def test_margins_grow_by_the_gap_in_its_step_and_the_one_before():
    def played(excursion_k):
        sums = dict.fromkeys(("starts", "unserved_heat_mwh", "discomfort_kh"), np.zeros(24))
        sums["heat_delivered_mwh"] = np.arange(1.0, 25)
        return Played(
            None, sums | {"temperature_excursion_kh": np.cumsum(excursion_k) / 12}, {}, None
        )

    system, begins_s, calm = town(1).system(), 900.0 * np.arange(8), played(np.zeros(24))
    soon, later = (played(3.0 * (np.arange(24) == step)) for step in (7, 20))
    wider = tightened(system, Margins(water_k=2), soon, calm, begins_s)
    assert wider.water_k == pytest.approx([2, 5, 5, 2, 2, 2, 2, 2])
    assert tightened(system, Margins(), later, calm, begins_s) is None
    assert tightened(system, Margins(), soon, soon, begins_s) is None


def test_robust_draws_errors_of_the_stated_size_from_its_own_seed():
    sims = [twin.Simulation("small", seed=seed) for seed in (1, 1, 2)]
    draws = [np.array(twin.controller("robust", s.system).errors(s.forecast())) for s in sims]
    assert np.array_equal(draws[0], draws[1]) and not np.array_equal(draws[0], draws[2])
    assert draws[0].sum(axis=0) == pytest.approx(0, abs=1e-9)
    part = draws[0].std(axis=(0, 1)) / sims[0].forecast().deviation.iloc[:4].max().to_numpy()
    assert ((part > 0.2) & (part < 0.8)).all()  # the correction leaves 0.44 of it
