"""Ways of leaving more of a plan to the plant's local control, which answers what really comes."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from controllers.interface import Plan
from scenarios.schema import System

WARMER_K = 4.0


def held(plan: Plan) -> Plan:
    """Every source holds its planned temperature, and its units follow."""
    aims_c = dict(plan.expected["source", "t_supply_c"]) | dict(plan.t_supply_c)
    return replace(plan, t_supply_c=aims_c, expected={})


def repairs(system: System, plan: Plan, rule: Plan, cold: Collection[str]) -> dict[str, Plan]:
    """By what was changed. Both plans have the same steps, and `cold` are sources that stand so."""
    plan, most_c = held(plan), system.heat.t_supply_max_c - system.control.water_margin_k
    warmer_c = {n: np.minimum(np.add(t_c, WARMER_K), most_c) for n, t_c in plan.t_supply_c.items()}
    heating_mw = {name: mw for name, mw in plan.q_mw.items() if name in system.buildings}
    own_valves = replace(plan, m_kg_s={}, source_m_kg_s={})
    own_units = replace(own_valves, q_mw=heating_mw)
    own_rooms = replace(own_units, q_mw=rule.q_mw, t_room_c=rule.t_room_c)
    found = {
        "temperatures held": plan,
        "warmer water": replace(plan, t_supply_c=warmer_c),
        "valves left to themselves": own_valves,
        "units left to the merit order": own_units,
        "merit order and warmer water": replace(own_units, t_supply_c=warmer_c),
        "rooms left to their thermostats": own_rooms,
        "only tanks and switches as planned": replace(own_rooms, t_supply_c={}),
    }
    if system.control.curve_band_k is not None:  # only a new solve keeps within it
        found = {name: own for name, own in found.items() if "warmer" not in name}
    if cold:
        found["cold plants left shut"] = _shut(system, own_units, cold)
        found["weather curve with cold plants shut"] = _shut(system, rule, cold)
    return found


def _shut(system: System, plan: Plan, nodes: Collection[str]) -> Plan:
    def idle(elements: Collection[str]) -> dict[str, np.ndarray]:
        there = system.heat_units | dict(system.tanks)
        names = (name for name in elements if name in there and there[name].node in nodes)
        return dict.fromkeys(names, np.zeros(len(plan.time)))

    return replace(
        plan,
        q_mw={**plan.q_mw, **idle(system.heat_units)},
        charge_mw={**plan.charge_mw, **idle(system.tanks)},
        on={**plan.on, **idle(system.commitments)},
        t_supply_c={node: t_c for node, t_c in plan.t_supply_c.items() if node not in nodes},
    )
