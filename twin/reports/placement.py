"""Places for the nodes of a network that have no coordinates."""

from collections.abc import Mapping

import networkx as nx
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.sparse.linalg import splu

from scenarios.arrays import Array

Point = tuple[float, float]

_ROUNDS = 150


def place(node_count: int, ends: list[tuple[int, int]]) -> Array:
    """Points [node, (x, y)] whose distances follow the number of edges between the nodes.

    Classical scaling gives a start that repeats exactly, and stress majorisation untangles it.
    The long side of the picture lies along x, with the first node in its left half.
    """
    if node_count < 2:
        return np.zeros((node_count, 2))
    hops = _hops(node_count, ends)
    points = _classical_scaling(hops)
    # Leaves of one parent start on one spot, and would never part.
    points += np.random.default_rng(0).normal(scale=0.05, size=points.shape)
    weights = np.divide(1.0, hops**2, out=np.zeros_like(hops), where=hops > 0)
    solve = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / node_count)
    for _ in range(_ROUNDS):
        x, y = points.T
        apart = np.maximum(np.hypot(x - x[:, None], y - y[:, None]), 1e-9)
        pull = weights * hops / apart
        points = solve @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]
    return points * np.where(points[0] > 0, -1, 1)


def fill_in(known: Mapping[str, Point], spans: list[tuple[str, str, float]]) -> dict[str, Point]:
    """A point for each node of a connected network, of which `spans` gives ends and lengths.

    A node on the way between known points divides it as the lengths do. A branch with no known
    point leaves at its own length, to the side where there is most room.
    """
    whole = nx.Graph()
    whole.add_edges_from(
        (a, b, {"length": far, "weight": 1 / far}) for a, b, far in spans if a != b
    )
    core, branches = whole.copy(), []
    tips = [node for node in core if core.degree[node] == 1 and node not in known]
    for tip in tips:
        (parent,) = core[tip]
        branches.append((parent, tip))
        core.remove_node(tip)
        if core.degree[parent] == 1 and parent not in known:
            tips.append(parent)
    points = {node: complex(*point) for node, point in known.items()}
    if free := [node for node in core if node not in known]:
        # Each is the mean of its neighbours, weighted by their nearness.
        laplacian = nx.laplacian_matrix(core, [*free, *known])[: len(free)].tocsc()
        pull = -laplacian[:, len(free) :] @ np.array(list(known.values()))
        solved = splu(laplacian[:, : len(free)]).solve(pull)
        points |= {node: complex(*point) for node, point in zip(free, solved, strict=True)}
    for parent, tip in reversed(branches):
        taken = [points[other] - points[parent] for other in whole[parent] if other in points]
        points[tip] = points[parent] + whole[parent][tip]["length"] * _free_direction(taken)
    return {node: (point.real, point.imag) for node, point in points.items()}


def _free_direction(taken: list[complex]) -> complex:
    """The middle of the widest gap between these directions, all as x + iy."""
    angles = np.sort(np.angle(taken or [-1]))
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    return complex(np.exp(1j * (angles + gaps / 2)[gaps.argmax()]))


def _hops(node_count: int, ends: list[tuple[int, int]]) -> Array:
    start, end = np.array(ends, dtype=np.int32).reshape(-1, 2).T
    graph = coo_array((np.ones(len(ends)), (start, end)), shape=(node_count, node_count))
    hops = shortest_path(graph.tocsr(), directed=False, unweighted=True)
    connected = np.isfinite(hops)
    return np.where(connected, hops, hops[connected].max() + 1)


def _classical_scaling(distances: Array) -> Array:
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    spread, directions = np.linalg.eigh(-centred / 2)
    return directions[:, -2:] * np.sqrt(np.maximum(spread[-2:], 0))
