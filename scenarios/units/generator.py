from typing import Any, ClassVar

import numpy as np

from scenarios.keys import AtBus, Varying
from scenarios.units.base import Cost, Fuelled, PowerCost, Switchable


class Generator(Switchable, Fuelled, PowerCost, AtBus):
    """A dispatchable power plant that makes no heat."""

    kind: ClassVar[str] = "generator"
    label: ClassVar[str] = "Generators"
    colour: ClassVar[str] = "#66778a"
    rank: ClassVar[int] = 10
    gives_power: ClassVar[bool] = True

    p_min_mw: float = 0.0
    """Least output."""
    p_max_mw: Varying
    """Greatest output."""

    @property
    def p_least_mw(self) -> Any:
        """`p_min_mw`, which gives way where a series takes the capacity under it."""
        return np.minimum(self.p_min_mw, self.p_max_mw)

    @property
    def cost(self) -> Cost:
        return Cost(self.cost_per_h, self.cost_per_mwh, power_per_mw2h=self.cost_per_mw2h)

    def hourly_cost(self, p_mw: float) -> float:
        return self.cost.hourly(p_mw)

    def co2_t_per_h(self, p_mw: Any, q_mw: Any) -> Any:
        return self.fuel_co2_t_per_h(np.maximum(p_mw, 0.0))
