"""The physics against measurements and published results.

python -m benchmarks.validation.physics
"""

from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.pictures import INPUT, OTHER, OURS, REFERENCE, picture
from benchmarks.references import measured_pipes as measured
from benchmarks.references.networks import balance_residual_mw, barry_island, hard_days, simulate
from benchmarks.references.public_data import public_data
from benchmarks.validation import walls


def show_pipe(
    axis: Any, title: str, run: measured.Comparison, bare: measured.Comparison, unit_s: int = 1
) -> None:
    time = run.time_s / unit_s
    axis.plot(time, run.inlet_c, label="inlet", **INPUT)
    axis.plot(time, run.measured_c, label="measured", **REFERENCE)
    axis.plot(time, bare.simulated_c, label="without the wall", **OTHER | {"linewidth": 0.7})
    axis.plot(time, run.simulated_c, label="simulated", **OURS)
    axis.set(title=title, xlabel="Seconds" if unit_s == 1 else "Days", ylabel="Outlet, °C")
    print(f"{title}: RMSE {run.rmse_k:.3f} K, and {bare.rmse_k:.2f} K without the wall")


def show_graz(data: Path) -> None:
    run = measured.graz(data)
    tools_k = measured.graz_tools_rmse_k(data)
    with picture("validation-graz", 1, 2, width_ratios=[2, 1]) as (front, ranking):
        show_pipe(front, "Graz", run, measured.graz(data, wall=False))
        arrival_s = run.time_s[np.argmax(np.diff(run.measured_c))]
        front.set_xlim(arrival_s - 60, arrival_s + 80)
        ranking.barh(tools_k.index.str.removesuffix("_c")[::-1], tools_k[::-1], color="#b0b0b0")
        ranking.barh("this plant", run.rmse_k, color=OURS["color"])
        ranking.set(xlabel="RMSE of the whole run, K")
    print(f"  the {len(tools_k)} published tools: {tools_k.min():.2f} to {tools_k.max():.2f} K")
    for stanton in (1e-3, 1e-9):
        with patch("simulators.heat.pipes.STANTON", stanton):
            print(f"  with a Stanton number of {stanton:g}: {measured.graz(data).rmse_k:.3f} K")


def show_ulg(data: Path) -> None:
    with picture("validation-ulg", 2, 2) as axes:
        for axis, run in zip(axes, measured.ULG_RUNS, strict=True):
            show_pipe(axis, f"Liège {run}", measured.ulg(data, run), measured.ulg(data, run, False))


def show_ait(data: Path) -> None:
    bare = measured.ait(data, wall=False)
    with picture("validation-ait", 3) as axes:
        for axis, (point, run) in zip(axes, measured.ait(data).items(), strict=True):
            show_pipe(axis, f"Pongau, point {point}", run, bare[point], unit_s=86_400)


def show_barry_island(data: Path) -> None:
    flows = barry_island(data)
    error_kg_s = flows["simulated"] - flows["published"]
    pipes = flows.index.astype(str)
    with picture("validation-barry-island", 1, 2) as (flow, error):
        flow.bar(pipes, flows["published"], label="published", color=REFERENCE["color"])
        flow.plot(pipes, flows["simulated"], "o", label="simulated", color=OURS["color"])
        flow.set(xlabel="Pipe", ylabel="Flow, kg/s")
        error.bar(pipes, error_kg_s, color=OURS["color"])
        error.set(xlabel="Pipe", ylabel="Error, kg/s")
    print(f"Barry Island: every flow within {error_kg_s.abs().max():.4f} kg/s")


def show_walls(data: Path) -> None:
    with picture("validation-walls", 1, 3) as axes:
        for axis, (name, gain) in zip(axes, walls.heat_gains(data).items(), strict=True):
            axis.plot(gain["published"], label="published", **REFERENCE)
            axis.plot(gain["simulated"], label="simulated", **OURS)
            axis.set(title=f"Wall {name.split('_')[-1]}", xlabel="Hour", ylabel="Heat gain, W/m²")
            print(f"{name}: within {walls.error_of_peak(gain):.2%} of the peak")


def show_hard_days() -> None:
    with picture("validation-hard-days", 2, 3, sharex=True) as axes:
        for heat, water, (name, scenario) in zip(
            axes[:3], axes[3:], hard_days().items(), strict=True
        ):
            step_s = scenario.steps.network_s
            day = simulate(scenario, 86_400 // step_s)
            hours = np.arange(len(day["consumer", "q_mw"])) * step_s / 3600
            far = scenario.names("consumer").index("far")
            heat.plot(hours, day["consumer", "demand_mw"][:, far], label="demand", **REFERENCE)
            heat.plot(hours, day["consumer", "q_mw"][:, far], label="delivered", **OURS)
            heat.set(title=name.capitalize(), ylabel="Far consumer, MW")
            node = scenario.names("heat_node").index("far")
            water.plot(
                hours, day["heat_node", "t_supply_c"][:, node], label="supply", color="#e08a1e"
            )
            water.plot(hours, day["heat_node", "t_return_c"][:, node], label="return", **OTHER)
            water.set(xlabel="Hours", ylabel="Far node, °C")
            demand_mwh, unmet_mwh = (
                day["consumer", key][1:].sum() * step_s / 3600
                for key in ("demand_mw", "unserved_mw")
            )
            residual_mw = np.abs(balance_residual_mw(day, step_s)).max()
            print(
                f"{name}: {unmet_mwh:.3f} of {demand_mwh:.2f} MWh unmet, "
                f"balance within {residual_mw:.0e} MW"
            )


def main() -> None:
    data = public_data()
    if data.is_dir():
        for show in (show_graz, show_ulg, show_ait, show_barry_island, show_walls):
            show(data)
    else:
        print(f"Left out the public data: {data} is missing. Set TWIN_DATA to its folder.")
    show_hard_days()


if __name__ == "__main__":
    main()
