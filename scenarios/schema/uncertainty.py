"""What the controller does not know: forecast errors, noise, model errors and events."""

from typing import Literal, Self

from pydantic import AwareDatetime, Field, NonNegativeFloat, PositiveFloat, model_validator

from scenarios.keys import Model, Name, Named

ForecastModel = Literal["perfect", "recorded", "ar1"]


class ForecastErrors(Model):
    """How `ar1` forecasts of one series err, in the series' unit after `scale`.

    What is left out takes the default for the series' use: wind, load, heat, price or outdoor.
    """

    deviation: NonNegativeFloat | None = None
    """Standard deviation 24 hours ahead. A `recorded` forecast states it as its own."""
    deviation_at_issue: NonNegativeFloat | None = None
    """Standard deviation in the hour of issue."""
    autocorrelation: float | None = Field(default=None, ge=0, lt=1)
    """The part of one hour's error that carries over to the next hour."""
    bias: float | None = None
    """Mean of forecast minus outcome. The default is 0."""
    fit: bool = False
    """Take what is left out from the series' own recorded forecasts instead."""

    @model_validator(mode="after")
    def _errors_grow(self) -> Self:
        if self.deviation is not None and (self.deviation_at_issue or 0) > self.deviation:
            raise ValueError("deviation_at_issue must not exceed deviation: errors grow with lead")
        return self


class Front(Model):
    """A weather front that comes earlier or later than every forecast says."""

    series: Name = "wind"
    """The series that it moves."""
    start: AwareDatetime
    """Start of the period that is forecast wrongly."""
    hours: PositiveFloat
    """Length of that period. Let it span both the expected and the real arrival."""
    late_hours: float
    """How much later than forecast the front comes; negative if it comes early."""


class Forecasting(Model):
    """How forecasts are made."""

    model: ForecastModel | None = None
    """None means `recorded` for a series with a forecast column, and `ar1` for the others."""
    error_scale: NonNegativeFloat = 1.0
    """Factor on every forecast error; 0 is the perfect forecast."""
    fronts: Named[Front] = Field(default={})
    """Errors of timing, on top of the model's own. A `perfect` forecast has none."""


class SensorNoise(Model):
    """Standard deviations of independent noise on each sample that the controller gets."""

    room_k: NonNegativeFloat = 0.0
    """Room temperatures."""
    water_k: NonNegativeFloat = 0.0
    """Water temperatures."""
    flow_fraction: NonNegativeFloat = 0.0
    """Flows, relative to their value."""


class SensorFault(Model):
    """A sensor misleads the controller. Give it one of `bias`, `stuck` and `missing`."""

    kind: Name
    """Kind of the element, such as `heat_node`, `building` or `series`."""
    element: Name
    """Name of the element."""
    variable: Name
    """What the sensor reads, such as `t_supply_c`; of a series, `value`."""
    start: AwareDatetime
    """When it fails."""
    hours: PositiveFloat
    """How long the fault lasts."""
    bias: float | None = None
    """Added to each sample, in the variable's unit."""
    stuck: bool = False
    """Whether it repeats the first sample of the fault."""
    missing: bool = False
    """Whether it gives no samples. The controller gets NaN."""

    @model_validator(mode="after")
    def _is_of_one_sort(self) -> Self:
        if (self.bias is not None) + self.stuck + self.missing != 1:
            raise ValueError("give exactly one of `bias`, `stuck: true` and `missing: true`")
        return self


class ModelError(Model):
    """Factors by which the controller's description of the system is wrong."""

    pipe_loss: PositiveFloat = 1.0
    """Heat loss of the pipes."""
    pipe_volume: PositiveFloat = 1.0
    """Water and steel in the pipes, and so their delay. Friction and heat loss stay."""
    wall_conductance: PositiveFloat = 1.0
    """Conductance of every layer that faces outdoors."""
    room_mass: PositiveFloat = 1.0
    """Heat capacity of walls and furniture."""


class Outage(Model):
    """A unit, a line or a pair of pipes is out of service."""

    element: Name
    """Name of a generator, renewable, market, heat unit or line; or else of a pipe."""
    start: AwareDatetime
    """When it fails."""
    hours: PositiveFloat
    """How long it stays out."""
    announced: bool = False
    """Whether controllers know of it ahead, as of planned maintenance. Otherwise they learn of it
    only by measuring."""
