"""Substations: what buildings and consumers ask for, their valves, and the heat they get."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from scenarios.arrays import Array
from scenarios.schema import System
from scenarios.timeline import Timeline
from simulators.heat.layout import HeatLayout
from simulators.heat.source_step import SourceStep
from simulators.heat.thermostat import Thermostats
from simulators.laws.valve import Valves, by_substation
from simulators.signals import Readings, Setpoints


def setpoint_values(by_name: Mapping[str, float] | None, names: Sequence[str]) -> Array:
    """The setpoints of these elements, with NaN where there is none."""
    return np.array([(by_name or {}).get(name, np.nan) for name in names], dtype=float)


@dataclass(frozen=True)
class SubstationStep:
    """What the substations ask of one step."""

    valves: Valves
    demand_mw: Array
    t_room_c: Array
    set_kg_s: Array  # NaN under local control

    def valve_kg_s(self, t_supply_c: Array, excess: float) -> Array:
        """The flow that each valve wants. Local control gives `excess` times what is needed."""
        own_kg_s = self.valves.flow_kg_s(self.demand_mw, t_supply_c, self.t_room_c, excess)
        follows_setpoint = self.valves.is_building & ~np.isnan(self.set_kg_s)
        wanted_kg_s = np.fmax(self.set_kg_s, np.where(follows_setpoint, 0.0, own_kg_s))
        return np.minimum(wanted_kg_s, self.valves.max_kg_s)

    def exchange(self, m_kg_s: Array, t_supply_c: Array) -> tuple[Array, Array]:
        """The heat taken in MW, and the return temperature."""
        return self.valves.exchange(self.demand_mw, m_kg_s, t_supply_c, self.t_room_c)


class Substations:
    """In the order of the layout."""

    def __init__(
        self, system: System, layout: HeatLayout, timeline: Timeline, thermostats: Thermostats
    ) -> None:
        self._system = system
        self._layout = layout
        self._timeline = timeline
        self._consumers = list(system.consumers.values())
        self.thermostats = thermostats
        self._valves = Valves.of(system)
        self.tanks = slice(len(layout.substations) - len(system.remote_tanks), None)

    def settled_step(self, now: System, duration_s: float, rooms: Readings) -> SubstationStep:
        steady_mw = np.maximum(rooms["building", "steady_q_mw"], 0.0)
        demand_mw = by_substation(self._system, steady_mw, self._consumer_mw(0.0, duration_s))
        return self._step(now, demand_mw, {}, rooms)

    def step(
        self,
        now: System,
        time_s: float,
        duration_s: float,
        setpoints: Setpoints,
        rooms: Readings,
        sources: SourceStep,
    ) -> SubstationStep:
        set_mw = self._commands(setpoints, "q_mw", list(self._system.buildings))
        set_c = self._commands(setpoints, "t_room_c", list(self._system.buildings))
        building_mw = self.thermostats.call_mw(time_s, duration_s, set_mw, set_c, rooms)
        demand_mw = by_substation(self._system, building_mw, self._consumer_mw(time_s, duration_s))
        demand_mw[self.tanks] = sources.filling_mw
        # Heat that a plan asks for is bound for the pipes, and is no surplus.
        surplus_mw = sources.must_run_mw - max(demand_mw.sum(), sources.planned_mw)
        demand_mw[: len(building_mw)] += self.thermostats.absorb_mw(surplus_mw, set_mw, rooms)
        return self._step(now, demand_mw, setpoints, rooms)

    def readings(
        self, step: SubstationStep, m_kg_s: Array, q_mw: Array, t_return_c: Array
    ) -> Readings:
        building = slice(len(self._system.buildings))
        consumer = slice(building.stop, building.stop + len(self._consumers))
        values = {"q_mw": q_mw, "m_kg_s": m_kg_s, "t_return_c": t_return_c}
        return {
            **{("building", variable): value[building] for variable, value in values.items()},
            **{("consumer", variable): value[consumer] for variable, value in values.items()},
            ("consumer", "demand_mw"): step.demand_mw[consumer],
            ("consumer", "unserved_mw"): (step.demand_mw - q_mw)[consumer],
            ("bypass", "m_kg_s"): m_kg_s[consumer.stop : self.tanks.start],
        }

    def _commands(self, setpoints: Setpoints, variable: str, names: list[str]) -> Array:
        """For the first substations. No setpoint reaches one that is self-acting."""
        is_self_acting = self._valves.is_self_acting[: len(names)]
        return np.where(is_self_acting, np.nan, setpoint_values(setpoints.get(variable), names))

    def _consumer_mw(self, time_s: float, duration_s: float) -> Array:
        names = {consumer.series for consumer in self._consumers}
        series_mw = {name: self._timeline.mean(name, time_s, duration_s) for name in names if name}
        demand_mw = [
            consumer.q_mw + (consumer.share * series_mw[consumer.series] if consumer.series else 0)
            for consumer in self._consumers
        ]
        return np.maximum(demand_mw, 0.0)

    def _step(
        self, now: System, demand_mw: Array, setpoints: Setpoints, rooms: Readings
    ) -> SubstationStep:
        return SubstationStep(
            self._valves if now is self._system else self._valves.returning(now),
            demand_mw,
            t_room_c=by_substation(self._system, rooms["building", "t_room_c"]),
            set_kg_s=self._commands(setpoints, "m_kg_s", self._layout.substations),
        )
