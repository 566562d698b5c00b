"""The pressure that flow loses in a pipe, by Darcy and Weisbach."""

import math
from typing import Any

import numpy as np

from scenarios.arrays import Array
from scenarios.static_head import PA_PER_BAR
from simulators.compiling import kernel
from simulators.compiling.records import Matrix
from simulators.heat.layout import HeatLayout

REYNOLDS_PER_KG_S, RELATIVE_ROUGHNESS, BAR_PER_FACTOR = range(3)
_PER_DECADE = 2 / math.log(10)


def friction_table(layout: HeatLayout) -> Matrix:
    """A row per pipe. The last column is the drop at 1 kg/s and a friction factor of 1."""
    water, diameter_m = layout.water, layout.diameter_m
    area_m2 = np.pi / 4 * diameter_m**2
    per_factor_pa = layout.length_m / (2 * water.density_kg_m3 * diameter_m * area_m2**2)
    reynolds = diameter_m / (area_m2 * water.viscosity_pa_s)
    return np.column_stack([reynolds, layout.roughness_m / diameter_m, per_factor_pa / PA_PER_BAR])


@kernel
def friction_factor(reynolds: Any, relative_roughness: Any) -> tuple[Any, Any]:
    """Darcy's factor, and the power of the flow with which the drop rises there.

    It is Colebrook's, or the laminar 64/Re where that is greater. The two cross near Re = 1000,
    so the drop rises with the flow without a jump.
    """
    turbulent, rough = np.maximum(reynolds, 500.0), relative_roughness * (1 / 3.7)
    viscous = 2.51 / turbulent
    # 1/√f, from Swamee and Jain's estimate
    inverse_root = -_PER_DECADE * np.log(rough + 5.74 * np.exp(-0.9 * np.log(turbulent)))
    inverse_root = -_PER_DECADE * np.log(rough + viscous * inverse_root)
    inverse_root = -_PER_DECADE * np.log(rough + viscous * inverse_root)
    colebrook, laminar = 1 / (inverse_root * inverse_root), 64 / reynolds
    power = 2 / (1 + _PER_DECADE * viscous / (rough + viscous * inverse_root))
    return np.maximum(colebrook, laminar), 1 + (power - 1) * (colebrook > laminar)


@kernel
def drop_and_slope(friction: Any, m_kg_s: Any) -> tuple[Any, Any]:
    """One pipe's drop in bar, and its derivative by the flow. `friction` is the pipe's row of the
    table, or with an array of flows the table's transpose."""
    size_kg_s = np.maximum(np.abs(m_kg_s), 1e-30)
    reynolds = size_kg_s * friction[REYNOLDS_PER_KG_S]
    factor, power = friction_factor(reynolds, friction[RELATIVE_ROUGHNESS])
    secant = factor * friction[BAR_PER_FACTOR] * size_kg_s
    return secant * m_kg_s, power * secant


def resistance(layout: HeatLayout, m_kg_s: Array) -> Array:
    """The drop in one pipe of each pair, in bar per (kg/s)²."""
    size_kg_s = np.maximum(np.abs(m_kg_s), 1e-30)
    return drop_and_slope(friction_table(layout).T, size_kg_s)[0] / size_kg_s**2
