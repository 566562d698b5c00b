"""Whether units run: their outages, their commands, and their least up and down times."""

from collections.abc import Container, Mapping

import numpy as np

from scenarios.schema import System
from simulators.signals import Readings, State

_LONG_AGO_S = 1e12


class Switches:
    """The units of some kinds that have `commitment`.

    Each goes as it was last told, as soon as it may. So one that tripped comes back by itself.
    """

    def __init__(self, system: System, kinds: tuple[str, ...], failed: Container[str]) -> None:
        self._names = {kind: system.names(kind, "on") for kind in kinds}
        self._rules = {n: system.commitments[n] for names in self._names.values() for n in names}
        self._wanted = {name: rule.on_at_start for name, rule in self._rules.items()}
        self.is_on = {name: wanted and name not in failed for name, wanted in self._wanted.items()}
        self.held_s = dict.fromkeys(self._rules, _LONG_AGO_S)
        """How long each has been on, or off."""
        self._started: set[str] = set()

    def step(
        self, commands: Mapping[str, float], failed: Container[str], duration_s: float
    ) -> None:
        self._started = set()
        for name in self._rules:
            if name in commands:
                self._wanted[name] = commands[name] >= 0.5
            self.record(name, self._would_run(name) and name not in failed, duration_s)

    def record(self, name: str, is_on: bool, duration_s: float) -> None:
        if is_on != self.is_on[name]:
            self.is_on[name], self.held_s[name] = is_on, 0.0
            self._started |= {name} if is_on else set()
        self.held_s[name] += duration_s

    def locked_s(self, name: str) -> float:
        """How much longer it must stay as it is."""
        rule = self._rules[name]
        least_h = rule.min_up_hours if self.is_on[name] else rule.min_down_hours
        return max(round(3600 * least_h - self.held_s[name], 6), 0.0)

    @property
    def off(self) -> frozenset[str]:
        return frozenset(name for name, is_on in self.is_on.items() if not is_on)

    def off_next(self, failed: Container[str]) -> frozenset[str]:
        """Those that will be off in the next step, unless a new command comes."""
        return frozenset(n for n in self._rules if n in failed or not self._would_run(n))

    def _would_run(self, name: str) -> bool:
        return self.is_on[name] if self.locked_s(name) else self._wanted[name]

    def readings(self) -> Readings:
        """`starts` is 1 in the first step of a unit's run."""
        readings = {}
        for kind, names in self._names.items():
            readings[kind, "on"] = np.array([self.is_on[name] for name in names], dtype=float)
            readings[kind, "starts"] = np.array([n in self._started for n in names], dtype=float)
        return readings

    def save_state(self) -> State:
        return {n: [self._wanted[n], self.is_on[n], self.held_s[n]] for n in self._rules}

    def restore_state(self, state: State) -> None:
        for name, values in state.items():
            self._wanted[name], self.is_on[name], self.held_s[name] = values
