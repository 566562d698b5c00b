"""Sources: the units and tanks at one node, with one pump and one outlet temperature."""

import math

from simulators.compiling import kernel
from simulators.heat.arrays import RETURN, HeatModel, HeatState, Network, Source
from simulators.heat.producers import limits_mw, meet, rank
from simulators.laws.numerics import clip
from simulators.laws.units import set_heat_mw

_RUNNING_MW = 1e-9
_LEAST_LIFT_K = 1.0


@kernel
def offer_heat(model: HeatModel, state: HeatState, settling: bool) -> None:
    """Turns setpoints, outages and the weather into how each source will answer the water."""
    sources, main = state.sources, model.ports.pumping.main_source
    for at in range(len(sources)):
        source = sources[at]
        source.preferred_mw = source.most_mw = source.lost_mw = source.low_mw = source.high_mw = 0.0
        source.has_free_unit = source.has_outage = False
    for at in range(model.network.producers):
        _offer(model, state, at, settling)
    rank(model.specs, state.units, state.raise_order, 1)
    rank(model.specs, state.units, state.lower_order, -1)
    _find_heat_ranges(model, state)
    shared_kg_s = 0.0
    for at in range(len(sources)):
        source = sources[at]
        has_set_c = not math.isnan(source.set_t_supply_c)
        source.t_aim_c = source.set_t_supply_c if has_set_c else state.search.t_curve_c
        if settling:  # a demand under the units' least output would trip them anyway
            source.low_mw = 0.0
        else:
            source.t_aim_c = _ramped_c(model.network, source)
        is_giving = source.preferred_mw > _RUNNING_MW
        source.balances = model.network.flows_are_free and has_set_c and is_giving
        source.share_kg_s = 0.0 if source.set_kg_s < 0 else source.set_kg_s
        shared_kg_s += source.share_kg_s
    if not shared_kg_s > 0:  # some source has no setpoint, so the rest are no shares
        sources[main].share_kg_s = math.nan


@kernel
def _offer(model: HeatModel, state: HeatState, at: int, settling: bool) -> None:
    spec, unit = model.specs[at], state.units[at]
    source, set_mw = state.sources[spec.source], set_heat_mw(spec, unit)
    low_mw, high_mw = limits_mw(spec, unit, model.outlines, model.network.step_s / 3600, settling)
    unit.is_free = math.isnan(set_mw)
    set_mw = 0.0 if unit.is_free else set_mw
    if spec.is_remote:  # it is filled through its inlet, and gives nothing meanwhile
        filling_mw = clip(-set_mw, 0.0, -min(low_mw, 0.0))
        state.substations[spec.inlet].demand_mw = filling_mw
        low_mw, high_mw = 0.0, 0.0 if filling_mw > 0 else high_mw
    # Nothing gives heat at a source whose pump stands.
    unit.high_mw = min(high_mw, unit.cap_mw if source.most_kg_s > 0 else 0.0)
    unit.low_mw = min(low_mw, unit.high_mw)
    unit.preferred_mw = clip(set_mw, unit.low_mw, unit.high_mw)
    is_out = unit.failed > 0 or (unit.on == 0 and set_mw > 0)
    # What a unit has no power for is lost as it is in an outage.
    source.lost_mw += max(set_mw if is_out else min(set_mw, high_mw) - unit.high_mw, 0.0)
    source.preferred_mw += unit.preferred_mw
    source.most_mw += unit.high_mw
    if is_out or unit.high_mw < high_mw:
        source.has_outage = True
    if unit.is_free and (spec.is_remote or not (spec.is_tank or spec.is_cooler)):
        source.has_free_unit = True


@kernel
def _find_heat_ranges(model: HeatModel, state: HeatState) -> None:
    """The heat within which each source may hold its temperature.

    What an outage takes from the setpoints falls to the source's other producers, and what they
    cannot give to the main source.
    """
    sources, main = state.sources, model.ports.pumping.main_source
    for at in range(model.network.producers):
        unit, source = state.units[at], sources[model.specs[at].source]
        moves = not math.isnan(source.set_t_supply_c) or unit.is_free * source.has_free_unit > 0
        source.low_mw += unit.low_mw if moves else unit.preferred_mw
        source.high_mw += unit.high_mw if moves else unit.preferred_mw
    for at in range(len(sources)):
        source = sources[at]
        if at != main and source.lost_mw:
            sources[main].lost_mw += max(source.preferred_mw + source.lost_mw - source.most_mw, 0.0)
    for at in range(len(sources)):
        source = sources[at]
        source.high_mw = min(source.high_mw + source.lost_mw, source.most_mw)
        if math.isnan(source.set_t_supply_c) and not source.has_free_unit:
            source.low_mw = source.high_mw


