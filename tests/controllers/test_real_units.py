"""Units whose costs and capacities vary, that ramp, trip or are serviced, against sums by hand."""

import pytest

import twin
from controllers.predictive import Gbd
from scenarios.checks import warnings
from tests.controllers.towns import GAS, assert_sound, chp, outage, pipe, town

BOTH = pytest.mark.parametrize("controller", ["heat-led", "gbd"])
SENT_MW = 10.1  # the town's demand and the pipe's loss
KETTLE = {"node": "plant", "q_max_mw": 15, "efficiency": 1}
TANK = {"capacity_mwh": 40, "charge_max_mw": 12, "discharge_max_mw": 12}
CHEAP_AND_DEAR = [100, 100, 0, 0, 100, 100, 0, 0, 100]


def sound_cost(scenario, controller):
    kpis = twin.run(scenario, controller).kpis
    assert_sound(kpis)
    return kpis["cost_adjusted"]


def assert_no_dearer(cost, by_hand):
    """A plan may beat the sum by what it stores in the pipe."""
    assert 0.9 * by_hand < cost < 1.005 * by_hand


@BOTH
def test_a_heat_pump_runs_while_its_cop_is_high(controller):
    pump = {"heat_pumps.hp": {"node": "plant", "q_max_mw": 15, "cop": "cop"}}
    scenario = town(4, pump, price=100, cop=[2, 2, 4])
    assert_no_dearer(sound_cost(scenario, controller), SENT_MW * (2 * GAS + 2 * 100 / 4))


@BOTH
def test_power_takes_over_when_fuel_gets_dear(controller):
    changes = {"boilers.gas.heat_cost_per_mwh": "fuel", "electric_boilers.eb": KETTLE}
    scenario = town(4, changes, fuel=[30, 30, 70])
    assert_no_dearer(sound_cost(scenario, controller), SENT_MW * (2 * 30 + 2 * 50))


@BOTH
def test_all_solar_heat_is_used(controller):
    scenario = town(4, {"boilers.solar": {"node": "plant", "q_max_mw": "sun"}}, sun=[0, 4, 6, 2, 0])
    assert sound_cost(scenario, controller) == pytest.approx((4 * SENT_MW - 12) * GAS, rel=0.01)


@pytest.mark.parametrize("announced", [True, False])
def test_the_tank_is_filled_for_an_outage_only_if_that_is_announced(announced):
    changes = {
        "tanks.tank": TANK | {"node": "plant", "start_fraction": 0},
        "outages.service": outage("gas", "04:00", 3, announced=announced),
    }
    kpis = twin.run(town(8, changes), "gbd").kpis
    assert kpis["unserved_heat_mwh"] == pytest.approx(
        0 if announced else 25, abs=0.01 if announced else 5
    )


@pytest.mark.parametrize("substations", ["commanded", "self-acting"])
def test_a_tank_in_town_carries_free_heat_into_dear_hours(substations):
    changes = {"electric_boilers.eb": KETTLE | {"q_max_mw": 22}, "control.substations": substations}
    tank = {"tanks.tank": TANK | {"node": "town", "start_fraction": 0}}
    without, within = (
        twin.run(town(6, changes | more, price=[0, 0, 0, 100]), "gbd").kpis for more in ({}, tank)
    )
    assert_sound(within)
    assert within["cost_total"] < without["cost_total"] - 15 * GAS
    assert abs(within["heat_balance_residual_mwh"]) < 1e-6


@BOTH
@pytest.mark.parametrize("announced", [True, False])
def test_a_generator_carries_its_island(controller, announced):
    changes = {
        "markets.spot.bus": "a",
        "grid.lines.tie": {"from_bus": "a", "to_bus": "b", "x_pu": 0.1, "p_max_mw": 50},
        "grid.loads.works": {"bus": "b", "p_mw": 10},
        "generators.own": {"bus": "b", "p_max_mw": 15, "cost_per_mwh": 90},
        "outages.storm": outage("tie", "01:00", 2, announced=announced),
    }
    # The line's return is seen a step later. A rehearsal allows for that, and sets no generator.
    island_h = 2 if announced or controller == "gbd" else 2 + 5 / 60
    by_hand = 10 * ((4 - island_h) * 50 + island_h * 90) + 4 * SENT_MW * GAS
    assert sound_cost(town(4, changes), controller) == pytest.approx(by_hand, rel=0.003)


@pytest.mark.parametrize("fine_step_s", [300, 900, 1800])
def test_a_plan_uses_the_whole_ramp_at_any_step_length(fine_step_s):
    demand_mw = [6, 6, 8, 10, 12, 14]
    changes = {"boilers.gas.q_ramp_mw_per_h": 3, "control.fine_step_s": fine_step_s}
    cost = sound_cost(town(6, changes, heat=demand_mw), "gbd")
    assert cost == pytest.approx((sum(demand_mw) + 6 * 0.1) * GAS, rel=0.01)


def test_the_boiler_fills_the_gap_while_a_chp_ramps_up_to_its_least_output():
    slow = chp(8, 20, q_ramp_mw_per_h=2, p_ramp_mw_per_h=1)
    scenario = town(8, {"chps.slow": slow, "outages.trip": outage("slow", "01:00", 1)}, price=100)
    assert sound_cost(scenario, "gbd") < 1.005 * sound_cost(scenario, "heat-led")


