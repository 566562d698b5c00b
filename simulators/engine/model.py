"""The model: frozen arrays of all that never changes, built once from a system."""

from typing import Any, NamedTuple

import numpy as np

from scenarios.pump_supply import pump_buses
from scenarios.schema import System
from scenarios.static_head import PA_PER_BAR
from scenarios.units import kinds_that
from scenarios.units.base import Store
from simulators.buildings.arrays import BuildingModel, building_model
from simulators.compiling import Record, Rows, rows
from simulators.compiling.records import Matrix
from simulators.engine.accounts import Prices
from simulators.grid.arrays import Grid, GridModel
from simulators.heat.arrays import HeatModel, Network, Place
from simulators.heat.hydraulics import pipework_of
from simulators.heat.layout import HeatLayout
from simulators.heat.pipes import pipe_rows
from simulators.heat.routing import ports_of
from simulators.laws.efficiency import point_rows, rated_lorenz_cop
from simulators.laws.region import outline_of
from simulators.laws.reserve import reserve_reach_mw
from simulators.laws.shifting import Shift, window_steps
from simulators.laws.tank import tank_step
from simulators.laws.tariffs import markets_with_spread
from simulators.laws.units import Unit
from simulators.laws.valve import Valve, Valves

SUPPLIER_KINDS = (
    "generator",
    *kinds_that("has_region"),
    "market",
    "renewable",
    *kinds_that("stores_power"),
)


class Model(NamedTuple):
    heat: HeatModel
    buildings: BuildingModel
    grid: GridModel
    shifts: Rows[Shift]
    prices: Prices


def unit_table(system: System) -> dict[str, Any]:
    """The units by name, in the order of their rows."""
    abilities = "gives_heat", "stores_heat", "dumps_heat", "gives_power", "stores_power"
    return {name: unit for ability in abilities for name, unit in system.units(ability).items()}


def draw_names(system: System) -> dict[str, list[str]]:
    """By kind, in the order of their rows."""
    return {kind: system.names(kind) for kind in ("pump", *kinds_that("takes_power"), "load")}


def model_of(system: System, layout: HeatLayout) -> Model:
    """Keys that follow a series are conditions, and are not read here."""
    kinked = [*markets_with_spread(system), *system.units("stores_power")]
    system, buildings = system.rated(), building_model(system)
    bus = {name: at for at, name in enumerate(system.names("bus"))}
    specs, outlines = _units(system, layout, bus)
    row = {name: at for at, name in enumerate(unit_table(system))}
    suppliers = [row[name] for kind in SUPPLIER_KINDS for name in system.names(kind)]
    for offer, name in enumerate(kinked, len(suppliers)):
        specs[row[name]].is_kinked, specs[row[name]].lower_offer = True, offer
    pump_bus = np.array([bus[name] for name in pump_buses(system)], dtype=np.intp)
    heat = HeatModel(
        _network(system),
        pipework_of(layout),
        ports_of(layout, system.heat),
        pipe_rows(layout),
        *_places(system, layout),
        _valves(system),
        buildings.buildings,
        specs,
        outlines,
        _factor_points(system, specs),
        pump_bus,
    )
    drawing = (*system.electric_heat.values(), *system.grid.loads.values())
    limit_mw = np.array([line.p_max_mw or np.inf for line in system.grid.lines.values()])
    grid = GridModel(
        _grid(system, len(suppliers), has_line_limits=bool(np.isfinite(limit_mw).any())),
        specs,
        outlines,
        np.array([*suppliers, *(row[name] for name in kinked)], dtype=np.intp),
        np.array([*pump_bus, *(bus[item.bus] for item in drawing)], dtype=np.intp),
        limit_mw,
    )
    stated = dict(system.prices, room_hours=system.steps.buildings_s / 3600)
    prices = {name: stated[name] for name in Prices.dtype.names or ()}
    return Model(heat, buildings, grid, _shifts(system, layout), _one(Prices, **prices))


