"""What the outage of pipes cuts off. The main source holds the pressure, so all stops there."""

import networkx as nx

from scenarios.schema import System
from scenarios.static_head import main_source


def cut_off_nodes(system: System, shut_pipes: frozenset[str]) -> set[str]:
    if not shut_pipes or not (main := main_source(system)):
        return set()
    pipes = (pipe for name, pipe in system.heat.pipes.items() if name not in shut_pipes)
    graph = nx.Graph((pipe.from_node, pipe.to_node) for pipe in pipes)
    graph.add_node(main)
    return set(system.names("heat_node")) - nx.node_connected_component(graph, main)


def cut_off_producers(system: System, shut_pipes: frozenset[str]) -> list[str]:
    nodes = cut_off_nodes(system, shut_pipes)
    producers = system.units("gives_heat", "stores_heat", "dumps_heat") if nodes else {}
    return [name for name, unit in producers.items() if unit.node in nodes]
