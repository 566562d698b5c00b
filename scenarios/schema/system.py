"""The system as a controller may know it."""

from collections.abc import Callable, Iterable, Mapping
from inspect import cleandoc
from operator import attrgetter
from statistics import fmean
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, PrivateAttr, create_model

from scenarios.keys import ONLY_BUS, AtBus, AtNode, FrozenTable, Model, Named
from scenarios.schema.demand import Building, Consumer, Room
from scenarios.schema.grid import Grid
from scenarios.schema.heat import Bypass, HeatNetwork
from scenarios.schema.settings import Control, Prices, Steps
from scenarios.schema.shift import Shift
from scenarios.units import KINDS, HeatUnit, kinds_that
from scenarios.units.base import Commitment, ElectricHeat
from scenarios.units.chp import Chp
from scenarios.units.generator import Generator
from scenarios.units.market import DayAhead, Market
from scenarios.units.renewable import Renewable
from scenarios.units.tank import Tank

OUTDOOR = "outdoor"
HEAT_UNIT_KINDS = kinds_that("gives_heat")
CUSTOMER_KINDS = ("building", "consumer")
# What lets water from the supply side to the return side, in the order of the plant's arrays.
SUBSTATION_KINDS = (*CUSTOMER_KINDS, "bypass")
BUS_KINDS = ("load", *(kind for kind, unit in KINDS.items() if issubclass(unit, AtBus)))
NODE_KINDS = (
    *(kind for kind, unit in KINDS.items() if issubclass(unit, AtNode)),
    *SUBSTATION_KINDS,
)
SWITCHED_KINDS = (*kinds_that("can_fail"), "line")
# Only units with `commitment` have these variables.
SWITCH_VARIABLES = ("on", "starts")
# Only demand with `shift` has these.
SHIFT_VARIABLES = ("shift_mw", "moved_mw", "owed_mwh")
SHIFTING_KINDS = ("consumer", "load")
_TANK_MARGIN_K = 5.0
_TABLE_KEYS = {
    "line": ("grid", "lines"),
    "load": ("grid", "loads"),
    "pipe": ("heat", "pipes"),
    "node": ("heat", "nodes"),
    "bypass": ("heat", "bypasses"),
}


def table_key(kind: str) -> tuple[str, ...]:
    """Where the elements of a kind, such as `pipe`, stand in a scenario."""
    return _TABLE_KEYS.get(kind, (plural(kind),))


def plural(noun: str) -> str:
    return f"{noun[:-1]}ies" if noun.endswith("ry") else f"{noun}s"


class _Networks(Model):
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


if TYPE_CHECKING:

    class _Units(_Networks):
        generators: Mapping[str, Generator]
        renewables: Mapping[str, Renewable]
        markets: Mapping[str, Market]
        tanks: Mapping[str, Tank]

else:
    _Units = create_model(
        "_Units",
        __base__=_Networks,
        **{
            table_key(kind)[0]: (
                Named[unit],
                Field(default={}, description=cleandoc(unit.__doc__).splitlines()[0]),
            )
            for kind, unit in KINDS.items()
        },
    )


