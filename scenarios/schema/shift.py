"""Demand response."""

from pydantic import Field, NonNegativeFloat

from scenarios.keys import Model


class Shift(Model):
    """Lets a controller serve a part of a demand earlier or later. The energy is made up."""

    share: float = Field(gt=0, le=1)
    """The part by which the demand may fall, or rise, at any time."""
    within_hours: float = Field(ge=0.25, le=48)
    """How much earlier or later each MWh may be served."""
    cost_per_mwh: NonNegativeFloat = 0.0
    """Paid for each MWh that is moved."""


class Shiftable(Model):
    shift: Shift | None = None
    """Lets a part of the demand move in time. None means that none does."""
