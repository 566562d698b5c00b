"""The network of Verbier, driven by its measured steady state (OpenDHN case 1)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import trimboth

from benchmarks.references.networks import START, level_curve, simulate
from scenarios.loading import load
from scenarios.schema import Scenario

# The soil of PyDHN's run, which buries the pipes above ground too.
T_SOIL_C, SOIL_W_MK, DEPTH_M = -2.5, 2.4, 0.8
AIR_FILM_W_M2K = 20.0
SPECIFIC_HEAT_J_KGK = 4185.0  # what the meters' own power, flow and cooling imply
# A run starts under local control, and slow pipes need a day to forget that.
STEP_S, STEPS = 3600, 36

PYDHN_K = {
    "Return of plant HS0": 0.37,
    "Return of plant HS1": 0.24,
    "Substations' supply, median": 0.07,
    "The same, trimmed deviation": 1.07,
    "The same, 5th percentile": -2.61,
    "The same, 95th percentile": 2.72,
}
_METER_FILES = {
    "m_kg_s": "mass_flow",
    "q_w": "power",
    "t_supply_c": "supply_temperature",
    "t_return_c": "return_temperature",
}


@dataclass(frozen=True)
class SteadyState:
    """Tables by plant and by substation, with the columns of the meters."""

    measured: pd.DataFrame
    plants: pd.DataFrame
    substations: pd.DataFrame

    @property
    def supply_error_k(self) -> pd.Series:
        return (self.substations - self.measured.loc[self.substations.index])["t_supply_c"]

    def errors_k(self) -> dict[str, float]:
        """Simulated less measured: the statistics of `PYDHN_K`, and the mean absolute error."""
        returns_k = (self.plants - self.measured.loc[self.plants.index])["t_return_c"]
        supply_k = self.supply_error_k
        figures = [returns_k["HS0"], returns_k["HS1"], supply_k.median()]
        figures += [trimboth(supply_k, 0.05).std(), *supply_k.quantile([0.05, 0.95])]
        shared = dict(zip(PYDHN_K, figures, strict=True))
        return shared | {"The same, mean absolute error": supply_k.abs().mean()}


def steady_state(data: Path, in_air: bool = False, share_gap: bool = True) -> SteadyState:
    """The plants' meters show 0.7 % less flow than the substations'. Both make it up, or HS0."""
    folder = data / "verbier"
    measured = _meters(folder)
    plants = pd.read_csv(folder / "network" / "heating_stations.csv", index_col=0)["outlet_node"]
    nodes = pd.read_csv(folder / "network" / "substations.csv", index_col=0)["inlet_node"]
    scenario = _scenario(_pipes(folder, in_air), plants, nodes, measured)
    feeds = measured.loc[plants.index].rename(index=plants)
    feeds_kg_s = feeds["m_kg_s"] if share_gap else feeds["m_kg_s"].drop(plants["HS0"])
    setpoints = {"t_supply_c": feeds["t_supply_c"].to_dict(), "source_m_kg_s": feeds_kg_s.to_dict()}
    history = simulate(scenario, STEPS, setpoints)

    def last(kind: str, *variables: str) -> pd.DataFrame:
        return pd.DataFrame({v: history[kind, v][-1] for v in variables}, scenario.names(kind))

    sources = last("source", "m_kg_s", "t_supply_c", "t_return_c").loc[plants]
    consumers = last("consumer", "m_kg_s", "t_return_c").assign(
        q_w=1e6 * last("consumer", "q_mw")["q_mw"],
        t_supply_c=nodes.map(last("heat_node", "t_supply_c")["t_supply_c"]),
    )
    return SteadyState(measured, sources.set_axis(plants.index), consumers)


def _meters(folder: Path) -> pd.DataFrame:
    return pd.DataFrame(
        {
            column: pd.read_csv(folder / "data" / f"{file}.csv", index_col=0).loc["CASE1"]
            for column, file in _METER_FILES.items()
        }
    )


def _pipes(folder: Path, in_air: bool) -> pd.DataFrame:
    """The supply rows, which the return rows mirror. Only foam and soil, or air, resist."""
    rows = pd.read_csv(folder / "network" / "pipes.csv", index_col=0).query("is_supply")
    steel_m = rows["d_int"] + 2 * rows["t_int"]
    foam_m = steel_m + 2 * rows["t_ins"]
    casing_m = foam_m + 2 * rows["t_ext"]
    foam_mk_w = np.log(foam_m / steel_m) / (2 * np.pi * rows["lambda_ins"])
    soil_mk_w = np.log(4 * DEPTH_M / casing_m) / (2 * np.pi * SOIL_W_MK)
    air_mk_w = 1 / (AIR_FILM_W_M2K * np.pi * casing_m)
    return pd.DataFrame(
        {
            "from_node": rows["inlet_node"],
            "to_node": rows["outlet_node"],
            "length_m": rows["length"],
            "diameter_m": rows["d_int"],
            "roughness_mm": rows["roughness"],
            "loss_w_mk": 1 / (foam_mk_w + soil_mk_w.mask(rows["is_aerial"] & in_air, air_mk_w)),
        }
    )


def _scenario(
    pipes: pd.DataFrame, plants: pd.Series, nodes: pd.Series, measured: pd.DataFrame
) -> Scenario:
    def substation(name: str) -> dict[str, float]:
        """The measured flow and heat, whatever return they give."""
        m_kg_s, q_w = measured.loc[name, ["m_kg_s", "q_w"]]
        return {"q_mw": q_w / 1e6, "m_min_kg_s": m_kg_s, "m_max_kg_s": m_kg_s, "t_return_c": 0}

    return load(
        {
            "start": START,
            "steps": {"network_s": STEP_S, "buildings_s": STEP_S},
            "control": {"fine_step_s": STEP_S},
            "series": {"price": 50},
            "markets": {"pumps": {"series": "price", "import_max_mw": 1, "export_max_mw": 0}},
            "heat": {
                "pipes": pipes.to_dict("index"),
                "water": {"specific_heat_j_kgk": SPECIFIC_HEAT_J_KGK},
                "t_ground_c": T_SOIL_C,
                "t_return_min_c": 0,
                "weather_curve": level_curve(measured.at["HS0", "t_supply_c"]),
                "main_source": plants["HS0"],
            },
            "boilers": {
                name: {"node": node, "q_max_mw": 2 * measured.at[name, "q_w"] / 1e6}
                for name, node in plants.items()
            },
            "consumers": {name: {"node": n, **substation(str(name))} for name, n in nodes.items()},
        }
    )
