"""The flows and temperatures of one step, found together.

Valves and pumps answer the temperatures that reach them, which depend on the flows. Where pipes
are short, water also goes all the way round within the step.
"""

import math

from simulators.compiling import kernel
from simulators.heat.arrays import RETURN, SUPPLY, HeatModel, HeatState
from simulators.heat.mixing import mix, prepare
from simulators.heat.routing import route
from simulators.heat.sources import outlet_c, want_pump_flows
from simulators.heat.substations import exchange, trimmed_kg_s, valve_kg_s
from simulators.laws.numerics import solve

# Relative. Valves aim that much too high, so that what the search leaves leaves no demand unmet.
_STEP_TOLERANCE, _START_TOLERANCE = 2e-4, 1e-7
_STEP_ROUNDS, _START_ROUNDS = 12, 200
_TOLERANCE_K = 1e-10
_PLAIN_TRIPS, _NEWTON_STEPS, _MOST_TRIPS = 4, 6, 500
_NUDGE_K, _FARTHEST_K = 1e-3, 1000.0


@kernel
def begin_search(model: HeatModel, state: HeatState, settling: bool) -> None:
    """From the temperatures of the last step."""
    for side in range(2):
        for node in range(len(model.places)):
            state.nodes[side][node].t_c = state.nodes[side][node].t_last_c
    _want_flows(model, state, _START_TOLERANCE if settling else _STEP_TOLERANCE)
    for at in range(len(state.settings)):
        setting = state.settings[at]
        setting.asked_kg_s, setting.last_change_kg_s, setting.damping = (
            setting.wanted_kg_s,
            0.0,
            1.0,
        )
    state.search.rounds, state.search.is_over = 0, False


@kernel
def route_asked(model: HeatModel, state: HeatState) -> None:
    flows, valves = state.flows, len(state.substations)
    for at in range(valves):
        flows.substation_kg_s[at] = state.settings[at].asked_kg_s
    for at in range(len(state.sources)):
        flows.source_kg_s[at] = state.settings[valves + at].asked_kg_s
    route(model.pipework, model.ports, flows, state.division)


@kernel
def search_round(model: HeatModel, state: HeatState, settling: bool) -> None:
    """Finds the temperatures at the routed flows, and moves valves and pumps toward their wish.

    If the rounds do not settle them, valves only open from then on, for as many rounds again.
    After that the last flows stand, and count as unsettled. They still conserve energy.
    """
    tolerance = _START_TOLERANCE if settling else _STEP_TOLERANCE
    search, rounds = state.search, _START_ROUNDS if settling else _STEP_ROUNDS
    prepare(model, state, settling)
    _close_round_trip(model, state)
    _want_flows(model, state, tolerance)
    search.unsettled = False
    for at in range(len(state.settings)):
        setting, only_opens = state.settings[at], search.rounds >= rounds and at < len(model.valves)
        change_kg_s, last_kg_s = setting.wanted_kg_s - setting.asked_kg_s, setting.last_change_kg_s
        change_kg_s = max(change_kg_s, 0.0) if only_opens else change_kg_s
        if not abs(change_kg_s) <= 0.9 * tolerance * setting.wanted_kg_s + 1e-12:
            search.unsettled = True
        # More flow brings warmer water, which needs less flow, so a valve may overshoot.
        secant = last_kg_s / (last_kg_s - change_kg_s) if change_kg_s * last_kg_s < 0 else 1.5
        setting.damping = 1.0 if only_opens else min(setting.damping * secant, 1.0)
        setting.asked_kg_s += setting.damping * change_kg_s
        setting.last_change_kg_s = change_kg_s
    search.rounds += 1
    search.is_over = search.unsettled == 0 or search.rounds >= 2 * rounds


@kernel
def _want_flows(model: HeatModel, state: HeatState, tolerance: float) -> None:
    total_kg_s = 0.0
    for at in range(len(model.valves)):
        t_supply_c = state.nodes[SUPPLY][model.ports.substation_node[at]].t_c
        valve, substation = model.valves[at], state.substations[at]
        m_kg_s = valve_kg_s(valve, substation, t_supply_c, 1 + tolerance)
        if state.search.trims_valves and not math.isnan(substation.set_kg_s):
            m_kg_s = trimmed_kg_s(model.network, valve, substation, t_supply_c, m_kg_s)
        state.settings[at].wanted_kg_s, total_kg_s = m_kg_s, total_kg_s + m_kg_s
    want_pump_flows(model, state, total_kg_s)


