"""Line limits, which join the model only once a plan has broken them."""

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import ConcreteModel

from controllers.dispatch.compile.program import Program
from controllers.dispatch.model.grid import injections, line_limit
from controllers.dispatch.model.setup import ModelSetup
from scenarios.arrays import Array
from simulators.grid.network import shift_factors

TOLERANCE_MW = 1e-5


class LineWatch:
    def __init__(
        self,
        model: ConcreteModel,
        setup: ModelSetup,
        program: Program,
        failed_lines: frozenset[str],
    ) -> None:
        self._model, self._frame, self._program = model, setup, program
        system = setup.system
        self.factors = shift_factors(system, failed_lines)
        self._lines = list(system.grid.lines)
        self._limit_mw = np.array([line.p_max_mw or np.inf for line in system.grid.lines.values()])
        bus_index = {bus: index for index, bus in enumerate(system.names("bus"))}
        planned = injections(setup)
        self._shifts = self.factors.ptdf[:, [bus_index[bus] for *_, bus in planned]]
        self._signs = np.array([factor for _, _, factor, _ in planned])
        self._positions = np.array(
            [
                [program.position(model.component(name)[element, step]) for step in model.steps]
                for name, element, _, _ in planned
            ],
            dtype=np.intp,
        ).reshape(len(planned), len(model.steps))
        self.watched: list[tuple[int, float]] = []
        """The line and the direction of each limit that is in the model."""

    def flows_mw(self, point: Array) -> Array:
        planned_mw = self._signs[:, None] * point[self._positions]
        return self._program.read("base_flow_mw", point) + self._shifts @ planned_mw

    def overload_mw(self, point: Array) -> Array:
        """[line, step], beyond what the plan admits to and pays for."""
        admitted_mw = self._program.read("overload_mw", point)
        return np.abs(self.flows_mw(point)) - self._limit_mw[:, None] - admitted_mw

    def add_broken(self, point: Array, headroom: float = 0.0) -> bool:
        """Add the limits that the point breaks, or nears to within a part, and tell if any."""
        flows_mw = self.flows_mw(point)
        broken = np.abs(flows_mw) * (1 + headroom) > self._limit_mw[:, None] + TOLERANCE_MW
        lines, signs = np.nonzero(broken)[0], np.sign(flows_mw[broken])
        limits = set(zip(lines.tolist(), signs.tolist(), strict=True)) - set(self.watched)
        self.add(sorted(limits))
        return bool(limits)

    def add(self, limits: list[tuple[int, float]]) -> None:
        if limits:
            model, setup = self._model, self._frame
            with PauseGC():
                self._program.add(
                    line_limit(model, setup, self._lines[line], sign, self._shifts[line])
                    for line, sign in limits
                )
            self.watched += limits