def recalibrated(model: Model, system: System, layout: HeatLayout) -> Model:
    """With this system's losses, volumes, valves and rooms, but the friction that it had."""
    buildings = building_model(system)
    own: dict[str, Any] = {
        "pipes": pipe_rows(layout),
        "valves": _valves(system),
        "buildings": buildings.buildings,
    }
    return model._replace(heat=HeatModel(**model.heat._asdict() | own), buildings=buildings)


def _one(record: type[Record], **fields: Any) -> Any:
    return rows(record, 1, **fields)[0]


def _network(system: System) -> Network:
    heat, step_s = system.heat, system.steps.network_s
    customers = [*system.buildings, *system.consumers]
    return _one(
        Network,
        step_s=step_s,
        specific_heat_mj_kgk=heat.water.specific_heat_j_kgk / 1e6,
        t_supply_min_c=heat.t_supply_min_c,
        t_supply_max_c=heat.t_supply_max_c,
        t_return_min_c=heat.t_return_min_c,
        t_return_max_c=heat.t_return_max_c,
        t_trip_c=heat.t_supply_max_c + heat.trip_margin_k,
        ramp_k=(heat.t_supply_ramp_k_per_h or np.inf) * step_s / 3600,
        flows_are_free=any(map(system.is_self_acting, customers)),
        bypasses=len(heat.bypasses),
        heat_units=len(system.heat_units),
        producers=len(system.units("gives_heat", "stores_heat", "dumps_heat")),
        customers=len(customers),
    )


def _places(system: System, layout: HeatLayout) -> tuple[Rows[Place], Any]:
    node = np.concatenate([layout.start, layout.end])
    meeting = np.bincount(node, minlength=len(layout.nodes))
    places = rows(
        Place,
        len(layout.nodes),
        static_bar=layout.static_bar,
        t_supply_min_c=system.supply_limits_c(),
        first_link=meeting.cumsum() - meeting,
        end_link=meeting.cumsum(),
    )
    return places, np.tile(np.arange(len(layout.pipes)), 2)[np.argsort(node, kind="stable")]


def _valves(system: System) -> Rows[Valve]:
    valves = Valves.of(system)
    columns = {name: getattr(valves, name) for name in Valve.dtype.names or ()}
    return rows(Valve, len(valves.max_kg_s), **columns)


def _units(system: System, layout: HeatLayout, bus: dict[str, int]) -> tuple[Rows[Unit], Matrix]:
    units, corners = unit_table(system), list[Any]()
    specs = rows(Unit, len(units), alphabetical=np.argsort(np.argsort(list(units))))
    reach_mw = dict(zip(system.generators, reserve_reach_mw(system), strict=True))
    draw = {name: at for at, name in enumerate(system.electric_heat, len(layout.sources))}
    remote_tanks = system.remote_tanks
    for spec, (name, unit) in zip(specs, units.items(), strict=True):
        spec.is_tank, spec.has_region = unit.stores_heat, unit.has_region
        spec.is_cooler, spec.is_battery = unit.dumps_heat, unit.stores_power
        spec.peak_fee_per_mw_month = getattr(unit, "peak_fee_per_mw_month", 0.0)
        spec.takes_power, spec.draw = unit.takes_power, draw.get(name, 0)
        spec.is_generator, spec.reserve_reach_mw = name in reach_mw, reach_mw.get(name, 0.0)
        spec.is_market, spec.is_renewable = name in system.markets, name in system.renewables
        spec.bus = bus.get(getattr(unit, "bus", ""), 0)
        spec.source = layout.sources.index(unit.node) if hasattr(unit, "node") else -1
        spec.q_ramp_mw_per_h = getattr(unit, "q_ramp_mw_per_h", None) or np.inf
        spec.p_ramp_mw_per_h = getattr(unit, "p_ramp_mw_per_h", None) or np.inf
        spec.co2_t_per_mwh_power = unit.co2_t_per_h(1.0, 0.0)
        spec.co2_t_per_mwh_heat = unit.co2_t_per_h(0.0, 1.0)
        if unit.has_region:
            spec.first_corner = len(corners)
            corners += list(outline_of(unit.region))
            spec.end_corner = len(corners)
        if rule := getattr(unit, "commitment", None):
            spec.can_switch, spec.start_cost = True, rule.start_cost
            spec.min_up_s, spec.min_down_s = 3600 * rule.min_up_hours, 3600 * rule.min_down_hours
        if auction := getattr(unit, "day_ahead", None):
            spec.is_auction = True
            spec.imbalance_premium_per_mwh = auction.imbalance_premium_per_mwh
        if isinstance(unit, Store):
            spec.capacity_mwh = unit.capacity_mwh
            spec.charge_max_mw, spec.discharge_max_mw = unit.charge_max_mw, unit.discharge_max_mw
        if unit.stores_power:
            spec.one_way_efficiency = unit.one_way_efficiency
        if unit.stores_heat:
            spec.loss_per_h = unit.loss_per_h
            spec.kept, spec.mwh_per_mw = tank_step(unit.loss_per_h, system.steps.network_s / 3600)
        if name in remote_tanks:
            spec.is_remote, spec.inlet = True, layout.substations.index(name)
    return specs, np.reshape(corners, (-1, 3))


