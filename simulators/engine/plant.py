"""A scenario's true plant: an engine, one state and a clock."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from scenarios.arrays import Array, Indices
from scenarios.schema import Scenario
from scenarios.timeline import Timeline
from simulators.compiling.records import Matrix, by_name
from simulators.engine import step
from simulators.engine.accounts import Totals
from simulators.engine.conditions import Conditions, conditions, steady_heating_mw
from simulators.engine.engine import NOTHING, Engine
from simulators.engine.model import unit_table
from simulators.engine.places import PLANTS
from simulators.engine.rollout import advance
from simulators.engine.step import Table
from simulators.heat.arrays import RETURN, SUPPLY
from simulators.laws.tariffs import markets_with_peak_fee
from simulators.signals import Readings

OWN_DISCOMFORT = "discomfort_kh of "  # with a building's name, the key of its own total
_OF_THIS_HOUR = {
    "heat_peak_mw of this hour": "hour_heat_mwh",
    "import_peak_mw of this hour": "hour_import_mwh",
}
# Conditions are worked out for this many steps at a time, which bounds their memory.
_FEWEST_STEPS, _MOST_STEPS = 289, 2016


class Plant:
    """Readings are means over the last step, but for `stored_mwh`, which holds at its end."""

    def __init__(self, scenario: Scenario, engine: Engine | None = None) -> None:
        """It has yet to settle; see `settled`."""
        self.engine, self._timeline = engine or Engine(scenario), Timeline(scenario)
        self.state, self.step_s = self.engine.new_state(), scenario.steps.network_s
        self.time_s = 0
        self._first, self._ahead = 0, conditions(self.engine, self._timeline, 0, _FEWEST_STEPS)
        self.stay(0)
        heat = self.state.heat
        water, _, ground = heat.contents
        ground.t_reference_c = water.t_start_c = water.t_end_c = ground.t_c
        heat.units.on *= 1 - heat.units.failed * self.engine.model.heat.specs.can_switch
        heat.nodes.t_last_c[SUPPLY] = heat.search.t_curve_c
        heat.nodes.t_last_c[RETURN] = scenario.heat.t_return_min_c

    @classmethod
    def settled(cls, scenario: Scenario, engine: Engine | None = None) -> "Plant":
        """In the steady state of the first step under local control, with its rooms at comfort."""
        plant = cls(scenario, engine)
        plant.settle_rooms(np.array([item.t_comfort_c for item in scenario.buildings.values()]))
        plant.stay(step.HEAT | step.GRID | step.SETTLING)
        plant.stay(step.LOOK_AHEAD)
        plant.open_accounts()
        return plant

    def settle_rooms(self, t_room_c: Array, may_cool: bool = False) -> None:
        """With the walls in balance, and the heat that holds them so."""
        rooms = self.state.buildings.rooms
        t_outdoor_c = rooms.t_outdoor_c[0] if len(rooms) else 0.0
        heating_mw = steady_heating_mw(self.engine.system, t_outdoor_c, t_room_c)
        rooms.q_mw = heating_mw = heating_mw if may_cool else np.maximum(heating_mw, 0.0)
        self.stay(step.ROOMS | step.SETTLING)
        rooms.steady_q_mw, rooms.t_aim_c = heating_mw, rooms.t_room_c

    def advance(
        self,
        steps: int,
        controls: Table | None = None,
        read: Indices = NOTHING.places,
        stages: int = step.WHOLE,
    ) -> Matrix:
        """Returns the readings [step, place]. With no controls it is under local control."""
        places, values = self.engine.local_control if controls is None else controls
        readings = []
        while steps:
            ahead = self.conditions(steps)
            own = Table(places, values)
            readings.append(advance(self.engine, self.state, own, ahead, read, stages))
            values, steps = values[min(ahead.steps, len(values) - 1) :], steps - ahead.steps
            self.time_s += ahead.steps * self.step_s
        return (
            readings[0] if len(readings) == 1 else np.vstack([np.zeros((0, len(read))), *readings])
        )

    def stay(self, stages: int, controls: Table = NOTHING) -> None:
        """Runs stages under the next step's conditions, and leaves the clock alone."""
        advance(self.engine, self.state, controls, self.conditions(1), stages=stages)

    def conditions(self, steps: int) -> Conditions:
        """From now on. Of very many steps there are fewer than are asked for."""
        now = self.time_s // self.step_s
        if not self._first <= now <= self._first + self._ahead.steps - min(steps, _MOST_STEPS):
            length = min(max(steps, _FEWEST_STEPS), _MOST_STEPS)
            self._first, self._ahead = now, conditions(self.engine, self._timeline, now, length)
        return self._ahead.part(now - self._first, steps)

    def read(self, *plants: str) -> Readings:
        return self.engine.read(self.state, *(plants or PLANTS))

    def open_accounts(self, totals: Mapping[str, float] | None = None) -> None:
        """From these totals or from zero, and from the heat that its readings show in store."""
        state, totals = self.state, totals or {}
        self.stay(step.ACCOUNTS)
        for name in Totals.dtype.names or ():
            setattr(state.totals, name, totals.get(name, 0.0))
        for name, field in _OF_THIS_HOUR.items():
            setattr(state.ledger, field, totals.get(name, 0.0))
        buildings = self.engine.system.buildings
        state.heat.rooms.discomfort_kh = [totals.get(OWN_DISCOMFORT + n, 0.0) for n in buildings]
        for name, (unit, field) in self._peak_fields().items():
            unit[field] = totals.get(name, 0.0)

    def totals(self) -> dict[str, float]:
        state = self.state
        own = zip(
            self.engine.system.buildings, state.heat.rooms.discomfort_kh.tolist(), strict=True
        )
        return {
            "hours": self.time_s / 3600,
            **by_name(state.totals),
            **{name: float(getattr(state.ledger, field)) for name, field in _OF_THIS_HOUR.items()},
            **{OWN_DISCOMFORT + name: kh for name, kh in own},
            **{name: float(unit[field]) for name, (unit, field) in self._peak_fields().items()},
        }

    def _peak_fields(self) -> dict[str, tuple[Any, str]]:
        """What the fee on each market's peak remembers, by its key among the totals."""
        system = self.engine.system
        return {
            f"{field} of {name}": (self.state.grid.units[[*unit_table(system)].index(name)], field)
            for name in markets_with_peak_fee(system)
            for field in ("hour_mwh", "peak_mw", "month_part")
        }
