"""All that is fixed when a model is compiled."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from controllers.dispatch.inputs.grid_states import GridStates
from controllers.dispatch.inputs.rooms import RoomResponse
from controllers.dispatch.network.directed import DirectedNetwork
from controllers.dispatch.network.transport import Transport
from scenarios.arrays import Array
from scenarios.schema import System
from scenarios.schema.shift import Shift


@dataclass(frozen=True)
class Formulation:
    """Which problem to state."""

    closed_loop: bool  # start from the applied outputs, and penalise moves
    dynamic: bool = True  # pipes and rooms store heat
    fixed_flow: bool = False
    mixing_slack: bool = False  # for the feasibility problem of the classic decomposition
    hedges_reserve: bool = False  # holds more than is required, where that pays
    is_rehearsed: bool = False  # the engine will judge its plans
    tolerance: float = 1.0  # times the usual gain at which a solve stops
    stores_stand_by: bool = False  # in a schedule, stores serve only where nothing else would


@dataclass(frozen=True)
class UnitSetup:
    """For the units and the grid, which the schedule and the dispatch state alike."""

    system: System  # at its nameplate values
    formulation: Formulation
    edges_s: Array
    varying: frozenset[str]  # the units that have a series in place of a number
    shifts: dict[str, Shift]  # of the full network
    grid: GridStates
    ceiling_mw: float  # a generator's cost curve is cut finely only up to this

    @property
    def hours(self) -> list[float]:
        """The length of each step."""
        return (np.diff(self.edges_s) / 3600).tolist()

    @cached_property
    def units(self) -> dict[str, Any]:
        return self.system.units("gives_power", "gives_heat", "dumps_heat")

    @cached_property
    def converting(self) -> dict[str, Any]:
        """The heat units whose conversion differs from step to step."""
        return {
            name: unit
            for name, unit in self.system.heat_units.items()
            if unit.follows_temperature or (unit.takes_power and name in self.varying)
        }

    @property
    def prohibitive_per_mwh(self) -> float:
        """The price of what only keeps a plan in existence when nothing else would."""
        prices = self.system.prices
        return 10 * max(prices.unserved_electricity_per_mwh, prices.unserved_heat_per_mwh)


@dataclass(frozen=True)
class ModelSetup(UnitSetup):
    """With the heat network."""

    network: DirectedNetwork
    transport: Transport
    rooms: RoomResponse
    pressure_nodes: list[int]  # where the differential pressure may reach its upper limit
    shifted_at: dict[str, int]  # the substation of each consumer that shifts

    @property
    def self_acting(self) -> list[int]:
        """The customers whose flows follow from their supply temperature."""
        circuit = self.network.circuit
        return np.flatnonzero(circuit.valves.is_self_acting & circuit.is_customer).tolist()

    @property
    def commanded(self) -> list[int]:
        return np.flatnonzero(~self.network.circuit.valves.is_self_acting).tolist()

    @property
    def mw_per_kg_s_k(self) -> float:
        return self.system.heat.water.specific_heat_j_kgk / 1e6
