"""How long each unit has been on, or off."""

from controllers.interface import Measurements
from scenarios.schema import System
from scenarios.units import kinds_that
from simulators.laws.switching import LONG_AGO_S, locked_s
from simulators.signals import Saved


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
