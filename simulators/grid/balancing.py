"""Real-time balancing: from what was scheduled to injections that sum to zero on each island."""

import math

from scenarios.arrays import Array
from simulators.compiling import Rows, entry, kernel
from simulators.grid.arrays import GridModel, GridState
from simulators.grid.network import ShiftFactors
from simulators.laws.battery import charge_battery
from simulators.laws.merit_order import Offer, dispatch
from simulators.laws.numerics import clip
from simulators.laws.region import range_at_mw
from simulators.laws.units import Unit, UnitState, is_running

TOLERANCE_MW = 1e-6


@kernel
def balance_islands(offers: Rows[Offer]) -> None:
    """The injections if no line had a limit."""
    islands = 0
    for at in range(len(offers)):
        offer = offers[at]
        is_free, islands = math.isnan(offer.scheduled_mw), max(islands, offer.island + 1)
        offer.from_mw = offer.low_mw if is_free else offer.scheduled_mw
        offer.to_mw = offer.high_mw if is_free else offer.scheduled_mw
    for island in range(islands):
        # First what has no schedule is dispatched. Moves in one direction then meet the rest.
        for _ in range(2):
            dispatch(offers, island, 0.0)
            excess_mw = 0.0
            for at in range(len(offers)):
                excess_mw += offers[at].p_mw if offers[at].island == island else 0.0
            if abs(excess_mw) < 1e-9:
                break
            for at in range(len(offers)):
                offer = offers[at]
                if offer.island == island:
                    offer.from_mw = offer.p_mw if excess_mw < 0 else offer.low_mw
                    offer.to_mw = offer.high_mw if excess_mw < 0 else offer.p_mw


def balanced_mw(offers: Rows[Offer], scheduled_mw: Array) -> Array:
    """The same from Python, for another schedule."""
    offers = offers.copy()
    offers.scheduled_mw = scheduled_mw
    _balance_islands(offers)
    return offers.p_mw


@entry
def _balance_islands(offers: Rows[Offer]) -> None:
    balance_islands(offers)


@kernel
def load_lines(model: GridModel, state: GridState, factors: ShiftFactors) -> bool:
    """The DC power flow of the offers' injections. Returns whether it overloads a line."""
    injection_mw, is_overloaded = state.injection_mw, False
    for bus in range(len(injection_mw)):
        injection_mw[bus] = 0.0
    for at in range(len(state.offers)):
        injection_mw[state.offers[at].bus] += state.offers[at].p_mw
    for at in range(len(factors.offset_mw)):
        flow_mw = factors.offset_mw[at]
        for bus in range(len(injection_mw)):
            flow_mw += factors.ptdf[at, bus] * injection_mw[bus]
        line = state.lines[at]
        line.flow_mw, line.overload_mw = (
            flow_mw,
            _beyond_rounding(abs(flow_mw) - model.limit_mw[at]),
        )
        is_overloaded |= line.overload_mw > 0
    return is_overloaded


@kernel
def deliver(model: GridModel, state: GridState) -> None:
    """The injections become each element's power. Reserve is what the running generators could
    add or shed within the response time."""
    balance, first_draw = state.balance, len(model.suppliers)
    up_mw = down_mw = balance.unserved_mw = balance.surplus_mw = 0.0
    for at in range(model.grid.suppliers):
        spec, unit = model.specs[model.suppliers[at]], state.units[model.suppliers[at]]
        unit.p_mw, unit.available_mw = state.offers[at].p_mw, state.offers[at].high_mw
        if spec.is_kinked:
            unit.p_mw += state.offers[spec.lower_offer].p_mw
        # Until there is a bid, the trade counts as one.
        unit.bid_mw = unit.p_mw if math.isnan(unit.set_bid_mw) else unit.set_bid_mw
        if spec.is_battery:
            charge_battery(spec, unit, model.grid.step_s / 3600)
        if spec.has_region:
            outline = model.outlines[spec.first_corner : spec.end_corner]
            least_mw = unit.efficiency_factor * range_at_mw(outline, unit.q_mw)[0]
            unit.is_starting = unit.p_mw < least_mw - 1e-9
        if spec.is_generator and is_running(unit):
            up_mw += clip(unit.p_max_mw - unit.p_mw, 0.0, spec.reserve_reach_mw)
            down_mw += clip(unit.p_mw - unit.p_min_mw, 0.0, spec.reserve_reach_mw)
    if model.grid.has_twin_markets:
        _net_trades(model.specs, state.units)
    for at in range(len(state.draws)):
        draw = state.draws[at]
        draw.p_mw = 0.0 - state.offers[first_draw + at].p_mw
        draw.unserved_mw = draw.asked_mw - draw.p_mw
        balance.unserved_mw += draw.unserved_mw
    for at in range(first_draw + len(state.draws), len(state.offers)):
        balance.surplus_mw -= state.offers[at].p_mw
    balance.reserve_up_mw, balance.reserve_down_mw = up_mw, down_mw
    balance.reserve_shortfall_mw = _beyond_rounding(model.grid.reserve_up_mw - up_mw)
    balance.reserve_shortfall_mw += _beyond_rounding(model.grid.reserve_down_mw - down_mw)


@kernel
def _net_trades(specs: Rows[Unit], units: Rows[UnitState]) -> None:
    """Plain markets at one bus share a connection, which cannot buy and sell at once."""
    for buyer in range(len(specs)):
        for seller in range(len(specs) if _is_plain(specs[buyer]) else 0):
            if _is_plain(specs[seller]) and specs[seller].bus == specs[buyer].bus:
                both_mw = max(min(units[buyer].p_mw, -units[seller].p_mw), 0.0)
                units[buyer].p_mw -= both_mw
                units[seller].p_mw += both_mw


@kernel
def _is_plain(spec: Unit) -> bool:
    return spec.is_market and not spec.is_auction


@kernel
def _beyond_rounding(excess_mw: float) -> float:
    return excess_mw if excess_mw > TOLERANCE_MW else 0.0
