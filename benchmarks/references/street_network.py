"""A made-up town of any size, with a service pipe to each customer, as a utility's map has it."""

import math
from typing import Any

import networkx as nx
import numpy as np

from benchmarks.references.street_plan import FRICTION_FACTOR, Entries
from benchmarks.references.town_series import SHAPES, town_series

BLOCK_M = 110.0
NODES_PER_STREET = 6.5  # a crossing, 2.5 tees and 3 customers
DESIGN_SUPPLY_C = 85.0  # under the weather curve on a cold day, as the water cools on its way
FRICTION_BUDGET_BAR = 4.0  # there and back along the longest route
STEEPEST_PA_M = 150.0
# Steel service pipes from DN 20 to DN 800: outer diameter and wall, in mm.
STEEL_MM = (
    (26.9, 2.6), (33.7, 2.6), (42.4, 2.6), (48.3, 2.6), (60.3, 2.9), (76.1, 2.9), (88.9, 3.2),
    (114.3, 3.6), (139.7, 3.6), (168.3, 4.0), (219.1, 4.5), (273.0, 5.0), (323.9, 5.6),
    (406.4, 6.3), (508.0, 6.3), (610.0, 7.1), (813.0, 8.8),
)  # fmt: skip
MAIN, SECOND = "main plant", "second plant"

Crossing = tuple[int, int]


def street_network(nodes: int, seed: int) -> dict[str, Any]:
    """A scenario for `twin.load` with about this many heat nodes, from 100 to 4,000."""
    rng = np.random.default_rng(seed)
    town, loops = _streets(nodes, rng)
    consumers = _customers(town, rng)
    second = _second_site(town, rng)
    peak_mw = sum(consumer["share"] for consumer in consumers.values())
    second_mw = rng.uniform(0.12, 0.25) * peak_mw
    unused = set(SHAPES) - {consumer["series"] for consumer in consumers.values()}
    series = {name: each for name, each in town_series(rng).items() if name not in unused}
    return {
        "name": f"Town {seed} of {len(town)} nodes",
        "start": series["outdoor"]["start"],
        "hours": 24,
        "series": series,
        "control": {"substations": "self-acting"},
        "heat": {
            "nodes": {
                name: {"x": round(at.real, 1), "y": round(at.imag, 1)}
                for name, at in town.nodes(data="at")
            },
            "pipes": _pipes(town, loops, consumers, second, second_mw),
            "main_source": MAIN,
            "t_ground_c": round(rng.uniform(3, 8), 1),
            "t_supply_min_c": 60,
            "t_supply_max_c": 105,
            "t_return_min_c": 15,
            "weather_curve": [
                {"t_outdoor_c": -15, "t_supply_c": int(rng.integers(94, 101))},
                {"t_outdoor_c": 12, "t_supply_c": int(rng.integers(74, 81))},
            ],
        },
        "consumers": consumers,
        **_units(peak_mw, second, second_mw, rng),
        "markets": {
            "spot": {"series": "price", "import_max_mw": round(peak_mw, 2), "export_max_mw": 0}
        },
        "prices": {"stored_heat_per_mwh": 50},
    }


