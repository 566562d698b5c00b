from typing import Any, ClassVar

from scenarios.units.base import Cost, Fuelled, HeatCost, HeatRange


class Boiler(Fuelled, HeatCost, HeatRange):
    """A boiler that makes only heat, from fuel, sunshine or waste heat."""

    kind: ClassVar[str] = "boiler"
    label: ClassVar[str] = "Boilers"
    colour: ClassVar[str] = "#8c5a46"
    rank: ClassVar[int] = 50

    @property
    def cost(self) -> Cost:
        linear, square = self.heat_cost_per_mwh, self.heat_cost_per_mw2h
        return Cost(self.cost_per_h, heat_per_mwh=linear, heat_per_mw2h=square)

    def hourly_cost(self, q_mw: float) -> float:
        return self.cost.hourly(q_mw=q_mw)

    def co2_t_per_h(self, p_mw: Any, q_mw: Any) -> Any:
        return self.fuel_co2_t_per_h(q_mw)
