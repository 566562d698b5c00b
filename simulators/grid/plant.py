"""The power grid under the real wind, load and prices."""

import numpy as np

from scenarios.arrays import Array
from scenarios.schema import Scenario
from scenarios.timeline import Timeline
from simulators.grid.balancing import balance
from simulators.grid.look_ahead import LookAhead
from simulators.grid.network import ShiftFactors, shift_factors
from simulators.grid.offers import Offers
from simulators.grid.order_book import DEMAND_KINDS, HEAT_SIDE_KINDS, REGION_KINDS, OrderBook
from simulators.grid.units import UnitStates
from simulators.laws.region import power_range_mw
from simulators.laws.switching import Switches
from simulators.signals import NEXT_STEP, Readings, Setpoints, State

RAMPED_KINDS = ("generator", *REGION_KINDS)


class GridPlant:
    """Balances every step. The kinds `surplus` and `grid` have one element: the system's total.

    Where the heat side may be short of power in the next step, readings of `NEXT_STEP` say so.
    """

    def __init__(self, scenario: Scenario, heat: Readings) -> None:
        self._scenario = scenario
        self._timeline = Timeline(scenario)
        self._book = OrderBook(scenario, self._timeline)
        self._look_ahead = LookAhead(scenario, self._book)
        self._topologies: dict[frozenset[str], ShiftFactors] = {}
        self._previous_mw = {kind: np.zeros(len(scenario.names(kind))) for kind in RAMPED_KINDS}
        self._starting = frozenset[str]()
        self._switches = Switches(scenario, ("generator",), self._timeline.out_of_service(0.0))
        self._watches_lines = False
        step_s = scenario.steps.network_s
        self._settled = self._dispatch(0, step_s, {}, heat, ramp_hours=np.inf)
        self._settled |= self._next_step(0, step_s, {}, heat, self._settled)

    def settled(self) -> Readings:
        """The merit order under the first step's wind and load."""
        return self._settled

    def step(
        self, time_s: float, duration_s: float, setpoints: Setpoints, heat: Readings
    ) -> Readings:
        failed = self._timeline.out_of_service(time_s)
        self._switches.step(setpoints.get("on", {}), failed, duration_s)
        readings = self._dispatch(time_s, duration_s, setpoints, heat, ramp_hours=duration_s / 3600)
        return readings | self._next_step(
            time_s + duration_s, duration_s, setpoints, heat, readings
        )

    def save_state(self) -> State:
        outputs = {kind: p_mw.tolist() for kind, p_mw in self._previous_mw.items()}
        return outputs | {
            "switches": self._switches.save_state(),
            "starting": sorted(self._starting),
            "watches_lines": self._watches_lines,
        }

    def restore_state(self, state: State) -> None:
        self._previous_mw = {kind: np.array(state[kind], dtype=float) for kind in RAMPED_KINDS}
        self._switches.restore_state(state.get("switches", {}))
        self._starting = frozenset(state.get("starting", ()))
        self._watches_lines = state.get("watches_lines", False)

    def _dispatch(
        self,
        time_s: float,
        duration_s: float,
        setpoints: Setpoints,
        heat: Readings,
        ramp_hours: float,
    ) -> Readings:
        failed = self._timeline.out_of_service(time_s)
        states = self._states(ramp_hours, failed | self._switches.off, heat)
        self._book.turn_to(time_s, duration_s)
        parts, unit_price = self._book.offers(states, setpoints, heat)
        demand_mw = {kind: heat[kind, "p_mw"] for kind in HEAT_SIDE_KINDS}
        demand_mw["load"] = self._book.load_mw()

        offers = Offers.joined(list(parts.values()))
        factors = self._topology(failed)
        limit_mw = self._book.units.column("line", "p_max_mw")
        injection_mw = balance(offers, factors, limit_mw, unit_price)
        ends = np.cumsum([len(part.bus) for part in parts.values()])
        p_mw = dict(zip(parts, np.split(injection_mw, ends[:-1]), strict=True))
        self._previous_mw = {kind: p_mw[kind] for kind in RAMPED_KINDS}
        self._starting = self._under_their_region(p_mw, heat)

        flow_mw = offers.flows_mw(injection_mw, factors)
        return {
            **_power_readings(p_mw, demand_mw),
            **self._reserve_readings(states, p_mw["generator"]),
            **self._switches.readings(),
            **self._bid_readings(setpoints, p_mw["market"]),
            ("renewable", "available_mw"): parts["renewable"].high_mw,
            ("market", "price_per_mwh"): parts["market"].cost_per_mwh,
            ("line", "flow_mw"): flow_mw,
            ("line", "overload_mw"): _beyond_rounding(np.abs(flow_mw) - limit_mw),
        }

    def _states(self, ramp_hours: float, stopped: frozenset[str], heat: Readings) -> UnitStates:
        """The heat side switches the cogenerators, and its readings say which are off."""
        switched_off = {
            name
            for kind in REGION_KINDS
            for name, on in zip(
                self._scenario.names(kind, "on"), heat.get((kind, "on"), ()), strict=False
            )
            if not on
        }
        return UnitStates(ramp_hours, self._previous_mw, stopped | switched_off, self._starting)

    def _next_step(
        self, time_s: float, duration_s: float, setpoints: Setpoints, heat: Readings, now: Readings
    ) -> Readings:
        """What the heat side can have in the step from `time_s`, if the setpoints stay."""
        if not self._look_ahead.is_needed:
            return {}
        failed = self._timeline.out_of_service(time_s)
        states = self._states(duration_s / 3600, failed | self._switches.off_next(failed), heat)
        self._book.turn_to(time_s, duration_s)
        factors = self._topology(failed)
        readings = self._look_ahead.by_island(states, factors)
        # The lines take linear programs, so they are tried only where there is a cause.
        was_shed = any((heat[k, "p_mw"] - now[k, "p_mw"] > 1e-6).any() for k in HEAT_SIDE_KINDS)
        changes = time_s == 0 or failed != self._timeline.out_of_service(time_s - duration_s)
        if self._watches_lines or was_shed or changes:
            readings |= self._look_ahead.by_bus(states, factors, setpoints, heat)
        self._watches_lines = (NEXT_STEP, "limit_mw") in readings
        return readings | self._look_ahead.cogenerators(states, factors) if readings else {}

    def _under_their_region(self, p_mw: dict[str, Array], heat: Readings) -> frozenset[str]:
        return frozenset(
            name
            for kind in REGION_KINDS
            for (name, unit), p, q in zip(
                self._scenario.elements(kind).items(), p_mw[kind], heat[kind, "q_mw"], strict=True
            )
            if p < power_range_mw(unit, q)[0] - 1e-9
        )

    def _reserve_readings(self, states: UnitStates, generator_mw: Array) -> Readings:
        grid = self._scenario.grid
        up_mw, down_mw = self._book.units.reserve_mw(states, generator_mw)
        missing_mw = np.array([grid.reserve_up_mw - up_mw, grid.reserve_down_mw - down_mw])
        return {
            ("grid", "reserve_up_mw"): np.array([up_mw]),
            ("grid", "reserve_down_mw"): np.array([down_mw]),
            ("grid", "reserve_shortfall_mw"): _beyond_rounding(missing_mw).sum(keepdims=True),
        }

    def _bid_readings(self, setpoints: Setpoints, market_mw: Array) -> Readings:
        """Until there is a bid, the trade counts as one."""
        if not (auctions := self._scenario.auctions):
            return {}
        bids_mw = dict(zip(self._scenario.markets, market_mw, strict=True))
        bids_mw |= setpoints.get("bid_mw", {})
        return {("market", "bid_mw"): np.array([bids_mw[name] for name in auctions])}

    def _topology(self, out_of_service: frozenset[str]) -> ShiftFactors:
        if out_of_service not in self._topologies:
            self._topologies = {out_of_service: shift_factors(self._scenario, out_of_service)}
        return self._topologies[out_of_service]


def _power_readings(injection_mw: dict[str, Array], demand_mw: dict[str, Array]) -> Readings:
    """Each kind's power in its natural direction, and the demand that went unserved."""
    readings = {(kind, "p_mw"): p_mw for kind, p_mw in injection_mw.items()}
    readings |= {(kind, "p_mw"): 0.0 - injection_mw[kind] for kind in DEMAND_KINDS}
    unserved_mw = {kind: demand_mw[kind] + injection_mw[kind] for kind in DEMAND_KINDS}
    return readings | {
        ("surplus", "p_mw"): 0.0 - injection_mw["surplus"].sum(keepdims=True),
        ("load", "unserved_mw"): unserved_mw["load"],
        ("grid", "unserved_mw"): np.concatenate(list(unserved_mw.values())).sum(keepdims=True),
    }


def _beyond_rounding(excess_mw: Array) -> Array:
    return np.where(excess_mw > 1e-6, excess_mw, 0.0)
