from typing import Any, ClassVar

import numpy as np
from pydantic import NonNegativeFloat

from scenarios.keys import AtBus, Name, VaryingFloor
from scenarios.units.base import Unit


class Market(Unit, AtBus):
    """A connection that buys and sells electricity at the spot price."""

    kind: ClassVar[str] = "market"
    label: ClassVar[str] = "Market"
    colour: ClassVar[str] = "#9a78c2"
    rank: ClassVar[int] = 30
    gives_power: ClassVar[bool] = True

    series: Name
    """Name of the price series, per MWh. Prices may be negative."""
    import_max_mw: VaryingFloor
    """Greatest purchase."""
    export_max_mw: VaryingFloor
    """Greatest sale."""
    co2_t_per_mwh: NonNegativeFloat = 0.0
    """CO₂ per MWh bought. Sales earn no credit."""

    def co2_t_per_h(self, p_mw: Any, q_mw: Any) -> Any:
        return self.co2_t_per_mwh * np.maximum(p_mw, 0.0)
