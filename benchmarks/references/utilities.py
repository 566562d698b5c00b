"""Made-up small utilities, each on one day, to try controllers on.

Each feature is drawn on its own, at about the odds of the field and however hard it is to plan.
"""

from datetime import datetime, timedelta
from typing import Any

import networkx as nx
import numpy as np
from numpy.random import Generator

import twin
from benchmarks.references.street_network import (
    FRICTION_BUDGET_BAR,
    STEEPEST_PA_M,
    _flow_kg_s,
    _standard_size,
)
from benchmarks.references.street_plan import Entries
from benchmarks.references.town_series import SHAPES, START, town_series

MAIN = "plant"
DESIGN_OUTDOOR_C, HEATING_LIMIT_C = -15.0, 17.0
DESIGN_RETURN_C = 48.0
OFFICE_MW, OFFICE_KG_S = 0.00125, 0.0125  # a room's need on the design day, and its valve
# By name: table, odds that a utility has it, and ranges of its size as a part of the design load,
# of its least output as a part of that, and of its cost per MWh of output.
UNITS = {
    "wood": ("boilers", 0.6, (0.25, 0.6), (0.2, 0.35), (20, 36)),
    "chp": ("chps", 0.45, (0.25, 0.6), (0.2, 0.5), (30, 48)),
    "heat_pump": ("heat_pumps", 0.4, (0.1, 0.35), (0.15, 0.3), (2, 8)),
    "electric": ("electric_boilers", 0.45, (0.15, 0.6), (0, 0), (2, 12)),
    "oil": ("boilers", 0.25, (0.15, 0.4), (0.1, 0.2), (85, 115)),
}


def utility(seed: int) -> dict[str, Any]:
    """A scenario for `twin.load` with 3 to 10 heat nodes, for 18 to 24 hours in the cold."""
    rng = np.random.default_rng(seed)
    design_mw = float(np.exp(rng.uniform(np.log(6), np.log(80))))
    series = _series(rng)
    town, sites = _town(design_mw, rng)
    customers = _customers(town, design_mw, rng)
    least_mw = design_mw * min(min(series[shape]["values"]) for shape in SHAPES)
    units = _units(town, sites, design_mw, least_mw, rng)
    units["tanks"] = _tanks(town, design_mw, rng)
    bypasses = {
        f"warm_{node}": {"node": node, "t_supply_c": int(rng.integers(68, 74))}
        for node in sites[1:]
        if not town.nodes[node]["load_mw"] and rng.random() < 0.8
    }
    substations = rng.choice(["commanded", "self-acting", "mixed"])
    if substations == "mixed":
        everyone = [customer for table in customers.values() for customer in table.values()]
        for at in rng.choice(len(everyone), rng.integers(1, len(everyone)), replace=False):
            everyone[at]["self_acting"] = True
    used = {"price", "outdoor", *(each["series"] for each in customers["consumers"].values())}
    trade_mw = round(2 * design_mw)
    return {
        "name": f"Utility {seed}",
        "start": datetime.fromisoformat(START) + timedelta(hours=int(rng.integers(24))),
        "hours": int(rng.integers(18, 25)),
        "forecast": {"model": "perfect"},
        "series": {name: each for name, each in series.items() if name in used},
        "control": {"substations": "self-acting" if substations == "self-acting" else "commanded"},
        "heat": {"pipes": _pipes(town, design_mw, rng), "bypasses": bypasses, **_operation(rng)},
        "rooms": twin.load("utility").model_dump()["rooms"] if customers["buildings"] else {},
        **customers,
        **units,
        "markets": {
            "spot": {"series": "price", "import_max_mw": trade_mw, "export_max_mw": trade_mw}
        },
        "prices": {"stored_heat_per_mwh": _heat_cost_per_mwh(units, series, design_mw)},
    }