@kernel
def _round_trip(model: HeatModel, state: HeatState, held: int) -> float:
    """From the outlet temperatures to all others, and to the outlets that follow from those.

    Returns the greatest change, that of the source `held` aside.
    """
    for side in range(2):
        mix(model, state, side)
        if side == SUPPLY:
            exchange(model, state)
    change_k = 0.0
    for at in range(len(state.sources)):
        source, t_return_c = state.sources[at], state.nodes[RETURN][model.ports.source_node[at]].t_c
        source.t_reheated_c = outlet_c(
            model.network, source, state.flows.source_kg_s[at], t_return_c
        )
        if at != held:
            change_k = max(change_k, abs(source.t_reheated_c - source.t_outlet_c))
    return change_k


@kernel
def _repeat_trip(model: HeatModel, state: HeatState, held: int, trips: int) -> bool:
    """Whether the outlets, but for the one that is held, come back unchanged in the end."""
    for trip in range(trips):
        for at in range(len(state.sources) if trip else 0):
            if at != held:
                state.sources[at].t_outlet_c = state.sources[at].t_reheated_c
        if _round_trip(model, state, held) <= _TOLERANCE_K:
            return True
    return False


@kernel
def _close_round_trip(model: HeatModel, state: HeatState) -> None:
    """Repeating the trip closes it at once, unless water returns within the step to a source of
    fixed heat. Then Newton's method takes over, and bisection where all of the water returns."""
    sources, none = state.sources, len(state.sources)
    for at in range(len(sources)):
        sources[at].t_outlet_c = sources[at].t_aim_c
    if _repeat_trip(model, state, none, _PLAIN_TRIPS):
        return
    largest = 0
    for at in range(len(sources)):
        sources[at].t_guess_c = sources[at].t_reheated_c
        largest = at if state.flows.source_kg_s[at] > state.flows.source_kg_s[largest] else largest
    for _ in range(_NEWTON_STEPS):
        if not _newton_step(model, state):
            break
        if _repeat_trip(model, state, none, 2):
            return
    for at in range(len(sources)):
        sources[at].t_outlet_c = sources[at].t_guess_c
    _bisect(model, state, largest)


@kernel
def _newton_step(model: HeatModel, state: HeatState) -> bool:
    """The trip is linear in pieces, so one step is exact within a piece. False if it runs off."""
    sources, system, count = state.sources, state.trip, len(state.sources)
    for at in range(count):
        system[at, count] = sources[at].t_reheated_c - sources[at].t_outlet_c
    for nudged in range(count):
        sources[nudged].t_outlet_c += _NUDGE_K
        _round_trip(model, state, count)
        for at in range(count):
            rise_k = sources[at].t_reheated_c - sources[at].t_outlet_c
            system[at, nudged] = (system[at, count] - rise_k) / _NUDGE_K
        sources[nudged].t_outlet_c -= _NUDGE_K
        if system[nudged, nudged] < 1e-6:
            return False
    solve(system)
    for at in range(count):
        if not abs(system[at, count]) < _FARTHEST_K:
            return False
        sources[at].t_outlet_c += system[at, count]
    return True


@kernel
def _bisect(model: HeatModel, state: HeatState, largest: int) -> None:
    """Searches along the largest source's temperature, and repeats the trip for the others."""
    source = state.sources[largest]
    _repeat_trip(model, state, largest, _MOST_TRIPS)
    near_c, rise_k = source.t_outlet_c, source.t_reheated_c - source.t_outlet_c
    far_c = near_c + math.copysign(_FARTHEST_K, rise_k)
    while abs(rise_k) > _TOLERANCE_K and abs(far_c - near_c) > _TOLERANCE_K:
        source.t_outlet_c = (near_c + far_c) / 2
        _repeat_trip(model, state, largest, _MOST_TRIPS)
        # Stopping short of zero picks the nearest root where a whole range of them lies.
        if math.copysign(1, rise_k) * (source.t_reheated_c - source.t_outlet_c) > _TOLERANCE_K / 2:
            near_c = source.t_outlet_c
        else:
            far_c = source.t_outlet_c
