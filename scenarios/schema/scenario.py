"""The scenario: a system, and what really happens to it."""

from typing import Literal

from pydantic import AwareDatetime, Field, NonNegativeInt, PositiveInt

from scenarios.keys import FrozenTable, Named
from scenarios.schema.series import Series
from scenarios.schema.system import System
from scenarios.schema.uncertainty import Forecasting, ModelError, Outage, SensorNoise


class RatedSystem(System):
    """What a controller is told: the system, and the nameplate range of what varies in it."""

    ranges: Named[tuple[float, float]] = Field(default={}, exclude=True)

    def series_range(self, name: str) -> tuple[float, float]:
        return self.ranges[name]


class Scenario(System):
    """A system, and what happens to it. Once loaded it needs no file."""

    format_version: Literal[1] = 1
    """Version of this file format."""
    start: AwareDatetime
    """When a run starts."""
    hours: PositiveInt = 24
    """Length of a run."""
    seed: NonNegativeInt = 0
    """Seed of forecast errors and sensor noise."""
    series: Named[Series] = Field(default={})
    """Time series by name. An entry `"*"` with a `file` and no `column` gives each further series
    that an element names, from the column of that name."""
    forecast: Forecasting = Forecasting()
    """How forecasts are made."""
    sensor_noise: SensorNoise = SensorNoise()
    """Noise on the controller's measurements."""
    model_error: ModelError = ModelError()
    """Errors in the controller's description of the system."""
    outages: Named[Outage] = Field(default={})
    """Timed outages."""
    notes: tuple[str, ...] = ()
    """What loading assumed about tables and grid files. Runs show these."""

    def system(self) -> System:
        """The true system, without series and events."""
        keys = {key: getattr(self, key) for key in System.model_fields}
        uses = self.series_uses().items()
        ranges = {name: self.series_range(name) for key, name in uses if key[-1] != "series"}
        if not self.varying_elements():
            return System.model_construct(**keys)
        return RatedSystem.model_construct(ranges=FrozenTable(ranges), **keys)

    def series_range(self, name: str) -> tuple[float, float]:
        """Over all of the series, or 0 for one that is missing."""
        series = self.series.get(name)
        if series is None:
            return 0.0, 0.0
        ends = (series.scale * end(series.values) + series.offset for end in (min, max))
        least, greatest = sorted(ends)
        return least, greatest