def on_any_day(seed: int) -> dict[str, Any]:
    """The same utility in any season, perhaps with plants that stand cold, late plans or a trip."""
    keys, rng = utility(seed), np.random.default_rng([seed, 1])
    series, heat = keys["series"], keys["heat"]
    if rng.random() < 0.3:
        outdoor_c = np.array(series["outdoor"]["values"])
        coldest_c = rng.uniform(8, HEATING_LIMIT_C)
        part = _demand_part(coldest_c) / _demand_part(outdoor_c.min())
        series["outdoor"]["values"] = (outdoor_c + coldest_c - outdoor_c.min()).tolist()
        for shape in series.keys() & set(SHAPES):
            series[shape]["values"] = [part * value for value in series[shape]["values"]]
        # What would have to run all night in winter is shut down, or turned down, for the summer.
        for unit in keys["boilers"].values():
            unit["q_min_mw"] = part * unit.get("q_min_mw", 0)
        for corner in (c for unit in keys["chps"].values() for c in unit["region"][::2]):
            corner |= {output: part * mw for output, mw in corner.items()}
    if rng.random() < 0.2:
        heat["bypasses"] = {}
    if rng.random() < 0.15:
        keys["control"]["delay_s"] = int(rng.choice([300, 900, 3600]))
    if rng.random() < 0.15:
        units = [
            name for table in dict.fromkeys(t for t, *_ in UNITS.values()) for name in keys[table]
        ]
        start = keys["start"] + timedelta(minutes=int(5 * rng.integers(12, 144)))
        trip = {"element": str(rng.choice(units)), "start": start, "hours": draw(rng, 0.25, 4)}
        keys["outages"] = {"trip": trip}
    return keys


def _demand_part(coldest_c: float) -> float:
    """Of the design load. Tap water needs heat in any weather."""
    return 0.12 + 0.88 * (HEATING_LIMIT_C - coldest_c) / (HEATING_LIMIT_C - DESIGN_OUTDOOR_C)


def draw(rng: Generator, low: float, high: float, of: float = 1.0) -> float:
    return round(of * rng.uniform(low, high), 3)


def _series(rng: Generator) -> Entries:
    """A town's days, moved to any weather and price level. Demand is a part of the design load."""
    values = {name: np.array(each["values"]) for name, each in town_series(rng).items()}
    coldest_c = rng.triangular(DESIGN_OUTDOOR_C, -2, 8)
    values["outdoor"] += coldest_c - values["outdoor"].min()
    for shape in SHAPES:
        values[shape] *= _demand_part(coldest_c)
    swing = rng.uniform(0.2, 0.9) * (values["price"] - values["price"].mean())
    values["price"] = rng.uniform(20, 95) + swing + rng.normal(0, 4, len(swing))
    return {
        name: {"start": START, "values": each.round(3).tolist()} for name, each in values.items()
    }


def _town(design_mw: float, rng: Generator) -> tuple[nx.DiGraph, list[str]]:
    """A tree from the main plant, and the sites for plants: at a district, or beyond one."""
    others = int(rng.choice(3, p=[0.35, 0.4, 0.25]))
    outlying = int(rng.binomial(others, 0.5))
    districts = [f"district{n}" for n in range(1, int(rng.integers(3, 11 - outlying)))]
    town = nx.DiGraph()
    for at, node in enumerate(districts):
        feeder = str(rng.choice([MAIN, *districts[:at]][-3:]))
        town.add_edge(feeder, node, length_m=_route_m(design_mw, rng))
    sites = [str(node) for node in rng.choice(districts, others, replace=False)]
    for at in range(outlying):
        town.add_edge(sites[at], f"works{at + 1}", length_m=_route_m(design_mw, rng))
        sites[at] = f"works{at + 1}"
    for key in ("load_mw", "source_mw"):
        nx.set_node_attributes(town, 0.0, key)
    return town, [MAIN, *sites]


def _route_m(design_mw: float, rng: Generator) -> int:
    return round(rng.uniform(300, 2200) * (design_mw / 30) ** 0.4)


def _customers(town: nx.DiGraph, design_mw: float, rng: Generator) -> dict[str, Entries]:
    """One to a district, whose design load is noted as the node's `load_mw`."""
    districts = [node for node in town if node.startswith("district")]
    campus = rng.choice(districts) if rng.random() < 0.3 else None
    consumers, buildings = {}, {}
    for node, part in zip(districts, rng.dirichlet([3] * len(districts)), strict=True):
        load_mw = town.nodes[node]["load_mw"] = round(float(part) * design_mw, 3)
        if node == campus:
            count = round(load_mw / OFFICE_MW)
            nights = [{"from_hour": 20, "to_hour": 6, "t_min_c": 18}] if rng.random() < 0.5 else []
            rooms = {"room": "office", "count": count, "t_max_c": 24, "setbacks": nights}
            buildings["offices"] = {"node": node, "m_max_kg_s": count * OFFICE_KG_S, **rooms}
        else:
            shape = str(rng.choice(SHAPES, p=[0.65, 0.17, 0.08, 0.1]))
            demand = {"series": shape, "share": load_mw, "t_return_c": int(rng.integers(36, 51))}
            # Left to the loader, a valve would be sized for this day and not for the design day.
            m_max_kg_s = draw(rng, 1.1, 1.4, _flow_kg_s(load_mw, demand["t_return_c"]))
            consumers[f"{shape}_{node}"] = {"node": node, "m_max_kg_s": m_max_kg_s, **demand}
    return {"consumers": consumers, "buildings": buildings}


