"""Rebuilds what no sensor reads: the water in the pipes, and the heat in the walls."""

import numpy as np
from scipy.linalg import solve_discrete_are

from controllers.interface import Measurements
from scenarios.arrays import Array
from scenarios.schema import OUTDOOR, System
from scenarios.units import kinds_that
from simulators.buildings.room import RoomModel, room_model
from simulators.heat.layout import HeatLayout
from simulators.heat.pipe_bank import PipeBank
from simulators.laws.switching import LONG_AGO_S, locked_s
from simulators.signals import Saved

# What the room filter assumes. Heat is given as the kelvin that it would hold in steady state.
SENSOR_NOISE_K = 0.15
DRIFT_K_PER_ROOT_HOUR = 0.3  # of the unexplained heat
FLUTTER_K_ROOT_HOUR = 0.3  # heat that is unexplained only for a moment
BIAS_MEMORY_S = 6 * 3600


class PipeEstimator:
    """Runs the plant's pipe model on the measured flows and inlet temperatures."""

    def __init__(self, system: System, layout: HeatLayout) -> None:
        self._layout, self._step_s = layout, system.steps.network_s
        self._ground = ground = system.heat.t_ground_c
        self.pipes = PipeBank(layout, 0.0 if isinstance(ground, str) else ground, sides=2)
        self.supply_bias_k = np.zeros(len(layout.nodes))
        """How much warmer than the model's each node's arriving supply water has been."""
        self.settled_mwh: list[float] = []
        """The heat in each pair of pipes when they were settled."""

    def update(self, measurements: Measurements, settled: bool) -> None:
        layout = self._layout
        if not layout.pipes:
            return
        flows_kg_s = measurements.history("pipe", "m_kg_s")[layout.pipes].to_numpy()
        supply_c = measurements.history("heat_node", "t_supply_c").to_numpy()
        return_c = measurements.history("heat_node", "t_return_c").to_numpy()
        m_kg_s, t_ground_c = flows_kg_s * layout.listed_sign, np.zeros(len(flows_kg_s))
        if isinstance(self._ground, str):
            t_ground_c += measurements.history("series", "value")[self._ground].to_numpy()
        else:
            t_ground_c += self._ground
        upstream = np.where(m_kg_s >= 0, layout.start, layout.end)
        downstream, row = layout.start + layout.end - upstream, np.arange(len(m_kg_s))[:, None]
        both_kg_s = np.hstack([m_kg_s, -m_kg_s])
        t_inlet_c = np.hstack([supply_c[row, upstream], return_c[row, downstream]])
        if settled:
            self.pipes.settle(both_kg_s[0], t_inlet_c[0], t_ground_c[0])
            self.settled_mwh = self.pipes.stored_mwh().reshape(2, -1).sum(0).tolist()
        new = slice(int(settled), None)
        t_outlet_c = self.pipes.carry(both_kg_s[new], t_inlet_c[new], self._step_s, t_ground_c[new])
        surprises_k = supply_c[row, downstream][new] - t_outlet_c[:, : len(layout.pipes)]
        for node, size_kg_s, surprise_k in zip(
            downstream[new], np.abs(m_kg_s[new]), surprises_k, strict=True
        ):
            arriving_kg_s = np.bincount(node, size_kg_s, len(layout.nodes))
            weighted = np.bincount(node, size_kg_s * surprise_k, len(layout.nodes))
            error_k = weighted / np.maximum(arriving_kg_s, 1e-12)
            error_k[layout.source_node] = 0.0  # the source's water is mixed into that reading
            self.supply_bias_k += self._step_s / BIAS_MEMORY_S * (error_k - self.supply_bias_k)

    def save_state(self) -> Saved:
        return {"pipes": self.pipes.contents.saved(), "supply_bias_k": self.supply_bias_k.tolist()}

    def restore_state(self, state: Saved) -> None:
        self.pipes.contents.restore(state["pipes"])
        self.supply_bias_k = np.array(state["supply_bias_k"], dtype=float)


class RoomEstimator:
    """A Kalman filter per building. Its last state is the heat that the model cannot explain,
    which takes up any steady error in conductances or gains."""

    def __init__(self, system: System) -> None:
        self._buildings = list(system.buildings.values())
        step_s = system.steps.network_s
        used = {building.room for building in self._buildings}
        self._filters = {name: _Filter(room_model(system.rooms[name]), step_s) for name in used}
        self._states: list[Array] = []

    @property
    def modes(self) -> list[Array]:
        return [state[:-1] for state in self._states]

    @property
    def unexplained_w(self) -> Array:
        """Per room."""
        return np.array([state[-1] for state in self._states])

    def update(self, measurements: Measurements, settled: bool) -> None:
        if not self._buildings:
            return
        t_outdoor_c = measurements.history("series", "value")[OUTDOOR].to_numpy()
        t_room_c = measurements.history("building", "t_room_c").to_numpy()
        q_mw = measurements.history("building", "q_mw").to_numpy()
        states = []
        for index, building in enumerate(self._buildings):
            room = self._filters[building.room]
            heating_w = q_mw[:, index] * 1e6 / building.count
            readings = np.transpose(
                [t_outdoor_c, heating_w, np.ones(len(q_mw)), t_room_c[:, index]]
            )
            if settled:
                first = room.settled(t_outdoor_c[0], heating_w[0], t_room_c[0, index])
                states.append(room.advanced(first, readings[1:]))
            else:
                states.append(room.advanced(self._states[index], readings))
        self._states = states

    def save_state(self) -> Saved:
        return {"states": [state.tolist() for state in self._states]}

    def restore_state(self, state: Saved) -> None:
        self._states = [np.array(values, dtype=float) for values in state["states"]]


