"""What the past binds a plan to: the switches' times, the month's peak, and demand that is owed."""

from dataclasses import astuple, dataclass

import numpy as np

from controllers.estimation.switches import SwitchEstimator
from controllers.interface import Measurements
from scenarios.arrays import Array
from scenarios.schema import SHIFTING_KINDS, System
from simulators.laws.shifting import window_steps
from simulators.laws.tariffs import markets_with_peak_fee, months, note_purchase
from simulators.signals import Saved


@dataclass
class Peak:
    hour_mwh: float = 0.0
    peak_mw: float = 0.0
    month_part: float = 0.0


class Memory:
    def __init__(self, system: System) -> None:
        self._system, self.switches = system, SwitchEstimator(system)
        self.peaks = {name: Peak() for name in markets_with_peak_fee(system)}
        self._began_s: float | None = None
        self.owed_mwh = np.zeros(len(system.shifts))
        self.moves_mwh = np.zeros((2, len(system.shifts), max(window_steps(system), default=0)))
        """[less and more, shift, step], the latest first."""

    def update(self, measurements: Measurements) -> None:
        self.switches.update(measurements)
        if self._began_s is None:  # what came before the first plan is not billed
            self._began_s = measurements.time.timestamp()
        elif self.peaks:
            self._note_purchases(measurements, self._began_s)
        if len(self.owed_mwh):
            self._note_moves(measurements)

    def save_state(self) -> Saved:
        return {
            "switches": self.switches.save_state(),
            "peaks": {name: [*astuple(peak)] for name, peak in self.peaks.items()},
            "began_s": self._began_s,
            "shifts": [self.owed_mwh.tolist(), self.moves_mwh.tolist()],
        }

    def restore_state(self, state: Saved) -> None:
        self.switches.restore_state(state.get("switches", {}))
        self.peaks |= {name: Peak(*own) for name, own in state.get("peaks", {}).items()}
        self._began_s = state.get("began_s")
        if len(self.owed_mwh):
            self.owed_mwh, self.moves_mwh = map(np.array, state["shifts"])

    def _note_purchases(self, measurements: Measurements, began_s: float) -> None:
        p_mw, step_s = measurements.history("market", "p_mw"), self._system.steps.network_s
        edges_s = step_s * np.arange(-len(p_mw) - 1, 1.0)
        month, part = months(self._system, measurements.time, edges_s)
        begins_hour = (measurements.time.timestamp() + edges_s[1:-1] - began_s) % 3600 == 0
        for name, peak in self.peaks.items():
            bought_mwh = np.maximum(p_mw[name].to_numpy(), 0.0) * step_s / 3600
            for step in np.transpose([bought_mwh, part[1:], begins_hour, np.diff(month)]).tolist():
                note_purchase(peak, *step)

    def _note_moves(self, measurements: Measurements) -> None:
        def read(variable: str) -> Array:
            tables = (measurements.history(kind, variable).to_numpy() for kind in SHIFTING_KINDS)
            return np.hstack([*tables])[::-1].T

        less_mw, hours = read("moved_mw"), self._system.steps.network_s / 3600
        latest_mwh = hours * np.array([less_mw, less_mw + read("shift_mw")])
        self.moves_mwh = np.dstack([latest_mwh, self.moves_mwh])[..., : self.moves_mwh.shape[2]]
        self.owed_mwh = read("owed_mwh")[:, 0]
