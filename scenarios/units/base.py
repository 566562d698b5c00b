"""What units have in common: their abilities, their costs and their switching."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat

from scenarios.keys import AtBus, AtNode, Model, Varying, VaryingCapacity, VaryingFloor


@dataclass(frozen=True)
class Cost:
    """Of an hour at power p and heat q: a₀ + a₁p + a₂q + a₃p² + a₄q² + a₅pq."""

    per_h: float = 0.0
    power_per_mwh: float = 0.0
    heat_per_mwh: float = 0.0
    power_per_mw2h: float = 0.0
    heat_per_mw2h: float = 0.0
    cross_per_mw2h: float = 0.0

    def hourly(self, p_mw: Any = 0.0, q_mw: Any = 0.0) -> Any:
        power = self.power_per_mwh * p_mw + self.power_per_mw2h * p_mw**2
        heat = self.heat_per_mwh * q_mw + self.heat_per_mw2h * q_mw**2
        return self.per_h + power + heat + self.cross_per_mw2h * p_mw * q_mw


class Unit(Model):
    """A kind of unit names itself and says what it can do. Its docstring describes its table."""

    kind: ClassVar[str]  # in results; a scenario lists these units under its plural
    label: ClassVar[str]  # in charts, in the plural
    colour: ClassVar[str] = "#7a8794"
    rank: ClassVar[int] = 100  # the order of the kinds, on which stored states rely

    gives_heat: ClassVar[bool] = False  # between `q_min_mw` and `q_max_mw`, at its `node`
    gives_power: ClassVar[bool] = False  # at its `bus`
    takes_power: ClassVar[bool] = False  # at its `bus`, and makes `heat_per_power` of it
    has_region: ClassVar[bool] = False  # its heat and its power lie within a `region`
    stores_heat: ClassVar[bool] = False  # it is a `Store` at a `node`
    stores_power: ClassVar[bool] = False  # it is a `Store` at a `bus`
    dumps_heat: ClassVar[bool] = False  # up to `q_max_mw`, at its `node`
    can_fail: ClassVar[bool] = True
    can_switch: ClassVar[bool] = False  # it takes `commitment`

    @property
    def cost(self) -> Cost:
        """Of running, without the electricity that it trades."""
        return Cost()

    def co2_t_per_h(self, p_mw: Any, q_mw: Any) -> Any:
        return 0.0


class Store(Unit):
    can_fail: ClassVar[bool] = False

    capacity_mwh: PositiveFloat
    """What it holds when full."""
    charge_max_mw: PositiveFloat
    """Fastest charge."""
    discharge_max_mw: PositiveFloat
    """Fastest discharge."""
    start_fraction: float = Field(default=0.5, ge=0, le=1)
    """How full it is when a run starts."""

    @property
    def start_mwh(self) -> float:
        return self.start_fraction * self.capacity_mwh


class Commitment(Model):
    """Lets a unit stop. While it is off it gives nothing, costs nothing and holds no reserve."""

    start_cost: NonNegativeFloat = 0.0
    """Cost of each start."""
    min_up_hours: NonNegativeFloat = 0.0
    """Least time from a start to the next stop. Only an outage cuts it short."""
    min_down_hours: NonNegativeFloat = 0.0
    """Least time from a stop, or a trip, to the next start."""
    on_at_start: bool = True
    """Whether it runs when the run starts. It has been so for long enough to switch at once."""


class Switchable(Unit):
    can_switch: ClassVar[bool] = True

    commitment: Commitment | None = None
    """Lets it stop and start; `{}` lets it do so freely. None means that it is always on."""


class Fuelled(Model):
    efficiency: PositiveFloat = 1.0
    """Output per fuel. It sets only the emissions: costs are stated per output."""
    fuel_co2_t_per_mwh: NonNegativeFloat = 0.0
    """CO₂ per MWh of fuel."""
    cost_per_h: Varying = 0.0
    """Cost of an hour in service, whatever the output."""

    def fuel_co2_t_per_h(self, output_mw: Any) -> Any:
        return self.fuel_co2_t_per_mwh * output_mw / self.efficiency


class PowerCost(Model):
    cost_per_mwh: Varying = 0.0
    """Cost per MWh of electricity."""
    cost_per_mw2h: NonNegativeFloat = 0.0
    """Hourly cost per squared MW of electricity."""
    p_ramp_mw_per_h: PositiveFloat | None = None
    """Fastest change of electric output, up or down. None means no limit."""


class HeatCost(Model):
    heat_cost_per_mwh: Varying = 0.0
    """Cost per MWh of heat."""
    heat_cost_per_mw2h: NonNegativeFloat = 0.0
    """Hourly cost per squared MW of heat."""


class FactorPoint(Model):
    """A point of a unit's efficiency by temperature: straight between points, and level beyond."""

    t_c: float = Field(ge=0, le=250)
    """Temperature of the water."""
    factor: float = Field(ge=0.1, le=10)
    """On a CHP unit's power at the same fuel, on a boiler's heat per fuel, or on a COP."""


def _by_temperature(points: tuple[FactorPoint, ...]) -> tuple[FactorPoint, ...]:
    points = tuple(sorted(points, key=lambda point: point.t_c))
    if twice := [low.t_c for low, high in pairwise(points) if low.t_c == high.t_c]:
        raise ValueError(f"two points are at {twice[0]:g} °C. Leave one out")
    return points


Factors = Annotated[tuple[FactorPoint, ...], AfterValidator(_by_temperature)]


class HeatUnit(Switchable, AtNode):
    gives_heat: ClassVar[bool] = True

    q_ramp_mw_per_h: PositiveFloat | None = None
    """Fastest change of heat output, up or down. None means no limit."""
    by_supply: Factors = ()
    """Its efficiency by the temperature that its source sends."""
    by_return: Factors = ()
    """Its efficiency by the temperature that returns to its source."""

    if TYPE_CHECKING:

        @property
        def q_min_mw(self) -> float: ...

        @property
        def q_max_mw(self) -> float: ...

    @property
    def follows_temperature(self) -> bool:
        return bool(self.by_supply or self.by_return or getattr(self, "rated_at", None))

    @property
    def q_least_mw(self) -> Any:
        """`q_min_mw`, which gives way where a series takes the capacity under it."""
        return np.minimum(self.q_min_mw, self.q_max_mw)

    @property
    def power_per_heat(self) -> float:
        """The electricity that it draws."""
        return 0.0


class HeatRange(HeatUnit):
    """A heat unit that gives no power."""

    q_min_mw: VaryingFloor = 0.0
    """Least heat output."""
    q_max_mw: VaryingCapacity = Field()
    """Greatest heat output. A series gives solar or waste heat."""


class ElectricHeat(HeatRange, AtBus):
    takes_power: ClassVar[bool] = True

    heat_cost_per_mwh: Varying = 0.0
    """Cost per MWh of heat besides the electricity, such as tariffs and upkeep."""

    @property
    def heat_per_power(self) -> float:
        raise NotImplementedError

    @property
    def power_per_heat(self) -> float:
        return 1 / self.heat_per_power

    @property
    def cost(self) -> Cost:
        return Cost(heat_per_mwh=self.heat_cost_per_mwh)

    def hourly_cost(self, q_mw: float) -> float:
        return self.cost.hourly(q_mw=q_mw)
