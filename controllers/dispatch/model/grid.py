"""The power balance, spinning reserve and line limits."""

from typing import Any

from pyomo.core import ConcreteModel, Constraint

from controllers.dispatch.model.setup import ModelSetup, constrain, given, shortfall, variable
from controllers.dispatch.model.units import power_units, zones
from scenarios.arrays import Array
from scenarios.keys import AtBus
from simulators.heat.layout import pump_buses


def injections(setup: ModelSetup) -> list[tuple[str, Any, float, str]]:
    """What the plan adds to the grid's loads and available wind: variable, element, factor, bus."""
    system = setup.system
    producers: dict[str, AtBus] = {**system.generators, **system.chps, **system.markets}
    return [
        *(("p_mw", name, 1.0, producers[name].bus) for name in power_units(system)),
        *(("curtail_mw", name, -1.0, farm.bus) for name, farm in system.renewables.items()),
        *(("q_mw", name, -1 / u.heat_per_power, u.bus) for name, u in system.electric_heat.items()),
        *(("pump_mw", source, -1.0, bus) for source, bus in enumerate(pump_buses(system))),
    ]


def power_balance(model: ConcreteModel, setup: ModelSetup) -> None:
    prices = setup.system.prices
    net_load_mw = given(model, "net_load_mw", model.steps)
    shed_mw = variable(model, "shed_mw", bounds=(0, None))
    surplus_mw = variable(model, "surplus_mw", bounds=(0, None))
    terms = [(model.component(name), element, f) for name, element, f, _ in injections(setup)]

    def rule(step: int) -> Any:
        planned_mw = sum(factor * output[element, step] for output, element, factor in terms)
        return planned_mw + shed_mw[step] - surplus_mw[step] == net_load_mw[step]

    constrain(model, "power_balance", None, rule)
    given(model, "base_flow_mw", setup.system.grid.lines, model.steps)
    shortfall(model, "overload_mw", None, 2 * prices.unserved_electricity_per_mwh)


def spinning_reserve(model: ConcreteModel, setup: ModelSetup) -> None:
    """Each generator offers the room to its limit, as far as it can ramp in the response time."""
    price, all_zones = setup.system.control.reserve_shortfall_per_mwh, zones(setup.system)
    top = [(index, zone) for index, zone in enumerate(all_zones) if zone.takes_up_reserve]
    bottom = [index for index, zone in enumerate(all_zones) if zone.gives_down_reserve]
    up_mw = given(model, "reserve_up_mw", model.steps)
    down_mw = given(model, "reserve_down_mw", model.steps)
    missing_up_mw = shortfall(model, "missing_up_mw", None, price)
    missing_down_mw = shortfall(model, "missing_down_mw", None, price)

    def upward(step: int) -> Any:
        held_mw = sum(
            zone.width_mw * model.in_service[zone.generator] - model.zone_mw[index, step]
            for index, zone in top
        )
        return held_mw + missing_up_mw[step] >= up_mw[step]

    def downward(step: int) -> Any:
        held_mw = sum(model.zone_mw[index, step] for index in bottom)
        return held_mw + missing_down_mw[step] >= down_mw[step]

    constrain(model, "reserve_up", None, upward)
    constrain(model, "reserve_down", None, downward)


def line_limit(
    model: ConcreteModel, setup: ModelSetup, line: str, sign: float, factors: Array
) -> Constraint:
    """One line's limit in one direction, stated only once a plan has broken it.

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
        flow_mw = model.base_flow_mw[line, step] + planned_mw
        return sign * flow_mw <= most_mw + model.overload_mw[step]

    name = f"line_flow_{len(model.component_map(Constraint))}"
    constrain(model, name, None, rule)
    return model.component(name)
