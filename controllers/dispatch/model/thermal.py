"""Water temperatures: their limits, heat exchange, transport and mixing."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint

from controllers.dispatch.compile.program import Hints, Role
from controllers.dispatch.model.declare import (
    constrain,
    elements_of,
    given,
    limit,
    shortfall,
    variable,
)
from controllers.dispatch.model.flexibility import shift_mw
from controllers.dispatch.model.setup import ModelSetup
from controllers.dispatch.model.units import conversions, source_mw
from controllers.dispatch.network.transport import CELLS, FLUSH_S
from simulators.heat.layout import HeatLayout
from simulators.laws.breaches import water_excursion_per_kh

SUPPLY, RETURN = "supply", "return"
TYPICAL_COOLING_K = 50.0
_HARD = Hints(is_hard_in_classic=True)
_WATER = Hints(follows=True, is_hard_in_classic=True, local_tolerance=0.2)


def temperatures(model: ConcreteModel, setup: ModelSetup) -> None:
    """A node that only one source or substation feeds has that branch's temperature."""
    network, layout, live = setup.network, setup.network.layout, setup.network.is_live
    substations, sources = range(len(layout.substations)), range(len(layout.sources))
    drains = np.bincount(layout.substation_node, minlength=len(layout.nodes))
    mixed_supply = sorted(set(network.downstream[live].tolist()))
    mixed_return = sorted({*network.upstream[live].tolist(), *np.flatnonzero(drains > 1).tolist()})

    price = water_excursion_per_kh(setup.system)
    t_source_c = variable(
        model,
        "t_source_c",
        sources,
        breach_per_h=(price, price),
        hints=replace(_WATER, follows=False, emphasis=16),
    )
    t_cooled_c = variable(
        model, "t_cooled_c", substations, breach_per_h=(price, price), hints=_WATER
    )
    t_supply_c = variable(
        model, "t_supply_c", mixed_supply, breach_per_h=(price, None), hints=_WATER
    )
    t_return_c = variable(
        model, "t_return_c", mixed_return, breach_per_h=(price, None), hints=_WATER
    )

    nodes = range(len(layout.nodes))
    source_least_c = given(model, "t_source_least_c", sources, model.steps)
    source_most_c = given(model, "t_source_most_c", sources, model.steps)
    cooled_least_c = given(model, "t_cooled_least_c", substations, model.steps)
    cooled_most_c = given(model, "t_cooled_most_c", substations, model.steps)
    supply_least_c = given(model, "t_supply_least_c", nodes, model.steps)
    return_least_c = given(model, "t_return_least_c", model.steps)
    limit(model, t_source_c, lambda *at: source_least_c[at], lambda *at: source_most_c[at])
    limit(model, t_cooled_c, lambda *at: cooled_least_c[at], lambda *at: cooled_most_c[at])
    # Water only cools on its way, so the upper limits need holding only where it is sent out.
    limit(model, t_supply_c, lambda *at: supply_least_c[at], None)
    limit(model, t_return_c, lambda _, step: return_least_c[step], None)
    if isinstance(setup.system.heat.t_ground_c, str):
        given(model, "t_ground_c", model.steps)

    model.t_node_c = {}
    for side, holder, held, indices in (
        (SUPPLY, t_source_c, layout.source_node, sources),
        (SUPPLY, t_supply_c, mixed_supply, mixed_supply),
        (RETURN, t_cooled_c, layout.substation_node, substations),
        (RETURN, t_return_c, mixed_return, mixed_return),
    ):
        for node, index in zip(held, indices, strict=True):
            model.t_node_c[side, int(node)] = [holder[index, step] for step in model.steps]


def efficiencies(model: ConcreteModel, setup: ModelSetup) -> None:
    """Conversions, with a tangent in the temperatures that a unit's source sends and gets."""
    units, layout = setup.system.temperature_followers, setup.network.layout
    terms = given(model, "warmth_terms", ("supply", "return", "offset"), units, model.steps)

    def warmth_mw(name: str, step: int) -> Any:
        if name not in units:
            return 0.0
        sides = zip(
            (SUPPLY, RETURN), source_temperatures(model, layout, units[name].node), strict=True
        )
        return terms["offset", name, step] + sum(
            terms[s, name, step] * t_c[step] for s, t_c in sides
        )

    conversions(model, setup, warmth_mw)


