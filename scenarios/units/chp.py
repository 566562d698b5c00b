from typing import Any, ClassVar

from pydantic import Field, NonNegativeFloat

from scenarios.keys import AtBus, Model
from scenarios.units.base import Cost, Fuelled, HeatCost, HeatUnit, PowerCost


class Corner(Model):
    """A corner of a CHP unit's operating region."""

    p_mw: NonNegativeFloat
    """Electric output."""
    q_mw: NonNegativeFloat
    """Heat output."""


class Chp(Fuelled, HeatCost, PowerCost, AtBus, HeatUnit):
    """A combined heat and power unit."""

    kind: ClassVar[str] = "chp"
    label: ClassVar[str] = "CHP"
    colour: ClassVar[str] = "#d9772e"
    rank: ClassVar[int] = 40
    gives_power: ClassVar[bool] = True
    has_region: ClassVar[bool] = True

    region: tuple[Corner, ...] = Field(min_length=2)
    """Corners, in any order, whose convex hull is the operating region.
    Two make a back-pressure unit, more an extraction unit."""
    cross_cost_per_mw2h: float = 0.0
    """Hourly cost per product of electric and heat output."""
    heat_fuel_weight: NonNegativeFloat = 1.0
    """Fuel is (p + this × q) / `efficiency`. Keep 1 with a total efficiency; with an extraction
    unit's condensing efficiency, give the power lost per unit of heat."""

    @property
    def q_min_mw(self) -> float:
        return min(corner.q_mw for corner in self.region)

    @property
    def q_max_mw(self) -> float:
        return max(corner.q_mw for corner in self.region)

    @property
    def cost(self) -> Cost:
        linear = self.cost_per_h, self.cost_per_mwh, self.heat_cost_per_mwh
        return Cost(*linear, self.cost_per_mw2h, self.heat_cost_per_mw2h, self.cross_cost_per_mw2h)

    def hourly_cost(self, p_mw: float, q_mw: float) -> float:
        return self.cost.hourly(p_mw, q_mw)

    def co2_t_per_h(self, p_mw: Any, q_mw: Any) -> Any:
        return self.fuel_co2_t_per_h(p_mw + self.heat_fuel_weight * q_mw)
