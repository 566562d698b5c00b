"""Plans that steer the plants alone."""

import numpy as np
import pytest

import twin

SELF_ACTING = {"control.substations": "self-acting", "forecast.model": "perfect"}
PIPE = {"length_m": 2000, "diameter_m": 0.25, "loss_w_mk": 0.4}
PRICES = [100, 100, 0, 0, 100, 100] + [100] * 8


def town(overrides=None):
    return twin.load(
        {
            "start": "2025-01-13T00:00Z",
            "hours": 6,
            "control": {"horizon_hours": 8},
            "series": {"price": PRICES},
            "heat": {
                "pipes": {"main": PIPE | {"from_node": "west", "to_node": "east"}},
                "t_supply_max_c": 110,
                "weather_curve": [{"t_outdoor_c": 0, "t_supply_c": 85}],
            },
            "consumers": {"east": {"node": "east", "q_mw": 5, "t_return_c": 45}},
            "boilers": {"gas": {"node": "west", "q_max_mw": 25, "heat_cost_per_mwh": 40}},
            "markets": {"spot": {"series": "price", "import_max_mw": 30, "export_max_mw": 0}},
            "prices": {"stored_heat_per_mwh": 40},
        },
        SELF_ACTING | (overrides or {}),
    )


def setpoints(result, kind):
    return {
        variable for other, variable in result.variables if other == kind and "set_" in variable
    }


@pytest.mark.parametrize("controller", ["gbd", "steady", "robust", "heat-led"])
def test_only_commanded_substations_get_setpoints(controller):
    mixed = SELF_ACTING | {"consumers.old_town.self_acting": False, "control.horizon_hours": 6}
    result = twin.run("utility", controller, hours=2, overrides=mixed)
    assert not setpoints(result, "building")
    if controller != "heat-led":
        assert list(result.series("consumer", "set_m_kg_s")) == ["old_town"]
    assert result.kpis["ignored_setpoints"] == result.kpis["fallbacks"] == 0


def test_small_is_cheaper_than_under_the_rule_within_its_limits_and_its_ramp():
    change = SELF_ACTING | {"heat.t_supply_ramp_k_per_h": 4, "hours": 24}
    ours, rule = (twin.run("small", name, overrides=change) for name in ("gbd", "heat-led"))
    assert ours.kpis["cost_adjusted"] < 0.99 * rule.kpis["cost_adjusted"]
    assert ours.kpis["temperature_excursion_kh"] + ours.kpis["discomfort_kh"] < 0.05
    t_sent_c = ours.series("source", "t_supply_c")["N1"]
    assert t_sent_c.diff(12).abs().max() == pytest.approx(4, abs=0.05)
    # The optimiser keeps the ramp itself, where a repair may lean on the plant to hold it back.
    alone = twin.run("small", overrides=change | {"control.rehearsal": False, "hours": 8})
    off_k = alone.series("source", "set_t_supply_c") - alone.series("source", "t_supply_c")
    assert off_k["N1"].abs().max() < 1


@pytest.mark.parametrize("keys", [{}, {"cooling_k": 30}, {"m_min_kg_s": 30}])
def test_the_planned_flows_are_those_of_the_valve_law(keys):
    scenario = town(
        {"consumers.east": keys, "electric_boilers.eb": {"node": "west", "q_max_mw": 9}}
    )
    plan = twin.dispatch(scenario)
    t_supply_c = plan.series("heat_node", "t_supply_c")["east"]
    cooling_k = np.minimum(t_supply_c - 45, keys.get("cooling_k", np.inf))
    own_kg_s = np.maximum(5e6 / (4190 * cooling_k), keys.get("m_min_kg_s", 0))
    assert t_supply_c.max() - t_supply_c.min() > 5
    assert plan.series("consumer", "m_kg_s")["east"].values == pytest.approx(own_kg_s, rel=2e-3)


def test_a_pipe_between_two_plants_reverses_when_power_is_free():
    second = {
        "consumers.west": {"node": "west", "q_mw": 5, "t_return_c": 45},
        "electric_boilers.eb": {"node": "east", "q_max_mw": 15, "efficiency": 1},
    }
    plan = twin.dispatch(town(second))
    assert list(np.sign(plan.series("pipe", "m_kg_s")["main"])) == [1, 1, -1, -1, 1, 1]
    assert plan.summary["cost"] < 4 * 10.1 * 40
    kpis = twin.run(town(second)).kpis
    assert kpis["cost_adjusted"] < 4 * 10.1 * 40
    assert kpis["unserved_heat_mwh"] + kpis["temperature_excursion_kh"] < 0.01