def source_temperatures(model: ConcreteModel, layout: HeatLayout, node: str) -> tuple[Any, Any]:
    """Its outlet and its inlet, by step. One that no water can reach has only the first."""
    source = layout.sources.index(node)
    outlet_c = [model.t_source_c[source, step] for step in model.steps]
    return outlet_c, model.t_node_c.get((RETURN, layout.source_node[source]), outlet_c)


def heat_exchange(model: ConcreteModel, setup: ModelSetup) -> None:
    """Heat is flow times warming at a source, and flow times cooling at a substation."""
    system, layout, circuit = setup.system, setup.network.layout, setup.network.circuit
    sources, substations = range(len(layout.sources)), range(len(layout.substations))
    dumped_mw = shortfall(model, "dumped_mw", sources, setup.prohibitive_per_mwh, _HARD)
    variable(model, "filling_mw", system.remote_tanks, bounds=(0, None))
    source_slack_mw = _mixing_slack(model, setup, "source", sources)
    substation_slack_mw = _mixing_slack(model, setup, "substation", substations)

    def at_source(source: int, step: int) -> Any:
        q_mw = _source_mw(model, setup, source, step) - dumped_mw[source, step]
        inlet_c = model.t_node_c.get((RETURN, layout.source_node[source]))
        warming_k = model.t_source_c[source, step] - inlet_c[step] if inlet_c else 0.0
        m_kg_s = model.m_kg_s[circuit.sources.start + source, step]
        return setup.mw_per_kg_s_k * m_kg_s * warming_k == q_mw + source_slack_mw[source, step]

    def at_substation(substation: int, step: int) -> Any:
        name = layout.substations[substation]
        q_mw = 0.0
        if name in system.buildings:
            q_mw = model.heating_mw[name, step]
        elif name in system.consumers:
            q_mw = model.demand_mw[name, step] - model.unserved_heat_mw[name, step]
            q_mw += shifted_mw(model, setup, substation, step)
        elif name in system.tanks:
            q_mw = model.filling_mw[name, step]
        inlet_c = model.t_node_c[SUPPLY, layout.substation_node[substation]][step]
        cooling_k = inlet_c - model.t_cooled_c[substation, step]
        carried_mw = setup.mw_per_kg_s_k * model.m_kg_s[substation, step] * cooling_k
        return carried_mw == q_mw + substation_slack_mw[substation, step]

    constrain(model, "source_heat", sources, at_source)
    constrain(model, "substation_heat", substations, at_substation)


def shifted_mw(model: ConcreteModel, setup: ModelSetup, substation: int, step: int) -> Any:
    members = (name for name, at in setup.shifted_at.items() if at == substation)
    return sum(shift_mw(model, name, step) for name in members)


def cold_starts(model: ConcreteModel, setup: ModelSetup) -> None:
    """A source that stood cold starts briskly. The nodes that would suffer may be in no model."""
    sources = range(len(setup.network.layout.sources))
    flush_mw = given(model, "flush_mw", sources, model.steps)
    # Dearer than the water's limits, or each plan would leave the plug to the next.
    lacking_mw = shortfall(model, "unflushed_mw", sources, setup.prohibitive_per_mwh / 2)

    def rule(*at: int) -> Any:
        return _source_mw(model, setup, *at) + lacking_mw[at] >= flush_mw[at]

    constrain(model, "cold_start", sources, rule)


def _source_mw(model: ConcreteModel, setup: ModelSetup, source: int, step: int) -> Any:
    system, node = setup.system, setup.network.layout.sources[source]
    filled = (name for name, tank in system.remote_tanks.items() if tank.node == node)
    return source_mw(model, system, node, step) + sum(model.filling_mw[n, step] for n in filled)


