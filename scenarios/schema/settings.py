"""Prices, step lengths and controller settings."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from scenarios.keys import Model


class Prices(Model):
    """What a run pays for beyond fuel. They are equal for all controllers."""

    unserved_electricity_per_mwh: PositiveFloat = 3000.0
    """Shed load."""
    surplus_per_mwh: PositiveFloat = 500.0
    """Electricity that has to be dumped."""
    unserved_heat_per_mwh: PositiveFloat = 500.0
    """Demand of consumers that is not met."""
    discomfort_per_room_kh: PositiveFloat = 0.5
    """One room, one kelvin outside its band, for one hour."""
    stored_heat_per_mwh: NonNegativeFloat = 20.0
    """Heat left in pipes, tanks and walls. Set it near the net cost of producing heat."""
    stored_electricity_per_mwh: NonNegativeFloat = 50.0
    """Electricity left in batteries, or owed to shifted loads. Set it near the mean price."""
    co2_per_t: NonNegativeFloat = 0.0
    """Each tonne of CO₂, from fuel and from purchases."""
    interest_rate: float = Field(default=0.05, ge=0, lt=1)
    """A year, as a fraction, for the present value of `options`."""


class Steps(Model):
    """Step lengths."""

    network_s: PositiveInt = 300
    """Heat network and grid. It must divide an hour."""
    buildings_s: PositiveInt = 300
    """Buildings. A multiple of `network_s` that divides an hour."""
    controller_s: PositiveInt = 3600
    """Time between plans. A multiple of `buildings_s`."""


class Control(Model):
    """Settings of the built-in controllers. Horizon and delay also apply to a user's own."""

    substations: Literal["commanded", "self-acting"] = "commanded"
    """Whether controllers set the customers' valves, or each valve and thermostat acts on its
    own. This holds for every controller."""
    horizon_hours: PositiveInt = 24
    """Length of each forecast and plan."""
    fine_step_s: PositiveInt = 900
    """Step of forecasts, and of a plan's first hours. A multiple of `steps.network_s` that
    divides an hour."""
    fine_hours: NonNegativeInt = 2
    """Hours that are planned at the fine step."""
    hourly_hours: PositiveInt | None = None
    """Hours that are planned in steps of at most an hour. Later steps last two hours, and from
    three times as far three. None means 4 with more than 20 heat nodes, and else all."""
    valve_groups: PositiveInt | None = None
    """About how many groups the substations move in, which is quicker and costs a little. None
    means 12 with more than 80 substations, and else no groups; as many as there are means none."""
    planning_groups: PositiveInt | None = None
    """About how many groups of substations the reduced network for planning has. None means 8,
    and no reduction up to 40 heat nodes, or 500 if every valve is commanded; as many as there are
    substations means no reduction."""
    water_margin_k: NonNegativeFloat = 2.0
    """Distance that a plan keeps from the water temperature limits."""
    room_margin_k: NonNegativeFloat = 0.2
    """Distance that a plan keeps from the edges of the comfort band."""
    move_penalty: NonNegativeFloat = 1.0
    """Weight of the penalties on changes of flow and temperature; 0 turns them off."""
    min_flow_fraction: float = Field(default=0.1, gt=0, le=1)
    """Least flow that a plan gives a substation, as a part of its `m_max_kg_s`."""
    reserve_shortfall_per_mwh: PositiveFloat = 150.0
    """What a plan would pay to avoid missing one MW of reserve for an hour."""
    max_iterations: PositiveInt = 40
    """Iteration budget of one solve. From cold, `gbd-classic` has 200."""
    benders: Literal["stabilised", "as-printed"] = "stabilised"
    """Whether `gbd-classic` limits its steps. As printed it seldom improves on its start."""
    time_limit_s: PositiveFloat = 300.0
    """Safeguard on the clock time of one solve. Solves that it ends are counted."""
    rehearsal: bool = True
    """Whether `gbd` and `robust` try each plan on their own copy of the plant before they send
    it, and repair or decline one that fails there."""
    curve_band_k: NonNegativeFloat | None = None
    """Farthest that a plan's supply temperature may be from the weather curve. It goes before the
    customers' needs. None means no limit."""
    delay_s: NonNegativeInt = 0
    """Simulated time from measurement until the plan takes effect, in unpaced runs."""
