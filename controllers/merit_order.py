"""Heat and power by merit order, with no solver and no regard for storage."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from controllers.outlook import Outlook
from scenarios.arrays import Array
from scenarios.schema import System
from simulators.laws.heat_price import heat_cost_per_mwh
from simulators.laws.merit_order import economic_dispatch
from simulators.laws.region import power_range_mw


@dataclass(frozen=True)
class PowerSchedule:
    p_mw: dict[str, Array]
    curtail_mw: dict[str, Array]


def power_price(system: System, outlook: Outlook) -> Array:
    """What electricity is taken to be worth in each step."""
    if system.markets:
        return outlook.price_per_mwh.mean(axis=0)
    costs = [generator.cost_per_mwh for generator in system.generators.values()]
    return np.full(len(outlook.t_outdoor_c), np.mean(costs or [0.0]))


def merit_order_is_best(system: System) -> bool:
    """Whether the cheapest units of the moment are also the best ones over a horizon.

    That needs units with one price and no memory, and a market that can feed them all.
    """
    if len(system.markets) != 1 or system.chps or system.generators or system.renewables:
        return False
    (market,) = system.markets.values()
    most_mw = sum(unit.q_max_mw / unit.heat_per_power for unit in system.electric_heat.values())
    return not (
        system.grid.lines
        or system.grid.loads
        or market.import_max_mw <= most_mw
        or any(unit.q_ramp_mw_per_h for unit in system.heat_units.values())
        or any(unit.heat_cost_per_mw2h for unit in system.boilers.values())
    )


def share_heat(
    system: System, failed: frozenset[str], q_mw: float, price: float, last: Container[str] = ()
) -> Array:
    """The output of each heat unit. Among equally cheap ones, those at the nodes `last` wait."""
    offers = [
        (
            unit.q_min_mw,
            unit.q_max_mw,
            heat_cost_per_mwh(unit, price) + 1e-6 * (unit.node in last),
            0.0,
        )
        if name not in failed
        else (0.0, 0.0, 0.0, 0.0)
        for name, unit in system.heat_units.items()
    ]
    return economic_dispatch(q_mw, *np.reshape(offers, (-1, 4)).T)


def share_power(
    system: System, outlook: Outlook, q_mw: dict[str, Array], pump_mw: float
) -> PowerSchedule:
    """Generators, CHP units, markets and wind, for the given heat. Generators hold the reserve."""
    demand_mw = outlook.load_mw.sum(axis=0) + pump_mw
    for name, unit in system.electric_heat.items():
        demand_mw += q_mw[name] / unit.heat_per_power
    names = [*system.generators, *system.chps, *system.markets]
    in_service = np.array([name not in outlook.failed for name in [*names, *system.renewables]])
    generators = _generator_offers(system, outlook.failed)
    p_mw = np.zeros((len(in_service), len(demand_mw)))
    for step, step_demand_mw in enumerate(demand_mw):
        offers = list(generators)
        for name, chp in system.chps.items():
            cost = chp.cost_per_mwh + chp.cross_cost_per_mw2h * q_mw[name][step]
            offers.append((*power_range_mw(chp, q_mw[name][step]), cost, chp.cost_per_mw2h))
        for market, price in zip(system.markets.values(), outlook.price_per_mwh, strict=True):
            offers.append((-market.export_max_mw, market.import_max_mw, price[step], 0.0))
        for farm, wind_mw in zip(system.renewables.values(), outlook.available_mw, strict=True):
            square = farm.curtailment_cost_per_mw2h
            cost = -farm.curtailment_cost_per_mwh - 2 * square * wind_mw[step]
            offers.append((0.0, wind_mw[step], cost, square))
        columns = np.reshape(offers, (-1, 4)).T * in_service
        p_mw[:, step] = economic_dispatch(step_demand_mw, *columns)
    curtail_mw = outlook.available_mw - p_mw[len(names) :]
    return PowerSchedule(
        dict(zip(names, p_mw, strict=False)), dict(zip(system.renewables, curtail_mw, strict=True))
    )


def _generator_offers(
    system: System, failed: frozenset[str]
) -> list[tuple[float, float, float, float]]:
    """Limits drawn in by the reserve: the cheapest hold it downward, and the dearest upward."""
    grid, generators = system.grid, system.generators.values()
    low_mw = np.array([generator.p_min_mw for generator in generators])
    high_mw = np.array([generator.p_max_mw for generator in generators])
    cost = np.array([generator.cost_per_mwh for generator in generators])
    square = np.array([generator.cost_per_mw2h for generator in generators])
    ramp_mw_per_h = np.array([generator.p_ramp_mw_per_h or np.inf for generator in generators])
    in_service = [name not in failed for name in system.generators]
    reach_mw = np.where(in_service, ramp_mw_per_h * grid.reserve_response_s / 3600, 0.0)
    none = np.zeros(len(cost))

    def held_mw(required_mw: float, rank: Array) -> Array:
        room_mw = np.minimum(reach_mw, high_mw - low_mw)
        return economic_dispatch(required_mw, none, room_mw, rank, none)

    low_mw = low_mw + held_mw(grid.reserve_down_mw, cost + 2 * square * low_mw)
    high_mw = high_mw - held_mw(grid.reserve_up_mw, -cost - 2 * square * high_mw)
    return list(zip(low_mw, high_mw, cost, square, strict=True))
