"""Runs one case in pandapipes, in its own environment: JSON on standard input and output.

It imports nothing of ours. A case is a two-pipe network with one source, and for each step the
supply temperature and each consumer's flow and heat.
"""

import json
import math
import sys
import time
from typing import Any

import pandapipes
from pandapipes.idx_branch import IdxBranch
from pandapipes.pf.pipeflow_setup import get_lookup

KELVIN = 273.15


def build(case: dict[str, Any]) -> Any:
    water = case["water"]
    net = pandapipes.create_empty_network(
        fluid=pandapipes.create_constant_fluid(
            "water",
            "liquid",
            density=water["density_kg_m3"],
            viscosity=water["viscosity_pa_s"],
            heat_capacity=water["specific_heat_j_kgk"],
            compressibility=1.0,
            der_compressibility=0.0,
            molar_mass=18.0,
        )
    )
    t_start_k = case["t_supply_c"][0] + KELVIN
    supply, back = (
        pandapipes.create_junctions(net, case["nodes"], 10, t_start_k) for _ in range(2)
    )
    for side in (supply, back):
        for pipe in case["pipes"]:
            ends = side[pipe["start"]], side[pipe["end"]]
            pandapipes.create_pipe_from_parameters(
                net,
                *(ends if side is supply else ends[::-1]),
                length_km=pipe["length_m"] / 1000,
                inner_diameter_mm=pipe["diameter_m"] * 1000,
                k_mm=pipe["roughness_m"] * 1000,
                u_w_per_m2k=pipe["loss_w_k"] / (pipe["length_m"] * math.pi * pipe["diameter_m"]),
                text_k=case["t_ground_c"] + KELVIN,
                sections=case["sections"],
            )
    for node in case["consumer_nodes"]:
        pandapipes.create_heat_consumer(net, supply[node], back[node], 0.0, 1.0)
    source = case["source_node"]
    pandapipes.create_circ_pump_const_pressure(net, back[source], supply[source], 16, 14, t_start_k)
    return net


def set_supply_temperature(net: Any, t_supply_c: float) -> None:
    """Transient mode reads the pump's table only at the first step, so this writes its state."""
    pump, _ = get_lookup(net, "branch", "from_to")["circ_pump_pressure"]
    net["_pit"]["branch"][pump, IdxBranch.TOUTINIT] = t_supply_c + KELVIN


def run(case: dict[str, Any]) -> dict[str, Any]:
    """Results [step, side × element]. Only the solver's calls are timed."""
    net = build(case)
    results: dict[str, Any] = {"t_c": [], "p_bar": [], "cpu_s": []}
    for step, t_supply_c in enumerate(case["t_supply_c"]):
        if step:
            set_supply_temperature(net, t_supply_c)
        net.heat_consumer["controlled_mdot_kg_per_s"] = case["m_kg_s"][step]
        net.heat_consumer["qext_w"] = [1e6 * q_mw for q_mw in case["q_mw"][step]]
        started_s = time.process_time()
        pandapipes.pipeflow(
            net, mode="sequential", iter=50, simulation_time_step=step, **case["options"]
        )
        results["cpu_s"].append(time.process_time() - started_s)
        if abs(net.res_junction["t_k"][case["source_node"]] - KELVIN - t_supply_c) > 1e-6:
            raise RuntimeError("pandapipes did not follow the supply temperature")
        results["t_c"].append((net.res_junction["t_k"] - KELVIN).tolist())
        results["p_bar"].append(net.res_junction["p_bar"].tolist())
    return results


if __name__ == "__main__":
    json.dump(run(json.load(sys.stdin)), sys.stdout)
