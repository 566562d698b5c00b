"""The integrated heat and electricity dispatch in Pyomo. docs/dispatch.md gives the equations."""

from pyomo.common.collections import ComponentMap
from pyomo.core import ConcreteModel, RangeSet

from controllers.dispatch.model import costs, demand, grid, hydraulics, moves, thermal, units
from controllers.dispatch.model.setup import ModelSetup


def build_model(setup: ModelSetup) -> ConcreteModel:
    model = ConcreteModel()
    model.hours = setup.hours
    model.steps = RangeSet(0, len(setup.hours) - 1)
    model.role, model.breach_price, model.square = ComponentMap(), ComponentMap(), ComponentMap()
    families = [
        units.outputs,
        units.generator_ranges,
        units.chp_regions,
        units.ramps,
        units.tanks,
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
        grid.power_balance,
        grid.spinning_reserve,
        costs.operating_cost,
    ]
    if setup.network.layout.nodes:
        families.append(thermal.terminal_heat)
    if len(setup.network.layout.sources) > 1:
        families.append(thermal.cold_starts)
    if setup.system.heat.t_supply_ramp_k_per_h:
        families.append(moves.supply_ramp)
    if setup.formulation.closed_loop:
        control = setup.system.control
        families += [moves.move_penalties] if control.move_penalty else []
        families += [moves.fronts] if control.water_margin_k else []
    for family in families:
        family(model, setup)
    return model
