"""The heat network as a whole: sources, pipes and substations, stepped together."""

from collections.abc import Callable
from copy import copy

import numpy as np

from scenarios.arrays import Array
from scenarios.schema import HEAT_UNIT_KINDS, Scenario
from scenarios.timeline import Timeline
from scenarios.units import KINDS
from simulators.heat.circuit import Circuit, Circulation
from simulators.heat.layout import heat_layout
from simulators.heat.pipes import PipeBank
from simulators.heat.pumps import Pumps
from simulators.heat.rationing import Rationing, Supply, Trial
from simulators.heat.source_step import Caps
from simulators.heat.sources import Sources
from simulators.heat.substations import Substations
from simulators.heat.thermostat import Thermostats
from simulators.signals import NEXT_STEP, Readings, Setpoints, State

VARIABLES = {
    "heat_node": ("t_supply_c", "t_return_c", "p_supply_bar", "p_return_bar"),
    "pipe": ("m_kg_s", "loss_mw", "stored_mwh"),
    "source": ("m_kg_s", "t_supply_c", "t_return_c"),
    "pump": ("p_mw",),
    **{kind: ("q_mw", "p_mw")[: 1 + KINDS[kind].takes_power] for kind in HEAT_UNIT_KINDS},
    "tank": ("charge_mw", "loss_mw", "stored_mwh"),
    "building": ("q_mw", "m_kg_s", "t_return_c"),
    "consumer": ("q_mw", "m_kg_s", "t_return_c", "demand_mw", "unserved_mw"),
    "bypass": ("m_kg_s",),
}
UNSETTLED = ("heat_network", "unsettled")  # one value: 1 if the valve search ran out of rounds
_STEP_TOLERANCE, _STEP_ROUNDS = 2e-4, 12
_START_TOLERANCE, _START_ROUNDS = 1e-7, 200
_Solution = tuple[Circuit, Circulation]


