"""The network that plans are made on: the full one, or if that is too large a reduced one.

The reduced one keeps the trunk between the plants, and has one pipe for each group of substations.
Every other pipe is shared among the groups by the flow that it carries for them, so the network's
mass of water and its loss are kept.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from controllers.dispatch.network import grouping
from controllers.dispatch.network.circuit import PipeNetwork
from controllers.dispatch.network.tracing import Tracer
from controllers.dispatch.network.transport import CELLS
from controllers.dispatch.network.trunk import Section, trunk
from scenarios.arrays import Array, Indices
from scenarios.keys import FrozenTable
from scenarios.schema import System
from scenarios.schema.demand import Building, Consumer
from scenarios.schema.heat import Bypass, Pipe, Water
from simulators.heat.friction import resistance
from simulators.heat.layout import heat_layout

GROUPS = 8
# Beyond these counts of nodes a network is reduced. Commanded valves gain more from the full one.
MOST_NODES_SELF_ACTING, MOST_NODES_COMMANDED = 40, 500
USUAL_OPENING = 0.5  # of the valves, at the flows for which the equivalent pipes are made


@dataclass(frozen=True)
class Reduction:
    """Each matrix leads from the full network's layout to the planning network's."""

    system: System
    network: PipeNetwork
    members: sparse.csr_array  # [planned substation, substation]: 1 for those that it stands for
    cells: sparse.csr_array  # temperatures of the pipes' cells, each pipe from start to end
    pipe_share: sparse.csr_array  # [planned pipe, pipe]: the part of the pipe that it stands for
    node: Indices  # by planned node: the same node of the full network, or −1 for a group's
    is_reduced: bool


def planning_network(system: System, full: PipeNetwork) -> Reduction:
    layout, count = full.layout, system.control.planning_groups
    most_nodes = MOST_NODES_SELF_ACTING if full.flows_are_free else MOST_NODES_COMMANDED
    is_wanted = count < len(layout.substations) if count else len(layout.nodes) > most_nodes
    if is_wanted and layout.pipes:
        return _reduced(system, full, count or GROUPS)
    members, cells, pipes = (
        sparse.eye_array(size, format="csr")
        for size in (len(layout.substations), CELLS * len(layout.pipes), len(layout.pipes))
    )
    return Reduction(system, full, members, cells, pipes, np.arange(len(layout.nodes)), False)


@dataclass(frozen=True)
class _Equivalent:
    """One pipe for many."""

    ends: tuple[str, str]
    cell_kg: Array  # [pipe, cell]: how much of each cell of the full network it stands for
    place: Array  # [pipe, cell]: their order along it
    m_kg_s: float
    drop_bar: float  # at that flow
    m_max_kg_s: float | None = None


class _Reference:
    """The full network with its valves at their usual opening, fed by the main source alone."""

    def __init__(self, full: PipeNetwork) -> None:
        self.full, layout = full, full.layout
        self.valve_kg_s = USUAL_OPENING * full.valves.max_kg_s * ~full.is_inlet
        is_main = np.arange(len(layout.sources)) == layout.main_source
        source_kg_s = is_main * self.valve_kg_s.sum()
        pipe_kg_s = full.pipe_flows(self.valve_kg_s, source_kg_s)
        self.tracer = Tracer(layout, pipe_kg_s[:, None], source_kg_s[:, None])
        self.loss_bar = full.hydraulics.head_loss_bar(pipe_kg_s)
        self.trunk = trunk(layout, self.valve_kg_s)
        self.branch_kg = layout.thermal_kg * (pipe_kg_s != 0)
        self.branch_kg[[pipe for section in self.trunk.sections for pipe in section.pipes]] = 0.0
        age_s = self.tracer.accumulated(self.tracer.age_gain(self.branch_kg))
        self.age_s = age_s[layout.substation_node, 0]

    def section(self, section: Section) -> _Equivalent:
        full, layout, pipes = self.full, self.full.layout, section.pipes
        cell_kg, place = np.zeros((2, len(layout.pipes), CELLS))
        cell_kg[pipes] = layout.thermal_kg[pipes, None] / CELLS
        place[pipes] = np.c_[: len(pipes)] + _along(layout.start[pipes] == section.nodes[:-1])
        start, end = section.nodes[0], section.nodes[-1]
        m_kg_s = self._passing_kg_s(end)
        drop_bar = self.loss_bar[end] - self.loss_bar[start]
        # In a loop other pipes help, which only the reference flows show.
        if not (m_kg_s > 0 and drop_bar > 0 and full.hydraulics.loops[pipes].any()):
            m_kg_s = USUAL_OPENING * full.source_rated_kg_s.mean()
            drop_bar = 2 * full.resistance[pipes].sum() * m_kg_s**2
        limits_kg_s = full.pipe_limit_kg_s[pipes][~full.hydraulics.loops[pipes].any(axis=1)]
        most_kg_s = float(limits_kg_s.min(initial=np.inf))
        ends = layout.nodes[start], layout.nodes[end]
        return _Equivalent(
            ends, cell_kg, place, m_kg_s, drop_bar, most_kg_s if most_kg_s < np.inf else None
        )

    def branch(self, members: Indices, node: str) -> _Equivalent:
        """Its water lies in the order of arrival, and its drop is that of the worst member."""
        layout, tracer = self.full.layout, self.tracer
        own, nodes = layout.substation_node[members], len(layout.nodes)
        up, down, m_kg_s = tracer.upstream[:, 0], tracer.downstream[:, 0], tracer.pipe_kg_s[:, 0]

        def onward(node: Indices, gain: Array) -> Array:
            return np.maximum(
                tracer.onward(np.bincount(node, gain, nodes).astype(float))[:, 0], 0.0
            )

        share = onward(own, self.valve_kg_s[members])
        mass_kg = self.branch_kg * share[down]
        to_go_s = onward(up, mass_kg) / np.maximum(share, 1e-12)
        stay_s = self.branch_kg / np.maximum(m_kg_s, 1e-12)
        place = -to_go_s[down, None] - stay_s[:, None] * (1 - _along(up == layout.start))
        tap = self.trunk.tap[members[0]]
        return _Equivalent(
            (layout.nodes[tap], node),
            np.repeat(mass_kg[:, None] / CELLS, CELLS, axis=1),
            place,
            self.valve_kg_s[members].sum(),
            self.loss_bar[own].max() - self.loss_bar[tap],
        )

    def _passing_kg_s(self, node: int) -> float:
        """What the reduced trunk carries to this node."""
        onward = (section.nodes[-1] for section in self.trunk.sections if section.nodes[0] == node)
        return self.valve_kg_s[self.trunk.tap == node].sum() + sum(map(self._passing_kg_s, onward))


def _reduced(system: System, full: PipeNetwork, count: int) -> Reduction:
    layout, reference = full.layout, _Reference(full)
    found = grouping.groups(
        system, reference.trunk.tap, reference.valve_kg_s, reference.age_s, count
    )
    taken = {*layout.nodes, *system.heat_units, *system.tanks}
    prefix = "group "
    while any(name.startswith(prefix) for name in taken):
        prefix = f"planned {prefix}"
    groups = {f"{prefix}{number}": members for number, members in enumerate(found, 1)}
    pipes = {name: reference.branch(members, name) for name, members in groups.items()}
    for number, section in enumerate(reference.trunk.sections, 1):
        pipes[f"trunk {number}"] = reference.section(section)
    stand_ins = {
        name: grouping.stand_in(
            system, [layout.substations[i] for i in own], full.valves.t_return_aim_c[own], name
        )
        for name, own in groups.items()
    }

    def of(kind: type) -> FrozenTable:
        return FrozenTable({n: item for n, item in stand_ins.items() if isinstance(item, kind)})

    loss_w_kg = layout.loss_w_k / layout.thermal_kg
    heat = {
        "pipes": FrozenTable(
            {n: _pipe(item, loss_w_kg, layout.water) for n, item in pipes.items()}
        ),
        "bypasses": of(Bypass),
        "nodes": FrozenTable(),
        "main_source": layout.sources[layout.main_source],
    }
    tables = {"buildings": of(Building), "consumers": of(Consumer)}
    reduced = system.model_copy(update=tables | {"heat": system.heat.model_copy(update=heat)})
    network = PipeNetwork(reduced)
    small, index = network.layout, {name: at for at, name in enumerate(layout.nodes)}
    ordered = [pipes[name] for name in small.pipes]
    groups |= {name: np.array([layout.substations.index(name)]) for name in system.remote_tanks}
    members = [np.isin(np.arange(len(layout.substations)), groups[n]) for n in small.substations]
    return Reduction(
        reduced,
        network,
        members=sparse.csr_array(np.array(members, dtype=float)),
        cells=sparse.vstack([*map(_cell_map, ordered, small.listed_sign)], format="csr"),
        pipe_share=sparse.csr_array([item.cell_kg.sum(1) / layout.thermal_kg for item in ordered]),
        node=np.array([index.get(name, -1) for name in small.nodes]),
        is_reduced=True,
    )


def _along(forward: np.ndarray) -> Array:
    """[pipe, cell]: the middle of each cell, as a part of the way through the pipe."""
    middles = (np.arange(CELLS) + 0.5) / CELLS
    return np.where(forward[:, None], middles, 1 - middles)


def _pipe(equivalent: _Equivalent, loss_w_kg: Array, water: Water) -> Pipe:
    """With this mass and this drop. At a given mass and flow, the drop falls about as D⁻⁷."""
    mass_kg = equivalent.cell_kg.sum(axis=1)
    volume_m3 = max(mass_kg.sum(), 1.0) / water.density_kg_m3
    wanted = max(equivalent.drop_bar, 1e-4) / (2 * equivalent.m_kg_s**2)
    diameter_m = 0.1
    for _ in range(6):
        length_m = volume_m3 / (np.pi / 4 * diameter_m**2)
        pipe = Pipe(
            from_node=equivalent.ends[0],
            to_node=equivalent.ends[1],
            length_m=length_m,
            diameter_m=diameter_m,
            loss_w_mk=mass_kg @ loss_w_kg / length_m,
            roughness_mm=diameter_m,
            m_max_kg_s=equivalent.m_max_kg_s,
        )
        alone = heat_layout(
            System.model_validate({"heat": {"pipes": {"pipe": pipe}, "water": water}})
        )
        diameter_m *= (resistance(alone, np.array([equivalent.m_kg_s]))[0] / wanted) ** (1 / 7)
    return pipe


def _cell_map(equivalent: _Equivalent, sign: float) -> sparse.csr_array:
    """[own cell, cell of the full network]: the weights of the mean that fills each cell."""
    mass_kg = equivalent.cell_kg.ravel() + 1e-30
    order = np.argsort(sign * equivalent.place.ravel(), kind="stable")
    filled = CELLS * np.cumsum(mass_kg[order]) / mass_kg.sum()
    cuts = np.union1d(filled, np.arange(CELLS))
    middles = (cuts[:-1] + cuts[1:]) / 2
    cell = np.minimum(middles.astype(int), CELLS - 1)
    source = order[np.minimum(np.searchsorted(filled, middles), len(order) - 1)]
    return sparse.csr_array((np.diff(cuts), (cell, source)), shape=(CELLS, len(mass_kg)))