def mixing(model: ConcreteModel, setup: ModelSetup) -> None:
    """Each node has the flow-weighted mean temperature of what arrives there."""
    network, layout, circuit = setup.network, setup.network.layout, setup.network.circuit
    pipes = range(len(layout.pipes))
    given(model, "weight_kg_s", range(len(setup.transport.pipe)), role=Role.WEIGHT)
    given(model, "t_content_c", (SUPPLY, RETURN), pipes, range(-CELLS, 0))
    supply_bias_k = given(model, "supply_bias_k", range(len(layout.nodes)))
    leaving = _leaving(model, setup)

    def family(side: str, leg_ends: Any, branch_nodes: Any, first: int, t_branch_c: Any) -> None:
        t_mixed_c = model.component(f"t_{side}_c")
        nodes = elements_of(t_mixed_c)
        slack_mw = _mixing_slack(model, setup, side, nodes)
        legs_in = {n: np.flatnonzero((leg_ends == n) & network.is_live).tolist() for n in nodes}
        branches_in = {node: np.flatnonzero(branch_nodes == node).tolist() for node in nodes}

        def rule(node: int, step: int) -> Any:
            t_node_c = t_mixed_c[node, step]
            bias_k = supply_bias_k[node] if side == SUPPLY else 0.0
            excess_k = t_node_c - _ground_c(model, setup, step) - bias_k
            from_pipes = sum(
                model.m_kg_s[network.legs.start + leg, step] * excess_k - leaving(side, leg, step)
                for leg in legs_in[node]
            )
            from_branches = sum(
                model.m_kg_s[first + branch, step] * (t_node_c - t_branch_c[branch, step])
                for branch in branches_in[node]
            )
            return setup.mw_per_kg_s_k * (from_pipes + from_branches) == slack_mw[node, step]

        constrain(model, f"{side}_mixing", nodes, rule)

    family(SUPPLY, network.downstream, layout.source_node, circuit.sources.start, model.t_source_c)
    family(RETURN, network.upstream, layout.substation_node, 0, model.t_cooled_c)


def terminal_heat(model: ConcreteModel, setup: ModelSetup) -> None:
    """The last hours may not drain the pipes, tanks and walls."""
    system, last = setup.system, model.steps.last()
    stored_mwh = sum(model.tank_mwh[name, last] for name in system.tanks)
    if setup.transport.stores_heat:
        leaving = _leaving(model, setup)
        live = np.flatnonzero(setup.network.is_live).tolist()
        in_pipes = sum(leaving(side, leg, last + 1) for side in (SUPPLY, RETURN) for leg in live)
        stored_mwh += setup.mw_per_kg_s_k * FLUSH_S / 3600 * in_pipes
        for name, kept_hours in zip(system.buildings, setup.rooms.kept_hours.tolist(), strict=True):
            stored_mwh += sum(kept * model.heating_mw[name, t] for t, kept in enumerate(kept_hours))
    # Dearer than making heat, and cheaper than leaving anyone without it.
    price = system.prices.unserved_heat_per_mwh / 2 / model.hours[last]
    drained_mwh = shortfall(model, "drained_mwh", None, price, _HARD)
    required_mwh = given(model, "terminal_mwh", [last])
    model.terminal_heat = Constraint(
        [last], rule=lambda _, step: stored_mwh + drained_mwh[step] >= required_mwh[step]
    )


def _leaving(model: ConcreteModel, setup: ModelSetup) -> Any:
    """The water mass method: flow times excess temperature at a leg's outlet, as an expression."""
    network, transport = setup.network, setup.transport
    parcels = defaultdict(list)
    columns = transport.leg, transport.step, transport.inlet_leg, transport.parcel
    for index, (leg, step, *parcel) in enumerate(
        zip(*(column.tolist() for column in (*columns, transport.retained)), strict=True)
    ):
        parcels[leg, step].append((model.weight_kg_s[index], *parcel))

    def leaving(side: str, leg: int, step: int) -> Any:
        inlet = network.upstream if side == SUPPLY else network.downstream
        t_ground_c, total = _ground_c(model, setup, step), 0.0
        for weight_kg_s, inlet_leg, parcel, retained in parcels[leg, step]:
            if parcel < 0:
                t_parcel_c = model.t_content_c[side, inlet_leg, parcel]
            elif t_inlet_c := model.t_node_c.get((side, inlet[inlet_leg])):
                t_parcel_c = t_inlet_c[parcel]
            else:  # only a pipe that must stand still can start at a node that no water reaches
                continue
            total += retained * weight_kg_s * (t_parcel_c - t_ground_c)
        return total

    return leaving


def _ground_c(model: ConcreteModel, setup: ModelSetup, step: int) -> Any:
    """A constant one is a number, which spares the rows a product for each parcel."""
    ground = setup.system.heat.t_ground_c
    return model.t_ground_c[min(step, model.steps.last())] if isinstance(ground, str) else ground


def _mixing_slack(model: ConcreteModel, setup: ModelSetup, place: str, elements: Any) -> Any:
    if not setup.formulation.mixing_slack:
        return defaultdict(float)
    prices = (setup.prohibitive_per_mwh, setup.prohibitive_per_mwh)
    return variable(
        model,
        f"{place}_slack_mw",
        elements,
        bounds=(0, 0),
        breach_per_h=prices,
        hints=Hints(is_mixing_slack=True),
    )
