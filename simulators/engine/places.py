"""Where each reading and each setpoint lies among the numbers of a state."""

from typing import Any

import numpy as np

from scenarios.arrays import Indices
from scenarios.schema import HEAT_UNIT_KINDS, SUBSTATION_KINDS, System
from scenarios.schema.system import SHIFT_VARIABLES
from scenarios.units import kinds_that
from simulators.engine.model import SUPPLIER_KINDS, draw_names, unit_table
from simulators.heat.arrays import RETURN, SUPPLY
from simulators.heat.layout import HeatLayout

Key = tuple[str, str]
PLANTS = ("heat", "buildings", "grid")
UNSETTLED = ("heat_network", "unsettled")  # one value: 1 if the valve search ran out of rounds
_ROOM_VARIABLES = ("t_room_c", "t_min_c", "t_max_c", "discomfort_k", "stored_mwh", "steady_q_mw")


def slices(counts: dict[str, int]) -> dict[str, slice]:
    ends = np.cumsum(list(counts.values())).tolist()
    return {
        k: slice(end - count, end) for (k, count), end in zip(counts.items(), ends, strict=True)
    }


def reading_places(system: System, layout: HeatLayout, at: Any) -> dict[str, dict[Key, Indices]]:
    """`at` is a state in which each field holds its own place. Elements are in `names`' order."""
    row = {name: number for number, name in enumerate(unit_table(system))}
    draws = slices({kind: len(names) for kind, names in draw_names(system).items()})
    valves = slices({kind: len(system.elements(kind)) for kind in SUBSTATION_KINDS})
    shifting = len(system.names("consumer", "shift_mw"))
    heat, grid, balance = at.heat, at.grid, at.grid.balance

    def of_units(kinds: tuple[str, ...], *variables: str, field: str = "") -> dict[Key, Any]:
        return {
            (kind, variable): heat.units[field or variable][
                [row[name] for name in system.names(kind, variable)]
            ]
            for kind in kinds
            for variable in variables
        }

    customers = {
        "q_mw": np.append(heat.rooms.q_mw, heat.substations.q_mw[len(heat.rooms) :]),
        "m_kg_s": heat.flows.substation_kg_s,
        "t_return_c": heat.substations.t_return_c,
    }
    heat_side = [kind for kind in draws if kind != "load"]
    of_heat = {
        ("heat_node", "t_supply_c"): heat.nodes.t_c[SUPPLY],
        ("heat_node", "t_return_c"): heat.nodes.t_c[RETURN],
        ("heat_node", "p_supply_bar"): heat.nodes.p_bar[SUPPLY],
        ("heat_node", "p_return_bar"): heat.nodes.p_bar[RETURN],
        **{("pipe", v): heat.pairs[v][layout.listed_order] for v in heat.pairs.dtype.names},
        ("source", "m_kg_s"): heat.flows.source_kg_s,
        **{("source", v): heat.sources[v] for v in ("t_supply_c", "t_return_c")},
        **{(kind, "p_mw"): heat.draws.asked_mw[draws[kind]] for kind in heat_side},
        UNSETTLED: heat.search.unsettled,
        **of_units(("tank",), "charge_mw", "loss_mw", "stored_mwh"),
        **of_units(HEAT_UNIT_KINDS, "q_mw", "on", "starts", "efficiency_factor"),
        **of_units(kinds_that("dumps_heat"), "q_mw"),
        **{("consumer", v): at.shifts.shifted[v][:shifting] for v in SHIFT_VARIABLES},
        **{
            (kind, variable): places[valves[kind]]
            for kind in ("building", "consumer")
            for variable, places in customers.items()
        },
        ("consumer", "demand_mw"): heat.substations.demand_mw[valves["consumer"]],
        ("consumer", "unserved_mw"): heat.substations.unserved_mw[valves["consumer"]],
        ("bypass", "m_kg_s"): heat.flows.substation_kg_s[valves["bypass"]],
    }
    of_grid = {
        **of_units(SUPPLIER_KINDS, "p_mw"),
        **{(kind, "p_mw"): grid.draws.p_mw[own] for kind, own in draws.items()},
        ("surplus", "p_mw"): balance.surplus_mw,
        ("load", "unserved_mw"): grid.draws.unserved_mw[draws["load"]],
        **{
            ("grid", v): balance[v]
            for v in ("unserved_mw", "reserve_up_mw", "reserve_down_mw", "reserve_shortfall_mw")
        },
        **of_units(("generator",), "on", "starts"),
        **of_units(kinds_that("stores_power"), "charge_mw", "stored_mwh"),
        **{("load", v): at.shifts.shifted[v][shifting:] for v in SHIFT_VARIABLES},
        **(of_units(("market",), "bid_mw") if system.auctions else {}),
        **of_units(("renewable",), "available_mw"),
        **of_units(("market",), "price_per_mwh", field="power_per_mwh"),
        **{("line", v): grid.lines[v] for v in ("flow_mw", "overload_mw")},
    }
    of_rooms = {("building", v): heat.rooms[v] for v in _ROOM_VARIABLES}
    return {
        plant: {key: np.array(places, dtype=np.intp, ndmin=1) for key, places in own.items()}
        for plant, own in zip(PLANTS, (of_heat, of_rooms, of_grid), strict=True)
    }


def setpoint_places(system: System, layout: HeatLayout, at: Any) -> dict[Key, int]:
    """By variable and name. No setpoint reaches a substation that is self-acting."""
    heat, row = at.heat, {name: number for number, name in enumerate(unit_table(system))}
    takers = {
        "p_mw": ("generator", *kinds_that("has_region"), "market"),
        "curtail_mw": ("renewable",),
        "q_mw": kinds_that("gives_heat", "dumps_heat"),
        "charge_mw": kinds_that("stores_heat", "stores_power"),
        "on": kinds_that("can_switch"),
        "bid_mw": ("market",),
    }
    shifts = zip(system.shifts, at.shifts.shifted.set_shift_mw, strict=True)
    found: dict[Key, Any] = {("shift_mw", name): place for name, place in shifts}
    for variable, field in (("t_supply_c", "set_t_supply_c"), ("source_m_kg_s", "set_kg_s")):
        found |= dict(
            zip(((variable, s) for s in layout.sources), heat.sources[field], strict=True)
        )
    for variable, kinds in takers.items():
        places = heat.units[f"set_{variable}"]
        found |= {(variable, n): places[row[n]] for k in kinds for n in system.names(k, variable)}
    for variable, places in (
        ("m_kg_s", heat.substations.set_kg_s),
        ("q_mw", heat.rooms.set_q_mw),
        ("t_room_c", heat.rooms.set_t_room_c),
    ):
        named = zip(layout.substations, places, strict=False)
        found |= {(variable, n): place for n, place in named if not system.is_self_acting(n)}
    return {key: int(place) for key, place in found.items()}
