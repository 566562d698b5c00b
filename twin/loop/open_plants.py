"""The plants for a user's own mosaik world, where setpoints come from no checked plan."""

import logging
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from scenarios.errors import InputError
from simulators import adapters
from simulators.signals import Setpoints
from twin.loop.setpoint_rules import SetpointRules

log = logging.getLogger(__name__)


class _Checking(adapters.Adapter):
    """Leaves out what the plant cannot follow. Each fault is named once, and counted each step."""

    outputs = ("readings", "ignored_setpoints")

    def build(self) -> None:
        super().build()
        self._rules = SetpointRules(self.scenario)
        self._warned_of: set[tuple[Any, ...]] = set()
        self._ignored = 0
        if self.scenario.warm_up_hours:
            self._warn_once(("warm-up",), "warm_up_hours is left out in a world of your own.")

    def merged(self, name: str, by_sender: Mapping[str, Any]) -> Any:
        """Where two senders set one thing differently, the later in the alphabet has it."""
        if name != "setpoints":
            return super().merged(name, by_sender)
        setpoints, senders = dict[Any, dict[Any, Any]](), dict[tuple[Any, Any], str]()
        for sender in sorted(by_sender):
            for variable, table in self._tables(by_sender[sender] or {}).items():
                own = setpoints.setdefault(variable, {})
                for element, value in () if table is None else table.items():
                    if element in own and _number(own[element]) != _number(value):
                        self._ignored += 1
                        self._warn_once(
                            ("clash", variable, element),
                            f"the setpoints for {variable}[{element!r}] from "
                            f"{senders[variable, element]} and {sender} clash, and the first is "
                            "ignored. Let one of them set it.",
                        )
                    own[element], senders[variable, element] = value, sender
        return setpoints

    def advance(self, time_s: int, inputs: Mapping[str, Any]) -> dict[str, Any]:
        setpoints = self._usable(inputs.get("setpoints") or {})
        outputs = super().advance(time_s, {**inputs, "setpoints": setpoints})
        return outputs | {"ignored_setpoints": self._ignored}

    def finalize(self) -> None:
        if count := getattr(self, "_ignored", 0):  # mosaik also calls this if `init` failed
            log.warning("warning: %s ignored %d setpoints in all.", self.model, count)

    def _tables(self, given: Any) -> Mapping[Any, Any]:
        tables = given.values() if isinstance(given, Mapping) else [given]
        if not all(table is None or hasattr(table, "items") for table in tables):
            raise InputError(
                f"{self.model}: setpoints must be {{field: {{name: value}}}}, not {given!r:.60}"
            )
        return given

    def _usable(self, given: Mapping[Any, Any]) -> Setpoints:
        numbers = {
            (variable, name): (value, _number(value))
            for variable, table in given.items()
            for name, value in table.items()
        }
        with_heat = {n for (v, n), (_, x) in numbers.items() if v == "q_mw" and math.isfinite(x)}
        usable: dict[str, dict[str, float]] = {}
        for (variable, name), (value, number) in numbers.items():
            place = f"{variable}[{name!r}]"
            if problem := self._rules.unknown(variable, name):
                reason: str | None = f"{place} is ignored: {problem}"
            elif not math.isfinite(number):
                reason = f"{place} is ignored: it is {value!r:.40}, and must be a finite number."
            else:
                reason = self._rules.without_effect(variable, name, with_heat)
            if reason:
                self._ignored += 1
                self._warn_once(("ignored", variable, name), reason)
                continue
            if doubt := self._rules.far_outside(variable, name, np.array([number])):
                self._warn_once(("range", variable), doubt)
            usable.setdefault(variable, {})[name] = number
        return usable

    def _warn_once(self, key: tuple[Any, ...], text: str) -> None:
        if key not in self._warned_of:
            self._warned_of.add(key)
            log.warning("warning: %s: %s", self.model, text)


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


class HeatSimulator(_Checking, adapters.HeatSimulator):
    """The heat network. It takes `setpoints`, and the `buildings` and `grid` of the step before."""


class GridSimulator(_Checking, adapters.GridSimulator):
    """The power grid. It takes `setpoints`, and the `heat` readings of the same step."""
