"""The heat network as arrays, in an order that does not depend on how its pipes were listed."""

from dataclasses import dataclass

import numpy as np

from scenarios import static_head
from scenarios.arrays import Array, Indices
from scenarios.pump_supply import pump_buses
from scenarios.schema import System
from scenarios.schema.heat import Pipe, Water

__all__ = ["HeatLayout", "heat_layout", "pump_buses"]


@dataclass(frozen=True)
class HeatLayout:
    """Pipes are sorted by their ends, and each points from its lower node to its higher one."""

    water: Water
    nodes: list[str]
    pipes: list[str]
    start: Indices
    end: Indices
    listed_sign: Array  # +1 where the scenario lists the pipe from `start` to `end`, else −1
    listed_order: Indices  # picks the scenario's order out of an array over `pipes`
    length_m: Array
    diameter_m: Array
    roughness_m: Array
    water_kg: Array
    wall_j_k: Array
    loss_w_k: Array
    substations: list[str]  # the buildings, the consumers, the bypasses, the remote tanks
    substation_node: Indices
    substation_max_kg_s: Array
    sources: list[str]
    source_node: Indices
    main_source: int  # index into `sources`
    dp_max_bar: float  # the greatest differential pressure that pumps and pressure limits allow
    static_bar: Array  # at each node, midway between supply and return
    node_dp_max_bar: Array  # `dp_max_bar` at each node's own elevation
    shut: frozenset[int] = frozenset()  # the pipes that are out of service

    @property
    def thermal_kg(self) -> Array:
        """The mass of water that stores as much heat as a pipe's water and wall."""
        return self.water_kg + self.wall_j_k / self.water.specific_heat_j_kgk


def heat_layout(system: System) -> HeatLayout:
    heat = system.heat
    nodes = system.names("heat_node")
    node_index = {name: index for index, name in enumerate(nodes)}

    def sort_key(name: str) -> tuple[list[str], float, float, str]:
        pipe = heat.pipes[name]
        return sorted([pipe.from_node, pipe.to_node]), pipe.length_m, pipe.diameter_m, name

    def indices(names: list[str]) -> Indices:
        return np.array([node_index[name] for name in names], dtype=np.intp)

    names = sorted(heat.pipes, key=sort_key)
    position = {name: index for index, name in enumerate(names)}
    pipes = [heat.pipes[name] for name in names]
    from_node = indices([pipe.from_node for pipe in pipes])
    to_node = indices([pipe.to_node for pipe in pipes])
    length_m = np.array([pipe.length_m for pipe in pipes])
    diameter_m = np.array([pipe.diameter_m for pipe in pipes])
    substations = system.substations.values()
    sources = system.names("source")
    main_source = static_head.main_source(system)
    static_bar = static_head.static_bar(system)
    return HeatLayout(
        water=heat.water,
        nodes=nodes,
        pipes=names,
        start=np.minimum(from_node, to_node),
        end=np.maximum(from_node, to_node),
        listed_sign=np.where(from_node < to_node, 1.0, -1.0),
        listed_order=np.array([position[name] for name in heat.pipes], dtype=np.intp),
        length_m=length_m,
        diameter_m=diameter_m,
        roughness_m=np.array([pipe.roughness_mm / 1000 for pipe in pipes]),
        water_kg=heat.water.density_kg_m3 * np.pi / 4 * diameter_m**2 * length_m,
        wall_j_k=np.array([_wall_j_mk(pipe) for pipe in pipes]) * length_m,
        loss_w_k=np.array([pipe.loss_w_mk for pipe in pipes]) * length_m,
        substations=list(system.substations),
        substation_node=indices([substation.node for substation in substations]),
        substation_max_kg_s=np.array([item.m_max_kg_s for item in substations], dtype=float),
        sources=sources,
        source_node=indices(sources),
        main_source=sources.index(main_source) if main_source else 0,
        dp_max_bar=heat.dp_max_bar,
        static_bar=static_bar,
        node_dp_max_bar=static_head.node_dp_max_bar(heat, static_bar),
    )


def _wall_j_mk(pipe: Pipe) -> float:
    section_m2 = np.pi * pipe.wall_thickness_m * (pipe.diameter_m + pipe.wall_thickness_m)
    return section_m2 * pipe.wall_density_kg_m3 * pipe.wall_specific_heat_j_kgk
