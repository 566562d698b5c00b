"""The buildings' part of the engine's model and state."""

from typing import NamedTuple

import numpy as np

from scenarios.schema import System
from simulators.buildings.room import room_model
from simulators.compiling import Flag, Record, Rows, frozen, rows
from simulators.compiling.records import Matrix

INTEGRAL_TIME_S = 1800.0
INTEGRAL_STEPS = 4  # the least, in steps of the buildings, which is how late the room is read
# The air answers within minutes, by about 1/(conductance to the surfaces) per watt. A gain below
# that conductance is stable however late the room temperature is read.
GAIN_PER_CONDUCTANCE = 0.6


class Building(Record):
    count: float  # of its rooms
    loss_mw_k: float
    gain_mw_k: float  # of its thermostat
    integral_time_s: float


class Mode(Record):
    """One of a `RoomModel`, at the buildings' step. Rooms with fewer modes have rows of zeros."""

    per_outdoor_k: float  # its steady state is linear in these three
    per_heating_w: float
    from_gains: float
    decay: float
    mean_decay: float
    air: float
    heat_j: float


class Rooms(Record):
    """Those of one building."""

    # Conditions, over the buildings' step that is under way
    ends_step: Flag
    t_outdoor_c: float
    band_min_c: float
    band_max_c: float
    band_steady_mw: float  # holds the bottom of the band
    t_preheat_c: float  # the highest bottom of the next hours; NaN with no setbacks
    unexplained_w: float  # per room: what a controller's estimate adds to the heating
    # Controls
    set_q_mw: float
    set_t_room_c: float
    # The heat of this network step, and of the buildings' step so far
    q_mw: float
    summed_mw: float
    summed_steps: float
    # As of their last whole step
    t_room_c: float
    t_min_c: float
    t_max_c: float
    steady_q_mw: float
    discomfort_k: float
    stored_mwh: float
    # The thermostat, and where the step at hand would take it
    t_aim_c: float
    integral_mw: float
    t_next_aim_c: float
    pending_mw: float
    discomfort_kh: float  # so far


@frozen
class BuildingModel(NamedTuple):
    buildings: Rows[Building]
    modes: Rows[Rows[Mode]]


class BuildingState(NamedTuple):
    rooms: Rows[Rooms]
    modes: Matrix  # [building, mode]


def building_model(system: System) -> BuildingModel:
    types = {name: room_model(system.rooms[name]) for name in room_types(system)}
    most = max((len(model.air) for model in types.values()), default=0)
    buildings, modes = (
        rows(Building, len(system.buildings)),
        rows(Mode, (len(system.buildings), most)),
    )
    buildings["count"] = [building.count for building in system.buildings.values()]
    buildings.integral_time_s = max(INTEGRAL_TIME_S, INTEGRAL_STEPS * system.steps.buildings_s)
    for name, members in room_types(system).items():
        model, surfaces = types[name], system.rooms[name].surfaces.values()
        conductance_w_k = sum(surface.area_m2 * surface.convection_w_m2k for surface in surfaces)
        count = buildings["count"][members]
        buildings.gain_mw_k[members] = GAIN_PER_CONDUCTANCE * count * conductance_w_k / 1e6
        buildings.loss_mw_k[members] = count * model.loss_w_k / 1e6
        step = model.exact_step(system.steps.buildings_s)
        steady = model.inputs.T / model.rates_per_s
        columns = *steady, step.decay, step.mean_decay, model.air, model.heat_j
        modes[members, : len(model.air)] = np.rec.fromarrays(columns, Mode.dtype)
    return BuildingModel(buildings, modes)


def room_types(system: System) -> dict[str, list[int]]:
    """The buildings of each type of room that is in use."""
    members: dict[str, list[int]] = {}
    for at, building in enumerate(system.buildings.values()):
        members.setdefault(building.room, []).append(at)
    return members
