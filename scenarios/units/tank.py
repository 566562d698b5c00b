from typing import ClassVar

from pydantic import Field, PositiveFloat

from scenarios.keys import AtNode
from scenarios.units.base import Unit


class Tank(Unit, AtNode):
    """A stratified hot-water tank.

    The heat units at its node charge it, or the supply pipe where there are none.
    """

    kind: ClassVar[str] = "tank"
    label: ClassVar[str] = "Tanks"
    colour: ClassVar[str] = "#5b7fd1"
    rank: ClassVar[int] = 200
    stores_heat: ClassVar[bool] = True
    can_fail: ClassVar[bool] = False

    capacity_mwh: PositiveFloat
    """Heat it holds when full."""
    charge_max_mw: PositiveFloat
    """Fastest charge."""
    discharge_max_mw: PositiveFloat
    """Fastest discharge."""
    loss_per_h: float = Field(default=0.001, ge=0, lt=1)
    """Decay rate of the stored heat."""
    start_fraction: float = Field(default=0.5, ge=0, le=1)
    """How full it is when a run starts."""
