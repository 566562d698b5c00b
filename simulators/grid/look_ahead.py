"""What the grid will be able to give pumps and electric heat in the step at hand.

The heat network steps first, so it has to be told. The grid takes the last setpoints to stay.
"""

import math
from typing import Any

import numpy as np

from scenarios.arrays import Array
from simulators.compiling import Rows, kernel, rows
from simulators.grid.arrays import GridModel, GridState
from simulators.grid.balancing import TOLERANCE_MW, balanced_mw
from simulators.grid.network import ShiftFactors
from simulators.grid.offers import reach_mw
from simulators.grid.redispatch import within_lines_mw
from simulators.laws.merit_order import Offer
from simulators.laws.units import drawn_mw

# Spare capacity of the lines is dealt in equal rounds that double, so that no idle unit holds it
# all. They end at these parts of the most that any could still draw.
_ROUNDS = np.append(0.0, 2.0 ** np.arange(-10, 1))
_PUMP_MARGIN = 1 / 64  # of a pump's rating: it may grow by this before the units are served


@kernel
def foresee_islands(model: GridModel, state: GridState, factors: ShiftFactors) -> bool:
    """The most that all but the cogenerators can give on each island. Returns whether the heat
    side could draw more than that. Loads take no part, since they are shed first."""
    grid, supplies, island = model.grid, state.supplies, factors.island
    for bus in range(len(supplies)):
        supply = supplies[bus]
        supply.island, supply.limit_mw, supply.firm_mw = island[bus], math.inf, 0.0
        supply.island_spare_mw = 0.0
    for at in range(len(model.specs)):
        spec, unit = model.specs[at], state.units[at]
        supply = supplies[island[spec.bus]]
        if spec.takes_power:
            state.rating_mw[spec.draw] = drawn_mw(unit, unit.q_max_mw)
        elif spec.is_generator or spec.is_market or spec.is_renewable or spec.is_battery:
            most_mw = reach_mw(spec, unit, model.outlines, grid.step_s / 3600, True)[1]
            supply.firm_mw += most_mw
            supply.island_spare_mw += 0.0 if spec.is_renewable or spec.is_battery else most_mw
    may_lack = False
    for at in range(len(state.draws)):
        supply = supplies[island[model.draw_bus[at]]]
        if at < grid.heat_draws:
            supply.island_spare_mw -= state.rating_mw[at]
            may_lack |= supply.island_spare_mw < 0
        else:
            supply.firm_mw += max(-state.draws[at].asked_mw, 0.0)
    for bus in range(0 if may_lack else len(supplies)):
        supplies[bus].firm_mw = math.inf
    return may_lack


@kernel
def must_try_lines(model: GridModel, state: GridState) -> bool:
    """The lines take linear programs, so they are tried only where there is a cause."""
    has_cause = state.balance.watches_lines + state.balance.outages_change > 0
    for at in range(model.grid.heat_draws):
        has_cause |= state.draws[at].unserved_mw > TOLERANCE_MW
    return has_cause and model.grid.has_line_limits


def bus_limits_mw(model: GridModel, state: GridState, factors: ShiftFactors) -> Array:
    """Where a trial dispatch gives the heat side less than it would with no limit on any line."""
    first, count = len(model.suppliers), model.grid.heat_draws
    draws = state.offers[first : first + count]
    others = np.delete(state.offers, slice(first, first + count))
    is_pump = np.arange(count) < model.grid.pumps

    def wanting(p_mw: Array, price: Array, may_be_shed: bool = True) -> Rows[Offer]:
        limits = {"low_mw": -p_mw, "scheduled_mw": -p_mw, "high_mw": 0.0 if may_be_shed else -p_mw}
        return rows(Offer, count, bus=draws.bus, island=draws.island, cost_per_mwh=price, **limits)

    def served_mw(wanted: list[Rows[Offer]], within_lines: bool) -> Array:
        offers: Any = np.concatenate([*wanted, others]).view(Offer.dtype).view(np.recarray)
        p_mw = offers.p_mw = balanced_mw(offers, offers.scheduled_mw)
        if within_lines:
            p_mw = within_lines_mw(offers, factors, model.limit_mw, state.balance.unit_price)
        return -p_mw[: count * len(wanted)].reshape(-1, count).sum(axis=0)

    def allowed_mw(within_lines: bool) -> Array:
        """First what each draws now, pumps before units, and then the spare."""
        now_mw = -draws.low_mw + is_pump * _PUMP_MARGIN * state.rating_mw
        price = draws.cost_per_mwh * (1 + 0.1 * is_pump)
        kept_mw = served_mw([wanting(now_mw, price)], within_lines)
        room_mw = np.maximum(state.rating_mw - kept_mw, 0.0)
        dealt_mw = np.minimum(_ROUNDS[:, None] * room_mw.max(), room_mw)
        rounds = [wanting(kept_mw, price, may_be_shed=False)] + [
            wanting(more_mw, draws.cost_per_mwh * (1 - 0.005 * number))  # all still go before loads
            for number, more_mw in enumerate(np.diff(dealt_mw, axis=0))
        ]
        return np.bincount(draws.bus, served_mw(rounds, within_lines), len(state.supplies)).astype(
            float
        )

    bus_mw = allowed_mw(within_lines=True)
    is_limited = bus_mw < allowed_mw(within_lines=False) - TOLERANCE_MW
    return np.where(is_limited, np.maximum(bus_mw, 0.0), np.inf)
