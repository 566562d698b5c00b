"""Holds each thermometer against the model, and replaces the samples of those that have failed."""

import logging

import numpy as np

from controllers.estimation.estimator import Estimator
from controllers.estimation.gaps import Gaps, Key, with_values
from controllers.estimation.shadow import Shadow
from controllers.interface import Forecast, Measurements
from scenarios.arrays import Array, Mask
from scenarios.schema import System
from simulators.signals import Saved

log = logging.getLogger("twin")

BIAS_K, STUCK_K = 3.0, 1.0  # how far from the model a steady reading may be, and a frozen one
MOST_SUSPECTS = 0.45  # of the thermometers; with more, it is a flow or the model that is wrong
_ROOMS = ("building", "t_room_c")


class Screen:
    def __init__(self, system: System, estimator: Estimator) -> None:
        self._system, self._estimator = system, estimator
        self._gaps, self._shadow = Gaps(system), Shadow(system)
        self._room_bias_k = np.zeros(len(system.buildings))
        self._last_room_c = np.full(len(system.buildings), np.nan)
        self._named: set[tuple[str, ...]] = set()

    def screened(self, measurements: Measurements, forecast: Forecast) -> tuple[Measurements, int]:
        """With the count of samples that it replaced. The estimator must not have had these yet."""
        filled, missing = self._gaps.filled(measurements, forecast)
        values, wrong = self._water(filled, missing)
        if self._system.buildings:
            read_c = measurements.history(*_ROOMS).to_numpy()
            values[_ROOMS], wrong[_ROOMS] = self._rooms(with_values(filled, values), read_c)
        wrong = {key: is_wrong for key, is_wrong in (missing | wrong).items() if is_wrong.any()}
        for key, is_wrong in wrong.items():
            for name in filled.history(*key).columns[is_wrong.any(axis=0)]:
                self._name_once(key, name, measurements)
        count = sum(int(is_wrong.sum()) for is_wrong in wrong.values())
        return with_values(filled, {key: values[key] for key in values.keys() & wrong}), count

    def save_state(self) -> Saved:
        last_c = [None if np.isnan(t_c) else t_c for t_c in self._last_room_c.tolist()]
        return {
            "gaps": self._gaps.save_state(),
            "bias_k": self._room_bias_k.tolist(),
            "last_c": last_c,
        }

    def restore_state(self, state: Saved) -> None:
        self._gaps.restore_state(state["gaps"])
        self._room_bias_k, self._last_room_c = (
            np.array(state[k], float) for k in ("bias_k", "last_c")
        )

    def _water(
        self, measurements: Measurements, missing: dict[Key, Mask]
    ) -> tuple[dict[Key, Array], dict[Key, Mask]]:
        """A front that the model mistimes passes. A failed thermometer stays off by as much."""
        expected, doubt_k = self._shadow.expected(measurements, missing, self._estimator)
        read = {key: measurements.history(*key).to_numpy() for key in expected}
        suspect = {}
        for key, own_k in doubt_k.items():
            off_k, late = read[key] - expected[key], slice(len(read[key]) * 2 // 3, None)
            is_steady = np.ptp(off_k[late], axis=0) < BIAS_K / 2
            is_frozen = (np.ptp(read[key][late], axis=0) == 0) & (len(off_k) > 3)
            is_off = np.abs(off_k) > np.where(is_frozen, STUCK_K, BIAS_K) + own_k
            is_off &= ~missing.get(key, np.False_)
            suspect[key] = is_off & (
                (is_steady & is_off[late].all(axis=0)) | (is_frozen & is_off[-1])
            )
        if suspect and np.hstack([*suspect.values()]).any(axis=0).mean() > MOST_SUSPECTS:
            suspect = {}
        none = {key: np.zeros(own.shape, dtype=bool) for key, own in read.items()}
        wrong = {key: suspect.get(key, none[key]) | missing.get(key, False) for key in read}
        return {key: np.where(wrong[key], expected[key], read[key]) for key in read}, wrong

    def _rooms(self, measurements: Measurements, read_c: Array) -> tuple[Array, Mask]:
        """No room jumps by kelvins, so a jump is a bias. A frozen reading holds no news."""
        expected_c = self._estimator.rooms.expected_c(measurements)
        off_k, bias_k = read_c - expected_c, np.zeros(read_c.shape)
        is_frozen = (read_c == self._last_room_c).all(axis=0)
        is_frozen &= len(read_c) * self._system.steps.network_s > self._system.steps.buildings_s
        is_silent = np.isnan(read_c) | (
            is_frozen & (np.abs(off_k - self._room_bias_k).max(axis=0) > 0.01)
        )
        # The first reading after a silence is taken as it is.
        before_k = np.where(
            np.isnan(self._last_room_c) & bool(self._estimator.rooms.modes),
            np.nan,
            self._room_bias_k,
        )
        for row, own_k in enumerate(np.where(is_silent, np.nan, off_k)):
            jump_k = np.nan_to_num(own_k - before_k)
            moved_k = self._room_bias_k + jump_k * (np.abs(jump_k) > BIAS_K)
            self._room_bias_k = bias_k[row] = moved_k * (np.abs(moved_k) > BIAS_K / 2)
            before_k = own_k
        self._last_room_c = read_c[-1].copy()
        return np.where(is_silent, expected_c, read_c - bias_k), is_silent | (bias_k != 0)

    def _name_once(self, key: Key, name: str, measurements: Measurements) -> None:
        if (*key, name) not in self._named:
            self._named.add((*key, name))
            log.warning(
                "warning: at %s UTC, %s of the %s %r is missing or not credible, so the controller "
                "takes its own figure. The KPI samples_replaced counts all like it.",
                f"{measurements.time:%Y-%m-%d %H:%M}", key[1], key[0], name,
            )  # fmt: skip
