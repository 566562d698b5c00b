"""The node method, an independent check of the water mass method.

python -m benchmarks.validation.node_method

A flow history `m_kg_s[..., k]` holds the flow k steps ago, so the present step comes first. Its
flows are positive, and those of the past steps alone must fill the pipe.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from benchmarks.pictures import INPUT, OTHER, OURS, REFERENCE, picture
from benchmarks.references.plug_flow import PipeRun, rmse, varying_flow
from scenarios.arrays import Array, Indices
from simulators.laws.water_mass import heat_retained, mass_pushed_out


@dataclass(frozen=True)
class Outflow:
    """The water that leaves a pipe in the present step."""

    weights: Array  # [..., k]: the part of it that entered k steps ago
    residence_s: Array

    def loss_factor(self, decay_per_s: ArrayLike) -> Array:
        """The part of its excess over the ground temperature that it keeps."""
        return heat_retained(np.asarray(decay_per_s), self.residence_s)

    def outlet_c(self, t_inlet_c: Array, decay_per_s: ArrayLike, t_ground_c: float) -> Array:
        lossless_c = (self.weights * t_inlet_c).sum(axis=-1)
        return t_ground_c + (lossless_c - t_ground_c) * self.loss_factor(decay_per_s)


def delays(m_kg_s: Array, water_kg: ArrayLike, step_s: float) -> tuple[Indices, Indices]:
    """γ and φ: how many steps ago the last and the first of the leaving water entered."""
    inflow_kg, water_kg = m_kg_s * step_s, np.asarray(water_kg)[..., None]
    past_kg = np.cumsum(inflow_kg[..., 1:], axis=-1)
    if (past_kg[..., -1:] < water_kg).any():
        raise ValueError("the flow history is too short to fill the pipe")
    gamma = (np.cumsum(inflow_kg, axis=-1) < water_kg).sum(axis=-1)
    return gamma, 1 + (past_kg < water_kg).sum(axis=-1)


def node_method(m_kg_s: Array, water_kg: ArrayLike, step_s: float) -> Outflow:
    """The weights K, and the node method's estimate of the residence time."""
    gamma, phi = (steps[..., None] for steps in delays(m_kg_s, water_kg, step_s))
    inflow_kg, water_kg = m_kg_s * step_s, np.asarray(water_kg)[..., None]
    now_kg, ago = inflow_kg[..., :1], np.arange(m_kg_s.shape[-1])
    r_kg = (inflow_kg * (ago <= gamma)).sum(axis=-1, keepdims=True)
    s_kg = np.where(phi > gamma, (inflow_kg * (ago < phi)).sum(axis=-1, keepdims=True), r_kg)
    leaving_kg = (
        (ago == gamma) * (r_kg - water_kg)
        + ((gamma < ago) & (ago < phi)) * inflow_kg
        + (ago == phi) * (now_kg + water_kg - s_kg)
    )
    steps = gamma + 0.5 + (s_kg - r_kg) / np.take_along_axis(inflow_kg, gamma, axis=-1)
    return Outflow(leaving_kg / now_kg, steps[..., 0] * step_s)


def water_mass_weights(m_kg_s: Array, water_kg: ArrayLike, step_s: float) -> tuple[Array, Array]:
    """α and β: the part of each step's inflow that is in the pipe now, and was a step ago."""
    oldest_first_kg = m_kg_s[..., ::-1] * step_s
    gone_kg = oldest_first_kg.sum(axis=-1) - water_kg
    ahead_kg = oldest_first_kg.cumsum(axis=-1) - oldest_first_kg
    alpha, beta = (
        1
        - (mass_pushed_out(oldest_first_kg, ahead_kg, pushed_kg[..., None]) / oldest_first_kg)[
            ..., ::-1
        ]
        for pushed_kg in (gone_kg, gone_kg - oldest_first_kg[..., -1])
    )
    return alpha, beta


def water_mass_method(m_kg_s: Array, water_kg: ArrayLike, step_s: float) -> Outflow:
    """The same by the water mass method, with its one residence time for a step's whole outflow."""
    alpha, beta = water_mass_weights(m_kg_s, water_kg, step_s)
    steps = (alpha.sum(axis=-1) + beta[..., 1:].sum(axis=-1)) / 2
    return Outflow((beta - alpha) * m_kg_s / m_kg_s[..., :1], steps * step_s)


def outlet_c(run: PipeRun, method: Callable[[Array, float, float], Outflow]) -> Array:
    water_kg = run.layout.water_kg[0]
    depth = int(water_kg / (run.m_kg_s.min() * run.step_s)) + 2
    m_kg_s, t_inlet_c = (
        sliding_window_view(np.pad(values, (depth, 0), mode="edge"), depth + 1)[:, ::-1]
        for values in (run.m_kg_s, run.t_inlet_c)
    )
    return method(m_kg_s, water_kg, run.step_s).outlet_c(t_inlet_c, run.decay_per_s, run.t_ground_c)


def main() -> None:
    run = varying_flow(step_s=180)
    exact_c = run.exact_outlet_c()
    outlets_c = {
        "node method": (outlet_c(run, node_method), OTHER),
        "water mass method": (outlet_c(run, water_mass_method), OURS | {"linestyle": "--"}),
    }
    with picture("node-method", 3, sharex=True) as (flow, outlet, error):
        flow.plot(run.hours, run.m_kg_s, **OTHER)
        flow.set(ylabel="Flow, kg/s")
        outlet.plot(run.hours, run.t_inlet_c, label="inlet", **INPUT)
        outlet.plot(run.hours, exact_c, label="exact plug flow", **REFERENCE)
        outlet.set(ylabel="Temperature, °C")
        for name, (values_c, style) in outlets_c.items():
            outlet.plot(run.hours, values_c, label=name, **style)
            error.plot(run.hours, values_c - exact_c, label=name, **style)
            print(f"{name}: RMSE {rmse(values_c, exact_c):.2g} K against exact plug flow")
        error.set(xlabel="Hours", ylabel="Outlet error, K")
    print(f"the plant's pipe: RMSE {rmse(run.plant_outlet_c(), exact_c):.2g} K")


if __name__ == "__main__":
    main()
