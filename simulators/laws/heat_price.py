"""What heat costs from each unit, which sets their merit order."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from scenarios.schema import System
from scenarios.units import HeatUnit
from simulators.laws.region import power_range_mw


def power_price(system: System, spot_prices: Iterable[Any]) -> Any:
    """What electricity is taken to be worth: the markets' mean, or else the generators' cost."""
    prices = [*spot_prices] or [unit.cost_per_mwh for unit in system.generators.values()] or [0.0]
    return sum(prices) / len(prices)


def heat_cost_per_mwh(unit: HeatUnit, power_price: Any) -> Any:
    """The mean cost of raising heat from least to greatest, net of the electricity's value.

    The price and the unit's keys may be numbers, or arrays over steps.
    """
    cost = unit.cost

    def net_cost(q_mw: Any) -> Any:
        if unit.has_region:
            low, high = (cost.hourly(p, q_mw) - power_price * p for p in power_range_mw(unit, q_mw))
            return np.minimum(low, high)
        return cost.hourly(q_mw=q_mw) + power_price * q_mw * unit.power_per_heat

    span_mw = unit.q_max_mw - unit.q_least_mw
    return (net_cost(unit.q_max_mw) - net_cost(unit.q_least_mw)) / (span_mw + (span_mw == 0))
