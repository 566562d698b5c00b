"""The trunk of a network: the pipes that join its plants, cut into a few sections."""

from dataclasses import dataclass
from itertools import pairwise

import networkx as nx
import numpy as np

from scenarios.arrays import Array, Indices
from simulators.heat.layout import HeatLayout

TAPS = 3  # if all water were drawn along the trunk, it would get this many nodes on its way


@dataclass(frozen=True)
class Section:
    """Pipes in series. `nodes` lead away from the main source, and `pipes` lie between them."""

    nodes: list[int]
    pipes: list[int]


@dataclass(frozen=True)
class Trunk:
    sections: list[Section]
    tap: Indices  # by substation: the end of a section at which its water is taken to leave


def trunk(layout: HeatLayout, valve_kg_s: Array) -> Trunk:
    """Along the ways of least resistance from the main source to all the others."""
    graph, root = nx.Graph(), int(layout.source_node[layout.main_source])
    graph.add_node(root)
    friction = layout.length_m / layout.diameter_m**5
    for pipe in np.argsort(-friction).tolist():  # of parallel pipes, the best comes last and stays
        graph.add_edge(layout.start[pipe], layout.end[pipe], weight=friction[pipe], pipe=pipe)
    before, distance = nx.dijkstra_predecessor_and_distance(graph, root)
    ways = nx.DiGraph()
    ways.add_node(root)
    for node in layout.source_node.tolist():
        while node != root:
            ways.add_edge(before[node][0], node)
            node = before[node][0]
    leaves_at = np.arange(len(layout.nodes))
    for node in sorted(distance, key=distance.__getitem__):
        if node not in ways:
            leaves_at[node] = leaves_at[before[node][0]]
    drawn = np.bincount(leaves_at[layout.substation_node], valve_kg_s, len(layout.nodes))

    ends = {*layout.source_node.tolist(), *(node for node in ways if ways.out_degree(node) > 1)}
    sections, nearest_end = [], np.arange(len(layout.nodes))
    for start, second in ways.out_edges(sorted(ends)):
        chain = [start, second]
        while chain[-1] not in ends:
            chain += ways.successors(chain[-1])
        for nodes in _cut(chain, drawn / drawn.sum()):
            pipes = [graph.edges[pair]["pipe"] for pair in pairwise(nodes)]
            passed_kg = np.cumsum(layout.thermal_kg[pipes])
            nearest_end[nodes[1:]] = np.where(passed_kg < passed_kg[-1] / 2, nodes[0], nodes[-1])
            sections.append(Section([int(node) for node in nodes], pipes))
    return Trunk(sections, nearest_end[leaves_at[layout.substation_node]])


def _cut(chain: list[int], drawn: Array) -> list[list[int]]:
    """At nodes that each stand for an equal part of what is drawn along the chain."""
    passed = np.cumsum(drawn[chain[1:-1]])
    along = passed[-1] if len(passed) else 0.0
    taps = int(np.ceil(TAPS * along - 0.25))
    cuts = np.searchsorted(passed, along * (np.arange(taps) + 0.5) / max(taps, 1)) + 1
    return [chain[a : b + 1] for a, b in pairwise(sorted({0, *cuts.tolist(), len(chain) - 1}))]
