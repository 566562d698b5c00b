"""What is paid beyond fuel and the spot price: CO₂, fees, and the monthly fee on the peak."""

from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Array, Indices
from scenarios.readers.times.zones import named_zone
from scenarios.schema import System
from scenarios.units.base import Cost, Unit
from scenarios.units.market import Market
from simulators.compiling import kernel


def cost_with_co2(system: System, unit: Unit) -> Cost:
    cost, price = unit.cost, system.prices.co2_per_t
    if not price:
        return cost
    return replace(
        cost,
        power_per_mwh=cost.power_per_mwh + price * unit.co2_t_per_h(1.0, 0.0),
        heat_per_mwh=cost.heat_per_mwh + price * unit.co2_t_per_h(0.0, 1.0),
    )


def surcharge_per_mwh(system: System, market: Market) -> Any:
    """On a purchase."""
    return market.import_fee_per_mwh + system.prices.co2_per_t * market.co2_t_per_mwh


def markets_with_spread(system: System) -> list[str]:
    """Those on which a purchase may cost more than a sale earns. A fee may name a series."""
    return [
        name
        for name, m in system.markets.items()
        if m.import_fee_per_mwh or m.export_fee_per_mwh or system.prices.co2_per_t * m.co2_t_per_mwh
    ]


def markets_with_peak_fee(system: System) -> dict[str, Market]:
    return {name: m for name, m in system.markets.items() if m.peak_fee_per_mw_month}


@kernel
def note_purchase(
    peak: Any, bought_mwh: float, month_part: float, begins_hour: float, begins_month: float
) -> None:
    """One step. `peak` holds this hour's purchase, the month's greatest, and the month's part."""
    if begins_month:
        peak.peak_mw = peak.month_part = 0.0
    peak.hour_mwh = bought_mwh + (0.0 if begins_hour else peak.hour_mwh)
    peak.peak_mw, peak.month_part = max(peak.peak_mw, peak.hour_mwh), peak.month_part + month_part


def months(system: System, start: datetime, edges_s: Array) -> tuple[Indices, Array]:
    """For each step: the number of the calendar month in which it begins, and its part of that."""
    times = pd.to_datetime(start.timestamp() + edges_s[:-1], unit="s", utc=True)
    local = times.tz_convert(zone := named_zone(system.timezone))
    month = np.array(12 * local.year + local.month - 1, dtype=np.intp)

    def begin_s(number: int) -> float:
        return datetime(number // 12, number % 12 + 1, 1, tzinfo=zone).timestamp()

    numbers, own = np.unique(month, return_inverse=True)
    length_s = np.array([begin_s(number + 1) - begin_s(number) for number in numbers.tolist()])
    return month, np.diff(edges_s) / length_s[own]
