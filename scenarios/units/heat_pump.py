from typing import ClassVar

from scenarios.keys import VaryingGain
from scenarios.units.base import ElectricHeat


class HeatPump(ElectricHeat):
    """A heat pump that runs on electricity.

    Its COP does not follow the supply temperature. Give a series for one that changes.
    """

    kind: ClassVar[str] = "heat_pump"
    label: ClassVar[str] = "Heat pumps"
    colour: ClassVar[str] = "#3fa37c"
    rank: ClassVar[int] = 70

    cop: VaryingGain
    """Heat per electricity."""

    @property
    def heat_per_power(self) -> float:
        return self.cop