def test_a_consumers_own_limit_lifts_the_supply_above_the_curve():
    result = twin.run(town({"consumers.east.t_supply_min_c": 92}))
    assert result.series("heat_node", "t_supply_c")["east"][-24:].between(92, 96).all()


@pytest.mark.parametrize("mode", ["self-acting", "commanded"])
def test_a_limit_out_of_reach_is_named_and_does_not_heat_the_network(mode, caplog):
    spur = {"from_node": "east", "to_node": "hut", "length_m": 400, "diameter_m": 0.02}
    hut = {
        "heat.pipes.spur": spur | {"loss_w_mk": 0.15},
        "consumers.hut": {"node": "hut", "q_mw": 0.0003, "t_return_c": 30, "m_max_kg_s": 0.01},
        "control.substations": mode,
    }
    result = twin.run(town(hut))
    assert caplog.text.count("No supply temperature keeps the limit at 'hut'") == 1
    assert result.series("source", "t_supply_c")["west"].between(84, 88).all()


@pytest.mark.parametrize("mode", ["self-acting", "commanded"])
@pytest.mark.parametrize("keys", [{"t_supply_c": 70}, {"m_kg_s": 2}])
def test_the_plan_carries_the_flow_of_a_bypass(mode, keys):
    scenario = town(
        {
            "heat.pipes.spur": PIPE | {"from_node": "east", "to_node": "end"},
            "heat.bypasses.warm": keys | {"node": "end"},
            "control.substations": mode,
        }
    )
    planned_kg_s = twin.dispatch(scenario).series("bypass", "m_kg_s")["warm"]
    result = twin.run(scenario)
    assert planned_kg_s[0:1].item() == pytest.approx(
        result.series("bypass", "m_kg_s")["warm"].iloc[0], rel=0.02
    )
    assert result.kpis["temperature_excursion_kh"] < 0.01


def test_the_plan_loses_heat_to_the_ground_of_its_hour():
    def loss_mw(ground):
        change = {"series.soil": [5, 5, 5] + [35] * 11, "heat.t_ground_c": ground}
        return twin.dispatch(town(change), "steady").series("boiler", "q_mw")["gas"].values - 5

    assert loss_mw("soil") == pytest.approx(np.append(loss_mw(5)[:3], loss_mw(35)[3:]), rel=0.01)


def test_a_valley_limits_the_head_that_a_plan_uses():
    """60 m lower, the supply has 5.7 bar more, and room for 2.5 bar of differential pressure."""
    valley = {
        "heat.pipes.main.diameter_m": 0.15,
        "heat.pipes.drop": PIPE | {"from_node": "west", "to_node": "low", "length_m": 100},
        "consumers.low": {"node": "low", "q_mw": 0.5},
        "heat.nodes": {"west": {"elevation_m": 60}, "east": {"elevation_m": 60}},
        "heat.nodes.low.elevation_m": 0,
        "consumers.east.q_mw": 3.2,
        "series.price": 0,
    }
    ours, rule = (twin.run(town(valley), name) for name in ("gbd", "heat-led"))
    assert ours.series("heat_node", "p_supply_bar").max().max() <= 16 + 1e-6
    assert ours.series("consumer", "unserved_mw")[-24:].max().max() < 1e-3
    assert rule.series("consumer", "unserved_mw")[-24:].max().max() > 0.1


def test_fixed_flow_says_that_it_needs_commanded_valves():
    with pytest.raises(twin.InputError, match="fixed-flow sets every valve"):
        twin.run(town(), "fixed-flow")


def test_the_other_solvers_take_self_acting_valves():
    best = twin.dispatch(town(), polish=True).summary
    classic = twin.dispatch(town(), "gbd-classic").summary
    assert best["objective"] <= best["unpolished_objective"] < 1.001 * best["objective"]
    assert classic["cost"] == pytest.approx(best["cost"], rel=0.05)