def _units(
    town: nx.DiGraph, sites: list[str], design_mw: float, least_mw: float, rng: Generator
) -> dict[str, Entries]:
    """Some of `UNITS`, and gas for the peak. Their size is noted as the node's `source_mw`."""
    names: list[str] = []
    while len(names) < max(len(sites) - 1, 1):  # one for each other plant, and never gas alone
        names = [name for name, (_, odds, *_) in UNITS.items() if rng.random() < odds]
    nodes = sites[1:] + [MAIN] * (len(names) - len(sites) + 1)
    commits = rng.random() < 0.5
    units: dict[str, Entries] = {table: {} for table, *_ in UNITS.values()}
    spare_mw = 0.8 * least_mw  # no utility keeps more running than its night can take
    for name, node in zip(names, rng.permutation(nodes).tolist(), strict=True):
        table, _, size, least, cost = UNITS[name]
        q_max_mw = draw(rng, *size, design_mw)
        q_min_mw = draw(rng, *least, q_max_mw)
        unit = {"node": node, "heat_cost_per_mwh": draw(rng, *cost)}
        if commits and q_min_mw and rng.random() < 0.8:
            runs = name != "oil" and q_min_mw <= spare_mw and rng.random() < 0.7
            unit["commitment"] = _commitment(name, q_max_mw, rng) | {"on_at_start": runs}
            spare_mw -= runs * q_min_mw
        else:
            base_load = name == "chp" or (name == "wood" and rng.random() < 0.5)
            q_min_mw = round(max(0.0, min(q_min_mw, spare_mw)), 3) if base_load else 0.0
            spare_mw -= q_min_mw
        if name == "chp":
            unit["region"] = _region(q_min_mw, q_max_mw, rng)
            unit["cost_per_mwh"] = unit["heat_cost_per_mwh"]
        else:
            unit |= {"q_min_mw": q_min_mw, "q_max_mw": q_max_mw}
        if name == "heat_pump":
            unit["cop"] = draw(rng, 2.5, 3.8)
        if name in ("wood", "chp") and rng.random() < 0.65:
            unit["q_ramp_mw_per_h"] = draw(rng, 0.25, 1.2, q_max_mw)
        units[table][name] = unit
        town.nodes[node]["source_mw"] += q_max_mw
    others_mw = sum(mw for _, mw in town.nodes(data="source_mw"))
    gas_mw = max(draw(rng, 1.25, 1.6, design_mw) - others_mw, draw(rng, 0.5, 1.0, design_mw))
    gas = {"node": MAIN, "q_max_mw": round(gas_mw, 3), "heat_cost_per_mwh": draw(rng, 45, 75)}
    units["boilers"]["gas"] = gas
    town.nodes[MAIN]["source_mw"] += gas_mw
    return units


def _commitment(name: str, q_max_mw: float, rng: Generator) -> dict[str, float]:
    """A furnace or a turbine takes hours and fuel to warm up; a burner or a compressor little."""
    start_cost_per_mw, most_hours = ((10, 60), 8) if name in ("wood", "chp") else ((1, 10), 2)
    return {
        "start_cost": round(q_max_mw * rng.uniform(*start_cost_per_mw)),
        "min_up_hours": int(rng.integers(1, most_hours + 1)),
        "min_down_hours": int(rng.integers(1, most_hours + 1)),
    }


def _region(q_min_mw: float, q_max_mw: float, rng: Generator) -> list[dict[str, float]]:
    """A back-pressure line. Some units can bypass the turbine, and turn that power into heat."""
    ratio = rng.uniform(0.3, 0.7)
    corners = [(ratio * q_mw, q_mw) for q_mw in (q_min_mw, q_max_mw)]
    if rng.random() < 0.3:
        corners += [(0.0, q_mw) for q_mw in (min((1 + ratio) * q_min_mw, q_max_mw), q_max_mw)]
    return [{"p_mw": round(p, 3), "q_mw": round(q, 3)} for p, q in dict.fromkeys(corners)]


