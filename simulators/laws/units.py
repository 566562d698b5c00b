"""The units as the heat network, the grid and the accounts all see them.

Rows are the heat units, the tanks, the coolers, the units that give only power, and the batteries.
"""

from collections.abc import Callable

from scenarios.units.base import Cost
from simulators.compiling import Flag, Record, kernel

# A `UnitState` has the fields of a `Cost`.
hourly_cost: Callable[..., float] = kernel(Cost.hourly)


class Unit(Record):
    """What never changes. A limit that is not stated is infinite."""

    is_tank: bool
    is_remote: bool  # a tank that the supply pipe charges
    is_cooler: bool
    is_battery: bool
    has_region: bool
    takes_power: bool
    is_generator: bool
    is_renewable: bool
    is_market: bool
    is_auction: bool
    is_kinked: bool  # it has one price for more power, and another for less
    follows_temperature: bool
    can_switch: bool  # it has `commitment`
    source: int
    inlet: int  # a remote tank's substation
    bus: int
    draw: int  # of a unit that takes power
    alphabetical: int  # settles ties, whatever the order of the scenario
    first_corner: int  # its rows of the regions' outlines
    end_corner: int
    first_by_supply: int  # its rows of the factors by temperature
    first_by_return: int
    end_by_return: int
    lower_offer: int  # of a kinked one
    rated_lorenz_cop: float
    q_ramp_mw_per_h: float
    p_ramp_mw_per_h: float
    reserve_reach_mw: float
    min_up_s: float
    min_down_s: float
    start_cost: float
    co2_t_per_mwh_power: float
    co2_t_per_mwh_heat: float
    imbalance_premium_per_mwh: float
    peak_fee_per_mw_month: float
    one_way_efficiency: float  # of a battery
    capacity_mwh: float
    charge_max_mw: float
    discharge_max_mw: float
    loss_per_h: float
    kept: float  # of a tank's heat over a step
    mwh_per_mw: float


class UnitState(Record):
    # Conditions
    failed: Flag
    q_min_mw: float
    q_max_mw: float
    p_min_mw: float
    p_max_mw: float  # of a renewable, what the weather gives
    power_per_heat: float
    t_source_c: float
    merit_per_mwh: float  # the net cost of its heat
    per_h: float
    power_per_mwh: float  # of a market, the price
    heat_per_mwh: float
    power_per_mw2h: float
    heat_per_mw2h: float
    cross_per_mw2h: float
    import_fee_per_mwh: float
    export_fee_per_mwh: float
    imbalance_per_mwh: float  # the price of a trade beyond the bid
    # Controls
    set_q_mw: float
    set_charge_mw: float
    set_p_mw: float
    set_curtail_mw: float
    set_bid_mw: float
    set_on: float
    # Its switch
    wanted: Flag
    on: Flag
    held_s: float  # how long it has been on, or off
    starts: Flag  # in the first step of a run
    is_starting: Flag  # its power has yet to reach its region
    # What it did in the last step
    efficiency_factor: float
    q_mw: float  # of a cooler, what it dumped
    p_mw: float
    available_mw: float
    bid_mw: float
    charge_mw: float
    loss_mw: float
    stored_mwh: float
    # A market's purchases
    hour_mwh: float  # so far
    peak_mw: float  # of this month
    month_part: float  # that has been paid for
    # Its offer of heat in the step at hand. What a tank or a cooler takes is negative.
    cap_mw: float  # what a lack of power leaves
    low_mw: float
    high_mw: float
    preferred_mw: float
    is_free: Flag  # it has no setpoint
    may_move: Flag
    weight: float  # of its output in the total that is being met
    output_mw: float
    given_mw: float  # its part of the heat that the water takes


class Draw(Record):
    """What takes power: the pumps, the electric heat units, and then the loads."""

    asked_mw: float
    p_mw: float
    unserved_mw: float


class Supply(Record):
    """By bus: what the grid expects to have for pumps and electric heat."""

    island: int
    limit_mw: float  # where the lines bind, and else infinite
    firm_mw: float  # of the island of this number, cogenerators aside; infinite if ample
    spare_mw: float  # what the heat side leaves of the limit
    island_spare_mw: float


@kernel
def is_running(unit: UnitState) -> bool:
    return unit.on > 0 and unit.failed == 0


@kernel
def drawn_mw(unit: UnitState, q_mw: float) -> float:
    return q_mw * unit.power_per_heat / unit.efficiency_factor


@kernel
def set_heat_mw(spec: Unit, unit: UnitState) -> float:
    """What its setpoint adds to its source, or NaN."""
    return (
        -unit.set_charge_mw if spec.is_tank else -unit.set_q_mw if spec.is_cooler else unit.set_q_mw
    )
