"""The water on its way through the network. All that enters a node mixes, and leaves alike."""

from scenarios.arrays import Array
from simulators.compiling import kernel
from simulators.heat.arrays import RETURN, SUPPLY, HeatModel, HeatState
from simulators.heat.pipes import Pipe, advance, passage, settle, steady_passage
from simulators.heat.routing import pump_mw


@kernel
def ends(pipe: Pipe, m_kg_s: float) -> tuple[int, int]:
    """The node that feeds it, and the one that it feeds."""
    return (pipe.start, pipe.end) if m_kg_s >= 0 else (pipe.end, pipe.start)


@kernel
def prepare(model: HeatModel, state: HeatState, settling: bool) -> None:
    """Works the step out at the routed flows, as far as it can be without temperatures."""
    while not _put_in_order(model, state):
        _stop_least_flow(state.division.pipe_kg_s)
    water, parcels, ground = state.contents.water, state.contents.parcels, state.contents.ground
    count = len(model.pipes)
    for side in range(2):
        nodes, fed = (
            state.nodes[side],
            state.flows.substation_kg_s if side else state.flows.source_kg_s,
        )
        feed_node = model.ports.substation_node if side else model.ports.source_node
        for node in range(len(nodes)):
            nodes[node].inflow_kg_s = 0.0
        for feed in range(len(fed)):
            nodes[feed_node[feed]].inflow_kg_s += fed[feed]
        for at in range(count):
            pipe, own = model.pipes[at], side * count + at
            m_kg_s = (1 - 2 * side) * state.division.pipe_kg_s[at]
            nodes[ends(pipe, m_kg_s)[1]].inflow_kg_s += abs(m_kg_s)
            if settling:
                steady_passage(pipe, water[own], m_kg_s, ground)
            else:
                passage(pipe, water[own], parcels[own], m_kg_s, model.network.step_s, ground)


@kernel
def mix(model: HeatModel, state: HeatState, side: int) -> None:
    """T = Σ m·T_in / Σ m at each node of one side, from the sources or from the substations."""
    nodes, flows, count = state.nodes[side], state.flows, state.search.flowing
    for node in range(len(nodes)):
        nodes[node].t_c = 0.0
        if nodes[node].inflow_kg_s == 0:
            nodes[node].t_c = _standing_c(model, state, side, node)
    for feed in range(len(flows.substation_kg_s if side else flows.source_kg_s)):
        m_kg_s = flows.substation_kg_s[feed] if side else flows.source_kg_s[feed]
        t_c = state.substations[feed].t_return_c if side else state.sources[feed].t_outlet_c
        fed = nodes[model.ports.substation_node[feed] if side else model.ports.source_node[feed]]
        fed.t_c += m_kg_s / fed.inflow_kg_s * t_c if m_kg_s else 0.0
    for turn in range(count):
        at = state.order[count - 1 - turn if side else turn]
        m_kg_s = (1 - 2 * side) * state.division.pipe_kg_s[at]
        upstream, downstream = ends(model.pipes[at], m_kg_s)
        water, fed = state.contents.water[side * len(model.pipes) + at], nodes[downstream]
        t_c = water.offset_c + water.gain * nodes[upstream].t_c
        fed.t_c += abs(m_kg_s) / fed.inflow_kg_s * t_c


