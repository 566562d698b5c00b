"""Advice each hour. InfluxDB or the folder tells which are done, so a restart loses nothing."""

import logging
import time
from collections.abc import Callable
from contextlib import closing, nullcontext
from itertools import compress
from typing import NoReturn

import numpy as np

from scenarios.errors import InputError
from scenarios.meter_samples import HOUR_S, logged_span_s
from scenarios.readers.times.stamps import spelled
from scenarios.schema import Scenario
from twin.advice.advice import NoMeters, advice_at, history_of
from twin.advice.folder import AdviceFolder
from twin.errors import RunError
from twin.influx.advice import AdviceStore
from twin.influx.meters import last_sample_s, with_samples
from twin.influx.server import QueryError, Server, connect
from twin.meters import period
from twin.meters.freshness import is_fresh, plant_meters
from twin.meters.log import Log

POLL_S = 5.0
LATE_METERS_S = 600.0  # how long an hour waits for its meters, as it does after an outage
BACKLOG_S = 7 * 24 * HOUR_S  # before the last fresh advice, in which late meters are still taken

logger = logging.getLogger("twin")


def follow_forever(
    load: Callable[[float], Scenario],
    scenario: Scenario,
    url: str | None,
    first_s: float | None,
    folder: AdviceFolder | None,
) -> NoReturn:
    with closing(_connect_when_there(url)) if url else nullcontext() as server:
        follower = Follower(load, scenario, server, first_s, folder)
        where = f"from and to {server.url}" if server else "as the meters' files grow"
        logger.info("Advising each hour, %s. Ctrl-C ends it.", where)
        while True:
            if not follower.advise_next(time.time()):
                time.sleep(POLL_S)


def _connect_when_there(url: str) -> Server:
    has_warned = False
    while True:
        with closing(Server(url)) as probe:
            answer = probe.write("")
        if not answer.away:
            return connect(url)
        if not has_warned:
            has_warned = True
            logger.warning("InfluxDB is away (%s). Waiting for it at %s.", answer, probe.url)
        time.sleep(POLL_S)


