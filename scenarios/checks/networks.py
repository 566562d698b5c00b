"""Whether the heat network hangs together, and whether the parts of the grid make sense."""

import re
from collections.abc import Iterator, Mapping

import networkx as nx
import numpy as np

from scenarios.checks.fault import Fault, Key
from scenarios.checks.values import elements
from scenarios.isolation import cut_off_nodes
from scenarios.keys import ONLY_BUS
from scenarios.pump_supply import pump_buses
from scenarios.readers.spelling import closest, listed, quoted, suggestion
from scenarios.schema import BUS_KINDS, NODE_KINDS, Scenario
from scenarios.schema.grid import Line
from scenarios.units import kinds_that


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
    heated = sorted({unit.node for unit in scenario.heat_units.values()})
    for key, cooler in elements(scenario, *kinds_that("dumps_heat")):
        if cooler.node not in heated:
            text = f"no heat unit is at the node {quoted(cooler.node)}."
            yield Fault((*key, "node"), f"{text} {suggestion(cooler.node, heated)}")
    if (main := scenario.heat.main_source) and main not in sources:
        text = f"no heat unit is at the node {quoted(main)}. {suggestion(main, sources)}"
        yield Fault(("heat", "main_source"), text)


def grid(scenario: Scenario) -> Iterator[Fault]:
    buses = scenario.names("bus")
    if not any(elements(scenario, *BUS_KINDS, *NODE_KINDS)):
        yield Fault((), "there is nothing to simulate. Add units and demand, or `extends`.")
    slips = list(_stranded(scenario))
    yield from slips
    if (bus := scenario.heat.pump_bus) and bus not in buses:
        text = f"there is no bus {quoted(bus)}. {suggestion(bus, buses)}"
        yield Fault(("heat", "pump_bus"), text)
    if not slips:
        yield from _cancelling_lines(scenario, buses)
        yield from _cancelling_outages(scenario, buses)


def shortfalls(scenario: Scenario) -> Iterator[Fault]:
    """Parts of the grid that never have power."""
    parts = _parts(scenario.names("bus"), _ends(scenario.grid.lines))
    first_key = dict(reversed(_mentions(scenario, BUS_KINDS, "bus", "line")))
    for part in _unsupplied(scenario, parts) if len(parts) > 1 else ():
        yield Fault(
            first_key[part[0]],
            f"the part of the grid with the bus {listed(part)} has demand and no supply, so its "
            "loads, pumps and electric heat get no power. Add a line or a unit that gives power.",
        )


def notes(scenario: Scenario) -> Iterator[Fault]:
    """Each further part of the grid, as it may be a slip, and outages that leave one dark."""
    buses, ends = scenario.names("bus"), _ends(scenario.grid.lines)
    dark = _unsupplied(scenario, _parts(buses, ends))
    for key, part, hint in _cut_off(buses, ends, _mentions(scenario, BUS_KINDS, "bus", "line")):
        if hint or part not in dark:
            text = f"no line joins the bus {listed(part)} to the rest of the grid"
            yield Fault(key, f"{text}, so that part balances on its own.{hint}")
    for name, outage in scenario.outages.items():
        if nodes := cut_off_nodes(scenario, scenario.pipes_among([outage.element])):
            text = f"it cuts the node {listed(sorted(nodes))} off, so all flow stops there."
            yield Fault(("outages", name), text)
    for name, out, left in _line_outages(scenario):
        line = scenario.grid.lines[scenario.outages[name].element]
        for part in _unsupplied(scenario, _parts(buses, _ends(left))):
            if part not in dark and {line.from_bus, line.to_bus} & set(part):
                text = f"without {listed(out)} the bus {listed(part)} has demand and no supply."
                yield Fault(("outages", name), text)


def _stranded(scenario: Scenario) -> Iterator[Fault]:
    """A bus with no line is a slip, unless it was named and has both supply and demand."""
    buses, ends = scenario.names("bus"), _ends(scenario.grid.lines)
    on_a_line = {bus for pair in ends for bus in pair}
    whole = (_supplied_buses(scenario) & _demand_buses(scenario)) - {ONLY_BUS}
    for key, part, hint in _cut_off(buses, ends, _mentions(scenario, BUS_KINDS, "bus", "line")):
        text = f"no line joins the bus {listed(part)} to the rest of the grid: it is islanded."
        if not ends:
            yield Fault(key, text + (hint or " A grid with no lines has one bus."))
        elif part[0] not in on_a_line | whole:
            missing = "this key is missing: in a grid with lines it would be islanded."
            yield Fault(key, missing if part == [ONLY_BUS] else text + hint)


def _supplied_buses(scenario: Scenario) -> set[str]:
    feeding = [load for load in scenario.grid.loads.values() if min(load.p_mw, load.share) < 0]
    return {item.bus for item in (*scenario.units("gives_power").values(), *feeding)}


def _demand_buses(scenario: Scenario) -> set[str]:
    """Without the pumps, which follow a unit to a misspelt bus."""
    return {item.bus for item in (*scenario.grid.loads.values(), *scenario.electric_heat.values())}


def _unsupplied(scenario: Scenario, parts: list[list[str]]) -> list[list[str]]:
    supplied, drawing = _supplied_buses(scenario), {*_demand_buses(scenario), *pump_buses(scenario)}
    return [part for part in parts if drawing & set(part) and not supplied & set(part)]


def _ends(lines: Mapping[str, Line]) -> list[tuple[str, str]]:
    return [(line.from_bus, line.to_bus) for line in lines.values()]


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
    # Each part has one bus from which its angles count.
    free = [index[bus] for part in _parts(buses, _ends(lines)) for bus in part[1:]]
    incidence = sparse.csr_array(entries, shape=(len(lines), len(buses)))[:, free]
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


def _cancelling_outages(scenario: Scenario, buses: list[str]) -> Iterator[Fault]:
    for name, out, left in _line_outages(scenario):
        if culprits := _cancelling(buses, left):
            yield Fault(
                ("outages", name),
                f"without {listed(out)} the reactances of a loop through "
                f"{listed(culprits)} cancel, so its flow is undefined.",
            )


def _line_outages(scenario: Scenario) -> Iterator[tuple[str, list[str], dict[str, Line]]]:
    """Each outage of a line, with the lines that are out when it starts and those that are left."""
    lines = scenario.grid.lines
    outages = {name: item for name, item in scenario.outages.items() if item.element in lines}
    for name, outage in outages.items():
        out = {
            other.element
            for other in outages.values()
            if 0 <= (outage.start - other.start).total_seconds() < 3600 * other.hours
        }
        yield name, sorted(out), {key: line for key, line in lines.items() if key not in out}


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