class System(_Units):
    """A scenario without its true series and events. Units and substations have unique names."""

    rooms: Named[Room] = Field(default={})
    """Types of room that buildings are made of."""
    buildings: Named[Building] = Field(default={})
    """Groups of equal rooms. They need a series named `outdoor`, in °C."""
    consumers: Named[Consumer] = Field(default={})
    """Substations known only by their heat demand."""
    prices: Prices = Prices()
    """Prices of shortfalls and of stored heat."""
    steps: Steps = Steps()
    """Step lengths."""
    control: Control = Control()
    """Controller settings."""

    _controller_seed: int = PrivateAttr(0)

    @property
    def controller_seed(self) -> int:
        """For a controller's own random draws. It follows from the run's seed, and is not it."""
        return self._controller_seed

    def units(self, *abilities: str) -> dict[str, Any]:
        """The units with any of these abilities, such as `gives_heat`, by name."""
        tables = map(self.elements, kinds_that(*abilities))
        return {name: unit for table in tables for name, unit in table.items()}

    @property
    def heat_units(self) -> dict[str, HeatUnit]:
        return self.units("gives_heat")

    @property
    def electric_heat(self) -> dict[str, ElectricHeat]:
        return self.units("takes_power")

    @property
    def cogenerators(self) -> dict[str, Chp]:
        return self.units("has_region")

    @property
    def temperature_followers(self) -> dict[str, HeatUnit]:
        return {name: unit for name, unit in self.heat_units.items() if unit.follows_temperature}

    @property
    def shifts(self) -> dict[str, Shift]:
        """The consumers' and then the loads'."""
        tables = map(self.elements, SHIFTING_KINDS)
        return {name: item.shift for table in tables for name, item in table.items() if item.shift}

    @property
    def commitments(self) -> dict[str, Commitment]:
        units = self.units("can_switch").items()
        return {name: unit.commitment for name, unit in units if unit.commitment}

    @property
    def auctions(self) -> dict[str, DayAhead]:
        return {name: market.day_ahead for name, market in self.markets.items() if market.day_ahead}

    @property
    def substations(self) -> dict[str, Building | Consumer | Bypass]:
        """A remote tank is charged through one of its own, which acts as a consumer's does."""
        inlets = {name: self.tank_inlet(tank) for name, tank in self.remote_tanks.items()}
        return {**self.buildings, **self.consumers, **self.heat.bypasses, **inlets}

    @property
    def remote_tanks(self) -> dict[str, Tank]:
        """Those with no heat unit at their node."""
        heated = self._named("node", *HEAT_UNIT_KINDS) if self.tanks else set()
        return {name: tank for name, tank in self.tanks.items() if tank.node not in heated}

    def tank_inlet(self, tank: Tank) -> Consumer:
        """The tank's bottom is as cool as the consumers' mean return."""
        heat, returns_c = self.heat, [item.t_return_c for item in self.rated().consumers.values()]
        t_bottom_c = max(fmean(returns_c or [0.0]), heat.t_return_min_c + _TANK_MARGIN_K)
        cooling_k = max(heat.t_supply_min_c - t_bottom_c, 2 * _TANK_MARGIN_K)
        m_kg_s = 1e6 * tank.charge_max_mw / (heat.water.specific_heat_j_kgk * cooling_k)
        return Consumer(node=tank.node, t_return_c=t_bottom_c, m_max_kg_s=m_kg_s)

    def is_self_acting(self, substation: str) -> bool:
        """Whether its own valve or thermostat sets its flow, and no controller can."""
        customer = self.buildings.get(substation) or self.consumers.get(substation)
        if customer is None:
            return True
        if customer.self_acting is None:
            return self.control.substations == "self-acting"
        return customer.self_acting

    def pipes_among(self, failed: Iterable[str]) -> frozenset[str]:
        """An outage is a pipe's only if no unit or line has that name."""
        pipes = self.heat.pipes.keys() & set(failed)
        return frozenset(n for n in pipes if not any(n in self.elements(k) for k in SWITCHED_KINDS))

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
        uses = {("heat", key): series for key, series in self.heat.series_by_key().items()}
        by_key: dict[tuple[str, ...], str] = {}
        for kind in ("load", *KINDS, "consumer"):
            for name, element in self.elements(kind).items():
                own = {"series": getattr(element, "series", None), **element.series_by_key()}
                by_key |= {(*table_key(kind), name, k): s for k, s in own.items() if s}
        for name, rules in self.auctions.items():
            if rules.imbalance_series:
                by_key["markets", name, "day_ahead", "imbalance_series"] = rules.imbalance_series
        return by_key | uses

    def varying_elements(self) -> dict[str, list[str]]:
        """By kind, the units and consumers that have a series in place of a number."""
        tables = {kind: self.elements(kind) for kind in (*KINDS, "consumer")}
        found = {
            k: [n for n, e in table.items() if e.series_by_key()] for k, table in tables.items()
        }
        return {kind: names for kind, names in found.items() if names}

    def at(
        self, value_of: Callable[[str, str], Any], varying: Mapping[str, list[str]] | None = None
    ) -> Self:
        """With values in place of the series that units and consumers name; see `Model.at`.

        A caller that asks often passes `varying_elements()` along.
        """
        tables = {}
        for kind, names in (self.varying_elements() if varying is None else varying).items():
            table = self.elements(kind)
            changed = {name: table[name].at(value_of) for name in names}
            tables[table_key(kind)[0]] = FrozenTable({**table, **changed})
        return self.model_copy(update=tables) if tables else self

    def rated(self) -> Self:
        """With each such series at its nameplate: the greatest of a capacity, the least of a
        floor, and else the middle of its range."""

        def nameplate(series: str, key: str) -> float:
            least, greatest = self.series_range(series)
            return greatest if "max" in key else least if "min" in key else (least + greatest) / 2

        return self.at(nameplate)

    def series_range(self, name: str) -> tuple[float, float]:
        """The least and the greatest value of a series that stands for a number."""
        raise KeyError(f"a bare system does not know the range of the series {name!r}")

    def elements(self, kind: str) -> Mapping[str, Any]:
        """The table of one kind of element, such as `chp`, `line` or `building`."""
        return attrgetter(".".join(table_key(kind)))(self)

    def names(self, kind: str, variable: str | None = None) -> list[str]:
        """The names of one kind, in the order of its recorded values of this variable."""
        if kind == "bus":
            named = self._named("from_bus", "line") | self._named("to_bus", "line")
            return sorted(named | self._named("bus", *BUS_KINDS)) or [ONLY_BUS]
        if kind == "heat_node":
            named = self._named("from_node", "pipe") | self._named("to_node", "pipe")
            return sorted(named | self._named("node", *NODE_KINDS))
        if kind == "grid":
            return ["total"]
        if kind in ("source", "pump"):
            return sorted(self._named("node", *kinds_that("gives_heat", "stores_heat")))
        if variable in SWITCH_VARIABLES:
            return [name for name, unit in self.elements(kind).items() if unit.commitment]
        if variable in SHIFT_VARIABLES:
            return [name for name, item in self.elements(kind).items() if item.shift]
        if variable == "efficiency_factor":
            return [name for name, unit in self.elements(kind).items() if unit.follows_temperature]
        return list(self.auctions if variable == "bid_mw" else self.elements(kind))

    def _named(self, key: str, *kinds: str) -> set[str]:
        return {getattr(item, key) for kind in kinds for item in self.elements(kind).values()}
