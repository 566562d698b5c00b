"""The flows and temperatures of one step, found together.

Valves and pumps answer the temperatures that reach them, which depend on the flows. Where pipes
are short, water also goes all the way round within the step.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
import scipy  # it loads `optimize` at first use, which most runs never come to

from scenarios.arrays import Array
from simulators.heat.layout import HeatLayout
from simulators.heat.mixing import Mixing
from simulators.heat.pipes import Transfer
from simulators.heat.pumps import Flows, Pumps
from simulators.heat.source_step import SourceStep
from simulators.heat.substations import SubstationStep

PipeModel = TypeVar("PipeModel", bound=Transfer)

_TOLERANCE_K = 1e-10
_PLAIN_TRIPS = 4
_MOST_TRIPS = 500


@dataclass(frozen=True)
class Temperatures:
    """Means over the step, and the heat that the substations take at them."""

    outlet_c: Array  # of the sources
    supply_c: Array  # at the nodes
    return_c: Array
    substation_return_c: Array
    substation_mw: Array


# From the sources' outlet temperatures to all others, and to the outlets that follow from those.
RoundTrip = Callable[[Array], tuple[Temperatures, Array]]


@dataclass(frozen=True)
class Circulation(Generic[PipeModel]):
    flows: Flows
    pipes: PipeModel  # supply pipes, then return pipes
    t_pipe_inlet_c: Array
    temperatures: Temperatures
    valves_settled: bool = False


@dataclass(frozen=True)
class Circuit:
    """The network under one step's demands and setpoints."""

    layout: HeatLayout
    pumps: Pumps
    substation_step: SubstationStep
    source_step: SourceStep
    t_standing_c: Array  # [side, node], for the nodes that no water enters

    def solve(
        self,
        pipe_model: Callable[[Array], PipeModel],
        t_guess_c: Array,
        tolerance: float,
        rounds: int,
    ) -> Circulation[PipeModel]:
        """Moves valves and pumps until each has the flow it wants, to a relative `tolerance`.

        Valves aim that much too high, so that what is left of the search leaves no demand unmet.
        If `rounds` do not settle them, they only open from then on, for as many rounds again.
        After that the last flows stand, with `valves_settled` false. They still conserve energy.
        """
        count = len(self.layout.substations)
        t_supply_c, t_return_c = t_guess_c
        asked_kg_s = self._wanted_kg_s(t_supply_c, t_return_c, 1 + tolerance)
        damping, last_change_kg_s = np.ones_like(asked_kg_s), np.zeros_like(asked_kg_s)
        for done in range(2 * rounds):
            flows = self._deliver(asked_kg_s[:count], asked_kg_s[count:], t_return_c)
            state = self._circulate(flows, pipe_model)
            t_supply_c, t_return_c = state.temperatures.supply_c, state.temperatures.return_c
            wanted_kg_s = self._wanted_kg_s(t_supply_c, t_return_c, 1 + tolerance)
            change_kg_s = wanted_kg_s - asked_kg_s
            if done >= rounds:
                change_kg_s[:count] = np.maximum(change_kg_s[:count], 0.0)
            if (np.abs(change_kg_s) <= 0.9 * tolerance * wanted_kg_s + 1e-12).all():
                return replace(state, valves_settled=True)
            # More flow brings warmer water, which needs less flow, so a valve may overshoot.
            overshot = change_kg_s * last_change_kg_s < 0
            swing_kg_s = np.where(overshot, last_change_kg_s - change_kg_s, 1.0)
            secant = np.where(overshot, last_change_kg_s / swing_kg_s, 1.5)
            damping = np.minimum(damping * secant, 1.0)
            if done >= rounds:
                damping[:count] = 1.0
            asked_kg_s, last_change_kg_s = asked_kg_s + damping * change_kg_s, change_kg_s
        return state

    def _deliver(self, valve_kg_s: Array, pump_kg_s: Array, t_return_c: Array) -> Flows:
        sources, t_inlet_c = self.source_step, t_return_c[self.layout.source_node]
        standby_kg_s, most_kg_s = sources.standby_kg_s(t_inlet_c), sources.most_kg_s
        if np.isfinite(most_kg_s).any():
            valve_kg_s, pump_kg_s = self.pumps.within_power(
                valve_kg_s, pump_kg_s, most_kg_s, sources.heatable_kg_s(t_inlet_c)
            )
        return self.pumps.deliver(valve_kg_s, pump_kg_s, standby_kg_s, most_kg_s)

    def _wanted_kg_s(self, t_supply_c: Array, t_return_c: Array, excess: float) -> Array:
        """The flows of the substations and then of the sources."""
        layout = self.layout
        valve_kg_s = self.substation_step.valve_kg_s(t_supply_c[layout.substation_node], excess)
        pump_kg_s = self.source_step.pump_kg_s(valve_kg_s.sum(), t_return_c[layout.source_node])
        return np.concatenate([valve_kg_s, pump_kg_s])

    def _circulate(
        self, flows: Flows, pipe_model: Callable[[Array], PipeModel]
    ) -> Circulation[PipeModel]:
        layout, m_kg_s = self.layout, flows.pipe_kg_s
        pipes = pipe_model(np.concatenate([m_kg_s, -m_kg_s]))
        out, back = map(Transfer, pipes.offset_c.reshape(2, -1), pipes.gain.reshape(2, -1))
        t_out_c, t_back_c = self.t_standing_c
        supply = Mixing(layout, m_kg_s, out, layout.source_node, flows.source_kg_s, t_out_c)
        returns = Mixing(
            layout, -m_kg_s, back, layout.substation_node, flows.substation_kg_s, t_back_c
        )

        def round_trip(t_outlet_c: Array) -> tuple[Temperatures, Array]:
            supply_c = supply.node_temperatures_c(t_outlet_c)
            q_mw, cooled_c = self.substation_step.exchange(
                flows.substation_kg_s, supply_c[layout.substation_node]
            )
            return_c = returns.node_temperatures_c(cooled_c)
            reheated_c = self.source_step.outlet_c(flows.source_kg_s, return_c[layout.source_node])
            return Temperatures(t_outlet_c, supply_c, return_c, cooled_c, q_mw), reheated_c

        found = _close_round_trip(round_trip, self.source_step, int(np.argmax(flows.source_kg_s)))
        inlets_c = [found.supply_c[supply.upstream], found.return_c[returns.upstream]]
        return Circulation(flows, pipes, np.concatenate(inlets_c), found)


