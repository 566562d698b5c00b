from typing import ClassVar

from pydantic import Field

from scenarios.units.base import ElectricHeat


class ElectricBoiler(ElectricHeat):
    """A boiler that turns electricity into heat."""

    kind: ClassVar[str] = "electric_boiler"
    label: ClassVar[str] = "Electric boilers"
    colour: ClassVar[str] = "#e2b93b"
    rank: ClassVar[int] = 60

    efficiency: float = Field(default=0.99, gt=0, le=1)
    """Heat per electricity."""

    @property
    def heat_per_power(self) -> float:
        return self.efficiency
