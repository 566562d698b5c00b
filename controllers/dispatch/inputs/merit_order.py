"""Heat and power by merit order, with no solver and no regard for storage."""

from collections.abc import Container, Mapping
from dataclasses import dataclass

import numpy as np

from controllers.dispatch.inputs.grid_states import GridStates, distinct_states
from controllers.outlook import Outlook
from scenarios.arrays import Array
from scenarios.keys import AtBus
from scenarios.schema import System
from simulators.heat.layout import pump_buses
from simulators.laws.efficiency import conversion, usual_factors
from simulators.laws.heat_price import heat_costs_per_mwh
from simulators.laws.merit_order import economic_dispatch
from simulators.laws.region import power_range_mw
from simulators.laws.reserve import reserve_reach_mw
from simulators.laws.tariffs import cost_with_co2, markets_with_spread, surcharge_per_mwh

Offer = tuple[float, float, float, float]  # least and greatest output, linear and squared cost


@dataclass(frozen=True)
class PowerSchedule:
    p_mw: dict[str, Array]
    curtail_mw: dict[str, Array]


def merit_order_is_best(system: System) -> bool:
    """Whether the cheapest units of the moment are also the best ones over a horizon.

    That needs units with one price and no memory, and a market that can feed them all
    with no bid to keep.
    """
    if len(system.markets) != 1 or len(system.units("gives_power")) > 1 or system.auctions:
        return False
    if system.units("stores_power", "dumps_heat") or system.temperature_followers:
        return False
    system = system.rated()
    (market,), units = system.markets.values(), system.heat_units.values()
    return not (
        system.grid.lines
        or system.grid.loads
        or market.peak_fee_per_mw_month
        or market.import_max_mw <= sum(unit.q_max_mw * unit.power_per_heat for unit in units)
        or any(unit.q_ramp_mw_per_h or unit.cost.heat_per_mw2h for unit in units)
    )


def share_heat(outlook: Outlook, on: Mapping[str, Array], q_mw: Array) -> dict[str, Array]:
    """The output of each heat unit."""
    unit_mw = np.zeros((len(outlook.system.heat_units), len(q_mw)))
    costs = heat_costs_per_mwh(outlook.over_steps, outlook.series)
    cost_per_mwh = {name: np.broadcast_to(own, len(q_mw)) for name, own in costs.items()}
    for step, needed_mw in enumerate(q_mw):
        system, stopped = outlook.system_at(step), outlook.stopped(step, on)
        offers = [
            (0.0, 0.0, 0.0, 0.0)
            if name in stopped
            else (u.q_least_mw, u.q_max_mw, cost_per_mwh[name][step], 0.0)
            for name, u in system.heat_units.items()
        ]
        unit_mw[:, step] = economic_dispatch(needed_mw, *np.reshape(offers, (-1, 4)).T)
    return dict(zip(outlook.system.heat_units, unit_mw, strict=True))


