"""What draws heat: buildings made of equal rooms, and consumers known only by their demand."""

import re
from functools import lru_cache
from typing import Any, Literal, get_args

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from scenarios.keys import AtNode, Model, Name, Named, Varying
from scenarios.schema.shift import Shiftable

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)
WEEK_S = 7 * 86_400
# Periods of the week: the second since Monday 00:00 when each begins, its bottom and its top.
WeeklyBand = tuple[tuple[int, float, float], ...]

_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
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
    """A period of the day with another comfort band, in the scenario's `timezone`."""

    from_hour: float = Field(ge=0, le=24)
    """Hour of the day when it begins."""
    to_hour: float = Field(ge=0, le=24)
    """Hour of the day when it ends; it may run past midnight."""
    t_min_c: float
    """Bottom of the band in this period."""
    t_max_c: float | None = None
    """Top of the band in this period. None keeps the building's."""
    days: tuple[Day, ...] = Field(default=DAYS, min_length=1)
    """Days on which it begins."""

    @field_validator("days", mode="before")
    @classmethod
    def _spell_out(cls, given: Any) -> Any:
        """Takes `Saturday`, `sat, sun` and `mon-fri` too."""
        entries = given.split(",") if isinstance(given, str) else given
        if not isinstance(entries, list | tuple):
            return given
        return [day for entry in entries for day in _days_in(entry)]

    def covers(self, week_s: int) -> bool:
        return any((week_s - begin_s) % WEEK_S < end_s - begin_s for begin_s, end_s in self.spans_s)

    @property
    def spans_s(self) -> list[tuple[int, int]]:
        """When it begins and ends on each of its days, since Monday 00:00."""
        to_hour = self.to_hour + 24 * (self.to_hour < self.from_hour)
        midnights_h = (24 * DAYS.index(day) for day in self.days)
        return [
            (round(3600 * (hour + self.from_hour)), round(3600 * (hour + to_hour)))
            for hour in midnights_h
        ]


def _days_in(entry: Any) -> list[Any]:
    """What names neither a day nor a range of days is left for the usual message."""
    ends = re.split(r"\s*[-–]\s*", str(entry).strip().lower())
    found = [
        index
        for end in ends
        for index, name in enumerate(_DAY_NAMES)
        if len(end) > 1 and name.startswith(end)
    ]
    if len(found) != len(ends) or len(ends) > 2:
        return [entry]
    return [DAYS[(found[0] + later) % 7] for later in range((found[-1] - found[0]) % 7 + 1)]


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
    """Bottom of the comfort band."""
    t_max_c: float = 25.0
    """Top of the comfort band."""
    setbacks: tuple[Setback, ...] = ()
    """Periods with another band. Where two overlap, the later entry holds."""

    @property
    def weekly_band(self) -> WeeklyBand:
        """Equal for equal bands, however they are written."""
        return _weekly_band(self.t_min_c, self.t_max_c, self.setbacks)

    @property
    def t_comfort_c(self) -> float:
        """The highest bottom that the band has in a week. A run starts settled here."""
        return max(t_min_c for _, t_min_c, _ in self.weekly_band)


@lru_cache(maxsize=4096)
def _weekly_band(t_min_c: float, t_max_c: float, setbacks: tuple[Setback, ...]) -> WeeklyBand:
    changes_s = {edge_s % WEEK_S for item in setbacks for span in item.spans_s for edge_s in span}
    periods: list[tuple[int, float, float]] = []
    for week_s in sorted({0, *changes_s}):
        band_c = t_min_c, t_max_c
        for setback in (item for item in setbacks if item.covers(week_s)):
            band_c = setback.t_min_c, t_max_c if setback.t_max_c is None else setback.t_max_c
        if not periods or periods[-1][1:] != band_c:
            periods.append((week_s, *band_c))
    return tuple(periods)


class Consumer(Shiftable, Customer):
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
