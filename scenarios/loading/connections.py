"""Merging an imported heat network into a draft, and finding what does not hang together."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from scenarios.checks.fault import Key
from scenarios.loading.draft import Draft, Mark, merged
from scenarios.readers.networks.grid_case import Entry
from scenarios.readers.networks.heat_case import HeatCase, counted, some
from scenarios.schema import NODE_KINDS, table_key

HEAT, PIPES, NODES = ("heat",), ("heat", "pipes"), ("heat", "nodes")
AT_NODES = [table_key(kind) for kind in NODE_KINDS]


def entries_at(draft: Draft, key: Key) -> dict[str, Entry]:
    """A table's well-formed entries. Validation speaks of the others."""
    table = draft.at(key)
    entries = table.items() if isinstance(table, dict) else ()
    return {name: entry for name, entry in entries if isinstance(entry, dict)}


def merge_under(draft: Draft, key: Key, imported: dict[str, Entry]) -> None:
    own = draft.at(key)
    if isinstance(own, dict):
        draft.put(key, merged(imported, own))
    elif own is None or own is Mark.REMOVED:
        draft.put(key, imported)


def node_mentions(draft: Draft) -> Iterator[tuple[Entry, str]]:
    """Each entry that stands at a node, with the key that names it."""
    owners = [(entry, "node") for key in AT_NODES for entry in entries_at(draft, key).values()]
    for entry, name in [*owners, (draft.data["heat"], "main_source")]:
        if isinstance(entry.get(name), str | int):
            yield entry, name


def connect(draft: Draft, case: HeatCase, file: Path, mend: str) -> list[str]:
    """Returns the notes. `mend` says how to join parts that have no pipe between them."""

    def renamed(node: Any) -> Any:
        return case.aliases.get(str(node), str(node)) if isinstance(node, str | int) else node

    if isinstance(own := draft.at(NODES), dict):
        draft.put(NODES, {renamed(name): entry for name, entry in own.items()})
    merge_under(draft, NODES, case.nodes)
    merge_under(draft, PIPES, case.pipes)
    used = set()
    for entry, key in node_mentions(draft):
        entry[key] = renamed(entry[key])
        used.add(entry[key])
    graph = nx.MultiGraph()
    graph.add_nodes_from(name for name in case.nodes if name in used)
    for name, pipe in entries_at(draft, PIPES).items():
        ends: Entry = {end: renamed(pipe[end]) for end in ("from_node", "to_node") if end in pipe}
        pipe |= ends
        if [type(node) for node in ends.values()] == [str, str]:
            graph.add_edge(*ends.values(), key=name)
    notes = case.notes
    # With a table missing, or nothing placed yet, every end would seem loose.
    if used & set(graph) and not any(key in draft.damaged for key in AT_NODES):
        notes = notes + _unconnected_parts(draft, case, graph, used, f"{file}: ", mend)
        loose = [node for node, pipes in graph.degree if pipes == 1 and node not in used]
        if loose:
            where = some([case.located(node) for node in sorted(loose)])
            notes = [
                *notes,
                f"nothing is connected at {counted(len(loose), 'loose end')}: {where}.",
            ]
    for name in case.nodes.keys() - set(graph):
        if name in entries_at(draft, NODES):
            del draft.at(NODES)[name]
    return [f"{file.name}: {note}" for note in notes]


def _unconnected_parts(
    draft: Draft, case: HeatCase, graph: nx.MultiGraph, used: set[str], place: str, mend: str
) -> list[str]:
    """A part with a customer or a unit is an error. Any other is left out."""
    parts = sorted(map(sorted, nx.connected_components(graph)))
    main, *others = sorted(parts, key=lambda p: (len(used.intersection(p)), len(p)), reverse=True)
    idle = []
    for part in others:
        pipes = [name for *_, name in graph.edges(part, keys=True)]
        if not case.nodes.keys() & set(part):
            continue  # the scenario's own, which the usual checks name
        # The gap is likeliest at a loose end.
        ends = [node for node in part if graph.degree[node] == 1 and node not in used]
        where = f"{counted(len(pipes), 'pipe')} {_nearest_approach(case, ends or part, main)}"
        if served := [repr(node) for node in part if node in used]:
            draft.damaged.add(PIPES)
            draft.complain(
                PIPES, f"{place}the part with {some(served, 3)} is not connected: {where}. {mend}"
            )
        else:
            idle.append(where)
            graph.remove_nodes_from(part)
            for name in pipes:
                del draft.at(PIPES)[name]
    text = "left out, as they are not connected and serve nothing"
    return [f"{text}: {some(idle)}."] if idle else []


def _nearest_approach(case: HeatCase, part: list[str], main: list[str]) -> str:
    from scipy.spatial import KDTree

    def placed(nodes: list[str]) -> dict[str, tuple[float, float]]:
        entries = ((node, case.nodes.get(node, {})) for node in nodes)
        return {node: (entry["x"], entry["y"]) for node, entry in entries if "x" in entry}

    here, there = placed(part), placed(main)
    if not here or not there:
        return f"at {case.located(part[0])}"
    distances, nearest = KDTree([*there.values()]).query([*here.values()])
    best = int(np.argmin(distances))
    own, other = [*here][best], [*there][nearest[best]]
    return f"at {case.located(own)}, nearest to {case.located(other)}"
