"""`twin.advise`: from the user's options to advice in a folder, or each hour."""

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
from twin.advice.folder import AdviceFolder
from twin.meters import period
from twin.meters.freshness import plant_meters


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

    With `follow` it advises each hour from `at` on, into `out` or InfluxDB, and never returns.
    """
    if follow and influx is None and out is None:
        raise InputError("--follow needs --out DIR or --influx URL, where it writes its advice")
    load, now_s = partial(period.metered_scenario, scenario, overrides), time.time()
    loaded = load(now_s)
    at_s = None if at is None else _seconds(at, loaded)
    folder = None if out is None else AdviceFolder(Path(out), loaded.name, overwrite or follow)
    if follow:
        from twin.advice.following import follow_forever

        follow_forever(load, loaded, influx, at_s, folder)
    if at_s is None:
        at_s = _last_metered_hour_s(period.with_influx(loaded, influx, history_of(now_s)))
    advice = advice_at(period.with_influx(load(at_s), influx, history_of(at_s)), at_s)
    period.announce(advice.summary["warnings"], advice.summary["notes"])
    if folder:
        folder.store(advice)
    return advice


def _seconds(at: str | datetime, scenario: Scenario) -> float:
    if at == "now":
        return datetime.now(UTC).replace(second=0, microsecond=0).timestamp()
    return period.seconds_of(at, "--at", scenario)


def _last_metered_hour_s(scenario: Scenario) -> float:
    spans = (logged_span_s(scenario.meters[name]) for name in plant_meters(scenario))
    ends_s = [span[1] for span in spans if span] or [datetime.now(UTC).timestamp()]
    return max(ends_s) // HOUR_S * HOUR_S
