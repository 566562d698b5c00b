"""The data of markets, batteries and shifts for one solve."""

from itertools import permutations
from typing import Any

import numpy as np

from controllers.dispatch.model.setup import UnitSetup
from controllers.estimation.memory import Memory
from controllers.interface import Measurements
from controllers.outlook import Outlook
from scenarios.arrays import Array
from scenarios.units import kinds_that
from simulators.laws.tariffs import months, surcharge_per_mwh

Data = dict[str, Any]

_EDGE = 1e-3  # per MWh, which settles a tie


def trade_data(outlook: Outlook, memory: Memory) -> Data:
    selling, buying = _prices_per_mwh(outlook)
    return {
        "price_per_mwh": selling,
        "spread_per_mwh": buying - selling,
        "burning_per_mwh": -selling.min(axis=0, initial=0.0),
        "is_bid": ~np.isnan(outlook.bid_mw),
        "bid_mw": np.nan_to_num(outlook.bid_mw),
        **(_peak_data(outlook, memory) if memory.peaks else {}),
    }


def store_data(
    setup: UnitSetup, measurements: Measurements, outlook: Outlook, memory: Memory
) -> Data:
    def latest_mwh(ability: str) -> Array:
        tables = (measurements.history(kind, "stored_mwh") for kind in kinds_that(ability))
        return np.concatenate([table.to_numpy()[-1] for table in tables])

    data = {
        "tank_start_mwh": latest_mwh("stores_heat"),
        "battery_start_mwh": latest_mwh("stores_power"),
    }
    return data | _shift_data(setup, outlook, memory) if setup.shifts else data


def _prices_per_mwh(outlook: Outlook) -> tuple[Array, Array]:
    """[market, step]: of one more MWh sold, and bought."""
    system, price = outlook.over_steps, outlook.price_per_mwh.copy()
    for name, bid_mw in zip(system.auctions, outlook.bid_mw, strict=True):
        imbalance = outlook.series[system.markets[name].imbalance_series]
        np.copyto(price[[*system.markets].index(name)], imbalance, where=~np.isnan(bid_mw))
    selling, buying, markets = price.copy(), price, [*system.markets.values()]
    for at, market in enumerate(markets):
        selling[at] -= market.export_fee_per_mwh
        buying[at] += surcharge_per_mwh(system, market)
    # One connection cannot buy in order to sell, so no plan may count on that.
    plain = [(at, market) for at, market in enumerate(markets) if not market.day_ahead]
    for (at, own), (other, twin) in permutations(plain, 2):
        if own.bus == twin.bus:
            most = np.where(np.greater(twin.import_max_mw, 0), buying[other] - _EDGE, np.inf)
            selling[at] = np.minimum(selling[at], most)
    return selling, buying


def _peak_data(outlook: Outlook, memory: Memory) -> Data:
    """A peak is paid for the month's part that has passed, and for the part that is planned."""
    system = outlook.system
    edges_s = np.append(-system.steps.network_s, outlook.edges_s)
    month, part = months(system, outlook.edges[0], edges_s)
    is_last = np.diff(month[1:], append=np.inf) > 0
    prices = [
        system.markets[name].peak_fee_per_mw_month
        * ((month[1:, None] == month) @ np.append(peak.month_part, part[1:]))
        for name, peak in memory.peaks.items()
    ]
    return {
        "first_peak_mw": [peak.peak_mw for peak in memory.peaks.values()],
        "month_goes_on": np.diff(month) == 0,
        "peak_price": is_last * np.array(prices),
    }


def _shift_data(setup: UnitSetup, outlook: Outlook, memory: Memory) -> Data:
    system, shifts = outlook.system, setup.shifts.values()
    demand = (*system.consumers.values(), *system.grid.loads.values())
    stated_mw = np.vstack([outlook.demand_mw, outlook.load_mw])[[bool(d.shift) for d in demand]]
    shares = np.array([[shift.share] for shift in shifts]) * (not setup.formulation.stores_stand_by)
    # [shift, step, past step]: whether that lies within the window at the step's end.
    ages_s = system.steps.network_s * (np.arange(memory.moves_mwh.shape[2]) + 0.5)
    window_s = np.array([3600 * shift.within_hours for shift in shifts])
    is_inside = ages_s + setup.edges_s[1:, None] < window_s[:, None, None]
    return {
        "movable_mw": shares * np.maximum(stated_mw, 0.0),
        "first_owed_mwh": memory.owed_mwh,
        "moved_before_mwh": np.einsum("dsa,sta->dst", memory.moves_mwh, is_inside),
    }
