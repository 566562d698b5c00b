"""Scenarios on the public data sets, as dicts for `load`. Each takes the folder of public data."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

START = "2024-01-15T00:00Z"


def city(data: Path) -> dict[str, Any]:
    """69 heat nodes with one loop, a CHP unit, two boilers and 19 buses, for one day.

    The data has no costs for its two generators. Chosen here: 40 per MWh + 0.05 per MW²h at bus 9,
    and 55 + 0.08 at bus 10. Also chosen: 95 °C supply (at least 65), 40 °C return, and a 40 bar
    network, since the data sets no pressure limits.
    """
    folder = data / "city"
    nodes = [n for n, peak in pd.read_csv(folder / "heat_load.csv").max().items() if peak > 0]
    buses = list(pd.read_csv(folder / "electricity_load.csv"))
    costs = pd.read_csv(folder / "heat_chpcost.csv").to_dict("records")
    units = pd.read_csv(folder / "heat_chp_a.csv").to_dict("records")

    def column(file: str, name: str) -> dict[str, Any]:
        return {"file": folder / file, "column": name, "start": START, "step_s": 900}

    return {
        "name": "city",
        "start": START,
        "series": {name: column("heat_load.csv", name) for name in nodes}
        | {name: column("electricity_load.csv", name) for name in buses},
        "grid": {
            "lines": {
                "file": folder / "electricity_branch.csv",
                "columns": {"from_bus": "fbus", "to_bus": "tbus", "x_pu": "x", "p_max_mw": "rateA"},
            },
            "loads": {name: {"bus": name.removeprefix("bus"), "series": name} for name in buses},
        },
        "generators": {
            "file": folder / "electricity_gen.csv",
            "columns": {"p_min_mw": "Pmin", "p_max_mw": "Pmax"},
            "generator 9": {"cost_per_mwh": 40, "cost_per_mw2h": 0.05},
            "generator 10": {"cost_per_mwh": 55, "cost_per_mw2h": 0.08},
        },
        "chps": {
            "chp": {
                "node": units[0]["dhs_node"],
                "bus": units[0]["eps_bus"],
                "region": [{"p_mw": units[0][f"p{n}"], "q_mw": units[0][f"h{n}"]} for n in (1, 2)],
                "cost_per_mwh": costs[0]["a1"],
                "heat_cost_per_mwh": costs[0]["a2"],
                "cost_per_mw2h": costs[0]["a3"],
                "heat_cost_per_mw2h": costs[0]["a4"],
            }
        },
        "boilers": {
            f"boiler {unit['dhs_node']}": {
                "node": unit["dhs_node"],
                "q_max_mw": unit["h2"],
                "heat_cost_per_mwh": cost["a2"],
            }
            for unit, cost in zip(units[1:], costs[1:], strict=True)
        },
        "consumers": {name: {"node": name.removeprefix("node"), "series": name} for name in nodes},
        "heat": {
            "pipes": {
                "file": folder / "heat_pipe.csv",
                "columns": {
                    "loss_w_mk": "conductivity",
                    "roughness_mm": "roughness",
                    "m_max_kg_s": "m_max",
                },
                "units": {"roughness_mm": "m"},
            },
            "t_ground_c": -10,
            "t_supply_max_c": 100,
            "p_static_bar": 21,
            "p_max_bar": 40,
            "pump_head_max_bar": 38,
        },
        "prices": {"stored_heat_per_mwh": 25},
    }


def barry_island(data: Path) -> dict[str, Any]:
    """32 nodes with one loop and three sources. Boilers and a market stand in for its CHP units."""
    folder = data / "barry-island"
    system = json.loads((folder / "system.json").read_text())
    nodes = [source["heat_node"] for source in system["sources"].values()]
    return {
        "name": "barry-island",
        "start": START,
        "series": {"price": 50},
        "markets": {"supply": {"series": "price", "import_max_mw": 1, "export_max_mw": 0}},
        "boilers": {
            f"source {node}": {"node": node, "q_max_mw": 1.2, "heat_cost_per_mwh": 30}
            for node in nodes
        },
        "consumers": {
            "file": folder / "heat_loads.csv",
            "columns": {"q_mw": "heat_mw"},
            "defaults": {"t_return_c": system["load_outlet_temperature_c"]},
        },
        "heat": {
            "pipes": {"file": folder / "pipes.csv", "columns": {"loss_w_mk": "heat_loss_w_mk"}},
            "t_ground_c": 10,
            "t_supply_min_c": 55,
            "t_supply_max_c": system["supply_temperature_c"] + 5,
            "main_source": system["heat_slack_node"],
        },
    }


def destest(data: Path) -> dict[str, Any]:
    """16 buildings at their peak load, fed by a boiler at node i."""
    folder = data / "destest"
    return {
        "name": "destest",
        "start": START,
        "series": {"price": 50},
        "markets": {"supply": {"series": "price", "import_max_mw": 1, "export_max_mw": 0}},
        "boilers": {"plant": {"node": "i", "q_max_mw": 0.4, "heat_cost_per_mwh": 30}},
        "consumers": {
            "file": folder / "Node_data.csv",
            "columns": {"q_mw": "Peak power"},
            # The other rows are junctions, which list the sum of what lies behind them.
            "where": {"Node": "SimpleDistrict_*"},
            "defaults": {"t_return_c": 30},
        },
        "heat": {
            "pipes": {
                "file": folder / "Pipe_data.csv",
                "columns": {
                    "from_node": "Beginning Node",
                    "to_node": "Ending Node",
                    "diameter_m": "Inner Diameter",
                },
                # Its "U-value" is the insulation's conductivity, which gives about this loss.
                "defaults": {"loss_w_mk": 0.15},
            },
            "t_supply_min_c": 50,
            "t_supply_max_c": 75,
        },
    }
