"""Sees each plan through its rehearsal, and remembers what the plant has been told."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from controllers.baselines.heat_led import HeatLed
from controllers.dispatch.inputs.conditions import Margins
from controllers.dispatch.planning.marginal_prices import MARGINAL_PRICE
from controllers.dispatch.solvers.highs import SolveError
from controllers.estimation.estimator import Estimator
from controllers.interface import Forecast, Measurements, Plan
from controllers.rehearsal.corrections import tightened
from controllers.rehearsal.judging import AS_PLANNED, RULE, Judge, Trial
from controllers.rehearsal.scripts import Script, at_times, rest_of
from controllers.rehearsal.stand_in import StandIn
from scenarios.schema import System
from simulators.signals import Saved

SOLVED_AGAIN = "solved again with wider margins"


@dataclass(frozen=True)
class Solved:
    plan: Plan
    margins: Margins
    cold: list[str]  # the sources that stand cold
    is_congested: bool
    again: Callable[[Margins], Plan]  # raises SolveError


class Director:
    def __init__(self, system: System, estimator: Estimator) -> None:
        self._system, self._estimator = system, estimator
        self._stand_in, self._rule = StandIn(system), HeatLed(system)
        step_s = system.steps.network_s
        self._delay_s = step_s * -(-system.control.delay_s // step_s)
        self._told: Script | None = None
        self._told_at = pd.Timestamp(0, tz="UTC")
        self._thermostats: list[list[float]] = []  # as expected after each step since then

    def begin(
        self,
        measurements: Measurements,
        forecast: Forecast,
        corrected: Forecast,
        errors: Sequence[pd.DataFrame],
    ) -> None:
        """`errors` are draws of those that the corrected forecast may have."""
        steps = int((measurements.time - self._told_at).total_seconds() // self._stand_in.step_s)
        thermostats = (
            np.array(self._thermostats[steps - 1]) if 0 < steps <= len(self._thermostats) else None
        )
        self._stand_in.set_up(measurements, corrected, errors, self._estimator, thermostats)
        self._rule_plan = self._rule.plan(measurements, forecast)
        if self._told:
            end = self._told_at + pd.Timedelta(hours=self._system.control.horizon_hours)
            self._told = self._told.then(end, Script.of(self._rule_plan)).since(measurements.time)

    def on_arrival(
        self, measurements: Measurements, forecast: Forecast
    ) -> tuple[Measurements, Forecast] | None:
        """What is expected to be measured and forecast once a late plan takes effect."""
        fine_s = self._system.control.fine_step_s
        if not 0 < (rows := self._delay_s // fine_s) < len(forecast.values):
            return None
        told = self._told or Script.of(Plan(time=pd.DatetimeIndex([measurements.time])))
        steps = rows * fine_s // self._system.steps.network_s

        def later(table: pd.DataFrame) -> pd.DataFrame:
            return table.shift(-rows).set_axis(
                forecast.values.index + pd.Timedelta(seconds=rows * fine_s)
            )

        values, deviation = later(forecast.values).ffill(), later(forecast.deviation).ffill()
        bids_mw = forecast.bids_mw if forecast.bids_mw.empty else later(forecast.bids_mw)
        measured = self._stand_in.measured_after(told, steps, measurements)
        return measured, replace(forecast, values=values, deviation=deviation, bids_mw=bids_mw)

    def to_send(self, solved: Solved | None, due: pd.Timestamp) -> Plan:
        """With no new plan, the better of the plan in force and the rule's."""
        now, delay, rule = self._stand_in.now, pd.Timedelta(seconds=self._delay_s), self._rule_plan
        is_congested = bool(solved and solved.is_congested)
        if solved and is_congested:  # only the plan knows what the lines allow
            power = at_times(solved.plan, rule.time)
            rule = replace(rule, p_mw=power.p_mw, curtail_mw=power.curtail_mw)
        runs_on = [n for n, on in solved.plan.on.items() if np.asarray(on)[-1]] if solved else []
        period = now + delay, due + delay
        judge = Judge(
            self._system, self._stand_in, rule, self._told, *period, runs_on, is_congested
        )
        best, fault = self._hear(judge, solved) if solved else (judge.best(), None)
        self._told, self._told_at = best.played.script, now
        steps = self._system.steps.controller_s // self._stand_in.step_s
        self._thermostats = best.played.thermostats[:steps].tolist()
        sent = rest_of(self._told.since(now + delay).parts[0][1], now)
        if solved is None or best.name == AS_PLANNED:
            return sent
        verdict = "declined" if best.name == RULE else "repaired"
        note = f"{verdict}: {best.name}, against {fault or 'a higher cost'}"
        own = at_times(solved.plan, sent.time)
        prices = {key: rows for key, rows in own.expected.items() if key[1] == MARGINAL_PRICE}
        sent = replace(sent, expected={**sent.expected, **prices})
        return replace(sent, status=own.status, iterations=own.iterations, rehearsal=note)

    def _hear(self, judge: Judge, solved: Solved) -> tuple[Trial, str | None]:
        """The best, and the plan's fault. Repairs are tried only if it does not pass."""
        trial = judge.hear(solved.plan)
        fault = judge.fault(trial)
        if fault or solved.cold or judge.best().name != AS_PLANNED:
            judge.hear_repairs(solved.plan, solved.cold)
        if fault and judge.best().name != AS_PLANNED:
            begins_s = (solved.plan.time - self._stand_in.now).total_seconds().to_numpy()
            played = trial.played, judge.rule.played
            if margins := tightened(self._system, solved.margins, *played, begins_s):
                with suppress(SolveError):  # there are candidates enough without it
                    judge.hear(solved.again(margins), SOLVED_AGAIN)
        return judge.best(), fault

    def save_state(self) -> Saved:
        return {
            "rule": self._rule.save_state(),
            "told": self._told and self._told.saved(),
            "told_at": self._told_at.isoformat(),
            "thermostats": self._thermostats,
        }

    def restore_state(self, state: Saved) -> None:
        self._rule.restore_state(state["rule"])
        self._told = state["told"] and Script.restored(state["told"])
        self._told_at, self._thermostats = pd.Timestamp(state["told_at"]), state["thermostats"]
