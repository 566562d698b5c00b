"""Turns measurements and an outlook into a posed problem."""

import logging
from itertools import compress
from time import perf_counter

import numpy as np

from controllers.dispatch import conditions
from controllers.dispatch.compile.problem import Problem, Topology
from controllers.dispatch.conditions import Margins
from controllers.dispatch.heat_data import HeatData
from controllers.dispatch.model.setup import Formulation, ModelSetup
from controllers.dispatch.network import nominal
from controllers.dispatch.network.circuit import PipeNetwork, shared_out
from controllers.dispatch.network.directed import DirectedNetwork, directions
from controllers.dispatch.network.reduction import planning_network
from controllers.dispatch.network.supply_floor import out_of_reach_text
from controllers.dispatch.network.transport import SteadyTransport, Transport, WaterMass
from controllers.dispatch.rooms import RoomResponse
from controllers.dispatch.situation import Situation, situation
from controllers.estimator import Estimator
from controllers.interface import Measurements
from controllers.outlook import Outlook
from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.schema import System

KEPT_MODELS = 4

log = logging.getLogger("twin")


class Dispatcher:
    def __init__(self, system: System, formulation: Formulation, edges_s: Array) -> None:
        began = perf_counter()
        self.system, self.formulation, self.edges_s = system, formulation, edges_s
        self.full = PipeNetwork(system)
        if formulation.fixed_flow and self.full.flows_are_free:
            raise InputError(
                "fixed-flow sets every valve, and some here are self-acting. "
                "Choose another controller, or set control.substations to commanded."
            )
        self.reduction = planning_network(system, self.full)
        self.estimator = Estimator(system, self.full.layout)
        self.rooms = RoomResponse(system, edges_s)
        self.follows_demand = self.full.flows_are_free or self.reduction.is_reduced
        self._problems: dict[Topology, Problem] = {}
        self._named_out_of_reach: set[str] = set()
        self.build_seconds = perf_counter() - began
        """Spent on stating and compiling models."""

    def expect(self, measurements: Measurements, outlook: Outlook, margins: Margins) -> Situation:
        """The estimator must have had the measurements."""
        rooms = self.estimator.rooms
        # A day-ahead problem has the true system, so there is no error of its model to correct.
        unexplained_w = rooms.unexplained_w * self.formulation.closed_loop
        t_supply_c = measurements.history("heat_node", "t_supply_c").to_numpy()[-1]
        return situation(
            self.system,
            self.full,
            outlook,
            self.rooms.outlook(rooms.modes, unexplained_w, outlook, margins.room_k),
            follows_demand=self.follows_demand,
            t_source_c=t_supply_c[self.full.layout.source_node],
            water=self.estimator.water,
            margin_k=np.zeros(len(self.edges_s) - 1) + margins.water_k,
        )

    def pose(
        self,
        measurements: Measurements,
        outlook: Outlook,
        margins: Margins,
        earlier: Topology | None = None,
    ) -> tuple[Problem, Array]:
        """The problem, and flows to start from."""
        system, planned = self.system, self.reduction.network
        self.situation = expected = self.expect(measurements, outlook, margins)
        """Of the last problem."""
        self._warn_of(expected)
        heat = HeatData(system, self.full, self.reduction, expected)
        start_kg_s, least_kg_s, most_kg_s = self._valve_flows(heat)
        shares = expected.sources.shares
        valve_kg_s = nominal.within_pipe_limits(planned, self._guiding_flows(start_kg_s), shares)
        pipe_kg_s = planned.pipe_flows(valve_kg_s, shared_out(valve_kg_s.sum(axis=0), shares))
        topology = Topology(
            directions(pipe_kg_s, earlier.directions if earlier else None),
            tuple(sorted(outlook.failed & set(system.grid.lines))),
            _output_ceiling_mw(system, outlook),
        )
        problem = self.problem(topology)
        network = problem.network
        nominal_kg_s = np.broadcast_to(
            network.flows(valve_kg_s, shares), (network.legs.stop, problem.steps)
        )
        shut = np.broadcast_to(expected.sources.shut, (len(shares), problem.steps))
        data = {
            **conditions.grid_data(system, problem.lines.factors, outlook, margins),
            **conditions.applied_data(system, measurements, outlook.failed),
            **heat.rooms(self.formulation.dynamic),
            **heat.water(problem.setup, self.estimator),
            **heat.pressures(measurements),
            **heat.applied(measurements),
            "flush_mw": expected.sources.flush_mw,
            "least_kg_s": network.floors_kg_s(nominal_kg_s, least_kg_s),
            "most_kg_s": network.ceilings_kg_s(nominal_kg_s, most_kg_s, shut),
        }
        problem.pose(data, nominal_kg_s, heat.loads, heat.t_supply_c)
        return problem, problem.allowed(network.flows(start_kg_s, shares), nominal_kg_s)

    def problem(self, topology: Topology) -> Problem:
        problem = self._problems.pop(topology, None) or self._compiled(topology)
        self._problems = dict([*self._problems.items(), (topology, problem)][-KEPT_MODELS:])
        return problem

    def _valve_flows(self, heat: HeatData) -> tuple[Array, Array, Array]:
        """[substation, step]: the flows of plain operation, the least and the greatest."""
        planned, loads = self.reduction.network, heat.loads
        t_sent_c, most_kg_s = self.situation.steady.t_sent_c, loads.valves.max_kg_s
        commanded_kg_s = nominal.commanded_flows(self.system, planned, loads, t_sent_c)
        if self.formulation.fixed_flow:
            commanded_kg_s[:] = np.maximum(nominal.FIXED_OPENING * most_kg_s, loads.valves.min_kg_s)
        plain_kg_s = np.where(loads.valves.is_self_acting, heat.steady_kg_s, commanded_kg_s)
        least_kg_s = nominal.least_valve_flows(self.system, planned, loads)
        # A bypass answers within a few kelvin, too sharply for a linearisation to follow.
        is_given = planned.is_bypass[:, None]
        least_kg_s, most_kg_s = (np.where(is_given, plain_kg_s, m) for m in (least_kg_s, most_kg_s))
        return plain_kg_s, least_kg_s, most_kg_s

    def _guiding_flows(self, valve_kg_s: Array) -> Array:
        """The valve flows that set the pipes' directions: each step's, or each valve's peak."""
        if not self.follows_demand:
            valve_kg_s = valve_kg_s.max(axis=1, keepdims=True)
        # A customer who draws nothing must still give a pipe its direction.
        planned = self.reduction.network
        return np.maximum(
            valve_kg_s, 1e-3 * (planned.valves.max_kg_s * ~planned.is_bypass)[:, None]
        )

    def _warn_of(self, expected: Situation) -> None:
        names = set(compress(self.full.layout.substations, expected.needs.out_of_reach))
        if new := names - self._named_out_of_reach:
            self._named_out_of_reach |= new
            log.warning("warning: %s", out_of_reach_text(sorted(new)))

    def _compiled(self, topology: Topology) -> Problem:
        began = perf_counter()
        system, edges_s = self.reduction.system, self.edges_s
        network = DirectedNetwork(self.reduction.network, topology.directions)
        layout, pipes = network.layout, slice(len(network.forward))
        transport: Transport = SteadyTransport(layout, edges_s, network.two_way)
        if self.formulation.dynamic:
            limits_kg_s = network.leg_least_kg_s[pipes], network.leg_most_kg_s[pipes]
            transport = WaterMass(layout, edges_s, *limits_kg_s, network.two_way)
        rooms = RoomResponse(system, edges_s) if self.reduction.is_reduced else self.rooms
        # On level ground the sources are the first to reach the limit of differential pressure.
        is_level = not np.ptp(self.full.layout.node_dp_max_bar) if layout.nodes else True
        limited = layout.source_node.tolist() if is_level else list(range(len(layout.nodes)))
        setup = ModelSetup(
            system,
            self.formulation,
            edges_s,
            network,
            transport,
            rooms,
            limited,
            topology.ceiling_mw,
        )
        problem = Problem(setup, topology)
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
