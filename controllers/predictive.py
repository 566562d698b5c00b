"""The controllers that solve the integrated dispatch again for every plan."""

import logging
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any

import pandas as pd

from controllers.baselines.heat_led import HeatLed
from controllers.dispatch.compile.problem import Problem, Solution, Vertex
from controllers.dispatch.inputs.conditions import Margins
from controllers.dispatch.model.setup import Formulation
from controllers.dispatch.planning.dispatcher import Dispatcher
from controllers.dispatch.planning.readout import as_plan
from controllers.dispatch.solvers import classic, gbd
from controllers.dispatch.solvers.highs import InfeasibleError, SolveError
from controllers.dispatch.solvers.linearisation import plan_at
from controllers.dispatch.solvers.warm_start import WarmStart
from controllers.estimation.correction import ForecastCorrection
from controllers.estimation.screening import Screen
from controllers.interface import Controller, Forecast, Measurements, Plan
from controllers.outlook import Outlook, expect, plan_edges_s
from controllers.rehearsal.director import Director, Solved
from controllers.rehearsal.scripts import rest_of, restored_plan, saved_plan
from scenarios.arrays import Array
from scenarios.schema import System

log = logging.getLogger("twin")


class Gbd(Controller):
    """Pipes and buildings store heat, and the flows vary."""

    formulation = Formulation(closed_loop=True)
    replans_on_outages = True
    rehearses = True
    screens_sensors = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        rehearses = self.rehearses and system.control.rehearsal
        formulation = replace(self.formulation, is_rehearsed=rehearses)
        self.dispatcher = Dispatcher(system, formulation, plan_edges_s(system))
        self._screen = Screen(system, self.dispatcher.estimator)
        self._correction = ForecastCorrection(system)
        self._warm_start: WarmStart | None = None
        self._solved: Plan | None = None
        self._director = Director(system, self.dispatcher.estimator) if rehearses else None

    @classmethod
    def solve(cls, problem: Problem, flows_kg_s: Array, earlier: Vertex | None) -> Solution:
        return gbd.solve(problem, flows_kg_s, earlier)

    def margins(self, forecast: Forecast, outlook: Outlook) -> Margins:
        control = self.system.control
        return Margins(water_k=control.water_margin_k, room_k=control.room_margin_k)

    def errors(self, forecast: Forecast) -> list[pd.DataFrame]:
        """Draws of the forecast's errors, over which plans are also rehearsed."""
        return []

    def plan(self, measurements: Measurements, forecast: Forecast) -> Plan:
        replaced = 0
        if self.screens_sensors:
            measurements, replaced = self._screen.screened(measurements, forecast)
        self.dispatcher.estimator.update(measurements)
        corrected = replace(forecast, values=self._correction.corrected(measurements, forecast))
        director, due = self._director, self._correction.due or measurements.time
        if director:
            director.begin(measurements, forecast, corrected, self.errors(forecast))
        arrival = director.on_arrival(measurements, corrected) if director else None
        with self.dispatcher.estimator.supposing(arrival and arrival[0]):
            seen, foreseen = arrival or (measurements, corrected)
            outlook = expect(self.system, seen, foreseen, self.dispatcher.edges_s)
            try:
                solved = self._optimised(seen, outlook, self.margins(foreseen, outlook))
                plan = director.to_send(solved, due) if director else solved.plan
            except SolveError as error:
                log.warning("The solve at %s failed (%s); falling back.", measurements.time, error)
                self._warm_start = None
                plan = director.to_send(None, due) if director else self._fallback(seen, outlook)
                plan = replace(plan, status=error.status, fallback=True)
        return replace(plan, replan_on_outages=self.replans_on_outages, samples_replaced=replaced)

    def save_state(self) -> dict[str, Any]:
        return {
            "estimator": self.dispatcher.estimator.save_state(),
            "screen": self._screen.save_state(),
            "correction": self._correction.save_state(),
            "warm_start": self._warm_start and self._warm_start.to_state(),
            "solved": self._solved and saved_plan(self._solved),
            "director": self._director and self._director.save_state(),
        }

    def restore_state(self, state: dict[str, Any]) -> None:
        self.dispatcher.estimator.restore_state(state["estimator"])
        self._correction.restore_state(state["correction"])
        if "screen" in state:
            self._screen.restore_state(state["screen"])
        steps = len(self.dispatcher.edges_s) - 1
        self._warm_start = state["warm_start"] and WarmStart.from_state(state["warm_start"], steps)
        self._solved = state["solved"] and restored_plan(state["solved"])
        if self._director and state.get("director"):
            self._director.restore_state(state["director"])

    def _optimised(self, measurements: Measurements, outlook: Outlook, margins: Margins) -> Solved:
        """The next solve starts from this one, and not from any that a rehearsal asks for."""

        def again(wider: Margins) -> Plan:
            return as_plan(self.dispatcher, *self._solved_for(measurements, outlook, wider), time)

        problem, solution = self._solved_for(measurements, outlook, margins)
        self._warm_start, time = WarmStart.after(problem, solution), outlook.edges[:-1]
        self._solved = as_plan(self.dispatcher, problem, solution, time)
        is_cold = problem.expected.sources.is_cold
        cold = [*compress(self.dispatcher.full.layout.sources, is_cold & ~is_cold.all())]
        return Solved(self._solved, margins, cold, bool(problem.lines.watched), again)

    def _solved_for(
        self, measurements: Measurements, outlook: Outlook, margins: Margins
    ) -> tuple[Problem, Solution]:
        topology = self._warm_start.topology if self._warm_start else None
        problem, plain_kg_s = self.dispatcher.pose(measurements, outlook, margins, topology)
        if self._warm_start and self._solved and self._warm_start.fits(problem):
            elapsed_s = (measurements.time - self._solved.time[0]).total_seconds()
            # Linearised at the last plan, a problem may have no solution where it has one itself.
            with suppress(InfeasibleError):
                return problem, self.solve(problem, *self._warm_start.shifted(problem, elapsed_s))
        return problem, self.solve(problem, plain_kg_s, None)

    def _fallback(self, measurements: Measurements, outlook: Outlook) -> Plan:
        """The rest of the last plan while it lasts until the next solve, and then `heat-led`."""
        last, now = self._solved, measurements.time
        reach_s = self.dispatcher.edges_s[-1] - self.system.steps.controller_s
        if last is None or (now - last.time[0]).total_seconds() > reach_s:
            return HeatLed(self.system).plan_for(
                measurements, outlook, self.dispatcher.estimator.memory
            )
        return replace(rest_of(last, now), expected={}, iterations=0)


class GbdClassic(Gbd):
    """The same model, solved by Benders decomposition with one cut per iteration."""

    formulation = Formulation(closed_loop=True, mixing_slack=True)
    rehearses = False

    @classmethod
    def solve(cls, problem: Problem, flows_kg_s: Array, earlier: Vertex | None) -> Solution:
        return classic.solve(problem, flows_kg_s, earlier)


class FixedFlow(Gbd):
    """Pipes and buildings store heat, but the flows never change."""

    formulation = Formulation(closed_loop=True, fixed_flow=True)
    rehearses = False

    @classmethod
    def solve(cls, problem: Problem, flows_kg_s: Array, earlier: Vertex | None) -> Solution:
        return plan_at(problem, problem.nominal_kg_s, earlier)


class Steady(Gbd):
    """Pipes have no delay, and rooms stay at the bottom of their band."""

    formulation = Formulation(closed_loop=True, dynamic=False)
    rehearses = False
