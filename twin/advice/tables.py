"""Advice as tables: the hours ahead, and the hour before."""

import numpy as np
import pandas as pd

from scenarios.arrays import Array
from scenarios.meter_samples import HOUR_S
from scenarios.readers.times.intervals import interval_means
from scenarios.schema import CUSTOMER_KINDS, HEAT_UNIT_KINDS, OUTDOOR, Scenario
from scenarios.schema.meters import METERED
from scenarios.units import kinds_that
from simulators.laws.weather_curve import weather_curve_c
from simulators.signals import Readings
from twin.advice.flexibility import flexibility_mwh
from twin.loop.planner import IssuedPlan
from twin.loop.plans import Schedule
from twin.meters.judging.judge import Judgement
from twin.meters.log import Log
from twin.meters.period import period_of

TOTAL = "total"
_SHOWN = {
    "source": ("t_supply_c", "t_return_c", "m_kg_s"),
    **dict.fromkeys(HEAT_UNIT_KINDS, ("q_mw", "p_mw", "on")),
    "generator": ("p_mw", "on"),
    **dict.fromkeys(kinds_that("stores_heat", "stores_power"), ("charge_mw", "stored_mwh")),
    **dict.fromkeys(kinds_that("dumps_heat"), ("q_mw",)),
    "market": ("p_mw", "price_per_mwh"),
    "renewable": ("p_mw",),
    "building": ("q_mw", "t_room_c"),
    "consumer": ("q_mw", "shift_mw"),
    "load": ("shift_mw",),
}
_DRAWING_MW = 1e-6
IDLE_SHARE = 0.01  # of all flow

Label = tuple[str, str, str]  # kind, name and variable


def plan_table(scenario: Scenario, plan: IssuedPlan, hourly: Readings) -> pd.DataFrame:
    """The plan's own values where it has them, and else what the plants would do under it."""
    rows: dict[Label, Array] = {}
    for kind, variables in _SHOWN.items():
        for variable in (each for each in variables if (kind, each) in hourly):
            own = zip(scenario.names(kind, variable), hourly[kind, variable], strict=True)
            rows |= {(kind, name, variable): values for name, values in own}
    expected = _by_the_hour(plan.expected, scenario.hours).items()
    rows |= {label: values for label, values in expected if label[2] in ("q_mw", "t_supply_c")}
    rows |= _by_the_hour(plan.setpoints, scenario.hours)

    series = dict(zip(scenario.series, hourly["series", "value"], strict=True))
    t_outdoor_c = series.get(OUTDOOR, np.full(scenario.hours, -np.inf))
    curve_c, sent_kg_s = weather_curve_c(scenario.heat, t_outdoor_c), hourly["source", "m_kg_s"]
    told = dict(expected) | _by_the_hour(plan.setpoints, scenario.hours)
    for name, own_kg_s in zip(scenario.names("source"), sent_kg_s, strict=True):
        # A plan's temperature means nothing for a plant that stands still.
        label = "source", name, "t_supply_c"
        is_planned = (label in told) & (own_kg_s > IDLE_SHARE * sent_kg_s.sum(axis=0))
        rows[label] = np.where(is_planned & ~np.isnan(rows[label]), rows[label], curve_c)
    if OUTDOOR in series:
        rows["series", OUTDOOR, "value"] = t_outdoor_c
    drawn_mw = np.vstack([hourly["consumer", "demand_mw"], hourly["building", "q_mw"]])
    rows["heat_network", TOTAL, "demand_mw"] = drawn_mw.sum(axis=0)
    rows["heat_network", TOTAL, "t_weather_curve_c"] = curve_c
    for kind, (up_mwh, down_mwh) in flexibility_mwh(scenario, hourly).items():
        rows[kind, TOTAL, "take_up_mwh"], rows[kind, TOTAL, "give_back_mwh"] = up_mwh, down_mwh
    times = pd.date_range(scenario.start, periods=scenario.hours, freq="h", name="time")
    labels = pd.DataFrame(list(rows), columns=["kind", "name", "variable"])
    values = np.array([*rows.values()]).T.ravel().round(9) + 0.0
    return times.tz_convert("UTC").to_frame(index=False).merge(labels, "cross").assign(value=values)


def _by_the_hour(schedule: Schedule, hours: int) -> dict[Label, Array]:
    edges_s, hours_s = np.append(schedule.times_s, HOUR_S * hours), HOUR_S * np.arange(hours + 1.0)
    return {
        (kind, name, key.removeprefix("source_")): interval_means(edges_s, np.array(row), hours_s)
        for kind, name, key, row in schedule.traces
    }


def last_hour_table(scenario: Scenario, log: Log, steps: Readings) -> pd.DataFrame:
    """Each meter, the sources and tanks, and what no meter shows. The scenario ends now."""
    hour_s = period_of(scenario)[1] + np.array([-HOUR_S, 0])
    measured = {track.key: track.means(hour_s)[0] for track in log.tracks}
    means = {key: values.mean(axis=0) for key, values in steps.items()}
    estimated = {
        (kind, name, variable): value
        for kind, variable in means
        if variable in METERED.get(kind, ())
        for name, value in zip(scenario.names(kind, variable), means[kind, variable], strict=True)
        if kind in ("source", "tank") or (kind, name, variable) in measured
    }
    q_mw, t_supply_c = (
        np.concatenate([means[kind, variable] for kind in CUSTOMER_KINDS])
        for variable in ("q_mw", "t_supply_c")
    )
    is_drawing = q_mw >= min(q_mw.max(), _DRAWING_MW)
    estimated["heat_network", TOTAL, "demand_mw"] = q_mw.sum()
    estimated["heat_network", TOTAL, "t_coldest_supply_c"] = t_supply_c[is_drawing].min()
    estimated["pipe", TOTAL, "stored_mwh"] = means["pipe", "stored_mwh"].sum()
    rows = [
        (*label, measured.get(label, np.nan), estimated.get(label, np.nan))
        for label in sorted(measured.keys() | estimated.keys())
    ]
    return pd.DataFrame(rows, columns=["kind", "name", "variable", "measured", "estimated"])


def recent_table(judged: Judgement, since_s: float) -> pd.DataFrame:
    """By time: columns of a thermometer, and `measured` or `expected`. The worst comes first.

    Those of the plants' supply are only measured.
    """
    assert judged.modelled
    modelled, edges_s = judged.modelled, judged.modelled.drive.edges_s
    recent, columns = edges_s[:-1] >= since_s, {}
    for track in judged.log.of_kind("source", "t_supply_c"):
        columns[track.name, "measured"] = track.means(edges_s)[recent]
    misses_k = np.nansum(np.abs(modelled.measured - modelled.model)[:, recent], axis=1)
    for row in (row for row in np.argsort(-misses_k, kind="stable") if not modelled.is_flow[row]):
        for key, values in (("measured", modelled.read), ("expected", modelled.model)):
            columns[modelled.tracks[row].name, key] = values[row, recent]
    return pd.DataFrame(columns, pd.to_datetime(edges_s[:-1][recent], unit="s", utc=True))
