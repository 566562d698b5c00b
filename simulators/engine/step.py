"""The step of the plant.

A step is a series of stages. A caller chooses which of them run: each mosaik simulator runs its
own. A stage that meets a rare event stops the step, and Python sees it through.
"""

from typing import NamedTuple

import numpy as np

from scenarios.arrays import Array, Indices
from simulators.buildings.thermostat import call_mw, integrate
from simulators.buildings.warming import warm
from simulators.compiling import entry, kernel
from simulators.compiling.records import Matrix
from simulators.engine.accounts import (
    count_heat,
    count_power,
    count_rooms,
    count_shifts,
    count_units,
)
from simulators.engine.model import Model
from simulators.engine.state import State
from simulators.grid.balancing import balance_islands, deliver, load_lines
from simulators.grid.look_ahead import foresee_islands, must_try_lines
from simulators.grid.network import ShiftFactors
from simulators.grid.offers import offer_power
from simulators.heat.arrays import HeatModel, HeatState
from simulators.heat.circuit import begin_search, route_asked, search_round
from simulators.heat.metered import follow_meters
from simulators.heat.mixing import move, read_pressures
from simulators.heat.power import lacks_power
from simulators.heat.producers import produce, share_heat
from simulators.heat.routing import pressurise
from simulators.heat.sources import offer_heat
from simulators.heat.substations import ask_for_heat, move_thermostats
from simulators.laws.shifting import shift_demand
from simulators.laws.switching import switch

# In their order. After each is the rare event at which it stops.
LOOK_AHEAD = 1 << 0  # the lines may limit the heat side's power
SWITCH = 1 << 1
OFFER = 1 << 2
ROUND = 1 << 3  # one round of the search, at flows that are given
SEARCH = 1 << 4
METERS = 1 << 5  # in place of the three before
PRESSURES = 1 << 6  # the search's flows lack head
SHARE = 1 << 7  # pumps and units lack power
MOVE = 1 << 8
PRODUCE = 1 << 9
AS_CALLED = 1 << 10  # in place of the network: the thermostats get what they call for
ROOMS = 1 << 11
BALANCE = 1 << 12  # a line is overloaded
DELIVER = 1 << 13
ACCOUNTS = 1 << 14
SETTLING = 1 << 15  # no stage: the others take the steady state, and no ramp binds

HEAT = SWITCH | OFFER | SEARCH | PRESSURES | SHARE | MOVE | PRODUCE
GRID = BALANCE | DELIVER
WHOLE = LOOK_AHEAD | HEAT | ROOMS | GRID | ACCOUNTS


class Table(NamedTuple):
    """Conditions, controls or readings."""

    places: Indices  # of its columns, in `State.numbers`
    values: Matrix  # [step, column]; as an input, its last row holds from then on


@entry
def step(
    model: Model,
    state: State,
    factors: ShiftFactors,
    conditions: Table,
    controls: Table,
    readings: Table,
    first: int,
    end: int,
    first_stages: int,
    stages: int,
) -> tuple[int, int]:
    """Takes the steps from `first` to `end`, in place.

    Returns the step at which it stopped, and the stage that stopped it, or 0 at the end.
    """
    for k in range(first, end):
        todo = first_stages if k == first else stages
        _write(state.numbers, conditions, k)
        if todo & LOOK_AHEAD and _look_ahead(model, state, factors):
            return k, LOOK_AHEAD
        _write(state.numbers, controls, k)
        if todo & SWITCH:
            _shift(model, state, False, todo & SETTLING != 0)
        stopped = _step_network(model.heat, state.heat, todo) if len(model.heat.places) else 0
        if stopped:
            return k, stopped
        _step_buildings(model, state, todo)
        if _step_grid(model, state, factors, todo):
            return k, BALANCE
        if todo & ACCOUNTS:
            _count(model, state)
        for column in range(len(readings.places)):
            readings.values[k, column] = state.numbers[readings.places[column]]
    return end, 0


@kernel
def _write(numbers: Array, table: Table, k: int) -> None:
    row = min(k, len(table.values) - 1)
    for column in range(len(table.places)):
        numbers[table.places[column]] = table.values[row, column]


