from typing import Any, ClassVar

import numpy as np
from pydantic import Field, NonNegativeFloat

from scenarios.keys import AtBus, Model, Name, VaryingFloor
from scenarios.units.base import Unit


class DayAhead(Model):
    """Each hour of a day is bid on the day before. Clock hours are in the scenario's `timezone`."""

    gate_hour: int = Field(default=12, ge=0, le=23)
    """When the bids for the next day are fixed."""
    published_hour: int = Field(default=13, ge=0, le=23)
    """When the next day's prices become known. Not before the gate."""
    imbalance_premium_per_mwh: NonNegativeFloat = 20.0
    """Paid, beyond the price, for each MWh by which the trade leaves the bid, either way."""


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
    day_ahead: DayAhead | None = None
    """Makes it a day-ahead market. None means that any amount is traded at any moment."""

    def co2_t_per_h(self, p_mw: Any, q_mw: Any) -> Any:
        return self.co2_t_per_mwh * np.maximum(p_mw, 0.0)
