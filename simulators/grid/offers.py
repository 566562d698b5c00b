"""What each element can inject during one step, and at what cost."""

import math

from simulators.compiling import kernel
from simulators.compiling.records import Matrix
from simulators.grid.arrays import GridModel, GridState
from simulators.grid.network import ShiftFactors
from simulators.laws.battery import battery_reach_mw
from simulators.laws.merit_order import Offer, marginal_cost
from simulators.laws.numerics import clip
from simulators.laws.region import power_reach_mw
from simulators.laws.switching import would_run
from simulators.laws.units import Unit, UnitState, is_running

WIND_FIRST_PER_MWH = 1e-4  # settles a tie between curtailing and lowering a unit


@kernel
def reach_mw(
    spec: Unit, unit: UnitState, outlines: Matrix, hours: float, ahead: bool
) -> tuple[float, float]:
    """The least and greatest power. Looking `ahead`, the generators have yet to be switched."""
    is_switching = ahead and spec.is_generator and spec.can_switch
    if not (would_run(spec, unit) if is_switching else is_running(unit)):
        return 0.0, 0.0
    if spec.is_battery:
        return battery_reach_mw(spec, unit, hours)
    ramp_mw = spec.p_ramp_mw_per_h * hours
    if spec.has_region:  # its power follows its real heat
        outline = outlines[spec.first_corner : spec.end_corner]
        return power_reach_mw(outline, unit, unit.q_mw, ramp_mw)
    # After a start or an outage a generator ramps up from zero, through its least output.
    high_mw = min(unit.p_max_mw, unit.p_mw + ramp_mw)
    low_mw = clip(unit.p_mw - ramp_mw, unit.p_min_mw, high_mw)
    return low_mw, max(high_mw, 0.0)  # one that draws power can always stop


@kernel
def offer_power(
    model: GridModel, state: GridState, factors: ShiftFactors, hours: float, ahead: bool
) -> None:
    """Shedding comes after every unit, whatever the spot price, and the heat side's last."""
    offers, first_draw = state.offers, len(model.suppliers)
    first_dump, is_planned, bound = first_draw + len(state.draws), False, 0.0
    for at in range(model.grid.suppliers):
        spec, unit = model.specs[model.suppliers[at]], state.units[model.suppliers[at]]
        is_planned |= (spec.is_generator or spec.is_market) and not math.isnan(unit.set_p_mw)
    for at in range(model.grid.suppliers):
        spec, unit = model.specs[model.suppliers[at]], state.units[model.suppliers[at]]
        offer = offers[at]
        offer.low_mw, offer.high_mw = reach_mw(spec, unit, model.outlines, hours, ahead)
        _schedule(offer, spec, unit, is_planned, model.grid.co2_per_t)
        if spec.is_market:
            bound = max(bound, abs(unit.power_per_mwh - unit.export_fee_per_mwh))
        bound = max(bound, abs(marginal_cost(offer, offer.low_mw)))
        bound = max(bound, abs(marginal_cost(offer, offer.high_mw)))
    state.balance.unit_price = unit_price = 1 + bound
    for at in range(model.grid.suppliers):
        spec, unit = model.specs[model.suppliers[at]], state.units[model.suppliers[at]]
        if spec.is_battery:  # it leaves its schedule only once the units can do no more
            offers[at].cost_per_mwh = 1.5 * unit_price
            _split(offers[at], offers[spec.lower_offer], offers[at].scheduled_mw, -1.5 * unit_price)
        elif spec.is_kinked:
            selling = unit.power_per_mwh - unit.export_fee_per_mwh
            _split(offers[at], offers[spec.lower_offer], 0.0, selling)
    shedding = max(model.grid.unserved_per_mwh, 4 * unit_price)
    for at in range(len(state.draws)):
        offer, asked_mw = offers[first_draw + at], state.draws[at].asked_mw
        offer.low_mw = offer.scheduled_mw = -asked_mw
        offer.high_mw = max(-asked_mw, 0.0)
        offer.cost_per_mwh = 1.1 * shedding if at < model.grid.heat_draws else shedding
    # Each bus can dump the power that its elements cannot hold back.
    for at in range(first_dump, len(offers)):
        offers[at].low_mw = 0.0
        offers[at].cost_per_mwh = -max(model.grid.surplus_per_mwh, 4 * unit_price)
    for at in range(len(offers)):
        offer = offers[at]
        offer.island = factors.island[offer.bus]
        if at < first_dump:
            offers[first_dump + offer.bus].low_mw -= max(offer.low_mw, 0.0)


@kernel
def _split(offer: Offer, lower: Offer, kink_mw: float, lower_per_mwh: float) -> None:
    """What lies under the kink becomes an offer of its own, which adds to the first."""
    lower.low_mw, lower.high_mw = min(offer.low_mw - kink_mw, 0.0), 0.0
    lower.cost_per_mwh, lower.scheduled_mw = lower_per_mwh, offer.scheduled_mw
    offer.low_mw = kink_mw
    if not math.isnan(offer.scheduled_mw):
        lower.scheduled_mw = min(offer.scheduled_mw - kink_mw, 0.0)
        offer.scheduled_mw = max(offer.scheduled_mw, kink_mw)


@kernel
def _schedule(
    offer: Offer, spec: Unit, unit: UnitState, is_planned: bool, co2_per_t: float
) -> None:
    set_mw, factor = unit.set_p_mw, unit.efficiency_factor
    per_mwh = unit.power_per_mwh + unit.import_fee_per_mwh + co2_per_t * spec.co2_t_per_mwh_power
    offer.cost_per_mwh = (per_mwh + unit.cross_per_mw2h * unit.q_mw) / factor
    offer.cost_per_mw2h = unit.power_per_mw2h / factor**2
    if spec.is_battery:
        set_mw = 0.0 if math.isnan(unit.set_charge_mw) else -unit.set_charge_mw
    if spec.is_renewable:
        # Where units have setpoints, a farm that has none yields last.
        is_full = is_planned and math.isnan(unit.set_curtail_mw)
        set_mw = offer.high_mw - (0.0 if is_full else unit.set_curtail_mw)
        offer.cost_per_mwh -= WIND_FIRST_PER_MWH
    offer.scheduled_mw = math.nan
    if not math.isnan(set_mw):
        offer.scheduled_mw = clip(set_mw, offer.low_mw, offer.high_mw)
        if spec.has_region:  # with a setpoint it takes no part in balancing
            offer.low_mw = offer.high_mw = offer.scheduled_mw
