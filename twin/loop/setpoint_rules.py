"""Which elements take each setpoint, and which values could be meant for them."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

import numpy as np

from controllers.interface import SETPOINT_KINDS
from scenarios.arrays import Array
from scenarios.checks.demand import extremes
from scenarios.schema import CUSTOMER_KINDS, Scenario, System

# A value is far outside a range beyond this factor on its ends, or for a temperature this distance.
FAR_FACTOR, FAR_K = 2.0, 20.0
_ROUNDING = 0.01  # of a range's width, on the side where it ends at zero
_TAKERS = {
    "on": "unit with `commitment`",
    "bid_mw": "market with `day_ahead`",
    "shift_mw": "consumer or load with `shift`",
}
_UNITS = {"_mw": ("MW", "kW"), "_kg_s": ("kg/s", "t/h"), "_c": ("°C", "kelvin or °F")}


def setpoint_kinds(scenario: Scenario) -> dict[str, dict[str, str]]:
    """For each setpoint, the elements that take it and their kinds."""
    return {
        variable: {name: kind for kind in kinds for name in scenario.names(kind, variable)}
        for variable, kinds in SETPOINT_KINDS.items()
    }


class SetpointRules:
    """Plans and the setpoints of other mosaik simulators are held to the same ones."""

    def __init__(self, scenario: Scenario) -> None:
        self.kinds = setpoint_kinds(scenario)
        self._rated = rated = scenario.rated()
        self._ranges = {
            (variable, name): span
            for variable, kinds in self.kinds.items()
            for name, kind in kinds.items()
            if (span := _range(rated, variable, kind, name))
        }
        for name, kind in self.kinds["shift_mw"].items():
            item = scenario.elements(kind)[name]
            constant_mw = item.p_mw if kind == "load" else item.q_mw
            peak_mw = constant_mw + max(item.share * end for end in extremes(scenario, item.series))
            self._ranges["shift_mw", name] = -item.shift.share * peak_mw, item.shift.share * peak_mw
        self._self_acting = {
            (kind, name)
            for kind in CUSTOMER_KINDS
            for name in filter(scenario.is_self_acting, scenario.names(kind))
        }

    def limits(self, variable: str, name: str) -> tuple[float, float]:
        """The range of ordinary operation, for an interface that must state one."""
        heat = self._rated.heat
        if variable == "t_supply_c":
            return heat.t_supply_min_c, heat.t_supply_max_c
        if variable == "source_m_kg_s":
            return 0.0, sum(item.m_max_kg_s or 0.0 for item in self._rated.substations.values())
        least, most = self._ranges.get((variable, name), (0.0, 1.0))
        return float(least), float(most)

    def unknown(self, variable: str, name: Any) -> str | None:
        if variable not in self.kinds:
            return f"there is no such setpoint; {_choices(variable, self.kinds)}"
        if name in self.kinds[variable]:
            return None
        kinds = " or ".join(SETPOINT_KINDS[variable])
        takers = _TAKERS.get(variable, kinds)
        return f"no {takers} has this name; {_choices(name, self.kinds[variable])}"

    def without_effect(self, variable: str, name: str, with_heat: Collection[str]) -> str | None:
        """`with_heat` are the elements that are given a `q_mw` at the same time."""
        kind = self.kinds[variable][name]
        if (kind, name) in self._self_acting and variable != "shift_mw":
            return (
                f"the {kind} {name!r} is self-acting, so its {variable} setpoint is ignored, as is "
                "any other like it. Set control.substations to commanded if valves can be set."
            )
        if variable == "t_room_c" and name in with_heat:
            return f"t_room_c[{name!r}] is ignored, since q_mw[{name!r}] is set too. Leave one out."
        return None

    def far_outside(self, variable: str, name: str, values: Array) -> str | None:
        if (variable, name) not in self._ranges:
            return None
        least, most = self._ranges[variable, name]
        if variable.endswith("_c"):
            low, high = least - FAR_K, most + FAR_K
        else:
            slack = _ROUNDING * (most - least) + 1e-3
            low, high = FAR_FACTOR * least - slack, FAR_FACTOR * most + slack
        far = values[(values < low) | (values > high)]
        if not len(far):
            return None
        unit, other = next(units for end, units in _UNITS.items() if variable.endswith(end))
        mend = f"Is it in {other}?" if far[0] > high or least < 0 else "Is its sign or unit wrong?"
        return (
            f"{variable}[{name!r}] is {far[0]:g}, far outside {least:.4g} to {most:.4g} {unit}. "
            f"{mend} The plant comes as near as it can."
        )


def _range(system: System, variable: str, kind: str, name: str) -> tuple[float, float] | None:
    """A source's flow has none, since it may be meant as a share."""
    heat = system.heat
    if variable == "t_supply_c":
        return heat.t_return_min_c, heat.t_supply_max_c
    if kind == "source" or variable in ("on", "shift_mw"):
        return None
    element = system.elements(kind)[name]
    if variable == "t_room_c":
        _, bottoms_c, tops_c = np.transpose(element.weekly_band)
        return bottoms_c.min(), tops_c.max()
    if variable == "m_kg_s":
        return 0.0, element.m_max_kg_s
    if kind == "building":
        cooling_k = heat.t_supply_max_c - element.t_comfort_c
        radiators_w_k = element.count * system.rooms[element.room].radiator_w_k
        valve_w_k = element.m_max_kg_s * heat.water.specific_heat_j_kgk
        return 0.0, min(radiators_w_k, valve_w_k) * cooling_k / 1e6
    if kind == "market":
        return -element.export_max_mw, element.import_max_mw
    if variable == "charge_mw":
        return -element.discharge_max_mw, element.charge_max_mw
    if variable == "q_mw":
        return 0.0, element.q_max_mw
    if element.has_region:
        return 0.0, max(corner.p_mw for corner in element.region)
    return min(getattr(element, "p_min_mw", 0.0), 0.0), max(element.p_max_mw, 0.0)


def _choices(given: Any, known: Collection[str]) -> str:
    by_lower_case = {name.lower(): name for name in known}
    if close := get_close_matches(str(given).lower(), by_lower_case, n=1):
        return f"did you mean {by_lower_case[close[0]]!r}?"
    listed = ", ".join(list(known)[:8]) + (", ..." if len(known) > 8 else "")
    return f"there are: {listed or 'none'}"
