"""A time series with its values in hand."""

from typing import Literal

from pydantic import AwareDatetime, Field, PositiveInt

from scenarios.keys import Model
from scenarios.schema.uncertainty import ForecastErrors

Quantity = Literal["power", "temperature", "price", "other"]


class Issue(Model):
    """One forecast from an archive."""

    issued: AwareDatetime
    """When it became known."""
    start: AwareDatetime
    """Start of its first interval."""
    step_s: PositiveInt = 3600
    """Length of each interval."""
    values: tuple[float, ...] = Field(min_length=1, repr=False)
    """What it foretold, before the series' `scale` and `offset`."""


class Series(Model):
    """Means over equal intervals. Loading turns a series that names a file into this form."""

    start: AwareDatetime
    """Start of the first interval."""
    step_s: PositiveInt = 3600
    """Length of each interval."""
    values: tuple[float, ...] = Field(min_length=1, repr=False)
    """What really happens, before `scale` and `offset`."""
    forecast_values: tuple[float, ...] | None = Field(default=None, repr=False)
    """A recorded forecast of the same intervals."""
    issues: tuple[Issue, ...] = Field(default=(), repr=False)
    """An archive of recorded forecasts, in place of `forecast_values`."""
    scale: float = 1.0
    """Factor on the values and their forecast."""
    offset: float = 0.0
    """Added after `scale`."""
    errors: ForecastErrors = ForecastErrors()
    """How forecasts of this series err."""
    notes: tuple[str, ...] = ()
    """What the reader did to the file, such as filling gaps. Runs show these."""
    quantity: Quantity | None = Field(default=None, exclude=True)
    """What the values measure. None means what the file's unit shows, if it has one.
    A key that needs another quantity refuses the series."""

    # Only loading needs `quantity`. It is not stored, and a stored series must equal its source.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Series) and self.model_dump() == other.model_dump()

    def __hash__(self) -> int:
        return hash((self.start, self.step_s, self.values))

    @property
    def has_recorded_forecast(self) -> bool:
        return bool(self.forecast_values or self.issues)
