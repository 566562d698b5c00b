"""The integrated heat and electricity dispatch in Pyomo. docs/dispatch.md gives the equations."""

from pyomo.common.collections import ComponentMap
from pyomo.core import ConcreteModel, RangeSet

from controllers.dispatch.model import costs, demand, grid, hydraulics, moves, thermal, units
from controllers.dispatch.model.frame import Frame


def build_model(frame: Frame) -> ConcreteModel:
    model = ConcreteModel()
    model.hours = frame.hours
    model.steps = RangeSet(0, len(frame.hours) - 1)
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
    if frame.network.layout.nodes:
        families.append(thermal.terminal_heat)
    if len(frame.network.layout.sources) > 1:
        families.append(thermal.cold_starts)
    if frame.system.heat.t_supply_ramp_k_per_h:
        families.append(moves.supply_ramp)
    if frame.variant.closed_loop:
        control = frame.system.control
        families += [moves.move_penalties] if control.move_penalty else []
        families += [moves.fronts] if control.water_margin_k else []
    for family in families:
        family(model, frame)
    return model
