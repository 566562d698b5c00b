"""Common practice: heat follows the demand, and the power system makes do."""

from typing import Any

import numpy as np
import pandas as pd

from controllers.interface import Controller, Forecast, Measurements, Plan
from controllers.merit_order import power_price, share_heat, share_power
from controllers.outlook import (
    ForecastCorrection,
    Outlook,
    expect,
    plan_edges_s,
    preheated_bottom_c,
)
from scenarios.arrays import Array
from scenarios.schema import HEAT_UNIT_KINDS, System
from simulators.buildings.room import room_model


class HeatLed(Controller):
    """Leaves sources to the weather curve and valves to their thermostats, and plans the grid."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._edges_s = plan_edges_s(system)
        self._correction = ForecastCorrection(system)
        self._rooms = {name: room_model(room) for name, room in system.rooms.items()}

    def plan(self, measurements: Measurements, forecast: Forecast) -> Plan:
        return self.plan_for(measurements, self._correction.corrected(measurements, forecast))

    def plan_for(self, measurements: Measurements, values: pd.DataFrame) -> Plan:
        """The plan for a forecast that is taken as it is."""
        system = self.system
        outlook = expect(system, measurements, values, self._edges_s)
        t_room_c = self._thermostats_c(outlook)
        total_mw = self._production_mw(measurements, outlook, t_room_c)
        steps = zip(total_mw, power_price(system, outlook), strict=True)
        unit_mw = np.array([share_heat(system, outlook.failed, *step) for step in steps]).T
        q_mw = dict(zip(system.heat_units, unit_mw, strict=True))
        power = share_power(system, outlook, q_mw, measurements.latest("pump", "p_mw").sum())
        return Plan(
            time=outlook.edges[:-1],
            p_mw=power.p_mw,
            curtail_mw=power.curtail_mw,
            t_room_c={
                name: row_c
                for name, row_c in zip(system.buildings, t_room_c, strict=True)
                if not system.is_self_acting(name)
            },
            expected={
                (kind, "q_mw"): {name: q_mw[name] for name in system.names(kind)}
                for kind in HEAT_UNIT_KINDS
            },
        )

    def save_state(self) -> dict[str, Any]:
        return {"correction": self._correction.save_state()}

    def restore_state(self, state: dict[str, Any]) -> None:
        self._correction.restore_state(state["correction"])

    def _thermostats_c(self, outlook: Outlook) -> Array:
        bottom_c = preheated_bottom_c(self.system, outlook.edges)
        t_room_c = bottom_c + self.system.control.room_margin_k
        return np.minimum(t_room_c, (outlook.t_min_c + 3 * outlook.t_max_c) / 4)

    def _production_mw(
        self, measurements: Measurements, outlook: Outlook, t_room_c: Array
    ) -> Array:
        """The heat that is being made, changing as the demand will."""
        demand_mw = outlook.demand_mw.sum(axis=0)
        for building, t_set_c in zip(self.system.buildings.values(), t_room_c, strict=True):
            heating_w = self._rooms[building.room].steady_heating_w(outlook.t_outdoor_c, t_set_c)
            demand_mw = demand_mw + building.count * np.maximum(heating_w, 0.0) / 1e6
        made_mw = sum(measurements.latest(kind, "q_mw").sum() for kind in HEAT_UNIT_KINDS)
        drawn_mw = measurements.latest("consumer", "q_mw").sum()
        drawn_mw += demand_mw[0] - outlook.demand_mw[:, 0].sum()
        return np.maximum(made_mw + demand_mw - drawn_mw, 0.0)
