"""The system as a controller may know it, and the scenario that adds what really happens."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any, Literal

from pydantic import AwareDatetime, Field, NonNegativeInt, PositiveInt

from scenarios.schema.base import Model, Table
from scenarios.schema.demand import Building, Consumer, Room
from scenarios.schema.grid import ONLY_BUS, Generator, Grid, Market, Renewable
from scenarios.schema.heat import Bypass, HeatNetwork
from scenarios.schema.heat_units import Boiler, Chp, ElectricBoiler, HeatPump, HeatUnit, Tank
from scenarios.schema.series import Series
from scenarios.schema.settings import Control, Prices, Steps
from scenarios.schema.uncertainty import Forecasting, ModelError, Outage, SensorNoise

OUTDOOR = "outdoor"
HEAT_UNIT_KINDS = ("chp", "boiler", "electric_boiler", "heat_pump")
CUSTOMER_KINDS = ("building", "consumer")
# All that lets water from the supply side to the return side, in the order of the plant's arrays.
SUBSTATION_KINDS = (*CUSTOMER_KINDS, "bypass")
_TABLE_KEYS = {
    "line": ("grid", "lines"),
    "load": ("grid", "loads"),
    "pipe": ("heat", "pipes"),
    "node": ("heat", "nodes"),
    "bypass": ("heat", "bypasses"),
}


def table_key(kind: str) -> tuple[str, ...]:
    """Where the elements of a kind, such as `pipe`, stand in a scenario."""
    return _TABLE_KEYS.get(kind, (f"{kind}s",))


class System(Model):
    """A scenario without its true series and events. Units and substations have unique names."""

    name: str = ""
    """A label for reports."""
    currency: str = "EUR"
    """A label for all costs."""
    timezone: str = "UTC"
    """Zone of the clock hours in `setbacks`, and of times in this file that have no offset."""
    grid: Grid = Grid()
    """The power grid."""
    heat: HeatNetwork = HeatNetwork()
    """The heat network."""
    generators: Table[Generator] = Field(default={})
    """Power plants that make no heat."""
    renewables: Table[Renewable] = Field(default={})
    """Wind and solar farms."""
    markets: Table[Market] = Field(default={})
    """Connections to a spot market."""
    chps: Table[Chp] = Field(default={})
    """Combined heat and power units."""
    boilers: Table[Boiler] = Field(default={})
    """Fuel-fired boilers."""
    electric_boilers: Table[ElectricBoiler] = Field(default={})
    """Electric boilers."""
    heat_pumps: Table[HeatPump] = Field(default={})
    """Heat pumps."""
    tanks: Table[Tank] = Field(default={})
    """Hot-water tanks."""
    rooms: Table[Room] = Field(default={})
    """Types of room that buildings are made of."""
    buildings: Table[Building] = Field(default={})
    """Groups of equal rooms. They need a series named `outdoor`, in °C."""
    consumers: Table[Consumer] = Field(default={})
    """Substations known only by their heat demand."""
    prices: Prices = Prices()
    """Prices of shortfalls and of stored heat."""
    steps: Steps = Steps()
    """Step lengths."""
    control: Control = Control()
    """Controller settings."""

    @property
    def heat_units(self) -> dict[str, HeatUnit]:
        return {**self.chps, **self.boilers, **self.electric_boilers, **self.heat_pumps}

    @property
    def electric_heat(self) -> dict[str, ElectricBoiler | HeatPump]:
        return {**self.electric_boilers, **self.heat_pumps}

    @property
    def substations(self) -> dict[str, Building | Consumer | Bypass]:
        return {**self.buildings, **self.consumers, **self.heat.bypasses}

    def is_self_acting(self, substation: str) -> bool:
        """Whether its own valve or thermostat sets its flow, and no controller can."""
        customer = self.buildings.get(substation) or self.consumers.get(substation)
        if customer is None:
            return True
        if customer.self_acting is None:
            return self.control.substations == "self-acting"
        return customer.self_acting

    def supply_limits_c(self) -> list[float]:
        """The least supply temperature by heat node: that of its most demanding customer."""
        usual_c, own_c = self.heat.t_supply_min_c, dict[str, float]()
        for customer in (*self.buildings.values(), *self.consumers.values()):
            stated_c = getattr(customer, "t_supply_min_c", None)
            limit_c = usual_c if stated_c is None else stated_c
            own_c[customer.node] = max(limit_c, own_c.get(customer.node, limit_c))
        return [own_c.get(node, usual_c) for node in self.names("heat_node")]

    def series_uses(self) -> dict[tuple[str, ...], str]:
        """The name of a series, by each key that gives one."""
        uses = {
            (*table_key(kind), name, "series"): element.series
            for kind in ("load", "renewable", "market", "consumer")
            for name, element in self.elements(kind).items()
            if element.series
        }
        if isinstance(self.heat.t_ground_c, str):
            uses["heat", "t_ground_c"] = self.heat.t_ground_c
        return uses

    def elements(self, kind: str) -> Mapping[str, Any]:
        """The table of one kind of element, such as `chp`, `line` or `building`."""
        return attrgetter(".".join(table_key(kind)))(self)

    def names(self, kind: str) -> list[str]:
        """The names of one kind, in the order of its recorded values."""
        if kind == "bus":
            kinds = ("load", "generator", "renewable", "market", "chp")
            named = self._named("bus", *kinds, "electric_boiler", "heat_pump")
            named |= self._named("from_bus", "line") | self._named("to_bus", "line")
            return sorted(named) or [ONLY_BUS]
        if kind == "heat_node":
            named = self._named("node", *HEAT_UNIT_KINDS, "tank", *SUBSTATION_KINDS)
            return sorted(named | self._named("from_node", "pipe") | self._named("to_node", "pipe"))
        if kind in ("source", "pump"):
            return sorted(self._named("node", *HEAT_UNIT_KINDS))
        return list(self.elements(kind))

    def _named(self, key: str, *kinds: str) -> set[str]:
        return {getattr(item, key) for kind in kinds for item in self.elements(kind).values()}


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
    series: Table[Series] = Field(default={})
    """Time series by name. An entry `"*"` with a `file` and no `column` gives each further series
    that an element names, from the column of that name."""
    forecast: Forecasting = Forecasting()
    """How forecasts are made."""
    sensor_noise: SensorNoise = SensorNoise()
    """Noise on the controller's measurements."""
    model_error: ModelError = ModelError()
    """Errors in the controller's description of the system."""
    outages: Table[Outage] = Field(default={})
    """Timed outages."""
    notes: tuple[str, ...] = ()
    """What loading assumed about tables and grid files. Runs show these."""

    def system(self) -> System:
        """The true system, without series and events."""
        return System.model_construct(**{key: getattr(self, key) for key in System.model_fields})
