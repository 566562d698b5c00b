"""The heat that could be put into store, or drawn from it, in any one hour of a plan.

Each hour stands alone: what is used in one is not there in the next.
"""

import numpy as np

from scenarios.arrays import Array
from scenarios.schema import CUSTOMER_KINDS, HEAT_UNIT_KINDS, Scenario
from scenarios.timeline import Timeline
from simulators.buildings.room import room_model
from simulators.heat.layout import heat_layout
from simulators.heat.pipes import J_PER_MWH, W_PER_MW
from simulators.laws.valve import Valves, by_substation
from simulators.signals import Readings

HOUR_S = 3600
_SERVED_PART = 0.95  # of the flow; a trickle at the end of a long pipe sets no limit


def flexibility_mwh(scenario: Scenario, hourly: Readings) -> dict[str, tuple[Array, Array]]:
    """By kind of store: what it could take up, and what it could give back, in each hour."""
    spare_mw = _spare_mw(scenario, hourly)
    found = {"pipe": _pipes_mwh(scenario, hourly)}
    if scenario.buildings:
        found["building"] = _buildings_mwh(scenario, hourly)
    if scenario.tanks:
        found["tank"] = _tanks_mwh(scenario, hourly)
    return {kind: (np.minimum(up, spare_mw), down) for kind, (up, down) in found.items()}


def _spare_mw(scenario: Scenario, hourly: Readings) -> Array:
    """What the units could give beyond the plan."""
    timeline, edges_s = (
        Timeline(scenario),
        HOUR_S * np.arange(hourly["source", "m_kg_s"].shape[1] + 1.0),
    )
    units = scenario.at(lambda name, _: timeline.signals[name].means(edges_s)).heat_units
    failed = timeline.failures(edges_s[:-1])
    most_mw = sum(unit.q_max_mw * (1 - failed.get(name, 0)) for name, unit in units.items())
    given_mw = np.vstack([hourly[kind, "q_mw"] for kind in HEAT_UNIT_KINDS if scenario.names(kind)])
    return np.maximum(most_mw - given_mw.sum(axis=0), 0.0)


def _pipes_mwh(scenario: Scenario, hourly: Readings) -> tuple[Array, Array]:
    """E = M·c·ΔT: the water sent in the hour, or all the supply pipes hold if that is less.

    ΔT reaches up to the network's limit, and down to that of the neediest customer or the pumps.
    """
    heat, layout, margin_k = scenario.heat, heat_layout(scenario), scenario.control.water_margin_k
    source_kg_s = hourly["source", "m_kg_s"]
    sent_kg_s = source_kg_s.sum(axis=0)
    t_sent_c = (source_kg_s * hourly["source", "t_supply_c"]).sum(axis=0) / (sent_kg_s + 1e-12)
    mass_kg = np.minimum(HOUR_S * sent_kg_s, layout.thermal_kg.sum())

    q_mw, m_kg_s = (
        by_substation(scenario, *(hourly[kind, variable] for kind in CUSTOMER_KINDS))
        for variable in ("q_mw", "m_kg_s")
    )
    t_room_c = by_substation(scenario, hourly["building", "t_room_c"])
    needed_c = Valves.of(scenario).over_steps().least_supply_c(q_mw, t_room_c, heat.t_return_max_c)
    node = layout.substation_node
    needed_c = np.maximum(needed_c, np.array(scenario.supply_limits_c())[node, None])
    drop_k = np.mean(t_sent_c - hourly["heat_node", "t_supply_c"][node], axis=1, keepdims=True)
    floor_c = np.quantile(
        needed_c + drop_k, _SERVED_PART, axis=0, weights=m_kg_s + 1e-12, method="inverted_cdf"
    )
    floor_c = np.maximum(floor_c + margin_k, _least_for_the_pumps_c(scenario, hourly, t_sent_c))
    # Along a ramp, the hour's mean change is half of that at its end.
    reach_k = (heat.t_supply_ramp_k_per_h or np.inf) / 2
    up_k = np.clip(heat.t_supply_max_c - margin_k - t_sent_c, 0.0, reach_k)
    down_k = np.clip(t_sent_c - floor_c, 0.0, reach_k)
    mwh_k = mass_kg * layout.water.specific_heat_j_kgk / J_PER_MWH
    return mwh_k * up_k, mwh_k * down_k


def _least_for_the_pumps_c(scenario: Scenario, hourly: Readings, t_sent_c: Array) -> Array:
    """The flow rises as the cooling falls, and friction with the square of the flow."""
    heat = scenario.heat
    dp_bar = hourly["heat_node", "p_supply_bar"] - hourly["heat_node", "p_return_bar"]
    friction_bar = np.maximum(dp_bar.max(axis=0) - heat.dp_min_bar, 0.0)
    used = np.sqrt(friction_bar / max(heat.dp_max_bar - heat.dp_min_bar, 1e-9))
    t_back_c = hourly["source", "t_return_c"].max(axis=0)
    return t_back_c + used * (t_sent_c - t_back_c)


def _buildings_mwh(scenario: Scenario, hourly: Readings) -> tuple[Array, Array]:
    """The heat that takes the air to the edge of its band within the hour.

    The radiators bound what is taken up, and the planned heat what is given back.
    """
    models = {name: room_model(room) for name, room in scenario.rooms.items()}
    k_per_w = {name: m.air @ m.exact_step(HOUR_S).gain[:, 1] for name, m in models.items()}
    buildings = scenario.buildings.values()
    mw_k = np.array([[b.count / k_per_w[b.room] / W_PER_MW] for b in buildings])
    t_room_c, q_mw = hourly["building", "t_room_c"], hourly["building", "q_mw"]
    valves, node = Valves.of(scenario).over_steps(), heat_layout(scenario).substation_node
    t_supply_c, rooms_c = hourly["heat_node", "t_supply_c"][node], by_substation(scenario, t_room_c)
    most_mw = valves.most_mw(t_supply_c, rooms_c)
    up_mw = np.minimum(
        mw_k * (hourly["building", "t_max_c"] - t_room_c), most_mw[: len(q_mw)] - q_mw
    )
    down_mw = np.minimum(mw_k * (t_room_c - hourly["building", "t_min_c"]), q_mw)
    return np.maximum(up_mw, 0.0).sum(axis=0), np.maximum(down_mw, 0.0).sum(axis=0)


def _tanks_mwh(scenario: Scenario, hourly: Readings) -> tuple[Array, Array]:
    capacity_mwh, charge_mw, discharge_mw = np.array(
        [
            [[t.capacity_mwh], [t.charge_max_mw], [t.discharge_max_mw]]
            for t in scenario.tanks.values()
        ]
    ).swapaxes(0, 1)
    planned_mw = hourly["tank", "charge_mw"]
    end_mwh = hourly["tank", "stored_mwh"] + planned_mw / 2
    up_mwh = np.minimum(capacity_mwh - end_mwh, charge_mw - planned_mw)
    down_mwh = np.minimum(end_mwh, discharge_mw + planned_mw)
    return np.maximum(up_mwh, 0.0).sum(axis=0), np.maximum(down_mwh, 0.0).sum(axis=0)
