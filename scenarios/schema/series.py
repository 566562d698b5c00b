"""A time series with its values in hand."""

from pydantic import AwareDatetime, Field, PositiveInt

from scenarios.keys import Model
from scenarios.schema.uncertainty import ForecastErrors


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
    scale: float = 1.0
    """Factor on the values and their forecast."""
    offset: float = 0.0
    """Added after `scale`."""
    errors: ForecastErrors = ForecastErrors()
    """How forecasts of this series err."""
    notes: tuple[str, ...] = ()
    """What the reader did to the file, such as filling gaps. Runs show these."""

    @property
    def recorded_hours(self) -> int:
        """Whole hours that have both a value and a recorded forecast."""
        return min(len(self.forecast_values or ()), len(self.values)) * self.step_s // 3600
