"""The offers of the units that give power."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Array, Indices
from scenarios.schema import System
from simulators.grid.offers import Offers
from simulators.laws.region import power_reach_mw
from simulators.laws.reserve import reserve_reach_mw

WIND_FIRST_PER_MWH = 1e-4  # settles a tie between curtailing and lowering a unit


@dataclass(frozen=True)
class UnitStates:
    """What limits the units in one step."""

    hours: float  # infinite before the run, when no ramp binds
    previous_mw: Mapping[str, Array]
    stopped: frozenset[str]  # out of service, or switched off
    starting: frozenset[str]  # cogenerators whose power has yet to reach their region


class Units:
    """A system's electric units as arrays, by kind."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._bus_index = {bus: index for index, bus in enumerate(system.names("bus"))}
        self._columns: dict[tuple[str, str], Array] = {}

    def follow(self, system: System) -> None:
        """Take the units' limits and costs from the system as it is in this step."""
        if system is not self._system:
            self._system, self._columns = system, {}

    def buses(self, names: list[str]) -> Indices:
        return np.array([self._bus_index[name] for name in names], dtype=np.intp)

    def bus(self, kind: str) -> Indices:
        return self.buses([item.bus for item in self._system.elements(kind).values()])

    def column(self, kind: str, key: str) -> Array:
        """One key of every element of a kind. A limit of None is infinite."""
        if (kind, key) not in self._columns:
            values = [getattr(item, key) for item in self._system.elements(kind).values()]
            self._columns[kind, key] = np.array([np.inf if v is None else v for v in values])
        return self._columns[kind, key]

    def running(self, kind: str, states: UnitStates) -> np.ndarray:
        return np.array([n not in states.stopped for n in self._system.elements(kind)], dtype=bool)

    def generators(self, states: UnitStates, setpoints: Mapping[str, float]) -> Offers:
        """After a start or an outage a generator ramps up from zero, through its least output."""
        fall_mw, rise_mw = self._ramp_window("generator", states)
        high_mw = np.minimum(self.column("generator", "p_max_mw"), rise_mw)
        low_mw = np.minimum(np.maximum(self.column("generator", "p_min_mw"), fall_mw), high_mw)
        running = self.running("generator", states)
        return Offers.at(
            self.bus("generator"),
            running * low_mw,
            running * np.maximum(high_mw, 0.0),  # one that draws power can always stop
            self._scheduled("generator", setpoints),
            self.column("generator", "cost_per_mwh"),
            self.column("generator", "cost_per_mw2h"),
        )

    def most_firm_mw(self, states: UnitStates) -> Array:
        """The greatest output of each generator and then of each market."""
        _, rise_mw = self._ramp_window("generator", states)
        generator_mw = np.maximum(np.minimum(self.column("generator", "p_max_mw"), rise_mw), 0.0)
        market_mw = self.running("market", states) * self.column("market", "import_max_mw")
        return np.concatenate([self.running("generator", states) * generator_mw, market_mw])

    def cogenerators(
        self, kind: str, states: UnitStates, setpoints: Mapping[str, float], q_mw: Array
    ) -> Offers:
        """Power follows the real heat, and a setpoint counts only within what that leaves."""
        units = self._system.elements(kind).items()
        reach_mw = [
            power_reach_mw(unit, q, p, states.hours, name in states.starting)
            for (name, unit), q, p in zip(units, q_mw, states.previous_mw[kind], strict=True)
        ]
        low_mw, high_mw = np.reshape(reach_mw, (-1, 2)).T * self.running(kind, states)
        held_mw = np.clip(self._scheduled(kind, setpoints), low_mw, high_mw)
        return Offers.at(
            self.bus(kind),
            np.fmax(low_mw, held_mw),
            np.fmin(high_mw, held_mw),
            held_mw,
            self.column(kind, "cost_per_mwh") + self.column(kind, "cross_cost_per_mw2h") * q_mw,
            self.column(kind, "cost_per_mw2h"),
        )

    def markets(self, states: UnitStates, setpoints: Mapping[str, float], price: Array) -> Offers:
        connected = self.running("market", states)
        return Offers.at(
            self.bus("market"),
            connected * -self.column("market", "export_max_mw"),
            connected * self.column("market", "import_max_mw"),
            self._scheduled("market", setpoints),
            price,
        )

    def renewables(
        self, curtail_mw: Mapping[str, float], available_mw: Array, *, last_to_yield: bool
    ) -> Offers:
        """Output saves the penalty on curtailment, so its marginal cost is zero or less.

        With `last_to_yield`, a farm that has no setpoint is scheduled at all it can give.
        """
        planned_mw = self._scheduled("renewable", curtail_mw, 0.0 if last_to_yield else np.nan)
        farms = zip(self._system.renewables.values(), available_mw, strict=True)
        costs = [farm.curtailment_cost(mw) for farm, mw in farms]
        return Offers.at(
            self.bus("renewable"),
            0.0,
            available_mw,
            available_mw - planned_mw,
            np.array([cost.power_per_mwh for cost in costs]) - WIND_FIRST_PER_MWH,
            np.array([cost.power_per_mw2h for cost in costs]),
        )

    def reserve_mw(self, states: UnitStates, p_mw: Array) -> tuple[float, float]:
        """How far the running generators could go up and down within the response time."""
        reach_mw = reserve_reach_mw(self._system)
        up_mw = np.clip(self.column("generator", "p_max_mw") - p_mw, 0, reach_mw)
        down_mw = np.clip(p_mw - self.column("generator", "p_min_mw"), 0, reach_mw)
        running = self.running("generator", states)
        return up_mw[running].sum(), down_mw[running].sum()

    def _ramp_window(self, kind: str, states: UnitStates) -> tuple[Array, Array]:
        reach_mw = self.column(kind, "p_ramp_mw_per_h") * states.hours
        return states.previous_mw[kind] - reach_mw, states.previous_mw[kind] + reach_mw

    def _scheduled(
        self, kind: str, setpoints: Mapping[str, float], default: float = np.nan
    ) -> Array:
        return np.array([setpoints.get(name, default) for name in self._system.elements(kind)])
