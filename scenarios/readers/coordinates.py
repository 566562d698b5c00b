"""What the nodes' x and y turn out to be, judged by the lengths of the pipes between them."""

from dataclasses import dataclass
from typing import Literal

import networkx as nx
import numpy as np

from scenarios.arrays import Array
from scenarios.schema import System

MapUnit = Literal["metres", "longitude, latitude", "latitude, longitude", "unknown"]

_METRES_PER_DEGREE = 111_195.0
# A pipe may bend, so it is longer than the straight line. It cannot be much shorter.
_PIPE_PER_LINE = (0.75, 4.0)
_PIPE_PER_DEGREE_M = (2e4, 5e5)


@dataclass(frozen=True)
class Survey:
    """The network's nodes that have a place."""

    points: dict[str, tuple[float, float]]  # east and north, in metres unless the unit is unknown
    unit: MapUnit
    pipe_per_line: float  # a typical pipe's length over the distance between its ends
    strays: list[str]  # left out, as no pipe could reach them


def survey(system: System) -> Survey:
    entries, pipes = system.heat.nodes, system.heat.pipes.values()
    given = {
        name: (node.x, node.y)
        for name in system.names("heat_node")
        if (node := entries.get(name)) and node.x is not None and node.y is not None
    }
    if len(set(given.values())) < 2 or not pipes:
        return Survey({}, "unknown", 1.0, [])
    points, index = np.array(list(given.values())), {name: at for at, name in enumerate(given)}
    joined = [pipe for pipe in pipes if pipe.from_node in given and pipe.to_node in given]
    joined = [pipe for pipe in joined if given[pipe.from_node] != given[pipe.to_node]]
    spans = [(pipe.from_node, pipe.to_node, pipe.length_m) for pipe in joined]
    spans = spans or _routes(system, given)
    start, end = [index[span[0]] for span in spans], [index[span[1]] for span in spans]
    length_m = np.array([span[2] for span in spans])

    def pipe_per_line(places: Array) -> Array:
        return length_m / np.maximum(np.hypot(*(places[start] - places[end]).T), 1e-12)

    def misfit(places: Array) -> float:
        """How unevenly pipes fit. Bends lengthen all alike, swapped axes only some."""
        ratios = np.log(pipe_per_line(places))
        return float(np.mean(np.abs(ratios - np.median(ratios))))

    ratio = float(np.median(pipe_per_line(points))) if spans else 1.0
    unit: MapUnit = "metres" if _PIPE_PER_LINE[0] <= ratio <= _PIPE_PER_LINE[1] else "unknown"
    middle = np.abs(np.median(points, axis=0))
    if _PIPE_PER_DEGREE_M[0] < ratio < _PIPE_PER_DEGREE_M[1] and middle.max() <= 360:
        stated, swapped = _projected_m(points), _projected_m(points[:, ::-1])
        fits_swapped = len(joined) > 1 and misfit(swapped) < misfit(stated) / 2
        is_swapped = middle[1] > 90 or (middle[0] <= 90 and fits_swapped)
        points = swapped if is_swapped else stated
        unit, ratio = "latitude, longitude" if is_swapped else "longitude, latitude", 1.0
    # Such as the 0, 0 that an export gives a point that was never measured.
    from_middle = np.hypot(*(points - np.median(points, axis=0)).T)
    reach = 2 * sum(pipe.length_m for pipe in pipes) / (ratio if unit == "unknown" else 1)
    near = {
        name: (x, y)
        for name, (x, y), apart in zip(given, points.tolist(), from_middle, strict=True)
        if apart <= reach
    }
    return Survey(near, unit, ratio, [name for name in given if name not in near])


def _routes(system: System, given: dict[str, tuple[float, float]]) -> list[tuple[str, str, float]]:
    """Where no pipe has both ends placed: the lengths along the pipes from one placed node."""
    graph = nx.MultiGraph()
    graph.add_nodes_from(given)
    pipes = system.heat.pipes.values()
    graph.add_weighted_edges_from((pipe.from_node, pipe.to_node, pipe.length_m) for pipe in pipes)
    first = next(iter(given))
    route_m = nx.single_source_dijkstra_path_length(graph, first)
    return [(first, n, route_m[n]) for n in given if n in route_m and given[n] != given[first]]


def _projected_m(degrees: Array) -> Array:
    """Longitude and latitude on a plane that touches the earth in the middle of the town."""
    middle = np.median(degrees, axis=0)
    return _METRES_PER_DEGREE * (degrees - middle) * [np.cos(np.radians(middle[1])), 1.0]
