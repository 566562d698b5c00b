from typing import ClassVar

from scenarios.keys import AtNode, VaryingCapacity, VaryingFloor
from scenarios.units.base import Cost, Unit


class Cooler(Unit, AtNode):
    """A cooler that dumps heat of the units at its node.

    Left to itself, it takes only what the units cannot hold back and no tank has room for.
    """

    kind: ClassVar[str] = "cooler"
    label: ClassVar[str] = "Coolers"
    colour: ClassVar[str] = "#7fb8c9"
    rank: ClassVar[int] = 210
    dumps_heat: ClassVar[bool] = True

    q_max_mw: VaryingCapacity
    """Most heat that it dumps."""
    cost_per_mwh: VaryingFloor = 0.0
    """Cost per MWh dumped, with the power of its fans."""

    @property
    def cost(self) -> Cost:
        return Cost(heat_per_mwh=self.cost_per_mwh)
