"""The power grid under the real wind, load and prices."""

import numpy as np

from scenarios.arrays import Array
from scenarios.schema import Scenario
from scenarios.timeline import Timeline
from scenarios.units import kinds_that
from simulators.grid.balancing import balance
from simulators.grid.network import ShiftFactors, shift_factors
from simulators.grid.offers import Offers
from simulators.grid.units import Units, UnitStates
from simulators.heat.layout import pump_buses
from simulators.laws.region import power_range_mw
from simulators.laws.switching import Switches
from simulators.signals import Readings, Setpoints, State

HEAT_SIDE_KINDS = ("pump", *kinds_that("takes_power"))
DEMAND_KINDS = ("load", *HEAT_SIDE_KINDS)
REGION_KINDS = kinds_that("has_region")
RAMPED_KINDS = ("generator", *REGION_KINDS)


class GridPlant:
    """Balances every step. The kinds `surplus` and `grid` have one element: the system's total."""

    def __init__(self, scenario: Scenario, heat: Readings) -> None:
        self._scenario = scenario
        self._timeline = Timeline(scenario)
        self._units = Units(scenario)
        self._demand_bus = {kind: self._units.bus(kind) for kind in DEMAND_KINDS if kind != "pump"}
        self._demand_bus["pump"] = self._units.buses(pump_buses(scenario))
        self._topologies: dict[frozenset[str], ShiftFactors] = {}
        self._previous_mw = {kind: np.zeros(len(scenario.names(kind))) for kind in RAMPED_KINDS}
        self._starting = frozenset[str]()
        self._switches = Switches(scenario, ("generator",), self._timeline.out_of_service(0.0))
        self._settled = self._dispatch(0, scenario.steps.network_s, {}, heat, ramp_hours=np.inf)

    def settled(self) -> Readings:
        """The merit order under the first step's wind and load."""
        return self._settled

    def step(
        self, time_s: float, duration_s: float, setpoints: Setpoints, heat: Readings
    ) -> Readings:
        failed = self._timeline.out_of_service(time_s)
        self._switches.step(setpoints.get("on", {}), failed, duration_s)
        return self._dispatch(time_s, duration_s, setpoints, heat, ramp_hours=duration_s / 3600)

    def save_state(self) -> State:
        outputs = {kind: p_mw.tolist() for kind, p_mw in self._previous_mw.items()}
        return outputs | {
            "switches": self._switches.save_state(),
            "starting": sorted(self._starting),
        }

    def restore_state(self, state: State) -> None:
        self._previous_mw = {kind: np.array(state[kind], dtype=float) for kind in RAMPED_KINDS}
        self._switches.restore_state(state.get("switches", {}))
        self._starting = frozenset(state.get("starting", ()))

    def _dispatch(
        self,
        time_s: float,
        duration_s: float,
        setpoints: Setpoints,
        heat: Readings,
        ramp_hours: float,
    ) -> Readings:
        failed = self._timeline.out_of_service(time_s)
        switched_off = self._switches.off | {
            name
            for kind in REGION_KINDS
            for name, on in zip(
                self._scenario.names(kind, "on"), heat.get((kind, "on"), ()), strict=False
            )
            if not on
        }
        states = UnitStates(ramp_hours, self._previous_mw, failed | switched_off, self._starting)
        self._units.follow(self._timeline.system_at(time_s, duration_s))
        parts = self._unit_offers(states, time_s, duration_s, setpoints, heat)
        unit_price = 1 + Offers.joined(list(parts.values())).price_bound()
        demand_mw = {kind: heat[kind, "p_mw"] for kind in HEAT_SIDE_KINDS}
        demand_mw["load"] = self._units.column("load", "p_mw") + self._shares(
            "load", time_s, duration_s
        )
        parts |= self._demand_offers(demand_mw, unit_price)
        parts["surplus"] = self._dump_offers(Offers.joined(list(parts.values())), unit_price)

        offers = Offers.joined(list(parts.values()))
        factors = self._topology(failed)
        limit_mw = self._units.column("line", "p_max_mw")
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
            ("renewable", "available_mw"): parts["renewable"].high_mw,
            ("market", "price_per_mwh"): parts["market"].cost_per_mwh,
            ("line", "flow_mw"): flow_mw,
            ("line", "overload_mw"): _beyond_rounding(np.abs(flow_mw) - limit_mw),
        }

    def _under_their_region(self, p_mw: dict[str, Array], heat: Readings) -> frozenset[str]:
        return frozenset(
            name
            for kind in REGION_KINDS
            for (name, unit), p, q in zip(
                self._scenario.elements(kind).items(), p_mw[kind], heat[kind, "q_mw"], strict=True
            )
            if p < power_range_mw(unit, q)[0] - 1e-9
        )

    def _unit_offers(
        self,
        states: UnitStates,
        time_s: float,
        duration_s: float,
        setpoints: Setpoints,
        heat: Readings,
    ) -> dict[str, Offers]:
        units, scenario = self._units, self._scenario
        p_mw = setpoints.get("p_mw", {})
        price = self._series("market", time_s, duration_s)
        # Meters read a little below zero when a farm stands still.
        available_mw = np.maximum(self._shares("renewable", time_s, duration_s), 0.0)
        available_mw *= units.running("renewable", states)
        planned = any(name in scenario.generators or name in scenario.markets for name in p_mw)
        return {
            "generator": units.generators(states, p_mw),
            **{k: units.cogenerators(k, states, p_mw, heat[k, "q_mw"]) for k in REGION_KINDS},
            "market": units.markets(states, p_mw, price),
            "renewable": units.renewables(
                setpoints.get("curtail_mw", {}), available_mw, last_to_yield=planned
            ),
        }

    def _demand_offers(self, demand_mw: dict[str, Array], unit_price: float) -> dict[str, Offers]:
        """Shedding comes after every unit, whatever the spot price, and the heat side's last."""
        price = max(self._scenario.prices.unserved_electricity_per_mwh, 4 * unit_price)
        return {
            kind: Offers.at(
                self._demand_bus[kind],
                -p_mw,
                np.maximum(-p_mw, 0.0),
                -p_mw,
                price if kind == "load" else 1.1 * price,
            )
            for kind, p_mw in demand_mw.items()
        }

    def _dump_offers(self, others: Offers, unit_price: float) -> Offers:
        """Each bus can dump the power that its elements cannot hold back."""
        forced_mw = np.bincount(others.bus, np.maximum(others.low_mw, 0.0)).astype(float)
        bus = np.flatnonzero(forced_mw)
        price = max(self._scenario.prices.surplus_per_mwh, 4 * unit_price)
        return Offers.at(bus, -forced_mw[bus], 0.0, 0.0, -price)

    def _reserve_readings(self, states: UnitStates, generator_mw: Array) -> Readings:
        grid = self._scenario.grid
        up_mw, down_mw = self._units.reserve_mw(states, generator_mw)
        missing_mw = np.array([grid.reserve_up_mw - up_mw, grid.reserve_down_mw - down_mw])
        return {
            ("grid", "reserve_up_mw"): np.array([up_mw]),
            ("grid", "reserve_down_mw"): np.array([down_mw]),
            ("grid", "reserve_shortfall_mw"): _beyond_rounding(missing_mw).sum(keepdims=True),
        }

    def _topology(self, out_of_service: frozenset[str]) -> ShiftFactors:
        if out_of_service not in self._topologies:
            self._topologies = {out_of_service: shift_factors(self._scenario, out_of_service)}
        return self._topologies[out_of_service]

    def _series(self, kind: str, time_s: float, duration_s: float) -> Array:
        """The true mean of the series that each element names, or 0 where it names none."""
        names = [element.series for element in self._scenario.elements(kind).values()]
        means = {name: self._timeline.mean(name, time_s, duration_s) for name in {*names} - {None}}
        return np.array([means.get(name, 0.0) for name in names])

    def _shares(self, kind: str, time_s: float, duration_s: float) -> Array:
        return self._units.column(kind, "share") * self._series(kind, time_s, duration_s)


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
