"""Default errors and physical bounds of a series, by what the system uses it for."""

from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from scenarios.forecasts.ar1 import Ar1
from scenarios.schema import OUTDOOR, System

# `python -m benchmarks.forecasts.errors` derives these from public data.
WIND = Ar1.of_day_ahead(0.139, 0.90)  # of the rated power
LOAD = Ar1.of_day_ahead(0.094, 0.97)  # this and the next two: of the last day's mean
HEAT = Ar1.of_day_ahead(0.065, 0.93)
PRICE = Ar1.of_day_ahead(0.354, 0.88)
TEMPERATURE = Ar1(deviation=1.6, deviation_at_issue=1.2, autocorrelation=0.93)  # K, as in BOPTEST
GROUND_K_PER_OUTDOOR_K = 0.1  # assumed: little of a day's weather reaches the pipes' depth


@dataclass(frozen=True)
class Quantity:
    errors: Ar1
    size: float | None  # what the deviations are parts of; None means the last day's mean
    low: float = -np.inf
    high: float = np.inf
    may_be_solar: bool = False


def quantity(system: System, series: str) -> Quantity:
    if series == OUTDOOR:
        return Quantity(TEMPERATURE, size=1.0)
    if series == system.heat.t_ground_c:
        return Quantity(TEMPERATURE, size=GROUND_K_PER_OUTDOOR_K)
    farms = [farm for farm in system.renewables.values() if farm.series == series and farm.share]
    if farms:
        rated_mw = min(farm.p_max_mw / farm.share for farm in farms)
        return Quantity(WIND, size=rated_mw, low=0.0, high=rated_mw, may_be_solar=True)
    prices = [market.series for market in system.markets.values()]
    if series in (*prices, *(rules.imbalance_series for rules in system.auctions.values())):
        return Quantity(PRICE, size=None)
    if any(consumer.series == series for consumer in system.consumers.values()):
        return Quantity(HEAT, size=None, low=0.0)
    # What stands for a number errs like a load, unless it is a temperature.
    for (*table, name, key), used in system.series_uses().items():
        if used == series and not key.endswith("series"):
            if key.endswith("_c"):
                return Quantity(TEMPERATURE, size=1.0)
            least = attrgetter(".".join(table))(system)[name].varying_keys()[key]
            is_capacity = "max" in key
            return Quantity(LOAD, None, low=0.0 if is_capacity else least, may_be_solar=is_capacity)
    return Quantity(LOAD, size=None, low=0.0)
