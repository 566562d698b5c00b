"""The integrated heat and electricity dispatch in Pyomo, as in docs/methods/dispatch.md."""

from collections.abc import Callable, Iterable
from typing import Any

from pyomo.core import ConcreteModel

from controllers.dispatch.model import (
    costs,
    demand,
    flexibility,
    grid,
    hydraulics,
    moves,
    schedule,
    thermal,
    trade,
    units,
)
from controllers.dispatch.model.declare import empty_model
from controllers.dispatch.model.setup import ModelSetup, UnitSetup

Family = Callable[[ConcreteModel, Any], None]

_UNITS: list[Family] = [
    units.outputs,
    units.generator_ranges,
    units.chp_regions,
    units.ramps,
    units.tanks,
    units.coolers,
    flexibility.batteries,
    flexibility.shifts,
]
_GRID: list[Family] = [
    grid.power_balance,
    grid.spinning_reserve,
    trade.bids,
    trade.fees,
    trade.peaks,
    costs.operating_cost,
]


def build_schedule(setup: UnitSetup) -> ConcreteModel:
    families = [units.running, schedule.switches, *_UNITS, schedule.heat_balance]
    families += [units.conversions, *_GRID]
    if setup.formulation.closed_loop and not setup.formulation.stores_stand_by:
        families.append(moves.tank_levels)
    return _stated(setup, families)


def build_dispatch(setup: ModelSetup) -> ConcreteModel:
    families: list[Family] = [
        units.running,
        *_UNITS,
        hydraulics.continuity,
        hydraulics.pressures,
        hydraulics.pumps,
        thermal.temperatures,
        demand.buildings,
        demand.consumers,
        thermal.heat_exchange,
        thermal.mixing,
        demand.radiators,
        demand.cooling_limits,
        demand.self_acting_valves,
        moves.applied_values,
        thermal.efficiencies,
        *_GRID,
    ]
    if setup.network.layout.nodes:
        families.append(thermal.terminal_heat)
    if len(setup.network.layout.sources) > 1:
        families.append(thermal.cold_starts)
    if setup.system.heat.t_supply_ramp_k_per_h:
        families.append(moves.supply_ramp)
    if setup.formulation.closed_loop:
        control = setup.system.control
        families += [moves.heat_steps, moves.tank_levels]
        families += [moves.move_penalties] if control.move_penalty else []
        families += [moves.fronts, demand.valve_margins] if control.water_margin_k else []
    return _stated(setup, families)


def _stated(setup: UnitSetup, families: Iterable[Family]) -> ConcreteModel:
    model = empty_model(setup.hours)
    for family in families:
        family(model, setup)
    return model
