"""What draws heat: buildings made of equal rooms, and consumers known only by their demand."""

from typing import Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from scenarios.keys import AtNode, Model, Name, Named, Varying

_ROOM_C = 20.0


class Layer(Model):
    """A layer of a wall: a material with all four properties, or a bare resistance."""

    thickness_m: PositiveFloat | None = None
    """Thickness of the material."""
    conductivity_w_mk: PositiveFloat | None = None
    """Thermal conductivity of the material."""
    density_kg_m3: PositiveFloat | None = None
    """Density of the material."""
    specific_heat_j_kgk: PositiveFloat | None = None
    """Specific heat of the material."""
    resistance_m2k_w: PositiveFloat | None = None
    """Resistance of a layer that stores no heat: the outside film, a cavity, glazing."""


class Surface(Model):
    """A wall, window, floor or ceiling, seen from the room."""

    area_m2: PositiveFloat
    """Inner area."""
    faces: Literal["outdoor", "room"] = "outdoor"
    """What lies behind the layers. Toward an equal `room` no heat flows, so give the layers
    only from the middle of the partition."""
    layers: tuple[Layer, ...] = Field(min_length=1)
    """From the outside in, with the outside film and without the inside one."""
    convection_w_m2k: PositiveFloat = 3.0
    """Heat transfer between the surface and the room air."""


class Room(Model):
    """A type of room, or of flat, with well-mixed air."""

    volume_m3: PositiveFloat
    """Volume of the air."""
    surfaces: Named[Surface]
    """All that encloses the room."""
    radiator_w_k: PositiveFloat
    """Radiator output per kelvin between the network water's mean temperature and the room."""
    air_changes_per_h: NonNegativeFloat = 0.5
    """Ventilation with outdoor air."""
    internal_gain_w: NonNegativeFloat = 0.0
    """Heat from people and appliances."""
    furniture_j_k: NonNegativeFloat = 0.0
    """Heat capacity that follows the air temperature."""
    radiation_w_m2k: NonNegativeFloat = 5.0
    """Linearised radiation between the surfaces."""


class Setback(Model):
    """A daily period with another comfort band, in the scenario's `timezone`."""

    from_hour: float = Field(ge=0, le=24)
    """Hour of the day when it begins."""
    to_hour: float = Field(ge=0, le=24)
    """Hour of the day when it ends; it may run past midnight."""
    t_min_c: float
    """Bottom of the band in this period."""
    t_max_c: float | None = None
    """Top of the band in this period. None keeps the building's."""


class Customer(AtNode):
    self_acting: bool | None = None
    """Whether its own valve sets its flow, and takes no setpoint. None follows
    `control.substations`."""


class Building(Customer):
    """A group of equal rooms behind one substation."""

    room: Name
    """Name of an entry under `rooms`."""
    count: PositiveInt
    """Number of rooms."""
    m_max_kg_s: PositiveFloat
    """Flow with the substation's valve fully open."""
    t_min_c: float = 20.0
    """Bottom of the comfort band. A run starts settled here."""
    t_max_c: float = 25.0
    """Top of the comfort band."""
    setbacks: tuple[Setback, ...] = ()
    """Daily periods with another band."""


class Consumer(Customer):
    """A substation whose heat demand is `q_mw` plus `share` times the series."""

    series: Name | None = None
    """Name of a series in MW."""
    share: NonNegativeFloat = 1.0
    """This consumer's part of the series."""
    q_mw: NonNegativeFloat = 0.0
    """Constant part of the demand."""
    t_return_c: Varying = 40.0
    """The lowest temperature to which it can cool the water."""
    cooling_k: PositiveFloat | None = None
    """How far it cools the water, where the return follows the supply. `t_return_c` is still the
    lowest return, and is 20 if it is left out."""
    t_supply_min_c: float | None = None
    """Least supply temperature at its node. None means `heat.t_supply_min_c`."""
    m_min_kg_s: NonNegativeFloat = 0.0
    """Flow that passes even with no demand."""
    m_max_kg_s: PositiveFloat | None = None
    """Flow with the valve fully open. None sizes it, on loading, for 1.5 times the peak demand
    at the top of the weather curve, or 1.2 times the least demand at its bottom if that is more."""

    @model_validator(mode="before")
    @classmethod
    def _cool_down_to_the_room(cls, keys: Any) -> Any:
        """The usual lowest return would silently cut a stated cooling short."""
        cools = isinstance(keys, dict) and keys.get("cooling_k") is not None
        return {"t_return_c": _ROOM_C} | keys if cools else keys

    def most_cooling_k(self, t_supply_c: float) -> float:
        return min(t_supply_c - self.t_return_c, self.cooling_k or float("inf"))
