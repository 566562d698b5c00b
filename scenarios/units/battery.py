from typing import ClassVar

from pydantic import Field

from scenarios.keys import AtBus
from scenarios.units.base import Store


class Battery(Store, AtBus):
    """A store of electricity.

    It loses the same part on the way in as on the way out, and nothing while it stands.
    """

    kind: ClassVar[str] = "battery"
    label: ClassVar[str] = "Batteries"
    colour: ClassVar[str] = "#c2568f"
    rank: ClassVar[int] = 220
    stores_power: ClassVar[bool] = True

    round_trip_efficiency: float = Field(default=0.9, gt=0, le=1)
    """Electricity out per electricity in."""

    @property
    def one_way_efficiency(self) -> float:
        return self.round_trip_efficiency**0.5
