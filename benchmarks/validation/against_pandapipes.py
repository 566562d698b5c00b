"""The plant against pandapipes: python -m benchmarks.validation.against_pandapipes

pandapipes pins an older pandapower, so the first call installs it in an environment of its own.
"""

import json
import subprocess
import sys
import venv
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.pictures import INPUT, OTHER, OURS, REFERENCE, picture
from benchmarks.references.networks import History, simulate, town
from benchmarks.references.plug_flow import PipeRun, rmse, varying_flow
from benchmarks.validation.scaling import step_cpu_s
from scenarios.arrays import Array
from scenarios.schema import Scenario
from simulators.heat.layout import HeatLayout, heat_layout

ENVIRONMENT = Path(sys.prefix) / "pandapipes"
REQUIREMENTS = ("pandapipes==0.16.0", "numba")
SECTIONS = (1, 10, 100)
STEP_S = 300


def pandapipes_python() -> Path:
    python = ENVIRONMENT / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    installed = ENVIRONMENT / "-".join(REQUIREMENTS)
    if not installed.exists():
        print(f"Installing pandapipes in {ENVIRONMENT}", file=sys.stderr)
        venv.create(ENVIRONMENT, clear=True, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *REQUIREMENTS], check=True)
        installed.touch()
    return python


def in_pandapipes(layout: HeatLayout, **case: Any) -> dict[str, Array]:
    keys = ("start", "end", "length_m", "diameter_m", "roughness_m", "loss_w_k")
    pipes = [{key: getattr(layout, key)[pipe] for key in keys} for pipe in range(len(layout.pipes))]
    case |= {"nodes": len(layout.nodes), "pipes": pipes, "water": layout.water.model_dump()}
    output = subprocess.run(
        [pandapipes_python(), Path(__file__).with_name("pandapipes_side.py")],
        input=json.dumps(case, default=lambda value: value.tolist()),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return {key: np.array(values) for key, values in json.loads(output.stdout).items()}


def pipe_outlet_c(run: PipeRun, sections: int, settling_steps: int = 60) -> Array:
    m_kg_s, t_inlet_c = (
        np.pad(x, (settling_steps, 0), "edge") for x in (run.m_kg_s, run.t_inlet_c)
    )
    results = in_pandapipes(
        run.layout,
        t_ground_c=run.t_ground_c,
        source_node=0,
        consumer_nodes=[1],
        sections=sections,
        t_supply_c=t_inlet_c,
        m_kg_s=m_kg_s[:, None],
        q_mw=np.full((len(m_kg_s), 1), 1.0),
        options={"transient": True, "dt": run.step_s, "use_numba": False},
    )
    return results["t_c"][settling_steps:, 1]


def replay(scenario: Scenario, history: History, **options: Any) -> dict[str, Array]:
    """pandapipes, with one section a pipe, under the plant's supply temperature and draws."""
    layout = heat_layout(scenario)
    return in_pandapipes(
        layout,
        t_ground_c=scenario.heat.t_ground_c,
        source_node=layout.source_node[0],
        consumer_nodes=layout.substation_node,
        sections=1,
        t_supply_c=history["source", "t_supply_c"][:, 0],
        m_kg_s=history["consumer", "m_kg_s"],
        q_mw=history["consumer", "q_mw"],
        options=options,
    )


def compare_transport(axis: Any) -> None:
    run = varying_flow(STEP_S)
    exact_c, ours_c = run.exact_outlet_c(), run.plant_outlet_c()
    axis.plot(run.hours, run.t_inlet_c, label="inlet", **INPUT)
    axis.plot(run.hours, exact_c, label="exact plug flow", **REFERENCE)
    axis.plot(run.hours, ours_c, label="this plant", **OURS)
    print(f"plug flow, this plant: RMSE {rmse(ours_c, exact_c):.2g} K")
    for sections in SECTIONS:
        theirs_c = pipe_outlet_c(run, sections)
        print(
            f"plug flow, pandapipes with {sections} sections: RMSE {rmse(theirs_c, exact_c):.2f} K"
        )
    axis.plot(run.hours, theirs_c, label=f"pandapipes, {sections} sections", **OTHER)
    axis.set(title="One pipe under varying flow", xlabel="Hours", ylabel="Outlet, °C")


def compare_steady_state(temperature_axis: Any, pressure_axis: Any) -> None:
    scenario = town(40, loops=3, wall_thickness_m=0.004)
    ours = simulate(scenario, 0)
    theirs = replay(scenario, ours, friction_model="colebrook", use_numba=False)
    t_c = np.concatenate([ours["heat_node", "t_supply_c"][0], ours["heat_node", "t_return_c"][0]])
    error_k = t_c - theirs["t_c"][0]
    source = heat_layout(scenario).source_node[0]
    drop_bar, their_drop_bar = (
        np.delete(p_bar[source] - p_bar, source)
        for p_bar in (ours["heat_node", "p_supply_bar"][0], theirs["p_bar"][0, : len(t_c) // 2])
    )
    error = drop_bar / their_drop_bar - 1
    print(f"steady state: within {abs(error_k).max():.2g} K and {abs(error).max():.3%} of the drop")
    temperature_axis.plot(t_c, error_k, ".", color=OURS["color"])
    temperature_axis.set(
        title="Steady state, 40 nodes and 3 loops",
        xlabel="Node temperature, °C",
        ylabel="Less pandapipes', K",
    )
    pressure_axis.plot(drop_bar, 100 * error, ".", color=OURS["color"])
    pressure_axis.set(
        title="Steady state, 40 nodes and 3 loops",
        xlabel="Pressure drop from the source, bar",
        ylabel="Less pandapipes', %",
    )


def compare_speed(steps: int = 144) -> None:
    """The best of three turns each, by the median step, which leaves out numba's compiling."""
    scenario = town(40)
    flows_kg_s = 1.1 * simulate(scenario, steps)["consumer", "m_kg_s"][1:]
    given = [
        {"m_kg_s": dict(zip(scenario.consumers, row, strict=True))} for row in flows_kg_s.tolist()
    ]
    history = simulate(scenario, steps, given.__getitem__)
    controls = {"given flows": given, "local valve control": [{}] * steps}
    theirs_s, ours_s = np.inf, dict.fromkeys(controls, np.inf)
    reusing = {"reuse_internal_data": True, "only_update_hydraulic_matrix": True}
    for options in ({"use_numba": True}, {"use_numba": False}, {"use_numba": True, **reusing}):
        theirs = replay(scenario, history, transient=True, dt=STEP_S, **options)
        theirs_s = min(theirs_s, np.median(theirs["cpu_s"]))
        for label, setpoints in controls.items():
            ours_s[label] = min(ours_s[label], step_cpu_s(scenario, setpoints))
    print(f"a step of 40 nodes in pandapipes: {1e3 * theirs_s:.2f} ms")
    for label, cpu_s in ours_s.items():
        print(f"  this plant, {label}: {1e3 * cpu_s:.2f} ms, {theirs_s / cpu_s:.1f}× faster")


def main() -> None:
    with picture("validation-plug-flow", 1) as (axis,):
        compare_transport(axis)
    with picture("validation-steady-state", 1, 2) as axes:
        compare_steady_state(*axes)
    compare_speed()


if __name__ == "__main__":
    main()
