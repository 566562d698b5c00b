"""Self-acting valves, bypasses, the supply ramp and the ground, against closed forms."""

import numpy as np
import pytest

import twin
from benchmarks.references.networks import START, balance_residual_mw, level_curve, simulate

C = 4190.0
PIPE = {"length_m": 1000, "diameter_m": 0.1, "loss_w_mk": 0.3}


def branch(overrides=None):
    """A town, and beyond it a pipe to an idle node."""
    pipes = {
        "main": PIPE | {"from_node": "plant", "to_node": "town"},
        "spur": PIPE | {"from_node": "town", "to_node": "end"},
    }
    scenario = {
        "start": START,
        "hours": 3,
        "series": {"price": 50},
        "heat": {"pipes": pipes, "weather_curve": level_curve(85)},
        "consumers": {"town": {"node": "town", "q_mw": 1}},
        "boilers": {"gas": {"node": "plant", "q_max_mw": 5, "heat_cost_per_mwh": 40}},
        "markets": {"spot": {"series": "price", "import_max_mw": 1, "export_max_mw": 0}},
    }
    return twin.load(scenario, overrides)


def supply_c(scenario, history, node):
    return history["heat_node", "t_supply_c"][:, scenario.names("heat_node").index(node)]


def test_a_fixed_bypass_brings_what_the_exponential_law_says():
    scenario = branch({"heat.bypasses.warm": {"node": "end", "m_kg_s": 0.2}})
    run = simulate(scenario, 6)
    expected_c = 5 + (supply_c(scenario, run, "town") - 5) * np.exp(-300 / (C * 0.2))
    assert supply_c(scenario, run, "end") == pytest.approx(expected_c, abs=0.01)
    assert np.abs(balance_residual_mw(run, 300)).max() < 1e-9


@pytest.mark.parametrize("t_set_c", [50, 70, 78])
def test_a_thermostatic_bypass_passes_just_what_keeps_its_node_warm(t_set_c):
    scenario = branch({"heat.bypasses.warm": {"node": "end", "t_supply_c": t_set_c}})
    run = simulate(scenario, 24)
    end_c, town_c = (supply_c(scenario, run, node) for node in ("end", "town"))
    assert ((end_c >= t_set_c) & (end_c <= t_set_c + 3)).all()
    needed_kg_s = 300 / (C * np.log((town_c - 5) / (end_c - 5)))
    assert run["bypass", "m_kg_s"][:, 0] == pytest.approx(needed_kg_s, rel=0.01)


def test_bypass_water_is_counted_and_its_hot_return_breaks_no_limit():
    change = {"heat.bypasses.warm": {"node": "end", "m_kg_s": 0.5}, "heat.t_return_max_c": 60}
    kpis = twin.run(branch(change), "heat-led").kpis
    assert kpis["bypass_water_t"] == pytest.approx(0.5 * 3 * 3.6)
    assert kpis["temperature_excursion_kh"] == 0
    hot = twin.run(branch(change | {"consumers.town.t_return_c": 62}), "heat-led").kpis
    assert hot["temperature_excursion_kh"] == pytest.approx(2 * 3, abs=0.05)


def test_a_consumer_with_a_cooling_returns_that_much_colder_water():
    scenario = branch({"consumers.town.cooling_k": 55})
    run = simulate(scenario, 2)
    cooling_k = supply_c(scenario, run, "town") - run["consumer", "t_return_c"][:, 0]
    assert cooling_k == pytest.approx(55, abs=0.02)
    assert run["consumer", "q_mw"] == pytest.approx(1)


def test_a_least_flow_passes_with_no_demand():
    run = simulate(branch({"consumers.idle": {"node": "end", "m_min_kg_s": 0.3}}), 2)
    assert run["consumer", "m_kg_s"][:, 1] == pytest.approx(0.3)


def test_a_consumers_own_limit_is_the_one_that_counts_at_its_node():
    result = twin.run(branch({"consumers.town.t_supply_min_c": 90}), "heat-led")
    short_k = 90 - result.series("heat_node", "t_supply_c")["town"].mean()
    assert result.kpis["temperature_excursion_kh"] == pytest.approx(3 * short_k)


def test_no_setpoint_moves_a_self_acting_valve():
    own = simulate(branch(), 2)["consumer", "m_kg_s"]
    for mode, follows in (("commanded", True), ("self-acting", False)):
        run = simulate(branch({"control.substations": mode}), 2, {"m_kg_s": {"town": 7.0}})
        assert run["consumer", "m_kg_s"][-1] == pytest.approx(7.0 if follows else own[-1])


def test_setpoints_for_self_acting_valves_are_named_and_counted(caplog):
    class Meddler(twin.Controller):
        def plan(self, measurements, forecast):
            return twin.Plan(time=[measurements.time], m_kg_s={"town": 7.0})

    result = twin.run(branch({"consumers.town.self_acting": True}), Meddler)
    assert result.kpis["ignored_setpoints"] == 3
    assert caplog.text.count("'town' is self-acting") == 1
    assert ("consumer", "set_m_kg_s") not in result.variables


def test_a_source_follows_a_step_at_its_ramp():
    scenario = branch({"heat.t_supply_ramp_k_per_h": 6})
    t_sent_c = simulate(scenario, 24, {"t_supply_c": {"plant": 94}})["source", "t_supply_c"][:, 0]
    assert t_sent_c == pytest.approx(np.minimum(85 + 0.5 * np.arange(25), 94))


def test_the_loss_follows_a_ground_series_and_the_balance_still_closes():
    scenario = branch({"series.soil": [5, 25, 25], "heat.t_ground_c": "soil"})
    run = simulate(scenario, 36)
    warm = simulate(branch({"heat.t_ground_c": 25}), 0)
    assert run["pipe", "loss_mw"][-1, 0] == pytest.approx(warm["pipe", "loss_mw"][0, 0], rel=2e-3)
    assert np.abs(balance_residual_mw(run, 300)).max() < 1e-9


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"heat.bypasses.warm": {"node": "end"}}, "heat.bypasses.warm: give `t_supply_c`"),
        ({"heat.bypasses.warm": {"node": "ned", "m_kg_s": 1}}, "no pipe joins the node 'ned'"),
        ({"heat.bypasses.town": {"node": "end", "m_kg_s": 1}}, "also under `consumers`"),
        ({"heat.t_ground_c": "soil"}, "heat.t_ground_c: there is no series 'soil'"),
        ({"series.soil": 280, "heat.t_ground_c": "soil"}, "series.soil: .* Set `unit`"),
        ({"consumers.town.t_supply_min_c": 130}, "below heat.t_supply_max_c"),
        ({"consumers.town": {"m_min_kg_s": 3, "m_max_kg_s": 2}}, "must not exceed m_max_kg_s"),
        ({"control.substations": "selfacting"}, "Did you mean 'self-acting'"),
    ],
)
def test_bad_keys_are_named(overrides, message):
    with pytest.raises(twin.InputError, match=message):
        branch(overrides)