class _Filter:
    def __init__(self, model: RoomModel, step_s: float) -> None:
        self._model = model
        step, hours = model.exact_step(step_s), step_s / 3600
        change = np.diag(np.append(step.decay, 1.0))
        change[:-1, -1] = step.gain[:, 1]
        inputs = np.vstack([step.gain, np.zeros(3)])
        reads = np.append(model.air * step.mean_decay, model.air @ step.mean_gain[:, 1])
        flutter = inputs[:, 1] * model.loss_w_k * FLUTTER_K_ROOT_HOUR
        noise = np.outer(flutter, flutter) / hours
        noise[-1, -1] += (model.loss_w_k * DRIFT_K_PER_ROOT_HOUR) ** 2 * hours
        covariance = solve_discrete_are(change.T, reads[:, None], noise, SENSOR_NOISE_K**2)
        gain = change @ covariance @ reads / (reads @ covariance @ reads + SENSOR_NOISE_K**2)
        self._keeps = change - np.outer(gain, reads)
        self._takes = np.column_stack([inputs - np.outer(gain, model.air @ step.mean_gain), gain])

    def settled(self, t_outdoor_c: float, heating_w: float, t_room_c: float) -> Array:
        needed_w = self._model.steady_heating_w(t_outdoor_c, t_room_c)
        return np.append(self._model.steady_state(t_outdoor_c, needed_w), needed_w - heating_w)

    def advanced(self, state: Array, readings: Array) -> Array:
        """Each row of readings is the model's three inputs, and the room's temperature."""
        for taken in readings @ self._takes.T:
            state = self._keeps @ state + taken
        return state


class SwitchEstimator:
    """Follows the measured switches, and so knows how long each unit has to stay as it is."""

    def __init__(self, system: System) -> None:
        self._rules, self._step_s = system.commitments, system.steps.network_s
        self.is_on = {name: rule.on_at_start for name, rule in self._rules.items()}
        self.held_s = dict.fromkeys(self._rules, LONG_AGO_S)
        """How long each has been on, or off."""

    def update(self, measurements: Measurements) -> None:
        for kind in kinds_that("can_switch") if self.is_on else ():
            for name, samples in measurements.history(kind, "on").items():
                for is_on in (samples.to_numpy() > 0.5).tolist():
                    self.held_s[name] = self._step_s + self.held_s[name] * (
                        is_on == self.is_on[name]
                    )
                    self.is_on[name] = is_on

    def locked_s(self, name: str) -> float:
        least_s = 3600 * self._rules[name].min_up_hours, 3600 * self._rules[name].min_down_hours
        return locked_s(self.is_on[name], self.held_s[name], *least_s)

    def save_state(self) -> Saved:
        """As a plant's switches are: what is wanted, whether it is on, and for how long."""
        return {name: [is_on, is_on, self.held_s[name]] for name, is_on in self.is_on.items()}

    def restore_state(self, state: Saved) -> None:
        for name, (_, is_on, held_s) in state.items():
            self.is_on[name], self.held_s[name] = is_on, held_s


class Estimator:
    def __init__(self, system: System, layout: HeatLayout) -> None:
        self.water = PipeEstimator(system, layout)
        self.rooms = RoomEstimator(system)
        self.switches = SwitchEstimator(system)
        self.first_pipe_mwh: list[float] | None = None
        """The heat in each pair of pipes when the run began."""

    def update(self, measurements: Measurements) -> None:
        """The first row that it ever gets is taken to be of a settled plant."""
        settled = self.first_pipe_mwh is None
        self.water.update(measurements, settled)
        self.rooms.update(measurements, settled)
        self.switches.update(measurements)
        if settled:
            self.first_pipe_mwh = self.water.settled_mwh

    def save_state(self) -> Saved:
        return {
            "water": self.water.save_state(),
            "rooms": self.rooms.save_state(),
            "switches": self.switches.save_state(),
            "first_pipe_mwh": self.first_pipe_mwh,
        }

    def restore_state(self, state: Saved) -> None:
        self.water.restore_state(state["water"])
        self.rooms.restore_state(state["rooms"])
        self.switches.restore_state(state.get("switches", {}))
        self.first_pipe_mwh = state["first_pipe_mwh"]
