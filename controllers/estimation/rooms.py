"""The heat in the walls, which no sensor reads."""

import numpy as np
from scipy.linalg import solve_discrete_are

from controllers.interface import Measurements
from scenarios.arrays import Array
from scenarios.schema import OUTDOOR, System
from simulators.buildings.room import RoomModel, room_model
from simulators.signals import Saved

# What the room filter assumes. Heat is given as the kelvin that it would hold in steady state.
SENSOR_NOISE_K = 0.15
DRIFT_K_PER_ROOT_HOUR = 0.3  # of the unexplained heat
FLUTTER_K_ROOT_HOUR = 0.3  # heat that is unexplained only for a moment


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

    def expected_c(self, measurements: Measurements) -> Array:
        """[step, building]: what the thermometers should read, by the heat and the weather alone.

        A settled room that is heated is at its comfort, unless its heat bears the reading out.
        """
        t_outdoor_c = measurements.history("series", "value")[OUTDOOR].to_numpy()
        read_c = measurements.history("building", "t_room_c").to_numpy()[0]
        q_mw = measurements.history("building", "q_mw").to_numpy()
        expected_c = np.zeros(q_mw.shape)
        for index, building in enumerate(self._buildings):
            room, heating_w = self._filters[building.room], q_mw[:, index] * 1e6 / building.count
            if self._states:
                state = self._states[index]
            else:
                guesses_c = (read_c[index], building.t_comfort_c)
                states = [room.settled(t_outdoor_c[0], heating_w[0], t_c) for t_c in guesses_c]
                state = min(states, key=lambda own: abs(own[-1]))
            inputs = np.transpose([t_outdoor_c, heating_w, np.ones(len(q_mw))])
            expected_c[:, index] = room.foretold_c(state, inputs)
        return expected_c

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
        self._unaided = change, inputs, reads, model.air @ step.mean_gain
        self._keeps = change - np.outer(gain, reads)
        self._takes = np.column_stack([inputs - np.outer(gain, model.air @ step.mean_gain), gain])

    def settled(self, t_outdoor_c: float, heating_w: float, t_room_c: float) -> Array:
        needed_w = self._model.steady_heating_w(t_outdoor_c, t_room_c)
        return np.append(self._model.steady_state(t_outdoor_c, needed_w), needed_w - heating_w)

    def foretold_c(self, state: Array, inputs: Array) -> Array:
        change, gain, reads, passes = self._unaided
        t_room_c = inputs @ passes
        for row, taken in enumerate(inputs @ gain.T):
            t_room_c[row] += reads @ state
            state = change @ state + taken
        return t_room_c

    def advanced(self, state: Array, readings: Array) -> Array:
        """Each row of readings is the model's three inputs, and the room's temperature."""
        for taken in readings @ self._takes.T:
            state = self._keeps @ state + taken
        return state
