"""The power balance, spinning reserve and line limits."""

from statistics import NormalDist
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint

from controllers.dispatch.model.declare import (
    Rule,
    constrain,
    given,
    limit,
    shortfall,
    variable,
)
from controllers.dispatch.model.setup import UnitSetup
from controllers.dispatch.model.units import power_units, zones
from scenarios.arrays import Array
from simulators.heat.layout import pump_buses
from simulators.laws.breaches import line_overload_per_mwh, reserve_shortfall_per_mwh

HEDGE_TIERS, TIER_DEVIATIONS = 5, 0.5  # how many, and the width of each


def injections(setup: UnitSetup) -> list[tuple[str, Any, float, int]]:
    """What the plan adds to the grid's loads and available wind: variable, element, factor, bus."""
    system, bus = setup.system, setup.grid.bus_index
    converts, loads = setup.converting, system.grid.loads
    found: list[tuple[str, Any, float, int]] = [
        *(
            ("converted_mw" if name in converts else "p_mw", name, 1.0, bus[setup.units[name].bus])
            for name in power_units(system)
        ),
        *(("curtail_mw", name, -1.0, bus[farm.bus]) for name, farm in system.renewables.items()),
    ]
    for name, unit in system.electric_heat.items():
        variable, factor = (
            ("converted_mw", 1.0) if name in converts else ("q_mw", unit.power_per_heat)
        )
        found.append((variable, name, -factor, bus[unit.bus]))
    for name, unit in system.units("stores_power").items():
        found += [
            ("discharged_mw", name, 1.0, bus[unit.bus]),
            ("charged_mw", name, -1.0, bus[unit.bus]),
        ]
    for name in system.names("load", "shift_mw"):
        found += [
            ("less_mw", name, 1.0, bus[loads[name].bus]),
            ("more_mw", name, -1.0, bus[loads[name].bus]),
        ]
    return found + [("pump_mw", at, -1.0, bus[name]) for at, name in enumerate(pump_buses(system))]


def power_balance(model: ConcreteModel, setup: UnitSetup) -> None:
    """Each island balances on its own, in the steps in which it is one."""
    grid = setup.grid
    parts = np.unique(grid.part).tolist()
    net_load_mw = given(model, "net_load_mw", parts, model.steps)
    given(model, "grid_state", range(len(grid.states)), model.steps)
    shed_mw = variable(model, "shed_mw", parts, bounds=(0, None))
    surplus_mw = variable(model, "surplus_mw", parts, bounds=(0, None))
    islands = [
        (state, factors.island == island)
        for state, factors in enumerate(grid.factors)
        for island in np.unique(factors.island)
    ]
    terms = [(model.component(name), item, f, bus) for name, item, f, bus in injections(setup)]

    def rule(island: int, step: int) -> Any:
        state, has_bus = islands[island]
        excess_mw = sum(f * output[item, step] for output, item, f, bus in terms if has_bus[bus])
        for part in np.unique(grid.part[has_bus]).tolist():
            excess_mw += shed_mw[part, step] - surplus_mw[part, step] - net_load_mw[part, step]
        return _in_state(model, setup, state, step, excess_mw) == 0

    constrain(model, "power_balance", range(len(islands)), rule)
    given(model, "base_flow_mw", setup.system.grid.lines, model.steps)
    shortfall(model, "overload_mw", None, line_overload_per_mwh(setup.system))


def spinning_reserve(model: ConcreteModel, setup: UnitSetup) -> None:
    """Each generator offers the room to its limit, as far as it can ramp in the response time."""
    all_zones, grid = list(enumerate(zones(setup.system))), setup.system.grid

    def upward_mw(step: int) -> Any:
        top = (index for index, zone in all_zones if zone.takes_up_reserve)
        return sum(model.open_width_mw(index, step) - model.zone_mw[index, step] for index in top)

    def downward_mw(step: int) -> Any:
        return sum(model.zone_mw[at, step] for at, zone in all_zones if zone.gives_down_reserve)

    _reserve(model, setup, "up", grid.reserve_up_mw, upward_mw)
    _reserve(model, setup, "down", grid.reserve_down_mw, downward_mw)


def _reserve(
    model: ConcreteModel, setup: UnitSetup, side: str, required_mw: float, held_mw: Rule
) -> None:
    """A hedge is held in tiers. To go without one costs the shortfall's price times its chance."""
    price = reserve_shortfall_per_mwh(setup.system)
    missing_mw = shortfall(model, f"missing_{side}_mw", None, price)
    deviation_mw = given(model, f"{side}_deviation_mw", model.steps)
    tiers = range(HEDGE_TIERS if setup.formulation.hedges_reserve and required_mw else 0)
    forgone_mw = variable(model, f"forgone_{side}_mw", tiers, bounds=(0, None))
    limit(model, forgone_mw, None, lambda _, step: TIER_DEVIATIONS * deviation_mw[step])
    for (tier, step), amount_mw in forgone_mw.items():
        chance = 1 - NormalDist().cdf((tier + 0.5) * TIER_DEVIATIONS)
        model.further_cost += price * chance * model.hours[step] * amount_mw

    def rule(step: int) -> Any:
        hedge_mw = sum(TIER_DEVIATIONS * deviation_mw[step] - forgone_mw[t, step] for t in tiers)
        return held_mw(step) + missing_mw[step] - hedge_mw >= required_mw

    constrain(model, f"reserve_{side}", None, rule)


def line_limit(
    model: ConcreteModel, setup: UnitSetup, state: int, line: str, sign: float, factors: Array
) -> Constraint:
    """One line's limit in one direction and one state, stated only once a plan has broken it.

    `factors` are the line's shift factors for the `injections`.
    """
    terms = [
        (model.component(name), element, shift * factor)
        for (name, element, factor, _), shift in zip(
            injections(setup), factors.tolist(), strict=True
        )
        if abs(shift) > 1e-9
    ]
    most_mw = setup.system.grid.lines[line].p_max_mw

    def rule(step: int) -> Any:
        planned_mw = sum(factor * output[element, step] for output, element, factor in terms)
        flow_mw = _in_state(model, setup, state, step, model.base_flow_mw[line, step] + planned_mw)
        return sign * flow_mw <= most_mw + model.overload_mw[step]

    name = f"line_flow_{len(model.component_map(Constraint))}"
    constrain(model, name, None, rule)
    return model.component(name)


def _in_state(model: ConcreteModel, setup: UnitSetup, state: int, step: int, value: Any) -> Any:
    """Zero in the steps in which the grid is in another state."""
    return value if len(setup.grid.states) == 1 else model.grid_state[state, step] * value
