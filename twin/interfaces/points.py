"""A scenario's setpoints, sensors and series as BOPTEST's points, in SI units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from scenarios.schema import OUTDOOR, Scenario
from twin.loop.plans import Label
from twin.loop.sensors import Sensors
from twin.loop.setpoint_rules import SetpointRules

# By the end of a variable's name: the unit, and the factor and offset that lead to it.
_UNITS = {
    "_per_mwh": ("{currency}/kWh", 1e-3, 0.0),
    "_mwh": ("J", 3.6e9, 0.0),
    "_mw": ("W", 1e6, 0.0),
    "_kg_s": ("kg/s", 1.0, 0.0),
    "_c": ("K", 1.0, 273.15),
    "": ("1", 1.0, 0.0),
}


@dataclass(frozen=True)
class Point:
    label: Label
    unit: str
    factor: float
    offset: float
    limits: tuple[float, float] | None = None  # in the twin's unit

    def in_si(self, value: Any) -> Any:
        return self.factor * value + self.offset

    def from_si(self, value: float) -> float:
        return (value - self.offset) / self.factor

    def described(self) -> dict[str, Any]:
        kind, name, variable = self.label
        least, most = map(self.in_si, self.limits) if self.limits else (None, None)
        text = f"{variable} of the {kind} {name}"
        return {"Unit": self.unit, "Description": text, "Minimum": least, "Maximum": most}


class Points:
    """Each table is by the name without its ending."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, rules = scenario, SetpointRules(scenario)
        settable = {
            (kind, name, variable): rules.limits(variable, name)
            for variable, kinds in rules.kinds.items()
            for name, kind in kinds.items()
            if not rules.without_effect(variable, name, ())
        }
        self.inputs = self._named(settable)
        self.measurements = self._named(dict.fromkeys(Sensors(scenario).labels))
        self.forecasts = {n: p for n, p in self.measurements.items() if p.label[0] == "series"}

    def _named(self, limits: Mapping[Label, tuple[float, float] | None]) -> dict[str, Point]:
        points: dict[str, Point] = {}
        for (kind, element, variable), own in limits.items():
            measure = self._measure_of(element) if kind == "series" else variable
            end = next(end for end in _UNITS if measure.endswith(end))
            stem = (
                "" if kind == "series" else "_" + variable.removesuffix(end).removeprefix("source_")
            )
            # The usual client replaces every `_u` in a name.
            name = first = re.sub(r"[^A-Za-z0-9]", "_", f"{kind}_{element}{stem}").replace(
                "_u", "_U"
            )
            while name in points:
                name = f"{first}_{int(name.removeprefix(first)[1:] or 1) + 1}"
            unit, factor, offset = _UNITS[end]
            unit = unit.replace("{currency}", self._scenario.currency)
            points[name] = Point((kind, element, variable), unit, factor, offset, own)
        return points

    def _measure_of(self, series: str) -> str:
        """The name of a key that the series stands for, or of one like it."""
        if series == OUTDOOR:
            return "t_c"
        key = next((k for k, name in self._scenario.series_uses().items() if name == series), ("",))
        if key[-1].endswith("series"):
            return "price_per_mwh" if key[0] == "markets" else "p_mw"
        return key[-1]
