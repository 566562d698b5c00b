"""The controllers that solve the integrated dispatch again for every plan."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from controllers.baselines.heat_led import HeatLed
from controllers.dispatch.compile.problem import Problem, Solution, Vertex
from controllers.dispatch.inputs.conditions import Margins
from controllers.dispatch.model.setup import Formulation
from controllers.dispatch.planning.dispatcher import Dispatcher
from controllers.dispatch.planning.readout import as_plan
from controllers.dispatch.solvers import classic, gbd
from controllers.dispatch.solvers.highs import SolveError
from controllers.dispatch.solvers.linearisation import plan_at
from controllers.dispatch.solvers.warm_start import WarmStart
from controllers.estimation.correction import ForecastCorrection
from controllers.interface import SETPOINT_KINDS, Controller, Forecast, Measurements, Plan
from controllers.outlook import Outlook, expect, plan_edges_s
from scenarios.arrays import Array
from scenarios.schema import System

log = logging.getLogger("twin")


class Gbd(Controller):
    """Pipes and buildings store heat, and the flows vary."""

    formulation = Formulation(closed_loop=True)
    replans_on_outages = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.dispatcher = Dispatcher(system, self.formulation, plan_edges_s(system))
        self._correction = ForecastCorrection(system)
        self._warm_start: WarmStart | None = None
        self._solved: Plan | None = None

    @classmethod
    def solve(cls, problem: Problem, flows_kg_s: Array, earlier: Vertex | None) -> Solution:
        return gbd.solve(problem, flows_kg_s, earlier)

    def margins(self, forecast: Forecast, outlook: Outlook) -> Margins:
        control = self.system.control
        return Margins(water_k=control.water_margin_k, room_k=control.room_margin_k)

    def plan(self, measurements: Measurements, forecast: Forecast) -> Plan:
        self.dispatcher.estimator.update(measurements)
        values = self._correction.corrected(measurements, forecast)
        corrected = replace(forecast, values=values)
        outlook = expect(self.system, measurements, corrected, self.dispatcher.edges_s)
        try:
            problem, solution = self._solved_for(
                measurements, outlook, self.margins(forecast, outlook)
            )
        except SolveError as error:
            log.warning("The solve at %s failed (%s); falling back.", measurements.time, error)
            self._warm_start = None
            plan = replace(
                self._fallback(measurements, outlook), status=error.status, fallback=True
            )
        else:
            self._warm_start = WarmStart.after(problem, solution)
            plan = self._solved = as_plan(self.dispatcher, problem, solution, outlook.edges[:-1])
        return replace(plan, replan_on_outages=self.replans_on_outages)

    def save_state(self) -> dict[str, Any]:
        return {
            "estimator": self.dispatcher.estimator.save_state(),
            "correction": self._correction.save_state(),
            "warm_start": self._warm_start and self._warm_start.to_state(),
            "solved": self._solved and _setpoints_state(self._solved),
        }

    def restore_state(self, state: dict[str, Any]) -> None:
        self.dispatcher.estimator.restore_state(state["estimator"])
        self._correction.restore_state(state["correction"])
        steps = len(self.dispatcher.edges_s) - 1
        self._warm_start = state["warm_start"] and WarmStart.from_state(state["warm_start"], steps)
        if solved := state["solved"]:
            self._solved = Plan(time=pd.DatetimeIndex(solved["time"]), **solved["setpoints"])

    def _solved_for(
        self, measurements: Measurements, outlook: Outlook, margins: Margins
    ) -> tuple[Problem, Solution]:
        topology = self._warm_start.topology if self._warm_start else None
        problem, flows_kg_s = self.dispatcher.pose(measurements, outlook, margins, topology)
        earlier = None
        if self._warm_start and self._solved and self._warm_start.fits(problem):
            elapsed_s = (measurements.time - self._solved.time[0]).total_seconds()
            flows_kg_s, earlier = self._warm_start.shifted(problem, elapsed_s)
        return problem, self.solve(problem, flows_kg_s, earlier)

    def _fallback(self, measurements: Measurements, outlook: Outlook) -> Plan:
        """The rest of the last plan while it lasts until the next solve, and then `heat-led`."""
        last, now = self._solved, measurements.time
        reach_s = self.dispatcher.edges_s[-1] - self.system.steps.controller_s
        if last is None or (now - last.time[0]).total_seconds() > reach_s:
            return HeatLed(self.system).plan_for(
                measurements, outlook, self.dispatcher.estimator.switches
            )
        first = int(last.time.searchsorted(now, side="right")) - 1
        setpoints: dict[str, Any] = {
            variable: {
                name: np.asarray(row)[first:] for name, row in getattr(last, variable).items()
            }
            for variable in SETPOINT_KINDS
        }
        return Plan(time=last.time[first + 1 :].insert(0, now), **setpoints)


class GbdClassic(Gbd):
    """The same model, solved by Benders decomposition with one cut per iteration."""

    formulation = Formulation(closed_loop=True, mixing_slack=True)

    @classmethod
    def solve(cls, problem: Problem, flows_kg_s: Array, earlier: Vertex | None) -> Solution:
        return classic.solve(problem, flows_kg_s, earlier)


class FixedFlow(Gbd):
    """Pipes and buildings store heat, but the flows never change."""

    formulation = Formulation(closed_loop=True, fixed_flow=True)

    @classmethod
    def solve(cls, problem: Problem, flows_kg_s: Array, earlier: Vertex | None) -> Solution:
        return plan_at(problem, problem.nominal_kg_s, earlier)


class Steady(Gbd):
    """Pipes have no delay, and rooms stay at the bottom of their band."""

    formulation = Formulation(closed_loop=True, dynamic=False)


def _setpoints_state(plan: Plan) -> dict[str, Any]:
    setpoints = {
        variable: {name: np.asarray(row).tolist() for name, row in getattr(plan, variable).items()}
        for variable in SETPOINT_KINDS
    }
    return {"time": [time.isoformat() for time in plan.time], "setpoints": setpoints}
