"""Economic dispatch on a copper plate, without a solver."""

import math
from typing import Any

from scenarios.arrays import Array
from simulators.compiling import Record, Rows, entry, kernel, rows
from simulators.laws.numerics import clip


class Offer(Record):
    """An injection p between `low_mw` and `high_mw` that costs cost_per_mwh·p + cost_per_mw2h·p².

    Demand is an offer too: it injects a negative power, which shedding raises toward zero.
    """

    bus: int
    island: int
    low_mw: float
    high_mw: float
    scheduled_mw: float  # within the limits; NaN leaves it to the merit order
    cost_per_mwh: float
    cost_per_mw2h: float
    from_mw: float  # the part of its range that a dispatch may use
    to_mw: float
    p_mw: float


def economic_dispatch(
    demand_mw: float, low_mw: Array, high_mw: Array, cost_per_mwh: Array, cost_per_mw2h: Array
) -> Array:
    """The cheapest outputs that sum to the demand, or come as near as their limits allow."""
    costs = {"cost_per_mwh": cost_per_mwh, "cost_per_mw2h": cost_per_mw2h}
    offers = rows(Offer, len(low_mw), from_mw=low_mw, to_mw=high_mw, **costs)
    _dispatch(offers, float(demand_mw))
    return offers["p_mw"].copy()


@entry
def _dispatch(offers: Rows[Offer], demand_mw: float) -> None:
    dispatch(offers, 0, demand_mw)


@kernel
def marginal_cost(offer: Offer | Rows[Offer], p_mw: Any) -> Any:
    return offer.cost_per_mwh + 2 * offer.cost_per_mw2h * p_mw


@kernel
def dispatch(offers: Rows[Offer], island: int, demand_mw: float) -> None:
    """Sets `p_mw` on one island.

    Between the prices at which some offer starts or stops rising, all outputs are linear in their
    sum. So it finds the two such prices that enclose the demand, and interpolates. Offers of equal
    price then share in proportion to their ranges, and their order changes nothing.
    """
    # A place on the supply curve is a price, and whether the level offers at that price are in.
    lower, upper = (-math.inf, 0.0), (math.inf, 1.0)
    for at in range(2 * len(offers)):
        offer = offers[at // 2]
        price = marginal_cost(offer, offer.to_mw if at % 2 else offer.from_mw)
        if offer.island != island or offer.to_mw <= offer.from_mw:
            continue
        if lower[0] < price < upper[0]:
            if _total_mw(offers, island, (price, 1.0)) < demand_mw:
                lower = price, 1.0
            elif _total_mw(offers, island, (price, 0.0)) > demand_mw:
                upper = price, 0.0
            else:
                lower, upper = (price, 0.0), (price, 1.0)
    lower_mw, upper_mw = _total_mw(offers, island, lower), _total_mw(offers, island, upper)
    part = clip((demand_mw - lower_mw) / (upper_mw - lower_mw), 0, 1) if upper_mw > lower_mw else 0
    for at in range(len(offers)):
        offer = offers[at]
        if offer.island == island:
            least_mw = _output_mw(offer, lower)
            offer.p_mw = least_mw + part * (_output_mw(offer, upper) - least_mw)


@kernel
def _total_mw(offers: Rows[Offer], island: int, place: tuple[float, float]) -> float:
    total_mw = 0.0
    for at in range(len(offers)):
        if offers[at].island == island:
            total_mw += _output_mw(offers[at], place)
    return total_mw


@kernel
def _output_mw(offer: Offer, place: tuple[float, float]) -> float:
    price, takes_level = place
    first, last = marginal_cost(offer, offer.from_mw), marginal_cost(offer, offer.to_mw)
    if offer.to_mw <= offer.from_mw or price < first or (price == first and not takes_level):
        return offer.from_mw
    if price >= last:
        return offer.to_mw
    return offer.from_mw + (offer.to_mw - offer.from_mw) * (price - first) / (last - first)
