"""Flows, pressures and pumps. Nodes, substations, sources and pipes go by their layout's index."""

from itertools import count
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel

from controllers.dispatch.compile.program import Hints, Role
from controllers.dispatch.model.declare import (
    FOLLOWS,
    constrain,
    given,
    limit,
    shortfall,
    variable,
)
from controllers.dispatch.model.setup import ModelSetup
from scenarios.static_head import PA_PER_BAR

SPARE_HEAD_PER_MWH = 100.0  # of pump power at the rated flow, which is about twice the usual one


def continuity(model: ConcreteModel, setup: ModelSetup) -> None:
    network, layout, circuit = setup.network, setup.network.layout, setup.network.circuit
    branches = range(network.legs.stop)
    least_kg_s = given(model, "least_kg_s", branches, model.steps)
    most_kg_s = given(model, "most_kg_s", branches, model.steps)
    m_kg_s = variable(model, "m_kg_s", branches, role=Role.FLOW)
    limit(model, m_kg_s, lambda *at: least_kg_s[at], lambda *at: most_kg_s[at])

    entering = np.zeros((len(layout.nodes), len(branches)))
    entering[layout.substation_node, branches[circuit.substations]] = -1
    entering[layout.source_node, branches[circuit.sources]] = 1
    entering[network.upstream, branches[network.legs]] = -1
    entering[network.downstream, branches[network.legs]] = 1
    terms = [signed_terms(row) for row in entering]

    def rule(node: int, step: int) -> Any:
        return sum(sign * m_kg_s[branch, step] for branch, sign in terms[node]) == 0

    constrain(model, "continuity", range(len(layout.nodes)), rule)


def pressures(model: ConcreteModel, setup: ModelSetup) -> None:
    """Supply and return lie evenly about the static pressure, so their difference sets both.

    A substation's valve takes up whatever exceeds the least difference.
    """
    network, layout = setup.network, setup.network.layout
    # As dear as the heat that a tenth of all flow carries at 50 K of cooling.
    bar_mw = 0.1 * network.circuit.total_kg_s * setup.mw_per_kg_s_k * 50
    price = bar_mw * setup.system.prices.unserved_heat_per_mwh
    nodes = range(len(layout.nodes))
    least_bar = given(model, "dp_least_bar", nodes, model.steps)
    most_bar = given(model, "dp_most_bar", nodes, model.steps)
    served = {*layout.substation_node.tolist(), *layout.source_node.tolist()}
    dp_bar = variable(
        model,
        "dp_bar",
        nodes,
        breach_per_h=lambda node: (None, price if node in setup.pressure_nodes else None),
        hints=Hints(follows=True, emphasis=16, local_tolerance=0.05),
    )
    limit(model, dp_bar, lambda *at: least_bar[at], None, sorted(served))
    limit(model, dp_bar, None, lambda *at: most_bar[at], setup.pressure_nodes)
    pair_resistance = (2 * network.circuit.resistance[network.pipe]).tolist()
    back_leg = dict(zip(network.two_way.tolist(), count(len(layout.pipes))))

    def drop_bar(leg: int, step: int) -> Any:
        return pair_resistance[leg] * model.m_kg_s[network.legs.start + leg, step] ** 2

    def along_tree(pipe: int, step: int) -> Any:
        upstream, downstream = network.upstream[pipe], network.downstream[pipe]
        rise_bar = drop_bar(back_leg[pipe], step) if pipe in back_leg else 0.0
        return dp_bar[upstream, step] - dp_bar[downstream, step] == drop_bar(pipe, step) - rise_bar

    def around_loop(loop: int, step: int) -> Any:
        terms = signed_terms(network.loops[:, loop])
        return sum(sign * drop_bar(leg, step) for leg, sign in terms) == 0

    constrain(model, "friction", network.circuit.hydraulics.tree.tolist(), along_tree)
    constrain(model, "loop_law", range(network.loops.shape[1]), around_loop)


def pumps(model: ConcreteModel, setup: ModelSetup) -> None:
    layout, heat = setup.network.layout, setup.system.heat
    sources = range(len(layout.sources))
    pump_mw = variable(model, "pump_mw", sources, hints=FOLLOWS)
    mw_per_kg_s_bar = PA_PER_BAR / (heat.water.density_kg_m3 * heat.pump_efficiency) / 1e6

    def rule(source: int, step: int) -> Any:
        m_kg_s = model.m_kg_s[setup.network.circuit.sources.start + source, step]
        head_bar = model.dp_bar[layout.source_node[source], step]
        return pump_mw[source, step] == mw_per_kg_s_bar * m_kg_s * head_bar

    constrain(model, "pump_power", sources, rule)
    # The plant's pumps give just the head that is needed, even while power is worth less than
    # nothing. So more than that at the worst node has a price.
    served = np.unique(layout.substation_node).tolist()
    is_worst = given(model, "is_worst_node", served, model.steps)
    price = mw_per_kg_s_bar * setup.network.circuit.total_kg_s * SPARE_HEAD_PER_MWH
    spare_bar = shortfall(model, "spare_head_bar", None, price)

    def least_head(step: int) -> Any:
        at_nodes = ((node, step) for node in served)
        above_bar = sum(
            is_worst[at] * (model.dp_bar[at] - model.dp_least_bar[at]) for at in at_nodes
        )
        return above_bar <= spare_bar[step] if served else None

    constrain(model, "least_head", None, least_head)


def signed_terms(row: np.ndarray) -> list[tuple[int, float]]:
    return [(int(index), float(row[index])) for index in np.flatnonzero(row)]
