"""Heat units, tanks and coolers: what each can give in a step, in what order, and what it gives."""

import math

from scenarios.arrays import Indices
from simulators.compiling import Rows, kernel
from simulators.compiling.records import Matrix
from simulators.heat.arrays import RETURN, HeatModel, HeatState
from simulators.laws.efficiency import efficiency_factor
from simulators.laws.numerics import clip
from simulators.laws.region import heat_reach_mw
from simulators.laws.units import Unit, UnitState, drawn_mw, is_running

# A committed unit that is on at the start has been giving heat, so its pipes are warm.
RUNNING_SHARE = 0.05


@kernel
def limits_mw(
    spec: Unit, unit: UnitState, outlines: Matrix, hours: float, settling: bool
) -> tuple[float, float]:
    """The least and greatest output. Before a run no ramp binds, and tanks are idle."""
    if not is_running(unit) or (settling and spec.is_tank):
        return 0.0, 0.0
    if spec.is_cooler:
        return -unit.q_max_mw, 0.0
    if spec.is_tank:
        left_mwh = spec.kept * unit.stored_mwh
        fills_mw = (spec.capacity_mwh - left_mwh) / spec.mwh_per_mw
        empties_mw = left_mwh / spec.mwh_per_mw
        return -min(spec.charge_max_mw, fills_mw), min(spec.discharge_max_mw, empties_mw)
    if settling:
        running_mw = RUNNING_SHARE * unit.q_max_mw if spec.can_switch else 0.0
        return clip(unit.q_min_mw, running_mw, unit.q_max_mw), unit.q_max_mw
    ramp_mw = spec.q_ramp_mw_per_h * hours
    low_mw, high_mw = unit.q_mw - ramp_mw, min(unit.q_mw + ramp_mw, unit.q_max_mw)
    if spec.has_region and spec.p_ramp_mw_per_h < math.inf:
        outline, ramp_mw = (
            outlines[spec.first_corner : spec.end_corner],
            spec.p_ramp_mw_per_h * hours,
        )
        low_mw = max(low_mw, heat_reach_mw(outline, unit.q_mw, ramp_mw, -1.0))
        high_mw = min(high_mw, heat_reach_mw(outline, unit.q_mw, ramp_mw, 1.0))
    # After a start or a trip a unit is under its least output, and ramps up to it.
    return clip(low_mw, unit.q_min_mw, high_mw), high_mw


@kernel
def rank(specs: Rows[Unit], units: Rows[UnitState], order: Indices, sign: int) -> None:
    """The order in which they rise, or with a negative sign fall.

    Those without a setpoint move before those with one, units before tanks, and then by cost.
    Dumping is the last thing to begin, and ends once free units can give no more.
    """
    for new in range(len(order)):
        at = new
        while at and _key(specs[new], units[new], sign) < _key(
            specs[order[at - 1]], units[order[at - 1]], sign
        ):
            order[at], at = order[at - 1], at - 1
        order[at] = new


@kernel
def _key(spec: Unit, unit: UnitState, sign: int) -> tuple[float, float, int]:
    group = spec.is_tank - 2 * unit.is_free
    if spec.is_cooler:
        group = -1.5 if sign > 0 else 2.0
    return group, sign * unit.merit_per_mwh, sign * spec.alphabetical


@kernel
def meet(state: HeatState, total: float) -> None:
    """Moves those that may move from their preferred output, until Σ weight·output is the total."""
    missing = total
    for at in range(len(state.raise_order)):
        unit = state.units[at]
        unit.output_mw = unit.preferred_mw
        missing -= unit.weight * unit.preferred_mw
    order = state.raise_order if missing > 0 else state.lower_order
    for turn in range(len(order)):
        unit = state.units[order[turn]]
        if unit.may_move:
            wanted_mw = unit.preferred_mw + missing / unit.weight
            unit.output_mw = clip(wanted_mw, unit.low_mw, unit.high_mw)
            missing -= unit.weight * (unit.output_mw - unit.preferred_mw)


@kernel
def share_heat(model: HeatModel, state: HeatState) -> None:
    """Each producer's part of the heat that the water takes from its source, in `given_mw`."""
    specs, units, count = model.specs, state.units, model.network.producers
    for source in range(len(state.sources)):
        t_return_c = state.nodes[RETURN][model.ports.source_node[source]].t_c
        flow_mw_k = model.network.specific_heat_mj_kgk * state.flows.source_kg_s[source]
        total_mw = flow_mw_k * max(state.sources[source].t_outlet_c - t_return_c, 0.0)
        for at in range(count):
            units[at].may_move = units[at].weight = specs[at].source == source
        meet(state, total_mw)
        giving_mw = charging_mw = 0.0
        for at in range(count):
            giving_mw += units[at].weight * max(units[at].output_mw, 0.0)
            charging_mw += units[at].weight * max(-units[at].output_mw, 0.0)
        # In a trip the units fall under their least output.
        is_tripping = giving_mw - charging_mw > total_mw + 1e-12
        part = (total_mw + charging_mw) / giving_mw if is_tripping else 1.0
        for at in range(count):
            unit = units[at]
            if unit.weight:
                unit.given_mw = unit.output_mw * (part if unit.output_mw > 0 else 1.0)
                if specs[at].follows_temperature:
                    t_supply_c = state.sources[source].t_outlet_c
                    _rerate(specs[at], unit, model.factor_points, t_supply_c, t_return_c)
                if specs[at].takes_power:
                    state.draws[specs[at].draw].asked_mw = drawn_mw(unit, unit.given_mw)


@kernel
def _rerate(
    spec: Unit, unit: UnitState, points: Matrix, t_supply_c: float, t_return_c: float
) -> None:
    by_supply = points[spec.first_by_supply : spec.first_by_return]
    by_return = points[spec.first_by_return : spec.end_by_return]
    unit.efficiency_factor = efficiency_factor(
        by_supply, by_return, spec.rated_lorenz_cop, unit.t_source_c, t_supply_c, t_return_c
    )


@kernel
def produce(model: HeatModel, state: HeatState, settling: bool) -> None:
    """The units give their parts, and tanks follow dE/dt = charge − λ·E."""
    hours = model.network.step_s / 3600
    for at in range(model.network.producers):
        spec, unit = model.specs[at], state.units[at]
        if not spec.is_tank:
            unit.q_mw = 0.0 - unit.given_mw if spec.is_cooler else unit.given_mw
            continue
        filling_mw = state.substations[spec.inlet].q_mw if spec.is_remote else 0.0
        unit.charge_mw = filling_mw - unit.given_mw
        mean_kept = 1.0 if settling else spec.mwh_per_mw / hours
        unit.loss_mw = spec.loss_per_h * mean_kept * unit.stored_mwh
        unit.loss_mw += (1 - mean_kept) * unit.charge_mw
        if not settling:
            stored_mwh = spec.kept * unit.stored_mwh + spec.mwh_per_mw * unit.charge_mw
            unit.stored_mwh = clip(stored_mwh, 0.0, spec.capacity_mwh)
