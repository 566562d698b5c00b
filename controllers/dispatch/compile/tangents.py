"""The laws that are no products of variables, as data that is drawn anew at each point."""

from dataclasses import replace

import numpy as np
from pyomo.core import ConcreteModel

from controllers.dispatch.compile.program import Program
from controllers.dispatch.model.setup import ModelSetup
from controllers.dispatch.model.thermal import SUPPLY, source_temperatures
from controllers.dispatch.model.units import power_units
from controllers.dispatch.network.steady_state import Loads
from scenarios.arrays import Array
from scenarios.schema import System
from simulators.laws.efficiency import conversion, factor_at

HALF_SPAN_K = 0.1  # of the central difference, which also rounds off the law's kinks
FAR_K = 20.0
# [supply and return, variant]: as they are, and each of them warmer and colder.
_NUDGES_K = HALF_SPAN_K * np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])


class Tangents:
    NAMES = (
        "valve_slope_kg_s_k",
        "valve_intercept_kg_s",
        "valve_kg_s_per_mw",
        "is_worst_node",
        "warmth_terms",
    )

    def __init__(self, model: ConcreteModel, setup: ModelSetup, program: Program) -> None:
        layout = setup.network.layout
        inlets = (model.t_node_c[SUPPLY, node] for node in layout.substation_node)
        positions = [[program.position(entry) for entry in row] for row in inlets]
        self.inlets = np.array(positions, dtype=np.intp).reshape(-1, len(setup.hours))
        """[substation, step]: where each one's supply temperature lies in a point."""
        self._valves, self._network, self._program = setup.self_acting, setup.network, program
        self._slopes, self._intercepts, self._per_mw, self._is_worst, self._warmth = map(
            program.positions, self.NAMES
        )
        self._served = np.unique(layout.substation_node)
        self._least_bar = program.positions("dp_least_bar")[self._served]
        self._setup, followers = setup, setup.system.temperature_followers
        self._water = {
            name: np.array(
                [
                    [*map(program.position, side)]
                    for side in source_temperatures(model, layout, unit.node)
                ]
            )
            for name, unit in followers.items()
        }

    def shifted_mw(self, point: Array) -> Array:
        """[substation, step]"""
        shifted_at, total_mw = [*self._setup.shifted_at.values()], np.zeros(self.inlets.shape)
        shift_mw = self._program.read("more_mw", point) - self._program.read("less_mw", point)
        np.add.at(total_mw, shifted_at, shift_mw[: len(shifted_at)])
        return total_mw

    def of_efficiencies(self, point: Array, system: System) -> None:
        """Writes each conversion at the point's temperatures, with its slopes times the output."""
        heat, setup, read = system.heat, self._setup, self._program.read
        for at, (name, water) in enumerate(self._water.items()):
            unit = system.heat_units[name]
            # An idle source has any temperature, and a first point has none.
            t_c = np.clip(
                point[water],
                [[heat.t_supply_min_c - FAR_K], [heat.t_return_min_c]],
                heat.t_supply_max_c,
            )
            rate = conversion(unit, factor_at(unit, *(t_c[:, None] + _NUDGES_K[..., None])))
            rate = np.broadcast_to(rate, (5, t_c.shape[1]))
            output, units = (
                ("p_mw", power_units(system)) if unit.has_region else ("q_mw", [*system.heat_units])
            )
            slopes = (
                read(output, point)[units.index(name)]
                * (rate[1::2] - rate[2::2])
                / (2 * HALF_SPAN_K)
            )
            read("conversion", point)[[*setup.converting].index(name)] = rate[0]
            point[self._warmth[:, at]] = [*slopes, -(slopes * point[water]).sum(axis=0)]

    def of_valves(self, point: Array, loads: Loads, t_supply_c: Array) -> None:
        """Writes the self-acting valves' law into the point's data."""
        if not self._valves:
            return
        if self._setup.shifted_at:
            loads = replace(loads, q_mw=loads.q_mw + (shifted_mw := self.shifted_mw(point)))
        colder_kg_s, m_kg_s, warmer_kg_s = (
            loads.flow_kg_s(t_supply_c + shift_k)[self._valves]
            for shift_k in (-HALF_SPAN_K, 0.0, HALF_SPAN_K)
        )
        point[self._slopes] = slope = (warmer_kg_s - colder_kg_s) / (2 * HALF_SPAN_K)
        point[self._intercepts] = m_kg_s - slope * t_supply_c[self._valves]
        if self._setup.shifted_at:
            more_mw = 1e-3 * loads.q_mw + 1e-9
            more_kg_s = replace(loads, q_mw=loads.q_mw + more_mw).flow_kg_s(t_supply_c)[
                self._valves
            ]
            point[self._per_mw] = per_mw = (more_kg_s - m_kg_s) / more_mw[self._valves]
            point[self._intercepts] -= per_mw * shifted_mw[self._valves]

    def of_pumps(self, point: Array, flows_kg_s: Array) -> None:
        """Marks the node that needs the most head, in the steps in which power is unwanted.

        In all others the pumps' own cost keeps the head down, with no kink where two nodes tie.
        """
        read = self._program.read
        spilt_mw = read("curtail_mw", point).sum(axis=0) + read("surplus_mw", point).sum(axis=0)
        is_unwanted = (spilt_mw > 1e-6) | (read("price_per_mwh", point) <= 0).any(axis=0)
        if not (len(self._served) and is_unwanted.any()):
            return
        circuit = self._network.circuit
        pipe_kg_s = self._network.pipe_kg_s(flows_kg_s)
        loss_bar = circuit.hydraulics.head_loss_bar(pipe_kg_s, circuit.resistance[:, None])
        worst = np.argmax(loss_bar[self._served] + point[self._least_bar], axis=0)
        point[self._is_worst] = is_unwanted & (np.arange(len(self._served))[:, None] == worst)

    def marks_more_steps(self, point: Array, earlier: Array) -> bool:
        is_marked, was_marked = (each[self._is_worst].any(axis=0) for each in (point, earlier))
        return bool((is_marked & ~was_marked).any())
