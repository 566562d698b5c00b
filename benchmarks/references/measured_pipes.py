"""The plant's pipes against measured ones, with the published parameters."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.references.plug_flow import rmse, single_pipe
from scenarios.arrays import Array
from simulators.heat.layout import HeatLayout
from simulators.heat.pipe_bank import PipeBank

ULG_RUNS = ("150801", "151202", "151204_1", "160104_2")
GRAZ_FILM_W_M2K = 9.35
AIT_WARM_UP_S = 10_000

# Water near each rig's mean temperature.
WATER_45_C = {"density_kg_m3": 990.0, "specific_heat_j_kgk": 4180.0}
WATER_90_C = {"density_kg_m3": 965.0, "specific_heat_j_kgk": 4205.0}


@dataclass(frozen=True)
class Comparison:
    time_s: Array
    inlet_c: Array
    measured_c: Array
    simulated_c: Array

    @property
    def rmse_k(self) -> float:
        return rmse(self.simulated_c, self.measured_c)


def graz(data: Path, wall: bool = True) -> Comparison:
    pipe = json.loads((data / "pipe-graz" / "parameters.json").read_text(encoding="utf-8"))
    rows = pd.read_csv(data / "pipe-graz" / "case1_measured.csv")
    outer_m = pipe["outer_diameter_m"]
    jacket_m = outer_m + 2 * pipe["insulation_thickness_m"]
    insulation_w_mk = (pipe["insulation_k_w_mk_at_54_4c"] + pipe["insulation_k_w_mk_at_14_4c"]) / 2
    resistance_mk_w = np.log(jacket_m / outer_m) / (2 * np.pi * insulation_w_mk)
    resistance_mk_w += 1 / (GRAZ_FILM_W_M2K * np.pi * jacket_m)
    layout = single_pipe(
        WATER_45_C,
        length_m=pipe["length_m"],
        diameter_m=pipe["inner_diameter_m"],
        loss_w_mk=1 / resistance_mk_w,
        wall_thickness_m=wall * (outer_m - pipe["inner_diameter_m"]) / 2,
        wall_density_kg_m3=pipe["wall_density_kg_m3"],
        wall_specific_heat_j_kgk=pipe["wall_cp_j_kgk"],
    )
    return _rig(layout, rows, rows["flow_per_hour"].to_numpy() / 3600)


def graz_tools_rmse_k(data: Path) -> pd.Series:
    rows = pd.read_csv(data / "pipe-graz" / "case1_tool_results.csv", index_col="time_s")
    errors_k = rows.drop(columns=["t_in_c", "t_out_measured_c"]).sub(
        rows["t_out_measured_c"], axis=0
    )
    return (errors_k**2).mean().pow(0.5).sort_values()


def ulg(data: Path, run: str, wall: bool = True) -> Comparison:
    pipe = json.loads((data / "pipe-ulg" / "parameters.json").read_text(encoding="utf-8"))
    rows = pd.read_csv(data / "pipe-ulg" / f"ulg_{run}.csv")
    layout = single_pipe(
        WATER_45_C,
        length_m=pipe["length_m"],
        diameter_m=pipe["inner_diameter_m"],
        loss_w_mk=pipe["U_w_mk"],
        wall_thickness_m=wall * pipe["wall_thickness_m"],
        wall_density_kg_m3=pipe["data_record"]["wall_density_kg_m3"],
        wall_specific_heat_j_kgk=pipe["data_record"]["wall_cp_j_kgk"],
    )
    return _rig(layout, rows, rows["mass_flow_kg_s"].to_numpy())


def ait(data: Path, wall: bool = True, step_s: float = 300.0) -> dict[int, Comparison]:
    """The three measured ends of the branch, at the plant's default step."""
    rows = pd.read_csv(data / "pipe-ait" / "ait_week.csv")
    time_s = rows["time_s"].to_numpy(dtype=float)
    edges_s = np.arange(0.0, time_s[-1] + step_s / 2, step_s)
    middles_s = edges_s[:-1] + step_s / 2
    steps = rows.apply(lambda column: np.interp(middles_s, time_s, column))
    t_node_c = {"P1": steps["t1_in_c"].to_numpy()}
    for pipe in pd.read_csv(data / "pipe-ait" / "pipes.csv").to_dict("records"):
        layout = single_pipe(
            WATER_90_C,
            length_m=pipe["length_m"],
            diameter_m=pipe["inner_diameter_m"],
            loss_w_mk=1 / pipe["R_mk_w"],
            wall_thickness_m=wall * pipe["wall_thickness_m"],
            wall_density_kg_m3=8000,
            wall_specific_heat_j_kgk=500,
        )
        m_kg_s = sum(steps[f"{meter}_kg_s"] for meter in pipe["flow"].split("+")).to_numpy()
        t_inlet_c, t_ambient_c = t_node_c[pipe["from"]], steps["t_ambient_c"].to_numpy()
        t_node_c[pipe["to"]] = _outlet_c(
            layout, edges_s, m_kg_s, t_inlet_c, t_ambient_c, t_inlet_c[0]
        )
    rows = rows[time_s >= AIT_WARM_UP_S]
    return {
        point: Comparison(
            rows["time_s"].to_numpy(),
            rows["t1_in_c"].to_numpy(),
            rows[f"t{point}_measured_c"].to_numpy(),
            np.interp(rows["time_s"], middles_s, t_node_c[f"P{point}"]),
        )
        for point in (2, 3, 4)
    }


def _rig(layout: HeatLayout, rows: pd.DataFrame, m_kg_s: Array) -> Comparison:
    """A step between each two rows, from a pipe filled at the first outlet temperature."""
    time_s, inlet_c, measured_c, ambient_c = (
        rows[["time_s", "t_in_c", "t_out_measured_c", "t_ambient_c"]].to_numpy().T
    )
    middles_s, *inputs = ((x[1:] + x[:-1]) / 2 for x in (time_s, m_kg_s, inlet_c, ambient_c))
    outlet_c = _outlet_c(layout, time_s, *inputs, measured_c[0])
    return Comparison(time_s, inlet_c, measured_c, np.interp(time_s, middles_s, outlet_c))


def _outlet_c(
    layout: HeatLayout,
    edges_s: Array,
    m_kg_s: Array,
    t_inlet_c: Array,
    t_ambient_c: Array,
    t_start_c: float,
) -> Array:
    bank = PipeBank(layout, t_ambient_c[0])
    bank.settle(m_kg_s[:1], np.array([t_start_c]), t_ambient_c[0])
    return bank.carry(m_kg_s[:, None], t_inlet_c[:, None], np.diff(edges_s), t_ambient_c)[:, 0]
