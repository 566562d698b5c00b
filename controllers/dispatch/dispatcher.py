"""Turns measurements and an outlook into a posed problem."""

from time import perf_counter

import numpy as np

from controllers.dispatch import conditions
from controllers.dispatch.compile.problem import Problem, Topology
from controllers.dispatch.conditions import Margins
from controllers.dispatch.model.frame import Frame, Variant
from controllers.dispatch.model.rooms import RoomResponse
from controllers.dispatch.network import nominal
from controllers.dispatch.network.directed import Circuit, DirectedNetwork
from controllers.dispatch.network.transport import Steady, Transport, WaterMass
from controllers.estimator import Estimator
from controllers.interface import Measurements
from controllers.merit_order import power_price
from controllers.outlook import Outlook
from scenarios.arrays import Array, Mask
from scenarios.schema import System
from simulators.heat.layout import heat_layout

KEPT_MODELS = 4


class Dispatcher:
    def __init__(self, system: System, variant: Variant, edges_s: Array) -> None:
        began = perf_counter()
        self.system, self.variant, self.edges_s = system, variant, edges_s
        layout = heat_layout(system)
        self.circuit = Circuit(system, layout)
        self.estimator = Estimator(system, layout)
        self._rooms = RoomResponse(system, edges_s)
        self._problems: dict[Topology, Problem] = {}
        self.build_seconds = perf_counter() - began
        """Spent on stating and compiling models."""

    def pose(
        self, measurements: Measurements, outlook: Outlook, margins: Margins
    ) -> tuple[Problem, Array]:
        """The problem, and flows to start from. The estimator must have had the measurements."""
        system, circuit, rooms = self.system, self.circuit, self.estimator.rooms
        # A day-ahead problem has the true system, so there is no error of its model to correct.
        unexplained_w = rooms.unexplained_w * self.variant.closed_loop
        drift_c = self._rooms.drift_c(rooms.modes, unexplained_w, outlook.t_outdoor_c)
        least_c, most_c = conditions.comfort_limits_c(outlook, margins.room_k)
        holding_mw, held_c = self._rooms.holding(drift_c, least_c)
        valve_kg_s = nominal.valve_flows(system, circuit, outlook, holding_mw)
        if self.variant.fixed_flow:
            valve_kg_s[:] = nominal.FIXED_OPENING * circuit.layout.substation_max_kg_s[:, None]
        peak_mw = (holding_mw.mean(axis=1).sum() + outlook.demand_mw.sum(axis=0)).max()
        t_supply_c = measurements.history("heat_node", "t_supply_c").to_numpy()[-1]
        shut = nominal.shut_sources(system, circuit, outlook, peak_mw, t_supply_c)
        peak_kg_s, source_kg_s = self._peak_flows(outlook, valve_kg_s.max(axis=1), peak_mw, shut)

        forward = circuit.pipe_flows(peak_kg_s, source_kg_s) >= 0
        failed_lines = sorted(outlook.failed & set(system.grid.lines))
        ceiling_mw = _output_ceiling_mw(system, outlook)
        problem = self.problem(Topology(tuple(forward.tolist()), tuple(failed_lines), ceiling_mw))
        network, frame = problem.network, problem.frame
        nominal_kg_s = network.flows(peak_kg_s[:, None], source_kg_s[:, None])[:, 0]
        data = {
            **conditions.grid_data(system, problem.lines.factors, outlook, margins),
            **conditions.water_data(frame, self.estimator, outlook, margins),
            **conditions.applied_data(system, measurements, outlook.failed),
            "terminal_mwh": conditions.terminal_mwh(frame, self.estimator, holding_mw),
            "t_room_drift_c": drift_c,
            "t_room_least_c": least_c,
            "t_room_most_c": most_c if self.variant.dynamic else held_c,
            "least_kg_s": network.floors_kg_s(
                nominal_kg_s, nominal.least_valve_flows(system, circuit, outlook)
            ),
            "most_kg_s": network.ceilings_kg_s(nominal_kg_s, shut),
        }
        problem.pose(data, nominal_kg_s)
        load = valve_kg_s.sum(axis=0) / max(peak_kg_s.sum(), 1e-12)
        start_kg_s = nominal_kg_s[:, None] * load
        start_kg_s[circuit.substations] = valve_kg_s
        return problem, problem.allowed(start_kg_s, problem.nominal_kg_s)

    def problem(self, topology: Topology) -> Problem:
        problem = self._problems.pop(topology, None) or self._compiled(topology)
        self._problems = dict([*self._problems.items(), (topology, problem)][-KEPT_MODELS:])
        return problem

    def _peak_flows(
        self, outlook: Outlook, valve_kg_s: Array, q_mw: float, shut: Mask
    ) -> tuple[Array, Array]:
        system, circuit = self.system, self.circuit
        # A substation that draws nothing must still give its pipe a direction.
        valve_kg_s = np.maximum(valve_kg_s, 1e-3 * circuit.layout.substation_max_kg_s)
        price = float(power_price(system, outlook).mean())
        source_mw = nominal.source_heat_mw(system, circuit, outlook, q_mw, price, shut)
        source_kg_s = nominal.source_flows(circuit, source_mw, shut, valve_kg_s.sum())
        factor = nominal.within_pipe_limits(circuit, valve_kg_s, source_kg_s)
        cut_kg_s = np.maximum(factor * valve_kg_s, circuit.always_kg_s)
        return cut_kg_s, source_kg_s * cut_kg_s.sum() / max(valve_kg_s.sum(), 1e-12)

    def _compiled(self, topology: Topology) -> Problem:
        began = perf_counter()
        network = DirectedNetwork(self.circuit, np.array(topology.forward, dtype=bool))
        layout, edges_s = network.layout, self.edges_s
        transport: Transport = Steady(layout, edges_s)
        if self.variant.dynamic:
            transport = WaterMass(layout, edges_s, network.pipe_least_kg_s, network.pipe_most_kg_s)
        frame = Frame(
            self.system, self.variant, edges_s, network, transport, self._rooms, topology.ceiling_mw
        )
        problem = Problem(frame, topology)
        self.build_seconds += perf_counter() - began
        return problem


def _output_ceiling_mw(system: System, outlook: Outlook) -> float:
    """More than any unit will be asked for. Grid files often give a capacity that means no limit.

    It is a power of two, so that it seldom changes from one solve to the next.
    """
    demand_mw = np.abs(outlook.load_mw).sum(axis=0).max()
    demand_mw += sum(market.export_max_mw for market in system.markets.values())
    demand_mw += sum(unit.q_max_mw / unit.heat_per_power for unit in system.electric_heat.values())
    largest_mw = max((unit.p_max_mw for unit in system.generators.values()), default=0.0)
    return float(min(2 ** np.ceil(np.log2(max(demand_mw, 1e-3))), largest_mw))
