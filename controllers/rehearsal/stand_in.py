"""The controller's own copy of the plant: its description, its estimate and its forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from controllers.estimation.estimator import Estimator
from controllers.interface import SETPOINT_KINDS, Forecast, Measurements, Plan
from controllers.outlook import HOUR_S, expected_outages, failed_now
from controllers.rehearsal.scripts import Script
from scenarios.arrays import Array
from scenarios.schema import System
from scenarios.timeline import Course, Signal
from simulators.engine import step
from simulators.engine.accounts import Totals
from simulators.engine.conditions import Conditions, Networks, conditions
from simulators.engine.engine import NOTHING, Engine, joined, split, table
from simulators.engine.model import unit_table
from simulators.engine.places import PLANTS
from simulators.engine.rollout import advance, rollout
from simulators.engine.state import State
from simulators.grid.network import ShiftFactors
from simulators.laws.costs import costs

BRIEF_OUTAGE_S = 900  # in a second draw, what has failed unannounced is back after this long
_SUMS = Totals.dtype.names or ()


@dataclass(frozen=True)
class Played:
    script: Script
    sums: Mapping[str, Any]  # the KPIs by name, as they stand after each step
    is_on: Mapping[str, bool]  # at the end
    thermostats: Array  # [step, building's aim and then its integral]


class StandIn:
    """It leaves the lines out, since each step with a full one would take a linear program."""

    def __init__(self, system: System) -> None:
        self._system, self.step_s = system, system.steps.network_s
        self._engine = engine = Engine(system)
        self._blank = engine.new_state().numbers
        self._row = {name: at for at, name in enumerate(unit_table(system))}
        self._sums = engine.total_places
        rooms = engine.at.heat.rooms
        self._thermostats = np.append(rooms.t_aim_c, rooms.integral_mw).astype(np.intp)
        units = engine.at.heat.units
        power = np.append(units.set_p_mw, units.set_curtail_mw)
        self._trims = engine.at.heat.search.trims_valves
        self._sets_power = np.isin(engine.local_control.places, power)
        self.steps = HOUR_S * system.control.horizon_hours // self.step_s

    def set_up(
        self,
        measurements: Measurements,
        forecast: Forecast,
        errors: Sequence[pd.DataFrame],
        estimator: Estimator,
        thermostats: Array | None,
    ) -> None:
        """For the present, which the estimator must have been told.

        No sensor reads the thermostats, so they are where the last rehearsal had them by now.
        """
        system, self.now = self._system, measurements.time
        outages = expected_outages(system, self.now, failed_now(measurements), forecast)
        self._course = self._course_of(forecast.values, outages)
        courses = [self._course, *(self._course_of(forecast.values + e, outages) for e in errors)]
        # With each draw goes the time from which the rule stands in for the plans that it brings.
        self._draws: list[tuple[Conditions, pd.Timestamp | None]]
        self._draws = [(self._without_lines(course), None) for course in courses]
        if any(np.isinf(end_s) for *_, end_s in outages):
            brief = [
                (e, s, BRIEF_OUTAGE_S if np.isinf(end_s) else end_s) for e, s, end_s in outages
            ]
            seen = self.now + pd.Timedelta(
                seconds=BRIEF_OUTAGE_S + self.step_s + system.control.delay_s
            )
            self._draws.append((self._without_lines(self._course_of(forecast.values, brief)), seen))
        self._conditions = self._draws[0][0]
        self._times_ns = self.now.value + 10**9 * self.step_s * np.arange(self.steps)
        row = self.step_s * np.arange(self.steps) // system.control.fine_step_s
        self._bids_mw = {name: mw.to_numpy()[row] for name, mw in forecast.bids_mw.items()}
        self._tables: dict[int, tuple[Plan, Array]] = {}
        self._first = self._estimated(measurements, estimator)
        if thermostats is not None:
            self._first[self._thermostats] = thermostats

    def play(
        self, scripts: Sequence[Script], rule: Script, due: pd.Timestamp
    ) -> list[list[Played]]:
        """[script, draw], each over the whole horizon. The first draw is the forecast itself.

        What later plans will mend at once is mended from when the next is `due`: power goes by
        the merit order, no reserve is missed, and set valves keep their returns within limits.
        """
        own_steps = max(int(np.searchsorted(self._times_ns, due.value)), 1)
        jobs = [
            (script.then(seen, rule) if seen else script, own)
            for script in scripts
            for own, seen in self._draws
        ]
        states, controls = [self._copy() for _ in jobs], [self._controls(job[0]) for job in jobs]
        trims = np.arange(self.steps)[:, None] >= own_steps
        for at, (places, values) in enumerate(controls):
            values[own_steps:, self._sets_power] = np.nan
            controls[at] = table(self.steps, [(places, values), (self._trims, trims)])
        found = rollout(
            self._engine,
            states,
            controls,
            [job[1] for job in jobs],
            np.append(self._sums, self._thermostats),
        )
        played = []
        for (script, _), state, readings in zip(jobs, states, found.readings, strict=True):
            sums, on = dict(zip(_SUMS, readings.T, strict=False)), state.heat.units.on
            missing_mwh = sums["reserve_shortfall_mwh"]
            missing_mwh[own_steps:] = missing_mwh[own_steps - 1]
            is_on = {name: bool(on[self._row[name]]) for name in self._system.commitments}
            played.append(
                Played(script, sums | costs(self._system, sums), is_on, readings[:, len(_SUMS) :])
            )
        return [played[at : at + len(self._draws)] for at in range(0, len(jobs), len(self._draws))]

    def measured_after(self, script: Script, steps: int, like: Measurements) -> Measurements:
        """What the same sensors would read over the next steps."""
        places = self._engine.places_of(*PLANTS)
        ahead = self._conditions.part(0, steps)
        found = advance(self._engine, self._copy(), self._controls(script), ahead, joined(places))
        readings, edges_s = split(places, found), self.step_s * np.arange(steps + 1.0)
        failed = self._course.failures(edges_s[:-1])
        edges, tables = self.now + pd.to_timedelta(edges_s, unit="s"), {}
        for key, own in like._tables.items():
            if key == ("series", "value"):
                values: list[Any] = [
                    self._course.signals[name].means(edges_s) for name in own.columns
                ]
            elif key[1] == "in_service":
                values = [1.0 - failed.get(name, np.zeros(steps)) for name in own.columns]
            else:
                values = list(readings[key].T)
            tables[key] = pd.DataFrame(np.reshape(values, (-1, steps)).T, edges[:-1], own.columns)
        return Measurements(edges[-1], tables)

    def _course_of(self, values: pd.DataFrame, outages: list[tuple[str, float, float]]) -> Course:
        columns = zip(values.columns, values.to_numpy(float).T, strict=True)
        step_s = self._system.control.fine_step_s
        return Course(self.now, {name: Signal(own, 0.0, step_s) for name, own in columns}, outages)

    def _without_lines(self, course: Course) -> Conditions:
        found = conditions(self._engine, course, 0, self.steps)
        islands = {
            k: Networks(ShiftFactors(np.zeros((0, 0)), np.zeros(0), factors.island), shut_pipes)
            for k, (factors, shut_pipes) in found.networks.items()
        }
        return Conditions(found.table, islands)

    def _copy(self) -> State:
        return self._engine.shape.state(self._first.copy())

    def _controls(self, script: Script) -> step.Table:
        values = self._values(script.parts[0][1]).copy()
        for time, plan in script.parts[1:]:
            first = int(np.searchsorted(self._times_ns, time.value))
            values[first:] = self._values(plan)[first:]
        return step.Table(self._engine.local_control.places, values)

    def _values(self, plan: Plan) -> Array:
        if id(plan) not in self._tables:
            row = np.searchsorted(plan.time.as_unit("ns").asi8, self._times_ns, side="right") - 1
            row = np.maximum(row, 0)
            setpoints = {
                variable: {n: np.asarray(own)[row] for n, own in getattr(plan, variable).items()}
                for variable in SETPOINT_KINDS
            }
            controls = self._engine.controls(self.steps, setpoints | {"bid_mw": self._bids_mw})
            self._tables[id(plan)] = plan, controls.values  # the plan keeps its id from reuse
        return self._tables[id(plan)][1]

    def _estimated(self, measurements: Measurements, estimator: Estimator) -> Array:
        engine, state = self._engine, self._engine.shape.state(self._blank.copy())
        heat, first = state.heat, self._conditions.part(0, 1)
        advance(engine, state, NOTHING, first, stages=0)
        for key, places in engine.places_of(*PLANTS).items():
            if key in measurements._tables and len(places):
                state.numbers[places] = measurements.history(*key).to_numpy()[-1]
        heat.nodes.t_last_c = heat.nodes.t_c
        is_flowing = heat.flows.source_kg_s > 0
        heat.sources.t_sent_c = np.where(is_flowing, heat.sources.t_supply_c, heat.search.t_curve_c)

        (water, parcels, ground), known = heat.contents, estimator.water.pipes.contents
        water[:], parcels[:], ground.t_reference_c = *known[:2], known.ground.t_reference_c
        heat.pairs.stored_mwh = estimator.water.pipes.stored_mwh().reshape(2, -1).sum(axis=0)

        rooms, model = heat.rooms, engine.model.buildings
        for own, modes in zip(state.buildings.modes, estimator.rooms.modes, strict=True):
            own[: len(modes)] = modes
        count, stored_j = model.buildings["count"], state.buildings.modes * model.modes.heat_j
        rooms.stored_mwh = count * stored_j.sum(axis=1) / 3.6e9
        rooms.unexplained_w = estimator.rooms.unexplained_w
        rooms.t_aim_c, rooms.integral_mw = rooms.t_room_c, -count * rooms.unexplained_w / 1e6
        rooms.t_min_c, rooms.t_max_c = rooms.band_min_c, rooms.band_max_c
        rooms.steady_q_mw = rooms.band_steady_mw

        heat.units.is_starting = True  # it binds only under the region, where it must be so
        for name, held_s in estimator.switches.held_s.items():
            unit = heat.units[self._row[name]]
            unit.wanted, unit.held_s = unit.on, held_s
        advance(engine, state, NOTHING, first, stages=step.ACCOUNTS)
        state.numbers[self._sums] = 0.0
        for name, peak in estimator.memory.peaks.items():
            for field, value in vars(peak).items():
                setattr(heat.units[self._row[name]], field, value)
        state.shifts.moves.less_mwh, state.shifts.moves.more_mwh = estimator.memory.moves_mwh
        return state.numbers
