"""The heat network's part of the engine's model and state."""

from typing import NamedTuple

from scenarios.arrays import Indices
from simulators.buildings.arrays import Building, Rooms
from simulators.compiling import Flag, Record, Rows, frozen
from simulators.compiling.records import Matrix
from simulators.heat.hydraulics import Division, Pipework
from simulators.heat.pipe_bank import Contents
from simulators.heat.pipes import Pipe
from simulators.heat.routing import Flows, Ports
from simulators.laws.units import Draw, Supply, Unit, UnitState
from simulators.laws.valve import Valve

SUPPLY, RETURN = range(2)


class Network(Record):
    step_s: float
    specific_heat_mj_kgk: float
    t_supply_min_c: float
    t_supply_max_c: float
    t_return_min_c: float
    t_return_max_c: float
    t_trip_c: float
    ramp_k: float  # of a source's temperature, in one step
    flows_are_free: bool  # some customers' valves act on their own
    bypasses: int
    heat_units: int
    producers: int  # the heat units, the tanks and the coolers
    customers: int  # the buildings and the consumers


class Place(Record):
    """A node."""

    static_bar: float
    t_supply_min_c: float
    first_link: int  # its rows of `links`
    end_link: int


class Node(Record):
    """One side of a node."""

    read_c: float  # a control: what its meter read
    t_c: float
    t_last_c: float  # of the last step, which the next one's search starts from
    p_bar: float
    inflow_kg_s: float
    waiting: int  # for this many pipes, while they are put in order


class Pair(Record):
    """The readings of a supply pipe and its return pipe."""

    m_kg_s: float  # positive as the scenario lists it
    loss_mw: float
    stored_mwh: float


class Substation(Record):
    # Conditions
    stated_mw: float
    t_return_aim_c: float
    # Controls: a setpoint or, with the three below it, what the meters read
    set_kg_s: float
    read_mw: float
    read_return_c: float
    read_room_c: float
    # The step at hand
    demand_mw: float
    t_room_c: float
    q_mw: float
    t_return_c: float
    unserved_mw: float
    uncooled: float  # the part of a flow with no meter that only keeps the water warm


class Source(Record):
    # Controls: setpoints, or what the meters read
    set_t_supply_c: float
    set_kg_s: float
    read_mw: float
    read_lift_k: float
    # How it answers the water that reaches it in the step at hand
    most_kg_s: float  # what its pump has power for
    t_aim_c: float
    low_mw: float  # equal to `high_mw` where it follows heat setpoints
    high_mw: float
    share_kg_s: float  # NaN under local control
    lost_mw: float  # of its setpoints, to outages and a lack of power
    preferred_mw: float
    most_mw: float
    has_free_unit: Flag
    has_outage: Flag
    balances: Flag  # its units leave their setpoints for flow that no plan foresaw
    kg_s_per_mw: float  # the flow that it heats to its aim
    heatable_kg_s: float
    t_outlet_c: float
    t_reheated_c: float  # the outlet that follows once that water has gone round
    t_guess_c: float
    # Readings
    t_sent_c: float  # its outlet, or its aim if it stood still
    t_supply_c: float
    t_return_c: float
    q_mw: float


class Setting(Record):
    """The search for the flow of one valve or pump."""

    wanted_kg_s: float
    asked_kg_s: float
    last_change_kg_s: float
    damping: float


class Search(Record):
    t_curve_c: float  # a condition
    set_rounds: float  # a control, for flows that no meter gives
    trims_valves: Flag  # a condition: set valves move as far as keeps their returns within limits
    rounds: float
    unsettled: Flag
    is_over: Flag
    flowing: int  # the number of pipes in `order`
    may_lack_power: Flag
    demand_factor: float  # on the stated demand of customers with no meter


@frozen
class HeatModel(NamedTuple):
    network: Network
    pipework: Pipework
    ports: Ports
    pipes: Rows[Pipe]
    places: Rows[Place]
    links: Indices  # the pipes that meet at each node
    valves: Rows[Valve]
    buildings: Rows[Building]
    specs: Rows[Unit]
    outlines: Matrix
    factor_points: Matrix
    pump_bus: Indices


class HeatState(NamedTuple):
    search: Search
    contents: Contents
    flows: Flows
    division: Division
    nodes: Rows[Rows[Node]]  # [side, node]
    pairs: Rows[Pair]
    substations: Rows[Substation]
    sources: Rows[Source]
    settings: Rows[Setting]  # the substations' valves, and then the sources' pumps
    order: Indices  # of the pipes with flow, each after those that feed it
    ready: Indices  # nodes, while that order is found
    raise_order: Indices  # of the producers
    lower_order: Indices
    trip: Matrix  # [source, source + 1], for Newton's method
    rooms: Rows[Rooms]
    units: Rows[UnitState]
    draws: Rows[Draw]
    supplies: Rows[Supply]