def _tanks(town: nx.DiGraph, design_mw: float, rng: Generator) -> Entries:
    if rng.random() < 0.45:
        return {}
    plants = [node for node, mw in town.nodes(data="source_mw") if mw]
    places = [[MAIN], plants, list(town)][rng.choice(3, p=[0.5, 0.3, 0.2])]
    node, rate_mw = str(rng.choice(places)), draw(rng, 0.15, 0.5, design_mw)
    town.nodes[node]["source_mw"] += rate_mw
    rates = {"charge_max_mw": rate_mw, "discharge_max_mw": rate_mw}
    store = {"capacity_mwh": draw(rng, 3, 10, rate_mw), "start_fraction": draw(rng, 0.2, 0.8)}
    return {"tank": {"node": node, **rates, **store}}


def _pipes(town: nx.DiGraph, design_mw: float, rng: Generator) -> Entries:
    """Sized for the design load beyond them, or for what the sources there can send back."""
    carried_mw = {}
    for _, end in town.edges:
        beyond = [town.nodes[node] for node in nx.dfs_preorder_nodes(town, end)]
        load_mw, source_mw = (sum(at[key] for at in beyond) for key in ("load_mw", "source_mw"))
        carried_mw[end] = max(load_mw, min(source_mw, design_mw))
    routes = [(start, end, m, carried_mw[end]) for start, end, m in town.edges(data="length_m")]
    districts = town.subgraph(node for node, mw in town.nodes(data="load_mw") if mw)
    untied = sorted(sorted(ends) for ends in nx.non_edges(districts.to_undirected()))
    for at in rng.permutation(len(untied))[: rng.choice(3, p=[0.55, 0.3, 0.15])]:
        start, end = untied[at]
        tie_mw = min(carried_mw[start], carried_mw[end])
        routes.append((start, end, _route_m(design_mw, rng), tie_mw))
    route_m = nx.diameter(town.to_undirected(), weight="length_m")
    friction_pa_m = min(STEEPEST_PA_M, 1e5 * FRICTION_BUDGET_BAR / route_m)
    return {
        f"{start}_{end}": {"from_node": start, "to_node": end, "length_m": length_m}
        | _standard_size(_flow_kg_s(q_mw, DESIGN_RETURN_C), friction_pa_m)
        for start, end, length_m, q_mw in routes
    }


def _operation(rng: Generator) -> dict[str, Any]:
    t_top_c = int(rng.integers(90, 111))
    return {
        "t_ground_c": int(rng.integers(3, 9)),
        "t_supply_max_c": t_top_c + int(rng.integers(5, 11)),
        "t_return_min_c": 15,
        "t_supply_ramp_k_per_h": int(rng.integers(4, 13)) if rng.random() < 0.25 else None,
        "weather_curve": [
            {"t_outdoor_c": DESIGN_OUTDOOR_C, "t_supply_c": t_top_c},
            {"t_outdoor_c": 10, "t_supply_c": int(rng.integers(75, 83))},
        ],
    }


def _heat_cost_per_mwh(units: dict[str, Entries], series: Entries, design_mw: float) -> float:
    """The net cost of the unit that meets the last of the demand, as a mean over the hours."""
    price = np.array(series["price"]["values"])
    offers = []
    for table in ("boilers", "chps", "heat_pumps", "electric_boilers"):
        for unit in units[table].values():
            full = unit["region"][1] if table == "chps" else {"p_mw": 0, "q_mw": unit["q_max_mw"]}
            sold = full["p_mw"] / full["q_mw"] * (price - unit.get("cost_per_mwh", 0))
            bought = price / unit.get("cop", 1) * (table in ("heat_pumps", "electric_boilers"))
            offers.append((unit["heat_cost_per_mwh"] + bought - sold, full["q_mw"]))
    cost_per_mwh, q_mw = (np.array(each) for each in zip(*offers, strict=True))
    order = cost_per_mwh.argsort(axis=0)
    enough = q_mw[order].cumsum(axis=0) >= design_mw * np.array(series["homes"]["values"])
    marginal = np.sort(cost_per_mwh, axis=0)[enough.argmax(axis=0), np.arange(len(price))]
    return round(max(float(marginal.mean()), 0.0), 1)
