"""`twin.advise`: from the user's options to advice in a folder, or each hour in InfluxDB."""

import json
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.loading import Source
from scenarios.meter_samples import HOUR_S, logged_span_s
from scenarios.schema import Scenario
from twin.advice.advice import Advice, advice_at, history_of
from twin.meters import period
from twin.meters.freshness import plant_meters
from twin.meters.tables import as_csv
from twin.reports.advice import advice_page
from twin.results import layout
from twin.results.durable import DurableFolder, is_vacant

FORMAT_VERSION = 1
PLAN, SUMMARY = "plan.csv", "advice.json"


def advise(
    scenario: Source,
    at: str | datetime | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    influx: str | None = None,
    follow: bool = False,
) -> Advice:
    """One plan from the meters up to `at`, by default their last whole hour.

    With `follow` it advises each hour from `at` on, writes that to InfluxDB, and never returns.
    """
    if follow and influx is None:
        raise InputError("--follow needs --influx URL, where it reads meters and writes advice")
    if out is not None:
        _refuse_occupied(Path(out), overwrite or follow)
    load, now_s = partial(period.metered_scenario, scenario, overrides), time.time()
    loaded = load(now_s)
    at_s = None if at is None else _seconds(at, loaded)

    def on_advice(advice: Advice) -> None:
        period.announce(advice.summary["warnings"], [] if follow else advice.summary["notes"])
        if out is not None:
            _store(advice, Path(out))

    if follow and influx is not None:
        from twin.advice.following import follow_forever

        follow_forever(load, loaded, influx, at_s, on_advice)
    if at_s is None:
        at_s = _last_metered_hour_s(period.with_influx(loaded, influx, history_of(now_s)))
    advice = advice_at(period.with_influx(load(at_s), influx, history_of(at_s)), at_s)
    on_advice(advice)
    return advice


def _seconds(at: str | datetime, scenario: Scenario) -> float:
    if at == "now":
        return datetime.now(UTC).replace(second=0, microsecond=0).timestamp()
    return period.seconds_of(at, "--at", scenario)


def _last_metered_hour_s(scenario: Scenario) -> float:
    spans = (logged_span_s(scenario.meters[name]) for name in plant_meters(scenario))
    ends_s = [span[1] for span in spans if span] or [datetime.now(UTC).timestamp()]
    return max(ends_s) // HOUR_S * HOUR_S


def _refuse_occupied(folder: Path, overwrite: bool) -> None:
    holds_advice = (folder / SUMMARY).exists()
    if not (is_vacant(folder) or (overwrite and holds_advice)):
        mend = "add --overwrite, or " if holds_advice else ""
        raise InputError(f"{folder} is not empty; {mend}choose another folder")


def _store(advice: Advice, folder: Path) -> None:
    content = {"format_version": FORMAT_VERSION, "summary": advice.summary}
    with DurableFolder(folder) as store:
        store.write(SUMMARY, json.dumps(content, ensure_ascii=False, indent=2).encode())
        store.write(PLAN, as_csv(advice.plan))
        advice_page(advice.scenario, advice.summary, advice.plan, advice.last_hour).write(
            folder / layout.REPORT
        )
