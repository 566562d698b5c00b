"""Turns measurements and an outlook into a posed problem."""

import logging
from functools import cached_property, lru_cache
from itertools import compress
from time import perf_counter
from typing import Any

import numpy as np

from controllers.dispatch.compile.compiled import CompiledModel
from controllers.dispatch.compile.problem import Problem, Topology
from controllers.dispatch.inputs import conditions
from controllers.dispatch.inputs.conditions import Margins
from controllers.dispatch.inputs.grid_states import distinct_states
from controllers.dispatch.inputs.heat_data import HeatData
from controllers.dispatch.inputs.rooms import RoomResponse
from controllers.dispatch.inputs.situation import Situation, heat_needed_mw, situation
from controllers.dispatch.model import build_dispatch
from controllers.dispatch.model.setup import Formulation, ModelSetup
from controllers.dispatch.network import nominal
from controllers.dispatch.network.circuit import PipeNetwork, shared_out
from controllers.dispatch.network.directed import DirectedNetwork, directions
from controllers.dispatch.network.expansion import FullNetwork
from controllers.dispatch.network.reduction import planning_network
from controllers.dispatch.network.source_use import sent_by_source_mw, source_use
from controllers.dispatch.network.standing_water import StandingWater, standing_water
from controllers.dispatch.network.supply_floor import out_of_reach_text
from controllers.dispatch.network.transport import SteadyTransport, Transport, WaterMass
from controllers.dispatch.planning.scheduler import Scheduler, UnitSchedule
from controllers.estimation.estimator import Estimator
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
        self.full = PipeNetwork(system.rated())
        if formulation.fixed_flow and self.full.flows_are_free:
            raise InputError(
                "fixed-flow sets every valve, and some here are self-acting. "
                "Choose another controller, or set control.substations to commanded."
            )
        self.reduction = planning_network(system.rated(), self.full)
        self.estimator = Estimator(system, self.full.layout)
        self.rooms = RoomResponse(system, edges_s)
        self.follows_demand = self.full.flows_are_free or self.reduction.is_reduced
        self._scheduler = Scheduler(system, formulation, edges_s)
        self._compiled = lru_cache(maxsize=KEPT_MODELS)(self._compile)
        self._named_out_of_reach: set[str] = set()
        self.build_seconds = perf_counter() - began
        """Spent on stating and compiling models."""

    @cached_property
    def expanded(self) -> FullNetwork:
        """Where the plan is made on a reduced network."""
        return FullNetwork(self.system)

    def pose(
        self,
        measurements: Measurements,
        outlook: Outlook,
        margins: Margins,
        earlier: Topology | None = None,
    ) -> tuple[Problem, Array]:
        """The problem, and flows to start from. The estimator must have had the measurements."""
        expected, on = self._expect(measurements, outlook, margins)
        self._warn_of(expected)
        heat = HeatData(self.system, self.full, self.reduction, expected)
        needs_heat = heat.loads.q_mw[: len(self.reduction.system.buildings)].any(axis=1)
        idle = tuple(np.flatnonzero(~needs_heat).tolist())
        planned = self.reduction.network.with_idle(idle)
        start_kg_s, least_kg_s, most_kg_s = self._valve_flows(planned, heat, expected)
        shares = expected.sources.shares_of(start_kg_s.sum(axis=0))
        # A customer who draws nothing must still give a pipe its direction.
        guiding_kg_s = np.maximum(start_kg_s, 1e-3 * most_kg_s * planned.is_customer[:, None])
        valve_kg_s = nominal.within_pipe_limits(planned, guiding_kg_s, shares)
        pipe_kg_s = planned.pipe_flows(valve_kg_s, shared_out(valve_kg_s.sum(axis=0), shares))
        topology = Topology(
            directions(pipe_kg_s, earlier.directions if earlier else None),
            distinct_states(outlook),
            conditions.output_ceiling_mw(outlook),
            idle,
        )
        compiled = self._compiled(topology)
        network = compiled.setup.network
        nominal_kg_s = network.flows(valve_kg_s, shares)
        data = {
            **conditions.grid_data(compiled.setup, outlook, margins),
            **conditions.unit_data(compiled, measurements, outlook, self.estimator.memory, on),
            **heat.rooms(self.formulation.dynamic),
            **heat.water(compiled.setup, self.estimator),
            **heat.pressures(measurements),
            **heat.applied(measurements),
            "start_costs": conditions.start_costs(self.system, self.estimator.switches.is_on, on),
            "flush_mw": expected.sources.flush_mw,
            "least_kg_s": network.floors_kg_s(nominal_kg_s, least_kg_s),
            "most_kg_s": network.ceilings_kg_s(nominal_kg_s, most_kg_s, expected.sources.shut),
        }
        problem = Problem(compiled, topology, data, nominal_kg_s, heat, outlook)
        return problem, problem.allowed(network.flows(start_kg_s, shares), nominal_kg_s)

    def _expect(
        self, measurements: Measurements, outlook: Outlook, margins: Margins
    ) -> tuple[Situation, dict[str, Array]]:
        """The heat side, and the switches of the committed units."""
        system, full, estimator = self.system, self.full, self.estimator
        # A day-ahead problem has the true system, so there is no error of its model to correct.
        unexplained_w = estimator.rooms.unexplained_w * self.formulation.closed_loop
        rooms = self.rooms.outlook(estimator.rooms.modes, unexplained_w, outlook, margins.room_k)
        needed_mw = heat_needed_mw(full, outlook, rooms)
        water = standing_water(full, system, measurements, estimator.water.pipes)
        if system.commitments or len(full.layout.sources) > 1:
            schedule = self._schedule(measurements, outlook, margins, needed_mw, water)
        else:
            schedule = UnitSchedule({}, dict.fromkeys(system.heat_units, needed_mw))
        taken_mw = schedule.charge_mw | schedule.dumped_mw
        sources = source_use(
            full, outlook, water, on=schedule.on, q_mw=schedule.q_mw, taken_mw=taken_mw
        )
        expected = situation(
            full,
            outlook,
            rooms,
            sources,
            follows_demand=self.follows_demand,
            water=estimator.water,
            margin_k=np.zeros(len(needed_mw)) + margins.water_k,
        )
        return expected, schedule.on

    def _schedule(
        self,
        measurements: Measurements,
        outlook: Outlook,
        margins: Margins,
        needed_mw: Array,
        water: StandingWater,
    ) -> UnitSchedule:
        """Cold sources start only if they gain more over the horizon than their plug costs."""
        layout, estimator = self.full.layout, self.estimator
        inputs = measurements, outlook, margins, estimator.memory, needed_mw
        schedule = self._scheduler.schedule(*inputs)
        cold = set(compress(layout.sources, water.is_cold))
        sent_mw = sent_by_source_mw(outlook, schedule.q_mw, schedule.charge_mw | schedule.dumped_mw)
        if water.is_cold.all() or sent_mw[water.is_cold].max(initial=0.0) < 1e-6:
            return schedule
        without = self._scheduler.schedule(*inputs, idle_nodes=cold)
        return schedule if without.cost - schedule.cost > water.plug_cost else without

    def _valve_flows(
        self, planned: PipeNetwork, heat: HeatData, expected: Situation
    ) -> tuple[Array, Array, Array]:
        """[substation, step]: the flows of plain operation, the least and the greatest."""
        loads, valves = heat.loads, heat.loads.valves
        commanded_kg_s = nominal.commanded_flows(
            self.system, planned, loads, expected.steady.t_sent_c
        )
        if self.formulation.fixed_flow:
            commanded_kg_s[:] = np.maximum(nominal.FIXED_OPENING * valves.max_kg_s, valves.min_kg_s)
        plain_kg_s = np.where(valves.is_self_acting, heat.steady_kg_s, commanded_kg_s)
        least_kg_s = nominal.least_valve_flows(self.system, planned, loads)
        most_kg_s = np.full(plain_kg_s.shape, valves.max_kg_s)
        # A remote tank is filled only while it sends nothing.
        own_source = np.searchsorted(planned.layout.source_node, planned.layout.substation_node)
        most_kg_s[planned.is_inlet] *= expected.sources.shut[own_source[planned.is_inlet]]
        # A bypass answers within a few kelvin, too sharply for a linearisation to follow.
        least_kg_s[planned.is_bypass] = most_kg_s[planned.is_bypass] = plain_kg_s[planned.is_bypass]
        return plain_kg_s, least_kg_s, most_kg_s

    def _warn_of(self, expected: Situation) -> None:
        names = set(compress(self.full.layout.substations, expected.needs.out_of_reach))
        if new := names - self._named_out_of_reach:
            self._named_out_of_reach |= new
            log.warning("warning: %s", out_of_reach_text(sorted(new)))

    def _compile(self, topology: Topology) -> CompiledModel:
        began = perf_counter()
        system, edges_s = self.reduction.system, self.edges_s
        network = DirectedNetwork(
            self.reduction.network.with_idle(topology.idle_buildings), topology.directions
        )
        layout, pipes = network.layout, slice(len(network.forward))
        transport: Transport = SteadyTransport(layout, edges_s, network.two_way)
        if self.formulation.dynamic:
            limits_kg_s = network.leg_least_kg_s[pipes], network.leg_most_kg_s[pipes]
            transport = WaterMass(layout, edges_s, *limits_kg_s, network.two_way)
        rooms = RoomResponse(system, edges_s) if self.reduction.is_reduced else self.rooms
        # On level ground the sources are the first to reach the limit of differential pressure.
        is_level = not np.ptp(self.full.layout.node_dp_max_bar) if layout.nodes else True
        limited = layout.source_node.tolist() if is_level else list(range(len(layout.nodes)))
        units = conditions.unit_setup(
            self.system, self.formulation, edges_s, topology.grid_states, topology.ceiling_mw
        )
        group, own = (
            self.reduction.members.argmax(axis=0) if layout.nodes else [],
            self.full.layout.substations,
        )
        shifted_at = {
            n: int(group[own.index(n)]) for n in self.system.names("consumer", "shift_mw")
        }
        fixed: dict[str, Any] = vars(units) | {"system": system}
        setup = ModelSetup(
            **fixed,
            network=network,
            transport=transport,
            rooms=rooms,
            pressure_nodes=limited,
            shifted_at=shifted_at,
        )
        compiled = CompiledModel(setup, build_dispatch)
        self.build_seconds += perf_counter() - began
        return compiled