def _close_round_trip(round_trip: RoundTrip, source_step: SourceStep, largest: int) -> Temperatures:
    """The outlet temperatures that come back unchanged from a round trip through the network.

    Repeating the trip finds them at once unless most water returns within the step to a source of
    fixed heat. Then a root finder takes over, and bracketing where all of it returns.
    """
    outlet_c = source_step.t_aim_c
    for _ in range(_PLAIN_TRIPS):
        found, outlet_c = round_trip(outlet_c)
        if np.abs(outlet_c - found.outlet_c).max() <= _TOLERANCE_K:
            return found
    solution = scipy.optimize.root(
        lambda t_c: round_trip(t_c)[1] - t_c, outlet_c, tol=1e-13, options={"maxfev": 40}
    )
    if np.abs(solution.fun).max() <= _TOLERANCE_K:
        return round_trip(solution.x)[0]
    return _bracket(round_trip, outlet_c, largest)


def _bracket(round_trip: RoundTrip, outlet_c: Array, largest: int) -> Temperatures:
    """Searches along the largest source's temperature, and repeats the trip for the others."""
    found, _ = round_trip(outlet_c.copy())

    def rise_k(t_largest_c: float) -> float:
        nonlocal found, outlet_c
        for _ in range(_MOST_TRIPS):
            outlet_c[largest] = t_largest_c
            found, outlet_c = round_trip(outlet_c)
            change_k = outlet_c - found.outlet_c
            if np.abs(np.delete(change_k, largest)).max(initial=0.0) <= _TOLERANCE_K:
                break
        return float(change_k[largest])

    start_c = outlet_c[largest]
    first_rise_k = rise_k(start_c)
    if abs(first_rise_k) > _TOLERANCE_K:
        beyond_c = start_c + np.copysign(1000.0, first_rise_k)
        # Stopping short of zero picks the nearest root where a whole range of them lies.
        short_k = np.copysign(_TOLERANCE_K / 2, first_rise_k)
        rise_k(
            scipy.optimize.brentq(
                lambda t_c: rise_k(t_c) - short_k, start_c, beyond_c, xtol=_TOLERANCE_K
            )
        )
    return found
