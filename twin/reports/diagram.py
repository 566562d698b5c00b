"""A network's nodes and edges, fitted to the page for networks.js to draw."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from scenarios.arrays import Array
from twin.reports.placement import place

MOST_LABELS = 16
MOST_BESIDE_ANOTHER = 100  # nodes; a larger diagram takes the page's whole width
NARROW, WIDE = (640, 520), (1280, 760)


@dataclass(frozen=True)
class Reading:
    label: str
    unit: str
    values: list[float | None]


@dataclass(frozen=True, kw_only=True)
class DiagramNode:
    name: str
    details: list[str]
    readings: list[Reading]  # the first is shown beside a labelled node
    source: bool
    shade: list[float | None] = field(default_factory=list)
    colour: str = ""  # instead of a shade
    junction: bool = False  # only joins edges, so a large diagram gives it no mark


@dataclass(frozen=True, kw_only=True)
class Edge:
    name: str
    ends: tuple[str, str]
    details: list[str]
    readings: list[Reading]  # the first is the flow
    shade: list[float | None]


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    unit: str
    colours: tuple[str, ...]


@dataclass(frozen=True)
class Diagram:
    title: str
    note: str
    nodes: Sequence[DiagramNode]
    edges: Sequence[Edge]
    scale: Scale
    points: Array | None = None  # [node, (east, north)]; without them it is a schematic
    in_metres: bool = False

    @property
    def wide(self) -> bool:
        return len(self.nodes) > MOST_BESIDE_ANOTHER

    def data(self) -> dict[str, Any]:
        index = {node.name: position for position, node in enumerate(self.nodes)}
        ends = [(index[edge.ends[0]], index[edge.ends[1]]) for edge in self.edges]
        labelled = self._labelled()
        # A page's y runs downward.
        points = place(len(index), ends) if self.points is None else self.points * [1, -1]
        points -= points.min(axis=0)
        width, height = WIDE if self.wide else NARROW
        margin = np.array([76, 48] if labelled else [12, 12])
        room = np.array([width, height]) - 2 * margin
        magnification = float(np.min(room / np.maximum(points.max(axis=0), 1e-9)))
        points *= magnification
        points += [(width - points[:, 0].max()) / 2, margin[1]]
        flows = [abs(flow) for edge in self.edges for flow in edge.readings[0].values if flow]
        return {
            "nodes": [
                vars(node) | {"x": x, "y": y, "readings": [vars(each) for each in node.readings]}
                for node, (x, y) in zip(self.nodes, points.round(2).tolist(), strict=True)
            ],
            "edges": [
                vars(edge) | {"ends": pair, "bow": bow, "readings": list(map(vars, edge.readings))}
                for edge, pair, bow in zip(self.edges, ends, _bows(ends), strict=True)
            ],
            "scale": asdict(self.scale),
            "labelled": labelled,
            "wide": self.wide,
            "size": round(float(np.clip(width / 12.8 / math.sqrt(len(index)), 1.8, 11)), 1),
            "greatestFlow": max(flows, default=1.0),
            "metresPerUnit": 1 / magnification if self.in_metres else None,
            "width": width,
            "height": round(points[:, 1].max() + margin[1]),
        }

    def _labelled(self) -> list[int]:
        """All nodes if they are few, and else the producers if those are."""
        sources = [at for at, node in enumerate(self.nodes) if node.source]
        choices = list(range(len(self.nodes))), sources
        return next((chosen for chosen in choices if len(chosen) <= MOST_LABELS), [])


def _bows(ends: list[tuple[int, int]]) -> list[float]:
    """How far each edge bends aside, so that parallel edges can be told apart."""
    total = Counter(frozenset(pair) for pair in ends)
    seen: Counter[frozenset[int]] = Counter()
    bows = []
    for start, end in ends:
        pair = frozenset((start, end))
        bows.append(10 * (seen[pair] - (total[pair] - 1) / 2) * (1 if start < end else -1))
        seen[pair] += 1
    return bows
