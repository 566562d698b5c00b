"""Sending a run's folder to InfluxDB, while the run goes on or afterwards.

The folder is the backlog. A thread follows it one stored part at a time, so a server that is away
costs the run neither time nor memory.
"""

import logging
import os
import sys
import threading
import time
from itertools import chain, islice
from pathlib import Path
from urllib.parse import urlencode

import pandas as pd

from twin.influx.bookmark import Bookmark
from twin.influx.points import lines, outage_lines
from twin.influx.readback import ReadBack, Span
from twin.influx.server import Server
from twin.results import Result, chunks
from twin.shell import command_line

GRAFANA_URL = "TWIN_GRAFANA_URL"
HOME_DASHBOARD = "twin-operations"
BATCH_LINES = 5000  # the size that InfluxDB recommends
RETRY_S = 0.5
CLOSING_GRACE_S = 2.0

log = logging.getLogger("twin")


class Stream:
    """Starts at once with what the folder holds. It closes the server when it is closed."""

    def __init__(self, server: Server, folder: Path) -> None:
        self._server = server
        self._result = Result(folder)
        self._bookmark = Bookmark(self._result, server)
        self._read_back = ReadBack(server, self._result.run_id, self._result.scenario.start)
        self.sent_hours = self.skipped_hours = 0.0
        self._done_until: pd.Timestamp | None = None
        self._abandoned = False
        self._problem: str | None = None
        self._closed_at: float | None = None
        self._news = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="influx", daemon=True)
        self._thread.start()

    def link(self, live: bool = False) -> str:
        """The run in Grafana, from its start to its end. A live page refreshes itself."""
        scenario = self._result.scenario
        from_ms = round(1000 * scenario.start.timestamp())
        query = {
            "var-run": self._result.run_id,
            "from": from_ms,
            "to": from_ms + 3_600_000 * scenario.hours,
            **({"refresh": "5s"} if live else {}),
        }
        grafana = (os.environ.get(GRAFANA_URL) or "http://localhost:3000").rstrip("/")
        return f"{grafana}/d/{HOME_DASHBOARD}?{urlencode(query)}"

    def notify(self) -> None:
        """Say that the folder has a new part. It never blocks."""
        self._news.set()

    def close(self) -> str | None:
        """Send the rest while the server takes it. Returns what went wrong, if it has not all."""
        self._closed_at = time.monotonic()
        self._news.set()
        mend = command_line("twin", "push", self._result.path, "--influx", self._server.url)
        if isinstance(sys.exception(), KeyboardInterrupt):  # the run was interrupted
            self._server.stop_waiting()
        try:
            while self._thread.is_alive():
                self._thread.join(0.2)  # on Windows, Ctrl-C cannot end a join without a limit
        except KeyboardInterrupt as interrupt:
            self._abandoned = True
            self._server.stop_waiting()
            interrupt.add_note(f"The results are stored. Send the rest with: {mend}")
            raise
        finally:
            self._server.close()
        if self._problem is None:
            return None
        return (
            f"The results are stored, but InfluxDB has not got them all: {self._problem}. "
            f"Complete it with: {mend}"
        )

    def _follow(self) -> None:
        try:
            while self._closed_at is None:
                self._news.clear()
                self._catch_up()
                if self._closed_at is None:
                    self._news.wait()
            self._catch_up()
            self._problem = self._problem or self._read_back.losses()
            if self._problem is None and (reason := self._read_back.unreadable):
                log.warning("InfluxDB accepted all points, but cannot be read back (%s).", reason)
        except Exception as error:  # Whatever ends this thread must not pass for success.
            self._problem = str(error) or type(error).__name__

    def _catch_up(self) -> None:
        run_id, scenario = self._result.run_id, self._result.scenario
        for chunk in chunks(self._result, self._done_until):
            span = self._read_back.span_of(chunk)
            hours = (span.end_s - span.start_s) / 3600
            end_hours = (chunk.end - scenario.start) / pd.Timedelta(hours=1)
            if end_hours <= self._bookmark.hours and self._still_there(span):
                self.skipped_hours += hours
            else:
                points = chain(outage_lines(run_id, scenario, chunk), lines(run_id, chunk))
                while batch := "\n".join(islice(points, BATCH_LINES)):
                    self._deliver(batch)
                if self._problem is None:
                    self._bookmark.move_to(end_hours)
                    self._read_back.expect(span)
                self.sent_hours += hours
            self._done_until = chunk.end

    def _still_there(self, span: Span) -> bool:
        """Whether what an earlier delivery sent can be left out."""
        missing = self._read_back.missing(span)
        if missing is None:
            # Whoever repeats a finished delivery has a reason, such as an emptied bucket.
            return self._bookmark.hours < self._result.kpis["hours"]
        return not missing

    def _deliver(self, batch: str) -> None:
        if self._abandoned:
            raise InterruptedError("sending was interrupted")
        answer, away = self._server.write(batch), False
        first_failure = time.monotonic()
        while not (answer.written or answer.rejected):
            if answer.busy and self._closed_at is not None:
                pause = f" for {answer.retry_after_s:.0f} s" if answer.retry_after_s else ""
                raise ConnectionError(f"it takes no more{pause} ({answer})")
            if not away:
                log.warning("InfluxDB is away (%s). The backlog waits in the run's folder.", answer)
            away = True
            if self._out_of_time(first_failure):
                raise ConnectionError(f"it is away ({answer})")
            time.sleep(RETRY_S)
            answer = self._server.write(batch)
        if away:
            log.info("InfluxDB is back.")
        if answer.rejected and self._problem is None:
            self._problem = f"it refused points ({answer})"
            log.warning("InfluxDB refused points (%s).", answer)

    def _out_of_time(self, first_failure: float) -> bool:
        if self._closed_at is None:
            return False
        return time.monotonic() > max(self._closed_at, first_failure) + CLOSING_GRACE_S