def share_power(
    outlook: Outlook, on: Mapping[str, Array], q_mw: dict[str, Array], pump_mw: Array
) -> PowerSchedule:
    """Generators, CHP units, markets and wind, for the given heat. Each island has its own."""
    system, electric = outlook.system, outlook.over_steps.electric_heat
    factors = usual_factors(outlook.over_steps, outlook.series)
    grid = GridStates(system, distinct_states(outlook))
    takers = [
        *(item.bus for item in (*system.grid.loads.values(), *electric.values())),
        *pump_buses(system),
    ]
    taken_mw = np.vstack(
        [
            outlook.load_mw,
            *(
                q_mw[name] * conversion(unit, factors.get(name, 1.0))
                for name, unit in electric.items()
            ),
            np.outer(pump_mw, np.ones(outlook.load_mw.shape[1])),
        ]
    )
    givers: dict[str, AtBus] = {
        **system.generators,
        **system.cogenerators,
        **system.markets,
        **system.renewables,
    }
    names = [*givers, *markets_with_spread(system)]  # these sell by an offer of their own
    taker_bus = np.array([grid.bus_index[bus] for bus in takers], dtype=np.intp)
    giver_bus = np.array([grid.bus_index[givers[name].bus] for name in names], dtype=np.intp)
    p_mw = np.zeros((len(names), taken_mw.shape[1]))
    for step, state in enumerate(grid.is_active(outlook).argmax(axis=0)):
        stopped, island = outlook.stopped(step, on), grid.factors[state].island
        offers = np.reshape(_offers(outlook, step, stopped, q_mw, factors), (-1, 4)).T
        offers *= np.array([name not in stopped for name in names])
        for number in np.unique(island[giver_bus]):
            here, demand_mw = (
                island[giver_bus] == number,
                taken_mw[island[taker_bus] == number, step],
            )
            p_mw[here, step] = economic_dispatch(demand_mw.sum(), *offers[:, here])
    by_name = dict(zip(givers, p_mw, strict=False))
    for name, sold_mw in zip(names[len(givers) :], p_mw[len(givers) :], strict=True):
        by_name[name] += sold_mw
    farms = zip(system.renewables, outlook.available_mw, strict=True)
    curtail_mw = {name: available_mw - by_name.pop(name) for name, available_mw in farms}
    return PowerSchedule(by_name, curtail_mw)


def _offers(
    outlook: Outlook,
    step: int,
    stopped: Container[str],
    q_mw: dict[str, Array],
    factors: dict[str, Array],
) -> list[Offer]:
    system = outlook.system_at(step)
    offers = _generator_offers(system, stopped)
    for name, unit in system.cogenerators.items():
        cost, own_mw = cost_with_co2(system, unit), q_mw[name][step]
        factor = np.broadcast_to(factors.get(name, 1.0), len(q_mw[name]))[step]
        low_mw, high_mw = (factor * p_mw for p_mw in power_range_mw(unit, own_mw))
        linear = (cost.power_per_mwh + cost.cross_per_mw2h * own_mw) / factor
        offers.append((low_mw, high_mw, linear, cost.power_per_mw2h / factor**2))
    sales, with_spread = list[Offer](), markets_with_spread(outlook.system)
    for (name, market), price in zip(
        system.markets.items(), outlook.price_per_mwh[:, step], strict=True
    ):
        low_mw = -market.export_max_mw
        if name in with_spread:
            sales.append((low_mw, 0.0, price - market.export_fee_per_mwh, 0.0))
            low_mw = 0.0
        offers.append(
            (low_mw, market.import_max_mw, price + surcharge_per_mwh(system, market), 0.0)
        )
    for farm, wind_mw in zip(system.renewables.values(), outlook.available_mw, strict=True):
        penalty = farm.curtailment_cost(wind_mw[step])
        offers.append((0.0, wind_mw[step], penalty.power_per_mwh, penalty.power_per_mw2h))
    return offers + sales


def _generator_offers(system: System, stopped: Container[str]) -> list[Offer]:
    """Limits drawn in by the reserve: the cheapest hold it downward, and the dearest upward."""
    grid, generators = system.grid, system.generators.values()
    high_mw = np.array([generator.p_max_mw for generator in generators])
    low_mw = np.minimum([generator.p_min_mw for generator in generators], high_mw)
    cost = np.array([cost_with_co2(system, unit).power_per_mwh for unit in generators])
    square = np.array([generator.cost_per_mw2h for generator in generators])
    runs = [name not in stopped for name in system.generators]
    reach_mw, none = np.where(runs, reserve_reach_mw(system), 0.0), np.zeros(len(cost))

    def held_mw(required_mw: float, rank: Array) -> Array:
        room_mw = np.minimum(reach_mw, high_mw - low_mw)
        return economic_dispatch(required_mw, none, room_mw, rank, none)

    low_mw = low_mw + held_mw(grid.reserve_down_mw, cost + 2 * square * low_mw)
    high_mw = high_mw - held_mw(grid.reserve_up_mw, -cost - 2 * square * high_mw)
    return list(zip(low_mw, high_mw, cost, square, strict=True))
