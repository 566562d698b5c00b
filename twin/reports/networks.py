"""Diagrams of the heat network and the grid, with their state at each place of a time slider."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from scenarios.readers.coordinates import Survey, survey
from scenarios.schema import NODE_KINDS, Scenario
from scenarios.units import kinds_that
from simulators.heat.layout import pump_buses
from twin.kpis import CONSUMERS, PRODUCERS
from twin.reports import colours
from twin.reports.charts import rounded
from twin.reports.diagram import Diagram, DiagramNode, Edge, Reading, Scale
from twin.reports.history import History
from twin.reports.labels import count, duration
from twin.reports.page import Section
from twin.reports.placement import fill_in

MOST_FRAMES = 336
MOST_READINGS = 150_000  # elements times frames, which sets the size of the file
MOST_NODES = 1200  # with no coordinates; beyond this a schematic is slow to place
LEAST_SURVEYED = 0.1  # of the nodes; with fewer coordinates a map would be mostly guessed


@dataclass(frozen=True)
class Networks:
    kind: ClassVar[str] = "networks"

    times: Sequence[str]  # of the frames
    diagrams: Sequence[Diagram]

    def data(self) -> dict[str, Any]:
        return {
            "times": list(self.times),
            "diagrams": [diagram.data() for diagram in self.diagrams],
        }


class _Frames:
    """Every so many of a history's intervals."""

    def __init__(self, history: History, elements: int) -> None:
        most = min(MOST_FRAMES, MOST_READINGS // elements)
        self.stride = math.ceil(len(history.times) / max(most, 1))
        self.times = history.times[:: self.stride]
        self._plant = history.plant

    def __call__(self, kind: str, variable: str) -> pd.DataFrame:
        return self._plant.mean(kind, variable).iloc[:: self.stride]


def network_section(history: History) -> Section:
    scenario = history.scenario
    drawers, notes, elements = [], [], 0
    mapped = surveyed(scenario) is not None
    for nodes, edges, drawer in (("heat_node", "pipe", heat_diagram), ("bus", "line", _grid)):
        if len(scenario.names(nodes)) > MOST_NODES and not (mapped and drawer is heat_diagram):
            notes.append(f"The network of {count(len(scenario.names(edges)), edges)} is too large.")
        elif scenario.names(edges):
            drawers.append(drawer)
            elements += len(scenario.names(nodes)) + len(scenario.names(edges))
    if not drawers:
        return Section("Networks", [])
    frames = _Frames(history, elements)
    notes.append(
        f"A frame every {duration(frames.stride * history.interval_s)}. "
        "Width shows flow, and squares are producers. Point at anything for its values. "
        "Zoom with the buttons, a double click, or Ctrl and the wheel, and drag to move."
    )
    times = frames.times.strftime("%a %d %b %H:%M %Z").tolist()
    networks = Networks(times, [drawer(scenario, frames) for drawer in drawers])
    return Section("Networks", [networks], " ".join(notes))


def heat_diagram(scenario: Scenario, frames: Callable[[str, str], pd.DataFrame]) -> Diagram:
    supply_c, return_c = frames("heat_node", "t_supply_c"), frames("heat_node", "t_return_c")
    head_bar = frames("heat_node", "p_supply_bar") - frames("heat_node", "p_return_bar")
    flow_kg_s = frames("pipe", "m_kg_s")
    residents = _residents(scenario, "node", NODE_KINDS)
    sources = scenario.names("source")
    # Arrays by name, since thousands of look-ups in a frame are slow.
    supply, returned, head, flow = (
        dict(zip(frame, frame.to_numpy().T, strict=True))
        for frame in (supply_c, return_c, head_bar, flow_kg_s)
    )
    nodes = [
        DiagramNode(
            name=name,
            details=_listed(residents[name]),
            readings=[
                _reading("Supply", "°C", supply[name]),
                _reading("Return", "°C", returned[name]),
                _reading("Differential pressure", "bar", head[name]),
            ],
            source=name in sources,
            shade=rounded(supply[name], 3),
            junction=not residents[name],
        )
        for name in sorted(supply_c, key=lambda name: name not in sources)
    ]
    edges = [
        Edge(
            name=name,
            ends=(pipe.from_node, pipe.to_node),
            details=[
                f"{pipe.from_node} → {pipe.to_node}, {pipe.length_m:.0f} m",
                f"Inner diameter: {1000 * pipe.diameter_m:.0f} mm",
            ],
            readings=[_reading("Flow", "kg/s", flow[name])],
            shade=rounded((supply[pipe.from_node] + supply[pipe.to_node]) / 2, 3),
        )
        for name, pipe in scenario.heat.pipes.items()
    ]
    # Water that stands and cools in an idle branch must not flatten the scale.
    coolest_c = min(scenario.heat.t_supply_min_c, supply_c.max(axis=1).min())
    low_c = 5 * math.floor(max(supply_c.min(axis=None), coolest_c) / 5)
    high_c = max(5 * math.ceil(supply_c.max(axis=None) / 5), low_c + 5)
    scale = Scale(low_c, high_c, "°C", ("#f6d98b", "#ee9a45", "#d2502f", "#8c1d2c"))
    note = "Colour shows the supply temperature."
    return on_its_map(Diagram("Heat network", note, nodes, edges, scale), scenario)


def surveyed(scenario: Scenario) -> Survey | None:
    found = survey(scenario)
    enough = len(found.points) >= max(2, LEAST_SURVEYED * len(scenario.names("heat_node")))
    return found if enough else None


def on_its_map(diagram: Diagram, scenario: Scenario) -> Diagram:
    if (found := surveyed(scenario)) is None:
        why = ", as too few nodes have coordinates" if survey(scenario).points else ""
        return replace(diagram, note=f"Schematic{why}. {diagram.note}")
    pipes = scenario.heat.pipes.values()
    spans = [(p.from_node, p.to_node, p.length_m / found.pipe_per_line) for p in pipes]
    points = fill_in(found.points, spans)
    in_metres = found.unit != "unknown"
    note = "To scale, with north at the top." if in_metres else "By x and y, in an unknown unit."
    if guessed := len(diagram.nodes) - len(found.points):
        note += f" For {count(guessed, 'node')} the place is taken from the neighbours."
    return replace(
        diagram,
        note=f"{note} {diagram.note}",
        points=np.array([points[node.name] for node in diagram.nodes]),
        in_metres=in_metres,
    )


def _grid(scenario: Scenario, frames: _Frames) -> Diagram:
    injection_mw = _injection_mw(scenario, frames)
    producers = _residents(scenario, "bus", PRODUCERS)
    consumers = _residents(scenario, "bus", ("load", *kinds_that("takes_power")))
    nodes = [
        DiagramNode(
            name=bus,
            details=_listed(producers[bus] + consumers[bus]),
            readings=[_reading("Injection", "MW", injection_mw[bus])],
            source=bool(producers[bus]),
            colour=colours.of_kind(producers[bus][0][0]) if producers[bus] else "#ffffff",
        )
        for bus in scenario.names("bus")
    ]
    flow_mw = frames("line", "flow_mw")
    edges = [
        Edge(
            name=name,
            ends=(line.from_bus, line.to_bus),
            details=[
                f"{line.from_bus} → {line.to_bus}, "
                + (f"limit {line.p_max_mw:g} MW" if line.p_max_mw else "no limit")
            ],
            readings=[_reading("Flow", "MW", flow_mw[name])],
            shade=rounded((100 * flow_mw[name].abs() / (line.p_max_mw or math.inf)).round(), 3),
        )
        for name, line in scenario.grid.lines.items()
    ]
    scale = Scale(0, 100, "%", ("#c9d2db", "#b0bcc8", "#97a5b3", "#eaa93a", colours.LIMIT))
    return Diagram("Grid", "Schematic. Colour shows each line's loading.", nodes, edges, scale)


def _injection_mw(scenario: Scenario, frames: _Frames) -> dict[str, np.ndarray]:
    injection_mw = {bus: np.zeros(len(frames.times)) for bus in scenario.names("bus")}
    pump_bus = dict(zip(scenario.names("pump"), pump_buses(scenario), strict=True))
    for kind in (*PRODUCERS, *CONSUMERS):
        if kind != "surplus":  # it is recorded only as a total
            for name, p_mw in frames(kind, "p_mw").items():
                bus = pump_bus[name] if kind == "pump" else scenario.elements(kind)[name].bus
                injection_mw[bus] += p_mw.to_numpy() * (1 if kind in PRODUCERS else -1)
    return injection_mw


def _residents(
    scenario: Scenario, key: str, kinds: Sequence[str]
) -> dict[str, list[tuple[str, str]]]:
    """The kind and name of each element, by its bus or node."""
    residents = defaultdict(list)
    for kind in kinds:
        for name, element in scenario.elements(kind).items():
            residents[getattr(element, key)].append((kind, name))
    return residents


def _listed(residents: list[tuple[str, str]]) -> list[str]:
    names = [name for _, name in residents]
    more = f" and {len(names) - 4} more" if names[4:] else ""
    return [", ".join(names[:4]) + more] if names else []


def _reading(label: str, unit: str, values: pd.Series | np.ndarray) -> Reading:
    return Reading(label, unit, rounded(values, 4))
