"""From the flows of valves and pumps to those of the pipes, and to the pumps' head and power."""

from typing import NamedTuple

import numpy as np

from scenarios.arrays import Array, Indices
from scenarios.schema.heat import HeatNetwork
from scenarios.static_head import PA_PER_BAR
from simulators.compiling import Record, frozen, kernel, rows
from simulators.heat.hydraulics import STANDSTILL_KG_S, Division, Pipework, divide, lose_head
from simulators.heat.layout import HeatLayout


class Pumping(Record):
    main_source: int
    dp_min_bar: float
    mw_per_bar_kg_s: float  # P = m·dp/(ρ·η)


@frozen
class Ports(NamedTuple):
    """Where water enters and leaves the supply side."""

    pumping: Pumping
    substation_node: Indices
    source_node: Indices
    dp_max_bar: Array  # by node


class Flows(NamedTuple):
    substation_kg_s: Array
    source_kg_s: Array
    head_loss_bar: Array  # at each node, from the main source
    dp_bar: Array  # supply less return pressure


def ports_of(layout: HeatLayout, heat: HeatNetwork) -> Ports:
    mw_per_bar_kg_s = PA_PER_BAR / layout.water.density_kg_m3 / heat.pump_efficiency / 1e6
    pumping = rows(Pumping, 1)
    pumping[0] = layout.main_source, heat.dp_min_bar, mw_per_bar_kg_s
    dp_max_bar = np.maximum(layout.node_dp_max_bar, 0.0)
    return Ports(pumping[0], layout.substation_node, layout.source_node, dp_max_bar)


@kernel
def close(source_kg_s: Array, total_kg_s: float, main: int) -> None:
    """The main source gives what the others leave of the total."""
    is_idle, others_kg_s = source_kg_s[main] < STANDSTILL_KG_S, 0.0
    source_kg_s[main] = 0.0
    for source in range(len(source_kg_s)):
        if source_kg_s[source] < STANDSTILL_KG_S:
            source_kg_s[source] = 0.0
        others_kg_s += source_kg_s[source]
    # An idle main source does not start for a trickle, which would come out cold.
    if others_kg_s > (0.99 if is_idle else 1.0) * total_kg_s:
        for source in range(len(source_kg_s)):
            source_kg_s[source] *= total_kg_s / others_kg_s
    elif total_kg_s - others_kg_s >= STANDSTILL_KG_S:
        source_kg_s[main] = total_kg_s - others_kg_s


@kernel
def route(pipework: Pipework, ports: Ports, flows: Flows, division: Division) -> None:
    fed_kg_s, total_kg_s = division.fed_kg_s, 0.0
    for node in range(len(fed_kg_s)):
        fed_kg_s[node] = 0.0
    for at in range(len(ports.substation_node)):
        fed_kg_s[ports.substation_node[at]] -= flows.substation_kg_s[at]
        total_kg_s += flows.substation_kg_s[at]
    close(flows.source_kg_s, total_kg_s, ports.pumping.main_source)
    for at in range(len(ports.source_node)):
        fed_kg_s[ports.source_node[at]] += flows.source_kg_s[at]
    divide(pipework, division)


@kernel
def pressurise(pipework: Pipework, ports: Ports, flows: Flows, pipe_kg_s: Array) -> float:
    """The pumps give just the head that leaves `dp_min_bar` at the worst node, if they may.

    Returns the head that the limits withhold, which is negative if they do not bind.
    """
    loss_bar = flows.head_loss_bar
    lose_head(pipework, pipe_kg_s, loss_bar)
    needed_bar, allowed_bar = -np.inf, np.inf
    for node in range(len(loss_bar)):
        needed_bar = max(needed_bar, loss_bar[node] + ports.pumping.dp_min_bar)
        allowed_bar = min(allowed_bar, loss_bar[node] + ports.dp_max_bar[node])
    for node in range(len(loss_bar)):
        flows.dp_bar[node] = min(needed_bar, allowed_bar) - loss_bar[node]
    return needed_bar - allowed_bar


@kernel
def pump_mw(ports: Ports, flows: Flows, source: int) -> float:
    head_bar = max(flows.dp_bar[ports.source_node[source]], 0.0)
    return ports.pumping.mw_per_bar_kg_s * head_bar * flows.source_kg_s[source]
