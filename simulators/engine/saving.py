"""Each plant's part of a state as JSON, by name, so that it outlasts any change of the arrays.

Keys that earlier releases did not write may be missing, and then stay as they are.
"""

from typing import Any

import numpy as np

from scenarios.units import kinds_that
from simulators.buildings.arrays import room_types
from simulators.engine.engine import Engine
from simulators.engine.model import unit_table
from simulators.engine.state import State
from simulators.signals import NEXT_STEP, Readings, Saved

_RAMPED_KINDS = ("generator", *kinds_that("has_region"))


def saved_heat(engine: Engine, state: State) -> Saved:
    heat, network = state.heat, engine.model.heat.network
    return {
        "pipes": heat.contents.saved(),
        "producers": {
            "unit_mw": heat.units.q_mw[: network.heat_units].tolist(),
            "stored_mwh": heat.units.stored_mwh[engine.model.heat.specs.is_tank].tolist(),
        },
        "thermostats": {key: heat.rooms[key].tolist() for key in ("t_aim_c", "integral_mw")},
        "t_node_c": heat.nodes.t_last_c.tolist(),
        "switches": _saved_switches(engine, state, engine.system.heat_units),
        "t_sent_c": heat.sources.t_sent_c.tolist(),
        "around_kg_s": heat.division.around_kg_s.tolist(),
        "shifts": _saved_shifts(engine, state, of_loads=False),
    }


def restore_heat(engine: Engine, state: State, saved: Saved) -> None:
    if not saved:  # there is no network
        return
    heat, network, producers = state.heat, engine.model.heat.network, saved["producers"]
    heat.contents.restore(saved["pipes"])
    heat.units.q_mw[: network.heat_units] = producers["unit_mw"]
    heat.units.stored_mwh[engine.model.heat.specs.is_tank] = producers["stored_mwh"]
    for key, values in saved["thermostats"].items():
        heat.rooms[key] = values
    heat.nodes.t_last_c = saved["t_node_c"]
    _restore_switches(engine, state, saved.get("switches", {}))
    heat.sources.t_sent_c = saved.get("t_sent_c", heat.sources.t_sent_c)
    heat.division.around_kg_s[:] = saved.get("around_kg_s", 0.0)
    _restore_shifts(engine, state, saved.get("shifts", {}))


def saved_rooms(engine: Engine, state: State) -> Saved:
    """[building, mode] by type of room."""
    counts = np.count_nonzero(engine.model.buildings.modes.mean_decay, axis=1)
    return {
        name: state.buildings.modes[members, : counts[members[0]]].tolist()
        for name, members in room_types(engine.system).items()
    }


def restore_rooms(engine: Engine, state: State, saved: Saved) -> None:
    for name, members in room_types(engine.system).items():
        state.buildings.modes[members, : len(saved[name][0])] = saved[name]


def saved_grid(engine: Engine, state: State) -> Saved:
    units, places = _units(engine, state), engine.places["grid"]
    return {
        **{kind: state.numbers[places[kind, "p_mw"]].tolist() for kind in _RAMPED_KINDS},
        "switches": _saved_switches(engine, state, engine.system.generators),
        "starting": sorted(name for name in engine.system.cogenerators if units[name].is_starting),
        "watches_lines": bool(state.grid.balance.watches_lines),
        "battery_mwh": state.grid.units.stored_mwh[engine.model.grid.specs.is_battery].tolist(),
        "shifts": _saved_shifts(engine, state, of_loads=True),
    }


def restore_grid(engine: Engine, state: State, saved: Saved) -> None:
    engine.write(state, "grid", {(kind, "p_mw"): saved[kind] for kind in _RAMPED_KINDS})
    _restore_switches(engine, state, saved.get("switches", {}))
    starting = saved.get("starting", ())
    state.grid.units.is_starting = [name in starting for name in unit_table(engine.system)]
    state.grid.balance.watches_lines = saved.get("watches_lines", False)
    state.grid.units.stored_mwh[engine.model.grid.specs.is_battery] = saved.get("battery_mwh", [])
    _restore_shifts(engine, state, saved.get("shifts", {}))


def next_step_readings(engine: Engine, state: State) -> Readings:
    """The grid's look-ahead. There is none while the heat side can have all that it could draw.

    firm_mw       by island: the most that all but the cogenerators can give
    limited_bus   the buses at which the lines bind, and
    limit_mw      the most that the heat side can draw at each
    island        by bus; it comes with either of those, as does
    is_starting   by cogenerator
    """
    if not state.heat.search.may_lack_power:
        return {}
    supplies = state.grid.supplies
    found = {
        "island": supplies.island.astype(float),
        "is_starting": state.grid.units.is_starting[engine.model.grid.specs.has_region],
    }
    if np.isfinite(supplies.firm_mw[0]):
        found["firm_mw"] = supplies.firm_mw[: supplies.island.max() + 1].copy()
    if len(limited := np.flatnonzero(np.isfinite(supplies.limit_mw))):
        found |= {"limited_bus": limited.astype(float), "limit_mw": supplies.limit_mw[limited]}
    return {(NEXT_STEP, variable): values for variable, values in found.items()}


def take_next_step(engine: Engine, state: State, grid: Readings) -> None:
    state.heat.search.may_lack_power = (NEXT_STEP, "island") in grid
    if not state.heat.search.may_lack_power:
        return
    supplies = state.grid.supplies
    firm_mw, buses, limits_mw = (
        grid.get((NEXT_STEP, key), np.zeros(0)) for key in ("firm_mw", "limited_bus", "limit_mw")
    )
    supplies.island, supplies.firm_mw, supplies.limit_mw = grid[NEXT_STEP, "island"], np.inf, np.inf
    supplies.firm_mw[: len(firm_mw)], supplies.limit_mw[buses.astype(int)] = firm_mw, limits_mw
    cogenerators = engine.model.grid.specs.has_region
    state.grid.units.is_starting[cogenerators] = grid[NEXT_STEP, "is_starting"]
    engine.write(state, "grid", {(k, "p_mw"): grid[k, "p_mw"] for k in kinds_that("has_region")})


def _units(engine: Engine, state: State) -> dict[str, Any]:
    return dict(zip(unit_table(engine.system), state.grid.units, strict=True))


def _saved_switches(engine: Engine, state: State, among: Any) -> Saved:
    names = [name for name in engine.system.commitments if name in among]
    units = _units(engine, state) if names else {}
    return {n: [bool(units[n].wanted), bool(units[n].on), float(units[n].held_s)] for n in names}


def _restore_switches(engine: Engine, state: State, saved: Saved) -> None:
    units = _units(engine, state)
    for name, values in saved.items():
        units[name].wanted, units[name].on, units[name].held_s = values


def _saved_shifts(engine: Engine, state: State, of_loads: bool) -> Saved:
    rows = zip(engine.system.shifts, engine.model.shifts, *state.shifts, strict=True)
    return {
        name: [float(own.owed_mwh), moves.less_mwh.tolist(), moves.more_mwh.tolist()]
        for name, shift, own, moves in rows
        if shift.is_load == of_loads
    }


def _restore_shifts(engine: Engine, state: State, saved: Saved) -> None:
    for name, own, moves in zip(engine.system.shifts, *state.shifts, strict=True):
        if name in saved:
            own.owed_mwh, moves.less_mwh, moves.more_mwh = saved[name]
