"""Economic dispatch on a copper plate, without a solver."""

import numpy as np

from scenarios.arrays import Array


def economic_dispatch(
    demand_mw: float, low_mw: Array, high_mw: Array, cost_per_mwh: Array, cost_per_mw2h: Array
) -> Array:
    """The cheapest outputs that sum to the demand, or come as near as their limits allow.

    Costs are cost_per_mwh·p + cost_per_mw2h·p². Units of equal price share in proportion to
    their ranges, so the order in which they are listed changes nothing.
    """
    p_mw = np.array(low_mw, dtype=float)
    movable = high_mw > low_mw
    if not movable.any():
        return p_mw
    range_mw = (high_mw - low_mw)[movable]
    first_price = (cost_per_mwh + 2 * cost_per_mw2h * low_mw)[movable]
    last_price = (cost_per_mwh + 2 * cost_per_mw2h * high_mw)[movable]

    # Between the prices at which some unit starts or stops rising, all outputs are linear in
    # their sum. List them just below and just above each such price, and interpolate.
    prices = np.unique([first_price, last_price])[:, None]
    sloped = last_price > first_price
    risen = np.clip((prices - first_price) / np.where(sloped, last_price - first_price, 1), 0, 1)
    below = np.where(sloped, risen, prices > first_price)
    above = np.where(sloped, risen, prices >= first_price)
    path_mw = np.stack([below, above], axis=1).reshape(-1, len(range_mw)) * range_mw
    total_mw = path_mw.sum(axis=1)

    needed_mw = min(max(demand_mw - p_mw.sum(), 0.0), total_mw[-1])
    after = max(int(np.searchsorted(total_mw, needed_mw)), 1)
    span_mw = total_mw[after] - total_mw[after - 1]
    part = (needed_mw - total_mw[after - 1]) / span_mw if span_mw else 0.0
    p_mw[movable] += path_mw[after - 1] + part * (path_mw[after] - path_mw[after - 1])
    return p_mw