class HeatPlant:
    """Starts settled under local control. Readings are means; `stored_mwh` is at a step's end."""

    def __init__(self, scenario: Scenario, rooms: Readings) -> None:
        self._heat = heat = scenario.heat
        self._layout = layout = heat_layout(scenario)
        self._settled: Readings = {
            (kind, variable): np.zeros(0) for kind in VARIABLES for variable in VARIABLES[kind]
        }
        self._settled[UNSETTLED] = np.zeros(1)
        if not layout.nodes:
            return
        self._timeline = timeline = Timeline(scenario)
        self._pumps = Pumps(layout, heat)
        t_ground_c = timeline.value(heat.t_ground_c, 0.0, scenario.steps.network_s)
        self._pipes = PipeBank(layout, t_ground_c, sides=2)
        self._sources = Sources(scenario, layout, timeline)
        self._substations = Substations(scenario, layout, timeline, Thermostats(scenario, rooms))
        self._rationing = Rationing(scenario)
        self._settled = self._settle(scenario.steps.network_s, rooms)

    def settled(self) -> Readings:
        """The steady state before the run."""
        return self._settled

    def step(
        self,
        time_s: float,
        duration_s: float,
        setpoints: Setpoints,
        rooms: Readings,
        grid: Readings | None = None,
    ) -> Readings:
        """`grid` is the grid's readings of the step before. Without them power is never short."""
        if not self._layout.nodes:
            return self._settled
        self._pipes.t_ground_c = self._timeline.value(self._heat.t_ground_c, time_s, duration_s)
        now = self._timeline.system_at(time_s, duration_s)
        self._sources.switch(time_s, duration_s, setpoints)

        def solve(caps: Caps) -> _Solution:
            source_step = self._sources.step(now, time_s, duration_s, setpoints, caps)
            substation_step = self._substations.step(
                now, time_s, duration_s, setpoints, rooms, source_step
            )
            circuit = Circuit(
                self._layout, self._pumps, substation_step, source_step, self._standing_c()
            )
            return circuit, circuit.solve(
                lambda m_kg_s: self._pipes.passage(m_kg_s, duration_s),
                self._t_node_c,
                _STEP_TOLERANCE,
                _STEP_ROUNDS,
            )

        if grid and (NEXT_STEP, "island") in grid:
            supply = Supply(now, grid, setpoints, self._sources.stopped(time_s), duration_s / 3600)
            circuit, state = self._rationed(solve, supply)
        else:
            circuit, state = solve(self._sources.no_caps)
        substation_step = circuit.substation_step
        loss_mw = self._pipes.advance(state.pipes, state.t_pipe_inlet_c)
        shortfall_mw = substation_step.demand_mw - state.temperatures.substation_mw
        self._substations.thermostats.integrate(shortfall_mw[substation_step.valves.is_building])
        return self._finish(circuit, state, loss_mw, duration_s)

    def save_state(self) -> State:
        if not self._layout.nodes:
            return {}
        return {
            "pipes": self._pipes.save_state(),
            "producers": self._sources.producers.save_state(),
            "thermostats": self._substations.thermostats.save_state(),
            "t_node_c": self._t_node_c.tolist(),
            "switches": self._sources.switches.save_state(),
            "t_sent_c": self._sources.t_sent_c.tolist(),
        }

    def restore_state(self, state: State) -> None:
        if not self._layout.nodes:
            return
        self._pipes.restore_state(state["pipes"])
        self._sources.producers.restore_state(state["producers"])
        self._substations.thermostats.restore_state(state["thermostats"])
        self._sources.switches.restore_state(state.get("switches", {}))
        self._t_node_c = np.array(state["t_node_c"])
        self._sources.t_sent_c = np.array(state.get("t_sent_c", self._sources.t_sent_c))

    def _rationed(self, solve: Callable[[Caps], _Solution], supply: Supply) -> _Solution:
        before = self._substations.thermostats

        def attempt(caps: Caps) -> Trial[tuple[_Solution, Thermostats]]:
            # A call moves the thermostats on, so each trial has its own.
            thermostats = self._substations.thermostats = copy(before)
            circuit, state = solve(caps)
            units = slice(len(caps.unit_mw))
            return Trial(
                solution=((circuit, state), thermostats),
                caps=caps,
                unit_mw=self._outputs_mw(circuit, state)[units],
                heat_cost_per_mwh=circuit.source_step.offer.cost_per_mwh[units],
                pump_kg_s=state.flows.source_kg_s,
                pump_mw=self._pumps.power_mw(state.flows),
            )

        trial = self._rationing.within_supply(attempt, attempt(self._sources.no_caps), supply)
        solution, self._substations.thermostats = trial.solution
        return solution

    def _settle(self, duration_s: float, rooms: Readings) -> Readings:
        now = self._timeline.system_at(0.0, duration_s)
        substation_step = self._substations.settled_step(now, duration_s, rooms)
        source_step = self._sources.settled_step(now, duration_s)
        first_guess_c = [[source_step.t_aim_c[0]], [self._heat.t_return_min_c]]
        self._t_node_c = np.repeat(first_guess_c, len(self._layout.nodes), axis=1)
        circuit = Circuit(
            self._layout, self._pumps, substation_step, source_step, self._standing_c()
        )
        state = circuit.solve(
            self._pipes.steady_transfer, self._t_node_c, _START_TOLERANCE, _START_ROUNDS
        )
        m_kg_s = state.flows.pipe_kg_s
        loss_mw = self._pipes.settle(np.concatenate([m_kg_s, -m_kg_s]), state.t_pipe_inlet_c)
        return self._finish(circuit, state, loss_mw, 0.0)

    def _standing_c(self) -> Array:
        return self._pipes.t_standing_c(self._layout) if self._layout.pipes else self._t_node_c

    def _outputs_mw(self, circuit: Circuit, state: Circulation) -> Array:
        """Each producer's part of the heat that the water took from its source."""
        found, sources = state.temperatures, circuit.source_step
        lift_k = np.maximum(found.outlet_c - found.return_c[self._layout.source_node], 0.0)
        source_mw = sources.specific_heat_mj_kgk * state.flows.source_kg_s * lift_k
        return sources.offer.outputs_mw(source_mw)

    def _finish(
        self, circuit: Circuit, state: Circulation, loss_mw: Array, duration_s: float
    ) -> Readings:
        """Runs the units at the heat that the water took from them, and reads all instruments."""
        layout, flows, found = self._layout, state.flows, state.temperatures
        self._t_node_c = np.array([found.supply_c, found.return_c])
        t_inlet_c = found.return_c[layout.source_node]
        output_mw = self._outputs_mw(circuit, state)
        filled_mw = found.substation_mw[self._substations.tanks]
        half_dp_bar = self._pumps.differential_bar(flows) / 2
        flowing = flows.source_kg_s > 0
        self._sources.t_sent_c = np.where(flowing, found.outlet_c, circuit.source_step.t_aim_c)
        return {
            ("heat_node", "t_supply_c"): found.supply_c,
            ("heat_node", "t_return_c"): found.return_c,
            ("heat_node", "p_supply_bar"): layout.static_bar + half_dp_bar,
            ("heat_node", "p_return_bar"): layout.static_bar - half_dp_bar,
            ("pipe", "m_kg_s"): (layout.listed_sign * flows.pipe_kg_s)[layout.listed_order] + 0.0,
            ("pipe", "loss_mw"): self._pair_totals(loss_mw),
            ("pipe", "stored_mwh"): self._pair_totals(self._pipes.stored_mwh()),
            ("source", "m_kg_s"): flows.source_kg_s,
            ("source", "t_supply_c"): np.where(
                flowing, found.outlet_c, found.supply_c[layout.source_node]
            ),
            ("source", "t_return_c"): t_inlet_c,
            ("pump", "p_mw"): self._pumps.power_mw(flows),
            UNSETTLED: np.array([float(not state.valves_settled)]),
            **self._sources.producers.run(output_mw, filled_mw, duration_s / 3600),
            **self._sources.switches.readings(),
            **self._substations.readings(
                circuit.substation_step,
                flows.substation_kg_s,
                found.substation_mw,
                found.substation_return_c,
            ),
        }

    def _pair_totals(self, by_side: Array) -> Array:
        return by_side.reshape(2, -1).sum(axis=0)[self._layout.listed_order]
