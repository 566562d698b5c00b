"""What heat costs from each unit, which sets their merit order.

The system's keys and the series may be numbers, or arrays over steps.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from scenarios.schema import System
from scenarios.units import HeatUnit
from simulators.laws.efficiency import usual_factors
from simulators.laws.region import power_range_mw
from simulators.laws.tariffs import cost_with_co2, surcharge_per_mwh


def heat_costs_per_mwh(system: System, series: Mapping[str, Any]) -> dict[str, Any]:
    """The mean cost of raising heat from least to greatest, net of the electricity's value."""
    buying, worth = power_prices(system, series)
    factors = usual_factors(system, series)

    def net_cost(name: str, unit: HeatUnit, q_mw: Any) -> Any:
        cost, factor = cost_with_co2(system, unit), factors.get(name, 1.0)
        if unit.has_region:
            ends = (cost.hourly(p, q_mw) - worth * p * factor for p in power_range_mw(unit, q_mw))
            return np.minimum(*ends)
        if unit.takes_power:
            return cost.hourly(q_mw=q_mw) + buying * q_mw * unit.power_per_heat / factor
        return cost.hourly(q_mw=q_mw / factor)

    costs = {}
    for name, unit in system.heat_units.items():
        span_mw = unit.q_max_mw - unit.q_least_mw
        rise = net_cost(name, unit, unit.q_max_mw) - net_cost(name, unit, unit.q_least_mw)
        costs[name] = rise / (span_mw + (span_mw == 0))
    return costs


def power_prices(system: System, series: Mapping[str, Any]) -> tuple[Any, Any]:
    """What electric heat pays for power, and what the cogenerators' is worth.

    Theirs spares purchases as far as the loads take it, and the rest is sold. With no market,
    both are the generators' mean cost.
    """
    if not (markets := list(system.markets.values())):
        costs = [cost_with_co2(system, unit).power_per_mwh for unit in system.generators.values()]
        return (sum(costs) / max(len(costs), 1),) * 2
    sellers = [market for market in markets if np.any(market.import_max_mw)] or markets
    buyers = [market for market in markets if np.any(market.export_max_mw)] or markets
    buying = sum(series[m.series] + surcharge_per_mwh(system, m) for m in sellers) / len(sellers)
    selling = sum(series[m.series] - m.export_fee_per_mwh for m in buyers) / len(buyers)
    load_mw = sum(
        load.p_mw + load.share * series.get(load.series or "", 0.0)
        for load in system.grid.loads.values()
    )
    load_mw -= sum(farm.share * series[farm.series] for farm in system.renewables.values())
    most_mw = sum(max(c.p_mw for c in unit.region) for unit in system.cogenerators.values())
    return buying, selling + (buying - selling) * np.clip(load_mw / max(most_mw, 1e-9), 0.0, 1.0)
