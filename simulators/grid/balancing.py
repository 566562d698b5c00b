"""Real-time balancing: from what was scheduled to injections that sum to zero on each island."""

import numpy as np

from scenarios.arrays import Array
from simulators.grid.network import ShiftFactors
from simulators.grid.offers import Offers
from simulators.grid.redispatch import TOLERANCE_MW, redispatch
from simulators.laws.merit_order import economic_dispatch


def balance(offers: Offers, factors: ShiftFactors, limit_mw: Array, unit_price: float) -> Array:
    """The injection of each offer. `unit_price` bounds the marginal costs of all the units."""
    p_mw = balance_islands(offers, factors, offers.scheduled_mw)
    if (np.abs(offers.flows_mw(p_mw, factors)) <= limit_mw + TOLERANCE_MW).all():
        return p_mw
    relieved_mw = redispatch(offers, factors, limit_mw, p_mw, unit_price)
    # The solver balances only to its tolerance.
    return balance_islands(offers, factors, relieved_mw)


def balance_islands(offers: Offers, factors: ShiftFactors, scheduled_mw: Array) -> Array:
    """The injections if no line had a limit."""
    p_mw = np.zeros(len(offers.bus))
    island = factors.island[offers.bus]
    for number in np.unique(island):
        here = island == number
        p_mw[here] = _balance_copper_plate(offers.only(here), scheduled_mw[here])
    return p_mw


def _balance_copper_plate(offers: Offers, scheduled_mw: Array) -> Array:
    """Dispatch what has no schedule; then meet the rest by moves in one direction only."""
    costs = offers.cost_per_mwh, offers.cost_per_mw2h
    free = np.isnan(scheduled_mw)
    low_mw = np.where(free, offers.low_mw, scheduled_mw)
    high_mw = np.where(free, offers.high_mw, scheduled_mw)
    p_mw = economic_dispatch(0.0, low_mw, high_mw, *costs)
    excess_mw = p_mw.sum()
    if abs(excess_mw) < 1e-9:
        return p_mw
    if excess_mw < 0:
        return economic_dispatch(0.0, p_mw, offers.high_mw, *costs)
    return economic_dispatch(0.0, offers.low_mw, p_mw, *costs)
