"""The share-out when the pumps run out of head, and static head."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import brentq

from benchmarks.references.networks import level_curve, scenario_of, simulate, town
from scenarios.loading import load
from scenarios.schema import Scenario
from scenarios.static_head import elevations_m
from simulators.engine.places import UNSETTLED
from simulators.heat.layout import heat_layout
from simulators.heat.pumps import Pumps

BAR_PER_M = 975 * 9.80665 / 1e5


def choked_town(seed, plants, head_bar, hills_m=0):
    """A tree or a mesh of narrow pipes, with plants of ample or of small capacity."""
    random = np.random.default_rng(seed)
    size = int(random.integers(6, 16))
    data = town(size, loops=2 * (seed % 2), seed=seed).model_dump()
    for pipe in data["heat"]["pipes"].values():
        pipe["diameter_m"] *= random.uniform(0.3, 0.6)
    nodes = [0, *random.choice(np.arange(1, size), 2, replace=False)]
    capacity_mw = size * np.where(random.random(3) < 0.5, 3, random.uniform(0.05, 0.5, 3))
    data["boilers"] = {
        f"B{n}": {"node": f"N{nodes[n]}", "q_max_mw": capacity_mw[n], "heat_cost_per_mwh": cost}
        for n, cost in enumerate(random.uniform(20, 60, 3)[:plants])
    }
    places = {f"N{n}": {"elevation_m": hills_m * random.uniform(-1, 1)} for n in range(1, size)}
    data["heat"] |= {"pump_head_max_bar": head_bar, "nodes": places | {"N0": {"elevation_m": 0}}}
    data["heat"]["main_source"] = "N0" if hills_m else None
    return Scenario.model_validate(data)


def street(nodes, boilers, consumers, elevations=(), **heat):
    """Nodes in a row, joined by pipes of 1 km and 100 mm."""
    pipe = {"length_m": 1000, "diameter_m": 0.1, "loss_w_mk": 0}
    pipes = {a + b: pipe | {"from_node": a, "to_node": b} for a, b in pairwise(nodes)}
    places = {node: {"elevation_m": z_m} for node, z_m in dict(elevations).items()}
    return scenario_of(
        heat={"pipes": pipes, "nodes": places, "weather_curve": level_curve(90), **heat},
        boilers={f"B{node}": {"node": node, "q_max_mw": q_mw} for node, q_mw in boilers.items()},
        consumers={
            f"C{node}": {"node": node, "q_mw": q_mw, "m_max_kg_s": 500}
            for node, q_mw in consumers.items()
        },
    )


def carried_kg_s(drop_bar):
    """The flow in a street's pair of pipes: Colebrook's law is explicit in the pressure drop."""
    speed_by_root_f = np.sqrt(drop_bar / 2 * 1e5 * 2 * 0.1 / (975 * 1000))
    inverse_root_f = -2 * np.log10(1e-3 / 3.7 + 2.51 * 3.8e-4 / (975 * 0.1 * speed_by_root_f))
    return 975 * np.pi * 0.05**2 * speed_by_root_f * inverse_root_f


def delivered(scenario, *flows_kg_s):
    pumps = Pumps(heat_layout(scenario), scenario.heat)
    flows = pumps.deliver(*(np.array(each, dtype=float) for each in flows_kg_s))
    return flows, flows.dp_bar


@pytest.mark.parametrize("seed", [1, 3, 4, 5, 7])  # some others take seconds to settle
def test_more_plants_or_more_head_never_deliver_less(seed):
    ladder = [(1, 4), (2, 4), (2, 9), (3, 9), (3, 14)]
    runs = [simulate(choked_town(seed, *rung), 2) for rung in ladder]
    assert runs[0]["consumer", "unserved_mw"].sum() > 0.1
    q_mw = np.array([run["consumer", "q_mw"].sum(axis=1) for run in runs])
    loss_mw = np.array([run["pipe", "loss_mw"].sum(axis=1) for run in runs])
    # Plants at their capacity make no more, and warm water that goes further loses more.
    more_loss_mw = np.maximum(np.diff(loss_mw, axis=0), 0)
    assert (np.diff(q_mw, axis=0) + more_loss_mw > -1e-3 * q_mw[1:]).all()
    assert not any(run[UNSETTLED].any() for run in runs)


def test_three_plants_deliver_twice_what_one_does(shared_data):
    three = load(shared_data / "networks" / "three_plants.yaml")
    one = three.model_copy(update={"boilers": {"B225": three.boilers["B225"]}})
    one_mw, three_mw = (simulate(s, 1)["consumer", "q_mw"].sum(axis=1) for s in (one, three))
    assert one_mw.min() > 100
    assert three_mw == pytest.approx(232.6, abs=0.5)


@pytest.mark.parametrize("dp_min_bar", [0, 0.5, 3])
@pytest.mark.parametrize("standby_kg_s", [99, 5])
def test_a_consumer_between_two_plants_draws_from_both(dp_min_bar, standby_kg_s):
    scenario = street("abc", {"a": 99, "c": 9}, {"b": 1}, dp_min_bar=dp_min_bar)
    flows, dp_bar = delivered(scenario, [80], [80, 0], [99, standby_kg_s])

    def fed_kg_s(at_b_bar):
        return np.minimum(carried_kg_s(14 - at_b_bar), [99, standby_kg_s])

    at_b_bar = brentq(lambda dp: dp_min_bar * (fed_kg_s(dp).sum() / 80) ** 2 - dp, 0, 13)
    assert flows.source_kg_s == pytest.approx(fed_kg_s(at_b_bar), rel=1e-4)
    assert dp_bar[:2] == pytest.approx([14, at_b_bar], abs=1e-3)


def test_the_main_source_makes_up_a_set_flow_that_lacks_head():
    flows, _ = delivered(street("abc", {"a": 99, "c": 9}, {"b": 1}), [30], [0, 30], [0, 0])
    most_kg_s = carried_kg_s(13.5)
    assert flows.source_kg_s == pytest.approx([30 - most_kg_s, most_kg_s], rel=1e-3)


def test_a_main_source_with_no_heat_stays_off():
    flows, _ = delivered(street("abc", {"a": 99, "c": 9}, {"b": 1}), [30], [0, 30], [0, 99])
    assert flows.source_kg_s[0] == 0


def test_water_that_one_plant_cannot_warm_does_not_crowd_out_another():
    scenario = street("ab", {"a": 9, "b": 1}, {"b": 1}, dp_min_bar=3)
    flows, _ = delivered(scenario, [120], [100, 20], [50, 10])
    assert flows.source_kg_s[1] == pytest.approx(10)


def test_elevations_are_linear_along_a_route_and_level_beyond_it():
    data = street("abcde", {"a": 9}, {"e": 1}, {"b": 100, "d": 140}).model_dump()
    data["heat"]["pipes"]["cd"]["length_m"] = 3000
    assert elevations_m(Scenario.model_validate(data)) == pytest.approx([100, 100, 110, 140, 140])


def test_pressures_follow_the_elevation_over_the_main_source():
    level = simulate(street("abc", {"b": 9}, {"a": 1, "c": 1}), 0)
    hilly = simulate(street("abc", {"b": 9}, {"a": 1, "c": 1}, {"a": 480, "c": 520}), 0)
    for key, values in level.items():
        shift = BAR_PER_M * np.array([20, 0, -20]) if key[1].endswith("_bar") else 0
        assert hilly[key] == pytest.approx(values + shift), key


@pytest.mark.parametrize(
    ("z_m", "side", "limit_bar"), [(-50, "p_supply_bar", 16), (50, "p_return_bar", 2)]
)
def test_a_valley_or_a_ridge_on_the_way_bounds_the_flow(z_m, side, limit_bar):
    scenario = street("abc", {"a": 99}, {"c": 20}, {"a": 0, "b": z_m, "c": 0}, dp_min_bar=0)
    at_b_bar = 2 * (7 - 50 * BAR_PER_M)
    assert heat_layout(scenario).node_dp_max_bar == pytest.approx([14, at_b_bar, 14])
    run = simulate(scenario, 1)
    assert run["heat_node", side][:, 1] == pytest.approx(limit_bar, abs=1e-3)
    assert run["source", "m_kg_s"] == pytest.approx(carried_kg_s(at_b_bar), rel=1e-3)


def test_a_valley_holds_back_only_the_plant_that_feeds_it():
    elevations = {"a": 0, "b": -50, "c": 0, "d": 0}
    scenario = street("abcd", {"a": 99, "d": 9}, {"c": 1}, elevations, dp_min_bar=0)
    flows, _ = delivered(scenario, [80], [80, 0], [99, 99])
    drops_bar = np.array([2 * (7 - 50 * BAR_PER_M), 14])
    assert flows.source_kg_s == pytest.approx(carried_kg_s(drops_bar), rel=1e-3)


@pytest.mark.parametrize("z_m", [-90, 72, 90])
def test_a_limit_that_the_hill_breaks_does_not_stop_the_heat(z_m):
    run = simulate(street("ab", {"a": 9}, {"b": 3}, {"a": 0, "b": z_m}), 1)
    assert run["consumer", "q_mw"] == pytest.approx(3)
    assert run["heat_node", "p_return_bar"][:, 1] == pytest.approx(8.75 - z_m * BAR_PER_M)


@pytest.mark.parametrize("seed", [3, 6, 7])
def test_on_hills_the_limits_hold_and_further_plants_do_no_harm(seed):
    runs = [simulate(choked_town(seed, plants, 14, hills_m=60), 0) for plants in (1, 3)]
    for run in runs:
        supply_bar, return_bar = run["heat_node", "p_supply_bar"], run["heat_node", "p_return_bar"]
        assert supply_bar.max() <= 16 + 1e-9
        assert return_bar.min() >= 2 - 1e-9
        assert (supply_bar >= return_bar).all()
    one_mw, three_mw = (run["consumer", "q_mw"].sum() for run in runs)
    assert three_mw > 0.995 * one_mw


@pytest.mark.parametrize("seed", [5, 6])
def test_a_plant_stops_if_a_valley_lets_the_others_give_more_without_it(seed):
    scenario = choked_town(seed, 3, 14, hills_m=60)
    asked_kg_s = [4] * len(scenario.consumers)
    together, alone = (
        delivered(scenario, asked_kg_s, [0, 0, 0], standby_kg_s)[0].substation_kg_s.sum()
        for standby_kg_s in ([99, 99, 99], [99, 0, 0])
    )
    assert together > alone - 1e-6
