"""The power grid."""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from scenarios.keys import AtBus, Model, Name, Named
from scenarios.schema.shift import Shiftable


class Line(Model):
    """A line or a transformer under DC power flow."""

    from_bus: Name
    """The end where a positive flow enters."""
    to_bus: Name
    """The end where a positive flow leaves."""
    x_pu: float
    """Series reactance on a base of 100 MVA, tap ratio included."""
    p_max_mw: PositiveFloat | None = None
    """Flow limit in both directions. None means no limit."""
    shift_deg: float = 0.0
    """Phase shift of a transformer."""


class Load(Shiftable, AtBus):
    """Electric demand: `p_mw` plus `share` times the series."""

    series: Name | None = None
    """Name of a series in MW."""
    share: float = 1.0
    """This load's part of the series."""
    p_mw: float = 0.0
    """Constant part, such as a shunt."""


class Grid(Model):
    """The power grid. Its buses are those that its lines and elements name."""

    lines: Named[Line] = Field(default={})
    """Lines and transformers."""
    loads: Named[Load] = Field(default={})
    """Electric demand."""
    reserve_up_mw: NonNegativeFloat = 0.0
    """Upward spinning reserve that the generators must hold."""
    reserve_down_mw: NonNegativeFloat = 0.0
    """Downward spinning reserve that the generators must hold."""
    reserve_response_s: PositiveFloat = 600.0
    """Reserve counts as far as a generator can ramp within this time."""
