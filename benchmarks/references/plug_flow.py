"""One pipe under varying flow, and its exact solution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import exprel

from scenarios.arrays import Array
from scenarios.schema import System
from simulators.heat.layout import HeatLayout, heat_layout
from simulators.heat.pipe_bank import PipeBank


def single_pipe(water: dict[str, float] | None = None, **pipe: Any) -> HeatLayout:
    pipes = {"pipe": {"from_node": "a", "to_node": "b", **pipe}}
    return heat_layout(System.model_validate({"heat": {"pipes": pipes, "water": water or {}}}))


def rmse(simulated: Array, reference: Array) -> float:
    return float(np.sqrt(np.mean((simulated - reference) ** 2)))


@dataclass(frozen=True)
class PipeRun:
    """Positive flows and inlet temperatures, level within a step and settled before the first."""

    layout: HeatLayout
    t_ground_c: float
    step_s: float
    m_kg_s: Array
    t_inlet_c: Array

    @property
    def hours(self) -> Array:
        return (np.arange(len(self.m_kg_s)) + 0.5) * self.step_s / 3600

    @property
    def decay_per_s(self) -> float:
        capacity_j_k = self.layout.water_kg[0] * self.layout.water.specific_heat_j_kgk
        return float(self.layout.loss_w_k[0] / capacity_j_k)

    def plant_outlet_c(self) -> Array:
        bank = PipeBank(self.layout, self.t_ground_c)
        m_kg_s, t_inlet_c = self.m_kg_s[:, None], self.t_inlet_c[:, None]
        bank.settle(m_kg_s[0], t_inlet_c[0], self.t_ground_c)
        return bank.carry(m_kg_s, t_inlet_c, self.step_s, self.t_ground_c)[:, 0]

    def exact_outlet_c(self) -> Array:
        """Each step's mean, by following the water back to when it entered.

        Between the marks, on the axis of cumulative mass, its age is linear and so integrates
        in closed form.
        """
        water_kg = self.layout.water_kg[0]
        edges_s = np.arange(len(self.m_kg_s) + 1) * self.step_s
        passed_kg = np.concatenate([[0.0], np.cumsum(self.m_kg_s) * self.step_s])
        marks_kg = np.union1d(passed_kg, np.minimum(passed_kg + water_kg, passed_kg[-1]))
        entry_kg = marks_kg - water_kg
        enters_s = (
            np.interp(entry_kg, passed_kg, edges_s) + np.minimum(entry_kg, 0) / self.m_kg_s[0]
        )
        decay = self.decay_per_s * (np.interp(marks_kg, passed_kg, edges_s) - enters_s)
        middle_kg = (marks_kg[1:] + marks_kg[:-1]) / 2
        entry_step, exit_step = np.searchsorted(passed_kg[1:-1], [middle_kg - water_kg, middle_kg])
        excess_k = (self.t_inlet_c[entry_step] - self.t_ground_c) * np.exp(-decay[:-1])
        heat_kg_k = excess_k * exprel(-np.diff(decay)) * np.diff(marks_kg)
        return self.t_ground_c + np.bincount(exit_step, heat_kg_k) / np.diff(passed_kg)


def varying_flow(step_s: float) -> PipeRun:
    """Twelve hours of 3 km of bare DN 300. Flow swings threefold; the inlet jumps and ramps."""
    hours = (np.arange(round(12 * 3600 / step_s)) + 0.5) * step_s / 3600
    m_kg_s = 60 + 25 * np.sin(2 * np.pi * hours / 5) + 15 * ((hours > 6.5) & (hours < 8.5))
    t_inlet_c = np.interp(hours, [5, 6, 8, 10], [80, 105, 105, 85]) + 20 * (abs(hours - 2) < 1)
    layout = single_pipe(length_m=3000, diameter_m=0.3, loss_w_mk=0.5)
    return PipeRun(layout, 5.0, step_s, m_kg_s, t_inlet_c)
