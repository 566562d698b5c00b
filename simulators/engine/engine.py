"""A system's model, with the places of its readings and setpoints by name."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from scenarios.arrays import Array, Indices
from scenarios.isolation import cut_off_nodes
from scenarios.schema import System
from simulators.engine.model import model_of, recalibrated, unit_table
from simulators.engine.places import Key, reading_places, setpoint_places
from simulators.engine.state import Shape, State
from simulators.engine.step import Table
from simulators.heat.arrays import HeatModel
from simulators.heat.hydraulics import pipework_of
from simulators.heat.layout import heat_layout
from simulators.heat.pipes import PARCELS
from simulators.heat.pumps import Pumps
from simulators.laws.costs import costs
from simulators.laws.switching import LONG_AGO_S
from simulators.signals import Readings

NOTHING = Table(np.zeros(0, dtype=np.intp), np.zeros((1, 0)))


def table(steps: int, columns: Iterable[tuple[Any, Any]]) -> Table:
    """From pairs of places and their values, which broadcast to [step, place]."""
    pairs = [(np.ravel(places).astype(np.intp), values) for places, values in columns]
    made = Table(
        np.concatenate([NOTHING.places, *(places for places, _ in pairs)]),
        np.empty((steps, sum(len(places) for places, _ in pairs))),
    )
    end = 0
    for places, values in pairs:
        made.values[:, end : (end := end + len(places))] = values
    return made


class Engine:
    """It holds no state, so many may share it."""

    def __init__(self, system: System, parcels: int = PARCELS) -> None:
        self.system, self.layout = system, heat_layout(system.rated())
        self.model = model_of(system, self.layout)
        self.shape = Shape(self.model, len(system.names("bus")), parcels)
        self.at: Any = self.shape.state(np.arange(self.shape.size, dtype=float))
        """A state in which each field holds its own place."""
        self.places = reading_places(system, self.layout, self.at)
        """By plant, and by kind and variable. What the heat side draws, the grid may not give."""
        self._setpoints = setpoint_places(system, self.layout, self.at)
        self._column = {key: at for at, key in enumerate(self._setpoints)}
        self.local_control = table(1, [(list(self._setpoints.values()), np.nan)])
        self._with_shut: dict[frozenset[str], Engine] = {}

    def recalibrated(self, system: System) -> "Engine":
        """For a variant of the system with other losses, volumes, returns or rooms."""
        variant = copy(self)
        variant.system, variant._with_shut = system, {}
        variant.model = recalibrated(self.model, system, heat_layout(system.rated()))
        if variant.model.buildings.modes.shape != self.model.buildings.modes.shape:
            return Engine(system, self.at.heat.contents.parcels.shape[1] - 1)
        return variant

    def with_shut(self, pipes: frozenset[str]) -> "Engine":
        """While these pipes are out of service. It takes the same states."""
        if pipes and pipes not in self._with_shut:
            variant, heat = copy(self), self.model.heat
            vars(variant).pop("pumps", None)
            variant.layout = replace(
                self.layout, shut=frozenset(map(self.layout.pipes.index, pipes))
            )
            cut_off = np.isin(self.layout.nodes, [*cut_off_nodes(self.system, pipes)])
            valves = heat.valves.copy()
            valves["max_kg_s"][cut_off[self.layout.substation_node]] = 0.0
            own: dict[str, Any] = {"pipework": pipework_of(variant.layout), "valves": valves}
            variant.model = self.model._replace(heat=HeatModel(**heat._asdict() | own))
            self._with_shut[pipes] = variant
        return self._with_shut[pipes] if pipes else self

    @cached_property
    def pumps(self) -> Pumps:
        return Pumps(self.layout, self.system.heat)

    def cost_overall(self, state: State) -> float:
        """So far."""
        return float(self._prices @ state.numbers[self.total_places])

    @cached_property
    def total_places(self) -> Indices:
        return np.array(self.at.totals.item(), dtype=np.intp)

    @cached_property
    def _prices(self) -> Any:
        """The overall cost is linear in the totals."""
        names = self.at.totals.dtype.names
        return costs(self.system, dict(zip(names, np.eye(len(names)), strict=True)))["cost_overall"]

    def new_state(self) -> State:
        """Under local control, with its switches and tanks as stated. It has yet to settle."""
        state, model = self.shape.state(np.zeros(self.shape.size)), self.model
        heat, units = state.heat, state.heat.units
        for records in (
            units,
            heat.rooms,
            heat.nodes,
            heat.sources,
            heat.substations,
            state.shifts.shifted,
        ):
            for control in (n for n in records.dtype.names if n.startswith(("set_", "read_"))):
                records[control] = np.nan
        heat.search.set_rounds, heat.search.demand_factor = np.nan, 1.0
        units.cap_mw = heat.sources.most_kg_s = heat.supplies.limit_mw = np.inf
        heat.supplies.firm_mw, units.held_s, units.efficiency_factor = np.inf, LONG_AGO_S, 1.0
        listed = unit_table(self.system).values()
        rules = [getattr(unit, "commitment", None) for unit in listed]
        units.wanted = units.on = [rule is None or rule.on_at_start for rule in rules]
        fractions = [getattr(unit, "start_fraction", 0.0) for unit in listed]
        units.stored_mwh = model.heat.specs.capacity_mwh * fractions
        suppliers, buses = model.grid.specs.bus[model.grid.suppliers], len(heat.supplies)
        state.grid.offers.bus = np.concatenate([suppliers, model.grid.draw_bus, np.arange(buses)])
        state.grid.rating_mw[:] = model.grid.grid.pump_rating_mw
        return state

    def controls(self, steps: int, setpoints: Mapping[str, Mapping[str, Any]]) -> Table:
        """Each setpoint is a number, or one per step. Those that no element takes are left out."""
        values = np.full((steps, len(self._column)), np.nan)
        for variable, by_name in setpoints.items():
            for name, value in by_name.items():
                if (column := self._column.get((variable, name))) is not None:
                    values[:, column] = value
        return Table(self.local_control.places, values)

    def read(self, state: State, *plants: str) -> Readings:
        places = self.places_of(*plants).items()
        return {key: state.numbers[at] for key, at in places}

    def write(self, state: State, plant: str, readings: Readings) -> None:
        """Takes another simulator's readings for this plant's own."""
        for key, places in self.places[plant].items():
            if key in readings:
                state.numbers[places] = readings[key]

    def places_of(self, *plants: str) -> dict[Key, Indices]:
        """A later plant has the last word."""
        return {key: at for plant in plants for key, at in self.places[plant].items()}


def joined(places: Mapping[Any, Indices]) -> Indices:
    return np.concatenate([NOTHING.places, *places.values()])


def split(places: Mapping[Any, Indices], values: Array) -> dict[Any, Array]:
    """The columns of `joined(places)` by key."""
    ends = np.cumsum([len(own) for own in places.values()])
    return dict(zip(places, np.split(values, ends[:-1], axis=-1), strict=False))
