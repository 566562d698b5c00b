"""Synthetic heat networks of any size: a trunk main, and streets that branch from it."""

from typing import Any

import numpy as np

Entries = dict[str, dict[str, Any]]

FRICTION_PA_M = 55.0  # at fully open valves
FRICTION_FACTOR = 0.015
KG_S_PER_ROOM = 0.012  # carries the heat for −30 °C with 50 K of cooling


def node_name(node: int) -> str:
    return f"N{node + 1:02d}"


def street_plan(nodes: int, rooms: int, route_m: float, seed: int) -> tuple[Entries, Entries]:
    """Pipes and buildings. The source is at the first node, `route_m` from the trunk's end."""
    rng = np.random.default_rng(seed)
    trunk = round(np.sqrt(nodes))
    parent, depth = [-1, *range(trunk)], [0] * (trunk + 1)
    while len(parent) < nodes:
        open_nodes = [node for node in range(1, len(parent)) if depth[node] < 3]
        weights = np.array([3.0 ** -depth[node] for node in open_nodes])
        parent.append(int(rng.choice(open_nodes, p=weights / weights.sum())))
        depth.append(depth[parent[-1]] + 1)
    leaves = sorted(set(range(nodes)) - set(parent))
    sizes = rng.uniform(0.4, 1.6, len(leaves))
    counts = np.maximum(np.round(rooms * sizes / sizes.sum(), -1), 10).astype(int)
    served = np.zeros(nodes)
    served[leaves] = counts
    for node in range(nodes - 1, 0, -1):
        served[parent[node]] += served[node]

    pipes = {}
    for node in range(1, nodes):
        length_m = route_m / trunk * (1.0 if node <= trunk else rng.uniform(0.3, 0.8))
        pipes[f"P{node + 1:02d}"] = {
            "from_node": node_name(parent[node]),
            "to_node": node_name(node),
            "length_m": round(length_m, -1),
            **pipe_size(KG_S_PER_ROOM * served[node]),
        }
    buildings = {
        f"H{node + 1:02d}": {
            "node": node_name(node),
            "count": int(count),
            "m_max_kg_s": round(KG_S_PER_ROOM * int(count), 2),
        }
        for node, count in zip(leaves, counts, strict=True)
    }
    return pipes, buildings


def pipe_size(m_kg_s: float) -> dict[str, float]:
    """Pre-insulated steel pipe for this flow."""
    diameter_m = (8 * FRICTION_FACTOR * m_kg_s**2 / (np.pi**2 * 975 * FRICTION_PA_M)) ** 0.2
    return {
        "diameter_m": round(diameter_m, 3),
        "loss_w_mk": round(0.22 + 0.76 * diameter_m, 2),
        "wall_thickness_m": round(0.003 + 0.007 * diameter_m, 4),
    }
