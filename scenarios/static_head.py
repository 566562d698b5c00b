"""What the lie of the land does to the heat network's pressures.

Arrays are over `system.names("heat_node")`.
"""

import numpy as np

from scenarios.arrays import Array
from scenarios.schema import System
from scenarios.schema.heat import HeatNetwork

PA_PER_BAR = 1e5
GRAVITY_M_S2 = 9.80665


def main_source(system: System) -> str | None:
    """The node of the source that holds the static pressure and balances the flow."""
    units = system.rated().heat_units.values()

    def capacity_mw(node: str) -> float:
        return sum(unit.q_max_mw for unit in units if unit.node == node)

    return system.heat.main_source or max(system.names("source"), key=capacity_mw, default=None)


def elevations_m(system: System) -> Array:
    """The given elevations, and for each other node the mean of its neighbours' by 1/length.

    That is linear along a route between two known nodes, and level beyond the last one.
    """
    nodes, places = system.names("heat_node"), system.heat.nodes
    given = [places[node].elevation_m if node in places else None for node in nodes]
    elevation_m = np.array(given, dtype=float)
    unknown = np.isnan(elevation_m)
    if unknown.all() or not unknown.any():
        return np.nan_to_num(elevation_m)
    from scipy import sparse
    from scipy.sparse.csgraph import laplacian
    from scipy.sparse.linalg import spsolve

    index, pipes = {node: at for at, node in enumerate(nodes)}, system.heat.pipes.values()
    ends = [index[pipe.from_node] for pipe in pipes], [index[pipe.to_node] for pipe in pipes]
    nearness = sparse.csr_array(([1 / pipe.length_m for pipe in pipes], ends), (len(nodes),) * 2)
    balance = sparse.csr_array(laplacian(nearness + nearness.T))[unknown]
    known_m = elevation_m[~unknown]
    elevation_m[unknown] = spsolve(balance[:, unknown], -(balance[:, ~unknown] @ known_m))
    return np.clip(elevation_m, known_m.min(), known_m.max())  # level ground stays exactly level


def static_bar(system: System) -> Array:
    """The pressure midway between supply and return: p_static − ρ·g·(z − z_main)."""
    heat, elevation_m, main = system.heat, elevations_m(system), main_source(system)
    main_m = elevation_m[system.names("heat_node").index(main)] if main else 0.0
    bar_per_m = heat.water.density_kg_m3 * GRAVITY_M_S2 / PA_PER_BAR
    return heat.p_static_bar - bar_per_m * (elevation_m - main_m)


def dp_allowed_bar(heat: HeatNetwork, static_bar: Array) -> dict[str, Array]:
    """By each pressure limit, the differential pressure at which static ± dp/2 reaches it."""
    return {
        "p_max_bar": 2 * (heat.p_max_bar - static_bar),
        "p_min_bar": 2 * (static_bar - heat.p_min_bar),
    }


def can_be_kept(heat: HeatNetwork, dp_allowed_bar: Array) -> bool:
    """A limit that leaves a node no more than `dp_min_bar` would stop the pumps, or is broken."""
    return bool((dp_allowed_bar > heat.dp_min_bar).all())


def dp_limits_bar(heat: HeatNetwork, static_bar: Array) -> dict[str, Array]:
    """The bounds that the pumps keep on the differential pressure, by the key that sets each.

    A limit that cannot be kept counts as on level ground, and the checks say so.
    """
    on_level = dp_allowed_bar(heat, np.full_like(static_bar, heat.p_static_bar))
    return {"pump_head_max_bar": np.full_like(static_bar, heat.pump_head_max_bar)} | {
        limit: allowed_bar if can_be_kept(heat, allowed_bar) else on_level[limit]
        for limit, allowed_bar in dp_allowed_bar(heat, static_bar).items()
    }


def node_dp_max_bar(heat: HeatNetwork, static_bar: Array) -> Array:
    """The greatest differential pressure that the pumps and the pressure limits allow."""
    return np.min(list(dp_limits_bar(heat, static_bar).values()), axis=0)
