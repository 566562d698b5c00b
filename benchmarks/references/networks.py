"""Whole networks for the validation: a published one, a synthetic one, and hard days."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.arrays import Array
from scenarios.schema import Scenario
from simulators.engine.plant import Plant
from simulators.engine.step import HEAT, ROOMS
from simulators.signals import Setpoints

START = "2025-01-06T00:00Z"
BARRY_FEEDS_KG_S = {"1": 4.798, "32": 2.245}

History = dict[tuple[str, str], Array]


def scenario_of(series: dict[str, Any] | None = None, **tables: Any) -> Scenario:
    """A scenario from its tables, with series given as hourly values."""
    hourly = {name: {"start": START, "values": list(v)} for name, v in (series or {}).items()}
    return Scenario.model_validate({"start": START, "series": hourly, **tables})


def level_curve(t_supply_c: float) -> list[dict[str, float]]:
    return [{"t_outdoor_c": 0, "t_supply_c": t_supply_c}]


def simulate(
    scenario: Scenario, steps: int, setpoints: Setpoints | Callable[[int], Setpoints] | None = None
) -> History:
    """Readings [row, element] of network and buildings: the settled state, then each step."""
    plant = Plant.settled(scenario)
    plant.state.heat.search.may_lack_power = False  # the grid is left out
    rows = [plant.read("heat", "buildings")]
    for step in range(steps):
        now = setpoints(step) if callable(setpoints) else setpoints or {}
        plant.advance(1, plant.engine.controls(1, now), stages=HEAT | ROOMS)
        rows.append(plant.read("heat", "buildings"))
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def balance_residual_mw(history: History, step_s: float) -> Array:
    """Each step's production, less delivery, loss and the growth of stored heat."""

    def total(variable: str, *kinds: str) -> Array:
        return sum(history[kind, variable].sum(axis=1) for kind in kinds)

    net_mw = total("q_mw", "chp", "boiler", "electric_boiler", "heat_pump")
    net_mw -= total("q_mw", "building", "consumer") + total("loss_mw", "pipe", "tank")
    return net_mw[1:] - np.diff(total("stored_mwh", "pipe", "tank")) * 3600 / step_s


def barry_island(data: Path) -> pd.DataFrame:
    """The `published` and `simulated` flow by pipe, after a day at the published feeds."""
    folder = data / "barry-island"
    system = json.loads((folder / "system.json").read_text(encoding="utf-8"))
    pipes = pd.read_csv(folder / "pipes.csv", index_col="pipe")
    pipes = pipes.assign(diameter_m=pipes.pop("diameter_mm") / 1000)
    consumer = {"t_return_c": system["load_outlet_temperature_c"], "m_max_kg_s": 5}
    scenario = scenario_of(
        heat={
            "pipes": pipes.rename(columns={"heat_loss_w_mk": "loss_w_mk"}).to_dict("index"),
            "water": {"specific_heat_j_kgk": 4182},
            "t_ground_c": 10,
            "weather_curve": level_curve(system["supply_temperature_c"]),
            "main_source": "31",
            "p_static_bar": 20,  # none is published; the limits must not act
            "p_max_bar": 40,
            "pump_head_max_bar": 30,
        },
        boilers={
            name: {"node": source["heat_node"], "q_max_mw": 3}
            for name, source in system["sources"].items()
        },
        consumers={
            f"load {node}": {"node": node, "q_mw": q_mw, **consumer}
            for node, q_mw in pd.read_csv(folder / "heat_loads.csv").itertuples(index=False)
        },
        steps={"network_s": 900, "buildings_s": 900},
    )
    history = simulate(scenario, 96, {"source_m_kg_s": BARRY_FEEDS_KG_S})
    as_listed = pd.Series(history["pipe", "m_kg_s"][-1], pipes.index)
    published = pd.read_csv(folder / "published_flows.csv", index_col="pipe")
    sign = np.where(published["flow_from"] == pipes["from_node"][published.index], 1, -1)
    return pd.DataFrame(
        {"published": published["mass_flow_kg_s"], "simulated": sign * as_listed[published.index]}
    )


def town(nodes: int, loops: int = 0, wall_thickness_m: float = 0.0, seed: int = 0) -> Scenario:
    """A random tree with a boiler at its root and a consumer of about 1 MW at each other node."""
    random = np.random.default_rng(seed)
    parent = [0] + [int(random.integers(node // 3, node // 2 + 1)) for node in range(1, nodes)]
    served = np.ones(nodes)
    for node in range(nodes - 1, 0, -1):
        served[parent[node]] += served[node]
    links = [(parent[node], node, served[node]) for node in range(1, nodes)]
    links += [(*random.choice(np.arange(1, nodes), 2, replace=False), 1) for _ in range(loops)]
    pipes = {
        f"P{index}": {
            "from_node": f"N{start}",
            "to_node": f"N{end}",
            "length_m": random.uniform(100, 800),
            "diameter_m": 0.11 * consumers**0.45,
            "loss_w_mk": 0.25 * consumers**0.25,
            "wall_thickness_m": wall_thickness_m,
        }
        for index, (start, end, consumers) in enumerate(links)
    }
    day = np.sin(2 * np.pi * np.arange(24) / 24)
    return scenario_of(
        {"demand": 1 + 0.3 * day, "outdoor": -5 - 5 * day},
        heat={
            "pipes": pipes,
            "weather_curve": [
                {"t_outdoor_c": -20, "t_supply_c": 110},
                {"t_outdoor_c": 10, "t_supply_c": 80},
            ],
        },
        boilers={"boiler": {"node": "N0", "q_max_mw": 3 * nodes}},
        consumers={
            f"C{node}": {
                "node": f"N{node}",
                "series": "demand",
                "share": random.uniform(0.5, 1.2),
                "m_max_kg_s": 12,
            }
            for node in range(1, nodes)
        },
    )


def village(near_mw: Any, far_mw: Any, boiler_mw: float = 30.0) -> Scenario:
    """A boiler, a consumer on a wide main, and one at the end of a narrow branch."""

    def pipe(start: str, end: str, length_m: float, diameter_m: float) -> dict[str, Any]:
        size = {"length_m": length_m, "diameter_m": diameter_m, "wall_thickness_m": 0.004}
        return {"from_node": start, "to_node": end, "loss_w_mk": 0.3, **size}

    pipes = {"main": pipe("plant", "near", 1500, 0.25), "branch": pipe("near", "far", 1000, 0.08)}
    return scenario_of(
        {"near": near_mw, "far": far_mw},
        heat={"pipes": pipes, "weather_curve": level_curve(85)},
        boilers={"boiler": {"node": "plant", "q_max_mw": boiler_mw}},
        consumers={
            name: {"node": name, "series": name, "m_max_kg_s": 60} for name in ("near", "far")
        },
    )


def hard_days() -> dict[str, Scenario]:
    hour = np.arange(24)
    tap_water_mw = 0.02 * (1 + np.sin(2 * np.pi * hour / 12)) * (hour > 4)
    return {
        "summer": village(tap_water_mw, 0.1 * tap_water_mw),
        "off and on": village([4.0], np.where((hour >= 4) & (hour < 16), 0.0, 0.8)),
        "overload": village([4.0], np.interp(hour, [2, 12, 22], [0.8, 6.0, 0.8])),
    }
