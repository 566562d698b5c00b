"""Settles which scenario and which period a replay or a fit covers."""

import logging
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from scenarios.checks.meters import no_samples, whole_entries
from scenarios.errors import InputError
from scenarios.loading import Source, load_at
from scenarios.loading.times import in_utc, written_time
from scenarios.meter_samples import HOUR_S, logged_span_s
from scenarios.readers.spelling import listed
from scenarios.readers.times.intervals import TimeRange
from scenarios.readers.times.zones import named_zone
from scenarios.schema import Scenario
from twin.meters.log import Log

logger = logging.getLogger("twin")


def metered_scenario(
    source: Source, overrides: Mapping[str, Any] | None, at_s: float | None = None
) -> Scenario:
    """With `at_s` its series are read for that time, and not for its own period."""
    if isinstance(source, Scenario) and not overrides:
        scenario = source
    else:
        scenario = load_at(source, overrides, datetime.fromtimestamp(at_s, UTC) if at_s else None)
    if not scenario.meters:
        raise InputError(
            "the scenario has no `meters`. Add what the plant logged, as in: meters: {sent: {kind: "
            "source, element: plant, variable: t_supply_c, file: log.csv, column: T out}}"
        )
    if not scenario.names("heat_node"):
        raise InputError("the scenario has no heat network for its meters to drive.")
    return scenario


def with_influx(scenario: Scenario, url: str | None, period: TimeRange) -> Scenario:
    """With the samples of the meters that have no file."""
    if not (names := [name for name, meter in scenario.meters.items() if meter.values is None]):
        return scenario
    if url is None:
        raise InputError(
            f"meters: {listed(names)} have no `file` and no `values`. Give them one, or read "
            "them from InfluxDB with --influx URL."
        )
    from twin.influx.meters import read_once

    return read_once(url, scenario, period)


def over_its_period(scenario: Scenario, influx: str | None) -> Scenario:
    """From `start`, for `hours`; where that key is left out, for as long as the meters go."""
    start_s = scenario.start.timestamp()
    is_stated = "hours" in scenario.model_fields_set
    series_ends_s = [
        series.start.timestamp() + series.step_s * len(series.values)
        for series in scenario.series.values()
        if len(series.values) > 1
    ]
    latest_s = min(series_ends_s, default=max(datetime.now(UTC).timestamp(), start_s))
    end_s = start_s + HOUR_S * scenario.hours
    scenario = with_influx(scenario, influx, (start_s, end_s if is_stated else latest_s))
    spans = filter(None, map(logged_span_s, scenario.meters.values()))
    ends_s = sorted(span[1] for span in spans) or [end_s]
    hours = int((min([ends_s[len(ends_s) // 2], *series_ends_s]) - start_s) // HOUR_S)
    if is_stated and hours > scenario.hours + 1:
        note = f"`hours` is {scenario.hours}, but the meters go on for {hours}."
        return scenario.model_copy(update={"notes": (*scenario.notes, note)})
    return scenario if is_stated or hours < 1 else scenario.model_copy(update={"hours": hours})


def period_of(scenario: Scenario) -> TimeRange:
    return scenario.start.timestamp(), scenario.start.timestamp() + HOUR_S * scenario.hours


def stepped(scenario: Scenario, start_s: float, hours: int, step_s: int) -> Scenario:
    """The same system over another period, with one step for network and buildings."""
    steps = scenario.steps.model_copy(update={"network_s": step_s, "buildings_s": step_s})
    start = datetime.fromtimestamp(start_s, UTC)
    return scenario.model_copy(
        update={"start": start, "hours": hours, "steps": steps, "warm_up_hours": 0}
    )


def whole_log(scenario: Scenario, period: TimeRange) -> Log:
    """Refuses an entry under `meters` that has no samples at all."""
    log = Log(scenario, period)
    if dead := whole_entries(scenario, log.empty):
        raise InputError(*(str(no_samples(scenario, name, period)) for name in dead[:20]))
    return log


def left_out_note(counts: Iterable[Mapping[str, int]]) -> list[str]:
    totals: dict[str, int] = {}
    for by_reason in counts:
        for reason, count in by_reason.items():
            totals[reason] = totals.get(reason, 0) + count
    return [f"samples left out: {reasons(totals)}."] if totals else []


def reasons(left_out: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {reason}" for reason, count in left_out.items())


def announce(warnings: Iterable[str], notes: Iterable[str]) -> None:
    for warning in warnings:
        logger.warning("warning: %s", warning)
    for note in notes:
        logger.info("note: %s", note)


def seconds_of(time: str | datetime, option: str, scenario: Scenario) -> float:
    """A time without an offset is in the scenario's `timezone`."""
    zone: ZoneInfo = named_zone(scenario.timezone)
    try:
        return in_utc(written_time(time), zone).timestamp()
    except InputError as error:
        raise InputError(*(f"{option}: {problem}" for problem in error.problems)) from None
