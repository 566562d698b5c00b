"""The grid's part of the engine's model and state."""

from typing import NamedTuple

from scenarios.arrays import Array, Indices
from simulators.compiling import Flag, Record, Rows, frozen
from simulators.compiling.records import Matrix
from simulators.laws.merit_order import Offer
from simulators.laws.units import Draw, Supply, Unit, UnitState


class Grid(Record):
    step_s: float
    unserved_per_mwh: float
    surplus_per_mwh: float
    reserve_up_mw: float
    reserve_down_mw: float
    co2_per_t: float
    suppliers: int
    pumps: int
    heat_draws: int  # the pumps and the electric heat units
    pump_rating_mw: float
    looks_ahead: bool  # a scenario with no supply at all leaves the heat side's power aside
    has_line_limits: bool
    has_twin_markets: bool  # plain ones at one bus


class Line(Record):
    flow_mw: float
    overload_mw: float


class Balance(Record):
    outages_change: Flag  # a condition
    watches_lines: Flag
    unit_price: float  # beyond the marginal costs of all the units
    unserved_mw: float
    surplus_mw: float
    reserve_up_mw: float
    reserve_down_mw: float
    reserve_shortfall_mw: float


@frozen
class GridModel(NamedTuple):
    grid: Grid
    specs: Rows[Unit]
    outlines: Matrix
    suppliers: Indices  # the units that give power, and then the kinked ones again
    draw_bus: Indices
    limit_mw: Array  # by line


class GridState(NamedTuple):
    balance: Balance
    offers: Rows[Offer]  # the suppliers', the draws', and each bus's dump
    lines: Rows[Line]
    injection_mw: Array  # by bus
    rating_mw: Array  # the most that each pump and electric heat unit could draw
    units: Rows[UnitState]
    draws: Rows[Draw]
    supplies: Rows[Supply]