def _streets(nodes: int, rng: np.random.Generator) -> tuple[nx.DiGraph, list[tuple[str, str]]]:
    """A tree that grows along a street grid from the main plant, and the ties that close loops.

    A node's place `at` is x + iy in metres. A node marked `customer` ends a service pipe.
    """
    half = math.ceil(math.sqrt(nodes / NODES_PER_STREET))
    grid = nx.grid_2d_graph(range(-half // 4, 2 * half), range(-half, half + 1))
    for (a, b), street in grid.edges.items():
        avenue = (a[1] == b[1] and a[1] % 6 == 0) or (a[0] == b[0] and a[0] % 6 == 3)
        street["weight"] = rng.lognormal(0, 0.6) * (0.35 if avenue else 1)
    before, effort = nx.dijkstra_predecessor_and_distance(grid, (0, 0))
    turn, bend = np.exp(2j * np.pi * rng.random()), rng.uniform(-0.25, 0.25) / half

    town, names = nx.DiGraph(), dict[Crossing, str]({(0, 0): MAIN})
    town.add_node(MAIN, at=0j)
    for crossing in sorted(effort, key=effort.__getitem__)[1:]:
        if len(town) >= nodes - 3:
            break
        square = complex(*crossing) + complex(*rng.normal(0, 0.08, 2))
        end = complex(BLOCK_M * turn * (square + 1j * bend * square**2))
        names[crossing] = _add_street(town, names[before[crossing][0]], end, rng)
    untied = [
        (names[a], names[b])
        for a, b in grid.subgraph(names).edges
        if a not in before[b] and b not in before[a]
    ]
    count = min(len(untied), int(rng.integers(2, 4)) + nodes // 300)
    return town, [untied[at] for at in rng.choice(len(untied), count, replace=False)]


def _add_street(town: nx.DiGraph, node: str, end: complex, rng: np.random.Generator) -> str:
    """Tees with service pipes up to the next crossing, whose name is returned."""
    start = town.nodes[node]["at"]
    aside = 1j * (end - start) / abs(end - start)
    steps = int(rng.integers(3, 5))
    for step in range(1, steps + 1):
        along = 1.0 if step == steps else (step + rng.uniform(-0.2, 0.2)) / steps
        node = _extend(town, node, f"N{len(town)}", start + along * (end - start))
        # Each crossing has a customer, so that no street ends in standing water.
        if step == steps or rng.random() < 0.8:
            way = aside * rng.choice([-1, 1]) * (np.exp(0.25j * np.pi) if step == steps else 1)
            at = complex(town.nodes[node]["at"] + way * rng.uniform(10, 26))
            town.nodes[_extend(town, node, f"H{len(town)}", at)]["customer"] = True
    return node


def _extend(town: nx.DiGraph, node: str, name: str, at: complex) -> str:
    town.add_node(name, at=at)
    town.add_edge(node, name)
    return name


def _customers(town: nx.DiGraph, rng: np.random.Generator) -> Entries:
    """Mostly houses, and some blocks. Each shape peaks at 1, so a share is a peak in MW."""
    consumers = {}
    for node, is_customer in town.nodes(data="customer"):
        if is_customer:
            peak_kw = float(np.clip(rng.lognormal(math.log(22), 1.15), 5, 900))
            odds = [0.3, 0.35, 0.2, 0.15] if peak_kw > 60 else [0.88, 0.07, 0.03, 0.02]
            consumers[f"C{node[1:]}"] = {
                "node": node,
                "series": str(rng.choice(SHAPES, p=odds)),
                "share": round(peak_kw / 1000, 4),
                "t_return_c": round(rng.triangular(30, 40, 54)),
            }
    return consumers


def _second_site(town: nx.DiGraph, rng: np.random.Generator) -> str:
    """A crossing far from the main plant, or the end of a pipe of its own from there."""
    streets = [node for node, is_customer in town.nodes(data="customer") if not is_customer]
    streets.sort(key=lambda node: abs(town.nodes[node]["at"]))
    node = streets[int(rng.uniform(0.6, 0.95) * len(streets))]
    if rng.random() < 0.5:
        return node
    at = town.nodes[node]["at"]
    return _extend(town, node, SECOND, at + at / abs(at) * rng.uniform(60, 250))


def _pipes(
    town: nx.DiGraph,
    loops: list[tuple[str, str]],
    consumers: Entries,
    second: str,
    second_mw: float,
) -> Entries:
    """Sized for the peak of all beyond them, and on the way to the second plant for its output."""

    def length_m(start: str, end: str, *_: Any) -> float:
        return abs(town.nodes[start]["at"] - town.nodes[end]["at"])

    peak_kg_s = dict.fromkeys(town, 0.0)
    for consumer in consumers.values():
        peak_kg_s[consumer["node"]] = _flow_kg_s(consumer["share"], consumer["t_return_c"])
    for start, end in reversed(list(nx.bfs_edges(town, MAIN))):
        peak_kg_s[start] += peak_kg_s[end]
    for node in nx.shortest_path(town, MAIN, second):
        peak_kg_s[node] = max(peak_kg_s[node], _flow_kg_s(second_mw, 50))
    route_m = max(nx.single_source_dijkstra_path_length(town, MAIN, weight=length_m).values())
    friction_pa_m = min(STEEPEST_PA_M, 1e5 * FRICTION_BUDGET_BAR / (2 * route_m))
    flows_kg_s = {(start, end): peak_kg_s[end] for start, end in town.edges}
    flows_kg_s |= {(a, b): min(peak_kg_s[a], peak_kg_s[b]) for a, b in loops}
    return {
        f"P{number}": {
            "from_node": start,
            "to_node": end,
            "length_m": round(length_m(start, end), 1),
            **_standard_size(m_kg_s, friction_pa_m),
        }
        for number, ((start, end), m_kg_s) in enumerate(flows_kg_s.items(), start=1)
    }


def _flow_kg_s(q_mw: float, t_return_c: float) -> float:
    return 1e6 * q_mw / (4190 * (DESIGN_SUPPLY_C - t_return_c))


def _standard_size(m_kg_s: float, friction_pa_m: float) -> dict[str, float]:
    """The narrowest pre-insulated steel pipe that keeps to this pressure gradient."""
    friction = 1.5 * FRICTION_FACTOR  # narrow pipes are rougher for their size than a trunk
    least_mm = 1000 * (8 * friction * m_kg_s**2 / (np.pi**2 * 975 * friction_pa_m)) ** 0.2
    wide_enough = (size for size in STEEL_MM if size[0] - 2 * size[1] >= least_mm)
    outer_mm, wall_mm = next(wide_enough, STEEL_MM[-1])
    return {
        "diameter_m": round((outer_mm - 2 * wall_mm) / 1000, 4),
        "loss_w_mk": round(0.025 * outer_mm**0.48, 3),  # 0.12 at DN 20, 0.40 at DN 300
        "wall_thickness_m": round(wall_mm / 1000, 4),
    }


def _units(
    peak_mw: float, second: str, second_mw: float, rng: np.random.Generator
) -> dict[str, Entries]:
    """Wood for the base load, oil that could carry the peak with it, and power for cheap hours."""

    def unit(node: str, q_max_mw: float, cost_per_mwh: float) -> dict[str, Any]:
        cost_per_mwh = round(cost_per_mwh * rng.uniform(0.85, 1.15))
        return {"node": node, "q_max_mw": round(q_max_mw, 3), "heat_cost_per_mwh": cost_per_mwh}

    units = {
        "boilers": {
            "wood": unit(MAIN, rng.uniform(0.45, 0.7) * peak_mw, 33),
            "oil": unit(MAIN, 0.85 * peak_mw, 95),
        },
        "electric_boilers": {"electric": unit(MAIN, rng.uniform(0.2, 0.4) * peak_mw, 4)},
    }
    # An idle plant's own pipe would cool, and send a cold plug to its neighbours at each start.
    least = {"q_min_mw": round(0.08 * second_mw, 3)} if second == SECOND else {}
    if rng.random() < 0.5:
        units["boilers"]["gas"] = unit(second, second_mw, 60) | least
    else:
        cop = round(rng.uniform(2.6, 3.4), 1)
        units["heat_pumps"] = {"river": unit(second, second_mw, 4) | least | {"cop": cop}}
    return units
