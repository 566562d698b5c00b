"""The flows and temperatures of one step, where meters stand in for setpoints.

No limit of a unit or a pump binds here: what was metered has happened. Every source's temperature
is given, and every building's room temperature.
"""

import math

from simulators.compiling import kernel
from simulators.heat.arrays import RETURN, SUPPLY, HeatModel, HeatState, Substation
from simulators.heat.circuit import route_asked
from simulators.heat.mixing import ends, mix, prepare
from simulators.heat.substations import own_return_c
from simulators.laws.numerics import TINY
from simulators.laws.valve import Valve, carrying_kg_s, flow_kg_s, utmost_cooling_k

LEAST_LIFT_K = 5.0
_SETTLING_ROUNDS, _STEP_ROUNDS, _STEP_TOLERANCE = 20, 4, 0.01
_OPEN_COOLING_K = 20.0  # a valve that is stated too small still passes what this cooling needs
_COLDEST_RETURN_C = 10.0


@kernel
def follow_meters(model: HeatModel, state: HeatState, settling: bool) -> None:
    """A flow that no meter gives follows the temperatures that it brings about, in rounds."""
    search = state.search
    for at in range(len(state.substations)):
        own = state.substations[at]
        own.demand_mw = own.stated_mw if math.isnan(own.read_mw) else own.read_mw
        own.t_room_c = own.read_room_c
    for at in range(len(state.sources)):
        state.sources[at].t_aim_c = state.sources[at].t_outlet_c = state.sources[at].set_t_supply_c
    is_free = math.isnan(search.set_rounds) and not settling
    rounds = _SETTLING_ROUNDS if settling else _STEP_ROUNDS if is_free else search.set_rounds
    search.rounds = 0
    while search.rounds < rounds:
        off_kg_s, used_kg_s = _ask_for_flows(model, state)
        if is_free and search.rounds and off_kg_s <= _STEP_TOLERANCE * used_kg_s:
            break
        route_asked(model, state)
        _circulate(model, state, settling)
        search.rounds += 1
    for _ in range(0 if settling else _STEP_ROUNDS):
        if not _lift_outlets(model, state):
            break
        _circulate(model, state, settling)


@kernel
def _lift_outlets(model: HeatModel, state: HeatState) -> bool:
    """Returns whether any of them moved."""
    moved = False
    for at in range(len(state.sources)):
        source, node = state.sources[at], state.nodes[RETURN][model.ports.source_node[at]]
        if abs(node.t_c + source.read_lift_k - source.t_outlet_c) > 1e-3:
            source.t_outlet_c, moved = node.t_c + source.read_lift_k, True
    return moved


@kernel
def _circulate(model: HeatModel, state: HeatState, settling: bool) -> None:
    prepare(model, state, settling)
    supply, returns = state.nodes[SUPPLY], state.nodes[RETURN]
    for at in range(len(model.pipes)):
        read_c = supply[ends(model.pipes[at], state.division.pipe_kg_s[at])[1]].read_c
        if not math.isnan(read_c):
            state.contents.water[at].offset_c, state.contents.water[at].gain = read_c, 0.0
    for side in range(2):
        mix(model, state, side)
        for at in range(len(model.valves) if side == SUPPLY else 0):
            t_supply_c = supply[model.ports.substation_node[at]].t_c
            _cool(
                model.valves[at], state.substations[at], state.flows.substation_kg_s[at], t_supply_c
            )
    for node in range(len(supply)):
        # More flow brings warmer water, which needs less flow, so a whole step overshoots.
        near = supply[node]
        near.t_last_c = (near.t_c + near.t_last_c) / 2 if settling else near.t_c
        returns[node].t_last_c = returns[node].t_c


