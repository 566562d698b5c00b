"""The heat balance of one room: walls, radiation between them, air, ventilation and gains."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.schema.demand import Room
from simulators.buildings.walls import WallResponse, wall_response

AIR_J_M3K = 1.2 * 1005.0


@dataclass(frozen=True)
class ExactStep:
    """The response to inputs u that are constant over one step.

    The state ends at decay·x + gain @ u, and its mean is mean_decay·x + mean_gain @ u.
    """

    decay: Array
    gain: Array
    mean_decay: Array
    mean_gain: Array


@dataclass(frozen=True)
class RoomModel:
    """dx/dt = −rates_per_s·x + inputs @ (t_outdoor_c, heating_w, 1), slowest mode first.

    The air is at air @ x, and the room holds heat_j @ x above 0 °C. In steady state each mode's x
    is in kelvin, of the order of the room's temperature or less. Arrays of states are [..., mode].
    """

    rates_per_s: Array
    inputs: Array
    air: Array
    heat_j: Array

    @property
    def loss_w_k(self) -> float:
        """Steady heat loss per kelvin between the room and outdoors."""
        return float(1 / (self.air @ (self.inputs[:, 1] / self.rates_per_s)))

    def exact_step(self, duration_s: float) -> ExactStep:
        exponent = self.rates_per_s * duration_s
        decay = np.exp(-exponent)
        mean_decay = -np.expm1(-exponent) / exponent
        steady = self.inputs / self.rates_per_s[:, None]
        return ExactStep(
            decay, (1 - decay)[:, None] * steady, mean_decay, (1 - mean_decay)[:, None] * steady
        )

    def steady_state(self, t_outdoor_c: ArrayLike, heating_w: ArrayLike) -> Array:
        drive = np.stack(np.broadcast_arrays(t_outdoor_c, heating_w, 1.0), axis=-1)
        return drive @ self.inputs.T / self.rates_per_s

    def steady_heating_w(self, t_outdoor_c: ArrayLike, t_room_c: ArrayLike) -> Array:
        """The heating that holds `t_room_c`; negative where the room would need cooling."""
        unheated_c = self.steady_state(t_outdoor_c, 0.0) @ self.air
        return self.loss_w_k * (np.asarray(t_room_c) - unheated_c)


def room_model(room: Room) -> RoomModel:
    """Couple the walls and the air, and split the whole into independent modes."""
    surfaces = room.surfaces.values()
    if not room.air_changes_per_h and all(surface.faces == "room" for surface in surfaces):
        raise InputError(
            "rooms: a room that loses no heat has no steady state; "
            "give it a surface that faces outdoor, or air_changes_per_h above 0"
        )
    walls = [
        wall_response(
            surface.layers,
            surface.convection_w_m2k + room.radiation_w_m2k,
            insulated_behind=surface.faces == "room",
        )
        for surface in surfaces
    ]
    coupling, inputs, heat_j = _state_equations(room, walls)
    rates_per_s, shapes = np.linalg.eigh(-coupling)
    air = shapes[-1] / heat_j[-1]
    # Units in which 1 K throughout the room is a state of length 1 suit a solver's tolerances.
    scale = np.linalg.norm(heat_j) * np.where(air < 0, -1.0, 1.0)
    return RoomModel(
        rates_per_s=rates_per_s,
        inputs=shapes.T @ inputs / scale[:, None],
        air=air * scale,
        heat_j=heat_j @ shapes * scale,
    )


def _state_equations(room: Room, walls: list[WallResponse]) -> tuple[Array, Array, Array]:
    """dx/dt = coupling @ x + inputs @ u, and the heat held per state: wall modes, then the air.

    Each state is scaled by the root of its heat capacity, so `coupling` is symmetric.
    """
    area_m2 = np.array([surface.area_m2 for surface in room.surfaces.values()])
    convection_w_m2k = np.array([surface.convection_w_m2k for surface in room.surfaces.values()])
    owner = np.repeat(np.arange(len(walls)), [len(wall.rates_per_s) for wall in walls])
    root_area = np.sqrt(area_m2)[owner]
    root_air = np.sqrt(AIR_J_M3K * room.volume_m3 + room.furniture_j_k)

    def modes(field: str) -> Array:
        return np.concatenate([np.zeros(0), *(getattr(wall, field) for wall in walls)])

    # Each quantity below is a row of coefficients on (wall modes, air state, t_outdoor_c).
    unit = np.eye(len(owner) + 2)
    wall_state, t_air, t_outdoor = unit[:-2], unit[-2] / root_air, unit[-1]
    release = np.outer([wall.direct_outside_w_m2k for wall in walls], t_outdoor)
    release[owner, np.arange(len(owner))] = modes("inside") / root_area
    t_inside, t_surface = _surface_balance(room, walls, release, t_air)

    drive = np.outer(modes("outside"), t_outdoor) + modes("inside")[:, None] * t_inside[owner]
    wall_change = root_area[:, None] * drive - modes("rates_per_s")[:, None] * wall_state
    ventilation_w_k = AIR_J_M3K * room.volume_m3 * room.air_changes_per_h / 3600
    air_gain = (area_m2 * convection_w_m2k) @ (t_surface - t_air)
    air_gain += ventilation_w_k * (t_outdoor - t_air)
    change = np.vstack([wall_change, air_gain / root_air])
    heating = t_air[:-1]
    inputs = np.column_stack([change[:, -1], heating, room.internal_gain_w * heating])
    return change[:, :-1], inputs, np.append(root_area * modes("heat_j_m2"), root_air)


def _surface_balance(
    room: Room, walls: list[WallResponse], release: Array, t_air: Array
) -> tuple[Array, Array]:
    """The temperature that each surface's film sees, and that of the surface itself.

    A surface radiates to every other in proportion to its area. That is reciprocal, so radiation
    moves heat and makes none.
    """
    area_m2 = np.array([surface.area_m2 for surface in room.surfaces.values()])
    convection = np.array([item.convection_w_m2k for item in room.surfaces.values()])[:, None]
    film = convection + room.radiation_w_m2k
    direct = np.array([wall.direct_inside_w_m2k for wall in walls])[:, None]
    radiant_weight = room.radiation_w_m2k / film * area_m2 / area_m2.sum()
    from_air = convection / film * t_air
    # t_inside = from_air + radiant_weight @ t_surface, and the film carries the wall's heat:
    # film·(t_surface − t_inside) = release − direct·t_inside.
    follows = 1 - direct / film
    t_surface = np.linalg.solve(
        np.eye(len(walls)) - follows * radiant_weight, release / film + follows * from_air
    )
    return from_air + radiant_weight @ t_surface, t_surface
