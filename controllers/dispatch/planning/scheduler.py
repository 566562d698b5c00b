"""The first stage of a plan: which units run in each step, and about how much heat each gives.

It is a mixed-integer program on the dispatch's own units, tanks and grid, with the heat network as
one balance. The dispatch then takes its switches, and the directions that its heat implies.
"""

from collections.abc import Container
from dataclasses import dataclass, field
from functools import lru_cache
from time import perf_counter

import numpy as np

from controllers.dispatch.compile.compiled import CompiledModel
from controllers.dispatch.inputs import conditions
from controllers.dispatch.inputs.conditions import Margins
from controllers.dispatch.inputs.grid_states import LinesOut, distinct_states
from controllers.dispatch.model import build_schedule
from controllers.dispatch.model.setup import Formulation
from controllers.dispatch.planning.decisions import decisions
from controllers.dispatch.solvers.highs import LinearProgram
from controllers.dispatch.solvers.simplex import Simplex, solve_mixed
from controllers.estimation.memory import Memory
from controllers.estimation.switches import SwitchEstimator
from controllers.interface import Measurements
from controllers.outlook import Outlook
from scenarios.arrays import Array
from scenarios.schema import System
from simulators.heat.layout import heat_layout
from simulators.heat.pipes import J_PER_MWH

USABLE_STORE = 0.5  # of the supply pipes' room to their limits, since water warms only as it passes


@dataclass(frozen=True)
class UnitSchedule:
    """By name, a value per step."""

    on: dict[str, Array]
    q_mw: dict[str, Array]
    cost: float = 0.0  # for comparing two schedules of one outlook
    charge_mw: dict[str, Array] = field(default_factory=dict)
    dumped_mw: dict[str, Array] = field(default_factory=dict)
    shift_mw: dict[str, Array] = field(default_factory=dict)
    p_mw: dict[str, Array] = field(default_factory=dict)
    curtail_mw: dict[str, Array] = field(default_factory=dict)


class Scheduler:
    def __init__(self, system: System, formulation: Formulation, edges_s: Array) -> None:
        self._system, self._formulation, self._edges_s = system, formulation, edges_s
        layout = heat_layout(system)
        self._pipe_mwh_k = layout.thermal_kg.sum() * layout.water.specific_heat_j_kgk / J_PER_MWH
        self._compiled = lru_cache(maxsize=4)(self._compile)

    def schedule(
        self,
        measurements: Measurements,
        outlook: Outlook,
        margins: Margins,
        memory: Memory,
        needed_mw: Array,
        idle_nodes: Container[str] = (),
    ) -> UnitSchedule:
        """Raises SolveError. `needed_mw` is the heat that the sources must send out."""
        system, steps, switches = self._system, len(needed_mw), memory.switches
        compiled = self._compiled(distinct_states(outlook), conditions.output_ceiling_mw(outlook))
        compiled.lines.forget()  # the optimum would be the same, but not which of its ties
        may_run, must_run = self._bounds(outlook, switches)
        data = {
            **conditions.unit_data(compiled, measurements, outlook, memory, may_run),
            **conditions.grid_data(compiled.setup, outlook, margins),
            "start_costs": 0.0,
            "must_run": np.reshape(list(must_run.values()), (-1, steps)),
            "was_on": [switches.is_on[name] for name in system.commitments],
            "pump_mw": measurements.history("pump", "p_mw").to_numpy()[-1][:, None],
            "is_idle": [node in idle_nodes for node in system.names("source")],
            "heat_needed_mw": needed_mw,
            "pipe_room_mwh": self._pipe_room_mwh(measurements),
        }
        point, cost = self._solve(compiled, compiled.program.with_data(data))
        read = compiled.program.read
        decided = decisions(compiled.setup, lambda name: read(name, point))
        return UnitSchedule(
            dict(zip(system.commitments, read("switch", point).round() + 0.0, strict=True)),
            cost=cost,
            **decided,
        )

    def _bounds(
        self, outlook: Outlook, switches: SwitchEstimator
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """The steps in which each unit may run, and must, after what it has done so far."""
        may_run, must_run = {}, {}
        for name in self._system.commitments:
            is_locked, is_up = (
                self._edges_s[:-1] < switches.locked_s(name),
                outlook.in_service(name),
            )
            may_run[name] = (is_up & (switches.is_on[name] | ~is_locked)).astype(float)
            must_run[name] = 1.0 * (is_locked & switches.is_on[name]) * np.cumprod(is_up)
        return may_run, must_run

    def _pipe_room_mwh(self, measurements: Measurements) -> Array:
        t_supply_c, heat = (
            measurements.history("heat_node", "t_supply_c").to_numpy()[-1],
            self._system.heat,
        )
        now_c = np.median(t_supply_c) if len(t_supply_c) else 0.0
        room_k = np.array([now_c - heat.t_supply_min_c, heat.t_supply_max_c - now_c])
        margin_k = self._system.control.water_margin_k
        return USABLE_STORE * self._pipe_mwh_k * np.maximum(room_k - margin_k, 0.0)

    def _solve(self, compiled: CompiledModel, data: Array) -> tuple[Array, float]:
        program, pieces = compiled.program, compiled.coarse
        deadline = perf_counter() + self._system.control.time_limit_s
        costs = pieces.costs(program.cost.jacobian(data).toarray()[0])
        is_integer = program.hinted("is_integer")[pieces.variable] > 0
        simplex = Simplex()
        if not is_integer.any():
            plain = np.zeros(len(costs), dtype=bool)
            plain[: pieces.own] = program.hinted("follows") > 0
            simplex.start_from(plain, plain & False, program.rows.lower < program.rows.upper)
        while True:
            rows, constant = program.rows, program.rows.values(data)
            linear = LinearProgram(
                costs,
                *pieces.bounds(*program.bounds(data)),
                rows.jacobian(data) @ pieces.sum,
                rows.lower - constant,
                rows.upper - constant,
            )
            left_s = deadline - perf_counter()
            if is_integer.any():
                columns = solve_mixed(linear, is_integer, left_s)
            else:
                columns = simplex.solve(linear, left_s)
            point = data + pieces.sum @ columns
            if not compiled.lines.add_broken(point):
                return point, float(costs @ columns)

    def _compile(self, grid_states: tuple[LinesOut, ...], ceiling_mw: float) -> CompiledModel:
        fixed = conditions.unit_setup(
            self._system, self._formulation, self._edges_s, grid_states, ceiling_mw
        )
        return CompiledModel(fixed, build_schedule)
