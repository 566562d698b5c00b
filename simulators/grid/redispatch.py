"""The linear program that balances the grid when the merit order would overload a line."""

from dataclasses import dataclass

import highspy
import numpy as np

from scenarios.arrays import Array, Indices
from simulators.compiling import Rows
from simulators.grid.balancing import TOLERANCE_MW, balanced_mw
from simulators.grid.network import ShiftFactors
from simulators.laws.merit_order import Offer, marginal_cost

SEGMENTS = 8  # straight pieces of a quadratic cost, on each side of the starting point
OVERLOAD_PRICE_RATIO = 100.0  # to the dearest offer: load is shed where 1 % of it relieves a line


@dataclass(frozen=True)
class _Moves:
    """The program's variables: each takes one offer up or down by as much as `width_mw`."""

    offer: Indices
    sign: Array
    width_mw: Array
    price: Array


def within_lines_mw(
    offers: Rows[Offer], factors: ShiftFactors, limit_mw: Array, unit_price: float
) -> Array:
    """From offers that are balanced on each island. `unit_price` bounds all units' costs."""
    if (np.abs(_flows_mw(offers, offers.p_mw, factors)) <= limit_mw + TOLERANCE_MW).all():
        return offers.p_mw
    relieved_mw = redispatch(offers, factors, limit_mw, offers.p_mw, unit_price)
    return balanced_mw(offers, relieved_mw)  # the solver balances only to its tolerance


def redispatch(
    offers: Rows[Offer], factors: ShiftFactors, limit_mw: Array, merit_mw: Array, unit_price: float
) -> Array:
    """Injections within the line limits, as near to the schedule as they allow.

    Only lines that turn out to be overloaded enter the program. Their limits are soft, since no
    dispatch can undo what a phase shifter drives round a loop. If a solve fails, the
    last balanced dispatch stands, and the plant reports its overload.
    """
    scheduled = ~np.isnan(offers.scheduled_mw)
    start_mw = np.where(scheduled, offers.scheduled_mw, merit_mw)
    # Leaving the schedule costs more than any trade between two units could gain.
    moves = _moves(offers, start_mw, toll=scheduled * 2 * unit_price)
    bus = offers.bus[moves.offer]
    start_flow_mw = _flows_mw(offers, start_mw, factors)

    program = _empty_program()
    program.addVars(len(bus), np.zeros(len(bus)), moves.width_mw)
    program.changeColsCost(len(bus), np.arange(len(bus)), moves.price)
    for island, excess_mw in enumerate(np.bincount(factors.island[offers.bus], start_mw)):
        _add_row(program, moves.sign * (factors.island[bus] == island), -excess_mw, -excess_mw)

    overload_price = OVERLOAD_PRICE_RATIO * np.abs(moves.price).max(initial=1.0)
    watched = np.zeros(len(limit_mw), dtype=bool)
    p_mw = merit_mw
    while len(bus):
        flow_mw = _flows_mw(offers, p_mw, factors)
        overloaded = np.flatnonzero((np.abs(flow_mw) > limit_mw + TOLERANCE_MW) & ~watched)
        if not len(overloaded):
            break
        watched[overloaded] = True
        for line in overloaded:
            room_mw = np.array([-1, 1]) * limit_mw[line] - start_flow_mw[line]
            _add_row(program, moves.sign * factors.ptdf[line, bus], *room_mw)
            _soften_last_row(program, overload_price)
        program.run()
        columns = np.array(program.getSolution().col_value)
        is_optimal = program.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if not (is_optimal and np.isfinite(columns).all()):
            break
        moved_mw = moves.sign * columns[: len(bus)]
        p_mw = start_mw + np.bincount(moves.offer, moved_mw, len(start_mw))
    return np.clip(p_mw, offers.low_mw, offers.high_mw)


def _flows_mw(offers: Rows[Offer], p_mw: Array, factors: ShiftFactors) -> Array:
    return factors.flows_mw(np.bincount(offers.bus, p_mw, len(factors.island)).astype(float))


def _empty_program() -> highspy.Highs:
    program = highspy.Highs()
    program.silent()
    program.setOptionValue("presolve", "off")  # it takes longer than these few rows do
    # All is in MW already. Scaling would even out the tiny shift factors of distant buses by
    # multiplying their prices by thousands, and the simplex method then stalls on rounding.
    program.setOptionValue("simplex_scale_strategy", 0)
    return program


def _moves(offers: Rows[Offer], start_mw: Array, toll: Array) -> _Moves:
    # Pieces lengthen with distance, since most moves are small.
    curved_edges = np.linspace(0, 1, SEGMENTS + 1)[:, None] ** 2
    edges = np.where(offers.cost_per_mw2h > 0, curved_edges, curved_edges > 0)
    sign = np.array([1.0, -1.0])[:, None, None]
    reach_mw = np.array([offers.high_mw - start_mw, start_mw - offers.low_mw])[:, None]
    width_mw = reach_mw * np.diff(edges, axis=0)
    middle_mw = start_mw + sign * reach_mw * (edges[1:] + edges[:-1]) / 2
    price = sign * marginal_cost(offers, middle_mw) + toll
    used = width_mw > 0
    direction, _, offer = np.nonzero(used)
    return _Moves(offer, sign.ravel()[direction], width_mw[used], price[used])


def _add_row(program: highspy.Highs, coefficients: Array, low: float, high: float) -> None:
    columns = np.flatnonzero(coefficients)
    program.addRow(low, high, len(columns), columns, coefficients[columns])


def _soften_last_row(program: highspy.Highs, price: float) -> None:
    row = np.array([program.getNumRow() - 1])
    for sign in (1.0, -1.0):
        program.addCol(price, 0.0, highspy.kHighsInf, 1, row, np.array([sign]))
