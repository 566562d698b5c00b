"""Flows, pressures and pumps. Nodes, substations, sources and pipes go by their layout's index."""

from typing import Any

import numpy as np
from pyomo.core import ConcreteModel

from controllers.dispatch.compile.program import Role
from controllers.dispatch.model.frame import Frame, constrain, given, limit, variable
from simulators.heat.hydraulics import PA_PER_BAR


def continuity(model: ConcreteModel, frame: Frame) -> None:
    network, layout, circuit = frame.network, frame.network.layout, frame.network.circuit
    branches = range(circuit.pipes.stop)
    least_kg_s = given(model, "least_kg_s", branches, model.steps)
    most_kg_s = given(model, "most_kg_s", branches)
    m_kg_s = variable(model, "m_kg_s", branches, role=Role.FLOW)
    limit(model, m_kg_s, lambda *at: least_kg_s[at], lambda branch, _: most_kg_s[branch])

    entering = np.zeros((len(layout.nodes), len(branches)))
    entering[layout.substation_node, branches[circuit.substations]] = -1
    entering[layout.source_node, branches[circuit.sources]] = 1
    entering[network.upstream, branches[circuit.pipes]] = -1
    entering[network.downstream, branches[circuit.pipes]] = 1
    terms = [signed_terms(row) for row in entering]

    def rule(node: int, step: int) -> Any:
        return sum(sign * m_kg_s[branch, step] for branch, sign in terms[node]) == 0

    constrain(model, "continuity", range(len(layout.nodes)), rule)


def pressures(model: ConcreteModel, frame: Frame) -> None:
    """Supply and return lie evenly about the static pressure, so their difference sets both.

    A substation's valve takes up whatever exceeds the least difference.
    """
    network, layout, heat = frame.network, frame.network.layout, frame.system.heat
    # As dear as the heat that a tenth of all flow carries at 50 K of cooling.
    bar_mw = 0.1 * network.circuit.total_kg_s * frame.mw_per_kg_s_k * 50
    price = bar_mw * frame.system.prices.unserved_heat_per_mwh
    served, sources = set(layout.substation_node.tolist()), set(layout.source_node.tolist())
    dp_bar = variable(
        model,
        "dp_bar",
        range(len(layout.nodes)),
        bounds=lambda node: (
            heat.dp_min_bar if node in served else 0.0 if node in sources else None,
            layout.dp_max_bar if node in sources else None,
        ),
        breach_per_h=lambda node: (None, price if node in sources else None),
    )
    pair_resistance = (2 * network.circuit.resistance).tolist()

    def drop_bar(pipe: int, step: int) -> Any:
        return pair_resistance[pipe] * model.m_kg_s[network.circuit.pipes.start + pipe, step] ** 2

    def along_tree(pipe: int, step: int) -> Any:
        upstream, downstream = network.upstream[pipe], network.downstream[pipe]
        return dp_bar[upstream, step] - dp_bar[downstream, step] == drop_bar(pipe, step)

    def around_loop(loop: int, step: int) -> Any:
        terms = signed_terms(network.loops[:, loop])
        return sum(sign * drop_bar(pipe, step) for pipe, sign in terms) == 0

    constrain(model, "friction", network.circuit.hydraulics.tree.tolist(), along_tree)
    constrain(model, "loop_law", range(network.loops.shape[1]), around_loop)


def pumps(model: ConcreteModel, frame: Frame) -> None:
    layout, heat = frame.network.layout, frame.system.heat
    sources = range(len(layout.sources))
    pump_mw = variable(model, "pump_mw", sources)
    mw_per_kg_s_bar = PA_PER_BAR / (heat.water.density_kg_m3 * heat.pump_efficiency) / 1e6

    def rule(source: int, step: int) -> Any:
        m_kg_s = model.m_kg_s[frame.network.circuit.sources.start + source, step]
        head_bar = model.dp_bar[layout.source_node[source], step]
        return pump_mw[source, step] == mw_per_kg_s_bar * m_kg_s * head_bar

    constrain(model, "pump_power", sources, rule)


def signed_terms(row: np.ndarray) -> list[tuple[int, float]]:
    return [(int(index), float(row[index])) for index in np.flatnonzero(row)]
