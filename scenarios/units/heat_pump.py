from typing import ClassVar, Self

from pydantic import model_validator

from scenarios.keys import Model, VaryingGain, VaryingOrNone
from scenarios.units.base import ElectricHeat


class RatedPoint(Model):
    """The temperatures at which a heat pump has its stated COP."""

    t_source_c: float
    """Of the air or water that it cools: the mean of inlet and outlet."""
    t_supply_c: float
    """Of the water that it sends out."""
    t_return_c: float
    """Of the water that it heats."""

    @model_validator(mode="after")
    def _lifts_heat(self) -> Self:
        if self.t_supply_c <= max(self.t_source_c, self.t_return_c):
            raise ValueError("t_supply_c must be above t_source_c and t_return_c")
        return self


class HeatPump(ElectricHeat):
    """A heat pump that runs on electricity.

    With `rated_at`, its COP follows the temperatures as that of a Lorenz cycle does.
    """

    kind: ClassVar[str] = "heat_pump"
    label: ClassVar[str] = "Heat pumps"
    colour: ClassVar[str] = "#3fa37c"
    rank: ClassVar[int] = 70

    cop: VaryingGain
    """Heat per electricity."""
    rated_at: RatedPoint | None = None
    """Where `cop` holds. None means at all temperatures."""
    t_source_c: VaryingOrNone = None
    """Temperature of the air or water that it cools. None means that of `rated_at`."""

    @model_validator(mode="after")
    def _has_a_point_to_scale_from(self) -> Self:
        if self.t_source_c is not None and not self.rated_at:
            raise ValueError("t_source_c needs `rated_at`, the temperatures at which `cop` holds")
        return self

    @property
    def heat_per_power(self) -> float:
        return self.cop
