"""The 16 buildings of DESTEST, as this plant and other tools solve them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.references.networks import START, level_curve, simulate
from scenarios.loading import load
from scenarios.schema import Scenario

WEEK_S = 7 * 86_400
COOLING_K = {70: 30.0, 50: 20.0}  # by supply temperature
BYPASS_KG_S = 1.77 / 3600
T_GROUND_C = 10.0
# The water, roughness and flow of PyDHN's copy of the steady case.
WATER = {"density_kg_m3": 988.0, "specific_heat_j_kgk": 4180.0, "viscosity_pa_s": 5.434e-4}
ROUGHNESS_MM = 0.007
STEADY_KG_S = 553 / 3600
PLASTIC = {"wall_density_kg_m3": 940.0, "wall_specific_heat_j_kgk": 2000.0}  # assumed

PLANT, FARTHEST = "i", "SimpleDistrict_1"
_PATH = (PLANT, "h", "g", "f", "e", FARTHEST)
# The steady files spell their headers in four ways, but keep this order.
_STEADY_COLUMNS = (
    "Flow, kg/h",
    "Supply pressure drop from i to e, Pa",
    "Return pressure drop from a to i, Pa",
    "Return pressure drop from h to i, Pa",
    *(f"{side} at {node}, °C" for side in ("Supply", "Return") for node in _PATH),
    "Supply loss from i to h, W",
    "Heat supplied, W",
)
_PROFILE_STEP_S = 600


def steady(data: Path) -> pd.Series:
    """The quantities of the tools' files, in the state from which a run starts."""
    q_mw = STEADY_KG_S * WATER["specific_heat_j_kgk"] * COOLING_K[70] / 1e6
    scenario = _scenario(data, 70, [q_mw], 300, True, T_GROUND_C)
    state = {key: rows[0] for key, rows in simulate(scenario, 0).items()}
    supply_c, return_c, supply_bar, return_bar = (
        pd.Series(state["heat_node", variable], scenario.names("heat_node"))
        for variable in ("t_supply_c", "t_return_c", "p_supply_bar", "p_return_bar")
    )
    # The plant reads a pair's loss, so the supply's part comes from its cooling.
    main_kg_s = state["pipe", "m_kg_s"][scenario.names("pipe").index("i-h")]
    figures = [
        3600 * state["source", "m_kg_s"][0],
        1e5 * (supply_bar[PLANT] - supply_bar["e"]),
        1e5 * (return_bar["a"] - return_bar[PLANT]),
        1e5 * (return_bar["h"] - return_bar[PLANT]),
        *supply_c[list(_PATH)],
        *return_c[list(_PATH)],
        main_kg_s * WATER["specific_heat_j_kgk"] * (supply_c[PLANT] - supply_c["h"]),
        1e6 * state["boiler", "q_mw"][0],
    ]
    return pd.Series(figures, _STEADY_COLUMNS)


def steady_of_tools(data: Path) -> pd.DataFrame:
    """A column for each tool."""
    files = sorted((data / "destest-results").glob("*_Network_0.csv"))
    rows = {_tool(file): pd.read_csv(file, index_col=0).iloc[-1].to_numpy() for file in files}
    return pd.DataFrame(rows, _STEADY_COLUMNS)


