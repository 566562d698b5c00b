"""The engine's heat network and rooms, driven by meters in place of setpoints."""

from collections.abc import Iterable, Iterator

import numpy as np

from scenarios.arrays import Array, Indices
from scenarios.schema import CUSTOMER_KINDS, Scenario
from simulators.engine import step
from simulators.engine.engine import Engine, joined, split
from simulators.engine.metering import Metered
from simulators.engine.places import Key, slices
from simulators.engine.plant import Plant
from simulators.heat.arrays import SUPPLY
from simulators.signals import Readings
from twin.meters.drive import Drive

INFLOW = ("heat_node", "m_kg_s")  # all that enters a node's supply side
ROUNDS = ("heat_network", "rounds")
_DRIVEN = step.METERS | step.MOVE | step.ROOMS
_CHUNK_HOURS = 24


class DrivenNetwork:
    """It starts settled on the first step.

    With `t_node_c`, [step, node], a node's supply takes the value that its meter read. With
    `rounds` the search for flows goes as another network's did, so that the two differ smoothly.
    """

    def __init__(
        self,
        drive: Drive,
        engine: Engine | None = None,
        t_node_c: Array | float = np.nan,
        rounds: Array | float = np.nan,
    ) -> None:
        self.drive, sent, drawn = drive, drive.sources, drive.substations
        scenario = engine.system if engine else drive.scenario
        assert isinstance(scenario, Scenario)
        self.plant = plant = Plant(scenario, engine)
        self.places = _places(plant.engine)
        self._metered = Metered(
            t_sent_c=sent.t_supply_c,
            source_kg_s=sent.m_kg_s,
            source_mw=sent.q_mw,
            substation_kg_s=drawn.m_kg_s,
            substation_mw=drawn.q_mw,
            t_return_c=drawn.t_return_c,
            stated_mw=drawn.stated_mw,
            t_room_c=drawn.t_room_c,
            t_node_c=t_node_c,
            rounds=rounds,
        )
        plant.settle_rooms(drawn.t_room_c[0, : len(scenario.buildings)], may_cool=True)
        plant.state.heat.nodes.t_last_c[SUPPLY] = sent.t_supply_c[0].max()
        first = self._metered.controls(plant.engine, slice(1))
        plant.stay(step.METERS | step.MOVE | step.SETTLING, first)

    def days(self, keys: Iterable[Key]) -> Iterator[tuple[slice, Readings]]:
        """Moves on to the end. Yields the steps of each day, and their readings [step, element]."""
        places = {key: self.places[key] for key in keys if key in self.places}
        has_pressures = any(variable.startswith("p_") for _, variable in places)
        stages, length = (
            _DRIVEN | step.PRESSURES * has_pressures,
            3600 * _CHUNK_HOURS // self.drive.step_s,
        )
        for first in range(0, self.drive.steps, length):
            steps = slice(first, min(first + length, self.drive.steps))
            controls = self._metered.controls(self.plant.engine, steps)
            found = self.plant.advance(steps.stop - first, controls, joined(places), stages)
            yield steps, split(places, found)

    def whole(self, keys: Iterable[Key]) -> Readings:
        days = [readings for _, readings in self.days(keys)]
        return {key: np.vstack([day[key] for day in days]) for key in days[0]}


def _places(engine: Engine) -> dict[Key, Indices]:
    """The plants' readings, and what else a meter of water can be compared with."""
    heat, system = engine.at.heat, engine.system
    t_supply_c = heat.nodes.t_c[SUPPLY][engine.layout.substation_node]
    customers = slices({kind: len(system.elements(kind)) for kind in CUSTOMER_KINDS})
    more = {
        ("source", "q_mw"): heat.sources.q_mw,
        **{(kind, "t_supply_c"): t_supply_c[own] for kind, own in customers.items()},
        INFLOW: heat.nodes.inflow_kg_s[SUPPLY],
        ROUNDS: [heat.search.rounds],
    }
    return engine.places_of("heat", "buildings") | {
        k: np.array(v, np.intp) for k, v in more.items()
    }
