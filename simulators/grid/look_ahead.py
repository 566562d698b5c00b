"""What the grid will be able to give pumps and electric heat in the next step.

The heat network steps first, so it has to be told. These readings are of the kind `NEXT_STEP`,
and are left out while the heat side can have all that it could draw:

    firm_mw       by island: the most that all but the cogenerators can give
    limited_bus   the buses at which the lines bind, and
    limit_mw      the most that the heat side can draw at each
    island        by bus; it comes with either of those, as does
    is_starting   by cogenerator
"""

from dataclasses import replace

import numpy as np

from scenarios.arrays import Array
from scenarios.schema import Scenario
from scenarios.static_head import PA_PER_BAR
from simulators.grid.balancing import balance, balance_islands
from simulators.grid.network import ShiftFactors
from simulators.grid.offers import Offers
from simulators.grid.order_book import HEAT_SIDE_KINDS, OrderBook
from simulators.grid.redispatch import TOLERANCE_MW
from simulators.grid.units import UnitStates
from simulators.signals import NEXT_STEP, Readings, Setpoints

# Spare capacity of the lines is dealt in equal rounds that double, so that no idle unit holds it
# all. They end at these parts of the most that any could still draw.
_ROUNDS = np.append(0.0, 2.0 ** np.arange(-10, 1))
_PUMP_MARGIN = 1 / 64  # of a pump's rating: it may grow by this before the units are served


class LookAhead:
    """Works on the step that the order book is turned to."""

    def __init__(self, scenario: Scenario, book: OrderBook) -> None:
        self._scenario, self._book = scenario, book
        self._bus = np.concatenate([book.demand_bus[kind] for kind in HEAT_SIDE_KINDS])
        self._is_pump = np.arange(len(self._bus)) < len(book.demand_bus["pump"])
        self._pump_mw = np.full(self._is_pump.sum(), _pump_rating_mw(scenario))
        self._firm_bus = np.concatenate([book.units.bus(kind) for kind in ("generator", "market")])
        self.is_needed = bool(len(self._bus) and scenario.units("gives_power"))
        """A scenario with no supply at all leaves the heat side's power out of the study."""

    def by_island(self, states: UnitStates, factors: ShiftFactors) -> Readings:
        """Loads take no part, since they are shed first."""
        book, island = self._book, factors.island

        def total_mw(bus: np.ndarray, p_mw: Array) -> Array:
            return np.bincount(island[bus], p_mw, island.max() + 1).astype(float)

        firm_mw = total_mw(self._firm_bus, book.units.most_firm_mw(states))
        if (firm_mw >= total_mw(self._bus, self._ratings_mw())).all():
            return {}
        firm_mw += total_mw(book.units.bus("renewable"), book.available_mw(states))
        firm_mw += total_mw(book.demand_bus["load"], np.maximum(-book.load_mw(), 0.0))
        return {(NEXT_STEP, "firm_mw"): firm_mw}

    def by_bus(
        self, states: UnitStates, factors: ShiftFactors, setpoints: Setpoints, heat: Readings
    ) -> Readings:
        """Where a trial dispatch can give the heat side less than it could with no line limits."""
        limit_mw = self._book.units.column("line", "p_max_mw")
        if not np.isfinite(limit_mw).any():
            return {}
        parts, unit_price = self._book.offers(states, setpoints, heat)
        draws = Offers.joined([parts.pop(kind) for kind in HEAT_SIDE_KINDS])
        others = Offers.joined(list(parts.values()))

        def served_mw(wanted: Offers, *, within_lines: bool) -> Array:
            offers = Offers.joined([wanted, others])
            if within_lines:
                return -balance(offers, factors, limit_mw, unit_price)[: len(wanted.bus)]
            return -balance_islands(offers, factors, offers.scheduled_mw)[: len(wanted.bus)]

        def allowed_mw(*, within_lines: bool) -> Array:
            """First what each draws now, pumps before units, and then the spare."""
            now_mw = -draws.low_mw + self._is_pump * _PUMP_MARGIN * self._ratings_mw()
            price = draws.cost_per_mwh * (1 + 0.1 * self._is_pump)
            first = Offers.at(self._bus, -now_mw, 0.0, -now_mw, price)
            kept_mw = served_mw(first, within_lines=within_lines)
            room_mw = np.maximum(self._ratings_mw() - kept_mw, 0.0)
            rounds = [replace(first, low_mw=-kept_mw, high_mw=-kept_mw, scheduled_mw=-kept_mw)]
            dealt_mw = np.minimum(_ROUNDS[:, None] * room_mw.max(), room_mw)
            for number, more_mw in enumerate(np.diff(dealt_mw, axis=0)):
                price = draws.cost_per_mwh * (1 - 0.005 * number)  # all still go before loads
                rounds.append(Offers.at(self._bus, -more_mw, 0.0, -more_mw, price))
            every = Offers.joined(rounds)
            return np.bincount(every.bus, served_mw(every, within_lines=within_lines)).astype(float)

        bus_mw = allowed_mw(within_lines=True)
        limited = np.flatnonzero(bus_mw < allowed_mw(within_lines=False) - TOLERANCE_MW)
        if not len(limited):
            return {}
        return {
            (NEXT_STEP, "limited_bus"): limited.astype(float),
            (NEXT_STEP, "limit_mw"): np.maximum(bus_mw[limited], 0.0),
        }

    def cogenerators(self, states: UnitStates, factors: ShiftFactors) -> Readings:
        """Their power depends on their heat, so the heat side works it out for each island."""
        is_starting = [name in states.starting for name in self._scenario.cogenerators]
        return {
            (NEXT_STEP, "island"): factors.island.astype(float),
            (NEXT_STEP, "is_starting"): np.array(is_starting, dtype=float),
        }

    def _ratings_mw(self) -> Array:
        column = self._book.units.column
        units_mw = [
            column(k, "q_max_mw") * column(k, "power_per_heat") for k in HEAT_SIDE_KINDS[1:]
        ]
        return np.concatenate([self._pump_mw, *units_mw])


def _pump_rating_mw(scenario: Scenario) -> float:
    """P = m·dp/(ρ·η), with every valve wide open and the greatest head."""
    heat = scenario.heat
    m_kg_s = sum(item.m_max_kg_s or 0.0 for item in scenario.substations.values())
    volume_m3_s = m_kg_s / heat.water.density_kg_m3
    return PA_PER_BAR * heat.pump_head_max_bar * volume_m3_s / heat.pump_efficiency / 1e6
