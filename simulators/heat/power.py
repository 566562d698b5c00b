"""Whether the grid has the power that pumps and electric heat units are about to draw."""

import math

from simulators.compiling import kernel
from simulators.heat.arrays import HeatModel, HeatState
from simulators.laws.numerics import clip
from simulators.laws.region import power_reach_mw
from simulators.laws.units import is_running

ROUNDING_MW = 1e-9


@kernel
def lacks_power(model: HeatModel, state: HeatState) -> bool:
    """Works out what is spare at each bus and on each island, with what the cogenerators add."""
    supplies, hours = state.supplies, model.network.step_s / 3600
    for bus in range(len(supplies)):
        supplies[bus].spare_mw = supplies[bus].limit_mw
        supplies[bus].island_spare_mw = supplies[bus].firm_mw
    for source in range(len(state.sources)):
        supply = supplies[model.pump_bus[source]]
        supply.spare_mw -= state.draws[source].asked_mw
        supplies[supply.island].island_spare_mw -= state.draws[source].asked_mw
    for at in range(model.network.heat_units):
        spec, unit = model.specs[at], state.units[at]
        island = supplies[supplies[spec.bus].island]
        if spec.takes_power:
            supplies[spec.bus].spare_mw -= state.draws[spec.draw].asked_mw
            island.island_spare_mw -= state.draws[spec.draw].asked_mw
        elif spec.has_region and is_running(unit):
            outline, ramp_mw = (
                model.outlines[spec.first_corner : spec.end_corner],
                spec.p_ramp_mw_per_h * hours,
            )
            low_mw, high_mw = power_reach_mw(outline, unit, unit.given_mw, ramp_mw)
            # With a setpoint it takes no part in balancing, so it gives no more.
            is_set = not math.isnan(unit.set_p_mw)
            island.island_spare_mw += clip(unit.set_p_mw, low_mw, high_mw) if is_set else high_mw
    least_mw = math.inf
    for bus in range(len(supplies)):
        least_mw = min(least_mw, supplies[bus].spare_mw, supplies[bus].island_spare_mw)
    return least_mw < -ROUNDING_MW