def week(
    data: Path,
    t_supply_c: int,
    step_s: int = 300,
    bypass: bool = True,
    t_ground_c: float = T_GROUND_C,
) -> pd.DataFrame:
    """Means over each step, by the second of its middle."""
    profile = data / "destest-results" / "heat_profile_1_building_SFH_Network_1.csv"
    samples_w = pd.read_csv(profile, index_col=0).loc[:WEEK_S].iloc[:, 0].to_numpy()
    # The file has instants, and a series has means.
    demand_mw = (samples_w[1:] + samples_w[:-1]) / 2e6
    scenario = _scenario(data, t_supply_c, demand_mw.tolist(), step_s, bypass, t_ground_c)
    steps = {key: rows[1:] for key, rows in simulate(scenario, WEEK_S // step_s).items()}
    farthest = scenario.names("heat_node").index(FARTHEST)
    return pd.DataFrame(
        {
            "supplied_w": 1e6 * steps["boiler", "q_mw"][:, 0],
            "loss_w": 1e6 * steps["pipe", "loss_mw"].sum(axis=1),
            "unserved_w": 1e6 * steps["consumer", "unserved_mw"].sum(axis=1),
            "t_farthest_c": steps["heat_node", "t_supply_c"][:, farthest],
            "t_return_c": steps["source", "t_return_c"][:, 0],
        },
        np.arange(step_s / 2, WEEK_S, step_s),
    )


def weeks_of_tools(data: Path, t_supply_c: int) -> dict[str, pd.DataFrame]:
    """Samples every 900 s, under the names of `week`. Only AAU's week is at 70 °C."""
    names = {
        "Qheat_injection_W": "supplied_w",
        "Qheat_losses_W": "loss_w",
        "fixedTemperature1.port.Q_flow|W": "loss_w",
        "Simple_District_1.supTemp.T|degC": "t_farthest_c",
        "Simple_District_1.Q_flow_positive.y": "building_w",
        "senTem_ret_i.T|degC": "t_return_c",
    }
    return {
        _tool(file): pd.read_csv(file, index_col=0).filter(list(names)).rename(columns=names)
        for file in sorted((data / "destest-results").glob("*_Network_1.csv"))
        if not file.name.startswith("heat_profile") and ("AAU" in file.name) == (t_supply_c == 70)
    }


def week_mwh(power_w: pd.Series) -> float:
    return power_w.mean() * WEEK_S / 3.6e9


def loaded_loss_w(week: pd.DataFrame) -> float:
    """The buildings draw heat for 60 % of the week, and the loss is then high and level."""
    return week["loss_w"].quantile(0.75)


def difference_k(ours_c: pd.Series, tool_c: pd.Series) -> pd.Series:
    """At the tool's samples, but for the first: it starts with cold pipes."""
    return (np.interp(tool_c.index, ours_c.index, ours_c) - tool_c).iloc[1:]


def _tool(file: Path) -> str:
    return file.stem.partition("_Network")[0].replace("_", " ")


def _pipes(data: Path, t_supply_c: int) -> dict[Any, Any]:
    """The two temperatures belong to two editions of the case, with different pipes."""
    if t_supply_c == 70:
        pipes = pd.read_csv(data / "destest-results" / "pipes_70c.csv").assign(**PLASTIC)
    else:
        rows = pd.read_csv(data / "destest" / "Pipe_data.csv")
        diameter_m = rows["Inner Diameter [m]"]
        jacket_m = diameter_m + 2 * rows["Insulation Thickness [m]"]
        pipes = pd.DataFrame(
            {
                "from_node": rows["Ending Node"],
                "to_node": rows["Beginning Node"],
                "length_m": rows["Length [m]"],
                "diameter_m": diameter_m,
                # Its "U-value" is the insulation's conductivity.
                "loss_w_mk": 2 * np.pi * rows["U-value [W/mK]"] / np.log(jacket_m / diameter_m),
            }
        )
    pipes = pipes.set_axis(pipes["from_node"] + "-" + pipes["to_node"])
    return pipes.assign(roughness_mm=ROUGHNESS_MM).to_dict("index")


def _scenario(
    data: Path,
    t_supply_c: int,
    demand_mw: list[float],
    step_s: int,
    bypass: bool,
    t_ground_c: float,
) -> Scenario:
    building = {
        "series": "demand",
        "cooling_k": COOLING_K[t_supply_c],
        "m_min_kg_s": BYPASS_KG_S if bypass else 0,
    }
    demand = {"start": START, "step_s": _PROFILE_STEP_S, "values": demand_mw}
    return load(
        {
            "start": START,
            "steps": {"network_s": step_s, "buildings_s": step_s},
            "control": {"fine_step_s": step_s},
            "series": {"demand": demand, "price": 50},
            "markets": {"pumps": {"series": "price", "import_max_mw": 1, "export_max_mw": 0}},
            "heat": {
                "pipes": _pipes(data, t_supply_c),
                "water": WATER,
                "t_ground_c": t_ground_c,
                "t_supply_min_c": 40,
                "t_return_min_c": 10,
                "weather_curve": level_curve(t_supply_c),
            },
            "boilers": {"plant": {"node": PLANT, "q_max_mw": 1}},
            "consumers": {
                node: {"node": node, **building}
                for node in (f"SimpleDistrict_{number}" for number in range(1, 17))
            },
        }
    )
