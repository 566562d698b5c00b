"""Heat units and tanks: what each can give in a step, and at what cost."""

from collections.abc import Container

import numpy as np
from scipy.special import exprel

from scenarios.arrays import Array
from scenarios.schema import HEAT_UNIT_KINDS, System
from scenarios.units import KINDS, HeatUnit
from simulators.laws.heat_price import heat_cost_per_mwh
from simulators.laws.region import heat_reach_mw
from simulators.laws.tank import tank_step
from simulators.signals import Readings, State

# A committed unit that is on at the start has been giving heat, so its pipes are warm.
RUNNING_SHARE = 0.05


class Producers:
    """The heat units and then the tanks. A tank's output is its discharge."""

    def __init__(self, system: System) -> None:
        self._tanks = tanks = list(system.tanks.values())
        self.names = [*system.heat_units, *system.tanks]
        self.nodes = [unit.node for unit in system.heat_units.values()]
        self.nodes += [tank.node for tank in tanks]
        self.is_tank = np.isin(self.names, [*system.tanks])
        self.is_remote = np.isin(self.names, [*system.remote_tanks])
        """Tanks that the supply pipe charges."""
        self._capacity_mwh = np.array([tank.capacity_mwh for tank in tanks])
        self._loss_per_h = np.array([tank.loss_per_h for tank in tanks])
        self._stored_mwh = self._capacity_mwh * [tank.start_fraction for tank in tanks]
        self._unit_mw = np.zeros(len(system.heat_units))
        self._system, self._last_costs = system, dict[float, Array]()

    def follow(self, system: System) -> None:
        """Take the units' limits and costs from the system as it is in this step."""
        if system is not self._system:
            self._system, self._last_costs = system, {}

    def settled_limits_mw(self, stopped: Container[str]) -> tuple[Array, Array]:
        """The least and greatest output before a run: no ramps, and idle tanks."""
        limits_mw = np.zeros((len(self.nodes), 2))
        for index, (name, unit) in enumerate(self._system.heat_units.items()):
            if name not in stopped:
                running_mw = RUNNING_SHARE * unit.q_max_mw if unit.commitment else 0.0
                limits_mw[index] = max(unit.q_least_mw, running_mw), unit.q_max_mw
        return limits_mw[:, 0], limits_mw[:, 1]

    def limits_mw(self, hours: float, stopped: Container[str]) -> tuple[Array, Array]:
        """The least and greatest output of the next step."""
        limits_mw = [
            (0.0, 0.0) if name in stopped else _ramp_limits_mw(unit, q_mw, hours)
            for (name, unit), q_mw in zip(
                self._system.heat_units.items(), self._unit_mw, strict=True
            )
        ]
        kept, mwh_per_mw = tank_step(self._loss_per_h, hours)
        left_mwh = kept * self._stored_mwh
        empties_mw, fills_mw = left_mwh / mwh_per_mw, (self._capacity_mwh - left_mwh) / mwh_per_mw
        limits_mw += [
            (-min(tank.charge_max_mw, fill_mw), min(tank.discharge_max_mw, empty_mw))
            for tank, fill_mw, empty_mw in zip(self._tanks, fills_mw, empties_mw, strict=True)
        ]
        low_mw, high_mw = np.array(limits_mw).T
        return low_mw, high_mw

    def costs_per_mwh(self, power_price: float) -> Array:
        if power_price not in self._last_costs:
            costs = [heat_cost_per_mwh(u, power_price) for u in self._system.heat_units.values()]
            self._last_costs = {power_price: np.array(costs + [0.0] * len(self._tanks))}
        return self._last_costs[power_price]

    def run(self, output_mw: Array, drawn_mw: Array, hours: float) -> Readings:
        """Give these outputs for a step, which is of no length before a run.

        `drawn_mw` is what the remote tanks took from the supply pipe.
        """
        output_mw = output_mw.copy()
        output_mw[self.is_remote] -= drawn_mw
        self._unit_mw, charge_mw = output_mw[~self.is_tank], 0.0 - output_mw[self.is_tank]
        mean_kept = exprel(-self._loss_per_h * hours)
        loss_mw = self._loss_per_h * mean_kept * self._stored_mwh + (1 - mean_kept) * charge_mw
        kept, mwh_per_mw = tank_step(self._loss_per_h, hours)
        stored_mwh = kept * self._stored_mwh + mwh_per_mw * charge_mw
        self._stored_mwh = np.clip(stored_mwh, 0.0, self._capacity_mwh)
        readings = {
            ("tank", "charge_mw"): charge_mw,
            ("tank", "loss_mw"): loss_mw,
            ("tank", "stored_mwh"): self._stored_mwh.copy(),
        }
        by_name = dict(zip(self.names, output_mw, strict=True))
        for kind in HEAT_UNIT_KINDS:
            units = self._system.elements(kind)
            readings[kind, "q_mw"] = q_mw = np.array([by_name[name] for name in units])
            if KINDS[kind].takes_power:
                readings[kind, "p_mw"] = q_mw / [unit.heat_per_power for unit in units.values()]
        return readings

    def save_state(self) -> State:
        return {"unit_mw": self._unit_mw.tolist(), "stored_mwh": self._stored_mwh.tolist()}

    def restore_state(self, state: State) -> None:
        self._unit_mw, self._stored_mwh = np.array(state["unit_mw"]), np.array(state["stored_mwh"])


def _ramp_limits_mw(unit: HeatUnit, q_mw: float, hours: float) -> tuple[float, float]:
    """After a start or a trip a unit is under its least output, and ramps up to it."""
    low_mw, high_mw = 0.0, unit.q_max_mw
    if p_ramp_mw_per_h := unit.has_region and getattr(unit, "p_ramp_mw_per_h", None):
        low_mw, high_mw = heat_reach_mw(unit, q_mw, p_ramp_mw_per_h * hours)
    if unit.q_ramp_mw_per_h:
        low_mw = max(low_mw, q_mw - unit.q_ramp_mw_per_h * hours)
        high_mw = min(high_mw, q_mw + unit.q_ramp_mw_per_h * hours)
    return min(max(low_mw, unit.q_min_mw), high_mw), high_mw