@kernel
def _shift(model: Model, state: State, of_loads: bool, settling: bool) -> None:
    for at in range(len(model.shifts)):
        shift, own = model.shifts[at], state.shifts.shifted[at]
        if shift.is_load != of_loads:
            continue
        if not settling:
            shift_demand(shift, own, state.shifts.moves[at], model.grid.grid.step_s / 3600)
        if of_loads:
            state.grid.draws[shift.target].asked_mw = own.stated_mw + own.shift_mw
        else:
            state.heat.substations[shift.target].stated_mw = own.stated_mw + own.shift_mw


@kernel
def _step_network(model: HeatModel, state: HeatState, stages: int) -> int:
    search, settling = state.search, stages & SETTLING != 0
    if stages & SWITCH and not settling:
        switch(model.specs, state.units, 0, model.network.heat_units, model.network.step_s)
    if stages & OFFER:
        offer_heat(model, state, settling)
        ask_for_heat(model, state, settling)
        begin_search(model, state, settling)
    while stages & (SEARCH | ROUND) and not search.is_over:
        if stages & SEARCH:
            route_asked(model, state)
        search_round(model, state, settling)
        if stages & ROUND:
            break
    if stages & METERS:
        follow_meters(model, state, settling)
    if stages & PRESSURES:
        missing_bar = pressurise(model.pipework, model.ports, state.flows, state.division.pipe_kg_s)
        if stages & SEARCH and missing_bar > 0:
            return PRESSURES
        read_pressures(model, state)
    if stages & SHARE:
        share_heat(model, state)
        if search.may_lack_power and lacks_power(model, state):
            return SHARE
    if stages & MOVE:
        move(model, state, settling)
    if stages & PRODUCE:
        produce(model, state, settling)
        if not settling:
            move_thermostats(model, state)
    return 0


@kernel
def _step_buildings(model: Model, state: State, stages: int) -> None:
    for at in range(len(state.buildings.rooms) if stages & AS_CALLED else 0):
        building, rooms = model.buildings.buildings[at], state.buildings.rooms[at]
        rooms.q_mw = call_mw(building, rooms, model.heat.network.step_s)
        integrate(building, rooms, 0.0)
    if stages & ROOMS:
        warm(model.buildings, state.buildings, stages & SETTLING != 0)


@kernel
def _step_grid(model: Model, state: State, factors: ShiftFactors, stages: int) -> bool:
    """Returns whether the merit order would overload a line."""
    grid, step_s = model.grid, model.grid.grid.step_s
    if stages & BALANCE:
        _shift(model, state, True, stages & SETTLING != 0)
        if not stages & SETTLING:
            switch(
                grid.specs, state.grid.units, model.heat.network.producers, len(grid.specs), step_s
            )
        offer_power(
            grid, state.grid, factors, np.inf if stages & SETTLING else step_s / 3600, False
        )
        balance_islands(state.grid.offers)
    if stages & GRID:
        if load_lines(grid, state.grid, factors) and stages & BALANCE:
            return True
        deliver(grid, state.grid)
    return False


@kernel
def _count(model: Model, state: State) -> None:
    totals, ledger, hours = state.totals, state.ledger, model.grid.grid.step_s / 3600
    count_units(model.grid.specs, state.grid.units, totals, ledger, hours)
    count_power(model.grid, state.grid, model.prices, totals, ledger)
    count_shifts(model.shifts, state.shifts.shifted, model.prices, totals, hours)
    count_heat(model.heat, state.heat, model.prices, totals, ledger)
    count_rooms(model.heat, state.heat, model.prices, totals, ledger)


@kernel
def _look_ahead(model: Model, state: State, factors: ShiftFactors) -> bool:
    """Returns whether the lines must be tried, and then leaves the offers for that."""
    if not model.grid.grid.looks_ahead:
        return False
    state.heat.search.may_lack_power = foresee_islands(model.grid, state.grid, factors)
    if len(factors.offset_mw) and must_try_lines(model.grid, state.grid):
        offer_power(model.grid, state.grid, factors, model.grid.grid.step_s / 3600, True)
        return True
    return False
