"""The scenario: a system, and what really happens to it."""

import hashlib
from typing import Literal

from pydantic import AwareDatetime, Field, NonNegativeInt, PositiveInt

from scenarios.keys import FrozenTable, Named
from scenarios.schema.meters import Calibration, Meter
from scenarios.schema.options import Option
from scenarios.schema.series import Series
from scenarios.schema.system import System
from scenarios.schema.uncertainty import Forecasting, ModelError, Outage, SensorFault, SensorNoise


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
    warm_up_hours: NonNegativeInt = 0
    """Hours before `start` that are simulated under local control, and left out of the results."""
    seed: NonNegativeInt = 0
    """Seed of forecast errors and sensor noise."""
    series: Named[Series] = Field(default={})
    """Time series by name. An entry `"*"` with a `file` and no `column` gives each further series
    that an element names, from the column of that name."""
    forecast: Forecasting = Forecasting()
    """How forecasts are made."""
    sensor_noise: SensorNoise = SensorNoise()
    """Noise on the controller's measurements."""
    faults: Named[SensorFault] = Field(default={})
    """Timed faults of the controller's sensors. Results record the truth."""
    model_error: ModelError = ModelError()
    """Errors in the controller's description of the system."""
    outages: Named[Outage] = Field(default={})
    """Timed outages."""
    meters: Named[Meter] = Field(default={})
    """What the real plant logged, for `twin replay`, `twin calibrate` and `twin advise`."""
    calibrations: Named[Calibration] = Field(default={})
    """Corrections of the pipes, returns and rooms, applied in their order."""
    options: Named[Option] = Field(default={})
    """Investments for `twin appraise` to weigh."""
    notes: tuple[str, ...] = ()
    """What loading assumed about tables and grid files. Runs show these."""

    def system(self) -> System:
        """The true system, without series and events."""
        keys = {key: getattr(self, key) for key in System.model_fields}
        uses = self.series_uses().items()
        ranges = {
            name: self.series_range(name) for key, name in uses if not key[-1].endswith("series")
        }
        if self.varying_elements():
            system: System = RatedSystem.model_construct(ranges=FrozenTable(ranges), **keys)
        else:
            system = System.model_construct(**keys)
        system._controller_seed = self.controller_seed
        return system

    @property
    def controller_seed(self) -> int:
        """A hash, so that its draws share nothing with the forecast errors. It has 32 bits."""
        return int.from_bytes(hashlib.sha256(f"controller {self.seed}".encode()).digest()[:4])

    def metered_names(self, kind: str) -> list[str]:
        """What a meter of this kind may name as its element."""
        return list(self.series) if kind == "series" else self.names(kind)

    def sensor_names(self, kind: str, variable: str) -> list[str]:
        return list(self.series) if kind == "series" else self.names(kind, variable)

    def series_range(self, name: str) -> tuple[float, float]:
        """Over all of the series, or 0 for one that is missing."""
        series = self.series.get(name)
        if series is None:
            return 0.0, 0.0
        ends = (series.scale * end(series.values) + series.offset for end in (min, max))
        least, greatest = sorted(ends)
        return least, greatest
