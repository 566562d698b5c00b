from typing import Any, ClassVar

from pydantic import NonNegativeFloat, PositiveFloat

from scenarios.keys import AtBus, Name, VaryingFloor
from scenarios.units.base import Cost, Unit


class Renewable(Unit, AtBus):
    """A wind or solar farm.

    Its available power is `share` times the series.
    """

    kind: ClassVar[str] = "renewable"
    label: ClassVar[str] = "Renewables"
    colour: ClassVar[str] = "#2f9fc4"
    rank: ClassVar[int] = 20
    gives_power: ClassVar[bool] = True

    series: Name
    """Name of a series in MW."""
    share: NonNegativeFloat = 1.0
    """This farm's part of the series."""
    p_max_mw: PositiveFloat
    """Rated power. It bounds forecasts and reveals wrong units, and does not clip the series."""
    curtailment_cost_per_mwh: VaryingFloor = 0.0
    """Penalty per MWh curtailed."""
    curtailment_cost_per_mw2h: NonNegativeFloat = 0.0
    """Hourly penalty per squared MW curtailed."""

    def curtailment_cost(self, available_mw: Any) -> Cost:
        """The penalty b·(a − p) + c·(a − p)² at available power a, as a cost of the output p."""
        linear, square = self.curtailment_cost_per_mwh, self.curtailment_cost_per_mw2h
        return Cost(
            per_h=linear * available_mw + square * available_mw**2,
            power_per_mwh=-linear - 2 * square * available_mw,
            power_per_mw2h=square,
        )
