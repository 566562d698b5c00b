"""Pipes too small for the load, judged by bounds that no operation can beat.

Each substation gets the least flow that carries its peak. Two tests follow: the pressure lost on
the way to each node, and in loops whether any routing at all fits through the pipes.
These prove a shortfall. `twin.checks.physics` estimates the head that usual operation needs.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import networkx as nx

from scenarios.checks.capacity import least_flow_kg_s
from scenarios.checks.demand import RunProfile
from scenarios.checks.fault import Fault
from scenarios.readers.spelling import listed, quoted
from scenarios.schema import Scenario
from scenarios.schema.heat import Pipe, Water

_PLANT, _DEMAND = ("plant",), ("demand",)  # no node of a scenario can have these names
_MG_PER_KG = 1e6  # flows are whole milligrams a second, which keeps the cut exact


def too_small(scenario: Scenario) -> Iterator[Fault]:
    heat = scenario.heat
    # At another elevation than the main source's, the limits may leave more room.
    is_level = len({node.elevation_m for node in heat.nodes.values()} - {None}) < 2
    widest_bar = min(heat.pump_head_max_bar, heat.p_max_bar - heat.p_min_bar)
    budget_bar = (heat.dp_max_bar if is_level else widest_bar) - heat.dp_min_bar
    if not heat.pipes or not scenario.heat_units or heat.dp_max_bar <= 0:
        return
    if budget_bar <= 0:
        yield Fault(("heat", "dp_min_bar"), "the pressure limits leave nothing for the pipes.")
        return
    need_kg_s: dict[str, float] = defaultdict(float)
    substations = {**scenario.buildings, **scenario.consumers}
    profile = RunProfile(scenario)
    needs_mw, hour = profile.heat_peak()
    at_peak = profile.system(hour)
    for name, q_mw in needs_mw.items():
        need_kg_s[substations[name].node] += least_flow_kg_s(at_peak, name, q_mw)
    resistance = {name: _resistance(pipe, heat.water) for name, pipe in heat.pipes.items()}
    found = dict(_long_paths(scenario, need_kg_s, resistance, budget_bar))
    found = dict(_narrow_cuts(scenario, need_kg_s, resistance, budget_bar)) | found
    for name, text in found.items():
        yield Fault(("heat", "pipes", name), f"the pipe is too small for the load: {text}")


def _resistance(pipe: Pipe, water: Water) -> float:
    """Bar per (kg/s)² of supply and return, with the friction of fully rough flow: the least."""
    diameter_m = max(pipe.diameter_m, 1e-6)
    relative = min(max(pipe.roughness_mm / 1000 / diameter_m, 1e-5), 0.25)
    friction = 0.25 / math.log10(relative / 3.7) ** 2
    area_m2 = math.pi / 4 * diameter_m**2
    return friction * pipe.length_m / (diameter_m * water.density_kg_m3 * area_m2**2) / 1e5


def _long_paths(
    scenario: Scenario, need_kg_s: dict[str, float], resistance: dict[str, float], budget_bar: float
) -> Iterator[tuple[str, str]]:
    """Where a branch has no source and no loop, its flow is known, and so is its pressure drop."""
    graph = nx.MultiGraph()
    for name, pipe in scenario.heat.pipes.items():
        graph.add_edge(pipe.from_node, pipe.to_node, key=name)
    graph.add_edges_from((_PLANT, node, "", {}) for node in scenario.names("source"))
    bridges = {frozenset(ends) for ends in nx.bridges(graph, root=_PLANT)}
    outward = list(nx.bfs_edges(graph, _PLANT))
    beyond_kg_s = defaultdict(float, need_kg_s)
    for near, far in reversed(outward):
        beyond_kg_s[near] += beyond_kg_s[far]
    lost_bar, worst = {_PLANT: 0.0}, {_PLANT: (0.0, "", 0.0)}
    for near, far in outward:
        name = next(iter(graph[near][far]))
        known = name and frozenset((near, far)) in bridges
        drop_bar = resistance[name] * beyond_kg_s[far] ** 2 if known else 0.0
        lost_bar[far] = lost_bar[near] + drop_bar
        worst[far] = max(worst[near], (drop_bar, name, beyond_kg_s[far]))
        if lost_bar[far] > budget_bar and (lost_bar[near] <= budget_bar or drop_bar > budget_bar):
            own = (drop_bar, name, beyond_kg_s[far])
            most_bar, culprit, m_kg_s = own if drop_bar > budget_bar else worst[far]
            yield culprit, (
                f"at the least peak flow, {m_kg_s:.3g} kg/s, it takes {most_bar:,.1f} of the "
                f"{lost_bar[far]:,.1f} bar lost on the way to {quoted(far)}. The pumps and "
                f"pressure limits allow {budget_bar:g} bar. Check diameter_m."
            )  # fmt: skip


def _narrow_cuts(
    scenario: Scenario, need_kg_s: dict[str, float], resistance: dict[str, float], budget_bar: float
) -> Iterator[tuple[str, str]]:
    """A pipe carries at most the flow at which it alone uses up the pumps' head."""
    pipes = scenario.heat.pipes
    most_kg_s = {
        name: min(math.sqrt(budget_bar / max(resistance[name], 1e-30)), pipe.m_max_kg_s or math.inf)
        for name, pipe in pipes.items()
    }
    capacity: dict[tuple[object, object], int] = defaultdict(int)
    for name, pipe in pipes.items():
        for ends in ((pipe.from_node, pipe.to_node), (pipe.to_node, pipe.from_node)):
            capacity[ends] += math.ceil(_MG_PER_KG * most_kg_s[name])
    capacity |= {(node, _DEMAND): int(_MG_PER_KG * m_kg_s) for node, m_kg_s in need_kg_s.items()}
    graph = nx.DiGraph((*ends, {"capacity": most}) for ends, most in capacity.items())
    graph.add_edges_from((_PLANT, node) for node in scenario.names("source"))
    graph.add_node(_DEMAND)
    _, (_, starved) = nx.minimum_cut(graph, _PLANT, _DEMAND)
    short = sorted(node for node in need_kg_s if node in starved)
    for name, pipe in pipes.items():
        if (pipe.from_node in starved) != (pipe.to_node in starved):
            yield name, (
                f"it can carry {most_kg_s[name]:.3g} kg/s at most, and no routing then meets the "
                f"peak at {listed(short, 3)}. Check diameter_m and m_max_kg_s."
            )  # fmt: skip
