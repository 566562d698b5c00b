from typing import ClassVar

from pydantic import Field

from scenarios.keys import AtNode
from scenarios.units.base import Store


class Tank(Store, AtNode):
    """A stratified hot-water tank.

    The heat units at its node charge it, or the supply pipe where there are none.
    """

    kind: ClassVar[str] = "tank"
    label: ClassVar[str] = "Tanks"
    colour: ClassVar[str] = "#5b7fd1"
    rank: ClassVar[int] = 200
    stores_heat: ClassVar[bool] = True

    loss_per_h: float = Field(default=0.001, ge=0, lt=1)
    """Decay rate of the stored heat."""
