"""One plan from the meters up to a time, with what it is expected to save. It commands nothing."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from scenarios.checks.meters import no_samples
from scenarios.errors import InputError
from scenarios.meter_samples import HOUR_S
from scenarios.readers.spelling import listed
from scenarios.readers.times.stamps import spelled
from scenarios.schema import Scenario
from twin.advice.demand import HISTORY_HOURS
from twin.advice.expectation import expectation
from twin.advice.holding import no_gain, suspects, unknown_state
from twin.advice.outcome import outcome
from twin.advice.planning import REHEARSED_HOURS, Joined, Thorough
from twin.advice.present import ESTIMATED_HOURS, present
from twin.advice.tables import last_hour_table, plan_table, recent_table
from twin.meters import findings, period
from twin.meters.freshness import plant_meters, stale_meters
from twin.meters.judging.judge import judge
from twin.meters.log import Log
from twin.reports.advice import Basis

RULE = "heat-led"  # follows the weather curve
COST = "cost_overall"


@dataclass(frozen=True)
class Advice:
    """What to do from `time` on."""

    time: pd.Timestamp
    summary: dict[str, Any]
    """The expected costs and saving, whether it is held, and all warnings."""
    plan: pd.DataFrame = field(repr=False)
    """Means by the hour: `time`, `kind`, `name`, `variable` and `value`."""
    last_hour: pd.DataFrame = field(repr=False)
    """The hour before: `kind`, `name`, `variable`, `measured` and `estimated`."""
    scenario: Scenario = field(repr=False)
    findings: pd.DataFrame = field(repr=False)
    """A row per fault of a meter or of the network, the latest first."""
    _basis: Basis = field(repr=False)

    def series(self, kind: str, variable: str) -> pd.DataFrame:
        """A row per hour and a column per element, named as in a run's results."""
        rows = self.plan[(self.plan["kind"] == kind) & (self.plan["variable"] == variable)]
        if rows.empty:
            known = ", ".join((self.plan["kind"] + " " + self.plan["variable"]).unique())
            raise KeyError(f"this advice has no {kind} {variable}; there are: {known}")
        return rows.pivot(index="time", columns="name", values="value")[rows["name"].unique()]


class NoMeters(InputError):
    """The plant has no metered hour in the weeks before the advice."""


def history_of(at_s: float) -> tuple[float, float]:
    return at_s - HOUR_S * HISTORY_HOURS, at_s


def advice_at(scenario: Scenario, at_s: float) -> Advice:
    logged, hours = _history(scenario, at_s)
    judged = judge(scenario, logged)
    log, step_s, recent = judged.log, scenario.steps.network_s, min(hours, ESTIMATED_HOURS)
    stale = stale_meters(scenario, log, at_s)
    with threadpool_limits(1, "blas"):
        expected = expectation(scenario, log, at_s, hours)
        past, ahead = (
            period.stepped(each, at_s - HOUR_S * recent, recent, step_s)
            for each in (expected.past, expected.ahead)
        )
        now = present(past, ahead, log)
        control = scenario.control
        future = period.stepped(ahead, at_s, control.horizon_hours, control.fine_step_s)
        ours = rule = Joined(ahead, now, RULE)
        advised = ruled = outcome(future, now, rule, replans=True).kpis
        if not (held := unknown_state(scenario, judged, now, at_s)):
            ours = Joined(ahead, now, Thorough, REHEARSED_HOURS)
            advised = outcome(future, now, ours, replans=True).kpis
            held = no_gain(advised, ruled, scenario.currency)
        sent, advised = (rule, ruled) if held else (ours, advised)
        as_planned = outcome(future, now, sent, replans=False).hourly

    warnings = [f"the advice is held, and gives the weather curve: {held}."] if held else []
    if stale:
        warnings.append(f"this advice is stale: {listed(stale)} gave no good sample of late.")
    warnings += [*findings.warnings(judged.findings, at_s - HOUR_S), *now.warnings]
    warnings += [*expected.warnings, *_doubts(ours, advised, ruled)]
    left_out = period.left_out_note(track.left_out for track in log.tracks)
    time = pd.Timestamp(at_s, unit="s", tz="UTC")
    summary = {
        "time": time.isoformat(),
        "hours": future.hours,
        "cost": advised[COST],
        "cost_weather_curve": ruled[COST],
        "saving": ruled[COST] - advised[COST],
        "saving_on_breaches": ruled["cost_breaches"] - advised["cost_breaches"],
        "status": ours.plan.status,
        "fallbacks": ours.fallbacks,
        "held": bool(held),
        "held_because": held,
        "stale": bool(stale),
        "stale_meters": stale,
        "suspect_meters": suspects(judged, at_s),
        "warnings": warnings,
        "notes": [*expected.notes, *log.notes(), *left_out],
    }
    plan = plan_table(future, sent.plan, as_planned)
    last_hour, found = last_hour_table(past, log, now.last_hour), findings.table(judged.findings)
    basis = Basis(recent_table(judged, at_s - HOUR_S * recent), as_planned)
    return Advice(time, summary, plan, last_hour, scenario, found, basis)


def _history(scenario: Scenario, at_s: float) -> tuple[Log, int]:
    """The log from the plant's first sample of the last four weeks, and its whole hours."""
    span, needed = history_of(at_s), plant_meters(scenario)
    log = Log(scenario, span)
    starts_s = [t.edges_s[:-1][~np.isnan(t.values)][0] for t in log.tracks if t.name in needed]
    if not starts_s:
        raise NoMeters(*(str(no_samples(scenario, name, span)) for name in needed[:5]))
    if not (hours := min(int((at_s - min(starts_s)) // HOUR_S), HISTORY_HOURS)):
        raise NoMeters(
            f"the plant's meters begin at {spelled(min(starts_s))} UTC, and advice needs an hour "
            "of them. Choose a later --at."
        )
    return Log(scenario, (at_s - HOUR_S * hours, at_s)) if hours < HISTORY_HOURS else log, hours


def _doubts(ours: Joined, advised: dict[str, float], ruled: dict[str, float]) -> list[str]:
    doubts, plan = [], ours.plan
    if plan.fallback:
        doubts.append(
            f"the solve failed ({plan.status}), so an earlier plan or the rule stands in."
        )
    elif plan.status not in ("converged", "ok"):
        doubts.append(f"the solve ended early ({plan.status}); this is the best plan it found.")
    if ours.fallbacks > plan.fallback:
        doubts.append(f"{ours.fallbacks} of the {ours.solves} solves behind this advice failed.")
    for key, level, text in (
        ("unserved_heat_mwh", 0.005 * advised["heat_delivered_mwh"] + 1e-3, "MWh of heat unmet"),
        ("temperature_excursion_kh", 1.0, "K·h of water outside its limits"),
        ("discomfort_kh", 1.0, "K·h of discomfort"),
    ):
        if advised[key] > level:
            doubts.append(
                f"the advice is expected to give {advised[key]:.3g} {text}, and the weather curve "
                f"{ruled[key]:.3g}."
            )
    return doubts
