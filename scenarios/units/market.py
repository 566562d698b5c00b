from typing import Any, ClassVar

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveInt

from scenarios.keys import AtBus, Model, Name, VaryingFloor
from scenarios.units.base import Unit


class DayAhead(Model):
    """Each interval of a day is bid on the day before."""

    step_s: PositiveInt = 3600
    """Length of each bid. A multiple of `steps.network_s` that divides an hour."""
    timezone: Name | None = None
    """Zone of the market's day and of its clock hours. None means the scenario's."""
    gate_hour: int = Field(default=12, ge=0, le=23)
    """When the bids for the next day are fixed."""
    published_hour: int = Field(default=13, ge=0, le=23)
    """When the next day's prices become known. Not before the gate."""
    imbalance_premium_per_mwh: NonNegativeFloat = 20.0
    """Paid, beyond the price, for each MWh by which the trade leaves the bid, either way."""
    imbalance_series: Name | None = None
    """Name of the series of prices at which the trade less the bid is settled. None means the
    market's own. The premium comes on top."""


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
    import_fee_per_mwh: VaryingFloor = 0.0
    """Paid on each MWh bought, such as grid tariffs and taxes."""
    export_fee_per_mwh: VaryingFloor = 0.0
    """Paid on each MWh sold."""
    peak_fee_per_mw_month: NonNegativeFloat = 0.0
    """Paid on each calendar month's greatest hourly purchase. Part of a month pays its part."""
    co2_t_per_mwh: NonNegativeFloat = 0.0
    """CO₂ per MWh bought. Sales earn no credit."""
    day_ahead: DayAhead | None = None
    """Makes it a day-ahead market. None means that any amount is traded at any moment."""

    @property
    def imbalance_series(self) -> str:
        return (self.day_ahead and self.day_ahead.imbalance_series) or self.series

    def co2_t_per_h(self, p_mw: Any, q_mw: Any) -> Any:
        return self.co2_t_per_mwh * np.maximum(p_mw, 0.0)