@kernel
def _ramped_c(network: Network, source: Source) -> float:
    """As near its aim as the ramp allows. That never delays the way back within the limits."""
    t_aim_c = source.t_aim_c
    low_c, high_c = min(t_aim_c, network.t_supply_min_c), max(t_aim_c, network.t_supply_max_c)
    t_from_c = clip(source.t_sent_c, low_c, high_c)
    return clip(t_aim_c, t_from_c - network.ramp_k, t_from_c + network.ramp_k)


@kernel
def surplus_mw(model: HeatModel, state: HeatState, demand_mw: float) -> float:
    """What the sources that hold a temperature must give beyond the demand.

    Heat that a plan asks for is bound for the pipes, and is no surplus.
    """
    must_run_mw = planned_mw = 0.0
    for at in range(len(state.sources)):
        source = state.sources[at]
        must_run_mw += max(source.low_mw, 0.0) if source.low_mw < source.high_mw else 0.0
    for at in range(model.network.producers):
        spec, unit = model.specs[at], state.units[at]
        if not (unit.is_free or math.isnan(state.sources[spec.source].set_t_supply_c)):
            planned_mw += set_heat_mw(spec, unit)
    return must_run_mw - max(demand_mw, planned_mw)


@kernel
def outlet_c(network: Network, source: Source, m_kg_s: float, t_return_c: float) -> float:
    """As near the aim as the heat allows, under the hard limit, and never cooled."""
    flow_mw_k = max(network.specific_heat_mj_kgk * m_kg_s, 1e-30)
    low_c, high_c = t_return_c + source.low_mw / flow_mw_k, t_return_c + source.high_mw / flow_mw_k
    return max(min(clip(source.t_aim_c, low_c, high_c), network.t_trip_c), t_return_c)


@kernel
def want_pump_flows(model: HeatModel, state: HeatState, total_kg_s: float) -> None:
    """Sources with no setpoint share the rest of the flow by merit order.

    Each producer offers its heat as the flow that it would bring to its source's aim.
    """
    sources, pumps = state.sources, state.settings[len(state.substations) :]
    shared_kg_s = 0.0
    for at in range(len(sources)):
        source, t_return_c = sources[at], state.nodes[RETURN][model.ports.source_node[at]].t_c
        lift_k = max(source.t_aim_c - t_return_c, _LEAST_LIFT_K)
        source.kg_s_per_mw = 1 / (model.network.specific_heat_mj_kgk * lift_k)
        source.heatable_kg_s = max(source.high_mw, 0.0) * source.kg_s_per_mw
        shared_kg_s += source.share_kg_s
    if len(sources) == 1:
        pumps[0].wanted_kg_s = total_kg_s
        return
    scale, left_kg_s = 1.0 if math.isnan(shared_kg_s) else total_kg_s / shared_kg_s, total_kg_s
    for at in range(len(sources)):
        source = sources[at]
        most_kg_s = source.heatable_kg_s if source.has_outage else math.inf
        is_local = math.isnan(source.share_kg_s)
        pumps[at].wanted_kg_s = 0.0 if is_local else min(scale * source.share_kg_s, most_kg_s)
        left_kg_s -= pumps[at].wanted_kg_s
    any_moves = False
    for at in range(model.network.producers):
        unit, source = state.units[at], sources[model.specs[at].source]
        unit.weight = source.kg_s_per_mw if math.isnan(source.share_kg_s) else 0.0
        is_willing = unit.is_free + source.balances > 0 and source.low_mw < source.high_mw
        unit.may_move = is_willing and unit.weight > 0
        any_moves = any_moves or unit.may_move > 0
    meet(state, left_kg_s)
    for at in range(model.network.producers):
        unit = state.units[at]
        pumps[model.specs[at].source].wanted_kg_s += unit.weight * unit.output_mw
    pooled_kg_s = 0.0
    for at in range(len(sources)):
        pumps[at].wanted_kg_s = max(pumps[at].wanted_kg_s, 0.0)
        pooled_kg_s += pumps[at].wanted_kg_s if math.isnan(sources[at].share_kg_s) else 0.0
    # Too little heat, or too much, is shared by all rather than left to the main source.
    for at in range(len(sources) if any_moves and pooled_kg_s > 0 else 0):
        if math.isnan(sources[at].share_kg_s):
            pumps[at].wanted_kg_s *= max(left_kg_s, 0.0) / pooled_kg_s
