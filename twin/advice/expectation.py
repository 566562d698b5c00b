"""The scenario as an operator knows it: its past as metered, its future as forecast."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from scenarios.arrays import Array, Mask
from scenarios.checks.demand import stated_valves_kg_s, with_sized_valves
from scenarios.forecasts.recorded import Recorded
from scenarios.keys import FrozenTable
from scenarios.loading.calibrations import returning_warmer, unmetered_returns
from scenarios.meter_samples import HOUR_S
from scenarios.readers.spelling import quoted
from scenarios.readers.times.stamps import spelled
from scenarios.readers.times.zones import named_zone
from scenarios.schema import OUTDOOR, Scenario
from scenarios.schema.demand import Consumer
from scenarios.schema.series import Series
from scenarios.schema.uncertainty import ModelError, SensorNoise
from scenarios.timeline import signal
from twin.advice.demand import LEAST_HISTORY_HOURS, learnt_demand_mw
from twin.meters.drive import Drive
from twin.meters.log import Log
from twin.meters.network import DrivenNetwork
from twin.meters.period import stepped

HORIZONS = 2  # the saving is simulated over one, and its last plan looks over another
RECENT_HOURS = 24  # over which the consumers' returns are judged
MOST_OFFSET_K = 15.0
_VALVE_MARGIN = 1.5


@dataclass(frozen=True)
class Expectation:
    past: Scenario  # to drive the estimate of the present
    ahead: Scenario  # to plan on, with each consumer's demand as a series of its own
    notes: list[str]
    warnings: list[str]


def expectation(scenario: Scenario, log: Log, at_s: float, hours: int) -> Expectation:
    """`hours` is the length of the history."""
    known, warnings = _as_known(scenario, log, at_s, hours)
    history = _History(stepped(known, at_s - HOUR_S * hours, hours, HOUR_S), log)
    past = known.model_copy(update={"consumers": FrozenTable(history.consumers())})
    to_learn = [name for name, item in known.consumers.items() if not _is_foretold(scenario, item)]
    if not to_learn:
        return Expectation(past, past, ["the demand ahead is the scenario's own."], warnings)
    demand_mw, good_hours = history.demand_mw(), int(history.is_metered.sum())
    if good_hours < LEAST_HISTORY_HOURS:
        basis = "metered" if good_hours else "stated"
        warnings.append(
            f"a forecast of the demand needs {LEAST_HISTORY_HOURS} metered hours, and there are "
            f"{good_hours}. So it mostly carries on the last {basis} demand."
        )
    edges_s = HOUR_S * np.arange(-hours, HORIZONS * scenario.control.horizon_hours + 1.0)
    edges = pd.to_datetime(at_s + edges_s, unit="s", utc=True)
    t_outdoor_c = None
    if outdoor := known.series.get(OUTDOOR):
        since_s = at_s - known.start.timestamp() + edges_s
        t_outdoor_c = signal(known, outdoor, outdoor.values).means(since_s)
    else:
        warnings.append(f"there is no series named {OUTDOOR}, so the forecast ignores the weather.")
    learnt_from = np.where(history.is_metered[:, None] | (good_hours == 0), demand_mw, np.nan)
    local = edges[:-1].tz_convert(named_zone(scenario.timezone))
    demand_mw = np.vstack([demand_mw, learnt_demand_mw(learnt_from, local, t_outdoor_c)])

    series, consumers = dict(past.series), dict(past.consumers)
    for name, values in zip(known.consumers, demand_mw.T, strict=True):
        if name in to_learn:
            own = f"demand of {name}"
            series[own] = Series(start=edges[0].to_pydatetime(), values=values.tolist())
            changes = {"series": own, "share": 1.0, "q_mw": 0.0}
            consumers[name] = consumers[name].model_copy(update=changes)
    tables = {"series": FrozenTable(series), "consumers": FrozenTable(consumers)}
    note = f"the demand ahead is learnt from {good_hours} metered hours."
    return Expectation(past, past.model_copy(update=tables), [note], warnings)


def _is_foretold(scenario: Scenario, consumer: Consumer) -> bool:
    """Whether the user gives its forecast, or says that the series are what will happen."""
    if scenario.forecast.model == "perfect":
        return bool(consumer.series or consumer.q_mw)
    return bool(consumer.series and scenario.series[consumer.series].has_recorded_forecast)


def _as_known(scenario: Scenario, log: Log, at_s: float, hours: int) -> tuple[Scenario, list[str]]:
    """Each series with its outcome or its meter up to now, and then its forecast.

    A demand that is to be learnt ends now, since the rest of it may be a meter's own column.
    """
    step_s, ahead_s = scenario.control.fine_step_s, HOUR_S * scenario.control.horizon_hours
    edges_s = at_s + np.arange(-HOUR_S * hours, HORIZONS * ahead_s + 1.0, step_s)
    since_s, is_past = edges_s - scenario.start.timestamp(), edges_s[:-1] < at_s
    needed = {OUTDOOR} | {
        name
        for (table, *key), name in scenario.series_uses().items()
        if (table, key[-1]) != ("consumers", "series")
        or _is_foretold(scenario, scenario.consumers[key[0]])
    }
    series, warnings = {}, []
    for name, own in scenario.series.items():
        values = signal(scenario, own, own.values).means(since_s)
        if own.has_recorded_forecast and scenario.forecast.model != "perfect":
            foreseen, _ = Recorded(scenario, own).known(since_s, at_s - scenario.start.timestamp())
            values = np.where(is_past, values, foreseen)
        metered = log.table("series", [name], "value", edges_s)[:, 0]
        values = np.where(is_past & ~np.isnan(metered), metered, values)
        end_s = own.start.timestamp() + own.step_s * len(own.values)
        if name in needed and len(own.values) > 1 and end_s < at_s + ahead_s:
            warnings.append(
                f"the series {quoted(name)} ends at {spelled(end_s)} UTC, before the plan does, so "
                "its last day is repeated. Give it a forecast that reaches further."
            )
        # Of the past only the weather matters, since the demand is learnt from it.
        matters = ~is_past | (np.isnan(metered) & (name == OUTDOOR))
        is_early = matters & (edges_s[:-1] < own.start.timestamp())
        if name in needed and len(own.values) > 1 and is_early.any():
            warnings.append(
                f"the series {quoted(name)} begins at {spelled(own.start.timestamp())} UTC, so "
                "its first value stands in before. Give it, or a meter of it, the earlier hours."
            )
        start = datetime.fromtimestamp(edges_s[0], UTC)
        values = values if name in needed else values[is_past]
        series[name] = Series(start=start, step_s=step_s, values=values.tolist())
    outages = {
        n: o for n, o in scenario.outages.items() if o.announced or o.start.timestamp() < at_s
    }
    changes = {
        "series": FrozenTable(series),
        "outages": FrozenTable(outages),
        "faults": FrozenTable({}),
        "forecast": scenario.forecast.model_copy(update={"model": "perfect", "fronts": {}}),
        "sensor_noise": SensorNoise(),
        "model_error": ModelError(),
    }
    return _with_valves_resized(scenario, scenario.model_copy(update=changes)), warnings


def _with_valves_resized(scenario: Scenario, known: Scenario) -> Scenario:
    """Loading sizes a valve on the whole of its series. One that is learnt must not know that."""
    stated_kg_s = stated_valves_kg_s(scenario)
    consumers = {
        name: item.model_copy(update={"m_max_kg_s": None})
        if np.isinf(stated_kg_s[name]) and not _is_foretold(scenario, item)
        else item
        for name, item in scenario.consumers.items()
    }
    return with_sized_valves(known.model_copy(update={"consumers": consumers}))


class _History:
    """A replay by the hour. Arrays are [hour, consumer]."""

    def __init__(self, scenario: Scenario, log: Log) -> None:
        self._scenario, drive = scenario, Drive(scenario, log)
        keys = [("consumer", variable) for variable in ("q_mw", "m_kg_s", "t_return_c")]
        at_sources = [("source", "m_kg_s"), ("source", "t_return_c")]
        water = DrivenNetwork(drive).whole([*keys, *at_sources])
        own = slice(len(scenario.buildings), len(scenario.buildings) + len(scenario.consumers))
        self._q_mw, self._m_kg_s, self._cooled_c = (water[key] for key in keys)
        known, sent = drive.substations, drive.sources
        is_silent = (np.isnan(sent.m_kg_s) & np.isnan(sent.q_mw)).any(axis=1)
        self.is_metered: Mask = np.asarray(~is_silent | ~known.is_unmetered[:, own].any(axis=1))
        has_heat = ~np.isnan(known.q_mw[:, own])
        self._q_mw = np.where(has_heat, known.q_mw[:, own], self._q_mw)
        self._has_return = ~np.isnan(known.t_return_c[:, own])
        self._has_return |= has_heat & ~np.isnan(known.m_kg_s[:, own])
        self._is_open = ~has_heat & ~self._has_return

        # The heat by which the plants' meters show the model's return to be too warm.
        self._specific_heat = scenario.heat.water.specific_heat_j_kgk / 1e6
        mw_k = self._specific_heat * water["source", "m_kg_s"]
        back_c = water["source", "t_return_c"]
        by_return_mw = mw_k * (back_c - drive.table("source", "t_return_c"))
        by_heat_mw = sent.q_mw - mw_k * (sent.t_supply_c - back_c)
        missed_mw = np.where(np.isnan(by_return_mw), by_heat_mw, by_return_mw)
        self._missed_mw = np.nansum(missed_mw, axis=1) * ~is_silent

    def demand_mw(self) -> Array:
        """The consumers with no meter of heat or return make up what the plants really sent."""
        open_kg_s = self._m_kg_s * self._is_open
        shares = open_kg_s / (open_kg_s.sum(axis=1, keepdims=True) + 1e-300)
        return np.maximum(self._q_mw + shares * self._missed_mw[:, None], 0.0)

    def consumers(self) -> dict[str, Consumer]:
        """With valves that pass what they have passed, and the returns of the last day."""
        scenario, recent = self._scenario, slice(-RECENT_HOURS, None)
        unknown_mw_k = self._specific_heat * (self._m_kg_s * ~self._has_return)[recent].sum()
        offset_k = -self._missed_mw[recent].sum() / unknown_mw_k if unknown_mw_k else 0.0
        offset_k, stated = (
            np.clip(offset_k, -MOST_OFFSET_K, MOST_OFFSET_K),
            unmetered_returns(scenario),
        )
        consumers = {}
        for at, (name, item) in enumerate(scenario.consumers.items()):
            # A commanded valve may pass more than is needed, so its return says little.
            if scenario.is_self_acting(name) and not item.series_by_key():
                is_read = (self._has_return & (self._m_kg_s > 0))[recent, at]
                if is_read.any() and item.cooling_k is None:
                    read_c = np.median(self._cooled_c[recent, at][is_read])
                    item = returning_warmer(item, float(read_c - item.t_return_c))
                elif name in stated and not is_read.any():
                    item = returning_warmer(item, float(offset_k))
            if (most_kg_s := float(np.quantile(self._m_kg_s[:, at], 0.99))) > 1.1 * (
                item.m_max_kg_s or 0
            ):
                item = item.model_copy(update={"m_max_kg_s": _VALVE_MARGIN * most_kg_s})
            consumers[name] = item
        return consumers