@kernel
def move(model: HeatModel, state: HeatState, settling: bool) -> None:
    """Moves the water on at the temperatures that were found, and reads the instruments."""
    water, parcels, ground = state.contents.water, state.contents.parcels, state.contents.ground
    count = len(model.pipes)
    for at in range(count):
        pipe, pair, supply_kg_s = model.pipes[at], state.pairs[at], state.division.pipe_kg_s[at]
        for side in range(2):
            own, m_kg_s = side * count + at, (1 - 2 * side) * supply_kg_s
            t_inlet_c = state.nodes[side][ends(pipe, m_kg_s)[0]].t_c
            if settling:
                settle(pipe, water[own], parcels[own], m_kg_s, t_inlet_c, ground)
            else:
                advance(pipe, water[own], parcels[own], t_inlet_c, model.network.step_s, ground)
        pair.m_kg_s = pipe.listed_sign * supply_kg_s + 0.0
        pair.loss_mw = water[at].loss_mw + water[count + at].loss_mw
        pair.stored_mwh = water[at].stored_mwh + water[count + at].stored_mwh
    supply, returns = state.nodes[SUPPLY], state.nodes[RETURN]
    for node in range(len(supply)):
        supply[node].t_last_c, returns[node].t_last_c = supply[node].t_c, returns[node].t_c
    for at in range(len(state.sources)):
        source, node, m_kg_s = (
            state.sources[at],
            model.ports.source_node[at],
            state.flows.source_kg_s[at],
        )
        source.t_sent_c = source.t_outlet_c if m_kg_s > 0 else source.t_aim_c
        source.t_supply_c = source.t_outlet_c if m_kg_s > 0 else supply[node].t_c
        source.t_return_c = returns[node].t_c
        lift_k = source.t_outlet_c - source.t_return_c
        source.q_mw = model.network.specific_heat_mj_kgk * m_kg_s * lift_k
    for at in range(len(state.rooms)):
        state.rooms[at].q_mw = state.substations[at].q_mw


@kernel
def read_pressures(model: HeatModel, state: HeatState) -> None:
    for node in range(len(model.places)):
        static_bar, half_bar = model.places[node].static_bar, state.flows.dp_bar[node] / 2
        state.nodes[SUPPLY][node].p_bar = static_bar + half_bar
        state.nodes[RETURN][node].p_bar = static_bar - half_bar
    for source in range(len(state.sources)):
        state.draws[source].asked_mw = pump_mw(model.ports, state.flows, source)


@kernel
def _standing_c(model: HeatModel, state: HeatState, side: int, node: int) -> float:
    """Of a node that no water enters: the mean of the pipe ends that meet there."""
    place, total_c = model.places[node], 0.0
    for link in range(place.first_link, place.end_link):
        at = model.links[link]
        water = state.contents.water[side * len(model.pipes) + at]
        total_c += water.t_start_c if model.pipes[at].start == node else water.t_end_c
    meeting = place.end_link - place.first_link
    return total_c / meeting if meeting else state.nodes[side][node].t_last_c


@kernel
def _put_in_order(model: HeatModel, state: HeatState) -> bool:
    """Kahn's topological sort. Water runs down the pressure, so only round-off can go in a ring."""
    nodes, m_kg_s, ready = state.nodes[SUPPLY], state.division.pipe_kg_s, state.ready
    for node in range(len(nodes)):
        nodes[node].waiting = 0
    for at in range(len(m_kg_s)):
        nodes[ends(model.pipes[at], m_kg_s[at])[1]].waiting += m_kg_s[at] != 0
    found = done = flowing = 0
    for node in range(len(nodes)):
        if not nodes[node].waiting:
            ready[found], found = node, found + 1
    while done < found:
        node, done = ready[done], done + 1
        for link in range(model.places[node].first_link, model.places[node].end_link):
            at = model.links[link]
            upstream, downstream = ends(model.pipes[at], m_kg_s[at])
            if m_kg_s[at] != 0 and upstream == node:
                state.order[flowing], flowing = at, flowing + 1
                nodes[downstream].waiting -= 1
                if not nodes[downstream].waiting:
                    ready[found], found = downstream, found + 1
    state.search.flowing = flowing
    return found == len(nodes)


@kernel
def _stop_least_flow(m_kg_s: Array) -> None:
    least = -1
    for at in range(len(m_kg_s)):
        if m_kg_s[at] != 0 and (least < 0 or not abs(m_kg_s[at]) >= abs(m_kg_s[least])):
            least = at
    m_kg_s[least] = 0.0