@kernel
def _ask_for_flows(model: HeatModel, state: HeatState) -> tuple[float, float]:
    """Returns how far the valves' flows are from those in use, and the sum of those.

    The customers with no meter share what the plants send beyond the others' flow. While a plant's
    meters are silent, they keep their last factor and it gives the rest.
    """
    valves, sources = len(model.valves), len(state.sources)
    settings, pumps = state.settings, state.settings[valves:]
    metered_kg_s = free_kg_s = sent_kg_s = total_kg_s = off_kg_s = used_kg_s = 0.0
    for at in range(valves):
        own, node = state.substations[at], state.nodes[SUPPLY][model.ports.substation_node[at]]
        settings[at].asked_kg_s = _valve_kg_s(model.valves[at], own, node.t_last_c)
        free_kg_s += settings[at].asked_kg_s if _has_no_meter(own) else 0.0
        metered_kg_s += 0.0 if _has_no_meter(own) else settings[at].asked_kg_s
    main, silent = model.ports.pumping.main_source, -1
    for at in range(sources):
        source, node = state.sources[at], state.nodes[RETURN][model.ports.source_node[at]]
        lift_k = max(source.t_outlet_c - node.t_last_c, LEAST_LIFT_K)
        heated_kg_s = source.read_mw / (model.network.specific_heat_mj_kgk * lift_k)
        m_kg_s = heated_kg_s if math.isnan(source.set_kg_s) else source.set_kg_s
        silent = at if math.isnan(m_kg_s) and (silent < 0 or at == main) else silent
        pumps[at].asked_kg_s = 0.0 if math.isnan(m_kg_s) else m_kg_s
        sent_kg_s += pumps[at].asked_kg_s
    if silent < 0 and free_kg_s:
        state.search.demand_factor = max(sent_kg_s - metered_kg_s, 0.0) / free_kg_s
    for at in range(valves):
        if _has_no_meter(state.substations[at]):
            settings[at].asked_kg_s *= state.search.demand_factor
        total_kg_s += settings[at].asked_kg_s
        used_kg_s += state.flows.substation_kg_s[at]
        off_kg_s += abs(settings[at].asked_kg_s - state.flows.substation_kg_s[at])
    if silent >= 0 or not sent_kg_s:
        pumps[main if silent < 0 else silent].asked_kg_s = max(total_kg_s - sent_kg_s, 0.0)
        sent_kg_s = max(sent_kg_s, total_kg_s)
    for at in range(sources):
        pumps[at].asked_kg_s *= total_kg_s / (sent_kg_s + TINY)
    return off_kg_s, used_kg_s


@kernel
def _has_no_meter(own: Substation) -> bool:
    return math.isnan(own.set_kg_s) and math.isnan(own.read_mw)


@kernel
def _valve_kg_s(valve: Valve, own: Substation, t_supply_c: float) -> float:
    if not math.isnan(own.set_kg_s):
        return own.set_kg_s
    t_return_c = own.read_return_c
    t_return_c = own_return_c(valve, own, t_supply_c) if math.isnan(t_return_c) else t_return_c
    most_kg_s = max(valve.max_kg_s, carrying_kg_s(valve, own.demand_mw, _OPEN_COOLING_K))
    needed_kg_s = min(carrying_kg_s(valve, own.demand_mw, t_supply_c - t_return_c), most_kg_s)
    m_kg_s = max(needed_kg_s, flow_kg_s(valve, 0.0, t_supply_c))
    own.uncooled = 1 - needed_kg_s / (m_kg_s + TINY)
    return m_kg_s


@kernel
def _cool(valve: Valve, own: Substation, m_kg_s: float, t_supply_c: float) -> None:
    """As metered; or from the metered heat and flow; or by the substation's own law."""
    flow_mw_k, t_return_c = valve.specific_heat_mj_kgk * m_kg_s, own.read_return_c
    if math.isnan(t_return_c) and math.isnan(own.set_kg_s):
        t_return_c = own_return_c(valve, own, t_supply_c)
        t_return_c += own.uncooled * (t_supply_c - t_return_c)
    elif math.isnan(t_return_c):
        cooling_k = own.read_mw / (flow_mw_k + 1e-12)
        if math.isnan(cooling_k):
            cooling_k = utmost_cooling_k(
                valve, own.t_return_aim_c, m_kg_s, t_supply_c, own.t_room_c
            )
        t_return_c = max(t_supply_c - cooling_k, _COLDEST_RETURN_C)
    own.t_return_c = min(t_return_c, t_supply_c)
    own.q_mw = flow_mw_k * (t_supply_c - own.t_return_c)