def test_a_trip_and_its_end_each_bring_a_plan_unless_the_controller_is_a_users():
    class Hourly(twin.Controller):
        def plan(self, measurements, forecast):
            return twin.Plan(time=forecast.values.index)

    class Alert(Hourly):
        replans_on_outages = True

    scenario = town(3, {"outages.trip": outage("gas", "01:50", 0.25)})
    ours, hourly, alert = (twin.run(scenario, each).kpis for each in ("gbd", Hourly, Alert))
    assert [kpis["solves"] for kpis in (ours, hourly, alert)] == [5, 3, 5]
    assert ours["unserved_heat_mwh"] < 1.01 * hourly["unserved_heat_mwh"] < 10 * 0.25


def test_the_optimiser_reverses_the_pipe_to_use_free_power_at_its_far_end():
    changes = {
        "electric_boilers.eb": KETTLE | {"node": "town"},
        "consumers.town.share": 0.5,
        "consumers.works": {"node": "plant", "series": "heat", "share": 0.5, "t_return_c": 45},
        "control.rehearsal": False,
    }
    result = twin.run(town(8, changes, price=CHEAP_AND_DEAR), "gbd")
    flow_kg_s = result.series("pipe", "m_kg_s")["main"]
    assert flow_kg_s.min() < -10 and flow_kg_s.max() > 10
    assert result.kpis["cost_adjusted"] < 4 * SENT_MW * GAS
    assert_sound(result.kpis)


def test_a_far_plant_that_a_bypass_keeps_warm_starts_when_power_is_free():
    changes = {
        "electric_boilers.eb": KETTLE | {"node": "far"},
        "heat.pipes.spur": pipe("town", "far"),
        "heat.bypasses.warm": {"node": "far", "t_supply_c": 70},
    }
    assert sound_cost(town(8, changes, price=CHEAP_AND_DEAR), "gbd") < 4 * 10.2 * GAS


def test_an_idle_plant_is_kept_warm_enough_to_start():
    """Left alone, the thin spur would cool by more than 30 K in these hours."""
    changes = {
        "electric_boilers.eb": KETTLE | {"node": "far", "q_max_mw": 2},
        "heat.pipes.spur": pipe("town", "far", 300, 0.1) | {"loss_w_mk": 0.7},
        "control.horizon_hours": 3,
    }
    result = twin.run(town(14, changes, price=[0, *[100] * 12, 0]), "gbd")
    assert result.series("electric_boiler", "q_mw")["eb"].iloc[-6:].mean() > 1.5
    assert result.series("heat_node", "t_supply_c")["far"].min() > 55
    assert result.kpis["unserved_heat_mwh"] < 0.01


@pytest.mark.parametrize(
    ("hours", "price", "rehearsal"),
    [
        (4, [100, *[0] * 12], False),
        (4, [100, *[0] * 12], True),
        (5, [100] * 3 + [0] * 3 + [100], True),
    ],
)
def test_a_cold_plant_starts_only_if_that_is_worth_its_plug(hours, price, rehearsal):
    """The plug leaves its pipe within the hour, and comes back to it as cold return water."""
    changes = {
        "electric_boilers.eb": KETTLE | {"node": "far", "q_max_mw": 15},
        "heat.pipes.middle": pipe("town", "village"),
        "heat.pipes.spur": pipe("village", "far"),
        "consumers.town.share": 0.5,
        "consumers.village": {"node": "village", "series": "heat", "share": 0.5, "t_return_c": 45},
    }
    scenario = town(hours, changes | {"control.rehearsal": rehearsal}, price=price)
    ours, rule = (twin.run(scenario, name).kpis for name in ("gbd", "heat-led"))
    assert rule["unserved_heat_mwh"] > 4
    never = twin.run(scenario, "heat-led", overrides={"electric_boilers.eb.heat_cost_per_mwh": 999})
    assert ours["cost_overall"] < 1.01 * never.kpis["cost_overall"] < 0.2 * rule["cost_overall"]


def test_a_tank_is_not_emptied_just_to_spare_its_loss():
    tank = {"node": "plant", "capacity_mwh": 40, "charge_max_mw": 8, "discharge_max_mw": 8}
    result = twin.run(town(4, {"tanks.tank": tank}), "gbd")
    assert result.series("tank", "stored_mwh")["tank"].iloc[-1] > 19


@pytest.mark.parametrize(("fine_step_s", "notes"), [(900, 1), (300, 0)])
def test_prices_faster_than_the_plan_are_used_and_named(fine_step_s, notes):
    price = {"start": "2025-01-13T00:00Z", "step_s": 300, "values": [0, 100, 100] * 16}
    changes = {"electric_boilers.eb": KETTLE, "control.fine_step_s": fine_step_s}
    scenario = town(2, changes | {"control.horizon_hours": 2}, price=price)
    assert sound_cost(scenario, "gbd") < 1.01 * 2 * SENT_MW * GAS * 2 / 3
    assert sum("control.fine_step_s" in note for note in warnings(scenario)) == notes


def test_planned_pump_power_is_what_the_plant_draws_while_wind_is_curtailed():
    planned_mw = []

    class Watched(Gbd):
        def _solved_for(self, *inputs):
            problem, solution = super()._solved_for(*inputs)
            planned_mw.append(
                problem.program.read("pump_mw", solution.point).sum(axis=0)[:4].mean()
            )
            return problem, solution

    result = twin.run("small", Watched, hours=4, overrides={"forecast.model": "perfect"})
    drawn_mw = result.series("pump", "p_mw").sum(axis=1).resample("h").mean()
    assert result.kpis["renewable_curtailed_mwh"] > 1
    assert planned_mw == pytest.approx(drawn_mw.tolist(), rel=0.15)