def _factor_points(system: System, specs: Rows[Unit]) -> Matrix:
    """Tells each heat unit its rows."""
    points: list[Any] = []
    for spec, unit in zip(specs, system.heat_units.values(), strict=False):
        spec.follows_temperature, spec.rated_lorenz_cop = (
            unit.follows_temperature,
            rated_lorenz_cop(unit),
        )
        spec.first_by_supply, spec.first_by_return = len(points), len(points) + len(unit.by_supply)
        points += [*unit.by_supply, *unit.by_return]
        spec.end_by_return = len(points)
    return point_rows(points)


def _shifts(system: System, layout: HeatLayout) -> Rows[Shift]:
    loads, shifts = system.names("load", "shift_mw"), system.shifts
    draws = [name for names in draw_names(system).values() for name in names]
    first_load = len(draws) - len(system.grid.loads)
    targets = [layout.substations.index(name) for name in system.names("consumer", "shift_mw")]
    return rows(
        Shift,
        len(shifts),
        is_load=np.arange(len(shifts)) >= len(targets),
        target=[*targets, *(draws.index(name, first_load) for name in loads)],
        steps=window_steps(system),
        share=[shift.share for shift in shifts.values()],
        cost_per_mwh=[shift.cost_per_mwh for shift in shifts.values()],
    )


def _grid(system: System, suppliers: int, has_line_limits: bool) -> Grid:
    plain = [market.bus for market in system.markets.values() if not market.day_ahead]
    heat, pumps = system.heat, len(system.names("pump"))
    # P = m·dp/(ρ·η), with every valve wide open and the greatest head.
    m_kg_s = sum(item.m_max_kg_s or 0.0 for item in system.substations.values())
    hydraulic_w = PA_PER_BAR * heat.pump_head_max_bar * m_kg_s / heat.water.density_kg_m3
    return _one(
        Grid,
        step_s=system.steps.network_s,
        unserved_per_mwh=system.prices.unserved_electricity_per_mwh,
        surplus_per_mwh=system.prices.surplus_per_mwh,
        reserve_up_mw=system.grid.reserve_up_mw,
        reserve_down_mw=system.grid.reserve_down_mw,
        co2_per_t=system.prices.co2_per_t,
        suppliers=suppliers,
        pumps=pumps,
        heat_draws=pumps + len(system.electric_heat),
        pump_rating_mw=hydraulic_w / heat.pump_efficiency / 1e6,
        looks_ahead=bool(pumps and system.units("gives_power")),
        has_line_limits=has_line_limits,
        has_twin_markets=len(set(plain)) < len(plain),
    )
