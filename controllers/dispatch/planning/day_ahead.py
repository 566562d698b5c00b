"""One day-ahead problem at hourly steps, without the closed loop's margins and move penalties."""

from dataclasses import replace

import numpy as np

from controllers.dispatch.compile.problem import Problem
from controllers.dispatch.inputs.conditions import Margins
from controllers.dispatch.model.setup import Formulation
from controllers.dispatch.planning.dispatcher import Dispatcher
from controllers.dispatch.solvers import gbd
from controllers.interface import Forecast, Measurements
from controllers.outlook import HOUR_S, expect
from scenarios.arrays import Array
from scenarios.schema import System


class DayAhead:
    """Poses the day in any formulation, and keeps each compiled model."""

    def __init__(
        self, system: System, settled: Measurements, forecast: Forecast, hours: int
    ) -> None:
        self.system, self._settled = system, settled
        self._edges_s = HOUR_S * np.arange(hours + 1.0)
        self.outlook = expect(system, settled, forecast, self._edges_s)
        self._dispatchers: dict[Formulation, Dispatcher] = {}

    @property
    def build_seconds(self) -> float:
        return sum(dispatcher.build_seconds for dispatcher in self._dispatchers.values())

    def dispatcher(self, formulation: Formulation) -> Dispatcher:
        formulation = replace(formulation, closed_loop=False)
        if formulation not in self._dispatchers:
            self._dispatchers[formulation] = Dispatcher(self.system, formulation, self._edges_s)
            self._dispatchers[formulation].estimator.update(self._settled)
        return self._dispatchers[formulation]

    def pose(self, formulation: Formulation) -> tuple[Problem, Array]:
        """The problem, and the flows of plain operation."""
        return self.dispatcher(formulation).pose(self._settled, self.outlook, Margins())

    def pose_from_steady(self, formulation: Formulation) -> tuple[Problem, Array]:
        """The problem, and the flows that are best where nothing stores heat."""
        steady, flows_kg_s = self.pose(Formulation(closed_loop=False, dynamic=False))
        flows_kg_s = steady.flows(gbd.solve(steady, flows_kg_s).point)
        problem, plain_kg_s = self.pose(formulation)
        return problem, problem.allowed(flows_kg_s, plain_kg_s)
