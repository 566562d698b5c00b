"""All the offers of one step: the units', the demand's and the dump's."""

import numpy as np

from scenarios.arrays import Array
from scenarios.pump_supply import pump_buses
from scenarios.schema import Scenario
from scenarios.timeline import Timeline
from scenarios.units import kinds_that
from simulators.grid.offers import Offers
from simulators.grid.units import Units, UnitStates
from simulators.signals import Readings, Setpoints

HEAT_SIDE_KINDS = ("pump", *kinds_that("takes_power"))
DEMAND_KINDS = ("load", *HEAT_SIDE_KINDS)
REGION_KINDS = kinds_that("has_region")


class OrderBook:
    """Reads the true series for the step that it was last turned to."""

    def __init__(self, scenario: Scenario, timeline: Timeline) -> None:
        self._scenario = scenario
        self._timeline = timeline
        self.units = Units(scenario)
        self.demand_bus = {kind: self.units.bus(kind) for kind in DEMAND_KINDS if kind != "pump"}
        self.demand_bus["pump"] = self.units.buses(pump_buses(scenario))
        self._step_s = (0.0, 0.0)
        self._means: dict[str, Array] = {}

    def turn_to(self, time_s: float, duration_s: float) -> None:
        """What was read in looking ahead to a step is kept for the step itself."""
        if (time_s, duration_s) != self._step_s:
            self._step_s, self._means = (time_s, duration_s), {}
            self.units.follow(self._timeline.system_at(time_s, duration_s))

    def load_mw(self) -> Array:
        return self.units.column("load", "p_mw") + self._shares("load")

    def offers(
        self, states: UnitStates, setpoints: Setpoints, heat: Readings
    ) -> tuple[dict[str, Offers], float]:
        """By kind, and a price beyond the marginal costs of all the units."""
        parts = self._unit_offers(states, setpoints, heat)
        unit_price = 1 + Offers.joined(list(parts.values())).price_bound()
        demand_mw = {kind: heat[kind, "p_mw"] for kind in HEAT_SIDE_KINDS}
        parts |= self._demand_offers(demand_mw | {"load": self.load_mw()}, unit_price)
        parts["surplus"] = self._dump_offers(Offers.joined(list(parts.values())), unit_price)
        return parts, unit_price

    def available_mw(self, states: UnitStates) -> Array:
        # Meters read a little below zero when a farm stands still.
        return np.maximum(self._shares("renewable"), 0.0) * self.units.running("renewable", states)

    def _unit_offers(
        self, states: UnitStates, setpoints: Setpoints, heat: Readings
    ) -> dict[str, Offers]:
        units, scenario = self.units, self._scenario
        p_mw = setpoints.get("p_mw", {})
        price, available_mw = self._series("market"), self.available_mw(states)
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
                self.demand_bus[kind],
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

    def _series(self, kind: str) -> Array:
        """The true mean of the series that each element names, or 0 where it names none."""
        if kind not in self._means:
            names = [element.series for element in self._scenario.elements(kind).values()]
            means = {name: self._timeline.mean(name, *self._step_s) for name in {*names} - {None}}
            self._means[kind] = np.array([means.get(name, 0.0) for name in names])
        return self._means[kind]

    def _shares(self, kind: str) -> Array:
        return self.units.column(kind, "share") * self._series(kind)
