"""What a real plant logged, and the corrections that were fitted to it."""

from typing import Literal

from pydantic import AwareDatetime, Field, NonNegativeFloat, PositiveFloat, PositiveInt

from scenarios.keys import Model, Name, Named
from scenarios.schema.system import BUS_KINDS, HEAT_UNIT_KINDS
from scenarios.units import kinds_that

_WATER = ("t_supply_c", "t_return_c", "m_kg_s", "q_mw")
METERED: dict[str, tuple[str, ...]] = {
    "source": _WATER,
    "consumer": _WATER,
    "building": (*_WATER, "t_room_c"),
    "bypass": ("m_kg_s",),
    "heat_node": ("t_supply_c", "t_return_c", "p_supply_bar", "p_return_bar"),
    "pipe": ("m_kg_s",),
    **{kind: ("q_mw", "on", "p_mw")[: 2 + (kind in BUS_KINDS)] for kind in HEAT_UNIT_KINDS},
    **dict.fromkeys(kinds_that("stores_heat"), ("stored_mwh", "charge_mw")),
    **dict.fromkeys(kinds_that("dumps_heat"), ("q_mw",)),
    **dict.fromkeys(kinds_that("stores_power"), ("stored_mwh", "charge_mw")),
    "generator": ("p_mw", "on"),
    "market": ("p_mw",),
    "series": ("value",),
}
"""The variables that a meter may read, by kind of element."""


class Meter(Model):
    """One logged variable of one element. Its samples come from a `file`, from `values`, or with
    neither from InfluxDB."""

    kind: Name
    """Kind of the element, such as `source`, `consumer`, `building`, `heat_node` or `tank`."""
    variable: Name
    """What it reads, named as in a run's results: `t_supply_c`, `m_kg_s`, `q_mw` and so on."""
    element: Name | None = None
    """Name of the element; a source has that of its node. None makes a meter of each column that
    has an element's name. With `where: {id: "{element}"}` it makes one of each name in the column
    `id`, and in InfluxDB of each element."""
    unit: Name | None = None
    """Unit of the samples, such as `kW`, `MWh`, `m3/h`, `m3`, `K` or `kPa`. None means the unit in
    the header, or else the variable's own."""
    running_total: bool | None = None
    """Whether the samples are the readings of a counter of heat or water. None tells by them."""
    scale: float = 1.0
    """Factor on the values, in the variable's own unit."""
    offset: float = 0.0
    """Added after `scale`."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a time marks. None means `end` where the header says so, and
    else `start`."""
    max_gap_hours: NonNegativeFloat = 3.0
    """Longest gap that a straight line bridges where the meter drives the network."""
    measurement: Name | None = None
    """Its measurement in InfluxDB. None means the `kind`, as a streamed run has it."""
    field: Name | None = None
    """Its field in InfluxDB. None means the `variable`."""
    tags: dict[Name, str] | None = None
    """The tags of its series in InfluxDB. Here and in the two keys before, `{element}` stands for
    the element's name. None means `{name: "{element}"}`."""
    start: AwareDatetime | None = None
    """Time of the first sample, for `values` or a file with no times."""
    step_s: PositiveInt | None = None
    """Time between samples, for a file with no times, or for `values` if it is not an hour."""
    values: tuple[float | None, ...] | None = Field(default=None, repr=False)
    """The samples as they were logged, with null where one is missing."""
    times_s: tuple[float, ...] | None = Field(default=None, repr=False)
    """Seconds from `start` to each of `values`, where the steps differ."""
    origin: str = ""
    """Where loading found the samples. Messages name it."""
    notes: tuple[str, ...] = ()
    """What the reader assumed about the file."""


class LossFactor(Model):
    """A factor on the heat loss of a group of pipes. With neither limit it takes all."""

    factor: PositiveFloat
    """Factor on `loss_w_mk`."""
    pipes: tuple[Name, ...] | None = None
    """The pipes by name."""
    up_to_diameter_m: PositiveFloat | None = None
    """The pipes of this inner diameter or less, before `pipe_volume`."""


class RoomFactors(Model):
    """Factors on a type of room."""

    conductance: PositiveFloat = 1.0
    """On the conductance of every layer that faces outdoors."""
    mass: PositiveFloat = 1.0
    """On the heat capacity of walls and furniture."""


class Calibration(Model):
    """Corrections of the stated values, as `twin calibrate` writes them. Loading applies them."""

    pipe_loss: tuple[LossFactor, ...] = ()
    """Each pipe takes the first factor whose group holds it."""
    pipe_volume: PositiveFloat = 1.0
    """Factor on the water and the steel of all pipes, by way of their diameters and walls."""
    same_friction: bool = False
    """Whether `pipe_volume` also changes the lengths, so that friction and loss stay as they are.
    `twin calibrate` writes true."""
    return_offset_k: float = 0.0
    """Added to the return temperature of the consumers that have no meter of it."""
    rooms: Named[RoomFactors] = Field(default={})
    """Factors by type of room."""
    applied: bool = False
    """Loading sets this, so that a loaded scenario is not corrected twice."""
