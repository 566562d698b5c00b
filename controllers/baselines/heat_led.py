"""Common practice: heat follows the demand, and the power system makes do."""

import logging
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from controllers.baselines.optimum_start import OptimumStart
from controllers.dispatch.inputs.merit_order import share_heat, share_power
from controllers.estimation.correction import ForecastCorrection
from controllers.estimation.gaps import Gaps
from controllers.estimation.memory import Memory
from controllers.interface import Controller, Forecast, Measurements, Plan
from controllers.outlook import Outlook, expect, plan_edges_s, preheated_bottom_c
from scenarios.arrays import Array
from scenarios.schema import HEAT_UNIT_KINDS, System
from scenarios.units import kinds_that
from simulators.buildings.room import room_model
from simulators.buildings.thermostat import SLEW_K_PER_H

if TYPE_CHECKING:
    from controllers.dispatch.planning.scheduler import Scheduler, UnitSchedule

OUTAGE_SPARE = 1.05  # of the heat that tanks are filled for
MOST_LOSS = 0.5  # of the peak demand, as in summer

log = logging.getLogger("twin")


class HeatLed(Controller):
    """Leaves sources to the weather curve and valves to their thermostats, and plans the grid."""

    replans_on_outages = True
    stores_stand_by = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._edges_s = plan_edges_s(system)
        self._correction = ForecastCorrection(system)
        self._gaps, self._memory = Gaps(system), Memory(system)
        self._rooms = {name: room_model(room) for name, room in system.rooms.items()}
        is_set_back = OptimumStart.is_needed(system)
        self._optimum_start = OptimumStart(system, self._edges_s) if is_set_back else None

    def plan(self, measurements: Measurements, forecast: Forecast) -> Plan:
        measurements, missing = self._gaps.filled(measurements, forecast)
        self._memory.update(measurements)
        forecast = replace(forecast, values=self._correction.corrected(measurements, forecast))
        outlook = expect(self.system, measurements, forecast, self._edges_s)
        start = self._optimum_start
        heating_mw = start.heating_mw(measurements, outlook) if start else {}
        plan = self.plan_for(measurements, outlook, self._memory, heating_mw)
        return replace(plan, samples_replaced=sum(int(gaps.sum()) for gaps in missing.values()))

    def plan_for(
        self,
        measurements: Measurements,
        outlook: Outlook,
        memory: Memory,
        heating_mw: dict[str, Array] | None = None,
    ) -> Plan:
        """`heating_mw` is for the buildings that are not left to their thermostats."""
        system, heating_mw = self.system, heating_mw or {}
        t_room_c = self._thermostats_c(outlook)
        total_mw = self._production_mw(measurements, outlook, t_room_c, heating_mw)
        plan = self._operated(measurements, outlook, memory, total_mw)
        return replace(
            plan,
            replan_on_outages=self.replans_on_outages,
            q_mw={**plan.q_mw, **heating_mw},
            t_room_c={
                name: row_c
                for name, row_c in zip(system.buildings, t_room_c, strict=True)
                if not (system.is_self_acting(name) or name in heating_mw)
            },
        )

    def _operated(
        self, measurements: Measurements, outlook: Outlook, memory: Memory, total_mw: Array
    ) -> Plan:
        """The units' part of the plan, for the heat that the sources must send."""
        plan = self._switched(measurements, outlook, memory, total_mw)
        return self._by_merit(measurements, outlook, plan, total_mw)

    def save_state(self) -> dict[str, Any]:
        return {
            "correction": self._correction.save_state(),
            "gaps": self._gaps.save_state(),
            **self._memory.save_state(),
            "optimum_start": self._optimum_start and self._optimum_start.save_state(),
        }

    def restore_state(self, state: dict[str, Any]) -> None:
        self._correction.restore_state(state["correction"])
        self._gaps.restore_state(state.get("gaps", {}))
        self._memory.restore_state(state)
        if self._optimum_start and state.get("optimum_start"):
            self._optimum_start.restore_state(state["optimum_start"])

    def _by_merit(
        self, measurements: Measurements, outlook: Outlook, plan: Plan, total_mw: Array
    ) -> Plan:
        on = {name: np.asarray(row) for name, row in plan.on.items()}
        q_mw = share_heat(outlook, on, total_mw + sum(map(np.asarray, plan.charge_mw.values())))
        power = share_power(outlook, on, q_mw, measurements.latest("pump", "p_mw").to_numpy())
        expected = self._as_expected(q_mw)
        return replace(plan, p_mw=power.p_mw, curtail_mw=power.curtail_mw, expected=expected)

    def _as_expected(self, q_mw: dict[str, Array]) -> dict[tuple[str, str], dict[str, Array]]:
        return {
            (kind, "q_mw"): {n: q_mw[n] for n in self.system.names(kind)}
            for kind in HEAT_UNIT_KINDS
        }

    def _switched(
        self, measurements: Measurements, outlook: Outlook, memory: Memory, total_mw: Array
    ) -> Plan:
        """The plan's switches, and the charge with which tanks bridge an announced outage."""
        system, plan = self.system, Plan(time=outlook.edges[:-1])
        is_short = np.any([out for n, out in outlook.out.items() if n in system.heat_units], axis=0)
        prepares = bool(system.tanks and is_short.any() and not is_short.all())
        if not (system.commitments or prepares):
            return plan
        needed_mw = np.where(is_short, OUTAGE_SPARE, 1.0) * total_mw
        schedule = self._scheduled(measurements, outlook, memory, needed_mw)
        if isinstance(schedule, Plan):
            return schedule
        applied = self._edges_s[:-1] < system.steps.controller_s
        filling = {name: mw for name, mw in schedule.charge_mw.items() if mw[applied].max() > 1e-6}
        return replace(plan, on=schedule.on, charge_mw=filling)

    def _scheduled(
        self, measurements: Measurements, outlook: Outlook, memory: Memory, needed_mw: Array
    ) -> "UnitSchedule | Plan":
        """If the solve fails, a plan that switches nothing."""
        from controllers.dispatch.inputs.conditions import Margins
        from controllers.dispatch.solvers.highs import SolveError

        try:
            return self._scheduler.schedule(measurements, outlook, Margins(), memory, needed_mw)
        except SolveError as error:
            log.warning(
                "The schedule at %s failed (%s); no unit is switched.", measurements.time, error
            )
            on = {n: np.full(len(needed_mw), 1.0 * on) for n, on in memory.switches.is_on.items()}
            return Plan(time=outlook.edges[:-1], on=on, status=error.status, fallback=True)

    @cached_property
    def _scheduler(self) -> "Scheduler":
        """Imported late, since most systems need no solver under this rule."""
        from controllers.dispatch.model.setup import Formulation
        from controllers.dispatch.planning.scheduler import Scheduler

        formulation = Formulation(closed_loop=True, stores_stand_by=self.stores_stand_by)
        return Scheduler(self.system, formulation, self._edges_s)

    def _thermostats_c(self, outlook: Outlook) -> Array:
        bottom_c = preheated_bottom_c(self.system, outlook.edges)
        # A thermostat's aim rises only so fast, so out of a deep setback it starts sooner.
        for hours in (1, 2, 3) if self._optimum_start else ():
            later_c = preheated_bottom_c(self.system, outlook.edges + pd.Timedelta(hours=hours))
            bottom_c = np.maximum(bottom_c, later_c - hours * SLEW_K_PER_H)
        t_room_c = bottom_c + self.system.control.room_margin_k
        return np.minimum(t_room_c, (outlook.t_min_c + 3 * outlook.t_max_c) / 4)

    def _production_mw(
        self,
        measurements: Measurements,
        outlook: Outlook,
        t_room_c: Array,
        heating_mw: dict[str, Array],
    ) -> Array:
        """The heat that is being sent out, changing as the demand will."""
        demand_mw = outlook.demand_mw.sum(axis=0)
        drawn_mw = measurements.latest("consumer", "q_mw").sum()
        for (name, building), t_set_c in zip(self.system.buildings.items(), t_room_c, strict=True):
            heating_w = self._rooms[building.room].steady_heating_w(outlook.t_outdoor_c, t_set_c)
            own_mw = heating_mw.get(name, building.count * np.maximum(heating_w, 0.0) / 1e6)
            demand_mw = demand_mw + own_mw
            is_set = name in heating_mw
            drawn_mw += measurements.latest("building", "q_mw")[name] if is_set else own_mw[0]
        sent_mw = sum(measurements.latest(kind, "q_mw").sum() for kind in HEAT_UNIT_KINDS)
        sent_mw -= measurements.latest("tank", "charge_mw").sum()
        sent_mw -= sum(measurements.latest(kind, "q_mw").sum() for kind in kinds_that("dumps_heat"))
        following_mw = np.maximum(sent_mw + demand_mw - drawn_mw, 0.0)
        if not self.system.commitments:
            return following_mw
        # A missing unit or a passing plug distorts what is sent, and must not switch the others.
        return np.clip(following_mw, demand_mw, demand_mw + MOST_LOSS * demand_mw.max())
