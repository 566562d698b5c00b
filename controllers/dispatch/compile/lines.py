"""Line limits, which join the model only once a plan has broken them."""

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import ConcreteModel

from controllers.dispatch.compile.program import Program
from controllers.dispatch.compile.rows import Rows
from controllers.dispatch.model.grid import injections, line_limit
from controllers.dispatch.model.setup import UnitSetup
from scenarios.arrays import Array

TOLERANCE_MW = 1e-5

Limit = tuple[int, int, float]  # the grid's state, the line, and the direction


class LineWatch:
    def __init__(self, model: ConcreteModel, setup: UnitSetup, program: Program) -> None:
        self._model, self._setup, self._program = model, setup, program
        self._first_rows, lines = program.rows, setup.system.grid.lines
        self._lines = list(lines)
        self._limit_mw = np.array([line.p_max_mw or np.inf for line in lines.values()])
        planned = injections(setup)
        buses = [bus for *_, bus in planned]
        self._shifts = [factors.ptdf[:, buses] for factors in setup.grid.factors]
        self._signs = np.array([factor for _, _, factor, _ in planned])
        self._positions = np.array(
            [
                [program.position(model.component(name)[element, step]) for step in model.steps]
                for name, element, _, _ in planned
            ],
            dtype=np.intp,
        ).reshape(len(planned), len(model.steps))
        self._compiled: dict[Limit, Rows] = {}
        self.watched: list[Limit] = []
        """The limits that are in the model."""

    def flows_mw(self, point: Array) -> Array:
        planned_mw = self._signs[:, None] * point[self._positions]
        states = zip(self._program.read("grid_state", point), self._shifts, strict=True)
        shifted_mw = sum(is_active * (shifts @ planned_mw) for is_active, shifts in states)
        return self._program.read("base_flow_mw", point) + shifted_mw

    def overload_mw(self, point: Array) -> Array:
        """[line, step], beyond what the plan admits to and pays for."""
        admitted_mw = self._program.read("overload_mw", point)
        return np.abs(self.flows_mw(point)) - self._limit_mw[:, None] - admitted_mw

    def add_broken(self, point: Array, headroom: float = 0.0) -> bool:
        """Add the limits that the point breaks, or nears to within a part, and tell if any."""
        flows_mw = self.flows_mw(point)
        broken = np.abs(flows_mw) * (1 + headroom) > self._limit_mw[:, None] + TOLERANCE_MW
        lines, steps = np.nonzero(broken)
        states = self._program.read("grid_state", point).argmax(axis=0)[steps]
        found = zip(
            states.tolist(), lines.tolist(), np.sign(flows_mw[broken]).tolist(), strict=True
        )
        limits = set(found) - set(self.watched)
        self.add(sorted(limits))
        return bool(limits)

    def add(self, limits: list[Limit]) -> None:
        for limit in limits:
            if limit not in self._compiled:
                state, line, sign = limit
                which = state, self._lines[line], sign, self._shifts[state][line]
                with PauseGC():
                    stated = line_limit(self._model, self._setup, *which)
                    self._compiled[limit] = self._program.compiled(stated)
        if limits:
            added = [self._compiled[limit] for limit in limits]
            self._program.rows = Rows.stacked([self._program.rows, *added])
            self.watched += limits

    def forget(self) -> None:
        self._program.rows, self.watched = self._first_rows, []
