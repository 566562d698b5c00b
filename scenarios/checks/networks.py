"""Whether the heat network and the grid each hang together."""

import re
from collections.abc import Iterator, Mapping

import networkx as nx
import numpy as np

from scenarios.checks.fault import Fault, Key
from scenarios.checks.values import elements
from scenarios.keys import ONLY_BUS
from scenarios.readers.spelling import closest, listed, quoted, suggestion
from scenarios.schema import BUS_KINDS, NODE_KINDS, Scenario
from scenarios.schema.grid import Line


def heat_network(scenario: Scenario) -> Iterator[Fault]:
    nodes, sources = scenario.names("heat_node"), scenario.names("source")
    if nodes and not scenario.heat_units:
        yield Fault(("heat",), "no unit makes heat. Add a CHP unit, a boiler or a heat pump.")
    elif nodes and not (scenario.buildings or scenario.consumers):
        yield Fault(("heat",), "nothing draws heat. Add a building or a consumer.")
    ends = [(pipe.from_node, pipe.to_node) for pipe in scenario.heat.pipes.values()]
    mentions = _mentions(scenario, NODE_KINDS, "node", "pipe")
    for key, part, hint in _cut_off(nodes, ends, mentions):
        text = f"no pipe joins the node {listed(part)} to the rest of the heat network"
        yield Fault(key, f"{text}: it is disconnected.{hint}")
    if (main := scenario.heat.main_source) and main not in sources:
        text = f"no heat unit is at the node {quoted(main)}. {suggestion(main, sources)}"
        yield Fault(("heat", "main_source"), text)


def grid(scenario: Scenario) -> Iterator[Fault]:
    buses = scenario.names("bus")
    if not any(elements(scenario, *BUS_KINDS, *NODE_KINDS)):
        yield Fault((), "there is nothing to simulate. Add units and demand, or `extends`.")
    ends = {name: (line.from_bus, line.to_bus) for name, line in scenario.grid.lines.items()}
    islands = list(_cut_off(buses, [*ends.values()], _mentions(scenario, BUS_KINDS, "bus", "line")))
    for key, part, hint in islands:
        if part == [ONLY_BUS] and ends:
            yield Fault(key, "this key is missing: in a grid with lines it would be islanded.")
        else:
            text = f"no line joins the bus {listed(part)} to the rest of the grid"
            yield Fault(key, f"{text}: it is islanded.{hint}")
    if (bus := scenario.heat.pump_bus) and bus not in buses:
        text = f"there is no bus {quoted(bus)}. {suggestion(bus, buses)}"
        yield Fault(("heat", "pump_bus"), text)
    if not islands:
        yield from _cancelling_lines(scenario, buses)
        yield from _breaking_outages(scenario, buses, ends)


def _cancelling_lines(scenario: Scenario, buses: list[str]) -> Iterator[Fault]:
    if culprits := _cancelling(buses, scenario.grid.lines):
        yield Fault(
            ("grid", "lines", culprits[0], "x_pu"),
            f"the reactances of a loop through {listed(culprits)} cancel, so its flow is "
            "undefined. Check the negative ones.",
        )


def _cancelling(buses: list[str], lines: Mapping[str, Line]) -> list[str]:
    """The lines of negative reactance in which a flow could circle with nothing to drive it."""
    names = [name for name, line in lines.items() if line.x_pu < 0]
    if not names or any(line.x_pu == 0 for line in lines.values()):
        return []
    from scipy import sparse
    from scipy.sparse.linalg import splu

    index = {bus: at for at, bus in enumerate(buses)}
    ends = [index[bus] for line in lines.values() for bus in (line.from_bus, line.to_bus)]
    entries = np.tile([1.0, -1.0], len(lines)), (np.arange(len(ends)) // 2, ends)
    incidence = sparse.csr_array(entries)[:, 1:]
    x_pu = np.array([line.x_pu for line in lines.values()])
    weighted = sparse.diags_array(np.abs(x_pu) ** -0.5) @ incidence
    # With every reactance made positive, the matrix A = WᵀW is regular. The true one is
    # A − 2·NᵀN for the negative lines' rows N, and singular where 2·N·A⁻¹·Nᵀ has an eigenvalue 1.
    negative = weighted[np.flatnonzero(x_pu < 0)].toarray()
    gains, modes = np.linalg.eigh(
        2 * negative @ splu((weighted.T @ weighted).tocsc()).solve(negative.T)
    )
    parts = np.abs(modes[:, np.abs(gains - 1) < 1e-9]).sum(axis=1)
    return [name for name, part in zip(names, parts, strict=True) if part > 1e-6]


def _breaking_outages(
    scenario: Scenario, buses: list[str], ends: dict[str, tuple[str, str]]
) -> Iterator[Fault]:
    outages = {name: item for name, item in scenario.outages.items() if item.element in ends}
    for name, outage in outages.items():
        out = {
            other.element
            for other in outages.values()
            if 0 <= (outage.start - other.start).total_seconds() < 3600 * other.hours
        }
        parts = _parts(buses, [pair for line, pair in ends.items() if line not in out])
        if not any(set(ends[outage.element]) <= set(part) for part in parts):
            yield Fault(
                ("outages", name),
                f"without {listed(sorted(out))} the bus {listed(parts[-1])} is islanded. "
                "The grid has to stay in one piece.",
            )
        left = {line: item for line, item in scenario.grid.lines.items() if line not in out}
        if len(parts) == 1 and (culprits := _cancelling(buses, left)):
            yield Fault(
                ("outages", name),
                f"without {listed(sorted(out))} the reactances of a loop through "
                f"{listed(culprits)} cancel, so its flow is undefined.",
            )


def _parts(names: list[str], ends: list[tuple[str, str]]) -> list[list[str]]:
    """The connected parts, the largest first."""
    graph = nx.Graph(ends)
    graph.add_nodes_from(names)
    parts = sorted(sorted(part) for part in nx.connected_components(graph))
    return sorted(parts, key=len, reverse=True)


def _mentions(
    scenario: Scenario, kinds: tuple[str, ...], at: str, link: str
) -> list[tuple[str, Key]]:
    found = [(getattr(item, at), (*key, at)) for key, item in elements(scenario, *kinds)]
    for key, item in elements(scenario, link):
        found += [(getattr(item, end), (*key, end)) for end in (f"from_{at}", f"to_{at}")]
    return found


def _cut_off(
    names: list[str], ends: list[tuple[str, str]], mentions: list[tuple[str, Key]]
) -> Iterator[tuple[Key, list[str], str]]:
    """For each part but the largest: a key that names it, its names, and a guess at a slip."""
    first_key = dict(reversed(mentions))
    parts = _parts(names, ends)
    for number, part in enumerate(parts[1:]):
        match = closest(part[0], parts[0], cutoff=0.75) if number < 20 else None
        if match and re.sub(r"\d", "", match) == re.sub(r"\d", "", part[0]):
            match = None  # N7 is no slip for N9
        yield first_key[part[0]], part, f" Did you mean {quoted(match)}?" if match else ""