class Follower:
    """`load` reads the scenario anew for a time, with the latest weather and prices."""

    def __init__(
        self,
        load: Callable[[float], Scenario],
        scenario: Scenario,
        server: Server | None,
        first_s: float | None,
        folder: AdviceFolder | None,
    ) -> None:
        self._load, self._server, self._folder = load, server, folder
        self._scenario = scenario if server else period.with_influx(scenario, None, (0, 0))
        self._store = AdviceStore(server, scenario.name) if server else None
        self._ledger: AdviceStore | AdviceFolder = self._store or folder  # type: ignore[assignment]
        self._first_s, self._has_caught_up = first_s, False
        self._redone_s: set[float] = set()  # hours that were stale, and got their meters later
        self._complaint = ""
        self._is_new, self._is_away, self._back_at_s = True, False, -np.inf
        self._paused_until_s: dict[float | None, float] = {}  # by the hour that failed

    def advise_next(self, now_s: float) -> bool:
        """Advises for the newest hour that is due. False if none is, or if that failed."""
        hour_s = None
        try:
            if now_s >= self._paused_until_s.get(None, 0) and (due := self._due_s(now_s)):
                self._advise(hour_s := max(due), now_s)
            if self._folder:
                self._folder.show_life(now_s)
        except QueryError as error:
            if not error.answer.away:
                if self._is_new:
                    raise InputError(f"InfluxDB refuses what advice needs: {error}") from None
                self._pause(hour_s, now_s, error)
            elif not self._is_away:
                self._is_away = True
                logger.warning("InfluxDB is away (%s). The advice will catch up.", error)
            return False
        except (InputError, RunError, OSError) as error:
            if self._is_new and isinstance(error, InputError):
                raise
            self._pause(hour_s, now_s, error)
            return False
        self._is_new, self._has_caught_up = False, hour_s is None
        return hour_s is not None

    def _pause(self, hour_s: float | None, now_s: float, error: Exception) -> None:
        self._paused_until_s[hour_s] = now_s + LATE_METERS_S
        what = f"for {spelled(hour_s)} UTC" if hour_s else "for now"
        logger.warning("warning: no advice %s; it will be tried again. %s", what, error)

    def _due_s(self, now_s: float) -> list[float]:
        """The hours with meters and no fresh advice, and the present one once it has waited."""
        if any(self._scenario.meters[n].values is not None for n in plant_meters(self._scenario)):
            self._reload(now_s)
        since_s, scenario = self._since_s(now_s), self._scenario
        if self._is_away:
            self._is_away, self._back_at_s = False, now_s
            logger.info("InfluxDB is back.")
        hours_s = np.arange(np.ceil(since_s / HOUR_S), now_s // HOUR_S + 1) * HOUR_S
        stale = self._ledger.staleness(since_s, now_s)
        is_open = (stale.get(h, True) and h not in self._redone_s for h in hours_s)
        hours_s = np.array(
            [h for h in compress(hours_s, is_open) if now_s >= self._paused_until_s.get(h, 0)]
        )
        if not len(hours_s):
            return []
        span, names = (hours_s[0] - 24 * HOUR_S, now_s), plant_meters(scenario)
        plant = scenario.model_copy(update={"meters": {n: scenario.meters[n] for n in names}})
        tracks = Log(self._with_samples(plant, span), span).tracks
        fresh = sum((is_fresh(track, hours_s) for track in tracks), np.zeros(len(hours_s)))
        reach_s = [track.last_s for track in tracks] or [-np.inf]
        has_waited = now_s - np.maximum(hours_s, self._back_at_s) >= LATE_METERS_S
        is_due = (fresh > 0) & (hours_s <= np.where(has_waited, max(reach_s), min(reach_s)))
        is_due |= has_waited & (now_s - hours_s < HOUR_S)
        is_due &= (fresh == len(names)) | ~np.isin(hours_s, list(stale))
        return hours_s[is_due].tolist()

    def _with_samples(self, scenario: Scenario, span: tuple[float, float]) -> Scenario:
        server = self._server
        return with_samples(server, scenario, scenario.meters, span) if server else scenario

    def _since_s(self, now_s: float) -> float:
        """From --at; or from the first advice, at most a week back; or from the meters' end."""
        stale = self._ledger.staleness(self._first_s or 0, now_s)
        first_s = min(stale, default=None)
        last_fresh_s = max((hour_s for hour_s in stale if not stale[hour_s]), default=None)
        if self._first_s is None and first_s is None:
            ends_s = filter(None, (self._end_s(n, now_s) for n in plant_meters(self._scenario)))
            self._first_s = min(max(ends_s, default=now_s), now_s) // HOUR_S * HOUR_S
        elif self._first_s is None:
            self._first_s = max(first_s or 0, (last_fresh_s or now_s) - BACKLOG_S)
        elif self._has_caught_up and last_fresh_s:
            self._first_s = max(self._first_s, last_fresh_s - BACKLOG_S)
        return self._first_s

    def _end_s(self, name: str, now_s: float) -> float | None:
        meter = self._scenario.meters[name]
        if meter.values is None and self._server:
            return last_sample_s(self._server, meter, now_s)
        span = logged_span_s(meter)
        return span[1] if span else None

    def _reload(self, at_s: float) -> None:
        try:
            self._scenario, self._complaint = self._load(at_s), ""
        except InputError as error:
            if self._complaint != str(error):
                logger.warning("warning: the scenario stays as it was last read: %s", error)
            self._complaint = str(error)

    def _advise(self, hour_s: float, now_s: float) -> None:
        self._reload(hour_s)
        was_advised = hour_s in self._ledger.staleness(hour_s, hour_s)
        try:
            advice = advice_at(self._with_samples(self._scenario, history_of(hour_s)), hour_s)
        except NoMeters as error:
            self._ledger.write_status(
                hour_s, {"stale": True, "held": True, "warnings": error.problems}
            )
            logger.warning("warning: no advice for %s UTC. %s", spelled(hour_s), error)
        else:
            if self._folder and self._folder.store(advice, if_newest=True):
                period.announce(advice.summary["warnings"], [])
            if self._store:
                self._store.write_tables(hour_s, now_s, advice.plan, advice.last_hour)
                self._store.write_status(hour_s, advice.summary)
            marks = "".join(f", {mark}" for mark in ("stale", "held") if advice.summary[mark])
            logger.info("Advised for %s UTC%s.", spelled(hour_s), marks)
        if was_advised:
            self._redone_s.add(hour_s)
